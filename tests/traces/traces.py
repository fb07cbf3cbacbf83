# SPDX-License-Identifier: MIT
"""The traces in $LRUCACHE_TRACES, as NAME.txt.xz, and replaying them in a guest."""
import json
import lzma
import os
import subprocess
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

TOP = Path(__file__).resolve().parents[2]
FOLDER = Path(os.environ.get("LRUCACHE_TRACES", ""))
UNPACKED = TOP / "build/traces"

# For a run's three fields. The result is one write, so that two workers' lines do not mix.
REPLAY = ('json=$(lructl replay "build/traces/$0" --json --policy "$1" --capacity "$2") '
          '|| exit 255; echo "$0" $json')


class Run(NamedTuple):
    trace: str
    policy: str
    capacity: int


class Counts(NamedTuple):
    requests: int
    hits: int
    misses: int


@cache
def text(trace: str) -> bytes:
    """A name such as a+b stands for those traces, one after another."""
    return b"".join(lzma.decompress((FOLDER / f"{part}.txt.xz").read_bytes())
                    for part in trace.split("+"))


@cache
def keys(trace: str) -> list[bytes]:
    return [line.split()[0] for line in text(trace).splitlines()]


def replay(runs: list[Run], kernel: str) -> Iterator[tuple[Run, Counts]]:
    """Gives each result as it comes. A run of the policy "all" has one for each policy."""
    UNPACKED.mkdir(parents=True, exist_ok=True)
    for trace in {run.trace for run in runs}:
        (UNPACKED / trace).write_bytes(text(trace))
    command = [str(TOP / "scripts/vm"), "--kernel", kernel, "--timeout", "14400", "--",
               "xargs", "-n3", "-P2", "sh", "-fc", REPLAY]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          text=True) as guest:
        assert guest.stdin and guest.stdout
        with guest.stdin:
            for run in runs:
                print(*run, file=guest.stdin)
        for line in guest.stdout:
            trace, rows = line.split(" ", 1)
            for row in json.loads(rows):
                yield Run(trace, row.pop("policy"), row.pop("capacity")), Counts(**row)
    if guest.returncode:
        raise SystemExit(f"the guest failed, with status {guest.returncode}")
