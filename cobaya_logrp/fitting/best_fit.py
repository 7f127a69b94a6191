"""The least χ² that the priors allow. One that is not uniform adds −2 ln(prior / its peak)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .. import moved
from ..arrays import Array
from ..plugin.sampler.posterior import Posterior
from ..sampling.climb import Peaks, climb, isolated_peaks
from ..sampling.least_squares import least_squares

_STARTS, _RESTARTS = 6, 10
_TOLERANCE = 2e-6
# A best fit is on an edge if a step of this many σ leaves the priors.
_NUDGE = 0.003
_PRIOR_DRAWS = 2000
_SAMPLES_COMPARED = 800
# Least squares is checked by steps of this many σ, and must not be beaten by more than the gain.
_CHECKING_STEPS, _LARGEST_GAIN = np.array([_NUDGE, 0.03, 0.1, 0.3, 1]), 1e-4
# A start that stalls this near in χ² might have gone on to win.
_NEAR_CHI2 = 4


class BestFit(NamedTuple):
    point: Array
    chi2: float
    edges: list[str]
    """The parameters that a prior, or a physical limit, stops."""
    idle: Sequence[str] = ()
    """The parameters that change no χ²."""


def chi2_of(posterior: Posterior, points: Array) -> Array:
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
    """From the best of several groups of samples: by least squares where that can be trusted."""
    search = _Search(posterior, samples, rng)
    rows = isolated_peaks(search.scaled(samples), log_posterior, _STARTS, _SAMPLES_COMPARED)
    starts = np.vstack([samples[rows], *further_starts])
    if posterior.residual_columns:
        point, is_trusted = search.by_least_squares(starts)
        if is_trusted and (fit := search.inspected(point, must_be_smooth=True)):
            return fit
        starts = np.vstack([starts, point])
    fit = search.inspected(search.by_evolution(starts), must_be_smooth=False)
    assert fit
    return fit


class _Search:
    def __init__(self, posterior: Posterior, samples: Array, rng: np.random.Generator) -> None:
        self._posterior, self._rng, self._of_priors = posterior, rng, prior_chi2(posterior, rng)
        self._low, self._high = posterior.priors.low, posterior.priors.high
        self._centre, scale = samples.mean(axis=0), samples.std(axis=0)
        self._scale = np.where(scale > 0, scale, 1e-3 * (np.abs(self._centre) + 1e-3))
        scaled = self.scaled(samples)
        self._shape = scaled.T @ scaled / len(scaled) + 1e-9 * np.eye(scale.size)

    def scaled(self, points: Array) -> Array:
        return (points - self._centre) / self._scale

    def _placed(self, scaled: Array) -> Array:
        return np.clip(self._centre + scaled * self._scale, self._low, self._high)

    def _chi2(self, points: Array) -> Array:
        table = self._posterior.evaluate(points)
        loglike = table[:, self._posterior.like_columns].sum(axis=1)
        return self._of_priors(table[:, self._posterior.prior_columns]) - 2 * loglike

    def _residuals(self, points: Array) -> Array:
        logps, residuals = self._posterior.residuals(points)
        with np.errstate(invalid="ignore"):
            return np.column_stack([residuals, np.maximum(self._of_priors(logps), 0) ** 0.5])

    def by_least_squares(self, starts: Array) -> tuple[Array, bool]:
        """The best point, and whether every start that might have been best converged."""
        bounds = self._low, self._high
        found = least_squares(self._residuals, starts, *bounds, self._scale, _TOLERANCE)
        is_near = found.chi2 <= found.chi2.min() + _NEAR_CHI2
        return found.points[found.chi2.argmin()], bool(found.is_converged[is_near].all())

    def by_evolution(self, starts: Array) -> Array:
        """For a likelihood that has no residuals, a model that is not smooth, or a fit on a cut."""
        point, best = self._climbed(self.scaled(starts), 0.05)
        for _ in range(_RESTARTS):
            previous, (point, best) = best, self._climbed(point[None], 1e-3)
            if best - previous < 20 * _TOLERANCE:
                break
        return self._placed(point)

    def _height(self, scaled: Array) -> Array:
        # The penalty brings a trial back to the edge at which it was placed.
        beyond = (scaled - self.scaled(self._placed(scaled))) ** 2
        return -self._chi2(self._placed(scaled)) - beyond.sum(axis=1)

    def _climbed(self, scaled: Array, spread: float) -> tuple[Array, float]:
        count, d = scaled.shape
        starts = Peaks(scaled, self._height(scaled), np.tile(spread * self._shape, (count, 1, 1)))
        peaks = climb(self._height, starts, 10 * d + 10, _TOLERANCE, 60 + 10 * d, self._rng)
        return peaks.points[peaks.heights.argmax()], peaks.heights.max()

    def inspected(self, point: Array, must_be_smooth: bool) -> BestFit | None:
        """The fit with its edges, unless steps along the axes show a lower point or a terrace."""
        d, signs = point.size, np.array([1, -1])[:, None, None]
        moves = _CHECKING_STEPS[:, None, None, None] * signs * np.diag(self._scale)
        values = self._chi2(point + np.vstack([np.zeros(d), moves.reshape(-1, d)]))
        rises = (values[1:] - values[0]).reshape(-1, 2, d)
        is_flat, is_felt = (
            rises[0] == 0,
            np.isfinite(rises[-1]) & (np.abs(rises[-1]) > _LARGEST_GAIN),
        )
        if must_be_smooth and (rises.min() < -_LARGEST_GAIN or (is_flat & is_felt).any()):
            return None
        is_edge = np.isinf(rises[0]).any(axis=0)
        edges = [
            name for name, stops in zip(self._posterior.sampled, is_edge, strict=True) if stops
        ]
        return BestFit(point, float(values[0]), edges)


__getattr__ = moved.names({"fitting.nesting": "embedded"})
