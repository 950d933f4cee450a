import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from gtfactor import GTFactorModel, datasets

MACRO = datasets.load_macro(levels=True)
FLOOR = 0.1
SLUMP = {"unemp": {"2010": 11.5}}


@pytest.fixture(scope="module")
def free():
    return GTFactorModel.from_levels(MACRO).fit()


@pytest.fixture(scope="module")
def res():
    bounds = {"tbilrate": (FLOOR, None), "cpi": (0, 225)}
    return GTFactorModel.from_levels(MACRO, bounds=bounds).fit()


def test_levels_bands_and_paths_are_the_shadows_cut(res, free):
    for call in (
        lambda fit, name: fit.forecast(8, targets=name, given=SLUMP),
        lambda fit, name: fit.get_forecast(8, targets=name, given=SLUMP).conf_int(0.1),
        lambda fit, name: fit.simulate(8, targets=name, repetitions=20),
        lambda fit, name: fit.get_prediction(-8, "2011Q4", targets=name).conf_int(),
        lambda fit, name: fit.get_forecast(1, targets=name, method="di").conf_int(),
    ):
        assert call(free, "tbilrate").min(axis=None) < FLOOR
        assert_allclose(call(res, "tbilrate"), call(free, "tbilrate").clip(FLOOR), atol=1e-12)
        assert_allclose(call(res, "cpi"), call(free, "cpi").clip(0, 225))
        assert_allclose(call(res, "realgdp"), call(free, "realgdp"))


def test_the_standard_error_is_the_cut_variables(res, free):
    mean, std = free.get_forecast(2, targets="tbilrate").summary_frame().iloc[-1, :2]
    cut = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000, mean, std).clip(FLOOR)
    assert_allclose(res.get_forecast(2, targets="tbilrate").se_mean.iloc[-1], cut.std(), rtol=1e-3)


@pytest.mark.parametrize("ask", [{"average": "Y"}, {"units": "change"}])
def test_other_figures_are_read_from_the_cut_levels(res, ask):
    ask = {"targets": "tbilrate", "given": SLUMP, **ask}
    view = res.get_forecast("2012", **ask)
    levels = res.forecast("2012", targets="tbilrate", given=SLUMP, start="2009")
    expected = levels.diff()[3:] if "units" in ask else levels.groupby(levels.index.year).mean()
    assert_allclose(view.predicted_mean, expected, atol=1e-12)
    paths = res.simulate("2012", repetitions=6000, **ask)
    for (_, ends), share in zip(view.conf_int(0.2).items(), (0.1, 0.9), strict=True):
        # The shares have a standard error of .005, and many paths lie right on an end.
        assert paths.lt(ends - 1e-9, axis=0).mean(axis=1).max() < share + 0.02
        assert paths.le(ends + 1e-9, axis=0).mean(axis=1).min() > share - 0.02
    assert_allclose(view.se_mean, paths.std(axis=1), rtol=0.08)


def test_a_rate_on_a_cut_base_has_bands_though_the_shadow_is_negative(res, free):
    ask = {"targets": "tbilrate", "given": SLUMP}
    assert free.forecast(6, **ask).iloc[2] < 0
    assert np.isfinite(res.get_forecast(6, units="growth", **ask).summary_frame()).all(axis=None)


def test_a_given_mean_holds_of_the_cut_levels(res):
    ask = {"targets": "tbilrate", "average": "Y"}
    given = {"tbilrate": {"2010": 0.15, "2011": pd.Interval(0, 0.4)}}
    paths = res.simulate("2011", repetitions=200, given=given, **ask)
    assert_allclose(paths.iloc[1], 0.15, atol=1e-6)
    assert paths.iloc[2].between(FLOOR - 1e-9, 0.4 + 1e-6).all()
    assert (paths.iloc[2] < FLOOR + 1e-6).mean() > 0.2
    assert_allclose(res.forecast("2011", given=given, **ask).iloc[1], 0.15)


def test_a_value_beyond_a_bound_is_refused(res):
    for ask in {"given": {"tbilrate": pd.Interval(-1, 0)}}, {"long_run": {"tbilrate": 0}}:
        with pytest.raises(ValueError, match="outside the model's bounds"):
            res.forecast(2, **ask)


def test_a_spread_takes_up_the_cut():
    data = MACRO.assign(spread=MACRO["unemp"] - MACRO["tbilrate"])
    transform = dict.fromkeys(data, "logdiff") | {
        "unemp": "diff",
        "tbilrate": "diff",
        "spread": "none",
    }
    free, res = (
        GTFactorModel.from_levels(data, transform=transform, bounds=bounds).fit()
        for bounds in (None, {"tbilrate": (0, None)})
    )
    paths, shadows = (fit.simulate(6, repetitions=4000) for fit in (res, free))
    assert_allclose(paths["unemp"], shadows["unemp"])
    assert_allclose(paths["spread"], paths["unemp"] - paths["tbilrate"], atol=1e-9)
    bands = res.get_forecast(6, targets="spread").conf_int(0.2)
    assert_allclose(bands, paths["spread"].quantile([0.1, 0.9], axis=1).T, atol=0.2)


def test_nowcasts_are_cut_and_what_is_published_is_not():
    months, gdp = datasets.simulate_mixed_frequency(rng=0)
    months, gdp = months[:"2019-08"], gdp[:"2019Q1"]
    most = float(np.ravel(gdp)[-3])
    res = GTFactorModel.from_levels(months, endog_quarterly=gdp, bounds={"gdp": (None, most)}).fit()
    assert res.get_nowcast(targets="gdp").conf_int().max(axis=None) == most
    table = res.forecast("2019Q4", targets="gdp", start="2019Q1")
    assert table.iloc[0] == np.ravel(gdp)[-1] > most == table[1:].max()


def test_a_range_that_reaches_the_bound_has_its_paths_standard_error(res):
    ask = {"targets": "tbilrate", "given": {"tbilrate": [pd.Interval(FLOOR, 0.3)]}}
    paths = res.simulate(1, repetitions=4000, rng=0, **ask)
    assert_allclose(res.get_forecast(1, **ask).se_mean, paths.std(axis=1), rtol=0.06)


def test_given_values_may_not_force_a_series_beyond_its_bound():
    data = MACRO[["unemp", "tbilrate"]].assign(gap=MACRO["unemp"] - MACRO["tbilrate"])
    res = GTFactorModel.from_levels(data, bounds={"tbilrate": (0, None)}).fit()
    for gap in (9.5, 10.0):
        found = res.forecast(1, given={"unemp": [10.0], "gap": [gap]})
        assert_allclose(found["tbilrate"], 10 - gap, atol=1e-8)
    with pytest.raises(ValueError, match="put 'tbilrate' beyond its bounds"):
        res.forecast(1, given={"unemp": [10.0], "gap": [10.5]})
