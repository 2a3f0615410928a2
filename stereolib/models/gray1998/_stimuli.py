"""The paper's one-dimensional stereograms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stereolib.core import _checks
from stereolib.core._checks import Array, Rng
from stereolib.core.stereogram import Stereogram

RETINA_PX = 82
MAX_DISPARITY_PX = 3

# How many stimuli of each kind make a data set.
_RECIPES = {
    "single": {"single": 100},
    "double": {"double": 50},
    "multiple": {"single": 125, "double": 125},
    "noise": {"noise": 250},
    "dots": {"dots": 100},
    "transparent": {"transparent": 50},
    "binary": {"dots": 560, "transparent": 840},
    "ensemble": {"single": 150, "double": 150, "noise": 150, "dots": 60, "transparent": 90},
}
_TRANSPARENT_PX = np.array([[0, 2], [0, 3], [1, 3]])


@dataclass(frozen=True, eq=False, init=False)
class Stimuli:
    """Any number of one-dimensional stereograms, one to a row.

    Attributes:
        left: Luminance from 0 to 1, of shape ``(n, 82)``.
        right: The same for the right eye.
        disparities_px: The true disparities, of shape ``(n, surfaces)``, rising along each row
            and padded with NaN. All NaN if none are given.

    Example:
        >>> Stimuli(np.zeros((5, 82)), np.zeros((5, 82))).pair(3).shape
        (1, 82)
    """

    left: Array
    right: Array
    disparities_px: Array

    def __init__(
        self, left: ArrayLike, right: ArrayLike, disparities_px: ArrayLike | None = None
    ) -> None:
        eyes = Stereogram(left, right)
        count, length = eyes.shape
        if length != RETINA_PX:
            raise ValueError(
                f"left and right are {length} px long but the retinas have {RETINA_PX}; "
                "crop or pad them"
            )
        given = np.full(count, np.nan) if disparities_px is None else disparities_px
        truth = _checks.real_array("disparities_px", given)
        if truth.ndim not in (1, 2) or len(truth) != count or not truth.size:
            raise ValueError(f"disparities_px must have {count} rows, not shape {truth.shape}")
        if np.isinf(truth).any():
            raise ValueError("disparities_px holds infinity; mark an absent surface with NaN")
        truth = np.sort(truth.reshape(count, -1))
        _checks.keep(self, left=eyes.left, right=eyes.right, disparities_px=truth)

    def __len__(self) -> int:
        return len(self.left)

    def pair(self, index: int) -> Stereogram:
        """Return one stimulus, of shape ``(1, 82)``."""
        return Stereogram(self.left[[index]], self.right[[index]])


def as_stimuli(stimuli: Stimuli | Stereogram) -> Stimuli:
    if isinstance(stimuli, Stereogram):
        return Stimuli(stimuli.left, stimuli.right)
    if not isinstance(stimuli, Stimuli):
        raise ValueError(f"stimuli must be Stimuli or a Stereogram, not {type(stimuli).__name__}")
    return stimuli


@_checks.plain_numbers
def data_set(name: str, *, count: int | None = None, margin_px: int = 8, rng: Rng) -> Stimuli:
    """Draw one of the paper's synthetic data sets.

    Args:
        name: A training set: ``"single"``, ``"multiple"``, ``"noise"``, ``"binary"`` or
            ``"ensemble"``. Or one of their parts: ``"double"`` (two objects), ``"dots"`` (one
            plane of random dots) or ``"transparent"`` (two planes).
        count: How many stimuli. By default the paper's number (stated).
        margin_px: Objects keep this far from the retinas' ends, which no filter sees (chosen).
        rng: A seed or generator.

    Example:
        >>> data_set("multiple", rng=0).disparities_px.shape
        (250, 2)
    """
    _checks.one_of(tuple(_RECIPES), name=name)
    _checks.whole(0, margin_px=margin_px)
    _checks.between(0, 20, margin_px=margin_px)
    ends = np.cumsum([0, *_RECIPES[name].values()])
    if count is not None:
        _checks.whole(1, count=count)
        ends = ends * count // ends[-1]
    generator = _checks.generator(rng)
    eyes, truth = np.empty((2, ends[-1], RETINA_PX)), np.full((ends[-1], 2), np.nan)
    for kind, start, stop in zip(_RECIPES[name], ends[:-1], ends[1:], strict=True):
        if kind in ("dots", "transparent"):
            eyes[:, start:stop], found = _dots(kind, stop - start, generator)
        else:
            eyes[:, start:stop], found = _scenes(kind, stop - start, margin_px, generator)
        truth[start:stop, : found.shape[1]] = found
    return Stimuli(eyes[0], eyes[1], truth[:, np.isfinite(truth).any(axis=0)])


def objects(*layers: tuple[ArrayLike, ArrayLike, ArrayLike]) -> Stimuli:
    """Paint objects on a mid-grey background, later ones in front.

    Args:
        layers: For each object, ``(start_px, disparity_px, luminances)``. It starts half its
            disparity to the right of ``start_px`` in the left eye, and as far to the left in the
            right eye. ``luminances`` holds one value for each pixel of its length. Arrays of
            starts or disparities, or rows of luminances, make several stimuli.

    Example:
        >>> objects((30, 1, [1, 1])).left[0, 29:34]
        array([0.5 , 0.75, 1.  , 0.75, 0.5 ])
    """
    if not layers or not all(isinstance(item, Sequence) and len(item) == 3 for item in layers):
        raise ValueError("give one or more objects, each as (start_px, disparity_px, luminances)")
    eyes, truth = np.full((2, 1, RETINA_PX), 0.5), []
    for start_px, disparity_px, luminances in layers:
        start = _checks.finite_array("start_px", start_px).ravel()
        disparity = _checks.finite_array("disparity_px", disparity_px).ravel()
        texture = _checks.image("luminances", np.atleast_2d(luminances))
        counts = {eyes.shape[1], len(start), len(disparity), len(texture)} - {1}
        if len(counts) > 1 or 0 in counts:
            raise ValueError(
                "start_px, disparity_px and the rows of luminances must each number 1, or one for "
                f"each stimulus, not {sorted(counts)}"
            )
        eyes = _painted(eyes, start, disparity, texture, np.array([texture.shape[1]]))
        truth.append(disparity)
    columns = [np.broadcast_to(column, eyes.shape[1]) for column in truth]
    return Stimuli(eyes[0], eyes[1], np.stack(columns, axis=1))


def _painted(eyes: Array, start: Array, disparity: Array, texture: Array, size: Array) -> Array:
    """Each retinal pixel averages what falls on it, which is linear interpolation."""
    offset = np.stack([start + disparity / 2, start - disparity / 2])[..., None]
    whole = np.floor(offset)
    part = offset - whole
    index = np.arange(RETINA_PX) - whole.astype(int)

    def seen(at: Array) -> Array:
        values = np.take_along_axis(texture[None], np.clip(at, 0, texture.shape[1] - 1), axis=2)
        return np.where((at >= 0) & (at < size[:, None]), values, eyes)

    return (1 - part) * seen(index) + part * seen(index - 1)


def _scenes(kind: str, count: int, margin: int, rng: np.random.Generator) -> tuple[Array, Array]:
    surfaces = 2 if kind == "double" else 1
    size = np.empty((count, surfaces), int)
    start, disparity = np.empty((2, count, surfaces))
    again = np.ones(count, bool)
    while again.any():
        shape = int(again.sum()), surfaces
        size[again] = rng.integers(10, 26, shape)
        start[again] = margin + rng.random(shape) * (RETINA_PX - 2 * margin - size[again])
        disparity[again] = np.sort(MAX_DISPARITY_PX * rng.random(shape))  # the nearer in front
        again = (surfaces == 2) & ((np.ptp(start, axis=1) < 6) | (np.ptp(disparity, axis=1) < 1.5))
    noise = kind == "noise"
    eyes = rng.random((2, count, RETINA_PX)) if noise else np.full((2, count, RETINA_PX), 0.5)
    light = rng.random((count, 1)) < 0.5
    for k in range(surfaces):
        texture = rng.random((count, 25))
        if not noise:
            texture = 0.1 * texture + 0.9 * (light ^ bool(k))
        eyes = _painted(eyes, start[:, k], disparity[:, k], texture, size[:, k])
    return eyes, disparity


def _dots(kind: str, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    if kind == "dots":
        disparity = rng.integers(0, MAX_DISPARITY_PX + 1, (count, 1))
    else:
        disparity = _TRANSPARENT_PX[rng.integers(0, len(_TRANSPARENT_PX), count)]
    # Extra pixels on the left supply the dots that shift into the left eye's view.
    shape = count, MAX_DISPARITY_PX + RETINA_PX
    dots = rng.random(shape) < 0.4
    plane = rng.integers(0, disparity.shape[1], shape)
    left = np.zeros((count, RETINA_PX), bool)
    for k in range(disparity.shape[1]):
        source = MAX_DISPARITY_PX + np.arange(RETINA_PX) - disparity[:, [k]]
        left |= np.take_along_axis(dots & (plane == k), source, axis=1)
    return np.stack([left, dots[:, MAX_DISPARITY_PX:]]), disparity
