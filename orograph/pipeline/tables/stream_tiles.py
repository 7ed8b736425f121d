"""The `StreamTile` table, gathered from the tiles of a grid in bands of whole rows."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from orograph.extract.drainage.flow.areas import AREA
from orograph.extract.drainage.routing import BELOW_EDGE, Routing
from orograph.extract.drainage.streams.inflow import BELOW_INFLOW
from orograph.extract.drainage.streams.reaches import STREAMS, Streams
from orograph.extract.kernels import Bytes
from orograph.extract.seams.gathering import Parts, parts_of
from orograph.graphdb.lookups.stream_tiles import STREAM_CELL, TILE_SIZE, pack_flags, pack_streams
from orograph.surface.tiles import Tile, Tiling

_TITLE, _SHARE = "Indexing streams", "share of stream tiles"
_BAND_CELLS = 1 << 24


class _Share(NamedTuple):
    """A tile's own cells, small enough to be read again for each band that meets them."""

    streams: NDArray[np.void]
    flags: dict[str, Bytes]  # eight columns to a byte


def stream_tiles(routing: Routing, first_reach: int) -> Parts:
    """The packed columns, for a graph whose reaches have the ids from `first_reach`."""
    tiling = routing.tiling
    rows, columns = tiling.frame.shape
    tiling.map(_TITLE, _keep_share, routing=routing, first_reach=first_reach)
    height = TILE_SIZE * max(1, _BAND_CELLS // (TILE_SIZE * columns))
    bands = (range(top, min(top + height, rows)) for top in range(0, rows, height))
    kept = tiling.run(_TITLE, [partial(_pack_band, tiling, band) for band in bands])
    tiling.discard(_SHARE)
    return parts_of(tiling, kept)


def _keep_share(tiling: Tiling, tile: Tile, routing: Routing, first_reach: int) -> None:
    has_data = routing.land.cells_in(tiling, tile).has_data
    flags = {
        "voids": ~has_data,
        "below_edge": tiling.get(tile, BELOW_EDGE),
        "below_inflow": tiling.get(tile, BELOW_INFLOW),
    }
    streams: Streams = tiling.fetch(tile, STREAMS)
    cells = streams.pieces.points
    records = np.empty(len(cells), STREAM_CELL)
    records["row"], records["column"] = tile.rows_and_columns(cells)
    records["reach"] = streams.places.reach.repeat(np.diff(streams.pieces.offsets))
    records["reach"] += first_reach
    records["area"] = tiling.get(tile, AREA)[cells] * routing.units.area
    records["touches_edge"] = flags["below_edge"][cells]
    packed = {name: np.packbits(tile.core(values), axis=1) for name, values in flags.items()}
    tiling.keep(tile, _SHARE, _Share(records[has_data[cells]], packed))


def _pack_band(tiling: Tiling, band: range) -> str:
    shape = len(band), tiling.frame.shape[1]
    flags: dict[str, NDArray[np.bool_]] = {}
    streams = []
    for tile in tiling:
        top, bottom = max(band.start, tile.rows.start), min(band.stop, tile.rows.stop)
        if top >= bottom:
            continue
        share: _Share = tiling.fetch(tile, _SHARE)
        streams.append(
            share.streams[(share.streams["row"] >= top) & (share.streams["row"] < bottom)]
        )
        place = (
            slice(top - band.start, bottom - band.start),
            slice(tile.columns.start, tile.columns.stop),
        )
        for name, packed in share.flags.items():
            bits = packed[top - tile.rows.start : bottom - tile.rows.start]
            whole = flags.setdefault(name, np.empty(shape, np.bool_))
            whole[place] = np.unpackbits(bits, axis=1, count=len(tile.columns))
    columns = {name: pack_flags(values) for name, values in flags.items()}
    columns["streams"] = pack_streams(np.concatenate(streams), band, shape[1])
    record = f"stream tiles from row {band.start}"
    tiling.keep(tiling.tile(0), record, pa.table(columns))
    return record
