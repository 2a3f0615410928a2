"""Observers' disparity thresholds, by part of the visual field and corrugation frequency."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stereolib.core import _checks
from stereolib.core._checks import Array

__all__ = ["FIELDS", "ThresholdTable"]

#: The parts of the visual field, in the order of a table's second axis.
FIELDS = ("fovea", "mid", "far", "full")


@dataclass(frozen=True, eq=False, init=False)
class ThresholdTable:
    """One threshold for each observer, field and frequency.

    Attributes:
        observers: Their names.
        frequencies_cpd: The corrugation frequencies, in cycles per degree.
        thresholds_arcsec: Shape ``(observers, 4, frequencies)``, with the fields in the order
            fovea, mid, far, full. Infinite where unmeasurable, and NaN where not tested.

    Example:
        >>> table = ThresholdTable(["A"], [0.1, 0.2], [[[8, 4], [5, 10], [4, np.inf], [2, 2]]])
        >>> table.sensitivity[0, 2].tolist()
        [0.25, 0.0]
    """

    observers: tuple[str, ...]
    frequencies_cpd: Array
    thresholds_arcsec: Array

    def __init__(
        self, observers: Iterable[str], frequencies_cpd: ArrayLike, thresholds_arcsec: ArrayLike
    ) -> None:
        if isinstance(observers, str) or not isinstance(observers, Iterable):
            raise ValueError(f"observers must be a list of names, not {observers!r}")
        names = tuple(map(str, observers))
        if not names or len(set(names)) < len(names):
            raise ValueError(f"observers must name each observer once, not {names}")
        frequencies = _checks.finite_column("frequencies_cpd", frequencies_cpd)
        usable = np.unique(frequencies[frequencies > 0])
        if usable.size == 0 or usable.shape != frequencies.shape:
            raise ValueError("frequencies_cpd must list different numbers above zero")
        thresholds = _checks.column("thresholds_arcsec", thresholds_arcsec)
        shape = (len(names), len(FIELDS), frequencies.size)
        if thresholds.shape != shape:
            raise ValueError(
                f"thresholds_arcsec must have shape {shape} (observers, fields, frequencies), "
                f"not {thresholds.shape}"
            )
        if (thresholds <= 0).any():
            raise ValueError("thresholds_arcsec must be above zero; use inf for unmeasurable")
        _checks.keep(
            self, observers=names, frequencies_cpd=frequencies, thresholds_arcsec=thresholds
        )

    @property
    def sensitivity(self) -> Array:
        """One over the thresholds, in 1/arcsec."""
        return 1 / self.thresholds_arcsec
