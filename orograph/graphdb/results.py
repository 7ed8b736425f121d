"""Answers take the same shape whichever database gave them."""

import json
from collections.abc import Sequence
from typing import Any

import pyarrow as pa


def column_of(name: str, values: Sequence[Any]) -> pa.Array:
    """Python values as a column. Those that share no type become JSON text."""
    if name == "wkb" and all(value is None for value in values):
        return pa.nulls(len(values), pa.binary())  # so that an empty answer is still a layer
    try:
        return pa.array(values)
    except (pa.ArrowException, TypeError, OverflowError):
        return pa.array([None if value is None else _as_text(value) for value in values])


def _as_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return json.dumps(value, default=lambda odd: odd.hex() if isinstance(odd, bytes) else str(odd))


def graph_element(key: str, kind: str, properties: dict[str, Any]) -> dict[str, Any]:
    """A node (with the key `label`) or a relationship (`type`) as a map, without its nulls."""
    present = sorted(name for name, value in properties.items() if value is not None)
    return {key: kind} | {name: properties[name] for name in present}
