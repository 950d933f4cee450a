import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from gtfactor import (
    ConditioningWarning,
    ConstantSeriesWarning,
    GTFactorModel,
    LYBFactorModel,
    NotWhiteWarning,
    PCAFactorModel,
    simulate_panel,
)

MODELS = [GTFactorModel, LYBFactorModel, PCAFactorModel]
shapes = st.sampled_from([(120, 6), (100, 25), (60, 90)])
seeds = st.integers(0, 10_000)
methods = st.sampled_from([{}, {"method": "ar", "ar_lags": 1}, {"method": "di", "ar_lags": 2}])
quiet = pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")


@quiet
@given(shapes, seeds, methods)
def test_forecasts_follow_order_units_and_constants(shape, seed, method):
    y, rng = simulate_panel(*shape, rng=seed).endog, np.random.default_rng(seed)
    order, shifts = rng.permutation(shape[1]), rng.normal(size=shape[1]) * 100
    units = 10 ** rng.uniform(-6, 6, shape[1]) * rng.choice([-1, 1], shape[1])
    plain = GTFactorModel(y).fit().forecast(3, **method)
    changed = GTFactorModel(((y + shifts) * units)[:, order]).fit().forecast(3, **method)
    assert_allclose(changed / units[order] - shifts[order], plain[:, order], atol=1e-7)


@quiet
@given(shapes, seeds, st.sampled_from(MODELS), st.booleans(), st.booleans())
def test_the_parts_fit_together_and_repeat(shape, seed, model, standardize, demean):
    y = simulate_panel(*shape, rng=seed).endog + 2
    res, again = (model(y, standardize=standardize, demean=demean).fit() for _ in range(2))
    assert_allclose(res.common + res.idiosyncratic, y, atol=1e-12)
    assert_allclose(res.factors, (y - res.mean) / res.scale @ res.weights, atol=1e-9)
    assert_allclose(res.common, res.mean + res.scale * (res.factors @ res.loadings.T), atol=1e-9)
    assert_allclose(res.loadings.T @ res.loadings, np.eye(res.k_factors), atol=1e-9)
    assert_allclose(res.rsquared, 1 - res.idiosyncratic.var(axis=0) / y.var(axis=0), atol=1e-9)
    assert np.all(res.loadings.max(axis=0) >= -res.loadings.min(axis=0))
    assert np.array_equal(res.common, again.common)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("k_factors", [0, 1, 12])
def test_edge_counts_are_ordinary(frame, model, k_factors):
    res = model(frame, k_factors=k_factors).fit()
    assert isinstance(res.model, TimeSeriesModel)
    assert res.factors.shape == (160, k_factors)
    assert f"{k_factors} (given)" in str(res.summary())
    for method in ("var", "ar", "di", "auto"):
        assert np.isfinite(res.get_forecast(2, method=method).conf_int()).all().all()
    if k_factors == 0:
        assert_allclose(res.forecast().iloc[0], frame.mean())
    if k_factors == 12:
        assert_allclose(res.common, frame)
        assert np.isfinite(res.get_forecast(2, method="di", ar_lags=1).se_mean).all().all()


@quiet
@pytest.mark.parametrize("shape", [(8, 1), (8, 2), (9, 30), (20, 3)])
def test_tiny_panels_work_under_every_rule(shape):
    y = np.random.default_rng(0).normal(size=shape)
    table = GTFactorModel(y).fit().k_factors_by_rule()
    for rule, row in table.iterrows():
        res = MODELS[["GT", "LYB", "PCA"].index(row["model"])](y, k_factors=rule).fit()
        assert res.k_factors == row["k_factors"] <= res.rank
        assert "Factors (r)" in str(res.summary())


def test_labels_and_arrays(frame, res):
    assert res.loadings.index.equals(frame.columns)
    assert res.factors.index.equals(frame.index)
    assert res.params.equals(res.loadings)
    assert res.model.endog_names == list(frame.columns)
    bare = GTFactorModel(frame.to_numpy(), k_factors=2, k_spikes=1).fit()
    for name in ("loadings", "factors", "common", "rsquared", "eigenvalues", "resid", "mean"):
        assert type(getattr(bare, name)) is np.ndarray
        assert_allclose(getattr(bare, name), getattr(res, name), atol=1e-10)


def test_neither_side_can_change_the_other(frame):
    values = frame.to_numpy().copy()
    model = GTFactorModel(values, k_factors=2)
    assert np.array_equal(values, frame)
    values[:] = 0
    res = model.fit()
    before = res.forecast()
    for name in ("loadings", "weights", "factors", "mean", "scale", "filled"):
        getattr(res, name)[:] = 0
    assert np.array_equal(res.forecast(), before)
    assert_allclose(res.filled, frame)


def test_a_constant_series_stays(frame):
    with pytest.warns(ConstantSeriesWarning, match="'flat'") as caught:
        res = GTFactorModel(frame.assign(flat=0.1)).fit()
    assert [warning.filename for warning in caught] == [__file__]
    assert (res.loadings.loc["flat"] == 0).all()
    assert_allclose(res.common[frame.columns], GTFactorModel(frame).fit().common)
    for method in ({}, {"ar_lags": 1}, {"method": "di", "ar_lags": 2}, {"method": "auto"}):
        assert (res.get_forecast(3, targets="flat", **method).conf_int() == 0.1).all().all()


def test_collinear_series_keep_their_identities(frame):
    res = GTFactorModel(frame.assign(spread=frame["a"] - frame["b"], twin=frame["c"])).fit()
    forecast = res.forecast(2)
    assert res.rank == 12
    assert_allclose(forecast["spread"], forecast["a"] - forecast["b"])
    assert_allclose(forecast["twin"], forecast["c"])


@pytest.mark.parametrize(("unit", "offset"), [(1e180, 0), (1e-180, 0), (1, 1e9)])
def test_huge_units_and_offsets(frame, unit, offset):
    expected = GTFactorModel(frame).fit().get_forecast(2)
    got = GTFactorModel(frame * unit + offset).fit().get_forecast(2)
    assert_allclose((got.predicted_mean - offset) / unit, expected.predicted_mean, atol=1e-4)
    assert_allclose(got.se_mean / unit, expected.se_mean, rtol=1e-4)


def almost_cancelling(size):
    rng = np.random.default_rng(0)
    y = simulate_panel(200, 4, k_factors=1, rng=0).endog
    return np.column_stack([y, y[:, 0] + size * rng.normal(size=200)])


def test_a_poorly_conditioned_recovery_warns():
    with pytest.warns(ConditioningWarning, match="smaller k_spikes"):
        res = GTFactorModel(almost_cancelling(1e-4), k_factors=1, k_spikes="all").fit()
    assert "close to singular" in str(res.summary())


def test_unstandardised_units_that_dwarf_a_series_warn(frame):
    with pytest.warns(ConditioningWarning, match="swamp their results: 'a'"):
        GTFactorModel(frame.assign(a=1e-12 * frame["a"]), k_factors=2, standardize=False).fit()


def test_a_singular_recovery_is_refused(monkeypatch):
    monkeypatch.setattr("gtfactor.estimation.projection._SINGULAR", 0.01)
    with pytest.raises(ValueError, match="cannot be recovered"):
        GTFactorModel(almost_cancelling(1e-4), k_factors=1, k_spikes="all").fit()


def test_adelaide_is_wider_than_long(real):
    with pytest.warns((ConstantSeriesWarning, NotWhiteWarning)) as caught:
        res = GTFactorModel(real.adelaide()).fit()
    assert "'week064', 'week065'" in str(caught[0].message)
    assert (res.nobs, res.k_endog, res.rank) == (335, 508, 334)
    assert res.forecast(2).index.tolist() == [336, 337]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"k_factor": 2}, TypeError, "k_factor"),
        ({"k_factors": "ratio"}, ValueError, "k_factors must be an integer or one of"),
        ({"k_factors": 2.5}, ValueError, "k_factors must be"),
        ({"k_factors": True}, ValueError, "k_factors must be"),
        ({"k_factors": -1}, ValueError, "at least 0"),
        ({"k_factors": 14}, ValueError, "more than the 13 series"),
        ({"k_factors": 13}, ValueError, "rank, 12"),
        ({"k_factors": 10, "k_spikes": 3}, ValueError, "at most 2, or 'all'"),
        ({"cov_lags": 1.0}, TypeError, "cov_lags must be an integer"),
        ({"cov_lags": 200}, ValueError, "Too few rows"),
        ({"epsilon": 1}, ValueError, "epsilon"),
        ({"standardize": "no"}, TypeError, "True or False"),
        ({"missing": "none"}, ValueError, "'drop-series'"),
    ],
)
def test_bad_options(frame, options, error, message):
    with pytest.raises(error, match=message):
        GTFactorModel(frame.assign(twin=frame["a"]), **options).fit()


def test_data_that_cannot_be_fitted(frame):
    with pytest.raises(ValueError, match="Every series is constant"):
        GTFactorModel(np.ones((20, 3))).fit()
    with pytest.raises(ValueError, match="standardize=True"):
        GTFactorModel(frame * 1e100, standardize=False).fit()


@pytest.mark.parametrize("model", MODELS)
def test_clone_keeps_every_option(frame, model):
    first = model(frame, k_factors=1, alpha=0.1, standardize=False, missing="drop", rng=4)
    second = first.clone(frame[:80])
    assert (type(second), second.nobs, second.alpha, second.missing) == (model, 80, 0.1, "drop")
    options = set(inspect.signature(model).parameters) - {"endog", "exog", "dates", "freq"}
    assert set(second._get_init_kwds()) == options
    assert second._get_init_kwds() == first._get_init_kwds()


def test_inherited_methods_say_why_not(res):
    for name in ("loglike", "score", "hessian", "information"):
        with pytest.raises(NotImplementedError, match="no likelihood"):
            getattr(res.model, name)(None)
    with pytest.raises(NotImplementedError, match=r"fit\(\).predict"):
        res.model.predict(None)
    with pytest.raises(NotImplementedError, match="apply"):
        res.initialize(None, None)
    for name, hint in (("llf", "no likelihood"), ("bse", "bootstrap_loadings"), ("nope", "nope")):
        with pytest.raises(AttributeError, match=hint):
            getattr(res, name)
    for owner in (res, res.model):
        values = [getattr(owner, name) for name in dir(owner) if not name.startswith("_")]
        assert not any(
            isinstance(v, pd.DataFrame | pd.Series) and v.isna().any(axis=None) for v in values
        )


def test_pickling(frame):
    res = GTFactorModel(frame).fit()
    forecast = res.forecast(2, method="auto")
    copy = pickle.loads(pickle.dumps(res))
    assert_frame_equal(copy.forecast(2, method="auto"), forecast)
    assert_frame_equal(copy.selection, res.selection)
