"""Whether a backtest's differences in accuracy are more than luck."""

from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array, Seed
from gtfactor.evaluation import comparisons
from gtfactor.evaluation.diebold_mariano import DieboldMarianoResult, diebold_mariano
from gtfactor.evaluation.losses import LossTable
from gtfactor.evaluation.measures import Measures


@with_shared_text
class SignificanceMethods(Measures):
    """The tests of `BacktestResults`."""

    def diebold_mariano(
        self, a: Any, b: Any, *, target: Any = None, step: int = 1, **options: Any
    ) -> DieboldMarianoResult:
        """Test whether two models forecast equally well, under squared loss.

        Parameters
        ----------
        a, b : label
            The names of models or benchmarks.
        $tested_loss
        **options
            `alternative` ("two-sided"; or "less", that `a` has the smaller loss; or "greater"), the
            long-run variance's `kernel` ("qs", "parzen" or "bartlett") and `bandwidth` ("andrews"
            or a number), and ``hln=True`` for Harvey, Leybourne and Newbold's correction.

        Returns
        -------
        DieboldMarianoResult
            Its statistic is negative where `a` does better.

        Raises
        ------
        $unknown_model
        $too_few_forecasts

        References
        ----------
        $diebold1995
        $harvey1997
        """
        table = self._table.including(a, b)
        first, second = _losses(table, table.errors_of(a, b), target, step)
        return diebold_mariano(first, second, step=table.overlap(step), **options)

    def clark_west(
        self, model: Any, nested: Any, *, target: Any = None, step: int = 1
    ) -> comparisons.ClarkWestResult:
        """Test whether a model improves on a smaller one that it nests (Clark and West, 2007).

        Parameters
        ----------
        model, nested : label
            The larger model, and the one that it reduces to if its extra terms are zero.
        $tested_loss

        Returns
        -------
        ClarkWestResult
            The p-value is one-sided, and small where the extra terms help.

        Raises
        ------
        $unknown_model
        $too_few_forecasts

        Notes
        -----
        Estimating terms that are zero adds noise, so the Diebold-Mariano test leans towards the
        smaller model. This one tests the mean of :math:`e_n^2 - e_m^2 + (e_n - e_m)^2`, which
        takes that noise out, with the standard error and correction of `table`.

        References
        ----------
        $clark2007
        """
        table = self._table.including(model, nested)
        own, smaller = table.errors_of(model, nested)
        losses = _losses(table, np.array([own, smaller, smaller - own]), target, step)
        return comparisons.clark_west(losses[0], losses[1], losses[2], table.overlap(step))

    def confidence_set(
        self,
        target: Any = None,
        step: int = 1,
        alpha: float = 0.1,
        *,
        reps: int = 2000,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Return the model confidence set of Hansen, Lunde and Nason (2011), under squared loss.

        It needs the arch package.

        Parameters
        ----------
        $tested_loss
        alpha : float, default 0.1
            The set holds the best model with a probability of about ``1 - alpha``, or more.
        reps : int, default 2000
            The draws of the stationary bootstrap. Its mean block is the root of the number of
            forecasts, or the step if that is longer.
        rng : int or numpy.random.Generator, optional
            The source of the draws; by default a fixed one, so that a call repeats.

        Returns
        -------
        DataFrame
            For each model its mean `loss`, its `pvalue`, and whether it is `included`.

        Raises
        ------
        ImportError
            If arch is not installed.
        $unknown_series
        $too_few_forecasts

        References
        ----------
        $hansen2011
        """
        table, alpha = self._table, _checks.fraction("alpha", alpha)
        losses = _losses(table, table.errors, target, step)
        pvalues = comparisons.confidence_pvalues(
            losses, table.overlap(step), _checks.integer("reps", reps, 100), _checks.seed_from(rng)
        )
        columns = {"loss": losses.mean(axis=1), "pvalue": pvalues, "included": pvalues > alpha}
        return pd.DataFrame(columns, self._names)


def _losses(table: LossTable, errors: Array, target: Any, step: int) -> Array:
    """Return the losses of `LossTable.over_time` for a `target`, or for all if it is None."""
    column = None if target is None else table.column(target)
    return table.over_time(errors, column, step)[0]
