"""One request for figures after a sample: forecasts, nowcasts, scenarios and simulations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from gtfactor import _checks, limits
from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text
from gtfactor.exceptions import ScenarioWarning, warn
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.bounds import censored
from gtfactor.forecasting.conditional import ConditionalForecast
from gtfactor.forecasting.identities import Identities
from gtfactor.forecasting.iterated import IteratedForecaster
from gtfactor.forecasting.levels import LevelPath, refusing_overflow, rows_to_hold
from gtfactor.forecasting.shapes import shaped_marginals
from gtfactor.forecasting.units import Figures, Marginals, Units
from gtfactor.linalg.blocks import spans
from gtfactor.linalg.differencing import MEMORY
from gtfactor.panel.checked import Panel
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.bounds import cut_of, limits_of
from gtfactor.pipeline.fit_warnings import warn_of_extreme_origin
from gtfactor.pipeline.long_run import LongRun
from gtfactor.pipeline.quarterly_forecast import QuarterlyForecast
from gtfactor.pipeline.residual_pool import bootstrapped
from gtfactor.pipeline.resting_point import RestingPoint

AUTO = ForecastOptions(method="auto")

_WILDLY_UNLIKELY = 1e-6


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """Some figures of a model on a sample, given any assumed ones.

    This gathers the series and the dates that the figures read, and hands them to a
    `ConditionalForecast`. "Months" are the panel's own dates, whatever its frequency.

    Attributes
    ----------
    applied : AppliedModel
        The model and the sample.
    options : ForecastOptions
        The method that forecasts the months.
    targets : sequence of Figures
        What is asked for. Each has the same number of dates, and they are returned side by side.
    assumptions : sequence of Figures
        What is given, with its values.
    exog : ndarray, (steps, regressors), or None
        The regressors after the sample.
    least_steps : int
        The months to forecast even if no figure reads them.
    quarters : Panel or None
        The quarterly series, if they are not the sample's own.
    reconciled : bool
        Whether even the paper's own forecasts are to obey the identities, as simulations do.
    bootstrap : bool
        Whether simulations draw runs of the fit's own errors, and not normal shocks.
    long_run : mapping
        By a series' position, the figure that it is to end up at.
    """

    applied: AppliedModel
    options: ForecastOptions
    targets: Sequence[Figures]
    assumptions: Sequence[Figures] = ()
    exog: Array | None = None
    least_steps: int = 0
    quarters: Panel | None = None
    reconciled: bool = False
    bootstrap: bool = False
    long_run: Mapping[int, float] = field(default_factory=dict)

    def marginals(self, bands: bool) -> Marginals:
        """Return the figures, (dates, series), with their standard deviations if `bands`."""
        if self._is_transformed:
            steps = self.targets[0].units.dates - self._nobs
            mean, std = self._predict(np.concatenate([t.columns for t in self.targets]), bands)
            std = None if std is None else std[steps]
            return Marginals(center=mean[steps], std=std, relative=np.zeros(mean.shape[1], bool))
        with refusing_overflow():
            if self.assumptions or (bands and not self.has_direct_bands):
                joint = self.distribution("Bands in these units")
                return shaped_marginals(joint, self.targets, bands)
            points = self._free
            if not bands:
                return points.points(self.targets)
            return Marginals.side_by_side([self._direct_bands(points, t) for t in self.targets])

    def simulate(self, rng: np.random.Generator, count: int) -> Array:
        """Return random figures: (dates, series, count)."""
        shape = len(self.targets[0].units), sum(len(figures.columns) for figures in self.targets)
        limits.OUTPUT_CELLS.check(self.steps * shape[1] * count)
        with refusing_overflow():
            joint, paths = self.distribution("A simulation"), np.empty((*shape, count))
            months, forecaster = joint.paths[0], self._iterated("A simulation")
            width = len(np.union1d(months.columns, forecaster.var.index_members))
            size = (months.rows[-1] + 1 - months.rows[0]) * width
            for block in with_progress(list(spans(count, size, 2**21, least=1)), "Simulating"):
                draws = joint.simulate(self.targets, rng, block.stop - block.start)
                paths[:, :, block] = draws.swapaxes(1, 2)
        return paths

    def distribution(self, purpose: str) -> ConditionalForecast:
        """Return the joint distribution of all that is read; an error names its `purpose`."""
        self._iterated("given" if self.assumptions else purpose)
        return self._distribution

    def factors(self) -> Array:
        """Return the forecast of the factors, (steps, r)."""
        applied, trained = self.applied, self.applied.trained
        if not (self.assumptions or self.long_run):
            sample = trained.read_by(self.options, applied.sample)
            return trained.forecaster(self.options).factor_forecast(sample, self.steps)
        ahead = Units.on_rows("model", self._nobs + np.arange(self.steps))
        path = replace(self, targets=[applied.figures(np.arange(self._width), ahead)]).marginals(
            False
        )
        net = trained.preparation.net_of_regressors(path.median, self._exog)
        offsets = self._offsets(self._nobs + np.arange(-MEMORY, 0), np.arange(self._width))
        if offsets is not None:
            net = net - applied.differencing.difference(offsets)[MEMORY:]
        return (net - trained.estimate.mean) / trained.estimate.scale @ trained.estimate.weights

    def warn_if_unreliable(self) -> None:
        """Warn of a wildly unlikely scenario, and of a start from an extreme date."""
        self.warn_if_unlikely()
        applied = self.applied
        if applied.trained.spec.outliers == "keep":
            values = applied.sample.data.values
            warn_of_extreme_origin(values, applied.trained.extremes, applied.labels, self.options)

    def warn_if_unlikely(self) -> None:
        """Warn of assumptions that the model all but rules out."""
        if self.long_run:
            self.ends.warn_if_unlikely()
        if not self.assumptions:
            return
        distance, scores = self._distribution.implausibility()
        if special.chdtrc(len(scores), distance) < _WILDLY_UNLIKELY:
            worst = int(np.argmax(np.abs(scores)))
            warn(
                ScenarioWarning,
                f"The model finds the given path wildly unlikely: {np.sqrt(distance):.0f} standard "
                f"deviations from its forecast as a whole, and {abs(scores[worst]):.1f} for "
                f"{self._name_assumptions(np.array([worst]))} alone. The other series then "
                "extrapolate far beyond the data. Check given_units, or let the path move more "
                "gradually.",
            )

    @cached_property
    def ends(self) -> LongRun:
        """Where each series ends up."""
        return LongRun(RestingPoint(self.applied, self.options), self.long_run)

    @cached_property
    def months_read(self) -> int:
        """The number of months from the sample's end to the last that any figure reads."""
        last = [figures.units.dates.max() for figures in self._monthly]
        last += [self._quarterly.ends[-1]] if self._quarterly else []
        return max(int(max(last)) + 1 - self._nobs, 0)

    @property
    def steps(self) -> int:
        """The number of months to forecast."""
        return max(self.months_read, self.least_steps, 1)

    @property
    def has_direct_bands(self) -> bool:
        """Whether method "di" can give bands: each figure must rest on one transformed value."""
        is_first_step = self.steps == 1 and self.applied.sample.smoother is None

        def rests_on_one(figures: Figures) -> bool:
            units, differencing = figures.units, figures.differencing
            is_level = units.name == "data" and not differencing.orders.any()
            is_single = not units.is_averaged and self._are_gapless(figures)
            return is_single and (units.name == "model" or is_level or is_first_step)

        is_direct = self.options.method == "di" and not self._quarterly
        return is_direct and all(map(rests_on_one, self.targets))

    def _are_gapless(self, figures: Figures) -> bool:
        """Whether any of some figures that lie within the sample read published levels alone."""
        rows = figures.units.select(figures.units.dates < self._nobs).rows
        return not np.isnan(self.applied.panel_of(0).values[np.ix_(rows, figures.columns)]).any()

    @property
    def _nobs(self) -> int:
        return self.applied.source.panel.in_data_units.nobs

    @property
    def _width(self) -> int:
        return len(self.applied.labels.columns)

    @property
    def _monthly(self) -> list[Figures]:
        return [f for f in (*self.targets, *self.assumptions) if f.columns[0] < self._width]

    @cached_property
    def _quarterly(self) -> QuarterlyForecast | None:
        figures = [f for f in (*self.targets, *self.assumptions) if f.columns[0] >= self._width]
        quarters = self.quarters or self.applied.source.quarterly
        ends = self.ends if self.long_run else None
        return (
            QuarterlyForecast(self.applied, quarters, figures, ends)
            if quarters and figures
            else None
        )

    @property
    def _exog(self) -> Array | None:
        # A step past those with regressors is run, but never read.
        return (
            None
            if self.exog is None
            else np.pad(self.exog, ((0, self.steps), (0, 0)))[: self.steps]
        )

    @cached_property
    def _identities(self) -> Identities:
        sources = self._quarterly.sources() if self._quarterly else np.zeros(0, int)
        columns = np.concatenate([sources, *(f.columns for f in self._monthly)])
        always = self.reconciled or bool(self.assumptions or self.long_run)
        return self.applied.identities_for(self.options, columns, always)

    @property
    def _is_transformed(self) -> bool:
        """Whether the method's own forecasts are the answer, with no need of levels."""
        return (
            not (self.assumptions or self.long_run or self._quarterly or len(self._identities))
            and all(np.isinf(limits_of(self.applied, f.columns)).all() for f in self.targets)
            and self.applied.source.panel.adjustment is None
            and all(f.units.is_transformed(f.differencing) for f in self.targets)
            and self.targets[0].units.dates.min() >= self._nobs
        )

    def _predict(self, columns: Array, bands: bool = False) -> tuple[Array, Array | None]:
        applied = self.applied
        return applied.trained.predict(
            applied.sample, self.options, self.steps, columns, self._exog, bands
        )

    def _offsets(self, past: Array, columns: Array) -> Array | None:
        """Return any adjustment of some series, on some `past` rows and then on the steps."""
        panel = self.applied.source.panel
        if panel.adjustment is None or panel.offsets is None:
            return None
        ahead = panel.adjustment.offsets(self.applied.data_labels, self._exog, self.steps)
        return np.vstack([panel.offsets[past.clip(0)], ahead])[:, columns]

    def _widening(self, columns: Array) -> Array | float:
        adjustment = self.applied.source.panel.adjustment
        return 1.0 if adjustment is None else adjustment.seasons.widening[columns]

    def _direct_bands(self, points: ConditionalForecast, figures: Figures) -> Marginals:
        std = self._predict(figures.columns, bands=True)[1]
        assert std is not None
        steps, terms = figures.units.dates - self._nobs, points.terms(figures)
        std = std[steps.clip(0)] * (steps >= 0)[:, None] * self._widening(figures.columns)
        found = figures.units.one_step_marginals(terms, figures.differencing, std)
        if points.cut is None:
            return found
        found = censored(found, figures, terms, points.limits(figures))
        return replace(found, center=points.points([figures]).center)

    def _iterated(self, purpose: str) -> IteratedForecaster:
        forecaster = self.applied.trained.forecaster(self.options)
        if not isinstance(forecaster, IteratedForecaster):
            raise ValueError(
                f"{purpose} must come from a joint distribution over steps and series, which "
                "method='di' does not have. Use method='auto', 'var' or 'ar'."
            )
        return forecaster

    @cached_property
    def _paths(self) -> tuple[list[LevelPath], Array]:
        """The months' path and each quarterly series', and the covariance of their residuals."""
        applied, read = self.applied, [figures.units.rows for figures in self._monthly]
        columns = np.unique(
            np.concatenate([self._identities.members, *(f.columns for f in self._monthly)])
        )
        if self._quarterly:
            columns, read = np.arange(self._width), [*read, self._quarterly.monthly_rows()]
        rows = rows_to_hold(read, self._nobs, self.steps)
        months = LevelPath(
            rows=rows,
            columns=columns,
            known=applied.levels_on(rows[: -self.steps], columns),
            mean=self._predict(columns)[0],
            differencing=applied.differencing.select(columns),
            identities=self._identities.among(columns),
            offsets=self._offsets(rows[: -self.steps], columns),
            widening=self._widening(columns),
        )
        if self.long_run:
            months = self.ends.on_months(months)
        if not self._quarterly:
            return [months], np.zeros((0, 0))
        quarters, covariance = self._quarterly.paths(months)
        return [months, *quarters], covariance

    @cached_property
    def _free(self) -> ConditionalForecast:
        """The point forecasts, with nothing assumed."""
        paths, quarterly = self._paths[0], self._quarterly
        held = np.array([figures.columns[0] for figures in self.assumptions], int)
        quarters, ties = (quarterly.quarters, quarterly.ties(paths)) if quarterly else (None, None)
        cut = cut_of(self.applied, quarters, paths, held, ties)
        return ConditionalForecast(paths, None, ties=ties, cut=cut)

    @cached_property
    def _distribution(self) -> ConditionalForecast:
        applied, months = self.applied, self._paths[0][0]
        forecaster = self._iterated("A figure")
        monthly = forecaster.errors(
            applied.trained.read_by(self.options, applied.sample),
            past=months.rows[: -self.steps] - self._nobs,
            steps=self.steps,
            columns=months.columns,
            orders=months.differencing.orders,
        )
        if self.bootstrap:
            future = bootstrapped(monthly.future, applied.trained, forecaster, months.columns)
            monthly = replace(monthly, future=future)
        errors = self._quarterly.errors(monthly, *self._paths) if self._quarterly else monthly
        for figures in self.assumptions:
            if np.isnan(self._free.marginals([figures], False).center).any():
                name = _checks.quoted(applied.series_labels.columns[figures.columns[0]])
                raise ValueError(
                    f"A rate in per cent needs a positive base, which {name} lacks. Give it with "
                    "given_units='change', or as levels."
                )
        joint = replace(self._free, errors=errors, assumptions=self.assumptions)
        if self.assumptions and (unmet := np.flatnonzero(joint.unmet())).size:
            raise ValueError(
                "The given values contradict each other or the model: "
                f"{self._name_assumptions(unmet)}. In the data these series are constant, or tied "
                "by an exact identity. Set one of them to NaN, or make them agree."
            )
        if (forced := joint.forced_beyond_bounds()).size:
            raise ValueError(
                f"The given values put {_checks.name_some(applied.series_labels.columns[forced])} "
                "beyond its bounds, as an exact identity ties it to them. Leave one of them out, "
                "or make them agree with the bounds."
            )
        return joint

    def _name_assumptions(self, which: Array) -> str:
        cells = [(f.columns[0], *rows) for f in self.assumptions for rows in f.units.windows[0]]
        names = []
        for column, first, stop in (cells[k] for k in which):
            dates = self.applied.panel_of(column).labels.between(first, stop)
            when = " to ".join(map(date_text, dates[[0, -1]].unique()))
            names.append(f"{self.applied.series_labels.name_of(column)} at {when}")
        return _checks.name_some(names, 6).replace("'", "")
