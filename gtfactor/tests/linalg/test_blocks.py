"""Block-wise work, against the plain formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gtfactor.linalg.blocks import by_columns
from gtfactor.linalg.differencing import Differencing
from gtfactor.linalg.rowspace import row_space


def test_blocks_of_columns_join_up():
    values, shift = np.random.default_rng(0).normal(size=(600, 300)), np.arange(300)
    found = by_columns(lambda block, by: np.cumsum(block, axis=0) + by, values, shift)
    assert_array_equal(found, np.cumsum(values, axis=0) + shift)


@pytest.mark.parametrize("shape", [(30, 8), (8, 30)])
def test_a_series_coordinates_rebuild_it_from_the_scores(shape):
    values, some = np.random.default_rng(0).normal(3, 2, shape), np.array([5, 0, 2])
    space = row_space(values)
    assert_allclose(space.scores @ space.coordinates(some), (values - values.mean(0))[:, some])


def test_interpolation_keeps_each_series_to_itself():
    nan = np.nan
    levels = np.array(
        [[nan, 2, nan, 4, nan], [nan, 2, nan, 8, nan], [nan] * 5, [1, nan, 3, nan, nan]]
    )
    expected = [[2, 2, 3, 4, 5], [2, 2, 4, 8, 16], [0] * 5, [1, 2, 3, 3, 3]]
    assert_allclose(Differencing(np.array([2, 5, 2, 1])).interpolate(levels.T).T, expected)
