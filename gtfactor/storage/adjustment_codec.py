"""The options for seasons and regressors in levels, and their estimates, as plain values."""

from dataclasses import asdict
from typing import Any

import numpy as np
from statsmodels.tsa import deterministic as terms_of
from statsmodels.tsa.deterministic import DeterministicProcess

from gtfactor._typing import Array
from gtfactor.dates.clock import KINDS, Clock
from gtfactor.panel.adjusting import AdjustmentOptions
from gtfactor.panel.adjustment import Adjustment
from gtfactor.panel.checked import Panel
from gtfactor.panel.deterministic import term_names
from gtfactor.seasons.component import Seasons
from gtfactor.seasons.holidays import CANDIDATES, Holidays
from gtfactor.seasons.pattern import Cycles, Pattern
from gtfactor.seasons.trading_days import TERMS, TradingDays
from gtfactor.storage import index_codec
from gtfactor.storage.index_checks import check_encoded_labels
from gtfactor.storage.section import Section

# The arguments that rebuild each of statsmodels' terms, which are also its attributes.
_TERM_ARGUMENTS = {
    "TimeTrend": ("constant", "order"),
    "Seasonality": ("period", "initial_period"),
    "Fourier": ("period", "order"),
    "CalendarFourier": ("freq", "order"),
    "CalendarSeasonality": ("freq", "period"),
    "CalendarTimeTrend": ("freq", "constant", "order", "base_period"),
}
_MOST_TERMS, _MOST_TICKS_A_ROW, _DAY = 10_000, 10, 86_400


def encode_options(options: AdjustmentOptions) -> dict[str, Any]:
    """Describe the options."""
    process = options.deterministic
    return {**vars(options), "deterministic": process and _encode_process(process)}


def decode_options(content: Section) -> AdjustmentOptions:
    """Rebuild the options."""
    fields = {**content.fields, "deterministic": _decode_process(content)}
    return AdjustmentOptions.read(**fields)


def encode_adjustment(adjustment: Adjustment) -> dict[str, Any]:
    """Describe the estimates."""
    seasons, calendar = adjustment.seasons, adjustment.seasons.calendar
    patterns = {
        str(number): {
            **asdict(pattern.cycles),
            "columns": pattern.columns.tolist(),
            "real": pattern.coefficients.real,
            "imaginary": pattern.coefficients.imag,
        }
        for number, pattern in enumerate(seasons.patterns)
    }
    return {
        "clock": asdict(adjustment.clock),
        "patterns": patterns,
        "calendar": calendar
        and {
            "columns": calendar.columns.tolist(),
            "effects": calendar.effects,
            "holidays": calendar.candidates.tolist() if isinstance(calendar, Holidays) else None,
        },
        "widening": seasons.widening,
        "deterministic": adjustment.deterministic and _encode_process(adjustment.deterministic),
        "term_params": adjustment.term_params,
        "exog_params": adjustment.exog_params,
    }


def decode_adjustment(content: Section, levels: Panel) -> Adjustment:
    """Rebuild the estimates for a training panel."""
    (nobs, width), patterns = levels.values.shape, content.section("patterns")
    clock, widening = _decode_clock(content.section("clock")), content.array("widening", width)
    content.require("widening", np.all((widening >= 1) & (widening < 1e3)))
    seasons = Seasons(
        tuple(_decode_pattern(patterns.section(key), nobs, width) for key in patterns.fields),
        _decode_calendar(content.section("calendar"), clock, width)
        if content.has("calendar")
        else None,
        widening,
    )
    process, term_params, exog_params = _decode_process(content), None, None
    if process is not None:
        term_params = content.array("term_params", len(term_names(process)), width)
    if content.has("exog_params"):
        count = 0 if levels.exog is None else levels.exog.shape[1]
        exog_params = content.array("exog_params", count, width)
    content.require("patterns", seasons.patterns or process or exog_params is not None)
    return Adjustment(
        clock=clock,
        seasons=seasons,
        deterministic=process,
        term_params=term_params,
        exog_params=exog_params,
    )


def _decode_clock(content: Section) -> Clock:
    weekdays, times = (_positions(content, name, _DAY**2) for name in ("weekdays", "times"))
    content.require("step", content.number("step") > 0 and bool(weekdays.size) == bool(times.size))
    return Clock(
        content.choice("kind", KINDS),
        content.number("step"),
        content.number("origin"),
        tuple(weekdays.tolist()),
        tuple(times.tolist()),
    )


def _decode_pattern(content: Section, nobs: int, width: int) -> Pattern:
    periods, first = (
        AdjustmentOptions.read(True, content.fields["periods"]).period,
        content.number("first"),
    )
    assert periods is not None
    content.require("periods", periods[-1] < _MOST_TICKS_A_ROW * nobs)
    cycles, columns = Cycles(periods, int(first)), _positions(content, "columns", width)
    real = content.array("real", None, len(cycles.harmonics), len(columns))
    return Pattern(cycles, columns, real + 1j * content.array("imaginary", *real.shape))


def _decode_calendar(content: Section, clock: Clock, width: int) -> Holidays | TradingDays:
    columns = _positions(content, "columns", width)
    if not content.has("holidays"):
        return TradingDays(columns, content.array("effects", TERMS, len(columns)))
    candidates = _positions(content, "holidays", CANDIDATES)
    shape = len(candidates), len(clock.times), len(columns)
    return Holidays(candidates, columns, content.array("effects", *shape))


def _positions(content: Section, name: str, stop: int) -> Array:
    return np.array(content.counts(name, len(content.fields[name]), stop - 1), int)


def _encode_process(process: DeterministicProcess) -> dict[str, Any]:
    terms = []
    for term in process.terms:
        kind = type(term).__name__
        if kind not in _TERM_ARGUMENTS or type(term) is not getattr(terms_of, kind):
            raise TypeError(
                f"A deterministic term of your own class, {kind}, cannot be saved without "
                "pickling. Pass its values as exog with exog_in='levels', or pickle the results."
            )
        terms.append([kind, {name: getattr(term, name) for name in _TERM_ARGUMENTS[kind]}])
    index = process.index
    return {"terms": terms, "index": index_codec.encode_index(index), "length": len(index)}


def _decode_process(content: Section) -> DeterministicProcess | None:
    if not content.has("deterministic"):
        return None
    content, terms = content.section("deterministic"), []
    for kind, arguments in content.fields["terms"]:
        sizes = [value for value in arguments.values() if isinstance(value, int)]
        content.require("terms", kind in _TERM_ARGUMENTS and max(sizes, default=0) < _MOST_TERMS)
        terms.append(getattr(terms_of, kind)(**arguments))
    length = content.count("length", 10**7)
    check_encoded_labels(content.fields, length)
    index = index_codec.decode_index(content.section("index").fields)
    content.require("index", len(index) == length)
    return DeterministicProcess(index, additional_terms=terms)
