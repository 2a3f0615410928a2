"""The fixed layer of disparity energy (Eqs 1 and 2), and the network that learns to read it."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stereolib.core import _checks
from stereolib.core._checks import Array, Rng
from stereolib.core.energy import gabor
from stereolib.core.stereogram import Stereogram
from stereolib.models.gray1998 import _pathways
from stereolib.models.gray1998._descent import descend
from stereolib.models.gray1998._readout import Fit, estimate_one, fit_gaussians
from stereolib.models.gray1998._stimuli import Stimuli, as_stimuli, data_set

TAPS = 32
BANDS = ((1.0, 0.25), (2.0, 0.125), (4.0, 0.0625))  # σ in pixels, and cycles per pixel
PHASES_RAD = np.linspace(0, np.pi / 2, 10)


@_checks.plain_numbers
@dataclass(frozen=True, kw_only=True)
class Model:
    """Disparity energy filters, then pathways that learn which disparities a patch holds.

    `MAIN_READING` has the settings with which the book tests the paper. The defaults suit images
    in any units, and **depart further from it**. Its front end as printed is
    ``gain=1, luminance="raw"``, from which almost nothing can be learnt.

    Attributes:
        selection: True for the mixture of experts (Eqs 3-4), False for the single pathway (Eq 5).
        gain: Multiplies the energies before their soft-max, Eq 2 (chosen).
        luminance: ``"raw"`` applies Eq 1's filters to luminance from 0 to 1 (stated).
            ``"contrast"`` first takes off mid-grey, 0.5. ``"zero-sum"`` makes each filter sum to
            zero (inferred). ``"adapted"`` does that, and also scales each pair to a range of 1, so
            that its units do not matter (chosen).
        target_width_px: The standard deviation of the outputs' desired tuning (chosen).
        decay: The weight decay λ, which adds λ/2 times the squared weights to the loss (chosen).
        steps: The most steps of conjugate-gradient descent that learning takes (chosen).
        output_start: The single pathway's output weights start near this value (chosen). At 0
            they are small and random, like every other weight.
        unit_area: Whether the read-out fits Gaussians of area 1, or of height 1 (chosen).

    Example:
        >>> from stereolib.models.gray1998 import objects
        >>> network = Model().learn("multiple", rng=0)
        >>> network.estimate(objects((30, 2, [1] * 15)).pair(0)).round()
        array([2.])
    """

    selection: bool = True
    gain: float = 2500.0
    luminance: Literal["raw", "contrast", "zero-sum", "adapted"] = "adapted"
    target_width_px: float = 0.5
    decay: float = 1e-3
    steps: int = 150
    output_start: float = 1.0
    unit_area: bool = True

    def __post_init__(self) -> None:
        _checks.one_of((True, False), selection=self.selection, unit_area=self.unit_area)
        _checks.one_of(("raw", "contrast", "zero-sum", "adapted"), luminance=self.luminance)
        _checks.positive(gain=self.gain, target_width_px=self.target_width_px)
        _checks.between(0, math.inf, decay=self.decay)
        _checks.finite(output_start=self.output_start)
        _checks.whole(0, steps=self.steps)

    def filters(self) -> Array:
        """Return Eq 1's taps as ``[band, tap]``, fine to coarse: even real, odd imaginary."""
        x = np.arange(TAPS) - (TAPS - 1) / 2
        taps = np.array([gabor(x, sigma_px=s, frequency_cpp=f) / s for s, f in BANDS])
        if self.luminance in ("zero-sum", "adapted"):
            taps -= np.abs(taps) * (taps.sum(axis=1) / np.abs(taps).sum(axis=1))[:, None]
        return taps / (2 * np.pi) ** 0.75

    def energies(self, stimuli: Stimuli | Stereogram) -> Array:
        """Return normalised energy (Eq 2) as ``[stimulus, band, phase shift, location]``."""
        return self._energies(stimuli).transpose(3, 1, 2, 0)

    def targets(self, stimuli: Stimuli) -> Array:
        """Return the desired outputs, of shape ``(n, 4)``."""
        truth = as_stimuli(stimuli).disparities_px
        if np.isnan(truth[:, 0]).any():
            raise ValueError("stimuli lack true disparities; give Stimuli its disparities_px")
        return _pathways.targets(truth, self.target_width_px).T

    def learn(self, data: str | Stimuli, *, rng: Rng) -> "Network":
        """Train from small random weights, on stimuli or on a `data_set` of that name.

        Descent amplifies rounding, so long training ends at other weights on other processors.
        """
        generator = _checks.generator(rng)
        stimuli = data_set(data, rng=generator) if isinstance(data, str) else data
        start = _pathways.initial_weights(self.selection, self.output_start, generator)
        return Network(self, descend(*self._task(stimuli), start, self.decay, self.steps))

    def _energies(self, stimuli: Stimuli | Stereogram) -> Array:
        """Eq 2 as ``[location, band, phase shift, stimulus]``."""
        stimuli = as_stimuli(stimuli)
        eyes = np.stack([stimuli.left, stimuli.right])
        if self.luminance == "adapted":
            eyes -= eyes.min(axis=2, keepdims=True)
            span = eyes.max(axis=(0, 2), keepdims=True)
            eyes /= np.where(span > 0, span, 1)
        elif np.abs(eyes).max() > 10:  # filtered images may overshoot a little
            raise ValueError("luminance must run from 0 to 1; rescale, or use 'adapted'")
        elif self.luminance == "contrast":
            eyes -= 0.5
        patches = sliding_window_view(eyes.swapaxes(1, 2).copy(), TAPS, axis=1).swapaxes(2, 3)
        taps = self.filters()
        left, right = taps.real.copy() @ patches + 1j * (taps.imag.copy() @ patches)
        # |L|² + |R|² is the same for every phase shift, so the soft-max cancels it.
        cross = 2 * self.gain * left * right.conj()
        turns = np.column_stack([np.cos(PHASES_RAD), np.sin(PHASES_RAD)])
        return _pathways.softmax(turns @ np.stack([cross.real, cross.imag], axis=2), axis=2)

    def _task(self, stimuli: Stimuli) -> tuple[_pathways.Loss, Array]:
        """The loss for these stimuli, and the inputs that they give."""
        loss = _pathways.mixture_loss if self.selection else _pathways.single_pathway_loss
        return partial(loss, self.targets(stimuli).T), _pathways.fields(self._energies(stimuli))


#: The paper as printed, with one set of values for what it omits. It needs luminance from 0 to 1.
MAIN_READING = Model(
    gain=3000, luminance="zero-sum", decay=0, steps=30, output_start=0, unit_area=False
)


@dataclass(frozen=True, eq=False)
class Activity:
    """What the layers after the energy filters do.

    Attributes:
        local: The local disparity units, or the single pathway's hidden units, as
            ``[stimulus, disparity, field]``.
        selection: The selection units, likewise; None in the single pathway.
        output: The four outputs, as ``[stimulus, disparity]``.
    """

    local: Array
    selection: Array | None
    output: Array


@_checks.plain_numbers
@dataclass(frozen=True, eq=False)
class Network:
    """A trained network, from `Model.learn`.

    Attributes:
        model: What it was learnt with.
        weights: Every weight and bias, in one vector.
    """

    model: Model
    weights: Array

    def activity(self, stimuli: Stimuli | Stereogram) -> Activity:
        """Return every unit's response to each stimulus, or to each row of a pair."""
        inputs = _pathways.fields(self.model._energies(stimuli))
        net = _pathways.net_inputs(self.weights, inputs)
        if not self.model.selection:
            hidden, output = _pathways.single_pathway(self.weights, net)
            return Activity(hidden.transpose(2, 0, 1), None, output.T)
        local, selection = _pathways.mixture(net)
        output = (local * selection).sum(axis=1)  # Eq 3
        return Activity(local.transpose(2, 0, 1), selection.transpose(2, 0, 1), output.T)

    def loss(self, stimuli: Stimuli) -> tuple[float, Array]:
        """Return the mean loss, without weight decay, and its gradient by `weights`."""
        loss, inputs = self.model._task(stimuli)
        value, by_net, gradient = loss(self.weights, _pathways.net_inputs(self.weights, inputs))
        _pathways.add_by_weight(gradient, by_net, inputs)
        return value, gradient

    def read(self, stimuli: Stimuli | Stereogram, *, surfaces: int = 1) -> Fit:
        """Fit every stimulus's outputs. The result says which fits failed."""
        outputs = self.activity(stimuli).output
        return fit_gaussians(outputs, surfaces=surfaces, unit_area=self.model.unit_area)

    def estimate(self, pair: Stereogram, *, surfaces: int = 1) -> Array:
        """Return the sorted disparities, from 0 to 3 px, of a pair of shape ``(1, 82)``.

        The model cannot count surfaces, so say whether there are 1 or 2. If either eye is blank
        the disparities are NaN. A fit that does not converge gives a ``RuntimeWarning``.
        """
        return estimate_one(self.read, pair, surfaces)
