"""The one place that decides what a file's values are: in which unit, and up or down.

Readers only record what a file claims, in its `Frame`. The strongest claim wins, in the order of
`Evidence`, and a note says so if a weaker one differs.
"""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj

from orograph.errors import InputError, argument
from orograph.ingest.values.lengths import GRAVITY, METRES, Unit, are_alike, parse_unit, unit_of
from orograph.ingest.values.names import words_of
from orograph.ingest.values.options import Options
from orograph.ingest.values.units import (
    METRES_ASSUMED,
    Claim,
    Evidence,
    Frame,
    Member,
    vertical_axis,
)
from orograph.surface.ground import Floats, horizontal_crs, is_angular

_NO_UNIT = ("unknown", "unspecified", "undefined", "none", "1", "-", "n/a")
_DEPTH_WORDS = {"depth", "depths", "sounding", "soundings", "tiefe", "profondeur", "below"}
_HEIGHT_WORDS = {"elev", "elevation", "height", "heights", "altitude", "hohe", "hoehe", "above"}


class Conversion(NamedTuple):
    """A file's values, times `factor`, are heights in metres. `unit` names their own unit."""

    unit: str
    factor: float
    is_stated: bool = True


def decide(frame: Frame, options: Options, sample: Callable[[], Floats]) -> Conversion:
    """How a file's values become heights. What is assumed or overruled is noted in `frame`.

    `sample` gives values from all over the file, so that no window changes the answer. It is
    called only if their signs matter.
    """
    if frame.is_converted or options.is_plain:
        return as_given(options)
    units, directions = claims_of(frame, options)
    unit = _stated_unit(units, frame)
    sign = -1.0 if _is_down(directions, frame, sample) else 1.0
    if sign < 0:
        frame.notes.append("The values are depths, and were negated to give heights.")
    used = unit or _assumed_unit(frame, options.crs or frame.crs)
    return Conversion(used.name, sign * used.metres, unit is not None)


def as_given(options: Options) -> Conversion:
    """The conversion of values that are heights in metres unless the user says otherwise."""
    unit = options.z_unit or "m"
    return Conversion(unit, METRES[unit] * (-1 if options.z_direction == "down" else 1))


def claims_of(frame: Frame, options: Options) -> tuple[list[Claim], list[Claim]]:
    """All that is claimed of the unit, and of the direction, strongest first."""
    units, directions = list(frame.units), list(frame.directions)
    if options.z_unit:
        units.append(Claim(Evidence.USER, "the unit that was given", options.z_unit))
    if options.z_direction:
        directions.append(Claim(Evidence.USER, "the direction that was given", options.z_direction))
    for evidence, witness, crs in (
        (Evidence.GIVEN_CRS, "the CRS that was given", options.crs),
        (Evidence.CRS, "the file's vertical CRS", frame.crs),
    ):
        if axis := vertical_axis(crs):
            unit = unit_of(axis.unit_conversion_factor, f"{axis.unit_conversion_factor!r} m")
            units.append(Claim(evidence, witness, unit.name))
            directions.append(Claim(evidence, witness, axis.direction))
    for label in frame.labels:
        words = set(words_of(label))
        is_down, is_up = bool(words & _DEPTH_WORDS), bool(words & _HEIGHT_WORDS)
        if is_down != is_up:
            way = "down" if is_down else "up"
            directions.append(Claim(Evidence.NAME, f"the name {label[:60]!r}", way))
            break
    units.sort(key=lambda claim: claim.evidence)
    directions.sort(key=lambda claim: claim.evidence)
    return units, directions


def inherit(mosaic: Frame, members: Sequence[Member], options: Options) -> None:
    """Give a VRT what its tiles claim, which GDAL seldom copies. They must agree."""
    tiles = [member.frame for member in members]
    # A unit that GDAL copied from a tile counts for what it did there.
    copied = {(Evidence.ATTRIBUTE, member.reported_unit) for member in members}
    mosaic.units = [claim for claim in mosaic.units if (claim.evidence, claim.value) not in copied]
    claims = [claims_of(tile, options) for tile in tiles]
    own = claims_of(mosaic, options)
    kinds: dict[tuple[str, bool], str] = {}
    for tile, (units, directions) in zip(tiles, claims, strict=True):
        unit = next(filter(None, (parse_unit(claim.value) for claim in (*units, *own[0]))), None)
        ways = [claim.value for claim in (*directions, *own[1])]
        size = (unit or _assumed_unit(Frame(""), mosaic.crs)).metres
        kinds[f"{size:.4g}", ways[:1] == ["down"]] = Path(tile.name).name
    if len(kinds) > 1:
        first, second, *_ = kinds.values()
        raise InputError(
            f"{mosaic.name} joins {first} and {second}, whose heights differ in unit or direction. "
            "Name the tiles themselves, and each will be converted. If one is mislabelled, give "
            f"{argument('z_unit')} or {argument('z_direction')}."
        )
    # A vertical CRS that none of its tiles has was given to the VRT to correct them.
    axes = [str(vertical_axis(each.crs)) for each in tiles]
    if vertical_axis(mosaic.crs) and str(vertical_axis(mosaic.crs)) not in axes:
        return
    for tile in tiles:
        found = claims_of(tile, Options())
        for kept, more in zip((mosaic.units, mosaic.directions), found, strict=True):
            kept += [claim for claim in more if claim not in kept]


def compare_tiles(frames: Sequence[Frame], conversions: Sequence[Conversion]) -> None:
    """Note tiles whose heights may not meet, though each was converted by its own evidence."""
    tiles = list(zip(frames, conversions, strict=True))
    stated = {round(abs(c.factor), 4): (f, c) for f, c in tiles if c.is_stated}
    for frame, conversion in tiles:
        others = [tile for size, tile in stated.items() if size != round(abs(conversion.factor), 4)]
        if others and not conversion.is_stated:
            frame.notes.append(
                f"{frame.name} states no unit of heights and was read in {conversion.unit}, though "
                f"{others[0][0].name} is in {others[0][1].unit}. If that is wrong, give "
                f"{argument('z_unit')}."
            )
            break
    names = {conversion.factor < 0: frame.name for frame, conversion in tiles}
    if len(names) > 1:
        frames[0].notes.append(
            f"{names[True]} was read as depths, but {names[False]} as heights. If all the tiles "
            f"are alike, give {argument('z_direction')}."
        )
    datums = {datum: frame.name for frame in frames if (datum := _vertical_datum(frame.crs))}
    if len(datums) > 1:
        listed = " and ".join(f"{datum} ({name})" for datum, name in sorted(datums.items())[:2])
        frames[0].notes.append(
            f"The tiles' heights are on different datums, {listed}. They were not shifted, so "
            "there may be a step where they meet."
        )


def _vertical_datum(crs: Any) -> str | None:
    part = crs.sub_crs_list[-1] if crs is not None and crs.is_compound else None
    datum = part and (part.source_crs if part.is_bound else part).datum
    return str(datum.name) if datum and datum.name.lower() != "unknown" else None


def _stated_unit(claims: list[Claim], frame: Frame) -> Unit | None:
    parsed = [(claim, parse_unit(claim.value)) for claim in claims]
    known = [(claim, unit) for claim, unit in parsed if unit]
    if parsed and parsed[0][1] is None and claims[0].value.lower() not in _NO_UNIT:
        frame.notes.append(
            f"The values are in {claims[0].value[:40]!r}, which is no known unit of length. "
            f"Check that they are heights, and give {argument('z_unit')}."
        )
    if not known:
        return None
    winner, unit = known[0]
    if math.isnan(unit.metres):
        raise InputError(
            f"The values of {frame.name} are in {winner.value[:40]!r}, which is not a length, so "
            f"they are not heights. Choose others with {argument('band')}, or give "
            f"{argument('z_unit')} if the file is mislabelled."
        )
    if unit.is_geopotential:
        frame.notes.append(
            f"The values are geopotential, in {unit.name}, and were divided by standard gravity "
            f"({GRAVITY} m/s²) to give heights."
        )
    for claim, other in known[1:]:
        if not are_alike(unit, other):
            _overrule(frame, winner, f"in {unit.name}", claim, f"in {other.name}")
            break
    return unit


def _assumed_unit(frame: Frame, crs: pyproj.CRS | None) -> Unit:
    if crs is not None and crs.axis_info and not is_angular(crs):
        size = horizontal_crs(crs).axis_info[0].unit_conversion_factor
        if are_alike(unit := unit_of(size, "ft"), Unit("ft", 0.3048)):
            frame.notes.append(
                f"The heights have no stated unit, and were taken as feet ({unit.name}), like x "
                f"and y. Give {argument('z_unit', 'm')} if they are metres."
            )
            return unit
    frame.notes.append(METRES_ASSUMED)
    return Unit("m", 1.0)


def _is_down(claims: list[Claim], frame: Frame, sample: Callable[[], Floats]) -> bool:
    if not claims:
        if any("bathymetry" in words_of(label) for label in frame.labels) and _sign(sample) > 0:
            frame.notes.append(
                "The values are called bathymetry and are mostly positive, but were taken as "
                f"heights. Give {argument('z_direction', 'down')} if they are depths."
            )
        return False
    winner = claims[0]
    rival = next((claim for claim in claims if claim.value != winner.value), None)
    is_down = winner.value == "down"
    if winner.evidence == Evidence.NAME and (is_down or rival):
        # People call heights under water depths, and depths elevations. The signs tell.
        if _sign(sample) < 0:
            frame.notes.append(
                f"The values are depths by {(winner if is_down else rival or winner).witness}, but "
                "are mostly negative, and were taken as heights. Give "
                f"{argument('z_direction', 'down')} if they are depths."
            )
            return False
    elif is_down and winner.evidence > Evidence.FORMAT and _sign(sample) < 0:
        frame.notes.append(
            f"The values are mostly negative, as heights under water are, but {winner.witness} "
            f"says that they are depths, and was followed. Give {argument('z_direction', 'up')} "
            "if they are heights."
        )
    if rival:
        said = ("depths", "heights") if is_down else ("heights", "depths")
        _overrule(frame, winner, said[0], rival, said[1])
    return is_down


def _sign(sample: Callable[[], Floats]) -> int:
    values = sample()
    return int(np.sign(np.count_nonzero(values > 0) - np.count_nonzero(values < 0)))


def _overrule(frame: Frame, winner: Claim, said: str, loser: Claim, denied: str) -> None:
    frame.notes.append(
        f"The values are {said} by {winner.witness}, which was followed, but {denied} by "
        f"{loser.witness}."
    )
