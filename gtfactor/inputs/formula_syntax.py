"""The text of a formula: its sides, terms and names. Nothing here evaluates it."""

import ast
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import patsy
from patsy.parse_formula import parse_formula

# Private names for patsy's Q and for DataFrame, which no name of the user's will hide.
COLUMN, TABLE = "_column_named", "_table_of"

_QUOTED = re.compile(r"""Q\(\s*(['"])(.*?)\1\s*\)""")
_MARKS = re.compile(r""""[^"]*"|'[^']*'|[~+(\[{}\])]""")


def sides(text: str) -> list[str]:
    """Return what stands on the left of a formula's "~", and on its right."""
    parts = _split(text, "~")
    if len(parts) != 2 or not parts[1]:
        raise ValueError(
            f"A formula has one '~' and a right-hand side, unlike {text[:200]!r}. Write "
            "'a + b ~ x', '~ x' for all other numeric columns, or 'a + b ~ 1' for no regressors."
        )
    return parts


def left_terms(text: str) -> list[str]:
    """Return the terms on a formula's left, with quoted names unquoted."""
    side = sides(text)[0]
    terms = _split(side, "+") if side else []
    return [match[2] if (match := _QUOTED.fullmatch(term)) else term for term in terms]


def _split(text: str, separator: str) -> list[str]:
    """Split outside brackets and quotes; patsy's own parser overflows on hundreds of terms."""
    parts, start, depth = [], 0, 0
    for mark in _MARKS.finditer(text):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if mark[0] == separator and not depth:
            parts.append(text[start : mark.start()].strip())
            start = mark.end()
    return [*parts, text[start:].strip()]


def written_factors(side: str) -> list[str]:
    """Return the Python expressions in one side, even those that a "-" takes away."""
    found, pending = [], [parse_formula(side)]
    while pending:
        node = pending.pop()
        pending.extend(node.args)
        if node.type == "PYTHON_EXPR":
            found.append(node.token.extra)
    return found[::-1]


class Factor(patsy.EvalFactor):
    """A factor that keeps the name it was written with, though its code is rewritten."""

    def __init__(self, written: str, tree: ast.AST) -> None:
        super().__init__(ast.unparse(tree))
        self.written = written

    def name(self) -> str:
        """Return the name from which patsy labels the design's columns."""
        return self.written


def describe(side: str, columns: Collection[Any], tables: Mapping[str, list[str]]) -> Any:
    """Expand one side into patsy's terms.

    An expression such as ``other.z`` is read from the column of that name, if there is one, and
    one in `tables` from the several columns that are listed there.
    """
    description = patsy.ModelDesc.from_formula(side)
    if description.lhs_termlist:
        raise SyntaxError("a formula has only one '~'")
    rewriter = _ReadFromColumns(columns, tables)
    rewritten = {
        factor: Factor(factor.code, rewriter.visit(ast.parse(factor.code, mode="eval").body))
        for factor in _factors(description)
    }
    terms = [[rewritten[factor] for factor in term.factors] for term in description.rhs_termlist]
    return patsy.ModelDesc([], [patsy.Term(factors) for factors in terms])


def _factors(description: Any) -> list[Any]:
    return list(dict.fromkeys(f for term in description.rhs_termlist for f in term.factors))


def expressions(description: Any) -> dict[Any, ast.expr]:
    """Return the syntax tree of each factor in a description."""
    return {factor: ast.parse(factor.code, mode="eval").body for factor in _factors(description)}


def table_column(table: str, label: Any) -> str:
    """Name one column of a two-dimensional variable, as patsy does."""
    return f"{table}[{label}]"


class _ReadFromColumns(ast.NodeTransformer):
    def __init__(self, columns: Collection[Any], tables: Mapping[str, list[str]]) -> None:
        self._columns, self._tables = columns, tables

    def visit(self, node: ast.AST) -> Any:
        is_plain = isinstance(node, ast.Constant) or not isinstance(node, ast.expr)
        if is_plain or any(name in self._columns for name in variable_names(node)):
            return self.generic_visit(node)
        text = ast.unparse(node)
        if text in self._tables:
            pairs = (f"{k!r}: {COLUMN}({table_column(text, k)!r})" for k in self._tables[text])
            return ast.parse(f"{TABLE}({{{', '.join(pairs)}}})", mode="eval").body
        if text in self._columns:
            return ast.parse(f"{COLUMN}({text!r})", mode="eval").body
        return self.generic_visit(node)

    def generic_visit(self, node: ast.AST) -> Any:
        if not isinstance(node, ast.Call) or not isinstance(node.func, ast.Name):
            return super().generic_visit(node)
        # What is called is a function, even if a column has its name.
        arguments: list[Any] = [self.visit(argument) for argument in node.args]
        return ast.Call(node.func, arguments, [self.visit(keyword) for keyword in node.keywords])


def quoted_name(node: ast.AST) -> str | None:
    """Return the name in ``Q("name")``, or None for any other expression."""
    match node:
        case ast.Call(ast.Name(function), [ast.Constant(str(name))], []):
            return name if function in ("Q", COLUMN) else None
    return None


def variable_names(node: ast.AST) -> Iterator[str]:
    """Yield the names, plain or quoted, that an expression reads without calling them."""
    called = {id(part.func) for part in ast.walk(node) if isinstance(part, ast.Call)}
    for part in ast.walk(node):
        if isinstance(part, ast.Name) and id(part) not in called:
            yield part.id
        elif (name := quoted_name(part)) is not None:
            yield name


def function_names(node: ast.AST) -> Iterator[str]:
    """Yield the plain names that an expression calls."""
    for part in ast.walk(node):
        if isinstance(part, ast.Call) and isinstance(part.func, ast.Name):
            yield part.func.id
