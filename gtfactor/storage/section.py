"""Typed access to a loaded manifest. It knows no layout, so every format version can use it."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from gtfactor._typing import Array


@dataclass(frozen=True)
class Section:
    """Part of a manifest. Each method returns a field of one kind, or raises a ValueError.

    Counts and shapes are checked against bounds from the caller. Take those from arrays that are
    already read, and nothing in a file can ask for much more memory than the file's own size.
    """

    fields: dict[str, Any]
    path: str = ""

    def has(self, name: str) -> bool:
        """Whether an optional field is there."""
        return self.fields.get(name) is not None

    def require(self, name: str, condition: Any) -> None:
        """Refuse a field that fails a condition."""
        if not condition:
            raise ValueError(f"{self.path}{name} and the rest do not fit together")

    def section(self, name: str) -> "Section":
        """Return a nested section."""
        return Section(self._typed(name, "a section", dict), f"{self.path}{name}.")

    def flag(self, name: str) -> bool:
        """Return True or False."""
        return bool(self._typed(name, "true or false", bool))

    def text(self, name: str) -> str:
        """Return a string."""
        return str(self._typed(name, "text", str))

    def texts(self, name: str) -> list[str]:
        """Return a list of strings."""
        items: list[str] = self._typed(name, "a list", list)
        self.require(name, all(isinstance(item, str) for item in items))
        return items

    def choice(self, name: str, options: Collection[str]) -> str:
        """Return one of a few words."""
        self.require(name, self.text(name) in options)
        return self.text(name)

    def count(self, name: str, most: int | None) -> int:
        """Return a whole number from 0 to `most`; None suits only one that sizes nothing."""
        count: int = self._typed(name, "a whole number", int)
        self.require(name, count >= 0 and (most is None or count <= most))
        return count

    def counts(self, name: str, length: int, most: int) -> list[int]:
        """Return a list of whole numbers from 0 to `most`."""
        items: list[int] = self._typed(name, "a list", list)
        fits = all(type(item) is int and 0 <= item <= most for item in items)
        self.require(name, fits and len(items) == length)
        return items

    def number(self, name: str) -> float:
        """Return a finite number."""
        number = float(self._typed(name, "a number", int, float))
        self.require(name, math.isfinite(number))
        return number

    def array(self, name: str, *shape: int | range | None, gaps: bool = False) -> Array:
        """Return finite floats, or NaN if `gaps`; a length of None is any from 1."""
        array: Array = self._typed(name, "an array", np.ndarray)
        self.require(name, array.dtype.kind == "f" and array.itemsize <= 8)
        self.require(name, array.ndim == len(shape))
        for length, wanted in zip(array.shape, shape, strict=True):
            allowed = wanted if isinstance(wanted, range) else [wanted]
            self.require(name, length > 0 if wanted is None else length in allowed)
        self.require(name, not np.isinf(array).any() if gaps else np.isfinite(array).all())
        return array

    def table(self, name: str, key: str) -> list[dict[str, float]]:
        """Return rows of numbers that all have the same columns, `key` among them."""
        rows: list[dict[str, float]] = self._typed(name, "a list", list)
        for row in rows:
            self.require(name, isinstance(row, dict) and key in row)
            self.require(name, row.keys() == rows[0].keys() and all(map(_is_figure, row.values())))
        return rows

    def _typed(self, name: str, kind: str, *types: type) -> Any:
        value = self.fields.get(name)
        if type(value) not in types:
            raise ValueError(f"{self.path}{name} is not {kind}")
        return value


def _is_figure(value: Any) -> bool:
    return isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**63)
