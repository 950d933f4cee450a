"""Long names stay apart, and odd ones stay in sight."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gtfactor import GTFactorModel, datasets
from gtfactor.report.names import shorten_apart
from gtfactor.report.tables import one_line

WORDS = st.sampled_from(["Industrial production", "cars", "car", "a", " ", ":", "x" * 30, "\n"])


def long_name(word):
    return f"Index of industrial production by sector: {word} (seasonally adjusted, 2017 = 100)"


@given(st.lists(st.lists(WORDS, max_size=6).map("".join), max_size=30), st.integers(8, 40))
def test_different_names_stay_different(names, most):
    short = shorten_apart(names, most)
    assert (
        len(set(short))
        == len(set(map(one_line, names)))
        == len(set(zip(short, map(one_line, names), strict=True)))
    )


def test_a_clash_keeps_the_word_that_differs():
    short = shorten_apart([long_name("cars"), long_name("coal"), "GDP"], 24)
    assert ["cars" in short[0], "coal" in short[1], short[2]] == [True, True, "GDP"]
    assert max(map(len, short)) <= 24


def test_tables_and_plots_tell_long_names_apart(frame):
    data = frame.iloc[:, :8].rename(columns=long_name)
    res = GTFactorModel(data, k_factors=2).fit().rename_factors([long_name(1), long_name(2)])
    fits = res.summary().tables[-1].data[1:]
    assert len({row[column] for row in fits for column in (0, 2)}) == 8
    rows = list(csv.reader(io.StringIO(res.get_forecast(1).summary().as_csv())))
    assert len({row[0] for row in rows if len(row) > 2} - {""}) == 8
    heatmap = res.plot_loadings().axes[0]
    assert len({text.get_text() for text in heatmap.get_yticklabels()}) == 8
    assert len({text.get_text() for text in heatmap.get_xticklabels()}) == 2
    panels = res.plot_forecast(2, list(data)[:3]).axes
    assert len({ax.get_title("left") for ax in panels}) == 3


@pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")
def test_a_legend_keeps_a_name_that_starts_with_an_underscore():
    months, gdp = datasets.simulate_mixed_frequency(rng=0)
    groups = {name: ["_soft", "hard"][k % 2] for k, name in enumerate(months)}
    model = GTFactorModel.from_levels(
        months[:"2019-07"], endog_quarterly=gdp[:"2019Q1"], groups=groups
    )
    legend = model.fit().track_nowcast({"Aug": months[:"2019-08"]}).plot().axes[1].get_legend()
    assert "_soft" in [text.get_text().strip() for text in legend.get_texts()]
