"""The results on one combination of data, each against the first model's."""

import math
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from ..caveats import warning
from ..errors import InputError
from ..faults import as_input_errors
from ..inference.best_fit import SAME_CHI2, is_regular_at
from ..inference.goodness import significance
from ..inference.objective import Objective
from ..inference.problem import Problem
from ..inference.results import FitResult
from ..inference.solution import Solution, minimum
from .nesting import different_priors, embedded

# With more models, trying every pair would take as long as the fits.
_MOST_PAIRED = 8


def nested_with(
    first: Problem, solutions: Mapping[Problem, Solution], seed: int | None
) -> dict[Problem, bool]:
    """For each problem that is nested with the first, whether the χ² distribution applies.

    It also mends the solutions, so that a model never fits worse than one that is nested in it.
    """
    is_regular, rng = {}, np.random.default_rng(seed)
    for small, large in combinations(sorted(solutions, key=lambda p: solutions[p].best.n_free), 2):
        own, other = solutions[large], solutions[small].best
        is_worse = own.best.chi2 > other.chi2
        if first not in (small, large) and not (is_worse and len(solutions) <= _MOST_PAIRED):
            continue
        try:
            with as_input_errors():
                if (point := embedded(small.posterior, other, large.posterior, own.best)) is None:
                    continue
                if first in (small, large):
                    objective = Objective(large.posterior, own.points, rng)
                    applies = is_regular_at(objective, point, own.best.idle)
                    is_regular[large if small is first else small] = applies
                if is_worse:
                    own.best = minimum(large.posterior, own.points, own.heights, [point], rng)
        except InputError as error:
            text = f"It is unknown if {small.model.name} is nested in it: {error}"
            own.caveats.append(warning("unchecked", text))
        # What is left of a gap is the minimiser's tolerance, unless a prior accounts for it.
        if 0 < own.best.chi2 - other.chi2 < SAME_CHI2:
            own.best = own.best._replace(chi2=other.chi2)
    return is_regular


def compare(result: FitResult, first: FitResult | None, is_regular: bool | None) -> None:
    """Fill in the differences. `is_regular` is None if the two models are not nested."""
    result.delta_chi2 = result.chi2 - first.chi2 if first else math.nan
    if result.logZ is not None:
        result.lnB = result.logZ - first.logZ if first and first.logZ is not None else math.nan
    if first and is_regular is not None and (extra := result.n_free - first.n_free):
        gain = -result.delta_chi2 if extra > 0 else result.delta_chi2
        result.sigma = significance(max(gain, 0), abs(extra))
        result.is_sigma_a_guide = bool(result.edges or first.edges) or not is_regular
    if first and (names := different_priors(first.problem.posterior, result.problem.posterior)):
        text = (
            f"It has another prior on {', '.join(names)} than {first.model} has, and delta chi2 "
            "and ln B include that difference."
        )
        result.add(warning("different_priors", text))
