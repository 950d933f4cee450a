import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import gtfactor
from gtfactor import CalendarWarning, GTFactorModel, LimitError, PCAFactorModel, read_fred
from gtfactor.datasets import simulate_mixed_frequency
from gtfactor.exceptions import collect_warnings

MONTHS, GDP = simulate_mixed_frequency(60, 6, rng=0)
KNOWN = GDP[:"2019Q2"]


def fit(months=MONTHS[:"2019-08"], quarterly=KNOWN, **options):
    options = {"transform": 5, "k_factors": 2, **options}
    return GTFactorModel.from_levels(months, endog_quarterly=quarterly, **options).fit()


@pytest.fixture(scope="module")
def august():
    return fit()


def test_errors_fall_with_each_month_and_bands_cover():
    errors, spreads = [], []
    for seed in range(12):
        months, gdp = simulate_mixed_frequency(110, rng=seed)
        res, growth = fit(months[:240], gdp[:80]), 100 * gdp.pct_change()
        for quarter in range(80, 110, 3):
            for known in range(4):
                now = res.apply(months[: 3 * quarter + known], endog_quarterly=gdp[:quarter])
                frame = now.get_nowcast(1, units="growth").summary_frame()
                errors.append(growth.iloc[quarter] - frame["mean"].item())
                spreads.append(frame["mean_se"].item())
    errors, spreads = np.reshape(errors, (-1, 4)), np.reshape(spreads, (-1, 4))
    assert np.all(np.diff(np.mean(errors**2, axis=0)) < 0)
    assert np.all(np.diff(spreads.mean(axis=0)) < 0)
    assert 0.91 < np.mean(np.abs(errors) < 1.96 * spreads) < 0.99
    assert 0.60 < np.mean(np.abs(errors) < spreads) < 0.77


def test_a_known_aggregate_has_the_forecast_and_error_of_its_months():
    total = np.exp(np.log(MONTHS["m1"]).groupby(MONTHS.index.asfreq("Q")).mean()).rename("total")
    res = fit(MONTHS[:"2019-07"], total[:"2019Q2"], outliers="keep")
    paths = np.log(res.simulate(5, repetitions=4000, targets="m1", rng=0)["m1"].to_numpy())
    draws = np.exp([(np.log(MONTHS["m1"]["2019-07"]) + paths[:2].sum(0)) / 3, paths[2:].mean(0)])
    found = res.get_nowcast(2).summary_frame()
    assert_allclose(found["mean"], np.median(draws, axis=1), rtol=1e-3)
    assert_allclose(found["mean_se"], draws.std(axis=1), rtol=0.1)


def test_quarters_run_from_the_first_unpublished_to_the_current(august):
    backcast = august.apply(MONTHS[:"2019-08"], endog_quarterly=GDP[:"2018Q4"]).nowcast()
    assert backcast.index.equals(pd.period_range("2019Q1", "2019Q3", freq="Q"))
    for last in (3, "2020Q1", "2020-02", pd.Period("2020-01"), pd.Timestamp("2020-03-31")):
        assert str(august.nowcast(last).index[-1]) == "2020Q1"


def test_units_agree_with_pandas(august):
    path = pd.concat([KNOWN, august.nowcast(5, targets="gdp")])
    wanted = {
        "model": np.log(path).diff(),
        "change": path.diff(),
        "growth": 100 * path.pct_change(),
        "annualized": 100 * ((path / path.shift()) ** 4 - 1),
        "yoy": 100 * path.pct_change(4),
    }
    for units, figures in wanted.items():
        assert_allclose(august.nowcast(5, targets="gdp", units=units), figures[-5:])


@given(month=st.integers(0, 2), day=st.integers(0, 27), stamped=st.booleans())
def test_dates_may_lie_anywhere_in_the_quarter(august, month, day, stamped):
    index = KNOWN.index.asfreq("M", "start") + month
    index = index.to_timestamp() + pd.Timedelta(days=day) if stamped else index
    now = august.apply(MONTHS[:"2019-08"].to_timestamp(), endog_quarterly=KNOWN.set_axis(index))
    assert_allclose(now.nowcast(), august.nowcast())


def test_series_may_start_late_end_apart_and_have_their_own_transforms(august):
    rate = (100 * GDP.pct_change())["2010Q1":].rename("rate")
    quarterly = pd.concat([KNOWN, rate[:"2019Q3"]], axis=1)
    before = quarterly.copy()
    res = fit(quarterly=quarterly, transform={"rate": 1, "gdp": 5})
    found = res.get_nowcast(2)
    # The rate is that of GDP, so its release all but settles GDP's own quarter.
    miss, free_miss = (
        abs(r.nowcast(1, targets="gdp").item() - GDP["2019Q3"]) for r in (res, august)
    )
    assert miss < free_miss / 2
    assert found.predicted_mean.loc["2019Q3", "rate"] == rate["2019Q3"]
    assert found.se_mean.loc["2019Q3", "rate"] == 0 < found.se_mean.loc["2019Q4", "rate"]
    assert_frame_equal(quarterly, before)


def test_growth_rates_need_no_transform(august):
    rates = [np.log(data).diff()[1:] for data in (MONTHS[:"2019-08"], KNOWN)]
    for data in rates:
        data.attrs = {}
    res = PCAFactorModel(rates[0], endog_quarterly=rates[1], k_factors=2).fit()
    assert_allclose(res.nowcast(), august.nowcast(units="model"), atol=5e-4)


def test_new_months_keep_only_the_quarters_that_had_ended(august):
    assert str(august.apply(MONTHS[:"2015-06"]).nowcast().index[0]) == "2015Q2"
    later = august.append(MONTHS["2019-09":"2019-10"], endog_quarterly=GDP["2019Q3":"2019Q3"])
    same = august.apply(MONTHS[:"2019-10"], endog_quarterly=GDP[:"2019Q3"])
    assert_frame_equal(later.nowcast(), same.nowcast())
    clone = august.model.clone(MONTHS[:"2019-08"], endog_quarterly=KNOWN).fit()
    assert_frame_equal(clone.nowcast(), august.nowcast())


def test_regressors_are_needed_up_to_the_quarter_s_end():
    exog = pd.DataFrame({"x": np.random.default_rng(0).normal(size=len(MONTHS))}, MONTHS.index)
    res = fit(exog=exog[:"2019-08"])
    with pytest.raises(ValueError, match="exog"):
        res.nowcast()
    assert res.nowcast(exog=exog["2019-09":"2019-09"]).notna().all(axis=None)


def test_summary_and_saved_file_hold_the_nowcast(august, tmp_path):
    now = august.apply(MONTHS[:"2019-11"], endog_quarterly=GDP[:"2019Q3"])
    now.save(tmp_path / "fit.gtf")
    loaded = gtfactor.load(tmp_path / "fit.gtf")
    assert_frame_equal(loaded.get_nowcast(3).summary_frame(), now.get_nowcast(3).summary_frame())
    line = next(line for line in str(loaded.summary()).splitlines() if "2019Q4" in line)
    assert f"{now.nowcast(targets='gdp', units='annualized').item():.2f}" in line


@pytest.mark.parametrize(
    ("quarterly", "message"),
    [
        (KNOWN.to_numpy(), "needs dates"),
        (KNOWN.rename("m1"), "'m1' is in both"),
        (KNOWN * np.nan, "no value for 'gdp'"),
        (MONTHS["m1"].rename("gdp"), "two values of 'gdp' in 2005Q1"),
        (KNOWN[-5:], "fewer than 8 values.*'gdp'"),
        (KNOWN - 120, "gdp"),
    ],
)
def test_bad_quarterly_data_is_refused(quarterly, message):
    with pytest.raises(ValueError, match=message):
        fit(quarterly=quarterly)


def test_bad_requests_are_refused(august, res):
    with pytest.raises(ValueError, match="needs a monthly panel"):
        fit(MONTHS.reset_index(drop=True))
    with pytest.raises(ValueError, match="Pass them as endog_quarterly"):
        res.nowcast()
    with pytest.raises(ValueError, match="fitted without endog_quarterly"):
        res.apply(res.filled, endog_quarterly=KNOWN)
    with pytest.raises(ValueError, match="lacks 'gdp'"):
        august.apply(MONTHS, endog_quarterly=KNOWN.rename("other"))
    with pytest.raises(ValueError, match="published already"):
        august.nowcast("2019Q1")
    with pytest.raises(ValueError, match="too late for these figures"):
        august.apply(MONTHS, endog_quarterly=KNOWN[-2:]).nowcast(units="yoy")
    with pytest.raises(ValueError, match="'gdp' has one quarter"):
        august.apply(MONTHS, endog_quarterly=KNOWN[-1:]).nowcast()
    with pytest.raises(KeyError, match="m1"):
        august.nowcast(targets="m1")
    with pytest.raises(LimitError, match="quarters"):
        august.nowcast(10**9)


def test_a_quarterly_column_among_months_is_named(frame):
    frame.loc[frame.index.month % 3 > 0, "c"] = np.nan
    with pytest.warns(CalendarWarning, match="'c'.*endog_quarterly"):
        GTFactorModel(frame, k_factors=2, missing="em").fit()


def test_the_spring_of_2020_is_a_slump_and_leaves_no_scar(real):
    gdp = read_fred(real.data_file("fred_qd.csv"), transform=False)["GDPC1"]
    for vintage, last, low, high in (("2020-05", "2020-03", -45, -15), ("2026-02", "2026", 0, 5)):
        months = read_fred(real.data_file(f"fred_md_{vintage}.csv"), transform=False)
        with collect_warnings():
            res = GTFactorModel.from_levels(months, endog_quarterly=gdp[:last]).fit()
        assert res.nowcast(targets="GDPC1", units="annualized").between(low, high).all()
