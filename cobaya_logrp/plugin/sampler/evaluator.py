"""Evaluating a posterior for a sampler: shared among processes, checked, and with progress."""

from collections.abc import Iterator
from contextlib import contextmanager
from logging import Logger
from typing import Any

import numpy as np
from cobaya import mpi

from ...arrays import Array
from ...progress import Counter
from .posterior import Posterior

_CHECKED_AT_FIRST = 8


class Disagreement(Exception):
    """A batched value is not the one that Cobaya gives."""


class Evaluator:
    """The main process calls it inside `leading()`, while the others run `serve()`."""

    def __init__(self, posterior: Posterior, log: Logger, rng: np.random.Generator) -> None:
        self._posterior, self._log, self._rng = posterior, log, rng
        self._announced: list[str] = []
        self._rows_to_check = _CHECKED_AT_FIRST
        self._bar: Any = None

    def __call__(self, normal: Array) -> tuple[Array, Array]:
        """The log of the likelihood times the external priors, and each point with its table."""
        points = self._posterior.priors.from_normal(normal)
        self.announce()
        shares = np.array_split(points, mpi.size())
        parts = self._work(mpi.scatter([(share, self._posterior.is_batched) for share in shares]))
        if any(part is None for part in parts):
            raise mpi.OtherProcessError("Another process failed to evaluate its points.")
        rows = np.hstack([points, np.concatenate(parts)])
        logp = rows[:, points.shape[1] + 1 : points.shape[1] + self._posterior.like_columns.stop]
        logp = logp.sum(axis=1)
        for group in (logp > -np.inf, logp == -np.inf):
            self.check(rows, np.flatnonzero(group), self._rows_to_check)
        self._rows_to_check = 1
        return logp, rows

    def check(self, rows: Array, among: Any, count: int) -> None:
        """Compare some of these rows with `model.logposterior`."""
        if self._posterior.is_batched and len(among):
            chosen, d = rows[self._rng.choice(among, count)], len(self._posterior.sampled)
            if not self._posterior.agrees_with_cobaya(chosen[:, :d], chosen[:, d:]):
                self._posterior.give_up_batches("batched values disagreed with Cobaya's")
                raise Disagreement

    def announce(self) -> None:
        if (slow := self._posterior.point_by_point()) != self._announced:
            self._announced = slow
            self._log.info(
                "Evaluating point by point, which is slower, because this cannot be batched: %s.",
                ", ".join(slow),
            )
            if self._bar is None:
                self._bar = Counter(f"Evaluating {slow[0]}")

    def _work(self, job: tuple[Array, bool]) -> list[Any]:
        points, is_batched = job
        if self._posterior.is_batched and not is_batched:
            self._posterior.give_up_batches("as the main process has")
        table = None
        try:
            table = self._posterior.evaluate(points, self._advance)
        finally:
            # Even a process that fails must reach this, or the others would wait for ever.
            tables = mpi.gather(table)
        return tables

    def _advance(self, count: int) -> None:
        if mpi.is_main_process():
            self.announce()
        if self._bar is not None:
            self._bar.update(count * mpi.size())

    @contextmanager
    def leading(self) -> Iterator[None]:
        try:
            yield
        finally:
            if self._bar is not None:
                self._bar.close()
            mpi.scatter([None] * mpi.size())

    def serve(self) -> None:
        try:
            while job := mpi.scatter():
                self._work(job)
        except Exception:
            mpi.scatter()
            raise
