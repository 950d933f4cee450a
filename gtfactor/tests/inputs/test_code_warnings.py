"""FRED's codes, where pandas has parted them from their data."""

import numpy as np
import pandas as pd
import pytest

from gtfactor import GTFactorModel, TransformCodeWarning, datasets, read_fred
from gtfactor.exceptions import collect_warnings
from gtfactor.panel.fred_codes import record_codes

from_levels = GTFactorModel.from_levels
MACRO = datasets.load_macro(levels=True)
OWN = pd.Series(np.random.default_rng(0).normal(size=len(MACRO)), MACRO.index, name="own")


def with_fred_names(transformed=False):
    names = {"realgdp": "GDPC1", "cpi": "CPIAUCSL", "unemp": "UNRATE", "m1": "M1SL"}
    frame = datasets.load_macro(not transformed)[list(names)].rename(columns=names)
    record_codes(frame, {"GDPC1": 5, "CPIAUCSL": 6, "UNRATE": 2, "M1SL": 6}, transformed)
    return frame


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (MACRO[["unemp", "tbilrate"]].diff(), "'unemp', 'tbilrate'"),
        (MACRO.assign(unemp=MACRO["unemp"].pct_change()), "again: 'unemp'\\."),
        (MACRO.assign(realgdp=MACRO["realgdp"].diff().abs()), "again: 'realgdp'\\."),
    ],
)
def test_codes_that_outlive_a_difference_are_named(changes, named):
    with pytest.warns(TransformCodeWarning, match=named):
        from_levels(changes)
    assert from_levels(changes, transform=dict.fromkeys(changes, "none")).nobs == len(MACRO)


@pytest.mark.parametrize(
    "renamed",
    [
        MACRO.rename(columns={"unemp": "U"}),
        MACRO[["cpi", "unemp", "m1"]].rename(columns={"unemp": "U"}),
        MACRO[["unemp", "cpi"]].set_axis(["U", "P"], axis=1),
        with_fred_names(transformed=True).rename(columns={"UNRATE": "U"}),
    ],
)
def test_a_renamed_column_is_named(renamed):
    with pytest.warns(TransformCodeWarning, match="no code for 'U'"):
        from_levels(renamed)


def test_a_renamed_quarterly_series_is_named_unless_it_plainly_grows():
    months = datasets.simulate_mixed_frequency(rng=0)[0]
    from_levels(months, endog_quarterly=MACRO["realgdp"].rename("GDP"))
    with pytest.warns(TransformCodeWarning, match="no code for 'U'"):
        from_levels(months, endog_quarterly=MACRO["unemp"].rename("U"))


def test_a_series_built_from_coded_ones_is_named_only_if_it_gets_another_transform():
    months = datasets.simulate_mixed_frequency(rng=0)[0]
    total = months["m1"].groupby(months.index.asfreq("Q")).sum().rename("total")
    assert from_levels(months, endog_quarterly=total).fit().transforms["total"] == "logdiff"
    built = months.assign(index=months["m1"] + months["m2"])[["index", "m3", "m4"]]
    assert from_levels(built).fit().transforms["index"] == "logdiff"
    with pytest.warns(TransformCodeWarning, match="no code for 'total'"):
        from_levels(months, endog_quarterly=total.diff())


@pytest.mark.parametrize("transformed", [False, True])
def test_codes_lost_in_a_join_are_missed_and_can_be_put_back(transformed):
    frame = with_fred_names(transformed)
    joined = frame.join(OWN)
    with pytest.warns(TransformCodeWarning, match="FRED's names but no codes: 'GDPC1'"):
        model = from_levels(joined)
    with collect_warnings() as notices:
        model.fit()
    assert notices[0][0] is TransformCodeWarning
    from_levels(joined, transform=dict.fromkeys(joined, "auto"))
    joined.attrs = frame.attrs
    assert from_levels(joined)._source.codes["UNRATE"] == (1 if transformed else 2)


@pytest.mark.parametrize(
    "good",
    [
        MACRO[-24:],
        MACRO[["cpi", "unemp"]].assign(own=OWN),
        MACRO.assign(own=OWN).sort_index(axis=1),
        MACRO.assign(unemp=MACRO["unemp"] - 6),
        pd.DataFrame(MACRO.to_numpy()[:, :3], columns=["retail", "claims", "AAA"]),
    ],
)
def test_good_data_gets_no_warning(good):
    assert from_levels(good).k_endog == good.shape[1]


@pytest.mark.parametrize("name", ["fred_md_2020-05.csv", "fred_md_2026-02.csv", "fred_qd.csv"])
def test_published_files_get_no_warning(real, name):
    levels = read_fred(real.data_file(name), transform=False)
    for part in levels, levels["2008":"2015"], levels["2014":].iloc[:, ::3]:
        assert from_levels(part.dropna(axis=1, thresh=24)).nobs == len(part)
