"""The public Store: a thin front for the pipeline, the queries and the exports."""

from __future__ import annotations

import builtins
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from typing import TYPE_CHECKING, Any, Self, TypeVar

from orograph import export as exports
from orograph.errors import QueryError, StoreError
from orograph.graphdb.backend import TerrainChanged, open_backend
from orograph.progress_bars import progress_bars

if TYPE_CHECKING:
    from pathlib import Path

    import networkx as nx
    import pyarrow as pa

    from orograph.files import PathLike
    from orograph.graphdb.backend import Backend
    from orograph.graphdb.terrain import StoredTerrain

Result = TypeVar("Result")

DEFAULT_STORE = "orograph-store"

_LISTED = ("method", "area", "min_persistence", "min_area", "source")


def open_store(location: PathLike | None = None) -> Store:
    """Open a folder, which the first ingest creates, or a Neo4j server's `bolt://` URI.

    The default is `OROGRAPH_STORE`, or else `./orograph-store`. Neo4j's login comes from
    `NEO4J_USERNAME`, `NEO4J_PASSWORD` and `NEO4J_DATABASE`.
    """
    if location is None:
        location = os.environ.get("OROGRAPH_STORE") or DEFAULT_STORE
    return Store(open_backend(location))


class Store:
    """Terrains by name. Use it in a `with` block, or call `close`.

    `terrain` may be left out wherever the store holds only one.
    """

    def __init__(self, backend: Backend) -> None:
        self.location = backend.location
        self._opened: Backend | None = backend

    def __repr__(self) -> str:
        return f"<Store at {self.location}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the store's files or connections."""
        if self._opened is not None:
            self._opened.close()
            self._opened = None

    @property
    def _backend(self) -> Backend:
        if self._opened is None:
            raise StoreError(f"The store {self.location} is closed. Open it again.")
        return self._opened

    def ingest(
        self,
        source: Any,
        name: str | None = None,
        *,
        replace: bool = False,
        method: str | None = None,
        min_persistence: float = 0.0,
        cells: bool = False,
        min_area: float | None = None,
        holes: str | None = None,
        min_basin_area: float | None = None,
        min_dispersal_area: float | None = None,
        rasters: PathLike | None = None,
        overwrite: bool = False,
        progress: bool = False,
        **read_options: Any,
    ) -> str:
        """Extract a terrain's graph, check it, publish it, and return its name.

        `source` and `read_options` are those of `orograph.read`. The name defaults to the file's
        stem, or to "terrain" for data in memory. `rasters` is a folder for the drainage rasters,
        and `overwrite` lets them replace files. `progress` draws bars on a terminal.
        """
        from orograph import pipeline
        from orograph.ingest import default_name
        from orograph.queries.runner import require_consistent

        if name is None:
            name = default_name(source) or "terrain"
        self._backend.check_free(name, replace)
        if rasters is not None:
            exports.check_rasters(rasters, overwrite)
        options = pipeline.Options(
            method, min_persistence, cells, min_area, holes, min_basin_area, min_dispersal_area
        )
        with progress_bars() if progress else nullcontext():
            tables, drainage = pipeline.extract(
                source, read_options, options, keep_drainage=rasters is not None
            )
            self._backend.put(name, tables, replace=replace, accept=require_consistent)
        if rasters is not None and drainage is not None:
            exports.write_rasters(drainage, rasters, overwrite=overwrite)
        return name

    def list(self) -> builtins.list[dict[str, Any]]:
        """For each terrain: its `name`, `method`, `area`, thresholds and `source`."""
        return [
            {"name": name} | {key: properties.get(key) for key in _LISTED}
            for name, properties in self._backend.describe().items()
        ]

    def drop(self, name: str) -> None:
        """Delete a terrain."""
        self._backend.drop(name)

    def check(self, terrain: str | None = None, *, geometry: bool = False) -> pa.Table:
        """Rows of `check`, `passed` and `violations`. `geometry` adds the tests of shapes."""
        from orograph.queries.runner import run_checks

        def check(stored: StoredTerrain) -> pa.Table:
            stored.verify()
            return run_checks(stored, geometry=geometry)

        return self._read(terrain, check)

    def query(
        self,
        name: str,
        terrain: str | None = None,
        parameters: Mapping[str, Any] | None = None,
        **more: Any,
    ) -> pa.Table:
        """Answer a named question. Give its parameters as keywords, or as a mapping."""
        from orograph.queries.catalogue import question
        from orograph.queries.runner import answer

        query, given = question(name), _merged(parameters, more)
        return self._read(terrain, lambda stored: answer(stored, query, given))

    def cypher(
        self,
        text: str,
        terrain: str | None = None,
        parameters: Mapping[str, Any] | None = None,
        **more: Any,
    ) -> pa.Table:
        """Run Cypher that only reads, with `$terrain` bound. Parameters are as for `query`."""
        given = _merged(parameters, more)
        rows = self._read(terrain, lambda stored: stored.cypher(text, given))
        self._backend.warn_if_mixed(text)
        return rows

    def compare(
        self,
        path: str | Path,
        terrain: str | None = None,
        *,
        interval: float,
        distance: float,
        include_edge: bool = False,
    ) -> pa.Table:
        """Score the points that a contour interval shows against a file of reference points."""
        from orograph.queries.comparison import compare

        options: dict[str, Any] = {"interval": interval, "distance": distance}
        return self._read(terrain, lambda t: compare(t, path, include_edge=include_edge, **options))

    def push(
        self,
        to: Store | PathLike,
        terrain: str | None = None,
        *,
        name: str | None = None,
        replace: bool = False,
        progress: bool = False,
    ) -> str:
        """Copy a terrain to another store, check it there, and return its name there."""
        from orograph.progress import stage
        from orograph.queries.runner import require_consistent

        terrain = self._name(terrain)
        name = terrain if name is None else name
        with (
            nullcontext(to) if isinstance(to, Store) else open_store(to) as target,
            progress_bars() if progress else nullcontext(),
        ):
            target._backend.check_free(name, replace)
            with stage("Reading the tables"):
                tables = self._read(terrain, lambda stored: stored.tables())
            target._backend.put(name, tables, replace=replace, accept=require_consistent)
        return name

    def export(self, path: PathLike, terrain: str | None = None, **options: Any) -> dict[str, int]:
        """Write a terrain in the format of the path's suffix, and count each kind's rows."""
        return self._read(terrain, lambda stored: exports.export(stored, path, **options))

    def plot(self, path: PathLike, terrain: str | None = None, **options: Any) -> Path:
        """Draw a terrain as PNG, SVG or PDF."""
        return self._read(terrain, lambda stored: exports.plot(stored, path, **options))

    def mesh(
        self, path: PathLike, terrain: str | None = None, *, spacing: float, **options: Any
    ) -> dict[str, Any]:
        """Write a mesh that follows the streams and divides, and return its summary."""
        return self._read(terrain, lambda t: exports.write_mesh(t, path, spacing, **options))

    def to_networkx(self, terrain: str | None = None, **options: Any) -> nx.MultiDiGraph:
        """A terrain's graph in memory."""
        return self._read(terrain, lambda stored: exports.to_networkx(stored, **options))

    @contextmanager
    def terrain(self, name: str | None = None) -> Iterator[StoredTerrain]:
        """One version of a terrain, for reading its `properties` and each `table` whole."""
        yield self._backend.open(self._name(name))

    def _name(self, given: str | None) -> str:
        if given is not None:
            return given
        names = builtins.list(self._backend.describe())
        if not names:
            raise StoreError(f"{self.location} holds no terrain. Ingest one, or give --store.")
        if len(names) > 1:
            raise StoreError(
                f"{self.location} holds {len(names)} terrains: {', '.join(map(repr, names))}. "
                "Choose one with --terrain."
            )
        return names[0]

    def _read(self, terrain: str | None, work: Callable[[StoredTerrain], Result]) -> Result:
        """Do `work` on one version of a terrain, and again if that is replaced meanwhile."""
        name = self._name(terrain)
        for _ in range(3):
            with suppress(TerrainChanged):
                return work(self._backend.open(name))
        return work(self._backend.open(name))


def _merged(parameters: Mapping[str, Any] | None, more: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(parameters, Mapping | None):
        raise QueryError(f"`parameters` must be a mapping of names to values, not {parameters!r}.")
    return {**(parameters or {}), **more}
