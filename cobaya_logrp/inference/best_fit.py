"""The least χ² that the priors allow, and one model's best fit as a point of a larger model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..arrays import Array
from .climb import Peaks, climb, isolated_peaks
from .posterior import Posterior

_STARTS, _RESTARTS = 6, 10
_TOLERANCE = 2e-6
# A best fit is on an edge if a step of this many σ leaves the priors.
_NUDGE = 0.003
_REDSHIFTS = np.geomspace(0.02, 30, 40)


class BestFit(NamedTuple):
    point: Array
    chi2: float
    edges: list[str]
    """The parameters that a prior, or a physical limit, stops."""


def chi2_of(posterior: Posterior, points: Array) -> Array:
    return -2 * posterior.evaluate(points)[:, posterior.like_columns].sum(axis=1)


def best_fit(
    posterior: Posterior,
    samples: Array,
    chi2: Array,
    further_starts: Sequence[Array],
    rng: np.random.Generator,
) -> BestFit:
    """Climbs from the best of several groups of samples, in coordinates that make them round."""
    d, priors = samples.shape[1], posterior.priors
    centre, scale = samples.mean(axis=0), samples.std(axis=0)
    scale = np.where(scale > 0, scale, 1e-3 * (np.abs(centre) + 1e-3))
    scaled = (samples - centre) / scale
    shape = scaled.T @ scaled / len(scaled) + 1e-9 * np.eye(d)

    def place(points: Array) -> Array:
        return np.clip(centre + points * scale, priors.low, priors.high)

    def height(points: Array) -> Array:
        # The penalty brings a trial back to the edge at which it was placed.
        beyond = (points - (place(points) - centre) / scale) ** 2
        return -chi2_of(posterior, place(points)) - beyond.sum(axis=1)

    def from_starts(points: Array, spread: float) -> tuple[Array, float]:
        starts = Peaks(points, height(points), np.tile(spread * shape, (len(points), 1, 1)))
        peaks = climb(height, starts, 10 * d + 10, _TOLERANCE, 60 + 10 * d, rng)
        return peaks.points[peaks.heights.argmax()], peaks.heights.max()

    rows = isolated_peaks(scaled, -chi2, _STARTS, 2000)
    further = (np.reshape(further_starts, (-1, d)) - centre) / scale
    point, best = from_starts(np.vstack([scaled[rows], further]), 0.05)
    for _ in range(_RESTARTS):
        previous, (point, best) = best, from_starts(point[None], 1e-3)
        if best - previous < 20 * _TOLERANCE:
            break
    found = place(point)
    nudged = found + _NUDGE * scale * np.vstack([np.eye(d), -np.eye(d)])
    is_edge = np.isinf(chi2_of(posterior, nudged).reshape(2, d).max(axis=0))
    edges = [name for name, stops in zip(posterior.sampled, is_edge, strict=True) if stops]
    return BestFit(found, float(chi2_of(posterior, found[None])[0]), edges)


def embedded(small: Posterior, fit: BestFit, large: Posterior, guess: Array) -> Array | None:
    """The point of `large` that is the same universe as the best fit of `small`, if there is one.

    Finding it by numbers serves any user's model, and respects the priors' ranges.
    """
    if len(large.sampled) <= len(small.sampled):
        return None
    (small_model,), (large_model,) = (
        [theory.dark_energy_model for theory in posterior.model.theory.values()]
        for posterior in (small, large)
    )
    known = dict(zip(small.sampled, fit.point, strict=True))
    if any(n not in large.sampled for n in known if n not in small_model.parameters):
        return None
    free = [i for i, name in enumerate(large.sampled) if name in large_model.parameters]
    point = np.array([known.get(name, 0.0) for name in large.sampled])
    target = small_model.on_grid(_REDSHIFTS)(small.inputs(fit.point[None]))
    on_grid, low, high = large_model.on_grid(_REDSHIFTS), large.priors.low, large.priors.high
    unit = np.abs(target) + (1 + _REDSHIFTS) ** -3

    def mismatch(values: Array) -> Array:
        point[free] = values
        with np.errstate(all="ignore"):
            difference = (on_grid(large.inputs(point[None])) - target) / unit
        return np.arcsinh(np.nan_to_num(difference, nan=1e9)).ravel()

    centre = large.priors.from_normal(np.zeros((1, point.size)))[0]
    for start in (guess, np.clip(point, low, high), centre):
        values = start[free]
        if free:
            tight = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14, "max_nfev": 60}
            values = least_squares(mismatch, values, bounds=(low[free], high[free]), **tight).x
        is_same = np.abs(mismatch(values)).max() < 1e-6
        if is_same and abs(chi2_of(large, point[None])[0] - fit.chi2) < 1e-3:
            return point
    return None
