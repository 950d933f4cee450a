"""Series that are empty or nearly so, and the truth of what is said about the data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import gtfactor
from gtfactor import (
    CalendarWarning,
    DroppedSeriesWarning,
    GTFactorModel,
    MissingDataError,
    NonStationaryWarning,
    backtest,
)
from gtfactor.datasets import simulate_mixed_frequency
from gtfactor.exceptions import collect_warnings

MONTHS, GDP = simulate_mixed_frequency(40, 4, rng=0)
MONTHS, GDP = MONTHS[:"2019-08"], GDP[:"2019Q2"]


def with_sparse(count):
    months = MONTHS.copy()
    months.insert(1, "new", (MONTHS["m1"] * MONTHS["m2"]).iloc[len(MONTHS) - count :])
    return months


def model(months, quarters=None, **options):
    return GTFactorModel.from_levels(months, endog_quarterly=quarters, k_factors=1, **options)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_a_nearly_empty_series_is_as_if_absent(count, tmp_path):
    months, wanted = with_sparse(count), model(MONTHS[:-1]).fit().apply(MONTHS).forecast(2)
    with pytest.warns(DroppedSeriesWarning, match="left out.*fewer than 3 values.*'new'"):
        res = model(months[:-1]).fit()
    res.apply(months).save(tmp_path / "fit.gtf")
    loaded = gtfactor.load(tmp_path / "fit.gtf")
    for other in (res.apply(months), res.apply(MONTHS), res.append(months[-1:]), loaded):
        assert_frame_equal(other.forecast(2), wanted)
    assert_allclose(loaded.apply(months.to_numpy()).forecast(2), wanted)
    assert "Dropped 1 series with gaps: new" in loaded.summary().extra_txt


@pytest.mark.parametrize("count", range(3, 8))
def test_a_few_values_never_stop_a_fit(count):
    with collect_warnings():
        res = model(with_sparse(count)).fit()
        assert np.isfinite(res.get_forecast(2).conf_int()).all(axis=None)


def test_a_refit_chooses_its_series_again():
    months = with_sparse(20)
    with pytest.warns(DroppedSeriesWarning):
        early = model(months[:-20]).fit()
    full = early.append(months[-20:], refit=True)
    assert_frame_equal(full.forecast(), model(months).fit().forecast())
    with pytest.warns(DroppedSeriesWarning):
        assert_frame_equal(full.apply(months[:-20], refit=True).forecast(), early.forecast())


@pytest.mark.parametrize("count", [0, 5])
def test_a_nearly_empty_quarterly_series_is_as_if_absent(count):
    quarters = GDP.to_frame().assign(new=GDP.iloc[:count])
    codes = dict.fromkeys([*MONTHS, *quarters], 5)
    with pytest.warns(DroppedSeriesWarning, match="left out.*fewer than 8 values.*'new'"):
        res = model(MONTHS, quarters, transform=codes).fit()
    wanted = model(MONTHS, GDP).fit().nowcast()
    for other in (res, res.apply(MONTHS, endog_quarterly=quarters), res.model.clone(MONTHS).fit()):
        assert_frame_equal(other.nowcast(), wanted)
    with pytest.raises(ValueError, match="no value for 'new'"):
        GTFactorModel(MONTHS[:-1], endog_quarterly=quarters.assign(new=np.nan))


@pytest.mark.parametrize("targets", [["m1", "m3"], None])
def test_backtests_pass_it_by(targets):
    with pytest.warns(DroppedSeriesWarning):
        sparse = model(with_sparse(0), GDP.to_frame().assign(new_quarters=np.nan))
    found, wanted = (
        backtest({"GT": one}, "2018-06", targets=targets, refit_every=None).forecasts
        for one in (sparse, model(MONTHS, GDP))
    )
    assert_frame_equal(found, wanted)


def test_a_series_of_a_lower_frequency_is_not_called_empty():
    months = MONTHS.assign(gdp=GDP.set_axis(GDP.index.asfreq("M")))
    with collect_warnings() as notices:
        assert model(months).endog_names == list(MONTHS)
    messages = dict(notices)
    assert "The 38 values of 'gdp' give 0 differences" in messages[DroppedSeriesWarning]
    assert "endog_quarterly" in messages[CalendarWarning]


def test_a_panel_of_nothing_else_is_refused():
    with pytest.raises(MissingDataError, match="too few to fill: 'new'"):
        model(with_sparse(2)[["new"]])


def test_the_advice_on_trends_knows_the_transforms():
    with pytest.warns(NonStationaryWarning, match="from_levels"):
        GTFactorModel(MONTHS, k_factors=1).fit()
    rising = MONTHS.copy()
    rising["m2"] *= 1.02 ** np.arange(116)
    with pytest.warns(NonStationaryWarning, match=r"transforms, 'm2': 'logdiff'\}\.$"):
        results = model(rising, transform={"m2": "log"}).fit()
    assert model(rising, transform={**results.transforms, "m2": "logdiff"}).fit().nobs == 116
    with pytest.warns(NonStationaryWarning, match="differenced twice already"):
        model(MONTHS.assign(m2=np.arange(116.0) ** 3), transform={"m2": "diff2"}).fit()


@pytest.mark.parametrize("labels", [[420, 7, 8, 9], [(420, "a"), (7, "b"), (8, "c"), (9, "d")]])
def test_numbers_as_names_are_written_plainly(labels):
    months, name = MONTHS.set_axis(pd.Index(labels), axis=1), labels[0]
    for call in (
        lambda: model(-months, transform="log"),
        lambda: GTFactorModel(months.shift()),
        lambda: model(months, transform={str(name): 5}),
        lambda: model(months).fit().forecast(given=[1.0]),
        lambda: model(MONTHS, months),
        lambda: model(months, missing=np.int64(420)),
        lambda: GTFactorModel(MONTHS, dates=np.int64(420)),
        lambda: backtest({"GT": model(MONTHS)}, np.int64(-420)),
        lambda: backtest({np.int64(420): None}, 100),
        lambda: model(MONTHS).fit().rename_factors(np.int64(420)),
    ):
        with pytest.raises((ValueError, TypeError), match="420") as caught:
            call()
        assert "np." not in str(caught.value)


@pytest.mark.parametrize("other_type", [float, "Float64"])
def test_r_s_missing_value_is_an_ordinary_gap(other_type):
    gappy, values = MONTHS.copy(), MONTHS.to_numpy(copy=True)
    gappy.iloc[:8, 0], values.view("u8")[:8, 0] = np.nan, 0x7FF00000000007A2
    from_r = pd.DataFrame(values, MONTHS.index, MONTHS.columns).astype({"m4": other_type})
    assert_frame_equal(*(model(data, transform=5).fit().filled for data in (from_r, gappy)))
