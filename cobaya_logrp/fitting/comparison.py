"""Fitting several models to several combinations of data, and comparing them."""

import json
import os
import re
import secrets
from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from cobaya import mpi

from ..errors import InputError
from ..output import check_writable, write_atomically
from ..progress import progress
from .against_first import compared
from .combination import Combination
from .follow_up import add_mocks, add_profiles
from .goodness import Share
from .names import split_options
from .one_run import FILE_ENDINGS, OneRun, Outcome
from .parameters import Choices, Range
from .results import FitResult
from .runs import MODELS
from .workers import finished

RESULTS_FILE, BIBLIOGRAPHY_FILE = "results.json", "results.bib"
_MOST_MOCKS = 1e9
_OneName = str | os.PathLike | type


class Compared(NamedTuple):
    results: list[FitResult]
    """Of the runs that finished."""
    rows: list[list[FitResult | None]]
    """A row for each combination of data, and a column for each model."""
    files: dict[Path, bytes]
    failures: list[str]


def fit(
    data: Sequence[str | type] | Sequence[Sequence[str | type]],
    models: Sequence[str | type] = ("lcdm", "w0wa"),
    priors: Mapping[str, Range] | None = None,
    output: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    force: bool = False,
    fixed: Mapping[str, float] | None = None,
    mocks: int | None = None,
    profile: str | Sequence[str] | None = None,
) -> list[FitResult]:
    """Sample and fit each model, and compare it with the first, as `logrp-fit` does.

    `data` is a list of names such as `["desi", "cmb"]`, or a list of such lists; a likelihood's
    class may stand for a name. A model is a name or a subclass of `logrp.Background`. `priors` maps
    a parameter to its (min, max), and `fixed` to its value. `mocks` is a number of mock data sets,
    and `profile` names the parameters to profile. The folder `output` gets each run's yaml and
    chain, and results.json. There is a result for each model within each combination, in that
    order. If a model fails, the others are still written, and the InputError that follows has them
    as `results`.
    """
    comparison = Comparison(data, models, priors, seed, fixed, mocks, profile)
    if output is not None:
        comparison.check_output(Path(output), force)
    # Under MPI the processes share each run's points, and then the mocks.
    comm = mpi.get_mpi_comm() if mpi.more_than_one_process() else None
    results, _, files, failures = comparison.run(None if output is None else Path(output), 1, comm)
    write_atomically(files)
    if failures:
        raise FailedRuns(" ".join(failures), results)
    return results


class FailedRuns(InputError):
    def __init__(self, message: str, results: Sequence[FitResult] = ()) -> None:
        super().__init__(message)
        self.results = results


class Comparison:
    """Building one checks every run, so that bad input is refused before any work."""

    def __init__(
        self,
        data: Any,
        models: Any,
        priors: Mapping[str, Range] | None,
        seed: int | None,
        fixed: Mapping[str, float] | None = None,
        mocks: int | None = None,
        profile: str | Sequence[str] | None = None,
    ) -> None:
        data = [data] if isinstance(data, _OneName) else list(data)
        is_one = all(isinstance(name, _OneName) for name in data)
        groups = [data] if is_one else [[c] if isinstance(c, _OneName) else c for c in data]
        models = [models] if isinstance(models, str | type) else list(models)
        if "all" in models:
            place = models.index("all")
            models[place : place + 1] = [name for name in MODELS if name not in models]
        choices = Choices.checked(priors, fixed)
        if not models:
            raise InputError("There is no model to fit. Name one, such as lcdm.")
        if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
            raise InputError(f"The seed cannot be {seed!r}. Give a whole number, 0 or more.")
        seed = None if seed is None else int(seed)
        combined = [Combination(group, choices) for group in groups]
        self.runs = [OneRun(group, model, seed) for group in combined for model in models]
        self.models = [run.model for run in self.runs[: len(models)]]
        self._names = _file_names(self.runs)
        self._seed, self._mocks = seed, self._checked_mocks(mocks)
        names = [profile] if isinstance(profile, str) else profile or ()
        self._profiled = list(dict.fromkeys(names))
        self._refuse_idle_choices(choices)

    def _checked_mocks(self, count: Any) -> int:
        if count is None:
            return 0
        if not (
            isinstance(count, Real) and 1 <= float(count) <= _MOST_MOCKS and not float(count) % 1
        ):
            raise InputError(f"There cannot be {count!r} mocks. Give a whole number from 1 to 1e9.")
        if len(self.models) < 2:
            raise InputError("Mocks compare each model with the first. Name a second one.")
        for run in self.runs:
            if not run.posterior.residual_columns:
                parts = dict(zip(run.data, run.posterior.model.likelihood.values(), strict=True))
                lacking = [name for name, like in parts.items() if not Share.of(like, 0).size]
                raise InputError(
                    f"{run.label}: mocks add noise to residuals, and {(lacking or [run.model])[0]} "
                    "gives none. Leave out --mocks, or use a file of measurements or a hook."
                )
        return int(float(count))

    def _refuse_idle_choices(self, choices: Choices) -> None:
        sampled = dict.fromkeys(name for run in self.runs for name in run.posterior.sampled)
        given = {name: None for run in self.runs for name in run.info["params"]}
        valid = f"Valid names: {', '.join(sampled | {'mnu': None})}."
        if unused := [name for name in choices.priors if name not in sampled]:
            raise InputError(f"No run samples {unused[0]}, so its prior would do nothing. {valid}")
        if unused := [name for name in self._profiled if name not in sampled]:
            raise InputError(f"No run samples {unused[0]}, so it has no profile. {valid}")
        if unused := [name for name in choices.fixed if name not in given]:
            raise InputError(f"No run samples {unused[0]}, so it cannot be fixed. {valid}")
        measured = [row for run in self.runs for row in run.combination.measured.values()]
        for name in {row.quantity for row in measured}:
            values = [run.info["params"].get(name, {}).get("value") for run in self.runs]
            if all(isinstance(value, Real) for value in values):
                raise InputError(
                    f"No run varies {name}, so its measurement would constrain nothing. Add a "
                    "model that frees it (+omk frees omk, and --prior frees mnu)."
                )

    def check_output(self, folder: Path, force: bool) -> None:
        for run in self.runs:
            for name, options in (run.info["theory"] | run.info["likelihood"]).items():
                if "external" in options:
                    raise InputError(
                        f"{name}: a yaml cannot name this class. Move it to a module of its own."
                    )
        names = [name + ending for name in self._names for ending in FILE_ENDINGS]
        for name in (RESULTS_FILE, BIBLIOGRAPHY_FILE, *names):
            check_writable(folder / name, force, [folder])

    def run(self, folder: Path | None, processes: int = 1, comm: Any = None) -> Compared:
        """Sample and compare. The files are returned, and not yet written.

        The work is shared among forked `processes`, or among those of an MPI communicator.
        """
        share = partial(finished, processes=processes, comm=comm)
        names = dict(zip(self.runs, self._names, strict=True))
        # Those with most parameters take longest, and go first so that no core idles at the end.
        queue = sorted(self.runs, key=lambda run: -len(run.posterior.sampled))
        tasks = [partial(run.sample, names[run] if folder else None) for run in queue]
        outcomes: dict[OneRun, Outcome] = {}
        errors: dict[OneRun, InputError] = {}
        with progress("Fitting", len(tasks), " runs", 0) as bar:
            bar.unit_scale = False
            # While Cobaya's MPI is on, its processes go through every run together.
            ended = finished(tasks, 1) if mpi.more_than_one_process() else share(tasks)
            for index, outcome in ended:
                kept: dict[OneRun, Any] = errors if isinstance(outcome, InputError) else outcomes
                kept[queue[index]] = outcome
                bar.update()
        for run, outcome in outcomes.items():
            run.adopt(outcome)
        width = len(self.models)
        groups = [self.runs[start : start + width] for start in range(0, len(tasks), width)]
        results = {run: r for runs in groups for run, r in compared(runs, outcomes).items()}
        failures = [f"{run.label}: {errors[run]}" for run in self.runs if run in errors]
        failures += add_profiles(results, outcomes, self._profiled, share)
        seed = shared_seed(self._seed, comm)
        for runs in groups if self._mocks else ():
            done = {run: results[run] for run in runs if run in results}
            try:
                if runs[0] in done and len(done) > 1:
                    add_mocks(done, outcomes, self._mocks, seed, share)
            except InputError as error:
                failures.append(f"{runs[0].combination.label}: the mocks failed: {error}")
        files: dict[str, bytes] = {}
        if folder and results:
            for run, result in results.items():
                result.chain = names[run]
                files |= outcomes[run].files | {f"{result.chain}.yaml": run.yaml(result)}
            entries = json.dumps([result.as_dict() for result in results.values()], indent=1)
            files[RESULTS_FILE] = (entries + "\n").encode()
            cited = dict.fromkeys(entry for run in results for entry in run.bibtex())
            files[BIBLIOGRAPHY_FILE] = "\n".join(cited).encode()
        return Compared(
            list(results.values()),
            [[results.get(run) for run in runs] for runs in groups],
            {Path(folder or "", name): content for name, content in files.items()},
            failures,
        )


def shared_seed(seed: int | None, comm: Any) -> int:
    """The user's, or else one that every MPI process has."""
    drawn = secrets.randbelow(2**31) if seed is None else seed
    return drawn if comm is None else comm.bcast(drawn)


def _file_names(runs: Sequence[OneRun]) -> list[str]:
    names: list[str] = []
    for run in runs:
        files = (text if os.path.isfile(text) else split_options(text)[0] for text in run.data)
        pairs = zip(files, run.data, strict=True)
        words = [Path(file).stem if os.path.isfile(file) else text for file, text in pairs]
        name = re.sub(r"[^a-z0-9]+", "_", " ".join([*words, run.model]).lower()).strip("_")[-150:]
        while name in names:
            name += "_again"
        names.append(name)
    return names
