import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from gtfactor import GTFactorModel, LimitError, PCAFactorModel, simulate_panel
from gtfactor.diagnostics.steady_panels import steady_panels
from gtfactor.linalg.scaling import autocorrelations


def no_change(res, *window, **options):
    return res.test_loading_stability(*window, **{"reps": 19, **options})


@pytest.fixture
def pyplot():
    module = pytest.importorskip("matplotlib.pyplot")
    yield module
    module.close("all")


def test_a_break_leaves_the_band_at_its_date():
    y = np.vstack([simulate_panel(200, 15, k_factors=2, rng=seed).endog for seed in (0, 1)])
    test = no_change(GTFactorModel(y, k_factors=2).fit(), reps=39)
    assert test.reject
    assert test.pvalue == 1 / 40
    assert (test.distances > test.upper).loc[[100, 200, 300]].tolist() == [False, True, False]
    assert "no change rejected at 5%" in repr(test)


def test_pvalues_are_about_uniform_without_a_change_and_agree_with_the_band():
    panels = [simulate_panel(120, 8, k_factors=1, rng=seed).endog for seed in range(30)]
    tests = [no_change(PCAFactorModel(y, k_factors=1).fit(), step=30, alpha=0.2) for y in panels]
    assert 0.37 < np.mean([test.pvalue for test in tests]) < 0.68
    assert 1 <= sum(test.reject for test in tests) <= 11
    for test in tests:
        assert test.reject == (test.pvalue <= 0.2) == (test.distances > test.upper).any()


@pytest.mark.parametrize("reference", ["previous", "first", "full"])
def test_the_distances_tested_are_those_of_loading_stability(res, reference):
    test = no_change(res, 48, reference=reference)
    expected = res.loading_stability(48, step=12, reference=reference)
    assert test.distances.index.equals(expected.index)
    assert_allclose(test.distances, expected, atol=1e-8)


def test_draws_follow_the_seed(res):
    first, again, other = (no_change(res, step=40, rng=rng).upper for rng in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_a_space_that_holds_every_series_cannot_move(frame):
    assert no_change(PCAFactorModel(frame.iloc[:, :2], k_factors=2).fit()).pvalue == 1


def test_draws_keep_memory_and_the_dates_of_volatility():
    rng = np.random.default_rng(0)
    own = lfilter([1], [1, -0.6], rng.normal(size=(600, 20)), axis=0)
    y = simulate_panel(600, 20, k_factors=1, rng=0).common + own
    y[300:] *= 3
    fitted = PCAFactorModel(y, k_factors=1).fit()._applied.trained
    draws = np.array(list(steady_panels(y, fitted.estimate, fitted.spec, 60, 10, 0)))
    memory = np.mean([autocorrelations(panel, 1) for panel in draws])
    assert_allclose(memory, autocorrelations(y, 1).mean(), atol=0.03)
    assert_allclose(draws[:, 330:].std() / draws[:, :270].std(), 3, rtol=0.2)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"reps": 5}, ValueError, "use at least 20"),
        ({"reps": 0}, ValueError, "reps"),
        ({"alpha": 2}, ValueError, "alpha"),
        ({"reps": 10**9}, LimitError, "fewer reps"),
    ],
)
def test_bad_options(res, options, error, message):
    with pytest.raises(error, match=message):
        no_change(res, **options)


def test_the_plot_covers_the_sample_and_shows_the_test(res, frame, pyplot):
    from matplotlib import dates

    figure, ax = pyplot.subplots()
    assert res.plot_stability(step=40, ax=ax) is figure
    assert_allclose(ax.get_xlim(), dates.date2num(frame.index[[0, -1]]))
    test = no_change(res, step=40, reps=99)
    assert f"{test.pvalue:.2f}" in ax.get_title()
    assert_allclose(ax.lines[1].get_ydata(), test.upper)


def test_the_plot_without_a_band(res, pyplot):
    figure = pyplot.figure()
    assert res.plot_stability(band=False, fig=figure) is figure
    assert len(figure.axes[0].lines) == 1
    long = GTFactorModel(simulate_panel(1000, 5).endog, k_factors=1).fit()
    assert "band=True" in long.plot_stability(20, step=10).axes[0].get_title()


def test_the_plot_refuses_what_it_cannot_draw_on(res, pyplot):
    figure, axes = pyplot.subplots(2)
    with pytest.raises(ValueError, match="not both"):
        res.plot_stability(ax=axes[0], fig=figure)
    with pytest.raises(TypeError, match="one matplotlib Axes"):
        res.plot_stability(ax=axes)
    with pytest.raises(TypeError, match="matplotlib Figure"):
        res.plot_stability(fig=axes[0])
