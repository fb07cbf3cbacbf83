# SPDX-License-Identifier: MIT
import pytest

import lrucache
from support import call, quiet


@pytest.fixture(autouse=True)
def cache():
    """The default cache, empty."""
    with lrucache.Cache() as cache:
        cache.clear()
        yield cache


@pytest.fixture
def named():
    """Makes a cache with the given options of `lructl create`."""
    def create(*options):
        quiet("create", "test", *options)
        return lrucache.Cache("test")

    yield create
    call("destroy", "test")
