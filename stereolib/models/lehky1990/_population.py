"""Disparity tuning curves (Eqs 5-7), and the populations that the paper builds from them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stereolib.core import _checks
from stereolib.core._checks import Array, Rng

#: This many widths from its peak, every curve is flat to double precision.
REACH = 40.0


def _near(z: Array) -> Array:
    return 1.13 * (np.exp(-(z**2)) - np.exp(-((z + 1) ** 2) - 1))


_SHAPES: dict[str, Callable[[Array], Array]] = {
    "near": _near,
    "tuned": lambda z: 1.5 * np.exp(-(z**2)) - 0.5 * np.exp(-(z**2) / 4),
    "far": lambda z: _near(-z),
    "gaussian": lambda z: np.exp(-(z**2)),
    "ramp": lambda z: 0.5 - 0.5 * np.sign(z) * np.expm1(-np.abs(z)),
}

# Half of Table 1, as (peak, width). It is headed "arc min", but the text shows that these are
# degrees.
_NEAR_DEG = ((0.54, 0.9), (0.38, 0.65), (0.27, 0.45), (0.18, 0.32), (0.13, 0.18), (0.1, 0.11))
_TUNED_DEG = ((0.075, 0.075), (0.038, 0.064))
_CENTRAL_WIDTH_ARCMIN = 3.72  # 0.062°
_NARROWEST_NEAR_ARCMIN = 6.6  # 0.11°
_WIDTH_PER_PEAK = 5 / 3  # that of the broadest units


@_checks.plain_numbers
@dataclass(frozen=True)
class Population:
    """Units tuned to disparity, all looking at one patch of the visual field.

    Near is positive here, as everywhere in the library; the paper has it negative.

    Attributes:
        kinds: Each unit's shape: ``"near"``, ``"tuned"`` or ``"far"`` (Eqs 5-7), ``"gaussian"``
            (no inhibitory lobe), or ``"ramp"`` (rising from 0 to 1, steepest at its "peak").
        peaks_arcmin: Each unit's preferred disparity.
        widths_arcmin: Each unit's width σ.

    Example:
        >>> units = Population(["far", "near"], [-6, 6], [10, 10])
        >>> units.responses(6.0).round(2)
        array([-0.13,  0.98])
    """

    kinds: Sequence[str]
    peaks_arcmin: Sequence[float] | Array
    widths_arcmin: Sequence[float] | Array

    def __post_init__(self) -> None:
        if isinstance(self.kinds, str) or not isinstance(self.kinds, Iterable):
            raise ValueError(f"kinds must list one kind for each unit, not {self.kinds!r}")
        kinds = tuple(map(str, self.kinds))
        if not kinds:
            raise ValueError("the population is empty; give at least one unit")
        for kind in set(kinds):
            _checks.one_of(tuple(_SHAPES), kinds=kind)
        _checks.keep(self, kinds=kinds)
        for name in ("peaks_arcmin", "widths_arcmin"):
            values = _checks.finite_array(name, getattr(self, name))
            if values.shape != (len(kinds),):
                raise ValueError(
                    f"{name} must hold one number for each of the {len(kinds)} kinds, "
                    f"but has shape {values.shape}"
                )
            object.__setattr__(self, name, tuple(values.tolist()))
        _checks.positive(widths_arcmin=min(self.widths_arcmin))

    def __len__(self) -> int:
        return len(self.kinds)

    @classmethod
    def table_1(cls) -> "Population":
        """Return the paper's 17 units, in the order of its Table 1 (stated, read as degrees)."""
        half = 60 * np.array(_NEAR_DEG + _TUNED_DEG)
        units = np.vstack([half, [0, _CENTRAL_WIDTH_ARCMIN], half[::-1] * [-1, 1]])
        return cls(["near"] * 6 + ["tuned"] * 5 + ["far"] * 6, *units.T)

    @classmethod
    def three(cls) -> "Population":
        """Return Figure 6's three units. Peaks are stated; widths are inferred from Table 1."""
        broad = 12 * _WIDTH_PER_PEAK
        return cls(["near", "tuned", "far"], [12, 0, -12], [broad, _CENTRAL_WIDTH_ARCMIN, broad])

    @classmethod
    def random(cls, size: int = 200, *, rng: Rng = None) -> "Population":
        """Draw near, tuned and far units in the ratio 1:2:1, as in Figure 8.

        Peaks are normal: ±12′ with a standard deviation of 6′ for near and far units, and 0′
        with 3′ for tuned ones (inferred from the physiology that the paper cites). Widths are
        proportional to peaks (stated), with the ratio and the least width that each class has in
        Table 1 (chosen).
        """
        _checks.whole(3, size=size)
        generator = _checks.generator(rng)
        side = round(size / 4)
        near, far = np.abs(generator.normal(12, 6, (2, side)))
        tuned = generator.normal(0, 3, size - 2 * side)
        widths = [
            np.maximum(_WIDTH_PER_PEAK * near, _NARROWEST_NEAR_ARCMIN),
            np.maximum(np.abs(tuned), _CENTRAL_WIDTH_ARCMIN),
            np.maximum(_WIDTH_PER_PEAK * far, _NARROWEST_NEAR_ARCMIN),
        ]
        kinds = ["near"] * side + ["tuned"] * len(tuned) + ["far"] * side
        return cls(kinds, np.concatenate([near, tuned, -far]), np.concatenate(widths))

    @classmethod
    def interval_code(cls, size: int = 17, *, spacing_arcmin: float = 5.0) -> "Population":
        """Return evenly spaced Gaussians, a third as wide as their spacing (Figure 10; chosen)."""
        _checks.whole(1, size=size)
        _checks.positive(spacing_arcmin=spacing_arcmin)
        peaks = (np.arange(size) - (size - 1) / 2) * spacing_arcmin
        return cls(["gaussian"] * size, peaks, [spacing_arcmin / 3] * size)

    @classmethod
    def rate_code(cls, *, width_arcmin: float = 10.0) -> "Population":
        """Return one unit whose response rises with disparity (Figure 1B).

        Its slope falls by a factor of e every ``width_arcmin`` from zero, as human sensitivity
        does in the paper's account (chosen).
        """
        _checks.positive(width_arcmin=width_arcmin)
        return cls(["ramp"], [0], [width_arcmin])

    def scaled(self, factor: float) -> "Population":
        """Multiply every peak and width. Figure 9's eccentric population is Table 1 times 3."""
        _checks.positive(factor=factor)
        peaks, widths = factor * np.array([self.peaks_arcmin, self.widths_arcmin])
        return Population(self.kinds, peaks, widths)

    def without(self, *kinds: str) -> "Population":
        """Return the units of every other kind."""
        for kind in kinds:
            _checks.one_of(tuple(_SHAPES), kinds=kind)
        keep = [i for i, kind in enumerate(self.kinds) if kind not in kinds]
        peaks, widths = np.take(self.peaks_arcmin, keep), np.take(self.widths_arcmin, keep)
        return Population([self.kinds[i] for i in keep], peaks, widths)

    def responses(self, disparity_arcmin: ArrayLike) -> Array:
        """Return responses R about the spontaneous level, with a new last axis for the units."""
        disparity = _checks.finite_array("disparity_arcmin", disparity_arcmin)
        with np.errstate(over="ignore"):
            z = (disparity[..., None] - self.peaks_arcmin) / self.widths_arcmin
        z = np.clip(z, -REACH, REACH)
        for kind, units in self._groups.items():
            z[..., units] = _SHAPES[kind](z[..., units])
        return z

    @cached_property
    def _groups(self) -> dict[str, Array]:
        return {kind: np.flatnonzero(np.array(self.kinds) == kind) for kind in set(self.kinds)}


def landmarks(population: Population, per_width: int = 32, reach: float = REACH) -> Array:
    """Sorted disparities that resolve every tuning curve, out to ``reach`` widths from its peak.

    Searching these, and not a fixed range, suits a population of any scale.
    """
    end = np.arcsinh(reach)
    angles = np.linspace(-end, end, int(2 * end * per_width) + 1)[:, None]
    points = population.peaks_arcmin + population.widths_arcmin * np.sinh(angles)
    # Snapping to powers of two merges the points of similar units, however many there are.
    spacing = 2 ** np.floor(np.log2(population.widths_arcmin * np.cosh(angles) / per_width))
    return np.unique(np.round(points / spacing) * spacing)
