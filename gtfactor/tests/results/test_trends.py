import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

import gtfactor
from gtfactor import GTFactorModel, NonStationaryWarning, OutlierWarning, backtest
from gtfactor.tests.trending import trending_panel

OPTIONS = {"k_trends": 2, "k_factors": 3, "k_spikes": 2}


@pytest.fixture(scope="module")
def data():
    values = trending_panel(np.random.default_rng(3), 300, 20, 2)[0]
    dates = pd.date_range("2000-01-01", periods=300, freq="MS")
    return pd.DataFrame(values, dates, list("abcdefghijklmnopqrst"))


@pytest.fixture(scope="module")
def res(data):
    return GTFactorModel(data, **OPTIONS).fit()


def stationary(res):
    return pd.concat([res.trends.diff(), res.factors], axis=1).to_numpy()[1:]


def effects(res):
    return np.hstack([res.trend_loadings, res.loadings]) * res.scale.to_numpy()[:, None]


def test_the_parts_add_up(data, res):
    paths = np.hstack([res.trends, res.factors])
    np.testing.assert_allclose(res.common, res.mean.to_numpy() + paths @ effects(res).T)
    np.testing.assert_allclose(res.scale, np.sqrt((data.diff() ** 2).mean()))
    parts = res.decompose("c")
    assert list(parts) == ["mean", "t1", "t2", "f1", "f2", "f3", "spikes", "rest"]
    np.testing.assert_allclose(parts.sum(axis=1), data["c"])
    shares = res.variance_shares
    np.testing.assert_allclose(shares["trends"] + shares["factors"], res.rsquared)
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    assert list(res.marginal_rsquared)[:3] == ["t1", "t2", "f1"]
    assert list(res.predictability.index) == ["f1", "f2", "f3", "s1", "s2"]
    np.testing.assert_allclose(res.rotate().forecast(3), res.forecast(3))


@pytest.mark.parametrize(("order", "trend"), [(1, "c"), (3, "n"), (2, "ct")])
def test_var_iterates_the_trends_changes_and_the_factors(res, order, trend):
    paths = stationary(res)
    ahead = VAR(paths).fit(order, trend=trend).forecast(paths[-order:], 12)
    ahead[:, :2] = res.trends.to_numpy()[-1] + ahead[:, :2].cumsum(axis=0)
    found = res.get_forecast(12, order=order, trend=trend)
    np.testing.assert_allclose(found.predicted_mean, res.mean.to_numpy() + ahead @ effects(res).T)
    np.testing.assert_allclose(found.factor_forecast, ahead[:, 2:], atol=1e-9)


def test_factor_var_and_the_responses_are_statsmodels(res):
    var = res.factor_var(2)
    assert var.names == ["t1", "t2", "f1", "f2", "f3"]
    np.testing.assert_allclose(var.params, VAR(stationary(res)).fit(2).params)
    assert var.resid.index[0] == res.trends.index[3]
    paths = var.irf(12).orth_irfs
    paths[:, :2] = paths[:, :2].cumsum(axis=0)
    options = {"order": 2, "orthogonalized": True}
    found = res.impulse_responses(12, **options)
    for shock, name in enumerate(var.names):
        np.testing.assert_allclose(found[name], paths[:, :, shock] @ effects(res).T, atol=1e-9)
    lower, upper = res.impulse_response_bands(12, reps=100, **options)
    assert ((lower <= found) & (found <= upper)).all(axis=None)
    assert res.plot_impulse_responses(shocks="t2", alpha=None).axes


def test_a_lone_trend_has_a_var(data):
    res = GTFactorModel(data, k_trends=1, k_factors=0).fit()
    assert res.factor_var("bic").names == ["t1"]
    assert res.variance_decomposition(200).iloc[-1].median() > 0.8


@pytest.mark.parametrize("nobs", range(295, 300))
def test_trending_levels_have_no_long_run(data, nobs):
    res = GTFactorModel(data[:nobs], **OPTIONS).fit()
    assert res.long_run.isna().all()
    with pytest.raises(ValueError, match="long"):
        res.forecast(3, long_run={"a": 0})


def test_ar_fits_each_path_alone(res):
    found = res.get_forecast(1, method="ar")
    assert list(found.fits) == ["t1", "t2", "f1", "f2", "f3"]
    ahead = [np.polyval(np.polyfit(x[:-1], x[1:], 1), x[-1]) for x in stationary(res).T]
    ahead += np.r_[res.trends.iloc[-1], 0, 0, 0]
    np.testing.assert_allclose(found.predicted_mean.iloc[0], res.mean + effects(res) @ ahead)


def test_cointegrated_series_stay_together_while_the_bands_widen(res):
    paths = res.simulate(200, repetitions=400, rng=0).iloc[[49, 199]].to_numpy()
    paths = paths.reshape(2, 20, 400)
    std = res.get_forecast(200).se_mean.iloc[[49, 199]].to_numpy()
    np.testing.assert_allclose(paths.std(axis=2), std, rtol=0.15)
    assert 1.7 < np.median(std[1] / std[0]) < 2
    relation = np.linalg.svd(effects(res)[:, :2])[0][:, -1]
    early, late = (relation @ paths).std(axis=1)
    assert late < 1.2 * early


def test_a_scenario_moves_the_other_series_for_good(res):
    base = res.forecast(100)
    moved = res.forecast(100, given={"a": {"2030-01": base.loc["2030-01-01", "a"] + 10}}) - base
    assert moved.loc["2030-01-01", "a"] == pytest.approx(10)
    trends = effects(res)[:, :2]
    lasting = trends @ np.linalg.lstsq(trends, moved.iloc[-1], rcond=None)[0]
    np.testing.assert_allclose(moved.iloc[-1], lasting, atol=1e-4)
    assert moved["a"].iloc[-1] > 7


@pytest.mark.parametrize("options", [{}, {"order": 2, "ar_lags": 2}])
def test_predictions_in_the_sample_are_forecasts_from_the_dates_before(data, res, options):
    predicted = res.predict(**options)
    np.testing.assert_allclose(predicted.iloc[[200]], res.apply(data[:200]).forecast(1, **options))
    errors = (data - predicted) / (data - predicted).std()
    assert errors[:3].abs().max(axis=None) < 4


def test_it_beats_a_random_walk_in_a_backtest(data):
    model = GTFactorModel(data, **OPTIONS)
    errors = backtest({"GT": model}, "2019-12", refit_every=20, benchmarks=None).errors
    assert np.mean(errors.to_numpy() ** 2) < 0.85 * np.mean(data.diff()[240:].to_numpy() ** 2)
    first = data.iloc[240] - model.clone(data[:240]).fit().forecast(1).iloc[0]
    np.testing.assert_allclose(errors.iloc[0], first)


@pytest.fixture(scope="module")
def sales(data):
    """Seasonal, drifting levels with one late start and a ragged edge; and the truth."""
    season = 0.2 * np.sin(2 * np.pi * data.index.month / 12).to_numpy()[:, None]
    truth = 100 * np.exp(data / 100 + season + 0.003 * np.arange(300)[:, None])
    seen = truth.copy()
    seen.iloc[:80, 0] = seen.iloc[-2:, 1:5] = seen.iloc[100:104, 7] = np.nan
    return seen, truth


@pytest.mark.parametrize("transform", ["log", None])
def test_gaps_and_seasons(sales, transform, tmp_path):
    seen, truth = sales if transform else (np.log(part) for part in sales)
    options = {"transform": transform, "missing": "em", "seasonal": True}
    res = GTFactorModel(seen, k_trends="auto", k_factors="pervasive", **options).fit()
    errors = np.log(res.filled / truth) if transform else res.filled - truth
    assert 0 < errors.abs().max(axis=None) < 0.08
    assert res.k_trends in (2, 3)
    ahead = res.get_forecast(12)
    march, september = (ahead.predicted_mean.iloc[row] for row in (2, 8))
    assert (march > september).all()
    res.save(tmp_path / "sales.gtf")
    again = gtfactor.load(tmp_path / "sales.gtf")
    pd.testing.assert_frame_equal(again.get_forecast(12).se_mean, ahead.se_mean)
    pd.testing.assert_frame_equal(again.filled, res.filled)
    assert str(again.summary()) == str(res.summary())
    assert again.model.k_trends == "auto"


def test_new_data_keeps_the_loadings(data):
    early = GTFactorModel(data[:200], **OPTIONS).fit()
    later = early.append(data[200:])
    expected = (data - early.mean) / early.scale @ early.trend_loadings
    pd.testing.assert_frame_equal(later.trends, expected)
    assert later.test_whiteness().dimension == early.test_whiteness().dimension == 15
    assert "Common trends" in str(later.summary())


def test_dates_are_extreme_by_their_changes(data, res):
    assert res.apply(data + np.arange(300)[:, None]).outliers.empty
    jumped = data.copy()
    jumped.iloc[-1] += 40
    assert list(res.apply(jumped).outliers.index) == [data.index[-1]]
    with pytest.warns(OutlierWarning, match="2024-12.*without k_trends"):
        res.apply(jumped).forecast(2)


def test_the_bootstrap_covers_the_trends(res):
    boot = res.bootstrap_loadings(30)
    assert boot.std_errors.shape == (20, 3)
    pd.testing.assert_frame_equal(boot.trends.loadings, res.trend_loadings)
    assert 0 < boot.trends.distances.mean() < 0.2
    assert "Loadings on the trends" in str(boot.summary())
    assert [ax.get_title() for ax in boot.plot().axes][:3] == ["t1", "t2", "f1"]


def test_rules_and_stability_read_what_the_trends_leave(data, res):
    assert res.k_factors_by_rule(["pervasive"])["k_factors"].tolist() == [3]
    assert GTFactorModel(data, k_trends=2, k_factors="cv", max_factors=5).fit().k_factors >= 3
    assert res.loading_stability(150, reference="full").max() < 0.5


@pytest.mark.parametrize("k_factors", [0, 3])
def test_plots_show_the_trends(data, k_factors):
    res = GTFactorModel(data, k_trends=2, k_factors=k_factors).fit()
    assert res.plot_factors().axes[1].get_title("left").startswith("t2")
    assert res.plot_spectra().axes[0].get_title("left") == "Change in t1"
    assert res.plot_loadings().axes[0].get_xticklabels()[0].get_text() == "t1"
    assert res.plot_variance_shares().axes[0].get_legend_handles_labels()[1][0] == "Trends"


def test_the_summary_doubts_a_wrong_count(data, res):
    assert "in doubt" not in str(res.summary())
    text = " ".join(str(GTFactorModel(data, k_trends=1, k_factors=4).fit().summary()).split())
    assert "k_trends='auto' finds 2" in text
    assert "Cointegrating rank: 19" in text


def test_the_summary_flags_the_cap_on_the_trends(monkeypatch):
    monkeypatch.setattr("gtfactor.estimation.rules.trend_count._MOST_CANDIDATES", 2)
    levels = trending_panel(np.random.default_rng(0), 300, 30, 4)[0]
    assert "2 (at limit)" in str(
        GTFactorModel(levels, k_trends="auto", k_factors=0).fit().summary()
    )


def test_one_series_may_be_differenced(data, res):
    summed = data.assign(a=data["a"].cumsum())
    found = GTFactorModel(summed, transform={"a": "diff"}, **OPTIONS).fit().forecast(3)
    plain = GTFactorModel(data[1:], **OPTIONS).fit().forecast(3)
    np.testing.assert_allclose(found["a"], summed["a"].iloc[-1] + plain["a"].cumsum())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transform": "diff"}, "differences every series"),
        ({"transform": {"a": "auto"}}, "differences the trends away"),
        ({"outliers": "robust"}, "shrink levels"),
        ({"forecast_method": "di"}, "stationary factors"),
        ({"k_trends": 21}, "more than the 20 series"),
        ({"k_trends": -1}, "k_trends"),
        ({"k_trends": "adf"}, "acf"),
        ({"k_factors": 19}, "rank less its trends, 18"),
    ],
)
def test_options_that_make_no_sense_are_refused(data, options, message):
    with pytest.raises(ValueError, match=message):
        GTFactorModel(data, **{"k_trends": 2, **options}).fit()


def test_so_are_other_routes_and_data(data, res):
    with pytest.raises(ValueError, match=r"transform='auto'.*robust.*from_levels without"):
        GTFactorModel.from_levels(data, k_trends=2)
    with pytest.raises(ValueError, match="endog_quarterly"):
        GTFactorModel(data, k_trends=2, endog_quarterly=data["a"].resample("QS").mean().rename("q"))
    with pytest.raises(ValueError, match="at least 30"):
        GTFactorModel(data[:29], k_trends=1)
    with pytest.raises(ValueError, match="rank, 1 "):
        GTFactorModel(data[["a"]].assign(b=2 * data["a"]), k_trends=2).fit()
    with pytest.raises(ValueError, match="straight lines"), pytest.warns(NonStationaryWarning):
        GTFactorModel(np.arange(65.0)[:, None], k_trends=1).fit().forecast(1)
    with pytest.raises(ValueError, match="'t1' is taken"):
        res.rename_factors({"f1": "t1"})
    for method in ("auto", "di"):
        with pytest.raises(ValueError, match="Use method='var' or 'ar'"):
            res.forecast(2, method=method)
