import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from dateutil.easter import easter
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.tsa import deterministic as terms
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.deterministic import DeterministicProcess

import gtfactor
from gtfactor import GTFactorModel, RegressorWarning
from gtfactor.tests.seasons.panels import MONTHS, noisy, sales, walks

EASTER = pd.DataFrame({"easter": [1.0 * (easter(m.year).month == m.month) for m in MONTHS]}, MONTHS)
TRENDING = noisy(MONTHS, 0.1 * np.arange(len(MONTHS)) + 3 * np.sin(np.pi * MONTHS.month / 6))


def test_the_slopes_are_those_of_a_regression_in_the_transforms_differences():
    data = walks() * np.exp(0.15 * EASTER.to_numpy())
    data["d"] = noisy(MONTHS, 2 * EASTER["easter"])["a"]
    transform = {"a": "logdiff", "b": "logdiff", "c": "diff", "d": "none"}
    res = GTFactorModel(data, EASTER, k_factors=1, transform=transform, exog_in="levels").fit()
    for name, y, order in (("a", np.log(data["a"]), 1), ("c", data["c"], 1), ("d", data["d"], 0)):
        x, y = (np.diff(part.to_numpy(), order, axis=0) for part in (EASTER, y))
        assert_allclose(
            res.exog_params.loc["easter", name], sm.OLS(y, sm.add_constant(x)).fit().params[1]
        )
    assert_allclose(
        res.decompose("a")["regressors"],
        res.exog_params.iloc[0, 0] * EASTER["easter"].diff()[1:],
        atol=1e-12,
    )
    assert not res.seasonal.any().any()
    assert "from the levels: easter" in str(res.summary())


@pytest.mark.parametrize("base", [walks, sales])
def test_a_holiday_ends_with_its_month(base, tmp_path):
    data = base() * np.exp(0.15 * EASTER.to_numpy())
    res = GTFactorModel.from_levels(data[:-12], EASTER[:-12], exog_in="levels").fit()
    assert_allclose(res.exog_params, 0.15, atol=0.01)
    early, late = (res.forecast(6, exog={"easter": np.eye(6)[month]}) for month in (2, 3))
    assert_allclose(
        np.log(early / late), np.outer([0, 0, 1, -1, 0, 0], res.exog_params), atol=1e-12
    )
    res.save(tmp_path / "fit.gtf")
    new = [
        x.append(data[-12:-9], exog=EASTER[-12:-9])
        for x in (res, gtfactor.load(tmp_path / "fit.gtf"))
    ]
    assert_frame_equal(*(x.forecast(2, exog=EASTER[-9:-7]) for x in new))
    assert_allclose(new[0].forecast(2, exog=EASTER[-9:-7]), data[-9:-7], rtol=0.025)
    with pytest.raises(ValueError, match="needs their future values"):
        res.forecast(2)

    with pytest.warns(RegressorWarning, match="permanent step. Pass exog_in='levels'"):
        GTFactorModel.from_levels(data, EASTER).fit()


def test_a_regressor_of_the_changes_is_left_in_peace():
    data = walks() * np.exp(0.05 * EASTER.cumsum().to_numpy())
    res = GTFactorModel.from_levels(data, EASTER, seasonal=False).fit()
    assert_allclose(res.exog_params, 0.05, atol=0.01)


@pytest.mark.parametrize(
    "options",
    [
        {"order": 1, "seasonal": True, "period": 12},
        {"order": 2, "fourier": 2, "period": 12},
        {"additional_terms": [terms.CalendarFourier("YE", 1), terms.TimeTrend(False, 1)]},
        {
            "additional_terms": [
                terms.Seasonality(12, initial_period=3),
                terms.CalendarTimeTrend("ME", False, 1, base_period="2008-01"),
            ]
        },
    ],
)
@pytest.mark.filterwarnings("ignore::FutureWarning:statsmodels")
def test_deterministic_terms_forecast_as_in_autoreg(options, tmp_path):
    data = TRENDING[:150]
    process = DeterministicProcess(data.index, constant=True, drop=True, **options)
    res = GTFactorModel(data, k_factors=0, deterministic=process).fit()
    reference = AutoReg(data["a"], 0, trend="n", deterministic=process).fit().forecast(20)
    assert_allclose(res.forecast(20, targets="a"), reference)
    res.save(tmp_path / "fit.gtf")
    for later in (
        res.apply(TRENDING[150:165]),
        gtfactor.load(tmp_path / "fit.gtf").apply(TRENDING[30:165]),
    ):
        assert_allclose(later.forecast(5, targets="a"), reference[-5:])
    assert_allclose(res.seasonal["a"], 3 * np.sin(np.pi * data.index.month / 6), atol=1)
    assert "Deterministic terms" in str(res.summary())


def test_the_days_of_the_week_are_saved_as_terms(tmp_path):
    days = pd.period_range("2020-01-01", periods=140, freq="D")
    process = DeterministicProcess(days, additional_terms=[terms.CalendarSeasonality("D", "W")])
    data = noisy(days, 5 * (days.day_of_week == 2))
    GTFactorModel(data, k_factors=0, deterministic=process).fit().save(tmp_path / "fit.gtf")
    means = data.groupby(np.arange(140) % 7).mean()
    assert_allclose(gtfactor.load(tmp_path / "fit.gtf").forecast(7), means)


def test_a_process_is_moved_onto_dates_that_it_lacks():
    by_rows = DeterministicProcess(pd.RangeIndex(50), order=1, period=12, fourier=1)
    by_dates = DeterministicProcess(MONTHS, order=1, period=12, fourier=1)
    first, second = (
        GTFactorModel(TRENDING, k_factors=0, deterministic=x).fit() for x in (by_rows, by_dates)
    )
    assert_frame_equal(first.forecast(5), second.forecast(5))
    with pytest.raises(ValueError, match=r"not a run of them.*refit=True"):
        second.apply(TRENDING.set_axis(MONTHS - 3))


def test_a_term_of_the_users_own_forecasts_but_is_not_saved(tmp_path):
    class Own(terms.TimeTrend):
        pass

    process = DeterministicProcess(MONTHS, period=12, fourier=1, additional_terms=[Own(False, 1)])
    res = GTFactorModel(TRENDING, k_factors=0, deterministic=process).fit()
    assert_allclose(res.forecast(6).iloc[-1], 19.7, atol=0.5)
    with pytest.raises(TypeError, match="your own class, Own"):
        res.save(tmp_path / "fit.gtf")
    with pytest.raises(TypeError, match="must be a statsmodels DeterministicProcess"):
        GTFactorModel(TRENDING, deterministic=terms.TimeTrend())
