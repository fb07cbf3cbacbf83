# SPDX-License-Identifier: MIT
"""Names for functions and their arguments that are the same in every process."""

import os
import sys
from datetime import datetime, time
from enum import Enum
from hashlib import blake2b
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

from ._plain import flatten

# Types whose repr() is their whole value. By name, so that none has to be imported.
_BY_REPR = {
    "builtins.ellipsis", "builtins.range", "datetime.date", "datetime.timedelta",
    "datetime.timezone", "decimal.Decimal", "fractions.Fraction", "lrucache.Cache",
    "pathlib.PosixPath", "pathlib.PurePosixPath", "uuid.UUID", "zoneinfo.ZoneInfo",
}

# The prefix of each memoised function, which describes it to a closure that calls it.
prefixes: WeakKeyDictionary[object, str] = WeakKeyDictionary()


class Unkeyable(Exception):
    """Its text is what could not be named."""


def digest(tree: object) -> str:
    return blake2b(ascii(tree).encode(), digest_size=16).hexdigest()


def _origin(namespace: dict[str, Any]) -> object:
    """A module's file, since every script is __main__ and two programs may each have a utils."""
    file = namespace.get("__file__")
    return os.path.realpath(file) if file and file != "<stdin>" else namespace.get("__name__")


def _argument(value: Any) -> object:
    kind = type(value)
    if f"{kind.__module__.partition('.')[0]}.{kind.__qualname__}" in _BY_REPR:
        return {"repr": repr(value)}
    if kind is datetime or kind is time:
        return {"time": [repr(value.replace(tzinfo=None)), describe(value.tzinfo)]}
    if isinstance(value, Enum):
        return {"member": describe([kind, value.name, value.value])}
    if isinstance(value, type):
        module = sys.modules.get(value.__module__)
        if module is None or "<locals>" in value.__qualname__:
            raise Unkeyable(f"the local class {value.__qualname__}")
        return {"class": [_origin(vars(module)), value.__qualname__]}
    raise Unkeyable(f"a {kind.__qualname__}")


def describe(value: object) -> object:
    """An argument, in a form that digest() takes."""
    return flatten(value, _argument, True)


def _captured(function: FunctionType) -> list[object]:
    values = []
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        try:
            values.append(cell.cell_contents)
        except ValueError:
            # A function is decorated before its own name, or its class, is bound.
            if name not in (function.__name__, "__class__"):
                raise Unkeyable(f"the variable {name}, which has no value yet") from None
    return values


def describe_functions(*functions: object) -> object:
    """Where each function is defined, its code, its defaults and what its closure holds now."""
    seen: list[FunctionType] = []

    def part(value: Any) -> object:
        if isinstance(value, FunctionType):
            if value in prefixes:
                return {"cached": prefixes[value]}
            if value in seen:
                return {"again": seen.index(value)}
            seen.append(value)
            parts = [_origin(value.__globals__), value.__qualname__, value.__code__,
                     value.__defaults__, value.__kwdefaults__, _captured(value)]
        elif isinstance(value, CodeType):
            parts = [value.co_code, value.co_consts, value.co_names, value.co_varnames,
                     value.co_argcount, value.co_flags, value.co_exceptiontable]
        elif isinstance(value, BuiltinFunctionType) and isinstance(value.__self__, ModuleType):
            parts = [value.__self__, value.__name__]
        elif isinstance(value, ModuleType):
            parts = [_origin(vars(value))]
        elif isinstance(value, slice):
            parts = [value.start, value.stop, value.step]
        elif type(value) is object:
            parts = []
        else:
            return _argument(value)
        return {type(value).__name__: flatten(parts, part, True)}

    return flatten(functions, part, True)
