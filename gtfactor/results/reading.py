"""The results' tools for reading the factors: spikes, shares of variance, names and histories."""

# ruff: noqa: D401 (the first five functions are properties)

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gtfactor.pipeline.fit_on_data import SHARES
from gtfactor.pipeline.history import parts_of
from gtfactor.pipeline.naming import checked_names

if TYPE_CHECKING:
    from gtfactor.results.fit_results import GTFactorResults


def spikes(self: "GTFactorResults") -> Any:
    """The large white components that the factors leave: dates by spikes, largest first.

    These are all that run through the panel, so their number need not be `k_spikes`, which counts
    the components removed to recover the factors.
    """
    paths = self._fit.spikes.factors.copy()
    return self._labels.frame(paths, self._labels.index, self._fit.spike_names)


def spike_loadings(self: "GTFactorResults") -> Any:
    """The loadings of `spikes`, series by spikes: orthonormal, and in the units of `loadings`."""
    loadings = self._fit.spikes.loadings.copy()
    return self._labels.frame(loadings, self._labels.columns, self._fit.spike_names)


def variance_shares(self: "GTFactorResults") -> Any:
    """Each series' variance, split into "factors", "spikes" and "rest", which add up to one.

    The first is `rsquared`, and so can be negative. The second is what the spikes remove next.
    """
    parts = pd.Index(SHARES, name="part")
    return self._labels.frame(self._fit.variance_shares.copy(), self._labels.columns, parts)


def marginal_rsquared(self: "GTFactorResults") -> Any:
    """What each factor adds to the R-squared of a series' regression on the factors before it.

    Series by factors, as in McCracken and Ng (2016). A row adds up to the R-squared of the
    regression on all the factors, which is at least `rsquared`.
    """
    return self._by_factor(self._fit.marginal_rsquared, self._labels.columns)


def groups(self: "GTFactorResults") -> pd.Series | None:
    """Each series' group, "Other" where none was given; None if the model has no groups."""
    found = self._fit.groups
    return None if found is None else pd.Series(found.copy(), self._labels.columns, object, "group")


def rename_factors(self: "GTFactorResults", names: Any) -> "GTFactorResults":
    """Return the same results with names for the factors.

    Parameters
    ----------
    names : list of str or dict
        A name for each factor, or a mapping from some of the present names to new ones.

    Returns
    -------
    GTFactorResults
        New results, whose tables, plots and saved file use the names; these stay as they are.

    Notes
    -----
    `rotate` hands each name to the nearest new axis. A refit hands it to the factor with much the
    same loadings, and drops it if there is none. Signs may turn, so look again after either.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro()).fit()
    >>> list(res.rename_factors({"f1": "Slack", "f2": "Inflation"}).factors.columns)
    ['Slack', 'Inflation', 'f3']
    """
    checked = checked_names(names, self._fit.factor_names)
    return type(self)(self.model, replace(self._fit, names=checked))


def decompose(self: "GTFactorResults", target: Any) -> Any:
    """Split one series' history into the parts of each factor, the spikes and the rest.

    Parameters
    ----------
    target : label
        The series.

    Returns
    -------
    DataFrame or ndarray
        Dates by parts: "mean", "regressors" if there are any, each factor, "spikes" and "rest".
        They add up to the series, after any transform and with its gaps filled.

    See Also
    --------
    plot_decomposition : The same parts, stacked.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> list(GTFactorModel(datasets.load_macro()).fit().decompose("realgdp").columns)
    ['mean', 'f1', 'f2', 'f3', 'spikes', 'rest']
    """
    parts = parts_of(self._fit, one_series(self, target))
    names = pd.Index(list(parts), name="part")
    return self._labels.frame(np.column_stack(list(parts.values())), self._labels.index, names)


def one_series(results: "GTFactorResults", target: Any) -> int:
    """Return the position of the one series that a call names."""
    columns = results._labels.find_series(target)[0]
    if target is None or len(columns) != 1:
        raise ValueError(
            f"target must name one series, such as {results._labels.columns.tolist()[0]!r}."
        )
    return int(columns[0])
