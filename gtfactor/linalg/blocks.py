"""How a large panel is worked through: in blocks, on a spread of its series, in less precision."""

from collections.abc import Callable, Iterator

import numpy as np

from gtfactor._typing import Array

# For work that loops over the dates in Python, which a large block pays for only once.
LARGE_BLOCK = 2**22

_MOST_IN_FULL = 1000
_BLOCK_CELLS = 2**19
_ELEMENTWISE_CELLS = 2**16


def is_wide(width: int) -> bool:
    """Whether a panel has so many series that a spread of them settles what they all share."""
    return width > _MOST_IN_FULL


def tuning_type(width: int) -> type[np.floating]:
    """Return the precision that tuning needs: single in a wide panel, for twice the speed."""
    return np.float32 if is_wide(width) else np.float64


def clipped_for_tuning(values: Array, most: float) -> Array:
    """Return a clipped copy, in that precision."""
    return np.clip(values, -most, most, out=np.empty(values.shape, tuning_type(values.shape[1])))


def spread_of(width: int, most: int) -> Array:
    """Return the positions of at most so many series, from all over a panel.

    A wide panel leans on them more, and is often ordered in a cycle, such as by country and then
    variable, that even steps could fall in with. So there they are a fixed random draw.
    """
    if is_wide(width) and width > most:
        return np.sort(np.random.default_rng(0).choice(width, most, replace=False))
    return np.arange(0, width, -(-width // most))


def spans(length: int, breadth: int, cells: int = _BLOCK_CELLS, least: int = 64) -> Iterator[slice]:
    """Cut one axis into slices whose blocks fit in the processor's cache."""
    step = max(cells // max(breadth, 1), least)
    return (slice(start, min(start + step, length)) for start in range(0, length, step))


def by_columns(compute: Callable[..., Array], *arrays: Array) -> Array:
    """Apply a function that treats each series alone, a few at a time, and join the results.

    Series are on the last axis, and the first array has the dates. A chain of elementwise steps
    is several times faster on blocks that stay in the cache than on a whole wide panel.
    """
    width, joined = arrays[0].shape[-1], None
    for span in spans(width, len(arrays[0]), _ELEMENTWISE_CELLS, least=128):
        if span == slice(0, width):
            break
        part = compute(*(np.ascontiguousarray(array[..., span]) for array in arrays))
        if joined is None:
            joined = np.empty((*part.shape[:-1], width), part.dtype)
        joined[..., span] = part
    return compute(*arrays) if joined is None else joined
