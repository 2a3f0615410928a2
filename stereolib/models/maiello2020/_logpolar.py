"""The log-polar mapping from retina to cortex, and back (the paper's Eqs 3-8)."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from stereolib.core import _checks
from stereolib.core._checks import Array
from stereolib.core._jit import exact_kernel


@_checks.plain_numbers
@dataclass(frozen=True, kw_only=True)
class LogPolar:
    """Samples an image on rings whose spacing grows in proportion to their radius.

    A cortical image is indexed ``[ring, sector]``. Rings run outward from the blind spot, and
    sectors anticlockwise from the rightward direction.

    Attributes:
        shape: The rows and columns of the images (inferred from the compression ratio).
        rings: The number of rings, R (stated).
        blind_spot_px: The radius of the unsampled centre, ρ₀ (stated).

    Example:
        >>> mapping = LogPolar(shape=(320, 320), rings=130, blind_spot_px=3)
        >>> mapping.to_cortex(np.ones((320, 320))).shape, round(mapping.compression_ratio, 1)
        ((130, 203), 3.9)
    """

    shape: tuple[int, int] = (1000, 1000)
    rings: int = 318
    blind_spot_px: float = 9.0

    def __post_init__(self) -> None:
        if not isinstance(self.shape, tuple | list) or len(self.shape) != 2:
            raise ValueError(f"shape must be (rows, columns), not {self.shape!r}")
        _checks.keep(self, shape=tuple(self.shape))
        for length in self.shape:
            _checks.whole(4, shape=length)
        _checks.whole(2, rings=self.rings)
        _checks.positive(blind_spot_px=self.blind_spot_px)
        if self.blind_spot_px >= self.radius_px:
            raise ValueError(
                f"blind_spot_px is {self.blind_spot_px:g}, which hides all of an image of shape "
                f"{self.shape}; make it less than {self.radius_px:g}"
            )
        if self.sectors < 4:
            raise ValueError(f"rings={self.rings} leaves fewer than four sectors; use more rings")
        if self.compression_ratio < 1 / 64:
            raise ValueError(
                f"rings={self.rings} puts over 64 units on each pixel; use fewer rings or a "
                "smaller blind_spot_px"
            )

    @property
    def radius_px(self) -> float:
        """The outer radius, a pixel short of the image's nearest edge."""
        return min(self.shape) / 2 - 1

    @property
    def growth(self) -> float:
        """Each ring's radius over the one before it: the paper's a."""
        return (self.radius_px / self.blind_spot_px) ** (1 / self.rings)

    @property
    def sectors(self) -> int:
        """The number of sectors, S, that makes the samples square (Eq 8)."""
        return round(2 * math.pi / (self.growth - 1))

    @property
    def compression_ratio(self) -> float:
        """Image pixels for each cortical pixel (Eq 5)."""
        return self.shape[0] * self.shape[1] / (self.rings * self.sectors)

    @property
    def largest_field_px(self) -> float:
        """The width of the outermost ring (Eq 6)."""
        return self.radius_px * (1 - 1 / self.growth)

    @property
    def foveal_fraction(self) -> float:
        """The share of rings that are narrower than a pixel (Eq 7)."""
        rings = 1 - math.log(self.blind_spot_px * (self.growth - 1), self.growth)
        return min(max(rings / self.rings, 0.0), 1.0)

    @property
    def radii_px(self) -> Array:
        """The radius at the middle of each ring."""
        return self.blind_spot_px * self.growth ** (np.arange(self.rings) + 0.5)

    @property
    def angles_rad(self) -> Array:
        """The direction of the middle of each sector."""
        return 2 * np.pi * (np.arange(self.sectors) + 0.5) / self.sectors

    def to_cortex(self, image: ArrayLike) -> Array:
        """Return a grey image's cortical image.

        Each sample is a Gaussian average whose standard deviation is a third of its ring's width,
        or a bilinear interpolation where rings are narrower than a pixel.
        """
        pixels = _checks.image("image", image)
        if pixels.shape != self.shape:
            raise ValueError(
                f"image has shape {pixels.shape} but the mapping is for {self.shape}; "
                f"use LogPolar(shape={pixels.shape}) or resize the image"
            )
        return to_cortex(self, np.stack([pixels, pixels]))[0]

    def to_retina(self, cortical: ArrayLike) -> Array:
        """Interpolate a cortical image back to pixels: NaN in the blind spot and the corners."""
        sheet = _checks.real_array("cortical", cortical)
        if sheet.shape != (self.rings, self.sectors):
            raise ValueError(
                f"cortical has shape {sheet.shape}, not the mapping's {self.rings} rings by "
                f"{self.sectors} sectors"
            )
        matrix = inverse(self)
        return _interpolate(matrix.indices, matrix.data, sheet.ravel()).reshape(self.shape)


def pixel_grid(shape: tuple[int, int]) -> tuple[Array, Array]:
    """Return x (a row) and y (a column, upward) from the image's centre."""
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    return columns - (shape[1] - 1) / 2, (shape[0] - 1) / 2 - rows


@lru_cache(maxsize=1)
def inverse(mapping: LogPolar) -> Any:
    """The sparse matrix with each pixel's four bilinear weights: NaN where there are no rings."""
    x, y = pixel_grid(mapping.shape)
    units, weights = (np.empty((*mapping.shape, 4), kind) for kind in (np.int32, np.float32))
    for row, height in enumerate(y):  # by rows, to keep the temporary arrays small
        radius = np.hypot(x[0], height)
        seen = (radius >= mapping.blind_spot_px) & (radius < mapping.radius_px)
        ring = np.log(np.maximum(radius / mapping.blind_spot_px, 1)) / np.log(mapping.growth)
        ring = (ring - 0.5).clip(0, mapping.rings - 1)
        sector = np.arctan2(height, x[0]) * mapping.sectors / (2 * np.pi) - 0.5
        u = np.minimum(ring.astype(int), mapping.rings - 2) + np.array([[0], [0], [1], [1]])
        v = np.floor(sector).astype(int) + np.array([[0], [1], [0], [1]])
        units[row].T[:] = u * mapping.sectors + v % mapping.sectors
        weights[row].T[:] = np.where(seen, (1 - abs(ring - u)) * (1 - abs(sector - v)), np.nan)
    parts = weights.ravel(), units.ravel(), np.arange(0, units.size + 1, 4, dtype=np.int32)
    return scipy.sparse.csr_array(parts, shape=(units.size // 4, mapping.rings * mapping.sectors))


@exact_kernel
def _interpolate(units: Array, weights: Array, sheet: Array) -> Array:
    """Eq 3 backward: `inverse` times a sheet. SciPy would first copy the weights to float64."""
    image = np.empty(len(units) // 4)
    for pixel in range(len(image)):
        total = 0.0
        for k in range(4):
            total += weights[4 * pixel + k] * sheet[np.uint32(units[4 * pixel + k])]
        image[pixel] = total
    return image


@lru_cache(maxsize=1)
def _fields(mapping: LogPolar) -> tuple[Array, Any]:
    """Units, and a sparse matrix with one's receptive field in each row (Eqs 3 and 4).

    With an even number of sectors, a half turn maps the fields onto one another, so the second half
    of each ring is left out. Units are sorted by their last pixel, so memory is read in order.
    """
    kept = mapping.sectors if mapping.sectors % 2 else mapping.sectors // 2
    height, width = mapping.shape
    angles = mapping.angles_rad[:kept, None, None]
    counts, pixels, values = [], [], []
    for radius in mapping.radii_px:
        spacing = radius * math.log(mapping.growth)
        x = (width - 1) / 2 + radius * np.cos(angles)
        y = (height - 1) / 2 - radius * np.sin(angles)
        near = np.arange(1 - math.ceil(spacing), math.ceil(spacing) + 1)
        columns, rows = np.floor(x) + near, np.floor(y) + near[:, None]
        if spacing <= 1:
            weights = (1 - abs(columns - x)) * (1 - abs(rows - y))
        else:
            squared = ((columns - x) ** 2 + (rows - y) ** 2) / spacing**2
            weights = np.exp(-4.5 * squared) * (squared < 1)
        weights *= (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
        weights /= weights.sum(axis=(1, 2), keepdims=True)
        used = weights > 0
        counts.append(used.sum(axis=(1, 2)))
        pixels.append((rows * width + columns)[used].astype(np.int32))
        values.append(weights[used].astype(np.float32))
    starts = np.concatenate([[0], *counts]).cumsum(dtype=np.int32)
    parts = np.concatenate(values), np.concatenate(pixels), starts
    matrix = scipy.sparse.csr_array(parts, shape=(len(starts) - 1, height * width))
    order = np.argsort(matrix.indices[starts[1:] - 1], kind="stable")
    return order // kept * mapping.sectors + order % kept, matrix[order]


def to_cortex(
    mapping: LogPolar | None, eyes: Array, inner_px: float = 0, outer_px: float = math.inf
) -> Array:
    """Map two images that are zero outside an annulus, skipping the rings that miss it."""
    if mapping is None:
        return eyes
    reach = mapping.radii_px * math.log(mapping.growth) + 1.5
    wanted = (mapping.radii_px + reach >= inner_px) & (mapping.radii_px - reach < outer_px)
    units, fields = _fields(mapping)
    sheets = np.zeros((2, mapping.rings * mapping.sectors), eyes.dtype)
    half = 0 if mapping.sectors % 2 else mapping.sectors // 2
    matrix = fields.indptr, fields.indices, fields.data
    _sample(units, wanted.repeat(mapping.sectors), half, matrix, *eyes.reshape(2, -1), sheets)
    return sheets.reshape(2, mapping.rings, mapping.sectors)


@exact_kernel  # reordering the sums would bring in vector gathers, which are slower
def _sample(
    units: Array, wanted: Array, half: int, fields: Any, left: Array, right: Array, sheets: Array
) -> None:
    """Eqs 3 and 4: a unit's value is Σ weight × pixel, over its receptive field.

    Each weight serves both eyes, and the unit ``half`` a ring away, whose pixels run backward.
    """
    starts, pixels, weights = fields
    end = np.uint64(len(left) - 1)
    for row, unit in enumerate(units):
        if not wanted[unit]:
            continue
        left_here = right_here = left_opposite = right_opposite = np.float32(0)
        for k in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            pixel, weight = np.uint64(pixels[k]), weights[k]
            left_here += weight * left[pixel]
            right_here += weight * right[pixel]
            left_opposite += weight * left[end - pixel]
            right_opposite += weight * right[end - pixel]
        sheets[0, unit + half], sheets[1, unit + half] = left_opposite, right_opposite
        sheets[0, unit], sheets[1, unit] = left_here, right_here
