"""The significance of a Δχ² from mock data, for any two models.

A mock is the null model's best fit plus unit noise on the whitened residuals. Both models are
fitted to it, and p says how often the other model gains as much χ² as it does on the real data.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from ..arrays import Array
from ..caveats import Caveat, warning
from ..errors import InputError
from ..inference.best_fit import best_fit
from ..inference.evaluation import Posterior
from ..inference.objective import Objective
from ..inference.results import FitResult
from ..inference.search import spread_over_priors
from ..inference.solution import Solution
from ..progress import progress
from ..sampling.least_squares import Minima, jacobian
from .workers import Sharing, value_of

BATCH = 2000
_POWER_LEVELS = (3, 5)
_TOLERANCE = 1e-3
# The bank: how many points are drawn and kept, and how far in χ² a mock may pull its fit.
_BANK_DRAWS, _BANK_SIZE, _BANK_REACH = 2**13, 2048, 30
# Bank points whose residuals have a cosine above this lie in one mode.
_SAME_MODE, _MODES_TRIED = 0.8, 3
_PILOT_MOCKS, _REFITTED_MOCKS = 150, 12
# A fit that is worse than another by this much has missed the minimum.
_MISS = 0.05


class MockFitter:
    """One model's global fit, for many mocks about the residuals `truth`.

    Each mock starts from the linearised model. If a pilot shows that this misses minima, it also
    starts from its nearest points in a bank that spans the priors of the model's own parameters.
    """

    def __init__(self, posterior: Posterior, solution: Solution, truth: Array, seed: Any) -> None:
        samples, best, rng = solution.points, solution.best, np.random.default_rng(seed)
        self._width = truth.size + len(posterior.priors.normal)
        self._samples, self._truth = samples, self._padded(truth)
        self._bank: Array = np.empty((0, best.point.size))
        self._uses_bank = False
        if not best.point.size:
            self._only = np.append(posterior.residuals(best.point[None])[1], 0)
            return
        self._objective = objective = Objective(posterior, samples, rng)
        self._linearise(best.point[None], rng)
        if (is_own := np.isin(posterior.sampled, posterior.dark_energy.parameters)).any():
            self._fill_bank(is_own, rng)
        if len(self._bank):
            self._linearise(np.vstack([self._anchor, self._bank[:8]]), rng)
            pilot = self._padded(mock_targets(truth, _PILOT_MOCKS, rng))
            local, self._uses_bank = self.fit(pilot, rng).chi2, True
            widest = objective.by_least_squares(*self._flat_bank_starts(pilot))
            gaps = local - widest.chi2.reshape(len(pilot), -1).min(axis=1)
            self._uses_bank = not (gaps < _MISS).all()

    def _padded(self, targets: Array) -> Array:
        """Each Gaussian prior has a residual too, and keeps its centre in every mock."""
        return np.pad(
            targets, [*[(0, 0)] * (targets.ndim - 1), (0, self._width - targets.shape[-1])]
        )

    def _flat_bank_starts(self, targets: Array) -> tuple[Array, float, Array]:
        starts = self._bank_starts(targets)
        return starts.reshape(-1, starts.shape[2]), _TOLERANCE, targets.repeat(starts.shape[1], 0)

    def _linearise(self, starts: Array, rng: np.random.Generator) -> None:
        """About the fit to a mock with no noise."""
        objective = self._objective
        self._anchor = objective.best_of(starts[None], 1e-6, rng, self._truth[None]).points
        self._at_anchor = objective.residuals(self._anchor)
        point = self._anchor, self._at_anchor, objective.high, objective.scale
        self._slopes = jacobian(objective.residuals, *point)[0]
        # The ridge keeps a parameter that hardly matters here from being thrown far away.
        ridged = self._slopes @ self._slopes.T + 0.01 * np.eye(len(self._slopes))
        self._gain = np.linalg.solve(ridged, self._slopes).T * objective.scale

    def _fill_bank(self, is_own: Any, rng: np.random.Generator) -> None:
        objective, shared = self._objective, self._slopes[~is_own]
        points = spread_over_priors(objective, self._anchor, is_own, self._truth, _BANK_DRAWS, rng)
        offsets = objective.residuals(points) - self._truth
        chi2 = np.fmin((offsets**2).sum(axis=1), np.inf)
        rows = np.flatnonzero(chi2 < chi2.min() + _BANK_REACH)[:_BANK_SIZE]
        rows = rows[np.argsort(chi2[rows])]
        self._bank, offsets = points[rows], offsets[rows]
        # The other parameters are free, so what they can undo does not count.
        undone = offsets @ np.linalg.pinv(shared, rcond=1e-6) @ shared
        self._offsets = (offsets - undone).astype(np.float32)
        lengths = np.linalg.norm(self._offsets, axis=1, keepdims=True)
        directions = self._offsets / np.maximum(lengths, 1e-6)
        self._is_same_mode = directions @ directions.T > _SAME_MODE

    def _bank_starts(self, targets: Array) -> Array:
        """For each mock its nearest point, and then the nearest in other modes."""
        noise = (targets - self._truth).astype(np.float32)
        distances, nearest = (self._offsets**2).sum(axis=1) - 2 * noise @ self._offsets.T, []
        for _ in range(_MODES_TRIED):
            nearest.append(distances.argmin(axis=1))
            np.putmask(distances, self._is_same_mode[nearest[-1]], np.inf)
        return self._bank[np.transpose(nearest)]

    def _linear_starts(self, targets: Array) -> Array:
        objective = self._objective
        starts = np.clip(
            self._anchor + (targets - self._at_anchor) @ self._gain, objective.low, objective.high
        )
        # Where that is beyond a cut, or the model is far from linear, the anchor is better.
        is_worse = objective.chi2(starts, targets) > ((targets - self._at_anchor) ** 2).sum(axis=1)
        return np.where(is_worse[:, None], self._anchor, starts)[:, None]

    def fit(self, targets: Array, rng: np.random.Generator) -> Minima:
        if not self._bank.shape[1]:
            chi2 = ((self._only - targets) ** 2).sum(axis=1)
            return Minima(np.empty((len(chi2), 0)), chi2, np.ones(len(chi2), bool))
        targets = self._padded(targets)
        starts = self._bank_starts(targets) if self._uses_bank else self._linear_starts(targets)
        return self._objective.best_of(starts, _TOLERANCE, rng, targets)

    def misses(self, targets: Array, rng: np.random.Generator) -> Array:
        """By how much the ordinary best fit beats ours, on each of these mocks."""
        if not self._bank.shape[1]:
            return np.zeros(len(targets))
        objective, d = self._objective, self._bank.shape[1]
        about = rng.multivariate_normal(np.zeros(d), 2 * objective.shape, 500) * objective.scale
        pool = np.vstack([self._samples[:1000], self._bank[::2], self._anchor + about])
        residuals = objective.residuals(pool)
        pool, residuals = (rows[np.isfinite(residuals).all(axis=1)] for rows in (pool, residuals))
        ordinary = [
            best_fit(
                objective.posterior, pool, -((residuals - t) ** 2).sum(axis=1), [], rng, t
            ).chi2
            for t in self._padded(targets)
        ]
        return self.fit(targets, rng).chi2 - ordinary


def mock_targets(truth: Array, count: int, rng: np.random.Generator) -> Array:
    """The last residual is the priors', which are no data and get no noise."""
    return truth + np.pad(rng.standard_normal((count, truth.size - 1)), ((0, 0), (0, 1)))


class Tally(NamedTuple):
    """For each model that is tested against one null model."""

    as_good: Array
    failed: Array
    missed: Array
    """How many of the refitted mocks had a better fit than ours, for this model or the null."""
    largest_miss: Array

    def plus(self, other: "Tally") -> "Tally":
        counts = (mine + theirs for mine, theirs in zip(self[:3], other[:3], strict=True))
        return Tally._make([*counts, np.maximum(self.largest_miss, other.largest_miss)])


class Mocks:
    """Mocks of one null model, whose fitter is the first, in batches that depend on the seed."""

    def __init__(self, fitters: Sequence[MockFitter], truth: Array, real: Array, seed: Any) -> None:
        self._fitters, self._truth, self._real, self._seed = fitters, truth, real, seed

    def delta_chi2(self, index: int, count: int) -> tuple[Array, Array]:
        """A row for each model after the null, with NaN where a fit failed; and the mocks."""
        rng = np.random.default_rng([*self._seed, index])
        targets = mock_targets(self._truth, count, rng)
        found = [fitter.fit(targets, rng) for fitter in self._fitters]
        chi2 = np.array([np.where(fits.is_converged, fits.chi2, np.nan) for fits in found])
        return chi2[1:] - chi2[0], targets

    def batch(self, index: int, count: int) -> Tally:
        """A failed fit counts as good, which can only lower the significance."""
        delta, targets = self.delta_chi2(index, count)
        as_good = ~(delta > self._real[:, None] + _TOLERANCE)
        misses = np.zeros((len(delta), 1))
        if index == 0:
            rng, some = np.random.default_rng(self._seed), targets[:_REFITTED_MOCKS]
            first, *others = (fitter.misses(some, rng) for fitter in self._fitters)
            misses = np.maximum(first, others)
        return Tally(as_good.sum(1), np.isnan(delta).sum(1), (misses > _MISS).sum(1), misses.max(1))


class Run(NamedTuple):
    size: int
    seed: int
    share: Sharing


class Test(NamedTuple):
    """One model against a null model. `owner` is whichever of the two reports the outcome."""

    null: FitResult
    other: FitResult
    owner: FitResult


def _tallies(
    results: Sequence[FitResult],
    solutions: Mapping[Any, Solution],
    truth: Array,
    limits: Array,
    run: Run,
) -> Iterator[tuple[Tally, int]]:
    """After each batch, how many mocks so far have a Δχ² below the `limits`, and of how many."""
    problems, (count, seed, share) = [result.problem for result in results], run
    if not all(problem.posterior.residual_columns for problem in problems):
        raise InputError("a model's values on blocks of points disagreed with Cobaya's.")
    truth = np.append(truth, 0)
    fitters = [MockFitter(p.posterior, solutions[p], truth, [seed, 0]) for p in problems]
    mocks = Mocks(fitters, truth, limits, [seed, 1])
    sizes = [min(BATCH, count - start) for start in range(0, count, BATCH)]
    total, done = None, 0
    with progress("Fitting mocks", count, " mocks", 0) as bar:
        for index, tally in share([partial(mocks.batch, *job) for job in enumerate(sizes)]):
            total, done = (
                total.plus(value_of(tally)) if total else value_of(tally),
                done + sizes[index],
            )
            bar.update(sizes[index])
            yield total, done


def add_mocks(tests: Sequence[Test], solutions: Mapping[Any, Solution], run: Run) -> None:
    """For tests that have one null model. Ctrl-C keeps the mocks that are done by then."""
    null, others = tests[0].null, [test.other for test in tests]
    truth = null.problem.posterior.residuals(solutions[null.problem].best.point[None])[1][0]
    real = np.array([result.chi2 - null.chi2 for result in others])
    for total, done in _tallies([null, *others], solutions, truth, real, run):
        for index, test in enumerate(tests):
            test.owner.mocks = mock_significance(int(total.as_good[index]), done)
            test.owner.disfavoured = null.model
            _replace_doubts(test.owner, "mocks", doubts(total, index, done, "mocks"))


def add_power(test: Test, solutions: Mapping[Any, Solution], run: Run) -> None:
    """For a forecast: the share of noisy surveys whose Δχ² would give 3 σ, and 5 σ."""
    null, other, owner = test
    limits = -chdtri(max(other.n_free - null.n_free, 1), 2 * ndtr(-np.array(_POWER_LEVELS)))
    truth = np.zeros(sum(data.size or 0 for data in null.problem.posterior.data.values()))
    for total, done in _tallies([null, other], solutions, truth, limits, run):
        shares = (total.as_good / done).tolist()
        owner.power = dict(zip(map(str, _POWER_LEVELS), shares, strict=True))
        said = list(doubts(total, 0, done, "power"))
        partial_run = f"The power is from the first {done} of {run.size} mocks."
        _replace_doubts(owner, "power", said + [warning("power", partial_run)] * (done < run.size))


def _replace_doubts(result: FitResult, kind: str, caveats: Iterable[Caveat]) -> None:
    result.warnings = [*(caveat for caveat in result.warnings if caveat.kind != kind), *caveats]


def mock_significance(as_good: int, count: int) -> dict[str, Any]:
    """p = (k + 1)/(N + 1), where k of N mocks do as well as the data. σ is two-sided."""
    p = (as_good + 1) / (count + 1)
    error = math.sqrt(p * (1 - p) / count) if as_good else None
    found = {"count": count, "p": p, "p_error": error, "sigma": abs(float(ndtri(p / 2)))}
    return found if as_good else found | {"bound": True}


def doubts(tally: Tally, index: int, count: int, kind: str) -> Iterator[Caveat]:
    """What to warn of, for one model. The `kind` is "mocks", or "power" in a forecast."""
    outcome = "p" if kind == "mocks" else "the power"
    if failed := tally.failed[index]:
        yield warning(
            kind,
            f"The fits of {failed} of {count} mocks failed. They are counted as doing as well as "
            f"the data, so {outcome} may be too high.",
        )
    if missed := tally.missed[index]:
        yield warning(
            kind,
            f"The ordinary best fit beat the fast one on {missed} of {min(_REFITTED_MOCKS, count)} "
            f"mocks, by up to {tally.largest_miss[index]:.2f} in chi2, so {outcome} may be off. "
            "Narrower priors leave fewer modes to miss.",
        )
