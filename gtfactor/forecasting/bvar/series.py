"""The series that method "auto" models: differenced at most once, centred and scaled."""

from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings
from gtfactor.linalg.differencing import Differencing
from gtfactor.linalg.scaling import Scaled, divide_or_zero

_FARTHEST = 1e30


@dataclass(frozen=True, kw_only=True)
class ModelledSeries:
    """The map from a panel to the VAR's z.

    Attributes
    ----------
    differencing : Differencing
        The transforms of the data whose levels the model reads; code 1 for a series whose
        transformed values are all that it reads. A second difference is modelled as a first.
    center, scale : ndarray, (p,)
        The VAR is for ``(modelled - center) / scale``. A constant series has a scale of zero.
    explained : ndarray, (p,)
        The mean of what regressors explain of the transformed series; zeros without any.
    """

    differencing: Differencing
    center: Array
    scale: Array
    explained: Array

    def standardize(self, values: Array, levels: Array) -> Array:
        """Return the VAR's z, (n, p), from transformed data and its `levels`, (n + lost, p).

        A series that was constant is zero.
        """
        values = modelled_values(values, levels, self.differencing, self.explained)
        with np.errstate(over="ignore", invalid="ignore"):
            gain = divide_or_zero(np.ones_like(self.scale), self.scale)
            unit = Scaled(values, self.center, gain).columns()
        if max(np.fmax.reduce(unit, None), -np.fmin.reduce(unit, None)) > _FARTHEST:
            raise ValueError(
                f"The data is over {_FARTHEST:.0e} standard deviations from the training sample. "
                "Check its units, or fit the model again."
            )
        return unit

    @property
    def is_cumulated(self) -> Array:
        """Which series have a level, or a log level, whose change is z."""
        return self.differencing.orders > 0

    def positions(self, values: Array, levels: Array, columns: Array) -> Array:
        """Return where some series stand before the first date and on each: (n + 1, columns).

        That is the level or its log less its usual growth, on the VAR's scale, if z is its change.
        Otherwise it is z.
        """
        found, cumulated = np.zeros((len(values) + 1, len(columns))), self.is_cumulated[columns]
        found[1:] = values[:, columns] - self.center[columns]
        if (which := columns[cumulated]).size:
            base = np.array(levels[-len(found) :, which], float)
            np.log(base, out=base, where=self.differencing.relative[which] & (base > 0))
            growth = (self.center + self.explained)[which]
            found[:, cumulated] = base - growth * np.arange(len(found))[:, None]
        return divide_or_zero(found, self.scale[columns])


def drops_second_difference(differencing: Differencing) -> Array:
    """Return which series the VAR differences once, though their transform does so twice."""
    return differencing.orders > settings.MOST_DIFFERENCES


def without_twice_integrated(levels: Array, differencing: Differencing) -> Differencing:
    """Give code 1, "as it is", to the series that do need their second difference."""
    twice, codes = np.flatnonzero(drops_second_difference(differencing)), differencing.codes.copy()
    changes = first_differences(levels[:, twice], differencing.select(twice))[1:]
    # Half the variance of a difference, over that of the series, is one less its autocorrelation.
    most = 2 * (1 - settings.MOST_PERSISTENCE) * changes.var(axis=0)
    codes[twice[np.diff(changes, axis=0).var(axis=0) < most]] = 1
    return Differencing(codes)


def first_differences(levels: Array, differencing: Differencing) -> Array:
    """Return, laid out as `levels`, what the transforms of order two take the difference of."""
    codes = differencing.codes
    changes = Differencing(np.where(codes == 6, 5, 2)).apply(levels)
    changes[1:, codes == 7] /= levels[:-1, codes == 7]
    return changes


def modelled_values(
    values: Array, levels: Array, differencing: Differencing, explained: Array
) -> Array:
    """Return transformed data, (n, p), with first differences in the place of second ones.

    `values` is net of any regressors, whose mean effect is `explained`. Their effect on a second
    difference comes off the first difference of the same date.
    """
    if (twice := drops_second_difference(differencing)).any():
        values = np.array(values, float)
        changes = first_differences(levels[:, twice], differencing.select(twice))
        if explained.any():
            effects = np.diff(changes, axis=0)[-len(values) :] - values[:, twice]
            changes[-len(values) :] -= np.nan_to_num(effects)
        values[:, twice] = changes[-len(values) :]
    return values
