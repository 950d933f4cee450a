"""Thin out the candidates that a wide panel averages over, judged on a spread of its series."""

import numpy as np

from gtfactor._typing import Array

# The one-step squared error that dropping candidates may add, as a share of it.
_TOLERATED_LOSS = 0.002


def needed_candidates(evidence: Array, shares: Array, nobs: int) -> Array:
    """Return the positions of the candidates that a mixture cannot do without.

    `evidence` has the log likelihoods, candidates by series, and `shares` their weights. The one
    that is missed least goes first, so a rare candidate stays if a few series gain much from it.
    """

    def fit(kept: Array) -> float:
        best, weights = evidence[kept].max(axis=0), shares[kept] / shares[kept].sum()
        return float(np.mean(best + np.log(weights @ np.exp(evidence[kept] - best))))

    kept = np.arange(len(shares))
    least = fit(kept) - _TOLERATED_LOSS * nobs / 2
    while len(kept) > 1:
        fits = [fit(np.delete(kept, k)) for k in range(len(kept))]
        if max(fits) < least:
            break
        kept = np.delete(kept, np.argmax(fits))
    return kept
