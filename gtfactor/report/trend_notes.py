"""The summary's evidence for its number of common trends, and how far that can be believed."""

from collections.abc import Iterator

from gtfactor.estimation.rules.trend_count import ACF_LAGS
from gtfactor.pipeline import advice
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.report.tables import Table

_MOST_STEPS = 8
_RULES = {
    "acf": (f"mean of {ACF_LAGS} autocorrelations", "Direction", "Trend if at least"),
    "auto": ("Johansen's maximum-eigenvalue statistic", "Trend", "Trend if under"),
}


def choice_tables(applied: AppliedModel) -> Iterator[Table]:
    """Show the last steps of the rule that counted the trends, if one did."""
    trends = applied.trained.estimate.trends
    if trends is None or not trends.selection.steps:
        return
    selection = trends.selection
    title, subject, bound = _RULES[selection.rule]
    steps = selection.rows()
    lines = [["...", "", "", ""]] * (len(steps) > _MOST_STEPS)
    for row in steps[-_MOST_STEPS:]:
        number, statistic, threshold = row["k_trends"], row["statistic"], row["critical_value"]
        is_trend = statistic >= threshold if selection.rule == "acf" else number <= selection.count
        verdict = "yes" if is_trend else "no"
        lines.append([f"{number:.0f}", f"{statistic:.2f}", f"{threshold:.2f}", verdict])
    header = [subject, "Statistic", bound, "Unit root?"]
    yield Table(f"Choice of the trends: {title}", header, lines, "lrrr")


def trend_notes(applied: AppliedModel) -> Iterator[str]:
    """Say what the trends imply, and where the data speaks for another number."""
    estimate = applied.trained.estimate
    if estimate.trends is None:
        return
    selection = estimate.trends.selection
    if selection.at_limit:
        yield advice.ON_OWN_UNIT_ROOTS
        return
    if selection.count:
        yield (
            "Factors and spikes are sought in what the trends leave. Shares of variance are the "
            "levels', of which trends take more the longer the sample is."
        )
    if (found := selection.components) != selection.count:
        yield (
            f"The number of trends is in doubt: k_trends='auto' finds {found or 'none'}. Bands for "
            "distant dates are too narrow with too few, and too wide with too many."
        )
