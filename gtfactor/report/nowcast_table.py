"""The summary's table of nowcasts."""

import numpy as np
from scipy import special

from gtfactor.forecasting.bvar.forecaster import LEAST_DATES
from gtfactor.forecasting.units import Units
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.forecast import AUTO, Forecast
from gtfactor.pipeline.quarters import default_quarters, months_to_forecast
from gtfactor.report.tables import Table, shorten

_MOST_SERIES, _MOST_QUARTERS = 6, 2


def nowcast_tables(fit: AppliedModel) -> list[Table]:
    """Return the latest nowcasts; nothing without quarterly series, or where regressors are due."""
    panel, quarterly, bridges = fit.source.panel, fit.source.quarterly, fit.fitted.bridges
    if quarterly is None or bridges is None or fit.fitted.panel.nobs < LEAST_DATES:
        return []
    rows, codes, score = [], bridges.differencing.codes, special.ndtri(0.975)
    for column, code in enumerate(codes[:_MOST_SERIES]):
        columns, is_growth = np.array([column]), code in (5, 6, 7)
        first, stop = default_quarters(quarterly, panel, columns)
        if panel.exog is not None and months_to_forecast(quarterly, panel, stop):
            return []
        first = max(first, stop - _MOST_QUARTERS)
        units = Units.on_rows(
            "annualized" if is_growth else "data", np.arange(first, stop), power=4
        )
        targets = [fit.quarterly_figures(columns, units)]
        found = Forecast(fit=fit, options=AUTO, targets=targets).marginals(bands=True)
        name = shorten(quarterly.labels.name_of(column), 20)
        figures = np.hstack([found.quantile(side * score) for side in (0, -1, 1)])
        for row, values in enumerate(figures, start=first):
            labels = [
                name,
                str(quarterly.labels.index[0] + row),
                "% annual rate" if is_growth else "as given",
            ]
            rows.append(
                [*labels, *(f"{value:.2f}" if is_growth else f"{value:.5g}" for value in values)]
            )
    cut = f" (first {_MOST_SERIES} of {len(codes)} series)" if len(codes) > _MOST_SERIES else ""
    return [
        Table(
            f"Nowcasts{cut}", ["", "Quarter", "Units", "Nowcast", "2.5%", "97.5%"], rows, "llrrrr"
        )
    ]
