"""What a formula takes from its caller, not from the data: variables, functions and settings."""

import ast
import importlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import patsy.builtins

from gtfactor.dates.in_frames import as_dates, is_dated
from gtfactor.inputs.formula_syntax import COLUMN, TABLE, function_names, variable_names
from gtfactor.panel.checked import align_exog

_DEFAULTS = {"np": np, "numpy": np, COLUMN: patsy.builtins.Q, TABLE: pd.DataFrame}
_SEQUENCES = (np.ndarray, list, tuple, range, pd.Index, pd.api.extensions.ExtensionArray)


@dataclass(frozen=True)
class _Module:
    """Stands in for a module, which cannot be pickled."""

    name: str


def own_objects(
    trees: Iterable[ast.expr], columns: pd.Index, scope: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the caller's objects that some expressions use. They win over patsy's."""
    names: set[str] = set()
    for tree in trees:
        names.update(name for name in variable_names(tree) if name not in columns)
        # A number that happens to be named C does not hide patsy's function.
        names.update(name for name in function_names(tree) if callable(scope.get(name)))
    return {
        name: _Module(value.__name__) if isinstance(value, ModuleType) else value
        for name in names & scope.keys()
        if (value := scope[name]) is not _DEFAULTS.get(name, getattr(patsy.builtins, name, ...))
    }


def environment(objects: Mapping[str, Any]) -> Any:
    """Return the environment in which patsy finds the result of `own_objects`."""
    restored = {
        name: importlib.import_module(value.name) if isinstance(value, _Module) else value
        for name, value in objects.items()
    }
    return patsy.EvalEnvironment([restored, _DEFAULTS])


@dataclass(frozen=True)
class Rows:
    """The data's row labels as given, the positions that `subset` keeps, and the dates of those."""

    given: pd.Index
    kept: Any
    dates: pd.Index

    def match(self, value: Any, name: str) -> pd.Series | pd.DataFrame | None:
        """Return an object's values for the rows kept, or None if it has not one for each row.

        Labels decide where they can, and otherwise position does.
        """
        if isinstance(value, _SEQUENCES):
            ndim = (value if hasattr(value, "ndim") else np.asarray(value, dtype=object)).ndim
            if ndim not in (1, 2):
                return None
            value, positions = (pd.Series if ndim == 1 else pd.DataFrame)(value), None
        elif isinstance(value, pd.Series | pd.DataFrame):
            positions = self._by_label(value.index, name)
        else:
            return None
        if positions is None and len(value) == len(self.given):
            positions = self.kept
        elif positions is None and len(value) == len(self.kept):
            positions = np.arange(len(value))
        return None if positions is None else value.take(positions).set_axis(self.dates)

    def _by_label(self, labels: pd.Index, name: str) -> Any:
        if labels.equals(self.given):
            return self.kept
        if is_dated(self.dates) and is_dated(as_dates(labels)):
            try:
                found = align_exog(pd.Series(np.arange(len(labels)), labels), self.dates, None)
            except ValueError as error:
                raise ValueError(f"The formula's {name!r} does not fit the data: {error}") from None
            return found[0][:, 0].astype(int)
        wanted = self.given[self.kept]
        covers = labels.is_unique and wanted.isin(labels).all()
        return labels.get_indexer(wanted) if covers else None


def outside_variables(
    trees: Iterable[ast.expr], columns: pd.Index, scope: Mapping[str, Any], rows: Rows
) -> dict[str, pd.Series | pd.DataFrame]:
    """Return the expressions that bring a value for each row from outside the data, by text."""
    trees = list(trees)
    objects = environment(own_objects(trees, columns, scope)).namespace
    # Transforms with state are left to patsy, which sets them on each training window.
    names = {
        name: objects[name]
        for tree in trees
        for name in (*variable_names(tree), *function_names(tree))
        if name in objects and not hasattr(objects[name], "__patsy_stateful_transform__")
    }

    def evaluate(node: ast.AST) -> Any:
        if not isinstance(node, ast.expr) or any(n in columns for n in variable_names(node)):
            return None
        try:
            return eval(ast.unparse(node), names)  # The caller's own text, never a file's.
        except Exception:  # patsy will meet the same error, and report it.
            return None

    def find(node: ast.AST) -> dict[str, Any]:
        match node:
            case ast.keyword("levels" | "knots") | ast.Call(ast.Name("len")):
                return {}
        value, text = evaluate(node), ast.unparse(node)
        has_rows = rows.match(value, text) is not None
        match node:
            case ast.Name() | ast.Attribute() | ast.Subscript() if has_rows:
                return {text: value}
            case ast.Call(method) if has_rows and find(method):
                return {text: value}
        parts = {k: v for child in ast.iter_child_nodes(node) for k, v in find(child).items()}
        # Of np.log(z) the variable is z, but an index or a table does not act like a column.
        are_columns = all(np.ndim(v) == 1 and not isinstance(v, pd.Index) for v in parts.values())
        return {text: value} if has_rows and not (parts and are_columns) else parts

    return {text: rows.match(value, text) for tree in trees for text, value in find(tree).items()}
