"""A checked panel as the ``model.data`` that users of statsmodels know."""

from typing import Any

import pandas as pd
from statsmodels.base.data import ModelData, PandasData

from gtfactor._typing import Array
from gtfactor.panel.checked import Panel


class _LabelledData(PandasData):
    """Its frames are read-only views made on demand, so the panel is held and pickled once."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._cache = panel, dict[str, Any]()
        self.endog, self.exog = panel.values, panel.exog
        self.const_idx, self.k_constant = None, 0
        names = list(panel.labels.columns)
        self.ynames = names[0] if len(names) == 1 else names
        self.xnames = None if panel.exog_names is None else list(panel.exog_names)

    @property
    def orig_endog(self) -> pd.DataFrame:
        """The series that are modelled."""
        return self._view(self._panel.values, self._panel.labels.columns)

    @property
    def orig_exog(self) -> pd.DataFrame | None:
        """The regressors, or None."""
        exog = self._panel.exog
        return None if exog is None else self._view(exog, self._panel.exog_names)

    def _view(self, values: Array, columns: pd.Index) -> pd.DataFrame:
        view = values.view()
        view.flags.writeable = False
        return pd.DataFrame(view, self._panel.labels.index, columns, copy=False)


def model_data(panel: Panel) -> ModelData:
    """Return statsmodels' holder for a panel: labelled, unless the user gave an array."""
    if panel.labels.pandas:
        data = _LabelledData(panel)
    else:
        data = ModelData(panel.values, panel.exog, hasconst=False)
    index = panel.labels.index
    is_dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    data.dates, data.freq = (index, index.freqstr) if is_dated else (None, None)
    return data
