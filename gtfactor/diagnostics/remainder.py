"""Whether what the factors leave is white noise."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import Eigenanalysis
from gtfactor.estimation.rules.sequential import run_on_directions
from gtfactor.forecasting.base import Decomposition
from gtfactor.linalg.scaling import Moments, autocorrelations
from gtfactor.linalg.spectrum import complement, spectrum
from gtfactor.whiteness.result import WhitenessResult
from gtfactor.whiteness.settings import WhitenessTest

_MOST_SERIES = 2000


def check_remainder(
    analysis: Eigenanalysis, loadings: Array, test: WhitenessTest, as_searched: bool
) -> WhitenessResult:
    """Test the directions of the data that are orthogonal to the loadings.

    With p >= n only some can be tested. The paper's search keeps those that lead in M. They were
    picked for their autocorrelation, so otherwise the test keeps those with the most variance.
    """
    space, k_factors = analysis.space, loadings.shape[1]
    count = analysis.test_width - k_factors
    if count < 1:
        raise ValueError(
            f"The {k_factors} factors leave no direction to test, out of {analysis.test_width}. "
            "Fit fewer factors to have a noise part."
        )
    noise = complement(space.from_series(loadings))
    is_cut = count < noise.shape[1]
    if is_cut or not test.needs_scores:
        by_lags = as_searched or not is_cut
        root = noise.T @ analysis.autocovariances if by_lags else noise.T * space.singular
        noise = noise @ spectrum(root, count)[1][:, :count]
    return run_on_directions(test, space, noise)


def own_autocorrelations(sample: Decomposition, moments: Moments, lags: int) -> Array:
    """Return the idiosyncratic series' autocorrelations, for an even spread of a wide panel."""
    varying = np.flatnonzero(~moments.constant)
    rest = sample.idiosyncratic(varying[:: len(varying) // _MOST_SERIES + 1])
    # Where the factors explain a series in full, what is left is rounding.
    rest[np.abs(rest) < 1e-10 * np.abs(sample.factors).max(initial=0.0)] = 0.0
    return autocorrelations(rest, lags)
