"""Singular values and left singular vectors, from Gram products."""

from collections.abc import Callable, Iterable

import numpy as np

from gtfactor._typing import Array

# A Gram matrix gives eigenvalues to about 1e-16 of its largest. Relative to that largest:
_ACCURATE = 3e-8  # above this, eight digits are right
_DISTINCT_FROM_ZERO = 1e-12  # above this, the direction is surely not null
_KEPT = 1e-4  # on a second pass, those above this stay as they are
_NEGLIGIBLE = 1e-80


def blocked_spectrum(
    blocks: Callable[[], Iterable[Array]], accurate: int | None = None, resolved: int = 0
) -> tuple[Array, Array]:
    """Return the singular values (largest first) and left vectors of a matrix in column blocks.

    A Gram product squares the condition number. Where that blurs directions that matter, the
    matrix is projected on those directions and their own Gram product is solved afresh, which
    comes close to the accuracy of an SVD at a fraction of its time and memory.

    The first `accurate` pairs (default: all) are accurate, and the first `resolved` values can
    be told from zero.
    """
    values, vectors = _eigenpairs(_gram(blocks()))
    size = len(values)
    accurate = size if accurate is None else min(accurate, size)
    start = 0
    while start < size and values[start] > _NEGLIGIBLE * values[0]:
        top = values[start]
        if np.all(values[start:accurate] >= _ACCURATE * top) and np.all(
            values[start:resolved] >= _DISTINCT_FROM_ZERO * top
        ):
            break
        start += int(np.count_nonzero(values[start:] > _KEPT * top))
        tail = vectors[:, start:]
        values[start:], rotation = _eigenpairs(_gram(tail.T @ block for block in blocks()))
        vectors[:, start:] = tail @ rotation
    return np.sqrt(np.maximum(values, 0.0)), vectors


def spectrum(matrix: Array, accurate: int | None = None) -> tuple[Array, Array]:
    """Return the singular values (largest first) and left singular vectors of a matrix."""
    return blocked_spectrum(lambda: [matrix], accurate)


def _gram(blocks: Iterable[Array]) -> Array:
    products = (block @ block.T for block in blocks)
    gram = next(products)
    for product in products:
        gram += product
    return gram


def _eigenpairs(gram: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(gram)
    return values[::-1].copy(), np.ascontiguousarray(vectors[:, ::-1])


def dominant_vectors(matrix: Array, most: int, sweeps: int = 4) -> Array:
    """Return those leading left singular vectors that a few power steps settle to 1e-10.

    The matrix's first columns must be its largest. The answer is exact but may be short or
    empty: only vectors well clear of the rest converge this fast.
    """
    basis = orthonormal(matrix[:, :most])
    for _ in range(sweeps):
        basis = orthonormal(matrix @ (matrix.T @ basis))
    singular, rotation = spectrum(basis.T @ matrix, accurate=0)
    vectors, values = basis @ rotation, singular**2
    residual = np.linalg.norm(matrix @ (matrix.T @ vectors) - vectors * values, axis=0)
    return vectors[:, np.logical_and.accumulate(residual < 1e-10 * values)]


def orthonormal(matrix: Array) -> Array:
    """Return orthonormal columns, the first j of which span the matrix's first j."""
    return np.linalg.qr(matrix)[0]


def complement(matrix: Array) -> Array:
    """Return an orthonormal basis of the directions orthogonal to a matrix's columns."""
    return np.linalg.qr(matrix, mode="complete")[0][:, matrix.shape[1] :]


def last_gap(variances: Array, most: int, ratio: float) -> int:
    """Count the values above the last drop by `ratio` or more, among the first `most`."""
    most = min(most, len(variances) - 1)
    if most <= 0:
        return 0
    gaps = np.flatnonzero(variances[:most] > ratio * variances[1 : most + 1])
    return int(gaps[-1]) + 1 if len(gaps) else 0


def leading_components(rows: Array, most: int) -> tuple[Array, Array]:
    """Return a matrix's leading nonzero singular values and right vectors, from its short side."""
    is_tall = len(rows) >= rows.shape[1]
    singular, vectors = spectrum(rows.T if is_tall else rows, accurate=0)
    count = int(np.count_nonzero(singular[:most] > least_singular_value(rows) * singular[0]))
    singular, vectors = singular[:count].astype(float), vectors[:, :count]
    return singular, vectors.astype(float) if is_tall else (vectors.T @ rows).T / singular


def least_singular_value(matrix: Array) -> float:
    """Return the share of the largest below which a Gram product's rounding could explain one."""
    return 2e-3 if matrix.dtype == np.float32 else 1e-6
