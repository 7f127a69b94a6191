"""Cobaya's one-dimensional priors, on many points."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from ..arrays import Array


class Priors:
    """Also maps standard normal variables onto them, so that a sampler sees no edge or scale."""

    def __init__(self, pdfs: Sequence[Any]) -> None:
        self._pdfs, self.size = pdfs, len(pdfs)
        self.low, self.high = (
            np.array([pdf.support() for pdf in pdfs], dtype=float).reshape(-1, 2).T
        )
        self._is_uniform = np.array([pdf.dist.name == "uniform" for pdf in pdfs], dtype=bool)
        self.non_uniform = np.flatnonzero(~self._is_uniform).tolist()
        self._start = np.where(self._is_uniform, self.low, 0)
        self._width = np.where(self._is_uniform, self.high - self.low, 1)

    def from_normal(self, normal: Array) -> Array:
        points = np.minimum(self._start + self._width * ndtr(normal), self.high)
        for column in self.non_uniform:
            pdf, u = self._pdfs[column], normal[:, column]
            if pdf.dist.name == "norm":
                points[:, column] = pdf.mean() + pdf.std() * u
            else:
                # Each tail from its own end, where the probability keeps its digits.
                points[u < 0, column] = pdf.ppf(ndtr(u[u < 0]))
                points[u >= 0, column] = pdf.isf(ndtr(-u[u >= 0]))
        return points

    def logp(self, points: Array) -> Array:
        is_inside = ((points >= self.low) & (points <= self.high)).all(axis=1)
        logp = np.where(is_inside, -np.log(self._width).sum(), -np.inf)
        for column in self.non_uniform:
            logp += self._pdfs[column].logpdf(points[:, column])
        return np.where(np.isfinite(logp), logp, -np.inf)

    @cached_property
    def log_peak(self) -> float:
        """The highest value of `logp`."""
        others = sum(_log_peak(self._pdfs[column]) for column in self.non_uniform)
        return float(others - np.log(self._width).sum())


def _log_peak(pdf: Any) -> float:
    """A density that is infinite at an end counts as high as it is a millionth of its mass away."""
    grid = np.array(
        [pdf.support()[0], *pdf.ppf(np.linspace(1e-6, 1 - 1e-6, 201)), pdf.support()[1]]
    )
    with np.errstate(all="ignore"):
        heights = pdf.logpdf(grid)
    grid, heights = grid[np.isfinite(heights)], heights[np.isfinite(heights)]
    top = heights.argmax()
    bounds = grid[max(top - 1, 0)], grid[min(top + 1, grid.size - 1)]
    refined = minimize_scalar(lambda x: -pdf.logpdf(x), bounds=bounds, method="bounded")
    return max(heights[top], -refined.fun)
