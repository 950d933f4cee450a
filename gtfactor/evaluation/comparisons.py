"""Tests on a backtest's losses: for overlapping horizons, nested models and many models."""

from dataclasses import asdict, dataclass

import numpy as np

from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array
from gtfactor.evaluation.diebold_mariano import DieboldMarianoResult, diebold_mariano

_LEAST_FORECASTS = 8
_FORECASTS_PER_OVERLAP = 2


@with_shared_text
@dataclass(frozen=True, repr=False)
class ClarkWestResult(DieboldMarianoResult):
    """The outcome of Clark and West's test, from `BacktestResults.clark_west`.

    Attributes
    ----------
    statistic, pvalue : float
        The statistic is positive where the larger model is better, and the p-value is one-sided.
    mean_difference : float
        The mean of the nested model's loss less the larger one's adjusted loss.
    long_run_variance : float
        That of the difference, with divisor n.
    bandwidth : float
        The kernel's bandwidth.
    nobs : int
        The number of forecasts compared.
    alternative : str
        Always "greater".

    References
    ----------
    $clark2007

    Examples
    --------
    >>> from gtfactor import GTFactorModel, backtest, datasets
    >>> model = GTFactorModel(datasets.load_macro(), k_factors=2)
    >>> bt = backtest({"GT": model}, "1984Q4", refit_every=None, progress=False)
    >>> bt.clark_west("GT", "mean", target="unemp").statistic > 0
    True
    """

    def __repr__(self) -> str:
        return (
            f"Clark-West test on {self.nobs} forecasts (alternative: the larger model is better)\n"
            f"statistic {self.statistic:.3f}, p-value {self.pvalue:.3f}, "
            f"adjusted mean difference {self.mean_difference:.4g}"
        )


def least_forecasts(overlap: int) -> int:
    """Return the fewest forecasts that these tests accept, if each `overlap` share a shock."""
    return max(_LEAST_FORECASTS, _FORECASTS_PER_OVERLAP * overlap)


def overlapping_test(
    first: Array, second: Array, overlap: int, alternative: str = "two-sided"
) -> DieboldMarianoResult:
    """Return the corrected Diebold-Mariano test, with a bandwidth that spans the overlap.

    `first` and `second` are losses by date, of which each `overlap` in a row share a shock.
    """

    def test(bandwidth: float | str) -> DieboldMarianoResult:
        return diebold_mariano(
            first, second, alternative=alternative, bandwidth=bandwidth, hln=True, step=overlap
        )

    result = test("andrews")
    return result if result.bandwidth >= overlap else test(overlap)


def clark_west(larger: Array, nested: Array, apart: Array, overlap: int) -> ClarkWestResult:
    """Test two models' squared errors by date; `apart` is the squared gap between the forecasts."""
    _require_forecasts(len(larger), overlap)
    result = overlapping_test(nested, larger - apart, overlap, "greater")
    return ClarkWestResult(**asdict(result))


def confidence_pvalues(losses: Array, overlap: int, reps: int, seed: int) -> Array:
    """Return each model's p-value in the model confidence set.

    `losses` are models by dates. The stationary bootstrap makes `reps` draws from a `seed`, with a
    mean block of at least `overlap` dates.
    """
    try:
        from arch.bootstrap import MCS
    except ImportError as error:
        raise ImportError(
            "The model confidence set needs the arch package. Install it: pip install arch"
        ) from error
    _require_forecasts(losses.shape[1], overlap)
    # arch divides by each difference's standard deviation, so identical models enter once.
    twins = [
        next(j for j, other in enumerate(losses) if np.allclose(own, other, 1e-9, 0.0))
        for own in losses
    ]
    distinct, positions = np.unique(twins, return_inverse=True)
    if len(distinct) == 1:
        return np.ones(len(losses))
    block = max(overlap, int(np.sqrt(losses.shape[1])))
    search = MCS(losses[distinct].T / losses.mean(), 0.1, reps, block, seed=seed)
    search.compute()
    return search.pvalues.sort_index().to_numpy(float)[positions, 0]


def _require_forecasts(count: int, overlap: int) -> None:
    if count < least_forecasts(overlap):
        raise ValueError(
            f"The test needs {least_forecasts(overlap)} scored forecasts at this step, and there "
            f"are {count}. Start the backtest earlier, or test a shorter horizon."
        )
