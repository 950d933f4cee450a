"""The sample on which method "auto" is estimated: standardised, and then weighed by a pilot."""

from dataclasses import dataclass, replace

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings
from gtfactor.forecasting.bvar.accidents import Accidents
from gtfactor.forecasting.bvar.anchors import Anchors, trendless
from gtfactor.forecasting.bvar.evidence import observed_moments
from gtfactor.forecasting.bvar.filter import FIRST_JUDGED, robust_filter
from gtfactor.forecasting.bvar.garch import extreme_threshold, uncorrelated_garch
from gtfactor.forecasting.bvar.indexes import index_values
from gtfactor.forecasting.bvar.priors import MinnesotaPriors, Pulls
from gtfactor.forecasting.bvar.series import (
    ModelledSeries,
    modelled_values,
    without_twice_integrated,
)
from gtfactor.forecasting.favar import FactorAugmentedVAR, Lags
from gtfactor.linalg.blocks import by_columns, clipped_for_tuning
from gtfactor.linalg.breaks import present_starts
from gtfactor.linalg.differencing import Differencing
from gtfactor.linalg.scaling import column_dot, divide_or_zero


@dataclass(frozen=True, kw_only=True)
class FilledPanel:
    """A panel with guesses in its gaps, which serve as lags and as nothing else.

    Attributes
    ----------
    values, seen : ndarray, (n, p)
        The transformed panel, net of any regressors, and which of its values were observed.
    levels, seen_levels : ndarray, (n + lost, p)
        The same for the data before its transforms.
    differencing : Differencing
        Those transforms.
    explained : ndarray, (p,)
        The mean of what the regressors explain.
    """

    values: Array
    seen: Array
    levels: Array
    seen_levels: Array
    differencing: Differencing
    explained: Array


@dataclass(frozen=True, kw_only=True)
class TrainingSample:
    """A standardised sample of n dates.

    Attributes
    ----------
    panel, priors, series, anchors, accidents
        The data, the priors for its calendar, and the parts of the model that need no regression.
    anchored : ndarray
        The positions of the series that have an anchor.
    values, clipped, seen : ndarray, (n, p)
        The VAR's z, the same as it enters an index, and where it is evidence.
    lags : Lags
        What the regressions read, after as many zeros as the longest lag.
    date_weights, threshold : ndarray, (n,), and float
        The weights are below one on the dates whose size is beyond the threshold.
    """

    panel: FilledPanel
    priors: MinnesotaPriors
    series: ModelledSeries
    anchors: Anchors
    accidents: Accidents
    anchored: Array
    values: Array
    clipped: Array
    seen: Array
    lags: Lags
    date_weights: Array
    threshold: float = np.inf

    @classmethod
    def of(cls, panel: FilledPanel, priors: MinnesotaPriors) -> "TrainingSample":
        """Standardise a panel by what was observed since each series took its present scale."""
        nobs, levels, explained = len(panel.values), panel.levels, panel.explained
        differencing = without_twice_integrated(levels, panel.differencing)
        modelled = modelled_values(panel.values, levels, differencing, explained)
        starts = present_starts(modelled, panel.seen, differencing.orders > 0)
        rows = np.arange(nobs - len(levels), nobs).clip(0)[:, None]
        is_present = rows >= starts
        center, scale = observed_moments(modelled, panel.seen & is_present[-nobs:])
        evidence = panel.seen_levels & is_present
        anchored = trendless(levels, evidence, (differencing.codes == 2) & (scale > 0))
        center[anchored] = -explained[anchored]  # no usual growth

        history = np.zeros((priors.depth + nobs, len(scale)))
        unit = np.subtract(modelled, center, out=history[priors.depth :])
        unit[~is_present[-nobs:]] = 0.0
        unit *= divide_or_zero(np.ones_like(scale), scale)
        clipped = clipped_for_tuning(unit, settings.MOST_IN_AN_INDEX)
        return cls(
            panel=panel,
            priors=priors,
            series=ModelledSeries(
                differencing=differencing, center=center, scale=scale, explained=explained
            ),
            anchors=Anchors.of(levels, evidence, anchored, priors.year),
            accidents=Accidents.of(clipped, differencing.orders > 0, starts),
            anchored=anchored,
            values=unit,
            clipped=clipped,
            seen=panel.seen & (scale > 0) & (rows[-nobs:] >= starts + FIRST_JUDGED),
            lags=Lags(history, history[:, :0]),
            date_weights=np.ones(nobs),
        )

    def distances(self, columns: Array, retention: float) -> Array:
        """Return the delta that each date reads, (n, columns), for a rho of `retention`."""
        panel, nobs = self.panel, len(self.values)
        positions = self.series.positions(panel.values, panel.levels, columns)
        seen = np.pad(panel.seen_levels[:, columns], ((1, 0), (0, 0)), constant_values=True)
        observed = np.where(seen[-nobs - 1 :], positions, np.nan)
        rho = np.full(len(columns), retention)
        return self.anchors.distances(self.series, columns, rho, observed, positions)[:-1]

    def errors(self, var: FactorAugmentedVAR, pulls: Pulls | None = None) -> Array:
        """Return a VAR's one-step errors, (n, p), without its intercept corrections."""
        predicted = var.one_step(self.lags, np.ones((len(self.values), 1)))
        if pulls and var.anchored.size:
            predicted -= var.reversion * pulls.distances
        return np.subtract(self.values, predicted, out=predicted)

    def piloted(self, index_weights: Array, own_lags: bool) -> tuple["TrainingSample", Array]:
        """Find the extreme dates, by a ridge autoregression of each series if it has `own_lags`.

        Returns the sample with its indexes and with those dates shrunk in its lags, and the errors
        with NaN where unseen.
        """
        (nobs, width), priors, lags = self.values.shape, self.priors, self.priors.own_lags
        penalty = np.diag(2.0 * np.minimum(lags, 6) ** 2)

        def yule_walker(block: Array) -> Array:
            pairs = ((block[k:], block[: nobs - k]) for k in range(lags[-1] + 1))
            products = np.array([column_dot(*pair) for pair in pairs], float)
            gram = products.T[:, np.abs(lags[:, None] - lags)] + penalty
            return np.linalg.solve(gram, products.T[:, lags, None])[:, :, 0].T

        own = by_columns(yule_walker, self.clipped) if own_lags else np.zeros((0, width))
        pilot = assemble(own, np.zeros((1, width)), index_weights, priors.filters[:0])
        indexes = np.pad(index_values(self.clipped, index_weights), ((priors.depth, 0), (0, 0)))
        sample = replace(self, lags=self.lags._replace(indexes=indexes))
        errors = sample.errors(pilot)
        errors[~self.seen] = np.nan
        threshold, is_calm = extreme_threshold(errors)
        if not is_calm:
            garch = replace(uncorrelated_garch(errors), threshold=threshold)
            found = robust_filter(
                pilot, garch, self.accidents, self.values, np.zeros((nobs + 1, 0))
            )
            before = ((priors.depth - pilot.depth, 0), (0, 0))
            shrunk = Lags(*(np.pad(part, before) for part in found.lags))
            sample = replace(sample, lags=shrunk, date_weights=found.weights)
            errors = np.where(self.seen, found.errors, np.nan)
        return replace(sample, threshold=threshold), errors


def assemble(own: Array, shared: Array, indexes: Array, filters: Array) -> FactorAugmentedVAR:
    """Lay coefficients out as a VAR."""
    return FactorAugmentedVAR(
        drift=shared[-1:],
        own=np.ascontiguousarray(own),
        index_weights=indexes,
        filters=filters,
        effects=np.ascontiguousarray(shared[:-1]).reshape(len(filters), *indexes.T.shape),
    )
