"""One model's data as it was known at each origin, and the transforms that it would choose then."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gtfactor.evaluation.publication_lags import PublicationLags
from gtfactor.exceptions import collect_warnings
from gtfactor.inputs.model_input import ModelInput
from gtfactor.linalg.differencing import Differencing
from gtfactor.panel.adjustment import Adjustment
from gtfactor.panel.checked import Panel
from gtfactor.panel.transforms import choose_codes
from gtfactor.pipeline.quarters import usable_quarters
from gtfactor.pipeline.sample_size import usable_series


class Choices(NamedTuple):
    """What a model finds before it estimates anything: codes by series, and which have a season."""

    codes: pd.Series
    seasonal: list[object]


@dataclass(frozen=True)
class Vintages:
    """The samples that one model is given. An origin is the number of its rows that are known.

    Attributes
    ----------
    source : ModelInput
        All of its data.
    lags : PublicationLags or None
        What is out at each origin. Without them all is, and quarterly series are left out.
    window : int or None
        As in `backtest`.
    """

    source: ModelInput
    lags: PublicationLags | None
    window: int | None
    _chosen: dict[int, Choices] = field(default_factory=dict, init=False)

    def training(self, origin: int) -> slice:
        """Return the rows that an estimate made at an origin may use."""
        return slice(0 if self.window is None else max(origin - self.window, 0), origin)

    def known(self, past: Panel, origin: int) -> ModelInput:
        """Return what was out of some rows that end at an origin, and of the quarterly series."""
        if not self.lags:
            return replace(self.source.with_data(past), quarterly=None)
        months = self.source.with_data(self.lags.known_months(past))
        return replace(months, quarterly=self.lags.known_quarters(origin))

    def to_fit(self, origin: int) -> ModelInput:
        """Return a training sample. A series that starts late joins in once it has a few values."""
        source = self.known(self.source.as_known_in(self.training(origin), origin), origin)
        if source.missing == "em" and 0 < (usable := usable_series(source.panel)).sum() < len(
            usable
        ):
            source = source.with_data(source.given.series(np.flatnonzero(usable)))
        if self.lags and (quarters := source.quarterly) and not self.lags.is_target.all():
            usable = self.lags.is_target | usable_quarters(source, quarters)[2]
            source = replace(source, quarterly=quarters.series(np.flatnonzero(usable)))
        return source

    def transforms(self, past: Panel, origin: int) -> Differencing:
        """Return the model's transforms of some series, of which `past` is the training window."""
        if self.source.codes is None:
            return past.differencing
        codes = self.source.codes.reindex(past.labels.columns)
        if not codes.all():
            # Those that the model leaves out are judged by their own values.
            codes = self.choices(origin).codes.reindex(codes.index).fillna(codes).astype(int)
        return Differencing(choose_codes(past, codes))

    def choices(self, origin: int) -> Choices:
        """Return the transforms and seasons of the training sample at an origin."""
        if origin not in self._chosen:
            # The model's own fit gives the warnings.
            with collect_warnings():
                source = self.to_fit(origin)
                found = [_choices(source.panel, source.panel.differencing, source.panel.adjustment)]
                if source.quarterly is not None:
                    differencing, _, _, adjustment = usable_quarters(source, source.quarterly)
                    found.append(_choices(source.quarterly, differencing, adjustment))
            self._chosen[origin] = Choices(
                pd.concat([part.codes for part in found]),
                [name for part in found for name in part.seasonal],
            )
        return self._chosen[origin]


def _choices(panel: Panel, differencing: Differencing, adjustment: Adjustment | None) -> Choices:
    names = panel.labels.columns
    seasonal = [] if adjustment is None else list(names[adjustment.seasons.columns])
    return Choices(pd.Series(differencing.codes, names), seasonal)
