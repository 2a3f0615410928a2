"""Random-dot stereograms with their ground truth."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from stereolib.core import _checks
from stereolib.core._checks import Array, Rng
from stereolib.core.stereogram import DisparityMap, Stereogram

__all__ = ["Surface", "random_dots"]

# Dots between pixels are drawn with a Lanczos window of this many lobes. Linear interpolation
# would shrink the sub-pixel disparities that a model recovers.
_LOBES = 6


@_checks.plain_numbers
@dataclass(frozen=True, eq=False)
class Surface:
    """One sheet of dots. Its maps have the stereogram's shape, and cyclopean positions.

    Attributes:
        disparity_px: One disparity or a map of them, whole or fractional, near positive.
        density: The share of the sheet that dots cover.
        contrast: A dot's value, on a ground of zero.
        mask: True where the sheet exists. None means everywhere.
        opaque: Whether it hides the surfaces listed before it. If not, their luminances add.
    """

    disparity_px: ArrayLike
    _: KW_ONLY
    density: float = 0.25
    contrast: float = 1.0
    mask: ArrayLike | None = None
    opaque: bool = False

    def __post_init__(self) -> None:
        _checks.finite_array("disparity_px", self.disparity_px)
        _checks.between(0, 1, density=self.density)
        _checks.finite(contrast=self.contrast)


@_checks.plain_numbers
def random_dots(
    shape: tuple[int, int],
    surfaces: Sequence[Surface | float],
    *,
    dot_px: int = 1,
    polarity: Literal["bright", "mixed"] = "bright",
    correlation: float = 1.0,
    vertical_px: int = 0,
    rng: Rng = None,
) -> Stereogram:
    """Draw a random-dot stereogram, with half of each disparity in each eye.

    An odd whole disparity is split unevenly (3 as 2 and 1), which keeps the dots sharp.

    Args:
        shape: Rows and columns.
        surfaces: The sheets of dots, back to front. A number is a transparent plane at that
            disparity.
        dot_px: The side of a square dot.
        polarity: All dots bright, or half of them dark.
        correlation: Its size is the share of dot positions that the eyes have in common. A
            negative value also reverses the right eye's contrast.
        vertical_px: Left y minus right y, with y up, for every dot.
        rng: A seed or generator.

    Returns:
        The pair, whose ``truth`` holds the visible disparities, nearest first.

    Example:
        >>> pair = random_dots((64, 64), [-2, 3], rng=0)
        >>> pair.truth.layers[:, 0, 0]
        array([ 3., -2.])
    """
    if np.shape(shape) != (2,):
        raise ValueError(f"shape must be (rows, columns), not {shape!r}")
    height, width = shape = _checks.plain(tuple(shape))
    _checks.whole(1, rows=height, columns=width, dot_px=dot_px)
    _checks.whole(1 - height, vertical_px=vertical_px)
    _checks.between(1 - height, height - 1, vertical_px=vertical_px)
    _checks.between(-1, 1, correlation=correlation)
    _checks.one_of(("bright", "mixed"), polarity=polarity)
    if not np.iterable(surfaces) or not len(surfaces):
        raise ValueError("surfaces must list at least one Surface or disparity")
    generator = _checks.generator(rng)
    eyes = np.zeros((2, height, width))
    truth = np.full((len(surfaces), height, width), np.nan)
    for index, item in enumerate(surfaces):
        surface = item if isinstance(item, Surface) else Surface(item)
        disparity = _as_map("disparity_px", surface.disparity_px, shape)
        mask = _as_map("mask", True if surface.mask is None else surface.mask, shape) != 0
        if np.abs(disparity).max() >= width:
            raise ValueError(f"disparity_px must be smaller than the width, {width} px")
        if surface.opaque:
            truth[:, mask] = np.nan
        truth[index, mask] = disparity[mask]

        # The sheet runs past the frame, so that shifting it leaves no blank edge.
        margin = (abs(vertical_px), math.ceil(np.abs(disparity).max() / 2) + _LOBES)
        padding = [(side, side) for side in margin]
        disparity, mask = np.pad(disparity, padding, "edge"), np.pad(mask, padding, "edge")
        dots = _dots(surface, mask.shape, dot_px, polarity, correlation, generator) * mask
        whole = disparity == disparity.round()
        left_shift = np.where(whole, np.ceil(disparity / 2), disparity / 2)
        rise = math.ceil(vertical_px / 2)
        moves = [(left_shift, rise), (left_shift - disparity, rise - vertical_px)]
        for eye, sheet, (shift, up) in zip(eyes, dots, moves, strict=True):
            frame = np.s_[margin[0] + up :, margin[1] :]
            if surface.opaque:
                eye[_moved(mask, shift)[frame][:height, :width] > 0.5] = 0
            eye += _moved(sheet, shift)[frame][:height, :width]
    return Stereogram(eyes[0], eyes[1], DisparityMap(-np.sort(-truth, axis=0)))


def _as_map(name: str, value: ArrayLike, shape: tuple[int, int]) -> Array:
    array = _checks.finite_array(name, value)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise ValueError(f"{name} has shape {array.shape}, which does not fit {shape}") from None


def _dots(
    surface: Surface,
    shape: tuple[int, ...],
    dot_px: int,
    polarity: str,
    correlation: float,
    rng: np.random.Generator,
) -> Array:
    """The left and right eyes' dots, before they are shifted."""
    grid = (math.ceil(shape[0] / dot_px), math.ceil(shape[1] / dot_px))
    draws = rng.random((2, *grid))
    dots = surface.contrast * (draws < surface.density)
    if polarity == "mixed":
        dots = np.where(draws < surface.density / 2, -dots, dots)
    dots[1] = np.where(rng.random(grid) < abs(correlation), dots[0], dots[1])
    if correlation < 0:
        dots[1] *= -1
    return dots.repeat(dot_px, axis=1).repeat(dot_px, axis=2)[:, : shape[0], : shape[1]]


def _moved(sheet: Array, shift_px: Array) -> Array:
    """Move each pixel of a sheet to the right by its own shift, as far as the sheet's edge."""
    rows, columns = np.nonzero(sheet != 0)
    values, position = sheet[rows, columns], columns + shift_px[rows, columns]
    floor = np.floor(position).astype(int)

    def placed(tap: int, amounts: Array) -> Array:
        target = rows * sheet.shape[1] + np.clip(floor + tap, 0, sheet.shape[1] - 1)
        return np.bincount(target, amounts, sheet.size).reshape(sheet.shape)

    if (position == floor).all():
        return placed(0, values)
    fractions, which = np.unique(position - floor, return_inverse=True)  # a plane has few
    moved = np.zeros(sheet.shape)
    for tap in range(1 - _LOBES, _LOBES + 1):
        distance = tap - fractions
        weights = np.where(fractions == 0, tap == 0, np.sinc(distance) * np.sinc(distance / _LOBES))
        moved += placed(tap, values * weights[which])
    return moved
