"""Optimal estimation by Levenberg-Marquardt (Rodgers 2000), for many independent points at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_FIRST_DAMPING, _DAMPING_FACTOR = 1.0, 10.0
# A point has converged when the Gauss-Newton step that remains would lower its cost by less than this.
_SETTLED_COST = 0.1


@dataclass(frozen=True)
class Estimate:
    """`state` and `sigma` are (parameter, point); `chi_square` is the cost, prior included."""

    state: np.ndarray
    sigma: np.ndarray
    chi_square: np.ndarray
    converged: np.ndarray


def estimate(
    linearised: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    observed: np.ndarray,
    noise: np.ndarray,
    prior: np.ndarray,
    prior_sigma: np.ndarray,
    bounds: np.ndarray,
    most_iterations: int,
) -> Estimate:
    """`linearised` gives a state's (channel, point) values and (parameter, channel, point) derivatives.

    `observed` and `noise` are (channel, point), NaN for a channel to leave out. `bounds` is (parameter, 2).
    """
    # From here on points come first, and everything is in units of its own sigma.
    weight = np.nan_to_num(1 / noise * np.isfinite(observed)).T
    observed, prior, scale = np.nan_to_num(observed).T, prior.T, prior_sigma.T
    low, high = ((limit - prior) / scale for limit in bounds.T)
    identity = np.eye(prior.shape[1])

    def assess(offset: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        values, derivatives = linearised((prior[points] + offset * scale[points]).T)
        residual = (observed[points] - values.T) * weight[points]
        slopes = derivatives.transpose(2, 0, 1) * weight[points, None] * scale[points, :, None]
        slopes = np.ascontiguousarray(slopes)
        cost = (residual**2).sum(axis=1) + (offset**2).sum(axis=1)
        return cost, (slopes @ residual[..., None])[..., 0] - offset, slopes @ slopes.swapaxes(1, 2) + identity

    active = np.arange(len(prior))
    offset, damping, converged = np.clip(0, low, high), np.full(len(prior), _FIRST_DAMPING), np.zeros(len(prior), bool)
    cost, descent, curvature = assess(offset, active)
    for iteration in range(most_iterations + 1):
        # A parameter that presses against its bound stays there for this step.
        pull = descent[active]
        free = ~np.where(pull < 0, offset[active] <= low[active], offset[active] >= high[active])
        system, pull = np.where(free[:, :, None] & free[:, None], curvature[active], identity), (pull * free)[..., None]
        going = (np.linalg.solve(system, pull) * pull).sum(axis=(1, 2)) >= _SETTLED_COST
        converged[active[~going]] = True
        active = active[going]
        if not len(active) or iteration == most_iterations:
            break
        step = np.linalg.solve(system[going] + damping[active, None, None] * identity, pull[going])[..., 0]
        trial = np.clip(offset[active] + step, low[active], high[active])
        found = assess(trial, active)
        better = found[0] < cost[active]
        for kept, new in zip((offset, cost, descent, curvature), (trial, *found), strict=True):
            kept[active[better]] = new[better]
        damping[active] = np.where(
            better, damping[active] / _DAMPING_FACTOR, np.maximum(damping[active], 0.3) * _DAMPING_FACTOR
        )
    sigma = np.sqrt(np.diagonal(np.linalg.inv(curvature), axis1=1, axis2=2)) * scale
    return Estimate((prior + offset * scale).T, sigma.T, cost, converged)
