"""Searching the whole prior for the best fit, with no sampling."""

import numpy as np

from ..arrays import Array, Mask
from ..errors import InputError
from ..sampling.climb import isolated_peaks
from ..sampling.least_squares import Minima, jacobian
from .evaluation import Posterior
from .objective import Objective

# The data fix these wherever dark energy lets them. Any other parameter may give several minima.
_WELL_BEHAVED = ("omegam", "H0", "ombh2", "hrdrag", "Mb")
_FIRST_DRAWS, _MOST_DRAWS, _LEAST_VALID = 256, 2**16, 30
_SPREAD_DRAWS, _SPREAD_STARTS = 2**13, 48
_TOLERANCE = 1e-3
# Minima up to this far above the least χ² are kept, and each gets this many points about it.
_NEAR_CHI2, _MOST_MINIMA, _CLOUD = 9, 8, 64
# In units of the prior's standard deviation.
_TRIAL_STEPS = np.geomspace(1e-5, 1, 16)


def points_near_minima(posterior: Posterior, rng: np.random.Generator) -> tuple[Array, Array]:
    """Points that stand in for posterior samples, with their log posteriors up to a constant."""
    draws = _valid_draws(posterior, rng)
    objective = Objective(posterior, draws, rng, posterior.priors.errors / 30)
    found = _descended(objective, draws, 2 + posterior.priors.size, rng)
    is_own = ~np.isin(posterior.sampled, _WELL_BEHAVED)
    if is_own.any() and posterior.has_hooks:
        anchor = found.points[[found.chi2.argmin()]]
        count = _SPREAD_DRAWS // (16 if posterior.point_by_point() else 1)
        draws = spread_over_priors(objective, anchor, is_own, 0.0, count, rng)
        found = _descended(objective, np.vstack([draws, found.points]), _SPREAD_STARTS, rng)

    near = found.chi2 < found.chi2.min() + _NEAR_CHI2
    errors = _conditional_errors(objective, found.points[found.chi2.argmin()])
    scaled = (found.points[near] - objective.centre) / objective.scale
    minima = found.points[near][isolated_peaks(scaled, -found.chi2[near], _MOST_MINIMA, near.size)]
    cloud = minima + rng.standard_normal((_CLOUD, *minima.shape)) * errors
    points = np.vstack([minima, *np.clip(cloud, objective.low, objective.high)])
    chi2 = objective.chi2(points)
    return points[chi2 < np.inf], -chi2[chi2 < np.inf] / 2


def _valid_draws(posterior: Posterior, rng: np.random.Generator) -> Array:
    priors, count = posterior.priors, _FIRST_DRAWS
    while True:
        points = priors.draws(count, rng)
        valid = points[posterior.chi2(points) < np.inf]
        if len(valid) >= _LEAST_VALID or (len(valid) and count >= _MOST_DRAWS):
            return valid
        if count >= _MOST_DRAWS:
            cause = posterior.why_rejected(points[:25])
            ending = f", because {cause}" if cause else ". Narrow the priors to where there is one"
            raise InputError(f"None of {count} points from the prior has a likelihood{ending}.")
        count *= 4


def _descended(objective: Objective, points: Array, count: int, rng: np.random.Generator) -> Minima:
    """Fits from the points that are farthest from any better one, and so may lead elsewhere."""
    chi2 = objective.chi2(points)
    points, chi2 = points[chi2 < np.inf], chi2[chi2 < np.inf]
    rows = isolated_peaks((points - objective.centre) / objective.scale, -chi2, count, 1000)
    if objective.posterior.residual_columns:
        return objective.by_least_squares(points[rows], _TOLERANCE)
    return objective.by_evolution(points[rows[:8]], 10, _TOLERANCE, rng)


def spread_over_priors(
    objective: Objective,
    anchor: Array,
    is_own: Mask,
    target: Array | float,
    count: int,
    rng: np.random.Generator,
) -> Array:
    """Points whose `is_own` parameters span their priors, while the others roughly fit `target`."""
    priors = objective.posterior.priors
    points = np.where(is_own, priors.draws(count, rng), anchor)
    if objective.posterior.residual_columns:
        at_anchor = anchor, objective.residuals(anchor), objective.high, objective.scale
        inverse = np.linalg.pinv(jacobian(objective.residuals, *at_anchor)[0][~is_own], rcond=1e-6)
        for _ in range(3):
            offsets = np.nan_to_num(objective.residuals(points) - target, posinf=0, neginf=0)
            points[:, ~is_own] -= offsets @ inverse * objective.scale[~is_own]
            points = np.clip(points, objective.low, objective.high)
    return np.vstack([points, anchor])


def _conditional_errors(objective: Objective, point: Array) -> Array:
    """For each parameter, about the step that raises χ² by 1 while the others stay still."""
    steps = np.outer(_TRIAL_STEPS, objective.posterior.priors.errors)
    moves = np.multiply.outer([1, -1], steps[:, :, None] * np.eye(point.size))
    rises = objective.chi2(point + moves.reshape(-1, point.size)) - objective.chi2(point[None])
    is_short = (rises < 1).reshape(2, *steps.shape).any(axis=0)
    return np.where(is_short, steps, steps[0]).max(axis=0)
