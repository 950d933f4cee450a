"""The part of the forecast errors that future shocks cause: the VAR as a moving average."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfactor import limits
from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.forecasting.favar import FactorAugmentedVAR
from gtfactor.forecasting.gaussian import GaussianUpdate
from gtfactor.forecasting.shocks import FactorCovariance, ShockComponent
from gtfactor.linalg.blocks import LARGE_BLOCK, spans
from gtfactor.linalg.differencing import integrate
from gtfactor.linalg.scaling import column_dot

_NEGLIGIBLE_PATTERN = 1e-6


@dataclass(frozen=True)
class MovingAverage:
    r"""The errors :math:`e_h = \sum_{s \le h} \Psi_{h-s} u_s` on the steps ahead.

    Attributes
    ----------
    var : FactorAugmentedVAR
        Its impulse responses, summed as `orders` says, are :math:`\Psi`.
    shocks : sequence of ShockComponent
        The distribution of u.
    steps : int
        The number of steps.
    orders : ndarray, (p,)
        How often each series is summed to give its level. Zeros leave the VAR's own errors,
        and -1 takes their difference.
    """

    var: FactorAugmentedVAR
    shocks: Sequence[ShockComponent]
    steps: int
    orders: Array

    def times(self, weights: Array) -> Array:
        """Return the errors' covariance with k weighted sums of them.

        The weights and the result are both (steps, k, p).
        """
        # Sums and corrections treat each series alone, so reversing time transposes them.
        on_forcing = self.var.iterate_transposed(integrate(weights[::-1], self.orders)[::-1])
        on_shocks = self.var.with_corrections(on_forcing[::-1])[::-1]
        forcing = np.zeros_like(on_shocks)
        for part in self.shocks:
            products = part.covariance.times(on_shocks)
            forcing += part.multipliers(self.steps)[:, None, None] * products
            forcing[1:] += part.drift * products[1:].sum(axis=0)
        return self.errors_from(forcing)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return random errors, (steps, count, p)."""
        return self.errors_from(self.draw_shocks(rng, count))

    def errors_from(self, shocks: Array) -> Array:
        """Return the errors that some paths of shocks u cause; both are (steps, paths, p)."""
        return integrate(self.var.iterate(self.var.with_corrections(shocks)), self.orders)

    def draw_shocks(self, rng: np.random.Generator, count: int) -> Array:
        """Return random shocks u, (steps, count, p)."""
        forcing = np.zeros((self.steps, count, self.var.width))
        for part in self.shocks:
            shocks = part.covariance.draw(rng, self.steps * count).reshape(forcing.shape)
            forcing += np.sqrt(part.multipliers(self.steps))[:, None, None] * shocks
            if part.drift:
                drift = np.sqrt(part.drift) * part.covariance.draw(rng, count)
                forcing[1:] += drift
        return forcing

    def autocovariances(self, later: Array, earlier: Array, distances: Array) -> Array:
        """Return some diagonals of the errors' covariance, without forming the rest.

        Parameters
        ----------
        later, earlier, distances : ndarray, (k,)
            Each diagonal's two series, and the number of steps d between them.

        Returns
        -------
        ndarray, (steps, k)
            Row h has the covariance of `later` on step h + d with `earlier` on step h.
        """
        by_distance = [(int(d), np.flatnonzero(distances == d)) for d in np.unique(distances)]

        def lagged_products(responses: Array) -> Array:
            products = np.zeros((self.steps, len(distances)))
            for d, which in by_distance:
                first = responses[d:].take(later[which], axis=2)
                second = responses[: self.steps - d].take(earlier[which], axis=2)
                products[: self.steps - d, which] = np.einsum("hkp,hkp->hp", first, second)
            return products

        total = np.zeros((self.steps, len(distances)))
        for part in self.shocks:
            of_shocks = np.zeros_like(total)
            for responses, variance in self._responses(part.covariance, later, earlier):
                of_shocks += variance * lagged_products(responses)
                if part.drift:
                    to_drift = responses.cumsum(axis=0) - responses
                    total += part.drift * variance * lagged_products(to_drift)
            # Add up over the dates of the shocks, each with its multiplier.
            lasting = fading = np.zeros(())
            for step, products in enumerate(of_shocks):
                lasting, fading = products + lasting, products + part.decay * fading
                total[step] += part.lasting * lasting + part.fading * fading
        return total

    def _responses(
        self, covariance: FactorCovariance, later: Array, earlier: Array
    ) -> Iterator[tuple[Array, Array | float]]:
        """Yield responses, (steps, shocks, p), to uncorrelated shocks, with their covariance.

        The shocks are split in two. Their regression on `_index_basis` goes through the whole VAR.
        What that leaves never moves an index, so each series' own lags carry it alone, and a wide
        panel needs no p x p response.
        """
        if self.steps == 1:
            # On its own date a shock has moved its own series alone.
            yield np.ones((1, 1, self.var.width)), covariance.entries(later, earlier)
            return
        with_basis = covariance.times(self._index_basis)
        common = GaussianUpdate(with_basis, with_basis @ self._index_basis.T).explained().T
        left = covariance.entries(later, earlier) - column_dot(common[:, later], common[:, earlier])
        yield integrate(self._own_responses[:, None], self.orders), left
        blocks = spans(len(common), self.steps * self.var.width, LARGE_BLOCK, least=1)
        for block in with_progress(list(blocks), "Bands"):
            yield integrate(self.var.impulse_responses(common[block], self.steps), self.orders), 1.0

    @cached_property
    def _own_responses(self) -> Array:
        return self.var.own_responses(self.steps)

    @cached_property
    def _index_basis(self) -> Array:
        """Rows that span the combinations of shocks which can move the indexes W'z.

        After h steps, own lags alone have turned a shock u into ``r[h] * u``, which moves the
        indexes by ``W' (r[h] * u)``. The responses r follow a few patterns across the series, and
        each pattern times each column of W is a row.
        """
        weights, members = self.var.index_weights, self.var.index_members
        if not members.size:
            return np.zeros((0, len(weights)))
        _, sizes, patterns = np.linalg.svd(self._own_responses[:-1, members], full_matrices=False)
        patterns = patterns[sizes > _NEGLIGIBLE_PATTERN * sizes[0]]
        count = min(len(patterns) * weights.shape[1], len(members))
        limits.OUTPUT_CELLS.check(count * len(weights))
        basis = np.zeros((count, len(weights)))
        if count == len(members):
            basis[np.arange(count), members] = 1.0
        else:
            basis[:, members] = (patterns[:, None] * weights[members].T).reshape(count, -1)
        return basis
