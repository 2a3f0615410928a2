"""The psychometric function, and its two fits: by least squares and by maximum likelihood."""

import math

import numpy as np
import scipy

from stereolib.core._checks import Array

#: How far beyond the levels tested a fit looks for the threshold.
MARGIN_OCTAVES = 1.0

NO_ERRORS = "no answer was wrong, so the threshold is too low to measure"
TOO_LOW = "the threshold rests on its bound, half the lowest level, and may be lower"
TOO_FLAT = "the spread rests on its upper bound: the answers hardly depend on the level"
TOO_STEEP = "the spread rests on its lower bound: the curve is steeper than the levels can show"
TOO_MANY_LAPSES = "the lapse rate rests on its upper bound"

# For least squares.
_STEP_OCTAVES = 1 / 64
_SPREADS_OCTAVES = 2 ** np.linspace(-3, 1.5, 19)
_LEVELS_AT_ONCE = 512
_TIE = 1e-8

# For maximum likelihood.
_MAX_LAPSE_RATE = 0.06
_WIDEST_OCTAVES = 4.0
_LEAST_ERROR_RATE = 1e-12


def share_right(z: Array, lapse_rate: Array | float = 0.0) -> Array:
    """A cumulative normal from 0.5 to 1 − ``lapse_rate``, placed to pass 0.75 where z is zero."""
    rise = 0.5 - lapse_rate
    return 0.5 + rise * scipy.special.ndtr(z + scipy.special.ndtri(0.25 / rise))


def narrowest_spread(octaves: Array) -> float:
    """A quarter of the least gap between sorted levels. Any steeper curve fits them as a step."""
    gap = min(octaves[1:] - octaves[:-1], default=math.inf)
    return float(min(max(gap / 4, 2**-15), 1 / 8))


def least_squares(
    levels: Array, counts: Array, right: Array
) -> tuple[float, float, tuple[str, ...]]:
    """Maiello et al.'s weighted fit of one tally: the threshold, the spread and the caveats.

    It searches a grid, so it has no starting guess and no rounding to amplify.
    """
    thresholds, spreads = least_squares_rows(levels, counts[None], right[None])
    threshold, spread = float(thresholds[0]), float(spreads[0])
    if threshold == 0:
        return 0.0, math.nan, (NO_ERRORS,)
    if threshold == math.inf:
        return threshold, spread, ()
    caveats = {
        TOO_LOW: math.log2(threshold / levels[0]) < _STEP_OCTAVES - MARGIN_OCTAVES - 1e-9,
        TOO_FLAT: spread == _SPREADS_OCTAVES[-1],
        TOO_STEEP: spread < narrowest_spread(np.log2(levels)) * 2**0.24,
    }
    return threshold, spread, tuple(caveat for caveat, holds in caveats.items() if holds)


def least_squares_rows(levels: Array, counts: Array, right: Array) -> tuple[Array, Array]:
    """Fit each row of ``counts`` and ``right``, to the levels at which that row has trials."""
    octaves = np.log2(levels) - np.log2(levels[-1])
    tested = np.where(counts > 0, octaves, np.nan)
    lowest, highest = np.nanmin(tested, axis=1) - 1e-9, np.nanmax(tested, axis=1) + 1e-9
    limits = np.stack([lowest - MARGIN_OCTAVES, highest + MARGIN_OCTAVES], axis=1)
    first = round((octaves[0] - MARGIN_OCTAVES) / _STEP_OCTAVES)
    centres = np.arange(first, round(MARGIN_OCTAVES / _STEP_OCTAVES) + 1) * _STEP_OCTAVES
    best = _search(octaves, counts, right, limits, centres, _SPREADS_OCTAVES)

    # Closely spaced levels can show steeper curves: look again, each time eight times closer.
    scale, narrowest = _SPREADS_OCTAVES[0], narrowest_spread(octaves)
    while scale > narrowest * 2**0.24:
        spreads = scale * 2 ** np.linspace(-3, 1, 17)
        spreads = spreads[spreads > narrowest * (1 - 1e-9)]
        for k in range(len(best)):
            row = slice(k, k + 1)
            nearby = best[k, 1] + scale * np.linspace(-4, 4, 513)
            closer = _search(octaves, counts[row], right[row], limits[row], nearby, spreads)[0]
            if closer[0] < best[k, 0] + _TIE:
                best[k] = closer
        scale /= 8

    _, centre, spread = best.T
    thresholds = np.where(centre > highest, np.inf, levels[-1] * 2**centre)
    return np.where((right == counts).all(axis=1), 0.0, thresholds), spread


def _search(
    octaves: Array, counts: Array, right: Array, limits: Array, centres: Array, spreads: Array
) -> Array:
    """Return each row's least cost, with its centre and its spread."""
    softened = (right + 0.5) / (counts + 1)
    precision = 1 / (softened * (1 - softened))
    barred = np.where((centres < limits[:, :1]) | (centres > limits[:, 1:]), np.inf, 0.0)
    best = np.full((len(counts), 3), np.inf)
    for spread in spreads:
        costs = barred.copy()
        for start in range(0, octaves.size, _LEVELS_AT_ONCE):
            part = slice(start, start + _LEVELS_AT_ONCE)
            curves = share_right((octaves[part, None] - centres) / spread)
            # The weighted squared error, less a term that is the same for every curve.
            costs += (precision * counts)[:, part] @ curves**2
            costs -= 2 * (precision * right)[:, part] @ curves
        least = costs.min(axis=1)
        # Of centres that fit equally well, take the middle one, not the one that rounding favours.
        ties = np.cumsum(costs <= least[:, None] + _TIE, axis=1)
        middle = np.argmax(2 * ties >= ties[:, -1:], axis=1)
        better = least < best[:, 0] - _TIE
        best[better] = np.stack([least, centres[middle], np.full_like(least, spread)], 1)[better]
    return best


class Likelihood:
    """The maximum-likelihood fit of one tally, and an interval for its threshold.

    The parameters are the threshold in octaves, log2 of the spread, and the lapse rate. The cost
    is the negative log likelihood.
    """

    def __init__(self, levels: Array, counts: Array, right: Array) -> None:
        self.octaves, self.right, self.wrong = np.log2(levels), right, counts - right
        self.ends = self.octaves[0] - MARGIN_OCTAVES, self.octaves[-1] + MARGIN_OCTAVES
        narrowest = narrowest_spread(self.octaves)
        self.log_spreads = math.log2(narrowest), math.log2(_WIDEST_OCTAVES)
        # The cost has several valleys, so each descent starts from the best point of a grid.
        crowded = np.quantile(self.octaves, np.linspace(0, 1, 17))
        starts = map(self._start, np.unique([*np.linspace(*self.ends, 25), *crowded]))
        descents = [self._descend(start) for _, start in sorted(starts, key=lambda s: s[0])[:3]]
        self.least_cost, self.best = min(descents, key=lambda descent: round(descent[0], 6))

    def estimates(self) -> tuple[float, float, float, tuple[str, ...]]:
        """Return the threshold, the spread, the lapse rate and the caveats."""
        centre, log_spread, lapse_rate = self.best.tolist()
        if not self.wrong.any():
            return 0.0, math.nan, 0.0, (NO_ERRORS,)
        if self._too_high:
            return math.inf, 2**log_spread, lapse_rate, ()
        # Towards a step the cost levels off, and a descent stops short of the bound.
        step = self._cost_and_slope(np.array([centre, self.log_spreads[0], lapse_rate]))[0]
        caveats = {
            TOO_LOW: centre < self.ends[0] + 1e-3,
            TOO_FLAT: log_spread > self.log_spreads[1] - 1e-3,
            TOO_STEEP: step < self.least_cost + 1e-3,
            TOO_MANY_LAPSES: lapse_rate > _MAX_LAPSE_RATE - 1e-6,
        }
        found = tuple(caveat for caveat, holds in caveats.items() if holds)
        return 2**centre, 2**log_spread, lapse_rate, found

    def interval(self, confidence: float) -> tuple[float, float]:
        """Return the central share of the likelihood, summed over spreads and lapse rates.

        Keeping only the best spread for each threshold would give intervals that are too short,
        because a staircase's trials tend to look steeper than the observer is.
        """
        centre, log_spread, lapse_rate = self.best
        error = 1 / math.sqrt(np.sum(self.right + self.wrong))
        centres = _closest_near(centre, 3 * 2**log_spread * error, self.ends, 97)
        log_spreads = _closest_near(log_spread, 10 * error, self.log_spreads, 21)
        lapse_rates = _closest_near(lapse_rate, 0.3 * error, (0, _MAX_LAPSE_RATE), 7)
        costs = np.array([self._costs(each, log_spreads, lapse_rates) for each in centres])
        density = np.trapezoid(np.trapezoid(np.exp(costs.min() - costs), lapse_rates), log_spreads)
        below = np.cumsum([0, *(np.diff(centres) * (density[1:] + density[:-1]))])
        tail = (1 - confidence) / 2
        low, high = np.interp([tail, 1 - tail], below / below[-1], centres)
        # An end is open if a likelihood-ratio test would not reject the edge of the search.
        plausible = density > density.max() * math.exp(-(scipy.special.ndtri(tail) ** 2) / 2)
        return (
            0.0 if plausible[0] or not self.wrong.any() else float(2 ** min(low, centre)),
            math.inf if plausible[-1] or self._too_high else float(2 ** max(high, centre)),
        )

    @property
    def _too_high(self) -> bool:
        return bool(self.best[0] > self.octaves[-1] + 1e-3)

    def _costs(self, centre: float, log_spreads: Array, lapse_rates: Array) -> Array:
        z = (self.octaves - centre) / 2 ** log_spreads[:, None, None]
        return self._cost(share_right(z, lapse_rates[:, None]))

    def _cost(self, share: Array) -> Array:
        errors = np.maximum(1 - share, _LEAST_ERROR_RATE)
        return -np.log(share) @ self.right - np.log(errors) @ self.wrong

    def _start(self, centre: float) -> tuple[float, Array]:
        log_spreads = np.linspace(*self.log_spreads, 13)
        lapse_rates = np.array([0.002, 0.02, _MAX_LAPSE_RATE])
        costs = self._costs(centre, log_spreads, lapse_rates)
        i, j = np.unravel_index(costs.argmin(), costs.shape)
        return costs[i, j], np.array([centre, log_spreads[i], lapse_rates[j]])

    def _descend(self, start: Array) -> tuple[float, Array]:
        units = np.array([2 ** start[1], 1, _MAX_LAPSE_RATE])  # steps of like effect

        def scaled(point: Array) -> tuple[float, Array]:
            cost, slope = self._cost_and_slope(point * units)
            return cost, slope * units

        bounds = np.array([self.ends, self.log_spreads, (0, _MAX_LAPSE_RATE)]) / units[:, None]
        found = scipy.optimize.minimize(
            scaled, start / units, jac=True, method="SLSQP", bounds=bounds, tol=1e-8
        )
        cost, start_cost = scaled(found.x)[0], self._cost_and_slope(start)[0]
        return (cost, found.x * units) if cost < start_cost else (start_cost, start)

    def _cost_and_slope(self, point: Array) -> tuple[float, Array]:
        centre, spread, rise = point[0], 2 ** point[1], 0.5 - point[2]
        z, offset = (self.octaves - centre) / spread, scipy.special.ndtri(0.25 / rise)
        share = share_right(z, point[2])
        by_share = self.wrong / np.maximum(1 - share, _LEAST_ERROR_RATE) - self.right / share
        by_z = by_share * rise * _density(z + offset)
        by_lapse = by_z.sum() * 0.25 / rise**2 / _density(offset) - by_share @ (share - 0.5) / rise
        slope = np.array([-by_z.sum() / spread, -math.log(2) * by_z @ z, by_lapse])
        return float(self._cost(share)), slope


def _density(z: Array) -> Array:
    return np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)


def _closest_near(middle: float, scale: float, ends: tuple[float, float], count: int) -> Array:
    """Points from end to end, crowded within about ``scale`` of the middle."""
    low, high = np.arcsinh((np.array(ends) - middle) / scale)
    return middle + scale * np.sinh(np.linspace(low, high, count))
