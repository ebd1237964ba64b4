"""The compiled operations on squares give what their plain bodies do."""

import numba
import numpy as np
import pytest
from scipy import ndimage

from variolith.core.patches.channels import blurred
from variolith.core.patches.squares import (
    MOST_SOUGHT,
    MOST_WEIGHT,
    add,
    misfit,
    product,
    stack,
    take,
)


def everything(image, shorts, pitch, sought, weights, taken, sums):
    take(image, 3, pitch, taken, 0)
    take(shorts, 5, pitch, taken, 1)
    add(image, 7, pitch, 0.5, sums, 2, 11)
    return misfit(image, 1, pitch, sought, weights, 1), product(taken, 0, sought, 1)


COMPILED = numba.njit(everything)


@pytest.mark.parametrize("pitch", [0, 8, 21])
@pytest.mark.parametrize("extreme", [False, True])
def test_compiled_equals_plain(pitch, extreme):
    rng = np.random.default_rng(pitch)
    image, shorts = rng.integers(-127, 128, 200, np.int8), rng.integers(-999, 999, 200, np.int16)
    sought, weights = rng.integers(0, MOST_WEIGHT, (2, 2, 64), np.int16)
    if extreme:
        image[:], sought[:], weights[:] = -127, MOST_SOUGHT, MOST_WEIGHT
    plain, compiled = ([stack(2), np.ones(100, np.float32)] for _ in range(2))
    given = image, shorts, pitch, sought, weights
    assert COMPILED(*given, *compiled) == everything(*given, *plain)
    assert all(map(np.array_equal, plain, compiled))


@pytest.mark.parametrize("factor", [1, 3, 4])
def test_blocks_are_the_blurred_map_at_their_corners(factor):
    maps, factors = np.random.default_rng(0).random((2, 5, 17, 23)), np.array([1, factor, factor])
    blur = np.array([0.45, 0.7, 0.7])
    whole = blurred(maps, factors, blur, False)
    assert np.allclose(blurred(maps, factors, blur, True), whole[..., ::factor, ::factor])
    if factor == 1:
        assert np.allclose(
            whole, ndimage.gaussian_filter(maps, (0, *blur), mode="constant"), atol=1e-3
        )
