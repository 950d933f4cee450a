"""Warnings, the advice that goes with them, and habits from statsmodels."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox

import gtfactor
from gtfactor import GTFactorModel, LYBFactorModel, PCAFactorModel, simulate_panel
from gtfactor.diagnostics.memory import lack_memory
from gtfactor.report import summary
from gtfactor.tests.results.test_reading import spiky


def notes(res):
    return " ".join(str(res.summary()).split())


@pytest.fixture(scope="module")
def own_dynamics():
    data = spiky(800, 60)[0]
    own = np.random.default_rng(5).normal(size=data.shape)
    for date in range(1, len(own)):
        own[date] += np.linspace(0.4, 0.8, 60) * own[date - 1]
    return data + own


def test_the_advice_at_the_limit_helps_and_then_stops(own_dynamics):
    with pytest.warns(gtfactor.GTFactorWarning) as caught:
        res = GTFactorModel(own_dynamics).fit()
    assert "use k_factors='pervasive'" in str(caught.pop(gtfactor.NotWhiteWarning).message)
    assert "k_factors='pervasive': it finds 2 factors" in notes(res)
    res = GTFactorModel(own_dynamics, k_factors="pervasive").fit()
    assert res.k_factors == 2
    assert "k_factors=" not in notes(res)
    assert "use method='auto'" in notes(res)
    res = GTFactorModel(own_dynamics, k_factors="pervasive", forecast_method="auto").fit()
    assert "not white noise" in notes(res)
    assert "method=" not in notes(res)


@pytest.mark.parametrize(("rule", "step"), [("tsay", "Raise max"), ("pervasive", "max_factors=4,")])
def test_a_low_limit_is_named_as_the_cause(rule, step):
    with pytest.warns(gtfactor.NotWhiteWarning, match=step) as caught:
        GTFactorModel(spiky()[0], k_factors=rule, max_factors=1, forecast_method="auto").fit()
    assert "k_factors=" not in str(caught[0].message)
    assert "method=" not in str(caught[0].message)


def test_a_criterion_that_never_turns_points_to_one_that_does():
    data = gtfactor.datasets.load_macro()
    with pytest.warns(gtfactor.FactorLimitWarning, match="use k_factors='er'"):
        PCAFactorModel(data).fit()
    assert PCAFactorModel(data, k_factors="er").fit().k_factors == 1


def test_spikes_taken_for_factors_are_named():
    data = simulate_panel(1000, 50, k_factors=5, k_spikes=3, rng=0).endog
    message = "'f6', 'f7', 'f8' show no serial.*GTFactorModel with k_factors='pervasive'"
    with pytest.warns(gtfactor.WhiteFactorWarning, match=message):
        LYBFactorModel(data).fit()
    assert "no serial dependence" in notes(PCAFactorModel(data, k_factors=10).fit())


def test_memory_check_on_known_series():
    rng = np.random.default_rng(0)
    white = rng.standard_t(5, size=(412, 300)) * np.repeat([1, 4], 206)[:, None]
    assert lack_memory(white, 2).mean() > 0.95
    assert not lack_memory(white[1:] + 0.6 * white[:-1], 2).any()
    assert lack_memory(white[12:] + white[:-12], 2).mean() < 0.05
    assert not lack_memory(white[:40], 2).any()


def test_fama_french_market_is_a_spike(real):
    portfolios = real.fama_french().iloc[:, 1:]
    with pytest.warns(gtfactor.WhiteFactorWarning, match="Factor 'f2' shows.*'pervasive'"):
        GTFactorModel(portfolios).fit()
    res = GTFactorModel(portfolios, k_factors="pervasive").fit()
    assert res.spikes["s1"].corr(portfolios.mean(axis=1)) > 0.8
    assert "k_factors=" not in notes(res)


def test_summary_of_a_large_panel_skips_steps_and_changes_no_figure(monkeypatch):
    model = GTFactorModel(simulate_panel(400, 20, k_factors=4, rng=0).endog)
    full = str(model.fit().summary()).splitlines()
    monkeypatch.setattr(summary, "_SLOW_TEST", 0)
    res = model.fit()
    short = [line.split() for line in str(res.summary()).splitlines()]
    assert [line for line in short if line not in map(str.split, full)] == [["under", "3", "no"]]
    assert len(short) == len(full) - 2
    assert f"{res.test_whiteness().statistic:.2f} against" in notes(res)


def test_summary_does_without_spikes_that_are_too_slow_to_find(frame):
    res = GTFactorModel(frame, k_factors=1, alpha=1e-12).fit()
    assert "Spikes were not looked for" in notes(res)


@pytest.mark.parametrize(
    "labels", [lambda i: i, lambda i: i.astype(str), lambda i: range(1850, 2010)]
)
def test_a_transposed_panel_warns(frame, labels):
    with pytest.warns(gtfactor.TransposedWarning, match="12 dates of 160 series.*df.T"):
        GTFactorModel(frame.set_axis(labels(frame.index)).T)


def test_dates_both_ways_or_neither_are_not_transposed(frame):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        GTFactorModel(frame.set_axis(pd.date_range("2030", periods=12), axis=1))
        GTFactorModel(frame.reset_index(drop=True))
        GTFactorModel(frame.to_numpy().T)


def test_dropping_most_series_warns(frame):
    frame.iloc[-1, :6] = np.nan
    res = GTFactorModel(frame, missing="drop-series", k_factors=1).fit()
    frame.iloc[-1, 6] = np.nan
    message = "7 of the 12 series.*2013-04.*missing='em'"
    with pytest.warns(gtfactor.DroppedSeriesWarning, match=message):
        GTFactorModel(frame, missing="drop-series")
    with pytest.warns(gtfactor.DroppedSeriesWarning, match=message):
        res.apply(frame, refit=True)


def test_fit_takes_disp_and_explains_the_rest(res):
    assert res.model.fit(disp=False).loadings.equals(res.loadings)
    with pytest.raises(TypeError, match=r"'maxiter'.*no optimiser"):
        res.model.fit(maxiter=50)
    with pytest.raises(TypeError, match=r"GTFactorModel\(data, k_factors=...\)"):
        res.model.fit(k_factors=2)
    with pytest.raises(AttributeError, match="Use marginal_rsquared"):
        _ = res.coefficients_of_determination


def test_extend_takes_what_append_takes():
    months, gdp = gtfactor.datasets.simulate_mixed_frequency(40, 6)
    res = GTFactorModel.from_levels(months[:-6], endog_quarterly=gdp[:-3], k_factors=1).fit()
    new = {"endog": months[-6:], "endog_quarterly": gdp[-3:-1]}
    assert res.extend(**new).nowcast().equals(res.append(**new).nowcast())


@pytest.mark.parametrize(("method", "prefix"), [(None, "lb"), ("boxpierce", "bp")])
def test_serial_correlation_agrees_with_statsmodels(frame, method, prefix):
    frame.iloc[-3:, 2] = np.nan
    res = GTFactorModel(frame, k_factors=2, missing="em").fit()
    found = res.test_serial_correlation(method, lags=6)
    for column in (0, 2):
        expected = acorr_ljungbox(
            res.resid.where(frame.notna()).iloc[:, column].dropna(), 6, boxpierce=True
        )
        assert_allclose(found[column], expected[[f"{prefix}_stat", f"{prefix}_pvalue"]].T)
    with pytest.raises(ValueError, match="below the number of dates"):
        res.test_serial_correlation(lags=160)
    with pytest.raises(ValueError, match="'ljungbox'"):
        res.test_serial_correlation("tsay")
