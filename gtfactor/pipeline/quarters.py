"""Quarterly series on a monthly calendar: their bridges, and which quarters are still to come."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import month_numbers
from gtfactor.forecasting.aggregates import Aggregate, find_aggregate
from gtfactor.forecasting.bridge import LEAST_QUARTERS, MONTHS, fit_bridge
from gtfactor.forecasting.identities import MOST_SERIES, Identities, find_identities
from gtfactor.forecasting.mixed_frequency import Bridges
from gtfactor.inputs.model_input import ModelInput
from gtfactor.linalg.differencing import Differencing
from gtfactor.linalg.scaling import winsorised_moments
from gtfactor.panel.adjusting import AdjustmentOptions, codes_and_adjustment
from gtfactor.panel.adjustment import Adjustment
from gtfactor.panel.checked import Panel
from gtfactor.panel.transforms import refuse_undefined
from gtfactor.seasons.detection import least_ticks


def fit_bridges(
    source: ModelInput, quarterly: Panel, months: Array, identities: bool
) -> tuple[Bridges, Adjustment | None]:
    """Fit to an input's quarterly series, and look for `identities` among them if that is asked.

    `months` is its transformed panel, filled, with first differences for second ones. Returns the
    bridges, and any seasons that came off the quarters first.
    """
    differencing, values, usable, adjustment = usable_quarters(source, quarterly)
    if not usable.all():
        lack = too_few_quarters(source, quarterly.labels.columns[~usable])
        raise ValueError(f"These quarterly series have {lack} Drop them, or use more data.")
    center, scale = winsorised_moments(months)
    bridges = Bridges(
        center=center,
        scale=scale,
        differencing=differencing,
        modelled=differencing.at_most_once(),
        by_series=[],
        correlation=np.eye(len(usable)),
        identities=_identities(quarterly.values, differencing) if identities else Identities.none(),
    )
    clipped, ends = bridges.clipped(months)[0], quarter_ends(quarterly, source.panel)
    bridges.by_series.extend(fit_bridge(clipped, ends, column) for column in values.T)
    aggregates = _aggregates(bridges, quarterly, source.panel.in_data_units)
    bridges = replace(bridges, aggregates=aggregates)
    return bridges.with_correlation_of(months, ends, values), adjustment


def _aggregates(bridges: Bridges, quarterly: Panel, monthly: Panel) -> dict[int, Aggregate]:
    """Return the series that one monthly series tells more of than their bridge does."""
    ends, found = quarter_ends(quarterly, monthly), {}
    for j, stop in enumerate(published_quarters(quarterly)):
        levels = quarterly.values[:, j]
        unit = abs(levels[stop - 1]) if bridges.modelled.relative[j] else 1.0
        if aggregate := find_aggregate(
            levels, monthly.values, ends, bridges.by_series[j].size * unit
        ):
            found[j] = aggregate
    return found


def _identities(levels: Array, differencing: Differencing) -> Identities:
    """Search the quarters that all series have, if those are enough: straight lines obey none."""
    seen, width = ~np.isnan(levels), levels.shape[1]
    if width > MOST_SERIES:
        return Identities.none()
    is_complete = seen.all(axis=1)
    rows = is_complete if is_complete.sum() > 2 * width + LEAST_QUARTERS else slice(None)
    return find_identities(
        differencing.interpolate(levels)[rows], seen[rows], differencing.relative
    )


def usable_quarters(
    source: ModelInput, quarterly: Panel
) -> tuple[Differencing, Array, Array, Adjustment | None]:
    """Return the transforms, the values for a bridge, which series have enough, and the seasons.

    The values are quarters by series, adjusted and as in `Bridges.modelled`, and NaN unless all
    three months are in the sample.
    """
    is_long_enough = quarterly.nobs >= least_ticks(4)
    options = AdjustmentOptions(is_long_enough and source.adjusting.seasonal)
    codes, adjustment = codes_and_adjustment(quarterly, source.codes, options)
    differencing, levels = Differencing(codes), quarterly.values
    refuse_undefined(quarterly, differencing)
    if adjustment is not None:
        levels = differencing.shifted(levels, -adjustment.offsets(quarterly.labels, None))
    values = differencing.at_most_once().apply(levels)
    ends = quarter_ends(quarterly, source.panel)
    values[(ends < MONTHS - 1) | (ends >= source.panel.nobs)] = np.nan
    return differencing, values, np.sum(~np.isnan(values), axis=0) >= LEAST_QUARTERS, adjustment


def too_few_quarters(source: ModelInput, names: pd.Index) -> str:
    """Say what the quarterly series of some `names` lack, to end a sentence on what they have."""
    return (
        f"fewer than {LEAST_QUARTERS} values, once transformed, within the months from "
        f"{source.panel.labels.text(0)} to {source.panel.labels.text(-1)}: "
        f"{_checks.name_some(names)}."
    )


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
