"""What Orograph raises and warns of. Each message names the cause and the remedy."""

import warnings


class OrographError(Exception):
    """The base of every expected error."""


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


class OrographWarning(UserWarning):
    """Something was assumed or repaired, or an answer may mislead."""


def warn(message: str) -> None:
    """Tell the user of an assumption, a repair or a doubtful answer."""
    warnings.warn(message, OrographWarning, stacklevel=3)
