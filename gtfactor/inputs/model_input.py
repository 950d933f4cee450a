"""A model's data as the user gave it, and the part of it that is modelled."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text
from gtfactor.dates.in_frames import in_time_order, time_order, with_dates
from gtfactor.inputs.bounds import Bounds
from gtfactor.inputs.formula import Formula, bind_formula
from gtfactor.inputs.formula_scope import Rows
from gtfactor.inputs.quarterly import as_quarterly_frame, known_before
from gtfactor.panel.adjusting import AdjustmentOptions, codes_and_adjustment
from gtfactor.panel.adjustment import Adjustment
from gtfactor.panel.checked import Panel, align_exog, check_unique
from gtfactor.panel.fred_codes import record_codes
from gtfactor.panel.gaps import MISSING_OPTIONS, complete_run, handle_gaps
from gtfactor.panel.labels import Labels
from gtfactor.panel.transforms import transformed


@dataclass(frozen=True)
class ModelInput:
    """The whole checked panel, what to do about its gaps, and the formula behind it, if any.

    `transform` is the option as given, and `codes` what it asks of each series, the `quarterly`
    ones too. `quarterly_codes` are the FRED codes that those came with, for a clone to see again.
    `fixed_series` and `fixed_codes` are the series to model, and their codes, where these are
    settled: by an earlier fit, or by leaving out series that are all but empty. `fixed_adjustment`
    goes with those codes, and is otherwise estimated as `adjusting` says. `bounds` are those of
    the series' levels, by name.
    """

    given: Panel
    missing: str = "raise"
    formula: Formula | None = None
    transform: Any = None
    codes: pd.Series | None = None
    quarterly: Panel | None = None
    quarterly_codes: dict[Any, int] | None = None
    groups: dict[Any, str] | None = None
    fixed_series: pd.Index | None = None
    fixed_codes: Array | None = None
    adjusting: AdjustmentOptions = field(default_factory=AdjustmentOptions)
    fixed_adjustment: Adjustment | None = None
    bounds: Bounds | None = None

    def __post_init__(self) -> None:
        _checks.choice("missing", self.missing, MISSING_OPTIONS)

    @cached_property
    def panel(self) -> Panel:
        """The dates and series that are modelled, transformed."""
        if self.fixed_series is None:
            kept = handle_gaps(self.given, self.missing)
        else:
            missing = "raise" if self.missing == "drop-series" else self.missing
            kept = handle_gaps(self._fixed_part, missing)
        codes, adjustment = self.fixed_codes, self.fixed_adjustment
        if codes is None:
            codes, adjustment = codes_and_adjustment(kept, self.codes, self.adjusting)
        if self.codes is None and adjustment is None:
            return kept
        return transformed(kept, codes, adjustment)

    @property
    def _fixed_part(self) -> Panel:
        return self.given.series(self.given.labels.columns.get_indexer(self.fixed_series))

    @property
    def names(self) -> pd.Index:
        """The labels of the series as given, and then of the quarterly ones."""
        names = self.given.labels.columns
        return names if self.quarterly is None else names.append(self.quarterly.labels.columns)

    def with_data(self, given: Panel, formula: Formula | None = None) -> "ModelInput":
        """Return the same options on other data, with nothing settled."""
        return replace(
            self,
            given=given,
            formula=formula,
            fixed_series=None,
            fixed_codes=None,
            fixed_adjustment=None,
        )

    def quarterly_frame(self, before: pd.Index | None = None) -> pd.DataFrame | None:
        """Return the quarterly series with their FRED codes, as the constructor takes them.

        With a monthly index, only the quarters that ended `before` its last month are returned.
        """
        if self.quarterly is None:
            return None
        known = self.quarterly if before is None else known_before(self.quarterly, before)
        frame, applied = as_quarterly_frame(known), known.labels.tcodes
        if codes := applied or self.quarterly_codes:
            record_codes(frame, dict(codes), transformed=bool(applied))
        return frame

    def trimmed(self) -> "ModelInput":
        """Return the source less the rows that "drop" leaves out, or the series that "em" does."""
        if self.missing == "em" and self.fixed_series is not None:
            return self.with_data(self._fixed_part, self.formula)
        if self.missing != "drop":
            return self
        rows = complete_run(self.given)
        formula = self.formula and self.formula.on(self.formula.variables.iloc[rows])
        return self.with_data(self.given.rows(rows), formula)

    def redesigned(self) -> "ModelInput":
        """Return the source with its formula's levels and knots taken from its own rows."""
        if self.formula is None:
            return self
        everything = slice(0, self.given.nobs)
        return replace(self, given=self.as_known_in(everything, everything.stop))

    def as_known_in(self, training: slice, stop: int) -> Panel:
        """Return the rows from a training window's first to `stop`, with that window's design."""
        rows = slice(training.start, stop)
        panel = self.given.rows(rows)
        if self.formula is None:
            return panel
        variables = self.formula.variables
        if panel.exog is not None:
            unknown = variables.iloc[rows].isna()[~np.isnan(panel.exog).any(axis=1)].any()
            if unknown.any():
                raise ValueError(
                    f"The formula's {_checks.name_some(variables.columns[unknown])} is not known "
                    "on the dates whose regressors were passed as exog. Pass it as a column of "
                    "the data instead."
                )
        design = self.formula.on(variables.iloc[training]).regressors(variables.iloc[rows])
        if design is None:
            return replace(panel, exog=None, exog_names=None)
        values, names = align_exog(design, design.index, design.index)
        return replace(panel, exog=values, exog_names=names)

    def future_regressors(self, exog: Any, labels: Labels, steps: int) -> Any:
        """Return the regressors for the steps after some sample, or None if the model has none."""
        names = self.given.exog_names
        if names is None:
            return regressors_for(self, exog, labels.index)
        future = labels.future(steps)
        if exog is None:
            wanted = names if self.formula is None else self.formula.variables.columns
            raise ValueError(
                f"The model has regressors, so a forecast needs their future values. Pass exog "
                f"with {_checks.name_some(wanted)} for the {steps} step{'s' * (steps > 1)} from "
                f"{date_text(future[0])} to {date_text(future[-1])}."
            )
        values = regressors_for(self, exog, future)
        if np.isnan(values).any():
            raise ValueError(
                f"exog has missing values in {_checks.name_some(names[np.isnan(values).any(0)])}. "
                "A forecast needs every future value."
            )
        return values


def regressors_for(source: ModelInput, exog: Any, index: pd.Index) -> Any:
    """Return a model's regressors on some dates, matched by name or built by its formula."""
    names = source.given.exog_names
    if names is None:
        if exog is not None:
            raise ValueError("The model was fitted without regressors, so leave out exog.")
        return None
    if exog is None:
        raise ValueError(
            f"The model has regressors. Pass exog with {_checks.name_some(names)} for these dates."
        )
    if isinstance(exog, dict):
        exog = pd.DataFrame(
            {name: v if np.ndim(v) else [v] * len(index) for name, v in exog.items()}
        )
    if isinstance(exog, pd.Series):
        is_row = len(index) == 1 and len(names) == len(exog) and set(names) == set(exog.index)
        only = names[0] if len(names) == 1 and exog.name is None else exog.name
        exog = exog.to_frame().T if is_row else exog.to_frame(only)
    if isinstance(exog, pd.DataFrame):
        exog = with_dates(exog, numeric_columns=False)
        if source.formula is not None and not names.isin(exog.columns).all():
            # Rows that are matched by position say nothing of which outside values are theirs.
            is_labelled = exog.index.isin(index).all()
            exog = source.formula.with_outside(exog) if is_labelled else exog
            exog = source.formula.regressors(exog)
        if not isinstance(names, pd.RangeIndex):
            absent = names[~names.isin(exog.columns)]
            if len(absent):
                raise ValueError(f"exog lacks {_checks.name_some(absent)}. Add these columns.")
            exog = exog[names]
    elif np.ndim(exog) < 2:
        exog = np.reshape(exog, (1, -1) if len(index) == 1 else (-1, 1))
    values = align_exog(exog, index, None)[0]
    if values.shape[1] != len(names):
        raise ValueError(
            f"exog has {values.shape[1]} columns, but the model has {len(names)} regressors: "
            f"{_checks.name_some(names)}. Pass a DataFrame, or one column for each."
        )
    return values


def formula_frame(data: Any, dates: Any = None) -> pd.DataFrame:
    """Return a formula's data in time order, its dates as the index and its columns all there."""
    return in_time_order(_dated_frame(_as_formula_data(data), dates), "data")


def formula_and_frame(
    text: str, data: Any, scope: Mapping[str, Any], subset: Any, drop_cols: Any, dates: Any
) -> tuple[Formula, pd.DataFrame]:
    """Bind a formula to some rows of its data; return it, and those rows in time order."""
    data = _as_formula_data(data)
    given, kept = data.index, np.arange(len(data))
    if subset is not None:
        kept = pd.Series(kept, given).loc[subset(data) if callable(subset) else subset].to_numpy()
        data = data.iloc[kept]
    if drop_cols is not None:
        data = data.drop(columns=drop_cols)
    frame = _dated_frame(data, dates)
    order = time_order(frame.index, "data")
    formula = bind_formula(text, frame, scope, Rows(given, kept, frame.index))
    if order is None:
        return formula, frame
    formula = replace(
        formula, variables=formula.variables.iloc[order], outside=formula.outside.iloc[order]
    )
    if formula.namespace:
        _check_follows_rows(formula, frame.iloc[order])
    return formula, frame.iloc[order]


def _check_follows_rows(formula: Formula, frame: pd.DataFrame) -> None:
    """Refuse a function with an array of its own, which shows by failing on one row more."""
    frame = formula.with_outside(frame)
    longer = frame.iloc[[0, *range(len(frame))]]
    for evaluate in (formula.responses, formula.regressors):
        evaluate(frame)
        try:
            evaluate(longer)
        except ValueError:
            raise ValueError(
                f"The formula {formula.text[:200]!r} calls a function that seems to hold values "
                "for the rows, which cannot be sorted with them. Sort the data by date first, or "
                "make those values a column."
            ) from None


def _as_formula_data(data: Any) -> pd.DataFrame:
    if not isinstance(data, pd.DataFrame | dict):
        raise TypeError(f"With a formula the data must be a DataFrame, not {type(data).__name__}.")
    return data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)


def _dated_frame(data: pd.DataFrame, dates: Any) -> pd.DataFrame:
    check_unique(data.columns, "data")
    frame = with_dates(data, dates)
    # A date column is no series, but the right-hand side may use it.
    taken = [name for name in data.columns if name not in frame.columns]
    frame = frame.assign(**{str(name): data[name].array for name in taken})
    frame.attrs = {**data.attrs, "date columns": [str(name) for name in taken]}
    return frame


def formula_series(formula: Formula, frame: pd.DataFrame) -> pd.DataFrame:
    """Return the series that a formula picks from the result of `formula_frame`."""
    return formula.responses(frame).drop(columns=frame.attrs["date columns"], errors="ignore")
