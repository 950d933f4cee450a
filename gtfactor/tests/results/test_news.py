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
    assert f"{news.by_group.iloc[0, 0]:+.3f}" in str(news.summary())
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
    with pytest.raises(ValueError, match=r"different parameters.*previous\.apply"):
        july.apply(MONTHS[:"2019-08"], refit=True).news(july)
    with pytest.raises(ValueError, match="Call news on the later results"):
        july.news(august)
    with pytest.raises(TypeError, match="must be results"):
        august.news(pd.DataFrame())
    with pytest.raises(ValueError, match="mixes quarterly"):
        august.news(july, impacted_variable=["gdp", "m1"])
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
