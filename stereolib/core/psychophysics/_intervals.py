"""Bootstrap intervals that survive unmeasurable thresholds."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stereolib.core import _checks
from stereolib.core._checks import Array, Rng


@_checks.plain_numbers
def bootstrap_interval(
    samples: ArrayLike,
    statistic: Callable[..., Any] = np.mean,
    *,
    confidence: float = 0.95,
    n_resamples: int = 2000,
    rng: Rng = None,
) -> tuple[Any, Any]:
    """Return the ends of a percentile bootstrap interval, resampling along the first axis.

    Args:
        samples: One row for each independent observation, such as a participant. An
            unmeasurable threshold stays in, as infinity.
        statistic: Called as ``statistic(rows, axis=0)``.
        confidence: The interval's coverage.
        n_resamples: How many resamples to draw.
        rng: Seed or generator.

    Example:
        >>> low, high = bootstrap_interval([1.0, 2.0, 3.0, 4.0], rng=0)
        >>> bool(1 < low < 2.5 < high < 4)
        True
    """
    rows = _checks.column("samples", samples)
    if np.isnan(rows).any():
        raise ValueError("samples holds NaN; leave out what was not tested")
    if rows.ndim == 0 or len(rows) < 2:
        raise ValueError("samples must hold at least two observations")
    _checks.between(0, 1, confidence=confidence)
    _checks.whole(1, n_resamples=n_resamples)
    picks = _checks.generator(rng).integers(len(rows), size=(n_resamples, len(rows)))
    values = [statistic(rows[pick], axis=0) for pick in picks]
    return percentile_interval(values, confidence=confidence)


@_checks.plain_numbers
def percentile_interval(values: ArrayLike, *, confidence: float = 0.95) -> tuple[Any, Any]:
    """Return the ends of the central share of resampled values, along the first axis.

    Infinite values keep their rank, so an end is infinite only if its tail is full of them. NaN
    could have been anything, and counts against both ends.

    Example:
        >>> [float(end) for end in percentile_interval([1, 2, 3, 4, np.inf], confidence=0.5)]
        [2.0, 4.0]
    """
    rows = _checks.column("values", values)
    if rows.ndim == 0 or len(rows) == 0:
        raise ValueError("values must list at least one number")
    _checks.between(0, 1, confidence=confidence)

    def lower_end(rows: Array) -> Any:
        ranked = np.sort(np.where(np.isnan(rows), -np.inf, rows), axis=0)
        rank, part = divmod(round((1 - confidence) / 2 * (len(rows) - 1), 9), 1)
        outer, inner = ranked[int(rank)], ranked[int(rank) + (part > 0)]
        with np.errstate(invalid="ignore"):
            between = outer + part * (inner - outer)
        return np.where(np.isfinite(between), between, outer)[()]

    return lower_end(rows), -lower_end(-rows)
