"""Seeded terrains for property tests."""

import numpy as np
from scipy import ndimage


def random_heights(seed, largest=18):
    """A small grid of any shape: rough or smooth, with or without ties and voids."""
    random = np.random.default_rng(seed)
    z = random.random(random.integers(1, largest + 1, 2))
    if random.random() < 0.4:
        z = ndimage.gaussian_filter(z, 1)
        z = (z - z.min()) / (np.ptp(z) or 1)
    levels = random.choice([0, 0, 2, 4, 10])
    z = np.floor(z * levels) if levels else 10 * z
    void = random.random(z.shape) < random.choice([0, 0, 0.05, 0.15, 0.4])
    void.flat[random.integers(z.size)] = False
    return np.where(void, np.nan, z)


def smooth_heights(seed, side=60, relief=120.0):
    """Rolling land with no ties."""
    z = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), 2.5)
    return relief * (z - z.min()) / np.ptp(z) + 0.123
