import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gtfactor import GTFactorModel, MissingDataError, simulate_panel


@pytest.fixture
def data(frame):
    return frame.assign(x=np.random.default_rng(0).uniform(1, 2, 160), month=frame.index.month)


def halve(values):
    return values / 2


def test_formula_equals_the_design_built_by_hand(data):
    past, future = data[:150], data[150:153]
    res = GTFactorModel.from_formula("a + b + c ~ np.log(x) + C(month)", past, k_factors=1).fit()
    design = pd.get_dummies(data["month"], drop_first=True).assign(x=np.log(data["x"]))
    plain = GTFactorModel(past[["a", "b", "c"]], design, k_factors=1).fit()
    assert_allclose(res.forecast(3, exog=future), plain.forecast(3, exog=design))
    assert_allclose(
        res.append(future).forecast(exog=data),
        plain.append(future, exog=design).forecast(exog=design),
    )
    assert_allclose(res.apply(data, refit=True).common, res.model.clone(data).fit().common)


def test_an_empty_left_side_takes_all_other_numeric_columns(data):
    model = GTFactorModel.from_formula("~ x + C(month)", data.assign(note="text").reset_index())
    assert model.endog_names == list("abcdefghijkl")
    assert model.fit().forecast(exog={"x": 1.5, "month": 5}).index[0] == pd.Timestamp("2013-05-01")


def test_any_width_and_awkward_names():
    wide = (
        pd.DataFrame(simulate_panel(60, 2000).endog)
        .add_prefix("s")
        .rename(columns={"s1": "S&P + 500"})
    )
    left = " + ".join(f'Q("{name}")' for name in wide.columns[1:])
    for formula in (f"{left} ~ s0", "~ s0"):
        assert GTFactorModel.from_formula(formula, wide).endog_names == list(wide.columns[1:])


def test_the_callers_functions_survive_pickling(data):
    res = GTFactorModel.from_formula("halve(a) + b ~ halve(np.sqrt(x))", data, k_factors=1).fit()
    assert_allclose(res.filled["halve(a)"], data["a"] / 2)
    future = {"x": [1.2, 1.3]}
    assert res.forecast(2, exog=future).equals(
        pickle.loads(pickle.dumps(res)).forecast(2, exog=future)
    )


def test_gaps_follow_the_missing_option(data):
    data.iloc[0, data.columns.get_loc("x")] = np.nan
    with pytest.raises(MissingDataError, match="exog has missing values in 'x'"):
        GTFactorModel.from_formula("a + b ~ x", data)
    assert (
        GTFactorModel.from_formula("a + b ~ x", data.convert_dtypes(), missing="drop").nobs == 159
    )
    options = {"subset": data.index[10:], "drop_cols": ["month"]}
    assert GTFactorModel.from_formula("~ 1", data, **options).endog.shape == (150, 13)


@pytest.mark.parametrize(
    ("formula", "error", "message"),
    [
        ("a + b", ValueError, "one '~'"),
        ("a + bb ~ x", ValueError, "'bb', which is not a column"),
        ("a + b ~ z", ValueError, "cannot be evaluated"),
        ("center(a) + b ~ x", ValueError, "whole sample"),
        (5, TypeError, "must be text"),
    ],
)
def test_bad_formulas(data, formula, error, message):
    with pytest.raises(error, match=message):
        GTFactorModel.from_formula(formula, data)


def test_future_regressors_are_asked_for(data):
    res = GTFactorModel.from_formula("a + b ~ x + C(month)", data, k_factors=1).fit()
    for exog, message in [
        (None, "'x', 'month' for the 2 steps from 2013-05-01 to 2013-06-01"),
        ({"x": [1, 2]}, "needs 'month'"),
        ({"x": [1, 2], "month": [5, 13]}, "cannot be evaluated"),
        ({"x": [1, np.nan], "month": [5, 6]}, "missing values"),
        ({"x": [1], "month": [5]}, "has 1 rows, but 2"),
        (data, "no row for '2013-05-01'"),
    ]:
        with pytest.raises(ValueError, match=message):
            res.forecast(2, exog=exog)
    with pytest.raises(TypeError, match="must be a DataFrame"):
        res.apply(np.ones((5, 2)))


def test_plain_regressors_are_matched_by_name_and_date(frame, data):
    exog = data[["x", "month"]]
    res = GTFactorModel(frame[:150][::-1], exog, k_factors=1).fit()
    expected = res.forecast(2, exog=exog.to_numpy()[150:152])
    assert res.forecast(2, exog=exog.iloc[::-1, ::-1]).equals(expected)
    assert_allclose(res.forecast(exog=exog.iloc[150]), expected[:1])
    for call, message in [
        (lambda: res.forecast(2, exog=exog[["x"]]), "lacks 'month'"),
        (lambda: res.forecast(2, exog=[1, 2]), "1 columns, but the model has 2"),
        (lambda: res.apply(frame), "Pass exog"),
        (lambda: GTFactorModel(frame, exog[[]]), "no columns"),
        (lambda: GTFactorModel(frame, exog * np.inf), "infinite values"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_a_full_set_of_dummies_without_an_intercept_is_not_collinear(frame):
    data = frame.assign(half=np.resize(["u", "v"], len(frame)))
    res = GTFactorModel.from_formula("a + b + c ~ 0 + C(half)", data, k_factors=1).fit()
    np.testing.assert_allclose(res.exog_params["a"], data.groupby("half")["a"].mean())
