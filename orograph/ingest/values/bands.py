"""Which band, variable or column holds the heights, and whether a raster is only a picture."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from orograph.errors import InputError, argument
from orograph.ingest.values.names import role_of
from orograph.ingest.values.units import Frame
from orograph.surface.ground import Floats


def choose_band(
    labels: Sequence[Sequence[str]],
    plausible: Sequence[int],
    band: int | str | None,
    frame: Frame,
    kind: str,
) -> int:
    """The index of the one asked for, or of the only one that can hold heights.

    Each has its name and any descriptions in `labels`. Those chosen are kept in `frame`.
    """
    roles = [next(filter(None, map(role_of, names)), None) for names in labels]
    if band is None and frame.is_plain:
        found, problem = list(plausible), f"has several {kind}s"
    elif band is None:
        found = [index for index in plausible if roles[index] == "height"]
        found = found or [index for index in plausible if roles[index] == "depth"]
        found = found or list(plausible)
        problem = f"has several {kind}s that could hold the heights"
        if not found:
            problem = f"has no {kind} of heights"
    else:
        folded = [[name.casefold() for name in names] for names in labels]
        found = [index for index, names in enumerate(folded) if str(band).casefold() in names]
        if not found and isinstance(band, int) and 1 <= band <= len(labels):
            found = [band - 1]
        problem = f"has no single {kind} {band!r}"
    if len(found) != 1:
        listed = [f"{n}: {names[0] or 'unnamed'}" for n, names in enumerate(labels[:20], 1)]
        raise InputError(
            f"{frame.name} {problem}. Choose one with {argument('band')}, by number or name: "
            f"{', '.join(listed)}{', ...' if len(labels) > 20 else ''}."
        )
    (chosen,) = found
    if band is None and len(plausible) > 1:
        frame.notes.append(
            f"The {kind} {labels[chosen][0]!r} was chosen by its name ({argument('band')})."
        )
    frame.labels += labels[chosen]
    return chosen


def refuse_hillshade(
    lowest: float, highest: float, sample: Callable[[], Floats], dtype: str, frame: Frame
) -> None:
    """Raise InputError if values with no unit look like shading, not like heights.

    Shading lies between 0 and 255. Level ground is about 180 under the customary sun, and unlike
    heights, it changes almost as much from cell to cell as over the whole picture.
    """
    is_named = re.search(r"hill.?shad|shaded", Path(frame.name).name.lower())
    if not (0 <= lowest <= highest <= 255 and (is_named or dtype == "uint8" or highest >= 240)):
        return
    values = sample()
    rows = values[:: max(1, values.size >> 18)]
    valid, steps = (each[~np.isnan(each)] for each in (rows, np.abs(np.diff(rows))))
    is_rough = steps.size > 100 and steps.mean() > 0.12 * valid.std()
    is_lit = steps.size > 0 and highest > lowest + 30 and 140 <= np.median(valid) <= 215
    if (
        is_named
        or (dtype == "uint8" and highest >= 128 and (is_rough or is_lit))
        or (lowest < 100 and highest >= 240 and is_rough and is_lit)
    ):
        raise InputError(
            f"{frame.name} looks like a hillshade or a grey image, not an elevation model: its "
            f"values run from {lowest:g} to {highest:g}, with no unit. Use the model it was made "
            f"from. If the values are heights, say so with {argument('z_unit')}."
        )
    if dtype == "uint8":
        frame.notes.append(
            "The values have 8 bits, as a picture's do, and were taken as heights. "
            f"Give {argument('z_unit')} to confirm that."
        )
