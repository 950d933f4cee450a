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
    system. The rest stay in their own series, so a wide panel forms no p x p response.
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

    def joint(self, columns: Array) -> Array:
        """Return the whole covariance of a few series' errors, laid out step after step."""
        count, size = len(columns), self.steps * len(columns)
        last = np.zeros((self.steps, count, self.system.width))
        last[-1, np.arange(count), columns] = 1.0
        responses = self.system.run_backward(last)[::-1]

        def products(term: ShockTerm, responses: Array) -> Array:
            rows = responses.reshape(size, -1)
            return (term.covariance.times(rows) @ rows.T).reshape(2 * (self.steps, count))

        total = np.zeros(2 * (self.steps, count))
        for term in with_progress(self.shocks, "Bands"):
            total += _accumulate(products(term, responses).swapaxes(1, 2), term).swapaxes(1, 2)
            if term.drift:
                to_drift = responses.cumsum(axis=0) - term.drift_start * responses
                total += term.drift * products(term, to_drift)
        return total.reshape(size, size)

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
        if self._unit_responses is not None:
            responses = self._unit_responses.take(columns, axis=2)
            yield covariance.short_root @ responses
            yield np.sqrt(covariance.specific)[:, None] * responses
            return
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
    def _unit_responses(self) -> Array | None:
        """Those to each series' shock, in a system so small that every one reaches the indexes."""
        width = self.system.width
        if self.steps * width**2 > _BLOCK_CELLS or len(self._inlets) < width:
            return None
        return self.system.responses(np.eye(width), self.steps)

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
            running = weight * products
            for step in range(1, len(running)):
                running[step, now] += decay * running[step - 1, before]
            total += running
    return total
