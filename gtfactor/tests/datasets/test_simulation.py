import numpy as np
import pytest
from numpy.testing import assert_allclose

from gtfactor import datasets, simulate_panel


@pytest.mark.parametrize(
    ("shape", "options", "variance"),
    [
        ((2000, 100), {}, 97 / 100),
        ((2000, 100), {"k_spikes": 7, "strengths": (0.4, 0.5)}, 7 / 10 + 90 / 100**2),
        ((100, 1500), {"k_spikes": 0}, 1497 / 1500**2),
        ((100, 5000), {"k_spikes": 0}, 4997 / 5000**2),
    ],
)
def test_noise_has_the_papers_variance_and_no_memory(shape, options, variance):
    panel = simulate_panel(*shape, **options)
    noise = panel.endog - panel.common
    assert_allclose(np.mean(noise**2), 4 / 3 * variance, rtol=0.1)
    assert abs(np.mean(noise[1:] * noise[:-1])) < 0.03 * np.mean(noise**2)


def test_factors_and_loadings():
    panel = simulate_panel(20_000, 16, k_factors=6, k_spikes=1, strengths=(0.5, 0), rng=1)
    x = panel.factors
    slopes = np.sum(x[1:] * x[:-1], axis=0) / np.sum(x[:-1] ** 2, axis=0)
    assert np.all((slopes > 0.48) & (slopes < 0.92))
    assert_allclose((x[1:] - slopes * x[:-1]).std(axis=0), 1, atol=0.02)
    assert 0.9 < np.abs(panel.loadings).max() <= 1
    assert_allclose(panel.common, x @ panel.loadings.T)


def test_errors():
    with pytest.raises(ValueError, match="more than the 4 series"):
        simulate_panel(50, 4, k_spikes=2)
    with pytest.raises(ValueError, match="two numbers"):
        simulate_panel(50, 4, strengths=(2, 0))


def test_macro_data():
    data = datasets.load_macro()
    assert (str(data.index[0]), str(data.index[-1])) == ("1959Q2", "2009Q3")
    assert_allclose(data.iloc[0][["realgdp", "unemp"]], [np.log(2778.801 / 2710.349), -0.7])
