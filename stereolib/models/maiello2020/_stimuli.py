"""Pink-noise stereograms with an oblique corrugation in depth."""

import math
from functools import lru_cache
from types import MappingProxyType

import numpy as np
import scipy

from stereolib.core import _checks
from stereolib.core._checks import Array, Rng
from stereolib.core._jit import kernel
from stereolib.core.stereogram import DisparityMap, Stereogram
from stereolib.models.maiello2020._logpolar import pixel_grid

SIZE_PX = 1000
#: Pixels in a degree: the 1000-pixel image spans the 42° of the full field (inferred).
PX_PER_DEG = SIZE_PX / 42
#: Each field's inner and outer radius in degrees (stated).
FIELDS_DEG = MappingProxyType({"fovea": (0, 3), "mid": (3, 9), "far": (9, 21), "full": (0, 21)})
#: The corrugations' frequencies in cycles per degree: octaves that round to the stated values.
FREQUENCIES_CPD = tuple(math.sqrt(2) / 32 * 2**k for k in range(6))

_PHASORS = np.exp(2j * np.pi * np.arange(256) / 256).astype(np.complex64)
# The warp applies this many taps at once, which is all of them for shifts of up to a pixel.
_TAPS = 5


@_checks.plain_numbers
def corrugation(
    field: str,
    frequency_cpd: float,
    amplitude_arcsec: float,
    *,
    tilt: str = "right",
    phase_rad: float | None = None,
    rng: Rng = None,
) -> Stereogram:
    """Return one of the paper's stimuli: 1000 × 1000 pixels of contrast, zero outside the field.

    Args:
        field: ``"fovea"``, ``"mid"``, ``"far"`` or ``"full"``.
        frequency_cpd: The corrugation's frequency. Zero, with a phase of π/2, gives a uniform
            disparity of half the amplitude.
        amplitude_arcsec: Its disparity from peak to trough.
        tilt: Whether the ridges' tops lean ``"left"`` or ``"right"``, by 45°.
        phase_rad: The sine's phase at fixation; random by default.
        rng: Seed or generator for the phase and the noise.

    Example:
        >>> pair = corrugation("fovea", 0.5, 302.4, rng=0)
        >>> pair.shape, round(float(np.nanmax(pair.truth.strongest)), 2)
        ((1000, 1000), 1.0)
    """
    check_stimulus(field, frequency_cpd, amplitude_arcsec, phase_rad)
    _checks.one_of(("left", "right"), tilt=tilt)
    random = _checks.generator(rng)
    phase = random.uniform(0, 2 * np.pi) if phase_rad is None else phase_rad
    rightward = tilt == "right"
    carrier, eyes = pink_noise(field, random), screen(field)
    render(carrier, field, frequency_cpd, amplitude_arcsec, rightward, phase, eyes)
    x, y = pixel_grid((SIZE_PX, SIZE_PX))
    truth = _profile(x - y if rightward else x + y, frequency_cpd, amplitude_arcsec, phase)
    truth[_aperture(field) == 0] = np.nan
    return Stereogram(eyes[0], eyes[1], DisparityMap(truth))


def check_stimulus(
    field: str, frequency_cpd: float, amplitude_arcsec: float, phase_rad: float | None
) -> None:
    _checks.one_of(FIELDS_DEG, field=field)
    _checks.between(0, PX_PER_DEG / 2, frequency_cpd=frequency_cpd)
    _checks.between(0, 36_000, amplitude_arcsec=amplitude_arcsec)
    if phase_rad is not None:
        _checks.finite(phase_rad=phase_rad)


def _profile(diagonal_px: Array, frequency_cpd: float, arcsec: float, phase: float) -> Array:
    """The disparity in pixels, which depends on x + y or on x − y alone."""
    cycles = frequency_cpd * diagonal_px / math.sqrt(2) / PX_PER_DEG
    return arcsec / 7200 * PX_PER_DEG * np.sin(2 * np.pi * cycles + phase)


@lru_cache
def _aperture(field: str) -> Array:
    """A disc or ring, with raised-cosine edges 1° wide inside it."""
    inner, outer = FIELDS_DEG[field]
    radius = np.hypot(*pixel_grid((SIZE_PX, SIZE_PX))) / PX_PER_DEG
    depth = np.minimum(outer - radius, radius - inner if inner else 1).clip(0, 1)
    return (np.sin(np.pi / 2 * depth) ** 2).astype(np.float32)


def annulus_px(field: str) -> list[float]:
    return [radius * PX_PER_DEG for radius in FIELDS_DEG[field]]


def screen(field: str) -> Array:
    """Two float32 images, blank wherever `render` will not draw."""
    make = np.empty if carrier_size(field) == SIZE_PX else np.zeros
    return make((2, SIZE_PX, SIZE_PX), np.float32)


def carrier_size(field: str) -> int:
    """The side of the square of noise that covers a field."""
    return {3: 144, 9: 432, 21: SIZE_PX}[FIELDS_DEG[field][1]]


@lru_cache
def _spline_amplitudes(size: int) -> Array:
    """The 1/f spectrum, divided along x by a cubic B-spline's so that the spline interpolates."""
    fx, fy = np.fft.rfftfreq(size), np.fft.fftfreq(size)[:, None]
    frequency = np.hypot(fx, fy)
    frequency[0, 0] = np.inf
    amplitude = 1 / frequency
    amplitude *= size**2 / np.sqrt(2 * np.sum(amplitude**2))  # a contrast of about 1, r.m.s.
    return (amplitude * 3 / (2 + np.cos(2 * np.pi * fx))).astype(np.float32)


def random_bytes(rng: np.random.Generator, *shape: int) -> Array:
    """Uniform integers from 0 to 255, at eight to a draw."""
    count = math.prod(shape)
    draws = rng.integers(2**64, size=count // 8 + 1, dtype=np.uint64)
    return draws.view(np.uint8)[:count].reshape(shape)


def pink_noise(field: str, rng: np.random.Generator) -> Array:
    """Return a fresh square of noise that covers a field, as the coefficients of its splines."""
    size = carrier_size(field)
    amplitudes = _spline_amplitudes(size)
    spectrum = np.empty(amplitudes.shape, np.complex64)
    _randomise(amplitudes, _PHASORS, random_bytes(rng, *amplitudes.shape), spectrum)
    return scipy.fft.irfft(scipy.fft.ifft(spectrum, axis=0, overwrite_x=True), size, axis=1)


def render(
    carrier: Array,
    field: str,
    frequency_cpd: float,
    amplitude_arcsec: float,
    rightward: bool,
    phase_rad: float,
    eyes: Array,
) -> None:
    """Draw `pink_noise` on a field's `screen`, warped in each eye by half the disparity."""
    # Pixels on one diagonal share a disparity, and so share their interpolation weights.
    diagonals = np.arange(1 - len(carrier), len(carrier))
    shift = _profile(diagonals, frequency_cpd, amplitude_arcsec, phase_rad) / 2
    reach = _TAPS * math.ceil((abs(shift).max() - 1) / _TAPS) + _TAPS // 2
    distance = abs(np.arange(-reach, reach + 1)[:, None] + shift)
    outer, inner = np.maximum(2 - distance, 0), np.maximum(1 - distance, 0)
    weights = (outer * outer**2 - 4 * inner * inner**2) / 6
    _warp(carrier, weights.astype(np.float32), rightward, _aperture(field), eyes)


@kernel
def _randomise(amplitudes: Array, phasors: Array, choices: Array, spectrum: Array) -> None:
    """Give each amplitude of the 1/f spectrum its chosen phase."""
    for row in range(len(spectrum)):
        for column in range(spectrum.shape[1]):
            spectrum[row, column] = amplitudes[row, column] * phasors[choices[row, column]]


@kernel
def _warp(carrier: Array, weights: Array, rightward: bool, aperture: Array, eyes: Array) -> None:
    """The paper's "Stimuli", which has no equation: shift each eye's noise, and window it."""
    size, taps = len(carrier), len(weights)
    corner = (len(aperture) - size) // 2
    line = np.empty(size + taps - 1, np.float32)
    for row in range(size):
        middle = line[taps // 2 :]
        for x in range(size):
            middle[x] = carrier[row, x]
        for k in range(taps // 2):  # the noise is periodic
            line[k] = carrier[row, (k - taps // 2) % size]
            middle[size + k] = carrier[row, k % size]
        window = aperture[corner + row, corner:]
        diagonal = np.uint64(row if rightward else size - 1 - row)
        for eye in range(2):
            out = eyes[eye, corner + row, corner:]
            for x in range(size):
                out[x] = 0
            for first in range(0, taps, _TAPS):
                source = line[first:]
                for x in range(size):
                    total = np.float32(0)
                    for tap in range(_TAPS):
                        k = taps - 1 - first - tap if eye else first + tap  # the opposite shift
                        total += weights[k, diagonal + np.uint64(x)] * source[x + tap]
                    out[x] += window[x] * total
