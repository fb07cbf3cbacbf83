#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Replays public traces through lructl, and compares the results with published figures.

Runs in the guest. $LRUCACHE_TRACES holds published.tsv and the traces, as NAME.txt.xz.
What was measured is saved as JSON in $LRUCACHE_OUT.
"""
import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path
from typing import NamedTuple

WORKERS = 2


class Tolerance(NamedTuple):
    """Points by which a hit rate, rounded to the published digits, may differ."""
    below: str
    above: str


# Rows for other policies are left out.
TOLERANCES = {
    "lru": Tolerance("0", "0"),
}


class Run(NamedTuple):
    trace: str
    policy: str
    capacity: int


class Figure(NamedTuple):
    run: Run
    metric: str
    value: Decimal
    source: str


def read_figures(folder: Path, policies: list[str]) -> list[Figure]:
    with open(folder / "published.tsv", newline="") as table:
        return [Figure(Run(row["trace"], row["policy"], int(row["capacity"])), row["metric"],
                       Decimal(row["published"]), row["source"])
                for row in csv.DictReader(table, delimiter="\t") if row["policy"] in policies]


def sample(figures: list[Figure]) -> list[Figure]:
    """For each trace and policy, the middle capacity of those with any hits."""
    def middle(run: Run) -> int:
        sizes = sorted({figure.run.capacity for figure in figures
                        if figure.run[:2] == run[:2] and figure.value})
        return sizes[len(sizes) // 2]

    return [figure for figure in figures if figure.run.capacity == middle(figure.run)]


def unpack(folder: Path, trace: str, scratch: Path) -> None:
    """A name such as a+b stands for those traces, one after another."""
    parts = [folder / f"{part}.txt.xz" for part in trace.split("+")]
    with open(scratch / trace, "wb") as out:
        subprocess.run(["xz", "-dc", *parts], stdout=out, check=True)


def replay(run: Run, scratch: Path) -> dict[str, int]:
    output = subprocess.check_output(["lructl", "replay", str(scratch / run.trace), "--json",
                                      "--policy", run.policy, "--capacity", str(run.capacity)])
    return {name: json.loads(output)[0][name] for name in ("requests", "hits", "misses")}


def compare(figure: Figure, counts: dict[str, int]) -> bool:
    if figure.metric == "misses":
        measured = Decimal(counts["misses"])
        points = 100 * (figure.value - measured) / counts["requests"]
    elif figure.metric == "hit_pct":
        rate = Decimal(100 * counts["hits"]) / counts["requests"]
        measured = rate.quantize(figure.value, ROUND_HALF_UP)
        points = measured - figure.value
    else:
        sys.exit(f"published.tsv has an unknown metric, {figure.metric}")
    tolerance = TOLERANCES[figure.run.policy]
    agrees = -Decimal(tolerance.below) <= points <= Decimal(tolerance.above)
    print("ok  " if agrees else "FAIL", *figure.run, figure.metric, measured,
          f"(source {figure.source}: {figure.value})", flush=True)
    return agrees


def check(folder: Path, figures: list[Figure], results: Path) -> int:
    """Returns how many figures differ."""
    runs = sorted({figure.run for figure in figures})
    measured, failed = [], 0
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(WORKERS) as pool:
        scratch = Path(name)
        list(pool.map(lambda trace: unpack(folder, trace, scratch), {run.trace for run in runs}))
        for run, counts in zip(runs, pool.map(lambda run: replay(run, scratch), runs)):
            measured.append(run._asdict() | counts)
            failed += sum(not compare(figure, counts) for figure in figures if figure.run == run)
    results.write_text(json.dumps(measured, indent=1) + "\n")
    print(f"{len(figures) - failed} of {len(figures)} figures agree; {len(runs)} runs: {results}")
    return failed


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", action="store_true", help="one capacity of each trace")
    parser.add_argument("--policy", action="append", choices=TOLERANCES,
                        help="only this policy; may be repeated")
    args = parser.parse_args(argv)
    if not os.environ.get("LRUCACHE_TRACES"):
        print("skipped: LRUCACHE_TRACES does not name a folder of traces")
        return 0
    folder = Path(os.environ["LRUCACHE_TRACES"])
    if not (folder / "published.tsv").is_file():
        sys.exit(f"LRUCACHE_TRACES is {folder}, which has no published.tsv")
    figures = read_figures(folder, args.policy or list(TOLERANCES))
    if not figures:
        sys.exit("published.tsv has no figure for these policies")
    # A partial run must not overwrite the results of a full one.
    name = "-".join(["traces", *(args.policy or []), *(["sample"] if args.sample else [])])
    results = Path(os.environ["LRUCACHE_OUT"]) / f"{name}.json"
    return 1 if check(folder, sample(figures) if args.sample else figures, results) else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
