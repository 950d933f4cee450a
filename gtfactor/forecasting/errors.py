"""The joint distribution of the forecast errors that future shocks cause in a linear system."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfactor import limits
from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.forecasting.shocks import Covariance, ShockTerm
from gtfactor.forecasting.system import LinearSystem
from gtfactor.linalg.scaling import column_dot, divide_or_zero

_NEGLIGIBLE_PATTERN = 1e-6
_NULL_VARIANCE = 1e-13
_BLOCK_CELLS = 2**22


@dataclass(frozen=True)
class ForecastErrors:
    r"""The errors :math:`e_h = \sum_{s \le h} R_{h-s} u_s`, with R the system's responses.

    Only a few combinations of the shocks ever reach the indexes. Those are run through the whole
    system. The rest stay in their own series, so no p x p response is formed.
    """

    system: LinearSystem
    shocks: Sequence[ShockTerm]
    steps: int

    def variances(self, columns: Array) -> Array:
        """Return some series' error variances, steps by series."""
        total = np.zeros((self.steps, len(columns)))
        for term in self.shocks:
            total += self._products(term, columns, _squares)
        return total

    def covariances(self, columns: Array) -> Array:
        """Return the covariance of each of some series' own errors: steps by steps by series."""
        limits.OUTPUT_CELLS.check(3 * self.steps**2 * len(columns))
        total = np.zeros((self.steps, self.steps, len(columns)))
        for term in self.shocks:
            total += self._products(term, columns, _cross_products)
        return total

    def covariances_with(self, weights: Array) -> Array:
        """Return the errors' covariance with weighted sums of them: steps by sums by series."""
        on_shocks = self.system.run_backward(weights)
        forcing = np.zeros_like(on_shocks)
        for term in self.shocks:
            products = term.covariance.times(on_shocks)
            forcing += term.weights(self.steps)[:, None, None] * products
            forcing[term.drift_start :] += term.drift * products[term.drift_start :].sum(axis=0)
        return self.system.run(forcing)

    def variances_of(self, weights: Array) -> Array:
        """Return the variances of weighted sums of the errors."""
        on_shocks = self.system.run_backward(weights)
        total = np.zeros(weights.shape[1])
        for term in self.shocks:
            total += term.weights(self.steps) @ term.covariance.variances_of(on_shocks)
            if term.drift:
                on_drift = on_shocks[term.drift_start :].sum(axis=0)
                total += term.drift * term.covariance.variances_of(on_drift)
        return total

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return random errors: steps by draws by series."""
        forcing = np.zeros((self.steps, count, self.system.width))
        for term in self.shocks:
            shocks = term.covariance.draw(rng, self.steps * count).reshape(forcing.shape)
            forcing += np.sqrt(term.weights(self.steps))[:, None, None] * shocks
            if term.drift:
                drift = np.sqrt(term.drift) * term.covariance.draw(rng, count)
                forcing[term.drift_start :] += drift
        return self.system.run(forcing)

    def _products(
        self, term: ShockTerm, columns: Array, multiply: Callable[[Array], Array]
    ) -> Array:
        """Return the products of the errors that one term causes."""
        products, of_drift = np.zeros(()), np.zeros(())
        for block in self._responses(term.covariance, columns):
            products = products + multiply(block)
            if term.drift:
                of_drift = of_drift + multiply(block.cumsum(axis=0) - term.drift_start * block)
        return _accumulate(products, term) + term.drift * of_drift

    def _responses(self, covariance: Covariance, columns: Array) -> Iterator[Array]:
        """Yield responses to uncorrelated unit shocks, in blocks of steps by shocks by series."""
        reaching = self._reaching_shocks(covariance)
        rest = np.maximum(covariance.variances - column_dot(reaching, reaching), 0.0)
        yield (self._own_responses * np.sqrt(rest))[:, None, columns]
        size = max(_BLOCK_CELLS // (self.steps * self.system.width), 1)
        for first in with_progress(range(0, len(reaching), size), "Bands"):
            yield self.system.responses(reaching[first : first + size], self.steps)[:, :, columns]

    def _reaching_shocks(self, covariance: Covariance) -> Array:
        """Return the shocks' regression on `_inlets`, as rows of uncorrelated unit shocks."""
        with_inlets = covariance.times(self._inlets)
        among = with_inlets @ self._inlets.T
        gain = divide_or_zero(np.ones(len(among)), np.sqrt(np.maximum(np.diag(among), 0.0)))
        variances, axes = np.linalg.eigh(among * np.outer(gain, gain))
        kept = variances > _NULL_VARIANCE * variances.max(initial=0.0)
        return (axes[:, kept] / np.sqrt(variances[kept])).T * gain @ with_inlets

    @cached_property
    def _own_responses(self) -> Array:
        return self.system.own_responses(self.steps)

    @cached_property
    def _inlets(self) -> Array:
        """Rows that span the combinations of shocks which own lags carry into the indexes."""
        weights, used = self.system.index_weights, self.system.sources
        if self.steps == 1 or not used.size:
            return np.zeros((0, len(weights)))
        _, sizes, patterns = np.linalg.svd(self._own_responses[:-1, used], full_matrices=False)
        patterns = patterns[sizes > _NEGLIGIBLE_PATTERN * sizes[0]]
        count = min(len(patterns) * weights.shape[1], len(used))
        limits.OUTPUT_CELLS.check(count * len(weights))
        inlets = np.zeros((count, len(weights)))
        if count == len(used):
            inlets[np.arange(count), used] = 1.0
        else:
            inlets[:, used] = (patterns[:, None] * weights[used].T).reshape(count, -1)
        return inlets


def _squares(responses: Array) -> Array:
    return np.einsum("hkp,hkp->hp", responses, responses)


def _cross_products(responses: Array) -> Array:
    by_series = np.ascontiguousarray(responses.transpose(2, 0, 1))
    return np.moveaxis(by_series @ by_series.swapaxes(1, 2), 0, 2)


def _accumulate(products: Array, term: ShockTerm) -> Array:
    """Add up over the dates of the shocks: ``total[h, k] = sum_s w[s] products[h - s, k - s]``.

    Products with one axis of steps are the diagonal of those with two.
    """
    total = np.zeros_like(products)
    now, before = (slice(None),) * 2 if products.ndim == 2 else (slice(1, None), slice(-1))
    for weight, decay in ((term.lasting, 1.0), (term.fading, term.decay)):
        if weight:
            running = products.copy()
            for step in range(1, len(running)):
                running[step, now] += decay * running[step - 1, before]
            total += weight * running
    return total
