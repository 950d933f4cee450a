"""The results class: it labels what the lower layers compute."""

import os
from dataclasses import replace
from typing import Any

from statsmodels.iolib.summary import Summary

from gtfactor import _checks
from gtfactor.data.continuation import extension, replacement
from gtfactor.data.source import Source
from gtfactor.diagnostics.rotation import rotate
from gtfactor.report.summary import TITLES, summarize
from gtfactor.results.plots import PlotMethods
from gtfactor.storage.layout import write_results


class GTFactorResults(PlotMethods):
    """The results of `GTFactorModel`, `LYBFactorModel` or `PCAFactorModel`.

    A model's `fit` returns them. Outputs carry the data's own labels, and are arrays if the data
    was an array. The estimator has no likelihood, so there is no `llf`, `aic` or `bse`.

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
            Results with the same common component, and factors in order of variance.

        Notes
        -----
        The five orthogonal methods agree, up to the optimiser's tolerance. Their criteria differ
        only by a term in the lengths of the loadings' columns, and those are all 1 here.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
        >>> round(res.rotate("varimax").loading_distance(res), 9)
        0.0
        """
        fitted = self._applied.fitted
        rotated = replace(fitted, estimate=rotate(self._estimate, method, fitted.training.factors))
        return type(self)(self.model, replace(self._applied, fitted=rotated))

    def apply(self, endog: Any, refit: bool = False, *, exog: Any = None) -> "GTFactorResults":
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
        return self._with_data(replacement(self._applied.training, endog, exog), refit)

    def append(self, endog: Any, refit: bool = False, *, exog: Any = None) -> "GTFactorResults":
        """Return results for the sample followed by new dates.

        Parameters
        ----------
        endog : DataFrame, Series or array_like
            The new rows, or a single one. Their dates must continue the sample's.
        refit, exog
            As in `apply`.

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
        applied = self._applied
        return self._with_data(extension(applied.training, applied.source, endog, exog), refit)

    def _with_data(self, source: Source, refit: bool) -> "GTFactorResults":
        spec = self._applied.fitted.spec
        if _checks.flag("refit", refit):
            refitted: GTFactorResults = self.model._from_source(source.redesigned(), spec).fit()
            return refitted
        applied = self._applied.on(source)
        return type(self)(self.model._from_source(applied.source, spec), applied)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the results, with their data, to a file that `gtfactor.load` reads.

        Parameters
        ----------
        path : str or path-like
            The file. One that exists is replaced only once the new one is complete.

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

    def __repr__(self) -> str:
        return (
            f"<GTFactorResults of a {TITLES[self._applied.fitted.spec.estimator]}: {self.nobs} "
            f"dates, {self.k_endog} series, r = {self.k_factors}, K = {self.k_spikes}>"
        )
