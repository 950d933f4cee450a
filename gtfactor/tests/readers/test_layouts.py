import time

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from gtfactor import CalendarWarning, LimitError, SkippedDataWarning
from gtfactor.exceptions import collect_warnings
from gtfactor.tests.readers import publishers
from gtfactor.tests.readers.publishers import as_text, dated, figures, random_panel

PANEL = random_panel(0, 26, 4, "2010-01")
MONTHS = pd.date_range("2000", periods=12, freq="MS").strftime("%b").tolist()


def assert_same(frame, expected=PANEL):
    assert_frame_equal(frame, expected, check_freq=False, check_index_type=False, check_exact=True)


@pytest.mark.parametrize("write", publishers.WRITERS)
@settings(max_examples=8)
@given(
    seed=st.integers(0, 999),
    nobs=st.integers(14, 60),
    width=st.integers(2, 7),
    month=st.integers(1, 12),
    gaps=st.sampled_from([0, 0.1]),
)
def test_a_random_panel_reads_back(read, write, seed, nobs, width, month, gaps):
    panel = random_panel(seed, nobs, width, f"{1950 + seed % 70}-{month:02}", gaps)
    with collect_warnings():
        frame = read(write(panel))
    if write is publishers.side_by_side:
        panel = panel.dropna(how="all")
    assert_same(frame.sort_index(axis=1), panel)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (publishers.french_csv, "Table 0 .*left out: 1 'Returns Weighted Alike.*2 '.*table=1"),
        (publishers.french_text, "Table 0 .*left out: 1 'Returns Weighted Alike.*2 '.*table=1"),
        (publishers.ons, r"monthly ones are read.*9 quarterly.*3 annual.*frequency='Q'"),
        (publishers.bls_flat, "2 annual"),
        (publishers.world_bank, "no figures are left out: 'Nowhere'"),
        (publishers.bundesbank, "flags are left out: 'Trade A_FLAGS'"),
        (publishers.year_by_month, "'Annual', 'HALF1' are left out.*layout='down'"),
    ],
)
def test_what_is_left_out_is_reported(read, write, message):
    with pytest.warns(SkippedDataWarning, match=message):
        assert_same(read(write(PANEL)))


@pytest.mark.parametrize(
    "name", ["rba", "sdmx", "statcan_long", "statcan_table", "eurostat_sheet", "bea", "day_counts"]
)
def test_a_file_that_is_read_whole_gives_no_warning(read, name):
    assert_same(read(getattr(publishers, name)(PANEL)).sort_index(axis=1))


@pytest.mark.parametrize("write", [publishers.french_csv, publishers.french_text])
def test_picking_a_table(read, write):
    text = write(PANEL)
    assert_same(read(text, table=0))
    assert_same(read(text, table="alike"), (PANEL + 1).round(2))
    assert read(text, frequency="Y").index.year.tolist() == [2010, 2011, 2012]
    with collect_warnings():
        assert_same(read(write(PANEL.iloc[:, :1])), PANEL.iloc[:, :1])
    with pytest.raises(ValueError, match=r"no table=3.*2 'Returns Weighted by Value -- Annual'"):
        read(text, table=3)


def test_tables_with_dates_across(read):
    def table(title, panel):
        header = ["Trade", *panel.index.strftime("%Y-%m")]
        return [[title], header, *([name, *figures(panel[name])] for name in panel), []]

    text = as_text(table("Levels", PANEL) + table("Losses", -PANEL))
    with pytest.warns(SkippedDataWarning, match="left out: 1 'Losses'"):
        assert_same(read(text))
    assert_same(read(text, table=1), -PANEL)


def test_picking_a_frequency(read):
    quarters = read(publishers.ons(PANEL), frequency="Q")
    assert np.allclose(quarters, PANEL.resample("QS").mean(), atol=0.006)
    with pytest.raises(ValueError, match="no figures for frequency='D', only 26 monthly"):
        read(publishers.ons(PANEL), frequency="D")
    with pytest.raises(ValueError, match="only annual"):
        read("year,a\n2000,1\n2001,2\n", frequency="M")
    assert len(read("date,a\n2000-01,1\n2000-02-01,2\n2000-03,3\n")) == 3


def test_a_grid_of_one_series(read):
    values = np.arange(36.0).reshape(3, 12) + 0.5
    rows = [[2000 + i, *row] for i, row in enumerate(values)]
    frame = read(as_text([["Series Id:", "CUX0"], [], ["Year", *MONTHS], *rows[:2], rows[2][:4]]))
    assert_array_equal(frame["CUX0"], values.ravel()[:27])
    assert frame.index.equals(pd.date_range("2000", periods=27, freq="MS"))
    turned = [["", 2000, 2001, 2002], *([m, *row] for m, row in zip(MONTHS, values.T, strict=True))]
    assert_array_equal(read(as_text(turned))["value"], values.ravel())
    assert read(as_text([["Year", *MONTHS], *rows]), layout="down").shape == (3, 12)
    quarters = read(as_text([["Year", "Qtr1", "Qtr2", "Qtr3", "Qtr4"], *(r[:5] for r in rows)]))
    assert quarters.index.equals(pd.date_range("2000", periods=12, freq="QS"))
    quintiles = as_text([["Year", "Q1", "Q2", "Q3", "Q4", "Q5"], *(r[:6] for r in rows)])
    assert read(quintiles).shape == (3, 5)
    numbered = as_text([["Year", *range(1, 13)], *rows])
    with pytest.warns(CalendarWarning, match="layout='grid'"):
        assert read(numbered).shape == (3, 12)
    assert_array_equal(read(numbered, layout="grid")["value"], values.ravel())


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (
            [["Price", "Close", "Close", "Open", "Open"], ["Ticker", *"ABAB"], ["Date"]],
            ["Close / A", "Close / B", "Open / A", "Open / B"],
        ),
        (
            [["", "Out", "", "In", ""], ["Date", *"ABAB"]],
            ["Out / A", "Out / B", "In / A", "In / B"],
        ),
        ([["", 1, 2, 3, 4], ["", *"abcd"], ["", 5, 5, 2, 1]], list("abcd")),
        ([["Title", *"aabc"], ["CDID", *"wxyz"]], list("wxyz")),
        ([["Description", *"abcd"], ["Unit:", *"uuuu"], ["Time Period", *"wxyz"]], list("abcd")),
        ([["date", 1, 2, 3, 4]], list("1234")),
        ([["", *"aabb"], ["Start", *PANEL.index[:4]], ["Series ID", *"wxyz"]], list("wxyz")),
        ([["", "", "S", "", "B"], ["", *"LHLH"]], ["S / L", "S / H", "B / L", "B / H"]),
    ],
)
def test_headers_of_several_rows(read, header, names):
    assert_same(read(as_text(header + dated(PANEL))), PANEL.set_axis(names, axis=1))


def test_names_wrapped_over_several_rows(read):
    panel = random_panel(1, 14, 7, "1871-01")
    header = [
        ["Prices of shares"],
        ["", "", "", "", "", "", "Real", ""],
        ["", "Share", "", "", "", "Real", "Total", ""],
        ["Date", "P", "D", "E", "CPI", "Price", "Price", "CAPE"],
    ]
    rows = [[date.rstrip("0"), *cells] for date, *cells in dated(panel, "%Y.%m")]
    frame = read(as_text([*header, *rows, ["", "The last price is a day's close"]]))
    names = ["P", "D", "E", "CPI", "Real Price", "Real Total Price", "CAPE"]
    assert_same(frame, panel.set_axis(names, axis=1))


def test_choosing_the_header_and_the_dates(read):
    text = as_text([["", *"abcd"], ["", *"wxyz"], *dated(PANEL)])
    assert list(read(text, header_rows=2)) == list("wxyz")
    assert read(text, header_rows=[1, 2]).columns[0] == "a / w"
    text = "start,end,a\n2000-01-01,2000-01-31,1\n2000-02-01,2000-02-29,2\n"
    for column in ("end", 1):
        with pytest.warns(SkippedDataWarning, match="'start'"):
            assert read(text, date_column=column).index.day.tolist() == [31, 29]


def test_long_files_with_several_labels_or_values(read):
    rows = [
        [firm, date, land, 10 * firm + n + 0.5, -n - 0.5]
        for land in "xy"
        for firm in (1, 2)
        for n, date in enumerate(["2000-01", "2000-02", "2000-03"])
    ]
    text = as_text([["firm", "date", "land", "open", "close"], *rows])
    frame = read(text)
    assert frame.shape == (3, 8)
    assert frame["2 / y / open"].tolist() == [20.5, 21.5, 22.5]
    chosen = read(text, name_columns=["land", "firm"], value_columns="close")
    assert list(chosen) == ["x / 1", "x / 2", "y / 1", "y / 2"]
    with pytest.raises(ValueError, match=r"row 5 gives a series a second figure.*name_columns"):
        read(text, name_columns="land")
    with pytest.warns(SkippedDataWarning, match="left out: 'close'.*value_columns"):
        assert read(text.replace("open", "value").replace("-2.5", "7", 1)).shape == (3, 4)
    one = read("FREQ,TIME_PERIOD,OBS_VALUE,DECIMALS\nM,2000-01,1.5,1\nM,2000-02,2.5,1\n")
    assert one.to_dict("list") == {"OBS_VALUE": [1.5, 2.5]}
    assert list(read("date,x,y,value\n2000,1,2,3\n2001,4,5,6\n")) == ["x", "y", "value"]


def test_labels_of_series_that_run_across(read):
    years = ["2000 [YR2000]", "2001 [YR2001]", "2002 [YR2002]"]
    rows = [["Land", "Item", *years, "Change"], ["x", "a", 1, 2, 3, 2], ["", "b", 4, "..", 6, 2]]
    with pytest.warns(SkippedDataWarning, match="no date are left out: 'Change'"):
        frame = read(as_text([*rows, ["y", "a", 7, 8, 9, 2]]))
    assert list(frame) == ["x / a", "x / b", "y / a"]
    text = "Item,Code,2000,2001,2002\nGoods,g1,1,2,3\nGoods,g1,4,5,6\nRest,r,7,8,9\n"
    assert list(read(text)) == ["Goods / row 2", "Goods / row 3", "Rest"]
    assert list(read(text, name_columns="Code"))[2] == "r"
    counted = "n,2000,2001,2002\n1,5,6,7\n2,8,9,9\n"
    with pytest.warns(CalendarWarning, match="layout='across'"):
        assert read(counted).shape == (2, 3)
    assert read(counted, layout="across")["2"].tolist() == [8, 9, 9]


def test_vintages_across_do_not_turn_the_table(read):
    text = "quarter,2000-02,2000-03,2000-05\n1999Q3,1,2,3\n1999Q4,4,5,6\n"
    assert list(read(text)) == ["2000-02", "2000-03", "2000-05"]


def test_a_file_cut_off_among_short_rows(read):
    panel = PANEL.copy()
    panel.iloc[:5, 2:] = np.nan
    text = publishers.rba(panel).rstrip()
    assert_same(read(text), panel)
    cut = text[: text.rindex(",")]
    with pytest.raises(ValueError, match="Row 33 ends before series 'Trade D'"):
        read(cut)
    with pytest.warns(SkippedDataWarning, match="Row 33 ends before"):
        read(cut + "\n")
    with pytest.warns(SkippedDataWarning, match="Row 3 ends before"):
        read("date,a,b\n2000,1,2\n2001,3\n2002,5,6\n")
    for write in (publishers.statcan_long, publishers.eurostat):
        with pytest.raises(ValueError, match="ends before"), collect_warnings():
            read(write(PANEL)[:-18])


@pytest.mark.parametrize(
    ("code", "rows"), [(-99.99, [3, 9]), (-999, [7]), (-99, [0, 1, 2]), (9999, [4, 8])]
)
def test_codes_for_missing_values(read, code, rows):
    coded, expected = PANEL.copy(), PANEL.copy()
    coded.iloc[rows, 1], expected.iloc[rows, 1] = code, np.nan
    with pytest.warns(SkippedDataWarning, match=f"{code} .* {len(rows)} in 'Trade B'.*keep_sent"):
        assert_same(read(coded.to_csv()), expected)
    assert_same(read(coded.to_csv(), na_values=code), expected)
    assert_same(read(coded.to_csv(), keep_sentinels=True), coded)


def test_nines_among_like_figures_stay_unless_declared(read):
    panel = (100 * PANEL).round()
    panel.iloc[:3, 0] = [-999, 999, -5000]
    assert_same(read(panel.to_csv()), panel)
    with pytest.warns(SkippedDataWarning, match="1 in 'Trade A'"):
        assert np.isnan(read(panel.to_csv() + "Missing: -999\n").iloc[0, 0])


def test_a_count_in_a_note_is_no_code(read):
    assert read("Data are missing for 99 firms\nyear,a\n2000,99\n2001,98\n")["a"].iloc[0] == 99


def test_one_series_among_labels(read):
    rows = [["X1", d.year, f"M{d:%m}", f"{d:%Y %b}", 0.5, d.month**2] for d in PANEL.index]
    text = as_text([["ID", "Year", "Period", "Label", "Value", "Other"], *rows])
    with pytest.warns(SkippedDataWarning, match="Columns of text"):
        assert {"Value", "Other"} <= set(read(text))
    assert list(read(text.replace("Other", "Footnote"))) == ["Value"]


def test_series_that_share_no_date_stay_apart(read):
    rows = [[name, year, 1.5] for year, name in enumerate("aabb", 2000)]
    assert list(read(as_text([["id", "TIME_PERIOD", "OBS_VALUE"], *rows]))) == ["a", "b"]


def test_series_of_another_frequency_are_named(read):
    rows = [["a", f"2000-0{n}", n] for n in (1, 2, 3)] + [["b", f"2000-Q{n}", n] for n in (1, 2)]
    with pytest.warns(SkippedDataWarning, match="with the whole of 'b'"):
        assert list(read(as_text([["id", "TIME_PERIOD", "OBS_VALUE"], *rows]))) == ["a"]


@pytest.mark.parametrize("variant", ["TRADE A", "trade_a", "Trade  A.", "Tráde-A"])
@pytest.mark.parametrize("rows", [[0], [7], range(20, 26)])
def test_a_name_typed_in_two_ways(read, variant, rows):
    records = publishers.records(PANEL)
    for row in rows:
        records[row] = (variant, *records[row][1:])
    with pytest.warns(SkippedDataWarning, match=f"'{variant}' will be read as 'Trade A'"):
        assert_same(read(as_text([["name", "date", "value"], *records])))


@pytest.mark.parametrize("typo", ["Tradde A", "<b>Trade A</b>"])
def test_a_mistyped_name_is_reported(read, typo):
    text = as_text([["name", "date", "value"], *publishers.records(PANEL)])
    with pytest.warns(SkippedDataWarning, match=f"'{typo}' is read as .* from 'Trade A'"):
        assert read(text.replace("Trade A", typo, 1)).count()[typo] == 1


@pytest.mark.parametrize(
    ("names", "start"), [(["m", "M"], 2000), (["1.1", "11"], 2008), (["a 2010", "a 2015"], 2008)]
)
def test_like_names_of_other_series_stay_apart(read, names, start):
    rows = [[names[0], year, 1.5] for year in range(2000, 2008)] + [[names[1], start, 2.5]]
    assert list(read(as_text([["name", "year", "value"], *rows]), name_columns="name")) == names


@pytest.mark.parametrize(
    ("unit", "code"), [("M", "%Y%m"), ("Q", "%Y%q"), ("Y", "%Y"), ("W", "%Y%U"), ("D", "%y%m%d")]
)
@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d-%b-%y"])
def test_descriptions_labelled_over_a_column_of_period_codes(read, unit, code, spelling):
    periods = pd.period_range("2000-01-05", periods=len(PANEL), freq=unit)
    panel = PANEL.set_axis(periods.end_time.normalize().rename("date"))
    header = [[f"{periods[0].strftime(code)} *{unit}", ".last", *PANEL], [".DESC", "", *"abcd"]]
    header += [[label, "", *[figure] * 4] for label, figure in ((".T1", 199001), (".MAG", 0.5))]
    header.insert(3, [])
    rows = zip(periods.strftime(code), dated(panel, spelling), strict=True)
    assert_same(read(as_text([*header, *([code, *row] for code, row in rows)])), panel)


def test_day_counts_that_restate_the_dates_are_no_series(read):
    days = (PANEL.index - pd.Timestamp("1899-12-30")).days
    assert_same(read(PANEL.set_index(days.rename(".last"), append=True).to_csv(date_format="%Y%m")))
    assert "n" in read(PANEL.set_index(days.rename("n") + 400, append=True).to_csv())


def test_a_first_row_with_no_date_is_no_description(read):
    with pytest.warns(SkippedDataWarning, match=r"Row 2 \('unknown'\) has no date"):
        assert_same(read(PANEL.to_csv().replace("2010-01-01", "unknown")), PANEL[1:])
    with pytest.raises(ValueError, match="Row 2 has figures"):
        read("name,date,value\na,,1.5\na,2000-02,2.5\na,2000-03,2.5\n")


@pytest.mark.parametrize("mark", ["#N/A Invalid Security", "#N/A Requesting Data...", "#N/D"])
def test_not_available_with_a_reason(read, mark):
    panel = random_panel(0, gaps=0.2).assign(none=np.nan)
    assert_same(read(panel.to_csv(na_rep=mark)), panel)


def test_an_empty_series_of_confidence_is_no_column_of_flags(read):
    assert "shop_conf" in read(PANEL.assign(shop_conf=np.nan).to_csv())


def test_numbered_months_under_a_heading_in_another_language(read):
    text = PANEL.to_csv(date_format="%Y;%m", sep=";", index_label="Año;Mes").replace('"', "")
    assert_same(read(text))


def test_labels_that_are_also_names_of_periods(read):
    for names in (["T1", "T2"], ["gen", "out"]):
        rows = [[year, name, 1.5] for year in range(2000, 2004) for name in names]
        assert list(read(as_text([["year", "group", "value"], *rows]))) == names


@pytest.mark.parametrize("freq", ["QE", "B"])
def test_statas_day_counts_in_a_text_file(read, freq):
    dates = pd.date_range("2015", periods=len(PANEL), freq=freq, name="date")
    counted = PANEL.set_axis((dates - pd.Timestamp("1960")).days)
    with pytest.warns(CalendarWarning, match="days since 1960-01-01"):
        assert_same(read(counted.to_csv()), PANEL.set_axis(dates))


def test_day_counts_that_fit_two_origins(read):
    with pytest.warns(CalendarWarning, match="since 1899-12-30.*1960-01-01.*start on 2015-01-01"):
        assert read("date,a\n20089,1\n20120,2\n20148,3\n").index[0] == pd.Timestamp("1954-12-31")


def test_a_day_and_its_time(read):
    rows = [[f"2000-01-0{day}", f"{hour}:30", day + 0.5] for day in (1, 2) for hour in (0, 12)]
    frame = read(as_text([["date", "time", "a"], *rows]))
    assert frame.index.equals(pd.date_range("2000-01-01 00:30", periods=4, freq="12h"))


def test_years_and_months_saved_as_floats(read):
    assert read("date,a\n200012.0,1\n200101.0,2\n").index[1] == pd.Timestamp("2001")
    assert len(read(as_text([["Year", *MONTHS], [2000.0, *range(12)], [2001.0, *range(12)]]))) == 24


def test_months_whose_year_is_lost_are_refused(read):
    with pytest.raises(ValueError, match="Row 3 has figures, but 'Feb'"):
        read(publishers.year_in_january(PANEL).replace("2010 Jan", "First"))


def test_flags_and_withheld_figures(read):
    cells = ["1.5 p", "2.5(R)", "3.5E", "4.5*", "-5.5 [p]", "x", ": c", "(NA)", "6"]
    text = as_text([["year", "a"], *enumerate(cells, 2000)])
    with pytest.warns(SkippedDataWarning, match=r"'x', '\(NA\)' are read as gaps"):
        assert_array_equal(read(text)["a"], [1.5, 2.5, 3.5, 4.5, -5.5, *[np.nan] * 3, 6])
    for amount in ("5k", "5 m", "5 bn", "5B"):
        with pytest.raises(ValueError, match="not a number"):
            read(f"year,a\n2000,1\n2001,{amount}\n")


def test_numbers_that_are_dates_only_as_a_column(read):
    def first(heading, numbers, **options):
        return read(as_text([[heading, "a"], *([n, 1.5] for n in numbers)]), **options).index[0]

    assert first("", [20013, 20014, 20021]) == pd.Timestamp("2001-07-01")
    assert first("date", [21551, 21582, 21610]) == pd.Timestamp("1959-01-01")
    assert first("Date", [36526.5, 36527.5]) == pd.Timestamp("2000-01-01 12:00")
    assert first("t", [36526, 36527, 36528]) == 36526
    assert first("t", [36526, 36527, 36528], date_column="t") == pd.Timestamp("2000-01-01")
    assert first("quarter", ["2001:02", "2001:03"]) == pd.Timestamp("2001-04-01")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layout": "wide"}, "layout must be one of"),
        ({"layout": "across"}, "No row holds dates"),
        ({"layout": "grid"}, "needs years"),
        ({"frequency": "monthly"}, "frequency must be one of"),
        ({"delimiter": ";;"}, "one character"),
        ({"delimiter": ";"}, "only one column.*delimiter="),
        ({"table": -1}, "at least 0"),
        ({"header_rows": 0}, "at least 1"),
        ({"header_rows": 5}, "not above the figures"),
        ({"date_column": "when"}, "no date_column='when'"),
        ({"date_column": 2}, "holds no dates"),
        ({"value_columns": "trade a"}, "Did you mean 'Trade A'"),
        ({"name_columns": list(PANEL)}, "No column holds its figures"),
    ],
)
def test_options_that_do_not_fit(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(PANEL.to_csv(), **options)


def test_a_long_file_that_would_be_nearly_all_gaps(read):
    days = pd.date_range("1990", periods=3000).strftime("%Y-%m-%d")
    with pytest.raises(LimitError, match="name_columns"):
        read(
            as_text([["date", "id", "value"], *([d, f"s{d}", 1] for d in days)]), name_columns="id"
        )


@pytest.mark.parametrize("write", [publishers.french_text, publishers.world_bank, publishers.sdmx])
@pytest.mark.parametrize(
    "note",
    ["1" * 100_000, "a " * 50_000, "missing " + "9" * 100_000, '"a"' * 30_000, "1.1-" * 25_000],
    ids=["digits", "words", "nines", "quotes", "figures"],
)
def test_long_notes_are_passed_over_quickly(read, write, note):
    start = time.process_time()
    with collect_warnings():
        assert_same(read(f"{write(PANEL)}\nNote {note} end\n").sort_index(axis=1))
    assert time.process_time() - start < 3
