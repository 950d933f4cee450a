import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.tsa.api import AutoReg

from gtfactor import (
    ConstantSeriesWarning,
    GTFactorModel,
    LYBFactorModel,
    PCAFactorModel,
    backtest,
    diebold_mariano,
)
from gtfactor.exceptions import collect_warnings
from gtfactor.pipeline.forecast import Forecast


@pytest.mark.parametrize("window", [None, 100])
@pytest.mark.parametrize("refit_every", [1, 4, None])
def test_errors_match_a_loop(frame, window, refit_every):
    options = {"trend": "ct", "ar_lags": 1}
    model = GTFactorModel(frame, k_factors=2)
    bt = backtest({"GT": model}, 150, steps=2, window=window, refit_every=refit_every, **options)
    for origin in range(150, 159):
        split = origin - (origin - 150) % (refit_every or 99)
        first = split - (window or split)
        known, date, actual = frame[first:origin], frame.index[origin - 1], frame.iloc[origin + 1]
        forecast = model.clone(frame[first:split]).fit().apply(known).forecast(2, **options)
        errors = bt.errors.loc[2, date]
        assert_allclose(errors["GT"], actual - forecast.iloc[1])
        assert_allclose(errors["mean"], actual - frame[first:split].mean())
        const, slope = AutoReg(frame["a"][first:split].to_numpy(), 1).fit().params
        assert_allclose(
            errors["ar", "a"], actual["a"] - const - slope * (const + slope * known["a"].iloc[-1])
        )


def test_measures_match_their_definitions(frame):
    bt = backtest({"GT": GTFactorModel(frame, k_factors=2)}, "2011-08", steps=3)
    ours, mean = (bt.errors[name].loc[3] for name in ("GT", "mean"))
    assert len(ours) == 18
    assert_allclose(bt.forecast_error.loc[3, "GT"], np.sqrt((ours**2).mean(axis=1)).mean())
    assert_allclose(bt.msfe("c").loc[3, "GT"], (ours["c"] ** 2).mean())
    pooled = [(errors**2 / frame[:140].var()).sum(axis=1) for errors in (ours, mean)]
    assert_allclose(bt.relative_msfe.loc[3, "GT"], pooled[0].sum() / pooled[1].sum())
    assert_allclose(
        bt.diebold_mariano("GT", "mean", step=3).pvalue, diebold_mariano(*pooled).pvalue
    )
    expected = diebold_mariano(ours["c"] ** 2, mean["c"] ** 2, hln=True, step=3)
    assert bt.diebold_mariano("GT", "mean", target="c", step=3, hln=True) == expected
    assert f"{bt.relative_msfe.loc[3, 'GT']:.3f}" in str(bt.summary())
    curve = bt.plot(3).axes[1].lines[0].get_ydata()
    assert_allclose(curve[-1], 1 - bt.relative_msfe.loc[3, "GT"])


@pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")
@pytest.mark.parametrize("refit_every", [3, None])
def test_nothing_sees_the_future(frame, refit_every):
    frame = frame.iloc[:110, :6].copy()
    gappy = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.05)
    gappy[["a", "b"]] = frame[["a", "b"]]
    gappy["x"] = np.random.default_rng(1).normal(size=110)

    def run(data):
        series, em = data.drop(columns="x"), {"missing": "em"}
        models = {
            "cv": GTFactorModel(series, k_factors="cv", k_spikes="cv", **em),
            "auto": (GTFactorModel(series, k_factors="whitened", **em), {"method": "auto"}),
            "dropped": (PCAFactorModel(series, missing="drop-series"), {"method": "di"}),
            "formula": LYBFactorModel.from_formula("~ cr(x, df=3) - 1", data, demean=False, **em),
        }
        return backtest(models, 100, refit_every=refit_every).forecasts.loc[1]

    changed = gappy.copy()
    changed.iloc[104:, :6] = 50 * changed.iloc[104:, :6] + 7
    changed.iloc[105:, 6] *= 9
    changed.iloc[106, 0] = np.nan
    before, after = run(gappy), run(changed)
    assert_frame_equal(before[:5], after[:5], check_exact=True)
    assert not np.allclose(before["cv"][5:], after["cv"][5:])


def test_workers_do_not_change_the_result(frame):
    models = {
        "GT": GTFactorModel(frame),
        "PCA": (PCAFactorModel(frame, k_factors=2), {"method": "di"}),
    }
    serial, parallel = (backtest(models, 140, steps=2, n_jobs=jobs).errors for jobs in (1, 2))
    assert_frame_equal(serial, parallel, check_exact=True)


def test_a_dask_cluster_gives_the_serial_results(frame, res):
    distributed = pytest.importorskip("distributed")

    def work(jobs):
        errors = backtest({"GT": GTFactorModel(frame)}, 150, n_jobs=jobs, progress=False).errors
        return errors, res.bootstrap_loadings(12, n_jobs=jobs).std_errors

    cluster = distributed.LocalCluster(
        2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, distributed.Client(cluster) as client:
        with parallel_config(backend="dask"):
            remote = work(-1)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    for theirs, ours in zip(remote, work(1), strict=True):
        assert_frame_equal(theirs, ours, check_exact=True)


def test_a_recurring_warning_is_given_once_and_progress_can_be_shown(frame, capsys):
    with pytest.warns(ConstantSeriesWarning, match="In 10 of 10 fits") as caught:
        bt = backtest({"GT": GTFactorModel(frame.assign(flat=1.0))}, 150, progress=True)
    assert len(caught) == 1
    assert "10/10" in capsys.readouterr().err
    assert np.isfinite(bt.relative_msfe).all(axis=None)


def test_gaps_are_not_scored_and_late_series_join(frame):
    frame.iloc[:150, 0] = frame.iloc[155, 1] = np.nan
    bt = backtest({"GT": GTFactorModel(frame, k_factors=2, missing="em")}, 148)
    errors = bt.errors["GT"].loc[1]
    assert errors["a"].isna().tolist() == [True] * 5 + [False] * 7
    assert_allclose(bt.msfe("b").loc[1, "GT"], (errors["b"] ** 2).mean())
    assert "6 values are not scored" in str(bt.summary())
    dropped = backtest({"GT": GTFactorModel(frame, k_factors=2, missing="drop-series")}, 148)
    with pytest.raises(ValueError, match="nothing to score for 'a'"):
        dropped.msfe("a")


def test_targets_regressors_and_reordered_series(frame):
    x = pd.Series(np.cos(np.arange(160)), frame.index, name="x")
    models = {
        "one": GTFactorModel(frame, x, k_factors=2),
        "two": GTFactorModel(frame.iloc[:, ::-1], x, k_factors=2),
    }
    forecasts = backtest(models, 159, targets=["c", "a"]).forecasts
    expected = GTFactorModel(frame[:159], x, k_factors=2).fit().forecast(exog=x, targets=["c", "a"])
    assert_allclose(forecasts["one"], expected)
    assert_allclose(forecasts["two"], expected)


def test_example_3_matches_a_separate_literal_version(real):
    data, given = real.stock_watson(), {"standardize": False, "demean": False}
    models = {
        "GT": GTFactorModel(data, k_factors=8, k_spikes=5, **given),
        "BN": PCAFactorModel(data, k_factors=8, **given),
        "LYB": LYBFactorModel(data, k_factors=1, **given),
    }
    assert LYBFactorModel(data, **given).fit().k_factors == 1
    entries = {(name, "var"): model for name, model in models.items()}
    entries |= {(n, t): (m, {"method": "di", "trend": t}) for t in "nc" for n, m in models.items()}
    bt = backtest(entries, 183, steps=3, benchmarks=(), progress=False)
    table_4 = [[262.3, 260.7, 346.4], [283.1, 286.9, 358.3], [301.6, 309.4, 378.4]]
    assert_allclose(bt.forecast_error.iloc[:, :3], table_4, atol=0.05)
    table_5 = {
        "CPIAUCSL": [0.232, 0.220, 0.234, 0.131, 0.140, 0.204, 0.046, 0.046, 0.045],
        "CPILFESL": [0.175, 0.161, 0.227, 0.112, 0.132, 0.223, 0.023, 0.022, 0.021],
    }
    for target, expected in table_5.items():
        assert_allclose(bt.msfe(target).loc[1], expected, atol=5e-4)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda m, f: backtest(m, 100), TypeError, "must be a dict"),
        (lambda m, f: backtest({"a": m.fit()}, 100), TypeError, "model attribute"),
        (lambda m, f: backtest({"a": m}, 100, metod="di"), TypeError, "Did you mean 'method'"),
        (lambda m, f: backtest({"ar": m}, 100), ValueError, "names a benchmark"),
        (lambda m, f: backtest({"a": m}, 100, benchmarks=["rw"]), ValueError, "benchmarks must"),
        (lambda m, f: backtest({"a": m}, 159, steps=2), ValueError, "must leave dates"),
        (lambda m, f: backtest({"a": m}, 100, window=120), ValueError, "longer than the 100"),
        (lambda m, f: backtest({"a": m}, 5), ValueError, "'a' at origin 2000-05: Too few rows"),
        (lambda m, f: backtest({"a": m}, 150, n_jobs=0), ValueError, "n_jobs"),
        (lambda m, f: backtest({"a": m}, 150, progress="no"), ValueError, "progress"),
        (lambda m, f: backtest({"a": m, "b": m.clone(f[1:])}, 100), ValueError, "other dates"),
        (lambda m, f: backtest({"a": m, "b": m.clone(2 * f)}, 100), ValueError, "other values"),
        (lambda m, f: backtest({"a": m, "b": m.clone(f[["a", "b"]])}, 99), ValueError, "no 'c'"),
        (lambda m, f: backtest({"a": m}, 155).diebold_mariano("a", "b"), KeyError, "No model"),
        (lambda m, f: backtest({"a": m}, 155).plot(2), ValueError, "beyond"),
        (lambda m, f: backtest({"a": m}, 155).msfe(["a", "b"]), ValueError, "one series"),
    ],
)
def test_errors(frame, call, error, message):
    with pytest.raises(error, match=message):
        call(GTFactorModel(frame, k_factors=2), frame)


def test_a_chosen_log_is_given_up_when_the_series_turns_negative(levels):
    data = levels[["a", "b", "e"]].copy()
    data.iloc[150:, 2] -= 1000
    model = GTFactorModel(data, k_factors=1, transform="auto")
    assert model.clone(data[:140]).fit().transforms["e"] == "logdiff"
    with collect_warnings():
        bt = backtest({"GT": model}, 140, refit_every=None, benchmarks=(), progress=False)
        expected = data.iloc[151] - model.clone(data[:151]).fit().forecast().iloc[0]
    assert_allclose(bt.errors["GT"].iloc[11], expected)


@pytest.mark.parametrize("method", ["var", "di"])
def test_a_failure_of_the_bands_is_not_taken_for_their_absence(frame, monkeypatch, method):
    marginals = Forecast.marginals

    def failing(request, bands):
        if bands:
            raise ValueError("The bands failed.")
        return marginals(request, bands)

    monkeypatch.setattr(Forecast, "marginals", failing)
    with pytest.raises(ValueError, match=r"'GT' at origin .*: The bands failed"):
        backtest({"GT": GTFactorModel(frame, k_factors=1)}, len(frame) - 2, method=method)
