"""Seeded TINs for property tests, and their relations by brute force."""

import warnings
from collections import defaultdict

import numpy as np

from orograph import OrographWarning, Tin


def quiet_tin(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OrographWarning)
        return Tin(*arguments, **options)


def random_tin(seed, largest=150):
    """Scattered or on a lattice, with or without ties, holes, pinches and several pieces."""
    random = np.random.default_rng(seed)
    xy = 16 * random.random((random.integers(1, largest), 2))
    if random.random() < 0.4:
        xy = np.round(xy)
    xy = np.concatenate([xy, [[0, 0], [16, 0], [16, 16]]])
    z = random.random(len(xy))
    if random.random() < 0.4:
        z = 0.1 * z + 0.45 + 0.45 * np.sin(xy[:, 0] / 2) * np.cos(xy[:, 1] / 3)
    levels = random.choice([0, 0, 1, 2, 4, 10])
    z = np.floor(z * levels) if levels else 10 * z
    tin = quiet_tin(np.column_stack([xy, z]))
    keep = random.random(len(tin.triangles)) >= random.choice([0, 0, 0.05, 0.4])
    keep[0] = True
    return quiet_tin(tin.points, tin.triangles[keep])


def triangles_of_edges(tin):
    """For each edge, as a frozenset of its ends, the triangles that have it."""
    edges = defaultdict(list)
    for number, (a, b, c) in enumerate(tin.triangles.tolist()):
        for edge in (a, b), (b, c), (c, a):
            edges[frozenset(edge)].append(number)
    return edges


def neighbours(tin):
    """The set of neighbours of each vertex."""
    result = [set() for _ in tin.points]
    for a, b in triangles_of_edges(tin):
        result[a].add(b)
        result[b].add(a)
    return result


def euler_characteristic(tin):
    return len(tin.points) - len(triangles_of_edges(tin)) + len(tin.triangles)
