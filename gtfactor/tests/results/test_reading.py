"""Spikes, shares of variance, names and histories."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gtfactor
from gtfactor import GTFactorModel, LYBFactorModel, PCAFactorModel, simulate_panel
from gtfactor.storage.archive import read_archive, write_archive

pytestmark = pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")
MODELS = [GTFactorModel, LYBFactorModel, PCAFactorModel]
NAMES = ["Real", "Nominal"]


def spiky(nobs=300, width=40, seed=0):
    """Return a panel with two factors and two spikes, and the spikes."""
    rng = np.random.default_rng(seed)
    factors, spikes = rng.normal(size=(2, nobs, 2))
    for date in range(1, nobs):
        factors[date] += 0.8 * factors[date - 1]
    values = np.hstack([factors, spikes]) @ rng.normal(size=(4, width))
    values += 0.5 * rng.normal(size=values.shape) + 3
    return pd.DataFrame(values, pd.period_range("1990-01", periods=nobs, freq="M")), spikes


@pytest.mark.parametrize(
    "options", [{"k_factors": "pervasive"}, {"k_factors": 2, "k_spikes": 0}], ids=str
)
@pytest.mark.parametrize("width", [40, 400])
def test_spikes_are_the_true_ones_even_if_not_removed(options, width):
    data, truth = spiky(width=width)
    res = GTFactorModel(data, **options).fit()
    assert list(res.spikes.columns) == ["s1", "s2"] == list(res.spike_loadings.columns)
    for spike in truth.T:
        assert sm.OLS(spike, sm.add_constant(res.spikes)).fit().rsquared > 0.9
    assert_allclose(res.spike_loadings.T @ res.spike_loadings, np.eye(2), atol=1e-10)
    assert "\ns2 " in str(res.summary())


def test_spikes_that_became_factors_are_not_counted_again():
    res = PCAFactorModel(spiky()[0], k_factors=4).fit()
    assert res.spikes.shape == (300, 0)
    assert not res.variance_shares["spikes"].any()


@given(
    model=st.sampled_from(MODELS),
    k_factors=st.integers(0, 3),
    width=st.sampled_from([4, 15, 90]),
    flags=st.tuples(*[st.booleans()] * 5),
)
def test_parts_add_up_and_give_the_shares(model, k_factors, width, flags):
    has_exog, is_applied, in_levels, has_gaps, demean = flags
    data = spiky(80, width)[0]
    exog = np.random.default_rng(1).normal(size=(80, 1)) if has_exog else None
    given = data.cumsum() if in_levels else data.copy()
    if has_gaps:
        given.iloc[[10, -1], 1] = np.nan
    stop = 70 if is_applied else 80
    options = {"transform": "diff" if in_levels else None, "missing": "em", "demean": demean}
    res = model(given[:stop], exog[:stop] if has_exog else None, k_factors=k_factors, **options)
    res = res.fit().apply(given, exog=exog) if is_applied else res.fit()

    parts = res.decompose(1)
    expected = (res.filled.diff()[1:] if in_levels else res.filled)[1]
    assert_allclose(parts.sum(axis=1), expected, atol=1e-9)
    assert ("regressors" in parts) == has_exog
    assert_allclose(parts["spikes"], res.spikes @ res.spike_loadings.loc[1] * res.scale[1])
    assert_allclose(parts["spikes"] + parts["rest"], res.idiosyncratic[1], atol=1e-9)
    net = expected - parts.get("regressors", 0)
    shares = res.variance_shares
    assert_allclose(shares.sum(axis=1), 1)
    assert_allclose(shares["factors"], res.rsquared)
    assert_allclose(shares.loc[1, "rest"], parts["rest"].var() / net.var(), atol=1e-9)
    regressors = sm.add_constant(res.factors.to_numpy()) if k_factors else None
    fits = [sm.OLS(net, regressors[:, : j + 2]).fit().rsquared for j in range(k_factors)]
    assert_allclose(res.marginal_rsquared.loc[1].to_numpy(float).cumsum(), fits, atol=1e-9)


def test_an_extreme_date_stays_in_the_history_but_not_in_the_shares():
    data = spiky()[0]
    calm = GTFactorModel(data, k_factors=2, outliers="robust").fit()
    data.iloc[100] += 100 * np.random.default_rng(0).normal(size=40)
    res = GTFactorModel(data, k_factors=2, outliers="robust").fit()
    assert_allclose(res.decompose(3).sum(axis=1), data[3])
    assert_allclose(res.variance_shares.mean(), calm.variance_shares.mean(), atol=0.03)
    assert_allclose(res.marginal_rsquared.mean(), calm.marginal_rsquared.mean(), atol=0.03)


def test_constants_arrays_and_samples_shorter_than_r():
    values = spiky()[0].assign(flat=2.0).to_numpy()
    res = GTFactorModel(values, k_factors=3).fit()
    assert res.variance_shares[-1].tolist() == [0, 0, 1]
    assert res.decompose(40)[0].tolist() == [2, 0, 0, 0, 0, 0]
    assert res.groups is None
    assert_allclose(res.apply(values[:3]).marginal_rsquared[:-1].sum(axis=1), 1)


def test_results_keep_their_own_arrays():
    res = GTFactorModel(spiky()[0].to_numpy(), k_factors=2).fit()
    for name in ("spikes", "spike_loadings", "variance_shares", "marginal_rsquared"):
        getattr(res, name)[:] = 7
        assert not (getattr(res, name) == 7).any()


def test_decompose_takes_one_known_series(res):
    for target in (None, ["a", "b"]):
        with pytest.raises(ValueError, match="one series, such as 'a'"):
            res.decompose(target)
    with pytest.raises(KeyError, match="No series is named"):
        res.decompose("z")


def test_names_reach_every_table(res, frame, tmp_path):
    named = res.rename_factors({"f1": "Real"}).rename_factors({"f2": "Nominal"})
    named.apply(frame[:100]).save(tmp_path / "fit.gtf")
    boot, longer = named.bootstrap_loadings(3), frame[-2:].shift(2, "MS")
    for table in (
        *(named.loadings, named.weights, named.factors, named.marginal_rsquared),
        *(boot.std_errors, boot.conf_int()["lower"], named.get_forecast(2).factor_forecast),
        *(named.append(longer).factors, named.append(longer, refit=True).factors),
        *(named.rotate().loadings, gtfactor.load(tmp_path / "fit.gtf").factors),
        named.decompose("a").iloc[:, 1:3],
    ):
        assert list(table.columns) == NAMES
    assert list(named.top_loadings(1).index.get_level_values("factor")) == NAMES
    assert list(named.impulse_responses(2).columns.unique(0)) == NAMES
    assert "\nNominal " in str(named.summary())
    assert list(res.factors.columns) == ["f1", "f2"]
    assert named.forecast(3).equals(res.forecast(3))


def test_names_follow_their_factors_to_new_axes(frame):
    res = PCAFactorModel(simulate_panel(200, 20, k_factors=4, rng=3).endog, k_factors=4).fit()
    turned = res.rename_factors(list("abcd")).rotate()
    cosines = np.abs(res.loadings.T @ turned.loadings)
    assert np.trace(cosines) > np.trace(np.abs(res.loadings.T @ res.rotate().loadings))
    assert_allclose(turned.common, res.common)

    rng = np.random.default_rng(0)
    blocks, noise = np.repeat(rng.normal(size=(160, 3)), 4, axis=1), rng.normal(size=(160, 12))

    def panel(*sizes):
        return pd.DataFrame(blocks * np.repeat(sizes, 4) + noise, frame.index)

    named = PCAFactorModel(panel(9, 4, 0), k_factors=2, standardize=False).fit()
    named = named.rename_factors(NAMES)
    assert list(named.apply(panel(4, 9, 0), refit=True).factors.columns) == NAMES[::-1]
    assert list(named.apply(panel(4, 0, 9), refit=True).factors.columns) == ["f1", "Real"]


@pytest.mark.parametrize(
    ("names", "error", "message"),
    [
        ("ab", TypeError, "must be a list"),
        (["a"], ValueError, "1 names for 2 factors"),
        ({"f3": "a"}, KeyError, "No factor is named 'f3'"),
        (["a", 1], ValueError, "some text"),
        ({"f1": "f2"}, ValueError, "'f2' is taken"),
        (["a", "rest"], ValueError, "'rest' is taken"),
    ],
)
def test_bad_names(res, names, error, message):
    with pytest.raises(error, match=message):
        res.rename_factors(names)


@pytest.mark.parametrize("names", [["a"], ["a", "a"], ["a", 1], "ab", []])
def test_damaged_names_in_a_file(res, tmp_path, names):
    res.save(path := tmp_path / "fit.gtf")
    write_archive({**read_archive(path), "factor_names": names}, path)
    with pytest.raises(ValueError, match="damaged"):
        gtfactor.load(path)


def test_a_file_gives_the_same_spikes(tmp_path):
    res = GTFactorModel(spiky()[0], k_factors="pervasive").fit()
    res.save(tmp_path / "fit.gtf")
    for other in (gtfactor.load(tmp_path / "fit.gtf"), res.rotate("promax")):
        assert_allclose(other.spikes, res.spikes, atol=1e-8)


def test_summary_averages_the_shares_by_group(frame):
    res = GTFactorModel(frame, k_factors=2, groups={"b": "Pair", "d": "Pair"}).fit()
    assert res.groups.tolist()[:3] == ["Other", "Pair", "Other"]
    means = res.variance_shares.loc[["b", "d"]].mean()
    rows = [line.split() for line in str(res.summary()).splitlines()]
    assert ["Pair", "2", *(f"{mean:.1%}" for mean in means)] in rows
