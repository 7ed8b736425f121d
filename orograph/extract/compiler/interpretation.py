"""Kernels run as Python, for debugging, with the arithmetic that they have when compiled.

Compiled code widens each integer that it reads, and wraps one that it stores. NumPy does neither.
So a kernel sees its arguments, its module's tables and NumPy itself through views that do both.

Two differences remain, which kernels avoid: `~` on a single boolean, and the sum of two booleans
that come from floats or from an array.
"""

from collections.abc import Callable
from functools import cache, wraps
from types import FunctionType
from typing import Any

import numpy as np


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, with those views in place of its arrays."""

    @cache
    def with_tables() -> FunctionType:
        names = {name: _viewed(value) for name, value in function.__globals__.items()}
        return FunctionType(
            function.__code__, names, None, function.__defaults__, function.__closure__
        )

    @wraps(function)
    def run(*arguments: Any, **named: Any) -> Any:
        with np.errstate(all="ignore"):
            return _plain(with_tables()(*map(_viewed, arguments), **named))

    return run


class _View(np.ndarray[Any, Any]):
    def __getitem__(self, index: Any) -> Any:
        value = super().__getitem__(index)
        return _Row(self[index : index + 1]) if isinstance(value, np.void) else _viewed(value)

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, np.asarray(value).astype(self.dtype))


class _Row:
    """One row of a structured array, with its fields as attributes."""

    def __init__(self, row: _View) -> None:
        vars(self)["_row"] = row

    def __getattr__(self, name: str) -> Any:
        return self._row[name][0]

    def __setattr__(self, name: str, value: Any) -> None:
        self._row[name][0] = value


class _Cast:
    """An integer type of NumPy's, which still serves as a dtype."""

    def __init__(self, kind: type[np.integer]) -> None:
        self.dtype = np.dtype(kind)

    def __call__(self, value: Any) -> Any:
        return np.asarray(value).astype(self.dtype).item()


class _NumPy:
    def __getattr__(self, name: str) -> Any:
        member = getattr(np, name)
        if callable(member) and not isinstance(member, type):
            return lambda *arguments, **named: _viewed(member(*arguments, **named))
        return _viewed(member)


def _viewed(value: Any) -> Any:
    if value is np:
        return _NumPy()
    if isinstance(value, type) and issubclass(value, np.integer):
        return _Cast(value)
    if type(value) is np.ndarray:
        return value.view(_View)
    if isinstance(value, np.integer):
        return value.item()
    return _each(_viewed, value)


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, _View) else _each(_plain, value)


def _each(convert: Callable[[Any], Any], value: Any) -> Any:
    if not isinstance(value, tuple):
        return value
    return getattr(value, "_make", tuple)(map(convert, value))
