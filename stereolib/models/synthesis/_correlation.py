"""Small Gabor fields, the normalised binocular correlation of their outputs, and its gain."""

import math
from collections.abc import Sequence

import numpy as np

from stereolib.core._checks import Array
from stereolib.core._jit import kernel
from stereolib.core.energy import gabor

SIGMA_PX = 0.7
FREQUENCY_CPP = 0.2
DIRECTIONS_DEG = (0.0, 60.0, 120.0)
CELLS = 2 * len(DIRECTIONS_DEG)  # an even and an odd one for each direction
RADIUS_PX = 2
# Energy far below this share of the image's mean counts as no contrast at all.
SEMISATURATION = 1e-4
# The coarse scale raises the gain of cells this near its estimate, by up to this much.
GAIN_REACH_PX = 3.5
GAIN = 0.1
# It also drives them directly, by this much where the fine cells find no match at all.
SUPPORT = 0.25


def unit_range(image: Array) -> Array:
    """Scale an image to run from 0 to 1, in two steps so that no finite value can overflow."""
    scaled = image / (np.abs(image).max() or 1.0)
    return ((scaled - scaled.min()) / (np.ptp(scaled) or 1.0)).astype(np.float32)


def fields(directions_deg: Sequence[float]) -> Array:
    """The even and odd field for each direction. Each sums to zero, so it ignores brightness."""
    x = np.arange(-RADIUS_PX, RADIUS_PX + 1.0)
    y = -x[:, None]
    envelope = gabor(x, y, sigma_px=SIGMA_PX, frequency_cpp=0).real
    parts = []
    for direction in np.radians(directions_deg):
        field = gabor(x, y, sigma_px=SIGMA_PX, frequency_cpp=FREQUENCY_CPP, direction_rad=direction)
        field -= envelope * field.sum() / envelope.sum()
        parts += [field.real, field.imag]
    return np.array(parts, np.float32)


def monocular(image: Array, oriented: bool = True, normalise: bool = True) -> Array:
    """Eq 1: the simple cells' normalised outputs, as ``[row, cell, column]``."""
    directions_deg = DIRECTIONS_DEG if oriented else [0.0] * len(DIRECTIONS_DEG)
    cells = np.empty((image.shape[0], CELLS, image.shape[1]), np.float32)
    _filter(np.pad(image, RADIUS_PX, "symmetric"), fields(directions_deg), cells)
    energy = summed_energy(cells)
    mean = max(float(energy.mean(dtype=np.float64)), 1e-12)
    if normalise:
        cells /= np.sqrt(energy + SEMISATURATION * mean)[:, None]
    else:
        cells /= np.sqrt(energy.max() + mean)
    return cells


def summed_energy(cells: Array) -> Array:
    return np.einsum("ycx,ycx->yx", cells, cells)


@kernel
def _filter(padded: Array, weights: Array, out: Array) -> None:
    for y, cell in np.ndindex(out.shape[:2]):
        for x in range(out.shape[2]):
            total = np.float32(0)
            for i in range(2 * RADIUS_PX + 1):
                for j in range(2 * RADIUS_PX + 1):
                    total += weights[cell, i, j] * padded[y + i, x + j]
            out[y, cell, x] = total


@kernel
def correlate(left: Array, right: Array, low: int, out: Array) -> None:
    """Fill ``out[x, k]`` with one row's rate (Eq 3), from C at disparity ``low + k`` (Eq 2)."""
    width, count = out.shape
    half = np.float32(0.5)
    # Reversed, the right eye's row is read forwards as disparity grows.
    reverse = np.empty_like(right)
    for cell in range(CELLS):
        for x in range(width):
            reverse[cell, x] = right[cell, np.uint64(width - 1 - x)]
    for x in range(width):
        start = width - 1 - x + low
        first, last = min(max(-start, 0), count), max(min(width - start, count), 0)
        own = left[0, x], left[1, x], left[2, x], left[3, x], left[4, x], left[5, x]
        # Unsigned indices cannot wrap around, which lets the loop vectorise.
        for k in range(np.uint64(first), np.uint64(last)):
            value = np.float32(0)
            for cell in range(CELLS):
                value += own[cell] * reverse[cell, np.uint64(start) + k]
            # The floor keeps the sixteenth power clear of subnormal numbers, which are slow.
            out[x, k] = max(half + half * value, np.float32(0.1)) ** 16
        if last - first < count:
            # A match outside the other image is neither good nor bad.
            out[x, :first] = out[x, last:] = out[x, first:last].sum() / max(last - first, 1)


@kernel
def apply_gain(place: Array, reliability: Array, rates: Array) -> None:
    """Eq 6: favour the cells near ``place[x]``, most of all where no cell finds a good match."""
    count, bits = rates.shape[1], rates.view(np.int32)
    for x in range(len(rates)):
        if reliability[x] > 0:
            # Positive floats sort as their bit patterns do, and a maximum of integers vectorises.
            best = np.int32(0)
            for k in range(count):
                best = max(best, bits[x, k])
            support = SUPPORT * max(1 - float(np.int32(best).view(np.float32)), 0.0)
            centre, strength = place[x], reliability[x]
            first = max(math.ceil(centre - GAIN_REACH_PX), 0)
            for k in range(first, min(math.ceil(centre + GAIN_REACH_PX), count)):
                bump = (1 - ((k - centre) / GAIN_REACH_PX) ** 2) ** 2
                rates[x, k] += strength * bump * (GAIN * rates[x, k] + support)
