"""The simulation designs of the paper's Section 4.1."""

from dataclasses import dataclass

import numpy as np

from gtfactor import _checks, limits
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array, Seed
from gtfactor.linalg.blocks import spans

_WIDEST_LITERAL_NOISE = 2000
_WORK_PER_DRAW = 100


@dataclass(frozen=True, repr=False)
class SimulatedPanel:
    """A simulated panel and the truth behind it.

    Attributes
    ----------
    endog : ndarray
        The observed panel, dates by series.
    loadings : ndarray
        The true loadings, series by factors. They are not orthonormal.
    factors : ndarray
        The true factors, dates by factors.
    common : ndarray
        ``factors @ loadings.T``.

    Examples
    --------
    >>> from gtfactor import simulate_panel
    >>> simulate_panel(200, 10, rng=1)
    <SimulatedPanel: 200 dates, 10 series, 3 factors>
    """

    endog: Array
    loadings: Array
    factors: Array
    common: Array

    def __repr__(self) -> str:
        nobs, k_endog = self.endog.shape
        return f"<SimulatedPanel: {nobs} dates, {k_endog} series, {self.factors.shape[1]} factors>"


@with_shared_text
def simulate_panel(
    nobs: int,
    k_endog: int,
    *,
    k_factors: int = 3,
    k_spikes: int | None = None,
    strengths: tuple[float, float] = (0, 0),
    rng: Seed = None,
) -> SimulatedPanel:
    r"""Draw a panel from Example 1 of Gao and Tsay (2022), or Example 2 if `k_spikes` is given.

    Parameters
    ----------
    nobs, k_endog : int
        The numbers of dates and series, n and p.
    k_factors : int, default 3
        The number of factors, r.
    k_spikes : int, optional
        The number of diverging noise components, K.
    strengths : (float, float), default (0, 0)
        :math:`\delta_1` for the factors and :math:`\delta_2` for the spikes, from 0 (strong)
        to 1 (weak).
    rng : int or numpy.random.Generator, optional
        The source of randomness. Without one, every call gives the same panel.

    Returns
    -------
    SimulatedPanel
        The panel and its true loadings, factors and common component, as arrays.

    Raises
    ------
    ValueError
        If there are more factors and spikes than series, or a strength is not from 0 to 1.
    $limit

    Notes
    -----
    :math:`y_t = L_1 f_t + L_2 \varepsilon_t`. Each factor is a stationary AR(1) with N(0, 1)
    innovations and a coefficient from U(0.5, 0.9); the p - r noise terms are N(0, 1). Entries of
    :math:`L` come from U(-2, 2), and :math:`L_1` is divided by :math:`p^{\delta_1/2}`. Example 1
    divides :math:`L_2` by :math:`\sqrt p`. Example 2 divides its first K columns by
    :math:`p^{\delta_2/2}` and the others by p.

    With over 2,000 such small columns, and more of them than dates, their entries are Gaussian
    with the same variance. That version can be drawn without a p x p matrix.

    References
    ----------
    $gao2022

    Examples
    --------
    >>> from gtfactor import simulate_panel
    >>> panel = simulate_panel(300, 50, k_factors=5, k_spikes=3, rng=0)
    >>> panel.endog.shape, panel.loadings.shape
    ((300, 50), (50, 5))
    """
    nobs, k_endog = _checks.integer("nobs", nobs), _checks.integer("k_endog", k_endog)
    k_factors = _checks.integer("k_factors", k_factors, 0)
    spikes = 0 if k_spikes is None else _checks.integer("k_spikes", k_spikes, 0)
    if k_factors + spikes > k_endog:
        raise ValueError(
            f"k_factors + k_spikes is {k_factors + spikes}, more than the {k_endog} series. "
            "Raise k_endog or lower them."
        )
    if np.shape(strengths) != (2,) or not all(0 <= delta <= 1 for delta in strengths):
        raise ValueError(f"strengths must be two numbers from 0 to 1, not {strengths!r}.")
    _check_size(nobs, k_endog, k_factors, spikes)
    generator = np.random.default_rng(_checks.seed_from(rng))

    loadings = generator.uniform(-2, 2, (k_endog, k_factors)) / k_endog ** (strengths[0] / 2)
    persistence = generator.uniform(0.5, 0.9, k_factors)
    factors = generator.standard_normal((nobs, k_factors))
    factors[0] /= np.sqrt(1 - persistence**2)
    for date in range(1, nobs):
        factors[date] += persistence * factors[date - 1]
    common = factors @ loadings.T

    endog = _mixed_noise(generator, nobs, k_endog, k_endog - k_factors - spikes)
    endog /= np.sqrt(k_endog) if k_spikes is None else k_endog
    if spikes:
        endog += _mixed_noise(generator, nobs, k_endog, spikes) / k_endog ** (strengths[1] / 2)
    endog += common
    return SimulatedPanel(endog, loadings, factors, common)


def _check_size(nobs: int, k_endog: int, k_factors: int, k_spikes: int) -> None:
    limits.OUTPUT_CELLS.check(max(nobs, k_factors) * k_endog)
    noises = (k_spikes, k_endog - k_factors - k_spikes)
    mixed = k_factors + sum(terms if _is_literal(terms, nobs) else nobs for terms in noises)
    limits.check_effort(
        f"a panel of {nobs:,} dates and {k_endog:,} series",
        "Simulate fewer dates, series, factors or spikes.",
        work=k_endog * mixed * (nobs + _WORK_PER_DRAW) + nobs * limits.PYTHON_STEP,
    )


def _is_literal(terms: int, nobs: int) -> bool:
    return terms <= max(_WIDEST_LITERAL_NOISE, nobs)


def _mixed_noise(rng: np.random.Generator, nobs: int, k_endog: int, terms: int) -> Array:
    """Return N(0, 1) terms mixed into the series by U(-2, 2) weights."""
    if not _is_literal(terms, nobs):
        # Bartlett's factor of the terms' n x n Gram matrix stands in for the terms themselves.
        root = np.tril(rng.standard_normal((nobs, nobs)), -1)
        np.fill_diagonal(root, np.sqrt(rng.chisquare(terms - np.arange(nobs))))
        return np.sqrt(4 / 3) * root @ rng.standard_normal((nobs, k_endog))
    shocks = rng.standard_normal((nobs, terms))
    noise = np.empty((nobs, k_endog))
    for span in spans(k_endog, terms):
        noise[:, span] = shocks @ rng.uniform(-2, 2, (terms, span.stop - span.start))
    return noise
