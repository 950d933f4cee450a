"""Responses to a surprise in one series: a scenario of one step, per unit of that surprise."""

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.levels import refusing_overflow
from gtfactor.forecasting.row_update import RowUpdate
from gtfactor.forecasting.units import Units
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.forecast import Forecast

# An impulse whose own response is further than this from one could not be given.
_MISS = 1e-3


def series_responses(
    applied: AppliedModel, options: ForecastOptions, steps: int, impulse: int, slow: Array
) -> tuple[Array, float]:
    r"""Return every series' response to a unit surprise in one, and the size of a usual surprise.

    The rows J are the first step of the `slow` series and of the `impulse`, and their surprises
    are :math:`s = (0, \dots, 0, 1)`. The response is the update :math:`C J' (J C J')^{-1} s`.

    Returns
    -------
    responses : ndarray, (steps + 1, p)
        In levels, or in their logs where a series' errors are relative.
    std : float
        The standard deviation of the surprise, given those of the slow series.
    """
    if options.method == "di":
        raise ValueError(
            "An impulse needs a joint distribution over steps and series, which "
            "forecast_method='di' does not have. Fit the model with 'auto', 'var' or 'ar'."
        )
    data, width = applied.source.panel.in_data_units, len(applied.labels.columns)
    levels = applied.figures(
        np.arange(width), Units.on_rows("data", data.nobs + np.arange(steps + 1))
    )
    # Regressors move the baseline and the scenario alike, so any path of them will do.
    exog = None if data.exog is None else data.exog[-1:].repeat(steps + 1, axis=0)
    forecast = Forecast(
        applied=applied, options=options, targets=[levels], exog=exog, reconciled=True
    )
    surprises = np.r_[np.zeros(len(slow)), 1.0][None]
    with refusing_overflow():
        joint = forecast.distribution("An impulse")
        assert joint.errors is not None
        rows = joint.rows([levels])
        update = RowUpdate(joint.errors, rows[np.r_[slow, impulse] * (steps + 1)])
        responses = (rows @ update.shift(surprises)[0]).reshape(width, -1).T
    if not abs(responses[0, impulse] - 1) < _MISS:
        raise ValueError(
            f"{_checks.quoted(applied.labels.columns[impulse])} cannot move by itself: it is "
            "constant, or an identity ties it to the slow series. See identities, and take one of "
            "its members out of slow."
        )
    responses[0, slow], responses[0, impulse] = 0.0, 1.0
    return responses, float(1 / np.linalg.norm(update.standardize(surprises)))
