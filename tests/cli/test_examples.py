# SPDX-License-Identifier: MIT
"""The examples in C and shell."""
import subprocess

from support import PATIENCE, TOP, misses, ok, pairs, quiet, wait_for

RAW_IOCTL = TOP / "build/tests/raw_ioctl"
RATE_LIMIT = TOP / "examples/rate_limit.sh"


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    return done.returncode, done.stdout, done.stderr


def test_raw_ioctl():
    assert run(RAW_IOCTL, "raw", "two words") == (0, "", "")
    assert ok("get", "raw") == "two words"
    quiet("put", "raw", "from lructl")
    assert run(RAW_IOCTL, "raw") == (0, "from lructl", "")
    quiet("del", "raw")
    assert run(RAW_IOCTL, "raw") == (1, "", "raw_ioctl: raw: No such file or directory\n")
    assert run(RAW_IOCTL)[0] == 2


def test_rate_limit_admits_exactly_its_limit_of_a_crowd(cache):
    crowd = [subprocess.Popen([RATE_LIMIT, "job", "3", "1h", "echo", "a  b"],
                              stdout=subprocess.PIPE) for _ in range(8)]
    results = [(each.communicate(timeout=PATIENCE)[0], each.returncode) for each in crowd]
    assert sorted(results) == [(b"", 75)] * 5 + [(b"a  b\n", 0)] * 3
    assert float(pairs("info", "rate:job")["ttl"]) <= 3600
    assert run(RATE_LIMIT, "other", "1", "1h", "sh", "-c", "exit 7") == (7, "", "")


def test_rate_limit_admits_again_after_the_window(cache):
    command = RATE_LIMIT, "job", "1", "100ms", "true"
    assert run(*command) == (0, "", "")
    wait_for(lambda: run(*command) == (0, "", ""))


def test_rate_limit_runs_nothing_on_bad_usage(cache):
    for words in (["1", "1h"], ["many", "1h", "echo"], ["1", "soon", "echo"]):
        assert run(RATE_LIMIT, "job", *words)[:2] == (2, "")
    misses("get", "rate:job")
