"""Does the posterior reach the edge of the calibrated range, or did a proposal just stray?"""

from collections import deque
from collections.abc import Sequence
from logging import Logger

import numpy as np

from ...arrays import Array, Mask
from ...background.recombination import CALIBRATED_RANGE

_STEPS_WATCHED = 400
_LEAST_CLOUD, _LEAST_HITS = 20, 2


class RangeWatch:
    """Compares the points outside the range with where the likelihood is high, and warns once."""

    def __init__(self, log: Logger) -> None:
        self.outside: deque[Sequence[float]] = deque(maxlen=4000)
        self.inside_count = self._outside_count = 0
        self.is_on = True
        self.is_watching = False
        """Whether it wants to be told of the points inside, as it does after a rejection."""
        self._log = log
        self._best = -np.inf
        self._inside: list[Sequence[float]] = []
        self._loglikes: list[float] = []

    def reject(self, point: Sequence[float]) -> None:
        self.outside.append(point)
        self._outside_count += 1
        self.is_watching = self.is_on
        if self.is_on and self._outside_count >= 3 + self.inside_count:
            self._warn("Most points so far are")
        elif self.is_on and not self.inside_count:
            self._log.info("Rejecting a point, because %s.", CALIBRATED_RANGE)

    def accept(self, point: Sequence[float], loglike: float) -> None:
        self._inside.append(point)
        self._loglikes.append(loglike)
        if len(self._inside) >= _STEPS_WATCHED:
            self.conclude()

    def conclude(self) -> None:
        points, loglikes = np.array(self._inside), np.nan_to_num(self._loglikes, nan=-np.inf)
        self._inside, self._loglikes, self.is_watching = [], [], False
        if self.is_on and self._outside_count and not self.inside_count:
            self._warn("All points are")
        elif self.is_on and loglikes.size:
            self._best = max(self._best, loglikes.max())
            self.compare(points[loglikes > self._best - 2 - _varied(points).sum() / 2])
            self.outside.clear()

    def compare(self, cloud: Array) -> None:
        """Warn if points outside the range lie within about 3 σ of this cloud's centre."""
        if len(cloud) < _LEAST_CLOUD or not self.outside or not (varied := _varied(cloud)).any():
            return
        cloud = cloud[:, varied]
        offsets = (np.array(self.outside)[:, varied] - cloud.mean(axis=0)) / cloud.std(axis=0)
        correlation = np.atleast_2d(np.corrcoef(cloud.T))
        squares = (offsets @ np.linalg.pinv(correlation, hermitian=True) * offsets).sum(axis=1)
        if (squares < 7 + varied.sum()).sum() >= _LEAST_HITS:
            self._warn("The posterior reaches points that are")

    def _warn(self, which: str) -> None:
        self.is_on = self.is_watching = False
        self._log.warning(
            "%s outside the calibrated range, and those are rejected: %s. Use camb, or narrow the "
            "prior on purpose.",
            which,
            CALIBRATED_RANGE,
        )


def _varied(points: Array) -> Mask:
    return np.ptp(points, axis=0) > 0
