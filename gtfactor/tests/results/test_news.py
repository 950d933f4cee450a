import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gtfactor
from gtfactor import GTFactorModel, LimitError, limits
from gtfactor.datasets import simulate_mixed_frequency
from gtfactor.limits import Limit
from gtfactor.report import news_report

MONTHS, GDP = simulate_mixed_frequency(60, 6, rng=1)


@pytest.fixture(scope="module")
def july():
    model = GTFactorModel.from_levels(MONTHS[:"2019-07"], endog_quarterly=GDP[:"2019Q1"])
    return model.fit()


def ragged(end, lags):
    months = MONTHS[:end].copy()
    for column, lag in enumerate(lags):
        months.iloc[len(months) - lag :, column] = np.nan
    return months


@given(
    lags=st.lists(st.integers(0, 2), min_size=6, max_size=6),
    units=st.sampled_from(["data", "model", "annualized", "yoy"]),
    target=st.sampled_from(["gdp", "m2"]),
    revision=st.sampled_from([1.0, 1.004]),
)
def test_the_parts_add_up_to_the_change(july, lags, units, target, revision):
    old, months = july.apply(ragged("2019-07", lags)), ragged("2019-08", lags)
    months.loc["2019-04", "m1"] *= revision
    new = july.apply(months, endog_quarterly=GDP[:"2019Q2"])
    call, date = ("nowcast", "2019Q4") if target == "gdp" else ("forecast", "2019-11")
    figures = [getattr(r, call)(date, targets=target, units=units).iloc[-1] for r in (old, new)]
    news = new.news(old, impact_date=date, impacted_variable=target, units=units)
    row, details = news.impacts.iloc[0], news.details
    assert_allclose(row[["previous", "updated"]], figures)
    assert_allclose(row["revisions"] + details["impact"].sum(), np.diff(figures), atol=1e-10)
    assert_allclose(news.by_group.sum(), row["news"], atol=1e-10)
    assert_allclose(details.eval("weight * (observed - expected)"), details["impact"], atol=1e-10)
    assert (row["revisions"] == 0) == (revision == 1)
    assert len(details) == 6 + (target == "gdp")


@pytest.mark.parametrize(("target", "date"), [("gdp", "2019Q3"), ("m1", "2019-12")])
def test_a_weight_is_the_figure_s_slope_on_that_release(july, target, date):
    def news(months):
        return july.append(months).news(july, impacted_variable=target, impact_date=date)

    expected = july.forecast(1)
    weights = news(expected * 1.001).details["weight"].to_numpy()
    slopes = [
        news(expected + 0.01 * unit).impacts["news"].item() / 0.01
        for unit in np.eye(expected.shape[1])
    ]
    assert_allclose(weights, slopes, atol=0.03 * np.abs(slopes).max())
    assert_allclose(news(expected).impacts["news"], 0, atol=1e-8)


def test_a_published_quarter_replaces_its_backcast(july):
    news = july.apply(MONTHS[:"2019-07"], endog_quarterly=GDP[:"2019Q2"]).news(
        july, impact_date="2019Q2"
    )
    backcast = july.nowcast().iloc[0, 0]
    assert_allclose(news.details, [[GDP["2019Q2"], backcast, 1, GDP["2019Q2"] - backcast]])


def test_revisions_alone_are_no_news(july):
    months = MONTHS[:"2019-07"].copy()
    months.iloc[-2:] *= 1.01
    news = july.apply(months).news(july)
    assert news.details.empty and news.impacts["news"].item() == 0
    assert news.impacts["revisions"].item() > 0
    assert "Revisions" in str(news.summary()) and news.plot().axes


def test_news_needs_no_quarterly_series_or_transform(frame):
    old = GTFactorModel(frame[:-2], k_factors=2).fit()
    new = old.append(frame[-2:])
    news = new.news(old)
    assert_allclose(news.impacts["previous"], old.forecast(3).iloc[-1])
    assert_allclose(news.impacts["updated"], new.forecast(1).iloc[0])
    assert list(news.by_group.index) == list(frame)
    assert list(news.details.index.unique("update date")) == list(frame.index[-2:])
    assert "2013-04-01" in str(news.summary())


def test_groups_are_read_given_and_saved(july, tmp_path):
    july.save(tmp_path / "july.gtf")
    loaded = gtfactor.load(tmp_path / "july.gtf")
    news = loaded.append(MONTHS["2019-08":"2019-08"]).news(july, units="annualized")
    assert list(news.by_group.index) == ["Activity", "Prices"]
    (shown,) = (line.split()[-1] for line in str(news.summary()).splitlines() if "Activity" in line)
    assert shown == f"{news.by_group.iloc[0, 0]:+.{len(shown) - 3}f}"
    assert shown in [text.get_text() for text in news.plot().axes[0].texts]
    ticks = [tick.get_text() for tick in news.plot().axes[0].get_yticklabels()]
    assert {"Previous", "Activity", "Prices", "Updated"} <= set(ticks)
    with pytest.raises(KeyError, match="about 'gdp', not 'm1'"):
        news.plot("m1")

    own = GTFactorModel.from_levels(MONTHS[:-1], groups={"m1": "First"}).fit()
    assert list(own.append(MONTHS[-1:]).news(own).by_group.index) == ["First", "Other"]


@pytest.mark.parametrize(
    ("groups", "error"),
    [(["a"], TypeError), ({"Output": ["a", "b"]}, TypeError), ({"z": "Output"}, ValueError)],
)
def test_bad_groups_are_refused(frame, groups, error):
    with pytest.raises(error, match="groups"):
        GTFactorModel(frame, groups=groups)


def test_results_that_cannot_be_compared_say_why(july, monkeypatch):
    august = july.append(MONTHS["2019-08":"2019-08"])
    fewer = GTFactorModel.from_levels(MONTHS.iloc[:-4, 1:], endog_quarterly=GDP[:-3]).fit()
    with pytest.raises(ValueError, match="differ in their series: 'm1'"):
        fewer.news(july)
    with pytest.raises(ValueError, match="Call news on the later results"):
        july.news(august)
    with pytest.raises(TypeError, match="must be results"):
        august.news(pd.DataFrame())
    with pytest.raises(ValueError, match="too near the start"):
        august.news(july, impacted_variable="m1", impact_date="2005-02", units="yoy")
    monkeypatch.setattr(limits, "COVARIANCES", Limit(10, "The number of new values", "Fewer."))
    with pytest.raises(LimitError, match="new values"):
        august.news(july)


@pytest.mark.parametrize(
    ("figures", "expected"),
    [
        ([1.24228, -0.2157, -3.88, -2.85342], ["1.24", "-0.22", "-3.88", "-2.85"]),
        ([3.52, -1e-17, -0.72, 2.8], ["3.520", "0.000", "-0.720", "2.800"]),
        ([159_000.0, 0.0, 210.4, 159_210.4], ["159,000", "0", "+210", "159,210"]),
        ([0.0, 0.0, 0.0, 0.0], ["0.00"] * 4),
    ],
)
def test_a_summarys_figures_share_their_decimals(figures, expected):
    row = pd.Series(figures, ["previous", "revisions", "news", "updated"])
    assert news_report._figures(row) == expected


def test_a_crisis_keeps_its_weights_and_shows_the_remainder(july):
    expected = july.forecast(1)
    calm, crisis = (july.append(expected * size).news(july) for size in (0.9999, 0.9))
    assert "Nonlinearity" not in calm.by_group.index
    linear = crisis.details.dropna()
    in_logs = np.log(0.9) * linear["expected"] * calm.details["weight"].to_numpy()
    assert_allclose(linear["impact"], in_logs, rtol=0.01)
    remainder = crisis.impacts["news"].item() - linear["impact"].sum()
    assert crisis.by_group.loc["Nonlinearity"].item() == pytest.approx(remainder)
    assert crisis.details["impact"].iloc[-1] == pytest.approx(remainder)
    assert "Nonlinearity is what those leave over" in " ".join(str(crisis.summary()).split())
    assert repr(crisis).startswith("<NewsResults: 6 releases")


def test_two_good_months_both_raise_the_nowcast(july):
    """The first is in the quarter before, where a higher level alone would lower growth."""
    old = july.apply(MONTHS[:"2019-05"], endog_quarterly=GDP[:"2019Q1"])
    months = old.forecast(2)
    months["m1"] *= [1.003, 1.006]
    details = old.append(months).news(old, impact_date="2019Q3", units="growth").details
    assert (details.xs("m1", level="updated variable")["impact"] > 0).all()


def test_revisions_are_split_by_series(july):
    def revised(**factors):
        months, gdp = MONTHS[:"2019-08"].copy(), GDP[:"2019Q1"].copy()
        gdp.iloc[-1] *= factors.pop("gdp", 1)
        for name, factor in factors.items():
            months.loc["2019-07", name] *= factor
        return july.apply(months, endog_quarterly=gdp).news(july)

    factors = {"m1": 1.002, "m3": 0.999, "gdp": 1.001}
    news = revised(**factors)
    alone = [revised(**{name: x}).impacts["revisions"].item() for name, x in factors.items()]
    assert list(news.revision_details.index) == list(factors)
    assert_allclose(news.revision_details["gdp"], alone, rtol=0.01)
    assert_allclose(news.revision_details.sum(), news.impacts["revisions"])
    assert revised().revision_details.empty


def test_revised_regressors_are_other_revisions(frame, monkeypatch):
    exog = np.random.default_rng(0).normal(size=161)
    old = GTFactorModel(frame[:-1], exog[:159], k_factors=2).fit()
    new = old.apply(frame, exog=2 * exog[:160])
    news = new.news(old, impacted_variable="a", exog=exog[160:])
    assert list(news.revision_details.index) == ["Other"]
    assert_allclose(news.revision_details.sum(), news.impacts["revisions"])
    with pytest.raises(ValueError, match="Call apply and news for each"):
        old.track_nowcast({1: frame})
    monkeypatch.setattr("gtfactor.pipeline.news._WORK_PER_VALUE", 10**12)
    with pytest.raises(LimitError, match="revisions of 12 series"):
        _ = old.apply(2 * frame, exog=exog[:160]).news(old, exog=exog[160:]).revision_details


def test_a_track_chains_the_news_of_its_vintages(july):
    vintages = {
        "August": (MONTHS[:"2019-08"], GDP[:"2019Q2"]),
        "September": ragged("2019-09", [0, 0, 1, 1, 0, 0]),
        "October": MONTHS[:"2019-10"]
        * np.where(MONTHS[:"2019-10"].index == "2019-08", 1.002, 1)[:, None],
    }
    track = july.track_nowcast(vintages, units="annualized")
    months = [vintages["August"][0], vintages["September"], vintages["October"]]
    fits = [july, *(july.apply(data, endog_quarterly=GDP[:"2019Q2"]) for data in months)]
    figures = [fit.nowcast("2019Q4", units="annualized").iloc[-1, 0] for fit in fits]
    assert list(track.impacts.index) == list(vintages)
    assert_allclose(track.impacts["previous"], figures[:-1])
    assert_allclose(track.impacts["updated"], figures[1:])
    assert_allclose(track.by_group.sum(axis=1), track.impacts["news"])
    assert (track.impacts["revisions"] != 0).tolist() == [False, False, True]
    assert repr(track) == "<NowcastTrack: gdp in 2019Q4, through 3 vintages>"

    line, bars = track.plot().axes
    assert_allclose(line.lines[0].get_ydata(), figures[1:])
    heights = np.reshape([bar.get_height() for bar in bars.patches], (-1, 3))
    assert_allclose(heights.sum(axis=0), np.diff(figures))
    assert line.get_ylabel() == "% at an annual rate"
    assert track.plot(ax=line) is line.figure


def test_a_track_keeps_a_quarter_that_ends_with_the_last_month(july):
    vintages = {"GDP": (MONTHS[:"2019-09"], GDP[:"2019Q3"]), "again": MONTHS[:"2019-09"]}
    impacts = july.track_nowcast(vintages, impact_date="2019Q3").impacts
    assert_allclose(impacts["updated"], GDP["2019Q3"])


def test_a_track_may_start_before_the_fit_or_follow_a_monthly_series(july):
    track = july.track_nowcast(
        {1: MONTHS[:"2019-04"], 2: MONTHS[:"2019-05"]}, impacted_variable="m1"
    )
    assert track.impacts.loc[1, ["revisions", "news"]].tolist() == [0, 0]
    assert track.impacts.loc[2, "updated"] == july.apply(MONTHS[:"2019-05"]).forecast()["m1"].item()


@pytest.mark.parametrize(
    ("vintages", "options", "error", "message"),
    [
        ([MONTHS], {}, TypeError, "vintages must be a dict"),
        ({"a": MONTHS}, {"impacted_variable": ["m1", "m0"]}, KeyError, "named 'm0'"),
        ({"a": MONTHS, "b": MONTHS[:-3]}, {}, ValueError, "Vintage 'b': The previous vintage ends"),
        ({"a": MONTHS.iloc[:, 1:]}, {}, ValueError, "Vintage 'a'.*'m1'"),
    ],
)
def test_bad_vintages_are_named(july, vintages, options, error, message):
    with pytest.raises(error, match=message):
        july.track_nowcast(vintages, **options)
