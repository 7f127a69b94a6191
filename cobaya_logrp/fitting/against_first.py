"""The results on one combination of data, each against the first model's."""

import math
from itertools import combinations

from ..errors import InputError
from .goodness import bad_fits
from .nesting import degrees_of_freedom, different_priors
from .one_run import OneRun, Outcome
from .results import FitResult, significance

# With more models, trying every pair would take as long as the fits.
_MOST_PAIRED = 8


def compared(runs: list[OneRun], outcomes: dict[OneRun, Outcome]) -> dict[OneRun, FitResult]:
    """For the runs that have an outcome."""
    first, done = runs[0], [run for run in runs if run in outcomes]
    is_regular = _nested_with_first(first, done, outcomes)
    results = {run: run.result(outcomes[run]) for run in done}
    for run, result in results.items():
        if first not in results:
            result.delta_chi2 = result.lnB = math.nan
        elif run is not first:
            _compare(result, results[first], is_regular.get(run))
            if names := ", ".join(different_priors(first.posterior, run.posterior)):
                result.warnings.append(
                    f"It has another prior on {names} than {first.model} has, and delta chi2 and "
                    "ln B include that difference."
                )
    best = min(done, key=lambda run: results[run].chi2, default=None)
    if best and (faults := list(bad_fits(best.shares(outcomes[best].best), results[best].n_free))):
        results[best].warnings.append(
            f"Even this, the best of the models, fits badly: {'; '.join(faults)}. The data may "
            "disagree with each other, and a delta chi2 between bad fits means little."
        )
    return results


def _nested_with_first(
    first: OneRun, done: list[OneRun], outcomes: dict[OneRun, Outcome]
) -> dict[OneRun, bool]:
    """For each such run, whether the χ² distribution applies.

    It also mends the outcomes, so that a model never fits worse than one that it holds.
    """
    is_regular = {}
    by_size = sorted(done, key=lambda run: degrees_of_freedom(outcomes[run].best))
    for small, large in combinations(by_size, 2):
        is_worse = outcomes[large].best.chi2 > outcomes[small].best.chi2
        if first not in (small, large) and not (is_worse and len(done) <= _MOST_PAIRED):
            continue
        try:
            held = large.holding(outcomes[large], small, outcomes[small])
        except InputError as error:
            outcomes[large].warnings.append(f"It is unknown if it holds {small.model}: {error}")
            continue
        if held:
            outcomes[large], applies = held
            if first in (small, large):
                is_regular[large if small is first else small] = applies
    return is_regular


def _compare(result: FitResult, first: FitResult, is_regular: bool | None) -> None:
    """`is_regular` is None if neither holds the other."""
    result.delta_chi2, result.lnB = result.chi2 - first.chi2, result.logZ - first.logZ
    if is_regular is not None:
        extra = result.n_free - first.n_free
        gain = -result.delta_chi2 if extra > 0 else result.delta_chi2
        result.sigma = significance(max(gain, 0), abs(extra))
        result.is_sigma_a_guide = bool(result.edges or first.edges) or not is_regular
