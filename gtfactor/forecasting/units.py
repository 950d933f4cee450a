"""The units in which levels are published, and the distribution of each published figure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from gtfactor._typing import Array
from gtfactor.linalg.differencing import MEMORY, STENCILS, Differencing

UNITS = ("data", "model", "change", "growth", "annualized", "yoy")
RATES = UNITS[3:]
# The standard normal scores at which other distributions keep their quantiles.
SCORES = np.linspace(-4, 4, 33)


@dataclass(frozen=True, kw_only=True)
class Marginals:
    """The distributions of figures that are each a monotone function of one normal variable.

    Attributes
    ----------
    center : ndarray, (figures, ..., series)
        The median of a level, a change or a ratio.
    std : ndarray, as `center`, or None
        Its standard deviation, or where `relative` that of its log.
    relative : ndarray, (series,)
        Which series are log-normal.
    power : ndarray, (series,), or float
        Where it is not zero, `center` is a ratio and the figure is ``100 * (ratio**power - 1)``.
    shifts : ndarray, (*center.shape, SCORES), or None
        Where a bound or a range leaves some variables not normal: the quantiles of all, as
        distances from the center.
    limits : ndarray, (*center.shape, 2), or None
        With `shifts`, the least and the greatest that each figure can be.
    """

    center: Array
    std: Array | None
    relative: Array
    power: Array | float = 0.0
    shifts: Array | None = None
    limits: Array | None = None

    @classmethod
    def side_by_side(cls, parts: Sequence["Marginals"]) -> "Marginals":
        """Join the figures of different series on the same dates."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            center=np.concatenate([part.center for part in parts], axis=-1),
            std=None if parts[0].std is None else np.hstack([part._std for part in parts]),
            relative=np.concatenate([part.relative for part in parts]),
            power=np.concatenate([np.full(len(part.relative), part.power) for part in parts]),
        )._with_shapes_of(parts, axis=-2)

    @property
    def median(self) -> Array:
        """The point forecasts."""
        return self._figure(self.center)

    @property
    def slopes(self) -> Array:
        """The figures' change for a unit more in their normal variables."""
        slope = np.where(self.relative, self.center, 1.0)
        if np.any(self.power):
            exponent = np.where(self.power, self.power - 1, 0.0)
            slope *= np.where(self.power, 100 * self.power, 1.0) * np.abs(self.center) ** exponent
        return slope

    @property
    def std_errors(self) -> Array:
        """The figures' standard errors, by the delta method where they are not normal."""
        return np.abs(self.slopes) * self._std

    @property
    def shape(self) -> tuple[Array, Array]:
        """The `shifts` and the `limits`, even if all the variables are normal."""
        if self.shifts is None or self.limits is None:
            return self._std[..., None] * SCORES, np.full(
                (*self.center.shape, 2), [-np.inf, np.inf]
            )
        return self.shifts, self.limits

    def quantile(self, score: float) -> Array:
        """Return the figures' quantiles at the probability of a standard normal score."""
        with np.errstate(over="ignore"):
            if self.shifts is None or self.limits is None:
                return self.moved(score * self._std).median
            place = np.full(self.center.shape, (score - SCORES[0]) / (SCORES[1] - SCORES[0]))
            below = place.astype(int).clip(0, len(SCORES) - 2)
            pair = np.take_along_axis(self.shifts, below[..., None] + [0, 1], axis=-1)
            shift = pair[..., 0] + (place - below) * np.diff(pair)[..., 0]
            return np.clip(self.moved(shift).median, self.limits[..., 0], self.limits[..., 1])

    def moved(self, shift: Array) -> "Marginals":
        """Return these with their normal variables moved."""
        factor = np.exp(np.sign(self.center) * shift * self.relative)
        center = np.where(self.relative, self.center * factor, self.center + shift)
        return replace(self, center=center)

    def censored(self, lower: Array, upper: Array) -> "Marginals":
        """Return these with whatever lies beyond two values of `center` put on them."""
        cut = replace(self, center=np.clip(self.center, np.fmax(lower, -np.inf), upper))
        if self.std is None:
            return cut
        (shifts, limits), lower = self.shape, np.fmax(lower, -np.inf)
        with np.errstate(divide="ignore", invalid="ignore"):
            is_open = self.relative & (self.center > 0) & (lower <= 0) | np.isneginf(lower)
            first = np.where(is_open, -np.inf, self.distances(lower))
            reach = np.sort([first, self.distances(upper)], axis=0)
            std = self.std * _censored_std(*reach / self.std)
            # A figure that is held in a range is far from normal, so its quantiles are cut instead.
            is_ranged = np.isfinite(limits).any(axis=-1) & np.isfinite(reach).any(axis=0)
            std[is_ranged] = _std_of(np.clip(shifts[is_ranged], *reach[:, is_ranged, None]))
            ends = np.where(
                np.isinf([lower, upper]), [lower, upper], self._figure(np.array([lower, upper]))
            )
        return replace(
            cut,
            std=np.where(self.std > 0, std, self.std),
            shifts=shifts + cut.distances(self.center)[..., None],
            limits=np.clip(limits, *ends[..., None]),
        )

    def with_draws(self, where: Array, distances: Array) -> "Marginals":
        """Give some figures, by a mask, the quantiles of drawn `distances`, (draws, figures)."""
        shifts, limits = (part.copy() for part in self.shape)
        found = np.nanquantile(distances, special.ndtr(SCORES), axis=0).T
        # The point forecast need not be the draws' median, and no band is to leave it out.
        shifts[where] = np.where(found * SCORES > 0, found, 0.0)
        return replace(self, shifts=shifts, limits=limits)

    def surprises(self, figures: Array) -> Array:
        """Return how far the normal variables must move from their medians to give some figures."""
        if np.any(self.power):
            exponent = 1 / np.where(self.power, self.power, 1.0)
            figures = np.where(self.power, 1 + figures / 100, figures) ** exponent
        return self.distances(figures)

    def distances(self, centers: Array) -> Array:
        """Return how far the normal variables must move to have other centers."""
        ratios = np.where(self.relative, centers, 1.0) / np.where(self.relative, self.center, 1.0)
        return np.where(self.relative, np.log(np.abs(ratios)), centers - self.center)

    def rows(self, rows: slice) -> "Marginals":
        """Return those of some dates."""
        std, shifts, limits = (
            None if part is None else part[rows] for part in (self.std, self.shifts, self.limits)
        )
        return replace(self, center=self.center[rows], std=std, shifts=shifts, limits=limits)

    def followed_by(self, later: "Marginals") -> "Marginals":
        """Return these and those of the next dates together."""
        std = None if self.std is None else np.vstack([self.std, later._std])
        joined = replace(self, center=np.vstack([self.center, later.center]), std=std)
        return joined._with_shapes_of([self, later], axis=0)

    def _with_shapes_of(self, parts: Sequence["Marginals"], axis: int) -> "Marginals":
        if all(part.shifts is None for part in parts):
            return self
        shifts, limits = zip(*(part.shape for part in parts), strict=True)
        return replace(
            self, shifts=np.concatenate(shifts, axis), limits=np.concatenate(limits, axis)
        )

    @property
    def _std(self) -> Array:
        assert self.std is not None
        return self.std

    def _figure(self, values: Array) -> Array:
        if not np.any(self.power):
            return values.copy()
        ratios = np.where(self.power > 1, np.maximum(values, 0.0), values)
        return np.where(self.power, 100 * (ratios**self.power - 1), values)


@dataclass(frozen=True)
class Units:
    """How figures are read from a series' levels.

    A figure is a function of one to three terms, each the mean of the levels on a run of rows:

    ==================================== ===========================================================
    ``"data"``                           the level y
    ``"change"``                         y less its base
    ``"growth", "annualized", "yoy"``    ``100 * ((y / base)**power - 1)``
    ``"model"``                          the transform of y and the two levels before it
    ==================================== ===========================================================

    Attributes
    ----------
    name : str
        One of `UNITS`.
    windows : ndarray, (terms, figures, 2)
        The first row of each run, and the one after its last. Rows count from the sample's first.
    power : float
        The power that compounds a ratio; zero if the figures are not rates.
    """

    name: str
    windows: Array
    power: float = 0.0

    @classmethod
    def on_rows(
        cls, name: str, rows: Array, bases: Array | None = None, power: float = 1.0
    ) -> "Units":
        """Return the figures of single rows. By default the base of each is the row before."""
        terms = [rows, rows - 1 if bases is None else bases]
        if name in ("data", "model"):
            terms = [rows - lag for lag in range(1 if name == "data" else MEMORY + 1)]
        return cls(name, np.add.outer(terms, [0, 1]), power * (name in RATES))

    def __len__(self) -> int:
        return self.windows.shape[1]

    @property
    def dates(self) -> Array:
        """The last row of each figure, (figures,)."""
        return self.windows[0, :, 1] - 1

    @property
    def is_averaged(self) -> bool:
        """Whether any term is a mean of several rows."""
        return bool(np.any(np.diff(self.windows) > 1))

    @cached_property
    def rows(self) -> Array:
        """The rows that any figure reads, in order. A negative one lies before the sample."""
        return np.unique(self.reads[1])

    @cached_property
    def reads(self) -> tuple[Array, Array, Array]:
        """For each level that is read: its place among the flattened terms, its row, its weight."""
        first, stop = self.windows.reshape(-1, 2).T
        terms = np.repeat(np.arange(len(first)), stop - first)
        within = np.arange(len(terms)) - np.searchsorted(terms, terms)
        return terms, first[terms] + within, 1 / (stop - first)[terms]

    def select(self, figures: slice | Array, origin: int = 0) -> "Units":
        """Return some of the figures, for a sample that starts on row `origin` of this one."""
        return replace(self, windows=self.windows[:, figures] - origin)

    def is_transformed(self, differencing: Differencing) -> bool:
        """Whether the figures are the transformed series themselves."""
        is_level = self.name == "data" and bool(np.all(differencing.codes == 1))
        return (self.name == "model" or is_level) and not self.is_averaged

    def terms(self, levels: Array) -> Array:
        """Return the terms, (terms, figures, ...), from the levels on `rows`, (rows, ...)."""
        terms, rows, _ = self.reads
        values = levels[np.searchsorted(self.rows, rows)]
        if self.is_averaged:
            _, firsts, counts = np.unique(terms, return_index=True, return_counts=True)
            values = (np.add.reduceat(values, firsts).T / counts).T
        return values.reshape(*self.windows.shape[:2], *levels.shape[1:])

    def marginals(self, terms: Array, differencing: Differencing) -> Marginals:
        """Return the figures of some terms; a rate is NaN where its base is not positive."""
        center = terms[0]
        if self.name == "model":
            center = differencing.apply(terms[::-1])[-1]
        elif self.name == "change":
            center = terms[0] - terms[1]
        elif self.name in RATES:
            center = terms[0] / _positive(terms[1])
        relative = differencing.relative & (self.name not in ("model", "change"))
        return Marginals(center=center, std=None, relative=relative, power=self.power)

    def observed(self, levels: Array, differencing: Differencing) -> Array:
        """Return the figures of a sample's levels, (n, series); NaN if they read one it lacks."""
        is_inside = (self.rows >= 0) & (self.rows < len(levels))
        read = np.where(is_inside[:, None], levels[self.rows * is_inside], np.nan).astype(float)
        return self.marginals(self.terms(read), differencing).median

    def slopes(self, terms: Array, differencing: Differencing) -> Array:
        """Return the derivative of each figure's normal variable in each term, shaped as those."""
        per_level = 1 / np.where(differencing.relative, terms, 1.0)
        if self.name == "model":
            return np.einsum("pk,k...p->k...p", STENCILS[differencing.orders], per_level)
        if self.name == "change":
            return np.array([np.ones_like(terms[0]), -np.ones_like(terms[0])])
        if self.name in RATES:
            base = _positive(terms[1])
            own = np.where(differencing.relative, per_level[0], 1 / base)
            return np.array([own, -own * terms[0] / base])
        return per_level

    def one_step_marginals(
        self, terms: Array, differencing: Differencing, std: Array | None
    ) -> Marginals:
        """Return figures that are uncertain in their own transformed value alone, by `std`."""
        if std is not None:
            per_error = np.where(differencing.relative, terms[0], 1.0)
            std = np.abs(self.slopes(terms, differencing)[0] * per_error) * std
        return replace(self.marginals(terms, differencing), std=std)


@dataclass(frozen=True)
class Figures:
    """Some series of one frequency in some units: what is asked for, or assumed.

    Attributes
    ----------
    columns : ndarray, (series,)
        Their positions in the panel. The quarterly series follow the panel's own.
    units : Units
        How the figures are read, with rows in the series' own frequency.
    differencing : Differencing
        The series' transforms.
    values : ndarray, (figures, series), or None
        What the figures are assumed to be; for a range, some point of it.
    stds : ndarray, (figures, series), or None
        The standard deviations of soft values, and zeros for the others.
    ranges : ndarray, (2, figures, series), or None
        The ends of ranges, and for the others their `values`.
    """

    columns: Array
    units: Units
    differencing: Differencing
    values: Array | None = None
    stds: Array | None = None
    ranges: Array | None = None

    @property
    def is_exact(self) -> Array:
        """Which assumed figures are neither soft values nor ranges, (figures,)."""
        if self.stds is None or self.ranges is None:
            return np.ones(len(self.units), bool)
        return np.all((self.stds == 0) & (self.ranges[0] == self.ranges[1]), axis=1)

    def of_series(self, which: Array) -> "Figures":
        """Return the figures of some of the series, with nothing assumed."""
        return Figures(self.columns[which], self.units, self.differencing.select(which))


def _std_of(quantiles: Array) -> Array:
    """Return the standard deviations of variables from their quantiles at `SCORES`."""
    weights = special.softmax(-(SCORES**2) / 2)
    return np.sqrt((quantiles - (quantiles @ weights)[:, None]) ** 2 @ weights)


def _censored_std(lower: Array, upper: Array) -> Array:
    """Return the standard deviation of a standard normal variable that is clipped to two ends."""
    # Further out the terms cancel, and the answer is as good as zero.
    ends = np.array([np.fmin(lower, 6).clip(-40), np.fmax(upper, -6).clip(None, 40)])
    tails = special.ndtr([ends[0], -ends[1]])
    slopes = np.exp(-(ends**2) / 2) / np.sqrt(2 * np.pi)
    slopes[1] *= -1
    mean = np.sum(ends * tails + slopes, axis=0)
    return np.sqrt(np.abs(1 + np.sum((ends**2 - 1) * tails + ends * slopes, axis=0) - mean**2))


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)
