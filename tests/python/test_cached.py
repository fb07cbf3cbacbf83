# SPDX-License-Identifier: MIT
"""The decorator."""
import enum
import functools
import json
import os
import pickle
import subprocess
import sys
from binascii import crc32
from collections import OrderedDict, namedtuple
from datetime import date, datetime, timezone
from pathlib import Path

import pytest

from callers import Child, held, waiting
from lrucache import Cache, cached
from support import PATIENCE, wait_for

Point = namedtuple("Point", "x y")


class Colour(enum.IntEnum):
    RED = 1


def counter(**options):
    """A memoised function of anything, which returns how often it has run."""
    return cached(**options)(lambda *args, **kwargs: Cache().incr("runs"))


def returning(value, **options):
    return cached(name="returning", key=lambda: repr(value), **options)(lambda: value)


def test_info_and_clear(cache):
    first, second = counter(name="f"), counter(name="f:")
    assert [first(1), first(1), first(2), second(1)] == [1, 1, 2, 3]
    assert first.cache_info() == (1, 2, None, 2)
    first.cache_clear()
    assert first.cache_info() == (0, 0, None, 0)
    assert [second(1), first(1)] == [3, 4]


def test_expiry(cache):
    returning(1, ttl=3600)()
    assert 3000 < cache.expires_in(*cache) < 3601


def test_different_arguments_differ():
    arguments = [1, 1.0, True, "1", b"1", bytearray(b"1"), 1 + 0j, Colour.RED, Colour, None, (1,),
                 [1], {1}, frozenset({1}), {1: 1}, [[1, 1]], {"tuple": [1]}, 0.0, -0.0, 10**5000,
                 "x" * 9999, "x" * 9999 + "y", "\ud83d\ude00", "\U0001f600", Path("1"),
                 date(2000, 1, 1), datetime(2000, 1, 1), datetime(2000, 1, 1, tzinfo=timezone.utc)]
    function = counter()
    for _ in range(2):
        assert list(map(function, arguments)) == list(range(1, len(arguments) + 1))
    assert len({function(1, 2), function((1, 2)), function(1, b=2), function(1, {"b": 2})}) == 4


def test_order_does_not_matter():
    function = counter()
    assert list({0, 8}) != list({8, 0})
    assert function({0, 8}, {1: 2, "a": 4}, a=1, b=2) == function({8, 0}, {"a": 4, 1: 2}, b=2, a=1)


def test_what_cannot_be_keyed_is_refused(cache):
    for argument in object(), [len], Point(1, 2), OrderedDict():
        with pytest.raises(TypeError, match="cannot make a key.*key="):
            counter()(argument)
    assert not cache


SCRIPT = """
import os, lrucache
@lrucache.cached
def f(words, other={"x", "y", "z"}):
    return "a" in {"a", "b", "c"} and os.getpid()
print(f({"a", "b", "c", "d", frozenset("efg")}))
"""


def test_keys_depend_on_the_script_and_not_the_process(tmp_path):
    for name in "one", "two":
        (tmp_path / name).write_text(SCRIPT)
    runs = [subprocess.Popen([sys.executable, "-S", script], cwd=tmp_path, stdout=subprocess.PIPE,
                             env=os.environ | {"PYTHONHASHSEED": str(seed)})
            for seed, script in enumerate(["one", tmp_path / "one", "two"])]
    one, again, two = [int(run.communicate(timeout=PATIENCE)[0]) for run in runs]
    assert one == again != two


def test_lambdas_closures_and_defaults_are_told_apart():
    def times(factor):
        return lambda x: x * factor

    def negated(function):
        return functools.wraps(function)(lambda x: -function(x))

    functions = [lambda x: x + 1, lambda x: x + 2, lambda x: x - 2, times(2), times(3),
                 negated(times(2)), negated(times(3)), negated(cached(times(4))),
                 negated(cached(times(5))), *(lambda x, n=n: n for n in range(2)), abs]
    assert [cached(function)(10) for function in functions] == [f(10) for f in functions]
    assert (cached(key=lambda a, b: a)(pow)(2, 3), cached(key=lambda a, b: b)(pow)(3, 2)) == (8, 9)
    again = cached(times(2))
    assert (again(10), again.cache_info().hits) == (20, 1)


def test_what_cannot_be_cached_is_refused(capsys):
    async def coroutine():
        pass

    async def stream():
        yield

    for message, function in [
            ("only once", coroutine), ("only once", stream), ("only once", lambda: (yield)),
            ("CaptureFixture.*name=", lambda: capsys), ("variable later.*name=", lambda: later),
            ("partial.*name=", functools.partial(abs, 1)), ("ttl=60", 60)]:
        with pytest.raises(TypeError, match=message):
            cached(function)
    later = None
    for option in "cache", "name", "key", "serializer":
        with pytest.raises(TypeError, match=f"{option} must"):
            cached(**{option: 1})


def test_a_hit_has_the_types_of_a_miss():
    for value in [None, b"", b"\0", "\ud83d\ude00é", -2**70, float("nan"), -0.0, True,
                  (1, [2.0, (b"\xff",)], bytearray(b"x"), 1j, {3}, frozenset({(4,)})),
                  {2: "a", (1,): None, "tuple": [], b"k": {}}]:
        function = returning(value)
        assert repr(function()) == repr(function()) == repr(value)
        assert function.cache_info()[:2] == (1, 1)


def test_other_results_need_a_serializer(cache):
    for value in Point(1, 2), [Colour.RED], {1: OrderedDict()}, date(2000, 1, 1):
        with pytest.raises(TypeError, match="serializer=pickle"):
            returning(value)()
        function = returning(value, serializer=pickle, timeout=0)
        assert repr(function()) == repr(function()) == repr(value)
    function = returning((1, 2), serializer=json)
    assert function() == function() == [1, 2]
    assert returning((1, 2))() == (1, 2)


def test_a_result_that_is_too_large_is_returned(named):
    function = returning("x" * 100, cache=named("--max-value", 50, "--capacity", 9))
    assert function() == function() == "x" * 100
    assert function.cache_info() == (0, 2, 9, 0)


def test_a_corrupt_entry_is_computed_again(cache, tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "unpickled"),)

    function = returning(1234)
    function()
    (key, good), = cache.items()
    sealed = [crc32(payload, crc32(key)).to_bytes(4, "little") + payload
              for payload in (b"1234", pickle.dumps(Trap()), b'{"eval":"1"}', b"[" * 5000)]
    assert sealed.pop(0) == good
    for entry in b"", good[:-1], good[:-1] + b"5", pickle.dumps(Trap()), *sealed:
        cache[key] = entry
        assert (function(), cache[key]) == (1234, good)
    assert not os.listdir(tmp_path)


def test_many_miss_and_one_computes(cache):
    @cached
    def slow():
        cache.incr("runs")
        wait_for(lambda: "go" in cache)
        return os.getpid()

    first = Child(slow)
    wait_for(lambda: "runs" in cache)
    others = [waiting(Child(slow)) for _ in range(5)]
    cache["go"] = b""
    assert {child.result() for child in [first, *others]} == {first.pid}
    assert cache["runs"] == b"1"


def test_timeout(cache):
    function = returning(1, timeout=0)
    function()
    with held(cache, cache.popitem()[0]), pytest.raises(TimeoutError):
        function()


def test_an_exception_is_not_cached(cache):
    @cached(timeout=0)
    def flaky():
        return 1 / (cache.incr("runs") - 1)

    with pytest.raises(ZeroDivisionError):
        flaky()
    assert Child(flaky).result() == flaky() == 1


def test_recursion():
    @cached
    def fibonacci(n):
        """Its documentation."""
        return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

    assert fibonacci(100) == 354224848179261915075
    assert fibonacci.cache_info() == (98, 101, None, 101)
    assert (fibonacci.__name__, fibonacci.__doc__) == ("fibonacci", "Its documentation.")
