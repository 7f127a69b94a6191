"""Fitting several models to several combinations of data, and comparing them."""

import json
import math
import os
import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import combinations
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..output import check_writable, write_atomically
from ..progress import progress
from .combination import Combination
from .goodness import bad_fits
from .names import split_options
from .nesting import degrees_of_freedom, different_priors
from .one_run import FILE_ENDINGS, OneRun, Outcome
from .parameters import Choices, Range
from .results import FitResult, significance
from .runs import MODELS
from .workers import finished

RESULTS_FILE, BIBLIOGRAPHY_FILE = "results.json", "results.bib"
# With more models, trying every pair would take as long as the fits.
_MOST_PAIRED = 8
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
) -> list[FitResult]:
    """Sample and fit each model, and compare it with the first, as `logrp-fit` does.

    `data` is a list of names such as `["desi", "cmb"]`, or a list of such lists; a likelihood's
    class may stand for a name. A model is a name or a subclass of `logrp.Background`. `priors` maps
    a parameter to its (min, max), and `fixed` to its value. The folder `output` gets each run's
    yaml and chain, and results.json. There is a result for each model within each combination, in
    that order. If a model fails, the others are still written, and the InputError that follows has
    them as `results`.
    """
    comparison = Comparison(data, models, priors, seed, fixed)
    if output is not None:
        comparison.check_output(Path(output), force)
    compared = comparison.run(None if output is None else Path(output))
    write_atomically(compared.files)
    if compared.failures:
        raise FailedRuns(" ".join(compared.failures), compared.results)
    return compared.results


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
        self._refuse_idle_choices(choices)

    def _refuse_idle_choices(self, choices: Choices) -> None:
        sampled = dict.fromkeys(name for run in self.runs for name in run.posterior.sampled)
        given = {name: None for run in self.runs for name in run.info["params"]}
        valid = f"Valid names: {', '.join(sampled | {'mnu': None})}."
        if unused := [name for name in choices.priors if name not in sampled]:
            raise InputError(f"No run samples {unused[0]}, so its prior would do nothing. {valid}")
        if unused := [name for name in choices.fixed if name not in given]:
            raise InputError(f"No run samples {unused[0]}, so it cannot be fixed. {valid}")
        for name in {
            row.quantity for run in self.runs for row in run.combination.measured.values()
        }:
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

    def run(self, folder: Path | None, processes: int = 1) -> Compared:
        """Sample and compare. The files are returned, and not yet written."""
        names = dict(zip(self.runs, self._names, strict=True))
        tasks = [partial(run.sample, name if folder else None) for run, name in names.items()]
        outcomes: dict[OneRun, Outcome] = {}
        errors: dict[OneRun, InputError] = {}
        with progress("Fitting", len(tasks), " runs", 0) as bar:
            bar.unit_scale = False
            for index, outcome in finished(tasks, processes):
                (errors if isinstance(outcome, InputError) else outcomes)[self.runs[index]] = (
                    outcome
                )
                bar.update()
        width = len(self.models)
        groups = [self.runs[start : start + width] for start in range(0, len(tasks), width)]
        results = {run: r for runs in groups for run, r in _compared(runs, outcomes).items()}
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
            [f"{run.label}: {errors[run]}" for run in self.runs if run in errors],
        )


def _compared(runs: list[OneRun], outcomes: dict[OneRun, Outcome]) -> dict[OneRun, FitResult]:
    """The results on one combination of data, where a larger nested model never fits worse."""
    first, done = runs[0], [run for run in runs if run in outcomes]
    size = {run: degrees_of_freedom(outcomes[run].best) for run in done}
    nested = set()
    for small, large in combinations(sorted(done, key=size.__getitem__), 2):
        # Apart from the first model, nesting matters only where the larger one fits worse.
        is_worse = outcomes[large].best.chi2 > outcomes[small].best.chi2
        if first not in (small, large) and not (is_worse and len(runs) <= _MOST_PAIRED):
            continue
        try:
            outcome = large.holding(outcomes[large], small, outcomes[small])
        except InputError as error:
            outcomes[large].warnings.append(f"It is unknown if it holds {small.model}: {error}")
            continue
        if outcome:
            outcomes[large] = outcome
            nested |= {(small, large), (large, small)}
    results = {run: run.result(outcomes[run]) for run in done}
    if results:
        best = min(done, key=lambda run: results[run].chi2)
        if faults := list(bad_fits(best.shares(outcomes[best].best), results[best].n_free)):
            results[best].warnings.append(
                f"Even this, the best of the models, fits badly: {'; '.join(faults)}. The data may "
                "disagree with each other, and a delta chi2 between bad fits means little."
            )
    for run, result in results.items():
        if first not in results:
            result.delta_chi2 = result.lnB = math.nan
        elif run is not first:
            result.delta_chi2 = result.chi2 - results[first].chi2
            result.lnB = result.logZ - results[first].logZ
            if names := ", ".join(different_priors(first.posterior, run.posterior)):
                result.warnings.append(
                    f"It has another prior on {names} than {first.model} has, and delta chi2 and "
                    "ln B include that difference."
                )
            if (first, run) in nested:
                extra = size[run] - size[first]
                gain = -result.delta_chi2 if extra > 0 else result.delta_chi2
                result.sigma = significance(max(gain, 0), abs(extra))
    return results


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
