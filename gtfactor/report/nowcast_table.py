"""The summary's table of nowcasts."""

import numpy as np
from scipy import special

from gtfactor.forecasting.bvar.forecaster import LEAST_DATES
from gtfactor.forecasting.units import Units
from gtfactor.panel.transforms import NAMES
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.forecast import AUTO, Forecast
from gtfactor.pipeline.quarters import default_quarters
from gtfactor.report.tables import Table, fixed, shorten, usual_decimals
from gtfactor.report.unit_names import on_axis

_MOST_SERIES, _MOST_QUARTERS = 6, 2


def nowcast_tables(fit: AppliedModel) -> list[Table]:
    """Return the latest nowcasts; nothing without quarterly series, or where regressors are due."""
    panel, quarterly, bridges = fit.source.panel, fit.source.quarterly, fit.fitted.bridges
    if quarterly is None or bridges is None or fit.fitted.panel.nobs < LEAST_DATES:
        return []
    rows, codes, score = [], bridges.differencing.codes, special.ndtri(0.975)
    for column, code in enumerate(codes[:_MOST_SERIES]):
        first, stop = default_quarters(quarterly, panel, np.array([column]))
        quarters = np.arange(max(first, stop - _MOST_QUARTERS), stop)
        units = Units.on_rows("annualized" if code in (5, 6, 7) else "data", quarters, power=4)
        targets = [fit.figures(np.array([len(panel.labels.columns) + column]), units)]
        nowcast = Forecast(fit=fit, options=AUTO, targets=targets)
        if panel.exog is not None and nowcast.months_read:
            return []
        found, name = nowcast.marginals(bands=True), shorten(quarterly.labels.name_of(column), 20)
        figures = np.hstack([found.quantile(side * score) for side in (0, -1, 1)])
        in_units, decimals = on_axis(units.name, None, NAMES[code]), usual_decimals(figures[:, 0])
        for quarter, values in zip(quarters, figures, strict=True):
            date = str(quarterly.labels.index[0] + int(quarter))
            rows.append([name, date, in_units, *(fixed(value, decimals) for value in values)])
    cut = f" (first {_MOST_SERIES} of {len(codes)} series)" if len(codes) > _MOST_SERIES else ""
    return [
        Table(
            f"Nowcasts{cut}", ["", "Quarter", "Units", "Nowcast", "2.5%", "97.5%"], rows, "llrrrr"
        )
    ]
