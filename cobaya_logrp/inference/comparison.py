"""Fitting several models to several combinations of data, and comparing them."""

import copy
import json
import logging
import math
import os
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np
from cobaya.input import update_info
from cobaya.log import LoggedError
from cobaya.model import Model
from cobaya.output import get_output
from cobaya.sampler import get_sampler
from cobaya.yaml import yaml_dump

from ..arrays import Array
from ..errors import InputError
from ..output import check_writable, write_atomically
from ..progress import progress
from ..run_checks import describe
from .best_fit import BestFit, best_fit, embedded
from .posterior import Posterior
from .results import FitResult, significance
from .runs import Range, model_name, run_info

RESULTS_FILE = "results.json"
_RUN_FILES = (".yaml", ".1.txt", ".updated.yaml", ".logZ")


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
        if seed is not None and (not isinstance(seed, int | np.integer) or seed < 0):
            raise InputError(f"The seed cannot be {seed!r}. Give a whole number, 0 or more.")
        names: set[str] = set()
        self.groups = [
            [_Run(list(map(os.fspath, group)), model, priors, seed, names) for model in models]
            for group in combinations
        ]
        self._runs = [run for group in self.groups for run in group]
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
        names = [run.name + ending for run in self._runs for ending in _RUN_FILES]
        for name in (RESULTS_FILE, *names):
            check_writable(folder / name, force, [folder])

    def run(self, folder: Path | None) -> tuple[list[FitResult], dict[Path, bytes]]:
        """The results, and the contents of the files that belong in `folder`."""
        files: dict[Path, bytes] = {}
        with progress("Fitting", len(self._runs), " runs", delay=0) as bar:
            bar.unit_scale = False
            for group in self.groups:
                by_size = sorted(group, key=lambda run: len(run.posterior.sampled))
                for index, run in enumerate(by_size):
                    bar.set_description(f"Fitting {run.model} to {' '.join(run.data)}")
                    files |= run.solve(by_size[:index], folder)
                    bar.update()
                for run in group[1:]:
                    run.compare_with(group[0])
        results = [run.result for run in self._runs]
        if folder is not None:
            entries = json.dumps([result.as_dict() for result in results], indent=1)
            files[folder / RESULTS_FILE] = (entries + "\n").encode()
        return results, files


class _Run:
    result: FitResult
    best: BestFit

    def __init__(
        self, data: list[str], model: Any, priors: Any, seed: int | None, names: set[str]
    ) -> None:
        self.data, self.model, self._seed = data, model_name(model), seed
        words = [Path(text).stem if os.path.isfile(text) else text for text in data]
        name = re.sub(r"[^A-Za-z0-9]+", "_", " ".join([*words, self.model])).strip("_")[-150:]
        while name.lower() in names:
            name += "_again"
        names.add(name.lower())
        self.name = name
        self._holds: list[_Run] = []
        self._warnings: list[str] = []
        with self._cobaya_quietly():
            self.info = run_info(data, model, priors)
            self.info["sampler"] = {
                "logrp.Importance": None if seed is None else {"seed": int(seed)}
            }
            full = update_info(copy.deepcopy(self.info))
            built = Model(full["params"], full["likelihood"], full.get("prior"), full["theory"])
            for overlap in describe(built).double_counting():
                raise InputError(
                    overlap.replace(", unless you know", ", or write a yaml if you know")
                )
            self.posterior = Posterior(built)
            # A few points show up a user's model that cannot run.
            trial = np.random.default_rng(0).standard_normal((20, len(self.posterior.sampled)))
            for theory in built.theory.values():
                theory.hold_warnings()
            try:
                self.posterior.evaluate(self.posterior.priors.from_normal(trial))
            except (LoggedError, InputError):
                raise
            except Exception as error:  # A user's code may fail in any way.
                raise InputError(f"{self.model} fails with {error!r}. Mend that class.") from error

    @contextmanager
    def _cobaya_quietly(self) -> Iterator[None]:
        """Keep Cobaya's warnings for the result, and turn its errors into ours."""
        root, kept = logging.getLogger(), BufferingHandler(10000)
        handlers, level, root.handlers = root.handlers, root.level, [kept]
        root.setLevel(logging.WARNING)
        try:
            yield
        except LoggedError as error:
            raise InputError(f"{self.model} with {' '.join(self.data)}: {error}") from None
        finally:
            root.handlers = handlers
            root.setLevel(level)
        messages = [record.getMessage() for record in kept.buffer]
        self._warnings += [m for m in messages if not re.search("SEEDED|be normalized", m)]

    def solve(self, smaller: Sequence["_Run"], folder: Path | None) -> dict[Path, bytes]:
        posterior, model = self.posterior, self.posterior.model
        with self._cobaya_quietly(), tempfile.TemporaryDirectory() as scratch:
            output = get_output(prefix=None if folder is None else f"{scratch}/{self.name}")
            sampler: Any = get_sampler(self.info["sampler"], model, output)
            sampler.run()
            written = {path.name: path.read_bytes() for path in Path(scratch).iterdir()}
            table = sampler.collection.data
            points, weights = table[posterior.sampled].to_numpy(), table["weight"].to_numpy()
            chi2 = table["chi2"].to_numpy()
            starts = self._starts_from(smaller, points[chi2.argmin()])
            self.best = best_fit(posterior, points, chi2, starts, np.random.default_rng(self._seed))
        means = np.average(points, axis=0, weights=weights)
        errors = np.average((points - means) ** 2, axis=0, weights=weights) ** 0.5
        columns = zip(means.tolist(), errors.tolist(), self.best.point.tolist(), strict=True)
        params = {
            name: dict(zip(("mean", "error", "best"), values, strict=True))
            for name, values in zip(posterior.sampled, columns, strict=True)
        }
        products = [getattr(like, "product", None) for like in model.likelihood.values()]
        (theory,), evidence = model.theory.values(), sampler.evidence
        self.result = FitResult(
            data=self.data,
            model=self.model,
            chi2=self.best.chi2 + sum(product.chi2_residual for product in products if product),
            logZ=evidence.logZ,
            logZ_error=evidence.logZstd,
            effective_samples=evidence.effective_samples,
            params=params,
            info=self.info,
            samples=sampler.collection,
            dark_energy=theory.dark_energy_model,
            converged=not evidence.problem,
            edges=self.best.edges,
            warnings=list(dict.fromkeys(self._warnings)),
            chain=None if folder is None else self.name,
        )
        if folder is None:
            return {}
        written[f"{self.name}.yaml"] = self._yaml(params)
        return {folder / name: content for name, content in written.items()}

    def _starts_from(self, smaller: Sequence["_Run"], guess: Array) -> list[Array]:
        """The best fit of each model that this one holds, so that it never fits worse."""
        starts = []
        for other in smaller:
            point = embedded(other.posterior, other.best, self.posterior, guess)
            if point is not None:
                starts.append(point)
                self._holds.append(other)
        return starts

    def compare_with(self, first: "_Run") -> None:
        result = self.result
        result.delta_chi2 = result.chi2 - first.result.chi2
        result.lnB = result.logZ - first.result.logZ
        if first in self._holds or self in first._holds:
            extra = abs(len(result.params) - len(first.result.params))
            result.sigma = significance(result.delta_chi2, extra)

    def _yaml(self, params: dict[str, dict[str, float]]) -> bytes:
        """With a start and a step for each parameter, so that mcmc can take over."""
        info = copy.deepcopy(self.info)
        for name, found in params.items():
            hints = {
                "ref": float(f"{found['mean']:.5g}"),
                "proposal": float(f"{found['error']:.1g}"),
            }
            info["params"][name] = hints | info["params"].get(name, {})
        # Another root than this run's, which Cobaya would refuse to replace.
        return yaml_dump(info | {"output": f"reruns/{self.name}"}).encode()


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
