"""Impulse responses and variance decompositions of the factors' VAR."""

from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.factor_var import FactorVarForecaster
from gtfactor.limits import check_forecast_size
from gtfactor.report import history_plots
from gtfactor.report.canvas import Figure, Size, Target
from gtfactor.results.base import BaseResults

_DEFAULT_PANELS = 4


@with_shared_text
class ResponseMethods(BaseResults):
    """The impulse responses and variance decomposition of `GTFactorResults`."""

    def impulse_responses(
        self,
        steps: int = 10,
        *,
        order: int | str = 1,
        orthogonalized: bool = False,
        cumulative: bool = False,
    ) -> Any:
        r"""Return the response of every series to a shock to each factor.

        Parameters
        ----------
        steps : int, default 10
            The last step; step 0 is the impact.
        $var_order
        $shock_options

        Returns
        -------
        DataFrame or ndarray
            In the transformed series' units, with columns by shock and then series. An array is
            steps by series by shocks.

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
        The response at step h is :math:`D A_1 \Psi_h`, where :math:`\Psi_h` is the moving-average
        coefficient of the factors' VAR, :math:`A_1` holds the loadings and :math:`D` the series'
        scales.

        References
        ----------
        $sims1980

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
        >>> res.impulse_responses(8)["f1"].shape
        (9, 9)
        """
        effects = self._responses(steps, order, orthogonalized, cumulative)
        if not self._labels.pandas:
            return effects
        index = pd.RangeIndex(steps + 1, name="step")
        frames = [
            self._labels.frame(effect, index, self._labels.columns)
            for effect in np.moveaxis(effects, 2, 0)
        ]
        return pd.concat(frames, axis=1, keys=self._fit.factor_names)

    def variance_decomposition(
        self, steps: int = 10, *, order: int | str = 1, ar_lags: int = 0
    ) -> Any:
        """Return the share of each series' forecast-error variance that is due to the factors.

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
            The series; by default the one that loads most on each shock's factor.
        shocks : str or list of str, optional
            The factors to shock; by default the first four.
        $var_order
        $shock_options
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        KeyError
            If the model has no series or factor of that name.
        $no_factors_to_plot

        Warns
        -----
        $explosive

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro()).fit()
        >>> figure = res.plot_impulse_responses(12, ["realgdp", "cpi"], orthogonalized=True)
        """
        responses = self._responses(steps, order, orthogonalized, cumulative)
        labels, factors = self._labels, self._shocked(shocks)
        if targets is None:
            leaders = np.abs(self._estimate.loadings[:, factors]).argmax(axis=0)
            columns = np.array(list(dict.fromkeys(leaders)))
        else:
            columns = labels.find_series(targets)[0]
        size = "one-s.d. orthogonalised" if orthogonalized else "unit"
        return history_plots.plot_responses(
            responses[:, columns][:, :, factors],
            [labels.name_of(column) for column in columns],
            list(self._fit.factor_names[factors]),
            f"{'Cumulative responses' if cumulative else 'Responses'} to {size} shocks",
            Target(ax, fig, figsize),
        )

    def _responses(
        self, steps: int, order: int | str, orthogonalized: bool, cumulative: bool
    ) -> Array:
        """Return the figures of `impulse_responses`, steps by series by shocks."""
        check_forecast_size(
            max(_checks.integer("steps", steps, 0), 1), self._estimate.loadings.size
        )
        if not self.k_factors:
            raise ValueError(
                "The model has no factors to shock. Fit it with k_factors of 1 or more."
            )
        forecaster = self._factor_var(order, 0)
        shocks = np.eye(self.k_factors)
        if _checks.flag("orthogonalized", orthogonalized):
            # The QR route to the Cholesky factor also copes with a singular covariance.
            shocks = np.linalg.qr(forecaster.innovations)[1]
            shocks *= np.where(np.diag(shocks) < 0, -1, 1)[:, None]
        responses = forecaster.dynamics.var.impulse_responses(shocks, steps + 1).swapaxes(1, 2)
        if _checks.flag("cumulative", cumulative):
            responses = responses.cumsum(axis=0)
        return self._estimate.scale[:, None] * self._estimate.loadings @ responses

    def _factor_var(self, order: int | str, ar_lags: int) -> FactorVarForecaster:
        trained, options = self._fit.trained, ForecastOptions(order=order, ar_lags=ar_lags)
        forecaster = trained.forecaster(options)
        assert isinstance(forecaster, FactorVarForecaster)
        return forecaster

    def _shocked(self, shocks: Any) -> Array:
        names = self._fit.factor_names
        wanted = names[:_DEFAULT_PANELS] if shocks is None else np.ravel(shocks).tolist()
        positions = names.get_indexer(wanted)
        if not len(positions) or positions.min() < 0:
            raise KeyError(
                f"shocks must name some of the factors, {_checks.name_some(names)}, not "
                f"{_checks.quoted(shocks)}."
            )
        return positions
