"""One model on one combination of data: built, sampled and fitted, with Cobaya kept quiet."""

import copy
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from cobaya.output import get_output
from cobaya.sampler import get_sampler
from cobaya.yaml import yaml_dump

from ..arrays import Array
from ..bibliography import bibtex, cited_in, keys_of
from ..errors import InputError
from ..evidence import Evidence
from ..models.forms import CPL, FORM_REFERENCES
from ..plugin import run_checks
from ..plugin.likelihoods.base import Fingerprinted
from ..plugin.sampler.posterior import Posterior
from ..plugin.theory.review import Findings
from .best_fit import SAME_CHI2, BestFit, best_fit, is_regular_at
from .combination import Combination, built_model
from .goodness import Share, goodness
from .mocks import MockFitter
from .names import name_of
from .nesting import embedded, idle_parameters, periodic_parameters
from .objective import Objective
from .profile import profile
from .quiet import quietly
from .results import FitResult
from .runs import run_info
from .summary import Summary, summarise, with_best_values

FILE_ENDINGS = (".yaml", ".1.txt", ".updated.yaml", ".logZ")


class Outcome(NamedTuple):
    """What sampling gives. Unlike a model, it can pass between processes."""

    collection: Any
    evidence: Evidence
    best: BestFit
    warnings: list[str]
    files: dict[str, bytes]
    findings: Findings
    summary: Summary
    is_batched: bool
    """Whether blocks of points gave Cobaya's values throughout."""


class OneRun:
    def __init__(self, data: Combination, model: str | type, seed: int | None) -> None:
        self.combination, self.data, self.model = data, data.names, name_of(model)
        self._seed = seed
        self._warnings: list[str] = []
        self.label = f"{self.model} with {data.label}"
        with quietly(self._warnings, f"{self.label}: "):
            self.info = run_info(data, model)
            built = built_model(self.info)
            run = run_checks.describe(built)
            self._notes = list(run.notes())
            for overlap in run.double_counting():
                raise InputError(overlap.replace(", unless you", ", or write a yaml if you"))
            self.posterior = Posterior(built)
            found = periodic_parameters(self.posterior)
            if phases := [name for name in found if "periodic" not in self.info["params"][name]]:
                for name in phases:
                    self.info["params"][name]["periodic"] = True
                self.posterior = Posterior(built_model(self.info))
            (self._theory,) = self.posterior.model.theory.values()
        sampler = {"logrp.Importance": None if seed is None else {"seed": seed}}
        self.info["sampler"] = sampler if self.posterior.sampled else {"evaluate": None}

    def sample(self, name: str | None) -> Outcome:
        """With a name, it also gives Cobaya's output files of that root."""
        with quietly(self._warnings), tempfile.TemporaryDirectory() as scratch:
            output = get_output(prefix=name and f"{scratch}/{name}")
            sampler: Any = get_sampler(self.info["sampler"], self.posterior.model, output)
            sampler.run()
            files = {path.name: path.read_bytes() for path in Path(scratch).iterdir()}
            collection = sampler.products()["sample"]
            if self.posterior.sampled:
                evidence, best = sampler.evidence, self.fitted(collection, [])
            else:
                evidence, best = self._only_point()
            summary = summarise(self.posterior, collection, self.combination.measures_H0)
        found = self._theory.findings, summary, self.posterior.is_batched
        return Outcome(collection, evidence, best, self._warnings + summary.warnings, files, *found)

    def adopt(self, outcome: Outcome) -> None:
        """Take up what another process has learnt about the model."""
        if self.posterior.is_batched and not outcome.is_batched:
            self.posterior.give_up_batches("as its sampler has")

    def _only_point(self) -> tuple[Evidence, BestFit]:
        """With every parameter fixed, the evidence is the likelihood."""
        loglike = self.posterior.model.loglike({}, return_derived=False)
        if loglike == -np.inf:
            cause = self.posterior.why_rejected(np.empty((1, 0)))
            ending = f", because {cause}" if cause else ". Choose others"
            raise InputError(f"the fixed values have no likelihood{ending}.")
        return Evidence(float(loglike), 0.0, evaluations=1), BestFit(np.empty(0), -2 * loglike, [])

    def _samples(self, collection: Any) -> tuple[Array, Array]:
        """The points, and their log posteriors."""
        return collection[self.posterior.sampled].to_numpy(), -collection["minuslogpost"].to_numpy()

    def fitted(self, collection: Any, further_starts: Sequence[Array]) -> BestFit:
        (points, heights), rng = self._samples(collection), np.random.default_rng(self._seed)
        best = best_fit(self.posterior, points, heights, further_starts, rng)
        idle = idle_parameters(self.posterior, points, self.combination.measures_H0)
        return best._replace(idle=idle, edges=[name for name in best.edges if name not in idle])

    def holding(self, own: Outcome, small: "OneRun", other: Outcome) -> tuple[Outcome, bool] | None:
        """If we hold the smaller model: our outcome, with a best fit no worse than its, and whether
        the χ² distribution applies to the difference.
        """
        with quietly(self._warnings):
            point = embedded(small.posterior, other.best, self.posterior, own.best)
            if point is None:
                return None
            points, rng = self._samples(own.collection)[0], np.random.default_rng(self._seed)
            is_regular = is_regular_at(Objective(self.posterior, points, rng), point, own.best.idle)
            if own.best.chi2 <= other.best.chi2:
                return own, is_regular
            best = self.fitted(own.collection, [point])
        # What is left of a gap is the minimiser's tolerance, unless a prior accounts for it.
        is_close = best.chi2 - other.best.chi2 < SAME_CHI2
        chi2 = min(best.chi2, other.best.chi2) if is_close else best.chi2
        return own._replace(best=best._replace(chi2=chi2)), is_regular

    def profile(self, outcome: Outcome, name: str) -> dict[str, Any]:
        with quietly([]):
            samples = self._samples(outcome.collection)
            mean = outcome.summary.own[name]["mean"]
            return profile(self.posterior, name, *samples, outcome.best, self._seed, mean)

    def mock_fitter(self, outcome: Outcome, truth: Array, seed: Any) -> MockFitter:
        points = self._samples(outcome.collection)[0]
        return MockFitter(self.posterior, points, outcome.best, truth, seed)

    def shares(self, best: BestFit) -> dict[str, Share]:
        """Each data set at the best fit."""
        chi2 = -2 * self.posterior.evaluate(best.point[None])[0, self.posterior.like_columns]
        likelihoods = self.posterior.model.likelihood.values()
        return dict(zip(self.data, map(Share.of, likelihoods, chi2.tolist()), strict=True))

    def _readings(self) -> dict[str, str]:
        pairs = zip(self.data, self.posterior.model.likelihood.values(), strict=True)
        files = {name: like for name, like in pairs if isinstance(like, Fingerprinted)}
        return {name: like.reading for name, like in files.items() if like.reading}

    def _fixed(self) -> dict[str, float]:
        is_felt = self.combination.feels_H0 or self._theory.own_derived
        is_said = is_felt or "H0" in self.combination.choices.fixed
        return {n: float(x) for n, x in self._theory.fixed.items() if is_said or n != "H0"}

    def result(self, outcome: Outcome) -> FitResult:
        collection, evidence, best, warnings, *_ = outcome
        with quietly([]):
            found: dict[str, Any] = with_best_values(self.posterior, outcome.summary, best.point)
            found |= goodness(self.shares(best), best, collection)
        return FitResult(
            data=self.data,
            model=self.model,
            **found,
            logZ=evidence.logZ,
            logZ_error=evidence.logZstd,
            effective_samples=evidence.effective_samples,
            rejected_prior=evidence.rejected_prior,
            data_hold=outcome.findings.data_hold,
            notes=[*self._notes, *outcome.findings.notes],
            read=self._readings(),
            fixed=self._fixed(),
            info=self.info,
            samples=collection,
            dark_energy=self._theory.dark_energy_model,
            converged=not evidence.problem,
            edges=best.edges,
            warnings=list(dict.fromkeys(warnings)),
        )

    def bibtex(self) -> list[str]:
        """The entries of its data and its model."""
        model, texts = self._theory.dark_energy_model, []
        # A subclass's hook, or a published model's, has the docstring that cites it.
        source = getattr(self._theory.hook and self._theory.hook.function, "__self__", None)
        keys = cited_in(getattr(source, "__doc__", None) or "")
        if isinstance(model, CPL) and "wa" in self.posterior.sampled:
            keys += FORM_REFERENCES[model.form]
        for part in self.posterior.model.components:
            texts += re.split(r"\n(?=@)", "\n" + (part.get_bibtex() or ""))
            keys += keys_of(getattr(getattr(part, "product", None), "citations", []))
        texts += [bibtex([key]) for key in keys]
        return [text.strip() + "\n" for text in texts if text.startswith("@")]

    def yaml(self, result: FitResult) -> bytes:
        """With a start and a step for each parameter, so that mcmc can take over."""
        info = copy.deepcopy(self.info)
        for name, found in result.params.items():
            start, step = float(f"{found['mean']:.5g}"), float(f"{found['error']:.1g}")
            info["params"][name] |= {"ref": start, "proposal": step}
        # Another root than this run's, which Cobaya would refuse to replace.
        return yaml_dump(info | {"output": f"reruns/{result.chain}"}).encode()
