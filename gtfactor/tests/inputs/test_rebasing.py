import numpy as np
import pytest
from numpy.testing import assert_allclose

from gtfactor import GTFactorModel, RebasedSeriesWarning
from gtfactor.datasets import simulate_mixed_frequency

MONTHS, GDP = simulate_mixed_frequency(40, 4, rng=0)
MONTHS, GDP = MONTHS[:"2019-08"], GDP[:"2019Q2"]
MONTHS.attrs = GDP.attrs = {}


def fit(transform, months=MONTHS):
    return GTFactorModel.from_levels(months, endog_quarterly=GDP, transform=transform).fit()


@pytest.mark.parametrize("factor", [1.2, 1000, 0.001])
def test_the_chosen_transforms_absorb_a_new_base(factor):
    res = fit("auto")
    rebased = res.apply(MONTHS * factor, endog_quarterly=GDP * factor)
    assert_allclose(rebased.nowcast(units="annualized"), res.nowcast(units="annualized"))


@pytest.mark.filterwarnings("ignore::gtfactor.NonStationaryWarning")
@pytest.mark.parametrize("transform", ["none", "diff", "log"])
def test_other_transforms_get_a_warning(transform):
    res = fit(transform)
    rebased = MONTHS.assign(m2=(0.8 * MONTHS["m2"]).round(1))
    for months in (rebased, rebased["2015":].to_timestamp()):
        with pytest.warns(RebasedSeriesWarning, match=r"rebased: 'm2'\. .* are 0\.(8|79).*refit"):
            res.apply(months)
    with pytest.warns(RebasedSeriesWarning, match="'gdp'.* are 1000 times"):
        res.apply(MONTHS, endog_quarterly=1000 * GDP)
    res.apply(rebased, refit=True)


def test_revisions_and_other_dates_are_no_new_base():
    res, rng = fit("diff"), np.random.default_rng(0)
    for months in (MONTHS * 1.01, MONTHS * rng.normal(1.04, 0.05, MONTHS.shape), MONTHS[:60]):
        assert res.apply(months).nobs == len(months)
    assert fit("diff", MONTHS[:60]).apply(2 * MONTHS[60:]).nobs == len(MONTHS) - 60


def test_append_warns_of_a_splice_under_any_transform():
    res = fit("logdiff", MONTHS[:-1])
    with pytest.warns(RebasedSeriesWarning, match="before 2018Q1 keep the old base"):
        res.append(MONTHS[-1:], endog_quarterly=1.2 * GDP["2018":])
    whole = res.append(MONTHS[-1:], endog_quarterly=1.2 * GDP)
    assert_allclose(whole.nowcast(), 1.2 * res.append(MONTHS[-1:]).nowcast())
    with pytest.warns(RebasedSeriesWarning, match="'gdp'.*do not absorb"):
        fit("diff", MONTHS[:-1]).append(MONTHS[-1:], endog_quarterly=1.2 * GDP)
