# SPDX-License-Identifier: MIT
"""lructl run."""
import os
import signal
import subprocess
from pathlib import Path

import pytest

from support import (PATIENCE, call, fails, in_call, misses, ok, pairs, quiet, start, wait_for)

pytestmark = pytest.mark.usefixtures("cache")
IOCTL = 16
# Prints something else each time that it runs.
UNIQUE = ("cat", "/proc/sys/kernel/random/uuid")


def test_output_is_cached_with_its_expiry():
    first = ok("run", "--ttl", "1h", "--", *UNIQUE)
    assert len(first) == 37 and ok("run", *UNIQUE) == first
    assert float(pairs("info", ok("keys").strip())["ttl"]) <= 3600
    quiet("flush")
    assert ok("run", *UNIQUE) != first


def test_the_key_tells_arguments_directories_and_users_apart(cache):
    os.chmod(cache, 0o666)
    long = "x" * 5000
    callers = [(words, {}) for words in (
        ["a b"], ["a", "b"], ["ab"], ["ab", ""], ["--ttl"], [long + "1"], [long + "2"])]
    callers += [(["ab"], {"cwd": "/"}), (["ab"], {"cwd": "/", "user": 65534})]
    for words, how in callers * 2:
        quiet("run", "true", *words, **how)
    stats = pairs("stats")
    assert stats["entries"] == stats["hits"] == str(len(callers))


def test_a_given_key():
    assert ok("run", "--key", "k", "echo", "one") == "one\n"
    assert ok("run", "--key", "k", "echo", "two") == ok("get", "k") == "one\n"


def test_failures_pass_through_and_are_not_cached():
    done = call("run", "sh", "-c", "echo out; echo err >&2; exit 7")
    assert (done.returncode, done.stdout, done.stderr) == (7, b"out\n", b"err\n")
    assert call("run", "sh", "-c", "kill -TERM $$").returncode == 128 + signal.SIGTERM
    fails(127, "cannot run absent: No such file", "run", "absent")
    fails(126, "Permission denied", "run", "/etc/passwd")
    quiet("keys")


@pytest.mark.parametrize("limit, reason", [
    ("--max-value=100K", b"over max_value, 102400 bytes"),
    ("--max-bytes=64K", b"cannot fit in max_bytes"),
])
def test_output_too_large_to_cache_is_passed_on_whole(limit, reason):
    quiet("config", limit)
    data = os.urandom(300000)
    done = call("run", "cat", stdin=data)
    assert done.returncode == 0 and done.stdout == data
    assert b"not cached" in done.stderr and reason in done.stderr
    quiet("keys")


def test_with_too_many_leases_the_command_runs_uncached(cache):
    with subprocess.Popen(["build/tests/library", "hoard", cache], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE) as hoarder:
        assert hoarder.stdout.readline() == b"holding\n"
        done = call("run", "echo", "out")
        assert hoarder.communicate(timeout=PATIENCE)[0] == b"ok\n"
    assert (done.returncode, done.stdout) == (0, b"out\n")
    assert b"not cached: the cache has too many callers" in done.stderr
    quiet("keys")


def holder(**how):
    """A caller whose command has printed its process ID, and runs until its input ends."""
    process = start("run", "--key", "k", "sh", "-c", "echo $$; read -r line; :",
                    stdin=subprocess.PIPE, **how)
    return process, process.stdout.readline()


def waiters(count):
    processes = [start("run", "--key", "k", *UNIQUE) for _ in range(count)]
    for process in processes:
        wait_for(lambda: in_call(process, IOCTL))
    return processes


def outputs(processes):
    """The distinct outputs of processes that must succeed."""
    found = {process.communicate(timeout=PATIENCE)[0] for process in processes}
    assert {process.returncode for process in processes} == {0}
    return found


def test_one_of_many_callers_computes():
    first, line = holder()
    others = waiters(20)
    assert ok("run", "echo", "not held up") == "not held up\n"
    assert outputs([first]) == {b""}
    assert outputs(others) == {line}


def test_one_waiter_takes_over_from_a_killed_holder():
    first, line = holder()
    others = waiters(5)
    first.kill()
    first.wait()
    assert outputs(others) == {ok("get", "k").encode()} != {line}
    wait_for(lambda: not Path(f"/proc/{int(line)}/exe").exists())


def test_a_delete_during_the_run_keeps_its_output_out():
    process, _ = holder()
    misses("del", "k")
    assert outputs([process]) == {b""}
    misses("get", "k")


def test_destroying_the_cache_loses_no_output():
    process, line = holder(stderr=subprocess.PIPE)
    others = waiters(1)
    quiet("destroy", "test")
    assert [len(output) for output in outputs(others)] == [37]
    assert outputs([process]) == {b""} and int(line)
