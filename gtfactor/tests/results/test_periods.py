"""A label names the same period in every call."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from gtfactor import CalendarWarning, GTFactorModel, backtest, datasets
from gtfactor.__main__ import main
from gtfactor.tests.dates.test_lookup import labels_of

MONTHS, GDP = datasets.simulate_mixed_frequency(rng=0)
MONTHS, GDP = MONTHS["2008":"2019-08"].iloc[:, :4], GDP["2008":"2019Q2"]
LEVEL = MONTHS["m1"].iloc[-1]


def fit(index):
    steps = np.random.default_rng(0).normal(0, 0.01, (len(index), 3))
    data = pd.DataFrame(129 * np.exp(steps.cumsum(0) - steps.sum(0)), index, list("abc"))
    return GTFactorModel(data, k_factors=1, transform="logdiff").fit()


@pytest.fixture(scope="module")
def monthly():
    return fit(pd.date_range("2010-01", "2019-08", freq="MS"))


@pytest.fixture(scope="module")
def fiscal():
    gdp = GDP.set_axis(GDP.index.asfreq("Q-MAR"))
    return GTFactorModel.from_levels(MONTHS, endog_quarterly=gdp).fit()


SPELLINGS = {
    ("2020-07", "2020-09"): [
        *("2020Q3", "2020 Q3", "Q3 2020", "2020:Q3", "2020T3", "3Q20", "20Q3", "2020 III"),
        *("3rd quarter 2020", " 2020-q3 "),
    ],
    ("2020-01", "2020-06"): ["2020H1", "2020-S1", "H1 2020"],
    ("2020-06", "2020-06"): [
        *("2020M6", "Jun-20", "juin 2020", "202006", "2020:6", "2020.06", "6/2020"),
        *("01/06/2020", "06/01/2020", "1.6.2020", "30/06/2020", "Monday, 1 June 2020"),
        *("June of 2020", "6/1/20 10am"),
    ],
    ("2020-01", "2020-12"): ["2020", "2020 (p)"],
}


@pytest.mark.parametrize(
    ("label", "first", "last"), [(text, *span) for span in SPELLINGS for text in SPELLINGS[span]]
)
def test_a_spelling_in_steps_given_and_predict(monthly, label, first, last):
    months = pd.date_range(first, last, freq="MS")
    assert monthly.predict(label, label).index.equals(months)
    path = monthly.forecast(label, targets="a", given={"a": {label: 130.0}})
    assert path.index[-1] == months[-1]
    assert_allclose(path[months].mean(), 130)
    assert np.isclose(path, 130, rtol=1e-9).sum() == (len(months) == 1)


@pytest.mark.parametrize(
    "label",
    [
        *("2020T5", "2020 Q5", "2020H3", "2020-13", "31/31/2020", "March", "10:00", "", "nat"),
        *("2020/21", "2020-2021", "FY2020", "2020-01-06/2020-03-12", 2020.5, pd.NaT),
    ],
)
def test_a_label_that_cannot_be_read_is_an_error(monthly, label):
    with pytest.raises(ValueError, match="steps must be a whole number or a date"):
        monthly.forecast(label)
    with pytest.raises(ValueError, match="must be a whole number or a date"):
        monthly.forecast(12, given={"a": {label: 130.0}})


@pytest.mark.parametrize(
    ("freq", "label", "first", "last"),
    [
        ("Q-MAR", "2021", "2020-04", "2021-03"),
        ("Q-MAR", "FY2021", "2020-04", "2021-03"),
        ("Q-MAR", "2020/21", "2020-04", "2021-03"),
        ("Q-MAR", "2021H2", "2020-10", "2021-03"),
        ("Q-JAN", "Q1 FY2021", "2020-02", "2020-04"),
        ("Q-JAN", "2021:2", "2020-05", "2020-07"),
        ("Q-DEC", "2021.3", "2021-07", "2021-09"),
        ("Q-DEC", "2021-03", "2021-01", "2021-03"),
        ("Y-JUN", "2020-2021", "2020-07", "2021-06"),
        ("Y-DEC", "2020/21", "2020-01", "2020-12"),
    ],
)
@pytest.mark.parametrize("stamped", [False, True])
def test_labels_in_the_panels_own_calendar(freq, label, first, last, stamped):
    periods = pd.period_range("2015-06", periods=40, freq=freq)
    dates = pd.date_range(periods[0].start_time, periods=40, freq=periods.freq)
    labels = labels_of((dates if stamped else periods)[:20])
    assert str(periods[labels.position(label, "")].asfreq("M", "start")) == first
    assert str(periods[labels.position(label, "", last=True)].asfreq("M", "end")) == last


def test_days_that_can_be_read_in_two_ways():
    days = labels_of(pd.bdate_range("2020-01-01", periods=20))
    # 1 February 2020 is a Saturday.
    assert days.read("01/02/2020", "end") == pd.Period("2020-01-02")
    assert days.read("01/06/2020 10", "end", dayfirst=True) == pd.Period("2020-06-01 10", "h")
    with pytest.warns(CalendarWarning, match="month first, as 2020-01-06.*would be 2020-06-01"):
        assert days.position("01/06/2020", "end") == 3


def test_weeks():
    days = labels_of(pd.date_range("2020-01-01", periods=20))
    for label in ("2020-W02", "2020-01-06/2020-01-12"):
        assert [days.position(label, "", last) for last in (False, True)] == [5, 11]


@pytest.mark.parametrize(
    ("index", "average", "freq"),
    [
        (pd.period_range("2000Q1", "2019Q2", freq="Q-MAR"), "Y", "Y-MAR"),
        (pd.date_range("2000", "2019-02", freq="QE-JAN"), "Y", "Y-JAN"),
        (pd.date_range("2000", "2019-02", freq="QS-FEB"), "Y-JAN", "Y-JAN"),
        (pd.period_range("2000Q1", "2019Q2", freq="Q-MAR"), "Y-DEC", "Y-DEC"),
        (pd.date_range("2000", "2019-06", freq="QS"), "YE-SEP", "Y-SEP"),
        (pd.period_range("2010-01", "2019-08", freq="M"), "Y-MAR", "Y-MAR"),
    ],
)
def test_the_year_that_is_given_is_the_year_that_is_reported(index, average, freq):
    res = fit(index)
    years = res.forecast("2021", targets="a", average=average, given={"a": {"2021": 130.0}})
    assert years.index[-1] == pd.Period(year=2021, month=1, freq=freq)
    assert_allclose(years.iloc[-1], 130)
    path = res.forecast(years.index[-1], targets="a", given={"a": {years.index[-1]: 130.0}})
    assert_allclose(path[-(12 if index.freqstr == "M" else 4) :].mean(), 130)


def test_an_alias_renames_quarters_only_if_it_reports_them(monthly):
    ask = {"targets": "a", "given": {"a": {"2021 Q1": 130.0}}}
    quarters = monthly.forecast("2021Q1", average="Q-JAN", **ask)
    assert quarters.index[-1].asfreq("M") == pd.Period("2020-04")
    assert_allclose(quarters.iloc[-1], 130)
    years = monthly.forecast("2021Q1", average="Y-MAR", **ask)
    assert_allclose(years["2021"], monthly.forecast("2021Q1", **ask)[-12:].mean())


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2000", periods=40, freq="Q"),
        pd.date_range("2000", periods=40, freq="QS"),
        pd.date_range("2000", periods=40, freq="QE"),
        pd.RangeIndex(1980, 2020),
    ],
)
def test_an_average_cannot_split_the_datas_periods(index):
    with pytest.raises(ValueError, match="'Y-JAN' would split the data's own periods"):
        fit(index).forecast(8, average="Y-JAN")


def test_messages_name_the_whole_of_a_half_year(monthly):
    with pytest.raises(ValueError, match="steps='2019Q1 to 2019Q2' is not after"):
        monthly.forecast("2019H1")
    with pytest.raises(ValueError, match="has -3 for 'a' at 2020Q1 to 2020Q2"):
        monthly.forecast(given={"a": {"2020H1": -3}})


def test_half_years_in_rates(monthly):
    path = monthly.forecast("2020", given={"a": {"2020H2": 3.0}}, given_units="growth")["a"]
    assert_allclose(path[-6:].mean() / path[-12:-6].mean(), 1.03)
    path = monthly.forecast("2021H1", given={"a": {"2021H1": 3.0}}, given_units="yoy")["a"]
    assert_allclose(path[-6:].mean() / path[-18:-12].mean(), 1.03)


@pytest.mark.parametrize(("freq", "months"), [("QS-FEB", 3), ("YS-FEB", 12)])
def test_dates_that_start_fiscal_periods_set_their_means(monthly, freq, months):
    path = pd.Series(130.0, pd.date_range("2020-02-01", periods=1, freq=freq))
    assert_allclose(monthly.forecast(24, given={"a": path})["a"]["2020-02":][:months].mean(), 130)


@pytest.mark.parametrize("label", ["2021", "Q4 2021", "2021H2", "2021:4", "March 2021"])
def test_fiscal_quarterly_series_in_every_call(fiscal, label):
    quarter = pd.Period("2021-03", "Q-MAR")
    assert fiscal.nowcast(label).index[-1] == quarter
    assert fiscal.forecast(label, targets="gdp").index[-1] == quarter
    news = fiscal.news(fiscal, impact_date=label)
    spanned = fiscal.nowcast(quarter).iloc[-{"2021": 4, "2021H2": 2}.get(label, 1) :]
    assert_allclose(news.impacts["updated"], spanned.mean())


def test_nowcasts_by_another_fiscal_year(fiscal):
    years = fiscal.nowcast("2020", targets="gdp", average="Y-DEC")
    quarters = fiscal.nowcast("2020-12", targets="gdp")
    assert years.index[-1] == pd.Period("2020")
    assert_allclose(years.iloc[-1], quarters[-4:].mean())
    renamed = fiscal.nowcast("2020Q4", targets="gdp", average="Q-DEC")
    assert renamed.index.equals(quarters.index.asfreq("Q"))
    assert_allclose(renamed, quarters)
    with pytest.raises(ValueError, match="would split"):
        fiscal.nowcast(average="Q-JAN")


def test_a_backtest_of_fiscal_nowcasts_starts_in_their_calendar(fiscal):
    race = backtest({"m": fiscal.model}, "2019 Q2", targets="gdp", refit_every=None, progress=False)
    assert race.origins[0] == pd.Period("2018-10")


def test_calendar_targets_beside_fiscal_series_get_a_warning(fiscal):
    with pytest.warns(CalendarWarning, match="'2020Q2', which is read as 2020-04 to 2020-06"):
        found = fiscal.forecast(12, given={"m1": {"2020Q2": LEVEL}})
    assert_frame_equal(found, fiscal.forecast(12, given={"m1": {pd.Period("2020Q2"): LEVEL}}))
    given = {"gdp": {"2021": GDP.iloc[-1] * 1.03}}
    with pytest.warns(CalendarWarning, match="'2021', which is read as 2020-04 to 2021-03"):
        fiscal.forecast(20, average="Y", given=given)
    assert fiscal.forecast(20, average="Y-MAR", given=given).index.freqstr == "Y-MAR"


@pytest.mark.parametrize(
    ("freq", "whole", "late"),
    [("D", "01-01", "01-02"), ("B", "01-03", "01-09"), ("W", "01-01", "01-08")],
)
def test_a_first_quarter_is_a_base_if_it_is_whole(freq, whole, late):
    def growth(start):
        res = fit(pd.date_range(f"2023-{start}", "2024-02-10", freq=freq))
        return res, res.forecast("2024Q1", targets="a", units="yoy", average="Q")

    res, found = growth(whole)
    levels = pd.concat([res.model.data.orig_endog["a"], res.forecast("2024Q1", targets="a")])
    means = levels.resample("QE").mean()
    assert_allclose(found, 100 * (means.iloc[-1] / means.iloc[0] - 1))
    with pytest.raises(ValueError, match="too late for these figures"):
        growth(late)


def test_the_anchor_of_a_simulation(monthly):
    for anchor in ("end", "2019-09", monthly.nobs):
        assert_frame_equal(monthly.simulate(3, anchor=anchor), monthly.simulate(3))
    for anchor in ("start", "2015-01", 0):
        with pytest.raises(ValueError, match=r"anchor must be 'end'.*res.apply"):
            monthly.simulate(3, anchor=anchor)


def run(tmp_path, data, *flags, **csv):
    data.to_csv(tmp_path / "in.csv", **csv)
    out = tmp_path / "out.csv"
    assert main([str(tmp_path / "in.csv"), "--no-intervals", "-o", str(out), *flags]) == 0
    return pd.read_csv(out, index_col=0)


def test_the_command_reads_dates_day_first(tmp_path):
    days = MONTHS.set_axis(pd.date_range(end="2020-01-03", periods=len(MONTHS)))
    flags = ["--dayfirst", "--steps", "03/02/2020", "--given", "m1", "01/02/2020", str(LEVEL)]
    written = run(tmp_path, days, *flags, date_format="%d/%m/%Y")
    assert written.index[-1] == "2020-02-03"
    assert_allclose(written.loc["2020-02-01", "m1"], LEVEL)


def test_the_command_takes_fiscal_years(tmp_path, capsys):
    flags = ["--average", "Y-MAR", "--steps", "2020/21", "--given", "m1", "2021", str(LEVEL)]
    written = run(tmp_path, MONTHS, *flags)
    assert written.index.tolist() == [2020, 2021]
    assert_allclose(written.loc[2021, "m1"], LEVEL)
    with pytest.raises(SystemExit):
        main(["--average", "Y-MARCH"])
    assert main(["--steps", "2020T5"]) == 1
    errors = capsys.readouterr().err
    assert "--average: must be one of" in errors and "--steps must be a whole number" in errors


@pytest.mark.parametrize("targets", [[], ["--targets", "gdp"]])
def test_the_command_writes_each_quarter_once(tmp_path, targets):
    GDP[:"2019Q1"].to_csv(tmp_path / "q.csv")
    flags = ["--quarterly", str(tmp_path / "q.csv"), "--average", "Q", "--steps", "2019 Q4"]
    written = run(tmp_path, MONTHS, *flags, *targets)
    assert written.index.tolist() == ["2019Q2", "2019Q3", "2019Q4"]
    assert written["gdp"][:2].notna().all()
