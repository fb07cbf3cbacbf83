# SPDX-License-Identifier: MIT
"""What lructl does not reach of liblrucache."""
import re

import pytest

from support import TOP, shell


@pytest.mark.parametrize("case", [
    "opening", "buffers", "lengths", "struct_sizes", "batch", "leases", "callbacks", "sharing"])
def test_case(library, case):
    assert library(case) == "ok\n"


def test_the_shared_library_exports_what_the_header_declares():
    declared = re.findall(r"^(?!typedef)\w+ (lrucache_\w+)\(",
                          (TOP / "tools/lib/lrucache.h").read_text(), re.M)
    symbols = shell("nm -D --defined-only build/lib/liblrucache.so.0")
    assert sorted(re.findall(r" [^A] (\w+)", symbols)) == sorted(declared)
