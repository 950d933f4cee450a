"""Write a monthly panel as publishers lay theirs out. All the wording and figures are made up."""

import csv
import io

import numpy as np
import pandas as pd


def random_panel(seed, nobs=40, width=4, start="2009-11", gaps=0.0):
    rng = np.random.default_rng(seed)
    values = (rng.normal(size=(nobs, width)) * 10 ** rng.uniform(0, 1.3, width)).round(2)
    values[2:-2][rng.random((nobs - 4, width)) < gaps] = np.nan
    dates = pd.date_range(start, periods=nobs, freq="MS", name="date")
    return pd.DataFrame(values + 0.0, dates, [f"Trade {chr(65 + j)}" for j in range(width)])


def as_text(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\r\n").writerows(rows)
    return text.getvalue()


def figures(values, gap=""):
    return [gap if np.isnan(value) else f"{value:.2f}" for value in values]


def dated(panel, spelling="%Y-%m", gap=""):
    return [[date.strftime(spelling), *figures(row, gap)] for date, row in panel.iterrows()]


def records(panel):
    return [
        (name, date, text)
        for name in panel
        for date, text in zip(panel.index, figures(panel[name]), strict=True)
    ]


def _french_tables(panel):
    annual = panel.groupby(panel.index.year).sum().set_axis(panel.index.to_period("Y").unique())
    yield "Returns Weighted by Value -- Monthly", dated(panel, "%Y%m", "-99.99")
    yield "Returns Weighted Alike -- Monthly", dated(panel + 1, "%Y%m", "-99.99")
    yield "Returns Weighted by Value -- Annual", dated(annual, "  %Y")


_FRENCH_NOTES = [
    "Made from the 202401 tapes.  It has returns, by value and alike, for some trades.",
    "",
    "They are formed in June, and held for a year.",
    "Missing data are shown as -99.99 or -999.",
]


def french_csv(panel):
    lines = list(_FRENCH_NOTES)
    for title, rows in _french_tables(panel):
        lines += ["", "", "  " + title, "," + ",".join(panel)]
        lines += [",".join([date, *(f"{cell:>8}" for cell in cells)]) for date, *cells in rows]
    return "\r\n".join([*lines, "", "Copyright 2024 Nobody", ""])


def french_text(panel):
    lines = list(_FRENCH_NOTES)
    for title, rows in _french_tables(panel):
        lines += ["", "  " + title, " " * 6 + "".join(f"{name:>9}" for name in panel)]
        lines += [date + "".join(f"{cell:>9}" for cell in cells) for date, *cells in rows]
    return "\n".join([*lines, "", "Copyright 2024 Nobody", ""])


def aligned_with_blanks(panel):
    rows = [["DATE", *panel], ["-" * 8, *["-" * 7] * panel.shape[1]], *dated(panel, "%b %Y")]
    lines = [f"{date:<9}" + "".join(f"{cell:>10}" for cell in cells) for date, *cells in rows]
    return "\n".join(["Title:    Some trades", "Range:    2001 to 2020", "", *lines, ""])


def ons(panel):
    width = panel.shape[1]
    rows = [["Title", *panel], ["CDID", *(f"AB{j}C" for j in range(width))]]
    rows += [["PreUnit", *[""] * width], ["Release date", *["17-01-2024"] * width]]
    rows += [["Next release", *["14 February 2024"] * width], ["Important notes", *[""] * width]]
    for unit, spelling in (("Y", "%Y"), ("Q", "%Y Q%q")):
        rows += dated(panel.groupby(panel.index.to_period(unit)).mean(), spelling)
    return as_text(rows + [[date.upper(), *cells] for date, *cells in dated(panel, "%Y %b")])


def rba(panel):
    width = panel.shape[1]
    rows = [["Z9 SOME TRADES"], ["Title", *panel], ["Frequency", *["Monthly"] * width], [], []]
    rows += [["Publication date", *["02-Jan-2024"] * width]]
    rows += [["Series ID", *(f"ZT{j}" for j in range(width))], *dated(panel, "%d-%b-%Y")]
    return "\n".join(line.rstrip(",") for line in as_text([*rows, [], []]).splitlines()) + "\n"


def bundesbank(panel):
    def flagged(label, cells, flags):
        return [label, *(cell for pair in zip(cells, flags, strict=False) for cell in pair)]

    blank = [""] * panel.shape[1]
    rows = [flagged("", panel, [f"{name}_FLAGS" for name in panel])]
    rows += [
        flagged(label, [text] * len(blank), blank)
        for label, text in (
            ("Dezimalstellen", "2"),
            ("Einheit", "Prozent"),
            ("Stand vom", "02.01.2024 10:11:12"),
        )
    ]
    for date, *cells in dated(panel, gap="."):
        flags = ["Kein Wert" if cell == "." else "" for cell in cells]
        rows += [flagged(date, [c if c == "." else c.replace(".", ",") for c in cells], flags)]
    return as_text([*rows, ["", "Methodik: ab 2010 anders."]], ";")


def year_written_once(panel):
    rows = [
        [
            date.year if date.month == 1 or date == panel.index[0] else "",
            f"{date:%B}",
            *figures(row),
        ]
        for date, row in panel.iterrows()
    ]
    return as_text([["Table 3"], ["", "", *panel], *rows, ["Source: nobody"]])


def year_in_january(panel):
    rows = dated(panel, "%Y %b")
    later = [[date if "Jan" in date else date[5:], *cells] for date, *cells in rows[1:]]
    return as_text([["Period", *panel], rows[0], *later])


def day_counts(panel):
    days = (panel.index - pd.Timestamp("1899-12-30")).days
    return as_text(
        [["", *panel], *([n, *figures(row)] for n, row in zip(days, panel.to_numpy(), strict=True))]
    )


def side_by_side(panel):
    columns = [
        [
            [name, "", ""],
            ["Date", "Last", ""],
            *([*row, ""] for row in dated(panel[[name]].dropna())),
        ]
        for name in panel
    ]
    columns = [
        [["Date", name, ""], *column[2:]] for name, column in zip(panel, columns, strict=True)
    ]
    longest = max(map(len, columns))
    padded = [column + [["", "", ""]] * (longest - len(column)) for column in columns]
    return as_text(
        [[cell for part in parts for cell in part] for parts in zip(*padded, strict=True)]
    )


def world_bank(panel):
    rows = [["Data Source", "Some Indicators", ""], [], ["Last Updated Date", "2024-06-28", ""], []]
    rows += [
        ["Name", "Code", "Indicator Name", "Indicator Code", *panel.index.strftime("%YM%m"), ""]
    ]
    rows += [
        [name, name[-1] * 3, "Output, real", "NY.X", *figures(panel[name]), ""] for name in panel
    ]
    return "\ufeff" + as_text(
        [*rows, ["Nowhere", "NOW", "Output, real", "NY.X", *[".."] * len(panel), ""]]
    )


def eurostat(panel):
    rows = [
        [
            "freq,unit,geo\\TIME_PERIOD",
            "2020 ",
            "2019 ",
            "2018 ",
            *panel.index[::-1].strftime("%Y-%m "),
        ]
    ]
    for name in panel:
        cells = figures(panel[name][::-1], ":")
        cells = [f"{cell} {['', 'p', 'be', 'c'][i % 4]}" for i, cell in enumerate(cells)]
        rows += [[f"M,I15,{name}", ": ", "1.5 ", ": ", *cells]]
    return as_text(rows, "\t")


def eurostat_sheet(panel):
    def spaced(cells, flag=""):
        return [each for cell in cells for each in (cell, flag)]

    rows = [["Extracted on 01/02/2024 10:00:00"], ["Last updated:", "31/01/2024 11:00"], []]
    rows += [["TIME", *spaced(panel.index.strftime("%Y-%m"))], ["GEO (Labels)"]]
    rows += [[name, *spaced(figures(panel[name], ":"), "p")] for name in panel]
    return as_text([*rows, [], ["Special value"], [":", "not available"], ["p", "provisional"]])


def statcan_table(panel):
    rows = [["Prices by trade 1 2"], ["Frequency: Monthly"], ["Table: 18-10-0000-01"], [""]]
    rows += [
        ["Geography", "Canada"],
        ["Trades 3 4", *panel.index.strftime("%B %Y")],
        ["", "2002=100"],
    ]
    rows += [[name, *figures(panel[name], "..")] for name in panel]
    rows += [[], ["Symbol legend:"], ["..", "not available"], ["Footnotes:"]]
    return as_text(rows + [[n, f"A note on 20{n:02}, and more."] for n in range(1, 30)])


def bea(panel):
    years = [d.year if d.month == 1 or d == panel.index[0] else "" for d in panel.index]
    rows = [
        ["Table 2.6. Trades"],
        ["Line", "", *years],
        ["Line", "", *panel.index.strftime("%b").str.upper()],
    ]
    rows += [[n, f"   {name}", *figures(panel[name], "---")] for n, name in enumerate(panel, 1)]
    return as_text([*rows, ["Legend / Footnotes:"], ["1. Includes the rest."]])


def sdmx(panel):
    rows = [
        [
            "DATAFLOW",
            "LAST UPDATE",
            "OBS_STATUS",
            "freq",
            "geo",
            "Area",
            "TIME_PERIOD",
            "Time period",
            "OBS_VALUE",
            "Observation value",
            "UNIT_MULT",
            "BASE_PER",
        ]
    ]
    for n, (name, date, text) in enumerate(records(panel)):
        stamp = f"0{1 + ord(name[-1]) % 9}/05/24 23:00:00"
        rows += [
            [
                "X:Y(1.0)",
                stamp,
                "AAP"[n % 3],
                "M",
                name,
                name.upper(),
                f"{date:%Y-%m}",
                "",
                text,
                "",
                0,
                2015,
            ]
        ]
    order = np.random.default_rng(0).permutation(len(rows) - 1) + 1
    return as_text([rows[0], *(rows[n] for n in order)])


def statcan_long(panel):
    rows = [
        [
            "REF_DATE",
            "GEO",
            "Trade",
            "UOM_ID",
            "VECTOR",
            "COORDINATE",
            "VALUE",
            "STATUS",
            "SYMBOL",
            "DECIMALS",
        ]
    ]
    for name, date, text in sorted(records(panel), key=lambda record: record[1]):
        n = ord(name[-1])
        rows += [
            [
                f"{date:%Y-%m}",
                "Canada",
                name,
                17,
                f"v{n}",
                f"2.{n}",
                text,
                "" if text else "..",
                "",
                1,
            ]
        ]
    return as_text(rows)


def bls_flat(panel):
    rows = [["series_id     ", "year", "period", "   value", "footnote_codes"]]
    for name, date, text in records(panel):
        rows += [[f"{name}   ", date.year, f"M{date:%m}", f"{text or '-':>9}", ""]]
        rows += [[f"{name}   ", date.year, "M13", "1.5", ""]] * (date.month == 12)
    return as_text(rows, "\t")


def year_by_month(panel):
    months = pd.date_range("2000", periods=12, freq="MS").strftime("%b")
    rows = [
        ["Trades"],
        ["Years:", "2001 to 2020"],
        [],
        ["Trade", "Year", *months, "Annual", "HALF1"],
    ]
    for name in panel:
        for year, part in panel[name].groupby(panel.index.year):
            cells = figures(part.set_axis(part.index.month).reindex(range(1, 13)))
            rows += [[name, year, *cells, "1.5", "2.5"]]
    return as_text(rows)


WRITERS = [
    *(french_csv, french_text, aligned_with_blanks, ons, rba, bundesbank, year_written_once),
    *(year_in_january, day_counts, side_by_side, world_bank, eurostat, eurostat_sheet),
    *(statcan_table, bea, sdmx, statcan_long, bls_flat, year_by_month),
]
