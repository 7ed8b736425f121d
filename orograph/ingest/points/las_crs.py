"""The CRS of a LAS file, and what it claims of heights, from its WKT or its GeoTIFF keys.

If it has both, the WKT counts when the header's WKT bit is set or the point format is 6 or above.
The other gives the unit only if the first has none and they agree on the map projection.
"""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any

import pyproj

from orograph.errors import argument
from orograph.ingest.values import geokeys
from orograph.ingest.values.units import (
    Claim,
    Evidence,
    Frame,
    parse_crs,
    same_plane,
    vertical_axis,
)
from orograph.surface.ground import horizontal_crs

_WKT = 2112


def frame_of_header(header: Any, name: str) -> Frame:
    """A file should have WKT or keys. If it has both, the header's WKT bit says which counts.

    Point formats from 6 on allow only WKT.
    """
    records = tuple(
        (record.record_id, bytes(record.record_data_bytes()))
        for owner in ("liblas", "LASF_Projection")
        for record in (*header.vlrs, *(header.evlrs or ()))
        if record.user_id == owner
    )
    said = _frame_of(records, header.global_encoding.wkt or header.point_format.id >= 6)
    return replace(
        said,
        name=name,
        units=[*said.units],
        directions=[*said.directions],
        labels=[],
        notes=[*said.notes],
    )


@lru_cache(16)  # a survey's thousands of files say the same
def _frame_of(numbered: tuple[tuple[int, bytes], ...], prefers_wkt: bool) -> Frame:
    frame, records = Frame(""), dict(numbered)
    wkt = records.get(_WKT, b"").split(b"\0")[0].decode(errors="replace").strip()
    directory = records.get(geokeys.DIRECTORY, b"")
    of_wkt, of_keys = parse_crs(wkt), geokeys.crs_of_keys(records)
    if of_wkt and of_keys and of_keys.is_engineering:
        of_keys = None  # they give a unit, but no place
    keys_count = not (of_wkt and prefers_wkt)
    frame.crs = (of_keys or of_wkt) if keys_count else of_wkt
    if frame.crs is None and (wkt or geokeys.has_keys(directory)):
        frame.notes.append(
            f"The file states a CRS that cannot be understood. Give it with {argument('crs')}."
        )
    # A record that is wrong about the place was left by some earlier step, and says nothing.
    agree = True
    if of_wkt and of_keys and not (agree := _are_one_map(of_wkt, of_keys)):
        frame.notes.append(
            f"The file's WKT says {of_wkt.name}, and its GeoTIFF keys say {of_keys.name}. The "
            f"{'keys were' if keys_count else 'WKT was'} followed, as its header directs."
        )
    if keys_count or agree:
        geokeys.note_vertical_keys(directory, frame, None if keys_count else Evidence.SPARE_CRS)
    if not keys_count or agree:
        claim = Claim(Evidence.SPARE_CRS if keys_count else Evidence.CRS, "the WKT", "")
        if axis := vertical_axis(of_wkt):
            frame.units.append(claim._replace(value=f"{axis.unit_conversion_factor!r} m"))
            frame.directions.append(claim._replace(value=axis.direction))
        elif unit := re.search(r'VERT_?CS\[.*?UNIT\["[^"]*",\s*([0-9.]+)', wkt, re.DOTALL):
            # Some writers put the vertical CRS inside the projection, where PROJ overlooks it.
            frame.units.append(claim._replace(value=f"{unit[1]} m"))
    return frame


def _are_one_map(one: pyproj.CRS, other: pyproj.CRS) -> bool:
    """Whether two CRSs agree but for the names of their datums, which keys cannot always give."""
    first, second = horizontal_crs(one), horizontal_crs(other)
    projections = first.coordinate_operation, second.coordinate_operation
    return same_plane(one, other) or (
        first.is_projected
        and projections[0] == projections[1]
        and first.axis_info[0].unit_name == second.axis_info[0].unit_name
    )
