"""The adaptive procedure that chooses each trial's level."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass

import numpy as np

from stereolib.core import _checks
from stereolib.core._checks import Array, Rng
from stereolib.core.psychophysics import _fitting
from stereolib.core.psychophysics._trials import Trials


@_checks.plain_numbers
@dataclass(frozen=True, kw_only=True)
class Staircase:
    """An adaptive procedure: weaker after ``down`` right answers in a row, stronger after an error.

    Three down, one up settles where 79% of answers are right. Steps are doubled until the first
    reversal, to reach that region sooner.

    Attributes:
        start: The first level, in any unit.
        ceiling: No level exceeds this.
        n_trials: How many trials to run.
        down: Right answers needed for a step down.
        step_octaves: The size of a step.

    Example:
        >>> trials = Staircase(start=16, ceiling=64).run(lambda level, rng: level > 3, rng=0)
        >>> trials.levels[:10].tolist()
        [16.0, 16.0, 16.0, 8.0, 8.0, 8.0, 4.0, 4.0, 4.0, 2.0]
    """

    start: float
    ceiling: float
    n_trials: int = 75
    down: int = 3
    step_octaves: float = 0.5

    def __post_init__(self) -> None:
        _checks.positive(start=self.start, step_octaves=self.step_octaves)
        _checks.between(self.start, math.inf, ceiling=self.ceiling)
        _checks.whole(1, n_trials=self.n_trials, down=self.down)

    def run(
        self, observer: Callable[[float, np.random.Generator], bool], *, rng: Rng = None
    ) -> Trials:
        """Test ``observer(level, rng)``, which returns whether its answer was right.

        Each trial has a generator of its own, so no trial shifts another's random numbers.
        """
        runs = self.run_together(lambda levels, stream: [observer(levels[0], stream)], 1, rng=rng)
        return runs[0]

    def run_together(
        self,
        observers: Callable[[list[float], np.random.Generator], Sequence[bool]],
        count: int,
        *,
        rng: Rng = None,
    ) -> list[Trials]:
        """Run ``count`` staircases in step, so that their trials can share a stimulus.

        ``observers(levels, rng)`` gets each staircase's level, and returns an answer for each.
        """
        _checks.whole(1, count=count)
        tracks = [self._track() for _ in range(count)]
        levels, answers = [[next(track) for track in tracks]], []
        for stream in _checks.streams(rng, self.n_trials):
            answers.append([bool(answer) for answer in observers(levels[-1], stream)])
            if len(answers[-1]) != count:
                raise ValueError(f"observers must return {count} answers, one for each level")
            levels.append([t.send(right) for t, right in zip(tracks, answers[-1], strict=True)])
        return list(map(Trials, np.transpose(levels[:-1]), np.transpose(answers)))

    def resampled_thresholds(
        self, trials: Trials, n_resamples: int = 500, *, rng: Rng = None
    ) -> Array:
        """Return bootstrap thresholds, by rerunning the staircase on the function fitted to it.

        Redrawing the answers at the recorded levels would not do: those levels depend on the
        answers, and the thresholds would scatter too widely.

        Each is fitted as by `Trials.fit`, so some may be infinite, and a few may rest at half
        their run's lowest level. `percentile_interval` turns them into an interval.
        """
        _checks.whole(1, n_resamples=n_resamples)
        threshold, spread = _fitting.least_squares(*trials.tally())[:2]
        if threshold in (0, math.inf):
            return np.full(n_resamples, threshold)
        # A run can look like a step by luck, and reruns of a step would hardly vary.
        spread = max(spread, min(self.step_octaves / 2, 0.25))

        def simulated(levels: list[float], stream: np.random.Generator) -> list[bool]:
            chance = _fitting.share_right(np.log2(np.divide(levels, threshold)) / spread)
            return (stream.random(n_resamples) < chance).tolist()

        runs = self.run_together(simulated, n_resamples, rng=rng)
        levels, which = np.unique([run.levels for run in runs], return_inverse=True)
        cells = np.arange(n_resamples)[:, None], which.reshape(n_resamples, -1)
        counts, right = np.zeros((2, n_resamples, levels.size))
        np.add.at(counts, cells, 1)
        np.add.at(right, cells, [run.correct for run in runs])
        return _fitting.least_squares_rows(levels, counts, right)[0]

    def _track(self) -> Generator[float, bool, None]:
        """Yield each level, and be sent whether its answer was right."""
        top = math.floor(math.log2(self.ceiling / self.start) / self.step_octaves + 1e-9)
        rung, stride, streak, heading = 0, 2, 0, 0
        while True:
            right = yield self.start * 2 ** (rung * self.step_octaves)
            streak = streak + 1 if right else 0
            if 0 < streak < self.down:
                continue
            move = -1 if streak else 1
            if move == -heading:
                stride = 1
            rung, streak, heading = min(rung + move * stride, top), 0, move
