"""A stored terrain as layers, one for each label and relationship type of the schema."""

from collections.abc import Iterable

from orograph.errors import InputError
from orograph.export.layer import Layer, parse_wkb, points
from orograph.graphdb import schema
from orograph.graphdb.schema.elements import Node, Relationship
from orograph.graphdb.terrain import StoredTerrain

Kind = Node | Relationship


def chosen_kinds(names: str | Iterable[str] | None, with_ends: bool = False) -> list[Kind]:
    """The kinds of these names, or all that describe landforms. Labels come first.

    `with_ends` adds the labels that the named relationship types join.
    """
    every: list[Kind] = [*schema.NODES, *schema.RELATIONSHIPS]
    kinds = [kind for kind in every if not kind.lookup and kind.name != "Terrain"]
    if names is None:
        return kinds
    wanted = choose(names, [kind.name for kind in kinds], "kind")
    for kind in kinds:
        if with_ends and isinstance(kind, Relationship) and kind.name in wanted:
            wanted += [*kind.sources, *kind.targets]
    return [kind for kind in kinds if kind.name in wanted]


def choose(names: str | Iterable[str], known: list[str], what: str) -> list[str]:
    """Match names, which may be joined by commas, against `known`, whatever their case."""
    given = ",".join([names] if isinstance(names, str) else names).split(",")
    spelling = {name.casefold(): name for name in known}
    for name in given:
        if name.strip().casefold() not in spelling:
            raise InputError(f"There is no {what} {name!r}. Choose from {', '.join(known)}.")
    return list(dict.fromkeys(spelling[name.strip().casefold()] for name in given))


def stored_layer(terrain: StoredTerrain, kind: Kind) -> Layer:
    """The rows of one kind with their shapes. Points keep their `x`, `y` and `z` as columns."""
    table = terrain.table(kind.name)
    shapes = None
    if "wkb" in table.column_names:
        table, shapes = table.drop_columns("wkb"), parse_wkb(table["wkb"])
    elif kind.geometry is not None:
        shapes = points(table["x"], table["y"], table["z"])
    return Layer(kind.name, table, shapes, kind.meaning, kind.geometry)
