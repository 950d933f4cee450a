"""Formulas: series on the left, observed regressors on the right, through patsy."""

import ast
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import patsy

from gtfactor import _checks
from gtfactor.dates.in_frames import is_dated
from gtfactor.inputs.formula_safety import MOST_COLUMNS, checked_description
from gtfactor.inputs.formula_scope import Rows, environment, outside_variables, own_objects
from gtfactor.inputs.formula_syntax import (
    describe,
    expressions,
    function_names,
    left_terms,
    sides,
    table_column,
    variable_names,
    written_factors,
)

_KEEP_GAPS = patsy.NAAction(NA_types=[])
_MOST_COLUMNS_OF_A_SERIES = 2
_PATSY_NAMES = ("C", "I", "Q")


@dataclass(frozen=True)
class Formula:
    """A formula, with the rows of its right-hand variables that fix levels, knots and centres.

    Attributes
    ----------
    namespace
        The caller's functions and settings that it uses. It is None for a formula from a file,
        which is evaluated only if `checked_description` lets it pass.
    own_names
        The names that stand for the caller's objects, whether or not those are still at hand.
    outside
        The variables that came from the caller and not from the data, on the data's rows.
    tables
        The column labels of those of them that have two dimensions.
    """

    text: str
    variables: pd.DataFrame
    namespace: dict[str, Any] | None
    keeps_intercept: bool
    own_names: tuple[str, ...] = ()
    outside: pd.DataFrame = field(default_factory=pd.DataFrame)
    tables: dict[str, list[str]] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        # patsy's design objects cannot be pickled, and are rebuilt on demand.
        return {name: value for name, value in vars(self).items() if name != "_design"}

    @property
    def has_intercept(self) -> bool:
        """Whether the right-hand side is free of ``0 +`` and ``- 1``."""
        return patsy.INTERCEPT in self._describe(sides(self.text)[1], self._complete).rhs_termlist

    def on(self, data: pd.DataFrame) -> "Formula":
        """Return the same formula with its state taken from other rows."""
        data = self.with_outside(data)
        # Such rows can still be used, if their regressors are passed as exog.
        unknown = {name: np.nan for name in self.outside.columns if name not in data.columns}
        data = data.assign(**unknown) if unknown else data
        return replace(self, variables=self.variables_of(data))

    def with_outside(self, data: pd.DataFrame) -> pd.DataFrame:
        """Add the outside variables that some data lacks, if they are known on all its rows."""
        known = self.outside.loc[:, [name not in data.columns for name in self.outside.columns]]
        if known.empty:
            return data
        if not data.index.equals(known.index):
            if not (is_dated(known.index) and data.index.isin(known.index).all()):
                return data
            known = known.loc[data.index]
        return data.assign(**{name: column.array for name, column in known.items()})

    def variables_of(self, data: pd.DataFrame) -> pd.DataFrame:
        """Return the columns that the right-hand side uses."""
        absent = [name for name in self.variables.columns if name not in data.columns]
        if absent:
            raise ValueError(
                f"The formula {self.text[:200]!r} needs {_checks.name_some(absent)}. Pass a "
                "DataFrame with these columns."
            )
        return data[self.variables.columns].copy()

    def responses(self, data: pd.DataFrame) -> pd.DataFrame:
        """Return the series on the left: if none is named, all other numeric columns."""
        terms = left_terms(self.text)
        if not terms:
            numeric = [dtype.kind in "fiu" for dtype in data.dtypes]
            return data.loc[:, numeric & ~data.columns.isin(self.variables.columns)]
        data = self.with_outside(data)
        if all(term in data.columns for term in terms):
            return data[terms]
        columns = [data[[t]] if t in data.columns else self._evaluate(t, data) for t in terms]
        return pd.concat(columns, axis=1)

    def regressors(self, data: pd.DataFrame) -> pd.DataFrame | None:
        """Return the design matrix for some rows, or None if the right-hand side is empty."""
        variables, info = _plain(self.variables_of(data)), self._design
        if info.column_names in ([], ["Intercept"]):
            return None
        gaps = variables.isna().any(axis=1).to_numpy()
        rows = variables[~gaps].infer_objects()
        if self.namespace is None and len(rows):
            # What is harmless on numbers need not be so on text.
            self._describe(sides(self.text)[1], rows)
        design = np.full((len(data), len(info.column_names)), np.nan)
        with _explained(self.text):
            design[~gaps] = patsy.build_design_matrices([info], rows, _KEEP_GAPS)[0]
        frame = pd.DataFrame(design, data.index, info.column_names)
        return frame if self.keeps_intercept else frame.drop(columns="Intercept", errors="ignore")

    @property
    def _complete(self) -> pd.DataFrame:
        return _plain(self.variables.dropna()).infer_objects()

    @cached_property
    def _design(self) -> Any:
        rows = self._complete
        return self._matrix(self._describe(sides(self.text)[1], rows), rows).design_info

    def _evaluate(self, term: str, data: pd.DataFrame) -> pd.DataFrame:
        if term.isidentifier() and term not in self.tables:
            raise ValueError(
                f"The formula names {term!r}, which is not a column."
                + _checks.suggestion(term, data.columns)
            )
        # A column named I or C, as in national accounts, must not hide patsy's function.
        hiding = [name for name in _PATSY_NAMES if re.search(rf"\b{name}\s*\(", term)]
        rows = _plain(data.drop(columns=hiding, errors="ignore") if hiding else data)
        description = self._describe(f"0 + {term}", rows, _MOST_COLUMNS_OF_A_SERIES)
        trees = expressions(description).values()
        called = {name for tree in trees for name in function_names(tree)}
        if called & {"center", "standardize", "scale"} - set(self.own_names):
            raise ValueError(
                f"{term} would use the whole sample even in a backtest. Name the series alone: "
                "the model centres and scales it."
            )
        matrix = self._matrix(description, rows)
        return pd.DataFrame(np.asarray(matrix), data.index, matrix.design_info.column_names)

    def _describe(self, side: str, data: pd.DataFrame, most_columns: int = MOST_COLUMNS) -> Any:
        """Return patsy's terms for a side. No text reaches patsy by another way."""
        if self.namespace is None:
            return checked_description(side, data, self.own_names, most_columns)
        with _explained(self.text):
            return describe(side, data.columns, self.tables)

    def _matrix(self, description: Any, data: pd.DataFrame) -> Any:
        with _explained(self.text):
            return patsy.dmatrix(description, data, environment(self.namespace or {}), _KEEP_GAPS)


@contextmanager
def _explained(text: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # patsy passes on whatever the formula's functions raise.
        raise ValueError(
            f"The formula {text[:200]!r} cannot be evaluated: "
            f"{getattr(error, 'message', error)}. Check it against the data's columns."
        ) from None


def bind_formula(text: str, data: pd.DataFrame, scope: Mapping[str, Any], rows: Rows) -> Formula:
    """Bind a formula to the columns, and the caller's other objects, that it mentions."""
    if not isinstance(text, str):
        raise TypeError(f"formula must be text such as 'a + b ~ x', not {type(text).__name__}.")
    left = [term for term in left_terms(text) if term not in data.columns]
    with _explained(text):
        right = written_factors(sides(text)[1])

    def trees(parts: list[str], columns: Any, tables: dict[str, list[str]]) -> list[ast.expr]:
        with _explained(text):
            described = [describe(part, columns, tables) for part in parts]
            return [tree for each in described for tree in expressions(each).values()]

    outside, tables = {}, {}
    written = trees(right + left, (), {})
    for name, values in outside_variables(written, data.columns, scope, rows).items():
        if values.ndim == 1:
            outside[name] = values.array
        else:
            tables[name] = [str(label) for label in values.columns]
            outside.update({table_column(name, k): column.array for k, column in values.items()})
    data = data.assign(**outside) if outside else data
    on_right, on_left = (trees(parts, data.columns, tables) for parts in (right, left))
    used = {name for tree in on_right for name in variable_names(tree)}
    variables = data.loc[:, [name in used for name in data.columns]].copy()
    namespace = own_objects(on_right + on_left, data.columns, scope)
    own_names = tuple(sorted({*namespace, *tables}))
    return Formula(text, variables, namespace, False, own_names, data[list(outside)], tables)


def _plain(data: pd.DataFrame) -> pd.DataFrame:
    """Convert the nullable and Arrow dtypes, which patsy cannot read."""
    kinds = {
        name: float if dtype.kind in "fiu" else object
        for name, dtype in data.dtypes.items()
        if not isinstance(dtype, np.dtype | pd.CategoricalDtype)
    }
    return data.astype(kinds) if kinds else data
