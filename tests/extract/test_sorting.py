import numpy as np
import pytest

from orograph.extract.arrays.sorting import sorted_order


@pytest.mark.parametrize("count", [0, 1, 2, 1024, 5000])
def test_it_equals_lexsort(count):
    random = np.random.default_rng(count)
    values = [*random.normal(size=40), 0.0, -0.0, np.inf, -np.inf, 1.0, np.nextafter(1, 2), 1e-300]
    z, tie = random.choice(values, count), random.choice([-(2**62), -1, 0, 3, 2**62], count)
    assert sorted_order(z, tie).tolist() == np.lexsort((tie, z)).tolist()
