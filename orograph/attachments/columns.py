"""A user's columns as properties, under names and in types that both databases hold."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.types as types

from orograph.errors import warn
from orograph.export.writers.layer import floats, unused_name
from orograph.export.writers.text import as_text, is_bytes, is_number, is_text
from orograph.graphdb.schema.attached import RESERVED_PREFIX
from orograph.graphdb.schema.elements import Property, Type
from orograph.graphdb.tables import ARROW_TYPES
from orograph.queries.watersheds import clear_of

# On every label: ours, that which names the label in an answer, and those of the databases.
_TAKEN = ("id", "terrain", "wkb", "label", "point", "rowid", "*")
_TAKEN_PREFIXES = ("_", f"{RESERVED_PREFIX}_")

_NUMERAL = r"^-?(0|[1-9]\d*)([.,\s\xa0]\d{3})*([.,]\d+)?([eE][-+]?\d+)?$"


def own_columns(
    rows: pa.Table, added: Mapping[str, Any]
) -> tuple[list[Property], dict[str, pa.ChunkedArray]]:
    """The properties that hold the columns of `rows`, beside those `added`, and their values."""

    def is_taken(name: str) -> bool:
        return name in _TAKEN or name in added or name.startswith(_TAKEN_PREFIXES)

    repeated = [
        name
        for name, column in zip(rows.column_names, rows.columns, strict=True)
        if name in ("x", "y")
        and name in added
        and is_number(column.type)
        and np.array_equal(floats(column), added[name], equal_nan=True)
    ]
    properties, columns = [], {}
    for name, column in zip(
        clear_of(_distinct(rows), is_taken, repeated), rows.columns, strict=True
    ):
        kind, columns[name] = _typed(name, column)
        properties.append(Property(name, kind, "A column of the input"))
    return properties, columns


def _distinct(rows: pa.Table) -> list[str]:
    """Names that are not empty, and differ in more than their case."""
    names: list[str] = []
    for number, given in enumerate(rows.column_names, 1):
        name = re.sub("\0", "\ufffd", given) if given.strip() else f"column_{number}"
        if name.casefold() in map(str.casefold, names):
            name = unused_name(name, [*names, *rows.column_names])
        if name != given:
            warn(f"Column {number}, {given!r}, has no name of its own. It is now {name}.")
        names.append(name)
    return names


def _typed(name: str, column: pa.ChunkedArray) -> tuple[Type, pa.ChunkedArray]:
    if types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if is_text(column.type) and (example := _measure_in(column)):
        warn(
            f"The column {name!r} is kept as text, though it holds numbers such as {example}. To "
            "compare them in Cypher, write them as 1076.5 is, with no separators or final zeros."
        )
    if kind := _type_of(column.type):
        with suppress(pa.ArrowInvalid):  # an integer beyond 63 bits
            # Times are kept to the microsecond, and decimals to a double's digits.
            return kind, column.cast(ARROW_TYPES[kind], safe=kind == "integer")
    warn(f"The column {name!r} holds {column.type}, which is kept as text.")
    return "text", pa.chunked_array([as_text(column.combine_chunks()).cast(pa.string())])


def _measure_in(texts: pa.ChunkedArray) -> str | None:
    """If all are numerals, one that is more than digits. A code would have a leading zero."""
    if not pc.all(pc.match_substring_regex(texts, _NUMERAL)).as_py():
        return None
    marked = texts.filter(pc.match_substring_regex(texts, r"[^-\d]"))
    return next(iter(marked[:1].to_pylist()), None)


def _type_of(given: pa.DataType) -> Type | None:
    if types.is_timestamp(given):
        return "instant" if given.tz else "datetime"
    tests: dict[Type, bool] = {
        "integer": types.is_integer(given) or (types.is_decimal(given) and given.scale == 0),
        "float": types.is_floating(given) or types.is_decimal(given),
        "boolean": types.is_boolean(given),
        "text": is_text(given) or types.is_null(given),
        "bytes": is_bytes(given) or types.is_fixed_size_binary(given),
        "date": types.is_date(given),
    }
    return next((kind for kind, holds in tests.items() if holds), None)
