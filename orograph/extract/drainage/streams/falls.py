"""How each reach falls. Batches of streams are measured apart, and then joined at their mouths."""

from collections.abc import Mapping

import numpy as np

from orograph.extract.arrays.trees import sum_to_root
from orograph.extract.drainage.basins.spilling import raise_to_parents
from orograph.extract.drainage.streams.courses import Courses
from orograph.extract.kernels import Floats, Indices

CONCAVITY = 0.45


def measure_apart(courses: Courses, area: Floats, reach_area: Floats) -> dict[str, Floats]:
    """What `join_falls` needs of each reach. A cell in a void has an `area` of NaN."""
    last, first = courses.reaches[:-1], courses.reaches[1:] - 1
    weight, bed = courses.weights(area, reach_area, CONCAVITY), courses.bed(~np.isnan(area))
    steps = courses.step.copy()
    steps[last] = 0
    return {
        **dict(zip("xyz", courses.xyz[last].T, strict=True)),
        "inner_length": np.add.reduceat(steps, last),
        "inner_chi": np.add.reduceat(steps * (weight + np.roll(weight, 1)) / 2, last),
        "last_step": courses.step[last],
        "first_weight": weight[first],
        "last_weight": weight[last],
        "first_bed": bed[first],
        "last_bed": bed[last],
    }


def join_falls(parent: Indices, apart: Mapping[str, Floats]) -> dict[str, Floats]:
    """The properties of the reaches. A tributary's bed is raised to that of the fork below it."""
    is_mouth = parent == np.arange(len(parent))
    last_chi = apart["last_step"] * (apart["last_weight"] + apart["first_weight"][parent]) / 2
    top = apart["first_bed"].copy()
    raise_to_parents(parent, top)
    foot = np.where(is_mouth, apart["last_bed"], top[parent])

    def from_outlet(inner: Floats, last: Floats) -> Floats:
        return sum_to_root(parent, np.where(is_mouth, 0, last + inner[parent]))

    return {
        **{axis: apart[axis] for axis in "xyz"},
        "bed": np.maximum(apart["last_bed"], foot),
        "outlet_distance": from_outlet(apart["inner_length"], apart["last_step"]),
        "chi": from_outlet(apart["inner_chi"], last_chi),
        "drop": top - foot,
        "gradient": _per(top - foot, apart["inner_length"] + apart["last_step"]),
        "steepness": _per(top - foot, apart["inner_chi"] + last_chi),
    }


def _per(drop: Floats, run: Floats) -> Floats:
    return np.asarray(np.divide(drop, run, out=np.zeros(len(drop)), where=run > 0))
