"""Checks of the fit: of the remainder, of the errors and of the number of factors."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks, limits
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array
from gtfactor.diagnostics.memory import portmanteau
from gtfactor.estimation.procedure import choose_factors
from gtfactor.estimation.rules.caps import factors_are_capped
from gtfactor.estimation.rules.names import FACTOR_RULES
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.report import error_plots, selection_plots
from gtfactor.report.canvas import Figure, Size, Target
from gtfactor.report.factor_plots import lags_to_plot
from gtfactor.results.base import BaseResults
from gtfactor.whiteness.result import WhitenessResult

_QUICK_BOOTSTRAP = 10_000_000  # dates x directions^2 x lags
_LEAST_DATES_FOR_CV = 20


@with_shared_text
class DiagnosticMethods(BaseResults):
    """The white-noise tests of `GTFactorResults`, and its comparison of the rules for r."""

    def test_whiteness(
        self,
        method: str = "tsay",
        lags: int | None = None,
        *,
        nlags: int | None = None,
        signif: float | None = None,
    ) -> WhitenessResult:
        """Test that the directions which the model treats as noise are white.

        Parameters
        ----------
        method : {"tsay", "cyz", "ljung-box"}, default "tsay"
            Tsay's largest rank correlation of principal components; Chang, Yao and Zhou's largest
            correlation, with a bootstrap; or the Ljung-Box sum of squares, in Hosking's form.
        lags : int, optional
            The number of lags; by default the model's `test_lags`.
        nlags : int, optional
            statsmodels' name for `lags`.
        signif : float, optional
            The level; by default the model's `alpha`.

        Returns
        -------
        WhitenessResult
            The test of the directions orthogonal to the loadings.

        Raises
        ------
        ValueError
            If the sample is too short for `lags`, or both `lags` and `nlags` are given.
        $limit

        See Also
        --------
        whiteness_test : The same tests on any panel.

        References
        ----------
        $tsay2020
        $chang2017
        $hosking1980

        Examples
        --------
        >>> from gtfactor import GTFactorModel, simulate_panel
        >>> GTFactorModel(simulate_panel(500, 20, rng=0).endog).fit().test_whiteness().reject
        False
        """
        if nlags is not None:
            if lags is not None:
                raise ValueError("Give lags or nlags, not both: they mean the same.")
            lags = _checks.integer("nlags", nlags)
        if _checks.is_integer(method):
            raise ValueError(f"The first argument is the method. Pass nlags={method} by name.")
        test = self._applied.trained.spec.white_noise_test(method, self.nobs_effective)
        if signif is not None:
            test = replace(test, alpha=_checks.fraction("signif", signif))
        return self._applied.whiteness(test if lags is None else replace(test, lags=lags))

    def test_serial_correlation(
        self, method: str | None = None, *, lags: int | None = None
    ) -> Array:
        """Test each series' one-step errors for serial correlation.

        Parameters
        ----------
        method : {"ljungbox", "boxpierce"}, optional
            The statistic; by default Ljung and Box's.
        lags : int, optional
            The last lag; by default 10, or a fifth of a short sample.

        Returns
        -------
        ndarray
            Series by (statistic, p-value) by lags 1 to `lags`, as in statsmodels.

        Raises
        ------
        ValueError
            If `lags` is not below the number of dates.

        See Also
        --------
        test_whiteness : One test of all that the factors leave.

        Notes
        -----
        The errors are those of the model's `forecast_method` in the transformed series, where they
        were observed. The p-values make no allowance for fitted parameters or for changing
        volatility.

        References
        ----------
        $ljung1978
        $box1970

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> GTFactorModel(datasets.load_macro()).fit().test_serial_correlation("ljungbox").shape
        (9, 2, 10)
        """
        method = "ljungbox" if method is None else method
        _checks.choice("method", method, ("ljungbox", "boxpierce"))
        lags = self._checked_lags(lags, max(min(10, self.nobs_effective // 5), 1))
        limits.OUTPUT_CELLS.check(2 * lags * self.k_endog)
        return portmanteau(self._errors(np.arange(self.k_endog)), lags, method == "ljungbox")

    def plot_diagnostics(
        self,
        variable: Any = None,
        lags: int | None = None,
        *,
        ax: Any = None,
        fig: Any = None,
        figsize: Size | None = None,
    ) -> "Figure":
        """Plot the eigenvalues, the fit and the idiosyncratic autocorrelations together.

        Parameters
        ----------
        variable : label or int, optional
            A series, by name or position. The plots are then statsmodels' four, of its one-step
            errors: over time, as a histogram, against normal quantiles, and by lag.
        lags : int, optional
            The last lag of the autocorrelations; by default 12, or two of the calendar's seasons
            if that is more, as far as the sample allows.
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        KeyError
            If the model has no such series.
        ValueError
            If `lags` is not below the number of dates, or `ax` and `fig` do not suit the plot.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro()).fit()
        >>> figure = res.plot_diagnostics()
        >>> figure = res.plot_diagnostics("unemp", lags=8)
        """
        lags, target = (
            self._checked_lags(lags, lags_to_plot(self._applied)),
            Target(ax, fig, figsize),
        )
        if variable is None:
            return selection_plots.plot_diagnostics(self._applied, lags, target)
        labels = self._labels
        is_position = _checks.is_integer(variable) and variable not in labels.columns
        if is_position and -self.k_endog <= variable < self.k_endog:
            variable = labels.columns[variable]
        columns = labels.find_series(variable)[0]
        if len(columns) > 1:
            raise ValueError(
                f"variable must be one series, not {len(columns):,}. Plot each in turn."
            )
        errors, name = self._errors(columns)[:, 0], labels.name_of(columns[0])
        return error_plots.plot_errors(errors, labels.index, name, lags, target)

    def k_factors_by_rule(self, rules: Any = None) -> pd.DataFrame:
        """Return the number of factors that each rule picks on the training data.

        Parameters
        ----------
        rules : list of str, optional
            Any of "tsay", "cyz", "ljung-box", "whitened", "pervasive" and "cv" (`GTFactorModel`);
            "ratio" and "two-step" (`LYBFactorModel`); "icp1", "icp2", "icp3", "er" and "gr"
            (`PCAFactorModel`). By default all, except "cyz" where its bootstrap would take more
            than a few seconds.

        Returns
        -------
        DataFrame
            For each rule, its model, its count, and whether that is the most that it tried.

        Raises
        ------
        ValueError
            If there is no such rule.

        References
        ----------
        $gao2022
        $lam2012
        $bai2002
        $ahn2013

        Examples
        --------
        >>> from gtfactor import GTFactorModel, simulate_panel
        >>> res = GTFactorModel(simulate_panel(500, 20, rng=0).endog).fit()
        >>> res.k_factors_by_rule(["tsay", "er"])["k_factors"].tolist()
        [3, 3]
        """
        trained, spec = self._applied.trained, self._applied.trained.spec
        nobs = trained.panel.nobs
        owners = {rule: name for name, own in FACTOR_RULES.items() for rule in own}
        owners["cv"] = spec.estimator
        analysis = trained.analysis_under(replace(spec, k_factors="cv"))
        if rules is None:
            skip = {
                "cyz": nobs * analysis.test_width**2 * spec.test_lags > _QUICK_BOOTSTRAP,
                "cv": nobs < _LEAST_DATES_FOR_CV,
            }
            rules = [rule for rule in owners if not skip.get(rule)]
        rows = []
        for rule in [rules] if isinstance(rules, str) else rules:
            owner = owners[_checks.choice("rules", rule, owners)]
            under_rule = replace(
                analysis, spec=replace(analysis.spec, estimator=owner, k_factors=rule)
            )
            selection = choose_factors(under_rule, trained.folds)
            rows.append(
                (rule, owner, selection.count, factors_are_capped(selection, analysis.space))
            )
        columns = ["rule", "model", "k_factors", "at_limit"]
        return pd.DataFrame(rows, columns=columns).set_index("rule")

    def _checked_lags(self, lags: int | None, default: int) -> int:
        lags, nobs = default if lags is None else _checks.integer("lags", lags), self.nobs_effective
        if lags >= nobs:
            raise ValueError(f"lags must be below the number of dates, {nobs}, not {lags}.")
        return lags

    def _errors(self, columns: Array) -> Array:
        """Return some transformed series' one-step errors, scaled, and NaN in their gaps."""
        trained, sample = self._applied.trained, self._applied.sample
        options = ForecastOptions(method=trained.spec.forecast_method)
        predicted, _ = trained.predict(sample, options, None, columns, None)
        errors = (sample.data.values[:, columns] - predicted) / self._estimate.scale[columns]
        errors[np.isnan(self._applied.source.panel.values[:, columns])] = np.nan
        return errors
