import re
import time
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gtfactor import backtest, read_panel
from gtfactor.dates.spellings import looks_like_date, parse_dates
from gtfactor.panel.checked import check_panel
from gtfactor.tests.calendars import CALENDARS, HOLIDAYS, LENGTH, SAMPLE
from gtfactor.tests.dates.test_calendar import bare, fit, future


def labels_of(index, **options):
    return check_panel(pd.DataFrame({"a": 1.0}, index), **options).labels


def spellings(label, index):
    yield from (label, str(label), label.strftime("%Y-%m"))
    # .loc takes a year for a calendar one even beside fiscal quarters.
    if not re.search(r"(Q|QE|YE)-(?!DEC)", index.freqstr):
        yield str(label.year)
    yield from (label.strftime("%Y-%m-%d"), label.strftime("%Y-%m-%d %H:%M"))
    if not index.freqstr.startswith(("QS", "YS", "REQ", "BQE-NOV")):
        yield f"{label.year}Q{label.quarter}"
    if isinstance(label, pd.Period):
        yield from [label.start_time, label.end_time.floor("s")] if 1700 < label.year < 2200 else []
    elif label.tz is not None:
        yield from (label.tz_convert("Asia/Tokyo"), str(label.tz_convert("UTC")), label.isoformat())


def picked_by_loc(index, key):
    rows = pd.Series(np.arange(len(index)), index)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for selection in (key, slice(key, key)):
            try:
                return np.atleast_1d(rows.loc[selection])
            except Exception:  # pandas has half a dozen ways to refuse a key
                continue
    return []


@pytest.mark.parametrize("calendar", CALENDARS)
@settings(max_examples=4)
@given(data=st.data())
def test_labels_pick_what_loc_picks(calendar, data):
    index = data.draw(CALENDARS[calendar])
    labels = labels_of(index[:SAMPLE], freq=data.draw(st.sampled_from([None, index.freqstr])))
    assert labels.future(LENGTH - SAMPLE).equals(index[SAMPLE:])
    for row in (data.draw(st.integers(0, SAMPLE - 1)), data.draw(st.integers(SAMPLE, LENGTH - 1))):
        assert labels.position(index[row], "start") == row
        for key in spellings(index[row], index):
            rows = picked_by_loc(index, key)
            if len(rows):
                assert labels.position(key, "start") == rows[0], key
            if len(rows) and rows[-1] < LENGTH - 1:
                assert labels.position(key, "end", last=True) == rows[-1], key


def test_fiscal_labels_in_every_call():
    res = fit(pd.period_range("2000Q1", periods=60, freq="Q-MAR"))
    assert res.predict("2010Q1", "2010Q2").index.astype(str).tolist() == ["2010Q1", "2010Q2"]
    assert str(backtest({"m": res.model}, "2012Q4").origins[0]) == "2012Q4"
    years = pd.period_range("1960", periods=60, freq="Y-JUN")
    assert future(years, "2020").astype(str).tolist() == ["2020"]


@pytest.mark.parametrize("freq", ["QS", "QS-OCT", "YS"])
def test_quarters_of_dates_that_start_them_are_calendar_quarters(freq):
    index = pd.date_range("2000", periods=60, freq=freq)
    assert index[labels_of(index).position("2010Q1", "start")] == pd.Timestamp("2010-01-01")


@pytest.mark.parametrize("freq", ["QE-JAN", "QE-NOV", "QE-JUN"])
def test_quarters_of_dates_that_end_them_are_fiscal_quarters(freq):
    index = pd.date_range("2000", periods=30, freq=freq)
    labels = labels_of(index[:20])
    assert [labels.position(str(quarter), "") for quarter in index.to_period()] == list(range(30))


@pytest.mark.parametrize("sample", [20, 60])
def test_the_hour_that_comes_twice(sample):
    index = pd.date_range("2018-11-03", periods=60, freq="h", tz="America/New_York")
    labels = labels_of(index[:sample])
    for row in (25, 26):
        for key in (index[row], str(index[row]), index[row].to_pydatetime()):
            assert labels.position(key, "") == labels.position(key, "", last=True) == row


@pytest.mark.parametrize("freq", ["YS", "QE", "MS", "W", "B", "D", "h"])
@pytest.mark.parametrize("strip", [False, True])
def test_labels_up_to_the_last_date_of_nanoseconds(freq, strip):
    index = pd.date_range(end="2262-04-10", periods=60, freq=freq, unit="s").as_unit("ns")
    labels = labels_of(bare(index[:20]).as_unit("ns") if strip else index[:20])
    assert [labels.position(str(index[row]), "") for row in (20, 58, 59)] == [20, 58, 59]
    with pytest.raises(ValueError, match="not on the data's calendar"):
        labels.position("2300", "")


@pytest.mark.parametrize(
    ("index", "label", "rows"),
    [
        (pd.Index(1990 + np.arange(24) / 12), 1990.25, [3, 3]),
        (pd.Index(1990 + np.arange(24) / 12), 1992.5, [30, 30]),
        (pd.MultiIndex.from_product([list("abc"), range(4)]), "b", [4, 7]),
        (pd.MultiIndex.from_product([list("abc"), range(4)]), ("b", 2), [6, 6]),
        (pd.timedelta_range(0, periods=9, freq="D"), "3 days", [3, 3]),
        (pd.Index(list("abcb")), "b", [1, 3]),
    ],
)
def test_labels_that_are_not_dates(index, label, rows):
    assert [labels_of(index).position(label, "", last) for last in (False, True)] == rows


@pytest.mark.parametrize(
    ("unit", "kind"), [("D", pd.offsets.CustomBusinessDay), ("h", pd.offsets.CustomBusinessHour)]
)
def test_holidays_between_periods(unit, kind):
    freq = kind(holidays=HOLIDAYS)
    periods = pd.date_range("2018-11-01", periods=60, freq=freq).to_period(unit)
    labels = labels_of(periods[:20], freq=freq)
    assert labels.future(40).equals(periods[20:])
    assert labels.position(str(periods[50]), "") == 50


@pytest.mark.parametrize("freq", ["Q-DEC", "Y-JUN", "2M"])
def test_a_frequency_spelt_as_for_periods(freq):
    dates = pd.period_range("2000-01", periods=23, freq=freq).to_timestamp()
    assert future(bare(dates[:20]), freq=freq).equals(dates[20:])


@pytest.mark.parametrize("spelling", ["{}", "{}-01-01 10:00", "{}-01-01T10:00+01:00"])
def test_years_before_nanoseconds(tmp_path, spelling):
    rows = [f"{spelling.format(1500 + n)},{n % 3},{n % 5}" for n in range(20)]
    (tmp_path / "old.csv").write_text("\n".join(["date,a,b", *rows]))
    assert future(read_panel(tmp_path / "old.csv").index, "1521").year.tolist() == [1520, 1521]


@pytest.mark.parametrize("start", ["", "1", "jan", "2000.", "2000 jan", "2000-01-01 10:00"])
@pytest.mark.parametrize("filler", ["x", "1", "-", ". ", "t", ":"])
def test_long_text_is_turned_down_quickly(start, filler):
    text, began = start + filler * 100_000, time.process_time()
    assert not looks_like_date(text)
    with pytest.raises(ValueError, match=r"^.{,100} is not a date"):
        parse_dates([text])
    assert time.process_time() - began < 1
