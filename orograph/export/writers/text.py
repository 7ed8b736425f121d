"""Tables as CSV and JSON, built a column at a time."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

_TEXT = pa.large_string()
_BATCH_ROWS = 50_000

# What a spreadsheet takes for the start of a formula, in ASCII and in full-width forms.
_FORMULA = "^([\t\r\n]|\\s*[=+\\-@\uff1d\uff0b\uff0d\uff20])"
# A plus before a whole number is more likely a telephone's.
_NUMERAL = r"^(-[0-9]+|[-+][0-9]*([.,][0-9]+)+|[-+][0-9]+\.)([eE][-+]?[0-9]+)?\z"


def csv_text(table: pa.Table) -> str:
    """Rows as CSV, with a header. Bytes are hex, and lists and maps are JSON.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers never do,
    even if they are held as text.
    """
    lines = [",".join(_csv_cells(pa.array(table.column_names, _TEXT)).to_pylist())]
    for batch in batches(table):
        rows = join(*map(_csv_cells, batch.columns), separator=",")
        # Readers skip an empty line, so a row of one null needs its quotes.
        lines += [row or '""' for row in rows.to_pylist()]
    return "\n".join(lines) + "\n"


def json_text(table: pa.Table) -> str:
    """Rows as a JSON list of objects. Bytes are hex, and NaN and infinity are null."""
    rows = [row for batch in batches(table) for row in json_objects(batch).to_pylist()]
    return "[\n  " + ",\n  ".join(rows) + "\n]\n" if rows else "[]\n"


def json_objects(rows: pa.RecordBatch) -> pa.Array:
    """The text of a JSON object for each row."""
    if rows.num_columns == 0:
        return pa.repeat(pa.scalar("{}", _TEXT), rows.num_rows)
    members = (
        join(f"{to_json(name)}: ", _json_values(column).fill_null("null"))
        for name, column in zip(rows.schema.names, rows.columns, strict=True)
    )
    return join("{", join(*members, separator=", "), "}")


def to_json(value: Any) -> str:
    """One value as strict JSON."""
    return json.dumps(_plain(value), ensure_ascii=False, default=str)


def as_text(column: pa.Array) -> pa.Array:
    """Each value as text that gives it back exactly. Nulls stay null."""
    if pa.types.is_floating(column.type):
        # Readers that infer types would take "3" for an integer.
        return pc.replace_substring_regex(column.cast(_TEXT), r"^(-?\d+)$", r"\1.0")
    if is_number(column.type) or is_text(column.type):
        return column.cast(_TEXT)
    nested = pa.types.is_nested(column.type)
    values = map(_plain, column.to_pylist())
    return pa.array([v if v is None else to_json(v) if nested else str(v) for v in values], _TEXT)


def join(*pieces: pa.Array | str, separator: str = "") -> pa.Array:
    """Join columns of text and constants, row by row. A null piece makes its row null."""
    texts = [pa.scalar(p, _TEXT) if isinstance(p, str) else p for p in (*pieces, separator)]
    return pc.binary_join_element_wise(*texts)


def batches(table: pa.Table) -> Iterator[pa.RecordBatch]:
    """Runs of rows, none empty, whose text fits in memory with ease."""
    return (batch for batch in table.to_batches(_BATCH_ROWS) if batch.num_rows)


def is_number(kind: pa.DataType) -> bool:
    """Whether values are integers, floats or booleans, which need no quoting or escaping."""
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or kind == pa.bool_())


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), _TEXT)


def is_bytes(kind: pa.DataType) -> bool:
    return kind in (pa.binary(), pa.large_binary())


def _csv_cells(column: pa.Array) -> pa.Array:
    cells = as_text(column).fill_null("")
    if is_number(column.type) or pa.types.is_decimal(column.type):
        return cells
    is_formula = pc.and_not(
        *(pc.match_substring_regex(cells, each) for each in (_FORMULA, _NUMERAL))
    )
    cells = pc.if_else(is_formula, join("'", cells), cells)
    quoted = join('"', pc.replace_substring(cells, '"', '""'), '"')
    return pc.if_else(pc.match_substring_regex(cells, '[",;\t\r\n]'), quoted, cells)


def _json_values(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type):
        return as_text(pc.if_else(pc.is_finite(column), column, None))
    if is_number(column.type) or pa.types.is_decimal(column.type):
        return as_text(column)
    return pa.array(list(map(to_json, column.to_pylist())), _TEXT)


def _plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
