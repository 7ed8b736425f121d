"""The look of shaded relief, in pictures and on the live map."""

import math

import numpy as np
from numpy.typing import NDArray

from orograph.surface.ground import Floats

# From low to high they grow lighter, so that they keep their order for the colour-blind.
TINTS = ("#a3c0a2", "#bed1aa", "#dbe0b8", "#eee5c0", "#f3e2c4", "#fdf8f0")
SEA = "#b0d0e4"
_SHADOW, _SUNLIGHT = (0.10, 0.13, 0.24), (1.0, 0.99, 0.93)


def stretch_of(east: Floats, south: Floats) -> float:
    """The factor on slopes that gives the steeper ones good contrast, on a plain too."""
    slopes = np.hypot(east, south)
    slopes = slopes[slopes > 1e-9]
    return 0.8 / float(np.quantile(slopes, 0.9)) if len(slopes) else 0.8


def light_on(stretch: float, east: Floats, south: Floats) -> Floats:
    """From -1 in shadow, through 0 on level ground, to 1 in the sun, which is in the north-west."""
    across, down = ((rise * stretch).astype(np.float32) for rise in (east, south))
    # Lambert's law, relative to level ground. Its divisor darkens steep slopes of any aspect.
    lit = (1 + (across + down) * math.sqrt(0.5)) / np.sqrt(1 + across**2 + down**2) - 1
    return np.asarray(np.tanh(lit * np.where(lit > 0, np.float32(2.2), np.float32(1.05))))


def veil(light: Floats, under: Floats | None = None) -> NDArray[np.float32]:
    """The RGBA, from 0 to 1, that shades what lies under it, or else that RGB so shaded."""
    rgba = np.empty((*light.shape, 4), np.float32)
    rgba[..., :3] = np.where(light[..., None] < 0, _SHADOW, _SUNLIGHT)
    rgba[..., 3] = np.abs(light) * np.where(light < 0, 0.64, 0.74)
    if under is not None:
        rgba[..., :3] = under + rgba[..., 3:] * (rgba[..., :3] - under)
        rgba[..., 3] = 1
    return rgba
