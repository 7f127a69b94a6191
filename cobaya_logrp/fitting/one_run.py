"""One model on one combination of data: built, sampled and fitted, with Cobaya kept quiet."""

import copy
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from cobaya.output import get_output
from cobaya.sampler import get_sampler
from cobaya.yaml import yaml_dump

from ..arrays import Array
from ..errors import InputError
from ..evidence import Evidence
from ..plugin.run_checks import describe
from ..plugin.sampler.posterior import Posterior
from .best_fit import BestFit, best_fit
from .combination import Combination, built_model
from .names import name_of
from .nesting import embedded, idle_parameters
from .quiet import quietly
from .results import FitResult
from .runs import run_info

FILE_ENDINGS = (".yaml", ".1.txt", ".updated.yaml", ".logZ")


class Outcome(NamedTuple):
    """What sampling gives. Unlike a model, it can pass between processes."""

    collection: Any
    evidence: Evidence
    best: BestFit
    warnings: list[str]
    files: dict[str, bytes]
    notes: Sequence[str] = ()
    data_hold: bool = True


class OneRun:
    def __init__(self, data: Combination, model: str | type, seed: int | None) -> None:
        self.combination, self.data, self.model = data, data.names, name_of(model)
        self._seed = seed
        self._warnings: list[str] = []
        self.label = f"{self.model} with {data.label}"
        with quietly(self._warnings, f"{self.label}: "):
            self.info = run_info(data, model)
            built = built_model(self.info)
            for overlap in describe(built).double_counting():
                raise InputError(overlap.replace(", unless you", ", or write a yaml if you"))
            self.posterior = Posterior(built)
            (self._theory,) = built.theory.values()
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
        return Outcome(
            collection,
            evidence,
            best,
            self._warnings,
            files,
            self._theory.notes,
            self._theory.data_hold,
        )

    def _only_point(self) -> tuple[Evidence, BestFit]:
        """With every parameter fixed, the evidence is the likelihood."""
        loglike = self.posterior.model.loglike({}, return_derived=False)
        if loglike == -np.inf:
            raise InputError("the fixed values have no likelihood. Choose others.")
        return Evidence(float(loglike), 0.0, evaluations=1), BestFit(np.empty(0), -2 * loglike, [])

    def fitted(self, collection: Any, further_starts: Sequence[Array]) -> BestFit:
        points = collection[self.posterior.sampled].to_numpy()
        heights, rng = -collection["minuslogpost"].to_numpy(), np.random.default_rng(self._seed)
        best = best_fit(self.posterior, points, heights, further_starts, rng)
        return best._replace(
            idle=idle_parameters(self.posterior, points, self.combination.measures_H0)
        )

    def holding(self, own: Outcome, small: "OneRun", other: Outcome) -> Outcome | None:
        """Our outcome, with a best fit no worse than the smaller model's, if we hold that model."""
        with quietly(self._warnings):
            point = embedded(small.posterior, other.best, self.posterior, own.best)
            if point is None:
                return None
            if own.best.chi2 <= other.best.chi2:
                return own
            best = self.fitted(own.collection, [point])
        # What is left of a gap is the minimiser's tolerance, unless a prior accounts for it.
        is_close = best.chi2 - other.best.chi2 < 1e-3
        chi2 = min(best.chi2, other.best.chi2) if is_close else best.chi2
        return own._replace(best=best._replace(chi2=chi2))

    def result(self, outcome: Outcome) -> FitResult:
        collection, evidence, best, warnings, *_ = outcome
        sampled = self.posterior.sampled
        at_best = self.posterior.evaluate(best.point[None])[0, self.posterior.like_columns.stop :]
        best_values = dict(
            zip([*sampled, *self.posterior.derived], [*best.point, *at_best], strict=True)
        )
        weights, declared = (
            collection["weight"].to_numpy(),
            self._theory.own_derived,
        )

        def estimate(name: str) -> dict[str, float]:
            values = collection[name].to_numpy()
            mean = np.average(values, weights=weights)
            error = np.average((values - mean) ** 2, weights=weights) ** 0.5
            return {"mean": float(mean), "error": float(error), "best": float(best_values[name])}

        likelihoods = self.posterior.model.likelihood.values()
        products = [like.product for like in likelihoods if hasattr(like, "product")]
        return FitResult(
            data=self.data,
            model=self.model,
            chi2=best.chi2 + sum(product.chi2_residual for product in products),
            logZ=evidence.logZ,
            logZ_error=evidence.logZstd,
            effective_samples=evidence.effective_samples,
            params={name: estimate(name) for name in sampled},
            derived={name: estimate(name) for name in self.posterior.derived if name in declared},
            rejected_prior=evidence.rejected_prior,
            data_hold=outcome.data_hold,
            notes=list(outcome.notes),
            info=self.info,
            samples=collection,
            dark_energy=self._theory.dark_energy_model,
            converged=not evidence.problem,
            edges=best.edges,
            warnings=list(dict.fromkeys(warnings)),
        )

    def yaml(self, result: FitResult) -> bytes:
        """With a start and a step for each parameter, so that mcmc can take over."""
        info = copy.deepcopy(self.info)
        for name, found in result.params.items():
            start, step = float(f"{found['mean']:.5g}"), float(f"{found['error']:.1g}")
            info["params"][name] |= {"ref": start, "proposal": step}
        # Another root than this run's, which Cobaya would refuse to replace.
        return yaml_dump(info | {"output": f"reruns/{result.chain}"}).encode()
