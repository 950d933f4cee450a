"""When a backtest forecasts, and from which rows."""

from dataclasses import dataclass
from typing import Any

from gtfactor import _checks, limits
from gtfactor.panel.labels import Labels


@dataclass(frozen=True)
class Schedule:
    """Forecast origins, each given as the number of rows known at it."""

    start: int
    nobs: int
    steps: int
    window: int | None
    refit_every: int

    def runs(self) -> list[range]:
        """Return the origins in groups that share one estimate."""
        firsts = range(self.start, self.nobs, self.refit_every)
        return [range(first, min(first + self.refit_every, self.nobs)) for first in firsts]

    def training(self, origin: int) -> slice:
        """Return the rows that an estimate made at an origin may use."""
        return slice(0 if self.window is None else max(origin - self.window, 0), origin)

    @property
    def facts(self) -> dict[str, str]:
        """The window and the number of estimates, for a summary."""
        window = "expanding" if self.window is None else f"rolling, {self.window}"
        return {"Window:": window, "Estimates:": f"{len(self.runs()):,}"}


def read_schedule(
    labels: Labels, start: Any, steps: int, window: Any, refit_every: Any
) -> Schedule:
    """Check the options that place the origins."""
    nobs = len(labels.index)
    limits.STEPS.check(_checks.integer("steps", steps))
    is_size = _checks.is_integer(start) and start <= nobs
    size = int(start) if is_size else labels.row(start, "start", last=True) + 1
    if not 1 <= size <= nobs - steps:
        raise ValueError(
            f"start={start!r} must leave dates to train on and {steps} to forecast, of the {nobs} "
            f"from {labels.text(0)} to {labels.text(-1)}. Move it, or use fewer steps."
        )
    if window is not None and _checks.integer("window", window) > size:
        raise ValueError(
            f"window={window} is longer than the {size} dates before the first origin. Shorten "
            "it, or start later."
        )
    every = nobs if refit_every is None else _checks.integer("refit_every", refit_every)
    return Schedule(start=size, nobs=nobs, steps=int(steps), window=window, refit_every=every)
