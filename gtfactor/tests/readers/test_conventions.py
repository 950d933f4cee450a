"""Publishers' habits: fiscal years, numbered columns, percent signs, totals as a month 13."""

import numpy as np
import pandas as pd
import pytest

from gtfactor import CalendarWarning, SkippedDataWarning
from gtfactor.tests.readers.publishers import random_panel
from gtfactor.tests.readers.test_layouts import MONTHS, PANEL, assert_same

SPANS = ["2010-11", "2011-12", "2012-13"]


def lines(*rows):
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


def grid(years, periods):
    """Number the cells from 0, along each row."""
    counts = np.arange(len(years) * len(periods)).reshape(len(years), -1)
    return [["Year", *periods], *([year, *row] for year, row in zip(years, counts, strict=True))]


def assert_counts(frame, start, freq="MS"):
    assert frame.squeeze().tolist() == list(range(len(frame)))
    assert frame.index.equals(pd.date_range(start, periods=len(frame), freq=freq))


@pytest.mark.parametrize("first", [4, 7, 10])
@pytest.mark.parametrize("form", ["{}-{}", "{}/20{}", "FY {}/{}", "{}\u2013{} (P)"])
def test_a_grid_of_fiscal_years(read, first, form):
    years = [form.format(2000 + n, n + 1) for n in (10, 11, 12)]
    head, *body = grid(years, np.roll(MONTHS, 1 - first))
    backwards = [[row[0], *row[:0:-1]] for row in (head, *body[::-1])]
    for rows in ([head, *body], backwards, zip(head, *body, strict=True)):
        assert_counts(read(lines(*rows)), f"2010-{first}")


@pytest.mark.parametrize("periods", ["Apr-Jun Jul-Sep Oct-Dec Jan-Mar", "Q2 Q3 Q4 Q1"])
def test_a_grid_of_fiscal_years_by_calendar_quarters(read, periods):
    assert_counts(read(lines(*grid(SPANS, periods.split()))), "2010-04", "QS")


def test_fiscal_grids_that_leave_a_doubt(read):
    with pytest.warns(CalendarWarning, match="turn of a year"):
        assert_counts(read(lines(*grid([2010, 2011], np.roll(MONTHS, -3)))), "2010-04")
    text = lines(*grid(SPANS, ["Q1", "Q2", "Q3", "Q4"]))
    with pytest.warns(CalendarWarning, match="do not show when these start"):
        assert read(text).equals(read(text, layout="down"))
    with pytest.raises(ValueError, match="do not show when these start"):
        read(text, layout="grid")


def test_a_grid_that_lacks_a_month(read):
    text = lines(*grid(SPANS, np.roll(MONTHS, -3)[:11]))
    with pytest.warns(CalendarWarning, match="11 columns of months"):
        assert read(text).shape == (3, 11)
    assert read(text, layout="grid").squeeze()["2011-02-01"] == 10


def test_months_in_the_order_of_the_alphabet_stay_in_their_year(read):
    frame = read(lines(*grid([2010, 2011], sorted(MONTHS))))
    assert frame.squeeze()["2010-01-01"] == sorted(MONTHS).index("Jan")


@pytest.mark.parametrize("repeated", [False, True])
def test_quarters_beside_fiscal_years_are_refused(read, repeated):
    rows = [[year * (repeated or q == 1), f"Q{q}", q] for year in SPANS for q in (1, 2, 3, 4)]
    rows = [["Year", "Quarter", "a"], *rows]
    for layout in [rows] if repeated else [rows, zip(*rows, strict=True)]:
        with pytest.raises(ValueError, match=r"'2010-11 Q1' is part.*calendar dates"):
            read(lines(*layout))


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("periods", [np.roll(MONTHS, -3), ["Q3", "Q4", "Q1", "Q2"]])
def test_plain_years_that_may_be_fiscal(read, periods, step):
    rows = [[year, period, 1] for year in (2010, 2011) for period in periods]
    with pytest.warns(CalendarWarning, match="may be fiscal"):
        read(lines(["Year", "Period", "a"], *rows[::step]))


@pytest.mark.parametrize(("year", "month"), [("{}", "{}月"), ("{}年", "{}月"), ("{}년", "{}월")])
def test_marked_months_apart_from_their_years(read, year, month):
    years, months = [*map(year.format, (2010, 2011))], [*map(month.format, range(1, 13))]
    beside = [["y", "m", "a"], *([years[n // 12], months[n % 12], n] for n in range(24))]
    for rows in (grid(years, months), beside, zip(*beside, strict=True)):
        assert_counts(read(lines(*rows)), "2010")


def test_the_first_unread_date_is_quoted(read):
    rows = [["Period", "a"], ["T120", 1], ["T220", 2], ["T320", 3], ["Source", "us"]]
    with pytest.raises(ValueError, match="'T120' in row 2"):
        read(lines(*rows))
    with pytest.raises(ValueError, match="first heading of figures is 'T120'"):
        read(lines(*zip(*rows[:-1], strict=True)))


@pytest.mark.parametrize(
    "numbers",
    [
        ["", 1, 2, 3, 4],
        [1, 2, 3, 4, 5],
        ["", "(1)", "(2)", "(3)", "4 = 1 + 2"],
        [-1, -2, -3, -4, -5],
    ],
)
def test_column_numbers_do_not_name_the_series(read, numbers):
    head = [["Year", "C", "", "I", ""], ["", "real", "nominal", "real", "nominal"], numbers]
    body = [[year, 1.5, 2.5, 3.5, 4.5] for year in SPANS]
    assert list(read(lines(*head, *body))) == ["C / real", "C / nominal", "I / real", "I / nominal"]
    assert list(read(lines(["Year", *"abcd"], numbers, *body))) == list("abcd")
    assert read(lines(*head[:2], [], numbers, *body)).columns[0] == "C / real"


def test_numbers_name_the_series_if_nothing_else_does(read):
    rows = [["", "Maturity", "", ""], ["date", 1, 2, 3], [2000, 4, 5, 6], [2001, 4, 5, 6]]
    assert list(read(lines(*rows))) == ["1", "2", "3"]
    assert list(read(lines(["", *"aab"], *rows[1:]))) == ["a / 1", "a / 2", "b / 3"]


def test_full_width_digits(read):
    wide = {code: code + 0xFEE0 for code in map(ord, "0123456789.-%")}
    text = "date;a;b\n2000-01;-1.5;2%\n2000-02;10;3.25%\n"
    assert read(text.translate(wide)).equals(read(text))


@pytest.mark.parametrize("form", ["{}{:02}", "{}-{:02}", "{}M{:02}"])
@pytest.mark.parametrize("total", [13, 0])
def test_a_years_total_among_its_months(read, form, total):
    rows = [[form.format(2011 + n // 12, n % 12 + 1), n] for n in range(36)]
    text = lines(["date", "a"], *rows, *([form.format(y, total), y] for y in (2011, 2012)))
    with pytest.warns(SkippedDataWarning, match="2 annual"):
        assert_counts(read(text), "2011")
    years = read(text, frequency="Y")
    assert years["a"].tolist() == years.index.year.tolist() == [2011, 2012]


@pytest.mark.parametrize(
    "cells", [("-1.17%", "+2%"), ("-1,17 %", "2,0\xa0%"), ("(1.17%)", "2% p"), ("%-1,17", "%2")]
)
def test_percent_signs(read, cells):
    text = lines(["date", "a"], *zip([2000, 2001, 2002], [*cells, 0], strict=True))
    assert read(text)["a"].tolist() == [-1.17, 2, 0]


@pytest.mark.parametrize("form", ["{}/9.5", "{}-9.5", "{}% to 9.5%", "{}K"])
def test_a_series_of_ranges_or_with_units_is_left_out(read, form):
    cells = [form.format(n / 4) for n in range(len(PANEL))]
    table = PANEL.assign(band=cells).set_axis(PANEL.index.strftime("%Y-%m"))
    for layout in (table, table.T):
        with pytest.warns(SkippedDataWarning, match="left out: 'band'"):
            assert_same(read(layout.to_csv()))


def test_ranges_among_numbers(read):
    with pytest.warns(SkippedDataWarning, match="left out: 'band'"):
        assert_same(read(PANEL.assign(band=["8"] * 6 + ["7/9"] * 20).to_csv()))
    with pytest.raises(ValueError, match="'7/9'"):
        read(PANEL.assign(band=["7/9"] + ["8"] * 25).to_csv())


@pytest.mark.parametrize("heading", ["Month;", "Month"])
def test_the_title_names_a_lone_series(read, heading):
    text = f"Table 1\nPrices (%)\n{heading}\n2000-01;0.5\n2000-02;1.5\n"
    assert read(text)["Prices (%)"].tolist() == [0.5, 1.5]
    with pytest.raises(ValueError, match="'2000-0x' is not a date"):
        read(text.replace("2000-01", "1999-12;0.5\n2000-01").replace("1999-12", "2000-0x"))


@pytest.mark.parametrize(
    ("nobs", "arrange"),
    [(26, lambda f: f), (2500, lambda f: f), (26, lambda f: f.T), (26, lambda f: f.stack())],
    ids=["down", "plain", "across", "long"],
)
def test_a_file_that_stops_within_its_last_figure(read, nobs, arrange):
    panel = random_panel(0, nobs, start="1800-01").abs() + 1000
    panel.iloc[-1, -1] = 1234.5
    text = arrange(panel.rename_axis(columns="series")).to_csv(lineterminator="\n")
    with pytest.warns(SkippedDataWarning, match="stops at 123 .*cut off"):
        read(text[:-4])
    assert read(text[:-1]).iloc[-1, -1] == 1234.5
    assert read(text[:-4] + "\n").iloc[-1, -1] == 123
