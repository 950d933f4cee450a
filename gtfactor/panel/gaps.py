"""The ``missing`` option: which dates and series a panel with gaps keeps."""

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.exceptions import DroppedSeriesWarning, MissingDataError, warn
from gtfactor.panel.checked import Panel

MISSING_OPTIONS = ("raise", "drop", "drop-series", "em")

_WAYS_OUT = (
    "missing='drop' trims incomplete rows at either end, 'drop-series' leaves out the series "
    "that have gaps, and 'em' fills the gaps."
)


def handle_gaps(panel: Panel, missing: str) -> Panel:
    """Return the part of a panel that is modelled; only under "em" do gaps remain in it."""
    if missing == "drop":
        panel = panel.rows(complete_run(panel))
    if panel.exog is not None and panel.exog_names is not None and np.isnan(panel.exog).any():
        gaps = np.isnan(panel.exog)
        raise MissingDataError(
            f"exog has missing values in {_checks.name_some(panel.exog_names[gaps.any(axis=0)])}, "
            f"the first at {panel.labels.text(int(gaps.any(axis=1).argmax()))}. Regressors are "
            "never filled: fill them yourself, or trim the ends with missing='drop'."
        )
    if missing == "em" or not panel.incomplete.size:
        return panel
    if missing == "drop-series":
        complete = np.delete(np.arange(panel.values.shape[1]), panel.incomplete)
        if not complete.size:
            raise MissingDataError(
                f"Every series has gaps, so missing='drop-series' leaves none. {_describe(panel)} "
                "Drop empty rows first, or use missing='em'."
            )
        return panel.series(complete)
    if missing == "drop":
        raise MissingDataError(
            "missing='drop' trims only the ends, as cutting rows from the middle would break the "
            f"lags. {_describe(panel)} Use missing='em' or 'drop-series'."
        )
    raise MissingDataError(f"{_describe(panel)} {_WAYS_OUT}")


def warn_of_dropped_series(panel: Panel, missing: str) -> None:
    """Warn where "drop-series" leaves out most of a panel, but not all."""
    dropped, width = len(panel.incomplete), panel.values.shape[1]
    if missing != "drop-series" or not width / 2 < dropped < width:
        return
    gaps = np.isnan(panel.values[:, panel.incomplete]).sum(axis=1)
    warn(
        DroppedSeriesWarning,
        f"missing='drop-series' leaves out {dropped:,} of the {width:,} series: "
        f"{_checks.name_some(panel.labels.columns[panel.incomplete])}. The date with the most "
        f"gaps is {panel.labels.text(int(gaps.argmax()))}, with {gaps.max():,}. Use missing='em' "
        "to keep them all.",
    )


def complete_run(panel: Panel) -> slice:
    """Return the rows from the first complete one to the last."""
    complete = ~np.isnan(panel.values[:, panel.incomplete]).any(axis=1)
    if panel.exog is not None:
        complete &= ~np.isnan(panel.exog).any(axis=1)
    if not complete.any():
        raise MissingDataError(
            f"No row is complete, so missing='drop' leaves none. {_describe(panel)} Use "
            "missing='em' or 'drop-series'."
        )
    rows = np.flatnonzero(complete)
    return slice(int(rows[0]), int(rows[-1]) + 1)


def observation_counts(panel: Panel) -> Array:
    """Return the number of values that each series has."""
    counts = np.full(panel.values.shape[1], panel.nobs)
    counts[panel.incomplete] -= np.isnan(panel.values[:, panel.incomplete]).sum(axis=0)
    return counts


def _describe(panel: Panel) -> str:
    columns = panel.incomplete
    if not columns.size:
        return "The gaps are in exog."
    gaps = np.isnan(panel.values[:, columns])
    total = int(gaps.sum())
    return (
        f"The data has {total:,} missing value{'s' * (total > 1)} (NaN) in {len(columns):,} "
        f"series: {_checks.name_some(panel.labels.columns[columns])}. The first is at "
        f"{panel.labels.text(int(gaps.any(axis=1).argmax()))}."
    )
