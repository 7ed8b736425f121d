"""What must hold of any surface network, tested in plain Python and Shapely."""

from collections import Counter, defaultdict

import numpy as np
import pytest
import shapely


def assert_consistent(network, surface=None, cells=True):
    """Hold a network to the rules of the stored checks, and its geometry to its topology."""
    peaks, pits, saddles = network.peaks, network.pits, network.saddles
    halves = [np.count_nonzero(roles_of(part)) / 2 for part in (peaks, pits, saddles)]
    whole = len(peaks) + len(pits) - saddles.multiplicity.sum()
    assert whole - halves[0] - halves[1] + halves[2] == network.euler_characteristic
    assert sorted(peaks.hill) == list(network.hills.id)
    assert sorted(pits.dale) == list(network.dales.id)
    thalwegs, ridges = network.thalwegs, network.ridges
    _assert_lines(network, ridges, ridges.hill, peaks, peaks.hill, network.junctions, 1)
    _assert_lines(network, thalwegs, thalwegs.dale, pits, pits.dale, network.confluences, -1)

    area = network.hills.area.sum() if surface is None else surface.network_area
    for regions in [network.hills, network.dales] + [network.cells] * cells:
        shapes = regions.geometry
        present = ~shapely.is_missing(shapes)
        assert shapely.is_valid(shapes[present]).all()
        assert (present == (regions.area > 0)).all()
        assert regions.area.sum() == pytest.approx(area, rel=1e-7, abs=1e-9)
        assert shapely.union_all(shapes).area == pytest.approx(shapely.area(shapes[present]).sum())
    offsets, points = network._skeleton.boundary
    loop = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    edge = shapely.linestrings(network._skeleton.locate(points), indices=loop)
    _assert_within(ridges, ridges.hill, network.hills, [*thalwegs.geometry, *edge])
    _assert_within(thalwegs, thalwegs.dale, network.dales, [*ridges.geometry, *edge])
    if cells:
        for regions, owner in (
            (network.hills, network.cells.hill),
            (network.dales, network.cells.dale),
        ):
            total = np.bincount(owner - regions.id[0], network.cells.area, len(regions))
            assert total == pytest.approx(regions.area, rel=1e-7, abs=1e-6)


def roles_of(nodes):
    """The edge role of each node, or None."""
    return np.full(len(nodes), None) if nodes.edge_role is None else nodes.edge_role


def _assert_lines(network, lines, face, extrema, extremum_face, forks, sense):
    saddles = network.saddles
    has_one_less = roles_of(saddles) == ("edge_ridge_pass" if sense > 0 else "edge_valley_pass")
    expected = dict(zip(saddles.id, saddles.multiplicity + 1 - has_one_less, strict=True))
    assert Counter(lines.source) == expected | dict.fromkeys(forks.id, 1)
    arrivals = Counter(lines.target)
    assert all(arrivals[fork] >= 2 for fork in forks.id)

    faces_at = defaultdict(set)
    for node, value in zip([*lines.source, *extrema.id], [*face, *extremum_face], strict=True):
        faces_at[node].add(value)
    assert all(value in faces_at[node] for node, value in zip(lines.target, face, strict=True))

    place = {
        node: (x, y, z)
        for part in (extrema, saddles, forks)
        for node, x, y, z in zip(part.id, part.x, part.y, part.z, strict=True)
    }
    for source, target, line in zip(lines.source, lines.target, lines.geometry, strict=True):
        if line is not None:
            points = shapely.get_coordinates(line, include_z=True)
            assert tuple(points[0]) == place[source]
            assert tuple(points[-1]) == place[target] or np.isnan(place[target][2])
            height = sense * points[:, 2]
            assert (np.maximum.accumulate(height) - height).max() <= network.min_persistence


def _assert_within(lines, face, regions, walls):
    """A line lies in its own face, or else where that is pinched: along one of the `walls`."""
    shapes, walls = regions.geometry, shapely.union_all(walls)
    for line, own in zip(lines.geometry, shapes[face - regions.id[0]], strict=True):
        if line is not None and not (own is not None and own.covers(line)):
            outside = line if own is None else line.difference(own)
            assert outside.difference(walls).length < 1e-9
