"""Measure any observer, model or human: staircases, thresholds and sensitivity curves.

A threshold too high to be measured is infinite, and its sensitivity is zero. The threshold of an
observer who never erred is zero.
"""

from stereolib.core.psychophysics._intervals import bootstrap_interval, percentile_interval
from stereolib.core.psychophysics._sensitivity import (
    LogParabola,
    fit_log_parabola,
    optimal_threshold,
)
from stereolib.core.psychophysics._staircase import Staircase
from stereolib.core.psychophysics._trials import PsychometricFit, Trials, fit_psychometric

__all__ = [
    "LogParabola",
    "PsychometricFit",
    "Staircase",
    "Trials",
    "bootstrap_interval",
    "fit_log_parabola",
    "fit_psychometric",
    "optimal_threshold",
    "percentile_interval",
]
