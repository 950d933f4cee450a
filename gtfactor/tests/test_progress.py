"""Long loops show a bar, and short ones stay silent."""

import io
import sys

import numpy as np
import pytest

from gtfactor import GTFactorModel, _progress, backtest, simulate_panel
from gtfactor._parallel import run_tasks


@pytest.fixture
def gappy():
    y = np.array(simulate_panel(60, 8, k_factors=2, rng=0).endog)
    y[10:14, 0] = np.nan
    return GTFactorModel(y, k_factors=2, missing="em")


def test_short_work_is_silent(gappy, capsys):
    gappy.fit().simulate(3, repetitions=5, rng=0)
    assert capsys.readouterr().err == ""


def test_long_steps_are_named(gappy, capsys, monkeypatch):
    monkeypatch.setattr(_progress, "SECONDS_BEFORE_BAR", -1.0)
    gappy.fit().simulate(300, repetitions=1000, rng=0)
    shown = capsys.readouterr().err
    assert all(step in shown for step in ("Guessing", "Tuning", "Filling", "Simulating"))


def test_a_backtest_without_progress_shows_no_inner_bars(gappy, capsys, monkeypatch):
    monkeypatch.setattr(_progress, "SECONDS_BEFORE_BAR", -1.0)
    backtest({"GT": gappy}, 58, progress=False)
    assert capsys.readouterr().err == ""


def test_a_bar_that_starts_midway_loses_no_item(monkeypatch, capsys):
    clock = iter(range(100))
    monkeypatch.setattr(_progress.time, "thread_time", lambda: next(clock))
    assert list(_progress.with_progress(range(9), "Counting")) == list(range(9))
    assert "4/9" in capsys.readouterr().err


@pytest.mark.parametrize("value", ["1", "True", "0", "false", ""])
def test_one_variable_turns_every_bar_off_and_on(gappy, capfd, monkeypatch, value):
    monkeypatch.setattr(_progress, "SECONDS_BEFORE_BAR", -1.0)
    monkeypatch.setenv("TQDM_DISABLE", value)
    for work in (gappy.fit, lambda: backtest({"GT": gappy}, 58, progress=True)):
        work()
        assert (capfd.readouterr().err == "") == (value in ("1", "True"))


def test_tasks_show_no_bar_of_their_own(capfd):
    def with_a_bar(count):
        return run_tasks(abs, range(count), progress=True)

    assert run_tasks(with_a_bar, [1, 2]) == [[0], [0, 1]]
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("is_closed", [False, True])
def test_work_goes_on_without_stderr(gappy, monkeypatch, is_closed):
    expected = gappy.fit().forecast(), backtest({"GT": gappy}, 58).errors
    closed = io.TextIOWrapper(io.BytesIO())
    closed.close()
    monkeypatch.setattr(_progress, "SECONDS_BEFORE_BAR", -1.0)
    monkeypatch.setattr(sys, "stderr", closed if is_closed else None)
    assert np.array_equal(gappy.fit().forecast(), expected[0])
    assert backtest({"GT": gappy}, 58, progress=True).errors.equals(expected[1])
