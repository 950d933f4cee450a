"""FRED-MD and FRED-QD (McCracken and Ng): read a file and transform its series."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor.panel.fred_codes import apply_code, check_code, record_codes
from gtfactor.readers.frames import ParsedPanel
from gtfactor.readers.fred_groups import fred_groups
from gtfactor.readers.options import Options
from gtfactor.readers.read import parse_file
from gtfactor.readers.sources import Source

CODE_ROW = "transform"

_OUTLIER_RANGES = 10


@with_shared_text
def read_fred(
    path: Source,
    *,
    transform: bool = True,
    outliers: bool = False,
    tcodes: Mapping[str, int] | None = None,
    **options: Any,
) -> pd.DataFrame:
    r"""Read a FRED-MD or FRED-QD file, as published or as saved by a spreadsheet.

    Parameters
    ----------
    path : str, path-like or file-like
        The file's path or http(s) URL, or an open file or buffer.
    transform : bool, default True
        Apply each series' code: 1 the level, 2 and 3 its first and second differences, 4 the
        log, 5 and 6 its first and second differences, 7 the difference of the growth rate.
    outliers : bool, default False
        Blank the transformed values that lie over 10 interquartile ranges from the median, with
        MATLAB's quartiles (NumPy's "hazen") as in McCracken and Ng's code. The rule uses the
        whole file, so leave it off for a backtest.
    tcodes : dict, optional
        Codes to use in place of the file's, by series.
    **options
        Any keyword of `read_panel`, such as `dayfirst` or `sheet`, for a file that a spreadsheet
        has changed. A published file needs none.

    Returns
    -------
    DataFrame
        Every series, with NaN at its gaps, and the codes in ``attrs["tcodes"]``.
        ``attrs["transformed"]`` says whether they have been applied. ``attrs["groups"]`` maps each
        series that McCracken and Ng list to its group, such as "Prices". pandas keeps ``attrs``
        through ``diff`` and drops them in a join; see :ref:`fred-codes`.

    Raises
    ------
    ValueError
        If the file cannot be read or has no row of codes; or `tcodes` has an unknown series or
        code; or `outliers` is set without `transform`.
    OSError
        If there is no such file, or a download fails.

    Warns
    -----
    SkippedDataWarning
        If a guess leaves out rows or columns with content.
    CalendarWarning
        If the dates can be read in two ways.

    References
    ----------
    $mccracken2016

    Examples
    --------
    >>> from io import StringIO
    >>> from gtfactor import read_fred
    >>> lines = ["sasdate,UNRATE", "Transform:,2", "1/1/1959,6", "2/1/1959,5.5", "3/1/1959,5.75"]
    >>> read_fred(StringIO("\n".join(lines)), dayfirst=False)["UNRATE"].tolist()
    [-0.5, 0.25]
    """
    if unknown := sorted(options.keys() - {option.name for option in fields(Options)}):
        raise TypeError(f"read_fred() got an unexpected keyword argument {unknown[0]!r}")
    return apply_file_codes(parse_file(path, Options(**options)), transform, outliers, tcodes)


def apply_file_codes(
    parsed: ParsedPanel, transform: bool = True, outliers: bool = False, tcodes: Any = None
) -> pd.DataFrame:
    """Apply the codes of a file that has been read."""
    if _checks.flag("outliers", outliers) > _checks.flag("transform", transform):
        raise ValueError("The outlier rule is for transformed values, so it needs transform=True.")
    if CODE_ROW not in parsed.descriptions:
        raise ValueError(
            "The file has no 'Transform:' row under its header, so it is not FRED-MD or FRED-QD. "
            "Use read_panel."
        )
    frame = parsed.frame
    in_file = dict(zip(frame.columns, parsed.descriptions[CODE_ROW], strict=True))
    chosen = {**in_file, **dict({} if tcodes is None else tcodes)}
    if unknown := [name for name in chosen if name not in in_file]:
        raise ValueError(
            f"tcodes names {_checks.name_some(unknown)}, which the file does not have."
            + _checks.suggestion(unknown[0], in_file)
        )
    codes = {name: check_code(name, code) for name, code in chosen.items()}
    if transform:
        frame = pd.DataFrame({name: apply_code(frame[name], codes[name]) for name in frame})
        frame = frame.loc[frame.first_valid_index() :]
    if outliers:
        frame = frame.apply(_without_outliers)
    record_codes(frame, codes, bool(transform))
    frame.attrs["groups"] = fred_groups(frame.columns, parsed.frame.index)
    return frame


def _without_outliers(series: pd.Series) -> pd.Series:
    if not series.count():
        return series
    lower, median, upper = np.percentile(series.dropna(), [25, 50, 75], method="hazen")
    if upper == lower:
        return series
    return series.mask((series - median).abs() > _OUTLIER_RANGES * (upper - lower))
