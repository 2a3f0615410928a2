"""Vector disparity from two images on any grid, log-polar or not."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from stereolib.core import _checks
from stereolib.core._checks import Array
from stereolib.core.energy import gabor
from stereolib.models.maiello2020 import _kernels
from stereolib.models.maiello2020._stimuli import random_bytes

# A uniform variable on [−1, 1] has variance 1/3; this gives a random byte the same.
_BYTE = 1 / math.sqrt(3 * (256**2 - 1) / 12)
_BINOMIAL = np.array([3, 4, 1, 0], np.float32) / 16  # the half of 1 4 6 4 1, its centre halved


@_checks.plain_numbers
@dataclass(frozen=True, kw_only=True)
class Cortex:
    """V1 energy cells, MT cells that pool them, and a linear decoder (the paper's Eqs 9-16).

    Lengths are in cortical pixels. V1 has 12 orientations (stated) round the whole circle
    (inferred). Noise is independent in every cell (inferred): the printed noise, which depends on
    position alone, cancels in the decoder, as if both levels were zero.

    Attributes:
        sigma_px: The Gabor envelope's standard deviation (stated).
        frequency_cpp: The Gabor's frequency in cycles per pixel (stated).
        disparities_px: The preferred disparities above zero. Their negatives and zero are added
            (range and number stated, even spacing chosen).
        pooling_px: The standard deviation of MT's pooling (stated).
        mt_gain: λ in MT's exponential, up to 3 (stated).
        v1_noise: The largest noise as a fraction of the mean activity at that place (stated).
        mt_noise: The same for MT (stated).
        scales: 1 (stated), or 2 for a coarse estimate that the fine scale then corrects.
        scale_octaves: How much coarser that scale is: 1 (chosen), or 0.5 as in the authors'
            earlier model.
        exact: Compute every unit's response. By default, where V1's responses and MT's pooling
            are both smooth enough, those of every other row and column are interpolated, which is
            nearly three times as fast and moves the decoded map by under 1%.

    Example:
        >>> round(Cortex().gain, 2)
        0.35
    """

    sigma_px: float = 5.12
    frequency_cpp: float = 0.13
    disparities_px: tuple[float, ...] = (0.76, 1.52)
    pooling_px: float = 3.66
    mt_gain: float = 0.65
    v1_noise: float = 0.34
    mt_noise: float = 0.18
    scales: int = 1
    scale_octaves: float = 1.0
    exact: bool = False

    def __post_init__(self) -> None:
        _checks.between(1, 100, sigma_px=self.sigma_px)
        _checks.between(0.1, 100, pooling_px=self.pooling_px)
        _checks.between(0.001, 0.5, frequency_cpp=self.frequency_cpp)
        _checks.between(0.001, 3, mt_gain=self.mt_gain)
        _checks.between(0, 10, v1_noise=self.v1_noise, mt_noise=self.mt_noise)
        _checks.whole(1, scales=self.scales)
        _checks.one_of((1, 2), scales=self.scales)
        _checks.positive(scale_octaves=self.scale_octaves)
        _checks.one_of((0.5, 1), scale_octaves=self.scale_octaves)
        _checks.one_of((False, True), exact=self.exact)
        d = _checks.finite_array("disparities_px", self.disparities_px)
        if d.ndim != 1 or d.size == 0 or d.min() <= 0 or d.max() * self.frequency_cpp >= 0.5:
            raise ValueError(
                "disparities_px must list numbers above zero and below half the Gabor's period, "
                f"{0.5 / self.frequency_cpp:.3g}"
            )
        _checks.keep(self, disparities_px=tuple(d.tolist()))

    @property
    def gain(self) -> float:
        """The decoder's output for a small disparity, over that disparity."""
        k = 2 * math.pi * self.frequency_cpp
        gain = self.mt_gain * k / 2 * sum(d * math.tan(k * d / 2) for d in self.disparities_px)
        return 1 - (1 - gain) ** self.scales

    @cached_property
    def _gabor_taps(self) -> Array:
        """Shape (orientation, vertical or horizontal, even or odd, distance from the centre)."""
        x, fold = _half_support(self._radii[0])
        envelope = gabor(x, sigma_px=self.sigma_px, frequency_cpp=0).real * fold
        taps = np.empty((4, 2, 2, len(x)), np.float32)
        for j, axis in np.ndindex(4, 2):
            share = (math.sin, math.cos)[axis](j * math.pi / 6)
            wave = gabor(x, sigma_px=self.sigma_px, frequency_cpp=share * self.frequency_cpp) * fold
            if share > 0.7:  # one zero-mean factor makes the product zero-mean
                wave -= envelope * wave.real.sum() / envelope.sum()
            taps[j, axis] = np.stack([wave.real, wave.imag]) / (np.pi * self.sigma_px**2) ** 0.25
        return taps

    @property
    def _step(self) -> int:
        """The spacing of the units whose responses are computed."""
        return 1 if self.exact or self.sigma_px < 5 or self.pooling_px < 3 else 2

    @property
    def _radii(self) -> tuple[int, int]:
        """Three standard deviations: of the Gabor in pixels, and of the pooling in steps."""
        return round(3 * self.sigma_px), round(3 * self.pooling_px) // self._step

    @property
    def _reach(self) -> int:
        """How far from a unit the image matters to it; interpolation needs two more steps."""
        filtering, pooling = self._radii
        return filtering + (pooling if self._step == 1 else 2 * (pooling + 2))

    @cached_property
    def _pool_taps(self) -> Array:
        """Half a Gaussian, scaled so that its two passes also multiply by λ."""
        x, fold = _half_support(self._radii[1])
        taps = np.exp(-((self._step * x) ** 2) / (2 * self.pooling_px**2)) * fold
        return (taps / (2 * taps.sum()) * math.sqrt(self.mt_gain)).astype(np.float32)


def _half_support(radius: int) -> tuple[Array, Array]:
    """Distances out to the radius, in whole chunks, and weights that count each tap once."""
    x = np.arange(math.ceil((radius + 1) / _kernels.CHUNK) * _kernels.CHUNK)
    return x, np.where(x == 0, 0.5, x <= radius)


def decode(
    cortex: Cortex, sheets: Array, rows: range, columns: range, wrap: bool, rng: Generator
) -> Array:
    """Return the disparity down the rows and along the columns, in a window of two float32 sheets.

    Beyond the sheets' edges the last row or column repeats, unless the columns ``wrap``.
    """
    reach = cortex._reach
    # Windows start and end on multiples of four, so that all compute the same units.
    whole = [range(s.start // 4 * 4, math.ceil(s.stop / 4) * 4) for s in (rows, columns)]
    if cortex.scales == 1:
        found = _one_scale(cortex, sheets, _window(sheets, whole, reach, wrap), rng)
    else:
        margin, ratio = 2 * reach + 4, 2.0**cortex.scale_octaves
        wide = _kernels.take(sheets, *_window(sheets, whole, reach + margin, wrap))
        size = (int((n - 6) / ratio) for n in wide.shape[1:])
        small = _kernels.blur(wide, _BINOMIAL, 2, wide.shape[2] - 4)
        small = _kernels.resample(small, 2.0, ratio, *size)
        coarse = ratio * _one_scale(cortex, small, list(map(np.arange, small.shape[1:])), rng)
        eyes = wide[:, margin:-margin, margin:-margin].copy()
        shift = _kernels.resample(coarse, 2 * reach / ratio - reach, 1 / ratio, *eyes.shape[1:])
        _kernels.undo(shift, wide[1], margin, eyes[1])
        del wide, small, coarse
        found = _one_scale(cortex, eyes, list(map(np.arange, eyes.shape[1:])), rng)
        found += shift[:, reach:-reach, reach:-reach]
    return found[:, rows.start % 4 :, columns.start % 4 :][:, : len(rows), : len(columns)]


def _window(sheets: Array, spans: list[range], margin: int, wrap: bool) -> list[Array]:
    """The indices of the rows and columns that two spans and their margins show."""
    rows, columns = (np.arange(span.start - margin, span.stop + margin) for span in spans)
    _, height, width = sheets.shape
    return [rows.clip(0, height - 1), columns % width if wrap else columns.clip(0, width - 1)]


def _padded(length: int) -> int:
    return math.ceil(length / _kernels.LANES) * _kernels.LANES


def _one_scale(cortex: Cortex, sheets: Array, window: list[Array], rng: Generator) -> Array:
    """Decode wherever the filters fit wholly inside the listed rows and columns."""
    d = np.array(cortex.disparities_px, np.float32)
    smooth = _mt(cortex, _v1(cortex, sheets, window[0], window[1], rng))
    found = np.empty((2, *(len(s) - 2 * cortex._reach for s in window)), np.float32)
    noise, dice = np.float32(cortex.mt_noise * _BYTE), random_bytes(rng, len(d), 2, *found.shape)
    _kernels.add_mt_noise(smooth, cortex._step, d, noise, dice, found)
    return found


def _v1(cortex: Cortex, sheets: Array, rows: Array, columns: Array, rng: Generator) -> Array:
    """Eqs 11-13 and 15: MT's input, as ``[preferred disparity, direction, row, column]``."""
    shifts = 2 * np.pi * cortex.frequency_cpp * np.array(cortex.disparities_px)  # Δψ
    turns = np.stack([np.cos(shifts), np.sin(shifts)], axis=1).astype(np.float32)
    step, (filtering, pooling) = cortex._step, cortex._radii
    height, width = (math.ceil((len(s) - 2 * filtering) / step) for s in (rows, columns))
    gap = _padded(width) + _padded(2 * filtering // step)
    order = columns.take(np.arange(step * gap).reshape(gap, step).T.ravel(), mode="clip")
    dealt = _kernels.take(sheets, rows, order).reshape(2, len(rows), step, gap)
    pitch = _padded(width - 2 * pooling) + _padded(2 * pooling)
    drive = np.zeros((len(turns), 2, height, pitch), np.float32)
    # The decoder sees half the difference between the inputs for +d and −d. Each holds twelve
    # cells' noise under cosine weights, whose squares sum to 6; one draw of that variance serves,
    # and stands for the mean of step² units.
    noise = np.float32(cortex.v1_noise / _kernels.ORIENTATIONS * math.sqrt(6 / 2) / step * _BYTE)
    dice = random_bytes(rng, len(turns), 2, height, width)
    _kernels.v1(dealt, cortex._gabor_taps, filtering, turns, noise, dice, drive)
    return drive


def _mt(cortex: Cortex, drive: Array) -> Array:
    """Eqs 14 and 16, without noise: the two decoded directions, then MT's mean activity."""
    pooling = cortex._radii[1]
    width = drive.shape[3] - _padded(2 * pooling)
    out = np.zeros((3, drive.shape[2] - 2 * pooling, width), np.float32)
    for d, inputs in zip(cortex.disparities_px, drive, strict=True):
        plus = np.exp(_kernels.blur(inputs, cortex._pool_taps, pooling, width))  # Eq 14
        minus = 1 / plus  # the cells that prefer −d
        out[:2] += d * (plus - minus)  # Eq 16
        out[2] += (plus + minus).sum(axis=0)
    out[2] = (out[2] + 2) / (4 * len(drive) + 2)  # two cells prefer zero, and respond with 1
    return out
