"""The layers that learn, their losses and the losses' gradients.

Inputs are ``[field, input, stimulus]``, and activities ``[disparity, field, stimulus]``.
"""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from stereolib.core._checks import Array

DISPARITIES = 4
FIELDS, FIELD_WIDTH, FIELD_STEP = 8, 9, 6
CELLS = 30  # at each location
INPUTS = FIELD_WIDTH * CELLS
ROW = INPUTS + 2  # a unit's weights, its bias, and an unused zero that stored weights have
_HIDDEN = DISPARITIES * ROW

# From weights and net inputs to a value, and its partial derivatives by net inputs and by weights.
Loss = Callable[[Array, Array], tuple[float, Array, Array]]


def fields(energy: Array) -> Array:
    """Every field's inputs, as overlapping views of the energy layer, which this overwrites."""
    # Taking off the resting level only changes what the bias means, and speeds learning.
    energy -= 0.1
    cells = energy.reshape(-1, energy.shape[-1])
    return sliding_window_view(cells, INPUTS, axis=0)[:: FIELD_STEP * CELLS].swapaxes(1, 2)


def targets(disparities_px: Array, width_px: float) -> Array:
    """Each output's Gaussian tuning to its best surface, as ``[disparity, stimulus]``."""
    miss = (np.arange(DISPARITIES)[:, None, None] - disparities_px) / width_px
    return np.exp(-0.5 * np.nanmin(miss * miss, axis=2))


def initial_weights(selection: bool, output_start: float, rng: np.random.Generator) -> Array:
    rows = rng.uniform(-0.02, 0.02, (DISPARITIES * (1 + selection), INPUTS + 1))
    weights = np.pad(rows, ((0, 0), (0, 1))).ravel()
    if selection:
        return weights
    top = rng.uniform(-0.02, 0.02, (DISPARITIES, FIELDS + 1))
    # Each output's bias offsets its hidden units at rest.
    return np.append(weights, top + output_start * np.array([1] * FIELDS + [-FIELDS / 2]))


def net_inputs(weights: Array, inputs: Array) -> Array:
    """Each unit's weighted sum, with its bias, in every field."""
    rows = _rows(weights)
    net = rows[:, :INPUTS] @ inputs + rows[:, INPUTS, None]
    return np.ascontiguousarray(net.swapaxes(0, 1))


def add_by_weight(gradient: Array, by_net: Array, inputs: Array) -> None:
    """Complete a gradient with what the weights do through the net inputs."""
    rows = _rows(gradient)
    rows[:, :INPUTS] += (by_net.swapaxes(0, 1) @ inputs.swapaxes(1, 2)).sum(axis=0)
    rows[:, INPUTS] += by_net.sum(axis=(1, 2))


def softmax(x: Array, axis: int) -> Array:
    """Eq 2, in place: copies of the energy layer would take longer than the arithmetic."""
    x -= x.max(axis=axis, keepdims=True)
    np.exp(x, out=x)
    x /= x.sum(axis=axis, keepdims=True)
    return x


def mixture(net: Array) -> tuple[Array, Array]:
    """Local disparity units compete across disparity, and selection units across space."""
    local, selection = net.reshape(2, DISPARITIES, FIELDS, -1).copy()
    return softmax(local, axis=0), softmax(selection, axis=1)


def mixture_loss(target: Array, weights: Array, net: Array) -> tuple[float, Array, Array]:
    """Eq 4, summed over outputs and averaged over stimuli."""
    local, selection = mixture(net)
    miss = local - target[:, None]
    support = selection * np.exp(-0.5 * miss * miss)
    total = support.sum(axis=1, keepdims=True)
    credit = support / total
    pull = credit * miss * local
    by_net = np.concatenate([pull - local * pull.sum(axis=0), selection - credit])
    count = target.shape[1]
    return -np.log(total).sum() / count, by_net / count, np.zeros_like(weights)


def single_pathway(weights: Array, net: Array) -> tuple[Array, Array]:
    """Hidden and output activities, all logistic (Eq 5)."""
    hidden = scipy.special.expit(net)
    top = weights[_HIDDEN:].reshape(DISPARITIES, FIELDS + 1, 1)
    return hidden, scipy.special.expit((top[:, :-1] * hidden).sum(axis=1) + top[:, -1])


def single_pathway_loss(target: Array, weights: Array, net: Array) -> tuple[float, Array, Array]:
    """Half the squared error, summed over outputs and averaged over stimuli."""
    hidden, output = single_pathway(weights, net)
    miss, count = output - target, target.shape[1]
    by_output = (miss * output * (1 - output))[:, None] / count
    pull = by_output * hidden
    top = weights[_HIDDEN:].reshape(DISPARITIES, FIELDS + 1, 1)
    by_top = np.append(np.zeros(_HIDDEN), np.concatenate([pull, by_output], axis=1).sum(axis=2))
    return 0.5 * (miss * miss).sum() / count, pull * top[:, :-1] * (1 - hidden), by_top


def _rows(weights: Array) -> Array:
    """A view of the units that see the energy layer."""
    return weights[: len(weights) // ROW * ROW].reshape(-1, ROW)
