import io

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

from gtfactor import GTFactorModel
from gtfactor.tests.results.test_reading import spiky

NAMES = ["_a", "$x^{"]
# Each plot's arguments, its number of panels, and whether it shows the factors' names.
PLOTS = {
    "factors": ((), 2, True),
    "spikes": ((), 2, False),
    "loadings": ((), 1, True),
    "spectra": ((), 2, True),
    "rsquared": ((), 1, False),
    "variance_shares": ((), 1, False),
    "marginal_rsquared": ((), 2, True),
    "decomposition": ((0,), 1, True),
    "impulse_responses": ((5, [0]), 2, True),
    "eigenvalues": ((), 2, False),
    "selection": ((), 1, False),
    "diagnostics": ((), 4, False),
    "forecast": ((3, 0), 1, False),
}


def fit(width, groups=True):
    groups = {j: ["Even", "$Odd^{$"][j % 2] for j in range(width)} if groups else None
    model = GTFactorModel(spiky(200, width)[0], k_factors="pervasive", groups=groups)
    return model.fit().rename_factors(NAMES)


@pytest.fixture(scope="module")
def named():
    return fit(30)


@pytest.mark.parametrize("name", PLOTS)
def test_plots_draw_where_they_are_told(named, name):
    arguments, count, shows_names = PLOTS[name]
    plot = getattr(named, f"plot_{name}")
    figure, axes = pyplot.subplots(1, count)
    assert plot(*arguments, ax=axes) is figure
    assert all(ax.has_data() for ax in np.ravel(axes))
    figure.savefig(io.BytesIO(), format="png", dpi=20)
    texts = " ".join(text.get_text() for text in figure.findobj(pyplot.Text))
    assert ("_a" in texts) == shows_names
    other = pyplot.figure()
    assert plot(*arguments, fig=other) is other
    assert len(pyplot.get_fignums()) == 2


def test_bars_and_rows_are_in_the_order_of_the_groups(named):
    order = [*range(0, 30, 2), *range(1, 30, 2)]
    assert_allclose(named.plot_loadings().axes[0].images[0].get_array(), named.loadings.loc[order])
    bars = named.plot_marginal_rsquared().axes[1].containers[0]
    assert_allclose(bars.datavalues, named.marginal_rsquared.iloc[order, 1])
    stacks = [bars.datavalues for bars in named.plot_variance_shares().axes[0].containers]
    assert_allclose(np.transpose(stacks), named.variance_shares.loc[order])


@pytest.mark.parametrize(("width", "groups"), [(60, True), (700, False)])
def test_wide_panels_name_groups_or_some_series(width, groups):
    res = fit(width, groups)
    for figure in (res.plot_variance_shares(), res.plot_marginal_rsquared()):
        assert len(figure.axes[-1].get_xticks()) == (2 if groups else 21)
        assert len(figure.axes[-1].patches) <= 180
    assert len(res.plot_loadings().axes[0].get_yticks()) == (2 if groups else 39)
    assert res.plot_rsquared(ax=pyplot.subplots()[1]).axes[0].has_data()


def test_a_few_series_get_bars_and_no_histogram(res):
    bars = res.plot_diagnostics().axes[2].containers[0]
    assert_allclose(bars.datavalues, np.sort(res.rsquared))


def test_history_and_responses_show_their_figures(named):
    ax = named.plot_decomposition(4, "1995", "1999").axes[0]
    assert_allclose(ax.lines[0].get_ydata(), named.filled.loc["1995":"1999", 4])
    ax = named.plot_impulse_responses(6, [1, 2], shocks=NAMES[1], cumulative=True).axes[1]
    expected = named.impulse_responses(6, cumulative=True)[NAMES[1]][2]
    assert_allclose(ax.lines[1].get_ydata(), expected)


def test_lesser_factors_share_a_layer(frame):
    legend = GTFactorModel(frame, k_factors=9).fit().plot_decomposition("a").axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()][6] == "Other factors"


@pytest.mark.parametrize("row", [-10, -1])
def test_an_extreme_date_is_marked_and_left_off_the_axis(frame, res, row):
    frame.iloc[row] += 80 * frame.std() * np.sign(res.loadings["f1"])
    shocked = GTFactorModel(frame, k_factors=2, outliers="robust").fit()
    factor = shocked.factors.abs().max().argmax()
    for ax, line in [
        (shocked.plot_factors().axes[factor], shocked.factors.iloc[:, factor]),
        (shocked.plot_decomposition("a").axes[0], frame["a"]),
        (shocked.plot_forecast(2, "a").axes[0], frame["a"][-48:]),
    ]:
        low, high = ax.get_ylim()
        assert line.between(low, high).sum() == len(line) - 1
        assert list(ax.lines[-1].get_xdata()) == [frame.index[row]]
        assert_allclose(float(ax.texts[0].get_text()), line.iloc[row], rtol=0.01)
    assert not res.plot_factors().axes[0].texts


def test_errors(named, frame):
    ax = pyplot.subplots()[1]
    with pytest.raises(ValueError, match="2 panels, but ax has 1"):
        named.plot_factors(ax=ax)
    with pytest.raises(ValueError, match="not both"):
        named.plot_factors(1, ax=ax, fig=ax.figure)
    with pytest.raises(KeyError, match="shocks must name"):
        named.plot_impulse_responses(shocks="f1")
    with pytest.raises(ValueError, match="at least two of the dates"):
        named.plot_decomposition(0, "1999", "1995")
    with pytest.raises(ValueError, match="no spikes"):
        GTFactorModel(np.random.default_rng(0).normal(size=(99, 30))).fit().plot_spikes()
