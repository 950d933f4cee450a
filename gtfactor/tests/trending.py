"""A simulated panel of cointegrated levels, for the tests and the benchmark of common trends."""

import numpy as np
from scipy.signal import lfilter

BURN_IN = 200


def trending_panel(rng, nobs, width, k_trends):
    """Return levels, and the loadings of their random walks.

    Beside the walks there are three AR(1) factors with coefficients from U(0.5, 0.8), two white
    spikes and each series' own white noise. Shocks are N(0, 1) and loadings U(-2, 2).
    """
    shocks = rng.standard_normal((k_trends + 5, BURN_IN + nobs))
    roots = np.r_[np.ones(k_trends), rng.uniform(0.5, 0.8, 3), 0.0, 0.0]
    paths = [lfilter([1], [1, -root], own) for root, own in zip(roots, shocks, strict=True)]
    loadings = rng.uniform(-2, 2, (width, len(roots)))
    common = np.transpose(paths)[BURN_IN:] @ loadings.T
    return common + rng.standard_normal(common.shape), loadings[:, :k_trends]
