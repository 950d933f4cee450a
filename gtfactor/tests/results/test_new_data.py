import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.tsa.api import VAR

from gtfactor import GTFactorModel, MissingDataError


@pytest.fixture
def early(frame):
    return GTFactorModel(frame[:120], k_factors=2, k_spikes=1).fit()


def test_apply_keeps_every_parameter(frame, early):
    later = early.apply(frame.iloc[:, ::-1].assign(note="extra"))
    assert_allclose(later.factors, (frame - early.mean) / early.scale @ early.weights)
    x = VAR(early.factors.to_numpy()).fit(1).forecast(later.factors.to_numpy(), 2)
    assert_allclose(later.get_forecast(2).factor_forecast, x)
    assert_allclose(later.get_forecast(2).se_mean, early.get_forecast(2).se_mean)
    assert later.model.nobs == later.nobs == 160
    assert "estimated on 2000-01 to 2009-12" in str(later.summary())


def test_a_fitted_trend_carries_on(frame, early):
    whole, tail = (early.apply(data).forecast(trend="ct") for data in (frame, frame[140:]))
    assert_frame_equal(whole, tail)


def test_append_is_apply_on_the_joined_data(frame, early):
    stepwise = early.append(frame[120:158]).append(frame.iloc[158]).append(frame.to_numpy()[159])
    assert_frame_equal(stepwise.forecast(2), early.apply(frame).forecast(2))
    assert early.nobs == 120


def test_periods_and_timestamps_can_follow_each_other(frame, early):
    periods = frame.to_period("M")
    assert early.append(periods[120:]).factors.index.equals(frame.index)
    assert (
        early.model.clone(periods[:120])
        .fit()
        .append(frame[120:])
        .factors.index.equals(periods.index)
    )


def test_refit_is_a_new_fit(frame, early, res):
    for refitted in (early.append(frame[120:], refit=True), early.apply(frame, refit=True)):
        assert_allclose(refitted.forecast(2), res.forecast(2))


def test_arrays(frame):
    y = frame.to_numpy()
    res = GTFactorModel(y[:120], k_factors=2).fit()
    assert_allclose(res.append(y[120:]).factors, res.apply(y).factors)
    with pytest.raises(ValueError, match="has 3 series, but the model has 12"):
        res.apply(y[:, :3])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([121, 122], "expected 2010-01-01, received 2010-02-01"),
        ([119, 120], "expected 2010-01-01, received 2009-12-01"),
        ([120, 122], "expected 2010-02-01, received 2010-03-01"),
    ],
)
def test_dates_must_continue(frame, early, rows, message):
    with pytest.raises(ValueError, match=message):
        early.append(frame.iloc[rows])


def test_undated_rows_and_absent_series_are_refused(frame, early):
    with pytest.raises(ValueError, match="expected 2010-01-01, received 0"):
        early.append(frame[120:].reset_index(drop=True))
    with pytest.raises(ValueError, match="lacks the series 'c'"):
        early.apply(frame.drop(columns="c"))


def test_append_allows_a_holiday_and_reads_text_dates(frame):
    days = frame.set_axis(pd.bdate_range("2020-01-01", periods=160))
    res = GTFactorModel(days[:100], k_factors=1).fit()
    assert res.append(days[101:].rename(index=str)).nobs == 159


def test_gaps_in_new_data(frame, early):
    gappy = frame.copy()
    gappy.iloc[-1, :3] = np.nan
    with pytest.raises(MissingDataError):
        early.apply(gappy)
    filling = early.model.clone(frame[:120], missing="em").fit().append(gappy[120:])
    assert np.abs((filling.filled - frame) / frame.std()).max().max() < 1.5
    trimming = early.model.clone(frame[:120], missing="drop").fit().append(gappy[120:])
    assert (trimming.nobs, trimming.append(frame[159:]).nobs) == (159, 160)


def test_dropped_series_stay_dropped(frame):
    frame.iloc[0, 0] = np.nan
    res = GTFactorModel(frame[:120], k_factors=2, missing="drop-series").fit()
    assert res.apply(frame[10:]).k_endog == 11
    assert res.append(frame[120:].drop(columns="a")).k_endog == 11
    assert res.apply(frame[10:], refit=True).k_endog == 12


def test_the_advice_for_a_series_that_a_vintage_dropped_works(levels):
    old, codes = levels[:-2], dict(zip(levels, range(1, 8), strict=True))
    res = GTFactorModel.from_levels(old, transform=codes, k_factors=1).fit()
    new = levels.drop(columns=levels.columns[1])
    with pytest.raises(ValueError, match=r"new.combine_first\(old\)"):
        res.apply(new)
    assert res.apply(new.combine_first(old)).filled_se.iloc[-1, 1] > 0
