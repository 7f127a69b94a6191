"""Cobaya's one-dimensional priors, on many points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..arrays import Array


class Priors:
    """Also maps standard normal variables onto them, so that a sampler sees no edge or scale."""

    def __init__(self, pdfs: Sequence[Any]) -> None:
        self._pdfs = pdfs
        self.low, self.high = (
            np.array([pdf.support() for pdf in pdfs], dtype=float).reshape(-1, 2).T
        )
        self._is_uniform = np.array([pdf.dist.name == "uniform" for pdf in pdfs], dtype=bool)
        self._others = np.flatnonzero(~self._is_uniform).tolist()
        self._start = np.where(self._is_uniform, self.low, 0)
        self._width = np.where(self._is_uniform, self.high - self.low, 1)

    def from_normal(self, normal: Array) -> Array:
        points = np.minimum(self._start + self._width * ndtr(normal), self.high)
        for column in self._others:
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
        for column in self._others:
            logp += self._pdfs[column].logpdf(points[:, column])
        return np.where(np.isfinite(logp), logp, -np.inf)
