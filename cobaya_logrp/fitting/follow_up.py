"""What a comparison may go on to once its best fits are known: profiles and mocks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..progress import progress
from .mocks import BATCH, Mocks, Tally, doubts, mock_significance
from .one_run import OneRun, Outcome
from .profile import remarks
from .quiet import quietly
from .results import FitResult
from .workers import Task

Sharing = Callable[[Sequence[Task]], Iterator[tuple[int, Any]]]
"""`finished`, with its processes."""


def add_profiles(
    results: Mapping[OneRun, FitResult],
    outcomes: Mapping[OneRun, Outcome],
    names: Sequence[str],
    share: Sharing,
) -> Iterator[str]:
    """Yields what failed."""
    jobs = [
        (run, name) for run, result in results.items() for name in names if name in result.params
    ]
    tasks = [partial(run.profile, outcomes[run], name) for run, name in jobs]
    done = {}
    with progress("Profiling", len(tasks), " profiles") as bar:
        for index, found in share(tasks):
            done[index] = found
            bar.update()
    for index, (run, name) in enumerate(jobs):
        if isinstance(found := done[index], InputError):
            yield f"{run.label}: no profile of {name}: {found}"
        else:
            results[run].profile[name] = found
            results[run].notes += remarks(name, found, name in run.posterior.periodic)


def mocks_of(
    results: Mapping[OneRun, FitResult], outcomes: Mapping[OneRun, Outcome], seed: int
) -> Mocks:
    """For the runs of one combination of data, drawn from the best fit of the first."""
    first, *others = results
    if not all(run.posterior.residual_columns for run in results):
        raise InputError("a model's values on blocks of points disagreed with Cobaya's.")
    truth = np.append(first.posterior.residuals(outcomes[first].best.point[None])[1], 0)
    fitters = [run.mock_fitter(outcomes[run], truth, [seed, 0]) for run in results]
    return Mocks(fitters, truth, np.array([results[run].delta_chi2 for run in others]), [seed, 1])


def add_mocks(
    results: Mapping[OneRun, FitResult],
    outcomes: Mapping[OneRun, Outcome],
    count: int,
    seed: int,
    share: Sharing,
) -> None:
    with quietly([]):
        mocks = mocks_of(results, outcomes, seed)

    def batch(index: int) -> Tally:
        with quietly([]):
            return mocks.batch(index, sizes[index])

    sizes, total = [min(BATCH, count - start) for start in range(0, count, BATCH)], None
    with progress("Fitting mocks", count, " mocks", 0) as bar:
        for index, tally in share([partial(batch, index) for index in range(len(sizes))]):
            if isinstance(tally, InputError):
                raise tally
            total = total.plus(tally) if total else tally
            bar.update(sizes[index])
    assert total
    for index, result in enumerate(list(results.values())[1:]):
        result.mocks = mock_significance(int(total.as_good[index]), count)
        result.warnings += doubts(total, index, count)
