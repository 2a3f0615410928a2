"""The receptive fields' outputs, as four small matrix products instead of one huge one.

A quadrature pair of round Gabor fields is one complex field, and at any orientation that is a
function of x times a function of y. The factors of one frequency are so alike that a few dozen
profiles span them all. So an image is first reduced to its coordinates in those profiles, along y
and then x, and the factors are applied to what is left.

Stacks of images are ``[row, column, image]``, so that no product needs a transpose.
"""

from collections.abc import Iterator

import numpy as np

from stereolib.core._checks import Array
from stereolib.core._jit import kernel
from stereolib.core.sweep import sweep
from stereolib.models.read2010 import _noise

# Weights and singular values below this share of the largest are dropped.
_TOLERANCE = 1e-6


def _compress(factors: Array) -> tuple[slice, Array, Array]:
    """Return the pixels in reach, a real basis over them, and the factors in that basis."""
    rows = factors.reshape(-1, factors.shape[-1])
    rows = rows / np.abs(rows).max(axis=1, keepdims=True).clip(min=1e-300)
    used = np.flatnonzero(np.abs(rows).max(axis=0) > _TOLERANCE)
    reach = slice(used[0], used[-1] + 1) if used.size else slice(0, 1)
    parts = np.concatenate([rows.real, rows.imag])[:, reach]
    _, strength, basis = np.linalg.svd(parts, full_matrices=False)
    basis = basis[strength >= _TOLERANCE * strength[0]]
    return reach, basis, factors[..., reach] @ basis.T


class Band:
    """One eye's fields at one frequency. Each is a sum of terms ``of_y * of_x``.

    A channel is an orientation and a phase shift. Its cells differ only in horizontal position, so
    ``of_y`` is ``[term, channel, row]`` and ``of_x`` is ``[term, channel, cell, column]``.
    """

    def __init__(self, of_y: Array, of_x: Array, dtype: type) -> None:
        self.rows, row_basis, y = _compress(of_y.swapaxes(0, 1))
        self.columns, column_basis, x = _compress(of_x)
        self.clipped = self.columns.start == 0 or self.columns.stop == of_x.shape[-1]
        self.row_basis: Array = row_basis.astype(dtype)
        self.column_basis: Array = column_basis.astype(dtype)
        # Complex products, written out in real and imaginary parts. The last sums the terms too.
        self.y: Array = np.stack([y.real, y.imag], axis=2).reshape(-1, len(row_basis)).astype(dtype)
        terms = np.block([[x.real, -x.imag], [x.imag, x.real]])
        self.x: Array = np.concatenate(terms, axis=-1).astype(dtype)

    def reduce_rows(self, images: Array) -> Array:
        """The first product, which windows that differ only in their columns can share."""
        rows = images[self.rows]
        return (self.row_basis @ rows.reshape(len(rows), -1)).reshape(-1, *images.shape[1:])

    def finish(self, reduced: Array) -> Array:
        """The other three, on the columns in reach. Returns ``[channel, phase, cell, image]``."""
        channels, count = len(self.x), reduced.shape[-1]
        core = self.column_basis @ reduced
        lines = self.y @ core.reshape(len(core), -1)
        return (self.x @ lines.reshape(channels, -1, count)).reshape(channels, 2, -1, count)

    def outputs(self, images: Array) -> Array:
        return self.finish(self.reduce_rows(images[:, self.columns]))


Bank = list[tuple[Band, Band]]  # the left and right eyes' fields at each frequency


@kernel
def correlate(left: Array, right: Array, first: int) -> Array:
    """Eq 4 as ``[channel, cell, image]``, using the right eye's cells from ``first`` on."""
    channels, _, cells, count = left.shape
    result = np.empty((channels, cells, count), left.dtype)
    tiny = np.float32(1e-30)  # a cell with no input then gives 0
    for channel in range(channels):
        for cell in range(cells):
            for n in range(count):
                left_even, left_odd = left[channel, 0, cell, n], left[channel, 1, cell, n]
                right_even = right[channel, 0, first + cell, n]
                right_odd = right[channel, 1, first + cell, n]
                product = left_even * right_even + left_odd * right_odd
                monocular = left_even**2 + left_odd**2 + right_even**2 + right_odd**2
                result[channel, cell, n] = (product + product) / max(monocular, tiny)
    return result


def _total(correlations: Array) -> Array:
    """Sum over images. BLAS does it several times faster than ``sum``."""
    count = correlations.shape[-1]
    return correlations.reshape(-1, count) @ np.ones(count, correlations.dtype)


def _slide(band: Band, strip: Array, reach: int) -> Iterator[tuple[Array, int]]:
    """Yield the right eye's outputs for each window along a strip, and the first cell to use."""

    def window(side: int) -> Array:
        return band.finish(strip[:, side:][:, band.columns])

    sides = range(2 * reach + 1)
    if band.clipped:
        yield from ((window(side), 0) for side in sides)
        return
    # A field that never meets the border gives the same output in the next window, two cells
    # along. Three windows then hold every output of all of them.
    parts = window(2 * reach), window(reach)[:, :, 1:], window(0)[:, :, 1:]
    merged = np.concatenate(parts, axis=2)
    yield from ((merged, 2 * (2 * reach - side)) for side in sides)


def correlations(bank: Bank, left: Array, right: Array) -> list[Array]:
    """Eq 4 as ``[frequency][channel, cell, image]``."""
    return [correlate(a.outputs(left), b.outputs(right), 0) for a, b in bank]


def independent(bank: Bank, size: int, reach: int, images: int, rng: np.random.Generator) -> Array:
    """Sum Eq 4 over noise images, as ``[dy, dx, frequency, cell]``. Each is drawn afresh."""
    grid = range(-reach, reach + 1)

    def template(disparity: tuple[int, int], stream: np.random.Generator) -> Array:
        stacks = (_noise.pairs(size, *disparity, count, stream) for count in _noise.batches(images))
        totals = [[_total(c) for c in correlations(bank, *stack)] for stack in stacks]
        return np.sum(totals, axis=0, dtype=float)

    totals = sweep(template, [(dx, dy) for dy in grid for dx in grid], rng=rng)
    return np.reshape(totals, (len(grid), len(grid), len(bank), -1))


def shared(bank: Bank, size: int, reach: int, images: int, rng: np.random.Generator) -> Array:
    """The same, from the central window of each canvas against every shifted one."""
    side, steps = size + 2 * reach, 2 * reach + 1

    def stack(count: int, stream: np.random.Generator) -> Array:
        canvases, totals = _noise.canvases(side, side, count, stream), []
        for a, b in bank:
            left = a.outputs(canvases[reach : reach + size, reach : reach + size])
            for top in range(steps - 1, -1, -1):
                strip = b.reduce_rows(canvases[top : top + size])
                totals += [_total(correlate(left, *right)) for right in _slide(b, strip, reach)]
        return np.moveaxis(np.reshape(totals, (len(bank), steps, steps, -1)), 0, 2)

    return sum(sweep(stack, _noise.batches(images), rng=rng), np.zeros(1))
