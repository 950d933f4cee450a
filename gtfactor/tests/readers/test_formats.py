import bz2
import datetime
import gzip
import io
import lzma
import sys
import tarfile
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gtfactor import CalendarWarning, LimitError, SkippedDataWarning, limits
from gtfactor.tests.readers.publishers import dated, random_panel
from gtfactor.tests.readers.test_layouts import PANEL, assert_same

TEXT = PANEL.to_csv().encode()
DATA = [["date", *PANEL], *([date, *row] for date, row in PANEL.iterrows())]
NOTES = [["About this file", ""], ["Made", "2024-01-02"], ["Trade A", "Its output", "Revised"]]
LEGEND = [
    ["no", "name", "from", "to"],
    *([n, f"s{n}", 200001 + n % 3, 201312] for n in range(1, 40)),
]
PAPERS = [["name", "year", "pages"], *([f"s{n}", 1990 + n % 7, 10 + n] for n in range(30))]
INDEX = [["Item", "Start", "No. Obs."], *([n, pd.Timestamp("2010"), 26] for n in PANEL)]
CONTENTS = [
    ["Item", "Type", "ID", "Start", "Obs."],
    *(["a", "b", "c", d, 9] for d in PANEL.index[:4]),
]


def workbook(**sheets):
    pytest.importorskip("python_calamine")
    book, content = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def zipped(method=zipfile.ZIP_DEFLATED, **members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def stata(frame, **options):
    content = io.BytesIO()
    frame.to_stata(content, **options)
    return content.getvalue()


@pytest.mark.parametrize("first", [NOTES, LEGEND, PAPERS, INDEX, CONTENTS])
def test_the_sheet_with_the_data(read, first):
    assert_same(read(workbook(first=first, data=DATA, last=NOTES)))


def test_other_sheets_with_data_are_named(read):
    content = workbook(README=NOTES, Monthly=DATA, Later=DATA[:9])
    with pytest.warns(SkippedDataWarning, match="'Monthly' is read.*sheet='Later'"):
        assert_same(read(content))
    assert len(read(content, sheet="Later")) == 8


def test_a_fault_in_the_data_does_not_lead_to_another_sheet(read):
    faulty = [*DATA[:5], [DATA[5][0], "1..5", 1, 2, 3], *DATA[6:]]
    with pytest.raises(ValueError, match=r"On sheet 'new' of .*'1..5' .row 6"):
        read(workbook(README=NOTES, new=faulty, old=DATA))
    with pytest.raises(ValueError, match="On sheet 'b'"):
        read(workbook(a=NOTES[:1], b=NOTES))


def test_archives(read):
    for module in (gzip, bz2, lzma):
        assert_same(read(module.compress(TEXT)))
    assert_same(read(zipped(about=b"code,note\nA,words\n", data=TEXT)))
    with pytest.warns(SkippedDataWarning, match="sheet='b'"):
        assert_same(read(zipped(a=TEXT, b=TEXT)))


@pytest.mark.parametrize(
    "content",
    [
        *(module.compress(TEXT) for module in (gzip, bz2, lzma)),
        *(zipped(m, a=TEXT) for m in (zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)),
    ],
    ids=["gz", "bz2", "xz", "zip", "zip of bz2", "zip of lzma"],
)
def test_damaged_archives(read, content):
    for damaged in (content[:100] + b"\xff" * 10 + content[110:], content[:100], content[:-5]):
        with pytest.raises(ValueError, match="Download it again"):
            read(damaged)


def test_archives_of_other_kinds_are_named(read):
    content, member = io.BytesIO(), tarfile.TarInfo("a.csv")
    member.size = len(TEXT)
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(TEXT))
    for kind, packed in (("tar", content.getvalue()), ("7z", b"7z\xbc\xaf\x27\x1c\x00\x04")):
        with pytest.raises(ValueError, match=f"a {kind} archive. Unpack it"):
            read(packed)


@pytest.mark.parametrize("version", [114, 118])
def test_statas_business_days_are_no_dates(read, version):
    def saved(first, **others):
        frame = pd.DataFrame({"date": np.arange(first, first + 26, dtype="i4"), "a": 0.5, **others})
        content = stata(frame, write_index=False, version=version)
        return content.replace(b"%12.0g\0", b"%tbnyse", 1)

    for first in (12000, 1990):
        with pytest.raises(ValueError, match=r'dofb\(date, "nyse"\)'):
            read(saved(first))
    assert read(saved(5)).index[0] == 5
    assert read(saved(12000, day=PANEL.index)).index.equals(PANEL.index)


@pytest.mark.parametrize("freq", ["Q-JAN", "Q-FEB", "Q-MAR", "Y-JUN"])
def test_parquet_keeps_fiscal_periods(read, freq):
    pytest.importorskip("pyarrow")
    panel = PANEL.set_axis(pd.period_range("1991", periods=len(PANEL), freq=freq, name="date"))
    for frame in (panel, panel.reset_index(), panel[::-1]):
        assert_same(read(frame.to_parquet()), panel)


@pytest.mark.parametrize("version", [114, 118])
def test_stata(read, version):
    panel = PANEL.set_axis(list("abcd"), axis=1)
    assert_same(
        read(stata(panel.astype("f4"), convert_dates={"date": "tm"}, version=version)), panel
    )
    long = panel.reset_index().melt("date", var_name="trade").astype({"trade": "category"})
    assert_same(read(stata(long, write_index=False, version=version)), panel)


def test_stata_figures_keep_their_numbers_under_value_labels(read):
    counts = np.arange(len(PANEL))
    panel = pd.DataFrame({"strikes": counts % 6, "slump": counts // 20, "mood": counts % 3})
    panel = panel.set_axis(PANEL.index)
    labels = {"strikes": {0: "none"}, "slump": {0: "no", 1: "yes"}, "mood": {2: "Missing"}}
    expected = panel.astype(float).replace({"mood": {2: np.nan}})
    assert_same(read(stata(panel, value_labels=labels)), expected)
    long = pd.concat({1: panel, 2: panel}, names=["land"]).reset_index().iloc[:, ::-1]
    frame = read(stata(long, value_labels=labels | {"land": {1: "x", 2: "y"}}, write_index=False))
    assert frame.shape[1] == 6
    assert_same(frame[[f"y / {name}" for name in panel]], expected.add_prefix("y / "))
    alike = {"slump": {0: "same", 1: "same"}}
    assert_same(read(stata(panel, value_labels=alike)), panel.astype(float))


def test_stata_dates_held_as_value_labels(read):
    panel = PANEL.set_axis(list("abcd"), axis=1)
    coded = panel.assign(when=pd.Categorical(panel.index.strftime("%Ym%m")))
    assert_same(read(stata(coded, write_index=False)), panel)


def counted(origin, start, freq):
    dates = pd.date_range(start, periods=len(PANEL), freq=freq, name="date")
    panel = PANEL.set_axis(list("abcd"), axis=1).set_axis(dates)
    return panel, panel.set_axis((dates - pd.Timestamp(origin)).days)


@pytest.mark.parametrize(("start", "freq"), [("2015", "W-FRI"), ("2015", "D"), ("1959", "MS")])
def test_stata_counts_days_from_1960(read, start, freq):
    panel, counts = counted("1960", start, freq)
    assert_same(read(stata(counts)), panel)


def test_a_spreadsheets_day_counts_in_a_stata_file(read):
    panel, counts = counted("1899-12-30", "2015", "W-FRI")
    with pytest.warns(CalendarWarning, match="since 1899-12-30"):
        assert_same(read(stata(counts)), panel)


def test_statas_counts_of_months_are_not_taken_for_days(read):
    counts = PANEL.set_axis(list("abcd"), axis=1).set_axis(pd.RangeIndex(600, 626, name="date"))
    assert read(stata(counts)).index[0] == 600


@pytest.mark.parametrize("formatted", [False, True])
@pytest.mark.parametrize("freq", ["W-FRI", "MS"])
def test_a_workbook_that_counts_days_from_1904(read, freq, formatted):
    pytest.importorskip("python_calamine")
    panel, counts = counted("1904", "2015", freq)
    book, content = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    book.epoch = datetime.datetime(1904, 1, 1)
    for row in [["date", *panel], *(panel if formatted else counts).itertuples()]:
        book.active.append(tuple(row))
    book.save(content)
    assert_same(read(content.getvalue()), panel)


def test_a_parquet_index_of_years(read):
    pytest.importorskip("pyarrow")
    years = PANEL.set_axis(pd.date_range("1960", periods=26, freq="YS", name="date"))
    for index in (pd.RangeIndex(1960, 1986), pd.Index(np.arange(1960, 1986))):
        assert_same(read(PANEL.set_axis(index).to_parquet()), years)
    assert_same(read(PANEL.set_axis(PANEL.index.strftime("%Y%m").astype(int).values).to_parquet()))
    assert_same(read(PANEL.reset_index().set_axis(np.arange(1900, 1952, 2)).to_parquet()))


def test_parquet(read):
    pytest.importorskip("pyarrow")
    panel = random_panel(3, gaps=0.2)
    across = panel.set_axis(panel.index.strftime("%Y-%m")).T
    for frame in (
        panel,
        panel.reset_index(),
        panel.to_period("M"),
        panel.astype("Float64"),
        across,
    ):
        assert_same(read(frame.to_parquet()), panel)
    with pytest.raises(ValueError, match="Parquet file that pandas cannot read"):
        read(panel.to_parquet()[:200])


def test_the_parquet_engine_is_asked_for(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match="'parquet' extra"):
        read(b"PAR1\x15")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            '<?xml?>\n<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">',
            r"an XML workbook.*\.xlsx",
        ),
        ("<!DOCTYPE html><table>", r"a web page.*\.xlsx"),
        ('<?xml version="1.0"?><message>', "an XML document"),
        ('[{"date": "2000"}]', "JSON"),
        (b"<stata_dta>cut", "Stata file that pandas cannot read"),
        (gzip.compress(TEXT)[:90], "cannot be unpacked"),
        (zipped(inner=gzip.compress(TEXT)), "Unpack it first"),
        (zipped(**{f"f{n}": b"" for n in range(201)}), "archive of 201 files"),
    ],
    ids=range(8),
)
def test_other_formats_are_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("name", ["TEXT_BYTES", "FILE_CELLS"])
def test_limits_hold_inside_archives(read, monkeypatch, name):
    monkeypatch.setattr(limits, name, replace(getattr(limits, name), most=100))
    for content in (TEXT, gzip.compress(TEXT), zipped(data=TEXT)):
        with pytest.raises(LimitError, match="over the limit of 100"):
            read(content)


def test_text_after_a_closing_quote(read):
    rows = [",".join(row) for row in dated(PANEL)]
    assert_same(read("\n".join(['"Trades" of the year', "date," + ",".join(PANEL), *rows])))
