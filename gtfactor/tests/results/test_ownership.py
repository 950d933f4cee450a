import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from gtfactor import GTFactorModel, backtest, load

CALLS = {
    "GTFactorResults": [
        *("forecast", "predict", "impulse_responses", "variance_decomposition", "top_loadings"),
        "loading_stability",
    ],
    "FactorPrediction": ["conf_int"],
    "LoadingBootstrap": ["conf_int"],
    "BacktestResults": [],
}


def outputs(holder):
    """Every array, frame and index that an object's properties and plain calls give."""
    kind = type(holder)
    names = [name for name in dir(kind) if isinstance(getattr(kind, name), property)]
    found = {name: getattr(holder, name, None) for name in names if not name.startswith("_")}
    found |= {name: getattr(holder, name)() for name in CALLS[kind.__name__]}
    kinds = np.ndarray | pd.DataFrame | pd.Series | pd.Index
    return {name: value for name, value in found.items() if isinstance(value, kinds)}


def arrays(output):
    if isinstance(output, np.ndarray):
        return [output]
    if isinstance(output, pd.MultiIndex | pd.RangeIndex):
        return []
    labels = [array for axis in getattr(output, "axes", []) for array in arrays(axis)]
    return [np.asarray(output), *labels]


def reloaded(res, folder):
    res.save(folder / "res.gtf")
    return load(folder / "res.gtf")


CLONES = {
    "itself": lambda holder: holder,
    "deepcopy": copy.deepcopy,
    "pickle 4": lambda holder: pickle.loads(pickle.dumps(holder, 4)),
    "pickle 5": lambda holder: pickle.loads(pickle.dumps(holder, 5)),
}


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize("how", [*CLONES, "load"])
def test_no_output_shares_memory_with_its_source(frame, tmp_path, labelled, how):
    endog, exog = frame.iloc[:, :-1], frame.iloc[:, -1:]
    if not labelled:
        endog, exog = endog.to_numpy(), exog.to_numpy()
    res = GTFactorModel(endog, k_factors=2).fit()
    res = reloaded(res, tmp_path) if how == "load" else res
    clone = CLONES.get(how, CLONES["itself"])
    holders = [res, res.get_prediction(-3, 161), res.bootstrap_loadings(3)]
    holders.append(backtest({"m": res.model}, 157))
    for holder in map(clone, holders):
        # Whatever lies in an object's own state is handed out twice.
        first, second = outputs(holder), outputs(holder)
        assert len(first) >= 3
        for name in first:
            for one, other in zip(arrays(first[name]), arrays(second[name]), strict=True):
                assert not np.shares_memory(one, other), name
    with_exog = clone(GTFactorModel(endog, exog, k_factors=2).fit())
    twice = (arrays(with_exog.exog_params) for _ in range(2))
    assert not any(map(np.shares_memory, *twice))


def test_renaming_an_output_leaves_the_model(res):
    prediction, boot = res.get_prediction(-3), res.bootstrap_loadings(3)
    for output in (res.factors, res.loadings, prediction.predicted_mean, boot.loadings):
        output.index.name = "changed"
    assert res.common.index.name == prediction.se_mean.index.name == "date"
    assert res.loadings.index.name is boot.std_errors.index.name is None


def test_editing_a_fit_leaves_later_predictions(res):
    params = res.get_forecast().fits["factors"].params
    before = params.copy()
    params[:] = 0
    assert_array_equal(res.get_forecast().fits["factors"].params, before)


@pytest.mark.parametrize("method", ["var", "ar", "di"])
def test_a_prediction_pickles_after_its_fits_are_read(res, method):
    def params(prediction, name):
        fit = prediction.fits[name]
        return (fit[2] if method == "di" else fit).params

    prediction = res.get_forecast(2, method=method, ar_lags=1)
    read = params(prediction, "a")
    clone = pickle.loads(pickle.dumps(prediction))
    assert_array_equal(params(clone, "a"), read)
    assert_array_equal(params(clone, "b"), params(prediction, "b"))
