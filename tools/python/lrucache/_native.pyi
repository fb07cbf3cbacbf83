# SPDX-License-Identifier: MIT
from collections.abc import Callable
from typing import TypeVar, overload

_T = TypeVar("_T")
_Key = bytes | str
_Value = bytes | bytearray | memoryview

NODE: str
OP_GET: int
OP_PUT: int
OP_DELETE: int
IF_ABSENT: int
IF_VERSION: int
FOREVER: int
DURATION_MAX: int
NAME_MAX: int


class Handle:
    """A subclass supplies _error(errno), the exception to raise for a refusal."""

    @overload
    def get(self, key: _Key, /) -> bytes | None: ...
    @overload
    def get(self, key: _Key, /, default: _T) -> bytes | _T: ...
    def __getitem__(self, key: _Key, /) -> bytes: ...
    def stats(self) -> dict[str, int]: ...
    def close(self) -> None: ...

    def _open(self, name: str, readonly: bool, local: int, /) -> int:
        """0 or an errno."""

    def _peek(self, key: _Key, /) -> tuple[bytes | None, int]:
        """The value and its version, or None and 0."""

    def _ttl(self, key: _Key, /) -> int | None:
        """The time left, or None on a miss."""

    def _put(self, key: _Key, value: _Value, ttl: int = 0, idle: int = 0, flags: int = 0,
             version: int = 0, /) -> bool:
        """Whether the condition in flags held."""

    def _delete(self, key: _Key, version: int = 0, /) -> bool:
        """Whether there was an entry, of that version unless it is 0."""

    def _touch(self, key: _Key, ttl: int, idle: int, /) -> bool: ...
    def _incr(self, key: _Key, delta: int, ttl: int, idle: int, /) -> int: ...

    def _batch(self, code: int, keys: tuple[_Key, ...], values: tuple[bytes, ...], ttl: int,
               idle: int, /) -> tuple[bytes | int | None, ...]:
        """For each key: None on a miss, the value of a get, and otherwise 0 or an errno."""

    def _keys(self, prefix: _Key, limit: int = 0, /) -> tuple[bytes, ...]: ...
    def _flush(self, prefix: _Key, /) -> None: ...

    def _fetch(self, key: _Key, function: Callable[[], _Value], ttl: int, idle: int,
               timeout: int, /) -> bytes: ...
