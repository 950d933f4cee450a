"""Quarterly series on a monthly calendar: their bridges, and which quarters are still to come."""

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.forecasting.bridge import LEAST_QUARTERS, MONTHS, fit_bridge
from gtfactor.forecasting.mixed_frequency import Bridges
from gtfactor.inputs.model_input import ModelInput
from gtfactor.inputs.quarterly import month_numbers
from gtfactor.linalg.differencing import Differencing
from gtfactor.linalg.scaling import winsorised_moments
from gtfactor.panel.checked import Panel
from gtfactor.panel.transforms import choose_codes, refuse_undefined


def fit_bridges(source: ModelInput, quarterly: Panel, months: Array) -> Bridges:
    """Fit to an input's quarterly series; `months` is its transformed panel, filled."""
    codes = np.ones(len(quarterly.labels.columns), int)
    if source.codes is not None:
        codes = choose_codes(quarterly, source.codes)
    center, scale = winsorised_moments(np.asarray(months, float))
    bridges = Bridges(
        center=center,
        scale=scale,
        differencing=Differencing(codes),
        by_series=[],
        correlation=np.eye(len(codes)),
    )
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
    return bridges.with_correlation_of(months, ends, values)


def transformed_quarters(quarterly: Panel, differencing: Differencing) -> Array:
    """Return the transformed quarterly series, NaN where a level that they need is lacking."""
    refuse_undefined(quarterly, differencing)
    return differencing.apply(quarterly.values)


def quarter_ends(quarterly: Panel, monthly: Panel) -> Array:
    """Return the row of each quarter's last month in a monthly panel, or before or after it."""
    return month_numbers(quarterly.labels.index) - month_numbers(monthly.labels.index[:1])[0]


def published_quarters(quarterly: Panel) -> Array:
    """Return the number of rows up to each series' last value."""
    return quarterly.nobs - np.argmax(~np.isnan(quarterly.values[::-1]), axis=0)


def default_quarters(quarterly: Panel, monthly: Panel, columns: Array) -> tuple[int, int]:
    """Return the rows from some series' first unpublished quarter to that of the last month."""
    first = int(published_quarters(quarterly)[columns].min())
    current = -((quarter_ends(quarterly, monthly)[0] + 1 - monthly.nobs) // 3)
    return first, max(int(current), first) + 1
