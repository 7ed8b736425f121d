"""Nodes of one label that a question asks for a few at a time."""

from collections.abc import Iterable
from typing import Any

from orograph.graphdb.terrain import StoredTerrain

_KEPT, _LARGEST_PAGE = 16_384, 1024


class NodeCache:
    """A query costs as much as many rows, so the more are made, the more neighbours each reads."""

    def __init__(self, terrain: StoredTerrain, label: str, cypher: str) -> None:
        """`cypher` gives the nodes of `$ids`, each with its `id`."""
        self._terrain, self._cypher = terrain, cypher
        self._span = terrain.id_ranges.get(label, range(0))
        self._rows: dict[int, dict[str, Any]] = {}
        self._queries = 0

    def __call__(self, ids: Iterable[int]) -> list[dict[str, Any]]:
        """The row of each id. One query reads all that are new."""
        ids = list(ids)
        if new := set(ids).difference(self._rows):
            if len(self._rows) > _KEPT:
                self._rows = {each: self._rows[each] for each in ids if each in self._rows}
            size = max(min(1 << max(self._queries - 3, 0), _LARGEST_PAGE, _KEPT // len(new)), 1)
            starts = {(each - self._span.start) // size * size for each in new}
            wanted = {each for start in starts for each in self._span[start : start + size]}
            given = {"ids": sorted(wanted.difference(self._rows))}
            found = self._terrain.cypher(self._cypher, given).to_pylist()
            self._rows |= {row["id"]: row for row in found}
            self._queries += 1
        return [self._rows[each] for each in ids]
