"""From decoded disparity to an answer: which way is the corrugation tilted?"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from stereolib.core import _checks
from stereolib.core._checks import Array
from stereolib.models.maiello2020._logpolar import LogPolar, inverse, pixel_grid
from stereolib.models.maiello2020._stimuli import SIZE_PX, annulus_px


@_checks.plain_numbers
@dataclass(frozen=True, kw_only=True)
class Readout:
    """Maps the decoded disparity back to the retina and finds the peak of its Fourier transform.

    The paper says no more than that. Each default but the last two is an option that adds nothing
    to its words.

    Attributes:
        component: The part of each decoded vector that is mapped back. ``"radial"`` (inferred) and
            ``"tangential"`` are the paper's dξ and dη as they stand, ``"horizontal"`` first rotates
            the vector to the retina's axes, and ``"length"`` is its size. Without a mapping there
            is nothing to rotate, and the first three all give horizontal disparity.
        remove_mean: Subtract the map's mean before the transform.
        oblique_only: Pass over peaks that are untilted, instead of guessing at them.
        jacobian: Scale cortical disparity by its ring's width, as well as rotating it. This sets
            ``component`` to ``"horizontal"``.
        by_annulus: Transform the full field's three annuli separately and add their evidence.
            False transforms it as one map.
        bin_px: Average the map in squares of this side before the transform.

    Example:
        >>> Readout(remove_mean=True).bin_px
        4
    """

    component: str = "radial"
    remove_mean: bool = False
    oblique_only: bool = False
    jacobian: bool = False
    by_annulus: bool = True
    bin_px: int = 4

    def __post_init__(self) -> None:
        for name in ("remove_mean", "oblique_only", "jacobian", "by_annulus"):
            _checks.one_of((False, True), **{name: getattr(self, name)})
        _checks.whole(1, bin_px=self.bin_px)
        _checks.one_of((1, 2, 4, 5), bin_px=self.bin_px)
        _checks.one_of(("radial", "tangential", "horizontal", "length"), component=self.component)
        if self.jacobian:
            if self.component in ("tangential", "length"):
                raise ValueError(f"jacobian gives the horizontal component, not {self.component!r}")
            _checks.keep(self, component="horizontal")


def stimulated(mapping: LogPolar | None, field: str) -> tuple[range, range]:
    """The rows and columns of the cortical sheet from which a field's map is drawn."""
    inner, outer = annulus_px(field)
    if mapping is None:
        span = range(SIZE_PX // 2 - round(outer), SIZE_PX // 2 + round(outer))
        return span, span
    first, last = np.searchsorted(mapping.radii_px, [inner, outer])
    return range(max(first - 1, 0), min(last + 1, mapping.rings)), range(mapping.sectors)


@lru_cache(maxsize=6)  # as many as one study needs
def _back_map(
    mapping: LogPolar | None, field: str, annulus: str, bin_px: int, jacobian: bool
) -> tuple[Any, Array]:
    """Return the matrix from a field's units to an annulus's bins, and each bin's coverage."""
    rows, columns = stimulated(mapping, field)
    inner, outer = annulus_px(annulus)
    radius = np.hypot(*pixel_grid((SIZE_PX, SIZE_PX)))
    if mapping is not None:
        inner, outer = max(inner, mapping.blind_spot_px), min(outer, mapping.radius_px)
    pixels = np.flatnonzero((radius >= inner) & (radius < outer)).astype(np.int32)
    if pixels.size == 0:
        raise ValueError(f"the blind spot hides all of the {annulus} field; reduce blind_spot_px")
    side, (y, x) = SIZE_PX // bin_px, np.divmod(pixels, SIZE_PX)
    entries = np.ones(pixels.size, np.float32), (y // bin_px * side + x // bin_px, pixels)
    matrix = scipy.sparse.csr_array(entries, (side**2, SIZE_PX**2))
    if mapping is not None:
        matrix = matrix @ inverse(mapping)
    width = SIZE_PX if mapping is None else mapping.sectors
    matrix = matrix[:, np.add.outer(np.multiply(rows, width), columns).ravel()].sorted_indices()
    coverage = matrix.sum(axis=1)
    if jacobian and mapping is not None:
        matrix.data *= mapping.radii_px[rows.start + matrix.indices // len(columns)]
    # Equal noise in every unit then gives equal noise at low frequencies in every annulus.
    matrix /= math.sqrt(np.sum(matrix.sum(axis=0) ** 2, dtype=float))
    return matrix, coverage


def evidence(readout: Readout, mapping: LogPolar | None, field: str, decoded: Array) -> float:
    """Weigh the decoded vectors of the `stimulated` units: positive for a rightward tilt."""
    units = component(readout.component, mapping, decoded).ravel()
    split = field == "full" and readout.by_annulus
    total = 0.0
    for annulus in ("fovea", "mid", "far") if split else (field,):
        matrix, coverage = _back_map(mapping, field, annulus, readout.bin_px, readout.jacobian)
        retinal = matrix @ units
        if readout.remove_mean:
            retinal -= coverage * retinal.sum() / coverage.sum()
        side = SIZE_PX // readout.bin_px
        height = abs(scipy.fft.rfft2(retinal.reshape(side, side)))
        half = (side + 1) // 2
        right, left = height[1:half, 1:half].max(), height[1 - half :, 1:half].max()
        if readout.oblique_only or max(right, left) == height.max():
            total += float(right - left)
    return total


def component(name: str, mapping: LogPolar | None, decoded: Array) -> Array:
    """One of `Readout`'s parts of vectors that are given along the radius and round the ring."""
    if name == "length":
        return np.sqrt(decoded[0] ** 2 + decoded[1] ** 2)
    if mapping is None or name == "tangential":
        return decoded[1]
    if name == "radial":
        return decoded[0]
    cos, sin = (f(mapping.angles_rad).astype(decoded.dtype) for f in (np.cos, np.sin))
    return decoded[0] * cos - decoded[1] * sin
