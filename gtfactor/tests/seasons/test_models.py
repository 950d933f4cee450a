import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import gtfactor
from gtfactor import GTFactorModel, LYBFactorModel, PCAFactorModel, SeasonWarning, datasets
from gtfactor.__main__ import main
from gtfactor.tests.seasons.panels import MONTHS, noisy, rmse, sales, walks, yearly_factor

AHEAD = pd.period_range("2024-01", periods=12, freq="M")


@pytest.fixture(scope="module")
def res():
    return GTFactorModel.from_levels(sales()).fit()


def notes(results):
    return " ".join(str(results.summary()).split())


@pytest.mark.parametrize("model", [GTFactorModel, LYBFactorModel, PCAFactorModel])
@pytest.mark.parametrize("method", ["var", "ar", "di", "auto"])
def test_a_forecast_is_that_of_the_adjusted_data_with_the_season_put_back(model, method):
    options = {"k_factors": 1, "transform": "logdiff", "forecast_method": method}
    raw = model(sales(), seasonal=True, **options).fit()
    adjusted = model(raw.seasonally_adjusted, **options).fit()
    assert_allclose(raw.loadings, adjusted.loadings, atol=1e-8)
    assert_allclose(raw.forecast(12) / adjusted.forecast(12) / yearly_factor(AHEAD), 1, atol=0.01)
    assert_allclose(raw.fittedvalues / sales(), adjusted.fittedvalues / raw.seasonally_adjusted)
    first = [x.get_forecast(1).summary_frame("a").iloc[0] for x in (raw, adjusted)]
    assert 1.02 < first[0].mean_se / first[0]["mean"] * first[1]["mean"] / first[1].mean_se < 1.2


def test_the_parts_add_up_and_a_series_without_a_season_has_none():
    data = sales().assign(e=walks(seed=1)["a"], f=noisy(MONTHS, 4 * (MONTHS.month == 7))["a"])
    data.iloc[50, 0] = np.nan
    res = GTFactorModel.from_levels(data).fit()
    assert_frame_equal(res.seasonal + res.seasonally_adjusted, data)
    assert not res.seasonal["e"].any()
    assert_allclose(res.seasonally_adjusted["b"], walks()["b"], rtol=0.012)
    assert_allclose(res.seasonal["f"], 4 * (MONTHS.month == 7) - 1 / 3, atol=1)
    assert_allclose(res.filled.iloc[50, 0], sales().iloc[50, 0], rtol=0.015)
    parts = res.decompose("a")
    assert_allclose(parts.sum(axis=1), np.log(res.filled["a"]).diff()[1:], atol=1e-12)
    assert_allclose(parts["seasonal"], np.diff(np.log(yearly_factor()[:, 0])), atol=0.01)
    assert "Seasons taken out: the year (12 rows) from 5 of 6 series" in notes(res)
    assert "Seasonal" in res.plot_decomposition("a").axes[0].get_legend_handles_labels()[1]


def test_adjusted_data_keeps_its_figures():
    levels = datasets.load_macro(levels=True)
    found, plain = (GTFactorModel.from_levels(levels, seasonal=s).fit() for s in ("auto", False))
    assert_frame_equal(found.forecast(8), plain.forecast(8))
    assert not found.seasonal.any().any()
    assert "No season was found." in notes(found)


def test_fred_md_has_next_to_no_season(real):
    levels = gtfactor.read_fred(real.data_file("fred_md.csv"), transform=False)["1975":"2019"]
    assert GTFactorModel.from_levels(levels.dropna(axis=1)).fit().seasonal.any().sum() <= 4


def test_units_averages_and_scenarios_are_in_the_raw_figures(res):
    levels = pd.concat([sales(), res.forecast(12)])
    assert_allclose(res.forecast(12, units="growth"), 100 * levels.pct_change()[-12:])
    assert_allclose(res.forecast(12, units="model"), np.log(levels).diff()[-12:])
    assert_allclose(res.forecast(12, average="Y").iloc[0], levels[-12:].mean())
    # A December that is as high as Decembers are is no news.
    usual = res.forecast(12, given={"a": {"2024-12": levels["a"].iloc[-1]}})
    assert_allclose(usual, levels[-12:])
    given = {"a": [levels["a"].iloc[-12]]}
    assert_allclose(
        *(res.get_forecast(3, given=g).factor_forecast for g in (given, None)), atol=1e-8
    )


def test_simulations_have_the_bands_of_the_forecast(res):
    paths = np.log(res.simulate(12, repetitions=4000, targets="a", rng=0))
    found = res.get_forecast(12, targets="a")
    assert_allclose(paths.median(axis=1), np.log(found.predicted_mean), atol=0.002)
    assert_allclose(paths.std(axis=1), found.se_mean / found.predicted_mean, rtol=0.04)


def test_bands_cover_although_the_pattern_is_estimated():
    rng = np.random.default_rng(0)
    pattern = np.resize(4 * rng.normal(size=(12, 150)), (60, 150))
    data = pd.DataFrame(pattern + rng.normal(size=pattern.shape), MONTHS[:60])
    model = GTFactorModel(data[:48], seasonal=True, k_factors=0)
    bands = model.fit().get_forecast(12).conf_int()
    assert_allclose(
        np.mean((bands["lower"] < data[48:]) & (data[48:] < bands["upper"])), 0.95, atol=0.025
    )


def test_a_total_stays_the_sum_of_its_seasonal_parts():
    parts = sales().assign(d=walks()["d"])
    res = GTFactorModel.from_levels(parts.assign(total=parts.sum(axis=1))).fit()
    found = res.forecast(24)
    assert_allclose(found["total"], found[parts.columns].sum(axis=1))


def test_new_data_takes_its_phase_from_its_dates():
    res = GTFactorModel.from_levels(sales()[:"2020"]).fit()
    later = res.apply(sales()["2012-06":"2023-05"])
    assert_allclose(later.seasonal[:"2020"], res.seasonal["2012-06":])
    assert rmse(np.log(later.forecast(7)), np.log(sales()[-7:])) < 0.03
    assert_frame_equal(res.append(sales()["2021":]).forecast(3), res.apply(sales()).forecast(3))
    with pytest.raises(ValueError, match="takes its seasons from the dates"):
        res.apply(sales().to_numpy())


def test_a_december_as_usual_is_no_news():
    old = GTFactorModel.from_levels(sales()[:"2023-11"]).fit()
    news = old.append(sales()[-1:]).news(old, impact_date="2024-03")
    assert_allclose(news.details["observed"], news.details["expected"], rtol=0.02)
    assert_allclose(news.impacts["updated"], news.impacts["previous"], rtol=0.02)


def test_quarterly_series_have_seasons_of_their_own():
    months, gdp = datasets.simulate_mixed_frequency(rng=0)
    factor = pd.Series(np.array([0.97, 1, 1.01, 1.02])[gdp.index.quarter - 1], gdp.index)
    raw, adjusted = (
        GTFactorModel.from_levels(
            months[:"2018-11"], endog_quarterly=x.drop(x.index[-9])[:"2018Q3"]
        ).fit()
        for x in ((gdp * factor).rename("gdp"), gdp)
    )
    ratio = raw.nowcast(4, targets="gdp") / adjusted.nowcast(4, targets="gdp")
    assert_allclose(ratio, factor[ratio.index], atol=0.004)
    yearly = [x.nowcast(2, targets="gdp", units="yoy") for x in (raw, adjusted)]
    assert_allclose(*yearly, atol=0.4)
    assert "Quarterly seasons taken out of" in notes(raw)


@pytest.mark.parametrize("refit_every", [1, None])
def test_a_backtest_does_not_see_a_later_season(refit_every):
    data, changed = sales(MONTHS[:100]), sales(MONTHS[:100])
    changed.iloc[97:] *= 1.1
    first, second = (
        gtfactor.backtest(
            {"GT": GTFactorModel.from_levels(x)}, "2015-11", refit_every=refit_every, progress=False
        )
        for x in (data, changed)
    )
    # The third origin is the last before the change.
    assert_allclose(first.forecasts[:3], second.forecasts[:3])
    assert not np.allclose(first.forecasts[3:4], second.forecasts[3:4], rtol=0.02)
    assert rmse(np.log(first.forecasts["GT"]), np.log(data["2015-12":])) < 0.015


@pytest.mark.parametrize("kind", ["months", "days", "rows", "quarters"])
def test_seasons_are_saved(kind, tmp_path):
    days, options = pd.date_range("2019", "2022-12-20"), {}
    data = sales().mul(1 + 0.004 * MONTHS.days_in_month, axis=0)
    if kind == "days":
        data = noisy(days, -9.0 * ((days.day_of_week > 4) | (days.strftime("%m%d") == "1225")))
    elif kind == "rows":
        data, options = (
            noisy(MONTHS, 5 * (MONTHS.month == 1)).to_numpy(),
            {"period": 12, "transform": None},
        )
    elif kind == "quarters":
        options = {
            "endog_quarterly": sales(seed=2)["a"]
            .groupby(MONTHS.asfreq("Q"))
            .mean()
            .rename("q")[:-1]
        }
    res = GTFactorModel.from_levels(data[:-3], **options).fit().append(data[-3:])
    res.save(tmp_path / "fit.gtf")
    for copy in (gtfactor.load(tmp_path / "fit.gtf"), pickle.loads(pickle.dumps(res))):
        assert_allclose(copy.seasonal, res.seasonal)
        assert_allclose(copy.get_forecast(9).conf_int(), res.get_forecast(9).conf_int())
        assert (copy.model.seasonal, copy.model.period) == (res.model.seasonal, res.model.period)
        if kind == "quarters":
            assert_allclose(copy.nowcast(3), res.nowcast(3))


def test_the_command_takes_seasons_out(tmp_path, capsys):
    noisy(MONTHS, 9 * (MONTHS.month == 2)).to_csv(path := tmp_path / "raw.csv")
    for flags in (["--seasonal"], ["--period", "12"], ["--units", "data"]):
        assert main([str(path), "--factors", "1", "-o", str(tmp_path / "out.csv"), *flags]) == 0
        assert pd.read_csv(tmp_path / "out.csv").filter(regex="^a$|^mean").max().max() > 7
    main([str(path), "--factors", "1", "--units", "data", "--no-seasonal"])
    assert "A season of 12 rows is left" in capsys.readouterr().err


def test_the_plot_has_a_panel_for_each_period():
    hours = pd.date_range("2023-01-04", periods=168 * 4, freq="h")
    data = noisy(hours, 20 * (hours.hour == 8) - 7 * (hours.day_of_week == 6))
    day, week = GTFactorModel.from_levels(data).fit().plot_seasonal(["a", "b"]).axes
    assert day.lines[1].get_ydata().argmax() == 8
    assert week.lines[1].get_ydata().reshape(7, 24).mean(axis=1).argmin() == 6
    (year,) = GTFactorModel.from_levels(sales()[:-5]).fit().plot_seasonal().axes
    assert_allclose(year.lines[1].get_ydata(), 100 * (yearly_factor(AHEAD)[:, 0] - 1), atol=1)


def test_there_must_be_a_season_to_plot():
    with pytest.raises(ValueError, match="No seasonal pattern was taken out"):
        GTFactorModel.from_levels(walks()).fit().plot_seasonal()
    with pytest.raises(ValueError, match="No season was found in 'e'"):
        GTFactorModel.from_levels(sales().assign(e=walks()["a"])).fit().plot_seasonal("e")


def test_a_season_that_is_left_in_is_named():
    changes = np.log(sales()).diff()[1:]
    with pytest.warns(SeasonWarning, match="A season of 12 rows is left in 'a'.*seasonal=True"):
        plain = GTFactorModel(changes, k_factors=1).fit()
    assert_allclose(plain.common + plain.idiosyncratic, changes)
    with pytest.warns(SeasonWarning, match="no dates.*period=12"):
        undated = GTFactorModel.from_levels(sales().to_numpy()).fit()
    assert "No season was looked for" in notes(undated)
    found = GTFactorModel.from_levels(sales().to_numpy(), period=12).fit().forecast(12)
    assert_allclose(found, GTFactorModel.from_levels(sales()).fit().forecast(12), rtol=0.005)


def test_too_short_a_series_or_sample_is_told():
    data = sales()
    data.loc[:"2022-06", "b"] = np.nan
    with pytest.warns(SeasonWarning, match="fewer than the 24 rows.*'b'"):
        GTFactorModel.from_levels(data).fit()
    assert "takes 24 rows" in notes(GTFactorModel.from_levels(walks()[:20], k_factors=1).fit())


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (sales()[:20], {"seasonal": True}, "12 rows takes two cycles.*24 rows.*spans 20"),
        (sales(), {"seasonal": "auto", "period": (12, 120)}, "120 rows takes two cycles"),
        (sales().to_numpy(), {"seasonal": True}, "no regular dates. Pass period"),
        (sales()[::12].to_timestamp(), {"seasonal": True}, "is annual"),
        (sales(), {"period": 12}, "seasonal=False takes out none"),
        (sales(), {"seasonal": "yes"}, "True, False or"),
        (sales(), {"seasonal": True, "period": 1}, "2 or more"),
        (sales(), {"seasonal": True, "period": "12"}, "number of rows"),
        (sales(), {"seasonal": True, "period": [12, np.nan]}, "number of rows"),
        (sales(), {"exog_in": "level"}, "exog_in"),
    ],
)
def test_bad_options(data, options, message):
    with pytest.raises(ValueError, match=message):
        GTFactorModel(data, **options)


def test_annual_series_beside_months_are_called_annual():
    yearly = walks(seed=1)["a"].where(MONTHS.month == 12).rename("gdp")
    with (
        pytest.warns(gtfactor.DroppedSeriesWarning),
        pytest.warns(gtfactor.CalendarWarning, match="once or twice a year: 'gdp'"),
    ):
        GTFactorModel.from_levels(walks().join(yearly))
    with pytest.raises(ValueError, match=r"once or twice a year: 'gdp'.*annual means"):
        GTFactorModel.from_levels(walks(), endog_quarterly=yearly.dropna())


def test_like_shops_get_one_transform(real):
    shops = pd.read_csv(real.data_file("australian_retail.csv"), index_col=0, parse_dates=True)
    res = GTFactorModel.from_levels(shops.dropna(axis=1), k_factors=1).fit()
    assert set(res.transforms) == {"logdiff"}
    assert res.seasonal.any().all()
