"""A digest of all that goes into a compiled kernel, by which its cache is kept fresh."""

import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, ModuleType
from typing import Any

import numpy as np


def fingerprint(kernel: Any) -> str:
    """Digest a kernel's code and options, and the steps, constants and named tuples that it uses.

    It reads the code that is loaded and no file, so a file that is edited meanwhile cannot mislead
    it. Comments, line numbers, paths and the rest of a module do not count.
    """
    parts = [sys.implementation.cache_tag, *_describe(kernel, set())]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]


def _describe(value: Any, seen: set[int]) -> Iterator[str]:
    parts: list[Any] = []
    if isinstance(value, ModuleType):
        yield value.__name__
    elif hasattr(value, "py_func"):
        function = value.py_func
        yield function.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            parts = [*sorted(value.targetoptions.items()), function.__code__, function.__defaults__]
            parts += [*function.__annotations__.values(), *_globals_used(function)]
    elif isinstance(value, CodeType):
        yield repr((value.co_code, value.co_names))
        parts = [*value.co_consts]
    elif isinstance(value, type) and hasattr(value, "_fields"):
        parts = [*value.__annotations__.items()]
    elif isinstance(value, tuple):
        yield f"tuple of {len(value)}"
        parts = [*value]
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, int | float | str | bytes | frozenset | np.generic | np.dtype):
        yield repr(value)
    else:
        yield getattr(value, "__name__", type(value).__name__)
    for part in parts:
        yield from _describe(part, seen)


def _globals_used(function: Any) -> list[Any]:
    """What a function's names stand for, in its module and in our modules that it names."""
    names, package = _names_in(function.__code__), function.__module__.partition(".")[0]
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    for module in [value for value in used if isinstance(value, ModuleType)]:
        if module.__name__.partition(".")[0] == package:
            used += [vars(module)[name] for name in names if name in vars(module)]
    return used


def _names_in(code: CodeType) -> list[str]:
    nested = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for each in nested for name in _names_in(each))]
