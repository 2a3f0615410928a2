"""Do two pictures show one scene, on the same rows?

Each small tile of the left picture finds its best match in the right, along the whole row and some
way up and down. Every tile finds something, so a match counts only if a neighbouring tile moved
the same way.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from stereolib.core import _checks
from stereolib.core._checks import Array
from stereolib.core.resampling import shrink
from stereolib.core.stereogram import Stereogram

__all__ = ["Alignment", "check_alignment"]

_WORKING_PIXELS = 120_000
_WORKING_WIDTH = 800
_TILE = 14
_REACH = 0.1  # of the height, up and down
_MIN_TILES = 12
_RELATED_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Alignment:
    """What `check_alignment` finds, in the pixels of the pair that it was given.

    Attributes:
        shape: The pair's rows and columns.
        tiles: How many tiles had enough texture to be matched.
        matches: One row for each confirmed match: its row and column in the left picture, then
            its horizontal and vertical disparity.
    """

    shape: tuple[int, int]
    tiles: int
    matches: Array

    @property
    def related(self) -> bool | None:
        """Whether the pictures show one scene, or None if they are too small or plain to tell."""
        if self.tiles < _MIN_TILES:
            return None
        return len(self.matches) >= _RELATED_SHARE * self.tiles

    @property
    def vertical_px(self) -> float:
        """The root mean square of the fitted vertical disparity, or NaN unless `related`."""
        if not self.related:
            return math.nan
        return float(np.sqrt(np.mean(self._fitted(*self.matches[:, :2].T) ** 2)))

    def correct(self, pair: Stereogram) -> Stereogram:
        """Move the right picture's pixels up or down onto the left picture's rows.

        ``pair`` may be a reduced copy of the pair that was checked. This undoes an offset, and
        the vertical part of a small roll or zoom. It is not a full rectification.
        """
        if not self.related:
            raise ValueError("the pictures could not be matched, so they cannot be aligned")
        down, across = np.divide(self.shape, pair.shape)
        rows, columns = np.indices(pair.shape, float)
        rows += self._fitted(rows * down, columns * across, in_right=True) / down
        return Stereogram(
            pair.left, scipy.ndimage.map_coordinates(pair.right, [rows, columns], mode="nearest")
        )

    def _fitted(self, rows: Array, columns: Array, *, in_right: bool = False) -> Array:
        """Fit a plane to the vertical disparities, with little weight on outliers."""
        y, x, horizontal, vertical = self.matches.T
        x = x - horizontal if in_right else x
        design = np.column_stack([np.ones_like(y), y - y.mean(), x - x.mean()])
        residual = vertical - np.median(vertical)
        for _ in range(20):
            weights = 1 / np.hypot(residual, np.median(np.abs(residual)) + 1e-6)
            plane = np.linalg.lstsq(design * weights[:, None], vertical * weights, rcond=1e-4)[0]
            residual = vertical - design @ plane
        return plane[0] + plane[1] * (rows - y.mean()) + plane[2] * (columns - x.mean())


def check_alignment(pair: Stereogram) -> Alignment:
    """Match tiles between the eyes, on a small copy of the pair.

    Example:
        >>> scene = np.random.default_rng(0).random((103, 105))
        >>> found = check_alignment(Stereogram(scene[3:, :100], scene[:100, 5:]))
        >>> found.related, round(found.vertical_px)
        (True, 3)
    """
    _checks.instance(Stereogram, pair=pair)
    height, width = pair.shape
    small = shrink(pair, max(math.sqrt(height * width / _WORKING_PIXELS), width / _WORKING_WIDTH))
    if min(small.shape) < _TILE + 2:
        return Alignment(pair.shape, 0, np.empty((0, 4)))
    shifts, textured = _match_tiles(_detail(small.left), _detail(small.right))
    confirmed = np.zeros(textured.shape, bool)
    for first, second in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        # Depth may change from one tile to the next; the cameras' misalignment hardly does.
        agree = (np.abs(shifts[first] - shifts[second]) <= (2.5, 1)).all(axis=-1)
        confirmed[first] |= agree
        confirmed[second] |= agree
    down, across = np.divide(pair.shape, small.shape)
    places = (np.argwhere(confirmed) + 0.5) * _TILE + 1
    matches = np.hstack([places * (down, across) - 0.5, shifts[confirmed] * (across, down)])
    found = Alignment(pair.shape, int(textured.sum()), matches)
    if len(matches) == 0:
        return found
    # Wallpaper confirms its own false matches, but they are seldom on the others' rows.
    on_plane = np.abs(matches[:, 3] - found._fitted(*matches[:, :2].T)) <= 2 * down
    return replace(found, matches=matches[on_plane])


def _detail(eye: Array) -> Array:
    """Horizontal changes only: a horizon would match itself anywhere along its length."""
    slope = scipy.ndimage.gaussian_filter(eye - eye.mean(), 0.8, order=(0, 1))
    return (slope / (np.abs(slope).max() or 1)).astype(np.float32)


def _match_tiles(left: Array, right: Array) -> tuple[Array, Array]:
    """Return each tile's horizontal and vertical disparity (or NaN), and whether it has texture."""
    windows = sliding_window_view(right, (_TILE, _TILE))
    norms = np.sqrt(np.einsum("yxij,yxij->yx", windows, windows)) + np.float32(1e-3)
    tiles = sliding_window_view(left, (_TILE, _TILE))[1:-1:_TILE, 1:-1:_TILE]
    strength = np.sqrt(np.einsum("yxij,yxij->yx", tiles, tiles))
    textured = strength > 0.1 * np.percentile(strength, 95) + 1e-3
    shifts = np.full((*textured.shape, 2), np.nan)
    reach = max(round(_REACH * min(len(left), _WORKING_WIDTH)), 6)
    for row, (line, wanted) in enumerate(zip(tiles, textured, strict=True)):
        top = max(1 + row * _TILE - reach, 0)
        band = np.s_[top : 2 + row * _TILE + reach]
        scores = np.tensordot(line[wanted], windows[band], ((1, 2), (2, 3))) / norms[band]
        for column, score in zip(np.flatnonzero(wanted), scores, strict=True):
            y, x = np.unravel_index(score.argmax(), score.shape)
            if 0 < y < score.shape[0] - 1 and 0 < x < score.shape[1] - 1:
                shifts[row, column] = (
                    1 + column * _TILE - x - _peak(score[y, x - 1 : x + 2]),
                    top + y + _peak(score[y - 1 : y + 2, x]) - 1 - row * _TILE,
                )
    return shifts, textured


def _peak(three: Array) -> float:
    """Where a parabola through three values peaks, from the middle one."""
    before, middle, after = three.tolist()
    return (after - before) / (2 * (2 * middle - before - after) or 1)
