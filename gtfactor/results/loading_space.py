"""The loading space: its distance to another, its uncertainty, and its stability over time."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks, limits
from gtfactor._docstrings import with_shared_text
from gtfactor._parallel import run_tasks
from gtfactor._typing import Array, Seed
from gtfactor.diagnostics import bootstrap, distance
from gtfactor.diagnostics.no_change import (
    REPS,
    STEPS_PER_WINDOW,
    LoadingStabilityResult,
    is_quick,
    no_change_test,
)
from gtfactor.diagnostics.stability import Windows, place_windows, rolling_distances
from gtfactor.exceptions import LimitError
from gtfactor.report import canvas, stability_plot
from gtfactor.report.canvas import Figure, Size
from gtfactor.results.base import BaseResults
from gtfactor.results.loading_bootstrap import LoadingBootstrap


@with_shared_text
class LoadingSpaceMethods(BaseResults):
    """The comparisons, bootstrap and stability tests of `GTFactorResults`."""

    def loading_distance(self, other: Any, *, units: str = "model") -> float:
        """Return the distance from this loading space to another.

        Parameters
        ----------
        $other_loadings

        Returns
        -------
        float
            From 0, for the same space, to 1, for orthogonal ones. `subspace_distance` has the
            formula.

        Raises
        ------
        $unmatched_loadings

        References
        ----------
        $gao2022

        Examples
        --------
        >>> from gtfactor import GTFactorModel, simulate_panel
        >>> truth = simulate_panel(500, 20, rng=0)
        >>> GTFactorModel(truth.endog).fit().loading_distance(truth.loadings, units="data") < 0.1
        True
        """
        return distance.distance(*self._against(other, units))

    def principal_angles(self, other: Any, *, units: str = "model") -> Any:
        """Return the principal angles between this loading space and another.

        Parameters
        ----------
        $other_loadings

        Returns
        -------
        Series or ndarray
            In radians, smallest first: one for each dimension of the smaller space.

        Raises
        ------
        $unmatched_loadings

        References
        ----------
        $bjorck1973

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=2).fit()
        >>> res.principal_angles(res).round(6).tolist()
        [0.0, 0.0]
        """
        angles = distance.angles(*self._against(other, units))
        return self._labels.series(angles, pd.RangeIndex(1, len(angles) + 1), "radians")

    def bootstrap_loadings(
        self,
        reps: int = 200,
        *,
        block_length: int | None = None,
        rng: Seed = None,
        n_jobs: int = 1,
    ) -> LoadingBootstrap:
        """Estimate the loadings' uncertainty by a circular block bootstrap of the training data.

        Parameters
        ----------
        reps : int, default 200
            The number of draws.
        block_length : int, optional
            The number of consecutive dates in a block; by default the square root of n.
        rng : int or numpy.random.Generator, optional
            The source of the draws; by default the model's.
        n_jobs : int, default 1
            The number of joblib workers. The result does not depend on it.

        Returns
        -------
        LoadingBootstrap
            Standard errors and intervals, given r and the estimate's own axes. They cover the
            spikes and the trends too.

        Raises
        ------
        ValueError
            If the model has no factors, trends or spikes, or `block_length` is not above the
            model's `cov_lags` and at most half the sample.
        $limit

        References
        ----------
        $kunsch1989

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=2).fit()
        >>> res.bootstrap_loadings(50).conf_int()["lower"].shape
        (9, 2)
        """
        trained, estimate, spikes = self._applied.trained, self._estimate, None
        parts = (
            [("factors", self._applied.factor_names, estimate.loadings)] if self.k_factors else []
        )
        if self.k_trends:
            parts.append(("trends", self._applied.trend_names, estimate.trend_loadings))
        # Where spikes would take too long to find, the factors still get their intervals.
        with suppress(LimitError):
            if len(self._applied.spike_names):
                spikes = trained.spikes.loadings, trained.split
                parts.append(("spikes", self._applied.spike_names, spikes[0]))
        if not parts:
            self._require_factors()
        seed, reps = self._seed(rng), _checks.integer("reps", reps, 2)
        limits.OUTPUT_CELLS.check(reps * max(sum(part[2].size for part in parts), 1000))
        values, spec = trained.values, trained.spec
        length = bootstrap.checked_block_length(block_length, len(values), spec.cov_lags)
        draw = partial(bootstrap.draw_loadings, values, estimate, spikes, spec, length)
        seeds = np.random.SeedSequence(seed).spawn(reps)
        draws = np.array(run_tasks(draw, seeds, n_jobs=n_jobs, progress="auto", unit="draw"))
        found = []
        for kind, names, loadings in parts:
            own, draws = np.split(draws, [len(names)], axis=2)
            distances = np.array([distance.distance(drawn, loadings) for drawn in own])
            found.append(
                LoadingBootstrap(own, distances, length, loadings, self._labels, names, kind)
            )
        others: dict[str, Any] = {other._kind: other for other in found[1:]}
        return replace(found[0], **others)

    def loading_stability(
        self,
        window: int | None = None,
        *,
        step: int | None = None,
        reference: str | None = None,
    ) -> pd.Series:
        """Re-estimate the loading space on rolling windows, and measure how it moves.

        Parameters
        ----------
        $window
        $window_step
        $window_reference

        Returns
        -------
        Series
            Distances, labelled by each window's first date and named for the reference. All
            windows have this fit's r and scale.

        Raises
        ------
        $wrong_windows
        $limit

        See Also
        --------
        test_loading_stability : A band for no change, and a p-value.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, simulate_panel
        >>> res = GTFactorModel(simulate_panel(600, 20, rng=0).endog).fit()
        >>> res.loading_stability(150, step=100).index.tolist()
        [150, 250, 350, 450]
        """
        windows, estimate = self._stability_windows(window, step, reference), self._estimate
        data, spec = self._applied.detrended, self._applied.trained.spec
        distances = rolling_distances(
            data, estimate.loadings, estimate.factor_selection, spec, windows
        )
        return pd.Series(
            distances, self._labels.index[np.array(windows.starts)], name=windows.reference
        )

    def test_loading_stability(
        self,
        window: int | None = None,
        *,
        step: int | None = None,
        reference: str | None = None,
        alpha: float = 0.05,
        reps: int = REPS,
        rng: Seed = None,
    ) -> LoadingStabilityResult:
        """Test that the loading space is the same throughout the sample.

        Parameters
        ----------
        $window
        step : int, optional
            The number of dates between windows; by default a quarter of a window.
        $window_reference
        alpha : float, default 0.05
            The level of the test and of its band.
        reps : int, default 99
            The number of bootstrap draws. The p-value is at least ``1 / (reps + 1)``.
        rng : int or numpy.random.Generator, optional
            The source of the draws; by default the model's.

        Returns
        -------
        LoadingStabilityResult
            The distances, a band that holds for all windows at once, and the p-value.

        Raises
        ------
        $wrong_windows
        $limit

        Notes
        -----
        Each draw shuffles the shocks to the factors and to the remainder in blocks of dates, and
        re-estimates every window. Their volatilities keep their dates, so a calmer or a wilder
        spell is no change.

        The test is this package's own. It rejects too often if volatility moves within a window.

        Examples
        --------
        >>> import numpy as np
        >>> from gtfactor import GTFactorModel, simulate_panel
        >>> halves = [simulate_panel(200, 10, rng=seed).endog for seed in (0, 1)]
        >>> res = GTFactorModel(np.vstack(halves), k_factors=3).fit()
        >>> res.test_loading_stability(reps=19).reject
        True
        """
        return no_change_test(
            self._applied.detrended,
            self._labels.index,
            self._estimate,
            self._applied.trained.spec,
            self._tested_windows(window, step, reference),
            reps=reps,
            alpha=alpha,
            seed=self._seed(rng),
        )

    def plot_stability(
        self,
        window: int | None = None,
        *,
        step: int | None = None,
        reference: str | None = None,
        band: bool | None = None,
        ax: Any = None,
        fig: Any = None,
        figsize: Size | None = None,
    ) -> "Figure":
        """Plot how the loading space moves over rolling windows, with a band for no change.

        Parameters
        ----------
        $window
        $window_step
        $window_reference
        band : bool, optional
            Whether to show the 95% band and the p-value of `test_loading_stability`; by default,
            unless that would take more than about ten seconds.
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        $wrong_windows
        $limit

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> figure = GTFactorModel(datasets.load_macro()).fit().plot_stability(60)
        """
        windows = self._stability_windows(window, step, reference)
        canvas.check_target(ax, fig)
        tested = self._tested_windows(window, None, reference)
        tested = min(tested, windows, key=lambda some: len(some.starts))
        is_too_slow = band is None and not is_quick(tested, len(self._labels.columns))
        test = None
        if not is_too_slow and (band is None or _checks.flag("band", band)):
            test = self.test_loading_stability(window, step=tested.starts.step, reference=reference)
        distances = self.loading_stability(window, step=step, reference=reference).to_numpy()
        figure, ax = canvas.Target(ax, fig, figsize).single((8, 4))
        stability_plot.draw_stability(ax, self._labels.index, windows, distances, test, is_too_slow)
        return figure

    def _against(self, other: Any, units: str) -> tuple[Array, Array]:
        in_data_units = _checks.choice("units", units, ("model", "data")) == "data"

        def loadings(results: BaseResults) -> Any:
            return results.loadings * (results._estimate.scale[:, None] if in_data_units else 1.0)

        return distance.matched(
            loadings(self), loadings(other) if isinstance(other, type(self)) else other
        )

    def _stability_windows(
        self, window: int | None, step: int | None, reference: str | None
    ) -> Windows:
        """Return the windows of `loading_stability`, with its defaults filled in."""
        self._require_factors()
        nobs = self.nobs_effective
        window = nobs // 4 if window is None else _checks.integer("window", window)
        reference = reference or ("previous" if 2 * window <= nobs else "full")
        return place_windows(
            nobs, self.k_factors, self._applied.trained.spec, window, step, reference
        )

    def _tested_windows(
        self, window: int | None, step: int | None, reference: str | None
    ) -> Windows:
        """Return the windows of `test_loading_stability`: fewer, as each draw refits them."""
        windows = self._stability_windows(window, step, reference)
        if step is not None:
            return windows
        step = max(windows.length // STEPS_PER_WINDOW, windows.starts.step)
        return self._stability_windows(window, step, reference)

    def _require_factors(self) -> None:
        if not self.k_factors:
            raise ValueError("The model has no loadings. Fit it with k_factors of 1 or more.")
