from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import linalg, special, stats
from scipy.signal import lfilter

from gtfactor import GTFactorModel, backtest, simulate_panel
from gtfactor.dates.seasons import season_of
from gtfactor.forecasting.bvar.correlation import near_correlation, usual_correlation
from gtfactor.forecasting.bvar.filter import robust_filter
from gtfactor.forecasting.bvar.garch import fit_garch, uncorrelated_garch
from gtfactor.forecasting.bvar.indexes import component_weights, leaves_white_noise
from gtfactor.forecasting.bvar.priors import MinnesotaPriors, Pulls
from gtfactor.forecasting.bvar.regression import Regressions, _ridge, common_ridge
from gtfactor.forecasting.bvar.weights import local_variances, regression_weights
from gtfactor.tests import dense


def auto(data, k_factors=0, **options):
    return GTFactorModel(data, k_factors=k_factors, forecast_method="auto", **options).fit()


def test_each_prior_gives_the_dense_gaussian_posterior_and_likelihood():
    rng, priors = np.random.default_rng(0), MinnesotaPriors(50, 4)
    own_priors = priors.own_priors()
    index_priors = priors.index_priors(2, 1, 3)
    history, levels = rng.normal(size=(2, 50 + priors.depth, 3))
    shared = rng.normal(size=(50, 10))
    weights, sigma = rng.uniform(0.5, 2, (50, 3)), rng.uniform(0.5, 2, 3)
    problem = Regressions(
        target=history[-50:],
        history=history,
        lags=priors.own_lags,
        pulls=Pulls(-levels[:50], np.full(3, 0.3), np.full(3, 0.1), np.ones(3)),
        shared=shared,
        weights=weights,
        sigma=sigma,
    )
    evidence, means = problem.posteriors(np.array([1]), index_priors, own_priors)
    x = np.column_stack(
        [*(history[-50 - k : -k, 1] for k in priors.own_lags), 0.1 * levels[:50, 1], shared]
    )
    y = history[-50:, 1] - 0.3 * levels[:50, 1]
    noise = np.diag(1 / weights[:, 1])
    constant = stats.multivariate_normal(0 * y, noise).logpdf(0 * y)
    for (index, own), got, fit in zip(
        product(index_priors, own_priors), evidence, means, strict=True
    ):
        mean = np.r_[own.mean, np.zeros(10)]
        prior = linalg.block_diag(own.root @ own.root.T, np.diag((sigma[1] * index.stds) ** 2))
        total = x @ prior @ x.T + noise
        assert_allclose(
            fit[0], mean + prior @ x.T @ np.linalg.solve(total, y - x @ mean), atol=1e-9
        )
        density = stats.multivariate_normal(x @ mean, total).logpdf(y)
        assert_allclose(got[0] + index.log_penalty, density - constant)


def test_the_common_ridge_averages_dense_posteriors_by_their_likelihood():
    rng, priors = np.random.default_rng(0), MinnesotaPriors(40, 4).index_priors(2, 0, 3)
    shared, weights = rng.normal(size=(40, 7)), rng.uniform(0.5, 1, 40)
    target = 0.2 * shared[:, :3] + rng.normal(size=(40, 3))
    means, evidence = [], []
    for prior in priors:
        total = shared * prior.stds**2 @ shared.T + np.diag(1 / weights)
        solved = np.linalg.solve(total, target)
        means.append((shared * prior.stds**2).T @ solved)
        squares = np.log(np.sum(target * solved, axis=0)).mean()
        evidence.append(-(weights.sum() * squares + np.linalg.slogdet(total)[1]) / 2)
    expected = np.tensordot(special.softmax(evidence), means, 1)
    assert_allclose(common_ridge(target, weights, shared, priors)[0], expected, atol=1e-3)


@pytest.mark.parametrize(
    ("nobs", "slope", "count", "is_white"),
    [(300, 0.0, 0, True), (300, 0.15, 60, False), (300, 0.7, 1, False), (60, 0.0, 0, False)],
)
def test_autocorrelation_is_found_behind_strong_factors(nobs, slope, count, is_white):
    rng = np.random.default_rng(0)
    noise = rng.standard_t(6, (300, 60))
    noise[:, :count] = lfilter([1], [1, -slope], noise[:, :count], axis=0)
    unit = stats.zscore(simulate_panel(300, 60, k_factors=3, rng=0).common + noise)[:nobs]
    assert leaves_white_noise(unit, unit == unit, component_weights(unit)) == is_white


def test_the_next_dates_correlation_keeps_groups_apart_despite_gaps():
    rng, groups = np.random.default_rng(0), np.arange(60) // 6
    errors = (rng.normal(size=(400, 10))[:, groups] + rng.normal(size=(400, 60))) / 2**0.5
    seen = rng.random(errors.shape) > 0.2
    found = dense.matrix(near_correlation(errors * seen, seen))
    related = groups[:, None] == groups
    assert np.abs(found[~related]).mean() < 0.01
    # The truth is 0.5, which the estimate shrinks by about a quarter.
    pairs, complete = related & ~np.eye(60, dtype=bool), near_correlation(errors, errors == errors)
    assert_allclose(dense.matrix(complete)[pairs].mean(), 0.38, atol=0.04)
    assert_allclose(found[pairs].mean(), dense.matrix(complete)[pairs].mean(), atol=0.05)


def test_the_usual_correlation_averages_that_of_errors_and_of_their_sums():
    errors = np.random.default_rng(0).normal(size=(100, 4)) @ np.tri(4)
    products = [x.T @ x for x in (errors, pd.DataFrame(errors).rolling(12).sum()[12:].to_numpy())]
    expected = sum(x / np.sqrt(np.outer(x.diagonal(), x.diagonal())) for x in products) / 2
    assert_allclose(dense.matrix(usual_correlation(errors, 12)), expected, atol=0.006)


def test_local_variances_are_a_two_sided_average():
    errors = np.random.default_rng(0).uniform(1, 2, (30, 2))
    errors[7, 0] = np.nan
    kernel = 0.5 ** (np.abs(np.arange(30)[:, None] - np.arange(30)) / 4) - np.eye(30)
    expected = kernel @ np.nan_to_num(errors) ** 2 / (kernel @ ~np.isnan(errors))
    assert_allclose(local_variances(errors, 4), expected)


def test_a_dates_weight_is_that_of_a_student_t_likelihood():
    """Among calm neighbours of variance one, whose floor adds a fifth."""
    errors, dates, sizes = np.resize([1.0, -1.0], (400, 1)), [100, 200, 300], np.array([0.5, 2, 6])
    errors[dates, 0] = sizes
    weights = regression_weights(errors, np.ones(400), 4)[0][dates, 0]
    density = stats.t(8, scale=np.sqrt(1.2)).logpdf
    expected = (density(sizes - 1e-5) - density(sizes + 1e-5)) / sizes
    assert_allclose(weights / weights[0], expected / expected[0], rtol=1e-4)


def test_the_constant_is_right_on_average_though_errors_are_skewed():
    """Robust weights find the mode, which lies above the mean where falls are rare and large."""
    shocks = 1 - np.random.default_rng(0).exponential(size=(600, 20))
    data = lfilter([1], [1, -0.5], shocks, axis=0)
    assert_allclose(np.mean(auto(data).forecast(200)[-1] - data.mean(axis=0)), 0, atol=0.03)


@pytest.mark.parametrize(("year", "months"), [(12, 1), (4, 3), (1, 12), (52, 12 / 52)])
def test_the_present_variance_fades_by_half_in_a_month(year, months):
    errors = np.random.default_rng(0).normal(size=(100, 3))
    garch = fit_garch(errors, errors == errors, 3.0, 4, year, is_white=False)
    calm, wild = (
        sum(np.outer(part.multipliers(3), part.covariance.variances) for part in parts)
        for parts in (garch.forecast(k * garch.long_run, np.zeros(3)) for k in (1, 5))
    )
    assert_allclose((wild - calm)[1:] / (wild - calm)[:-1], 0.5**months)


def test_the_variance_reads_only_the_part_of_an_extreme_error_that_the_lags_do():
    rng = np.random.default_rng(0)
    system = dense.random_system(rng, 4)
    system = replace(system, drift=0 * system.drift, own=0 * system.own, effects=0 * system.effects)
    garch = replace(uncorrelated_garch(np.ones((20, 4))), threshold=3.0)
    values = np.outer([1, 1, 1, 2, 6, 1], [1.0, -1, 1, -1])
    found = robust_filter(system, garch, None, values, np.zeros((7, 0)))
    before = 0.02 + 0.84 + 0.14 * 2**2
    share = 3**2 / (6**2 / before)
    after = 0.02 + 0.84 * before + 0.14 * (share * 6) ** 2
    surge = 0.05 * ((1 - share) * 6) ** 2
    assert_allclose(found.variances[3:, 0], [1, before, after + surge])


def test_noise_gets_about_the_mean():
    sizes = []
    for seed in range(6):
        noise = np.random.default_rng(seed).normal(size=(200, 20))
        sizes.append(np.abs(auto(noise, 2).forecast() - noise.mean(axis=0)).mean())
    # An error of 0.1 standard deviations adds 1% to the squared error.
    assert np.mean(sizes) < 0.07


def test_the_papers_factors_are_not_lost():
    ratios = []
    for seed in range(4):
        y = simulate_panel(700, 50, k_factors=5, k_spikes=7, rng=seed).endog
        res = GTFactorModel(y[:400]).fit().apply(y)
        errors = [np.mean((y[400:] - res.predict(400, method=m)) ** 2) for m in ("auto", "var")]
        ratios.append(errors[0] / errors[1])
    assert np.mean(ratios) < 1.02


@pytest.mark.parametrize(
    ("freq", "season"), [("QS", 4), ("MS", 12), ("W", 52), ("D", 7), ("B", 5), ("h", 24), ("YS", 1)]
)
def test_seasons_suit_the_calendar(freq, season):
    dates = pd.date_range("1900", periods=min(320, 60 * season + 100), freq=freq)
    assert season_of(dates) == season
    if freq in ("QS", "MS", "W", "D"):
        assert season_of(dates.to_period()) == season
    if season > 1:
        rng = np.random.default_rng(0)
        pattern = 3 * rng.normal(size=(season, 6))[np.arange(len(dates)) % season]
        data = pd.DataFrame(pattern + rng.normal(size=pattern.shape), dates)
        res = auto(data[:-season], seasonal="auto", period=season if freq == "W" else None)
        assert (res.forecast(season) - data[-season:]).stack().std() < 1.5


def test_bands_follow_volatility_and_revert():
    rng = np.random.default_rng(0)
    size = np.exp(lfilter([0.15], [1, -0.97], rng.normal(size=(900, 20)), axis=0))
    data = size * rng.normal(size=size.shape)
    res = auto(data[:500]).apply(data)
    within = res.get_prediction(500)
    assert np.corrcoef(np.log(within.se_mean).ravel(), np.log(size[500:]).ravel())[0, 1] > 0.6
    covered = np.abs(data[500:] - within.predicted_mean) < 1.96 * within.se_mean
    assert_allclose(covered.mean(), 0.95, atol=0.025)
    calm, wild = (res.append(k * data[-12:]).get_forecast(2000).se_mean for k in (0.2, 2))
    assert np.all(calm[0] < wild[0])
    assert_allclose(calm[-1], wild[-1], rtol=0.02)


def test_outliers_hardly_move_the_coefficients():
    """Now and then one series at a time is thrown against its last value."""
    rng = np.random.default_rng(0)
    data, is_thrown = rng.normal(size=(600, 30)), rng.random((600, 30)) < 0.02
    for date in range(1, 600):
        data[date] += 0.5 * data[date - 1] - 10 * np.sign(data[date - 1]) * is_thrown[date]
    least_squares = np.sum(data[1:] * data[:-1]) / np.sum(data[:-1] ** 2)
    slope = auto(data)._applied.trained.auto.var.own[0].mean()
    assert abs(slope - 0.5) < abs(least_squares - 0.5) / 2


@pytest.mark.filterwarnings("ignore::gtfactor.WildValueWarning")
def test_an_extreme_date_widens_the_bands_for_a_while(frame):
    res = auto(frame[:120], outliers="robust")
    spoilt = frame.copy()
    spoilt.iloc[120] += 30 * frame.std()
    ratio = (
        res.apply(spoilt).get_prediction(121).se_mean / res.apply(frame).get_prediction(121).se_mean
    )
    assert ratio.iloc[0].min() > 3
    assert ratio.iloc[-1].max() < 1.1


def test_an_overdifferenced_series_undoes_an_extreme_surprise():
    rates = np.random.default_rng(0).normal(size=(301, 30))
    rates[-1] = 25
    path = auto(np.diff(rates, axis=0), outliers="robust").forecast(6).cumsum(axis=0) + rates[-1]
    assert np.abs(path).mean() < 25 / 5


def test_the_model_names_the_default_method(frame, res):
    model = res.model.clone(frame, forecast_method="auto")
    chosen = model.fit()
    assert_frame_equal(chosen.forecast(2), res.forecast(2, method="auto"))
    assert_frame_equal(chosen.fittedvalues, res.predict(method="auto"))
    assert_frame_equal(chosen.forecast(2, method="var"), res.forecast(2))
    models = {"own": model, "asked": (res.model, {"method": "auto"}), "var": res.model}
    forecasts = backtest(models, 155, refit_every=None, order=2).forecasts
    assert_frame_equal(forecasts["own"], forecasts["asked"])
    assert not forecasts["own"].equals(forecasts["var"])


@pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")
@pytest.mark.parametrize("nobs", [16, 40, 200])
def test_awkward_series_get_finite_forecasts(nobs):
    rng, time = np.random.default_rng(0), np.arange(nobs)
    noise = rng.normal(size=nobs)
    data = np.column_stack(
        [noise, 2 * noise, time, time % 2, time == 9, 0 * time, 1e-90 * noise.cumsum(), 1.1**time]
    )
    gappy = np.where(rng.random(data.shape) < 0.2, np.nan, data)
    for panel in (data, gappy, data[:, :1], gappy[:, 2:3]):
        res = auto(panel, 1, missing="em")
        assert np.isfinite(res.get_forecast(30).conf_int()).all()
        assert np.isfinite(res.filled_se).all()


def test_it_uses_both_factors_and_own_lags():
    rng = np.random.default_rng(0)
    own = lfilter([1], [1, 0.6], rng.normal(size=(600, 30)), axis=0)
    model = GTFactorModel(0.7 * simulate_panel(600, 30, k_factors=2).common + own, k_factors=2)
    bt = backtest({"auto": (model, {"method": "auto"}), "var": model}, 400, refit_every=None)
    scores = bt.relative_msfe.loc[1]
    assert scores["auto"] < 0.9 * min(scores["var"], scores["ar"])


def test_long_horizons_settle_at_the_mean_and_variance(frame, res):
    prediction = res.get_forecast(2000, method="auto")
    assert_allclose((prediction.predicted_mean.iloc[-1] - frame.mean()) / frame.std(), 0, atol=0.2)
    assert_allclose(prediction.se_mean.iloc[-1], frame.std(), rtol=0.25)
    tuning = prediction.tuning
    assert_allclose(tuning["weight"].sum(), 1)
    released = ["indexes", "count", "lags", "index_penalty", "own_penalty", "score", "weight"]
    assert list(tuning)[:7] == released
    assert tuning.iloc[-1][["indexes", "score"]].tolist() == ["mean", 1.0]


def test_it_follows_order_units_and_constants(frame, res):
    other = GTFactorModel(-1e4 * frame.iloc[:, ::-1] + 7, k_factors=2, k_spikes=1).fit()
    got = (other.forecast(3, method="auto") - 7) / -1e4
    assert_allclose(got[frame.columns], res.forecast(3, method="auto"), rtol=1e-7)


def test_tuning_is_kept_by_apply(frame, res):
    tuning = res.get_forecast(method="auto").tuning
    assert (
        res.apply(frame[::-1].set_axis(frame.index))
        .get_forecast(method="auto")
        .tuning.equals(tuning)
    )


def test_short_samples_are_refused(frame):
    with pytest.raises(ValueError, match="at least 16 dates"):
        GTFactorModel(frame[:12], k_factors=1).fit().forecast(method="auto")


@pytest.mark.filterwarnings("ignore::gtfactor.NotWhiteWarning")
@pytest.mark.filterwarnings("ignore::gtfactor.WhiteFactorWarning")
def test_it_beats_ar1_on_the_papers_panel(real):
    bt = backtest(
        {"auto": GTFactorModel(real.stock_watson())}, 183, refit_every=None, method="auto"
    )
    assert_allclose(bt.relative_msfe.loc[1, "ar"], 0.875, atol=5e-4)
    assert bt.relative_msfe.loc[1, "auto"] <= 0.82


@pytest.mark.filterwarnings("ignore::gtfactor.OutlierWarning")
def test_earlier_samples_leave_no_trace(frame):
    frame.iloc[[130, 150], 2] = np.nan
    fresh, used = (auto(frame[:120], 2, missing="em") for _ in range(2))
    for data in (frame[:140], 2 * frame[:145], frame[:151]):
        used.apply(data).forecast()
    ours, theirs = (res.apply(frame).get_forecast(2).conf_int() for res in (used, fresh))
    assert_frame_equal(ours, theirs, check_exact=True)


def test_data_in_absurd_units_is_refused(frame, res):
    with pytest.raises(ValueError, match="Check its units"):
        res.apply(1e40 * frame).forecast(method="auto")


def test_a_huge_singular_gram_matrix_is_still_solved():
    solved, log_determinant = _ridge(np.full((1, 3, 3), 1e40), np.full((1, 1, 3), 1e40))
    assert_allclose(solved.sum(), 1.0)
    assert np.isfinite(log_determinant).all()
