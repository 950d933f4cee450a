"""Checks of scalar options, with messages that name the option."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import islice
from numbers import Integral, Real
from typing import Any

import numpy as np

from gtfactor._typing import Seed

_DEFAULT_SEED = 0


def is_integer(value: Any) -> bool:
    """Whether a value is a Python or NumPy integer, and not a bool."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def integer(name: str, value: Any, minimum: int = 1) -> int:
    """Return an integer option that is at least `minimum`."""
    if not is_integer(value):
        raise TypeError(f"{name} must be an integer of at least {minimum}, not {quoted(value)}.")
    if value < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    return int(value)


def fraction(name: str, value: Any) -> float:
    """Return an option that lies strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must be a number strictly between 0 and 1, not {quoted(value)}.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """Return a True-or-False option."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {quoted(value)}.")
    return bool(value)


def choice(name: str, value: Any, options: Iterable[str], also: str = "") -> str:
    """Return an option that is one of a few words."""
    words = list(options)
    if isinstance(value, str) and value in words:
        return value
    raise ValueError(
        f"{name} must be {also}one of {', '.join(map(repr, words))}, not {quoted(value)}."
        + suggestion(value, words)
    )


def count_or_rule(name: str, value: Any, rules: Iterable[str]) -> int | str:
    """Return an option that is either a count or the name of a rule that picks it."""
    if is_integer(value):
        return integer(name, value, 0)
    return choice(name, value, rules, also="an integer or ")


def suggestion(value: Any, options: Iterable[Any]) -> str:
    """Return a sentence that offers the option closest to a misspelt value, if any is close."""
    spellings = {str(option).lower(): option for option in islice(options, 5000)}
    close = get_close_matches(str(value).lower(), spellings, n=1)
    return f" Did you mean {quoted(spellings[close[0]])}?" if close else ""


def seed_from(rng: Seed) -> int:
    """Reduce a seed or Generator to an integer, so that later work repeats exactly."""
    if rng is None:
        return _DEFAULT_SEED
    if isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**63))
    if not is_integer(rng):
        raise TypeError(
            f"rng must be an integer seed or a numpy.random.Generator, not {quoted(rng)}."
        )
    return integer("rng", rng, 0)


def quoted(value: Any) -> str:
    """Write a label or an option as the user would type it: 420, and not ``np.int64(420)``."""
    return repr(_plain(value))


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value


def name_some(labels: Sequence[Any], most: int = 5) -> str:
    """List a few labels for a message, and count the rest."""
    shown = [quoted(one) if isinstance(one, str | tuple) else str(one) for one in labels[:most]]
    rest = len(labels) - most
    return ", ".join(shown) + (f" and {rest:,} more" if rest > 0 else "")
