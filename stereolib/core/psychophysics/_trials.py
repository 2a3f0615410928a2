"""The record of an experiment, and the psychometric function that describes it."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stereolib.core import _checks
from stereolib.core._checks import Array
from stereolib.core.psychophysics import _fitting

_MOST_POINTS = 20


@dataclass(frozen=True, eq=False, init=False)
class Trials:
    """The record of a two-choice experiment.

    Attributes:
        levels: The stimulus strength on each trial, above zero.
        correct: Whether each answer was right.

    Example:
        >>> trials = Trials([1] * 4 + [2] * 4 + [4] * 4, [0, 1, 0, 1, 0, 1, 1, 1, 1, 1, 1, 1])
        >>> round(trials.threshold(), 1)
        2.0
    """

    levels: Array
    correct: Array

    def __init__(self, levels: ArrayLike, correct: ArrayLike) -> None:
        strengths = _checks.finite_column("levels", levels)
        answers = _checks.finite_column("correct", correct)
        if strengths.ndim != 1 or strengths.size == 0 or (strengths <= 0).any():
            raise ValueError("levels must be a list of numbers above zero, one for each trial")
        if answers.shape != strengths.shape or not np.isin(answers, (0, 1)).all():
            raise ValueError(f"correct must hold True or False for each of {strengths.size} levels")
        object.__setattr__(self, "levels", strengths)
        object.__setattr__(self, "correct", answers.astype(bool))

    def tally(self) -> tuple[Array, Array, Array]:
        """Return the distinct levels, the trials at each, and the right answers at each."""
        levels, which, counts = np.unique(self.levels, return_inverse=True, return_counts=True)
        return levels, counts, np.bincount(which, self.correct)

    def fit(self) -> tuple[float, float]:
        """Fit a cumulative normal of log level that rises from 50% to 100% correct.

        The fit is by least squares, with each residual divided by its binomial standard
        deviation. Half a right and half a wrong answer are added in finding that deviation, which
        would otherwise be zero wherever all answers agree.

        A fit that rests on a bound gives a warning. `fit_psychometric` reports the same without
        one, and offers maximum likelihood.

        Returns:
            The 75% point, and the normal's standard deviation in octaves. The 75% point is
            infinite if it lies above every level tested, and zero if no answer was wrong.
        """
        threshold, spread, caveats = _fitting.least_squares(*self.tally())
        _warn(caveats)
        return threshold, spread

    def threshold(self) -> float:
        """Return the 75% point of `fit`, with a warning if a bound decides it."""
        threshold, _, caveats = _fitting.least_squares(*self.tally())
        # Where a step lies does not depend on how steep it is.
        _warn([caveat for caveat in caveats if caveat != _fitting.TOO_STEEP])
        return threshold


def _warn(caveats: Sequence[str]) -> None:
    if caveats:
        warnings.warn("; ".join(caveats), stacklevel=3)


@dataclass(frozen=True)
class PsychometricFit:
    """What `fit_psychometric` finds. Call it with levels to get the share of right answers.

    Attributes:
        threshold: The level at which 75% of answers are right. It is infinite if that lies above
            every level tested, and zero if no answer was wrong.
        interval: The threshold's confidence interval. An end that the trials leave open is zero
            or infinite. Least squares gives no interval, and both ends are NaN.
        spread_octaves: The normal's standard deviation.
        lapse_rate: The share of wrong answers at the strongest levels.
        caveats: One sentence for each bound on which the fit rests.
        trials: What was fitted.
    """

    threshold: float
    interval: tuple[float, float]
    spread_octaves: float
    lapse_rate: float
    caveats: tuple[str, ...]
    trials: Trials = field(repr=False)

    def __call__(self, levels: ArrayLike) -> Array:
        strengths = _checks.column("levels", levels)
        if not 0 < self.threshold < math.inf:
            return np.full(strengths.shape, np.nan)
        z = np.log2(strengths / self.threshold) / self.spread_octaves
        return _fitting.share_right(z, self.lapse_rate)

    def __str__(self) -> str:
        span = "" if math.isnan(self.interval[0]) else " ({:.3g} to {:.3g})".format(*self.interval)
        return "; ".join([f"threshold {self.threshold:.3g}{span}", *self.caveats])

    def plot(self, ax: Any = None, *, color: Any = "C0", label: str | None = None) -> Any:
        """Draw the answers, the curve and the interval on Matplotlib axes, and return those.

        A point's area shows its number of trials. More than 20 levels are pooled into 20 bins.
        """
        import matplotlib.pyplot as plt

        ax = ax or plt.gca()
        levels, counts, right = self.trials.tally()
        reach = levels[0] / 2**0.25, levels[-1] * 2**0.25
        if levels.size > _MOST_POINTS:
            bins = np.digitize(levels, np.geomspace(*reach, _MOST_POINTS + 1))
            which = np.unique(bins, return_inverse=True)[1]
            logs, counts, right = (
                np.bincount(which, a) for a in (counts * np.log(levels), counts, right)
            )
            levels = np.exp(logs / counts)
        ax.scatter(levels, right / counts, 90 * counts / counts.max(), color=color, alpha=0.6, lw=0)
        smooth = np.geomspace(*reach, 200)
        ax.plot(smooth, self(smooth), color=color, label=label)
        ax.plot(np.clip(self.interval, *reach), [0.75, 0.75], color=color, lw=4, alpha=0.4)
        ax.set(xscale="log", xlabel="Level", ylabel="Share right", ylim=(-0.04, 1.04))
        return ax


@_checks.plain_numbers
def fit_psychometric(
    trials: Trials, *, method: str = "likelihood", confidence: float = 0.95
) -> PsychometricFit:
    """Fit a cumulative normal of log level that rises from 50% right.

    Args:
        trials: From a staircase or from fixed levels.
        method: ``"likelihood"`` maximises the likelihood, with a lapse rate of up to 6%, and
            integrates it for the interval. ``"least squares"`` is `Trials.fit`, with
            caveats in place of its warnings.
        confidence: The interval's coverage.

    Example:
        >>> right = np.arange(40) < np.array([[21], [24], [30], [36], [39], [39]])
        >>> print(fit_psychometric(Trials(np.repeat([1, 2, 4, 8, 16, 32], 40), right.ravel())))
        threshold 3.93 (2.64 to 5.7)
    """
    if not isinstance(trials, Trials):
        raise ValueError(f"trials must be Trials(levels, correct), not {type(trials).__name__}")
    _checks.one_of(("likelihood", "least squares"), method=method)
    _checks.between(0.01, 0.9999, confidence=confidence)
    if method == "least squares":
        threshold, spread, caveats = _fitting.least_squares(*trials.tally())
        return PsychometricFit(threshold, (math.nan, math.nan), spread, 0.0, caveats, trials)
    likelihood = _fitting.Likelihood(*trials.tally())
    threshold, spread, lapse_rate, caveats = likelihood.estimates()
    interval = likelihood.interval(confidence)
    return PsychometricFit(threshold, interval, spread, lapse_rate, caveats, trials)
