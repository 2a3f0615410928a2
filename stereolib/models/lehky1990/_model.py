"""The model's parameters, and what can be asked of it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from stereolib.core import _checks
from stereolib.core._checks import Array
from stereolib.models.lehky1990._matching import Templates, holds_both
from stereolib.models.lehky1990._population import Population, landmarks
from stereolib.models.lehky1990._search import first_step, first_true

_SPONTANEOUS = 0.3
# Pedestals times units searched at once, which bounds the memory used.
_BATCH = 50_000


@_checks.plain_numbers
@dataclass(frozen=True, kw_only=True)
class Model:
    """A population code for disparity: how finely it discriminates, and what it reports.

    The model takes disparities, not images. Methods that take an array give one answer for each
    element, and a float for a single number.

    Attributes:
        population: The units at each position (stated: Table 1).
        peak_count: A unit's mean spike count at its peak, N (chosen, to give people's
            thresholds). The paper gives no count; its curves peak at 1, as with ``peak_count=1``.
        noise_ratio: A count's variance over its mean, the k of Eq 1 (stated).
        criterion: The probability that defines a threshold (stated).
        correlated: Whether noise is perfectly correlated, so that the best unit decides alone
            (stated: independent, except as a control).
        dip_tolerance: By what share a dip's RMS error may exceed the deepest dip's, and still
            count as equal to it (chosen; the paper says only "equal").

    Example:
        >>> model = Model()
        >>> model.threshold_arcsec([0, 30, 200]).round()
        array([  8., 106.,  inf])
        >>> np.round(model.apparent_arcmin([-6, None, 6], weight=0.5)[1], 2)
        array([-5.95,  5.95])
    """

    population: Population = field(default_factory=Population.table_1)
    peak_count: float = 100.0
    noise_ratio: float = 1.5
    criterion: float = 0.75
    correlated: bool = False
    dip_tolerance: float = 0.05

    def __post_init__(self) -> None:
        if not isinstance(self.population, Population):
            raise ValueError("population must be a Population, such as Population.table_1()")
        _checks.positive(
            peak_count=self.peak_count, noise_ratio=self.noise_ratio, criterion=self.criterion
        )
        if self.criterion >= 1:
            raise ValueError(f"criterion must be a probability below 1, not {self.criterion}")
        _checks.one_of((False, True), correlated=self.correlated)
        _checks.between(0, math.inf, dip_tolerance=self.dip_tolerance)

    def mean_counts(self, disparity_arcmin: ArrayLike) -> Array:
        """Return mean spike counts (Eq 1), with a new last axis for the units."""
        responses = self.population.responses(disparity_arcmin)
        return self.peak_count * (responses + _SPONTANEOUS) / (1 + _SPONTANEOUS)

    def probability(self, first_arcmin: ArrayLike, second_arcmin: ArrayLike) -> Any:
        """Return the paper's probability p that two disparities are told apart (Eqs 2-4)."""
        first = _checks.finite_array("first_arcmin", first_arcmin)
        second = _checks.finite_array("second_arcmin", second_arcmin)
        return _unwrap(self._probability(self.mean_counts(first), self.mean_counts(second)))

    def threshold_arcsec(self, pedestal_arcmin: ArrayLike) -> Any:
        """Return the smallest step away from zero disparity at which p reaches the criterion.

        From a pedestal of zero the step is towards near. Where no step is enough, the threshold
        is infinite.
        """
        pedestals = _checks.finite_array("pedestal_arcmin", pedestal_arcmin)
        flat, grid = pedestals.ravel(), landmarks(self.population)
        batches = np.array_split(flat, 1 + flat.size * len(self.population) // _BATCH)
        steps = [first_step(batch, grid, self.mean_counts, self._told_apart) for batch in batches]
        return _unwrap(60 * np.concatenate(steps).reshape(pedestals.shape))

    def ideal_threshold_arcsec(self, pedestal_arcmin: ArrayLike) -> Any:
        """Return the Fisher-information bound on the threshold, which is not in the paper.

        This is the step at which an ideal observer of the same counts orders two presentations
        correctly with probability ``criterion``. It holds for steps much smaller than the tuning
        curves' widths, and needs independent noise.
        """
        pedestals = _checks.finite_array("pedestal_arcmin", pedestal_arcmin)
        if self.correlated:
            raise ValueError("the Fisher bound needs independent noise; use correlated=False")
        if self.criterion <= 0.5:
            raise ValueError(f"criterion must exceed chance, 0.5, but is {self.criterion}")
        step = 1e-5 * min(self.population.widths_arcmin)
        rise = self.mean_counts(pedestals + step) - self.mean_counts(pedestals - step)
        mean, slope = self.mean_counts(pedestals), rise / (2 * step)
        # The second term is what the variance itself tells, since it follows the mean.
        information = (slope**2 / (self.noise_ratio * mean) + (slope / mean) ** 2 / 2).sum(axis=-1)
        with np.errstate(divide="ignore"):
            return _unwrap(60 * scipy.special.ndtri(self.criterion) * np.sqrt(2 / information))

    def activity(self, stimuli_arcmin: Iterable[float | None], *, weight: float = 0.5) -> Array:
        """Return the steady activity of a row of positions (Eqs 8-9), as ``[position, unit]``.

        Args:
            stimuli_arcmin: The disparity at each position, or None for a blank.
            weight: The connection between like units at neighbouring positions, the k of Eq 8.
                Positive excites and negative inhibits (stated: ±0.5).

        Raises:
            ValueError: If the weight makes the network singular or unstable.
        """
        listed = np.iterable(stimuli_arcmin) and not isinstance(stimuli_arcmin, str | bytes)
        stimuli = list(stimuli_arcmin) if listed else []
        if not stimuli:
            raise ValueError("stimuli_arcmin must list a disparity, or None, for each position")
        shown = {i: value for i, value in enumerate(stimuli) if value is not None}
        _checks.finite(**{f"stimuli_arcmin[{i}]": value for i, value in shown.items()})
        drive = np.zeros((len(stimuli), len(self.population)))
        drive[list(shown)] = self.population.responses(list(shown.values()))
        return _settle(drive, weight)

    def rms_error(self, pattern: ArrayLike, disparity_arcmin: ArrayLike) -> Any:
        """Return the RMS difference between one pattern and the template of each disparity."""
        disparity = _checks.finite_array("disparity_arcmin", disparity_arcmin)
        return _unwrap(self._templates.rms_error(self._pattern(pattern), disparity))

    def dips_arcmin(self, pattern: ArrayLike) -> tuple[float, ...]:
        """Return the disparity of every dip in a pattern's RMS curve, however shallow, sorted."""
        return tuple(self._templates.dips(self._pattern(pattern)[None])[1].tolist())

    def match_arcmin(self, pattern: ArrayLike) -> tuple[float, ...]:
        """Return the disparities that a pattern stands for: its deepest dip, and any equal to it.

        They are sorted. There are none if no template fits better than spontaneous activity does.
        """
        (dips,) = self._templates.best(self._pattern(pattern)[None], self.dip_tolerance)
        return tuple(sorted(disparity for disparity, equal in dips if equal))

    def apparent_arcmin(
        self, stimuli_arcmin: Iterable[float | None], *, weight: float = 0.5
    ) -> tuple[tuple[float, ...], ...]:
        """Return the disparities seen at each position: `match_arcmin` of its `activity`."""
        return tuple(map(self.match_arcmin, self.activity(stimuli_arcmin, weight=weight)))

    def transparency_onset_arcmin(self, mean_arcmin: ArrayLike, *, weight: float = 0.5) -> Any:
        """Return the least difference of disparity that gives a blank two equal dips (Figure 23).

        The blank lies between two stimuli, which move apart about ``mean_arcmin``. Each must have
        a dip of its own, nearer to it than the mean is. Where two such dips never become equal the
        answer is infinite. They need not stay equal beyond the onset.

        Example:
            >>> round(Model().transparency_onset_arcmin(0), 1)
            9.1
        """
        means = _checks.finite_array("mean_arcmin", mean_arcmin)
        # Dips can be equal over a narrow range of differences only, so the grid is fine.
        grid = landmarks(self.population, per_width=64, reach=8)
        onsets = [
            first_true(
                partial(self._transparent, mean, weight), np.union1d(0, 2 * np.abs(grid - mean))
            )
            for mean in means.ravel()
        ]
        return _unwrap(np.reshape(onsets, means.shape))

    @cached_property
    def _templates(self) -> Templates:
        return Templates(self.population)

    def _probability(self, first: Array, second: Array) -> Array:
        """Eqs 2-4, for mean counts with units on the last axis."""
        d_prime = np.abs(first - second) / np.sqrt(self.noise_ratio * (first + second))
        # Two-sided: a one-sided Eq 3 would give each unit p = 0.5 when nothing has changed.
        by_chance = scipy.special.erfc(d_prime / np.sqrt(2))
        return 1 - (by_chance.min(axis=-1) if self.correlated else by_chance.prod(axis=-1))

    def _told_apart(self, first: Array, second: Array) -> Array:
        return self._probability(first, second) >= self.criterion

    def _transparent(self, mean: float, weight: float, differences: Array) -> list[bool]:
        drive = self.population.responses(mean + np.outer([-0.5, 0, 0.5], differences))
        drive[1] = 0
        ranked = self._templates.best(_settle(drive, weight)[1], self.dip_tolerance)
        return holds_both(ranked, mean, differences)

    def _pattern(self, pattern: ArrayLike) -> Array:
        values = _checks.finite_array("pattern", pattern)
        if values.shape != (len(self.population),):
            raise ValueError(
                f"pattern must hold one activity for each of the {len(self.population)} units, "
                f"but has shape {values.shape}"
            )
        return values


def _settle(drive: Array, weight: float) -> Array:
    """Eqs 8-9: solve (I - K) r = R for ``drive[position, ..., unit]``; cap each pattern at 1."""
    _checks.finite(weight=weight)
    positions = len(drive)
    # A chain's K has eigenvalues 2k cos(πj / (n + 1)). Activity grows unless all are below 1.
    limit = 1 / (2 * math.cos(math.pi / (positions + 1)))
    singular = math.isclose(abs(weight), limit)
    if positions > 1 and (singular or abs(weight) > limit):
        raise ValueError(
            f"weight {weight} makes a network of {positions} positions "
            f"{'singular' if singular else 'unstable'}; keep its size below {limit:.4f}"
        )
    bands = np.repeat([[-weight], [1.0], [-weight]], positions, axis=1)
    solved = scipy.linalg.solve_banded((1, 1), bands, drive.reshape(positions, -1))
    activity = solved.reshape(drive.shape)
    return activity / np.maximum(activity.max(axis=-1, keepdims=True), 1)


def _unwrap(values: Array) -> Any:
    return values if np.ndim(values) else float(values)
