"""The command's forecasts, on the screen and in a file."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from gtfactor.report.tables import shorten, spreadsheet_safe

_SERIES_SHOWN = 20
_SIDES = ("lower", "upper")


class Figures(NamedTuple):
    """Point forecasts, dates by series, and their ``conf_int`` if it was asked for."""

    title: str
    points: pd.DataFrame
    bounds: pd.DataFrame | None


def as_text(figures: Figures) -> str:
    """Lay out the first series, one to a row, with any bounds beneath each."""
    first = figures.points.iloc[:, :_SERIES_SHOWN]
    shown = first.rename(columns=lambda name: shorten(name, 24)).T
    if figures.bounds is not None:
        names = [row for name in shown.index for row in (name, "  lower", "  upper")]
        shown = _side_by_side(figures._replace(points=first)).T.set_axis(names)
    shown.columns = shown.columns.astype(str).rename(None)
    # Levels such as payrolls need more digits than rates do.
    digits = 4 if figures.bounds is None else 6

    def number(value: float) -> str:
        return f"{value:.{digits if abs(value) >= 1000 else 4}g}"

    lines = [figures.title, shown.to_string(float_format=number, max_cols=6)]
    if more := figures.points.shape[1] - first.shape[1]:
        lines.append(f"... and {more:,} more series; --output writes all.")
    return "\n".join(lines)


def write(tables: list[Figures], path: Path) -> None:
    """Write dates down and series across; quarters follow the months."""
    frames = [_side_by_side(figures) for figures in tables]
    label = spreadsheet_safe(frames[0].index.name or "date")
    if len(frames) > 1:
        frames = [frame.set_axis(frame.index.astype(str)) for frame in frames]
    pd.concat(frames).rename(columns=spreadsheet_safe).to_csv(path, index_label=label)


def _side_by_side(figures: Figures) -> pd.DataFrame:
    _, points, bounds = figures
    if bounds is None:
        return points
    parts = [points, *(bounds[side][points.columns].add_suffix(f" {side}") for side in _SIDES)]
    width = points.shape[1]
    order = [column + part * width for column in range(width) for part in range(len(parts))]
    return pd.concat(parts, axis=1).iloc[:, order]
