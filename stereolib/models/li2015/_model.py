"""The model's parameters, and the path from images to disparities."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
import scipy

from stereolib.core import _checks
from stereolib.core._checks import Array
from stereolib.core.stereogram import DisparityMap, Stereogram
from stereolib.models.li2015._decoding import decode_peaks, decode_single
from stereolib.models.li2015._energy import binocular_terms, filtered
from stereolib.models.li2015._pooling import Maps, pool
from stereolib.models.li2015._population import Population, weighted_sums


@_checks.plain_numbers
@dataclass(frozen=True, kw_only=True)
class Model:
    """Disparity energy cells at several scales, each scale setting the gain of the next.

    Attributes:
        sigmas_px: Receptive-field widths σ, coarse to fine (stated).
        aspect: A field's length over its width, k (stated).
        pooling: The spatial pooling's standard deviation, in units of σ. The default **departs
            from the paper**, in order to reach its results; Eq 13 as printed is ``pooling=1``.
        spread_px: The spread σ_d of the connections between scales (stated).
        threshold: The share α of the highest peak that another must exceed (stated).
        decoder: ``"peak"`` for Eqs 16-18, or ``"sum"`` for Eq 19 (stated).
        max_shift_px: Position shifts run to plus and minus this, in steps of a pixel (inferred
            from the range of Figure 9's photograph).
        phases: How many phase shifts span -π to π, an odd number (chosen).
        pool_after_gain: Whether each scale pools over space after its gain. Eq 15 pools before it
            (stated), but starts from unpooled cells, which hints at this other order.

    Example:
        >>> from stereolib import random_dots
        >>> found = Model().estimate(random_dots((64, 64), [-2, 3], rng=0))
        >>> np.sort(found.layers[:2, 32, 32]).round()
        array([-2.,  3.])
    """

    sigmas_px: tuple[float, ...] = (8.0, 4 * math.sqrt(2), 4.0, 2 * math.sqrt(2), 2.0)
    aspect: float = 2.0
    pooling: float = 2.0
    spread_px: float = 0.1
    threshold: float = 0.3
    decoder: Literal["peak", "sum"] = "peak"
    max_shift_px: int = 8
    phases: int = 9
    pool_after_gain: bool = False

    def __post_init__(self) -> None:
        sigmas = _checks.finite_array("sigmas_px", self.sigmas_px)
        if sigmas.ndim != 1 or not sigmas.size or any(a <= b for a, b in pairwise(sigmas)):
            raise ValueError(f"sigmas_px must list widths from coarse to fine, not {sigmas}")
        if sigmas[-1] <= 1:
            raise ValueError("sigmas_px must exceed 1 px, or the carrier is finer than the pixels")
        _checks.keep(self, sigmas_px=tuple(sigmas.tolist()))
        _checks.positive(aspect=self.aspect, spread_px=self.spread_px, threshold=self.threshold)
        if self.threshold >= 1:
            raise ValueError(f"threshold must be below 1, not {self.threshold}")
        # A narrower Gaussian falls between the pixels.
        _checks.between(0.5 / sigmas[-1], math.inf, pooling=self.pooling)
        _checks.one_of(("peak", "sum"), decoder=self.decoder)
        _checks.one_of((False, True), pool_after_gain=self.pool_after_gain)
        _checks.whole(1, max_shift_px=self.max_shift_px)
        _checks.whole(3, phases=self.phases)
        if self.phases % 2 == 0:
            raise ValueError(f"phases must be odd, so that zero is one of them, not {self.phases}")

    def estimate(self, pair: Stereogram) -> DisparityMap:
        """Return the disparities at the finest scale, in the cyclopean frame."""
        (finest,) = deque(self._connect(self._energies(pair)), maxlen=1)
        return self.decode(finest)

    def estimate_single(self, pair: Stereogram) -> DisparityMap:
        """Return one disparity for each position, by the rule of Chen & Qian (2004)."""
        return DisparityMap(decode_single(replace(self, pool_after_gain=False)._energies(pair)))

    def energies(self, pair: Stereogram) -> list[Population]:
        """Return each scale's pooled responses before any gain (Eq 11), coarse to fine.

        With ``pool_after_gain``, the pooling over space is left to `connect`.
        """
        return list(self._energies(pair))

    def connect(self, energies: Iterable[Population]) -> list[Population]:
        """Multiply each scale's responses by the gain from the scale before it (Eq 15)."""
        return list(self._connect(energies))

    def connections(self, coarser: Population) -> Array:
        """Return the weights from a scale to the next (Eq 14), as ``[d_post, d_pre, Δφ_pre]``."""
        preferred_px = coarser.shifts_px[:, None] + coarser.phases_rad / coarser.omega
        return np.exp(-(((coarser.shifts_px[:, None, None] - preferred_px) / self.spread_px) ** 2))

    def decode(self, population: Population) -> DisparityMap:
        """Return every reliable peak of one scale's responses."""
        return DisparityMap(decode_peaks(population, self.threshold, self.decoder == "sum"))

    def _energies(self, pair: Stereogram) -> Iterator[Population]:
        eyes = _contrast(pair)
        height, width = pair.shape
        limit = self.max_shift_px
        shifts, margin = np.arange(-limit, limit + 1), math.ceil(limit / 2)
        phases = np.linspace(-np.pi, np.pi, self.phases)
        # To the nearest horizontal change of luminance. With none it is -1, which wraps to 2³² - 1.
        flat = np.diff(eyes, append=eyes[..., -1:]) == 0
        distance = np.array([*map(scipy.ndimage.distance_transform_cdt, flat)]).astype(np.uint32)
        for sigma in self.sigmas_px:
            rows = self._rows_needed(height, sigma)
            outputs = filtered(eyes, sigma, self.aspect, rows, margin)
            # A few rows at a time, so that they are pooled while still in the cache.
            strips = (binocular_terms(outputs, limit, margin, top, 8) for top in range(0, rows, 8))
            if self.pool_after_gain:
                terms = np.concatenate(list(strips))
                maps = Maps(np.eye(height, dtype="f4"), terms, np.eye(width, dtype="f4"))
            else:
                maps = pool(strips, pair.shape, self.pooling * sigma)
            # Out of reach of any feature, rounding errors would be read as a disparity.
            active = distance.max(axis=0) <= 3 * sigma * math.hypot(self.pooling, self.aspect)
            gain = active[:, None].astype(np.float32).repeat(len(shifts), axis=1)
            yield Population(sigma, shifts, phases, maps, gain)

    def _rows_needed(self, height: int, sigma_px: float) -> int:
        """Enough for `quadrature` to sample the highest frequency of energy times pool."""
        highest = 4.8 * math.sqrt(2 / min(self.aspect, 1) ** 2 + 2 / self.pooling**2) / sigma_px
        enough = math.ceil(height * math.sin(min(highest / 4, np.pi / 2))) + 4
        return height if self.pool_after_gain else min(enough, height)

    def _connect(self, energies: Iterable[Population]) -> Iterator[Population]:
        coarser = None
        for cells in energies:
            gain = cells._gain
            if coarser is not None:
                gain = weighted_sums(coarser, self.connections(coarser)) * gain
                # Five energies multiplied together would underflow single precision. A pool
                # mixes positions, so gains that come before it must all share one scale.
                peak = gain.max(axis=None if self.pool_after_gain else 1, keepdims=True)
                gain /= np.where(peak > 0, peak, 1)
            if self.pool_after_gain:
                terms, width_px = cells._terms.values, self.pooling * cells.sigma_px
                strips = (row[None] * g[:, None] for row, g in zip(terms, gain, strict=True))
                coarser = replace(cells, _terms=pool(strips, gain.shape[::2], width_px))
            else:
                coarser = replace(cells, _gain=gain)
            yield coarser


def _contrast(pair: Stereogram) -> Array:
    """Both eyes without their means, on one scale that suits single precision."""
    _checks.instance(Stereogram, pair=pair)
    eyes = np.stack([pair.left, pair.right])
    eyes -= eyes.mean(axis=(1, 2), keepdims=True)
    return (eyes / (np.abs(eyes).max() or 1)).astype(np.float32)
