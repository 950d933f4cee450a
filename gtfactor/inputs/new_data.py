"""New data for a fitted model: match its series, and check that appended dates follow on."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import LONGEST_HOLIDAY, Calendar, as_periods_of, date_text, wall_clock
from gtfactor.dates.in_frames import time_order, with_dates
from gtfactor.dates.inference import are_years, infer_calendar
from gtfactor.inputs.model_input import ModelInput, formula_frame, formula_series, regressors_for
from gtfactor.inputs.quarterly import (
    as_quarterly_frame,
    is_monthly,
    known_before,
    read_quarterly,
    refuse_empty,
)
from gtfactor.inputs.rebasing import warn_of_splice
from gtfactor.panel.checked import check_panel, check_unique
from gtfactor.panel.labels import Labels
from gtfactor.panel.transforms import refuse_transformed
from gtfactor.panel.values import as_frame, is_labelled

_ENOUGH_FOR_A_CALENDAR = 8
# Months differ in length by less than this ratio, and neighbouring frequencies by more.
_SAME_FREQUENCY = 1.25
_UNITS_IN_DAYS = {"year": 365, "quarter": 90, "month": 28, "week": 7, "day": 1, "hour": 1 / 24}


def replacement(training: ModelInput, endog: Any, exog: Any) -> ModelInput:
    """Read data that takes the place of a model's own."""
    source = _read(training, endog, exog, None)
    labels, known = source.given.labels, training.given.labels
    inherits = (
        len(labels.index) < _ENOUGH_FOR_A_CALENDAR and labels.index.dtype == known.index.dtype
    )
    calendar = known.calendar if inherits else infer_calendar(labels.index)
    return replace(source, given=replace(source.given, labels=replace(labels, calendar=calendar)))


def refuse_other_frequency(fitted: Labels, new: Labels) -> None:
    """Refuse dates that are further apart, or closer, than those that a model was fitted on."""
    old_steps, new_steps = _steps_in_days(fitted.index), _steps_in_days(new.index)
    if not (old_steps.size and new_steps.size):
        return
    old_step, new_step = np.median(old_steps), np.median(new_steps)
    longest = old_step * _SAME_FREQUENCY
    if len(new.index) < _ENOUGH_FOR_A_CALENDAR:
        # A few rows may straddle a night, a weekend or a holiday.
        new_step = new_steps.min()
        longest = max(longest, min(old_steps.max(), LONGEST_HOLIDAY))
    if not old_step / _SAME_FREQUENCY <= new_step <= longest:
        raise ValueError(
            f"The model was fitted on dates {_apart(old_step)} apart, and the new data's are "
            f"{_apart(new_step)} apart. Its dynamics hold at one frequency only. Pass data at that "
            "frequency, or estimate the model again with refit=True."
        )


def _steps_in_days(index: pd.Index) -> Array:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return np.asarray(np.diff(wall_clock(index).to_numpy()) / np.timedelta64(1, "D"))
    return 365.25 * np.diff(index) if are_years(index) else np.empty(0)


def _apart(days: float) -> str:
    """Write a step between dates in the largest unit that it holds."""
    for unit, length in _UNITS_IN_DAYS.items():
        if days >= length:
            return f"{(count := round(days / length))} {unit}{'s' * (count > 1)}"
    return f"{days * 24 * 60:.3g} minutes"


def extension(training: ModelInput, current: ModelInput, endog: Any, exog: Any) -> ModelInput:
    """Read data that follows a model's own, and join the two."""
    if current.missing == "drop":
        current = current.trimmed()
    old = current.given
    if isinstance(endog, pd.Series) and len(old.labels.columns) > 1:
        date = old.labels.future(1)[0] if endog.name is None else endog.name
        endog = endog.to_frame(date).T.infer_objects()
    elif not is_labelled(endog) and np.ndim(endog) == 1 and len(old.labels.columns) > 1:
        endog = np.asanyarray(endog)[None]
    added = _read(training, endog, exog, old.labels)
    new = added.given
    shared = old.labels.columns[old.labels.columns.isin(new.labels.columns)]
    old, new = (p.series(p.labels.columns.get_indexer(shared)) for p in (old, new))
    index = _joined_index(old.labels, new.labels.index)
    joined = replace(
        old,
        values=np.vstack([old.values, new.values]),
        labels=replace(old.labels, index=index),
        exog=None if old.exog is None or new.exog is None else np.vstack([old.exog, new.exog]),
    )
    formula = current.formula
    if formula is not None and added.formula is not None:
        formula = formula.on(
            pd.concat([formula.variables, added.formula.variables]).set_axis(index)
        )
    return current.with_data(joined, formula)


def with_quarters(source: ModelInput, data: Any, extends: bool) -> ModelInput:
    """Return new months with their quarterly series: those in `data`, or else the model's own.

    If the data `extends` the model's own quarters it is laid over them; if not, it replaces them.
    """
    own, monthly = source.quarterly, source.given.labels
    if own is None:
        if data is not None:
            raise ValueError(
                "The model was fitted without endog_quarterly, so leave it out, or use model.clone."
            )
        return source
    if source.codes is not None:
        refuse_transformed(data, "endog_quarterly", own.labels)
    names, freq = own.labels.columns, own.labels.index.freq
    if isinstance(data, pd.Series) and data.name is None and len(names) == 1:
        data = data.rename(names[0])
    if data is None:
        is_cut = not extends and is_monthly(monthly.index)
        frame = as_quarterly_frame(known_before(own, monthly.index) if is_cut else own)
    elif extends:
        frame = as_quarterly_frame(own)
        given = as_frame(data, "endog_quarterly").dropna(axis=1, how="all")
        if given.size:
            added = read_quarterly(given, monthly, freq)
            warn_of_splice(own, added)
            frame = as_quarterly_frame(added).combine_first(frame)
    else:
        frame = with_dates(as_frame(data, "endog_quarterly"))
    if len(absent := names[~names.isin(frame.columns)]):
        raise ValueError(
            f"endog_quarterly lacks {_checks.name_some(absent)}. Add them, or fit other series "
            "with model.clone."
        )
    panel = read_quarterly(frame[names], monthly, freq)
    refuse_empty(panel)
    labels = replace(panel.labels, tcodes=own.labels.tcodes)
    return replace(source, quarterly=replace(panel, labels=labels))


def _read(training: ModelInput, endog: Any, exog: Any, follows: Labels | None) -> ModelInput:
    formula, labelled = training.formula, is_labelled(endog)
    if training.codes is not None:
        refuse_transformed(endog, "the new data", training.given.labels)
    if formula is None:
        frame = with_dates(as_frame(endog, "endog"))
        if not labelled and follows is not None:
            frame = frame.set_axis(follows.future(len(frame)))
    else:
        data = formula_frame(endog)
        frame, formula = formula_series(formula, data), formula.on(data)
        exog = data if exog is None and training.given.exog is not None else exog
    frame = _model_series(training, frame, by_name=labelled and training.given.labels.pandas)
    panel = check_panel(frame, calendar=Calendar("none"))
    regressors = regressors_for(training, exog, frame.index)
    if regressors is not None and (order := time_order(frame.index, "endog")) is not None:
        regressors = regressors[order]
    labels = replace(panel.labels, pandas=labelled)
    panel = replace(panel, labels=labels, exog=regressors, exog_names=training.given.exog_names)
    return training.with_data(panel, formula)


def _model_series(training: ModelInput, frame: pd.DataFrame, by_name: bool) -> pd.DataFrame:
    """Select the model's series in its order, with those it dropped if they are there."""
    given, modelled = training.given.labels.columns, training.panel.labels.columns
    if not by_name:
        for names in (given, modelled):
            if frame.shape[1] == len(names):
                return frame.set_axis(names, axis=1)
        raise ValueError(
            f"The new data has {frame.shape[1]} series, but the model has {len(modelled)}. Pass "
            "the same series, in the same order."
        )
    check_unique(frame.columns, "endog")
    absent = modelled[frame.columns.get_indexer(modelled) < 0]
    if len(absent):
        how = "as NaN, under missing='em'"
        if training.codes is not None:
            how = "with the levels that are known, as in new.combine_first(old)"
        raise ValueError(
            f"The new data lacks the series {_checks.name_some(absent)}. Add them ({how}), or fit "
            "other series with model.clone."
        )
    positions = frame.columns.get_indexer(given)
    return frame.iloc[:, positions[positions >= 0]]


def _joined_index(old: Labels, new: pd.Index) -> pd.Index:
    new = as_periods_of(new, old.index)
    if isinstance(old.index, pd.DatetimeIndex):
        if isinstance(new, pd.DatetimeIndex) and new.tz is not None and old.index.tz is not None:
            new = new.tz_convert(old.index.tz)
        elif isinstance(new, pd.PeriodIndex):
            due = old.future(len(new))
            new = due if as_periods_of(due, new).equals(new) else new
    before = old.index[-1:]
    for position, label in enumerate(new):
        same_kind = isinstance(new, pd.DatetimeIndex) == isinstance(old.index, pd.DatetimeIndex)
        same_zone = (getattr(new, "tz", None) is None) == (getattr(before, "tz", None) is None)
        is_later = not isinstance(before, pd.DatetimeIndex) or (
            same_kind and same_zone and label > before[0]
        )
        if not (is_later and old.calendar.continues(before, label)):
            expected = f"a date after {date_text(before[0])}"
            if old.calendar.kind != "none":
                expected = date_text(old.calendar.after(before, 1)[0])
            raise ValueError(
                f"The new rows do not continue the sample: expected {expected}, received "
                f"{date_text(label)}. Append the rows that follow {old.text(-1)}, or use apply "
                "on the whole of the data."
            )
        before = new[position : position + 1]
    return old.index.append(new).rename(
        old.index.names if old.index.nlevels > 1 else old.index.name
    )
