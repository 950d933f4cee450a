"""Projected PCA: recover the factors free of the noise's large components (Section 2.3)."""

from functools import cached_property

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.rowspace import RowSpace
from gtfactor.linalg.spectrum import orthonormal, spectrum

_MOST_SPIKES = 10
_SINGULAR = 1e-10


class Projection:
    """The eigen-analysis of S for one loading space, in row-space coordinates."""

    def __init__(self, space: RowSpace, directions: Array) -> None:
        self.space = space
        self.directions = directions
        self.noise_rank = space.rank - directions.shape[1]
        self._recovery: dict[int, Array] = {}

    @property
    def most_spikes(self) -> int:
        """K_U of Remark 5."""
        shortest = min(self.space.k_varying, self.space.nobs)
        return min(int(np.sqrt(shortest)), self.noise_rank, _MOST_SPIKES)

    @cached_property
    def _root(self) -> Array:
        """``Sigma (I - A1 A1')``, whose Gram product is S. Sigma is diagonal in the row space."""
        return self.space.variances[:, None] * (
            np.eye(self.space.rank) - self.directions @ self.directions.T
        )

    def eigenvalues(self, count: int | None = None) -> Array:
        """Return S's first `count` nonzero eigenvalues (default: all)."""
        count = self.noise_rank if count is None else min(count, self.noise_rank)
        return spectrum(self._root, count)[0][:count] ** 2

    def _recovery_basis(self, k_spikes: int) -> Array:
        """Return B2: orthonormal, and spanning the loadings less their part along the spikes."""
        if k_spikes not in self._recovery:
            if k_spikes == self.noise_rank:
                # S's null space has a closed form. Its large rows go first, for an accurate QR.
                basis = orthonormal((self.directions / self.space.variances[:, None])[::-1])[::-1]
            else:
                spikes = spectrum(self._root, k_spikes)[1][:, :k_spikes]
                basis = orthonormal(np.hstack([spikes, self.directions]))[:, k_spikes:]
            self._recovery[k_spikes] = basis
        return self._recovery[k_spikes]

    def conditioning(self, k_spikes: int) -> float:
        """Return the smallest singular value of B2'A1, which the recovery inverts."""
        if not k_spikes or not self.directions.size:
            return 1.0
        overlap = self._recovery_basis(k_spikes).T @ self.directions
        return float(np.linalg.svd(overlap, compute_uv=False)[-1])

    def is_recoverable(self, k_spikes: int) -> bool:
        """Whether B2'A1 can be inverted."""
        return self.conditioning(k_spikes) > _SINGULAR

    def nearest_weights(self, k_spikes: int) -> Array:
        """Return `weights` for another sample's K: cut to what exists, or 0 if that is singular."""
        k_spikes = min(k_spikes, self.noise_rank)
        return self.weights(k_spikes if self.is_recoverable(k_spikes) else 0)

    def weights(self, k_spikes: int) -> Array:
        """Return the map from scores to factors, ``B2 (A1' B2)^-1``; it is A1 where K = 0."""
        if not k_spikes or not self.directions.size:
            return self.directions
        if not self.is_recoverable(k_spikes):
            raise ValueError(
                f"The factors cannot be recovered with k_spikes={k_spikes}: the noise components "
                "to remove cover a direction of the loadings. Use a smaller k_spikes, or "
                "standardize=True."
            )
        basis = self._recovery_basis(k_spikes)
        return np.linalg.solve(basis.T @ self.directions, basis.T).T
