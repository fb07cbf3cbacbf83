#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Four pre-forked workers ask for the same three reports, and each report is computed once."""

import multiprocessing
import os
import time

import lrucache


@lrucache.cached(ttl=300)
def report(region: str) -> tuple[str, int]:
    time.sleep(0.2)  # Stands for a slow query.
    return region, os.getpid()


def work() -> None:
    for wanted in "north", "east", "south":
        region, author = report(wanted)
        how = "computed" if author == os.getpid() else "shared"
        print(f"{region} {how}\n", end="", flush=True)


if __name__ == "__main__":
    report.cache_clear()
    workers = [multiprocessing.Process(target=work) for _ in range(4)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
