"""The whole graph does not depend on the tiles, table by table."""

from functools import partial

import numpy as np
import pyarrow as pa
import pytest
import shapely
from affine import Affine
from scipy import ndimage

import orograph
from benchmarks.hard_cases import HARD_CASES
from orograph import pipeline
from orograph.graphdb.schema import KINDS
from orograph.graphdb.tables import arrow_schema
from orograph.surface.tiles import Tiling
from support.tilings import Pickled, shuffled

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")


def assert_same_graph(source, block, tile_size, runner=shuffled, **options):
    one, many = (
        pipeline.extract(source, partial(Tiling, block=block, **how), **options).packed()
        for how in ({}, {"tile_size": tile_size, "scratch": Pickled(), "runner": runner})
    )
    assert one.terrain_row() == many.terrain_row()
    for kind in KINDS:
        ours, theirs = (
            pa.Table.from_batches(each.batches(kind), arrow_schema(KINDS[kind]))
            for each in (one, many)
        )
        for name, field in zip(ours.column_names, ours.schema, strict=True):
            if field.type == pa.float64() and name not in "xyz":
                np.testing.assert_allclose(
                    ours[name], theirs[name], rtol=1e-9, err_msg=f"{kind}.{name}"
                )
            else:
                assert ours[name].equals(theirs[name]), f"{kind}.{name}"
    assert list(one.chunks()) == list(many.chunks())


def random_case(seed):
    """A grid with ties, flats and voids, and options that bring in the sea, channels and sinks."""
    chance = np.random.default_rng(seed)
    shape = tuple(chance.integers(3, 22, 2))
    z = ndimage.gaussian_filter(chance.normal(size=shape), chance.choice([0, 1, 2]))
    z = np.round((z - z.min()) / z.std() * chance.choice([1, 3, 1000]))
    z[chance.random(shape) < chance.choice([0, 0.04, 0.2])] = np.nan
    z[0, 0] = np.nanmax(z, initial=0) + 1
    in_degrees = Affine(0.01, 0, 10, 0, -0.01, 60), "EPSG:4326"
    grid = orograph.Grid(z, *in_degrees * (seed % 3 == 0))

    def places(*count):
        return np.stack(grid.centres(*(chance.random(count) * (side - 1) for side in shape)), -1)

    options = {
        "min_persistence": float(chance.choice([0, 0, 0.3, 1]) * np.nanstd(z)),
        "min_area": float(chance.choice([1, 3, 10]) * grid.area / z.size),
    }
    rare = {
        "cells": True,
        "holes": "outlet",
        "min_basin_area": 2 * options["min_area"],
        "min_dispersal_area": options["min_area"],
        "sea_level": float(np.nanquantile(z, 0.25)),
        "channels": shapely.linestrings(places(3, 3)),
        "sinks": places(2),
        "clip": shapely.box(*grid.bounds) - shapely.Polygon(places(3)),
    }
    return grid, options | {name: value for name, value in rare.items() if chance.random() < 0.25}


@pytest.mark.parametrize("seed", range(10))
def test_random_grids(seed):
    grid, options = random_case(seed)
    block = 2 + seed % 5
    assert_same_graph(grid, block, block * (1 + seed // 5 % 2), **options)


@pytest.mark.parametrize("name", HARD_CASES)
@pytest.mark.slow
def test_hard_cases(name):
    assert_same_graph(HARD_CASES[name](8), 8, 8, min_area=4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lidar_dtm/slovenia_valley_1m.tif", "../truth/N53E009.hgt.zip"])
def test_real_grids(terrain_files, name):
    # On the lidar, a thalweg whose saddle one tile cancels leaves the data from another.
    assert_same_graph(terrain_files / name, 128, 256, runner=None, min_persistence=0.15)
