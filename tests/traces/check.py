#!/usr/bin/python3 -B
# SPDX-License-Identifier: MIT
"""Replays the traces in $LRUCACHE_TRACES through the device, and checks each policy's hit rate.

Runs on the host, where the models are quick, and starts a guest for lructl. Prints TAP, and
saves what it measured under build/.
"""
import argparse
import json
import os
import sys

from figures import CURVES, Figure, all_figures, judge, sample
from traces import FOLDER, TOP, Run, replay, text


def plan(figures: list[Figure], curves: bool) -> list[Run]:
    """The longest first, so that the workers end together."""
    runs = {run._replace(policy="all") if curves and run.trace in CURVES else run
            for run, *_ in figures}
    return sorted(runs, key=lambda run: (-len(text(run.trace)), run))


def check(figures: list[Figure], runs: list[Run], kernel: str, name: str) -> bool:
    measured, checked = [], []
    print(f"1..{len(figures)}", flush=True)
    for run, counts in replay(runs, kernel):
        measured.append(run._asdict() | counts._asdict())
        for figure in (figure for figure in figures if figure.run == run):
            verdict = judge(figure, counts)
            checked.append(run._asdict() | figure.tolerance._asdict() | {
                "against": figure.against, "points": float(verdict.points),
                "agrees": verdict.agrees})
            print("ok" if verdict.agrees else "not ok", len(checked), *run, figure.metric,
                  verdict.measured, f"({figure.against}: {verdict.expected})", flush=True)
    results = f"build/{name}.json"
    (TOP / results).write_text(json.dumps({"runs": measured, "figures": checked}, indent=1) + "\n")
    agreed = sum(row["agrees"] for row in checked)
    print(f"# {agreed} of {len(figures)} figures agree; {len(measured)} runs are in {results}")
    return agreed == len(figures)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kernel", default="6.12", help="as for scripts/vm")
    parser.add_argument("--sample", action="store_true", help="each policy and each trace, once")
    parser.add_argument("--only", nargs="*", default=[], metavar="NAME",
                        help="the figures of these policies and those on these traces")
    args = parser.parse_args()
    if not os.environ.get("LRUCACHE_TRACES"):
        print("1..1\nok 1 hit rates # SKIP LRUCACHE_TRACES does not name a folder of traces")
        return 0
    if not (FOLDER / "published.tsv").is_file():
        sys.exit(f"LRUCACHE_TRACES is {FOLDER}, which has no published.tsv")
    figures = sample(all_figures()) if args.sample else all_figures()
    names = {name for run, *_ in figures for name in (run.trace, run.policy)}
    if not names.issuperset(args.only):
        parser.error(f"the policies and traces are: {' '.join(sorted(names))}")
    only = set(args.only) or names
    figures = [figure for figure in figures if only & {figure.run.trace, figure.run.policy}]
    runs = plan(figures, curves=not args.sample and only.issuperset(CURVES))
    # A partial run must not overwrite the results of a full one.
    name = "traces-partial" if args.sample or args.only else "traces"
    return 0 if check(figures, runs, args.kernel, name) else 1


if __name__ == "__main__":
    sys.exit(main())
