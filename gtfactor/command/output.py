"""The command's forecasts, on the screen and in a file."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from gtfactor.report.names import shorten_apart
from gtfactor.report.tables import spreadsheet_safe

SERIES_SHOWN = 20
_SIDES = ("lower", "upper")


class Printout(NamedTuple):
    """Point forecasts, dates by series, under a heading; any ``conf_int`` is shown in that."""

    heading: str
    points: pd.DataFrame
    bounds: pd.DataFrame | None


def as_text(printout: Printout) -> str:
    """Lay out the first series, one to a row. With bounds, that is the prediction's summary."""
    lines, first = [printout.heading], printout.points.iloc[:, :SERIES_SHOWN]
    if printout.bounds is None:
        shown = first.set_axis(shorten_apart(map(str, first.columns), 24), axis=1).T
        shown.columns = shown.columns.astype(str).rename(None)
        lines.append(shown.to_string(float_format="{:.4g}".format, max_cols=6))
    if more := printout.points.shape[1] - first.shape[1]:
        lines.append(f"... and {more:,} more series; --output writes all.")
    return "\n".join(lines)


def write(printouts: list[Printout], path: Path) -> None:
    """Write dates down and series across; quarters follow the months, and each date has one row."""
    frames = [_side_by_side(printout) for printout in printouts]
    label = spreadsheet_safe(frames[0].index.name or "date")
    if len(frames) > 1 and frames[0].index.dtype == frames[1].index.dtype:
        forecast, nowcast = frames
        names = forecast.columns.union(nowcast.columns, sort=False)
        frames = [forecast.combine_first(nowcast)[names]]
    elif len(frames) > 1:
        frames = [frame.set_axis(frame.index.astype(str)) for frame in frames]
    pd.concat(frames).rename(columns=spreadsheet_safe).to_csv(path, index_label=label)


def _side_by_side(printout: Printout) -> pd.DataFrame:
    _, points, bounds = printout
    if bounds is None:
        return points
    parts = [points, *(bounds[side][points.columns].add_suffix(f" {side}") for side in _SIDES)]
    width = points.shape[1]
    order = [column + part * width for column in range(width) for part in range(len(parts))]
    return pd.concat(parts, axis=1).iloc[:, order]
