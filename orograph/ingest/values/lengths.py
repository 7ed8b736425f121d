"""Units of length as files spell them: UDUNITS expressions, EPSG names and plain words."""

import math
import re
import unicodedata
from functools import cache
from typing import NamedTuple

import pyproj.database

GRAVITY = 9.80665

METRES = {
    "m": 1.0,
    "ft": 0.3048,
    "us-ft": 1200 / 3937,
    "km": 1000.0,
    "dm": 0.1,
    "cm": 0.01,
    "mm": 0.001,
    "fathom": 1.8288,
}

# In free text the first of these that occurs counts: "feet m.s.l." is feet.
_SPELLINGS = {
    r"(us ?(survey )?|survey )(ft|foot|feet)|(ft|foot|feet) ?us|us ?sft|sft": METRES["us-ft"],
    r"ft|foot|feet|i(nt)?ft": 0.3048,
    r"km|kilo ?met(er|re)s?": 1000.0,
    r"dm|deci ?met(er|re)s?": 0.1,
    r"cm|centi ?met(er|re)s?": 0.01,
    r"mm|milli ?met(er|re)s?": 0.001,
    r"gpdm|de[ck]amet(er|re)s?": 10.0,
    r"fathoms?|fath|fm": 1.8288,
    r"yards?|yd": 0.9144,
    r"inch(es)?": 0.0254,
    r"m|met(er|re|ro)s?|metern|metri|masl|mamsl|mahd|maod|msnm|gpm": 1.0,
}

# Whole units only, since they are ordinary words too.
_SYMBOLS = {"in": 0.0254, "dam": 10.0, "hm": 100.0, "mi": 1609.344}

# Powers of length, time, mass, and anything else.
_LENGTH, _GEOPOTENTIAL = (1, 0, 0, 0), (2, -2, 0, 0)
_OTHERS = {
    r"s|sec|seconds?": (0, 1, 0, 0),
    r"kg": (0, 0, 1, 0),
    r"j|joules?": (2, -2, 1, 0),
    r"[hk]?pa|mbar|k|deg_?[cfk]|°[cf]?|celsius|deg(rees?)?|rad(ians?)?|%|percent|db|w"
    r"|h|hr|hours?|d|days?|a|yr|years?": (0, 0, 0, 1),
}
_MORE = r"[a-z]-[1-3]\b|\b(per|square|sq|cubic)\b|@|/ ?(month|week|decade|mile|min|hour|day|year)"
_FACTOR = re.compile(
    r"\s*(?P<divide>/|per\s)?[\s.*·]*?"
    r"(?:(?P<number>[0-9]*\.?[0-9]+(?:e[-+]?[0-9]+)?)|(?P<word>[a-z_°%]+))"
    r"(?:(?:\^|\*\*|(?<=[a-z]))\(?(?P<power>[-+]?[0-9])(?![0-9])\)?)?"
)


class Unit(NamedTuple):
    """`metres` is the height that one of the unit stands for, or NaN if it measures no height."""

    name: str
    metres: float
    is_geopotential: bool = False


def parse_unit(text: str | None) -> Unit | None:
    """The unit that `text` gives, or None if it names none that is known.

    >>> [parse_unit(text).metres for text in ("0.1 m", "Feet above NAVD88", "m s-1")]
    [0.1, 0.3048, nan]
    """
    written = (text or "").strip()
    plain = unicodedata.normalize("NFKC", written).lower().replace("\u2212", "-").strip("[] \0")
    if unit := _expression(plain, written):
        return unit
    if plain in _registered():
        return unit_of(_registered()[plain], written)
    bare = unicodedata.normalize("NFKD", plain).encode("ascii", "ignore").decode()
    for pattern, metres in _SPELLINGS.items():
        if re.search(rf"\b({pattern})\b", " ".join(re.findall("[a-z]+", bare))):
            # A power, a rate or a shifted origin is no plain length, whatever else is said.
            is_more = re.search(rf"\b({pattern})(\^|\*\*|-?[0-9]\b)|{_MORE}", bare)
            return Unit(written, math.nan) if is_more else unit_of(metres, written)
    return None


def length_in(text: str | None) -> Unit | None:
    """The unit that `text` gives, if it is one of length."""
    unit = parse_unit(text)
    return unit if unit and unit.metres > 0 and not unit.is_geopotential else None


def unit_of(metres: float, name: str) -> Unit:
    """The unit of this size, under its short name if it has one."""
    known = (Unit(key, size) for key, size in METRES.items() if abs(metres / size - 1) < 1e-7)
    return next(known, Unit(name, metres))


def are_alike(one: Unit, other: Unit) -> bool:
    """Whether two units differ no more than the feet of different countries do."""
    return abs(one.metres / other.metres - 1) < 1e-4


@cache
def _registered() -> dict[str, float]:
    """EPSG's units of length, by name and by code, as in epsg:9003."""
    units = pyproj.database.get_units_map("EPSG", "linear").values()
    return {key: u.conv_factor for u in units for key in (u.name.lower(), f"epsg:{u.code}")}


def _expression(text: str, written: str) -> Unit | None:
    """A product of powers of known units and numbers, such as "m**2 s**-2" or "100 ft"."""
    size, position = 1.0, 0
    powers: tuple[int, ...] = (0, 0, 0, 0)
    while position < len(text):
        factor = _FACTOR.match(text, position)
        base = factor and (
            (float(factor["number"]), (0, 0, 0, 0)) if factor["number"] else _base(factor["word"])
        )
        if not factor or not base or not base[0]:
            return None
        power = int(factor["power"] or 1) * (-1 if factor["divide"] else 1)
        # In "m a.s." or "m s.d." the letters are initials, not years, seconds and days.
        if factor["word"] and position and power == 1 and base[1] != _LENGTH:
            return None
        size *= math.prod([base[0] if power > 0 else 1 / base[0]] * abs(power))
        powers = tuple(a + power * b for a, b in zip(powers, base[1], strict=True))
        position = factor.end()
    if not any(powers) or not 0 < size < math.inf:
        return None
    if powers == _GEOPOTENTIAL:
        return Unit(written, size / GRAVITY, is_geopotential=True)
    return unit_of(size, written) if powers == _LENGTH else Unit(written, math.nan)


def _base(word: str) -> tuple[float, tuple[int, ...]] | None:
    if word in _SYMBOLS:
        return _SYMBOLS[word], _LENGTH
    for pattern, metres in _SPELLINGS.items():
        if re.fullmatch(pattern, word.replace("_", " ")):
            return metres, _LENGTH
    return next(((1.0, powers) for p, powers in _OTHERS.items() if re.fullmatch(p, word)), None)
