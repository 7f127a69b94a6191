"""A smooth density of independent samples.

GetDist takes 0.4 s for each strongly correlated pair, which is half of the time of a whole run.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from ..arrays import Array

_BINS = 200
# The kernel is the samples' own Gaussian, shrunk by this, and more if that spans several modes.
_KERNEL, _KERNEL_OF_MODES = 0.2, 0.06


def smoothed(
    points: Array,
    weights: Array,
    limits: Sequence[tuple[float | None, float | None]],
    has_modes: bool = False,
) -> tuple[list[Array], Array, Array]:
    """The bins' centres, the density with its peak at 1, and the levels of 68 % and 95 %."""
    covariance = np.atleast_2d(np.cov(points.T, aweights=weights))
    shrink = _KERNEL_OF_MODES if has_modes else _KERNEL
    reach = 4 * shrink * np.sqrt(covariance.diagonal())
    low, high = np.array(limits, dtype=float).T
    spans = np.transpose(
        [np.fmax(low, points.min(0) - reach), np.fmin(high, points.max(0) + reach)]
    )
    counts, edges = np.histogramdd(points, _BINS, spans.tolist(), weights=weights)
    steps = np.ptp(spans, axis=1) / _BINS
    spread = shrink**2 * covariance / np.outer(steps, steps) + np.eye(steps.size)
    padded = [2 * _BINS] * steps.size
    waves = 2 * np.pi * np.array(np.meshgrid(*map(fft.fftfreq, padded), indexing="ij"))
    kernel = np.exp(-np.einsum("i...,ij,j...->...", waves, spread, waves) / 2)
    inside = (slice(_BINS),) * steps.size
    blurred, coverage = (
        fft.ifftn(fft.fftn(grid, padded) * kernel).real[inside]
        for grid in (counts, np.ones_like(counts))
    )
    # Dividing by the kernel's share within the limits keeps the density up at a prior's edge.
    density = blurred / coverage / (blurred / coverage).max()
    order = np.argsort(-density, axis=None)
    held = np.cumsum(counts.ravel()[order]) / counts.sum()
    levels = density.ravel()[order[np.searchsorted(held, (0.68, 0.95))]]
    return [(edge[1:] + edge[:-1]) / 2 for edge in edges], density, levels
