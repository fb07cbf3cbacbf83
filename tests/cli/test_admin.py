# SPDX-License-Identifier: MIT
"""Settings, named caches, and who may do what."""
import grp
import os
import stat
import subprocess
from pathlib import Path

from support import call, fails, misses, ok, pairs, put_all, quiet, shell

NOBODY = {"user": 65534, "group": 65534, "extra_groups": []}
USERS = grp.getgrnam("users").gr_gid


def test_config_changes_only_what_is_given(cache):
    assert ok("config") == ("policy lru\ncapacity 0\nmax_bytes 67108864\nmax_value 1048576\n"
                            "evict all\nttl never\nidle never\nsamples 5\nshards 1\n")
    expected = pairs("config") | {"idle": "60", "samples": "9", "evict": "volatile"}
    quiet("config", "--idle", "1m", "--samples", 9, "--evict", "volatile", "--policy", "lru")
    assert pairs("config") == expected


def test_limits_that_eviction_cannot_meet(cache):
    put_all("AB")
    before = ok("config")
    fails(3, "too few entries may be evicted", "config", "--evict", "none", "--capacity", 1)
    assert ok("config") == before


def test_create_list_destroy(cache):
    quiet("create", "a-b_9", "--capacity", 7, "--ttl", "5m", "--idle", 9, "--samples", 3)
    assert ok("list") == "a-b_9\ntest\n"
    config = pairs("-c", "a-b_9", "config")
    assert [config[name] for name in ("capacity", "ttl", "idle", "samples")] == [
        "7", "300", "9", "3"]
    quiet("-c", "a-b_9", "put", "k", "v")
    misses("get", "k")
    fails(3, "a cache named 'a-b_9' exists", "create", "a-b_9")
    quiet("destroy", "a-b_9")
    fails(3, "no cache named 'a-b_9'", "destroy", "a-b_9")
    fails(3, "lructl create a-b_9", "-c", "a-b_9", "get", "k")


def test_too_many_caches(unloaded):
    shell('insmod "$LRUCACHE_KO"; build/tests/library crowd /dev/lrucache')
    fails(3, "64 named caches, which is the limit", "create", "more")


def test_group_and_mode():
    for options, expected in [
        ([], (0, 0o600)),
        (["--group", "users"], (USERS, 0o660)),
        (["--group", 4321, "--mode", "0640"], (4321, 0o640)),
        (["--mode", 666], (0, 0o666)),
    ]:
        quiet("create", "web", *options)
        node = os.stat("/dev/lrucache-web")
        quiet("destroy", "web")
        assert (node.st_gid, stat.S_IMODE(node.st_mode)) == expected


def test_a_failed_create_leaves_nothing():
    fails(2, "no group 'absent'", "create", "web", "--group", "absent")
    fails(2, "not an octal mode", "create", "web", "--mode", "668")
    fails(2, "not an octal mode", "create", "web", "--mode", "1777")
    fails(2, "unknown policy", "create", "web", "--policy", "x" * 40)
    done = subprocess.run("setpriv --bounding-set -chown lructl create web --group users".split(),
                          stderr=subprocess.PIPE)
    assert done.returncode == 3 and b"so the cache was not made" in done.stderr
    quiet("list")


def test_commands_ask_for_no_more_access_than_they_need(cache):
    os.chmod(cache, 0o602)
    for command in ("put k v", "touch k --ttl 1h", "del k", "flush", "put k v"):
        quiet(*command.split(), **NOBODY)
    fails(3, "its mode, 0602, does not let you read;", "get", "k", **NOBODY)
    fails(3, "over max_value or max_bytes", "put", "k", stdin=bytes(2**20 + 1), **NOBODY)
    fails(3, "needs CAP_SYS_ADMIN", "config", "--capacity", 1, **NOBODY)
    os.chmod(cache, 0o604)
    for command in ("get k", "info k", "keys", "order", "stats", "config", "list"):
        assert ok(*command.split(), **NOBODY)
    fails(3, "does not let you write;", "del", "k", **NOBODY)
    fails(3, "does not let you read and write;", "incr", "n", **NOBODY)


def test_not_in_the_group(cache):
    os.chown(cache, 0, USERS)
    os.chmod(cache, 0o660)
    fails(3, "not in the group users; as root, run: usermod -aG users", "keys", **NOBODY)
    assert call("keys", **NOBODY | {"extra_groups": [USERS]}).returncode == 0


def test_a_node_that_is_missing_or_is_something_else(cache):
    os.unlink(cache)
    fails(3, f"the cache exists but {cache} does not", "keys")
    Path(cache).touch()
    fails(3, "is not the node of a live cache", "keys")
    os.unlink(cache)


def test_module_not_loaded(unloaded):
    for command in ("get k", "-c web get k", "list", "create web", "run true"):
        fails(3, "the module is not loaded; as root, run: modprobe lrucache", *command.split())
