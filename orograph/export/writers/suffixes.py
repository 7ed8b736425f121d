"""A file's suffix chooses its format."""

from collections.abc import Sequence
from pathlib import Path

from orograph.errors import OutputError
from orograph.system.files import PathLike

_SYNONYMS = {".geoparquet": ".parquet"}


def format_of(path: PathLike, suffixes: Sequence[str]) -> str:
    """Which of `suffixes` the path ends in, whatever its case."""
    suffix = Path(path).suffix.lower()
    suffix = _SYNONYMS.get(suffix, suffix)
    if suffix not in suffixes:
        choices = f"{', '.join(suffixes[:-1])} or {suffixes[-1]}"
        raise OutputError(
            f"The suffix of {path} is not a format for this output. End it in {choices}."
        )
    return suffix
