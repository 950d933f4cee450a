"""Impulse responses, to a factor or to a series, and the variance decomposition."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks, limits
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array, Seed
from gtfactor.diagnostics.named_var import fit_named_var
from gtfactor.diagnostics.response_bands import drawn_responses, factor_responses, percentile_bands
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.dynamics import fit_jointly, stationary_paths
from gtfactor.forecasting.factor_var import FactorVarForecaster
from gtfactor.limits import check_forecast_size
from gtfactor.report import history_plots
from gtfactor.report.canvas import Figure, Size, Target
from gtfactor.results.base import BaseResults
from gtfactor.results.impulse import Impulse

_DEFAULT_PANELS = 4
_REPS = 500


@with_shared_text
class ResponseMethods(BaseResults):
    """The impulse responses and variance decomposition of `GTFactorResults`."""

    def factor_var(self, order: int | str = 1) -> Any:
        """Return statsmodels' VAR of the factors and of any trends' changes, with a constant.

        Parameters
        ----------
        $var_order

        Returns
        -------
        statsmodels.tsa.vector_ar.var_model.VARResults
            The fit to `factors`, under their names, with `summary`, `irf`, `fevd` and
            `test_causality`. Its standard errors take the factors as observed. A trend's name,
            such as "t1", stands for its change, so ``irf().cum_effects`` has its level.

        Raises
        ------
        ValueError
            If the model has no factors, or `order` is below 1 or too large for the sample.

        Notes
        -----
        A criterion picks at least one lag. Under ``outliers="robust"`` the model's own VAR, behind
        `impulse_responses`, plays down extreme dates; this one counts them in full.

        References
        ----------
        $sims1980

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> var = GTFactorModel(datasets.load_macro()).fit().factor_var(2)
        >>> var.names, var.k_ar
        (['f1', 'f2', 'f3'], 2)
        >>> bool(var.test_causality("f2", "f1").pvalue < 0.05)
        True
        """
        self._require_shocks()
        if not isinstance(order, str):
            _checks.integer("order", order)
        sample, options = self._applied.sample, ForecastOptions(order=order)
        # The model's own fit picks the order, and refuses one that the sample cannot bear.
        fit = partial(fit_jointly, sample, trend="c", k_trends=self.k_trends)
        lags = fit(options.order).order or fit(1).order
        paths = stationary_paths(sample.factors, self.k_trends)
        dates, names = self._labels.index[-len(paths) :], list(self._applied.common_names)
        return fit_named_var(pd.DataFrame(paths, dates, names, copy=True), lags)

    def impulse_responses(
        self,
        steps: int = 10,
        *,
        order: int | str = 1,
        orthogonalized: bool = False,
        cumulative: bool = False,
        impulse: Any = None,
        slow: Any = (),
    ) -> Any:
        r"""Return every series' response to a shock to each factor, or to a surprise in one series.

        Parameters
        ----------
        steps : int, default 10
            The last step; step 0 is the impact.
        $var_order
        $shock_options
        impulse : label, optional
            A series of `endog` to surprise, in place of the factors. The surprise is one unit of
            its level or log level, or with `orthogonalized` one standard deviation.
        slow : label or list of labels, optional
            The series that do not react to the `impulse` within its own date.

        Returns
        -------
        DataFrame or ndarray
            In the transformed series' units, with columns by shock and then series. An array is
            steps by series by shocks. With `impulse`, steps by series, in levels; a series in logs
            or growth rates has its log level, so that 0.01 is one per cent.

        Raises
        ------
        $unknown_series
        ValueError
            If the model has no factors, or too few dates for `order`; or if `impulse` is
            quarterly, slow itself or tied to the slow series, or the forecast method is "di".
        $limit

        Warns
        -----
        $explosive

        Notes
        -----
        The response at step h is :math:`D A_1 \Psi_h`, where :math:`\Psi_h` is the moving-average
        coefficient of the factors' VAR, :math:`A_1` holds the loadings and :math:`D` the series'
        scales. That VAR is the one of ``method="var"``. It makes none of the forecasts of
        ``method="auto"``, which is the default after `from_levels`. Common trends are shocked as
        the factors are, and come first; responses are then those of the levels.

        With `impulse` the model's own `forecast_method` responds. The response is a scenario less
        its baseline, in which the first step has the `slow` series on their baseline and the
        impulse above it. That is a Cholesky ordering with the slow series first and the impulse
        next (Sims 1980). It tells what has followed such surprises, and is no tool for policy
        analysis: prices rise after a rise in interest rates, as in most recursive VARs.

        References
        ----------
        $sims1980

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
        >>> res.impulse_responses(8)["f1"].shape
        (9, 9)
        >>> res = GTFactorModel.from_levels(datasets.load_macro(levels=True)).fit()
        >>> rate = res.impulse_responses(8, impulse="tbilrate", slow=["realgdp", "cpi", "unemp"])
        >>> rate.loc[0, ["realgdp", "tbilrate"]].tolist()
        [0.0, 1.0]
        """
        if surprise := Impulse.read(
            self._applied, impulse, slow, order, orthogonalized, cumulative
        ):
            index = pd.RangeIndex(len(responses := surprise.responses(steps)), name="step")
            return self._labels.frame(responses, index, self._labels.columns)
        return self._by_shock(self._responses(steps, order, orthogonalized, cumulative))

    def impulse_response_bands(
        self,
        steps: int = 10,
        *,
        alpha: float = 0.05,
        order: int | str = 1,
        orthogonalized: bool = False,
        cumulative: bool = False,
        reps: int = _REPS,
        rng: Seed = None,
    ) -> tuple[Any, Any]:
        """Return pointwise bands for the responses to the factors' shocks.

        Parameters
        ----------
        steps : int, default 10
            The last step; step 0 is the impact.
        alpha : float, default 0.05
            The coverage is ``1 - alpha``.
        $var_order
        $shock_options
        reps : int, default 500
            The number of bootstrap draws.
        rng : int or numpy.random.Generator, optional
            The source of the draws; by default the model's.

        Returns
        -------
        lower, upper : DataFrame or ndarray
            Each is laid out as `impulse_responses` is.

        Raises
        ------
        ValueError
            If the model has no factors, or too few dates for `order`.
        $limit

        Warns
        -----
        $explosive

        Notes
        -----
        The bounds are percentiles over fits of the factors' VAR with random exponential weights on
        its dates, which allow for changing volatility. The loadings and the order are taken as
        known; `bootstrap_loadings` has the loadings' own uncertainty.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro()).fit()
        >>> lower, upper = res.impulse_response_bands(8, orthogonalized=True)
        >>> bool(0 < lower.loc[1, ("f1", "unemp")] < upper.loc[1, ("f1", "unemp")])
        True
        """
        self._responses(steps, order, orthogonalized, cumulative)
        draws = self._response_draws(steps, order, orthogonalized, cumulative, reps, rng)
        lower, upper = percentile_bands(draws, self._effects, _checks.fraction("alpha", alpha))
        return self._by_shock(lower), self._by_shock(upper)

    def variance_decomposition(
        self, steps: int = 10, *, order: int | str = 1, ar_lags: int = 0
    ) -> Any:
        """Return the share of each series' forecast-error variance that is due to the factors.

        Common trends count with them.

        Parameters
        ----------
        steps : int, default 10
            The last step.
        $var_order
        ar_lags : int, default 0
            The lags of an autoregression of each idiosyncratic series; with 0 it is white noise.

        Returns
        -------
        DataFrame or ndarray
            Steps by series: the factors' part over the sum of it and the idiosyncratic part.
            Their covariance is left out, which keeps the share between 0 and 1.

        Raises
        ------
        ValueError
            If there are too few dates for `order` or `ar_lags`.
        $limit

        Warns
        -----
        $explosive

        References
        ----------
        $sims1980

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
        >>> bool(res.variance_decomposition(4).stack().between(0, 1).all())
        True
        """
        check_forecast_size(steps, self.k_endog)
        shares = self._factor_var(order, ar_lags).variance_shares(steps)
        index = pd.RangeIndex(1, steps + 1, name="step")
        return self._labels.frame(shares, index, self._labels.columns)

    def plot_impulse_responses(
        self,
        steps: int = 10,
        targets: Any = None,
        *,
        shocks: Any = None,
        order: int | str = 1,
        orthogonalized: bool = False,
        cumulative: bool = False,
        impulse: Any = None,
        slow: Any = (),
        alpha: float | None = 0.05,
        ax: Any = None,
        fig: Any = None,
        figsize: Size | None = None,
    ) -> "Figure":
        """Plot `impulse_responses`, with a row of panels a series and a column a shock.

        Parameters
        ----------
        steps : int, default 10
            The last step; step 0 is the impact.
        targets : label or list of labels, optional
            The series; by default the one that loads most on each shock's factor, or the `impulse`
            and the first five others.
        shocks : str or list of str, optional
            The trends or factors to shock; by default the first four.
        $var_order
        $shock_options
        impulse : label, optional
            A series of `endog` to surprise, in place of the factors. The surprise is one unit of
            its level, one per cent if it is in logs, or with `orthogonalized` one standard
            deviation.
        slow : label or list of labels, optional
            The series that do not react to the `impulse` within its own date.
        alpha : float or None, default 0.05
            The `impulse_response_bands` cover ``1 - alpha``. With None there are none, and
            responses to an `impulse` have none.
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        KeyError
            If the model has no series or factor of that name.
        ValueError
            If the model has no factors, `ax` and `fig` do not suit the plot, or `impulse` comes
            with `shocks` or cannot be given.

        Warns
        -----
        $explosive

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro()).fit()
        >>> figure = res.plot_impulse_responses(12, ["realgdp", "cpi"], orthogonalized=True)
        """
        if surprise := Impulse.read(
            self._applied, impulse, slow, order, orthogonalized, cumulative
        ):
            if shocks is not None:
                raise ValueError("Give shocks, which are factors, or an impulse, but not both.")
            return surprise.plot(steps, targets, Target(ax, fig, figsize))
        responses = self._responses(steps, order, orthogonalized, cumulative)
        labels, factors = self._labels, self._shocked(shocks)
        if targets is None:
            leaders = np.abs(self._estimate.common_loadings[:, factors]).argmax(axis=0)
            columns = np.array(list(dict.fromkeys(leaders)))
        else:
            columns = labels.find_series(targets)[0]
        size = "one-s.d. orthogonalised" if orthogonalized else "unit"
        title = f"{'Cumulative responses' if cumulative else 'Responses'} to {size} shocks"
        bands = None
        if alpha is not None:
            title += f", with {100 - 100 * _checks.fraction('alpha', alpha):.4g}% bands"
            draws = self._response_draws(steps, order, orthogonalized, cumulative, _REPS, None)
            bands = percentile_bands(draws[..., factors], self._effects[columns], alpha)
        if (method := self._applied.trained.spec.forecast_method) != "var":
            title += f"\nin the factors' own VAR; the forecasts come from method {method!r}"
        return history_plots.plot_responses(
            responses[:, columns][:, :, factors],
            [labels.name_of(column) for column in columns],
            list(self._applied.common_names[factors]),
            title,
            Target(ax, fig, figsize),
            bands,
        )

    def _responses(
        self, steps: int, order: int | str, orthogonalized: bool, cumulative: bool
    ) -> Array:
        """Return the figures of `impulse_responses`, steps by series by shocks."""
        check_forecast_size(
            max(_checks.integer("steps", steps, 0), 1), self._estimate.common_loadings.size
        )
        self._require_shocks()
        forecaster = self._factor_var(order, 0)
        is_cholesky = _checks.flag("orthogonalized", orthogonalized)
        responses = factor_responses(
            forecaster.dynamics, forecaster.innovations if is_cholesky else None, steps
        )
        if _checks.flag("cumulative", cumulative):
            responses = responses.cumsum(axis=0)
        return self._effects @ responses

    def _response_draws(
        self,
        steps: int,
        order: int | str,
        orthogonalized: bool,
        cumulative: bool,
        reps: int,
        rng: Seed,
    ) -> Array:
        """Return draws of the factors' own responses, each steps by factors by shocks."""
        reps, forecaster = _checks.integer("reps", reps, 2), self._factor_var(order, 0)
        limits.OUTPUT_CELLS.check(
            reps * max((steps + 1) * len(self._applied.common_names) ** 2, 1000)
        )
        paths = stationary_paths(forecaster.training.factors, self.k_trends)
        lags, seed = forecaster.stationary.order, self._seed(rng)
        draws = drawn_responses(paths, lags, steps, orthogonalized, reps, seed)
        draws[:, :, : self.k_trends] = draws[:, :, : self.k_trends].cumsum(axis=1)
        return draws.cumsum(axis=1) if cumulative else draws

    @property
    def _effects(self) -> Array:
        """The loadings in the transformed series' units."""
        return self._estimate.scale[:, None] * self._estimate.common_loadings

    def _by_shock(self, effects: Array) -> Any:
        if not self._labels.pandas:
            return effects
        index = pd.RangeIndex(len(effects), name="step")
        frames = [
            self._labels.frame(effect, index, self._labels.columns)
            for effect in np.moveaxis(effects, 2, 0)
        ]
        return pd.concat(frames, axis=1, keys=self._applied.common_names)

    def _require_shocks(self) -> None:
        if not self._estimate.common_loadings.size:
            raise ValueError(
                "The model has no factors to shock, and so no VAR of them. Fit it with k_factors "
                "of 1 or more."
            )

    def _factor_var(self, order: int | str, ar_lags: int) -> FactorVarForecaster:
        trained, options = self._applied.trained, ForecastOptions(order=order, ar_lags=ar_lags)
        forecaster = trained.forecaster(options)
        assert isinstance(forecaster, FactorVarForecaster)
        return forecaster

    def _shocked(self, shocks: Any) -> Array:
        names = self._applied.common_names
        wanted = names[:_DEFAULT_PANELS] if shocks is None else np.ravel(shocks).tolist()
        positions = names.get_indexer(wanted)
        if not len(positions) or positions.min() < 0:
            raise KeyError(
                f"shocks must name some of the factors, {_checks.name_some(names)}, not "
                f"{_checks.quoted(shocks)}."
            )
        return positions
