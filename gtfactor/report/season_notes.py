"""What the summary says of the seasons and terms that came off the levels."""

from collections.abc import Iterator

from gtfactor import _checks
from gtfactor.dates.clock import Clock
from gtfactor.panel.deterministic import term_names
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.report.names import series_names
from gtfactor.seasons.detection import least_ticks
from gtfactor.seasons.holidays import Holidays

_LISTED = 4


def season_notes(applied: AppliedModel) -> Iterator[str]:
    """Yield a note on the seasons, if any were looked for, and one on deterministic terms."""
    adjustment, of_quarters = applied.trained.panel.adjustment, applied.trained.quarterly_adjustment
    if adjustment is not None and adjustment.seasons.patterns:
        seasons, width = adjustment.seasons, len(applied.labels.columns)
        parts = []
        for pattern in seasons.patterns:
            names = " and ".join(period_name(adjustment.clock, p) for p in pattern.cycles.periods)
            which = f"{len(pattern.columns):,} of {width:,} series"
            if len(pattern.columns) <= _LISTED:
                which = ", ".join(series_names(applied.labels, pattern.columns, 28))
            parts.append(f"{names} from {which}")
        if isinstance(seasons.calendar, Holidays):
            parts.append(f"{len(seasons.calendar.candidates)} days that are unusual every year")
        elif seasons.calendar is not None:
            parts.append("the effects of each month's weekdays and holidays")
        yield f"Seasons taken out: {'; '.join(parts)}. See results.plot_seasonal()."
    elif applied.training.adjusting.seasonal:
        yield _why_none(applied)
    if of_quarters is not None:
        columns = len(applied.labels.columns) + of_quarters.seasons.columns
        listed = _checks.name_some(series_names(applied.series_labels, columns, 28), _LISTED)
        yield f"Quarterly seasons taken out of {listed}."
    if adjustment is not None and adjustment.deterministic is not None:
        terms = _checks.name_some(term_names(adjustment.deterministic), _LISTED)
        yield f"Deterministic terms taken out of the levels: {terms}."


def period_name(clock: Clock, period: float) -> str:
    """Name a period, as in "the week (7 rows)"."""
    names = [name for name, own in clock.periods.items() if abs(period / own - 1) < 0.01]
    rows = f"{round(period, 2):,.10g} rows"
    return f"the {names[0]} ({rows})" if names else f"a cycle of {rows}"


def _why_none(applied: AppliedModel) -> str:
    labels = applied.trained.panel.in_data_units.labels
    clock = Clock.of(labels.index, labels.calendar)
    if applied.training.adjusting.periods_in(labels, clock):
        return "No season was found."
    if not clock.periods:
        return "No season was looked for, as the rows' labels imply none. See the option period."
    least = least_ticks(min(clock.periods.values()))
    return f"No season was looked for, as that takes {least:,} rows. Any is still in the data."
