"""One table of history, backcasts and forecasts, and one frame of many series."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

from gtfactor import GTFactorModel, datasets

MONTHS, GDP = datasets.simulate_mixed_frequency(rng=0)
MONTHS, GDP = MONTHS[:"2019-08"].copy(), GDP[:"2019Q1"]
MONTHS.iloc[-2:, 0] = np.nan
LATE, PROMPT = MONTHS.columns[:2]


@pytest.fixture(scope="module")
def res():
    return GTFactorModel.from_levels(MONTHS, endog_quarterly=GDP).fit()


def test_a_table_has_what_is_published_then_backcasts_then_forecasts(res):
    table = res.get_forecast(3, start="2019", targets=LATE).summary_frame()
    assert_array_equal(table["mean"][:6], MONTHS[LATE]["2019":][:6])
    assert not table["mean_se"][:6].any()
    assert_allclose(table["mean"][6:8], res.filled[LATE][-2:])
    assert_allclose(table["mean_se"][6:8], res.filled_se[LATE][-2:], rtol=1e-6)
    pd.testing.assert_frame_equal(
        table[8:], res.get_forecast(3, targets=LATE).summary_frame(), check_freq=False
    )
    assert res.forecast(3, start=-8).index.equals(table.index)


def test_quarters_begin_with_the_period_of_start(res):
    ask = {"targets": "gdp", "units": "growth"}
    table = res.get_forecast("2019Q4", start="2018-11", **ask).summary_frame()
    assert_allclose(table["mean"][:2], 100 * np.ravel(GDP.pct_change())[-2:])
    assert_allclose(table[2:], res.get_nowcast("2019Q4", **ask).summary_frame())


def test_a_direct_method_has_its_history_too():
    data = datasets.load_macro()
    table = GTFactorModel(data, k_factors=2).fit().get_forecast(2, start=-2, method="di")
    assert_array_equal(table.predicted_mean[:2], data[-2:])
    assert_array_equal(table.se_mean.any(axis=1), [False, False, True, True])


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        ({"start": "2021"}, "after the last date"),
        ({"start": 2019}, "a number is a position"),
        ({"start": "1900"}, "not on the data's calendar"),
        ({"start": 0, "units": "yoy"}, "too late"),
        ({"start": 0, "units": "model"}, "no figures in units='model'"),
        ({"start": "2020-01", "average": "Y"}, "does not end within"),
    ],
)
def test_a_bad_start_is_refused(res, ask, message):
    with pytest.raises(ValueError, match=message):
        res.forecast(6, **ask)


def test_the_chart_begins_at_start_and_its_fan_with_the_backcasts(res):
    figure = res.plot_forecast(3, LATE, start="2019")
    observed, predicted = (line.get_ydata() for line in figure.axes[0].lines[:2])
    pyplot.close(figure)
    assert_array_equal(observed, MONTHS[LATE]["2019":])
    assert_allclose(predicted, res.forecast(3, targets=LATE, start="2019-06"))


def test_one_frame_of_many_series_keeps_its_periods_in_a_workbook(res, tmp_path):
    given = {"gdp": {"2019Q4": 0.0}}
    view = res.get_forecast(4, targets=[PROMPT, "gdp"], given=given, given_units="growth")
    frame = view.summary_frame()
    assert frame.index.names == ["series", "date"]
    for name in PROMPT, "gdp":
        assert frame.loc[name].index.equals(view.row_labels)
        assert_array_equal(frame.loc[name].iloc[:, :4], view.summary_frame(name))
        assert_array_equal(frame.loc[name, "baseline"], view.baseline.predicted_mean[name])
    openpyxl = pytest.importorskip("openpyxl")
    frame.round(2).to_excel(tmp_path / "round.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "round.xlsx").active.values)
    assert [row[:2] for row in rows[-2:]] == [("gdp", "2019Q3"), ("gdp", "2019Q4")]


def test_the_summary_says_when_periods_are_fiscal(res):
    def text(average):
        return res.get_forecast(12, targets=PROMPT, average=average).summary().as_text()

    assert "Years are fiscal: 2020 is 2019-04 to 2020-03." in text("Y-MAR")
    assert "Quarters are fiscal: 2020Q3 is 2019-08 to 2019-10." in text("Q-JAN")
    assert "fiscal" not in text("Y")
