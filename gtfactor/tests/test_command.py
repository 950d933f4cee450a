import inspect
import subprocess
import sys

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gtfactor import GTFactorModel, read_panel
from gtfactor.__main__ import main
from gtfactor.command.flags import make_parser
from gtfactor.datasets import simulate_mixed_frequency


def test_the_demo_runs():
    done = subprocess.run(
        [sys.executable, "-m", "gtfactor"], capture_output=True, text=True, check=True
    )
    assert "Gao-Tsay Factor Model" in done.stdout
    assert "2009Q4" in done.stdout


def test_a_reader_that_stops_early_causes_no_traceback():
    command, pipe = [sys.executable, "-m", "gtfactor"], subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe) as process:
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()


def test_flags_and_output(frame, tmp_path, capsys):
    frame.rename(columns={"a": "=1+1"}).cumsum().to_csv(tmp_path / "in.csv")
    flags = [
        "--diff",
        "--factors",
        "2",
        "--steps",
        "3",
        "--method",
        "di",
        "-o",
        str(tmp_path / "out.csv"),
    ]
    assert main([str(tmp_path / "in.csv"), *flags]) == 0
    written = pd.read_csv(tmp_path / "out.csv", index_col=0)
    assert_allclose(written, GTFactorModel(frame[1:], k_factors=2).fit().forecast(3, method="di"))
    assert (written.columns[0], written.index[0]) == ("'=1+1", "2013-05-01")
    assert "after differencing" in capsys.readouterr().out


def test_a_fred_file_is_recognised(frame, tmp_path, capsys):
    header, body = frame.assign(b=frame["b"].cumsum(), l=1).to_csv().split("\n", 1)
    (tmp_path / "fred.csv").write_text(f"{header}\nTransform:,1,2{',1' * 10}\n{body}")
    assert main([str(tmp_path / "fred.csv")]) == 0
    printed = capsys.readouterr()
    assert "after FRED's transformations" in printed.out
    assert printed.err.startswith("gtfactor: warning: Constant series")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["absent.csv"], "no file"),
        (["--factors", "many"], "k_factors must"),
        (["--steps", "99999999"], "over the limit"),
        (["--method", "magic"], "invalid choice"),
        (["--diff", "-1"], "at least 0"),
        (["in.csv", "-o", "in.csv"], "is the input file"),
        (["-o", "absent/out.csv"], "absent"),
    ],
)
def test_errors_are_one_line(flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").touch()
    with pytest.raises(SystemExit) as stop:
        sys.exit(main(flags))
    printed = capsys.readouterr()
    assert stop.value.code != 0
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert message in printed.err


def test_each_option_of_the_reader_has_a_flag():
    options = list(inspect.signature(read_panel).parameters)[1:]
    assert set(options) <= set(vars(make_parser().parse_args([])))


@pytest.mark.parametrize(
    ("text", "flags", "advice"),
    [
        ("date,a\n1/2/2000,1\n1/3/2000,2\n", [], "Pass --dayfirst or --no-dayfirst, or"),
        ("date;a\n2000;1.234\n2001;5\n", [], "Give --decimal '.' or --decimal ','."),
        ("date,a\n2000,1\n2001,gone\n", [], "list it in --na-values"),
        ("date,a\n2000,1\n", ["--date-column", "when"], "no --date-column when"),
        ("date,a\n2000,1\n", ["--table", "-1"], "--table must be"),
        ("date,a\n2000,1\n", ["--tcodes", "a=1"], "Leave out --tcodes"),
        ("date,a b\nTransform:,5\n2000,-1\n", [], "as in --tcodes 'a b=2'"),
        (
            "date,a\n" + "".join(f"{2000 + n},{n % 7 or ''}\n" for n in range(30)),
            [],
            "--missing drop",
        ),
    ],
    ids=range(8),
)
def test_errors_name_flags(text, flags, advice, tmp_path, capsys):
    (tmp_path / "in.csv").write_text(text)
    assert main([str(tmp_path / "in.csv"), *flags]) == 1
    assert advice in capsys.readouterr().err


def test_warnings_name_flags_that_settle_them(frame, tmp_path, capsys):
    frame.iloc[:9, 0] = -999
    table = frame.assign(unused=None).to_csv(sep="\t")
    (tmp_path / "in.csv").write_text(f"First\n{table}\nSecond\n{table}")
    command = [str(tmp_path / "in.csv"), "--missing", "em", "--factors", "2"]
    assert main(command[:1]) == 1
    assert "Values of -999" in capsys.readouterr().err
    assert main(command) == 0
    said = capsys.readouterr().err
    assert all(part in said for part in ("--table 1", "--keep-sentinels;", "left out: 'unused'"))
    assert main([*command, "--table", "Second", "--na-values", "-999", "--delimiter", "tab"]) == 0
    assert capsys.readouterr().err.count("warning") == 1


@pytest.fixture
def economy(tmp_path):
    """Files of monthly and quarterly levels, and the model that the command fits to them."""
    months, gdp = simulate_mixed_frequency(40, 4)
    paths = [str(tmp_path / name) for name in ("months.csv", "gdp.csv", "out.csv")]
    months[:-1].to_csv(paths[0])
    gdp[:-1].to_csv(paths[1])
    frames = [read_panel(path) for path in paths[:2]]
    return *paths, GTFactorModel.from_levels(frames[0], endog_quarterly=frames[1]).fit()


def test_levels_give_published_units_with_intervals(economy, capsys):
    months, _, out, res = economy
    assert main([months, "--units", "yoy", "--targets", "m2", "--alpha", ".1", "-o", out]) == 0
    wanted = res.get_forecast(4, targets="m2", units="yoy").summary_frame(alpha=0.1)
    written = pd.read_csv(out, index_col=0)
    assert list(written) == ["m2", "m2 lower", "m2 upper"]
    assert_allclose(written, wanted.drop(columns="mean_se"))
    text = capsys.readouterr().out
    assert "% on a year before, with 90% intervals" in text and f"{written.iloc[0, 2]:.2f}" in text

    assert main([months, "--transform", "auto", "--average", "Q", "--no-intervals", "-o", out]) == 0
    assert_allclose(pd.read_csv(out, index_col=0), res.forecast(4, average="Q"))


@pytest.mark.parametrize("targets", [[], ["--targets", "gdp"]])
def test_a_quarterly_file_is_nowcast(economy, targets, capsys):
    months, gdp, out, res = economy
    assert main([months, "--quarterly", gdp, "--units", "annualized", "-o", out, *targets]) == 0
    written = pd.read_csv(out, index_col=0)
    assert_allclose(written.loc[["2019Q4"], ["gdp"]], res.nowcast(units="annualized"))
    assert len(written) == (1 if targets else 5)
    assert "Nowcast, % at an annual rate" in capsys.readouterr().out


def test_flags_for_levels_are_checked(economy, capsys):
    months, gdp, _, _ = economy
    for flags, advice in [
        (["--units", "yoy", "--diff"], "leave out --diff"),
        (["--transform", "cube"], "--transform must"),
        (["--targets", "m9"], "--targets names 'm9'"),
        (["--alpha", "5"], "--alpha must"),
        (["--quarterly", gdp, "--targets", "m1"], "nothing to nowcast"),
        (["--quarterly", gdp, "-o", gdp], "is the input file"),
    ]:
        assert main([months, *flags]) == 1
        assert advice in capsys.readouterr().err


def test_shortened_flags_keep_their_meaning(tmp_path):
    assert main(["--f", "2", "--st=2", "--out", str(tmp_path / "out.csv")]) == 0
    assert len(pd.read_csv(tmp_path / "out.csv")) == 2
