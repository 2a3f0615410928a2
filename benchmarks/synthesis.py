"""The synthesis at 450 × 375 with 64 disparities, beside OpenCV's StereoSGBM."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from benchmarks import accuracy
from benchmarks.timing import Comparison, KernelLoad, cpu_seconds
from stereolib import Stereogram
from stereolib.models import synthesis
from stereolib.models.synthesis import _correlation, _selection, _spread

HEIGHT, WIDTH, COUNT = 375, 450, 64
MODEL = synthesis.Model(range_px=(0, COUNT - 1))


def _pair() -> Stereogram:
    """The middle of Motorcycle."""
    scene = accuracy.load("Motorcycle", Path())
    assert scene is not None
    middle = np.s_[62 : 62 + HEIGHT, 145 : 145 + WIDTH]
    return Stereogram(scene.pair.left[middle], scene.pair.right[middle])


def comparisons() -> list[Comparison]:
    cv2.setNumThreads(1)
    pair = _pair()
    baseline = partial(accuracy.sgbm, pair, 0, COUNT - 1)
    # Two different methods, so they can agree only on most pixels.
    same = np.abs(MODEL.estimate(pair).strongest - baseline())[:, COUNT:] <= 1
    assert same.mean() > 0.8, "the synthesis and StereoSGBM disagree"
    baseline_s = cpu_seconds(baseline, repeats=10)
    fast_s = cpu_seconds(partial(MODEL.estimate, pair), repeats=5)
    work = f"Synthesis, {WIDTH} × {HEIGHT}, {COUNT} disparities"
    return [Comparison(work, "StereoSGBM, left edge padded", baseline_s, fast_s, target=1 / 4)]


def kernel_loads() -> list[KernelLoad]:
    """One pass over the volume. The kernels take a row at a time, which stays in cache."""
    pair = _pair()
    images = [_correlation.unit_range(image) for image in (pair.left, pair.right)]
    left, right = MODEL._cells(images)
    links = _spread.links(_spread.edge_strengths(images[0]), 3.0)
    row = np.empty((WIDTH, COUNT), np.float32)
    cells = HEIGHT * row.size

    def correlate() -> None:
        for y in range(HEIGHT):
            _correlation.correlate(left[y], right[y], 0, row)

    def spread() -> None:
        for _ in _spread.spread(lambda _, out: np.copyto(out, row), links, COUNT):
            pass

    kernels: dict[str, tuple[Callable[[], object], int, int]] = {
        # Six multiply-adds, then eight operations for the rate.
        "correlation": (correlate, 20 * cells, 4 * cells + 2 * left.nbytes),
        # Three sweeps of a column; joining them, and two sweeps of a row. Bytes count the drive and
        # the result once.
        "spread": (spread, (3 * 5 + 2 + 2 + 3) * cells, 4 * 2 * cells),
        # Three passes, each with one comparison for each cell.
        "peaks": (
            partial(_selection.best_match, [row] * HEIGHT, pair.shape, 0),
            3 * cells,
            4 * cells,
        ),
    }
    return [
        KernelLoad(f"Synthesis, {name}", flops, size, cpu_seconds(work, repeats=10))
        for name, (work, flops, size) in kernels.items()
    ]


if __name__ == "__main__":
    print(*comparisons(), *kernel_loads(), sep="\n")
