# SPDX-License-Identifier: MIT
import json
import re

import pytest

from support import call, fails, ok, pairs, quiet


@pytest.fixture(autouse=True)
def clean_up():
    yield
    call("destroy", "web")


def test_config_shows_them_and_cannot_change_them():
    quiet("create", "web", "--shards", 16)
    assert (pairs("-c", "web", "config")["shards"], pairs("config")["shards"]) == ("16", "1")
    fails(3, "lructl create --shards", "-c", "web", "config", "--shards", 8, "--capacity", 99)
    assert pairs("-c", "web", "config")["capacity"] == "0"
    quiet("-c", "web", "config", "--shards", 16, "--capacity", 99)


@pytest.mark.parametrize("number, message", [(3, "power of two"), (0, "64"), (128, "64")])
def test_bad_number(number, message):
    fails(2, message, "create", "web", "--shards", number)


def test_too_few_entries():
    fails(3, "--capacity 8 or more", "create", "web", "--shards", 8, "--capacity", 7)
    quiet("create", "web", "--shards", 8, "--capacity", 8)
    fails(3, "--capacity 8 or more", "-c", "web", "config", "--capacity", 7)


@pytest.mark.parametrize("options", [[], ["--max-value", "64M", "--policy", "tinylfu"]])
def test_the_cure_for_too_few_bytes_works(options):
    create = ["create", "web", "--shards", 64, *options]
    cure = re.search(r"use (--max-bytes \w+),", call(*create).stderr.decode())[1].split()
    quiet(*create, *cure)
    fails(3, " ".join(cure), "-c", "web", "config", "--max-bytes", "10M")


def test_replay():
    def hits(*options):
        trace = "".join(f"{key}\n" for key in range(400)).encode() * 3
        return json.loads(ok("replay", "-", "--capacity", 400, "--json", *options,
                             stdin=trace))[0]["hits"]

    # The loop fits exactly, but not in the shards that get more than their share of it.
    assert 0 < hits("--shards", 16) < hits("--shards", 1) == hits() == 800
    fails(2, "each of 16 shards", "replay", "-", "--capacity", 15, "--shards", 16)
