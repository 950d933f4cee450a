import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gtfactor import CalendarWarning, GTFactorModel, fred_levels, load, read_fred

NAMES = [f"s{code}" for code in range(1, 8)]


@pytest.fixture
def levels():
    values = 100 + np.random.default_rng(0).normal(size=(30, 7)).cumsum(axis=0)
    return pd.DataFrame(values.round(4), pd.date_range("1959", periods=30, freq="MS"), NAMES)


@pytest.fixture
def write(tmp_path):
    def write(levels, extra="Transform:,1,2,3,4,5,6,7", spelling="%m/%d/%Y", change=str):
        header, body = levels.to_csv(index_label="sasdate", date_format=spelling).split("\n", 1)
        (tmp_path / "fred.csv").write_text(change(f"{header}\n{extra}\n{body},,,,,,,\n"))
        return tmp_path / "fred.csv"

    return write


def test_all_seven_codes(levels, write):
    data = read_fred(write(levels))
    a, b, c = levels.to_numpy()[-3:]
    expected = [c[0], c[1] - b[1], c[2] - 2 * b[2] + a[2], np.log(c[3]), np.log(c[4] / b[4])]
    expected += [np.log(c[5] * a[5] / b[5] ** 2), c[6] / b[6] - b[6] / a[6]]
    assert_allclose(data.iloc[-1], expected)
    assert data.isna().sum().tolist() == [0, 1, 2, 0, 1, 2, 2]
    assert data.attrs["tcodes"] == dict(zip(NAMES, range(1, 8), strict=True))
    assert_allclose(read_fred(write(levels), tcodes={"s5": 1})["s5"], levels["s5"])


def test_quarterly_layout_saved_by_a_spreadsheet(levels, write):
    expected = read_fred(write(levels))
    extra = "factors,0,1,1,0,0,1,1\ntransform,1.0,2.0,3.0,4.0,5.0,6.0,7.0"
    path = write(levels, extra, "%d/%m/%y", lambda text: text.replace(",", ";").replace(".", ","))
    assert read_fred(path).equals(expected)


def test_a_ragged_last_row_stays_and_outliers_go(levels, write):
    levels.iloc[-1, 1:], levels.iloc[10, 0] = np.nan, 1e4
    data = read_fred(write(levels), outliers=True)
    assert len(data) == 30
    assert data["s1"].isna().tolist() == [row == 10 for row in range(30)]


def test_forecasts_turn_back_into_levels(levels, write):
    data, raw = (read_fred(write(levels), transform=flag) for flag in (True, False))
    assert_allclose(fred_levels(data[25:], raw), levels[25:])
    raw.iloc[24] = np.nan
    assert_allclose(fred_levels(data[25:], raw, filled=data), levels[25:])
    for call, message in [
        (lambda: fred_levels(data["s6"][25:], raw), "latest levels of 's6'"),
        (lambda: fred_levels(data[25:], raw[:20]), "must run up to"),
        (lambda: fred_levels(data[25:], levels), "no code for 's1'"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_errors(levels, write):
    for call, message in [
        (lambda: read_fred(write(levels.assign(s5=-1))), "'s5' takes the log.*1959-01-01"),
        (lambda: read_fred(write(levels.assign(s7=0))), "'s7' divides by zero"),
        (lambda: read_fred(write(levels, extra="")), "Use read_panel"),
        (lambda: read_fred(write(levels), tcodes={"s2": 8}), "not one of 1 to 7"),
        (lambda: read_fred(write(levels), tcodes={"S2": 1}), "Did you mean 's2'"),
        (lambda: read_fred(write(levels), transform=False, outliers=True), "needs transform=True"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.filterwarnings(
    "ignore::gtfactor.NotWhiteWarning",
    "ignore::gtfactor.WhiteFactorWarning",
    "ignore::gtfactor.NonStationaryWarning",
    "ignore::gtfactor.OutlierWarning",
)
@pytest.mark.parametrize(
    ("name", "width", "first"),
    [("fred_md.csv", 127, "2023-02-01"), ("fred_qd.csv", 245, "2025-09-01")],
)
@pytest.mark.filterwarnings("ignore::gtfactor.OutlierWarning")
def test_published_files_keep_every_series(real, name, width, first):
    data = read_fred(real.data_file(name))
    res = GTFactorModel(data, missing="em").fit()
    forecast = res.forecast(3)
    assert (forecast.shape, forecast.index[0], res.converged) == (
        (3, width),
        pd.Timestamp(first),
        True,
    )
    raw = read_fred(real.data_file(name), transform=False)
    assert np.isfinite(fred_levels(forecast, raw, filled=res.filled)).all(axis=None)


@pytest.fixture
def both(levels, write):
    return tuple(read_fred(write(levels), transform=flag) for flag in (True, False))


STAMPS = [
    lambda frame, unit: frame,
    lambda frame, unit: frame.to_period(unit),
    lambda frame, unit: frame.to_period(unit).to_timestamp(how="end"),
    lambda frame, unit: frame.set_axis(frame.index + pd.offsets.MonthEnd(0)).tz_localize("CET"),
]


@pytest.mark.parametrize(("freq", "unit"), [("MS", "M"), ("QS-DEC", "Q")])
@pytest.mark.parametrize("forecast_as", STAMPS)
@pytest.mark.parametrize("levels_as", STAMPS)
def test_levels_however_dates_are_stamped(levels, both, freq, unit, forecast_as, levels_as):
    data, raw = (f.set_axis(pd.date_range("1959", periods=30, freq=freq)) for f in both)
    forecast = forecast_as(data[25:], unit)
    raw.iloc[24, 4] = np.nan
    restored = fred_levels(forecast, levels_as(raw, unit)[::-1], filled=data)
    assert restored.index.equals(forecast.index)
    assert_allclose(restored, levels[25:])


@pytest.mark.parametrize("freq", ["B", "W", "28D", "YS"])
def test_levels_on_other_calendars(levels, both, freq):
    data, raw = (f.set_axis(pd.date_range("1959", periods=30, freq=freq)) for f in both)
    assert_allclose(fred_levels(data[25:], raw[:25]), levels[25:])
    with pytest.raises(ValueError, match="not the next date"):
        fred_levels(data.iloc[[25, 27]], raw)


def test_a_level_after_a_gap_is_kept(levels, both):
    data, raw = both
    filled = data.copy()
    raw.iloc[23], filled.iloc[23] = np.nan, filled.iloc[23] + 0.01
    restored = fred_levels(data[25:], raw, filled=filled)
    assert_allclose(restored["s3"], levels["s3"][25:] + 0.01 * np.arange(1, 6))
    assert_allclose(restored["s6"], levels["s6"][25:] * np.exp(0.01 * np.arange(1, 6)))


@pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")
def test_codes_that_differ_from_the_fit(levels, write, both, tmp_path):
    raw = both[1]
    res = GTFactorModel(read_fred(write(levels), tcodes={"s6": 5})[2:], k_factors=1).fit()
    res.save(tmp_path / "fit.gtf")
    loaded = load(tmp_path / "fit.gtf")
    for forecast, filled in [
        (res.forecast(2), None),
        (res.get_forecast(2, targets="s6").predicted_mean, None),
        (loaded.forecast(2), loaded.filled),
    ]:
        with pytest.raises(ValueError, match=r"'s6' was fitted under code 5, but .* code 6"):
            fred_levels(forecast, raw, filled=filled)
    growth = res.forecast(2, targets="s6")
    expected = raw["s6"].iloc[-1] * np.exp(growth.cumsum())
    assert_allclose(fred_levels(growth, raw, tcodes={"s6": 5}), expected)


def test_the_data_overrules_stale_codes(levels, both):
    data, raw = both
    data["s6"] = raw["s6"].diff()
    assert_allclose(fred_levels(data[25:], raw, filled=data, tcodes={"s6": 2}), levels[25:])


def test_what_cannot_be_turned_into_levels(both):
    data, raw = both
    ahead, codes = data[25:], raw.attrs["tcodes"]
    unmarked = pd.DataFrame(data.to_numpy(), data.index, data.columns)
    for call, message in [
        (lambda: fred_levels(data.iloc[[25, 28]], raw[:25]), "1961-02-01 to 1961-05-01"),
        (lambda: fred_levels(data.iloc[[25, 24]], raw), "not the next date"),
        (lambda: fred_levels(ahead, raw[:24]), "must run up to"),
        (lambda: fred_levels(ahead, raw[26:]), "must run up to"),
        (lambda: fred_levels(ahead.to_period("Q")[:1], raw), "dates of levels do not match"),
        (lambda: fred_levels(ahead.reset_index(drop=True), raw), "dates of forecast do not"),
        (lambda: fred_levels(ahead, data), "holds transformed values of 's2'"),
        (lambda: fred_levels(ahead["s5"], -unmarked.abs(), tcodes=codes), "not positive"),
        (lambda: fred_levels(ahead["s2"], unmarked, filled=data, tcodes=codes), "under code 1"),
        (lambda: fred_levels(100 * ahead, raw, filled=100 * data), "or any other"),
        (lambda: fred_levels(ahead.shift(), raw), "'s2' has missing values"),
        (lambda: fred_levels(ahead[:0], raw), "at least one dated row"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(TypeError, match="must be a DataFrame"):
        fred_levels(ahead, raw["s1"])
    with pytest.warns(CalendarWarning), pytest.raises(ValueError, match="lacks the date before"):
        fred_levels(ahead, raw.drop(raw.index[23]))


def test_outliers_by_matlabs_quartiles(levels, write):
    # MATLAB's quartiles of 30 values are the 8th and 23rd; NumPy's default has them 14.5 apart.
    for last, blanked in ((165.0, 0), (166.0, 1)):
        frame = levels.assign(s1=[*range(1, 30), last], s2=np.nan)
        assert read_fred(write(frame), outliers=True)["s1"].isna().sum() == blanked


def test_groups(levels, write):
    levels.columns = ["INDPRO", "VIXCLSx", "VXOCLSx", "S&P div yield", "PPIFGS", "CLAIMS", "mine"]
    groups = read_fred(write(levels)).attrs["groups"]
    assert list(groups.values()) == [
        "Output and Income",
        *["Stock market"] * 3,
        "Prices",
        "Labor Market",
    ]
    assert "mine" not in groups
    quarterly = levels.set_axis(pd.date_range("1959-03", periods=30, freq="3MS"))
    assert read_fred(write(quarterly)).attrs["groups"]["INDPRO"] == "Industrial Production"
    with pytest.raises(TypeError, match=r"read_fred\(\) got .* 'tables'"):
        read_fred(write(levels), tables=1)


@pytest.mark.parametrize("name", ["md", "md_2020-05", "md_2026-02", "qd"])
def test_every_published_series_has_its_group(real, name):
    data = read_fred(real.data_file(f"fred_{name}.csv"), transform=False)
    listed = pd.read_csv(real.data_file(f"fred_{name[:2]}_groups.csv"), index_col=0)["group"]
    groups = pd.Series(data.attrs["groups"])
    assert groups.index.equals(data.columns)
    both = groups.index.intersection(listed.index)
    assert groups[both].tolist() == listed[both].tolist()
