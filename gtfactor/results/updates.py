"""Results for new data: a replacement of the sample, or more dates."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from gtfactor import _checks
from gtfactor.inputs.model_input import ModelInput
from gtfactor.inputs.new_data import extension, replacement
from gtfactor.inputs.quarterly import newer_quarterly
from gtfactor.panel.gaps import warn_of_dropped_series
from gtfactor.pipeline.naming import names_after_refit

if TYPE_CHECKING:
    from gtfactor.results.fit_results import GTFactorResults


def apply(
    self: "GTFactorResults",
    endog: Any,
    refit: bool = False,
    *,
    exog: Any = None,
    endog_quarterly: Any = None,
) -> "GTFactorResults":
    """Return results for other data on the same series.

    Parameters
    ----------
    endog : DataFrame or array_like
        The data. Series are matched by name, and other columns are ignored. For a model from
        a formula, it also holds the right-hand variables.
    refit : bool, default False
        Estimate the model again. Otherwise every parameter stays: the mean and scale, the
        loadings, the fill, the regressors' coefficients and each forecast method's own.
    exog : DataFrame or array_like, optional
        The regressors on the same dates, if the model has any.
    endog_quarterly : DataFrame or Series, optional
        The quarterly series, if the model has any. By default its own are kept, as far as the
        quarters that ended before the data's last month.

    Returns
    -------
    GTFactorResults
        New results; these stay as they are.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> data = datasets.load_macro()
    >>> res = GTFactorModel(data[:150], k_factors=3).fit()
    >>> res.apply(data).loadings.equals(res.loadings)
    True
    """
    source = replacement(self._fit.training, endog, exog)
    quarterly = newer_quarterly(
        self._fit.source.quarterly, endog_quarterly, source.given.labels, False
    )
    return _with_data(self, replace(source, quarterly=quarterly), refit)


def append(
    self: "GTFactorResults",
    endog: Any,
    refit: bool = False,
    *,
    exog: Any = None,
    endog_quarterly: Any = None,
) -> "GTFactorResults":
    """Return results for the sample followed by new dates.

    Parameters
    ----------
    endog : DataFrame, Series or array_like
        The new rows, or a single one. Their dates must continue the sample's.
    refit, exog
        As in `apply`.
    endog_quarterly : DataFrame or Series, optional
        New quarters, or new values for known ones.

    Returns
    -------
    GTFactorResults
        New results; these stay as they are.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> data = datasets.load_macro()
    >>> GTFactorModel(data[:150], k_factors=3).fit().append(data[150:]).nobs
    202
    """
    applied = self._fit
    source = extension(applied.training, applied.source, endog, exog)
    quarterly = newer_quarterly(source.quarterly, endog_quarterly, source.given.labels, True)
    return _with_data(self, replace(source, quarterly=quarterly), refit)


def extend(
    self: "GTFactorResults",
    endog: Any,
    refit: bool = False,
    *,
    exog: Any = None,
    endog_quarterly: Any = None,
) -> "GTFactorResults":
    """Carry the results on to new dates, as `append` does.

    Parameters
    ----------
    endog, refit, exog, endog_quarterly
        As in `append`.

    Returns
    -------
    GTFactorResults
        New results. Unlike statsmodels' they keep the earlier dates, which forecasts read as lags.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> data = datasets.load_macro()
    >>> GTFactorModel(data[:150], k_factors=3).fit().extend(data[150:]).nobs
    202
    """
    return append(self, endog, refit, exog=exog, endog_quarterly=endog_quarterly)


def _with_data(self: "GTFactorResults", source: ModelInput, refit: bool) -> "GTFactorResults":
    spec = self._fit.fitted.spec
    if _checks.flag("refit", refit):
        warn_of_dropped_series(source.given, source.missing)
        new: GTFactorResults = self.model._from_source(source.redesigned(), spec).fit()
        names = names_after_refit(self._fit, new._fit)
        return new if names is None else new.rename_factors(names)
    applied = self._fit.on(source)
    return type(self)(self.model._from_source(applied.source, spec), applied)
