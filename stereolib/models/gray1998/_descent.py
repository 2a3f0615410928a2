"""SciPy's conjugate gradients, with a third of the products between weights and inputs.

Each step tries about three points on one line. Net inputs are linear in the weights, so one
product gives them all along it. And a point too steep to be accepted needs only its slope.
"""

import numpy as np
import scipy

from stereolib.core._checks import Array
from stereolib.models.gray1998._pathways import Loss, add_by_weight, net_inputs

_FLAT = 0.4  # a step ends only where the slope is below this share of the slope at its start
_REACH = 64  # a line is extended at most this many times, since its rounding errors grow too


def descend(loss: Loss, inputs: Array, start: Array, decay: float, steps: int) -> Array:
    """Return the weights after this many steps down the loss, with weight decay added."""
    line, net_along = np.zeros_like(start), net_inputs(start, inputs)
    origin = latest = start, net_along, line  # a point's weights, net inputs and gradient

    def objective(weights: Array) -> tuple[float, Array]:
        nonlocal latest, line, net_along
        step = weights - origin[0]
        if step @ step >= _REACH**2 * (line @ line):
            line, net_along = step, net_inputs(step, inputs)
        per_line = line / (line @ line or 1)
        net = origin[1] + (step @ per_line) * net_along
        value, by_net, gradient = loss(weights, net)
        gradient += decay * weights
        slope = gradient @ line + np.vdot(by_net, net_along)
        if abs(slope) > _FLAT * abs(origin[2] @ line):
            gradient = slope * per_line
        else:
            add_by_weight(gradient, by_net, inputs)
        latest = weights, net, gradient
        if not step.any():  # the first point, whose gradient was not yet known
            turn(weights)
        return value + decay / 2 * (weights @ weights), gradient

    def turn(_: Array) -> None:
        nonlocal origin, line
        origin, line = latest, np.zeros_like(line)

    options = {"maxiter": steps, "gtol": 0, "c2": _FLAT}
    found = scipy.optimize.minimize(
        objective, start, jac=True, method="CG", callback=turn, options=options
    )
    return found.x
