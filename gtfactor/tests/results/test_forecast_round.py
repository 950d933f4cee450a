"""Quarterly series in tables, charts and paths; units by series; scenarios in published units."""

import csv
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import gtfactor
from gtfactor import GTFactorModel, LimitError, backtest
from gtfactor.__main__ import main
from gtfactor.datasets import simulate_mixed_frequency

MONTHS, GDP = simulate_mixed_frequency(60, 6, rng=0)
KNOWN = pd.concat([GDP, (GDP * np.exp(0.001 * np.sin(np.arange(60) ** 2))).rename("sales")], axis=1)
ASK = {"targets": ["gdp", "m1", "m2"], "units": {"gdp": "annualized", "m1": "yoy"}}


def fit(quarterly=KNOWN[:"2019Q1"]):
    options = {"endog_quarterly": quarterly, "transform": 5, "k_factors": 2}
    return GTFactorModel.from_levels(MONTHS[:"2019-08"], **options).fit()


@pytest.fixture(scope="module")
def res():
    return fit()


def test_one_table_holds_what_separate_calls_give(res):
    table = res.forecast(16, **ASK)
    assert table.index.equals(pd.period_range("2019Q3", "2020Q4", freq="Q"))
    assert_allclose(table["gdp"], res.nowcast("2020Q4", targets="gdp", units="annualized")[1:])
    assert_allclose(table["m1"], res.forecast(16, targets="m1", units="yoy", average="Q"))
    assert_allclose(table["m2"], res.forecast(16, targets="m2", average="Q"))
    assert_frame_equal(res.forecast(16), fit(None).forecast(16))
    assert_allclose(res.predict(units={"m1": "yoy"})["m2"], res.predict(12)["m2"])


def test_annual_growth_is_that_of_the_quarters_means(res):
    path = pd.concat([GDP[:"2019Q1"], res.nowcast("2020Q4", targets="gdp")])
    years = 100 * path.groupby(path.index.year).mean().pct_change()
    assert_allclose(res.forecast(16, targets="gdp", units="growth", average="Y"), years[-2:])
    nowcast = res.nowcast("2021Q2", targets="gdp", units="growth", average="Y")
    assert nowcast.index.equals(pd.period_range("2019", "2020", freq="Y"))
    assert_allclose(nowcast, years[-2:])


def test_a_nowcast_of_years_needs_a_year_to_end(res):
    with pytest.raises(ValueError, match=r"2019 does not end by 2019Q3.*quarters='2019Q4'"):
        res.nowcast(average="Y")
    with pytest.raises(ValueError, match="average must be"):
        res.get_nowcast(average="M")


def test_months_are_averaged_over_a_quarterly_targets_fiscal_quarters():
    sales = MONTHS["m1"].groupby(MONTHS.index.asfreq("Q-JAN")).mean()[1:-3].rename("sales")
    table = fit(sales).forecast(8, targets=["sales", "m1"])
    assert table.index.freqstr == "Q-JAN"
    assert_allclose(table["sales"], table["m1"], rtol=1e-3)


@given(
    name=st.sampled_from(["gdp", "m1"]),
    units=st.sampled_from(["data", "change", "growth", "annualized", "yoy"]),
    date=st.sampled_from(["2019", "2019Q3", "2020Q2", "2020"]),
    score=st.floats(-3, 3),
)
def test_an_assumption_is_met_in_its_own_units(res, name, units, date, score):
    ask = {"targets": name, "units": units, "average": "Q" if "Q" in date else "Y"}
    free = res.get_forecast(16, **ask).summary_frame().loc[date]
    value = free["mean"] + score * free["mean_se"]
    scenario = {"given": {name: {date: value}}, "given_units": units}
    found = res.get_forecast(16, **ask, **scenario).summary_frame().loc[date]
    assert_allclose(found[["mean", "mean_se"]], [value, 0], atol=1e-8)
    assert_allclose(res.simulate(16, repetitions=5, **ask, **scenario).loc[date], value, atol=1e-7)


def test_ways_to_give_a_quarterly_path(res):
    level = res.forecast(7, targets=["gdp", "m1"]) * 1.002
    expected = res.forecast(
        7, given={"m1": dict(zip(map(str, level.index), level["m1"], strict=True))}
    )
    assert_allclose(
        expected["m1"]["2019-10":].groupby(lambda m: m.quarter, sort=False).mean(), level["m1"][1:]
    )
    for path in (level["m1"], level["m1"].to_timestamp().asfreq("QS")):
        assert_frame_equal(res.forecast(7, given={"m1": path}), expected)
    # A sequence starts with the first quarter that is not out, and one number fills them all.
    ask = {"targets": "gdp", "units": "annualized", "given_units": "annualized"}
    assert_allclose(res.nowcast(3, given={"gdp": [np.nan, 1, 2]}, **ask)[1:], [1, 2])
    assert_allclose(res.nowcast(3, given={"gdp": 1.5}, **ask), 1.5)
    assert_allclose(res.forecast(7, given={"gdp": 1.5}, **ask), 1.5)
    # In a forecast it starts with the table's first quarter, and leaves the backcast free.
    by_date = res.forecast(7, given={"gdp": {"2019Q3": 1, "2019Q4": 2}}, **ask)
    assert_allclose(res.forecast(7, given={"gdp": [1, 2]}, **ask), by_date)


@pytest.mark.parametrize("freq", [None, "QE", "YE"])
def test_single_dates_that_look_like_periods_get_a_warning(res, freq):
    dates = pd.DatetimeIndex(pd.date_range("2020", periods=3, freq=freq or "QS").tolist(), freq)
    path = pd.Series(MONTHS["m1"]["2019-08"], dates)
    with pytest.warns(gtfactor.CalendarWarning, match="each sets that date alone.*to_period"):
        found = res.forecast(7, given={"m1": path})
    assert_frame_equal(found, res.forecast(7, given={"m1": path.to_dict()}))


def test_beside_fiscal_quarters_dates_are_named_as_the_table_has_them():
    res = fit(GDP[:"2019Q2"].set_axis(GDP[:"2019Q2"].index.asfreq("Q-JUN")))
    ask = {"targets": ["gdp", "m1"], "units": "growth", "given_units": "growth"}
    years = res.forecast("2021", average="Y", given={"m1": {"2021": 3}}, **ask)
    assert years.index[-1] == pd.Period("2021", "Y-JUN")
    assert_allclose(years["m1"].iloc[-1], 3)
    given = {"m1": {"2020Q3": 1}, "gdp": {"2020Q3": 0.5}}
    assert_allclose(res.forecast("2020Q3", given=given, **ask).iloc[-1], [0.5, 1])
    assert_allclose(
        res.nowcast("2020Q3", given=given, given_units="growth", units="growth")[-1:], 0.5
    )
    with pytest.raises(ValueError, match="steps must be a whole number or a date, not 'soon'"):
        res.forecast("soon", targets="gdp")


def test_a_second_difference_puts_no_trend_into_quarterly_growth(tmp_path):
    def fitted(code):
        options = {"endog_quarterly": GDP[:"2019Q2"], "transform": {"gdp": code}, "k_factors": 2}
        return GTFactorModel.from_levels(MONTHS[:"2019-08"], **options).fit()

    twice, once = fitted(6), fitted(5)
    assert twice.transforms["gdp"] == "logdiff2"
    assert_frame_equal(twice.get_nowcast(20).conf_int(), once.get_nowcast(20).conf_int())
    path = np.log(pd.concat([GDP[:"2019Q2"], twice.nowcast(3, targets="gdp")]))
    assert_allclose(twice.nowcast(3, targets="gdp", units="model"), path.diff().diff()[-3:])
    twice.save(tmp_path / "twice.gtf")
    assert_frame_equal(gtfactor.load(tmp_path / "twice.gtf").nowcast(3), twice.nowcast(3))


def test_a_far_assumption_anchors_a_shorter_forecast(res):
    anchor = {"targets": "m1", "given": {"m1": {"2024": 0.0}}, "given_units": "yoy"}
    short = res.get_forecast(6, **anchor)
    assert_allclose(short.predicted_mean, res.forecast("2024", **anchor)[:6])
    assert (short.predicted_mean != short.baseline.predicted_mean).all()
    assert len(short.factor_forecast) == 6


def test_scenarios_run_both_ways(res):
    slump = res.get_forecast(
        7, targets="m1", given={"gdp": {"2019Q4": -3}}, given_units="annualized"
    )
    assert (slump.predicted_mean < slump.baseline.predicted_mean)["2019-11":].all()
    weak = res.get_nowcast(3, targets="gdp", given={"m1": [-1, -1]}, given_units="growth")
    assert (weak.predicted_mean < weak.baseline.predicted_mean)[1:].all()
    assert_frame_equal(weak.baseline.conf_int(), res.get_nowcast(3, targets="gdp").conf_int())
    assert weak.baseline.baseline is None


def test_quarterly_series_inform_each_other_and_a_file_keeps_that(res, tmp_path):
    res.save(tmp_path / "fit.gtf")
    figures = []
    for factor in (1.0, 0.97):
        quarters = KNOWN[:"2019Q2"].copy()
        quarters.iloc[-1] *= [factor, np.nan]
        newer = gtfactor.load(tmp_path / "fit.gtf").apply(res.filled, endog_quarterly=quarters)
        figures.append(newer.nowcast(1, targets="sales").item())
    assert figures[1] / figures[0] == pytest.approx(0.97, abs=0.006)


def test_an_end_of_quarter_level_is_known_with_its_month():
    months = 100 * np.log(MONTHS).diff()[3:]
    last = months["m1"].groupby(months.index.asfreq("Q")).last().rename("q")
    model = GTFactorModel.from_levels(months, endog_quarterly=last, transform="none", k_factors=1)
    errors = backtest({"GT": model}, "2016-12", refit_every=None).msfe("q")["GT"] ** 0.5
    assert errors[3] < 0.1 * last.std() < 0.2 * errors[2]


def test_the_table_has_units_bands_and_the_baseline(res):
    found = res.get_forecast(28, **ASK, given={"gdp": {"2020Q1": -2}}, given_units="annualized")
    summary = pickle.loads(pickle.dumps(found)).summary(alpha=0.1)
    rows = list(csv.reader(io.StringIO(summary.as_csv())))
    assert rows[0] == ["Forecast given gdp"] and rows[1][2:] == [
        str(q) for q in found.row_labels[:5]
    ]
    assert [row[1] for row in rows[2:8]] == [
        *("% at an annual rate", "5%", "95%", "Baseline", "Difference", "% on a year before")
    ]
    median, free = found.predicted_mean["gdp"], found.baseline.predicted_mean["gdp"]
    bounds = found.conf_int(0.1).xs("gdp", axis=1, level=1)
    expected = np.array([median, bounds["lower"], bounds["upper"], free, median - free])
    shown = [[float(cell.strip("[]")) for cell in row[2:]] for row in rows[2:7]]
    assert_allclose(shown, expected[:, :5], atol=0.005)
    assert rows[2][4] == "[-2.00]"
    assert "<strong>-2.00</strong>" in summary.as_html()
    assert r"\% at an annual rate" in summary.as_latex() and "2021Q4" in summary.as_text()
    assert "Baseline" not in str(found.baseline.summary())
    assert "Nowcast" in str(res.get_nowcast().summary())
    assert "Prediction" in str(res.get_prediction(-2).summary())


def test_a_fan_chart_starts_with_the_backcast_and_shows_the_baseline(res):
    scenario = {"given": {"m1": {"2020Q1": 0}}, "given_units": "yoy"}
    of_gdp, of_m1, _ = res.plot_forecast(7, **ASK, **scenario).axes
    observed, median, baseline = (line.get_ydata() for line in of_gdp.lines)
    ask = {"targets": "gdp", "units": "annualized"}
    assert_allclose(observed[-2], 100 * ((GDP["2019Q1"] / GDP["2018Q4"]) ** 4 - 1))
    assert_allclose(median[1:], res.nowcast(4, **ask, **scenario))
    assert_allclose(baseline[1:], res.nowcast(4, **ask))
    assert len(of_m1.lines[1].get_ydata()) == 4
    assert of_gdp.get_ylabel() == "% at an annual rate"


def test_the_command_prints_the_same_table(res, tmp_path, capsys):
    MONTHS[:"2019-08"].to_csv(tmp_path / "m.csv")
    KNOWN["gdp"][:"2019Q1"].to_csv(tmp_path / "q.csv")
    flags = "--steps 7 --average Q --targets gdp m1 m2 --units gdp=annualized --units m1=yoy "
    flags += "--given gdp 2020Q1 -2 --given-units annualized --transform 5 --factors 2"
    assert (
        main([str(tmp_path / "m.csv"), "--quarterly", str(tmp_path / "q.csv"), *flags.split()]) == 0
    )
    scenario = {"given": {"gdp": {"2020Q1": -2}}, "given_units": "annualized"}
    table = fit(KNOWN["gdp"][:"2019Q1"]).get_forecast(7, **ASK, **scenario).summary()
    assert table.as_text() in capsys.readouterr().out
    assert main(["--given", "unemp", "2010", "high"]) == 1
    assert "a number, not 'high'" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main(["--units", "cpi=percent"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--units CPI=yoy", "error: No series is named 'CPI'. Did you mean 'cpi'"),
        ("--given CPI 2010 220", "error: No series is named 'CPI'"),
        ("--given cpi 2010 220 --given cpi 2010 221", "two values for 'cpi' at 2010"),
    ],
)
def test_the_command_names_a_bad_series_or_value(flags, message, capsys):
    assert main(flags.split()) == 1
    assert message in capsys.readouterr().err


def test_the_command_nowcasts_where_no_year_ends_within_the_steps(tmp_path, capsys):
    MONTHS[:"2019-05"].to_csv(tmp_path / "m.csv")
    GDP[:"2019Q1"].to_csv(tmp_path / "q.csv")
    flags = [str(tmp_path / "m.csv"), "--quarterly", str(tmp_path / "q.csv"), "--average", "Y"]
    assert main([*flags, "--targets", "gdp"]) == 0
    assert "Nowcast, " in capsys.readouterr().out
    assert main([*flags, "--targets", "m1", "gdp"]) == 1
    assert "Forecast further with --steps." in capsys.readouterr().err


def test_a_constant_quarterly_series_stays_so(res):
    found = fit(KNOWN[:"2019Q1"].assign(sales=7.0)).get_nowcast(3, targets="sales")
    assert_allclose(found.conf_int(), 7.0)


def test_years_may_be_given_by_their_first_days(res):
    path = pd.Series([2.0, 3.0], pd.date_range("2020", periods=2, freq="YS"))
    ask = {"targets": "m1", "units": "growth", "given_units": "growth", "average": "Y"}
    assert_allclose(res.forecast("2021", given={"m1": path}, **ask)[1:], path)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda r: r.forecast(6, targets="gdp", average="M"), ValueError, "'gdp' is quarterly"),
        (lambda r: r.forecast(3, targets="gdp", average="Y"), ValueError, "2019 does not end"),
        (lambda r: r.predict(targets="gdp"), KeyError, "no one-step predictions"),
        (lambda r: r.forecast(units={"GDP": "yoy"}), KeyError, "Did you mean 'gdp'"),
        (lambda r: r.forecast(units={"m1": "YoY"}), ValueError, "Did you mean 'yoy'"),
        (lambda r: r.forecast(given={"m1": 1}, given_units="pct"), ValueError, "given_units must"),
        (lambda r: r.forecast(given={"m1": -100}, given_units="yoy"), ValueError, "above -100"),
        (lambda r: r.forecast(given={"gdp": -2}), ValueError, "set given_units"),
        (lambda r: r.forecast(given={"gdp": {"2019Q1": 99}}), ValueError, "2019Q1, which is in"),
        (lambda r: r.forecast(4, given={"gdp": [99] * 3}), ValueError, "2020Q1, past.* 7 steps"),
        (
            lambda r: r.forecast(given={"m1": {"2020": 1}}, given_units="model"),
            ValueError,
            "other u",
        ),
        (lambda r: r.forecast(given={"gdp": {"2050": 1}}), LimitError, "quarters"),
        (
            lambda r: r.forecast(4, given={"m1": {"2019-09": 99, "2019Q3": 99}}),
            ValueError,
            "contradict.*m1 at 2019-09, m1 at 2019-07 to 2019-09",
        ),
        (lambda r: r.get_forecast(targets="gdp", method="di"), ValueError, "joint distribution"),
        (lambda r: r.simulate(2, random_errors="boot"), ValueError, "random_errors must be None"),
    ],
)
def test_errors(res, call, error, message):
    with pytest.raises(error, match=message):
        call(res)


def test_a_given_rate_needs_a_positive_base(frame):
    res = GTFactorModel(frame.assign(a=-frame["a"]), k_factors=1).fit()
    with pytest.raises(ValueError, match="positive base, which 'a' lacks"):
        res.forecast(given={"a": 2}, given_units="growth")
