"""The dates in the command's flags, read once so that its forecast and its nowcast share them."""

from argparse import Namespace
from typing import Any

from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.results.forecast_arguments import steps_until


class Periods:
    """``--steps``, ``--average`` and ``--given``, in the quarterly file's calendar if there is one.

    Attributes
    ----------
    average : str or None
        The pandas frequency of the means.
    steps : int
        The number of steps.
    given : dict or None
        Values by series and date.
    """

    def __init__(self, arguments: Namespace, applied: AppliedModel) -> None:
        self._applied, self._dayfirst, average = applied, arguments.dayfirst, arguments.average
        coarsest = applied.panel_of(len(applied.series_labels.columns) - 1).labels
        self._fiscal = coarsest.fiscal.under(average)
        self.average = average and self._fiscal.frequency(average)
        last = coarsest.read(arguments.steps, "--steps", self._fiscal, self._dayfirst)
        self.steps = steps_until(applied.data_labels, last)
        self.given = self._given(arguments.given or []) or None

    def _given(self, flags: list[list[str]]) -> dict[str, dict[Any, float]]:
        given: dict[str, dict[Any, float]] = {}
        for series, text, value in flags:
            try:
                number = float(value)
            except ValueError:
                raise ValueError(
                    f"--given takes a series, a date and a number, not {value!r}."
                ) from None
            labels = self._applied.panel_of(
                self._applied.series_labels.find_series(series)[0][0]
            ).labels
            date = labels.read(text, f"The date of --given {series}", self._fiscal, self._dayfirst)
            if given.setdefault(series, {}).setdefault(date, number) != number:
                raise ValueError(f"--given has two values for {series!r} at {text}. Keep one.")
        return given
