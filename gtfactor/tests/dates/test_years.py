"""A year is the calendar's, however many rows it has."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.tseries.holiday import USFederalHolidayCalendar

from gtfactor import GTFactorModel, backtest
from gtfactor.dates.seasons import dates_per_year, rows_a_year_before, season_of

pytestmark = pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")

TRADING = pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())
CALENDARS = {
    "trading days": pd.date_range("2015", "2019-12-31", freq=TRADING),
    "last Fridays": pd.date_range("2010", periods=120, freq=pd.offsets.LastWeekOfMonth(weekday=4)),
    "half-months": pd.date_range("2010", periods=200, freq="SMS"),
    "business hours": pd.date_range("2014-01-02 09:00", periods=6000, freq="bh"),
    "irregular days": pd.date_range("2015", "2019")[np.random.default_rng(0).random(1462) < 0.6],
}


def growing(index):
    """Three series that grow by 10% a year."""
    years = np.asarray((index - index[0]) / pd.Timedelta(days=365.25))
    noise = 1e-7 * np.random.default_rng(0).normal(size=(len(index), 3))
    data = pd.DataFrame(1.1 ** years[:, None] * np.exp(noise), index)
    return GTFactorModel(data, k_factors=0, transform="logdiff")


@pytest.mark.parametrize("name", CALENDARS)
def test_ten_per_cent_a_year_is_reported_as_ten(name):
    model = growing(CALENDARS[name])
    res = model.fit()
    assert_allclose(res.forecast(3, units="yoy"), 10, atol=0.25)
    assert_allclose(res.forecast(3, units="annualized"), 10, atol=0.05)
    assert_allclose(res.predict(units="yoy").mean(), 10, atol=0.05)
    scored = backtest({"GT": model}, res.nobs - 5, refit_every=None, units="yoy")
    assert_allclose(scored.forecasts["GT"], 10, atol=0.25)


@pytest.mark.parametrize(
    ("freq", "lag"), [("ME", 12), ("QS", 4), ("YS", 1), ("W", 52), ("2W", 26), ("2MS", 6)]
)
def test_even_calendars_have_a_fixed_lag(freq, lag):
    dates = pd.date_range("1999", periods=150, freq=freq)
    assert_array_equal(rows_a_year_before(dates), (np.arange(150) - lag).clip(-1))


@pytest.mark.parametrize("freq", ["D", "h"])
def test_the_base_is_the_same_day_and_hour_across_a_leap_day(freq):
    dates = pd.date_range("2019", "2020-06", freq=freq)
    assert dates[rows_a_year_before(dates)[-1]] == pd.Timestamp("2019-06")


def test_dates_in_a_year_and_in_a_season():
    for freq, expected in {"B": 365.25 * 5 / 7, "bh": 365.25 * 40 / 7, "D": 365.25}.items():
        assert_allclose(dates_per_year(pd.date_range("2020", periods=99, freq=freq)), expected)
    assert [season_of(index) for index in CALENDARS.values()][:4] == [5, 12, 24, 8]


@pytest.mark.parametrize("freq", ["5MS", "5YS"])
def test_a_calendar_without_anniversaries_is_refused(freq):
    res = growing(pd.date_range("1800", periods=40, freq=freq)).fit()
    with pytest.raises(ValueError, match="a date about a year before"):
        res.forecast(units="yoy")
