"""The one check between the text of a saved formula and patsy, which passes it to `eval`.

A side passes if it keeps to an allow-list and its design is small. Row-wise expressions are worked
out here, from tables of operators, so that their types and numbers of levels are known exactly.
"""

import ast
import math
import operator
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import patsy
from patsy.parse_formula import parse_formula

from gtfactor.inputs.formula_syntax import describe, expressions, quoted_name

MOST_COLUMNS = 1_000

_LONGEST_SIDE, _LONGEST_FACTOR, _LONGEST_LABEL = 20_000, 2_000, 200
_MOST_FACTORS_IN_A_TERM = 8
_DEEPEST_NESTING = 64
_MOST_EXPANSION_STEPS = 100_000
_HIGHEST_POWER, _HIGHEST_DEGREE = 100, 10

_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
# Each with its number of arguments: NumPy would write its result into one more.
_NUMPY = {
    **dict.fromkeys(["log", "log1p", "log2", "log10", "exp", "sqrt", "square"], 1),
    **dict.fromkeys(["abs", "sign", "sin", "cos"], 1),
    **{"minimum": 2, "maximum": 2, "where": 3},
}
_SCALERS = {"center": patsy.center, "standardize": patsy.standardize, "scale": patsy.scale}
_SPLINES = ("bs", "cr", "cc")
_CONTRASTS = ("Treatment", "Sum", "Poly", "Helmert", "Diff")
_NO_DATA = pd.DataFrame()


class _RefusedError(Exception):
    """Says what a formula does that is not allowed."""


def checked_description(
    side: str, data: pd.DataFrame, own_names: Collection[str], most_columns: int = MOST_COLUMNS
) -> Any:
    """Return patsy's terms for one side of a saved formula, if they are safe to run on some data.

    `own_names` stood for objects of the user's, which the file does not hold.
    """
    with _refusing(side):
        _require(len(side) <= _LONGEST_SIDE, "it is too long")
        root = parse_formula(side)
        _require(len(root.args) == 1, "it has a second '~'")
        _count_terms(root.args[0], [])
        description = describe(side, data.columns, {})
        widths = {}
        for factor, tree in expressions(description).items():
            _check_names(tree, data.columns, own_names)
            widths[factor] = _width(tree, data)
        terms = [term.factors for term in description.rhs_termlist if term.factors]
        highest_order = max(map(len, terms), default=0)
        _require(highest_order <= _MOST_FACTORS_IN_A_TERM, "an interaction has too many factors")
        columns = sum(math.prod(widths[factor] for factor in term) for term in terms)
        _require(columns <= most_columns, f"it may need over {most_columns:,} columns")
        return description


@contextmanager
def _refusing(side: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except Exception as error:  # What cannot be checked, for whatever reason, is not run.
        raise ValueError(
            f"The saved formula's part {side[:200]!r} is not run from a file: "
            f"{str(getattr(error, 'message', error))[:200]}. Pass exog as a frame with the "
            "design's own columns (model.exog_names), or fit the model again."
        ) from None


def _require(condition: Any, otherwise: str) -> None:
    if not condition:
        raise _RefusedError(otherwise)


def _count_terms(node: Any, counts: list[int]) -> int:
    """Bound the terms that patsy will expand a parsed formula into; `counts` tallies its work."""
    if not node.args:
        _require(len(node.token.extra) <= _LONGEST_FACTOR, "a term is too long")
        level: list[ast.AST] = [ast.parse(node.token.extra, mode="eval")]
        for _ in range(_DEEPEST_NESTING):
            level = [child for parent in level for child in ast.iter_child_nodes(parent)]
        _require(not level, "a term is nested too deeply")
        return 1
    _require(node.type != "~", "it has a second '~'")
    parts = [_count_terms(argument, counts) for argument in node.args]
    count = sum(parts)
    if node.type == "**":
        power = min(int(node.args[1].token.extra), parts[0])
        count = sum(math.comb(parts[0], order) for order in range(1, power + 1))
        counts.append(count * parts[0])
    elif node.type in (":", "*"):
        count = math.prod(parts) + (count if node.type == "*" else 0)
    counts.append(count)
    is_small = count <= MOST_COLUMNS and sum(counts) <= _MOST_EXPANSION_STEPS
    _require(is_small, "it expands into too many terms")
    return count


def _check_names(tree: ast.expr, columns: pd.Index, own_names: Collection[str]) -> None:
    """Make sure that each allowed function's name means that function."""
    for node in ast.walk(tree):
        match node:
            case ast.Name(name):
                _require(name not in own_names, f"{name!r} was an object of yours, and not saved")
            case ast.Call(ast.Name(name)) | ast.Attribute(ast.Name(name)):
                _require(name not in columns, f"the column {name!r} is used as a function")


def _width(node: ast.expr, data: pd.DataFrame) -> int:
    """Bound the number of columns that a factor makes."""
    match node:
        case ast.Call(ast.Name("C"), [variable, *options], keywords):
            settings = [*options, *_keywords(keywords).values()]
            listed = [_count(_constant(s)) for s in settings if not _is_contrast(s, data)]
            return max(_levels(_value(variable, data)), *listed, 2)
        case ast.Call(ast.Name(name), [variable, *options], keywords) if name in _SPLINES:
            _numeric(_value(variable, data))
            return _spline_width(name, options, _keywords(keywords))
        case ast.Call(ast.Name("te"), margins, keywords):
            listed = [_count(_constant(s)) for s in _keywords(keywords).values()]
            return max([math.prod(_width(margin, data) for margin in margins), *listed])
        case ast.Call(ast.Name(name), [inner], []) if name == "I" or name in _SCALERS:
            return _width(inner, data)
    values = _value(node, data)
    _require(np.ndim(values) == 1, "a term is a constant")
    return 1 if values.dtype.kind in "fiu" else max(_levels(values), 2)


def _spline_width(name: str, options: list[ast.expr], keywords: dict[str, ast.expr]) -> int:
    names = ["df", "knots", "degree" if name == "bs" else "lower_bound"]
    constants = [_constant(option) for option in options]
    settings = dict(zip(names, constants, strict=False))
    settings.update({key: _constant(value) for key, value in keywords.items()})
    df, degree = settings.get("df") or 0, settings.get("degree", 3)
    _require(isinstance(df, int) and df >= 0, "a spline's df is not a count")
    _require(degree in range(_HIGHEST_DEGREE + 1), f"a spline's degree is over {_HIGHEST_DEGREE}")
    knots = _count(settings.get("knots"))
    return max(df, knots + (degree + 1 if name == "bs" else 2))


def _is_contrast(node: ast.expr, data: pd.DataFrame) -> bool:
    match node:
        case ast.Name(name) if name in _CONTRASTS:
            return name not in data.columns
        case ast.Call(ast.Name(name), options, keywords) if name in _CONTRASTS:
            for setting in [*options, *_keywords(keywords).values()]:
                _constant(setting)
            return True
    return False


def _keywords(keywords: list[ast.keyword]) -> dict[str, ast.expr]:
    _require(all(keyword.arg for keyword in keywords), "it unpacks arguments")
    return {str(keyword.arg): keyword.value for keyword in keywords}


def _constant(node: ast.expr) -> Any:
    """Return a setting: a number, a label, None, or a list of these."""
    if isinstance(node, ast.List | ast.Tuple):
        return [_constant(item) for item in node.elts]
    return _scalar(node)


def _scalar(node: ast.expr) -> Any:
    return _value(node, _NO_DATA)


def _count(setting: Any) -> int:
    if isinstance(setting, list):
        return sum(max(_count(item), 1) if isinstance(item, list) else 1 for item in setting)
    return len(setting) if isinstance(setting, str) else 0


def _levels(values: Any) -> int:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return len(values.dtype.categories)
    return len(pd.unique(values))


def _value(node: ast.expr, data: pd.DataFrame) -> Any:
    """Work out an expression that gives a scalar, or one value a row."""
    column = node.id if isinstance(node, ast.Name) else quoted_name(node)
    if column is not None:
        _require(column in data.columns, f"{column!r} is not one of its variables")
        return data[column]
    match node:
        case ast.Constant(str(label)) if len(label) <= _LONGEST_LABEL:
            return label
        case ast.Constant(int() | float() | None as number):
            return number
        case ast.Attribute(ast.Name("np" | "numpy"), "pi"):
            return np.pi
        case ast.UnaryOp(sign, operand) if type(sign) in _ARITHMETIC:
            return _ARITHMETIC[type(sign)](_numeric(_value(operand, data)))
        case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
            first, second = (_numeric(_value(side, data)) for side in (left, right))
            if isinstance(sign, ast.Pow) and not np.ndim(second):
                _require(abs(second) <= _HIGHEST_POWER, "a power is too high")
            return _numeric(_ARITHMETIC[type(sign)](first, second))
        case ast.Compare(left, [sign], [right]) if type(sign) in _COMPARISONS:
            return _COMPARISONS[type(sign)](_value(left, data), _value(right, data))
        case ast.Call():
            return _call(node, data)
    raise _RefusedError(f"{ast.unparse(node)} is not on the list of harmless expressions")


def _call(node: ast.Call, data: pd.DataFrame) -> Any:
    match node:
        case ast.Call(ast.Name("I"), [inner], []):
            return _value(inner, data)
        case ast.Call(ast.Name("abs"), [inner], []):
            return abs(_numeric(_value(inner, data)))
        case ast.Call(ast.Name(name), [inner, *options], keywords) if name in _SCALERS:
            values = _numeric(_value(inner, data))
            _require(np.ndim(values) == 1, f"{name} is given a constant")
            named = {key: _scalar(value) for key, value in _keywords(keywords).items()}
            return _SCALERS[name](values, *map(_scalar, options), **named)
        case ast.Call(ast.Attribute(ast.Name("np" | "numpy"), name), arguments, []):
            _require(len(arguments) == _NUMPY.get(name), f"this call of np.{name} is not listed")
            operands = [_value(argument, data) for argument in arguments]
            return getattr(np, name)(*(operands if name == "where" else map(_numeric, operands)))
    raise _RefusedError(f"{ast.unparse(node)} is not on the list of harmless calls")


def _numeric(value: Any) -> Any:
    """Refuse text, lists and Python's unbounded integers, on which arithmetic can fill memory."""
    fits = not isinstance(value, int) or abs(value) < 2**63
    _require(fits, "a whole number is too large")
    dtype = value.dtype if hasattr(value, "dtype") else np.asarray(value).dtype
    _require(dtype.kind in "fiub", "it does arithmetic on what is not a number")
    return value
