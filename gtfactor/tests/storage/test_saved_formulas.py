"""What a formula from a file may do, and what it may not."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import patsy
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import gtfactor
from gtfactor.inputs.formula import Formula

RNG = np.random.default_rng(0)
DATA = pd.DataFrame(RNG.uniform(1, 2, (1200, 4)), columns=["a", "x", "y", "S&P"]).assign(
    n=np.arange(1200) % 12 + 1,
    season=np.resize(list("uvw"), 1200),
    date=pd.date_range("2000", periods=1200),
)
SAVED = Formula("a ~ x", DATA.drop(columns="a"), None, False)
MANY = [f"I(x + {shift})" for shift in range(40)]


@pytest.mark.parametrize(
    "right",
    [
        "x * y + season / x - y",
        "(x + y + n) ** 2 + 0",
        "np.log(x) + I(-x ** 2 / 10 ** 3) + abs(y) + np.sin(2 * np.pi * n / 12) + Q('S&P')",
        "center(np.sqrt(x)) + standardize(y, ddof=1) + scale(n) + np.maximum(x, 1.5)",
        "C(n, Sum) + C(season, Treatment(reference='v')) + C(x * 10 // 2, Poly)",
        "C(season, [[1, 0], [0, 1], [-1, -1]], levels=['w', 'v', 'u']) + C(n, Helmert())",
        "I((x > 1.5) & ~(season == 'u')) + I(date >= '2001') + np.where(y > 1.5, 'hi', 'lo')",
        "bs(x, 5) + bs(y, knots=[4 / 3, 1.6], degree=1, upper_bound=2) + cc(n, df=4)",
        "te(cr(x, df=3), cc(y, df=4), constraints='center') + center(bs(n, df=4))",
    ],
)
def test_ordinary_formulas_give_patsys_design(right):
    expected = patsy.dmatrix(right, DATA, return_type="dataframe")
    found = replace(SAVED, text=f"a ~ {right}", keeps_intercept=True).regressors(DATA)
    assert_frame_equal(found, expected)


@pytest.fixture
def no_eval(monkeypatch):
    monkeypatch.setattr(patsy.EvalEnvironment, "eval", lambda *_, **__: pytest.fail("evaluated"))


@pytest.mark.usefixtures("no_eval")
@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize(
    "code",
    [
        *("print(1)", "(print(1) ~ x)", "x + (print(1) ~ x)", "(x ~ y)", "I(x.T)", "x[0]", "I(np)"),
        *("I(lambda: 1)", "I([v for v in x])", "I(f'{x}')", "I((v := x))", "I(*x)", "C(x, **y)"),
        *(
            "np.load(x)",
            "np.log(x, y)",
            "np.log(x, out=y)",
            "np.pi.real",
            "Q('print')",
            "Q(season)",
        ),
        *("C(n, print)", "C(n, Sum(print(1)))", "C(n, levels=x)", "center(x, print(1))", "I(1)"),
        *("I(x + 9 ** 9 ** 9)", "I(x + (9 ** 99) ** 99)", "I(x + (1 << 10 ** 12))", "center(1)"),
        *("I(n * 99999999999999999999)", "I(season * 10 ** 12)", "I(season % n)", "I(x @ y)"),
        *("C(n, levels=[1] * 10 ** 12)", "I('u' * 10 ** 12)", "I(bs(x, df=4) * x)", "C(x, Poly)"),
        *("bs(x, df=10 ** 9)", "cr(x, 10 ** 9)", "cc(x, df=1e9)", "bs(x, 40, None, 30)", "C(x)"),
        *("te(cr(x, df=99), cr(y, df=99))", "bs(x, df=99):bs(y, df=99)", "C(n):C(n + 1):C(n + 2)"),
        pytest.param(f"({' + '.join(MANY)}) ** 40", id="power"),
        pytest.param(" * ".join(MANY), id="product"),
        pytest.param(":".join(MANY), id="interaction"),
        pytest.param(f"I({'-' * 1900}x)", id="deep"),
        pytest.param(f"I(x{' + x' * 900})", id="long term"),
        pytest.param(f"I(x{' + x' * 90000})", id="long side"),
        pytest.param(f"np.where(x > 1, '{'u' * 1000}', 'v')", id="long label"),
    ],
)
def test_nothing_else_reaches_eval(code, side, capsys):
    formula = replace(SAVED, text=f"({code}) ~ x" if side == "left" else f"a ~ {code}")
    with pytest.raises(ValueError, match="not run from a file"):
        (formula.responses if side == "left" else formula.regressors)(DATA)
    assert not capsys.readouterr().out


@pytest.mark.usefixtures("no_eval")
@pytest.mark.parametrize(
    ("name", "code"), [("np", "np.abs(x)"), ("abs", "abs(x)"), ("Sum", "C(n, Sum)")]
)
def test_a_column_cannot_stand_in_for_a_function(name, code):
    data = DATA.assign(**{name: 1.0})
    with pytest.raises(ValueError, match="not run from a file"):
        Formula(f"a ~ {code}", data, None, False).regressors(data)


def test_new_rows_are_checked_as_well():
    with pytest.raises(ValueError, match="arithmetic on what is not a number"):
        replace(SAVED, text="a ~ I(x * 1000)").regressors(DATA[:2].assign(x="text"))


def test_a_version_1_file_with_splines_forecasts_as_it_did():
    res = gtfactor.load(Path(__file__).with_name("version1_splines.gtf"))
    assert all(f"{name}(" in res.model.formula for name in ("te", "bs", "C"))
    future = {"x": [1.3, 1.6], "y": [1.4, 1.7], "z": [1.5, 1.2], "season": ["u", "w"]}
    # The release's forecast, made before it saved the file.
    assert_allclose(res.forecast(2, exog=future)["a"], [1.2979900723, 1.3129695621], rtol=1e-8)
