"""Columns of coordinates and measures, whose numbers may be written in any of people's ways."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from orograph.errors import warn
from orograph.ingest.text.numerals import both_readings
from orograph.ingest.values.names import words_of
from orograph.ingest.vectors.layers import Features
from orograph.surface.ground import Floats

_PART = r"([0-9]+(?:[.,][0-9]+)?)"
_MARKS = "[\\s\u00b0\u00ba\u02dad:'\u2032\u2019\"\u2033\u201d]"
_SIDE = "([NSEW]|north|south|east|west)?"
_DEGREES = re.compile(
    rf"(?i){_SIDE}\s*([-+\u2212])?{_PART}(?:{_MARKS}+{_PART}(?:{_MARKS}+{_PART})?)?{_MARKS}*{_SIDE}"
)

# USGS packs degrees, minutes and seconds into one number, and counts longitude to the west.
_PACKED = {"lat_va": 1, "long_va": -1}


def numbers_in(layer: Features, index: int) -> Floats:
    """A column of numbers or numerals as floats, with NaN for anything else.

    "3,084" can be read in two ways, so the decimal mark is taken from the numerals that cannot:
    those of the column, or else of the file.
    """
    point, comma = _readings(layer.attributes.column(index))
    is_doubtful = np.abs(point - comma) > 0
    if not is_doubtful.any():
        return np.fmin(point, comma)
    own, text = _votes(point, comma), layer.attributes.column(index)[is_doubtful.argmax()].as_py()
    points, commas = own if own.any() else _votes_of(layer)
    if points == commas:  # where commas part the columns, they are no decimal mark
        is_comma = "," in text and layer.separator not in (",", None)
    else:
        is_comma = commas > points
    values = np.where(is_doubtful, comma if is_comma else point, np.fmin(point, comma))
    is_plain = ("," in text) == is_comma and (points != commas or not is_comma)
    if own.all() or not (own.any() or is_plain):
        warn(
            f"In {layer.name}, {text!r} under {layer.attributes.column_names[index]!r} was read as "
            f"{values[is_doubtful.argmax()]:.10g}. If that is wrong, save the numbers with decimal "
            "points and no thousands separators."
        )
    return values


def may_be_thousands(layer: Features, index: int) -> bool:
    """Whether a column has only numerals such as 1.076, in a file that has decimal commas."""
    if _votes(*_readings(layer.attributes.column(index))).any():
        return False
    points, commas = _votes_of(layer)
    return bool(commas > points)


def angles_in(layer: Features, index: int) -> Floats:
    """A column of longitudes or latitudes, also with minutes, seconds and compass points."""
    name, column = layer.attributes.column_names[index], layer.attributes.column(index)
    point, comma = _readings(column)
    values = np.where(np.abs(comma) < np.abs(point), comma, np.where(np.isnan(point), comma, point))
    if name.lower() in _PACKED:
        size = np.abs(values)
        degrees = size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600
        return np.where(size > 360, _PACKED[name.lower()] * np.sign(values) * degrees, values)
    sides = {word[0] for word in words_of(name) if re.fullmatch(f"(?i){_SIDE}", word)}
    if sides in ({"w"}, {"s"}) and not (values < 0).any():
        values = -values
    for row in np.flatnonzero(np.isnan(values)):
        values[row] = degrees_in(str(column[row].as_py()))
    return values


def degrees_in(text: str) -> float | None:
    """The angle in a text such as 84.3 W or 36°34'48"N, if it is one."""
    if not (found := _DEGREES.fullmatch(text.strip())):
        return None
    before, sign, *parts, after = found.groups()
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if max(minutes, seconds) >= 60 or (before and after):
        return None
    is_negative = (before or after or "e")[0].lower() in "sw" or sign in ("-", "\u2212")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if is_negative else 1)


def typed(texts: pa.ChunkedArray, values: Floats | None = None) -> pa.ChunkedArray:
    """Text as numbers if each reads back as it was written, so that a code keeps its leading 0.

    A column that was read as `values` becomes those, if it holds nothing but plain numerals.
    """
    if texts.type != pa.string():
        return texts
    short = pc.replace_substring_regex(texts, r"\.0$", "")
    for kind in (pa.int64(), pa.float64()) if values is None else (pa.int64(),):
        with suppress(pa.ArrowInvalid):
            numbers = texts.cast(kind)
            is_same = pc.and_(pc.equal(numbers.cast(pa.string()), short), pc.is_finite(numbers))
            if pc.all(is_same).as_py():
                return numbers
    is_absent = texts.is_null().to_numpy(zero_copy_only=False)
    if values is None or is_absent.all():
        return texts
    is_plain = (np.array(_readings(texts)) == values).any(axis=0) | is_absent
    return pa.chunked_array([pa.array(values, mask=is_absent)]) if is_plain.all() else texts


def _readings(column: pa.ChunkedArray) -> tuple[Floats, Floats]:
    """The values with a decimal point, and with a decimal comma."""
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        values = np.array(column.cast(pa.float64(), safe=False), np.float64)
        return values, values
    try:
        texts = pc.fill_null(column.cast(pa.string()), "").combine_chunks()
    except pa.ArrowException:
        return np.full(len(column), np.nan), np.full(len(column), np.nan)
    # A spreadsheet's apostrophe marks a number as text.
    point, comma = both_readings(pc.utf8_ltrim(pc.utf8_trim_whitespace(texts), "'"))
    return (point, point) if pa.types.is_decimal(column.type) else (point, comma)


def _votes_of(layer: Features) -> Floats:
    return np.asarray(sum(_votes(*_readings(column)) for column in layer.attributes.columns))


def _votes(point: Floats, comma: Floats) -> Floats:
    """How many numerals need a decimal point, and how many a comma."""
    return np.array(
        [(np.isnan(b) & ~np.isnan(a)).sum() for a, b in ((point, comma), (comma, point))]
    )
