"""A pair of images, and the disparities found in it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from stereolib.core import _checks
from stereolib.core._checks import Array

__all__ = ["DisparityMap", "Stereogram"]


@dataclass(frozen=True, eq=False, init=False)
class DisparityMap:
    """Up to ``k`` disparities at each pixel, in pixels, near positive.

    Attributes:
        layers: Shape ``(k, H, W)``, strongest first, padded with NaN. A 2-D array is one layer.
        frame: ``"left"`` if positions are the left image's, ``"cyclopean"`` if they lie midway
            between the two images'.
        reliability: Shape ``(H, W)``, from 0 to 1, or None if the model gives none.

    Example:
        >>> found = DisparityMap([[[3.0, 3.0]], [[-2.0, np.nan]]], frame="cyclopean")
        >>> found.count
        array([[2, 1]])
    """

    layers: Array
    frame: Literal["cyclopean", "left"]
    reliability: Array | None

    def __init__(
        self,
        layers: ArrayLike,
        frame: Literal["cyclopean", "left"] = "cyclopean",
        reliability: ArrayLike | None = None,
    ) -> None:
        _checks.one_of(("cyclopean", "left"), frame=frame)
        stack = _checks.real_array("layers", layers)
        if stack.ndim not in (2, 3) or stack.size == 0:
            raise ValueError(f"layers must have shape (k, H, W) or (H, W), not {stack.shape}")
        if np.isinf(stack).any():
            raise ValueError("layers holds infinity; mark unknown disparity with NaN")
        trust = None if reliability is None else _checks.image("reliability", reliability)
        if trust is not None and trust.shape != stack.shape[-2:]:
            raise ValueError(f"reliability has shape {trust.shape}, the map {stack.shape[-2:]}")
        stack = stack.reshape(-1, *stack.shape[-2:])
        _checks.keep(self, layers=stack, frame=frame, reliability=trust)

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.layers.shape[1], self.layers.shape[2]

    @property
    def strongest(self) -> Array:
        """The first layer, of shape ``(H, W)``."""
        return self.layers[0]

    @property
    def count(self) -> Array:
        """The number of disparities at each pixel."""
        return np.isfinite(self.layers).sum(axis=0)

    def in_left_frame(self) -> "DisparityMap":
        """Return the map on the left image's grid, where photographs' ground truth is given.

        Each position moves by half its strongest disparity. The nearer of two that meet hides the
        other. One-pixel cracks, which rounding opens on slanted surfaces, take the farther
        neighbour; wider gaps are unknown.
        """
        if self.frame == "left":
            return self
        width = self.shape[1]
        rows, columns = np.nonzero(np.isfinite(self.strongest))
        disparity = self.strongest[rows, columns]
        targets = np.floor(columns + disparity / 2 + 0.5).astype(int)
        inside = (targets >= 0) & (targets < width)
        # Of positions that share a target, the one farthest to the left is the nearest.
        source = np.full(self.shape, width)
        np.minimum.at(source, (rows[inside], targets[inside]), columns[inside])
        before, middle, after = source[:, :-2], source[:, 1:-1], source[:, 2:]
        crack = (middle == width) & (after == before + 1) & (after < width)
        middle[crack] = before[crack]

        def moved(values: Array, gap: float) -> Array:
            padded = np.pad(values, ((0, 0), (0, 1)), constant_values=gap)
            return np.take_along_axis(padded, source, axis=1)

        trust = None if self.reliability is None else moved(self.reliability, 0.0)
        return DisparityMap([moved(layer, np.nan) for layer in self.layers], "left", trust)


@dataclass(frozen=True, eq=False, init=False)
class Stereogram:
    """The two eyes' images, and their true disparity where that is known.

    Attributes:
        left: A read-only float64 copy of a 2-D array of any real type, ``[row, column]``.
        right: The same for the right eye.
        truth: The true disparities, or None.

    Example:
        >>> Stereogram(np.eye(4, dtype=np.uint8), np.eye(4)).shape
        (4, 4)
    """

    left: Array
    right: Array
    truth: DisparityMap | None

    def __init__(
        self, left: ArrayLike, right: ArrayLike, truth: DisparityMap | None = None
    ) -> None:
        left, right = _checks.image("left", left), _checks.image("right", right)
        _checks.keep(self, left=left, right=right, truth=truth)
        if self.left.shape != self.right.shape:
            raise ValueError(
                f"left has shape {self.left.shape} but right has shape {self.right.shape}; "
                "crop them to one size"
            )
        if truth is not None and not (
            isinstance(truth, DisparityMap) and truth.shape == self.shape
        ):
            raise ValueError(f"truth must be a DisparityMap of the images' shape, {self.shape}")

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.left.shape[0], self.left.shape[1]
