import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import integrate, special, stats
from statsmodels.tsa.api import AutoReg

from gtfactor import (
    GTFactorModel,
    LimitError,
    NoBandsWarning,
    StuckSeriesWarning,
    UnitsWarning,
    backtest,
    datasets,
    diebold_mariano,
)
from gtfactor.evaluation import comparisons, factor_models
from gtfactor.evaluation.distributions import crps
from gtfactor.forecasting.units import Marginals
from gtfactor.tests.evaluation.test_benchmarks import spreads
from gtfactor.tests.levels import CODES, by_hand


@pytest.fixture
def bt(frame):
    models = {"GT": GTFactorModel(frame, k_factors=2), "none": GTFactorModel(frame, k_factors=0)}
    return backtest(models, 100, steps=3, refit_every=30, benchmarks=("mean", "ar4"))


def normal_crps(error, size):
    z = error / size
    return size * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))


@pytest.mark.parametrize("units", ["data", "model", "change", "growth", "annualized", "yoy"])
def test_errors_and_coverage_match_a_loop_in_any_units(levels, units):
    model = GTFactorModel(levels, k_factors=2, transform=CODES)
    bt = backtest({"GT": model}, 145, steps=2, units=units, refit_every=None)
    growth = levels / levels.shift()
    actual = {
        "data": levels,
        "model": by_hand(levels),
        "change": levels.diff(),
        "growth": 100 * (growth - 1),
        "annualized": 100 * (growth**12 - 1),
        "yoy": 100 * (levels / levels.shift(12) - 1),
    }[units][-14:]
    fit = model.clone(levels[:145]).fit()
    found = [fit.apply(levels[:n]).get_forecast(2, units=units) for n in range(145, 159)]
    points = pd.DataFrame([one.predicted_mean.iloc[1] for one in found])
    bounds = pd.DataFrame([one.conf_int(0.5).iloc[1] for one in found])
    assert_allclose(bt.errors["GT"].loc[2], actual - points, atol=1e-9)
    covered = ((bounds["lower"] <= actual) & (actual <= bounds["upper"])).mean()
    assert_allclose(bt.coverage(0.5, by_series=True)["GT"].xs(2, level="step"), covered)
    assert_allclose(bt.coverage(0.5).loc[2, "GT"], covered.mean())


def test_ratios_match_a_loop(frame):
    model, losses = GTFactorModel(frame, k_factors=2), []
    for origin in range(152, 159):
        ours = model.clone(frame[:origin]).fit().get_forecast(2)
        for name in "ab":
            fit, actual = AutoReg(frame[name][:origin], 4).fit(), frame[name].iloc[origin + 1]
            theirs = fit.get_prediction(origin, origin + 1)
            errors = actual - np.array([ours.predicted_mean[name], theirs.predicted_mean])[:, 1]
            unbiased = theirs.se_mean * np.sqrt(fit.nobs / (fit.nobs - 5))
            sizes = np.array([ours.se_mean[name], unbiased])[:, 1]
            losses.append([errors**2, normal_crps(errors, sizes)])
    means = np.reshape(losses, (7, 2, 2, 2)).mean(axis=0)
    bt = backtest({"GT": model}, 152, steps=2, targets=["a", "b"])
    ratios = (means[..., 0] / means[..., 1]).T
    for score, expected in zip((bt.msfe_ratio, bt.crps_ratio), ratios, strict=True):
        assert_allclose(score(by_series=True)["GT"].xs(2, level="step"), expected)
        assert_allclose(score().loc[2, "GT"], stats.gmean(expected))
        assert list(score()) == ["GT", "mean", "ar"]
    assert_allclose(bt.msfe_ratio("GT")["GT"], 1)


@given(st.booleans(), st.sampled_from([None, 1, 12]), st.floats(1e-3, 0.05), st.floats(-12, 12))
def test_crps_is_its_integral(relative, power, spread, score):
    center, size = np.array([1.01]), np.array([spread])
    forecast = Marginals(center=center, std=size, relative=np.array([relative]), power=power)
    actual = forecast.quantile(score)

    def below(figure):
        value = figure if power is None else (1 + figure / 100) ** (1 / power)
        return special.ndtr((np.log(value / 1.01) if relative else value - 1.01) / spread)

    low, high = forecast.quantile(-13)[0], forecast.quantile(13)[0]
    middle = forecast.median[0]
    expected = integrate.quad(
        lambda x: (below(x) - (x >= actual[0])) ** 2, low, high, points=[middle, actual[0]]
    )[0]
    assert_allclose(crps(forecast, actual), expected, rtol=1e-5)


def test_bands_need_no_second_run(frame, monkeypatch):
    model = GTFactorModel(frame, k_factors=2)
    models = {"auto": (model, {"method": "auto"}), "di": (model, {"method": "di"})}
    bt = pickle.loads(pickle.dumps(backtest(models, 150, steps=2, refit_every=5)))
    monkeypatch.delattr(factor_models, "_fits")
    assert np.isfinite(bt.crps_ratio()).all(axis=None)
    assert (bt.coverage() > 0.8).all(axis=None)


def test_bands_over_a_limit_leave_the_point_forecasts(frame, monkeypatch):
    def limited(request, errors, marginals=factor_models.Forecast.marginals):
        if errors and request.steps > 1:
            raise LimitError("Too many steps.")
        return marginals(request, errors)

    def run(**options):
        return backtest({"GT": GTFactorModel(frame, k_factors=2)}, 155, steps=2, **options)

    free = run()
    monkeypatch.setattr(factor_models.Forecast, "marginals", limited)
    bt = run()
    assert_frame_equal(bt.errors, free.errors)
    with pytest.warns(NoBandsWarning, match=r"'GT' \(first at step 2\).*size limit"):
        assert_allclose(bt.crps_ratio()["GT"], [free.crps_ratio().loc[1, "GT"], np.nan])
    with pytest.raises(LimitError, match="'GT' at origin 2012-11: Too many steps"):
        run(bands=True)


def test_di_has_bands_for_one_step_of_a_level(levels):
    model = GTFactorModel(levels, k_factors=2, transform=CODES, forecast_method="di")
    with pytest.warns(NoBandsWarning, match=r"'di' \(first at step 2\)"):
        coverage = backtest({"di": model}, 150, steps=2, refit_every=None).coverage()
    assert coverage["di"].isna().tolist() == [False, True]


def test_models_need_share_only_the_targets(frame):
    models = {
        "left": GTFactorModel(frame.iloc[:, :7], k_factors=2),
        "right": GTFactorModel(frame.iloc[:, 5:], k_factors=2),
    }
    forecasts = backtest(models, 159, targets=["g", "f"]).forecasts
    expected = GTFactorModel(frame.iloc[:159, 5:], k_factors=2).fit().forecast(targets=["g", "f"])
    assert_allclose(forecasts["right"], expected)


def test_a_missing_base_or_one_below_zero_is_not_scored(levels):
    levels.iloc[140, 0], levels.iloc[141, 1] = np.nan, -1.0
    model = GTFactorModel(levels, k_factors=1, transform=CODES, missing="em", outliers="robust")
    with pytest.warns(UnitsWarning, match="not scored for 'b'"):
        errors = backtest({"GT": model}, 150, units="yoy", refit_every=None).errors["GT"]
    assert np.argwhere(errors.isna().to_numpy()).tolist() == [[2, 0], [3, 1]]


def test_model_units_are_settled_on_the_first_window(levels):
    levels.iloc[125:, 0] += 3.0 * np.arange(35)
    data = levels[["a", "e"]]
    model = GTFactorModel(data, k_factors=1, transform="auto")
    assert model.fit().transforms["a"] != "none"
    with pytest.warns(UserWarning):
        bt = backtest({"GT": model}, 120, units="model", refit_every=39)
    assert_allclose((bt.errors + bt.forecasts)["GT"], by_hand(levels)[["a", "e"]][-40:])
    with pytest.raises(ValueError, match="'e' has 'none' in model 'raw' and 'logdiff'"):
        backtest({"GT": model, "raw": GTFactorModel(data)}, 120, units="model")


def test_a_subset_goes_by_the_date_forecast(bt, frame):
    part = bt.subset("2009", "2012-06", exclude=[("2010-03", "2010-12"), "2011Q2"])
    dates = frame.index[102:]
    kept = (dates >= "2009") & (dates <= "2012-06") & ((dates < "2010-03") | (dates > "2010-12"))
    errors = bt.errors.loc[3][kept & (dates.to_period("Q") != "2011Q2")]
    assert_frame_equal(part.errors.loc[3], errors)
    squares = (errors**2).mean()
    assert_allclose(part.msfe_ratio().loc[3, "GT"], stats.gmean(squares["GT"] / squares["ar4"]))
    assert part.diebold_mariano("GT", "ar4", step=3).nobs == 29
    assert "2009-01 to 2012-06, less 13 dates" in part.table("a").extra_txt
    halves = [bt.subset(end=129).coverage().loc[1], bt.subset(130).coverage().loc[1]]
    assert_allclose(np.mean(halves, axis=0), bt.coverage().loc[1])
    assert_frame_equal(bt.subset("2010").subset(end="2010").errors, bt.subset(120, 131).errors)


@pytest.mark.filterwarnings("ignore::gtfactor.OutlierWarning")
def test_the_summary_says_what_decides_the_pooled_loss(bt, frame):
    text = str(bt.summary())
    assert text.index(f"{bt.msfe_ratio().loc[1, 'GT']:.3f}") < text.index("Relative MSFE")
    assert "A few" not in text
    frame.loc["2011-04-01", "c"] += 500
    spiked = backtest({"GT": GTFactorModel(frame, k_factors=0)}, 100, refit_every=None)
    notes = spiked.summary().extra_txt
    assert "A few dates make up 100% of the models' pooled loss at step 1: '2011-04'" in notes
    assert "A few series make up 100% of the models' pooled loss at step 1: 'c'" in notes
    assert "A few" not in spiked.subset(exclude="2011").summary().extra_txt


def test_a_constant_series_has_no_ratio(frame):
    with pytest.warns(UserWarning, match="never change|constant"):
        bt = backtest({"GT": GTFactorModel(frame.assign(a=0.1))}, 150, refit_every=None)
    for score in (bt.msfe_ratio, bt.crps_ratio):
        assert list(score(by_series=True).index.unique("series")) == list(frame)[1:]
    assert "1 series have no ratio" in str(bt.summary())
    with pytest.raises(ValueError, match="forecasts 'a' without error"):
        bt.table()


def test_the_table_has_the_ratios_their_stars_and_the_best(bt):
    table, stars = bt.table(steps=[1, 3]), set()
    rows = [line.split(",") for line in table.as_csv().splitlines()[1:26]]
    assert rows[0] == ["Series", "Step", "ar4 RMSE", "GT", "none", "mean"]
    for target, step, rmse, *cells in rows[1:]:
        squares = bt.errors.loc[int(step)].xs(target, axis=1, level=1) ** 2
        msfe = squares.mean()
        assert_allclose(float(rmse.strip("[]")), np.sqrt(msfe["ar4"]), rtol=1e-3)
        for name, cell in zip(rows[0][3:], cells, strict=True):
            pair, options = (squares[name], squares["ar4"]), {"hln": True, "step": int(step)}
            bandwidth = max(diebold_mariano(*pair).bandwidth, int(step))
            pvalue = diebold_mariano(*pair, bandwidth=bandwidth, **options).pvalue
            stars.add(count := (pvalue < 0.1) + (pvalue < 0.05) + (pvalue < 0.01))
            figure = f"{msfe[name] / msfe['ar4']:.3f}"
            is_best = np.isclose(msfe[name], msfe.min(), 1e-9)
            assert cell == (f"[{figure}]" if is_best else figure) + "*" * count
    assert len(stars) >= 3
    best = table.as_csv().count("[")
    assert table.as_text().count("[") == table.as_html().count("<strong>") == best
    assert table.as_latex().count(r"\textbf") == best + 1
    assert r"\rlap{$^{**}$}" in table.as_latex()
    assert "too few forecasts for a test in 3" in bt.subset("2013").table("a").extra_txt


def test_names_stay_text_in_the_table(frame):
    model = GTFactorModel(frame.rename(columns={"a": "S&P_500"}), k_factors=1)
    table = backtest({"<b>*": model, "=1+1": model}, 150, refit_every=None).table("S&P_500")
    assert "<b>" not in table.as_html()
    assert r"S\&P\_500" in table.as_latex()
    assert "'=1+1" in table.as_csv()


def test_models_named_by_tuples_stand_beside_the_benchmarks(frame):
    frame.columns = pd.MultiIndex.from_product([["x", "y"], range(6)])
    bt = backtest({("GT", 1): GTFactorModel(frame, k_factors=1)}, 158)
    assert list(bt.errors.columns[[0, 12]]) == [(("GT", 1), "x", 0), ("mean", "x", 0)]
    assert_allclose(bt.errors["mean"] + bt.forecasts["mean"], frame[-2:])
    assert bt.msfe_ratio(by_series=True).index[7] == (("y", 1), 1)


def test_stars_keep_their_size_when_forecasts_overlap():
    shocks = np.random.default_rng(0).normal(size=(400, 2, 245))
    losses = sum(shocks[:, :, lag : lag + 240] for lag in range(6)) ** 2
    pvalues = [comparisons.overlapping_test(*pair, 6).pvalue for pair in losses]
    assert 0.02 < np.mean(np.less(pvalues, 0.05)) < 0.09


def test_clark_west_is_a_test_of_the_adjusted_loss(bt):
    own, nested = (bt.errors[name, "c"].loc[2] for name in ("ar4", "mean"))
    apart = bt.forecasts["ar4", "c"].loc[2] - bt.forecasts["mean", "c"].loc[2]
    adjusted = nested**2 - (own**2 - apart**2)
    result = bt.clark_west("ar4", "mean", target="c", step=2)
    options = {"bandwidth": result.bandwidth, "hln": True, "step": 2, "alternative": "greater"}
    assert_allclose(result.mean_difference, adjusted.mean())
    assert_allclose(result.pvalue, diebold_mariano(adjusted, 0 * adjusted, **options).pvalue)
    assert repr(result).startswith("Clark-West test on 59 forecasts")
    assert bt.clark_west("GT", "none").pvalue < 0.01


def test_the_confidence_set_is_archs(bt):
    bootstrap = pytest.importorskip("arch.bootstrap")
    found = bt.confidence_set("c", 2, 0.25, reps=300, rng=5)
    losses = bt.errors.loc[2].xs("c", axis=1, level=1) ** 2
    # A model with no factors forecasts the mean.
    theirs = bootstrap.MCS(losses.drop(columns="mean"), 0.25, 300, 7, seed=5)
    theirs.compute()
    assert_allclose(found["pvalue"][theirs.pvalues.index], theirs.pvalues["Pvalue"])
    assert set(found.index[found["included"]]) - {"mean"} == set(theirs.included)
    assert found.loc["mean", "pvalue"] == found.loc["none", "pvalue"]
    assert_allclose(found["loss"], losses.mean())
    assert not bt.confidence_set(reps=300).loc["mean", "included"]


def test_the_confidence_set_says_what_it_needs(bt, monkeypatch):
    monkeypatch.setitem(sys.modules, "arch.bootstrap", None)
    with pytest.raises(ImportError, match="pip install arch"):
        bt.confidence_set()


def test_loss_differences_are_cumulated(bt, frame):
    figure = bt.plot_loss_differences(["a", "c"], step=2)
    squares = bt.errors.loc[2].xs("c", axis=1, level=1) ** 2
    line = figure.axes[1].lines[0]
    expected = (squares["ar4"] - squares["GT"]).cumsum() / squares["ar4"].sum()
    assert_allclose(line.get_ydata(), expected)
    assert line.get_xdata()[-1] == frame.index[-1]
    pooled = bt.plot_loss_differences(benchmark="mean").axes[0].lines[0].get_ydata()
    assert_allclose(pooled[-1], 1 - bt.relative_msfe.loc[1, "GT"])


@pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")
@pytest.mark.parametrize("units", ["data", "model", "yoy"])
def test_no_score_sees_the_future(levels, units):
    levels = levels[["a", "b", "e"]][:112].copy()
    levels.iloc[[100, 103, 107], 1] = levels.iloc[106:108, 2] = np.nan

    def function(past, steps):
        fits = {name: AutoReg(past[name].ffill(), 1).fit() for name in past}
        return {n: fit.get_prediction(len(past), len(past) + steps - 1) for n, fit in fits.items()}

    def run(data):
        models = {"GT": GTFactorModel.from_levels(data, k_factors=1), "f": function}
        names = ("mean", "ar", "ar3", "ar-bic", "no-change")
        return backtest(models, 96, steps=2, refit_every=9, units=units, benchmarks=names)

    changed = levels.copy()
    changed.iloc[108:] *= np.arange(2, 6)[:, None]
    changed.iloc[109, 0] = np.nan
    before, after = run(levels), run(changed)
    for step in (1, 2):
        known = [bt.forecasts.loc[step][:13] for bt in (before, after)]
        assert_frame_equal(*known, check_exact=True)
    assert not np.allclose(before.forecasts.loc[1][13:], after.forecasts.loc[1][13:])
    for name in before.msfe_ratio():
        bands = [spreads(bt, name)[:13] for bt in (before, after)]
        assert_allclose(*bands, rtol=1e-12)
    before, after = before.subset(end=107), after.subset(end=107)
    for score in ("msfe_ratio", "crps_ratio", "coverage"):
        assert_frame_equal(getattr(before, score)(), getattr(after, score)())
    assert str(before.table()) + str(before.summary()) == str(after.table()) + str(after.summary())


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda bt: bt.msfe_ratio("ar25"), KeyError, "The benchmarks are"),
        (lambda bt: bt.coverage(5), ValueError, "alpha"),
        (lambda bt: bt.subset(end="2003"), ValueError, "run from 2008-05 to 2013-04"),
        (lambda bt: bt.subset("2011", "2010"), ValueError, "Swap them"),
        (lambda bt: bt.subset(exclude=2010), ValueError, "year as text"),
        (lambda bt: bt.subset(exclude=("2009", "2010", "2011")), ValueError, "in a list"),
        (lambda bt: bt.subset(end=100).msfe_ratio(), ValueError, "nothing to score"),
        (lambda bt: bt.table("a", []), ValueError, "steps is empty"),
        (lambda bt: bt.table("a", 4), ValueError, "beyond"),
        (lambda bt: bt.subset("2013").clark_west("GT", "mean"), ValueError, "needs 8 scored"),
    ],
)
def test_errors(bt, call, error, message):
    with pytest.raises(error, match=message):
        call(bt)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"units": "levels"}, "units must be"), ({"units": "yoy", "window": 12}, "looks 12 dates")],
)
def test_bad_units(frame, options, message):
    with pytest.raises(ValueError, match=message):
        backtest({"GT": GTFactorModel(frame)}, 150, **options)


@pytest.mark.parametrize("benchmarks", [("ar1", "no-change"), ("ar1",)])
def test_a_stuck_series_is_left_out_of_geometric_means_and_named(benchmarks):
    data = datasets.load_macro()
    data.loc["2004Q1":, "m1"] = 0.0
    options = {"refit_every": None, "benchmarks": benchmarks}
    models = {"GT": GTFactorModel(data, k_factors=2)}
    race = backtest(models, "2004Q4", **options)
    others = backtest(models, "2004Q4", targets=data.columns.drop("m1"), **options)
    for score in ("msfe_ratio", "crps_ratio"):
        with pytest.warns(StuckSeriesWarning, match="decide: 'm1'"):
            assert_allclose(getattr(race, score)("ar1"), getattr(others, score)("ar1"))
    assert "m1" in race.msfe_ratio("ar1", by_series=True).index
    assert "decide: 'm1'" in " ".join(race.summary().as_text().split())
    alone = backtest(models, "2004Q4", targets="m1", **options)
    assert_allclose(alone.msfe_ratio("ar1"), alone.msfe_ratio("ar1", by_series=True))


def test_pit_is_the_forecast_s_distribution_at_the_outcome(levels):
    model = GTFactorModel(levels, k_factors=2, transform=CODES)
    bt = backtest({"GT": model}, 140, steps=2, refit_every=None, benchmarks="ar2")
    pit, errors = bt.pit(), bt.errors
    assert pit.index.equals(errors.index)
    assert pit.columns.equals(errors.columns)
    for name in ("GT", "ar2"):
        stds = spreads(bt, name)[:-1, 1]
        assert_allclose(pit[name, "b"][2], stats.norm.cdf(errors[name, "b"][2] / stds[:, 1]))
        expected = stats.lognorm.cdf(
            levels["e"][141:], stds[:, 4], scale=bt.forecasts[name, "e"][2]
        )
        assert_allclose(pit[name, "e"][2], expected)
    inside = ((pit - 0.5).abs() <= 0.25).loc[1].mean().groupby(level=0).mean()
    assert_allclose(inside, bt.coverage(0.5).loc[1])


@pytest.mark.filterwarnings("ignore::gtfactor.ConstantSeriesWarning")
def test_pit_is_a_half_for_a_certain_forecast_and_missing_with_the_outcome(frame):
    frame.iloc[-1, 0] = np.nan
    model = GTFactorModel(frame.assign(flat=1.0), k_factors=1, missing="em")
    pit = backtest({"GT": model}, 158, benchmarks="no-change").pit()
    assert_allclose(pit["no-change", "flat"], 0.5)
    assert pit["GT", "a"].isna().tolist() == [False, True]


def test_long_names_are_told_apart(frame):
    long = "Industrial production: durable consumer goods, "
    model = GTFactorModel(frame.rename(columns={"a": f"{long}cars", "b": f"{long}toys"}))
    models = {f"Factors with a shrinkage prior, {kind}": model for kind in ("tight", "loose")}
    bt = backtest(models, 158, refit_every=None)
    table, summary = str(bt.table([f"{long}cars", f"{long}toys"])), str(bt.summary())
    assert all(word in table for word in ("cars", "toys", "tight", "loose"))
    assert summary.count("tight") == summary.count("loose") == 3


def test_scores_are_of_the_distribution_that_a_bound_has_cut(frame):
    data = frame.iloc[:, :4].clip(lower=frame.median(), axis=1)
    floor, options = data["a"].min(), {"targets": ["b", "a"], "refit_every": 10, "steps": 2}
    models = {
        "free": GTFactorModel(data, k_factors=1),
        "cut": GTFactorModel(data, k_factors=1, bounds={"a": (floor, None)}),
    }
    bt = backtest(models, 140, benchmarks=(), **options)
    actual, pit = data["a"][140:].to_numpy(), bt.pit().loc[1]
    mean, std = bt.forecasts.loc[1]["free", "a"].to_numpy(), spreads(bt, "free")[:, 0, 1]
    assert 0 < np.mean(actual == floor) < 1
    assert_allclose(pit["cut", "a"], pit["free", "a"] / np.where(actual == floor, 2, 1), atol=1e-9)
    assert_allclose(pit["cut", "b"], pit["free", "b"], atol=1e-9)
    # The cut takes away the score's integral below the bound.
    grid = np.linspace(floor - 10 * std.max(), floor, 4001)[:, None]
    gain = integrate.simpson(stats.norm.cdf(grid, mean, std) ** 2, x=grid[:, 0], axis=0).mean()
    free = crps(Marginals(center=mean, std=std, relative=np.array([False])), actual).mean()
    found = bt.crps_ratio("free", by_series=True).loc[("a", 1), "cut"]
    assert_allclose(found, 1 - gain / free, rtol=1e-3)


@pytest.mark.parametrize(
    ("asked", "divisor"),
    [
        (("mean", "ar"), "ar4"),
        (None, "ar4"),
        (("no-change", "ar4"), "ar4"),
        (("mean", "seasonal-naive", "ar2"), "seasonal-naive"),
        ("mean", "mean"),
    ],
)
def test_the_table_divides_by_a_benchmark_that_was_asked_for(frame, asked, divisor):
    bt = backtest({"GT": GTFactorModel(frame, k_factors=1)}, 158, benchmarks=asked)
    assert str(bt.table("a")) == str(bt.table("a", benchmark=divisor))
    assert "relative to ar4" in str(bt.table("a", benchmark="ar4"))
