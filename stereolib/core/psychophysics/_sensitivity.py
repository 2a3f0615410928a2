"""Sensitivity across frequencies, and across cues."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from stereolib.core import _checks
from stereolib.core._checks import Array


@_checks.plain_numbers
@dataclass(frozen=True)
class LogParabola:
    """A sensitivity curve that is a parabola on log-log axes. Call it with frequencies.

    Attributes:
        peak_frequency: Where sensitivity is highest.
        peak_gain: The sensitivity there.
        bandwidth_octaves: The full width at half height.
        peak_at_edge: Whether the fit held the peak at an end of the measured frequencies.

    Example:
        >>> LogParabola(1.0, 8.0, 2.0)([0.5, 1.0, 2.0]).round(6)
        array([4., 8., 4.])
    """

    peak_frequency: float
    peak_gain: float
    bandwidth_octaves: float
    peak_at_edge: bool = False

    def __call__(self, frequency: ArrayLike) -> Array:
        octaves = np.log2(_checks.column("frequency", frequency) / self.peak_frequency)
        return self.peak_gain * 0.5 ** ((2 * octaves / self.bandwidth_octaves) ** 2)


def fit_log_parabola(
    frequency: ArrayLike, sensitivity: ArrayLike, *, residuals: str = "log"
) -> LogParabola:
    """Fit a `LogParabola` by least squares.

    The peak is kept within the frequencies used, since a curve that only falls says nothing of
    how far away its peak is. With fewer than three of them the parameters are NaN.

    Args:
        frequency: Where sensitivity was measured.
        sensitivity: One over the threshold. NaN is left out.
        residuals: ``"log"`` compares logarithms, and so must leave out zeros too. ``"linear"``
            compares sensitivities, so that an unmeasurable threshold counts; it finds the peak
            to 1/32 octave, and a bandwidth from 1 to 16 octaves.

    Example:
        >>> fit = fit_log_parabola([0.5, 1, 2, 4], [4, 8, 4, 0])
        >>> round(fit.peak_frequency, 6), round(fit.bandwidth_octaves, 6)
        (1.0, 2.0)
    """
    f = _checks.finite_column("frequency", frequency)
    s = _checks.column("sensitivity", sensitivity)
    if f.ndim != 1 or (f <= 0).any():
        raise ValueError("frequency must be a list of numbers above zero")
    if s.shape != f.shape or (s < 0).any() or np.isinf(s).any():
        raise ValueError(f"sensitivity must hold {f.size} finite numbers, none below zero")
    _checks.one_of(("log", "linear"), residuals=residuals)
    if residuals == "linear":
        return _fit_linear(np.log2(f[s >= 0]), s[s >= 0])
    x, y = np.log2(f[s > 0]), np.log2(s[s > 0])
    if np.unique(x).size < 3:
        return LogParabola(math.nan, math.nan, math.nan)

    def with_peak_at(peak: float, at_edge: bool) -> tuple[float, LogParabola]:
        distance = (x - peak) ** 2
        fall = max(-np.polyfit(distance, y, 1)[0], 0.0)
        top = np.mean(y + fall * distance)
        width = 2 / math.sqrt(fall) if fall > 1e-12 else math.inf
        error = np.sum((top - fall * distance - y) ** 2)
        return round(error, 12), LogParabola(float(2**peak), float(2**top), width, at_edge)

    curvature, slope, _ = np.polyfit(x, y, 2)
    if curvature < -1e-12 and x.min() <= -slope / (2 * curvature) <= x.max():
        return with_peak_at(-slope / (2 * curvature), False)[1]
    return min((with_peak_at(end, True) for end in (x.min(), x.max())), key=lambda c: c[0])[1]


@lru_cache(maxsize=4)
def _candidate_curves(octaves: tuple[float, ...]) -> tuple[Array, Array, Array, Array]:
    """A grid of peaks and widths, each pair's curve at unit gain, and its sum of squares."""
    x = np.array(octaves)
    peaks = np.linspace(x.min(), x.max(), round(32 * np.ptp(x)) + 2)[:, None, None]
    widths = 2 ** np.linspace(0, 4, 129)[:, None]
    shapes = np.exp2(-np.minimum((2 * (x - peaks) / widths) ** 2, 100))
    return peaks, widths, shapes, np.sum(shapes**2, axis=2)


def _fit_linear(x: Array, s: Array) -> LogParabola:
    """Search a grid of peaks and widths, for each of which the best gain has a closed form."""
    if np.unique(x).size < 3 or not s.any():
        return LogParabola(math.nan, math.nan, math.nan)
    peaks, widths, shapes, norm = _candidate_curves(tuple(x))
    overlap = shapes @ s
    explained = overlap**2 / norm
    # Of curves that fit equally well, take the widest.
    good = np.argwhere(explained >= explained.max() * (1 - 1e-10))
    i, j = good[good[:, 1].argmax()]
    gain = float(overlap[i, j] / norm[i, j])
    return LogParabola(2 ** peaks.item(i), gain, widths.item(j), i in (0, len(peaks) - 1))


def optimal_threshold(thresholds: ArrayLike, *, axis: int = 0) -> Array:
    """Return the threshold of an ideal combination of independent cues, listed along ``axis``.

    Squared sensitivities add, so a cue with an infinite threshold adds nothing.

    Example:
        >>> float(optimal_threshold([15.0, 20.0, np.inf]).round(6))
        12.0
    """
    values = _checks.column("thresholds", thresholds)
    if values.ndim == 0 or values.size == 0 or (values <= 0).any():
        raise ValueError("thresholds must list numbers above zero; use inf for an unmeasurable one")
    with np.errstate(divide="ignore"):
        return 1 / np.sqrt(np.sum(values**-2.0, axis=axis))
