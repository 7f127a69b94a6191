"""Levenberg–Marquardt within bounds, on many problems at once. SciPy's takes one at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask

_DIFFERENCE = 1e-4
_MOST_STEPS = 40
# Each step tries these multiples of its damping, in one block of points.
_DAMPINGS = np.array([0.01, 1, 30])
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-2, 1e-6, 1e8

Residuals = Callable[[Array], Array]
"""From a row of parameters for each point to a row of residuals, with NaN if it has none."""


class Minima(NamedTuple):
    """A row for each start."""

    points: Array
    chi2: Array
    is_converged: Mask
    """False where a wall or a kink stopped it, or the steps ran out."""


def least_squares(
    residuals: Residuals, starts: Array, low: Array, high: Array, scale: Array, tolerance: float
) -> Minima:
    """`scale` is roughly each parameter's error. A gain in χ² under `tolerance` ends it."""
    points = np.clip(starts, low, high)
    current = residuals(points)
    chi2, is_converged = _squares(current), np.zeros(len(points), bool)
    damping = np.full(len(points), _FIRST_DAMPING)
    active = np.flatnonzero(chi2 < np.inf)
    for _ in range(_MOST_STEPS):
        if not active.size:
            break
        here = points[active]
        slopes = _jacobian(residuals, here, current[active], high, scale)
        gradient = np.einsum("pdr,pr->pd", slopes, current[active])
        is_free = ~(((here <= low) & (gradient > 0)) | ((here >= high) & (gradient < 0)))
        slopes, gradient = slopes * is_free[:, :, None], gradient * is_free
        curvatures, axes = np.linalg.eigh(slopes @ slopes.transpose(0, 2, 1))
        curvatures, along = np.maximum(curvatures, 0), np.einsum("pda,pd->pa", axes, gradient)
        is_done = (along**2 / (curvatures + _LEAST_DAMPING)).sum(axis=1) < tolerance
        is_converged[active[is_done]] = True
        active, curvatures, axes, along = (x[~is_done] for x in (active, curvatures, axes, along))
        if not active.size:
            break

        dampings = damping[active, None] * _DAMPINGS
        moves = (along[:, None] / (curvatures[:, None] + dampings[:, :, None])) @ axes.swapaxes(
            1, 2
        )
        trials = np.clip(points[active, None] - moves * scale, low, high)
        tried = residuals(trials.reshape(-1, scale.size)).reshape(*dampings.shape, -1)
        chosen = np.arange(active.size), _squares(tried).argmin(axis=1)
        is_better = _squares(tried[chosen]) < chi2[active]
        better = active[is_better]
        points[better], current[better] = trials[chosen][is_better], tried[chosen][is_better]
        chi2[better] = _squares(current[better])
        kept = np.maximum(dampings[chosen], _LEAST_DAMPING)
        damping[active] = np.where(is_better, kept, dampings[:, -1] / _DAMPINGS[0])
        active = active[damping[active] < _MOST_DAMPING]
    return Minima(points, chi2, is_converged)


def _squares(residuals: Array) -> Array:
    return np.nan_to_num((residuals**2).sum(axis=-1), nan=np.inf, posinf=np.inf)


def _jacobian(residuals: Residuals, points: Array, at: Array, high: Array, scale: Array) -> Array:
    """Per unit of `scale`, with shape (points, parameters, residuals). It steps away from walls."""
    steps = np.where(points + _DIFFERENCE * scale > high, -_DIFFERENCE, _DIFFERENCE)[:, :, None]
    moved = points[:, None] + steps * np.diag(scale)
    changes = residuals(moved.reshape(-1, scale.size)).reshape(*points.shape, -1) - at[:, None]
    if (is_lost := ~np.isfinite(changes).all(axis=2)).any():
        rows = np.nonzero(is_lost)[0]
        changes[is_lost] = at[rows] - residuals(2 * points[rows] - moved[is_lost])
    return np.nan_to_num(changes, posinf=0, neginf=0) / steps
