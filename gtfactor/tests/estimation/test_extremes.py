from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import gtfactor
from gtfactor import GTFactorModel, LYBFactorModel, OutlierWarning, PCAFactorModel, backtest


@pytest.fixture
def shocked(frame):
    """April and May 2008 are 30 and 20 standard deviations off, in a direction of their own."""
    direction = np.random.default_rng(0).choice([-1, 1], 12) * frame.std().to_numpy()
    data = frame.copy()
    data.iloc[[99, 100]] += np.outer([30, -20], direction)
    return data


@pytest.mark.parametrize(
    "model", [partial(GTFactorModel, k_spikes=0), LYBFactorModel, PCAFactorModel]
)
def test_robust_fits_are_near_those_of_the_clean_panel(frame, shocked, model):
    clean = model(frame, k_factors=2).fit()
    robust = model(shocked, k_factors=2, outliers="robust").fit()
    with pytest.warns(OutlierWarning, match=r"2008-04 .*2008-05.*outliers='robust'"):
        kept = model(shocked, k_factors=2).fit()
    assert robust.loading_distance(clean) < 0.1 < 0.4 < kept.loading_distance(clean)
    assert_allclose(robust.scale, clean.scale, rtol=0.03)
    assert_allclose(robust.rsquared, clean.rsquared, atol=0.05)
    assert_allclose(robust.common + robust.idiosyncratic, shocked)
    for method in ("var", "di", "auto"):
        ours, theirs = (res.get_forecast(2, method=method) for res in (robust, clean))
        assert_allclose((ours.predicted_mean - theirs.predicted_mean) / clean.scale, 0, atol=0.15)
        assert_allclose(ours.se_mean, theirs.se_mean, rtol=0.15)
    for res, words in ((robust, "for little: 2008-04"), (kept, "in full: 2008-04")):
        assert res.outliers.index.equals(frame.index[99:101])
        assert words in res.summary().extra_txt


def test_sizes_follow_their_definition(shocked):
    low, high = np.quantile(shocked, [0.25, 0.75], axis=0, method="midpoint")
    unit = (shocked - shocked.median()) / np.maximum((high - low) / 1.35, 0.3 * shocked.std())
    sizes = np.sqrt((unit.clip(-30, 30) ** 2).mean(axis=1))
    res = GTFactorModel(shocked, k_factors=2, outliers="robust").fit()
    assert_allclose(res.outliers, (sizes / sizes.median()).iloc[99:101])


def test_without_extreme_dates_nothing_changes(frame, res):
    robust = res.model.clone(frame, outliers="robust").fit()
    assert robust.outliers.empty
    assert_frame_equal(robust.forecast(2), res.forecast(2))


@pytest.mark.parametrize("method", ["var", "ar", "di", "auto"])
def test_a_forecast_from_an_extreme_date(frame, shocked, method):
    with pytest.warns(gtfactor.WildValueWarning):
        kept, robust = [
            GTFactorModel(frame[:99], k_factors=2, outliers=option).fit().append(shocked[99:100])
            for option in ("keep", "robust")
        ]
    with pytest.warns(OutlierWarning, match="starts from an extreme date, 2008-04"):
        kept.forecast(method=method)
    assert ((robust.forecast(method=method) - frame.mean()) / frame.std()).abs().max().max() < 3


def test_regressors_gaps_and_files(frame, shocked, tmp_path):
    x = pd.Series(np.random.default_rng(1).normal(size=160), frame.index, name="x")
    x.iloc[99], shocked.iloc[5, 0] = 3.0, np.nan
    clean = GTFactorModel(frame, x, k_factors=2).fit()
    res = GTFactorModel(shocked, x, k_factors=2, missing="em", outliers="robust").fit()
    assert_allclose((res.exog_params - clean.exog_params) / clean.scale, 0, atol=0.06)
    res.save(tmp_path / "fit.gtf")
    loaded = gtfactor.load(tmp_path / "fit.gtf")
    assert loaded.outliers.equals(res.outliers)
    assert_frame_equal(loaded.forecast(exog=[0.0]), res.forecast(exog=[0.0]))


def test_a_robust_backtest_does_not_see_the_future(frame, shocked):
    def run(data):
        model = GTFactorModel(data[:105], k_factors="cv", outliers="robust")
        return backtest({"GT": model}, 95, refit_every=3).forecasts.loc[1]

    # Both are copies, as rounding follows the layout in memory and pandas 2 changes that.
    assert_frame_equal(run(frame.copy())[:5], run(shocked)[:5], check_exact=True)


def test_unknown_options_are_refused(frame):
    with pytest.raises(ValueError, match="outliers must be one of 'keep', 'robust'"):
        GTFactorModel(frame, outliers=True)
    with pytest.raises(ValueError, match=r"forecast_method must be.*Did you mean 'auto'"):
        GTFactorModel(frame, forecast_method="Auto")


def test_the_pandemic(real):
    data = real.complete_fred("fred_md_2026-02.csv", "2025-08")
    whole, early, april = (
        GTFactorModel(data[:end], k_factors=6, outliers="robust").fit()
        for end in ("2025", "2019", "2020-04")
    )
    assert whole.loading_distance(early) < 0.2
    assert whole.outliers.idxmax() == pd.Timestamp("2020-04")
    assert 5 < 14.8 + april.forecast(12, method="auto")["UNRATE"].sum() < 17
    assert 14.8 + april.forecast(12)["UNRATE"].sum() < 20
