import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.tseries.holiday import USFederalHolidayCalendar

from gtfactor import CalendarWarning, GTFactorModel
from gtfactor.dates.spellings import parse_dates

TRADING = pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())


def fit(index, **options):
    values = np.random.default_rng(0).normal(size=(len(index), 2))
    return GTFactorModel(pd.DataFrame(values, index), k_factors=1, **options).fit()


def future(index, steps=3, **options):
    return fit(index, **options).forecast(steps).index


def bare(index):
    return pd.DatetimeIndex(index.tolist())


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize(
    "freq",
    [
        "MS",
        "ME",
        "QS",
        "QE",
        "QS-DEC",
        "YS",
        "YE",
        "BME",
        "BMS",
        "W-FRI",
        "2W",
        "28D",
        "D",
        "B",
        "h",
        "15min",
        "SMS",
    ],
)
def test_dates_with_and_without_a_frequency(freq, zone):
    dates = pd.date_range("2020-01-31", periods=70, freq=freq, tz=zone)
    assert future(dates[:40], 30).equals(dates[40:])
    assert future(bare(dates[:40]), 30).equals(dates[40:])
    assert future(bare(dates[:40]), 30, freq=freq).equals(dates[40:])


@pytest.mark.parametrize("freq", ["M", "Q", "Q-MAR", "Y", "W", "D", "2M"])
def test_periods(freq):
    periods = pd.period_range("2000", periods=33, freq=freq)
    assert future(periods[:30]).equals(periods[30:])
    assert len(fit(periods[:30]).forecast(periods[-1])) == 3


@pytest.mark.parametrize(("months", "day"), [(1, 15), (3, 15), (1, 30)])
def test_the_middle_of_the_month(months, day):
    dates = pd.DatetimeIndex(
        [pd.Timestamp(2001, 1, day) + pd.DateOffset(months=months * k) for k in range(27)]
    )
    assert future(dates[:24]).equals(dates[24:])


def test_trading_days_with_holidays():
    days = bare(pd.date_range(end="2021-12-22", periods=300, freq=TRADING))
    assert future(days).day.tolist() == [23, 24, 27]
    assert future(days, freq=TRADING).day.tolist() == [23, 27, 28]
    assert future(days.to_period("D")).day.tolist() == [23, 24, 27]


def test_a_weekly_date_moved_by_a_holiday():
    fridays = pd.date_range(end="2021-03-26", periods=30, freq="W-FRI")
    assert future(fridays.append(pd.DatetimeIndex(["2021-04-01"]))).day.tolist() == [9, 16, 23]


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.RangeIndex(1960, 2000), [2000, 2001, 2002]),
        (pd.Index(range(2000, 1900, -5)), [2005, 2010, 2015]),
        (
            pd.Index([str(year) for year in range(1980, 2000)]),
            pd.date_range("2000", periods=3, freq="YS"),
        ),
        (pd.RangeIndex(20), [20, 21, 22]),
        (pd.Index(1990 + np.arange(20) / 4), [1995.0, 1995.25, 1995.5]),
        (pd.Index(list("qwertyuiopasdf")), [1, 2, 3]),
        (pd.MultiIndex.from_product([list("abcd"), range(4)]), [1, 2, 3]),
    ],
)
def test_indexes_that_are_not_dates(index, expected):
    assert future(index).tolist() == list(expected)


def test_years_are_labels_in_predict():
    res = fit(pd.RangeIndex(1960, 2000))
    assert res.predict(1998, 2001).index.tolist() == [1998, 1999, 2000, 2001]
    assert len(res.forecast("2004")) == 5
    with pytest.raises(ValueError, match="row labels"):
        res.predict("start")


@pytest.mark.parametrize(
    "disguise",
    [
        lambda f: f[::-1],
        lambda f: f.sample(frac=1, random_state=0),
        lambda f: f.reset_index(),
        lambda f: f.assign(date=f.index),
        lambda f: f.assign(year=f.index.year, month=f.index.month).reset_index(drop=True),
        lambda f: f.set_axis(f.index.date),
        lambda f: f.set_axis(f.index.strftime("%Y-%m")),
        lambda f: f.set_axis(f.index.strftime("%d/%m/%Y"))[::-1],
        lambda f: f.set_axis(f.index.strftime("%Y%m").astype(int)),
        lambda f: f.assign(when=f.index.strftime("%b %Y")).reset_index(drop=True),
        lambda f: f.assign(Date=f.index.strftime("%Y%m%d").astype(int)).reset_index(drop=True),
    ],
)
def test_dates_wherever_they_are(frame, res, disguise):
    got, expected = res.model.clone(disguise(frame)).fit().forecast(2), res.forecast(2)
    assert got.index.equals(expected.index)
    np.testing.assert_allclose(got, expected)


def test_dates_given_apart(frame, res):
    expected = res.forecast(2).index
    assert (
        GTFactorModel(frame.to_numpy(), dates=frame.index).fit().forecast(2).index.equals(expected)
    )
    assert (
        GTFactorModel(frame.reset_index(names="t"), dates="t")
        .fit()
        .forecast(2)
        .index.equals(expected)
    )


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2000-01", periods=33, freq="M"),
        pd.date_range("2000", periods=33, freq="ME"),
        pd.RangeIndex(1970, 2003),
    ],
)
def test_missing_dates_warn_and_forecasts_go_on(index):
    with pytest.warns(CalendarWarning, match=f"missing after '{str(index[4])[:4]}"):
        assert future(index[:30].delete([5, 6])).equals(index[30:])


def test_irregular_dates_get_step_numbers():
    days = pd.Timestamp("2000") + pd.to_timedelta(np.arange(20) ** 2, "D")
    with pytest.warns(CalendarWarning, match="no regular calendar"):
        assert future(days).tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d.insert(3, d[3]), {}, "duplicate dates: '2000-04-01'"),
        (lambda d: d.insert(3, pd.NaT), {}, "no date in rows 3"),
        (lambda d: d.strftime("%Y-%m").insert(3, "Total"), {}, "'total' is not a date"),
        (lambda d: d, {"freq": "W"}, "do not follow freq='W'"),
        (lambda d: d.to_period("M"), {"freq": "Q"}, "contradicts the periods"),
        (lambda d: d, {"freq": "often"}, "not a pandas frequency"),
        (lambda d: pd.RangeIndex(20), {"freq": "MS"}, "freq needs dates"),
        (lambda d: d, {"dates": "when"}, "not a column"),
        (lambda d: d, {"dates": [1, 2]}, "has 2 entries"),
    ],
)
def test_bad_dates(change, options, message):
    with pytest.raises(ValueError, match=message):
        fit(change(pd.date_range("2000", periods=20, freq="MS")), **options)


def test_dates_beyond_pandas():
    with pytest.raises(ValueError, match="beyond the dates"):
        future(bare(pd.date_range("2000", periods=20, freq="YS")).as_unit("ns"), 500)


@given(
    st.integers(1950, 1990),
    st.sampled_from(
        [
            "%Y-%m-%d",
            "%Y-%m",
            "%YM%m",
            "%Y:%m",
            "%Y.%m",
            "%Y%m",
            "%Y%m%d",
            "%m/%d/%y",
            "%d/%m/%y",
            "%d.%m.%Y",
        ]
        + [
            "%m\\%d\\%Y",
            "%m/%Y",
            "%b-%y",
            "%B %Y",
            "%d %b %Y",
            "%b %d, %Y",
            "%Y %b",
            "%Y-%m-%dT%H:%M:%S",
        ]
    ),
)
def test_spellings_of_months(year, spelling):
    dates = pd.date_range(str(year), periods=400, freq="MS")
    assert parse_dates(dates.strftime(spelling)).equals(dates)


@pytest.mark.parametrize(
    "texts",
    [
        ["1959Q4", "1960Q1"],
        ["1959-q4", "1960 Q1"],
        ["Q4 1959", "Q1 1960"],
        [1959.4, 1960.1],
        [1959.75, 1960.0],
    ],
)
def test_spellings_of_quarters(texts):
    assert parse_dates(texts).equals(pd.DatetimeIndex(["1959-10-01", "1960-01-01"]))


def test_offsets_keep_the_calendar_day():
    days = pd.date_range("2021-03-25", periods=9, tz="Europe/Berlin")
    assert parse_dates(days.astype(str)).equals(days.tz_localize(None))
    hours = pd.date_range("2021-03-28", periods=9, freq="h", tz="Europe/Berlin")
    assert (parse_dates(hours.astype(str)) == hours).all()


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["1/2/2000", "1/3/2000", "1/4/2000"], "day first or month first"),
        (["13/1/2000", "1/14/2000"], "fit neither order"),
        (["2000-02-30"], "not a real date"),
        (["1959.37", "1959.71"], "not months or quarters"),
    ],
)
def test_dates_that_cannot_be_read(texts, message):
    with pytest.raises(ValueError, match=message):
        parse_dates(texts)
