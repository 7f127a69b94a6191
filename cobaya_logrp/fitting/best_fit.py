"""The least χ² that the priors allow. One that is not uniform adds −2 ln(prior / its peak)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..plugin.sampler.posterior import Posterior
from ..sampling.climb import Peaks, climb, isolated_peaks

_STARTS, _RESTARTS = 6, 10
_TOLERANCE = 2e-6
# A best fit is on an edge if a step of this many σ leaves the priors.
_NUDGE = 0.003
_PRIOR_DRAWS = 2000


class BestFit(NamedTuple):
    point: Array
    chi2: float
    edges: list[str]
    """The parameters that a prior, or a physical limit, stops."""
    idle: Sequence[str] = ()
    """The parameters that change no χ²."""


def likelihood_chi2(posterior: Posterior, points: Array) -> Array:
    return -2 * posterior.evaluate(points)[:, posterior.like_columns].sum(axis=1)


def prior_chi2(posterior: Posterior, rng: np.random.Generator) -> Callable[[Array], Array]:
    """A function from the table's log priors to −2 ln of their ratio to their peaks."""
    peaks = [posterior.priors.log_peak, _external_peak(posterior, rng)]

    def chi2(logps: Array) -> Array:
        return 2 * np.maximum(peaks[0] - logps[:, 0], 0) + 2 * (peaks[1] - logps[:, 1:].sum(axis=1))

    return chi2


def _external_peak(posterior: Posterior, rng: np.random.Generator) -> float:
    """The highest value that the external priors take together, within the others."""
    if not posterior.model.prior.external:
        return 0.0

    def height(normal: Array) -> Array:
        return posterior.log_external_priors(posterior.priors.from_normal(normal))

    d = posterior.priors.size
    normal = rng.standard_normal((_PRIOR_DRAWS, d))
    heights = height(normal)
    if np.unique(heights[np.isfinite(heights)]).size == 1:
        return heights.max()
    rows = isolated_peaks(normal, heights, _STARTS, _PRIOR_DRAWS)
    starts = Peaks(normal[rows], heights[rows], np.tile(0.1 * np.eye(d), (rows.size, 1, 1)))
    return climb(height, starts, 10 * d + 10, _TOLERANCE, 200, rng).heights.max()


def best_fit(
    posterior: Posterior,
    samples: Array,
    log_posterior: Array,
    further_starts: Sequence[Array],
    rng: np.random.Generator,
) -> BestFit:
    """Climbs from the best of several groups of samples, in coordinates that make them round."""
    d, priors = samples.shape[1], posterior.priors
    centre, scale = samples.mean(axis=0), samples.std(axis=0)
    scale = np.where(scale > 0, scale, 1e-3 * (np.abs(centre) + 1e-3))
    scaled = (samples - centre) / scale
    shape = scaled.T @ scaled / len(scaled) + 1e-9 * np.eye(d)

    of_priors = prior_chi2(posterior, rng)

    def chi2_of(points: Array) -> Array:
        table = posterior.evaluate(points)
        loglike = table[:, posterior.like_columns].sum(axis=1)
        return of_priors(table[:, posterior.prior_columns]) - 2 * loglike

    def place(points: Array) -> Array:
        return np.clip(centre + points * scale, priors.low, priors.high)

    def height(points: Array) -> Array:
        # The penalty brings a trial back to the edge at which it was placed.
        beyond = (points - (place(points) - centre) / scale) ** 2
        return -chi2_of(place(points)) - beyond.sum(axis=1)

    def from_starts(points: Array, spread: float) -> tuple[Array, float]:
        starts = Peaks(points, height(points), np.tile(spread * shape, (len(points), 1, 1)))
        peaks = climb(height, starts, 10 * d + 10, _TOLERANCE, 60 + 10 * d, rng)
        return peaks.points[peaks.heights.argmax()], peaks.heights.max()

    rows = isolated_peaks(scaled, log_posterior, _STARTS, 2000)
    further = (np.reshape(further_starts, (-1, d)) - centre) / scale
    point, best = from_starts(np.vstack([scaled[rows], further]), 0.05)
    for _ in range(_RESTARTS):
        previous, (point, best) = best, from_starts(point[None], 1e-3)
        if best - previous < 20 * _TOLERANCE:
            break
    found = place(point)
    nudged = found + _NUDGE * scale * np.vstack([np.eye(d), -np.eye(d)])
    is_edge = np.isinf(chi2_of(nudged).reshape(2, d).max(axis=0))
    edges = [name for name, stops in zip(posterior.sampled, is_edge, strict=True) if stops]
    return BestFit(found, float(chi2_of(found[None])[0]), edges)
