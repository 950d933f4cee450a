"""News explains the figure that the table shows, whatever the model and its later fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gtfactor import GTFactorModel
from gtfactor.datasets import simulate_mixed_frequency

MONTHS, GDP = simulate_mixed_frequency(60, 6, rng=1)
BOTH, UNITS = ["m3", "gdp", "m1"], {"gdp": "growth", "m3": "yoy"}
REFIT = "Re-estimation"


def vintages(months=MONTHS, quarters=GDP, exog=None, **options):
    """Return July's fit, and September's data, with a revision, under it and under a refit."""
    early, late = (None, None) if exog is None else (exog[:"2019-07"], exog[:"2019-09"])
    old = GTFactorModel.from_levels(
        months[:"2019-07"], exog=early, endog_quarterly=quarters[:-3], k_factors=2, **options
    ).fit()
    months = months[:"2019-09"].copy()
    months.loc["2019-07", "m2"] *= 1.002
    data = {"endog": months, "exog": late, "endog_quarterly": quarters[:-2]}
    return old, old.apply(**data), old.apply(**data, refit=True)


@pytest.fixture(scope="module")
def fits():
    return vintages()


def assert_explains(news, before, after):
    impacts = news.impacts
    assert_allclose(impacts["previous"], before)
    assert_allclose(impacts["updated"], after)
    by_release = news.details["impact"].groupby(level=1, sort=False).sum()
    for parts in by_release, news.by_group.sum():
        assert_allclose(impacts["revisions"].to_numpy() + parts, after - before, atol=1e-9)


def assert_all_is_explained(fits, targets, exog=None, units="yoy"):
    """In calm times the linear impacts need no remainder, so none can hide a wrong weight."""
    old, new, refit = fits
    ask = {"units": units, "average": "Q", "exog": exog}
    before, applied, after = (r.forecast("2019Q4", targets=targets, **ask).iloc[-1] for r in fits)
    for later, figures in (new, applied), (refit, after):
        news = later.news(old, impact_date="2019Q4", impacted_variable=targets, **ask)
        assert_explains(news, before, figures)
        assert_allclose(news.revision_details.sum(), news.impacts["revisions"], atol=1e-9)
        assert "Nonlinearity" not in news.by_group.index
    assert_allclose(news.by_group.loc[REFIT], after - applied, atol=1e-9)
    return news


@pytest.mark.parametrize(
    ("date", "average", "period"),
    [
        ("2019Q4", None, pd.Period("2019Q4")),
        ("2019-11", None, pd.Period("2019Q4")),
        ("2020", None, pd.Period("2020")),
        ("2019Q4", "Y", pd.Period("2019")),
        (None, "Y", pd.Period("2019")),
        ("2020", "Y-MAR", pd.Period("2020", "Y-MAR")),
    ],
)
def test_monthly_and_quarterly_figures_are_the_table_s(fits, date, average, period):
    old, new, _ = fits
    table = {"targets": BOTH, "units": UNITS, "average": period.freqstr}
    before, after = (r.forecast(period, **table).loc[period] for r in (old, new))
    news = new.news(old, impact_date=date, average=average, impacted_variable=BOTH, units=UNITS)
    assert news.impacts.index.tolist() == [(period, name) for name in BOTH]
    assert_explains(news, before, after)
    alone = new.news(old, impact_date=period, impacted_variable="m3", units="yoy")
    assert_allclose(alone.by_group["m3"], news.by_group["m3"].drop("gdp"), atol=1e-8)


@pytest.mark.parametrize("label", ["2019Q4", "2020H1", "2020"])
@pytest.mark.parametrize("target", ["m1", "gdp"])
def test_a_label_means_what_it_means_in_given(fits, label, target):
    old, new, _ = fits
    news = new.news(old, impact_date=label, impacted_variable=target, units="growth")
    given = {target: {label: news.impacts["updated"].item()}}
    free = new.forecast(15, targets=target)
    assert_allclose(new.forecast(15, targets=target, given=given, given_units="growth"), free)


def test_a_mean_s_weights_are_the_mean_of_its_months(fits):
    old, new, _ = fits
    quarter, *months = (
        new.news(old, impact_date=date, impacted_variable="m1").details["weight"].to_numpy()
        for date in ("2019Q3", "2019-07", "2019-08", "2019-09")
    )
    assert_allclose(quarter, np.mean(months, axis=0), atol=0.01)


def test_fiscal_quarters_name_the_periods():
    old, new, _ = vintages(quarters=GDP.set_axis(GDP.index.asfreq("Q-MAR")))
    before, after = (r.forecast("2020", targets=BOTH, average="Y").iloc[-1] for r in (old, new))
    for ask in {"impact_date": "2020"}, {"average": "Y"}:
        news = new.news(old, impacted_variable=BOTH, **ask)
        assert news.impacts.index[0][0] == pd.Period("2020", "Y-MAR")
        assert_explains(news, before, after)


@pytest.mark.parametrize(
    ("dates", "label", "average"),
    [
        (pd.date_range("2024-01-01", periods=len(MONTHS)), "2024-06", "M"),
        (pd.period_range("2021-01-04", periods=len(MONTHS), freq="W"), "2024Q2", "Q"),
    ],
)
def test_means_of_days_and_weeks_from_a_later_start(dates, label, average):
    data = MONTHS.set_axis(dates)
    old = GTFactorModel.from_levels(data[:-9], k_factors=2, seasonal=False).fit()
    new = old.apply(data[20:-5])
    before, after = (r.forecast(20, average=average).loc[label] for r in (old, new))
    for ask in {}, {"average": average}:
        assert_explains(new.news(old, impact_date=label, **ask), before, after)


def test_a_refit_is_a_row_of_its_own(fits):
    old, new, _ = fits
    news = assert_all_is_explained(fits, BOTH, units=UNITS)
    applied = new.news(old, impact_date="2019Q4", impacted_variable=BOTH, units=UNITS)
    assert_allclose(news.details.dropna(), applied.details)
    assert_allclose(news.impacts["revisions"], applied.impacts["revisions"])
    assert repr(news).startswith("<NewsResults: 13 releases")
    text = " ".join(str(news.summary()).split())
    assert f"{REFIT} is what the new parameters change" in text
    assert "gdp: % on the quarter before. m1: quarterly average." in text
    (ax,) = news.plot("m1").axes
    assert ax.get_yticklabels()[-2].get_text() == REFIT
    assert ax.get_xlabel() == "Quarterly average"


def test_another_model_of_the_same_data_is_all_re_estimation(fits):
    old = fits[0]
    other = GTFactorModel(
        MONTHS[:"2019-07"].iloc[:, ::-1], k_factors=1, transform="diff", endog_quarterly=GDP[:-3]
    ).fit()
    news = other.news(old, impacted_variable=BOTH)
    assert_explains(news, *(r.forecast(2, targets=BOTH).iloc[0] for r in (old, other)))
    assert list(news.by_group.index) == [REFIT]
    assert (news.impacts["revisions"] == 0).all()
    with pytest.raises(ValueError, match="transform 'm1' differently"):
        other.news(old, impacted_variable="m1", units="model")


def test_a_refit_of_a_formula_keeps_each_design():
    data = MONTHS.diff().dropna().assign(x=np.arange(len(MONTHS) - 1) ** 0.5)
    old = GTFactorModel.from_formula("m1 + m2 + m4 ~ center(x)", data[:-30], k_factors=1).fit()
    new, refit = (old.apply(data[:-1], refit=flag) for flag in (False, True))
    news = refit.news(old, exog=data[-1:])
    before = old.forecast(30, exog=data[-30:]).iloc[-1]
    applied, after = (r.forecast(exog=data[-1:]).iloc[0] for r in (new, refit))
    assert_explains(news, before, after)
    assert_allclose(news.by_group.loc[REFIT], after - applied)


def test_seasons_in_months_and_quarters_are_no_news():
    months = MONTHS.mul(np.exp(0.1 * np.cos(MONTHS.index.month.to_numpy())), axis=0)
    fits = vintages(months, GDP * np.exp(0.05 * (GDP.index.quarter.to_numpy() % 2)))
    assert fits[0].seasonal.std().min() > 1
    details = assert_all_is_explained(fits, BOTH).details.dropna()
    assert_allclose(details["expected"], details["observed"], rtol=0.04)
    assert_allclose(details["expected"].iloc[-1], details["observed"].iloc[-1], rtol=0.01)


def test_regressors_on_the_levels_are_no_news():
    strike = pd.DataFrame({"strike": np.arange(len(MONTHS)) % 25 == 0}, MONTHS.index, dtype=float)
    assert strike.loc["2019-08"].item() == 1
    months = MONTHS.mul(np.exp(-0.2 * strike["strike"]), axis=0)
    fits = vintages(months, exog=strike, exog_in="levels", seasonal=False)
    details = assert_all_is_explained(fits, BOTH, strike).details.dropna()
    assert_allclose(details["expected"], details["observed"], rtol=0.04)


def test_aggregates_and_identities_hold_in_every_row():
    mean = MONTHS["m1"].groupby(MONTHS.index.asfreq("Q")).mean()
    quarters = pd.DataFrame({"gdp": GDP, "mean": mean, "total": GDP + mean})
    fits = vintages(quarters=quarters, transform="logdiff")
    news = assert_all_is_explained(fits, ["m1", *quarters], units="data")
    rows = news.by_group
    assert_allclose(rows["mean"], rows["m1"], atol=1e-6)
    assert_allclose(
        rows["total"], rows["gdp"] + rows["mean"], atol=0.01 * rows["total"].abs().max()
    )
    assert news.details["weight"].abs().max() < 10


def test_a_track_follows_a_table_s_row_through_a_refit(fits):
    old, _, refit = fits
    later = {"refit": refit, "October": MONTHS[:"2019-10"]}
    track = old.track_nowcast(later, impacted_variable=BOTH, units=UNITS, average="Y")
    results = old, refit, refit.apply(MONTHS[:"2019-10"])
    table = [r.forecast("2019", targets=BOTH, units=UNITS, average="Y").iloc[0] for r in results]
    assert track.impacts.index.tolist() == [(label, name) for label in later for name in BOTH]
    assert_allclose(track.impacts["previous"], np.ravel(table[:-1]))
    assert_allclose(track.impacts["updated"], np.ravel(table[1:]))
    assert_allclose(track.by_group.sum(axis=1), track.impacts["news"])
    assert (track.by_group[REFIT] != 0).tolist() == 3 * [True] + 3 * [False]
    assert_allclose(track.plot("gdp").axes[0].lines[0].get_ydata(), np.array(table)[1:, 1])
    assert repr(track) == "<NowcastTrack: 'm3', 'gdp', 'm1' in 2019, through 2 vintages>"


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        ({"impact_date": "2020", "average": "Q"}, "spans 2020Q1 to 2020Q4"),
        ({"average": "M"}, "'gdp' is quarterly"),
        ({"average": "week"}, "average must be one of"),
        ({"impact_date": "2020", "units": "model"}, "other units than 'model'"),
        ({"impact_date": "2005", "units": "growth"}, "too late for these figures"),
        ({"impact_date": "2005", "units": "growth", "impacted_variable": "m1"}, "too near the"),
    ],
)
def test_figures_that_no_table_has_are_refused(fits, ask, message):
    with pytest.raises(ValueError, match=message):
        fits[1].news(fits[0], **ask)


def test_fits_of_other_regressors_or_dates_are_refused():
    data = MONTHS.diff().dropna()
    old, late = GTFactorModel(data[:-1], k_factors=1, missing="em").fit(), data.copy()
    with pytest.raises(ValueError, match="differ in their regressors"):
        GTFactorModel(data, np.arange(len(data)), k_factors=1).fit().news(old)
    late.iloc[0, 0] = np.nan
    with pytest.raises(ValueError, match="keep different dates"):
        GTFactorModel(late, k_factors=1, missing="drop").fit().news(old)


def test_a_series_that_only_the_refit_keeps_is_part_of_it():
    data = MONTHS.diff().dropna()
    sparse = data[:-1].assign(m6=data["m6"].mask(data.index == data.index[3]))
    old = GTFactorModel(sparse, k_factors=1, missing="drop-series").fit()
    new = GTFactorModel(data, k_factors=1).fit()
    news = new.news(old, impacted_variable=["m5"])
    assert_explains(news, old.forecast(2, targets=["m5"]).iloc[1], new.forecast()["m5"].to_numpy())
    assert "m6" not in news.by_group.index
    with pytest.raises(ValueError, match="previous fit left out 'm6'"):
        new.news(old)
