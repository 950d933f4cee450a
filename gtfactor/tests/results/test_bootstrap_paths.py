import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

from gtfactor import GTFactorModel

pytestmark = pytest.mark.filterwarnings("ignore::gtfactor.OutlierWarning")


def test_paths_follow_runs_of_the_vars_own_residuals(frame):
    data = frame.iloc[:, :3]
    var = VAR(data.to_numpy()).fit(1)
    res = GTFactorModel(data, k_factors=3).fit()
    errors = np.vstack([data.iloc[0] - res.fittedvalues.iloc[0], var.resid])
    errors -= errors.mean(axis=0)
    paths = res.simulate(5, repetitions=30, random_errors="bootstrap", rng=0)
    for _, path in paths.T.groupby(level="repetition"):
        path = np.vstack([data.iloc[-1], path.T])
        shocks = path[1:] - var.intercept - path[:-1] @ var.coefs[0].T
        first = np.abs(errors - shocks[0]).sum(axis=1).argmin()
        assert_allclose(shocks, errors.take(first + np.arange(5), 0, mode="wrap"), atol=1e-9)


def test_a_pandemic_and_its_rebound_are_left_out():
    noise = np.random.default_rng(0).uniform(-1, 1, (240, 8))
    noise[200], noise[206] = -30, 1.5
    data = pd.DataFrame(noise, pd.period_range("2000-01", periods=240, freq="M"))
    res = GTFactorModel(data, k_factors=0).fit()
    paths = res.simulate(24, repetitions=300, random_errors="bootstrap", rng=0) - res.mean.mean()
    assert 0.9 < paths.abs().max().max() < 1.3


@pytest.mark.parametrize("method", ["auto", "var"])
def test_on_normal_data_the_paths_have_the_bands_spread_even_with_gaps(frame, method):
    complete = GTFactorModel(frame, k_factors=2).fit()
    frame.iloc[:100, 0] = np.nan
    res = GTFactorModel(frame, k_factors=2, missing="em", forecast_method="auto").fit()
    ask = {"method": method, "targets": ["a", "f"], "given": {"b": [3.0]}}
    paths = res.simulate(3, repetitions=3000, random_errors="bootstrap", rng=0, **ask)
    assert_allclose(
        paths.T.groupby(level=0).std().T, complete.get_forecast(3, **ask).se_mean, rtol=0.25
    )


def test_too_few_dates_are_refused(frame):
    with pytest.raises(ValueError, match="needs 16 dates to draw from"):
        GTFactorModel(frame[:12], k_factors=1).fit().simulate(2, random_errors="bootstrap")


def test_paths_are_as_wide_as_the_bands_just_after_a_crash(frame):
    frame.iloc[-1] -= 30 * frame.std()
    res = GTFactorModel(frame, k_factors=2, forecast_method="auto", outliers="robust").fit()
    paths = res.simulate(3, repetitions=2000, random_errors="bootstrap", rng=0)
    bands = res.get_forecast(3).se_mean
    assert (bands.iloc[0] > 3 * frame[:-1].std()).all()
    assert_allclose(paths.T.groupby(level=0).std().T, bands, rtol=0.2)
