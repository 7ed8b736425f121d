"""The tables of a network, as GeoPandas and Arrow receive them."""

import geopandas
import numpy as np
import pyarrow as pa
import pytest
import shapely
from affine import Affine

import orograph
from orograph.graphdb import schema
from orograph.graphdb.tables import arrow_schema
from support.grids import smooth_heights

KINDS = {
    "peaks": "Peak",
    "pits": "Pit",
    "saddles": "Saddle",
    "confluences": "Confluence",
    "junctions": "Junction",
    "bifurcations": "Bifurcation",
    "thalwegs": "THALWEG",
    "ridges": "RIDGE",
    "hills": "Hill",
    "dales": "Dale",
    "cells": "Cell",
}


@pytest.mark.parametrize("method", ["triangulated", "bilinear"])
@pytest.mark.parametrize("crs", ["EPSG:32617", None])
def test_every_table_is_a_geodataframe_with_the_graphs_columns(method, crs):
    grid = orograph.Grid(smooth_heights(0, 30), Affine(10, 0, 5e5, 0, -10, 4e6), crs)
    network = orograph.surface_network(grid, method)
    for name, kind in KINDS.items():
        part = getattr(network, name)
        frame = geopandas.GeoDataFrame.from_arrow(part)
        assert frame.crs == crs
        assert len(frame) == len(part)
        assert list(frame.geometry) == list(part.geometry)
        stored, given = arrow_schema(schema.KINDS[kind]), pa.table(part).schema
        for field in stored:
            assert (
                field.name.startswith(("crest_", "beyond_"))
                or given.field(field.name).type == field.type
            )


def test_what_is_absent_is_null():
    network = orograph.surface_network(orograph.Grid(smooth_heights(0, 30)))
    peaks, pits = pa.table(network.peaks), pa.table(network.pits)
    assert peaks["key_col"].null_count == peaks["isolation"].null_count == 1
    assert pits["wkb"].null_count == pits["depth"].null_count == 1
    places = shapely.get_coordinates(network.peaks.geometry, include_z=True)
    assert (places == np.column_stack([peaks[axis] for axis in "xyz"])).all()
