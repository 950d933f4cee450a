"""The models of a backtest as the user lists them, and what they must have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.estimation.specification import Specification
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.inputs.model_input import ModelInput
from gtfactor.panel.checked import Panel
from gtfactor.panel.transforms import NAMES

_SETTINGS = ("order", "trend", "ar_lags")
_USAGE = (
    "models must be a dict such as {'GT': model, 'DI': (model, {'method': 'di'}), "
    "'ARIMA': function}"
)


@dataclass(frozen=True)
class Entry:
    """A factor model, and by name the ways of forecasting that share its estimates."""

    source: ModelInput
    spec: Specification
    methods: dict[Any, ForecastOptions]

    @property
    def name(self) -> Any:
        """The first of its names."""
        return next(iter(self.methods))

    def columns_of(self, targets: Panel, own: Panel) -> Array:
        """Return where one of this model's panels keeps the first model's targets."""
        names = targets.labels.columns
        positions = own.labels.columns.get_indexer(names)
        self.require_dates(own, targets)
        if np.any(positions < 0):
            raise self._unlike_first(f"no {_checks.name_some(names[positions < 0])}")
        if not np.array_equal(own.values[:, positions], targets.values, equal_nan=True):
            raise self._unlike_first("other values")
        return np.asarray(positions)

    def require_dates(self, own: Panel, first: Panel) -> None:
        """Refuse a panel whose dates are not the first model's."""
        if not own.labels.index.equals(first.labels.index):
            raise self._unlike_first("other dates")

    def _unlike_first(self, problem: str) -> ValueError:
        return ValueError(
            f"Model {self.name!r} has {problem}, unlike the first model. Build all models on the "
            "same dates, and name the series that they share in targets."
        )

    def with_codes(self, settled: pd.Series) -> "Entry":
        """Return the model with the targets' transforms fixed; refuse it if it has others."""
        codes = self.source.codes
        own = np.ones(len(settled), int) if codes is None else codes[settled.index].to_numpy()
        for name, code, wanted in zip(settled.index, own, settled, strict=True):
            if code not in (0, wanted):
                raise ValueError(
                    f"units='model' needs one transform for each target, but {name!r} has "
                    f"{NAMES[code]!r} in model {self.name!r} and {NAMES[wanted]!r} in the first. "
                    "Use other units, such as 'data' or 'growth'."
                )
        if codes is None:
            return self
        codes = codes.copy()
        codes[settled.index] = settled.to_numpy()
        return replace(self, source=replace(self.source, codes=codes))


def read_models(models: Any, shared: dict[str, Any]) -> tuple[list[Entry], dict[Any, Any]]:
    """Return the factor models, each once, and by name the outside functions."""
    if not isinstance(models, Mapping) or not models:
        raise TypeError(f"{_USAGE}, with at least one model.")
    entries: dict[int, Entry] = {}
    functions = {}
    for name, given in models.items():
        if callable(given) and not isinstance(given, type):
            functions[name] = given
            continue
        is_pair = isinstance(given, tuple | list) and len(given) == 2
        model, own = given if is_pair else (given, {})
        source = getattr(model, "_source", None)
        if not isinstance(source, ModelInput) or not isinstance(own, Mapping):
            raise TypeError(
                f"{_USAGE}, but {name!r} is a {type(given).__name__}. If it is a fit, pass its "
                "model attribute. Wrap another library's model in a function(past, steps)."
            )
        if id(model) not in entries:
            entries[id(model)] = Entry(source.trimmed(), model._spec, {})
        entries[id(model)].methods[name] = _options(model._spec, own, shared)
    if not entries:
        raise TypeError(
            "Functions are given the first factor model's data, and there is none. Add one, such "
            "as GTFactorModel(data)."
        )
    return list(entries.values()), functions


def _options(
    spec: Specification, own: Mapping[str, Any], shared: dict[str, Any]
) -> ForecastOptions:
    method = own.get("method") or shared.get("method") or spec.forecast_method
    # "auto" takes no settings, so those meant for the other models pass it by.
    is_own_choice = own.get("method") or not shared.get("method")
    passed_by = _SETTINGS if method == "auto" and is_own_choice else ()
    options = {key: value for key, value in shared.items() if key not in passed_by}
    return ForecastOptions.from_keywords({**options, **own, "method": method})
