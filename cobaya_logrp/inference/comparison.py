"""Fitting several models to several combinations of data, and comparing them."""

import json
import math
import multiprocessing
import os
import re
import signal
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..output import check_writable, write_atomically
from ..progress import progress
from .best_fit import embedded
from .one_run import FILE_ENDINGS, OneRun, Outcome
from .results import FitResult, significance
from .runs import Range

RESULTS_FILE = "results.json"

# Forked workers find their runs here, because a model with a lambda cannot be pickled.
_JOBS: list[tuple[OneRun, str | None]] = []


def fit(
    data: Sequence[str] | Sequence[Sequence[str]],
    models: Sequence[str | type] = ("lcdm", "w0wa"),
    priors: Mapping[str, Range] | None = None,
    output: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    force: bool = False,
) -> list[FitResult]:
    """Sample and fit each model, and compare it with the first, as `logrp-fit` does.

    `data` is a list of names such as `["desi", "cmb"]`, or a list of such lists. A model is a name
    or a subclass of `logrp.Background`. `priors` maps a parameter to its (min, max). The folder
    `output` gets each run's yaml and chain, and results.json. There is a result for each model
    within each combination, in that order.
    """
    comparison = Comparison(data, models, priors, seed)
    if output is not None:
        comparison.check_output(Path(output), force)
    results, files = comparison.run(None if output is None else Path(output))
    write_atomically(files)
    return results


class Comparison:
    """Building one checks every run, so that bad input is refused before any work."""

    def __init__(
        self, data: Any, models: Any, priors: Mapping[str, Range] | None, seed: int | None
    ) -> None:
        data = [data] if isinstance(data, str | os.PathLike) else list(data)
        is_one = all(isinstance(name, str | os.PathLike) for name in data)
        combinations = [data] if is_one else [[c] if isinstance(c, str) else c for c in data]
        models = [models] if isinstance(models, str | type) else list(models)
        priors = {name: _checked_range(name, given) for name, given in (priors or {}).items()}
        if not models:
            raise InputError("There is no model to fit. Name one, such as lcdm.")
        if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
            raise InputError(f"The seed cannot be {seed!r}. Give a whole number, 0 or more.")
        self._model_count = len(models)
        self._runs = [
            OneRun(list(map(os.fspath, group)), model, priors, seed and int(seed))
            for group in combinations
            for model in models
        ]
        self._names = _file_names(self._runs)
        sampled = dict.fromkeys(name for run in self._runs for name in run.posterior.sampled)
        if unused := [name for name in priors if name not in sampled]:
            raise InputError(
                f"No run samples {unused[0]}, so its prior would do nothing. Valid names: "
                f"{', '.join(sampled | {'mnu': None})}."
            )

    def check_output(self, folder: Path, force: bool) -> None:
        for run in self._runs:
            if any("external" in options for options in run.info["theory"].values()):
                raise InputError(
                    f"{run.model}: a yaml cannot name this class. Move it to a module of its own."
                )
        names = [name + ending for name in self._names for ending in FILE_ENDINGS]
        for name in (RESULTS_FILE, *names):
            check_writable(folder / name, force, [folder])

    def run(
        self, folder: Path | None, processes: int = 1
    ) -> tuple[list[FitResult], dict[Path, bytes]]:
        """The results, and the contents of the files that belong in `folder`."""
        jobs = [(run, folder and name) for run, name in zip(self._runs, self._names, strict=True)]
        outcomes = []
        with (
            _sampled(jobs, processes) as pending,
            progress("Fitting", len(jobs), " runs", 0) as bar,
        ):
            bar.unit_scale = False
            for outcome in pending:
                outcomes.append(outcome)
                bar.update()
        results = []
        for start in range(0, len(jobs), self._model_count):
            group = slice(start, start + self._model_count)
            results += _compared(self._runs[group], outcomes[group])
        if folder is None:
            return results, {}
        files = {name: content for one in outcomes for name, content in one.files.items()}
        for run, name, result in zip(self._runs, self._names, results, strict=True):
            result.chain = name
            files[f"{name}.yaml"] = run.yaml(result)
        entries = json.dumps([result.as_dict() for result in results], indent=1)
        files[RESULTS_FILE] = (entries + "\n").encode()
        return results, {folder / name: content for name, content in files.items()}


@contextmanager
def _sampled(jobs: list[Any], processes: int) -> Iterator[Iterator[Outcome]]:
    if min(processes, len(jobs)) == 1:
        yield (run.sample(name) for run, name in jobs)
        return
    _JOBS[:] = jobs
    # The workers leave Ctrl-C to this process, which ends them all.
    ignore = signal.signal, (signal.SIGINT, signal.SIG_IGN)
    with multiprocessing.get_context("fork").Pool(min(processes, len(jobs)), *ignore) as pool:
        yield pool.imap(_sample_job, range(len(jobs)))


def _sample_job(index: int) -> Outcome:
    run, name = _JOBS[index]
    return run.sample(name)


def _compared(runs: list[OneRun], outcomes: list[Outcome]) -> list[FitResult]:
    """The results on one combination of data, where a larger nested model never fits worse."""
    by_size = sorted(range(len(runs)), key=lambda i: len(runs[i].posterior.sampled))
    nested_with_first = set()
    for rank, large in enumerate(by_size):
        for small in by_size[:rank]:
            own, other = outcomes[large], outcomes[small].best
            point = embedded(runs[small].posterior, other, runs[large].posterior, own.best.point)
            if point is not None and own.best.chi2 > other.chi2:
                best = runs[large].fitted(own.collection, [point])
                outcomes[large] = own._replace(best=best._replace(chi2=min(best.chi2, other.chi2)))
            if point is not None and 0 in (small, large):
                nested_with_first.add(small or large)
    first, *others = [run.result(outcome) for run, outcome in zip(runs, outcomes, strict=True)]
    for index, result in enumerate(others, 1):
        result.delta_chi2, result.lnB = result.chi2 - first.chi2, result.logZ - first.logZ
        if index in nested_with_first:
            extra = abs(len(result.params) - len(first.params))
            result.sigma = significance(result.delta_chi2, extra)
    return [first, *others]


def _file_names(runs: Sequence[OneRun]) -> list[str]:
    names: list[str] = []
    for run in runs:
        words = [Path(text).stem if os.path.isfile(text) else text for text in run.data]
        name = re.sub(r"[^a-z0-9]+", "_", " ".join([*words, run.model]).lower()).strip("_")[-150:]
        while name in names:
            name += "_again"
        names.append(name)
    return names


def _checked_range(name: str, given: Any) -> Range:
    try:
        low, high = map(float, given)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf or (name == "mnu" and low < 0):
        raise InputError(
            f"The prior of {name} cannot be {given!r}. Give MIN,MAX, finite and in that order"
            + (", from 0 up." if name == "mnu" else ".")
        )
    return low, high
