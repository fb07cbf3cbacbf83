# SPDX-License-Identifier: MIT
"""A pytest plugin that skips the tests in $LRUCACHE_EXCUSED, which excused.py has printed."""
import os

import pytest


def pytest_collection_modifyitems(items):
    reasons = dict(line.split("\t", 1) for line in os.environ["LRUCACHE_EXCUSED"].splitlines())
    for item in items:
        if item.nodeid in reasons:
            item.add_marker(pytest.mark.skip(reason=f"excused: {reasons[item.nodeid]}"))
