"""Wild values in new data, and new data of another frequency."""

import numpy as np
import pandas as pd
import pytest

from gtfactor import GTFactorModel, WildValueWarning, datasets

MONTHS = pd.date_range("2000-01", periods=120, freq="MS")


def walks(index=MONTHS, width=10):
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(len(index), 1)) + rng.normal(size=(len(index), width))
    return pd.DataFrame(100 * np.exp(0.01 * shocks.cumsum(axis=0)), index).add_prefix("s")


def fit(levels, transform="logdiff", **options):
    return GTFactorModel.from_levels(levels, transform=transform, k_factors=1, **options).fit()


def spoilt(rows, columns, factor=10.0):
    levels = walks()
    levels.iloc[rows, columns] *= factor
    return levels


@pytest.fixture(scope="module")
def res():
    return fit(walks()[:110])


@pytest.mark.parametrize("factor", [10, 0.1])
@pytest.mark.parametrize(
    "take",
    [
        lambda res, data: res.append(data[110:]),
        lambda res, data: res.append(data[110:], refit=True),
        lambda res, data: res.apply(data),
        lambda res, data: res.track_nowcast({"new": data}, impacted_variable="s0"),
        lambda _, data: fit(data),
    ],
)
def test_a_wild_value_is_named_however_it_comes_in(res, take, factor):
    with pytest.warns(WildValueWarning, match=r"past: s3 is [\d.]+ at 2009-11, after [\d.]+\. "):
        take(res, spoilt(118, 3, factor))


def test_an_array_s_wild_value_is_named_by_position():
    values = spoilt(119, 3).to_numpy()
    with pytest.warns(WildValueWarning, match="column 3 is .* at 119"):
        fit(values[:119], "diff").append(values[119])


def test_a_wild_revision_is_named_once(res):
    with pytest.warns(WildValueWarning, match="s1 is .* at 2004-03"):
        revised = res.apply(spoilt(50, 1)[:111])
    assert revised.apply(1.001 * spoilt(50, 1)).nobs == 120


def test_a_new_base_that_is_spliced_in_is_named_at_the_joint(res):
    with pytest.warns(WildValueWarning, match="s1 is .* at 2004-03"):
        res.apply(spoilt(slice(50, None), 1))


def test_a_wild_value_after_a_gap_is_named_and_a_blank_is_not(res):
    levels = spoilt(119, 2)
    levels.iloc[115:119, 2] = np.nan
    with pytest.warns(WildValueWarning, match="s2 is"):
        res.apply(levels)
    levels.iloc[119, 2] = np.nan
    assert res.apply(levels).nobs == 120


@pytest.mark.parametrize(("columns", "more"), [(slice(4), 1), (slice(None), 7)])
def test_many_series_in_other_units_are_no_event(res, columns, more):
    with pytest.warns(WildValueWarning, match=f"and {more} more"):
        res.apply(spoilt(119, columns, 1000))


def test_a_fall_that_many_series_share_is_an_event(res):
    with pytest.warns(WildValueWarning):
        res.apply(spoilt(119, 0, 0.6))
    event = spoilt(119, slice(4), 0.6)
    assert res.apply(event).nobs == 120
    event.iloc[119, 7] *= 100
    with pytest.warns(WildValueWarning, match=r"past: s7 is [^;]*$"):
        res.apply(event)


def test_a_series_that_seldom_moves_may_move():
    levels = walks().assign(rate=np.repeat([1.0, 1.25, 1.0, 2.0], [50, 30, 39, 1]))
    assert fit(levels[:119], "diff").append(levels[119:]).nobs == 120


def test_a_wild_quarter_is_named():
    months, gdp = datasets.simulate_mixed_frequency(rng=0)
    res = fit(months["2010":"2019-07"], "auto", endog_quarterly=gdp["2010":"2019Q1"])
    with pytest.warns(WildValueWarning, match="gdp is .* at 2019Q2"):
        res.append(months["2019-08":"2019-08"], endog_quarterly=10 * gdp["2019Q2":"2019Q2"])


@pytest.mark.parametrize("rows", [3, 40])
@pytest.mark.parametrize(
    ("index", "step"),
    [
        (pd.date_range("2000", periods=40, freq="QS"), "1 quarter"),
        (pd.period_range("1970", periods=40, freq="Y"), "1 year"),
        (pd.Index(range(1970, 2010)), "1 year"),
        (pd.date_range("2000", periods=40, freq="2W"), "2 weeks"),
        (pd.date_range("2000", periods=40, freq="30min"), "30 minutes"),
    ],
)
def test_apply_refuses_another_frequency(res, index, step, rows):
    with pytest.raises(ValueError, match=f"1 month apart, .* {step} apart.*refit=True"):
        res.apply(walks(index)[:rows])


def test_apply_takes_the_same_frequency_in_another_form_or_a_refit(res):
    assert res.apply(walks().to_period()).nobs == 120
    assert res.apply(walks().resample("QS").mean(), refit=True).nobs == 40
    days = walks(pd.bdate_range("2024-01-01", periods=120))
    assert fit(days).apply(days[3:6]).nobs == 3


@pytest.mark.parametrize("missing", [[], ["s0"], ["s0", "s1"]])
def test_a_wild_total_leaves_its_parts_alone(missing):
    levels = walks().assign(total=lambda frame: frame["s0"] + frame["s1"])
    res = fit(levels[:110])
    levels.loc[MONTHS[-1], missing] = np.nan
    sound = res.apply(levels).forecast(3)
    assert np.allclose(sound["total"], sound["s0"] + sound["s1"])
    levels.loc[MONTHS[-1], "total"] *= 10
    with pytest.warns(WildValueWarning, match="total"):
        found = res.apply(levels).forecast(3)
    assert np.allclose(found[["s0", "s1"]], sound[["s0", "s1"]], rtol=0.02)
