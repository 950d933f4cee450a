import io
import time
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from gtfactor import read_panel
from gtfactor.exceptions import collect_warnings
from gtfactor.readers import plain
from gtfactor.readers.options import Options
from gtfactor.tests.readers import publishers

PANEL = publishers.random_panel(0, 230, 3, gaps=0.05)
TEXT = PANEL.to_csv(lineterminator="\n")
HEADER, *ROWS = TEXT.splitlines()


def with_row(*lines):
    return "\n".join([HEADER, *ROWS[:150], *lines, *ROWS[151:], ""])


def with_cells(cells):
    return with_row(ROWS[150][:11] + cells)


def outcome(read, text):
    with collect_warnings() as notices:
        try:
            return read(text), notices
        except ValueError as error:
            return pd.DataFrame(), str(error)


def assert_same_both_ways(read, text, monkeypatch):
    expected, said = outcome(read, text)
    monkeypatch.setattr(plain, "SMALLEST_FILE", 0)
    frame, says = outcome(read, text)
    assert_frame_equal(frame, expected, check_exact=True)
    assert says == said


PLAIN = {
    "as pandas writes": TEXT,
    "seventeen digits": (PANEL / 7000).to_csv(),
    "exponents": (PANEL * 1e-30).to_csv(float_format="%.5e"),
    "windows": "\ufeff" + TEXT.replace("\n", "\r\n").rstrip(),
    "european": PANEL.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y", na_rep="NA"),
    "hours": PANEL.set_axis(pd.date_range("2000", periods=230, freq="3671s")).to_csv(),
    "dates last": PANEL.assign(date=PANEL.index).to_csv(index=False, lineterminator="\r\n"),
    "quoted": PANEL.to_csv(quoting=1),
    "newest first": PANEL[::-1].to_csv(date_format="%Y%m"),
    "numbered": PANEL.reset_index().to_csv(),
    "counted": PANEL.reset_index(drop=True).to_csv(index_label="t"),
    "trailing commas": TEXT.replace("\n", ",\n"),
    "notes": "\n".join(["A title", "", HEADER, "Transform:,1,2,5", *ROWS, ",,,", "Source: us"]),
    "sentinels": PANEL.to_csv(na_rep="-99.99") + "Gaps are -99.99\n",
}
UNTIDY = {
    **{cells: with_cells(cells) for cells in ("1,2", "1,2,3,4", "1,x,3", "1,2 p,3", "1,True,3")},
    **{cells: with_cells(cells) for cells in ('1,"2,5",3', "1,1_0,3", "1,inf,3", "1,0x10,3")},
    "a null": with_cells("1,2\x005,3"),
    "an empty line": with_row(""),
    "no such day": with_row("2022-02-30,1,2,3"),
    "a far year": with_row("9022-05-01,1,2,3"),
    "no such month": with_row("2022-13-01,1,2,3"),
    "no date": with_row(",1,2,3"),
    "a word for a date": with_row("now,1,2,3"),
    "a year among months": with_row("2001,1,2,3"),
    "a date twice": with_row(ROWS[0]),
    "a total": TEXT + "Total,1,2,3\n",
    "cut off": TEXT[: TEXT.rindex(",")],
    "two tables": TEXT + "\nMore\n" + TEXT,
    **{write.__name__: write(PANEL) for write in publishers.WRITERS},
}


@pytest.mark.parametrize("name", PLAIN)
def test_plain_files_are_left_to_pandas(read, name, monkeypatch):
    assert_same_both_ways(read, PLAIN[name], monkeypatch)
    file = io.BytesIO(PLAIN[name].encode())
    with collect_warnings():
        assert len(plain.read_plain(file, Options()).frame) == len(PANEL)


@pytest.mark.parametrize("name", UNTIDY)
def test_size_does_not_change_how_a_file_is_read(read, name, monkeypatch):
    assert_same_both_ways(read, UNTIDY[name], monkeypatch)


def test_a_large_file_costs_little_more_than_its_values(tmp_path):
    values = np.random.default_rng(0).integers(-9999, 9999, (1000, 400)) / 128
    pd.DataFrame(values, pd.date_range("2000", periods=1000)).to_csv(tmp_path / "large.csv")

    def seconds(reader):
        start = time.process_time()
        reader(tmp_path / "large.csv")
        return time.process_time() - start

    tracemalloc.start()
    frame = read_panel(tmp_path / "large.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(frame, values)
    assert peak < 4 * values.nbytes
    assert min(map(seconds, [read_panel] * 3)) < 3 * min(map(seconds, [pd.read_csv] * 3))
