"""Method "auto" on any calendar: anchors in true years, and local levels in frequent data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from statsmodels.tsa.statespace.structural import UnobservedComponents

from gtfactor import GTFactorModel, load
from gtfactor.storage.auto_codec import decode_auto, encode_auto
from gtfactor.storage.section import Section

pytestmark = pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")


def dated(values, freq):
    return pd.DataFrame(values, pd.date_range("1950", periods=len(values), freq=freq))


def fit(data, transform):
    return GTFactorModel.from_levels(data, transform=transform, k_factors=0).fit()


@pytest.mark.parametrize(("freq", "year"), [("QS", 4), ("W", 52), ("D", 365), ("h", 8766)])
def test_an_anchor_closes_about_a_fifth_of_the_distance_in_a_year(freq, year):
    rng = np.random.default_rng(0)
    res = fit(dated(lfilter([1], [1, -1.3, 0.3], rng.normal(size=(100, 12)), axis=0), freq), "diff")
    model = res._applied.trained.auto
    reversion = model.var.reversion[(model.var.retention == 1) & (model.var.reversion > 0)]
    assert_allclose(np.median(reversion) * year, 0.24, rtol=0.3)
    assert_allclose(model.anchors.memory ** (10 * year), 0.5, rtol=0.01)


@pytest.mark.parametrize(("freq", "nobs", "year"), [("D", 1500, 365), ("W", 520, 52)])
def test_a_years_bands_cover_random_walks_that_were_anchored(freq, nobs, year):
    walks = dated(np.random.default_rng(0).normal(size=(nobs, 60)).cumsum(axis=0), freq)
    res = fit(walks, "diff")
    anchored = res._applied.trained.auto.var.anchored
    found = res.get_forecast(year, targets=list(anchored))
    # The walk's own distribution gives the chance that each band holds it.
    low, high = found.conf_int().iloc[-1].to_numpy().reshape(2, -1) - walks.to_numpy()[-1, anchored]
    draws = np.sqrt(year) * np.random.default_rng(1).normal(size=(2000, 1))
    assert len(anchored) > 20
    assert_allclose(np.mean((low < draws) & (draws < high)), 0.95, atol=0.03)


def test_an_anchor_is_an_exponential_mean_of_the_observed_levels():
    rates = dated(lfilter([1], [1, -0.95], np.random.default_rng(0).normal(size=(400, 3)), 0), "MS")
    rates.iloc[:50, 0] = rates.iloc[100:120, 0] = np.nan
    model = fit(rates, "diff")._applied.trained.auto
    seen = pd.concat([pd.Series([rates[0].mean()]), rates[0].dropna()])
    anchor = seen.ewm(halflife=120, adjust=False).mean().iloc[-1]
    distances = model.distances(rates.diff().to_numpy()[1:], rates.to_numpy())
    assert_allclose(distances[-1, 0] * model.scale[0], rates.iloc[-1, 0] - anchor)


@pytest.fixture(scope="module")
def footfall():
    """Noise of variance one around levels whose daily steps have a variance of 0.05 squared."""
    rng = np.random.default_rng(0)
    return dated(
        100 + 0.05 * rng.normal(size=(1500, 8)).cumsum(0) + rng.normal(size=(1500, 8)), "D"
    )


@pytest.mark.parametrize("transform", ["none", "diff", "logdiff"])
@pytest.mark.parametrize("has_gaps", [False, True])
def test_noise_around_a_wandering_level_is_forecast_as_by_the_true_model(
    footfall, transform, has_gaps
):
    data = footfall.copy()
    if has_gaps:
        data.iloc[-20:, 0] = data.iloc[-9:-4, 1] = data.iloc[700:760, 2] = np.nan
    found = fit(data, transform).get_forecast(56)
    models = (UnobservedComponents(data[j].to_numpy(), "local level") for j in data)
    best = [model.smooth([1, 0.05**2]).get_forecast(56) for model in models]
    errors = found.predicted_mean.to_numpy().T - [x.predicted_mean for x in best]
    assert np.mean(errors**2) < 0.05
    assert_allclose(found.se_mean.iloc[-1], [x.se_mean[-1] for x in best], rtol=0.2)


def test_a_file_keeps_the_local_levels(footfall, tmp_path):
    res = fit(footfall[:600], dict(enumerate(["none", "logdiff"] * 4)))
    assert np.any(res._applied.trained.auto.var.reversion < 0)
    res.save(tmp_path / "footfall.gtf")
    ours, theirs = (
        r.append(footfall[600:650]).get_forecast(9) for r in (load(tmp_path / "footfall.gtf"), res)
    )
    assert_frame_equal(ours.conf_int(), theirs.conf_int(), check_exact=True)


@pytest.mark.parametrize(
    ("section", "name", "value"),
    [
        ("system", "retention", np.full(8, 1.5)),
        ("system", "reversion", np.full(8, -0.5)),
        ("moving_anchors", "memory", 2.0),
        ("moving_anchors", "reach", -np.ones(8)),
        ("accidents", "limit", 0.0),
    ],
)
def test_a_damaged_anchor_or_rule_is_refused(footfall, section, name, value):
    model = fit(footfall[:100], "diff")._applied.trained.auto
    content = encode_auto(model)
    decode_auto(Section(content), 3, 99, model.differencing.codes)
    content[section][name] = value
    with pytest.raises(ValueError, match=f"{section}.{name} and the rest do not fit"):
        decode_auto(Section(content), 3, 99, model.differencing.codes)
