import calendar

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from numpy.testing import assert_allclose, assert_array_equal
from pandas.tseries import holiday

from gtfactor import GTFactorModel
from gtfactor.dates.clock import Clock
from gtfactor.dates.inference import infer_calendar
from gtfactor.seasons.trading_days import month_terms
from gtfactor.tests.seasons.panels import MONTHS, noisy, rmse, sales

pytestmark = pytest.mark.filterwarnings("ignore::gtfactor.CalendarWarning")
FEDERAL = holiday.USFederalHolidayCalendar().holidays("2012", "2021")


def clock_of(index):
    return Clock.of(index, infer_calendar(index))


def office_hours(weeks):
    hours = pd.date_range("2023-01-02", periods=168 * weeks, freq="h")
    return hours[(hours.day_of_week < 5) & (hours.hour >= 9) & (hours.hour < 17)]


@pytest.mark.parametrize(
    ("index", "periods"),
    [
        (pd.period_range("2000Q1", periods=20, freq="Q-MAR"), [4]),
        (pd.date_range("2000", periods=50, freq="BME"), [12]),
        (pd.date_range("2000", periods=90, freq="SMS"), [24]),
        (pd.date_range("2000", periods=50, freq="28D"), [13.04]),
        (pd.date_range("2000", periods=50, freq="W-FRI"), [52.18]),
        (pd.period_range("2000-01-01", periods=50, freq="D"), [7, 365.25]),
        (pd.bdate_range("2015", "2017").difference(FEDERAL), [5, 260.9]),
        (pd.date_range("2023-03-01", periods=70, freq="30min"), [48, 336, 17532]),
        (pd.date_range("2023-03-01", periods=900, freq="6h", tz="Europe/Paris"), [4, 28, 1461]),
        (office_hours(3), [8, 40, 2087]),
        (pd.Index(1990 + np.arange(40) / 12), [12]),
        (pd.date_range("2000", periods=20, freq="YS"), []),
        (pd.RangeIndex(50), []),
    ],
)
def test_the_calendar_gives_the_periods(index, periods):
    assert_allclose(list(clock_of(index).periods.values()), periods, rtol=3e-3)


def test_ticks_follow_the_wall_clock_and_skip_what_is_missing():
    hours = pd.date_range("2023-03-01", "2023-11-30", freq="h", tz="America/New_York")[5:]
    hours = hours.delete(slice(500, 530))
    assert_array_equal(clock_of(hours).ticks(hours) % 168, 24 * hours.day_of_week + hours.hour)
    days = pd.bdate_range("2015", "2017").difference(FEDERAL)
    assert_array_equal(clock_of(days).ticks(days) % 5, days.day_of_week)
    assert set(np.diff(clock_of(office_hours(3)).ticks(office_hours(3)))) == {1}


def test_a_change_of_the_clocks_does_not_shift_the_season():
    hours = pd.date_range("2023-09-25", "2023-11-12", freq="h", tz="America/New_York")
    mean = 20 * (hours.hour == 8) - 5 * (hours.day_of_week > 4)
    found = GTFactorModel.from_levels(noisy(hours, mean)[:-200]).fit().forecast(200)
    assert found.index.equals(hours[-200:])
    assert rmse(found, mean[-200:, None]) < 0.6


def test_holidays_are_learned_and_a_blizzard_is_not():
    days = pd.date_range("2013", "2020-12-31")
    good_friday = days.isin(
        [pd.Timestamp(easter(y)) - pd.Timedelta(days=2) for y in range(2013, 2021)]
    )
    mean = 50.0 - 20 * ((days.day_of_week > 4) | days.isin(FEDERAL) | good_friday)
    data = noisy(days, mean)
    data.loc["2018-02-06"] -= 30
    res = GTFactorModel.from_levels(data[:"2019"]).fit()
    assert np.abs(res.forecast(366).to_numpy() - mean[-366:, None]).max() < 4
    assert "days that are unusual every year" in " ".join(str(res.summary()).split())


def test_holidays_in_hourly_data_have_their_own_hours():
    hours = pd.date_range("2016", "2019-12-31 18:00", freq="6h")
    is_closed = (hours.day_of_week > 4) | ((hours.month == 12) & (hours.day == 25))
    mean = 10.0 + 30 * (hours.hour == 12) * ~is_closed
    found = GTFactorModel.from_levels(noisy(hours, mean)[:"2019-12-20"]).fit().forecast(44)
    assert_allclose(found.loc["2019-12-24":"2019-12-25", "a"], mean[-32:-24], atol=4)


def test_pay_days_are_learned():
    days = pd.date_range("2018", "2021-03-31")
    mean = 50.0 + 8 * days.is_month_end + 6 * (days.day == 15) - 5 * (days.day_of_week == 6)
    found = GTFactorModel.from_levels(noisy(days, mean)[:-60]).fit().forecast(60)
    assert np.abs(found.to_numpy() - mean[-60:, None]).max() < 2


def test_the_terms_of_a_month_count_its_days():
    terms = month_terms(np.array(["2016-02-01", "2016-03-15", "2018-04-01", "2019-04-30"], "M8[D]"))
    for row, (year, month) in zip(terms, [(2016, 2), (2016, 3), (2018, 4), (2019, 4)], strict=True):
        counts = np.count_nonzero(calendar.monthcalendar(year, month), axis=0)
        assert_allclose(row[:7], counts - counts.mean())
    assert_allclose(terms[:, 7], [0.75, 0, 0, 0])
    # Easter fell on 27 March 2016, 1 April 2018 and 21 April 2019.
    assert_allclose(terms[:, 8], [0, 1 - 0.25, 0.25 - 0.5, 0.25])


def test_a_fifth_saturday_is_forecast_only_where_it_counts():
    saturdays = [
        np.count_nonzero(calendar.monthcalendar(m.year, m.month), axis=0)[5] for m in MONTHS
    ]
    plain = sales(width=8, size=0.002)
    shops = plain.mul(1.03 ** np.array(saturdays), axis=0)
    with_days, without = (GTFactorModel.from_levels(x[:-12]).fit() for x in (shops, plain))
    ratio = with_days.forecast(12) / without.forecast(12)
    assert_allclose(ratio, (shops / plain)[-12:], rtol=0.008)
    assert "weekdays" in str(with_days.summary())
    assert "weekdays" not in str(without.summary())
