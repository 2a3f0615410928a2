"""Gaussian pooling over space (Eq 13), reflected at the image's edges.

A Gaussian is two narrower Gaussians in a row, and the first leaves the map smooth enough to be
kept at a few nodes only. So along each axis the pooling is ``D.T @ D``, with D short and banded.
The energies are smooth too, so Gaussian quadrature can sum them from fewer rows than the image has.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from stereolib.core._checks import Array

_NODE_SPACING = 0.6  # in pooling standard deviations; aliasing is then 2e-6
_REACH = 5.5  # in standard deviations of the narrower Gaussian

Block = tuple[slice, slice, Array]  # rows, columns, and that part of a matrix


class Maps(NamedTuple):
    """The maps ``down @ values @ across.T``, with ``values`` as ``[row, ..., column]``."""

    down: Array
    values: Array
    across: Array

    def strips(self) -> Iterator[tuple[slice, Array]]:
        """Multiply out a few rows at a time, so that they stay in the cache."""
        return _down(self.down, _across(self.values, _blocks(self.across, 32)))


def _across(maps: Array, blocks: list[Block]) -> Array:
    lines = maps.reshape(-1, maps.shape[-1])
    product = np.empty((len(lines), sum(len(block) for *_, block in blocks)), np.float32)
    for columns, used, block in blocks:
        np.matmul(lines[:, used], block.T, out=product[:, columns])
    return product.reshape(*maps.shape[:-1], -1)


def _down(band: Array, maps: Array) -> Iterator[tuple[slice, Array]]:
    for rows, used, block in _blocks(band, 16):
        yield rows, (block @ maps.reshape(len(maps), -1)[used]).reshape(-1, *maps.shape[1:])


def _blocks(band: Array, size: int) -> list[Block]:
    """A banded matrix without its far zeros, so that a product's time is linear in size."""
    tops, used = range(0, len(band), size), band != 0
    firsts = np.minimum.reduceat(used.argmax(axis=1), tops)
    stops = np.maximum.reduceat(band.shape[1] - used[:, ::-1].argmax(axis=1), tops)
    spans = (np.s_[top : top + size, a:b] for top, a, b in zip(tops, firsts, stops, strict=True))
    return [(*span, band[span]) for span in spans]


@lru_cache(maxsize=32)
def quadrature(length: int, count: int) -> tuple[Array, Array]:
    """The points and weights that best stand in for a sum over ``length`` pixels."""
    k = np.arange(1, count)
    recurrence = k * np.sqrt((length**2 - k**2) / (16 * k**2 - 4))  # of Gram's polynomials
    points, vectors = scipy.linalg.eigh_tridiagonal(np.full(count, (length - 1) / 2), recurrence)
    return points, length * vectors[0] ** 2


@lru_cache(maxsize=64)
def _to_nodes(length: int, samples: int, sigma_px: float) -> Array:
    count = math.ceil(length / (_NODE_SPACING * sigma_px))
    spacing, narrow = length / count, sigma_px / math.sqrt(2)
    nodes = (np.arange(count)[:, None] + 0.5) * spacing - 0.5
    points, weights = quadrature(length, samples)
    folds = math.ceil(_REACH * narrow / (2 * length))
    periods = 2 * length * np.arange(-folds, folds + 1)
    distances = ((mirror + p - nodes) / narrow for p in periods for mirror in (points, -1 - points))
    matrix = sum(np.exp(-0.5 * z**2) * (np.abs(z) < _REACH) for z in distances)
    return (matrix * weights * math.sqrt(spacing / (2 * np.pi)) / narrow).astype(np.float32)


def pool(strips: Iterable[Array], shape: tuple[int, int], sigma_px: float) -> Maps:
    """Pool maps of this shape, given as strips ``[row, ..., column]`` of `quadrature`'s rows."""
    down, across = (_to_nodes(length, length, sigma_px) for length in shape)
    blocks = _blocks(across, 32)
    narrow = np.concatenate([_across(strip, blocks) for strip in strips])
    from_rows = _to_nodes(shape[0], len(narrow), sigma_px)
    nodes = np.concatenate([strip for _, strip in _down(from_rows, narrow)])
    return Maps(down.T, nodes, across.T)
