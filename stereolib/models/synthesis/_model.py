"""The stages, in order."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from stereolib.core import _checks
from stereolib.core._checks import Array
from stereolib.core.stereogram import DisparityMap, Stereogram
from stereolib.models.synthesis import _correlation, _evidence, _selection, _spread, _transparency

STAGES = (
    "orientations",
    "normalisation",
    "gain",
    "spread",
    "gate",
    "selection",
    "filling-in",
    "transparency",
)

# The luminance step, in typical steps, that cuts a link to 1/e. Filling-in is the more cautious.
TOLERANCE = 3.0
FILL_TOLERANCE = 1.2

# The range is found in a copy at most this wide, from patches at least this reliable.
SURVEY_PX = 160
SURVEY_RELIABILITY = 0.15
# A match that crosses over this share of the others in its row is taken to be false.
MOST_CROSSED = 0.25
# A copy at least twice as wide then looks for thin things, this share further at each end.
SECOND_LOOK = 0.5
# The range is widened at each end, by pixels of the first copy and by a share of itself.
MARGIN_PX = 2
MARGIN_SHARE = 0.1
FALLBACK_PX = 32


Range = tuple[float, float]
Eyes = tuple[Array, Array]  # the simple cells' outputs, left and right


class View(NamedTuple):
    """One surface, on the left image's grid."""

    disparity_px: Array
    reliability: Array


@dataclass(frozen=True, kw_only=True)
class Model:
    """Disparity in any rectified pair, from the mechanisms of all five papers.

    The model is ours, and no paper's. All its constants were chosen, on photographs and on random
    dots. It needs about 150 bytes for each pixel, and under one more for each disparity.

    Attributes:
        range_px: The lowest and highest disparity to look for. None finds them from the pair, up
            to half its width either way. That can miss a small object far from all the rest.
        without: Stages to leave out, to see what each is worth: any of ``"orientations"``,
            ``"normalisation"``, ``"gain"``, ``"spread"``, ``"gate"``, ``"selection"``,
            ``"filling-in"`` and ``"transparency"``. The map is then dense.
        dense: Whether to give the best guess even where the images hold no evidence for it.

    Example:
        >>> from stereolib.core.stimuli import random_dots
        >>> found = Model().estimate(random_dots((96, 96), [-2, 3], rng=0))
        >>> np.sort(found.layers[:, 48, 48]).round()
        array([-2.,  3.])
    """

    range_px: tuple[float, float] | None = None
    without: tuple[str, ...] = ()
    dense: bool = False

    def __post_init__(self) -> None:
        _checks.one_of((False, True), dense=self.dense)
        if self.range_px is not None:
            ends = _checks.finite_array("range_px", self.range_px)
            if ends.shape != (2,) or ends[0] > ends[1]:
                raise ValueError(
                    f"range_px must be two disparities, the lower first, not {self.range_px!r}"
                )
            _checks.keep(self, range_px=tuple(ends.tolist()))
        if not isinstance(self.without, tuple | list):
            raise ValueError(f"without must be a tuple of stages' names, not {self.without!r}")
        for stage in self.without:
            _checks.one_of(STAGES, without=stage)
        _checks.keep(self, without=tuple(self.without))

    def estimate(self, pair: Stereogram) -> DisparityMap:
        """Return two layers on the left image's grid, and their reliability.

        The second layer is NaN except where the view is transparent. Both are NaN, and the
        reliability is 0, where no evidence is within reach: on a plain wall, in the sky, in noise.
        Reliability ranks the pixels from 0 to 1; it is not a probability.
        """
        low, high = self.search_range_px(pair)
        images = [_correlation.unit_range(image) for image in (pair.left, pair.right)]
        coarse = None if "gain" in self.without else self._coarse_view(images, low, high)
        cells = self._cells(images)
        layers, reliability = self._layers(images[0], cells, low, high, coarse)
        if not self.without:  # the level of chance is that of the whole model
            evidence = _supported(cells, layers, reliability)
            known = _evidence.within_reach(evidence, cells[0], layers[0])
            reliability = reliability * known
            layers = np.where(known | self.dense, layers, np.nan)
        return DisparityMap(layers.clip(low, high), "left", reliability)

    def search_range_px(self, pair: Stereogram) -> tuple[int, int]:
        """Return the lowest and highest disparity that `estimate` will look for."""
        _checks.instance(Stereogram, pair=pair)
        low, high = self.range_px or Model()._survey(pair)
        most = pair.shape[1] - 1
        if low > most or high < -most:
            raise ValueError(
                f"range_px {self.range_px} lies beyond the images' width of {pair.shape[1]} px"
            )
        return max(math.floor(low), -most), min(math.ceil(high), most)

    def _survey(self, pair: Stereogram) -> Range:
        """Match a small copy at every disparity, and see which are used."""
        images = [_correlation.unit_range(image) for image in (pair.left, pair.right)]
        width = pair.shape[1]
        step = math.ceil(width / SURVEY_PX)
        used = self._used_px(images, step, (-width / 2, width / 2), (math.inf, -math.inf))
        if not used.size:
            return -FALLBACK_PX, FALLBACK_PX
        if step > 1:
            wide, covered = (_widened(used, step, share) for share in (SECOND_LOOK, MARGIN_SHARE))
            used = np.append(used, self._used_px(images, step // 2, wide, covered))
        return _widened(used, step, MARGIN_SHARE)

    def _used_px(self, images: list[Array], step: int, searched: Range, covered: Range) -> Array:
        """The trusted disparities not yet covered, in a copy that keeps one column in ``step``."""
        down = max(min(step, len(images[0]) // 64), 1)
        small = [_reduced(image, down, step) for image in images]
        cells, low, high = self._cells(small), int(searched[0] / step), int(searched[1] / step)
        layers, reliability = self._layers(small[0], cells, low, high)
        new = (step * layers < covered[0]) | (step * layers > covered[1])
        trusted = scipy.ndimage.minimum_filter(reliability, 3) > SURVEY_RELIABILITY
        trusted &= _supported(cells, layers, reliability)
        if (new & trusted).any():
            # One false patch would widen the range, so here the right eye makes its own map.
            mirrored = [image[:, ::-1] for image in small[::-1]]
            theirs = self._view(mirrored[0], self._cells(mirrored), low, high).disparity_px
            agreed = _selection.agrees(layers[0], theirs[:, ::-1]) | np.isfinite(layers[1])
            trusted = _in_order(layers[0], trusted & scipy.ndimage.minimum_filter(agreed, 3))
        return step * layers[new & trusted]

    def _coarse_view(self, images: list[Array], low: int, high: int) -> View:
        """The pair's surface at half its size, in the pixels of the full size."""
        height, width = images[0].shape
        small = [_reduced(image, 2, 2) for image in images]
        view = self._view(small[0], self._cells(small), math.floor(low / 2), math.ceil(high / 2))
        disparity, reliability = (v.repeat(2, 0).repeat(2, 1)[:height, :width] for v in view)
        return View(2 * disparity, reliability)

    def _layers(
        self, image: Array, cells: Eyes, low: int, high: int, coarse: View | None = None
    ) -> tuple[Array, Array]:
        """One surface from the gated pathway, or two where the other pathway finds them."""
        disparity, reliability = self._view(image, cells, low, high, coarse)
        layers = np.stack([disparity, np.full_like(disparity, np.nan)])
        if "transparency" in self.without:
            return layers, reliability
        both, explained = _transparency.two_surfaces(*cells, *_tuning(low, high))
        opaque = np.isnan(both[0])
        return np.where(opaque, layers, both), np.where(opaque, reliability, explained)

    def _view(
        self, image: Array, cells: Eyes, low: int, high: int, coarse: View | None = None
    ) -> View:
        """The gated pathway: match, spread, select and fill in."""
        (left, right), (first, count) = cells, _tuning(low, high)

        def drive(row: int, out: Array) -> None:
            _correlation.correlate(left[row], right[row], first, out)
            if coarse:
                place = coarse.disparity_px[row] - first
                _correlation.apply_gain(place, coarse.reliability[row], out)

        edges = _spread.edge_strengths(image)
        if "gate" in self.without:
            edges = np.ones_like(edges)
        links = _spread.links(edges, TOLERANCE)
        if "spread" in self.without:
            links = np.zeros_like(links)
        pooled = _spread.spread(drive, links, count)
        disparity, peak, weight = _selection.best_match(pooled, image.shape, first)
        if "selection" in self.without:
            weight = np.ones_like(weight)
        else:
            theirs = _selection.claims(disparity, peak / _spread.possible(links))
            weight = weight * _selection.agrees(disparity, theirs)
        if "filling-in" in self.without:
            return View(np.where(weight > 0, disparity, np.nan), weight)
        links = _spread.links(edges, FILL_TOLERANCE)
        return View(*_selection.fill_in(disparity, weight, links, first, count))

    def _cells(self, images: list[Array]) -> Eyes:
        oriented, normalise = (s not in self.without for s in ("orientations", "normalisation"))
        left, right = (_correlation.monocular(image, oriented, normalise) for image in images)
        return left, right


def _supported(cells: Eyes, layers: Array, reliability: Array) -> Array:
    """Two surfaces have passed tests of their own."""
    support = _evidence.support(*cells, layers[0], reliability)
    return _evidence.beyond_chance(support) | np.isfinite(layers[1])


def _widened(used_px: Array, step: int, share: float) -> Range:
    margin = MARGIN_PX * step + share * np.ptp(used_px)
    return round(used_px.min() - margin), round(used_px.max() + margin)


def _in_order(disparity_px: Array, trusted: Array) -> Array:
    """Keep the matches that lie in about the same order in both eyes.

    Two places that only one eye sees each, at opposite sides or behind an object, can match if the
    texture repeats. Such a match crosses all the true ones between them.
    """
    kept = trusted.copy()
    for row, disparity in zip(kept, disparity_px, strict=True):
        columns = np.flatnonzero(row)
        matches = columns - disparity[columns]
        crossed = (columns[:, None] < columns) & (matches[:, None] > matches)
        row[columns] = crossed.sum(axis=0) + crossed.sum(axis=1) <= MOST_CROSSED * len(columns)
    return kept


def _tuning(low: int, high: int) -> tuple[int, int]:
    """The first cell's disparity and their number. A spare at each end lets the ends be peaks."""
    return low - 1, high - low + 3


def _reduced(image: Array, down: int, across: int) -> Array:
    """Keep one row in ``down`` and one column in ``across``, after blurring what would alias."""
    sigmas = [0.4 * step if step > 1 else 0 for step in (down, across)]
    return np.ascontiguousarray(scipy.ndimage.gaussian_filter(image, sigmas)[::down, ::across])
