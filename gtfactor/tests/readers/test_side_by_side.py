from itertools import zip_longest

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gtfactor import CalendarWarning, SkippedDataWarning
from gtfactor.exceptions import collect_warnings
from gtfactor.tests.readers.publishers import as_text, dated, random_panel
from gtfactor.tests.readers.test_layouts import PANEL, assert_same

TIN, ZINC = PANEL.iloc[8:, :1], PANEL.iloc[:18, 1:2]


def table(panel, heading="Date", spelling="%Y-%m-%d"):
    return [[heading, *panel], *dated(panel, spelling)]


def beside(*tables, spacers=1):
    lines = [
        [
            cell
            for row, whole in zip(rows, tables, strict=True)
            for cell in [*(row or [""] * len(whole[0])), *[""] * spacers]
        ]
        for rows in zip_longest(*tables)
    ]
    return as_text(lines)


def joined(*panels):
    # Joining on the index loses dates in pandas 2.2.0.
    return pd.concat(panels).groupby("date").first()


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(
            st.integers(2015, 2021),
            st.integers(5, 90),
            st.integers(1, 3),
            st.sampled_from(["Date", "Dates", "month", "obs_date", "Stichtag", ""]),
            st.sampled_from(["%Y-%m-%d", "%d %b %Y", "%Y-%m", "%b-%y"]),
            st.sampled_from([1, -1]),
        ),
        min_size=2,
        max_size=4,
    ),
    st.integers(0, 2),
)
def test_each_table_keeps_its_own_dates(read, designs, spacers):
    panels, tables = [], []
    for n, (year, nobs, width, heading, spelling, order) in enumerate(designs):
        panels.append(random_panel(n, nobs, width, str(year)).add_suffix(str(n)))
        tables.append(table(panels[-1][::order], heading, spelling))
    with collect_warnings():
        assert_same(read(beside(*tables, spacers=spacers)), joined(*panels))


@pytest.mark.parametrize("heading", ["Date", "obs_date", "end"])
@pytest.mark.parametrize("nobs", [1, 3])
def test_a_short_table_beside_a_long_one(read, heading, nobs):
    short, long = TIN[:nobs], random_panel(1, 600, 2, "1970").add_suffix("2")
    assert_same(read(beside(table(short), table(long, heading))), joined(short, long))
    assert_same(read(beside(table(long), table(short, heading))), joined(long, short))


@pytest.mark.parametrize(("heading", "spacers"), [("Date", 0), ("Date.1", 0), ("t", 1)])
def test_dates_that_are_numbers(read, heading, spacers):
    def read_both(first, second):
        return read(beside(first, second, spacers=spacers))

    expected = joined(TIN, ZINC)
    assert_same(read_both(table(TIN, "Date", "%Y%m"), table(ZINC, heading, "%Y%m")), expected)
    counts = [[(pd.Timestamp(d) - pd.Timestamp("1899-12-30")).days, x] for d, x in dated(ZINC)]
    assert_same(read_both(table(TIN), [[heading, *ZINC], *counts]), expected)
    years = read_both([["Date", "a"], [2001, 1], [2002, 2]], [[heading, "b"], [2002, 3], [2003, 4]])
    assert years.loc["2002-01-01"].tolist() == [2, 3]


@pytest.mark.parametrize("spacers", [0, 1])
def test_dates_to_the_right_of_their_figures(read, spacers):
    tables = ([row[::-1] for row in table(panel)] for panel in (TIN, ZINC))
    assert_same(read(beside(*tables, spacers=spacers)), joined(TIN, ZINC))


def test_years_and_months_in_two_columns(read):
    tables = (
        [["Year", "Month", *panel], *([*date.split("-"), x] for date, x in dated(panel))]
        for panel in (TIN, ZINC)
    )
    assert_same(read(beside(*tables)), joined(TIN, ZINC))


def test_titles_name_the_series_and_an_empty_table_is_reported(read):
    tin = [[*TIN, ""], ["Date", "Last"], *dated(TIN)]
    zinc = [["", *ZINC], ["Date", "Last"], *dated(ZINC)]
    failed = [["Lead", ""], ["Date", "Last"], ["#N/A Invalid Security", ""]]
    with pytest.warns(SkippedDataWarning, match=r"Table 2 from the left \('Lead'\)"):
        assert_same(read(beside(tin, failed, zinc)), joined(TIN, ZINC).add_suffix(" / Last"))


def test_days_or_months_first_is_settled_by_the_longer_table(read):
    days = PANEL.set_axis(pd.date_range("2010-02-01", periods=26, name="date"))
    short, long = days.iloc[:3, :1], days.iloc[:, 1:]
    text = beside(*(table(panel, spelling="%d/%m/%Y") for panel in (short, long)))
    assert_same(read(text), joined(short, long))


def test_a_doubtful_second_column_of_dates(read):
    text = beside(table(TIN), table(ZINC, "when"), spacers=0)
    with pytest.warns(CalendarWarning, match=r"Column 3 \('when'\).*date_column=0"):
        assert_same(read(text), joined(TIN, ZINC))
    with pytest.warns(SkippedDataWarning, match="'when'"):
        assert_same(read(text, date_column=0), joined(TIN, ZINC.set_axis(TIN.index)))


@pytest.mark.parametrize(
    ("heading", "dates"),
    [
        ("release_date", PANEL.index + pd.Timedelta(days=45)),
        ("period end", PANEL.index + pd.offsets.MonthEnd()),
        ("label", PANEL.index.strftime("%b %Y")),
        ("quarter", PANEL.index.to_period("Q")),
    ],
)
def test_dates_that_describe_their_row_start_no_table(read, heading, dates):
    panel = PANEL.copy()
    panel.insert(2, heading, dates)
    with pytest.warns(SkippedDataWarning, match=f"left out: '{heading}'"):
        assert_same(read(panel.to_csv()))


def test_an_empty_series_with_dated_notes_starts_no_table(read):
    panel, note = PANEL.assign(**{"Trade B": float("nan")}), ["Updated", *["2024-01-02"] * 4]
    header, *rows = table(panel)
    assert_same(read(as_text([header, note, *rows, note])), panel)


def test_tables_that_cannot_be_joined(read):
    assert list(read("Date,a,Date\n2000-01,1,2000-01\n2000-02,2,2000-02\n")) == ["a"]
    with pytest.raises(ValueError, match="no figures"):
        read(",,\n2000-01,,2000-01\n2000-02,,2000-02\n")
    with pytest.raises(ValueError, match=r"\['b'\] has duplicate dates"):
        read("Date,a,Date,b\n2000-01,1,2000-01,1\n2000-02,2,2000-01,2\n2000-03,2,2000-02,2\n")
