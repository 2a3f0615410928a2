"""Pooled complex-cell responses (Eqs 1-13), for every phase shift at once.

With a and b the eyes' complex filter outputs, a cell's energy is
``|a|² + |b|² + 2 Re(a b* exp(-i Δφ sin θ))``. The five orientations have three values of sin θ, so
seven real maps for each position shift hold every Δφ. Pooling is linear, so we pool those seven.
"""

import math
from functools import lru_cache

import numpy as np
import scipy

from stereolib.core._checks import Array
from stereolib.core._jit import kernel
from stereolib.models.li2015._pooling import quadrature

ORIENTATIONS_RAD = np.arange(1, 6) * np.pi / 6  # Eq 12
TERMS = 7
_BORDER = 5  # the blank round the image, in standard deviations of a field
_BAND = 4.5  # the frequencies kept, in standard deviations of a field's spectrum


def phase_basis(phases_rad: Array) -> Array:
    """The weight of each of the seven maps in the response at each phase shift."""
    angles = np.outer(phases_rad, np.sin(ORIENTATIONS_RAD[:3]))
    return np.column_stack([np.ones(len(angles)), 2 * np.cos(angles), 2 * np.sin(angles)])


def _waves(bins: Array, period: int, positions: Array) -> Array:
    """The inverse Fourier transform from some bins to any positions, as ``[bin, position]``."""
    turns = np.outer(bins / period, positions)
    angles = (turns - np.rint(turns)).astype(np.float32) * (2 * np.pi)
    return np.cos(angles) + 1j * np.sin(angles)


def _passed(frequencies: Array, cosine: float, aspect: float) -> slice:
    """The band that a field passes, on an axis whose angle to the carrier has this cosine."""
    spread = _BAND * math.sqrt(cosine**2 + (1 - cosine**2) / aspect**2)
    return slice(*np.searchsorted(frequencies, [np.pi * cosine - spread, np.pi * cosine + spread]))


@lru_cache(maxsize=8)
def _bank(
    shape: tuple[int, int], sigma_px: float, aspect: float, samples: int, margin: int
) -> tuple[tuple[int, int], list[tuple[Array, Array, Array, Array]]]:
    """The size of the transform, then each field's band: its bins, its gain, and two inverses."""
    height, width = shape
    border = math.ceil(_BORDER * sigma_px * max(aspect, 1))
    tall, wide = (scipy.fft.next_fast_len(n + border) for n in (height, width + margin))
    highest = (np.pi + _BAND / min(aspect, 1)) / (2 * np.pi * sigma_px)  # cycles per pixel
    i, j = (np.arange(-int(highest * n), int(highest * n) + 1) for n in (tall, wide))
    v, u = ((2 * np.pi * sigma_px * f).astype(np.float32) for f in (i / tall, j / wide))  # per σ

    x = np.arange(-margin, width + margin) + np.array([[0], [0.5]])
    to_rows, waves = _waves(i, tall, quadrature(height, samples)[0]).T, _waves(j, wide, x)
    # A complex product written as a real one, which leaves the two parts apart.
    to_columns = np.hstack([waves.real, waves.imag, -waves.imag, waves.real])
    bands = []
    for theta in ORIENTATIONS_RAD:
        sin, cos = math.sin(theta), math.cos(theta)
        ys, xs = _passed(v, cos, aspect), _passed(u, -sin, aspect)
        across, along = u[xs] * sin - v[ys, None] * cos + np.pi, u[xs] * cos + v[ys, None] * sin
        # Eq 1's transform, with a floor because subnormal numbers are slow.
        gain = np.exp(-0.5 * np.minimum(across**2 + (aspect * along) ** 2, 50))
        bins = i[ys, None] % tall * wide + j[xs] % wide
        bands.append((bins, gain, to_rows[:, ys], to_columns[xs].reshape(-1, 2 * x.size)))
    return (tall, wide), bands


def filtered(eyes: Array, sigma_px: float, aspect: float, samples: int, margin: int) -> Array:
    """Filter outputs as ``[orientation, eye, row, real or imaginary, half pixel, column]``.

    Rows lie at `quadrature`'s points. Columns run ``margin`` past each side of the image, which is
    zero outside its frame. A field passes a narrow band of frequencies, so two small matrix
    products invert its transform.
    """
    size, bands = _bank(eyes.shape[1:], sigma_px, aspect, samples, margin)
    spectra = scipy.fft.fft2(eyes, size, norm="forward").reshape(2, -1)
    outputs = np.empty((len(bands), 2, samples, 2, 2, eyes.shape[2] + 2 * margin), np.float32)
    for (bins, gain, to_rows, to_columns), output in zip(bands, outputs, strict=True):
        band = (to_rows @ (spectra.take(bins, axis=1) * gain)).view(np.float32)
        np.matmul(band.reshape(2 * samples, -1), to_columns, out=output.reshape(2 * samples, -1))
    return outputs


@kernel
def binocular_terms(outputs: Array, max_shift: int, margin: int, top: int, count: int) -> Array:
    """The seven maps as ``[row, shift, term, column]``, for some rows of `filtered`'s output."""
    height, width = min(count, outputs.shape[2] - top), outputs.shape[5] - 2 * margin
    terms = np.zeros((height, 2 * max_shift + 1, TERMS, width), np.float32)
    for row in range(height):
        for index in range(2 * max_shift + 1):
            shift = index - max_shift
            half, left, right = shift % 2, margin + shift // 2, margin + (-shift) // 2
            for orientation in range(5):
                pair = min(orientation, 4 - orientation)  # θ and π - θ have the same sine
                a_re = outputs[orientation, 0, top + row, 0, half, left:]
                a_im = outputs[orientation, 0, top + row, 1, half, left:]
                b_re = outputs[orientation, 1, top + row, 0, half, right:]
                b_im = outputs[orientation, 1, top + row, 1, half, right:]
                monocular = terms[row, index, 0]
                even, odd = terms[row, index, 1 + pair], terms[row, index, 4 + pair]
                for x in range(width):
                    monocular[x] += a_re[x] ** 2 + a_im[x] ** 2 + b_re[x] ** 2 + b_im[x] ** 2
                    even[x] += a_re[x] * b_re[x] + a_im[x] * b_im[x]
                    odd[x] += a_im[x] * b_re[x] - a_re[x] * b_im[x]
    return terms
