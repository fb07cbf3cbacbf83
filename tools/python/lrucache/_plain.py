# SPDX-License-Identifier: MIT
"""Plain data as JSON that keeps its types. Reading it can make nothing but plain data.

None, bool, int, float, str and list stand for themselves. Any other value is an object with one
member, which is named after its type. Types are matched exactly, since a subclass would come back
as its base.
"""

import json
from binascii import a2b_base64, b2a_base64
from collections.abc import Callable
from typing import Any, NoReturn

_READERS: dict[str, Callable[[Any], object]] = {
    "tuple": tuple, "set": set, "frozenset": frozenset, "dict": dict, "bytes": a2b_base64,
    "bytearray": lambda text: bytearray(a2b_base64(text)),
    "int": lambda text: int(text, 16),
    "complex": lambda parts: complex(*parts),
}
# No JSON text starts with this, so bytes alone can follow it as they are.
_RAW = b"\0"


def flatten(value: Any, other: Callable[[Any], object], sort: bool) -> Any:
    """The value in JSON's types. other() flattens what is not plain; sort orders sets and dicts."""
    kind = type(value)
    if kind is str or kind is float or kind is bool or value is None:
        return value
    if kind is int:
        # Python limits the length of decimal numbers.
        return value if value.bit_length() <= 64 else {"int": hex(value)}
    if kind is list:
        return [flatten(item, other, sort) for item in value]
    if kind is tuple:
        return {"tuple": [flatten(item, other, sort) for item in value]}
    if kind is dict or kind is set or kind is frozenset:
        items = [flatten(item, other, sort)
                 for item in (map(list, value.items()) if kind is dict else value)]
        return {kind.__name__: sorted(items, key=ascii) if sort else items}
    if kind is bytes or kind is bytearray:
        return {kind.__name__: b2a_base64(value, newline=False).decode()}
    if kind is complex:
        return {"complex": [value.real, value.imag]}
    return other(value)


def _refuse(value: object) -> NoReturn:
    raise TypeError(f"cannot cache a result that holds a {type(value).__qualname__}; return plain "
                    "data, or pass serializer=pickle if you trust all who can write to the cache")


def _revive(tagged: dict[str, Any]) -> object:
    (name, content), = tagged.items()
    return _READERS[name](content)


# As escapes, two lone surrogates would be read back as one character.
_encode = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(",", ":")).encode
_decode = json.JSONDecoder(object_hook=_revive).decode


def dumps(value: object) -> bytes:
    if type(value) is bytes:
        return _RAW + value
    try:
        return _encode(flatten(value, _refuse, False)).encode(errors="surrogatepass")
    except RecursionError as error:
        error.add_note("A result that contains itself cannot be cached as plain data.")
        raise


def loads(data: bytes) -> Any:
    return data[1:] if data.startswith(_RAW) else _decode(data.decode(errors="surrogatepass"))
