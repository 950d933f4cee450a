"""What the factors mean: spikes, shares of variance and historical decompositions."""

from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array
from gtfactor.diagnostics.memory import r_squared_on_past
from gtfactor.panel.transforms import NAMES
from gtfactor.report import history_plots
from gtfactor.report.canvas import Figure, Size, Target
from gtfactor.report.unit_names import on_axis
from gtfactor.results.base import BaseResults


@with_shared_text
class InterpretationMethods(BaseResults):
    """The parts of `GTFactorResults` that attribute each series to factors and spikes."""

    @property
    def spikes(self) -> Any:
        """The large white components that the factors leave: dates by spikes, largest first.

        These are all that run through the panel, so their number need not be `k_spikes`, which
        counts the components removed to recover the factors.
        """
        paths = self._applied.spikes.factors.copy()
        return self._labels.frame(paths, self._labels.index, self._applied.spike_names)

    @property
    def spike_loadings(self) -> Any:
        """The loadings of `spikes`, series by spikes: orthonormal, in the units of `loadings`."""
        loadings = self._applied.spikes.loadings.copy()
        return self._labels.frame(loadings, self._labels.columns, self._applied.spike_names)

    @property
    def predictability(self) -> pd.Series:
        r"""How much of each factor and spike the past explains: a Series of R-squareds.

        With :math:`w_t` the `factors` and `spikes` side by side, these are the R-squareds of the
        equations of the vector autoregression

        .. math:: w_t = c + B_1 w_{t-1} + \dots + B_k w_{t-k} + u_t,

        where k is `cov_lags`. A factor can be predictable with no autocorrelation of its own, if
        it follows another component. The figures are in sample: with m components and n dates,
        white noise gives about :math:`mk / (n - k - 1)`. Under ``outliers="robust"``, extreme
        dates count for little.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, simulate_panel
        >>> panel = simulate_panel(500, 50, k_factors=2, k_spikes=1, rng=0).endog
        >>> GTFactorModel(panel, k_factors="pervasive").fit().predictability.round(1).to_dict()
        {'f1': 0.5, 'f2': 0.3, 's1': 0.0}
        """
        applied = self._applied
        paths = np.hstack(
            [applied.factors_of(applied.tempered).factors, applied.tempered_spikes.factors]
        )
        return pd.Series(
            r_squared_on_past(paths, applied.trained.spec.cov_lags),
            pd.Index([*applied.factor_names, *applied.spike_names], object, name="component"),
            name="predictability",
        )

    @property
    def variance_shares(self) -> Any:
        """Each series' variance, split into "factors", "spikes" and "rest", which add up to one.

        The first is `rsquared`, and so can be negative. The second is what the spikes remove next.
        Common trends come before them all, as "trends", and `rsquared` is then the first two.
        """
        parts = pd.Index(self._applied.share_names, name="part")
        return self._labels.frame(self._applied.variance_shares.copy(), self._labels.columns, parts)

    @property
    def marginal_rsquared(self) -> Any:
        """What each factor adds to the R-squared of a series' regression on the factors before it.

        Series by factors, as in McCracken and Ng (2016). A row adds up to the R-squared of the
        regression on all the factors, which is at least `rsquared`. Any trends come first.
        """
        applied = self._applied
        return self._labels.frame(
            applied.marginal_rsquared.copy(), self._labels.columns, applied.common_names
        )

    @property
    def groups(self) -> pd.Series | None:
        """Each series' group, "Other" where none was given; None if the model has no groups."""
        if self._applied.groups is None:
            return None
        return pd.Series(self._applied.groups.copy(), self._labels.columns, object, "group")

    def top_loadings(self, n: int = 5) -> pd.DataFrame:
        """Return the series with the largest absolute loadings on each factor.

        Parameters
        ----------
        n : int, default 5
            The number of series for each factor.

        Returns
        -------
        DataFrame
            The series and its loading, by factor and rank.

        Raises
        ------
        ValueError
            If `n` is below 1.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> GTFactorModel(datasets.load_macro(), k_factors=2).fit().top_loadings(3).shape
        (6, 2)
        """
        loadings = self._estimate.loadings
        leaders = np.argsort(-np.abs(loadings), axis=0, kind="stable")[: _checks.integer("n", n)]
        levels = [self._applied.factor_names, range(1, len(leaders) + 1)]
        return pd.DataFrame(
            {
                "series": self._labels.columns[leaders.T.ravel()].tolist(),
                "loading": np.take_along_axis(loadings, leaders, axis=0).T.ravel(),
            },
            pd.MultiIndex.from_product(levels, names=["factor", "rank"]),
        )

    def decompose(self, target: Any) -> Any:
        """Split one series' history into the parts of each factor, the spikes and the rest.

        Parameters
        ----------
        target : label
            The series.

        Returns
        -------
        DataFrame or ndarray
            Dates by parts: "mean", "seasonal" and "regressors" if there are any, each trend and
            factor, "spikes" and "rest". They add up to the series, after any transform and with
            its gaps filled.

        Raises
        ------
        $unknown_series

        See Also
        --------
        plot_decomposition : The same parts, stacked.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> list(GTFactorModel(datasets.load_macro()).fit().decompose("realgdp").columns)
        ['mean', 'f1', 'f2', 'f3', 'spikes', 'rest']
        """
        parts = self._parts_of(self._one_series(target))
        names = pd.Index(list(parts), name="part")
        return self._labels.frame(np.column_stack(list(parts.values())), self._labels.index, names)

    def plot_decomposition(
        self,
        target: Any,
        start: Any = None,
        end: Any = None,
        *,
        ax: Any = None,
        fig: Any = None,
        figsize: Size | None = None,
    ) -> "Figure":
        """Plot one series over the stacked parts that `decompose` gives.

        Parameters
        ----------
        target : label
            The series. Its six largest factors are drawn apart, and any others together.
        start, end : date or int, optional
            The first and last dates to show, or their rows in `factors`; by default all.
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        $unknown_series
        ValueError
            If `start` and `end` span fewer than two dates, or `ax` and `fig` do not suit the plot.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro()).fit()
        >>> figure = res.plot_decomposition("realgdp", "2000Q1")
        """
        column, labels = self._one_series(target), self._labels
        rows = self._plotted_rows(start, end)
        parts = {name: part[rows] for name, part in self._parts_of(column).items()}
        transform = NAMES[self._applied.differencing.codes[column]]
        units = on_axis("data" if transform == "none" else "model", None, transform)
        return history_plots.plot_decomposition(
            parts, labels.index[rows], labels.name_of(column), units, Target(ax, fig, figsize)
        )

    def _parts_of(self, column: int) -> dict[str, Array]:
        """Return parts that add up to a transformed series, with its gaps filled."""
        applied = self._applied
        sample, spikes = applied.sample, applied.spikes
        mean, scale = self._estimate.mean[column], self._estimate.scale[column]
        of_factors = sample.factors * (scale * sample.loadings[column])
        of_spikes = spikes.factors @ (scale * spikes.loadings[column])
        parts = {"mean": np.full(sample.nobs, mean)}
        exog, params = applied.source.panel.exog, applied.trained.preparation.exog_params
        if exog is not None and params is not None:
            parts["regressors"] = exog @ params[:, column]
        differencing, levels = (
            applied.differencing.select(np.r_[column]),
            applied.adjusted_levels[:, [column]],
        )
        for name, part in applied.adjustment_parts.items():
            before, levels = levels, differencing.shifted(levels, part[:, [column]])
            added = differencing.apply(levels) - differencing.apply(before)
            name += " part" * (name in applied.factor_names)
            parts[name] = parts.get(name, 0.0) + added[-sample.nobs :, 0]
        parts |= dict(zip(applied.common_names, of_factors.T, strict=True))
        rest = sample.data.values[:, column] - mean - of_factors.sum(axis=1) - of_spikes
        return {**parts, "spikes": of_spikes, "rest": rest}

    def _one_series(self, target: Any) -> int:
        """Return the position of the one series that a call names."""
        columns = self._labels.find_series(target)[0]
        if target is None or len(columns) != 1:
            raise ValueError(
                f"target must name one series, such as {self._labels.columns.tolist()[0]!r}."
            )
        return int(columns[0])

    def _plotted_rows(self, start: Any, end: Any) -> slice:
        labels = self._labels
        first = 0 if start is None else labels.row(start, "start")
        last = len(labels.index) - 1 if end is None else labels.row(end, "end", last=True)
        if not 0 <= first < min(last, len(labels.index) - 1):
            raise ValueError(
                f"start and end must span at least two of the dates from {labels.text(0)} to "
                f"{labels.text(-1)}."
            )
        return slice(first, last + 1)
