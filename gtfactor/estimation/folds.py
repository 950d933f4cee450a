"""Blocks of held-out dates, each prepared from the dates before it alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.imputation import LEAST_OBSERVATIONS
from gtfactor.estimation.preparation import prepare
from gtfactor.linalg.scaling import column_moments


@dataclass(frozen=True)
class Fold:
    """A panel prepared from its first `split` dates alone; the rest are held out."""

    values: Array
    split: int
    scored: Array


# From the first held-out row and the number of blocks to the folds.
FoldMaker = Callable[[int, int], Iterator[Fold]]


def folds_of(
    values: Array,
    exog: Array | None,
    first: int,
    count: int,
    *,
    intercept: bool,
    fills_gaps: bool,
    robust: bool = False,
) -> Iterator[Fold]:
    """Cut the dates after `first` into blocks, each held out from all that precedes it."""

    def rows(start: int, stop: int) -> tuple[Array, Array | None]:
        return values[start:stop], None if exog is None else exog[start:stop]

    edges = np.unique(np.linspace(first, len(values), count + 1).astype(int)).tolist()
    for split, stop in pairwise(edges):
        preparation, past = prepare(
            *rows(0, split), intercept=intercept, fills_gaps=fills_gaps, robust=robust
        )
        known = np.sum(~np.isnan(values[:split]), axis=0) >= LEAST_OBSERVATIONS
        scored = ~np.isnan(values[split:stop]) & known & ~column_moments(past).constant
        later = preparation.guess(preparation.net_of_regressors(*rows(split, stop)))
        yield Fold(preparation.temper(np.vstack([past, later])), split, scored)
