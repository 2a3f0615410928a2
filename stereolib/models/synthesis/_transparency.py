"""A second pathway that pools widely, with no gate, and keeps two peaks where both persist."""

import numpy as np
import scipy

from stereolib.core._checks import Array
from stereolib.core._jit import exact_kernel, kernel
from stereolib.models.synthesis._correlation import CELLS, summed_energy

BLOCK_PX = 4  # at the finest scale; each further scale doubles it
SCALES = 3
WINDOW_BLOCKS = 5
# A second peak must reach this share of the first (Li & Qian's α), and stand clear of chance.
ALPHA = 0.3
LEAST_PEAK = 0.1
# Two surfaces share the image's energy, so their peaks sum to about 1. More means ambiguity.
MOST_EXPLAINED = 1.15
# A reading persists if it holds over this share of a square this wide. The square is wider than
# the window, so the band of double peaks along a depth edge cannot fill it.
AREA_BLOCKS = 9
COVER = 0.9


def two_surfaces(left: Array, right: Array, low: int, count: int) -> tuple[Array, Array]:
    """Return two layers, NaN where the view is not transparent, and the sum of their C."""
    height, _, width = left.shape
    sums = block_sums(left, right, low, count)
    ceiling = _merged(summed_energy(left), BLOCK_PX)
    rows, columns = np.ogrid[: sums.shape[0], : sums.shape[1]]
    found = np.full((4, *ceiling.shape), np.nan, np.float32)
    opaque = np.zeros(ceiling.shape, bool)
    for scale in range(SCALES):
        size = BLOCK_PX << scale
        coarser = _merged(sums, 2), _merged(ceiling, 2)
        ceiling = _pooled(ceiling) + 0.01
        centres = np.minimum((np.arange(sums.shape[1]) + 0.5) * size, width - 0.5)
        matches = centres[:, None] - (low + np.arange(count))
        # Near the sides, only part of a window has a match inside the other image.
        inside = _pooled(((matches > 0) & (matches < width)).astype(np.float32)[None])
        _pooled(sums, out=sums)
        sums /= ceiling[..., None]
        sums /= np.maximum(inside, 0.4)
        peaks = np.empty((4, *ceiling.shape), np.float32)
        _two_peaks(sums, peaks)
        peaks[:2] += low

        second_counts = peaks[3] > np.maximum(ALPHA * peaks[2], LEAST_PEAK)
        double = second_counts & _steady(peaks[:2].min(axis=0)) & _steady(peaks[:2].max(axis=0))
        if _persists(double).any():
            double &= peaks[3] > 2 * _pooled(_echo(left, peaks[0] - peaks[1], size)) / ceiling
        shared = peaks[2] + peaks[3] < MOST_EXPLAINED
        core = _persists(double & shared & ~opaque[:: 1 << scale, :: 1 << scale])
        region = scipy.ndimage.binary_dilation(core, np.ones((3, 3)), AREA_BLOCKS, mask=double)

        under = (rows >> scale, columns >> scale)
        new = region[under] & np.isnan(found[0])
        # A finer window that saw one surface is believed, if it could have seen the other.
        matches = (columns + 0.5) * BLOCK_PX - peaks[:2, *under]
        new &= ~opaque | (np.minimum(matches, width - matches) < 2 * BLOCK_PX).any(axis=0)
        found[:, new] = peaks[:, *under][:, new]
        single = ~second_counts & _steady(peaks[0])
        alone = scipy.ndimage.binary_dilation(
            _persists(single), np.ones((3, 3)), AREA_BLOCKS, single
        )
        opaque |= alone[under]
        sums, ceiling = coarser
    found[2] = np.minimum(found[2] + found[3], 1)
    found = found[:3].repeat(BLOCK_PX, 1).repeat(BLOCK_PX, 2)[:, :height, :width]
    return found[:2], found[2]


@kernel
def block_sums(left: Array, right: Array, low: int, count: int) -> Array:
    """Sum C over the finest blocks, as ``[row, column, disparity]``."""
    height, _, width = left.shape
    sums = np.zeros((-(-height // BLOCK_PX), -(-width // BLOCK_PX), count), np.float32)
    # With a band of rows laid out column by column, a block's sum is one dot product.
    column, margin = BLOCK_PX * CELLS, abs(low) + count + BLOCK_PX
    for band in range(len(sums)):
        eyes = np.zeros((2, (width + 2 * margin) * column), np.float32)
        for y in range(band * BLOCK_PX, min((band + 1) * BLOCK_PX, height)):
            for x in range(width):
                for cell in range(CELLS):
                    at = np.uint64((margin + x) * column + y % BLOCK_PX * CELLS + cell)
                    eyes[0, at], eyes[1, at] = left[y, cell, x], right[y, cell, x]
        for block in range(sums.shape[1]):
            x = margin + block * BLOCK_PX
            for k in range(count):
                own, match = np.uint64(x * column), np.uint64((x - low - k) * column)
                total = np.float32(0)
                for i in range(np.uint64(BLOCK_PX * column)):
                    total += eyes[0, own + i] * eyes[1, match + i]
                sums[band, block, k] = total
    return sums


def _echo(eye: Array, lag_px: Array, size: int) -> Array:
    """One eye's correlation with itself. A texture that repeats makes a second peak this way."""
    height, _, width = eye.shape
    columns = np.arange(width)
    shifted = (columns + np.rint(lag_px).astype(int)[:, columns // size]).clip(0, width - 1)
    echo = [(eye[y] * eye[y][:, shifted[y // size]]).sum(axis=0) for y in range(height)]
    return _merged(np.array(echo), size)


def _merged(values: Array, size: int) -> Array:
    """Sum squares of ``size`` by ``size`` positions; those at the far edges may be partial."""
    shape = (-(-values.shape[0] // size), -(-values.shape[1] // size), *values.shape[2:])
    total = np.zeros(shape, np.float32)
    for y, x in np.ndindex(size, size):
        part = values[y::size, x::size]
        total[: part.shape[0], : part.shape[1]] += part
    return total


def _pooled(blocks: Array, out: Array | None = None) -> Array:
    return scipy.ndimage.uniform_filter(blocks, WINDOW_BLOCKS, output=out, axes=(0, 1))


def _steady(disparity_px: Array) -> Array:
    """Where a disparity continues in the neighbouring blocks, as a chance peak seldom does."""
    padded = np.pad(disparity_px, WINDOW_BLOCKS // 2, "symmetric")
    gaps = np.lib.stride_tricks.sliding_window_view(padded, disparity_px.shape) - disparity_px
    # The window's median is within half a pixel. Counting is quicker than sorting.
    above, below = (far.sum((0, 1), np.uint8) for far in (gaps >= 0.5, gaps <= -0.5))
    return np.maximum(above, below) <= WINDOW_BLOCKS**2 // 2


def _persists(holds: Array) -> Array:
    return holds & (scipy.ndimage.uniform_filter(holds.astype(float), AREA_BLOCKS) > COVER)


@exact_kernel  # reordered, the parabola's tiny divisor can round to zero
def _two_peaks(pooled: Array, out: Array) -> None:
    """The places of the two highest interior peaks, then their heights."""
    for y in range(pooled.shape[0]):
        for x in range(pooled.shape[1]):
            curve = pooled[y, x]
            place, height, next_place, next_height = 0.0, 0.0, 0.0, 0.0
            for k in range(1, len(curve) - 1):
                before, peak, after = curve[k - 1], curve[k], curve[k + 1]
                if peak > next_height and peak > before and peak >= after:
                    next_place = k + 0.5 * (after - before) / ((peak - before) + (peak - after))
                    next_height = peak
                    if next_height > height:
                        place, next_place = next_place, place
                        height, next_height = next_height, height
            out[0, y, x], out[1, y, x] = place, next_place
            out[2, y, x], out[3, y, x] = height, next_height
