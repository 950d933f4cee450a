import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import gtfactor
from gtfactor import (
    GTFactorModel,
    LYBFactorModel,
    MissingDataError,
    PCAFactorModel,
    backtest,
    datasets,
    fred_levels,
    read_fred,
)
from gtfactor.linalg.differencing import Differencing
from gtfactor.tests.levels import CODES, by_hand


@given(st.integers(0, 999), st.lists(st.integers(1, 7), min_size=1, max_size=5))
def test_undoing_a_transform_gives_the_levels(seed, codes):
    levels = np.random.default_rng(seed).uniform(1, 3, (9, len(codes)))
    differencing = Differencing(np.array(codes))
    assert_allclose(differencing.undo(differencing.apply(levels)[2:], levels[:2]), levels[2:])


@pytest.mark.parametrize("method", ["var", "di"])
def test_a_transform_is_a_fit_to_the_transformed_data(levels, method):
    res = GTFactorModel(levels, k_factors=2, transform=CODES, forecast_method=method).fit()
    plain = GTFactorModel(by_hand(levels), k_factors=2, forecast_method=method).fit()
    assert_frame_equal(res.factors, plain.factors)
    assert_frame_equal(res.common, plain.common)
    assert_frame_equal(
        res.get_forecast(3, units="model").conf_int(), plain.get_forecast(3).conf_int()
    )
    assert_allclose(res.forecast(3), fred_levels(plain.forecast(3), levels, tcodes=CODES))
    assert_frame_equal(res.predict(units="model"), plain.predict())
    assert_frame_equal(res.filled, levels)
    assert_allclose(res.fittedvalues + res.resid, levels)
    assert_allclose(res.fittedvalues.iloc[100], res.apply(levels[:100]).forecast().iloc[0])
    assert (res.nobs, res.nobs_effective) == (160, 158)
    assert res.transforms.tolist() == [
        "none",
        "diff",
        "diff2",
        "log",
        "logdiff",
        "logdiff2",
        "pctdiff",
    ]


def test_ways_to_ask(levels):
    def names(data, transform):
        return (
            GTFactorModel(data[["b", "e"]], transform=transform, k_factors=1)
            .fit()
            .transforms.tolist()
        )

    assert names(levels, "logdiff") == names(levels, 5) == ["logdiff"] * 2
    assert names(levels, pd.Series({"e": 5.0, "b": 2.0})) == ["diff", "logdiff"]
    levels.attrs = {"tcodes": {"b": 3, "e": 6}, "transformed": False}
    assert names(levels, "auto") == ["diff2", "logdiff2"]
    assert names(levels, {"e": "logdiff"}) == ["diff2", "logdiff"]
    changes = by_hand(levels)
    changes.attrs = {"tcodes": CODES, "transformed": True}
    assert names(changes, "auto") == ["none"] * 2
    with pytest.raises(ValueError, match="needs levels"):
        GTFactorModel(changes, k_factors=1).fit().forecast(units="yoy")
    with pytest.raises(ValueError, match="transformed already"):
        GTFactorModel(levels, transform=CODES, k_factors=1).fit().apply(changes)


@pytest.mark.parametrize("model", [GTFactorModel, LYBFactorModel, PCAFactorModel])
def test_from_levels(model):
    data = datasets.load_macro(levels=True)
    built = model.from_levels(data, k_factors=2)
    options = [built.transform, built.missing, built.outliers, built.forecast_method]
    assert options == ["auto", "em", "robust", "auto"]
    assert GTFactorModel.from_levels(data).k_factors == "pervasive"
    res = built.fit()
    assert_allclose(res.common + res.idiosyncratic, datasets.load_macro(), atol=1e-12)
    assert "FRED codes: diff for tbilrate, unemp; logdiff for 7 series" in res.summary().extra_txt
    data.attrs = {}
    assert "chosen by unit-root tests" in built.clone(data).fit().summary().extra_txt


def test_a_missing_level_respects_both_neighbours(levels):
    gappy = levels.copy()
    gappy.iloc[[0, 1, 70, 71, -3], 1:6] = gappy.iloc[-1, [2, 6]] = np.nan
    res = GTFactorModel(gappy, k_factors=2, transform=CODES, missing="em").fit()
    assert_frame_equal(res.filled.where(gappy.notna()), gappy)
    assert_allclose(
        (res.common + res.idiosyncratic).iloc[:, :6], by_hand(res.filled).iloc[:, :6], atol=1e-9
    )
    scores = ((res.filled - levels) / res.filled_se)[2:].where(gappy.isna()).stack().dropna()
    assert len(scores) == 17
    assert scores.abs().max() < 3.5
    # With the next level known, a level is better known than from its past alone.
    alone = res.apply(gappy[:-2]).filled_se.iloc[-1]
    assert (res.filled_se.iloc[-3] < 0.85 * alone)[["b", "c", "e", "f"]].all()
    with pytest.raises(MissingDataError, match="too few levels to build on: 'c'"):
        res.apply(gappy.assign(c=np.nan)).forecast()


def test_regressors_new_data_and_files(levels, tmp_path):
    x = pd.Series(np.random.default_rng(0).normal(size=160), levels.index, name="x")
    levels.iloc[-1, 1] = np.nan
    options = {"k_factors": 2, "missing": "em", "transform": {**CODES, "e": "auto"}}
    early = GTFactorModel(levels[:150], x[:150], **options).fit()
    plain = GTFactorModel(by_hand(levels)[:148], x[2:150], k_factors=2).fit()
    assert_allclose(early.exog_params["b"], plain.exog_params["b"])
    res = early.append(levels[150:], exog=x[150:])
    res.save(tmp_path / "fit.gtf")
    loaded, future = gtfactor.load(tmp_path / "fit.gtf"), {"exog": [0.5, 1.0], "units": "yoy"}
    for other in (early.apply(levels, exog=x), loaded):
        assert_frame_equal(other.filled, res.filled)
        assert_frame_equal(
            *(r.get_forecast(2, targets=["b", "e"], **future).conf_int() for r in (other, res))
        )
    assert loaded.summary().as_text() == res.summary().as_text()
    assert (
        loaded.model.clone(levels, x)
        .fit()
        .transforms.equals(res.model.clone(levels, x).fit().transforms)
    )


def test_a_formula_takes_a_transform(levels):
    data = levels.assign(x=np.sin(np.arange(160)))
    data.attrs = {"tcodes": CODES, "transformed": False}
    res = GTFactorModel.from_formula("b + e + f ~ x", data, transform="auto", k_factors=1).fit()
    assert res.transforms.tolist() == ["diff", "logdiff", "logdiff2"]


def test_a_backtest_chooses_on_its_training_window(levels):
    data = levels[["a", "b", "e"]]
    changed = data.copy()
    changed.iloc[150:, 0] += 50 * np.arange(10) ** 2
    changed.iloc[155:, 1] *= -1

    def run(data):
        model = GTFactorModel.from_levels(data, k_factors=1)
        return model, backtest({"GT": model}, 148, steps=2, refit_every=None).forecasts

    (model, before), (_, after) = run(data), run(changed.assign(b=data["b"]))
    assert_frame_equal(before.loc[2][:3], after.loc[2][:3], check_exact=True)
    res = model.clone(data[:148]).fit()
    assert_allclose(before["GT"].loc[2].iloc[3], res.apply(data[:151]).forecast(2).iloc[1])
    drift = np.log(data["e"][:148]).diff().mean()
    assert_allclose(before["mean", "e"].loc[2].iloc[3], data["e"].iloc[150] * np.exp(2 * drift))


@pytest.mark.parametrize(
    ("transform", "message"),
    [
        ("logdif", "Did you mean 'logdiff'"),
        (8, "a code from 1 to 7"),
        ({"B": 2}, "names 'B'.*Did you mean 'b'"),
        ("log", "positive values, unlike those of 'a': a is 0 at 2000-03"),
        (7, "other than zero"),
    ],
)
def test_errors(levels, transform, message):
    levels["a"] = np.abs(np.arange(160) - 2.0)
    with pytest.raises(ValueError, match=message):
        GTFactorModel(levels, transform=transform)


def test_too_little_data(levels):
    with pytest.raises(ValueError, match="uses up 2 dates"):
        GTFactorModel(levels[:2], transform=3)


def test_octobers_prices(real):
    data = read_fred(real.data_file("fred_md_2025-12.csv"), transform=False).loc["2000":]
    prices = GTFactorModel.from_levels(data, k_factors=4).fit().filled["CPIAUCSL"]
    assert np.isnan(data["CPIAUCSL"]["2025-10-01"])
    assert prices["2025-09-01"] < prices["2025-10-01"] < prices["2025-11-01"]
