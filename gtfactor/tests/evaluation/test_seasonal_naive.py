"""The seasonal naive benchmark, against a search by date."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.sarimax import SARIMAX

from gtfactor import GTFactorModel, backtest, datasets

NAME = "seasonal-naive"
YEAR, WEEK = pd.DateOffset(years=1), pd.DateOffset(weeks=1)
pytestmark = pytest.mark.filterwarnings("ignore::gtfactor.CalendarWarning")


def noise(index):
    return pd.DataFrame(np.random.default_rng(0).normal(10, 1, (len(index), 3)), index)


def run(data, start, missing="raise", **options):
    model = GTFactorModel(data, k_factors=1, missing=missing)
    return backtest({"GT": model}, start, **{"refit_every": None, "benchmarks": NAME, **options})


def by_date(series, origin, date, season):
    """The value a whole number of seasons before a date that was last known at the origin."""
    known = series[: origin + 1].dropna()
    known = known[~known.index.duplicated(keep="last")]
    return next(known[d] for k in range(1, 9) if (d := date - k * season) in known.index)


@pytest.mark.parametrize(
    ("index", "season", "steps"),
    [
        (pd.date_range("2000", periods=60, freq="QS"), YEAR, 6),
        (pd.date_range("2000", periods=90, freq="MS"), YEAR, 14),
        (pd.date_range("2000", periods=120, freq="SMS"), YEAR, 2),
        (pd.date_range("2000", periods=200, freq="W"), 52 * WEEK, 3),
        (pd.date_range("2000", periods=90, freq="4W"), 52 * WEEK, 3),
        (pd.date_range("2000", periods=60, freq="D"), WEEK, 9),
        (pd.date_range("2000", periods=60, freq="B"), WEEK, 7),
        (pd.date_range("2021-03-14", periods=520, freq="h", tz="Europe/Paris"), WEEK, 2),
        (pd.date_range("2021-10-13", periods=450, freq="h", tz="Europe/Paris"), WEEK, 2),
    ],
)
def test_the_last_season_is_repeated_though_dates_and_values_are_missing(index, season, steps):
    data = noise(index.delete([-25, -24, -9]))
    data.iloc[-22:-17, 0] = np.nan
    start = len(data) - 20
    found = run(data, start, "em", steps=steps).forecasts[NAME][0]
    series = data[0].tz_localize(None)
    for step in 1, steps:
        origins = range(start - 1, len(data) - step)
        expected = [by_date(series, row, series.index[row + step], season) for row in origins]
        assert_allclose(found[step], expected)


def test_a_week_that_a_holiday_moved_keeps_its_place():
    index = pd.date_range("2000", periods=120, freq="W-FRI")
    data = noise(index - pd.to_timedelta(np.isin(np.arange(120), [0, 60, 115]).astype(int), "D"))
    assert_allclose(run(data, 100).forecasts[NAME], data.shift(52)[100:])


def test_bands_are_a_seasonal_random_walk_s_in_the_units_scored():
    data = noise(pd.period_range("2000Q1", periods=60, freq="Q-MAR"))
    race = run(data, 40, steps=6, units="change")
    changes = data[0].diff()[1:40].to_numpy()
    walk = SARIMAX(changes, order=(0, 0, 0), seasonal_order=(0, 1, 0, 4))
    expected = walk.filter([np.mean((changes[4:] - changes[:-4]) ** 2)]).get_forecast(6)
    found = race._table.benchmarks[NAME]
    assert_allclose(found.center[0, :, 0], expected.predicted_mean, rtol=1e-5)
    assert_allclose(found.std[0, :, 0], expected.se_mean, rtol=1e-5)


def test_a_nowcast_repeats_the_quarter_a_year_before():
    months, gdp = datasets.simulate_mixed_frequency(rng=0)
    model = GTFactorModel.from_levels(months["2010":"2019"], endog_quarterly=gdp["2010":"2019"])
    found = backtest({"GT": model}, "2018-12", refit_every=None, benchmarks=NAME).forecasts
    assert_allclose(found[NAME].loc[2, "gdp"], gdp["2018Q1":"2018Q4"])


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (pd.RangeIndex(60), "the data has none.*date index"),
        (pd.RangeIndex(1950, 2010), "annual data has none"),
        (pd.period_range("1950", periods=60, freq="Y"), "annual data has none"),
        (pd.date_range("2000", periods=60, freq="W"), "a whole season .* Start later"),
    ],
)
def test_data_without_a_whole_season_is_refused(index, message):
    with pytest.raises(ValueError, match=message):
        run(noise(index), 51)
