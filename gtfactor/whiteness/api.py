"""The public white-noise test."""

from typing import Any

import numpy as np

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Seed
from gtfactor.dates.calendar import Calendar
from gtfactor.exceptions import ConstantSeriesWarning, MissingDataError, warn
from gtfactor.linalg.rowspace import row_space
from gtfactor.panel.checked import check_panel
from gtfactor.panel.values import as_frame
from gtfactor.whiteness.cyz import check_work
from gtfactor.whiteness.result import WhitenessResult
from gtfactor.whiteness.settings import EPSILON, WhitenessTest, width_under_test


@with_shared_text
def whiteness_test(
    data: Any,
    method: str = "tsay",
    *,
    lags: int = 10,
    alpha: float = 0.05,
    kernel: str = "qs",
    reps: int = 1000,
    critical_values: str = "gumbel",
    rng: Seed = None,
) -> WhitenessResult:
    """Test that a panel has no auto- or cross-correlation at any of its first lags.

    Parameters
    ----------
    data : DataFrame, Series or array_like
        Dates down, series across, with no gaps.
    method : {"tsay", "cyz", "ljung-box"}, default "tsay"
        Tsay's largest rank correlation of the principal-component scores; Chang, Yao and Zhou's
        largest correlation of the series, with a multiplier bootstrap; or the Ljung-Box sum of
        squares, in Hosking's form for several series.
    lags : int, default 10
        The number of lags tested.
    alpha : float, default 0.05
        The level of the critical value.
    kernel : {"qs", "parzen", "bartlett"}, default "qs"
        For "cyz", the kernel of the multipliers' covariance. Its bandwidth is Andrews'; where that
        exceeds a quarter of the n dates, it is cut to the square root of n.
    reps : int, default 1000
        The number of bootstrap or simulation draws.
    critical_values : {"gumbel", "simulated"}, default "gumbel"
        For "tsay", the limiting distribution, or Gaussian panels of the same size.
    rng : int or numpy.random.Generator, optional
        The source of the draws. Without one, results still repeat.

    Returns
    -------
    WhitenessResult
        The statistic, p-value and critical value.

    Raises
    ------
    MissingDataError
        If the data has gaps.
    ValueError
        If every series is constant, or there are too few dates for `lags` or too few `reps` for
        `alpha`.
    $limit

    Warns
    -----
    ConstantSeriesWarning
        If constant series are left out.

    Notes
    -----
    "tsay" and "ljung-box" drop the panel's null directions, and with at least as many series as
    dates they test the first 0.75 n principal components.

    References
    ----------
    $tsay2020
    $chang2017
    $ljung1978
    $hosking1980
    $andrews1991

    Examples
    --------
    >>> import numpy as np
    >>> from gtfactor import whiteness_test
    >>> whiteness_test(np.random.default_rng(0).standard_normal((200, 20))).reject
    False
    """
    seed = _checks.seed_from(rng)
    test = WhitenessTest(
        method=method,
        lags=lags,
        alpha=alpha,
        kernel=kernel,
        reps=reps,
        critical_values=critical_values,
        seed=seed,
    )
    if method == "cyz":
        nobs, width = as_frame(data, "data").shape
        check_work(nobs, width, test.lags, test.reps)
    panel = check_panel(data, what="data", calendar=Calendar("none"))
    names, moments = panel.labels.columns, panel.moments
    if panel.incomplete.size:
        raise MissingDataError(
            f"The data has missing values in {_checks.name_some(names[panel.incomplete])}. Drop "
            "or fill them before testing."
        )
    if moments.constant.all():
        raise ValueError("Every series is constant, so there is nothing to test.")
    if moments.constant.any():
        warn(
            ConstantSeriesWarning,
            f"Constant series are left out of the test: "
            f"{_checks.name_some(names[moments.constant])}. Drop them to silence this warning.",
        )
    varying = np.flatnonzero(~moments.constant)
    if not test.needs_scores:
        return test.run((panel.values - moments.mean)[:, varying] / moments.std[varying])
    common_unit = np.full(len(names), moments.std.max())
    space = row_space(panel.values, common_unit, moments=moments, precision=panel.precision)
    width = width_under_test(space.nobs, space.k_varying, space.rank, EPSILON)
    return test.run(space.scores[:, :width])
