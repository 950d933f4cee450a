"""Stacked solves and block-wise work, against the plain formulas."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from gtfactor.linalg.blocks import by_columns
from gtfactor.linalg.cholesky import half_solve
from gtfactor.linalg.differencing import Differencing
from gtfactor.linalg.rowspace import row_space


@settings(max_examples=20, derandomize=True, deadline=None)
@given(size=st.integers(0, 7), sides=st.integers(1, 4), seed=st.integers(0, 99))
def test_the_two_halves_solve_the_system(size, sides, seed):
    rng = np.random.default_rng(seed)
    root, rows = rng.normal(size=(3, size, 4)), rng.normal(size=(3, sides, size))
    gram = root @ root.swapaxes(1, 2)
    half = half_solve(gram, rows)
    assert_allclose(half.finish(half.rows) @ (gram + np.eye(size)), rows, atol=1e-10)
    assert_allclose(half.log_determinant, np.linalg.slogdet(gram + np.eye(size))[1], atol=1e-10)


def test_a_huge_singular_gram_matrix_is_still_factored():
    half = half_solve(np.full((1, 3, 3), 1e40), np.full((1, 1, 3), 1e40))
    assert_allclose(half.finish(half.rows).sum(), 1.0)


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
