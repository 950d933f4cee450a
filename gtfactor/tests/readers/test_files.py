import sys
import time
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from gtfactor import LimitError, SkippedDataWarning, limits, read_panel

DATES = pd.date_range("1999-11-01", periods=4, freq="MS", name="date")
EXPECTED = pd.DataFrame({"Café": [1234.5, -2.25, np.nan, 4], "b c": [0.5, 6, 7, 1e6]}, DATES)
CLEAN = "date,Café,b c\n1999-11,1234.5,0.5\n1999-12,-2.25,6\n2000-01,,7\n2000-02,4,1000000\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, *ROWS = CLEAN.splitlines()


def assert_expected(frame):
    assert_frame_equal(frame, EXPECTED, check_freq=False, check_index_type=False)


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(e)
            for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        *(
            CLEAN.replace("\n", ending)
            for ending in ("\r\n", "\r", "\r\r\n", "\n\n", "\n,,\n", ",\n")
        ),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", "|", " , ")),
        *(CLEAN.replace(",,", f",{mark},") for mark in ("NA", "#N/A", ".", "..", "-", "null", " ")),
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("1234,5", "1.234,5").replace("1000000", "1.000.000"),
        EUROPEAN.replace("1234", "1\u00a0234"),
        CLEAN.replace("1234.5", '"1,234.5"').replace("-2.25", "(2.25)"),
        CLEAN.replace("-2.25", "\u22122.25").replace("1000000", "1E+06"),
        "Output, by month\n2024\n\n" + CLEAN + "\nSource: a survey, revised\n",
        "Source,BLS,2024\n" + CLEAN,
        "\n".join([HEADER, "Units,dollars,percent", "Code,5,2", *ROWS]),
        "\n".join([HEADER, *ROWS[:2], HEADER, *ROWS[2:], "2000-03,,"]),
        "\n".join([HEADER.replace("date", ""), *ROWS[::-1]]),
        "\n".join(["," + HEADER, *(f"{i},{row}" for i, row in enumerate(ROWS))]),
        "\n".join(
            ",".join(line.split(",")[1:] + line.split(",")[:1]) for line in CLEAN.splitlines()
        ),
        CLEAN.replace("date", "Year,Month").replace("9-", "9,").replace("0-0", "0,"),
        CLEAN.replace("9-", "9").replace("0-", "0"),
    ],
)
def test_the_same_panel_however_it_was_saved(read, content):
    assert_expected(read(content))


def test_workbooks(tmp_path):
    pytest.importorskip("openpyxl")
    pytest.importorskip("python_calamine")
    path = tmp_path / "panel.xlsx"
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame(columns=["Cover note"]).to_excel(book, sheet_name="cover", index=False)
        EXPECTED.to_excel(book, sheet_name="data", startrow=2, startcol=1)
        (2 * EXPECTED).to_excel(book, sheet_name="doubled")
    assert_expected(read_panel(path))
    assert_expected(read_panel(path, sheet="doubled") / 2)
    with pytest.raises(ValueError, match=r"no sheet 'dat'.*'doubled'"):
        read_panel(path, sheet="dat")
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(ValueError, match="not a workbook"):
        read_panel(path)


def workbook(path, states, stray=None):
    """Save one sheet for each state; sheet i holds the year 2000 + i."""
    book = pytest.importorskip("openpyxl").Workbook()
    pytest.importorskip("python_calamine")
    book.remove(book.active)
    for number, state in enumerate(states):
        sheet = book.create_sheet(f"s{number}")
        if state == "note":
            sheet.append(["A cover note"])
            continue
        sheet.sheet_state = state
        for row in (["date", "a"], [f"{2000 + number}-01", 1], [f"{2000 + number}-02", 2]):
            sheet.append(row)
        if stray:
            sheet[stray] = "x"
    book.save(path / "book.xlsx")
    return path / "book.xlsx"


@pytest.mark.parametrize(
    ("states", "sheet", "year"),
    [
        (["hidden", "veryHidden", "note", "visible"], None, 2003),
        (["note", "hidden"], None, 2001),
        (["hidden", "visible"], "s0", 2000),
        (["hidden", "visible"], 1, 2001),
    ],
)
def test_visible_sheets_come_first(tmp_path, states, sheet, year):
    assert read_panel(workbook(tmp_path, states), sheet=sheet).index[0].year == year


@pytest.mark.parametrize("cell", ["E1048576", "XFD300", "CQ1048576", "XFD1048576"])
def test_a_far_cell_is_refused(tmp_path, cell):
    with pytest.raises(LimitError, match="Delete the stray cells"):
        read_panel(workbook(tmp_path, ["visible"], cell))


@pytest.mark.skipif(sys.version_info < (3, 11), reason="python-calamine 0.11 needs Python 3.11")
@pytest.mark.parametrize("cell", ["XFD300", "XFD1048576"])
def test_a_far_cell_that_only_the_engine_sees(tmp_path, cell):
    path = tmp_path / "respelt.xlsx"
    with (
        zipfile.ZipFile(workbook(tmp_path, ["visible"], cell)) as source,
        zipfile.ZipFile(path, "w") as copy,
    ):
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b"<c r=", b"<c  r="))
    with pytest.raises(LimitError, match="Delete the stray cells"):
        read_panel(path)


def test_far_formatting_and_other_sheets_do_no_harm(tmp_path):
    path = workbook(tmp_path, ["visible", "visible"])
    book = pytest.importorskip("openpyxl").load_workbook(path)
    book["s0"]["XFD1048576"].number_format = "0.0"
    book["s1"]["XFD1048576"] = "x"
    book.save(path)
    assert read_panel(path)["a"].tolist() == [1, 2]


def test_padding_in_text_is_refused(read):
    with pytest.raises(LimitError, match="empty cells"):
        read(CLEAN + "," * 20_000 + "\n" * 20_000 + "Note")


@pytest.mark.parametrize(
    "tail",
    [
        "Note " + "x" * 100_000 + " 2020,see,\n",
        "Note" + " " * 100_000 + "x,see,\n",
        "Note,x" + "1" * 100_000 + ",1" + " 000" * 25_000 + "x\n",
        "\r" * 200_000,
        "," * 20_000 + "\n" * 20_000,
        "," * 50_000 + "x",
    ],
    ids=["letters", "spaces", "digits", "returns", "commas", "wide"],
)
def test_long_runs_of_one_character_are_read_quickly(read, tail):
    start = time.process_time()
    assert_expected(read(CLEAN + tail))
    assert time.process_time() - start < 3


def test_columns_aligned_by_spaces(read):
    lines = [
        '"Output by month of the year"',
        '   date    Café     "b c"',
        "1999-11  1234.5       0.5  ",
        "1999-12   -2.25         6",
        "2000-01      NA         7 ",
        "2000-02 4 1000000",
    ]
    assert_expected(read("\n".join(lines[1:])))
    with pytest.raises(ValueError, match="Row 4 ends before"):
        read("\n".join(lines[1:]).replace("NA", "  "))
    assert_expected(read("\n".join(lines)))


@pytest.mark.parametrize("form", ["Q{} 1959", "{}Q 1959"])
def test_an_aligned_row_with_a_gap_keeps_its_two_word_date(read, form):
    cells = ["  1.5   2.5", "  1.6      ", "  1.7   2.7", "  1.8   2.8"]
    lines = [form.format(quarter) + row for quarter, row in enumerate(cells, 1)]
    frame = read("\n".join(["date       a     b", *lines]))
    assert frame["a"].tolist() == [1.5, 1.6, 1.7, 1.8]
    assert frame["b"].isna().tolist() == [False, True, False, False]


def test_excel_engine_is_asked_for(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match="'excel' extra"):
        read(b"\xd0\xcf\x11\xe0")


def test_options_settle_ambiguity(read):
    days = "date,a\n1/2/2000,1\n1/3/2000,2\n"
    assert read(days, dayfirst=True).index[1] == pd.Timestamp("2000-03-01")
    assert read(days, dayfirst=False).index[1] == pd.Timestamp("2000-01-03")
    marks = "date;a\n2000;1.234\n2001;-99\n2002;5\n"
    assert_allclose(read(marks, decimal=",", na_values=[-99])["a"], [1234, np.nan, 5])
    assert read("date,Выпуск\n2000,1\n".encode("cp1251"), encoding="cp1251").columns[0] == "Выпуск"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("ВВП", "cp1251"), ("\u041c2", "cp1251"), ("ИП_real", "koi8-r"), ("ΑΕΠ", "cp1253")],
)
def test_short_names_in_another_alphabet_are_not_garbled(read, name, encoding):
    content = f"date,{name}\n2000,1\n".encode(encoding)
    with pytest.raises(ValueError, match="Give its encoding"):
        read(content)
    assert list(read(content, encoding=encoding)) == [name]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("総合指数", "cp932"), ("居民消费", "gbk"), ("소비자물가", "cp949"), ("Выпуск", "koi8-r")],
)
def test_the_encodings_that_fit_are_shown(read, name, encoding):
    with pytest.raises(ValueError, match=f"'{encoding}' gives '{name}'"):
        read(f"date,{name}\n2000,1\n".encode(encoding))


def test_western_names_need_no_encoding(read):
    names = ["Produção", "prix à 1 an", "Ø Preis", "Größe", "été", "€/m²", "1º", "Öl", "þýðing"]
    assert list(read(f"date,{','.join(names)}\n2000{',1' * 9}\n".encode("cp1252"))) == names


def test_a_total_row_is_left_out_with_a_warning(read):
    with pytest.warns(SkippedDataWarning, match="Row 6 .'Total'"):
        assert_expected(read(CLEAN + "Total,1,2\n"))


def test_a_column_of_remarks_is_left_out_with_a_warning(read):
    with pytest.warns(SkippedDataWarning, match="text are left out: 'note'"):
        assert_expected(read("\n".join([HEADER + ",note", *(row + ",checked" for row in ROWS)])))


def test_counted_rows_stay_counted(read):
    assert read("t,a\n0,5\n1,6\n2,7\n").index.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a\n1\n2\n", "only one column"),
        ("a,b\n1.5,2\n2.5,3\n", "No column holds dates"),
        ("\n".join(ROWS), "no header"),
        ("date,a\n2000,NA\n2001,NA\n", "no figures"),
        ("date,a\n1/2/2000,1\n1/3/2000,2\n", "dayfirst=True"),
        ("date;a\n2000;1.234\n2001;5\n", "'1.234' .row 2, series 'a'.*decimal="),
        ('date,a\n2000,"1,234"\n2001,5\n', "decimals or thousands"),
        (CLEAN.replace("-2.25", '"2,25"'), "'2,25' .row 3, series 'Café'. is not a number"),
        (CLEAN.replace(",7", ",7%"), "'7%'"),
        (CLEAN.replace("b c", "Café"), "duplicate column labels: 'Café'"),
        (CLEAN.replace("2000-01", "1999-12"), "duplicate dates"),
        (CLEAN.replace("1999-11", "1999-1x"), "Row 2 has figures, but '1999-1x'"),
        (CLEAN.replace("1999-12", "Subtotal"), "Row 3 has figures"),
        (CLEAN.replace("1234.5", "1,234.5"), "Column 4 has no name"),
        (CLEAN.replace(",1000000", ""), "Row 5 ends before"),
        (CLEAN.replace(",6", ',"6'), "quotes"),
        ("date,Выпуск\n2000,1\n".encode("cp1251"), "encoding="),
        (CLEAN.encode() + b"Note \xe9", "cannot be decoded"),
        (CLEAN.encode("utf-16")[:-3], "It is cut off"),
        (bytes(range(256)), "neither text nor a workbook"),
        (b"\x01\x02\x00\x03\x04\x05\x06\x07", "neither text nor a workbook"),
    ],
)
def test_files_that_cannot_be_read(read, content, message):
    with pytest.raises(ValueError, match=f"Cannot read panel.csv.*{message}"):
        read(content)


def test_absent_and_huge_files(tmp_path):
    with pytest.raises(FileNotFoundError, match="no file"):
        read_panel(tmp_path / "absent.csv")
    with open(tmp_path / "huge.csv", "wb") as sparse:
        sparse.truncate(limits.FILE_BYTES.most + 1)
    with pytest.raises(LimitError, match="over the limit"):
        read_panel(tmp_path / "huge.csv")


def test_the_papers_workbook_equals_its_cleaned_copy(real):
    pytest.importorskip("python_calamine")
    cleaned = pd.read_csv(real.data_file("stock_watson_monthly.csv"), index_col=0, parse_dates=True)
    workbook = read_panel(real.data_file("stock_watson_2009.xls")).loc[cleaned.index]
    assert_frame_equal(workbook, cleaned, rtol=1e-12, check_index_type=False)
