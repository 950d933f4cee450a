"""Named warnings and errors, and the one way in which warnings are issued."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from statsmodels.tools import sm_exceptions


class GTFactorWarning(UserWarning):
    """Base class of every warning that gtfactor issues.

    ``warnings.simplefilter("error", GTFactorWarning)`` turns them all into errors.
    """


class ConstantSeriesWarning(GTFactorWarning):
    """Some series never change. They get zero loadings and a constant forecast."""


class NonStationaryWarning(GTFactorWarning):
    """Some series look integrated or trending, or a fitted forecast model is explosive.

    Difference those series, pass a `transform`, or use `GTFactorModel.from_levels`.
    """


class CalendarWarning(GTFactorWarning):
    """Dates are missing, irregular or ambiguous; or a series is quarterly, or discontinued.

    The message says how the dates were read, and which option reads them otherwise.
    """


class SeasonWarning(GTFactorWarning):
    """A season is left in some series: none was asked to be taken out, or they are too short.

    Pass ``seasonal=True`` or ``"auto"``, with `period` if the rows have no dates.
    """


class RegressorWarning(GTFactorWarning):
    """A regressor acts on the level of a series, but is set against its changes.

    Its effect then never ends in a forecast. Pass ``exog_in="levels"``.
    """


class NotWhiteWarning(GTFactorWarning):
    """The search reached ``max_factors`` while the remainder was still not white noise.

    Series with dynamics of their own cause this. Use ``k_factors="pervasive"`` for such a panel.
    """


class WhiteFactorWarning(GTFactorWarning):
    """Some of the factors show no serial dependence, so they may be noise.

    A large white component can pass for a factor. ``k_factors="pervasive"`` tells them apart.
    """


class FactorLimitWarning(GTFactorWarning):
    """An information criterion was smallest at the last number of factors tried.

    The count is then set by `max_factors`. Compare it with `GTFactorResults.k_factors_by_rule`.
    """


class ConditioningWarning(GTFactorWarning):
    """A matrix that the estimate depends on is close to singular.

    The message names the cause, such as collinear regressors, vastly different scales or too many
    spikes.
    """


class ConvergenceWarning(GTFactorWarning, sm_exceptions.ConvergenceWarning):
    """The first guess at the gaps, or the news of a wide panel, stopped before it settled."""


class OutlierWarning(GTFactorWarning):
    """A few extreme dates dominate a fit, or a forecast starts from one.

    With ``outliers="robust"`` such dates count for little.
    """


class WildValueWarning(OutlierWarning):
    """A new value, or one of a sample's last, is far out of line with its series' past.

    The message names the series and dates. Correct a mistake, or set it to NaN.
    """


class StuckSeriesWarning(GTFactorWarning):
    """Some series are left out of a backtest's geometric mean, as they stand still.

    A model may have next to no error on such a series, whose ratio would then decide the mean.
    """


class NoBandsWarning(GTFactorWarning):
    """Some scores of a backtest are NaN, as a model gave no bands.

    An outside model has bands only if it returns a statsmodels prediction.
    """


class ScenarioWarning(GTFactorWarning):
    """The model finds the values in ``given`` wildly unlikely.

    They are often in other units than was meant.
    """


class UnitsWarning(GTFactorWarning):
    """Some figures are NaN, as a rate in per cent has no positive base.

    Use ``units="change"`` for a series that can be zero or negative.
    """


class SkippedDataWarning(GTFactorWarning):
    """A file has rows or columns with content that was not read.

    The message names them, and any option of `read_panel` that would read them.
    """


class DroppedSeriesWarning(GTFactorWarning):
    """Series with too few values were left out, or ``missing="drop-series"`` left out most."""


class RebasedSeriesWarning(GTFactorWarning):
    """A new vintage has another base or other units, which a series' transform does not absorb.

    Pass ``refit=True`` to estimate the model on the new base.
    """


class TransformCodeWarning(GTFactorWarning):
    """FRED's codes, in a frame's ``attrs``, disagree with its values or have parted from them.

    They outlive ``diff()``, miss a renamed column and vanish in a join. Put them right in
    ``attrs["tcodes"]``, or pass `transform` by series.
    """


class TransposedWarning(GTFactorWarning):
    """The panel's dates seem to run across its columns.

    Models take dates down and series across, so pass ``data.T``.
    """


class MissingDataError(ValueError, sm_exceptions.MissingDataError):
    """The panel has gaps that the chosen ``missing`` option cannot handle.

    ``missing="em"`` fills gaps in the series. Regressors must be complete.
    """


class LimitError(ValueError):
    """A request is beyond one of the package's size limits.

    It is raised before the work starts, and names the limit.
    """


Notice = tuple[type[GTFactorWarning], str]

# A context variable, because warnings.catch_warnings is unsafe in a cluster's worker threads.
_collected: ContextVar[list[Notice] | None] = ContextVar("collected", default=None)


def warn(category: type[GTFactorWarning], message: str) -> None:
    """Issue a warning that points at the user's line, unless warnings are being collected."""
    collected = _collected.get()
    if collected is not None:
        collected.append((category, message))
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and _is_internal(frame.f_globals.get("__name__", "")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _is_internal(module: str) -> bool:
    return module.startswith(("gtfactor.", "functools")) and ".tests." not in module


@contextmanager
def collect_warnings() -> Iterator[list[Notice]]:
    """Gather this thread's gtfactor warnings in a list instead of issuing them."""
    notices: list[Notice] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)
