"""Quarterly series that the months, or other quarterly series, add up to."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import gtfactor
from gtfactor import GTFactorModel
from gtfactor.datasets import simulate_mixed_frequency
from gtfactor.forecasting.aggregates import find_aggregate
from gtfactor.storage.bridge_codec import decode_bridges, encode_bridges
from gtfactor.storage.section import Section

MONTHS, GDP = simulate_mixed_frequency(60, 6, rng=0)
BY_QUARTER = MONTHS.groupby(MONTHS.index.asfreq("Q"))
AGGREGATES = pd.DataFrame(
    {
        "mean": BY_QUARTER["m1"].mean(),
        "sum": BY_QUARTER["m2"].sum(),
        "scaled": 132.9 * BY_QUARTER["m3"].mean(),
        "last": BY_QUARTER["m4"].last(),
    }
)
OTHER = 50 * np.exp(0.02 * np.random.default_rng(0).normal(size=len(GDP)).cumsum())
PARTS = pd.DataFrame({"gdp": GDP, "other": OTHER, "mean": AGGREGATES["mean"]})
ACCOUNTS = PARTS.assign(total=PARTS.sum(axis=1))


def fit(quarterly, months=MONTHS[:"2019-07"], **options):
    options = {"transform": 5, "k_factors": 2, **options}
    return GTFactorModel.from_levels(months, endog_quarterly=quarterly[:"2019Q1"], **options).fit()


def miss(figures):
    return figures["total"] - figures["gdp"] - figures["other"] - figures["mean"]


@pytest.fixture(scope="module")
def aggregated():
    return fit(AGGREGATES)


@pytest.fixture(scope="module")
def accounts():
    return fit(ACCOUNTS)


@pytest.mark.parametrize("code", [3, 6, 7])
def test_a_bridge_reads_inflation_and_not_its_change(code):
    rng = np.random.default_rng(0)
    inflation = 0.003 + 0.0004 * rng.normal(size=(len(MONTHS), 2)).cumsum(axis=0)
    inflation += 0.002 * rng.normal(size=inflation.shape)
    rise = pd.DataFrame(inflation.cumsum(axis=0), MONTHS.index, ["p1", "p2"])
    prices = 100 * (1 + rise if code == 3 else np.exp(rise))
    index = prices.mean(axis=1) if code == 3 else np.sqrt(prices.prod(axis=1))
    index = index.groupby(MONTHS.index.asfreq("Q")).mean().rename("index")
    months = MONTHS.join(prices)
    codes = {**dict.fromkeys(MONTHS, 5), "p1": code, "p2": code, "index": min(code, 6)}
    res = fit(index[:"2016Q4"], months[:"2016"], transform=codes)
    growth, errors = 100 * index.pct_change(), []
    for quarter in index.index[-12:]:
        now = res.apply(months[: str(quarter)], endog_quarterly=index[: quarter - 1])
        errors.append(now.nowcast(1, units="growth").iloc[0, 0] - growth[quarter])
    assert np.sqrt(np.mean(np.square(errors))) < 0.2 * growth.diff().std()

    # Ahead of the data, the index has the forecast and the error of its months.
    found = res.get_forecast(6, targets="index").summary_frame().iloc[-1]
    paths = res.simulate(6, repetitions=2000, targets=["p1", "p2"], rng=0)
    draws = ((paths["p1"] + paths["p2"]) / 2 if code == 3 else np.sqrt(paths["p1"] * paths["p2"]))[
        3:
    ]
    assert abs(found["mean"] - draws.mean().mean()) < 0.3 * found["mean_se"]
    assert_allclose(found["mean_se"], draws.mean().std(), rtol=0.2)


def test_an_aggregate_of_published_months_is_certain(aggregated):
    found = aggregated.get_nowcast("2019Q2")
    assert_allclose(found.predicted_mean, AGGREGATES["2019Q2":"2019Q2"], rtol=1e-12)
    assert not found.se_mean.to_numpy().any()
    with pytest.raises(ValueError, match=r"contradict.*mean at 2019Q2"):
        aggregated.nowcast(given={"mean": [1.01 * AGGREGATES["mean"]["2019Q2"]]})


def test_an_aggregate_is_its_months_in_bands_paths_and_scenarios(aggregated):
    ask = {"targets": ["mean", "m1"]}
    found = aggregated.get_forecast(8, **ask)
    for figures in (
        found.predicted_mean,
        found.se_mean,
        aggregated.simulate(8, repetitions=5, **ask),
    ):
        assert_allclose(figures["mean"][-3:], figures["m1"][-3:], rtol=1e-7)
    level = 1.01 * found.predicted_mean["mean"]["2019Q4"]
    months = aggregated.forecast(5, targets="m1", given={"mean": {"2019Q4": level}})
    assert_allclose(months[-3:].mean(), level)


def test_an_aggregate_follows_a_collapse_of_its_own_months(aggregated):
    months = MONTHS[:"2019-06"].copy()
    months.loc["2019-05":, "m1"] *= 0.7
    with pytest.warns(gtfactor.WildValueWarning):
        found = aggregated.apply(months).nowcast(targets="mean")
    assert_allclose(found, months["m1"][-3:].mean())


def test_a_rounded_aggregate_is_uncertain_by_its_rounding():
    found = fit(AGGREGATES["mean"].round(1)).get_nowcast(1).summary_frame().iloc[0]
    assert abs(found["mean"] - AGGREGATES["mean"]["2019Q2"]) < 0.06
    assert_allclose(found["mean_se"], 0.1 * np.sqrt(2 / 12), rtol=0.35)


def test_a_shared_collapse_makes_no_aggregate():
    level = 100 + np.random.default_rng(0).normal(size=(180, 1)).cumsum(axis=0) / 10
    level[168:171] -= 15
    own = level[2::3, 0] + np.random.default_rng(1).normal(size=60) / 5
    ends = np.arange(2, 180, 3)
    assert find_aggregate(level[2::3, 0], level, ends, np.inf) == (0, 1)
    assert find_aggregate(own, level, ends, np.inf) is None


def test_a_series_that_seldom_moves_can_be_an_aggregate_but_not_one_that_never_does():
    steps, ends = np.repeat([1.1, 2.3, 1.7], 40)[:, None], np.arange(2, 120, 3)
    assert find_aggregate(steps.reshape(-1, 3).mean(axis=1), steps, ends, np.inf) == (0, 3)
    assert find_aggregate(np.ones(40), np.ones((120, 1)), ends, np.inf) is None


def test_an_aggregate_bears_gaps_on_either_side(aggregated):
    months, quarters = MONTHS[:"2019-06"].copy(), AGGREGATES[:"2019Q1"].copy()
    months.loc["2019-02", "m1"] = quarters.loc["2018Q2", "mean"] = np.nan
    res = aggregated.apply(months, endog_quarterly=quarters)
    found = res.get_nowcast(targets="mean", units="yoy")
    assert_allclose(found.predicted_mean, 100 * AGGREGATES["mean"].pct_change(4)["2019Q2"])
    assert_allclose(found.se_mean, 0, atol=1e-9)


def test_a_quarter_that_is_out_before_its_months_carries_the_level(aggregated):
    months = MONTHS[:"2019-04"].copy()
    months.loc["2019-02":, "m1"] = np.nan
    quarters = AGGREGATES[:"2019Q1"].copy()
    before = aggregated.apply(months, endog_quarterly=quarters).nowcast(targets="mean")
    quarters.loc["2019Q1", "mean"] += 1
    after = aggregated.apply(months, endog_quarterly=quarters).nowcast(targets="mean")
    assert_allclose(after - before, 1)


def test_an_aggregate_takes_a_new_base_and_is_let_go_when_it_parts(aggregated):
    quarters = AGGREGATES[:"2019Q1"].copy()
    quarters["scaled"] *= 1.2
    quarters.loc["2018Q1":, "mean"] *= 1.01 ** np.arange(1, 6)
    res = aggregated.apply(MONTHS[:"2019-06"], endog_quarterly=quarters)
    assert_allclose(res.nowcast(targets="scaled"), 1.2 * AGGREGATES["scaled"]["2019Q2"])
    assert list(res.get_nowcast().se_mean.iloc[0] > 0) == [True, False, False, False]


def test_an_aggregate_s_news_is_that_of_its_own_months(aggregated):
    old, new = (aggregated.apply(MONTHS[:end]) for end in ("2019-05", "2019-06"))
    weights = new.news(old, impact_date="2019Q2", impacted_variable="sum").details["weight"]
    names = weights.index.get_level_values("updated variable")
    assert_allclose(weights[names != "m2"], 0, atol=1e-6)
    assert_allclose(weights[names == "m2"], 1, rtol=0.02)


def test_nowcasts_paths_and_scenarios_obey_a_quarterly_identity(accounts):
    listed = accounts.identities
    assert list(listed) == [*ACCOUNTS, "constant"]
    assert_allclose(listed / listed["total"].item(), [[-1, -1, -1, 1, 0]], atol=1e-9)
    free = accounts.nowcast(4)
    assert_allclose(miss(free), 0, atol=1e-8)
    assert_allclose(free["mean"].iloc[0], AGGREGATES["mean"]["2019Q2"])
    assert_allclose(accounts.nowcast(4, targets="total"), free["total"])
    for given in (None, {"total": {"2019Q4": 1.01 * free["total"]["2019Q4"]}}):
        ask = {"targets": list(ACCOUNTS), "given": given}
        found, paths = (
            accounts.get_forecast(8, **ask),
            accounts.simulate(8, repetitions=3000, **ask),
        )
        assert_allclose(miss(found.predicted_mean), 0, atol=1e-8)
        assert_allclose(miss(paths), 0, atol=1e-8)
        sizes = paths.T.groupby(level=0).std().T[list(ACCOUNTS)]
        assert_allclose(sizes, found.se_mean, rtol=0.07, atol=1e-6)


def test_a_scenario_that_breaks_a_quarterly_identity_is_a_contradiction(accounts):
    given = {name: {"2019Q4": level} for name, level in accounts.nowcast(3).iloc[-1].items()}
    accounts.nowcast(3, given=given)
    given["total"]["2019Q4"] += 0.1
    with pytest.raises(ValueError, match=r"contradict.*total at 2019Q4"):
        accounts.nowcast(3, given=given)


@pytest.mark.parametrize("late", [["other"], ["gdp", "other"], ["total", "gdp"]])
def test_published_members_of_an_identity_stay_as_they_are(accounts, late):
    quarters = ACCOUNTS[:"2019Q2"].copy()
    quarters.loc["2019Q2", late] = np.nan
    found = accounts.apply(MONTHS[:"2019-07"], endog_quarterly=quarters).get_nowcast()
    assert_allclose(miss(found.predicted_mean), 0, atol=1e-8)
    assert_allclose(found.predicted_mean.iloc[0].drop(late), quarters.iloc[-1].drop(late))
    assert np.sum(found.se_mean.iloc[0] > 0) == (0 if len(late) == 1 else 2)


def test_a_quarterly_identity_is_found_despite_a_late_start_and_can_be_broken_or_off(accounts):
    late = ACCOUNTS.assign(total=ACCOUNTS["total"]["2011":])
    assert_allclose(miss(fit(late).nowcast()), 0, atol=1e-8)
    assert miss(fit(ACCOUNTS, identities=False).nowcast()).abs().max() > 1e-3
    quarters = ACCOUNTS[:"2019Q1"].copy()
    quarters.loc["2019Q1", "total"] += 5
    broken = accounts.apply(MONTHS[:"2019-07"], endog_quarterly=quarters)
    assert broken.identities.empty and miss(broken.nowcast()).min() > 3


def test_aggregates_and_identities_are_saved(accounts, tmp_path):
    accounts.save(tmp_path / "fit.gtf")
    found = gtfactor.load(tmp_path / "fit.gtf").get_nowcast(3).conf_int()
    assert_frame_equal(found, accounts.get_nowcast(3).conf_int())


@pytest.mark.parametrize("damage", [{"source": 6}, {"span": 2}])
def test_a_damaged_aggregate_is_refused(accounts, damage):
    content = encode_bridges(accounts._applied.trained.bridges)
    content["aggregates"]["2"].update(damage)
    with pytest.raises(ValueError, match=f"aggregates.2.{next(iter(damage))}"):
        decode_bridges(Section(content), 6, 4)


def test_bridges_saved_without_ties_have_none(accounts):
    content = encode_bridges(accounts._applied.trained.bridges)
    for name in ("at_most_once", "aggregates", "identities"):
        del content[name]
    found = decode_bridges(Section(content), 6, 4)
    assert not (found.at_most_once or found.aggregates or len(found.identities))


def test_the_others_give_way_to_a_bound_on_a_part(accounts):
    ask, cap = {"targets": list(ACCOUNTS)}, accounts.nowcast(6, targets="other").mean()
    res = fit(ACCOUNTS, bounds={"other": (None, cap)})
    figures, shadow = res.nowcast(6, **ask), accounts.nowcast(6, **ask)
    assert_allclose(figures["other"], shadow["other"].clip(upper=cap))
    assert_allclose(miss(figures), 0, atol=1e-8)
    paths = res.simulate(15, repetitions=3000, rng=0, **ask)
    assert paths["other"].max(axis=None) == cap
    assert_allclose(miss(paths), 0, atol=1e-8)
    errors = res.get_forecast(15, **ask).se_mean
    for name in ("other", "total"):
        assert_allclose(errors[name], paths[name].std(axis=1), rtol=0.06)


@pytest.mark.parametrize("name", ["total", "other"])
def test_a_member_of_an_identity_gets_to_its_long_run(accounts, name):
    ask = {"targets": list(ACCOUNTS), "long_run": {name: 4.0}}
    figures = accounts.nowcast(90, **ask)
    assert_allclose(100 * figures[name].pct_change(4)[-20:], 4, atol=0.05)
    assert_allclose(miss(figures), 0, atol=1e-8)


def test_a_total_and_all_its_parts_have_one_long_run_growth(accounts):
    goals = dict.fromkeys(ACCOUNTS, 3.0)
    figures = accounts.nowcast(90, long_run=goals)
    assert_allclose(100 * figures.pct_change(4).iloc[-1], 3, atol=0.1)
    with pytest.raises(ValueError, match="contradict"):
        accounts.nowcast(2, long_run={**goals, "total": 1.0})


def test_a_wild_total_does_not_move_its_missing_part(accounts):
    quarters = ACCOUNTS[:"2019Q2"].copy()
    quarters.loc["2019Q2", ["other", "total"]] *= [np.nan, 10]
    with pytest.warns(gtfactor.WildValueWarning, match="total"):
        res = accounts.apply(MONTHS[:"2019-07"], endog_quarterly=quarters)
    assert_allclose(res.nowcast(targets="other").iloc[0], ACCOUNTS["other"]["2019Q2"], rtol=0.1)


def test_given_quarters_may_not_force_a_part_beyond_its_bound(accounts):
    given = accounts.nowcast().drop(columns="other").iloc[:1]
    res = fit(ACCOUNTS, bounds={"other": (None, accounts.nowcast(targets="other").iloc[0] - 0.5)})
    with pytest.raises(ValueError, match="put 'other' beyond its bounds"):
        res.nowcast(given=given)


def test_an_aggregate_that_shares_its_months_bound_is_cut_once():
    # Without logs the bands need no linearising, and so should match the paths.
    bounds = dict.fromkeys(["m1", "mean"], (MONTHS["m1"]["2019-07"], None))
    res = fit(AGGREGATES, bounds=bounds, transform=2)
    paths = res.simulate(11, targets="mean", repetitions=8000, rng=0)[1:]
    view = res.get_forecast(11, targets="mean")
    assert_allclose(view.se_mean[1:], paths.std(axis=1), rtol=0.04)
    # Many paths lie right on the bound, and a drawn band's end is good to .03 standard errors.
    upper, slack = view.conf_int(0.8)["upper"][1:], 0.03 * view.se_mean[1:]
    assert paths.lt(upper - slack, axis=0).mean(axis=1).max() < 0.63
    assert paths.le(upper + slack, axis=0).mean(axis=1).min() > 0.57
