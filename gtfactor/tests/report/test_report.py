import csv
import io
import re
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from gtfactor import GTFactorModel, LYBFactorModel, PCAFactorModel, backtest, simulate_panel

HOSTILE = ["<b>x</b>", "S&P 500", "a_b%", "$x^{", "a,b", "=1+1", "$a^{$", "[1]\\"]
PLOTS = [
    "factors",
    "loadings",
    "spectra",
    "rsquared",
    "eigenvalues",
    "selection",
    "diagnostics",
    "forecast",
    "stability",
]


@pytest.fixture
def hostile(frame):
    return GTFactorModel(frame.iloc[:, :8].set_axis(HOSTILE, axis=1)).fit()


def test_summary_reports_the_fit(frame):
    res = GTFactorModel(frame).fit()
    summary = res.summary()
    assert isinstance(summary, Summary)
    best, last = res.rsquared.idxmax(), res.selection.iloc[-1]
    for pattern in (
        "2000-01 to 2013-04",
        rf"\n{res.k_factors} +{last['dimension']} +{last['statistic']:.3f} .* yes",
        rf"\nf1 +{res.factors['f1'].var() / 12:.1%}",
        rf"\n{best} +{res.rsquared[best]:.3f}",
        "passes for white noise",
    ):
        assert re.search(pattern, str(summary)), pattern
    assert "not white noise" in str(GTFactorModel(frame, k_factors=0).fit().summary())


@pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")
@pytest.mark.parametrize("model", [GTFactorModel, LYBFactorModel, PCAFactorModel])
def test_summary_stays_short_and_narrow(model):
    data = pd.DataFrame(simulate_panel(200, 600, k_factors=30).endog).add_prefix(
        "a long name\n" * 5
    )
    data.iloc[0, :50], data["flat"] = np.nan, 1.0
    lines = str(model(data, missing="drop-series").fit().summary()).splitlines()
    assert len(lines) <= 70
    assert max(map(len, lines)) <= 80


@pytest.mark.filterwarnings("ignore::gtfactor.WhiteFactorWarning")
def test_summary_notes_autocorrelation_that_the_joint_test_misses(real, frame):
    assert "autocorrelation of their own" in str(GTFactorModel(real.stock_watson()).fit().summary())
    assert "of their own" not in str(GTFactorModel(frame).fit().summary())


def test_names_stay_text(hostile):
    summary = hostile.summary()
    html = ElementTree.fromstring(summary._repr_html_())
    assert set(HOSTILE) <= {cell.text for cell in html.iter("td")}
    table = summary.tables[-1]
    assert "&lt;b&gt;" in table.as_html()
    assert "'=1+1" in table.as_csv()
    assert r"a\_b\%" in table.as_latex_tabular()
    cells = {cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row}
    assert {"a,b", "'=1+1"} <= cells
    assert not any(cell.startswith("=") for cell in cells)
    for escaped in (r"S\&P 500", r"a\_b\%", r"\$x\textasciicircum{}\{", r"{[}1]\textbackslash{}"):
        assert escaped in summary.as_latex()


@pytest.mark.parametrize("form", ["as_text", "as_html", "as_latex", "as_csv"])
def test_edits_to_a_summary_show(res, form):
    summary = res.summary()
    show = getattr(summary, form)
    removed = summary.tables.pop(1)[0][1].data
    summary.tables[0].title = "Renamed"
    summary.tables[0][0][1].data = "Edited"
    summary.tables[1][1][0] = "Replaced"
    summary.tables[1].append(["Ragged"])
    summary.tables.append(SimpleTable([[1.23456]], ["Head"], ["Stub"], data_fmts=["%.2f"]))
    summary.add_extra_txt(["Remark"])
    words = ["Renamed", "Edited", "Replaced", "Ragged", "Head", "Stub", "1.23", "Remark"]
    places = [show().index(word) for word in words]
    assert places == sorted(places)
    assert removed in getattr(res.summary(), form)()
    assert removed not in show()
    assert "1.234" not in show()
    assert "Edited" in summary.tables[0].as_html()
    summary.tables.reverse()
    assert show().index("Stub") < show().index("Renamed")
    summary.tables[:] = [SimpleTable([])]
    assert "Remark" in show()
    summary.tables.clear()
    assert "Remark" in show()


def test_an_added_table_is_escaped(res):
    summary = res.summary()
    summary.tables.append(SimpleTable([["<i>", "=A1", "5%"]]))
    assert "&lt;i&gt;" in summary.as_html()
    assert "'=A1" in summary.as_csv()
    assert r"=A1 & 5\%" in summary.as_latex()


@pytest.mark.parametrize("name", PLOTS)
def test_plots_draw_with_hostile_names(hostile, name):
    options = {"targets": HOSTILE} if name == "forecast" else {}
    figure = getattr(hostile, f"plot_{name}")(**options)
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert all(ax.has_data() or ax.get_label() == "<colorbar>" for ax in figure.axes)


def test_backtest_names_stay_text(res):
    bt = backtest(dict.fromkeys(["_first", *HOSTILE], res.model), 155)
    figure = bt.plot()
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert len(figure.legends[0].get_texts()) == 11
    assert "<b>" not in bt.summary().as_html()


def test_plots_show_the_results(res):
    assert_allclose(res.plot_factors().axes[1].lines[1].get_ydata(), res.factors["f2"])
    assert_allclose(res.plot_loadings().axes[0].images[0].get_array(), res.loadings)
    assert_allclose(res.plot_eigenvalues().axes[1].lines[0].get_ydata(), res.noise_eigenvalues)
    assert_allclose(
        res.plot_forecast(3, "c", method="di").axes[0].lines[1].get_ydata()[1:],
        res.forecast(3, method="di")["c"],
    )
    density = res.plot_spectra().axes[0].lines[1].get_ydata()
    assert_allclose(density.mean(), 1, atol=0.05)
    assert density[0] > 5 * density[-1]


@pytest.mark.parametrize("rule", ["two-step", "cv"])
@pytest.mark.filterwarnings("ignore::gtfactor.WhiteFactorWarning")
def test_wide_arrays_and_other_rules(rule):
    res = LYBFactorModel(simulate_panel(80, 500).endog, k_factors=rule).fit()
    assert len(res.plot_loadings().axes[0].get_yticks()) <= 40
    assert len(res.plot_rsquared().axes) == 2
    assert len(res.plot_selection().axes[0].lines) == (3 if rule == "two-step" else 2)


def test_errors(res, monkeypatch):
    with pytest.raises(ValueError, match="no search to plot"):
        res.plot_selection()
    with pytest.raises(ValueError, match="at most 24"):
        res.plot_forecast(targets=["a"] * 25)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        res.plot_factors()
