"""What the summary says of its own factors and spikes."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from gtfactor import GTFactorModel, LYBFactorModel, PCAFactorModel, datasets, simulate_panel
from gtfactor.diagnostics.memory import long_memory

pytestmark = pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")


def words(res):
    return " ".join(str(res.summary()).split())


def echoing(lag, coefficient, freq="M"):
    """One AR(1) factor, and a large component that repeats itself at some lag."""
    rng = np.random.default_rng(0)
    shocks = rng.standard_normal((2, 500))
    echo = lfilter([1], np.r_[1, np.zeros(lag - 1), -coefficient], shocks[1])
    values = np.c_[lfilter([1], [1, -0.7], shocks[0]), echo] @ rng.uniform(-2, 2, (2, 30))
    index = pd.period_range("1980", periods=500, freq=freq)
    return pd.DataFrame(values + rng.standard_normal((500, 30)), index)


@pytest.mark.parametrize(
    ("lag", "freq", "step"),
    [(12, "M", "seasonal=True"), (24, "h", "seasonal=True"), (5, "M", "cov_lags=5")],
)
def test_a_spike_that_echoes_is_not_called_white(lag, freq, step):
    res = GTFactorModel(echoing(lag, 0.5, freq), k_factors="pervasive").fit()
    text = words(res)
    assert f"s1 has an autocorrelation of {res.spikes['s1'].autocorr(lag):.1f}"[:-1] in text
    assert f"at lag {lag}." in text
    assert step in text
    assert "for white noise" not in text


def test_a_white_spike_is_called_white():
    text = words(GTFactorModel(echoing(12, 0.0), k_factors="pervasive").fit())
    assert "components that pass for white noise" in text
    assert "Noise spikes (K): 1" in text
    assert "season" not in text


def test_the_test_of_spikes_holds_its_level_under_changing_volatility():
    rng = np.random.default_rng(0)
    volatility = np.exp(lfilter([0.15], [1, -0.95], rng.standard_normal((300, 400))))
    draws = rng.standard_normal((300, 400, 2)) * volatility[..., None]
    assert np.mean([bool(long_memory(draw, 10, 12)) for draw in draws]) <= 0.02


def test_noise_that_is_removed_is_not_called_spikes():
    res = GTFactorModel(datasets.load_macro()).fit()
    assert (res.k_spikes, res.spikes.shape[1]) == (6, 0)
    assert "Noise removed (K): 6" in words(res)
    assert "The panel has no spikes" in words(res)


@pytest.mark.parametrize("rule", ["tsay", "ljung-box", "whitened", "pervasive"])
def test_each_verdict_follows_from_its_level(rule):
    panel = simulate_panel(400, 20, k_spikes=2, rng=1).endog
    header, *rows = GTFactorModel(panel, k_factors=rule, alpha=0.1).fit().summary().tables[1].data
    assert header[-3:] == ["p-value", "Level", "White?"]
    levels = {"whitened": {0.02, 0.01}, "pervasive": {0.025}}.get(rule, {0.1})
    for *_, pvalue, level, verdict in (row for row in rows if row[-1]):
        assert float(level) in levels
        assert (float(pvalue) > float(level)) == (verdict == "yes")


@pytest.mark.parametrize(
    ("model", "options", "flag"),
    [
        (GTFactorModel, {"k_factors": "cv", "max_factors": 2}, "r = 2 is the most"),
        (LYBFactorModel, {"max_factors": 3}, "r = 3 is the most"),
        (PCAFactorModel, {"k_factors": "er", "max_factors": 3}, "r = 3 is the most"),
        (GTFactorModel, {"k_factors": 0, "k_spikes": "ratio"}, "K = 3 is the most"),
    ],
)
def test_caps_are_flagged(model, options, flag):
    text = words(model(simulate_panel(500, 15, rng=0).endog, **options).fit())
    assert flag in text
    assert "(at limit)" in text


def test_the_cap_on_pervasive_components_is_flagged():
    rng = np.random.default_rng(0)

    def summary(count):
        panel = (
            rng.standard_normal((300, count)) @ np.linalg.qr(rng.normal(size=(12, 12)))[0][:count]
        )
        return words(
            GTFactorModel(panel + rng.normal(0, 0.2, (300, 12)), k_factors="pervasive").fit()
        )

    assert "pervasive components, 6, is the most" in summary(6)
    assert "is the most" not in summary(3)


def test_a_factor_that_follows_the_transforms_is_named():
    rng = np.random.default_rng(0)
    common = lfilter([1], [1, -0.9], rng.standard_normal(300))
    levels = pd.DataFrame(np.outer(common, rng.uniform(1, 2, 40)) + rng.standard_normal((300, 40)))
    mixed = GTFactorModel(levels, k_factors=1, transform=dict.fromkeys(range(15), "diff")).fit()
    assert "'f1' coincides with a transform: the loadings set the 15 series" in words(mixed)
    assert "coincide" not in words(GTFactorModel(levels, k_factors=1, transform="diff").fit())
