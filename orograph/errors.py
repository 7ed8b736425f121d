"""What Orograph raises and warns of. Each message names the cause and the remedy."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from types import ModuleType

from orograph.addresses import without_secrets

_spelled_as_flags = False
_is_for_page = ContextVar("is_for_page", default=False)
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class OrographError(Exception):
    """The base of every expected error."""

    def __init__(self, *args: object) -> None:
        super().__init__(
            *(without_secrets(each) if isinstance(each, str) else each for each in args)
        )


class InputError(OrographError, ValueError):
    """A file, an array or an option cannot be used as given."""


class StoreError(OrographError):
    """A store cannot be reached, read or changed as asked."""


class QueryError(OrographError):
    """A query or its parameters cannot be answered."""


class CheckError(OrographError):
    """A terrain failed a consistency check, and was not published."""


class OutputError(OrographError):
    """A file cannot be written."""


class MissingLibraryError(OrographError, ImportError):
    """A method needs a library that is not installed with Orograph."""


class OrographWarning(UserWarning):
    """Something was assumed or repaired, or an answer may mislead."""


def warn(message: str) -> None:
    """Tell the user of an assumption, a repair or a doubtful answer."""
    message = without_secrets(message)
    if (messages := _collected.get()) is not None:
        messages.append(message)
    else:
        warnings.warn(message, OrographWarning, stacklevel=users_level())


def users_level() -> int:
    """The `stacklevel` at which a warning of the caller's shows the user's own line."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "orograph":
        frame, level = frame.f_back, level + 1
    return level


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """During the block, the warnings of this thread, and of no other, go to a list."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def optional_module(name: str, user: str) -> ModuleType:
    """Import a library that is not installed with Orograph, for the method called `user`."""
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
        message = f"`{user}` needs {name}. Install it with: pip install {name}"
        raise MissingLibraryError(message) from None


def argument(name: str, value: object = None) -> str:
    """An argument as the user would type it: `min_area=5` in Python, --min-area 5 in a shell."""
    if _is_for_page.get() and name == "terrain":
        return "the menu of terrains"
    if not _spelled_as_flags:
        return f"`{name}`" if value is None else f"`{name}={value!r}`"
    flag = "--" + name.replace("_", "-")
    return flag if value is None or value is True else f"{flag} {value}"


def parameter(name: str, value: object = "VALUE") -> str:
    """A query's parameter as the user would give it: `x=5` in Python, -p x=5 in a shell."""
    if _is_for_page.get():
        return f"`{name}`"
    return f"-p {name}={value}" if _spelled_as_flags else f"`{name}={value}`"


@contextmanager
def spelled_for_page() -> Iterator[None]:
    """During the block, messages on this thread name the explorer's fields."""
    token = _is_for_page.set(True)
    try:
        yield
    finally:
        _is_for_page.reset(token)


@contextmanager
def spelled_as_flags() -> Iterator[None]:
    """During the block, messages on every thread name flags in place of arguments."""
    global _spelled_as_flags
    before, _spelled_as_flags = _spelled_as_flags, True
    try:
        yield
    finally:
        _spelled_as_flags = before
