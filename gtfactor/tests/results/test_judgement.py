"""Soft values, ranges and contributions."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

from gtfactor import GTFactorModel, ScenarioWarning, datasets

TARGETS = ["unemp", "tbilrate"]


@pytest.fixture(scope="module")
def res():
    return GTFactorModel.from_levels(datasets.load_macro(levels=True)).fit()


@pytest.fixture(scope="module")
def mixed():
    months, gdp = datasets.simulate_mixed_frequency(rng=0)
    return GTFactorModel.from_levels(months[:"2019-08"], endog_quarterly=gdp[:"2019Q1"]).fit()


def test_a_soft_value_adds_its_variance_through_the_gain(res):
    def ask(value):
        return res.get_forecast(4, targets=TARGETS, given={"unemp": {"2010Q2": value}})

    soft, hard = ask(stats.norm(10.5, 0.3)), ask(10.5)
    gain = ask(11.5).predicted_mean - hard.predicted_mean
    assert_allclose(soft.predicted_mean, hard.predicted_mean)
    assert_allclose(soft.var_pred_mean, hard.var_pred_mean + 0.09 * gain**2)


def test_the_models_own_marginals_change_nothing(res):
    free = res.get_forecast(4, targets=TARGETS)
    path = list(map(stats.norm, free.predicted_mean["unemp"], free.se_mean["unemp"]))
    soft = res.get_forecast(4, targets=TARGETS, given={"unemp": path})
    assert_allclose(soft.conf_int(), free.conf_int())


@pytest.mark.parametrize("ends", [(10.0, 10.5), (10.5, np.inf), (-np.inf, 9.0)])
def test_one_range_has_the_truncated_normals_moments_and_quantiles(res, ends):
    ask = {"steps": "2010", "targets": "unemp", "average": "Y"}
    mean, std = res.get_forecast(**ask).summary_frame().iloc[-1, :2]
    exact = stats.truncnorm(*(np.array(ends) - mean) / std, mean, std)
    view = res.get_forecast(**ask, given={"unemp": {"2010": pd.Interval(*ends)}})
    found = view.summary_frame().iloc[-1]
    assert_allclose(found[:2], [exact.mean(), exact.std()], rtol=1e-7)
    assert_allclose(found[2:], exact.interval(0.95), atol=0.02)


def test_ranges_agree_with_rejection_sampling(res):
    ask = {"targets": ["cpi", "unemp", "realgdp"], "units": {"cpi": "yoy", "realgdp": "yoy"}}
    free = res.simulate(4, repetitions=12_000, rng=1, **ask)
    kept = (free["unemp"].iloc[1:3] > 9.6).all() & free["cpi"].iloc[3].between(0, 2.5)
    given = {
        "unemp": [None, *[pd.Interval(9.6, np.inf)] * 2],
        "cpi": {"2010Q3": pd.Interval(0, 2.5)},
    }
    ask |= {"given": given, "given_units": {"cpi": "yoy"}}
    view, paths = res.get_forecast(4, **ask), res.simulate(4, repetitions=3000, **ask)
    assert paths["unemp"].iloc[1:3].min().min() >= 9.6 - 1e-8
    assert paths["cpi"].iloc[3].between(0, 2.5).all()
    for name in ask["targets"]:
        truth, own = free[name].loc[:, kept], paths[name]
        for mean, std in (
            (view.predicted_mean[name], view.se_mean[name]),
            (own.mean(axis=1), own.std(axis=1)),
        ):
            assert_allclose((mean - truth.mean(axis=1)) / std, 0, atol=0.1)
            assert_allclose(std, truth.std(axis=1), rtol=0.07)


@pytest.mark.parametrize("units", ["data", "change", "growth", "annualized", "yoy", "model"])
def test_quarterly_figures_are_soft_in_any_units(mixed, units):
    ask = {"targets": "gdp", "units": units}
    mean, std = mixed.get_nowcast("2019Q4", **ask).summary_frame().iloc[-1, :2]
    ask |= {"given_units": units}
    view = mixed.get_nowcast(
        "2019Q4", given={"gdp": {"2019Q4": stats.norm(mean - std, std / 3)}}, **ask
    )
    assert_allclose(view.summary_frame().iloc[-1, :2], [mean - std, std / 3], rtol=1e-3)
    given = {"gdp": {"2019Q4": pd.Interval(mean + std, mean + 2 * std)}}
    scores = (mixed.simulate("2019Q4", repetitions=50, given=given, **ask).iloc[-1] - mean) / std
    assert scores.between(1 - 1e-6, 2 + 1e-6).all() and scores.std() > 0.15


def test_ranges_that_hold_nothing_back_or_everything(res):
    def ask(value):
        return res.get_forecast(3, targets=TARGETS, given={"unemp": [9.5, value]}).conf_int()

    assert_allclose(ask(pd.Interval(-np.inf, np.inf)), ask(np.nan))
    assert_allclose(ask(pd.Interval(0, 100)), ask(np.nan), atol=0.01)
    assert_allclose(ask(pd.Interval(10, 10 + 1e-9)), ask(10), atol=1e-5)
    assert_allclose(ask(pd.Interval(10, 10, closed="both")), ask(10))


def test_a_range_that_is_all_but_impossible_warns(res):
    with pytest.warns(ScenarioWarning, match="unemp at 2009Q4"):
        found = res.forecast(1, targets="unemp", given={"unemp": pd.Interval(30, np.inf)})
    assert 30 < found.iloc[0] < 30.1


@pytest.mark.parametrize(
    ("path", "error", "message"),
    [
        (stats.t(3), TypeError, "other than scipy.stats.norm"),
        (stats.norm, TypeError, "other than scipy.stats.norm"),
        (stats.norm(200, 0), ValueError, "one positive"),
        (stats.norm([200, 201], 1), ValueError, "one finite mean"),
        (pd.Interval(pd.Timestamp(0), pd.Timestamp(1)), TypeError, "must be numbers"),
        (pd.Interval(-2, 0), ValueError, "positive for a series in logs"),
    ],
)
def test_bad_soft_values_are_refused(res, path, error, message):
    with pytest.raises(error, match=message):
        res.forecast(2, given={"cpi": path})


@pytest.mark.parametrize(
    ("quarter", "year"),
    [
        (10.0, pd.Interval(11, 12)),
        (10.0, stats.norm(10, 1)),
        (pd.Interval(9, 10), pd.Interval(11, 12)),
    ],
)
def test_a_year_cannot_contradict_its_quarters(res, quarter, year):
    path = {f"2010Q{k}": quarter for k in range(1, 5)} | {"2010": year}
    with pytest.raises(ValueError, match="contradict"):
        res.forecast(2, given={"unemp": path})


def test_a_given_rate_needs_a_base_on_every_path(res):
    with pytest.raises(ValueError, match="which some paths lack"):
        res.simulate(2, repetitions=50, given={"tbilrate": [None, 10]}, given_units="growth")


def test_a_contribution_is_the_effect_of_one_series_surprises(res):
    free = res.forecast(4)
    given = {"unemp": [10.0, 10.4], "tbilrate": [0.5, 1.0]}
    parts = res.get_forecast(4, targets=["unemp", "realgdp"], given=given).contributions
    for name, other in (list(given), list(given)[::-1]):
        alone = res.forecast(4, given={name: given[name], other: free[other].to_numpy()[:2]}) - free
        assert_allclose(parts["unemp", name], alone["unemp"], atol=1e-8)
        assert_allclose(parts["realgdp", name], alone["realgdp"], rtol=0.02)


def test_contributions_add_up_and_an_idle_range_has_none(res):
    given = {"unemp": {"2010": stats.norm(11, 0.2)}, "tbilrate": pd.Interval(-50, 50), "cpi": [218]}
    ask = {"targets": ["realgdp", "unemp"], "units": {"realgdp": "growth"}, "average": "Y"}
    view = res.get_forecast("2011", start="2008", given=given, **ask)
    difference = view.predicted_mean - view.baseline.predicted_mean
    assert_allclose(view.contributions.T.groupby(level="target").sum().T, difference, atol=1e-12)
    assert_allclose(view.contributions.xs("tbilrate", axis=1, level="given"), 0, atol=1e-6)
    figure = view.plot_contributions("unemp")
    heights = np.reshape([bar.get_height() for bar in figure.axes[0].patches], (3, -1))
    pyplot.close(figure)
    assert_allclose(heights.T, view.contributions["unemp"], atol=1e-12)


def test_only_a_scenario_has_contributions(res):
    assert res.get_forecast().contributions is None
    with pytest.raises(ValueError, match="Only a scenario"):
        res.get_forecast().plot_contributions()
