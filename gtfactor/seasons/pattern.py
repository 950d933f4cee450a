"""A seasonal pattern: Fourier terms whose coefficients drift from one cycle to the next."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfactor._typing import Array

# Fourier terms are orthogonal over whole cycles alone. So a block holds enough cycles of a short
# period that is not whole for the fraction left over to be small.
_LEAST_UNEVEN_BLOCK = 24
# The harmonics of each period. A hundred draw a day to a quarter of an hour, and a year to four
# days; what is sharper than that in a year is a holiday.
_MOST_HARMONICS = 100


@dataclass(frozen=True)
class Cycles:
    """The ticks of a clock, cut into blocks of whole cycles.

    Attributes
    ----------
    periods : tuple of float
        In ticks, in rising order. Each divides the last, as a day does a week.
    first : int
        The tick on which block 0 starts.
    """

    periods: tuple[float, ...]
    first: int = 0

    @classmethod
    def ending_with(cls, periods: tuple[float, ...], ticks: Array) -> "Cycles":
        """Return blocks of which the last ends with a sample, as it matters most to a forecast."""
        return cls(periods, int(ticks[0]) - (-len(ticks) % cls(periods).length))

    @property
    def period(self) -> float:
        """The longest period, P."""
        return self.periods[-1]

    @property
    def length(self) -> int:
        """The ticks in a block, L."""
        count = 1 if self.period % 1 == 0 else math.ceil(_LEAST_UNEVEN_BLOCK / self.period)
        return round(count * self.period)

    @cached_property
    def harmonics(self) -> Array:
        """The K multiples k of the frequency 1 / P that the pattern holds."""
        strides = [round(self.period / period) for period in self.periods]
        every = np.unique(np.outer(strides, np.arange(1, _MOST_HARMONICS + 1)))
        return every[2 * every <= self.period]

    @property
    def freedom(self) -> Array:
        """The terms of each harmonic, (K, 1): a cosine and a sine, but no sine at half a cycle."""
        return np.where(2 * self.harmonics == self.period, 1.0, 2.0)[:, None]

    def coefficients(self, blocks: Array) -> Array:
        """Return the complex Fourier coefficients, (J, K, p), of J blocks from 0, (J, L, p)."""
        sums = self._in_a_block.real.T @ blocks - 1j * (self._in_a_block.imag.T @ blocks)
        return sums * (self._turns(np.arange(len(blocks))).conj() * self.freedom / self.length)

    def values(self, coefficients: Array, blocks: Array) -> Array:
        """Return the waves, (J, L, p), that coefficients, (J, K, p), draw in some J blocks."""
        turned = coefficients * self._turns(blocks)
        return (
            self._in_a_block.real @ turned.real.copy() - self._in_a_block.imag @ turned.imag.copy()
        )

    @cached_property
    def _in_a_block(self) -> Array:
        return self.waves(np.arange(self.length))

    def _turns(self, blocks: Array) -> Array:
        return self.waves(blocks * self.length)[..., None]

    def waves(self, ticks: Array) -> Array:
        """Return ``exp(2 pi i k t / P)``, (ticks, K)."""
        return np.exp(2j * np.pi * np.outer(ticks % self.period / self.period, self.harmonics))


@dataclass(frozen=True)
class Pattern:
    r"""The season :math:`s(t) = \mathrm{Re} \sum_k c_k(t) e^{2 \pi i k t / P}` of some series.

    The coefficients run in straight lines between the middles of the blocks, and stay as they are
    before the first and after the last.

    Attributes
    ----------
    cycles : Cycles
        The periods and the blocks.
    columns : ndarray, (series,)
        The positions in the panel of the series that have this pattern.
    coefficients : ndarray of complex, (J, K, series)
        Those of each block.
    """

    cycles: Cycles
    columns: Array
    coefficients: Array

    def at(self, ticks: Array) -> Array:
        """Return the pattern on any ticks: (ticks, series)."""
        block, place = np.divmod(ticks - self.cycles.first, self.cycles.length)
        blocks, which = np.unique(block, return_inverse=True)

        def drawn_by(neighbour: int) -> Array:
            coefficients = self.coefficients.take(blocks + neighbour, axis=0, mode="clip")
            return self.cycles.values(coefficients, blocks)[which, place]

        late = (place[:, None] + 0.5) / self.cycles.length - 0.5
        return (1 - abs(late)) * drawn_by(0) + abs(late) * np.where(
            late < 0, drawn_by(-1), drawn_by(1)
        )

    def repeating_after(self, period: float) -> "Pattern":
        """Return the waves that repeat after one of the periods."""
        is_own = self.cycles.harmonics % round(self.cycles.period / period) == 0
        return Pattern(self.cycles, self.columns, self.coefficients * is_own[:, None])
