"""Read (2010): all 441 templates of 500 images, against dense receptive fields.

The baseline multiplies both images of every stereogram by all 6,300 fields, in float32. That takes
minutes, so it is timed on 3 of the 441 disparities and scaled. The fast forms run in full.
"""

from functools import cache

import numpy as np
from joblib import parallel_config

from benchmarks.timing import Comparison, KernelLoad, cpu_seconds
from stereolib.models.read2010 import Model, _filters, _model, _noise
from tests.models import read2010_literal

MODEL = Model()
IMAGES = 500
SAMPLED = [(-10, 7), (0, 0), (4, -9)]
BATCHES = _noise.batches(IMAGES)


@cache
def dense_fields() -> np.ndarray:
    """``[eye, phase and cell, pixel]``, without the tails whose subnormals would slow BLAS."""
    weights = np.empty((2, 2, np.prod(MODEL.shape), MODEL.size_px**2), np.float32)
    for cell, field in enumerate(read2010_literal.fields(MODEL)):
        weights[:, :, cell] = np.where(np.abs(field) < 1e-12, 0, field)
    return weights.reshape(2, -1, MODEL.size_px**2)


def dense_template(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    a, b = (
        (fields @ eye.reshape(-1, IMAGES)).reshape(2, -1, IMAGES)
        for fields, eye in zip(dense_fields(), (left, right), strict=True)
    )
    c = 2 * (a * b).sum(axis=0) / (a * a + b * b).sum(axis=0)
    return 1 + c.mean(axis=1).reshape(MODEL.shape)


def stereograms(method: str, dx: int, dy: int) -> tuple[np.ndarray, np.ndarray]:
    """The images that ``learn(rng=0)`` draws for one disparity."""
    rng = np.random.default_rng(0)
    if method == "independent":
        stream = rng.spawn(441)[21 * (dy + 10) + dx + 10]
        stacks = [_noise.pairs(81, dx, dy, count, stream) for count in BATCHES]
        left, right = (np.concatenate(eye, axis=-1) for eye in zip(*stacks, strict=True))
        return left, right
    streams = zip(BATCHES, rng.spawn(len(BATCHES)), strict=True)
    canvases = np.concatenate([_noise.canvases(101, 101, *each) for each in streams], axis=-1)
    return canvases[10:91, 10:91], canvases[10 - dy : 91 - dy, 10 + dx : 91 + dx]


def compare(method: str, work: str, target: float) -> Comparison:
    MODEL.learn(rng=0, images=1, method=method)
    dense_fields()
    images = [stereograms(method, *disparity) for disparity in SAMPLED]
    fast, dense = [], []
    fast_s = cpu_seconds(lambda: fast.append(MODEL.learn(rng=0, method=method)), repeats=1)
    # The baseline is not charged for drawing its noise or building its fields.
    dense_s = cpu_seconds(lambda: dense.extend(dense_template(*pair) for pair in images), repeats=1)
    for (dx, dy), template in zip(SAMPLED, dense, strict=True):
        np.testing.assert_allclose(fast[0].templates[dy + 10, dx + 10], template, atol=1e-5)
    baseline = "dense float32 products for both eyes, subnormals flushed; 3 of 441 timed, scaled"
    return Comparison(work, baseline, dense_s * 441 / len(SAMPLED), fast_s, target)


def comparisons() -> list[Comparison]:
    with parallel_config(backend="sequential"):
        found = [
            compare("shared", "Read, full templates, shared canvases", 75),
            compare("independent", "Read, 220,500 independent stereograms", 8),
        ]
    dense_fields.cache_clear()
    return found


def kernel_loads() -> list[KernelLoad]:
    count, calls = _noise.BATCH, 100
    bands = [band for band, _ in _model._bank(MODEL, np.float32)]
    images = _noise.canvases(81, 81, count, np.random.default_rng(0))
    products = values = 0  # multiply-adds, and values read or written, for one image
    for band in bands:
        (down, height), (across, width) = band.row_basis.shape, band.column_basis.shape
        lines, outputs = len(band.y) * across, band.x.shape[0] * band.x.shape[1]
        products += down * width * (height + across) + lines * down + band.x.size
        values += height * width + 2 * (down * width + down * across + lines) + outputs
    left, right = bands[0].outputs(images), bands[1].outputs(images)
    cells = _filters.correlate(left, right, 0).size

    def filter_all() -> None:
        for _ in range(calls):
            for band in bands:
                band.outputs(images)

    def correlate_all() -> None:
        for _ in range(calls):
            _filters.correlate(left, right, 0)

    return [
        KernelLoad(
            "Read, separable filtering (float32 BLAS)",
            2 * products * count,
            4 * values * count,
            cpu_seconds(filter_all) / calls,
        ),
        KernelLoad(
            "Read, binocular correlation (float32)",
            13 * cells,
            20 * cells,
            cpu_seconds(correlate_all) / calls,
        ),
    ]


if __name__ == "__main__":
    print(*comparisons(), *kernel_loads(), sep="\n")
