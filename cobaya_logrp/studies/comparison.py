"""Fitting several models to several combinations of data, and comparing them."""

import secrets
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any

from ..caveats import warning
from ..errors import InputError, wrong_type
from ..faults import as_input_errors
from ..inference.choice import Combination
from ..inference.data import Data
from ..inference.derived import GENERAL
from ..inference.models import MODELS
from ..inference.problem import Problem, checked_seed, refuse_unused_choices
from ..inference.results import FitResult
from ..inference.solution import Solution, solve
from ..inference.summary import Summary
from ..labels import checked_labels
from ..models.parameters import Choices
from ..progress import progress
from ..sampling.priors import Range
from .against_first import compare, nested_with, null_and_other
from .mocks import Test, add_mocks
from .profile import profile, remarks
from .workers import Sharing, Task, finished

_MOST_MOCKS = 1e9


def _listed(given: Any) -> list[Any]:
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    return list(given) if is_several else [given]


class Comparison:
    """Building one checks every problem, so that bad input is refused before any work."""

    def __init__(
        self,
        data: Any,
        models: Any,
        priors: Mapping[str, Range] | None = None,
        seed: int | None = None,
        fixed: Mapping[str, float] | None = None,
        mocks: float | None = None,
        profile: str | Sequence[str] | None = None,
        best_fit: bool = False,
        labels: Mapping[str, str] | None = None,
    ) -> None:
        data, models = _listed(data), _listed(models)
        groups = data if any(isinstance(item, list | tuple) for item in data) else [data]
        if "all" in (names := [model for model in models if isinstance(model, str)]):
            place = models.index("all")
            models[place : place + 1] = [name for name in MODELS if name not in names]
        if not models:
            raise InputError("There is no model to fit. Name one, such as lcdm.")
        if best_fit not in (True, False):
            raise wrong_type("best_fit", best_fit, "True or False")
        choices = Choices.checked(priors, fixed)
        self._seed, self._is_sampled = checked_seed(seed), not best_fit
        self._profiled = list(dict.fromkeys(map(str, _listed(profile or ()))))
        combinations = [Combination(Data(group), choices) for group in groups]
        self.groups = [[Problem._one_of_several(m, own) for m in models] for own in combinations]
        self.problems = [problem for group in self.groups for problem in group]
        self.models = [problem.model.name for problem in self.groups[0]]
        self._mocks = 0 if mocks is None else self._checked_mocks(mocks)
        refuse_unused_choices(self.problems, self._profiled)
        names = [n for p in self.problems for n in (p.model.name, *p.data.names, *p.parameters)]
        names += [*(name for p in self.problems for name in p.model.derived), *GENERAL]
        self._labels = checked_labels({} if labels is None else labels, names)
        self.failures: list[str] = []
        """A line for each fit, profile or set of mocks that `run` could not finish."""
        self.is_interrupted = False
        """Whether Ctrl-C ended the profiles or the mocks. The fits are then kept."""

    def _checked_mocks(self, count: Any) -> int:
        if not (isinstance(count, Real) and 1 <= float(count) <= _MOST_MOCKS and not count % 1):
            raise wrong_type("The number of mocks", count, "a whole number from 1 to 1e9")
        if len(self.models) < 2:
            raise InputError("Mocks compare each model with the first. Name a second one.")
        for problem in self.problems:
            if not problem.posterior.residual_columns:
                lacking = [data.name for data in problem.data.sets.values() if not data.size]
                raise InputError(
                    f"{problem.label}: mocks add noise to residuals, and "
                    f"{(lacking or [problem.model.name])[0]} gives none. Leave out --mocks, or use "
                    "a file of measurements or a hook."
                )
        return int(float(count))

    def run(
        self, processes: int = 1, comm: Any = None, meanwhile: Task | None = None
    ) -> list[FitResult]:
        """The work is shared among forked `processes`, or among those of an MPI communicator."""
        share, seed = partial(finished, processes=processes, comm=comm), self._seed
        if seed is None:  # Every MPI process must draw the same mocks, and reach the same results.
            seed = secrets.randbelow(2**31) if self._mocks else 0
            seed = seed if comm is None else comm.bcast(seed)
        solutions, summaries = self._solved(partial(share, meanwhile=meanwhile))
        results: dict[Problem, FitResult] = {}
        tests: dict[Problem, list[Test]] = {}
        for first, *others in self.groups:
            done = {p: solutions[p] for p in (first, *others) if p in solutions}
            nested = nested_with(first, done, seed)
            for problem, solution in done.items():
                results[problem] = FitResult.of(problem, solution, summaries[problem], self._seed)
                results[problem].relabel(self._labels)
                if problem is not first:
                    compare(results[problem], results.get(first), nested.get(problem))
                if problem is not first and first in results and self._mocks:
                    pair = null_and_other(results[first], results[problem], nested.get(problem))
                    tests.setdefault(pair[0].problem, []).append(Test(*pair, results[problem]))
            if done:
                min((results[problem] for problem in done), key=lambda r: r.chi2).judge_fit()
        try:
            self._add_profiles(results, solutions, seed, share)
            for null, own in tests.items():
                try:
                    with as_input_errors(f"{null.data.label}: the mocks failed: "):
                        add_mocks(own, solutions, self._mocks, seed, share)
                except InputError as error:
                    self.failures.append(str(error))
        except KeyboardInterrupt:
            self.is_interrupted = True
            self._say_what_is_unfinished(results, [t.owner for own in tests.values() for t in own])
        return list(results.values())

    def _say_what_is_unfinished(
        self, results: Mapping[Problem, FitResult], mocked: Sequence[FitResult]
    ) -> None:
        for problem, result in results.items():
            lost = [
                n for n in self._profiled if n in problem.parameters and n not in result.profile
            ]
            if lost:
                text = f"The run was interrupted before the profile of {', '.join(lost)}."
                result.add(warning("interrupted", text))
        for result in mocked:
            if (done := result.mocks["count"] if result.mocks else 0) < self._mocks:
                text = f"The run was interrupted after {done} of {self._mocks} mocks."
                result.add(warning("interrupted", text))

    def _solved(self, share: Sharing) -> tuple[dict[Problem, Solution], dict[Problem, Summary]]:
        # Those that take longest go first, so that no core idles at the end.
        queue = sorted(
            self.problems,
            key=lambda p: (not p.posterior.dark_energy.may_hold_matter, -len(p.parameters)),
        )
        tasks = [
            partial(solve, problem.posterior, self._seed, self._is_sampled) for problem in queue
        ]
        solutions, summaries, errors = {}, {}, {}
        with progress("Fitting", len(tasks), " runs", 0) as bar:
            bar.unit_scale = False
            for index, solution in share(tasks):
                problem = queue[index]
                try:
                    with as_input_errors(f"{problem.label}: "):
                        if isinstance(solution, InputError):
                            raise solution
                        if solution.has_given_up:
                            problem.posterior.give_up_batches("as its sampler has")
                        summaries[problem] = Summary(problem.posterior, problem.model, solution)
                    solutions[problem] = solution
                except InputError as error:
                    errors[problem] = str(error)
                bar.update()
        self.failures += [errors[problem] for problem in self.problems if problem in errors]
        return solutions, summaries

    def _add_profiles(
        self,
        results: Mapping[Problem, FitResult],
        solutions: Mapping[Problem, Solution],
        seed: int,
        share: Sharing,
    ) -> None:
        jobs = [(p, name) for p in results for name in self._profiled if name in p.parameters]
        tasks = [
            partial(profile, p.posterior, solutions[p], name, seed, results[p].params[name])
            for p, name in jobs
        ]
        done = dict(progress("Profiling", len(tasks), " profiles", items=share(tasks)))
        for index, (problem, name) in enumerate(jobs):
            if isinstance(found := done[index], InputError):
                self.failures.append(f"{problem.label}: no profile of {name}: {found}")
            else:
                results[problem].profile[name] = found
                results[problem].add(*remarks(name, found, name in problem.posterior.periodic))
