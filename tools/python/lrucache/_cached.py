# SPDX-License-Identifier: MIT
"""Memoising a function for every process."""

import functools
import inspect
from binascii import crc32
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, ParamSpec, Protocol, TypeVar, overload

from . import _plain
from ._cache import Cache
from ._durations import Duration, expiry, patience
from ._keys import Unkeyable, describe, describe_functions, digest, prefixes

P = ParamSpec("P")
R = TypeVar("R")
R_co = TypeVar("R_co", covariant=True)

_CHECK_SIZE = 4
_LABEL_MAX = 100
# After this many unreadable entries in a row, a call does without the cache.
_TRIES = 2


class CacheInfo(NamedTuple):
    hits: int
    misses: int
    maxsize: int | None
    currsize: int


class Serializer(Protocol):
    def dumps(self, value: Any, /) -> bytes | str: ...
    def loads(self, data: bytes, /) -> Any: ...


class Cached(Protocol[P, R_co]):
    @property
    def __wrapped__(self) -> Callable[P, R_co]: ...
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R_co: ...
    def __get__(self, instance: object, owner: type | None = None) -> "Cached[..., R_co]": ...
    def cache_info(self) -> CacheInfo: ...
    def cache_clear(self) -> None: ...


# Opened by the first call, so that importing a memoised function needs no device.
_default_cache = functools.cache(Cache)


def _prefix(function: object, name: str | None, key: object) -> str:
    """What the keys of this function, and of no other, start with."""
    try:
        identity = name or describe_functions(function, getattr(key, "__code__", None))
    except Unkeyable as what:
        raise TypeError(f"cannot recognise {function!r} in another process, as it depends on "
                        f"{what}; give it a name= that no other function has") from None
    label = ascii(name or getattr(function, "__qualname__", ""))[1:-1][:_LABEL_MAX]
    return f"py:{label}:{digest(identity)}:"


def _check(key: str, payload: bytes) -> bytes:
    return crc32(payload, crc32(key.encode())).to_bytes(_CHECK_SIZE, "little")


class _Memo:
    """One function's entries. Each is a checksum and then the serialized result."""

    def __init__(self, prefix: str, cache: Cache | None, serializer: Serializer,
                 durations: tuple[int, int, int]) -> None:
        self.prefix, self.given_cache = prefix, cache
        self.serializer, self.durations = serializer, durations
        self.format = getattr(serializer, "__name__", type(serializer).__qualname__)
        self.hits = self.misses = 0

    def cache(self) -> Cache:
        return _default_cache() if self.given_cache is None else self.given_cache

    def key(self, arguments: object) -> str:
        try:
            return self.prefix + digest([self.format, describe(arguments)])
        except Unkeyable as what:
            raise TypeError(f"cannot make a key from {what}; pass plain data, or give cached() "
                            "a key= function that returns some") from None

    def result(self, key: str, compute: Callable[[], object]) -> Any:
        """A miss is read back from its entry too, so it cannot differ from a hit."""
        computed = False

        def fill() -> bytes:
            nonlocal computed
            computed = True
            self.misses += 1
            data = self.serializer.dumps(compute())
            payload = data.encode() if isinstance(data, str) else data
            return _check(key, payload) + payload

        cache = self.cache()
        for _ in range(_TRIES):
            entry = cache._fetch(key, fill, *self.durations)
            payload = entry[_CHECK_SIZE:]
            if computed:
                return self.serializer.loads(payload)
            if entry[:_CHECK_SIZE] == _check(key, payload):
                with suppress(Exception):
                    value = self.serializer.loads(payload)
                    self.hits += 1
                    return value
            cache._delete(key)
        return self.serializer.loads(fill()[_CHECK_SIZE:])

    def cache_info(self) -> CacheInfo:
        """This process's hits and misses, the cache's capacity, and the function's entries."""
        cache = self.cache()
        return CacheInfo(self.hits, self.misses, cache.stats()["capacity"] or None,
                         len(cache._keys(self.prefix)))

    def cache_clear(self) -> None:
        """Remove this function's entries for every process, and zero this one's counts."""
        self.cache().clear(self.prefix)
        self.hits = self.misses = 0


def _check_function(function: object) -> None:
    if not callable(function) or isinstance(function, staticmethod):
        raise TypeError(f"cached() takes a function, not {function!r}; give options by name, as in "
                        "cached(ttl=60), and put @classmethod or @staticmethod above it")
    if (inspect.iscoroutinefunction(function) or inspect.isgeneratorfunction(function)
            or inspect.isasyncgenfunction(function)):
        raise TypeError(f"cannot cache {function!r}: a coroutine or generator can be used only "
                        "once; cache an ordinary function that returns the data")


@overload
def cached(function: Callable[P, R], /) -> Cached[P, R]: ...


@overload
def cached(*, ttl: Duration = None, idle: Duration = None, timeout: Duration = None,
           cache: Cache | None = None, name: str | None = None,
           key: Callable[..., object] | None = None, serializer: Serializer | None = None
           ) -> Callable[[Callable[P, R]], Cached[P, R]]: ...


def cached(function: Callable[..., object] | None = None, /, *, ttl: Duration = None,
           idle: Duration = None, timeout: Duration = None, cache: Cache | None = None,
           name: str | None = None, key: Callable[..., object] | None = None,
           serializer: Serializer | None = None) -> Any:
    """Like functools.lru_cache, but shared: when many processes miss at once, one computes.

    ttl, idle and timeout are as for Cache.get_or_fill(), and cache is Cache() unless given.
    name identifies the function, in place of its file, code and closure. key is called with the
    arguments, and returns the plain data that identifies a call. serializer has dumps() and
    loads(), as pickle does; without it a result must be plain data.
    """
    durations = *expiry(ttl, idle), patience(timeout)
    if cache is not None and not isinstance(cache, Cache):
        raise TypeError(f"cache must be a Cache, as in cache=Cache('name'), not {cache!r}")
    if name is not None and not (isinstance(name, str) and name):
        raise TypeError(f"name must be a str that is not empty, not {name!r}")
    if key is not None and not callable(key):
        raise TypeError(f"key must be a function of the arguments, not {key!r}")
    if serializer is not None and not all(hasattr(serializer, way) for way in ("dumps", "loads")):
        raise TypeError(f"serializer must have dumps() and loads(), unlike {serializer!r}")

    def decorate(function: Callable[..., object]) -> Callable[..., object]:
        _check_function(function)
        memo = _Memo(_prefix(function, name, key), cache, serializer or _plain, durations)

        @functools.wraps(function)
        def wrapper(*args: object, **kwargs: object) -> object:
            arguments = key(*args, **kwargs) if key else [args, kwargs]
            return memo.result(memo.key(arguments), functools.partial(function, *args, **kwargs))

        vars(wrapper).update(cache_info=memo.cache_info, cache_clear=memo.cache_clear)
        prefixes[wrapper] = memo.prefix
        return wrapper

    return decorate if function is None else decorate(function)
