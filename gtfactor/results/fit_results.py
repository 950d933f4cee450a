"""The results class: its topics, and the methods that make new results from it."""

import os
from dataclasses import replace
from typing import Any

from statsmodels.iolib.summary import Summary

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor.diagnostics.rotation import rotate
from gtfactor.inputs.model_input import ModelInput
from gtfactor.inputs.new_data import extension, refuse_other_frequency, replacement, with_quarters
from gtfactor.panel.gaps import warn_of_dropped_series
from gtfactor.pipeline.fit_warnings import warn_of_new_base, warn_of_wild_news
from gtfactor.pipeline.fitting import fit_input
from gtfactor.pipeline.naming import checked_names, in_order_of, names_after_refit
from gtfactor.pipeline.sample_size import without_sparse_series
from gtfactor.report.summary import TITLES, summarize
from gtfactor.results.diagnostics import DiagnosticMethods
from gtfactor.results.forecast_plots import ForecastPlots
from gtfactor.results.interpretation import InterpretationMethods
from gtfactor.results.loading_space import LoadingSpaceMethods
from gtfactor.results.missing_attributes import POINTERS
from gtfactor.results.news import NewsMethods
from gtfactor.results.plots import FitPlots
from gtfactor.results.quarterly import NowcastMethods
from gtfactor.results.responses import ResponseMethods
from gtfactor.results.seasons import SeasonMethods
from gtfactor.storage.results_file import write_results


@with_shared_text
class GTFactorResults(
    ForecastPlots,
    NowcastMethods,
    NewsMethods,
    InterpretationMethods,
    ResponseMethods,
    DiagnosticMethods,
    LoadingSpaceMethods,
    SeasonMethods,
    FitPlots,
):
    """The results of `GTFactorModel`, `LYBFactorModel` or `PCAFactorModel`.

    A model's `fit` returns them. Outputs carry the data's own labels, and are arrays if the data
    was an array. The estimator has no likelihood, so there is no `llf`, `aic` or `bse`.

    With a `transform`, forecasts, `fittedvalues`, `resid` and `filled` are in the data's units.
    The loadings, the factors, `common` and `idiosyncratic` describe the transformed series, less
    any seasons.

    References
    ----------
    $gao2022

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
    >>> res.loadings.shape, res.factors.shape
    ((9, 3), (202, 3))
    """

    def summary(self) -> Summary:
        """Summarise the sample, the choice of r and K, the factors, the fit and the remainder.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, renders in a notebook, and has `as_html`, `as_latex` and `as_csv`.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> "Gao-Tsay" in GTFactorModel(datasets.load_macro()).fit().summary().as_text()
        True
        """
        return summarize(self._applied)

    def rotate(self, method: str = "varimax") -> "GTFactorResults":
        """Turn the axes of the loading space towards a simple structure.

        Parameters
        ----------
        method : str, default "varimax"
            "varimax", "quartimax", "biquartimax", "equamax" or "parsimax", which keep the
            loadings orthonormal; or the oblique "quartimin" or "promax", which keep their length.

        Returns
        -------
        GTFactorResults
            Results with the same common component, and factors in order of variance. If they
            have been named, each takes the place and the name of the old one nearest to it. Any
            trends stay as they are.

        Raises
        ------
        ValueError
            If there is no such method.

        Notes
        -----
        The five orthogonal methods agree, up to the optimiser's tolerance. Their criteria differ
        only by a term in the lengths of the loadings' columns, and those are all 1 here.

        References
        ----------
        $kaiser1958
        $hendrickson1964

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
        >>> round(res.rotate("varimax").loading_distance(res), 9)
        0.0
        """
        trained = self._applied.trained
        factors = trained.tempered(trained.training).factors[:, self.k_trends :]
        rotated = rotate(self._estimate, method, factors)
        if self._applied.names is not None:
            rotated = in_order_of(self._estimate, rotated)
        return type(self)(
            self.model, replace(self._applied, trained=replace(trained, estimate=rotated))
        )

    def rename_factors(self, names: Any) -> "GTFactorResults":
        """Return the same results with names for the factors.

        Parameters
        ----------
        names : list of str or dict
            A name for each factor, or a mapping from some of the present names to new ones.

        Returns
        -------
        GTFactorResults
            New results, whose tables, plots and saved file use the names; these stay as they are.

        Raises
        ------
        ValueError
            If a name is not text or is taken, or a list has the wrong length.
        KeyError
            If a mapping names a factor that the model does not have.

        Notes
        -----
        `rotate` hands each name to the nearest new axis. A refit hands it to the factor with much
        the same loadings, and drops it if there is none. Signs may turn, so look again after
        either.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro()).fit()
        >>> list(res.rename_factors({"f1": "Slack", "f2": "Inflation"}).factors.columns)
        ['Slack', 'Inflation', 'f3']
        """
        checked = checked_names(names, self._applied)
        return type(self)(self.model, replace(self._applied, names=checked))

    def apply(
        self,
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
            The data, at the model's frequency unless `refit` is set. Series are matched by name,
            and other columns are ignored. For a model from a formula, it also holds the right-hand
            variables.
        $refit_and_exog
        endog_quarterly : DataFrame or Series, optional
            The quarterly series, if the model has any. By default its own are kept, as far as the
            quarters that ended before the data's last month.

        Returns
        -------
        GTFactorResults
            New results; these stay as they are.

        Raises
        ------
        $new_data_errors

        Warns
        -----
        $rebased

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> data = datasets.load_macro()
        >>> res = GTFactorModel(data[:150], k_factors=3).fit()
        >>> res.apply(data).loadings.equals(res.loadings)
        True
        """
        source = replacement(self._applied.training, endog, exog)
        if not _checks.flag("refit", refit):
            refuse_other_frequency(self._applied.training.given.labels, source.given.labels)
        source = replace(source, quarterly=self._applied.source.quarterly)
        return self._with_data(with_quarters(source, endog_quarterly, extends=False), refit)

    def append(
        self,
        endog: Any,
        refit: bool = False,
        *,
        exog: Any = None,
        endog_quarterly: Any = None,
    ) -> "GTFactorResults":
        """Return results for the sample followed by new dates.

        Parameters
        ----------
        $new_rows
        $refit_and_exog
        $new_quarters

        Returns
        -------
        GTFactorResults
            New results; these stay as they are.

        Raises
        ------
        $new_data_errors

        Warns
        -----
        $rebased

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> data = datasets.load_macro()
        >>> GTFactorModel(data[:150], k_factors=3).fit().append(data[150:]).nobs
        202
        """
        applied = self._applied
        source = extension(applied.training, applied.source, endog, exog)
        return self._with_data(with_quarters(source, endog_quarterly, extends=True), refit)

    def extend(
        self,
        endog: Any,
        refit: bool = False,
        *,
        exog: Any = None,
        endog_quarterly: Any = None,
    ) -> "GTFactorResults":
        """Carry the results on to new dates, as `append` does.

        Parameters
        ----------
        $new_rows
        $refit_and_exog
        $new_quarters

        Returns
        -------
        GTFactorResults
            New results. Unlike statsmodels' they keep the earlier dates, which forecasts read as
            lags.

        Raises
        ------
        $new_data_errors

        Warns
        -----
        $rebased

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> data = datasets.load_macro()
        >>> GTFactorModel(data[:150], k_factors=3).fit().extend(data[150:]).nobs
        202
        """
        return self.append(endog, refit, exog=exog, endog_quarterly=endog_quarterly)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the results, with their data, to a file that `gtfactor.load` reads.

        Parameters
        ----------
        path : str or path-like
            The file. One that exists is replaced only once the new one is complete.

        Raises
        ------
        TypeError
            If a label, time zone or calendar offset cannot be stored without pickling.
        OSError
            If the file cannot be written.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import gtfactor
        >>> res = gtfactor.GTFactorModel(gtfactor.datasets.load_macro(), k_factors=3).fit()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     res.save(pathlib.Path(folder, "macro.gtf"))
        ...     gtfactor.load(pathlib.Path(folder, "macro.gtf")).k_factors
        3
        """
        write_results(self._applied, path)

    def __getattr__(self, name: str) -> Any:
        if name in POINTERS:
            raise AttributeError(POINTERS[name])
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __repr__(self) -> str:
        trends = f"{self.k_trends} trend{'s' * (self.k_trends > 1)}, " if self.k_trends else ""
        return (
            f"<GTFactorResults of a {TITLES[self._applied.trained.spec.estimator]}: {self.nobs} "
            f"dates, {self.k_endog} series, {trends}r = {self.k_factors}, K = {self.k_spikes}>"
        )

    def _with_data(self, source: ModelInput, refit: bool) -> "GTFactorResults":
        spec = self._applied.trained.spec
        if _checks.flag("refit", refit):
            warn_of_dropped_series(source.given, source.missing)
            source = without_sparse_series(source.redesigned())
            applied = fit_input(source, spec)
            applied = replace(applied, names=names_after_refit(self._applied, applied))
        else:
            applied = self._applied.on(source)
            warn_of_new_base(applied)
        warn_of_wild_news(self._applied, applied)
        return type(self)(self.model._from_source(applied.source, spec), applied)
