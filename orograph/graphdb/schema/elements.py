"""The terms in which a graph is defined, and the JSON in which a terrain keeps its definition."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields
from functools import lru_cache
from typing import Any, Literal, get_args

from orograph.errors import StoreError

# An `instant` is a date and a time in UTC, and a `datetime` is one in no stated zone.
Type = Literal["integer", "float", "boolean", "text", "bytes", "date", "datetime", "instant"]
Geometry = Literal[
    "Point", "Point Z", "LineString", "LineString Z", "MultiLineString", "MultiPolygon"
]

# Names go into Cypher and into the names of files, and a stored schema may come from anywhere. Only
# the columns of a user's own label may have any name.
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


@dataclass(frozen=True)
class Property:
    """A column of a table, and a property in both databases. Any may be null."""

    name: str
    type: Type
    meaning: str

    @property
    def unit(self) -> str | None:
        """A meaning ends its first part with the unit."""
        found = re.search(r", (m[²³]?)(?:[;.]|$)", self.meaning)
        return found[1] if found else None


@dataclass(frozen=True)
class Node:
    """A label. Every node also has `terrain` and `id`."""

    name: str
    meaning: str
    properties: tuple[Property, ...]
    geometry: Geometry | None = None  # points are in `x`, `y` and `z`; other shapes in `wkb`
    lookup: bool = False  # it only serves queries, and is no landform
    ranked_by: str | None = None  # with this property, a map shows the label, the greatest first


@dataclass(frozen=True)
class Relationship:
    """A relationship type, from any of `sources` to any of `targets`."""

    name: str
    meaning: str
    sources: tuple[str, ...]
    targets: tuple[str, ...]
    properties: tuple[Property, ...] = ()
    geometry: Geometry | None = None
    lookup: bool = False


Kind = Node | Relationship


def axes_of(kind: Kind) -> str:
    """The properties that place a kind of points. Any other kind has none."""
    return {"Point": "xy", "Point Z": "xyz"}.get(kind.geometry or "", "")


def position(of: str) -> tuple[Property, ...]:
    """The `x`, `y` and `z` of a located element."""
    return (
        Property("x", "float", f"Easting or longitude of {of}, in the terrain's CRS"),
        Property("y", "float", f"Northing or latitude of {of}"),
        Property("z", "float", f"Height of {of}, m"),
    )


class UnknownTerm(Exception):
    """What was stored is whole, and has a key or a value that only a later release knows."""


class Schema(Mapping[str, Kind]):
    """The labels and then the relationship types of one graph, by name."""

    def __init__(self, *kinds: Kind) -> None:
        self.nodes = tuple(kind for kind in kinds if isinstance(kind, Node))
        self.relationships = tuple(kind for kind in kinds if isinstance(kind, Relationship))
        self._kinds: dict[str, Kind] = {}
        for kind in sorted(kinds, key=lambda kind: isinstance(kind, Relationship)):
            ends = () if isinstance(kind, Node) else (*kind.sources, *kind.targets)
            if not NAME.fullmatch(kind.name) or kind.name in self._kinds:
                raise ValueError(f"{kind.name!r} is declared twice, or has a name that is no word.")
            if not all(isinstance(self._kinds.get(end), Node) for end in ends):
                raise ValueError(f"{kind.name} joins a label that is not declared.")
            self._kinds[kind.name] = kind

    def __getitem__(self, name: str) -> Kind:
        return self._kinds[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._kinds)

    def __len__(self) -> int:
        return len(self._kinds)

    def require(self, name: str) -> Kind:
        """The kind that a user named."""
        if name not in self:
            raise StoreError(f"The graph has no {name!r}. Its kinds are {', '.join(self)}.")
        return self[name]

    def to_json(self) -> str:
        return json.dumps([asdict(kind) for kind in self.values()])


@lru_cache(maxsize=16)
def schema_from_json(text: str) -> Schema:
    """Raises `UnknownTerm` if it is newer, and `ValueError` or `TypeError` if it is damaged."""
    stored = json.loads(text)
    schema = Schema(*(from_stored(Relationship if "sources" in k else Node, k) for k in stored))
    if not all(NAME.fullmatch(item.name) for kind in schema.values() for item in kind.properties):
        raise ValueError("A property has a name that is no word.")
    if not isinstance(schema.get("Terrain"), Node):
        raise ValueError("The schema has no Terrain.")
    return schema


def from_stored(made: Any, stored: dict[str, Any]) -> Any:
    """A dataclass from its JSON. A missing key means damage, which counts before an unknown one."""
    known = {field.name for field in fields(made)}
    given = {key: _value(key, stored[key]) for key in known.intersection(stored)}
    whole = made(**given)
    if unknown := sorted(stored.keys() - known):
        raise UnknownTerm(unknown[0])
    return whole


def _value(key: str, value: Any) -> Any:
    if key in ("type", "geometry") and value not in (*get_args(Type), *get_args(Geometry), None):
        raise UnknownTerm(value)
    if key == "properties":
        return tuple(from_stored(Property, each) for each in value)
    return tuple(value) if isinstance(value, list) else value
