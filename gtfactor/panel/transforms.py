"""The ``transform`` option: which transform each series gets, and the panel that results."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.exceptions import MissingDataError
from gtfactor.linalg.differencing import Differencing
from gtfactor.panel.adjustment import Adjustment
from gtfactor.panel.checked import Levels, Panel
from gtfactor.panel.fred_codes import applied_codes
from gtfactor.panel.labels import Labels
from gtfactor.panel.unit_roots import choose_together

# By code; 0 leaves the choice to the series' values.
NAMES = ("auto", "none", "diff", "diff2", "log", "logdiff", "logdiff2", "pctdiff")


def requested_codes(transform: Any, own: Mapping[Any, Any], columns: pd.Index) -> pd.Series | None:
    """Return each series' code, zero where it is to be chosen; None if there is no transform.

    `own` has the FRED codes of those series that came with one.
    """
    if transform is None:
        return None
    if isinstance(transform, Mapping | pd.Series):
        wanted = dict(transform)
        unknown = [name for name in wanted if name not in columns]
        if unknown:
            raise ValueError(
                f"transform names {_checks.name_some(unknown)}, which the data does not have."
                + _checks.suggestion(unknown[0], columns)
            )
        asked = [wanted.get(name, own.get(name, 1)) for name in columns]
    else:
        asked = [transform] * len(columns)
    codes = [
        as_code(value) or as_code(own.get(name, "auto"))
        for name, value in zip(columns, asked, strict=True)
    ]
    return pd.Series(codes, columns, dtype=int)


def as_code(value: Any) -> int:
    """Return the code of a transform that is given by name or by number."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if _checks.is_integer(value) and 1 <= value < len(NAMES):
        return int(value)
    return NAMES.index(_checks.choice("transform", value, NAMES, also="a code from 1 to 7, or "))


def choose_codes(levels: Panel, requested: pd.Series) -> Array:
    """Return the codes of a panel's series, with those left open chosen from its values."""
    codes = requested.to_numpy()[requested.index.get_indexer(levels.labels.columns)]
    if (is_open := codes == 0).any():
        codes[is_open] = choose_together(levels.values[:, is_open])
    return codes


def transformed(levels: Panel, codes: Array, adjustment: Adjustment | None = None) -> Panel:
    """Return the adjusted and transformed panel, without the first dates that differencing uses."""
    differencing = Differencing(codes)
    lead = int(differencing.orders.max())
    if levels.nobs <= lead:
        raise ValueError(
            f"Differencing uses up {lead} dates, and the data has {levels.nobs}. Pass more of it."
        )
    refuse_undefined(levels, differencing)
    offsets = None if adjustment is None else adjustment.offsets(levels.labels, levels.exog)
    panel = replace(
        levels.rows(slice(lead, None)), levels=Levels(levels, differencing, adjustment, offsets)
    )
    if adjustment is not None and adjustment.exog_params is not None:
        panel = replace(panel, exog=None, exog_names=None)
    return replace(
        panel, values=differencing.apply(np.asarray(panel.adjusted_levels, float))[lead:]
    )


def refuse_transformed(data: Any, what: str, fitted: Labels) -> None:
    """Refuse new data that says it is transformed, where the `fitted` series were levels."""
    if applied_codes(data) and not fitted.tcodes:
        raise ValueError(
            f"The model takes levels, and {what} is transformed already. Pass "
            "read_fred(path, transform=False)."
        )


def require_levels(panel: Panel) -> None:
    """Refuse a differenced series with too few levels to build any on."""
    if panel.levels is None or not panel.levels.panel.incomplete.size:
        return
    counts = np.sum(~np.isnan(panel.levels.panel.values), axis=0)
    if (lacking := counts < panel.levels.differencing.orders).any():
        raise MissingDataError(
            f"These series have too few levels to build on: "
            f"{_checks.name_some(panel.labels.columns[lacking])}. Add their latest known values, "
            "or fit a model without them."
        )


def refuse_undefined(levels: Panel, differencing: Differencing) -> None:
    """Refuse levels that a transform cannot take."""
    values, labels = levels.values, levels.labels
    for undefined, problem in (
        ((values <= 0) & differencing.logged, "A log needs positive values"),
        ((values == 0) & (differencing.codes == 7), "A growth rate needs values other than zero"),
    ):
        if undefined.any():
            names = labels.columns[undefined.any(axis=0)]
            row, column = np.argwhere(undefined)[0]
            example = f"{{{_checks.quoted(names[0])}: 'diff'}}"
            raise ValueError(
                f"{problem}, unlike those of {_checks.name_some(names)}: {labels.name_of(column)} "
                f"is {values[row, column]:g} at {labels.text(row)}. Check that the data is in "
                f"levels, or fit with another transform, as in transform={example}. "
                "If 'auto' chose this one on earlier data, refit=True chooses again."
            )
