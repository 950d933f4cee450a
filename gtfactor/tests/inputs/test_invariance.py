"""What is said of one input must not change the figures of another."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import gtfactor
from gtfactor import CalendarWarning, GTFactorModel
from gtfactor.datasets import simulate_mixed_frequency
from gtfactor.storage.input_codec import decode_input, encode_input
from gtfactor.storage.section import Section

pytestmark = pytest.mark.filterwarnings("ignore::gtfactor.NonStationaryWarning")
few = settings(max_examples=6)
seeds = st.integers(0, 999)


def economy(seed=0):
    """Five months' series, of which the last two have no FRED code, and GDP, which has none."""
    months, gdp = simulate_mixed_frequency(40, 5, rng=seed)
    months, gdp = months[:"2019-08"].copy(), gdp[:"2019Q2"].copy()
    months.iloc[-1, 1] = np.nan
    months.attrs["tcodes"], gdp.attrs = {"m1": 5, "m2": 2, "m3": 6}, {}
    return months, gdp


def fit(months, quarters=None, **options):
    return GTFactorModel.from_levels(months, endog_quarterly=quarters, k_factors=1, **options).fit()


@few
@given(seeds, st.integers(1, 7), st.booleans())
def test_a_quarterly_series_leaves_the_months_alone(seed, code, transformed):
    months, gdp = economy(seed)
    gdp.attrs = {
        "tcodes": {**dict.fromkeys(months, code), "gdp": 5},
        "transformed": transformed,
        "groups": dict.fromkeys(months, "Quarterly"),
    }
    alone, beside = fit(months), fit(months, gdp)
    assert_series_equal(beside.transforms[:-1], alone.transforms)
    assert_frame_equal(beside.forecast(3), alone.forecast(3))
    assert beside.model.groups == alone.model.groups
    assert beside.transforms["gdp"] == ("none" if transformed else "logdiff")


def test_the_months_codes_leave_a_quarterly_series_alone():
    months, gdp = economy()
    wanted = fit(months, gdp).nowcast()
    months.attrs["tcodes"]["gdp"] = 3
    assert_frame_equal(fit(months, gdp).nowcast(), wanted)


@few
@given(seeds)
def test_a_second_quarterly_series_leaves_the_first_alone(seed):
    months, gdp = economy(seed)
    both = pd.concat([(gdp.diff() - 1)["2012":].rename("change"), gdp], axis=1).sort_index()
    assert_series_equal(*(fit(months, q).nowcast(targets="gdp") for q in (both, gdp)))


@few
@given(seeds, st.permutations(range(5)))
def test_the_order_of_the_columns_does_not_matter(seed, order):
    months, gdp = economy(seed)
    res, shuffled = fit(months, gdp), fit(months.iloc[:, order], gdp)
    assert shuffled.transforms.to_dict() == res.transforms.to_dict()
    for other in (shuffled, res.apply(months.iloc[:, order], endog_quarterly=gdp)):
        assert_allclose(other.forecast(3)[months.columns], res.forecast(3), rtol=1e-6)
        assert_allclose(other.nowcast(), res.nowcast(), rtol=1e-6)


@few
@given(seeds, st.lists(st.floats(-6, 6), min_size=6, max_size=6))
def test_the_units_of_a_series_do_not_matter(seed, exponents):
    months, gdp = economy(seed)
    factors, scaled = 10 ** np.array(exponents), months.copy()
    scaled[:] = months.to_numpy() * factors[:5]
    res, other = fit(months, gdp), fit(scaled, gdp * factors[5])
    assert_series_equal(other.transforms, res.transforms)
    assert_allclose(other.forecast(3) / factors[:5], res.forecast(3), rtol=1e-6)
    assert_allclose(other.nowcast() / factors[5], res.nowcast(), rtol=1e-6)


@pytest.mark.parametrize(
    ("periods", "dates"),
    [
        ("Q-DEC", "QS"),
        ("Q-DEC", "QE"),
        ("Q-DEC", "QS-MAR"),
        ("Q-JAN", "QE-JAN"),
        ("Q-JAN", "QS-FEB"),
        ("Q-NOV", "QE-NOV"),
        ("Q-NOV", "BQE-NOV"),
    ],
)
def test_dates_stand_for_periods(periods, dates):
    months, gdp = economy()
    gdp.index = pd.period_range(end="2019-04", periods=len(gdp), freq=periods)
    stamps = pd.date_range(gdp.index[0].start_time, periods=len(gdp), freq=dates)
    res, dated = fit(months, gdp), fit(months.to_timestamp(), gdp.set_axis(stamps))
    assert_allclose(dated.forecast(3), res.forecast(3))
    # A new vintage need not repeat the frequency.
    plain = gdp.set_axis(pd.DatetimeIndex(stamps, freq=None))
    for other in (dated, res.apply(months, endog_quarterly=plain), dated.model.clone(months).fit()):
        assert_frame_equal(other.get_nowcast().summary_frame(), res.get_nowcast().summary_frame())


def test_month_ends_without_a_frequency_are_fiscal_with_a_warning():
    months, gdp = economy()
    gdp.index = pd.period_range(end="2019-04", periods=len(gdp), freq="Q-JAN")
    with pytest.warns(CalendarWarning, match="fiscal quarters.*to_period"):
        dated = fit(months, gdp.set_axis(pd.DatetimeIndex(gdp.index.end_time.date)))
    assert_allclose(dated.nowcast(), fit(months, gdp).nowcast())


def test_new_quarters_must_be_like_the_old():
    months, gdp = economy()
    res = fit(months, gdp)
    assert_frame_equal(
        res.apply(months, endog_quarterly=gdp.set_axis(gdp.index.asfreq("Q-MAR"))).nowcast(),
        res.nowcast(),
    )
    with pytest.raises(ValueError, match="Q-JAN, which span other months than the model's, Q-DEC"):
        res.apply(months, endog_quarterly=gdp.set_axis(gdp.index.asfreq("Q-JAN")))
    gdp.attrs = {"tcodes": {"gdp": 5}, "transformed": True}
    with pytest.raises(ValueError, match="endog_quarterly is transformed already"):
        res.apply(months, endog_quarterly=gdp)


@pytest.mark.parametrize("transform", ["auto", "logdiff"])
@pytest.mark.parametrize(("transformed", "wanted"), [(False, "logdiff2"), (True, "none")])
def test_quarterly_codes_outlast_clones_refits_and_files(transform, transformed, wanted, tmp_path):
    months, gdp = economy()
    gdp.attrs = {"tcodes": {"gdp": 6}, "transformed": transformed}
    res = fit(months[:-1], gdp, transform=transform)
    res.save(tmp_path / "fit.gtf")
    later = res.append(months[-1:], refit=True)
    for other in (res, later, res.apply(months), gtfactor.load(tmp_path / "fit.gtf")):
        assert other.model.clone(months, transform="auto").fit().transforms["gdp"] == wanted


def test_a_file_without_the_quarterly_codes_has_them_from_its_transforms():
    months, gdp = economy()
    gdp.attrs = {"tcodes": {"gdp": 6}, "transformed": False}
    content = encode_input(GTFactorModel.from_levels(months, endog_quarterly=gdp)._source)
    del content["quarterly_codes"]
    assert decode_input(Section(content)).quarterly_frame().attrs == gdp.attrs


def test_a_clone_takes_the_groups_of_new_series_from_their_data():
    months = economy()[0]
    model = GTFactorModel.from_levels(months[["m1", "m2"]], groups={"m1": "Mine"})
    assert model.clone(months).groups == {**months.attrs["groups"], "m1": "Mine"}
