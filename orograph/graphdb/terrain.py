"""One stored terrain, which reads the same from either store."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property, partial
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Self

import pyarrow as pa

from orograph.addresses import without_secrets
from orograph.arrow.geoarrow import with_geoarrow, with_points
from orograph.errors import InputError, QueryError, StoreError, argument, parameter, warn
from orograph.graphdb.attachments import Attached, Attachment, with_attached
from orograph.graphdb.contents import Contents
from orograph.graphdb.cypher_text import read_only_statement
from orograph.graphdb.results import with_shapes_marked
from orograph.graphdb.schema import KINDS, TERRAIN, UNNESTED, Schema
from orograph.graphdb.schema.elements import axes_of
from orograph.graphdb.source import read_again
from orograph.graphdb.statements import kinds_named, properties_named, shapes_in
from orograph.graphdb.surfaces.heights import read_heights
from orograph.graphdb.surfaces.tiles import read_tiles
from orograph.graphdb.tables import arrow_schema

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from orograph.surface import Grid, Tin
    from orograph.types import Value, Window

_CHUNKS_AT_ONCE = 64
_ALL = slice(None)


class StoredTerrain(Contents):
    """One version of a terrain in a store, as `Store.terrain` gives it.

    It never answers from a version that has replaced it, and threads may share it. It can be used
    until its store is closed. The public part is `table`, `query`, `cypher`, `surface`,
    `has_surface`, `has_drainage` and these attributes.

    Attributes:
        name: Its name in the store.
        properties: Those of its `Terrain` node, such as `crs` and `min_persistence`.

    Example:
        >>> import tempfile, orograph
        >>> with tempfile.TemporaryDirectory() as folder, orograph.open_store(folder) as store:
        ...     terrain = store.terrain(store.ingest([[1, 1, 1], [1, 5, 1], [1, 1, 1]]))
        ...     print(terrain.table("Peak", ["z"]).to_pydict())
        ...     print(terrain.cypher("MATCH (p:Peak {terrain: $terrain}) RETURN p.z AS z")["z"][0])
        ...     print(terrain.surface(bounds=(1, 1, 3, 2)).z)
        {'z': [5.0]}
        5.0
        [[5. 1.]]
    """

    version: str  # it differs from that of every other ingest or push
    _takes_hints = False

    def __init__(
        self,
        name: str,
        schema: Schema,
        properties: dict[str, Any],
        id_ranges: dict[str, range],
        attachments: Iterable[Attachment] = (),
    ) -> None:
        self.name, self.schema = name, schema
        # `schema` and `id_ranges` are what was extracted. `kinds` has the attachments' too.
        self.attachments = {record.label: record for record in attachments}
        self.kinds = with_attached(schema, self.attachments.values())
        # An older format lacks the newer properties.
        unknown = dict.fromkeys(arrow_schema(TERRAIN).names)
        self.properties = {"terrain": name, **unknown, **properties}
        for key in ("source", "assumptions"):  # earlier releases kept the signature of a URL
            self.properties[key] = self.properties[key] and without_secrets(self.properties[key])
        self.id_ranges = id_ranges

    def __repr__(self) -> str:
        return f"<StoredTerrain {self.name!r}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Nothing is closed, since the store shares a terrain among those who ask for it."""

    @property
    def has_drainage(self) -> bool:
        """Whether it came from a grid, and so has reaches, outlets, basins and divides."""
        return self.properties["min_area"] is not None

    @property
    def has_surface(self) -> bool:
        """Whether the store holds its heights. A terrain of format 1 has only its graph."""
        return self.properties["surface_layout"] is not None

    def table(self, kind: str, columns: Sequence[str] | None = None) -> pa.Table:
        """All nodes of a label in order of `id`, or all relationships of a type.

        Args:
            kind: A label such as "Peak", or a relationship type such as "RIDGE".
            columns: The properties to read, by default all. A node also has `id`, and a
                relationship `source` and `target`.

        Returns:
            An Arrow table. A `wkb` column holds bytes, and is marked as GeoArrow with its CRS.
            A label of points has one too, which repeats its `x`, `y` and `z`.
        """
        wants_shapes = columns is None or "wkb" in columns
        if wants_shapes and (axes := axes_of(self.kinds.require(kind))):
            others = [name for name in columns or () if name != "wkb"]
            stored = None if columns is None else list(dict.fromkeys([*others, *axes]))
            rows = with_points(self.rows(kind, stored), axes)
            rows = rows if columns is None else rows.select(columns)
        else:
            rows = self.rows(kind, columns)
        return with_geoarrow(rows, self.properties["crs"])

    def _fields(self, kind: str, columns: Sequence[str] | None) -> pa.Schema:
        known = arrow_schema(self.kinds.require(kind))
        if unknown := [name for name in columns or () if name not in known.names]:
            if unknown[0] in self._newer_properties.get(kind, ()):
                raise StoreError(self.lack_for(f"MATCH (n:{kind}) RETURN n.{unknown[0]}"))
            raise StoreError(f"{kind} has no {unknown[0]!r}. It has {', '.join(known.names)}.")
        return known if columns is None else pa.schema(map(known.field, columns))

    def tables(self) -> dict[str, pa.Table]:
        """The whole graph, as it is stored."""
        return {kind: self.rows(kind) for kind in self.kinds}

    def batches(self, kind: str, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        """The rows of `table(kind, columns)`, a part at a time."""
        names = self._fields(kind, columns).names
        if kind in self.schema:
            return self._batches(kind, names)
        owners = self._having(kind)
        return (rows.select(names) for each in owners for rows in self._attached_rows(each, kind))

    def count(self, kind: str) -> int:
        """The number of rows of `table(kind)`."""
        if self.kinds.require(kind).name in self.schema:
            return self._count(kind)
        return sum(record.counts[kind] for record in self._having(kind))

    def _having(self, kind: str) -> list[Attachment]:
        records = (record for record in self.attachments.values() if kind in record.kinds)
        return sorted(records, key=lambda record: record.first_id)

    def attached(self, label: str) -> Attached:
        """The attachment of this `label`, with its contents."""
        record = self.attachments[label]
        chunks = partial(_in_runs, partial(self._attached_chunks, record))
        return Attached(record, partial(self._attached_rows, record), chunks)

    def pattern_of(self, record: Attachment) -> str:
        """What follows a variable in Cypher, to match the nodes of a `record` and no others."""
        return f":`{record.label}`"

    @property
    def spans(self) -> dict[str, range]:
        """The ids of each label, the attached ones too."""
        return self.id_ranges | {label: each.ids for label, each in self.attachments.items()}

    def query(
        self, name: str, parameters: Mapping[str, Value] | None = None, **more: Value
    ) -> pa.Table:
        """Answer a ready-made question, as `Store.query` does. `Store.questions` lists them.

        Args:
            name: The question.
            parameters: The question's parameters, by name.
            **more: Its parameters as keywords.

        Raises:
            QueryError: There is no such question, or it does not suit the terrain or the values.

        Example:
            >>> import tempfile, orograph
            >>> with tempfile.TemporaryDirectory() as folder, orograph.open_store(folder) as store:
            ...     terrain = store.terrain(store.ingest([[1, 1, 1], [1, 5, 1], [1, 1, 1]]))
            ...     terrain.query("peaks", limit=1)["prominence"].to_pylist()
            [4.0]
        """
        from orograph.queries.runner import answer_by_name

        return answer_by_name(self, name, parameters, more)

    def cypher(
        self,
        text: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        timeout: float | None = None,
        max_rows: int | None = None,
    ) -> pa.Table:
        """Run one statement that only reads, with `$terrain` bound to this terrain's name.

        Args:
            text: The statement.
            parameters: The values of its other parameters: numbers, text, bytes, lists or maps.
            timeout: The seconds after which the database is stopped.
            max_rows: The most rows to return. The database does not make the rest.

        Returns:
            An Arrow table. A column of shapes holds bytes, and is marked as GeoArrow with its CRS.

        Raises:
            QueryError: The statement is wrong, would change something, or ran out of time.
        """
        given = dict(parameters or {})
        if "terrain" in given:
            raise QueryError(
                f"$terrain is bound for you. Choose the terrain with {argument('terrain')}."
            )
        if timeout is not None and not (isinstance(timeout, Real) and 0 < timeout < math.inf):
            raise QueryError(f"{argument('timeout')} must be seconds above 0, not {timeout!r}.")
        if max_rows is not None and not (isinstance(max_rows, Integral) and max_rows >= 0):
            raise QueryError(f"{argument('max_rows')} must be a whole number, not {max_rows!r}.")
        statement = read_only_statement(text, self._takes_hints)
        given["terrain"] = self.name
        if missing := [name for name in statement.parameters if name not in given]:
            name = missing[0]
            raise QueryError(f"The query uses ${name}, which has no value. Give {parameter(name)}.")
        used = {name: _plain(name, given[name]) for name in statement.parameters}
        if lack := self.lack_for(statement.text):
            warn(lack)
        rows = self._run(statement.text, used, timeout, max_rows)
        return with_shapes_marked(rows, shapes_in(statement.text).names, self.properties["crs"])

    def lack_for(self, text: str) -> str | None:
        """A message, if the Cypher in `text` names what this terrain was stored without."""
        newer = KINDS.keys() - self.schema.keys()
        lacking = sorted(newer and newer & kinds_named(text))
        for label, names in self._newer_properties.items():
            lacking += [f"{label}.{name}" for name in sorted(names & properties_named(text, label))]
        if not lacking:
            return None
        cause, remedy = "an earlier release stored it", f"{argument('replace', True)}"
        if self.properties["format_version"] > 2 and self.schema.keys() == UNNESTED.keys():
            cause, remedy = "its pits were too many to nest", f"{remedy} and more memory"
        lacks = " or ".join(lacking)
        return f"{self.name!r} has no {lacks}, as {cause}. Ingest it again with {remedy}."

    @cached_property
    def _newer_properties(self) -> dict[str, set[str]]:
        """By kind, the properties that this release extracts and the terrain lacks."""
        newer = {
            name: {item.name for item in KINDS[name].properties}
            - {item.name for item in self.schema[name].properties}
            for name in KINDS
            if name in self.schema
        }
        return {name: lacking for name, lacking in newer.items() if lacking}

    def cypher_each(self, texts: Sequence[str]) -> Iterator[pa.Table]:
        """The answers to the statements in `texts`, in order."""
        return map(self.cypher, texts)

    def surface(self, bounds: Window | None = None) -> Grid | Tin:
        """The heights that the graph was extracted from, bit for bit.

        Args:
            bounds: West, south, east and north of a window, in the terrain's CRS. A grid gives the
                cells whose centres lie within it, and a TIN the triangles that reach it. The cost
                follows the size of the window.

        Raises:
            InputError: The window holds no height. Or the terrain is of format 1, which has no
                surface, and its source is gone or has changed.
        """
        from orograph.graphdb.surfaces.packing import pack, unpack

        if self.has_surface:
            return unpack(self.surface_layout, self._fetch, self.properties, bounds)
        whole = read_again(self)
        if bounds is None:
            return whole
        packed = pack(whole, {})  # so that a window means the same in both formats
        chunk = list(packed.chunks()).__getitem__
        return unpack(packed.layout, partial(map, chunk), self.properties, bounds)

    @property
    def raster_names(self) -> list[str]:
        """What `raster` can read."""
        return list(self.surface_layout.details.get("rasters", ()))

    def raster(self, name: str, rows: slice = _ALL, columns: slice = _ALL) -> NDArray[Any]:
        """`whole[rows, columns]` of the raster of this `name`, which lies as `surface().z` does.

        Heights at steps of 8 or more come from overviews, if each slice starts on its step.
        """
        if name not in self.raster_names:
            raise InputError(
                f"The terrain {self.name!r} has no raster {name!r}. "
                + ("" if self.has_surface else "It was stored by an earlier release. ")
                + f"Ingest it again as a grid, with {argument('replace', True)}."
            )
        window = range(self.properties["rows"])[rows], range(self.properties["columns"])[columns]
        if min(axis.step for axis in window) < 1:
            raise InputError("A raster is read forwards: the steps must be 1 or more.")
        if name == "heights":
            return read_heights(self.surface_layout, *window, self._fetch)
        return read_tiles(self.surface_layout.layers[name], *window, self._fetch)

    def chunks(self) -> Iterator[bytes]:
        return self._fetch(range(self.chunk_count))

    def _fetch(self, ids: Sequence[int]) -> Iterator[bytes]:
        return _in_runs(self._read_chunks, ids)

    def warn_if_mixed(self, text: str) -> None:
        """Warn if the Cypher in `text` may have read other terrains than this one."""

    def verify(self) -> None:
        """Raise `StoreError` if the bytes that hold the terrain are damaged beyond repair."""

    @abstractmethod
    def _batches(self, kind: str, columns: list[str]) -> Iterator[pa.RecordBatch]: ...

    @abstractmethod
    def _count(self, kind: str) -> int: ...

    @abstractmethod
    def _read_chunks(self, ids: Sequence[int]) -> list[bytes]: ...

    @abstractmethod
    def _attached_rows(self, record: Attachment, kind: str) -> Iterator[pa.RecordBatch]: ...

    @abstractmethod
    def _attached_chunks(self, record: Attachment, ids: Sequence[int]) -> list[bytes]: ...

    @abstractmethod
    def _run(
        self, text: str, parameters: dict[str, Any], timeout: float | None, max_rows: int | None
    ) -> pa.Table: ...


def _in_runs(read: Callable[[Sequence[int]], list[bytes]], ids: Sequence[int]) -> Iterator[bytes]:
    for first in range(0, len(ids), _CHUNKS_AT_ONCE):
        yield from read(list(ids[first : first + _CHUNKS_AT_ONCE]))


def timed_out(timeout: float) -> QueryError:
    """The message for a query that ran out of time."""
    return QueryError(f"The query was stopped after {timeout:g} s. Narrow it, or add a LIMIT.")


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
    if value is None or isinstance(value, int | float | str | bytes | date):
        return value
    raise QueryError(f"${name} is a {type(value).__name__}. Give a number, text, list or map.")
