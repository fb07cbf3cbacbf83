#!/usr/bin/python3 -B
# SPDX-License-Identifier: MIT
"""Usage: excused.py RELEASE TESTS-FILE CHANGED...

Checks excuses.txt. Prints each test of RELEASE that it excuses for one of CHANGED, a tab, and why.
"""
import re
import sys
from pathlib import Path

HERE = Path(__file__).parent
EXCUSE = re.compile(r"(\S+)\s+(module|tools)\s+(\S.*?)\s+#\s+(\S.*)")


def lines(name):
    for number, line in enumerate((HERE / name).read_text().splitlines(), 1):
        if line.strip() and not line.startswith("#"):
            yield f"tests/release/{name}:{number}", line.strip()


def main(wanted, tests_file, *changes):
    releases = [line.split()[0] for _, line in lines("releases.txt")]
    tests = Path(tests_file).read_text().splitlines()
    for place, line in lines("excuses.txt"):
        if not (excuse := EXCUSE.fullmatch(line)):
            sys.exit(f"{place}: expected RELEASE module|tools TEST # REASON")
        release, changed, name, reason = excuse.groups()
        if release not in releases:
            sys.exit(f"{place}: releases.txt has no {release}")
        if release != wanted:
            continue
        named = [test for test in tests if name in (test, test.partition("[")[0])]
        if not named:
            sys.exit(f"{place}: {release} has no test {name}; {tests_file} lists them")
        if changed == "tools" and name.startswith("tests/device/"):
            sys.exit(f"{place}: the device tests use no tools")
        if changed in changes:
            print(*(f"{test}\t{reason}" for test in named), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
