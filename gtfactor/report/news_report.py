"""The summary of the news between two vintages."""

import numpy as np
import pandas as pd

from gtfactor.dates.calendar import date_text
from gtfactor.pipeline.news import REMAINDER
from gtfactor.report.names import shorten_apart
from gtfactor.report.tables import Summary, Table, fixed

_MOST_ROWS = 10


def summarize(
    impacts: pd.DataFrame, by_group: pd.DataFrame, details: pd.DataFrame, units: str
) -> Summary:
    """Lay out the change, then the first variable's groups and largest releases."""
    date, names = impacts.index[0][0], shorten_apart([str(key[1]) for key in impacts.index], 30)
    rows = [
        [name, *_figures(row)]
        for name, (_, row) in zip(names, impacts[:_MOST_ROWS].iterrows(), strict=False)
    ]
    header = ["", "Previous", "Revisions", "News", "Updated"]
    tables = [
        Table(f"News for {date_text(date)}, {units[0].lower()}{units[1:]}", header, rows, "lrrrr")
    ]
    own, name = details[: len(details) // len(impacts)], names[0]
    is_remainder = own["observed"].isna()
    own = own[~is_remainder]
    notes = [f"{len(own):,} new values. Observed and expected are in each series' own units."]
    if is_remainder.any():
        notes.append(
            f"Impacts are each surprise times its weight in usual times. {REMAINDER} is what those "
            "leave over, as when the model discounts extreme values."
        )
    if len(own):
        groups = largest_groups(by_group.iloc[:, :1].T).iloc[0]
        decimals = decimals_of(impacts.iloc[0])
        rows = [
            [group, fixed(impact, decimals, "+")]
            for group, impact in zip(shorten_apart(map(str, groups.index), 50), groups, strict=True)
        ]
        tables.append(Table(f"News for {name}, by group", ["", "Impact"], rows, "lr"))
        leading = own.iloc[np.argsort(-own["impact"].abs().to_numpy(), kind="stable")[:_MOST_ROWS]]
        released = [str(key[3]) for key in own.index]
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
            for key, seen, due, weight, impact in leading.itertuples()
        ]
        header = ["", "Date", "Observed", "Expected", "Weight", "Impact"]
        tables.append(Table(f"The releases that moved {name} most", header, rows, "lrrrrr"))
    if len(impacts) > _MOST_ROWS:
        notes.append(f"See impacts for the other {len(impacts) - _MOST_ROWS:,} variables.")
    return Summary(tables, notes)


def _figures(row: pd.Series) -> list[str]:
    signs = ("", "+", "+", "")
    return [fixed(figure, decimals_of(row), sign) for figure, sign in zip(row, signs, strict=True)]


def decimals_of(figures: pd.Series) -> int:
    """Return those that give the change three digits, and the figure itself three to eight."""
    level, change = figures.abs().max(), figures[["revisions", "news"]].abs().max()
    size = max(change, 1e-5 * level) if change > 0 else level
    return max(2 - int(np.floor(np.log10(size))), 0) if size > 0 else 2


def largest_groups(by_group: pd.DataFrame) -> pd.DataFrame:
    """Order the columns by the size of their news, and add up the smallest if there are many."""
    ranked = by_group.iloc[:, np.argsort(-by_group.abs().sum().to_numpy(), kind="stable")]
    if ranked.shape[1] <= _MOST_ROWS:
        return ranked
    rest = ranked.iloc[:, _MOST_ROWS - 1 :]
    others = rest.sum(axis=1).rename(f"{rest.shape[1]:,} others")
    return pd.concat([ranked.iloc[:, : _MOST_ROWS - 1], others], axis=1)
