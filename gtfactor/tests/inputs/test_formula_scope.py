"""Formulas that use the caller's arrays, functions and conventions."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gtfactor import GTFactorModel, backtest, load, simulate_panel

from_formula = GTFactorModel.from_formula
DATES = pd.date_range("2000-01-01", periods=60, freq="MS")
DATA = pd.DataFrame(simulate_panel(60, 3, k_factors=1, rng=0).endog + 2, DATES, list("abc"))
DATA = DATA.assign(x=np.random.default_rng(0).uniform(1, 2, 60))


@pytest.mark.parametrize(
    "term",
    [
        *("array", "np.log(listed)", "series", "by_date", "by_period", "center(array):x"),
        *("data.x", "data['x']", "matrix", "matrix[:, 1]", "table", "held['z']", "made()"),
        *("C(data.index.quarter)", "data.x.rank()", "month(data.index)", "np.arange(len(data))"),
    ],
)
@given(seed=st.integers(0, 2), start=st.sampled_from([0, 7]))
def test_outside_values_follow_their_rows(term, seed, start):
    data = DATA.sample(frac=1, random_state=seed)
    array, matrix = data["x"].to_numpy() ** 2, data[["x"]].to_numpy() ** [1, 3]
    series = by_date = by_period = pd.Series(array, data.index)
    listed, held, table = list(array), {"z": array}, pd.DataFrame(matrix, data.index, ["u", "v"])
    made, month = (lambda: array), (lambda index: index.month.to_numpy())
    expected = smf.ols(f"b ~ {term}", data).fit()
    design = expected.model.data.orig_exog.sort_index()[start:]
    by_date, by_period = series.sort_index(), series.to_period("M")[::-1]
    model = from_formula(f"a + b + c ~ {term}", data, subset=data.index >= DATES[start])
    assert model.exog_names == list(design.columns[1:])
    if not (start and "center" in term):
        assert_allclose(model.exog, design.iloc[:, 1:])
    del listed, held, table, made, month, by_date, by_period


def test_an_outside_array_acts_as_a_column_everywhere(tmp_path):
    data = DATA[::-1].copy()
    data.iloc[-2:, 0] = np.nan
    z, others = data["x"].to_numpy().copy(), data.drop(columns="x")
    options = {"k_factors": 1, "missing": "drop"}
    outside = from_formula("~ center(np.log(z))", others, **options)
    inside = from_formula("~ center(np.log(x))", data, **options)
    z[:] = 1
    errors = backtest({"outside": outside, "inside": inside}, 50, window=40).errors
    assert_allclose(errors["outside"], errors["inside"])
    assert_allclose(outside.clone(others[10:]).exog, inside.clone(data[10:]).exog)
    res, expected = outside.fit(), inside.fit()
    assert_allclose(res.apply(others[10:]).factors, expected.apply(data[10:]).factors)
    res.save(tmp_path / "fit.gtf")
    new = DATA[:2].set_axis(DATES.shift(2)[-2:])
    for copy in (res, pickle.loads(pickle.dumps(res)), load(tmp_path / "fit.gtf")):
        assert_allclose(
            copy.append(new.rename(columns={"x": "z"}), refit=True).forecast(exog={"z": 1.5}),
            expected.append(new, refit=True).forecast(exog={"x": 1.5}),
        )
        with pytest.raises(ValueError, match="needs 'z'"):
            copy.append(new)
    design = pd.DataFrame({"center(np.log(z))": [0.1, 0.2]})
    assert res.append(new, exog=design).nobs == 60
    with pytest.raises(ValueError, match="'z' is not known"):
        res.append(new, refit=True, exog=design)


def test_an_attribute_is_saved_as_a_variable(tmp_path):
    data = DATA[::-1]
    res = from_formula("a + b ~ C(data.index.quarter)", data, k_factors=1).fit()
    res.save(tmp_path / "fit.gtf")
    future = {"data.index.quarter": [1, 2]}
    assert load(tmp_path / "fit.gtf").forecast(2, exog=future).equals(res.forecast(2, exog=future))


def test_outside_values_on_the_left_or_for_the_subset_alone():
    data = DATA[::-1]
    y, z = data["c"].to_numpy(), data["x"].to_numpy()[:40]
    model = from_formula("y + I(2 * y) ~ z", data, subset=data.index[:40])
    assert_allclose(model.endog, np.outer(y[:40], [1, 2])[::-1])
    assert_allclose(model.exog[:, 0], z[::-1])


def test_undated_rows_are_matched_by_label_and_not_taken_for_the_future():
    data = DATA.reset_index(drop=True)
    z = data["x"][::-1]
    res = from_formula("a + b ~ z", data, k_factors=1).fit()
    assert_allclose(res.model.clone(data).exog[:, 0], z.sort_index())
    for call in (lambda: res.forecast(60, exog=data), lambda: res.model.clone(data[5:])):
        with pytest.raises(ValueError, match="needs 'z'"):
            call()


def test_what_cannot_follow_the_rows_is_refused():
    data = DATA[::-1]
    short, late = np.ones(59), data["x"].shift(1, freq="MS")

    def weighted(values):
        return values * data["x"].to_numpy()

    for term, message in [
        ("weighted(x)", "cannot be sorted with them"),
        ("short", "rows mismatch"),
        ("late", "'late' does not fit the data.*no row for '2000-01-01'"),
        ("(c ~ x)", "only one '~'"),
    ]:
        with pytest.raises(ValueError, match=message):
            from_formula(f"a + b ~ {term}", data)
    del short, late


def test_settings_and_removed_terms_are_not_regressors():
    data = DATA.assign(season=np.resize(list("uvw"), 60))[::-1]
    order, power = list("wvu"), 2
    model = from_formula("~ C(season, levels=order) + I(x ** power) - c", data)
    assert_allclose(model.exog[:3], np.c_[[0, 1, 0], [1, 0, 0], DATA["x"][:3] ** power])
    assert model.exog_names[0].endswith(f"[T.{order[1]}]")
    assert model.endog_names == ["a", "b"]


def test_the_callers_names_win_over_patsys(tmp_path):
    def scale(values):
        return values / 100

    res = from_formula("scale(a) + b ~ scale(x)", DATA, k_factors=1).fit()
    assert_allclose(res.model.exog, smf.ols("b ~ scale(x)", DATA).exog[:, 1:])
    assert_allclose(res.model.endog[:, 0], DATA["a"] / 100)
    res.save(tmp_path / "fit.gtf")
    loaded = load(tmp_path / "fit.gtf")
    with pytest.raises(ValueError, match="'scale' was an object of yours"):
        loaded.forecast(exog={"x": 1.5})
    assert loaded.forecast(exog={"scale(x)": 0.015}).equals(res.forecast(exog={"x": 1.5}))


def test_numbers_and_columns_do_not_hide_functions():
    C = 3  # noqa: F841
    model = from_formula("I + I(a + b) ~ C(x > 1.5)", DATA.assign(I=DATA["c"]))
    assert_allclose(model.endog, np.c_[DATA["c"], DATA["a"] + DATA["b"]])
    assert_allclose(model.exog[:, 0], DATA["x"] > 1.5)


@pytest.mark.parametrize("right", ["0 + x", "x - 1", "x + 0", "-1 + x + I(x**2)", "0 + x + 1", "x"])
def test_the_intercept_is_as_in_statsmodels(right):
    model = from_formula(f"a + b + c ~ {right}", DATA, k_factors=1)
    expected = smf.ols(f"b ~ {right}", DATA).fit().params
    for each in (model, model.clone(DATA), model.clone(DATA, demean=False)):
        res = each.fit()
        slopes = res.exog_params["b"].drop("Intercept", errors="ignore")
        assert_allclose(slopes, expected.drop("Intercept", errors="ignore"))
        intercept = res.mean["b"] + res.exog_params["b"].get("Intercept", 0)
        assert_allclose(intercept, expected.get("Intercept", 0))


def test_demeaning_contradicts_a_formula_without_intercept():
    with pytest.raises(ValueError, match="has no intercept, but demean=True"):
        from_formula("a + b ~ 0 + x", DATA, demean=True)
    with pytest.raises(ValueError, match="has no intercept, but demean=True"):
        from_formula("a + b ~ 0 + x", DATA).clone(DATA, demean=True)
