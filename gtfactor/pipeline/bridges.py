"""The bridges of a model's quarterly series, fitted to its filled months."""

from dataclasses import dataclass

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.forecasting.bridge import LEAST_QUARTERS, MONTHS, Bridge, clip_months, fit_bridge
from gtfactor.inputs.model_input import ModelInput
from gtfactor.inputs.quarterly import month_numbers
from gtfactor.linalg.differencing import Differencing
from gtfactor.linalg.scaling import divide_or_zero, winsorised_moments
from gtfactor.panel.checked import Panel
from gtfactor.panel.transforms import choose_codes, refuse_undefined


@dataclass(frozen=True, kw_only=True)
class Bridges:
    """A bridge and a transform for each quarterly series, and the monthly series' scale."""

    center: Array
    spread: Array
    differencing: Differencing
    by_series: list[Bridge]

    @property
    def gain(self) -> Array:
        """One over each monthly series' spread; zero for a constant."""
        return divide_or_zero(np.ones_like(self.spread), self.spread)

    def clipped(self, months: Array) -> tuple[Array, Array]:
        """Return transformed months as the bridges read them, and each date's turmoil."""
        return clip_months((months - self.center) * self.gain)


def fit_bridges(source: ModelInput, quarterly: Panel, months: Array) -> Bridges:
    """Fit to an input's quarterly series; `months` is its transformed panel, filled."""
    codes = np.ones(len(quarterly.labels.columns), int)
    if source.codes is not None:
        codes = choose_codes(quarterly, source.codes)
    center, spread = winsorised_moments(np.asarray(months, float))
    bridges = Bridges(center=center, spread=spread, differencing=Differencing(codes), by_series=[])
    values, ends = (
        transformed_quarters(quarterly, bridges.differencing),
        quarter_ends(quarterly, source.panel),
    )
    values[(ends < MONTHS - 1) | (ends >= len(months))] = np.nan
    if (short := np.sum(~np.isnan(values), axis=0) < LEAST_QUARTERS).any():
        labels = source.panel.labels
        raise ValueError(
            f"These quarterly series have fewer than {LEAST_QUARTERS} values, once transformed, "
            f"within the months from {labels.text(0)} to {labels.text(-1)}: "
            f"{_checks.name_some(quarterly.labels.columns[short])}. Drop them, or use more data."
        )
    clipped = bridges.clipped(months)[0]
    bridges.by_series.extend(fit_bridge(clipped, ends, column) for column in values.T)
    return bridges


def transformed_quarters(quarterly: Panel, differencing: Differencing) -> Array:
    """Return the transformed quarterly series, NaN where a level that they need is lacking."""
    refuse_undefined(quarterly, differencing)
    return differencing.apply(quarterly.values)


def quarter_ends(quarterly: Panel, monthly: Panel) -> Array:
    """Return the row of each quarter's last month in a monthly panel, or before or after it."""
    return month_numbers(quarterly.labels.index) - month_numbers(monthly.labels.index[:1])[0]
