"""The estimates of method "auto"."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar.accidents import Accidents
from gtfactor.forecasting.bvar.anchors import Anchors
from gtfactor.forecasting.bvar.filter import FilteredSample, robust_filter
from gtfactor.forecasting.bvar.garch import Garch
from gtfactor.forecasting.bvar.regression import Tuning
from gtfactor.forecasting.bvar.series import ModelledSeries
from gtfactor.forecasting.favar import FactorAugmentedVAR

# A wild move across a gap changes what is expected in the later gaps.
_MOST_PASSES = 4


@dataclass(frozen=True, kw_only=True)
class BayesianVAR(ModelledSeries):
    """A factor-augmented Bayesian VAR of some series at its posterior mean, with CCC-GARCH errors.

    Attributes
    ----------
    anchors : Anchors
        The levels to which rates revert.
    var : FactorAugmentedVAR
        The coefficients.
    garch : Garch
        The variances and the correlation of the shocks.
    accidents : Accidents or None
        How a series' wild values are kept from the others; None in files of formats 2 and 3.
    constant_variance : float
        The variance of the error in a constant, over that of a usual shock.
    tuning : Tuning
        The priors that were averaged.
    last_seen : dict
        The filter's and the smoother's work on the latest sample. A backtest or a new vintage adds
        a few dates, and need not go through the others again. No result depends on it.
    """

    anchors: Anchors
    var: FactorAugmentedVAR
    garch: Garch
    accidents: Accidents | None
    constant_variance: float
    tuning: Tuning
    last_seen: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    def distances(self, values: Array, levels: Array, filled_levels: Array | None = None) -> Array:
        """Return the delta of the VAR's `anchored` series, (n + 1, anchored).

        Row t is what the prediction of date t reads, and the last row is the last date's. The
        transformed `values` and the `levels` are NaN at gaps, and so is the distance of a missing
        level unless `filled_levels` has one.
        """
        columns = self.var.anchored
        if not columns.size:
            return np.zeros((len(values) + 1, 0))
        observed = positions = self.positions(values, levels, columns)
        if filled_levels is not None:
            positions = self.positions(values, filled_levels, columns)
        retention = np.broadcast_to(self.var.retention, self.var.width)[columns]
        return self.anchors.distances(self, columns, retention, observed, positions)

    def filter(self, values: Array, levels: Array) -> FilteredSample:
        """Filter transformed data and its levels, which are both NaN at their gaps."""
        unit, distances = self.standardize(values, levels), self.distances(values, levels)
        gaps = np.isnan(unit)
        gappy = np.flatnonzero(gaps.any(axis=0) & self.is_cumulated)
        for _ in range(_MOST_PASSES):
            earlier = self.last_seen.get("filter")
            filtered = robust_filter(self.var, self.garch, self.accidents, unit, distances, earlier)
            self.last_seen["filter"] = filtered
            if not (self.accidents and gappy.size):
                break
            misses = self.positions(values, levels, gappy)
            misses[1:] -= unit[:, gappy].cumsum(axis=0)
            dates, series, jumps = self.accidents.jumps_across_gaps(misses)
            if not jumps.size:
                break
            cells, unit = (dates, gappy[series]), unit.copy()
            unit[cells] += jumps
            gaps[cells] = False
            unit[gaps] = np.nan
        return filtered
