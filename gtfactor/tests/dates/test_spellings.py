import numpy as np
import pandas as pd
import pytest

from gtfactor import CalendarWarning, GTFactorModel
from gtfactor.dates.spellings import parse_dates
from gtfactor.dates.uniform import uniform_days

QUARTERS = pd.date_range("2000-07-01", periods=7, freq="QS")


@pytest.mark.parametrize(
    "spelling",
    [
        "{y}:0{q}",
        "{y}0{q}",
        "{y}:{q}",
        "{y}.0{q}",
        "{q}/{y}",
        "{q}Q{y}",
        "{y} Qtr {q}",
        "{y}Q{q} (p)",
        *("{y}-T{q}", "{y}T{q}", "T{q} {y}", "{q}T{y}", "{y}K{q}", "{q}. Quartal {y}"),
        *("{q}º trimestre de {y}", "{q}e trim. {y}", "{y} {q}e kwartaal", "{q} кв. {y}"),
        *("{y}年第{q}季度", "{y}年{q}季", "{y}年第{q}四半期", "{y}년 {q}분기"),
    ],
)
def test_quarters(spelling):
    assert parse_dates(spelling.format(y=d.year, q=d.quarter) for d in QUARTERS).equals(QUARTERS)


@pytest.mark.parametrize(
    "names",
    [
        "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
        "ene. feb. mar. abr. may. jun. jul. ago. sept. oct. nov. dic.",
        "GEN FEB MAR APR MAG GIU LUG AGO SET OTT NOV DIC",
        "janv. fevr. mars avr. mai juin juil. aout sept. oct. nov. de\u0301c.",
        "Jän Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "jan feb mrt apr mei jun jul aug sep okt nov dec",
        "jan feb marts apr maj juni juli augusti sep okt nov des",
        "ian feb mar apr mai iun iul aug sep oct noi dec",
        "styczeń luty marzec kwiecień maj czerwiec lip sie wrz październik listopad grudnia",
        "Январь февраля март апр мая июнь июль август сент окт нояб дек",
    ],
)
@pytest.mark.parametrize(
    "spelling", ["{} 2019", "{} de 2019", "{}/19", "2019-{}", "1 de {} de 2019"]
)
def test_months_in_other_languages(names, spelling):
    dates = parse_dates(map(spelling.format, names.split()))
    assert dates.equals(pd.date_range("2019", periods=12, freq="MS"))


def test_months_that_could_be_quarters():
    texts = [f"{date.year}-0{date.quarter}" for date in QUARTERS]
    with pytest.warns(CalendarWarning, match="frequency='M'"):
        assert parse_dates(texts).equals(QUARTERS)
    months = list(QUARTERS.quarter)
    assert parse_dates(texts, frequency="M").month.tolist() == months
    assert parse_dates(text.replace("-", "M") for text in texts).month.tolist() == months
    assert parse_dates(texts[2:6]).month.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("texts", "dates"),
    [
        (["2001-S2", "2002H1"], ["2001-07-01", "2002-01-01"]),
        (["2001:III", "2001 IV"], ["2001-07-01", "2001-10-01"]),
        (["III trimestre 2001", "2º semestre 2002"], ["2001-07-01", "2002-07-01"]),
        (["Q4-99", "Q1 00", "Q2'00", "00Q3"], ["1999-10", "2000-01", "2000-04", "2000-07"]),
        (["H2-99", "2000年上半年", "2000년 하반기"], ["1999-07", "2000-01", "2000-07"]),
        (["2022年第四季度", "2022年7-9月期", "2022年度"], ["2022-10", "2022-07", "2022-01"]),
        (["2022年12月", "2022年十一月", "2022년 3월 4일"], ["2022-12", "2022-11", "2022-03-04"]),
        (["FY2011-12", "2012\u201313"], ["2011-01-01", "2012-01-01"]),
        (["2020-W53", "2021W01"], ["2020-12-28", "2021-01-04"]),
        (["2011/12", "2012/13"], ["2011-01-01", "2012-01-01"]),
        (["2011/12", "2012/01"], ["2011-12-01", "2012-01-01"]),
        (["2011/2012", "2012 [YR2012]"], ["2011-01-01", "2012-01-01"]),
        (["Dez 2001", "févr. 2002", "2002M03D04"], ["2001-12-01", "2002-02-01", "2002-03-04"]),
    ],
)
def test_other_periods(texts, dates):
    assert parse_dates(texts).equals(pd.DatetimeIndex(dates))


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%Y%m%d", "%m/%d/%Y", "%d.%m.%Y %H:%M"])
def test_many_days_at_once(spelling):
    days = pd.date_range("1999-12-25", periods=300)
    texts = days.strftime(spelling).tolist()
    assert uniform_days(texts, None).equals(days)
    assert parse_dates(texts).dtype == parse_dates(texts[:50]).dtype
    assert uniform_days([*texts, "1999111"], None) is None


@pytest.mark.parametrize(
    ("name", "numbers", "following"),
    [
        ("yyyyq", [10 * (2000 + n // 4) + n % 4 + 1 for n in range(160)], "2040-01-01"),
        ("date", [100 * (2000 + n // 4) + n % 4 + 1 for n in range(160)], "2040-01-01"),
        ("Date", 36526 + 7 * np.arange(160), "2003-01-25"),
    ],
)
def test_numbers_in_a_frame_that_are_dates(frame, name, numbers, following):
    data = frame.reset_index(drop=True).assign(**{name: numbers})
    forecast = GTFactorModel(data, k_factors=2).fit().forecast(1)
    assert (forecast.index[0], list(forecast)) == (pd.Timestamp(following), list(frame))


@pytest.mark.parametrize(
    ("arrange", "options"),
    [
        (lambda f: f, {}),
        (lambda f: f, {"dates": "ds"}),
        (lambda f: f.set_index("ds"), {}),
        (lambda f: f.assign(unique_id=f["unique_id"].map(ord)), {}),
        (lambda f: f.assign(stamp="2024-05-04", unit="pct").iloc[:, ::-1], {}),
    ],
)
def test_a_long_frame_is_shown_its_pivot(frame, arrange, options):
    data = arrange(frame.rename_axis("ds").reset_index().melt("ds", None, "unique_id", "y"))
    with pytest.raises(ValueError, match=r"pivot\(.*columns='unique_id', values='y'\)") as caught:
        GTFactorModel(data, **options)
    advice = str(caught.value).partition(" with ")[2].rstrip(".")
    assert np.array_equal(eval(advice, {"data": data}), frame)
