"""A trained model applied to a panel: its own training data, or new data."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.dates.calendar import as_periods_of
from gtfactor.dates.seasons import season_of
from gtfactor.diagnostics.memory import lack_memory
from gtfactor.diagnostics.remainder import check_remainder
from gtfactor.diagnostics.shares import marginal_r_squared, r_squared, three_way_shares
from gtfactor.estimation.eigenanalysis import Eigenanalysis, analyze
from gtfactor.estimation.projection import Projection
from gtfactor.estimation.trends import detrended
from gtfactor.forecasting.base import Decomposition, ForecastOptions
from gtfactor.forecasting.identities import Identities
from gtfactor.forecasting.units import Figures, Units
from gtfactor.inputs.model_input import ModelInput
from gtfactor.inputs.wild_values import wild_end
from gtfactor.linalg.differencing import Differencing
from gtfactor.linalg.scaling import Moments, column_moments
from gtfactor.linalg.spectrum import orthonormal, spectrum
from gtfactor.panel.checked import Panel
from gtfactor.panel.groups import UNGROUPED
from gtfactor.panel.labels import Labels, factor_names
from gtfactor.pipeline.auto_model import filled_levels
from gtfactor.pipeline.trained_model import TrainedModel
from gtfactor.whiteness.result import WhitenessResult
from gtfactor.whiteness.settings import LEAST_NOBS, WhitenessTest


@dataclass(frozen=True)
class AppliedModel:
    """A trained model applied to some data: its own training sample, or what `apply` gave it.

    Attributes
    ----------
    trained : TrainedModel
        The parameters.
    training, source : ModelInput
        The input that they came from, and the one that they now describe.
    known_filled : ndarray or None
        The latter's prepared panel, where a file has stored it.
    names : tuple of str or None
        The user's names for the factors.
    """

    trained: TrainedModel
    training: ModelInput
    source: ModelInput
    known_filled: Array | None = None
    names: tuple[str, ...] | None = None

    @property
    def is_training(self) -> bool:
        """Whether the data is the sample that the parameters came from."""
        return self.source is self.training

    @property
    def labels(self) -> Labels:
        """The labels of the transformed data, which lacks the first dates if it was differenced."""
        return self.source.panel.labels

    @property
    def data_labels(self) -> Labels:
        """The labels of the data as given."""
        return self.source.panel.in_data_units.labels

    @property
    def differencing(self) -> Differencing:
        """Each series' transform."""
        return self.trained.panel.differencing

    @cached_property
    def series_labels(self) -> Labels:
        """`data_labels` with every series: the panel's, and then the quarterly ones."""
        labels, quarterly = self.data_labels, self.source.quarterly
        if quarterly is None:
            return labels
        return replace(labels, columns=labels.columns.append(quarterly.labels.columns))

    @property
    def all_differencing(self) -> Differencing:
        """The transforms of every series."""
        if self.source.quarterly is None or self.trained.bridges is None:
            return self.differencing
        return Differencing(np.r_[self.differencing.codes, self.trained.bridges.differencing.codes])

    def panel_of(self, column: int) -> Panel:
        """Return the data that holds a series: the panel as given, or the quarterly series."""
        if column < len(self.labels.columns) or self.source.quarterly is None:
            return self.source.panel.in_data_units
        return self.source.quarterly

    @cached_property
    def adjusted_levels(self) -> Array:
        """The data in its own units less any adjustment, with its gaps filled."""
        return filled_levels(self.source.panel, self.trained.preparation, self.sample)

    @cached_property
    def levels(self) -> Array:
        """The data in its own units, with its gaps filled."""
        panel = self.source.panel
        return (
            self.adjusted_levels
            if panel.offsets is None
            else panel.with_offsets(self.adjusted_levels)
        )

    @cached_property
    def adjustment_parts(self) -> dict[str, Array]:
        """The `Adjustment.parts` on the dates of the data."""
        adjustment, given = self.source.panel.adjustment, self.source.panel.in_data_units
        return {} if adjustment is None else adjustment.parts(given.labels, given.exog)

    @property
    def transformed(self) -> Array:
        """The transformed data with its gaps filled, the regressors' part included."""
        explained = self.trained.preparation.exog_part(self.source.panel.exog)
        return self.sample.data.values if explained is None else self.sample.data.values + explained

    def regressors_of_bridges(self, at_most_once: bool, ahead: Array | None = None) -> Array:
        """Return `transformed` and a forecast of it, differenced `at_most_once` if asked."""
        months = np.vstack([self.transformed] + ([] if ahead is None else [ahead]), dtype=float)
        twice, nobs = (self.differencing.orders == 2) & at_most_once, self.sample.nobs
        if twice.any():
            levels = np.asarray(self.adjusted_levels[:, twice], float)
            codes = self.differencing.codes[twice]
            changes = Differencing(codes).at_most_once(growth_code=2).apply(levels)[1:]
            changes[:, codes == 7] /= levels[:-1, codes == 7]
            months[:nobs, twice] = changes[-nobs:]
            months[nobs - 1 :, twice] = months[nobs - 1 :, twice].cumsum(axis=0)
        return months

    def levels_on(self, rows: Array, columns: Array) -> Array:
        """Return some `levels`, (*rows.shape, columns). The first stands in for earlier dates."""
        return np.asarray(self.levels[rows.clip(0)[..., None], columns], float)

    def figures(self, columns: Array, units: Units, values: Array | None = None) -> Figures:
        """Return some series of one frequency in some units, by their place in `series_labels`."""
        return Figures(columns, units, self.all_differencing.select(columns), values)

    @cached_property
    def identities(self) -> Identities:
        """The training panel's identities, less any that this data breaks."""
        found, levels = self.trained.identities, self.source.panel.in_data_units.values
        found = found if self.is_training else found.holding_in(levels)
        return _without_wild_ends(found, levels, self.differencing.logged)

    @property
    def quarterly_identities(self) -> Identities:
        """Likewise for the quarterly series, with members by their place among those."""
        if self.source.quarterly is None or self.trained.bridges is None:
            return Identities.none()
        return self.identities_among(self.source.quarterly)

    def identities_among(self, quarters: Panel) -> Identities:
        """Return `quarterly_identities` for any vintage of the quarterly series."""
        bridges = self.trained.bridges
        assert bridges is not None
        found = bridges.identities.holding_in(quarters.values)
        return _without_wild_ends(found, quarters.values, bridges.differencing.logged)

    def identities_for(self, options: ForecastOptions, columns: Array, always: bool) -> Identities:
        """Return the identities that some series must obey.

        The paper's own forecasts, of data that is not transformed, obey none unless `always`.
        """
        is_bound = always or options.method == "auto" or self.source.panel.levels is not None
        if is_bound and columns.size:
            return self.identities.involving(columns)
        return Identities.none()

    def up_to(self, rows: int) -> "AppliedModel":
        """Return the same parameters set against the first rows of this data."""
        return self.on(self.source.with_data(self.source.panel.in_data_units.rows(slice(rows))))

    def on(self, source: ModelInput, filled: Array | None = None) -> "AppliedModel":
        """Return the same parameters set against other data."""
        source = replace(
            source,
            fixed_series=self.trained.panel.labels.columns,
            fixed_codes=self.differencing.codes,
            fixed_adjustment=self.trained.panel.adjustment,
        )
        return replace(self, source=source, known_filled=filled)

    @cached_property
    def sample(self) -> Decomposition:
        """The data, prepared, under the estimate."""
        return self.trained.sample(self.source.panel, self._first_row(), self.known_filled)

    @cached_property
    def tempered(self) -> Decomposition:
        """The sample that statistics describe: with extreme dates shrunk, if that was asked."""
        return self.trained.tempered(self.sample)

    @cached_property
    def extreme_dates(self) -> tuple[Array, Array]:
        """The rows of the dates that are extreme by the training panel's rule, and their sizes."""
        sizes = self.trained.extremes.sizes(self.sample.data.values)
        rows = np.flatnonzero(sizes > self.trained.extremes.threshold)
        return rows, sizes[rows]

    def _first_row(self) -> int:
        """Place the data on the training calendar, so that a fitted trend carries on."""
        training, labels = self.trained.panel.labels, self.labels
        if self.is_training or labels.index[:1].equals(training.index[:1]):
            return 0
        old = as_periods_of(training.index, labels.index)
        new = as_periods_of(labels.index, training.index)
        if (shared := np.flatnonzero(new.isin(old))).size:
            return int(old.isin(new[shared[:1]]).argmax() - shared[0])
        # A calendar runs forward only, so count on from whichever sample comes first.
        for sign, earlier, later in ((1, training, labels), (-1, labels, training)):
            first, kind = later.index[0], earlier.calendar.kind
            if kind != "none":
                with suppress(ValueError):
                    return sign * earlier.position(str(first) if kind == "number" else first, "")
        return 0

    @cached_property
    def moments(self) -> Moments:
        """The prepared data's means and standard deviations."""
        panel, values = self.source.panel, self.tempered.data.values
        return panel.moments if values is panel.values else column_moments(values)

    @cached_property
    def rsquared(self) -> Array:
        """The share of each series' variance that the common component explains."""
        return r_squared(self.tempered, self.moments)

    @property
    def factor_names(self) -> pd.Index:
        """The factors' labels."""
        usual = factor_names(self.trained.estimate.loadings.shape[1])
        return usual if self.names is None else pd.Index(self.names, object, name=usual.name)

    @property
    def trend_names(self) -> pd.Index:
        """The common trends' labels."""
        return _numbered("trend", self.trained.estimate.k_trends)

    @property
    def common_names(self) -> pd.Index:
        """The labels of the trends and then the factors, which are the `factors` of `sample`."""
        return pd.Index(
            [*self.trend_names, *self.factor_names], object, name=self.factor_names.name
        )

    @property
    def common_title(self) -> str:
        """What the common component is made of, in words."""
        if not len(self.trend_names):
            return "factors"
        return "trends and factors" if len(self.factor_names) else "trends"

    @property
    def spike_names(self) -> pd.Index:
        """The spikes' labels."""
        return _numbered("spike", self.trained.spikes.loadings.shape[1])

    def trends_of(self, sample: Decomposition) -> Decomposition:
        """Return `sample` or `tempered` with the trends alone."""
        return _with_columns(sample, slice(len(self.trend_names)))

    def factors_of(self, sample: Decomposition) -> Decomposition:
        """Return `sample` or `tempered` with the factors alone."""
        first = len(self.trend_names)
        return _with_columns(sample, slice(first, None)) if first else sample

    @property
    def detrended(self) -> Array:
        """The `tempered` data, centred and scaled, less any trends."""
        return detrended(self.tempered.data, self.trained.estimate.trend_loadings)

    @cached_property
    def groups(self) -> Array | None:
        """Each modelled series' group, if any has one."""
        known = self.source.groups or {}
        found = np.array([known.get(name, UNGROUPED) for name in self.labels.columns], object)
        return found if any(name in known for name in self.labels.columns) else None

    @cached_property
    def spikes(self) -> Decomposition:
        """`sample` with the spikes in the place of the factors."""
        return replace(self.sample, **self.trained.spikes._asdict())

    @cached_property
    def tempered_spikes(self) -> Decomposition:
        """`tempered` with the spikes in the place of the factors."""
        return replace(self.spikes, data=self.tempered.data)

    @property
    def share_names(self) -> list[str]:
        """The parts of a series' variance."""
        return ["trends"] * bool(len(self.trend_names)) + ["factors", "spikes", "rest"]

    @cached_property
    def variance_shares(self) -> Array:
        """Each series' variance, split as in `share_names`."""
        shares = three_way_shares(self.tempered, self.tempered_spikes, self.moments)
        if not len(self.trend_names):
            return shares
        of_trends = r_squared(self.trends_of(self.tempered), self.moments)
        return np.column_stack([of_trends, shares[:, 0] - of_trends, shares[:, 1:]])

    @cached_property
    def marginal_rsquared(self) -> Array:
        """What each trend and factor adds to each series' regression on those before it."""
        return marginal_r_squared(self.tempered, self.moments)

    @property
    def white_factors(self) -> list[str]:
        """The factors that neither their own past predicts nor the other factors'."""
        lags, season = self.trained.spec.cov_lags, season_of(self.labels.index)
        is_white = lack_memory(self.factors_of(self.tempered).factors, lags, season)
        return list(self.factor_names[is_white])

    @cached_property
    def eigenvalues(self) -> Array:
        """Those of M on the training data, or of its covariance matrix for PCA."""
        analysis = self.trained.analysis
        if self.trained.spec.estimator == "PCA":
            return analysis.space.variances
        return spectrum(analysis.autocovariances)[0] ** 2

    @cached_property
    def noise_eigenvalues(self) -> Array:
        """Those of S on the training data."""
        space = self.trained.analysis.space
        directions = orthonormal(space.from_series(self.trained.estimate.loadings))
        return Projection(space, directions).eigenvalues()

    @cached_property
    def _analysis(self) -> Eigenanalysis:
        if self.is_training:
            return self.trained.analysis
        as_scaled = self.trained.spec.after_trends()
        return analyze(self.detrended, as_scaled, precision=self.source.panel.precision)

    @property
    def has_noise_to_test(self) -> bool:
        """Whether there are enough dates, and directions beyond the factors, for a test."""
        k_factors = len(self.factor_names)
        return self.sample.nobs >= LEAST_NOBS and self._analysis.test_width > k_factors

    def whiteness(self, test: WhitenessTest) -> WhitenessResult:
        """Test the directions that the model treats as noise."""
        as_searched = self.is_training and self.trained.spec.k_factors in ("tsay", "cyz")
        return check_remainder(self._analysis, self.trained.estimate.loadings, test, as_searched)


def _without_wild_ends(identities: Identities, levels: Array, logged: Array) -> Identities:
    """Leave out those with a wild value that no date since has had all the terms to check.

    They would spread one series' accident over the others.
    """
    terms, is_kept = identities.rows != 0, np.ones(len(identities), bool)
    if np.isnan(levels[-1, identities.members]).any():
        for row, column in wild_end(levels, logged):
            is_unchecked = (np.isnan(levels[row:, identities.members]) @ terms.T).all(axis=0)
            is_kept &= ~(is_unchecked & (terms @ (identities.members == column)))
    return identities.only(is_kept)


def _numbered(kind: str, count: int) -> pd.Index:
    return pd.Index([f"{kind[0]}{number + 1}" for number in range(count)], object, name=kind)


def _with_columns(sample: Decomposition, columns: slice) -> Decomposition:
    return replace(sample, loadings=sample.loadings[:, columns], weights=sample.weights[:, columns])
