"""One stored terrain, which reads the same from either store."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa

from orograph.errors import QueryError, StoreError
from orograph.graphdb.cypher_text import read_only_statement
from orograph.graphdb.schema import KINDS
from orograph.graphdb.tables import Tables, arrow_schema


class StoredTerrain(ABC):
    """One version of a terrain. It never answers from a version that has replaced it.

    `properties` is its `Terrain` node, and `id_ranges` holds the ids of each label in use.
    """

    _takes_hints = False

    def __init__(self, name: str, properties: dict[str, Any], id_ranges: dict[str, range]) -> None:
        self.name = name
        self.properties = {"terrain": name, **properties}
        self.id_ranges = id_ranges

    @property
    def has_drainage(self) -> bool:
        """Whether it came from a grid, and so has reaches, outlets, basins and divides."""
        return self.properties["min_area"] is not None

    def table(self, kind: str, columns: Sequence[str] | None = None) -> pa.Table:
        """All nodes of a label in order of `id`, or all relationships of a type."""
        known = arrow_schema(kind).names
        if unknown := [name for name in columns or () if name not in known]:
            raise StoreError(f"{kind} has no {unknown[0]!r}. It has {', '.join(known)}.")
        return self._read(kind, known if columns is None else list(columns))

    def tables(self) -> Tables:
        """The whole graph."""
        return {kind: self.table(kind) for kind in KINDS}

    def cypher(self, text: str, parameters: Mapping[str, Any] | None = None) -> pa.Table:
        """Run one statement that only reads, with `$terrain` bound."""
        given = dict(parameters or {})
        if "terrain" in given:
            raise QueryError("$terrain is bound for you. Choose the terrain with --terrain.")
        statement = read_only_statement(text, self._takes_hints)
        given["terrain"] = self.name
        if missing := [name for name in statement.parameters if name not in given]:
            raise QueryError(f"The query uses ${missing[0]}. Give it with -p {missing[0]}=VALUE.")
        used = {name: _plain(name, given[name]) for name in statement.parameters}
        return self._run(statement.text, used)

    def cypher_each(self, texts: Sequence[str]) -> Iterator[pa.Table]:
        """The answers to several statements, in order."""
        return map(self.cypher, texts)

    def verify(self) -> None:  # noqa: B027 (a server looks after its own files)
        """Raise `StoreError` if the bytes that hold the terrain are damaged beyond repair."""

    @abstractmethod
    def _read(self, kind: str, columns: list[str]) -> pa.Table: ...

    @abstractmethod
    def _run(self, text: str, parameters: dict[str, Any]) -> pa.Table: ...


def _plain(name: str, value: Any) -> Any:
    """A parameter as built-in types that both databases take."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(name, item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(name, item) for key, item in value.items()}
    if isinstance(value, int) and not -(2**63) < value < 2**63:
        raise QueryError(f"${name} does not fit in 64 bits. Give a smaller number, or a float.")
    if isinstance(value, str) and value != value.encode(errors="replace").decode():
        raise QueryError(f"${name} is not valid Unicode. Check the terminal's encoding.")
    if value is None or isinstance(value, int | float | str | bytes):
        return value
    raise QueryError(f"${name} is a {type(value).__name__}. Give a number, text, list or map.")
