"""Li & Qian's model at 128 × 128, from images to decoded layers."""

from functools import partial

import numpy as np

from benchmarks.timing import Comparison, KernelLoad, cpu_seconds
from stereolib import random_dots
from stereolib.models import li2015
from stereolib.models.li2015 import _energy, _pooling, _population
from tests.models import li2015_literal as literal

MODEL = li2015.Model()
PAIR = random_dots((128, 128), [-2, 3], rng=0)


def comparisons() -> list[Comparison]:
    slow: list[np.ndarray] = []
    baseline_s = cpu_seconds(
        lambda: slow.append(literal.layers(MODEL, literal.responses(MODEL, PAIR)[-1])), repeats=1
    )
    # A peak that lies on the threshold can fall either way, so a few positions may differ.
    same = np.isclose(MODEL.estimate(PAIR).layers[:2], slow[0][:2], atol=0.01, equal_nan=True)
    assert same.mean() > 0.999, "the fast and literal forms disagree"
    fast_s = cpu_seconds(partial(MODEL.estimate, PAIR), repeats=10)
    work = "Li & Qian, 128 × 128, images to decoded layers"
    return [Comparison(work, "cell by cell, with FFT filtering", baseline_s, fast_s, target=200)]


def kernel_loads() -> list[KernelLoad]:
    """The finest scale's kernels."""
    finest = MODEL.energies(PAIR)[-1]
    side, cells = 128, finest._gain.size
    rows = MODEL._rows_needed(side, 2.0)
    outputs = _energy.filtered(np.float32([PAIR.left, PAIR.right]), 2.0, 2.0, rows, 4)
    terms = _energy.binocular_terms(outputs, 8, 4, 0, rows)
    weights = MODEL.connections(MODEL.energies(PAIR)[-2])
    links = np.count_nonzero(weights.sum(axis=2) > 1e-12)

    def flops(maps: _pooling.Maps) -> float:
        """Of multiplying out, without the zeros of the two banded matrices."""
        down, across = np.count_nonzero(maps.down), np.count_nonzero(maps.across)
        per_map = len(maps.values) * across + down * len(maps.across)
        return float(2 * per_map * terms[0, ..., 0].size)

    to_nodes = _pooling.Maps(_pooling._to_nodes(side, rows, 4.0), terms, finest._terms.across.T)
    kernels = {
        "binocular products": (
            partial(_energy.binocular_terms, outputs, 8, 4, 0, rows),
            16 * 5 * terms[:, :, 0].size,
            outputs.nbytes + terms.nbytes,
        ),
        "pooling": (
            partial(_pooling.pool, [terms], (side, side), 4.0),
            flops(to_nodes),
            terms.nbytes + finest._terms.values.nbytes,
        ),
        "gain": (
            partial(_population.weighted_sums, finest, weights),
            flops(finest._terms) + 16 * links * side**2,
            finest._terms.values.nbytes + 8 * cells,
        ),
    }
    return [
        KernelLoad(f"Li & Qian, {name}", flops, size, cpu_seconds(work, repeats=10))
        for name, (work, flops, size) in kernels.items()
    ]


if __name__ == "__main__":
    print(*comparisons(), *kernel_loads(), sep="\n")
