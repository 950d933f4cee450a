"""Publication lags, and the data that they leave known in a past month."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.inputs.model_input import ModelInput
from gtfactor.panel.checked import Panel
from gtfactor.pipeline.bridges import quarter_ends


@dataclass(frozen=True)
class Releases:
    """The months that each series' values take to come out, and the row of each quarter's end.

    A value with a lag of zero is known as soon as its month is the panel's last.
    """

    monthly_lags: pd.Series
    quarterly: Panel
    quarterly_lags: Array
    ends: Array

    def months(self, past: Panel) -> Panel:
        """Return a panel without the values that were not out in its last month."""
        lags = self.monthly_lags.to_numpy()[
            self.monthly_lags.index.get_indexer(past.labels.columns)
        ]
        is_out = np.arange(past.nobs)[::-1, None] >= lags
        return replace(past, values=np.where(is_out, past.values, np.nan))

    def published(self, origin: int) -> Array:
        """Return the number of each series' quarters that are out when so many months are."""
        return np.searchsorted(self.ends, origin - self.quarterly_lags)

    def quarters(self, origin: int) -> Panel:
        """Return the quarterly values that are out when so many months are."""
        published = self.published(origin)
        known = self.quarterly.rows(slice(int(published.max())))
        is_out = np.arange(known.nobs)[:, None] < published
        return replace(known, values=np.where(is_out, known.values, np.nan))

    def quarter_of(self, origin: int) -> int:
        """Return the row of the quarter that holds an origin's last month."""
        return int(np.searchsorted(self.ends, origin - 1))


def read_lags(lags: Any, sources: list[ModelInput], quarterly: pd.Index) -> dict[Any, int]:
    """Check the ``publication_lags`` option."""
    if lags is None:
        return {}
    if not isinstance(lags, Mapping | pd.Series):
        raise TypeError(
            f"publication_lags must map series to months, as in {{{quarterly[0]!r}: 1}}, not "
            f"{lags!r}."
        )
    names = [name for source in sources for name in source.names]
    for name, lag in lags.items():
        if name not in names:
            raise ValueError(
                f"publication_lags names {name!r}, which no model has."
                + _checks.suggestion(name, names)
            )
        # A quarter that is out in its own last month leaves nothing to nowcast then.
        _checks.integer(f"The publication lag of {name!r}", lag, int(name in quarterly))
    return dict(lags)


def releases_of(monthly: Panel, quarterly: Panel, given: dict[Any, int]) -> Releases:
    """Return the lags that are `given`, and for other series those of the sample's ragged end."""

    def with_given(panel: Panel, lags: Array) -> Array:
        pairs = zip(panel.labels.columns, lags, strict=True)
        return np.array([given.get(name, lag) for name, lag in pairs], int)

    ends = quarter_ends(quarterly, monthly)
    waited = monthly.nobs - 1 - ends[quarterly.nobs - 1 - _trailing_gaps(quarterly)]
    # The next quarter ended three months later and is not out. Take the least lag that fits that.
    shortest = np.maximum(waited - 2, 1)
    return Releases(
        monthly_lags=pd.Series(
            with_given(monthly, _trailing_gaps(monthly)), monthly.labels.columns
        ),
        quarterly=quarterly,
        quarterly_lags=with_given(quarterly, shortest),
        ends=ends,
    )


def _trailing_gaps(panel: Panel) -> Array:
    return np.argmax(~np.isnan(panel.values[::-1]), axis=0)
