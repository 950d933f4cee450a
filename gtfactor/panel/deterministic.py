"""The terms of a statsmodels `DeterministicProcess`, on a panel's dates and on those after."""

import numpy as np
import pandas as pd
from statsmodels.tsa import deterministic as terms_of
from statsmodels.tsa.deterministic import DeterministicProcess

from gtfactor._typing import Array
from gtfactor.dates.calendar import as_periods_of, date_text
from gtfactor.dates.in_frames import is_dated
from gtfactor.panel.labels import Labels

_SEASONAL_TERMS = (
    terms_of.Seasonality,
    terms_of.Fourier,
    terms_of.CalendarSeasonality,
    terms_of.CalendarFourier,
)


def checked_process(process: object) -> DeterministicProcess | None:
    """Check the ``deterministic`` option."""
    if process is not None and not isinstance(process, DeterministicProcess):
        raise TypeError(
            f"deterministic must be a statsmodels DeterministicProcess, not "
            f"{type(process).__name__}. Wrap terms as in DeterministicProcess(data.index, "
            "additional_terms=[...]), or pass other regressors as exog with exog_in='levels'."
        )
    return process if process is not None and process.terms else None


def covering(process: DeterministicProcess, labels: Labels) -> DeterministicProcess:
    """Return a process as it is if its index holds a sample's dates, or else moved onto those."""
    own, index = _comparable(process.index, labels.index)
    first = own.get_indexer(index[:1])[0]
    is_held = first >= 0 and own[first : first + len(index)].equals(index)
    return process if is_held else DeterministicProcess(index, additional_terms=process.terms)


def seasonal_terms(process: DeterministicProcess) -> Array:
    """Return which columns of `term_values` are seasonal."""
    widths = [term.in_sample(process.index).shape[1] for term in process.terms]
    return np.repeat([isinstance(term, _SEASONAL_TERMS) for term in process.terms], widths)


def term_names(process: DeterministicProcess) -> list[str]:
    """Return the names of the columns of `term_values`."""
    return [name for term in process.terms for name in term.in_sample(process.index).columns]


def term_values(process: DeterministicProcess, labels: Labels, steps: int) -> Array:
    """Return the terms on a sample's dates and on some steps after it: (n + steps, terms).

    The seasonal ones are centred, so that they leave the level alone.
    """
    own, index = _comparable(process.index, labels.index)
    first = own.get_indexer(index[:1])[0]
    if first < 0 and index.dtype == own.dtype and labels.calendar.continues(own, index[0]):
        first = len(own)
    shared = index[: len(own) - first]
    if first < 0 or not own[first : first + len(shared)].equals(shared):
        raise ValueError(
            f"deterministic counts the rows from {date_text(own[0])} to {date_text(own[-1])} and "
            f"those that follow, and the data's, from {labels.text(0)} on, are not a run of them. "
            "Pass such a run, with rows of NaN for the dates that it lacks, or use refit=True."
        )
    within = np.hstack([term.in_sample(process.index) for term in process.terms])
    parts = [within[first:]]
    if (beyond := first + len(index) + steps - len(own)) > 0:
        later = labels.between(len(own) - first, len(index) + steps)
        later = _comparable(process.index, later)[1] if is_dated(later) else pd.RangeIndex(beyond)
        ahead = [term.out_of_sample(beyond, process.index, later) for term in process.terms]
        parts.append(np.hstack(ahead))
    return np.vstack(parts)[: len(index) + steps] - within.mean(axis=0) * seasonal_terms(process)


def _comparable(own: pd.Index, index: pd.Index) -> tuple[pd.Index, pd.Index]:
    return as_periods_of(own, index), as_periods_of(index, own)
