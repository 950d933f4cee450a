"""Whether a panel has enough dates for a model, and each series enough values."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.estimation import imputation
from gtfactor.estimation.specification import Specification
from gtfactor.exceptions import DroppedSeriesWarning, MissingDataError, warn
from gtfactor.inputs.model_input import ModelInput
from gtfactor.panel.checked import Panel
from gtfactor.panel.gaps import observation_counts
from gtfactor.pipeline.quarters import (
    too_few_quarters,
    usable_quarters,
)
from gtfactor.pipeline.trend_options import check_levels


def check_fittable(panel: Panel, spec: Specification) -> None:
    """Refuse a panel that is too short or too empty for a specification."""
    nobs, width = panel.values.shape
    regressors = _regressors(panel)
    if nobs < spec.least_nobs + regressors:
        raise ValueError(
            f"Too few rows: {nobs} dates, where cov_lags={spec.cov_lags}"
            f"{f' and {regressors} regressors' if regressors else ''} need at least "
            f"{spec.least_nobs + regressors}. Use a longer sample, and check that dates run down "
            "and series across."
        )
    if spec.takes_levels:
        check_levels(panel)
    for name in ("k_factors", "k_spikes", "k_trends"):
        if isinstance(count := getattr(spec, name), int) and count > width:
            raise ValueError(f"{name}={count} is more than the {width} series. Use fewer.")
    sparse = np.flatnonzero(~usable_series(panel))
    if sparse.size:
        raise MissingDataError(f"These series have {_shortfall(panel, sparse)} Drop them.")


def usable_series(panel: Panel) -> Array:
    """Return which series have enough values to be filled."""
    return observation_counts(panel) >= _least_values(panel)


def without_sparse_series(source: ModelInput) -> ModelInput:
    """Leave out, with a warning, the series that have too few values for missing="em" to fill.

    If that would leave no monthly series, or no quarterly one, they all stay, to be refused.
    """
    if source.missing != "em":
        return source
    panel, usable = source.panel, usable_series(source.panel)
    if usable.any() and not usable.all():
        warn(
            DroppedSeriesWarning,
            f"These series are left out, as they have {_shortfall(panel, np.flatnonzero(~usable))}",
        )
        source = replace(source, fixed_series=panel.labels.columns[usable])
    return (
        source if source.quarterly is None else _without_sparse_quarters(source, source.quarterly)
    )


def _without_sparse_quarters(source: ModelInput, quarterly: Panel) -> ModelInput:
    names, usable = quarterly.labels.columns, usable_quarters(source, quarterly)[2]
    if usable.all() or not usable.any():
        return source
    lack = too_few_quarters(source, names[~usable])
    warn(DroppedSeriesWarning, f"These quarterly series are left out, as they have {lack}")
    transform = source.transform
    if isinstance(transform, Mapping):
        transform = {name: kind for name, kind in transform.items() if name not in names[~usable]}
    quarterly = quarterly.series(np.flatnonzero(usable))
    seen = np.flatnonzero(~np.isnan(quarterly.values).all(axis=1))
    return replace(
        source, transform=transform, quarterly=quarterly.rows(slice(seen[0], seen[-1] + 1))
    )


def _least_values(panel: Panel) -> int:
    return imputation.LEAST_OBSERVATIONS + _regressors(panel)


def _regressors(panel: Panel) -> int:
    exog = panel.in_data_units.exog
    return 0 if exog is None else int(exog.shape[1])


def _shortfall(panel: Panel, columns: Array) -> str:
    """Say what some series lack: values, or values on consecutive dates."""
    names, least = panel.labels.columns[columns], _least_values(panel)
    levels = observation_counts(panel.in_data_units)[columns]
    fullest = levels.argmax()
    if levels[fullest] < least:
        return f"fewer than {least} values, too few to fill: {_checks.name_some(names)}."
    return (
        f"too few values on consecutive dates to fill: {_checks.name_some(names)}. The "
        f"{levels[fullest]:,} values of {_checks.quoted(names[fullest])} give "
        f"{observation_counts(panel)[columns[fullest]]} differences, and {least} are needed. "
        "A series of a lower frequency than the panel's gives none."
    )
