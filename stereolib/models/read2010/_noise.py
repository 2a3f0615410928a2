"""Gaussian noise stereograms of one disparity, as stacks ``[row, column, image]``."""

from functools import cache

import numpy as np
import scipy

from stereolib.core._checks import Array
from stereolib.core._jit import kernel

_LEVELS = 2**16
BATCH = 64


@cache
def _grey_levels() -> Array:
    return scipy.special.ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS).astype(np.float32)


@kernel
def _look_up(table: Array, indices: Array) -> Array:
    values = np.empty(indices.size, table.dtype)
    for n in range(indices.size):
        values[n] = table[indices[n]]
    return values


def canvases(height: int, width: int, count: int, rng: np.random.Generator) -> Array:
    """Draw float32 pixels from 65,536 equally likely quantiles of the standard normal.

    The templates need 1.6 billion pixels, and ``standard_normal`` would take as long to draw them
    as the model takes to look at them.
    """
    pixels = height * width * count
    bits = rng.integers(2**64, size=-(-pixels // 4), dtype=np.uint64)
    return _look_up(_grey_levels(), bits.view(np.uint16)[:pixels]).reshape(height, width, count)


def pairs(
    size: int, dx: int, dy: int, count: int, rng: np.random.Generator, dtype: type = np.float32
) -> tuple[Array, Array]:
    """Cut two windows from each canvas: the same as shifting an image and refilling the gap."""
    canvas: Array = canvases(size + abs(dy), size + abs(dx), count, rng).astype(dtype, copy=False)
    top, side = max(dy, 0), max(-dx, 0)
    left = canvas[top : top + size, side : side + size]
    return left, canvas[top - dy : top - dy + size, side + dx : side + dx + size]


def batches(count: int) -> list[int]:
    """Split a number of images into stacks small enough to stay in the processor's cache."""
    return [min(BATCH, count - done) for done in range(0, count, BATCH)]
