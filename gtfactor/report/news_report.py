"""The summary of the news between two vintages."""

import numpy as np
import pandas as pd

from gtfactor.dates.calendar import date_text
from gtfactor.panel.labels import span_text
from gtfactor.pipeline.news import REFIT, REMAINDER
from gtfactor.report.names import shorten_apart
from gtfactor.report.tables import Summary, Table, fixed

_MOST_ROWS, _MOST_COLUMNS = 10, 5
_NOTES = {
    REMAINDER: f"Impacts are each surprise times its weight in usual times. {REMAINDER} is what "
    "those leave over, as when the model discounts extreme values.",
    REFIT: f"{REFIT} is what the new parameters change, on the new data. It counts as news. The "
    "other impacts are those under the previous parameters.",
}


def summarize(
    impacts: pd.DataFrame, by_group: pd.DataFrame, details: pd.DataFrame, units: list[str]
) -> Summary:
    """Lay out the change, the first few variables' groups, and the first's largest releases."""
    shown = impacts[:_MOST_ROWS]
    names = shorten_apart([str(key[1]) for key in impacts.index], 30)[:_MOST_ROWS]
    own = details[: len(details) // len(impacts)]
    is_release = own["observed"].notna()
    notes = [
        f"{is_release.sum():,} new values. Observed and expected are in each series' own units."
    ]
    title, words = (
        f"News for {span_text(impacts.index[0][0])}",
        [u[0].lower() + u[1:] for u in units],
    )
    if len(set(words)) == 1:
        title += f", {words[0]}"
    else:
        notes.insert(0, " ".join(f"{n}: {w}." for n, w in zip(names, words, strict=False)))
    rows = [[name, *_figures(row)] for name, (_, row) in zip(names, shown.iterrows(), strict=True)]
    tables = [Table(title, ["", "Previous", "Revisions", "News", "Updated"], rows, "lrrrr")]
    decimals = [decimals_of(row) for _, row in shown.iterrows()]
    if len(by_group):
        tables.append(_groups(by_group.iloc[:, :_MOST_COLUMNS], names, decimals))
    if is_release.any():
        tables.append(_releases(own[is_release], names[0], decimals[0]))
    notes += [_NOTES[key[3]] for key in own.index[~is_release]]
    if len(impacts) > _MOST_ROWS:
        notes.append(f"See impacts for the other {len(impacts) - _MOST_ROWS:,} variables.")
    return Summary(tables, notes)


def _groups(by_group: pd.DataFrame, names: list[str], decimals: list[int]) -> Table:
    # Each variable has its own units, so the groups are ranked by their shares of its news.
    sizes = by_group.abs().sum().replace(0, 1)
    groups = largest_groups((by_group / sizes).T).T * sizes
    rows = [
        [group, *(fixed(impact, d, "+") for impact, d in zip(row, decimals, strict=False))]
        for group, row in zip(
            shorten_apart(map(str, groups.index), 50), groups.to_numpy(), strict=True
        )
    ]
    if (count := groups.shape[1]) == 1:
        return Table(f"News for {names[0]}, by group", ["", "Impact"], rows, "lr")
    return Table("News by group", ["", *shorten_apart(names[:count], 12)], rows, "l" + "r" * count)


def _releases(details: pd.DataFrame, name: str, decimals: int) -> Table:
    order = np.argsort(-details["impact"].abs().to_numpy(), kind="stable")
    released = [str(key[3]) for key in details.index]
    short = dict(zip(released, shorten_apart(released, 20), strict=True))
    rows = [
        [
            short[str(key[3])],
            date_text(key[2]),
            f"{seen:.6g}",
            f"{due:.6g}",
            f"{weight:.3g}",
            fixed(impact, decimals, "+"),
        ]
        for key, seen, due, weight, impact in details.iloc[order[:_MOST_ROWS]].itertuples()
    ]
    header = ["", "Date", "Observed", "Expected", "Weight", "Impact"]
    return Table(f"The releases that moved {name} most", header, rows, "lrrrrr")


def _figures(row: pd.Series) -> list[str]:
    signs = ("", "+", "+", "")
    return [fixed(figure, decimals_of(row), sign) for figure, sign in zip(row, signs, strict=True)]


def decimals_of(figures: pd.Series) -> int:
    """Return those that give the change three digits, and the figure itself three to eight."""
    level, change = figures.abs().max(), figures[["revisions", "news"]].abs().max()
    size = max(change, 1e-5 * level) if change > 0 else level
    return max(2 - int(np.floor(np.log10(size))), 0) if size > 0 else 2


def largest_groups(by_group: pd.DataFrame) -> pd.DataFrame:
    """Order the columns by the size of their news, and add up the smallest if there are many.

    A refit keeps a column of its own, the last.
    """
    is_refit = by_group.columns == REFIT
    groups, most = by_group.loc[:, ~is_refit], _MOST_ROWS - is_refit.sum()
    ranked = groups.iloc[:, np.argsort(-groups.abs().sum().to_numpy(), kind="stable")]
    parts = [ranked]
    if ranked.shape[1] > most:
        rest = ranked.iloc[:, most - 1 :]
        parts = [ranked.iloc[:, : most - 1], rest.sum(axis=1).rename(f"{rest.shape[1]:,} others")]
    return pd.concat([*parts, by_group.loc[:, is_refit]], axis=1)
