import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from gtfactor import (
    GTFactorModel,
    NotWhiteWarning,
    PCAFactorModel,
    datasets,
    load,
    read_fred,
    simulate_panel,
    subspace_distance,
)
from gtfactor.estimation.eigenanalysis import analyze
from gtfactor.estimation.loadings import reestimate
from gtfactor.estimation.projection import Projection
from gtfactor.estimation.rules import pervasive
from gtfactor.estimation.rules.pervasive import other_answers, own_memory, spikes_to_remove
from gtfactor.estimation.rules.selection import Selection
from gtfactor.estimation.specification import Specification


def fit(y, **options):
    return GTFactorModel(y, k_factors="pervasive", **options).fit()


def counts(y, **options):
    res = fit(y, **options)
    return res.k_factors, res.k_spikes


def draw(seed, nobs=300, width=60, factors=3, spikes=2, size=1.0, own=(-0.5, 0.8)):
    """Return a panel whose series have their own AR(1), its spikes and their loadings."""
    rng = np.random.default_rng(seed)
    shocks = rng.standard_t(5, (width, nobs)) * rng.uniform(0.5, 1.5, (width, 1))
    slopes = rng.uniform(*own, width)
    y = np.array([lfilter([1], [1, -a], e) for a, e in zip(slopes, shocks, strict=True)]).T
    persistent = lfilter([1], [1, -0.7], rng.normal(size=(nobs, factors)), axis=0)
    white, loadings = size * rng.normal(size=(nobs, spikes)), rng.normal(size=(width, spikes))
    return y + persistent @ rng.normal(size=(factors, width)) + white @ loadings.T, white, loadings


def spikes_of(res):
    return res._applied.trained.spikes


def test_factors_and_spikes_of_example_2():
    panels = [simulate_panel(300, 100, k_factors=5, k_spikes=3, rng=s).endog for s in range(10)]
    assert [counts(y) for y in panels].count((5, 3)) >= 9


@pytest.mark.parametrize(
    ("r", "k", "size"), [(3, 2, 1), (3, 0, 1), (0, 2, 1), (0, 0, 1), (3, 2, 9)]
)
def test_own_dynamics_are_not_factors(r, k, size):
    found = [counts(draw(seed, factors=r, spikes=k, size=size)[0]) for seed in range(6)]
    assert found.count((r, k)) >= 5


def test_own_dynamics_do_not_turn_a_spike_into_a_factor_in_a_long_sample():
    found = [counts(draw(seed, 3000, 40, 1, 1, own=(0.3, 0.7))[0]) for seed in range(5)]
    assert found.count((1, 1)) >= 4


def test_own_memory_is_what_the_true_own_parts_bring():
    rng = np.random.default_rng(0)
    own = lfilter([1], [1, -0.6], rng.normal(size=(20_000, 20)), axis=0)
    y = own + rng.normal(size=(20_000, 2)) @ rng.normal(size=(2, 20))
    analysis = analyze(y, Specification(estimator="GT", k_factors="pervasive", standardize=False))
    expected = [np.diag(0.6**lag / 0.64 / analysis.space.singular[:2] ** 2) for lag in (1, 2)]
    assert_allclose(own_memory(analysis, 2), expected, atol=0.05 * np.max(expected))


def test_groups_of_series_are_not_pervasive():
    for seed in range(3):
        groups = np.random.default_rng(seed + 50).normal(size=(300, 12)).repeat(5, axis=1)
        assert fit(draw(seed)[0] + groups)._estimate.factor_selection.components == 5


def test_a_panel_without_noise():
    assert counts(simulate_panel(300, 40, k_factors=6, rng=0).common) == (6, 0)


def test_many_series_are_sampled():
    assert counts(draw(0, 150, 1500, size=9)[0]) == (3, 2)


@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_few_series(width):
    y = np.random.default_rng(0).normal(size=(300, width))
    assert counts(y) == (0, 0)
    y[:, 0] = lfilter([1], [1, -0.8], y[:, 0])
    assert counts(y) == (1, 0)


def test_real_panels(real):
    macro, returns = fit(real.complete_fred("fred_md.csv")), fit(real.fama_french())
    assert 4 <= macro.k_factors <= 8
    assert returns.k_spikes >= 1
    assert 3 <= returns.k_factors + returns.k_spikes <= 5


@pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")
@given(st.integers(8, 60), st.integers(1, 40), st.integers(0, 3), st.booleans(), st.integers(0, 99))
def test_any_panel_splits_into_parts_that_do_not_overlap(nobs, width, k, standardize, seed):
    y = draw(seed, nobs, width, 1, k, size=3)[0]
    y = np.hstack([y, y[:, :1], np.ones((nobs, 1))])
    res = fit(y, standardize=standardize)
    choice, (loadings, weights) = res._estimate.factor_selection, spikes_of(res)
    assert choice.at_limit or loadings.shape[1] == choice.components - res.k_factors
    assert_allclose(loadings.T @ loadings, np.eye(loadings.shape[1]), atol=1e-8)
    spikes = (y - y.mean(axis=0)) / res.scale @ weights
    assert_allclose(spikes.T @ (res.idiosyncratic / res.scale - spikes @ loadings.T), 0, atol=1e-6)


def test_units_and_order_of_the_series_do_not_matter():
    y = draw(0)[0]
    res, other = fit(y), fit((y * np.geomspace(1e-3, 1e3, 60))[:, ::-1])
    assert subspace_distance(res.loadings, other.loadings[::-1]) < 1e-8


def test_max_factors_warns_and_makes_no_spikes_of_the_other_factors():
    y = draw(0)[0]
    with pytest.warns(NotWhiteWarning, match="max_factors=1"):
        res = fit(y, max_factors=1)
    assert res.selection.index.tolist() == [0, 1]
    assert spikes_of(res).loadings.shape == (60, 2)
    assert counts(y, max_factors=3) == (3, 2)


def test_a_given_k_spikes_is_kept():
    assert counts(draw(0)[0], k_spikes=0) == (3, 0)


def test_spikes_stay_if_removing_them_is_nearly_singular():
    y = np.random.default_rng(0).normal(size=(200, 12)) * np.r_[1e5, np.ones(11)]
    space = analyze(y, Specification(estimator="GT", k_factors=1, standardize=False)).space
    choice = Selection("pervasive", 1, components=2)
    removed = [
        spikes_to_remove(
            Projection(space, np.eye(12, 2) @ [[np.cos(a)], [np.sin(a)]]), choice, 0.01
        )
        for a in (1.0, 1e-3)
    ]
    assert [bool(selection.steps) for selection in removed] == [False, True]


@pytest.mark.parametrize("data", [draw(0)[0], datasets.load_macro()], ids=["wide", "narrow"])
def test_a_saved_fit_finds_its_loadings_and_spikes_again(data, tmp_path):
    res = fit(data)
    res.save(tmp_path / "res.gtf")
    again = load(tmp_path / "res.gtf")
    fitted = again._applied.trained
    analysis, directions = reestimate(fitted.values, fitted.spec, fitted.estimate.factor_selection)
    assert subspace_distance(analysis.space.to_series(directions), res.loadings) < 1e-8
    assert_allclose(spikes_of(again), spikes_of(res), atol=1e-8)
    assert str(again.summary()) == str(res.summary())
    assert again.bootstrap_loadings(5).distances.max() < 0.8
    assert again.k_factors_by_rule().loc["pervasive", "k_factors"] == res.k_factors


def test_selection_plot_marks_the_components():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    figure = fit(draw(0)[0]).plot_selection()
    assert "Pervasive components: 5" in figure.axes[0].get_legend_handles_labels()[1]
    pyplot.close(figure)
    with pytest.raises(ValueError, match="no component runs through"):
        fit(draw(0, factors=0, spikes=0)[0]).plot_selection()


@pytest.mark.parametrize("options", [{"k_factors": "pervasive"}, {"k_factors": 3, "k_spikes": 0}])
def test_spikes_are_the_planted_ones_whether_removed_or_not(options):
    y, white, loadings = draw(0, 1000, 100)
    res = GTFactorModel(y, **options).fit()
    found = spikes_of(res)
    spikes = (y - y.mean(axis=0)) / res.scale @ found.weights
    assert subspace_distance(spikes, white) < 0.25
    assert subspace_distance(found.loadings * res.scale[:, None], loadings) < 0.3
    covariance = np.cov(spikes.T)
    assert covariance[0, 0] > covariance[1, 1] > 1e8 * abs(covariance[0, 1])


def test_spikes_that_a_fit_took_for_factors_are_not_listed():
    assert spikes_of(PCAFactorModel(draw(0)[0], k_factors=5).fit()).weights.shape == (60, 0)


def weak_memory(seed):
    """Return a panel of one plain factor and three large components with a trace of memory."""
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(4, 600))
    slopes = [0.8, 0.13, 0.13, 0.13]
    common = np.array([lfilter([1], [1, -a], e) for a, e in zip(slopes, shocks, strict=True)]).T
    return common @ rng.normal(size=(4, 30)) + 0.5 * rng.normal(size=(600, 30))


@pytest.mark.parametrize(("statistics", "r"), [([9, 2, 6, 1], 3), ([9, 2, 1], 1), ([2, 1], 0)])
def test_r_is_the_least_from_which_on_every_test_accepts(statistics, r, monkeypatch):
    rows = [{"statistic": statistic, "critical_value": 3.0} for statistic in statistics]
    monkeypatch.setattr(pervasive, "remainder_tests", lambda *_: rows)
    analysis = analyze(draw(0)[0], Specification(estimator="GT", k_factors="pervasive"))
    assert pervasive.pervasive_search(analysis).count == r


@pytest.mark.parametrize("end", ["2015-12", "2024-12", "2025-06"])
def test_the_split_of_fred_md_survives_new_months_and_is_called_borderline(real, end):
    levels = read_fred(real.data_file("fred_md_2026-02.csv"), transform=False)
    res = GTFactorModel.from_levels(levels[:end]).fit()
    assert (res.k_factors, res.k_spikes) == (6, 0)
    assert "The other answer is 4 factors and 2 spikes." in res.summary().extra_txt


@pytest.mark.parametrize(
    ("statistics", "count", "others"),
    [
        ([40, 9, 0.5, 0], 2, []),
        ([40, 9, 2.5, 0], 2, [3]),
        ([40, 9, 0.5, 2.5], 2, [4]),
        ([40, 3.5, 0.5, 0], 2, [1]),
        ([40, 3.5, 2.5, 0], 2, [1, 3]),
        ([40, 9, 2.5, 6], 4, [2]),
        ([], 0, []),
    ],
)
def test_other_answers_are_those_within_one_of_the_critical_value(statistics, count, others):
    rows = [{"statistic": statistic, "critical_value": 3.0} for statistic in statistics]
    assert other_answers(Selection("pervasive", count, rows, components=len(rows))) == others


def test_the_summary_calls_weak_memory_borderline_and_a_plain_split_not():
    weak = ["borderline" in str(fit(weak_memory(seed)).summary()) for seed in range(10)]
    plain = ["borderline" in str(fit(draw(seed)[0]).summary()) for seed in range(10)]
    assert sum(weak) >= 7
    assert sum(plain) <= 2


@pytest.mark.parametrize("k_factors", ["pervasive", 1])
def test_the_summary_names_the_other_answer_after_saving_too(k_factors, tmp_path):
    """The second component's memory is raised until the test of it all but rejects."""
    rng = np.random.default_rng(0)
    shocks, loadings = rng.normal(size=(2, 600)), rng.normal(size=(2, 30))
    noise = 0.5 * rng.normal(size=(600, 30))
    for slope in np.arange(0, 0.4, 0.005):
        common = [lfilter([1], [1, -a], e) for a, e in zip([0.8, slope], shocks, strict=True)]
        y = np.transpose(common) @ loadings + noise
        step = fit(y).selection.loc[1]
        if step["statistic"] > step["critical_value"] - 0.8:
            break
    res = GTFactorModel(y, k_factors=k_factors).fit()
    assert "The other answer is 2 factors and no spikes." in res.summary().extra_txt
    res.save(tmp_path / "res.gtf")
    assert str(load(tmp_path / "res.gtf").summary()) == str(res.summary())


@pytest.mark.parametrize("width", [20, 40, 80])
def test_a_finer_grid_on_a_smooth_curve_adds_no_components(width):
    """The components' variances fall as 1 / k^4, so three hold 99% and all stand out."""
    orders = np.arange(1, 81)
    shapes = np.cos(np.pi * np.outer(orders - 1, (np.arange(width) + 0.5) / width))
    curves = np.random.default_rng(0).standard_normal((400, 80)) / orders**2 @ shapes
    res = GTFactorModel(curves, k_factors="pervasive").fit()
    assert 2 <= res.k_factors + res.spikes.shape[1] <= 3


def test_small_factors_under_a_huge_spike_still_count():
    rng = np.random.default_rng(0)
    panel = simulate_panel(400, 60, rng=rng).endog
    panel = panel + 40 * np.outer(rng.standard_normal(400), rng.uniform(1, 2, 60))
    res = GTFactorModel(panel, k_factors="pervasive").fit()
    assert (res.k_factors, res.k_spikes) == (3, 1)
