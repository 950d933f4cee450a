import datetime
import io
import json
import os
import pickle
import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import gtfactor
from gtfactor import GTFactorModel, LYBFactorModel, PCAFactorModel


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.gtf"


def round_trip(res, path):
    res.save(path)
    return gtfactor.load(path)


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    members[name] = change(members[name])
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in members.items():
            archive.writestr(member, content)


@pytest.mark.parametrize(
    "build",
    [
        lambda f: GTFactorModel(f).fit(),
        lambda f: GTFactorModel(f, k_factors="whitened", k_spikes="cv").fit().rotate(),
        lambda f: LYBFactorModel(f[:100], k_factors="two-step").fit().append(f[100:]),
        lambda f: PCAFactorModel(f.mask(f > 90), k_factors=2, missing="em").fit(),
        lambda f: GTFactorModel(f.mask(f > 90), k_factors=0, missing="drop-series").fit().apply(f),
    ],
)
@pytest.mark.filterwarnings("ignore::gtfactor.WhiteFactorWarning")
def test_everything_comes_back(frame, path, build):
    res = build(frame)
    loaded = round_trip(res, path)
    assert type(loaded.model) is type(res.model)
    assert str(loaded.summary()) == str(res.summary())
    for name in ("loadings", "common", "selection", "spike_selection"):
        assert_frame_equal(getattr(loaded, name), getattr(res, name))
    for method in ("var", "auto"):
        assert_frame_equal(*(r.get_forecast(2, method=method).conf_int() for r in (loaded, res)))
    assert_allclose(loaded.model.fit().common, res.model.fit().common)


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2000", periods=20, freq="Q-MAR", name="when"),
        pd.date_range("2021-03-01", periods=20, tz="Europe/Paris"),
        pd.date_range(
            "2021-03-01", periods=20, freq="h", tz=datetime.timezone(datetime.timedelta(hours=-3))
        ),
        pd.date_range(
            "2021-03-01", periods=20, freq=pd.offsets.CDay(holidays=["2021-03-05", "2021-03-31"])
        ),
        pd.date_range("2021-03-15", periods=20, freq=pd.DateOffset(months=1)),
        pd.date_range("2021-03-01", periods=20, freq="bh"),
        pd.DatetimeIndex(pd.date_range("2021", periods=20, freq="BME").tolist()),
        pd.RangeIndex(1980, 2000),
        pd.Index([f"row {n}" for n in range(20)]),
    ],
)
@pytest.mark.parametrize(
    "columns",
    [
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["x", "y"]),
        pd.Index([(1, "b"), 2.5, datetime.date(2000, 1, 1)], tupleize_cols=False),
        pd.Index([Decimal("1.5"), pd.Timestamp("2000"), pd.Interval(0, 1)]),
        pd.CategoricalIndex(list("cab")),
    ],
)
def test_labels_and_calendars(path, index, columns):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 3)), index, columns)
    res = GTFactorModel(data, k_factors=1).fit()
    loaded = round_trip(res, path)
    assert_frame_equal(loaded.filled, data)
    assert_frame_equal(loaded.forecast(5), res.forecast(5))


@pytest.fixture
def with_formula(frame):
    data = frame.assign(x=np.linspace(1, 2, 160) ** 9 % 1 + 1, season=np.resize(list("uvw"), 160))
    formula = "a + b + c ~ center(np.log(x)) + C(season, Treatment('v'))"
    return GTFactorModel.from_formula(formula, data, k_factors=1).fit()


def test_formulas_come_back(with_formula, path):
    future = {"x": [1.5, 1.7], "season": ["w", "u"]}
    expected = with_formula.forecast(2, exog=future)
    assert_frame_equal(round_trip(with_formula, path).forecast(2, exog=future), expected)


@pytest.mark.parametrize("code", ["open('{}', 'w')", "np.save('{}', x)", "x.to_csv('{}')"])
def test_code_in_a_saved_formula_is_not_run(with_formula, path, code):
    marker = path.with_name("marker.npy")
    with_formula.save(path)
    planted = json.dumps(code.format(marker.as_posix()))[1:-1].encode()
    rewrite(path, "manifest.json", lambda text: text.replace(b"np.log(x)", planted))
    with pytest.raises(ValueError, match="not run from a file"):
        gtfactor.load(path).forecast(exog={"x": 1.0, "season": "u"})
    assert not marker.exists()


def test_version_1_opens():
    res = gtfactor.load(Path(__file__).with_name("version1.gtf"))
    assert (res.model.formula, res.nobs, res.k_factors) == ("a + b + c + d ~ x + C(half)", 44, 2)
    forecast = res.forecast(2, exog={"x": [0.5, -0.5], "half": ["early", "early"]})
    assert forecast.index.equals(pd.period_range("2011Q1", periods=2, freq="Q"))
    assert_allclose(forecast["a"], [-5.4976689448, -4.8784065785], rtol=1e-8)
    assert "Filled 2 missing values" in str(res.summary())
    assert res.selection["reject"].tolist() == [True, True, False]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions and links")
@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_saving_again_keeps_permissions_and_links(res, path, link):
    path.write_bytes(b"old")
    path.chmod(0o640)
    latest = path.with_name("latest.gtf")
    getattr(latest, link)(path)
    res.save(latest)
    assert latest.samefile(path)
    assert path.stat().st_mode & 0o777 == 0o640
    assert gtfactor.load(path).nobs == res.nobs
    assert set(path.parent.iterdir()) == {path, latest}


def test_a_failed_save_keeps_the_old_file(res, path, monkeypatch):
    res.save(path)
    before = path.read_bytes()

    def fail(descriptor):
        raise OSError("disk full")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="disk full"):
        res.rotate().save(path)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


def test_what_cannot_be_saved(frame, res, path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        res.save(path / "fit.gtf")
    with pytest.raises(TypeError, match="cannot be saved"):
        GTFactorModel(frame.rename(columns={"a": frozenset()})).fit().save(path)


def test_truncated_files(res, path):
    res.save(path)
    content = path.read_bytes()
    for size in (0, 3, 100, len(content) // 2, len(content) - 5):
        path.write_bytes(content[:size])
        with pytest.raises(ValueError, match="truncated or damaged"):
            gtfactor.load(path)


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("member", "change", "message"),
    [
        ("manifest.json", lambda m: m.replace(b'"version": 4', b'"version": 5'), "newer gtfactor"),
        ("manifest.json", lambda m: b"[]", "not a gtfactor results file"),
        ("manifest.json", lambda m: m.replace(b'"recipe"', b'"other"'), "damaged"),
        ("0.npy", lambda m: npy(np.ones(3)), "do not fit together"),
        ("0.npy", lambda m: npy(np.array([{}])), "damaged"),
        ("0.npy", lambda m: npy(np.ones(9999))[:200], "shorter than its header"),
    ],
)
def test_altered_files(res, path, member, change, message):
    res.save(path)
    rewrite(path, member, change)
    with pytest.raises(ValueError, match=message):
        gtfactor.load(path)


def test_foreign_files(res, path):
    zipped = io.BytesIO()
    np.savez(zipped, a=np.ones(3))
    for content in (pickle.dumps(res), b"date,a\n", zipped.getvalue()):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="not a gtfactor results file"):
            gtfactor.load(path)


def test_version_2_opens_and_forecasts_as_it_did():
    res = gtfactor.load(Path(__file__).with_name("version2.gtf"))
    prediction = res.get_forecast(2)
    assert_allclose(
        prediction.predicted_mean.iloc[1],
        [-0.0132805782, -0.3390823841, 0.4578884203, -0.2824421175],
        rtol=1e-7,
    )
    assert_allclose(
        prediction.se_mean.iloc[1],
        [1.3691645933, 1.5294231406, 1.5969878011, 2.1971746338],
        rtol=1e-7,
    )
    assert_allclose(
        res.filled.iloc[-1], [-0.3306160641, -0.9607796488, 0.6300520516, -0.750068096], rtol=1e-7
    )


def test_version_2_keeps_levels_quarters_groups_and_names():
    res = gtfactor.load(Path(__file__).with_name("version2_levels.gtf"))
    assert_allclose(res.forecast(2).iloc[1], [96.62348468, 95.63102416, 113.7246276], rtol=1e-7)
    nowcast = res.get_nowcast(units="annualized").summary_frame().iloc[0, :2]
    assert_allclose(nowcast, [0.4456619739, 1.217138019], rtol=1e-7)
    assert (list(res.loadings), res.groups["m3"]) == (["Cycle"], "Prices")


def test_version_2_still_draws_a_straight_line_through_a_missing_quarter(path):
    res = gtfactor.load(Path(__file__).with_name("version2_levels.gtf"))
    quarters = res.model.endog_quarterly.copy()
    quarters.iloc[-4] = np.nan
    res.apply(res.filled, endog_quarterly=quarters).save(path)
    assert_allclose(gtfactor.load(path).nowcast(1, units="yoy"), 0.568636865, rtol=1e-7)


def test_version_3_keeps_anchors_corrections_and_its_own_differencing():
    prediction = gtfactor.load(Path(__file__).with_name("version3.gtf")).get_forecast(8)
    assert_allclose(
        prediction.predicted_mean.iloc[-1],
        [8.852713368, 227.5716402, 13432.84268, -0.8960097488],
        rtol=1e-7,
    )
    assert_allclose(
        prediction.se_mean.iloc[-1], [1.268465506, 10.28666689, 453.1802453, 3.220573345], rtol=1e-7
    )


def test_version_4_keeps_seasons_holidays_and_trends():
    def opened(name):
        return gtfactor.load(Path(__file__).with_name(f"version4{name}.gtf"))

    res, exog = opened(""), {"strike": 0}
    prediction = res.get_forecast(12, exog=exog)
    assert_allclose(
        prediction.predicted_mean.iloc[-1], [159.574253, 168.022262, 165.886851, 1.48147], atol=1e-6
    )
    assert_allclose(
        prediction.se_mean.iloc[-1], [4.213565, 2.393059, 4.621992, 1.077758], atol=1e-6
    )
    assert_allclose(res.nowcast(2, exog=exog)["gdp"], [126.906628, 132.887024], atol=1e-6)
    assert res.model.bounds.keys() == {"rate"}
    assert_allclose(
        opened("_daily").forecast(7)["a"],
        [22.928446, 23.034321, 14.502557, 13.983845, 13.911741, 22.87852, 23.003825],
        atol=1e-6,
    )
    assert_allclose(
        opened("_trends").forecast(6).iloc[-1], [1.63091, 1.551223, 1.688046, 1.730293], atol=1e-6
    )


def test_a_loaded_file_is_not_tuned_again(frame, path, monkeypatch):
    frame.iloc[[3, -1], 0] = np.nan
    res = GTFactorModel(frame[:-1], k_factors=2, missing="em", forecast_method="auto").fit()
    res.save(path)
    monkeypatch.setattr("gtfactor.pipeline.auto_model.fit_bvar", None)
    ours, theirs = (r.append(frame[-1:]).get_forecast(2) for r in (gtfactor.load(path), res))
    assert_frame_equal(ours.conf_int(), theirs.conf_int(), check_exact=True)
    assert_frame_equal(ours.tuning, theirs.tuning)


def test_version_1_gains_the_new_features(path):
    res = gtfactor.load(Path(__file__).with_name("version1.gtf"))
    assert np.count_nonzero(res.filled_se) == 2
    assert_frame_equal(round_trip(res, path).filled, res.filled)


def test_fred_codes_come_back(frame, path):
    frame.attrs = {"tcodes": {"a": 5, "c": 2}, "transformed": True}
    loaded = round_trip(GTFactorModel(frame, k_factors=1).fit(), path)
    assert loaded.forecast().attrs["tcodes"] == {"a": 5, "c": 2}
