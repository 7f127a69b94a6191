"""The Cobaya sampler `logrp.Importance`."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from cobaya import mpi
from cobaya.collection import SampleCollection
from cobaya.sampler import Sampler
from scipy.special import ndtri
from scipy.stats import qmc

from ...arrays import Array
from ...errors import InputError
from ...evidence import Evidence, evidence_path
from ...sampling.importance import Samples, sample
from ...sampling.rounds import effective_size, relative, resample
from ...sampling.tempering import Evaluate, Tempering
from .. import private
from ..component import Component
from ..refusal import input_errors_logged
from ..run_checks import values_given_to
from .chain_file import chain_table
from .evaluator import Disagreement, Evaluator
from .posterior import Posterior
from .run_files import RunFiles

MOST_DIMENSIONS = 20
_PRIOR_DRAWS, _REJECTION_DRAWS = 2**16, 2**12
# A component that declares no more evaluations a second than this makes rounds costly.
_SLOW = 200
_EFFORT = ("effective_samples", "max_evaluations", "seed")


class Importance(Sampler):
    r"""
    Adaptive importance sampling from a tempered mixture of Student's $t$ distributions, which
    gives independent weighted samples and the evidence.
    """

    effective_samples: float
    max_evaluations: float
    _at_resume_prefer_new = [*_EFFORT, "version", "supports_periodic_params"]

    def initialize(self) -> None:
        self.evidence: Evidence | None = None
        self.collection = SampleCollection(self.model, name="1")
        with input_errors_logged(self.log):
            for name in ("effective_samples", "max_evaluations"):
                value = getattr(self, name)
                if isinstance(value, bool) or not (isinstance(value, Real) and float(value) >= 1):
                    raise InputError(f"{name} cannot be {value!r}. Give a number, 1 or more.")
            if self.effective_samples == math.inf:
                raise InputError("effective_samples cannot be infinite. Give a number.")
            if not self.model.prior.d():
                raise InputError("No parameter has a prior. Give one, or use the sampler evaluate.")
            self.posterior = Posterior(self.model)
            self._ours = [c for c in self.model.components if isinstance(c, Component)]
            for component in self._ours:
                component.hold_warnings()
            self._files = RunFiles(self.output, self.collection.columns)
            self._finished = mpi.from_root(self._finished_run)()

    def _finished_run(self) -> tuple[Evidence, Array] | None:
        """The old run, if it is what these settings ask for."""
        old = self._files.resumed(self.posterior, self.log)
        if not old or old[0].problem or old[0].effective_samples < self.effective_samples:
            return None
        return old

    def info(self) -> dict[str, Any]:
        """The options to record. A finished run keeps those with which it was drawn."""
        drawn_with = self._files.old_sampler_options if self._finished else {}
        return super().info() | {name: drawn_with[name] for name in _EFFORT if name in drawn_with}

    def run(self) -> None:
        """Sample, and write the chain and the evidence. A finished run is only read."""
        if self._finished:
            self.mpi_info("This run has finished already.")
        self.evidence, table = self._finished or self._shared_run()
        private.fill_collection(self.collection, table)
        self._report(self.evidence)

    def _shared_run(self) -> tuple[Evidence, Array]:
        evaluator, result = Evaluator(self.posterior, self.log, self.random_state), None
        if mpi.is_main_process():
            with input_errors_logged(self.log), evaluator.leading():
                result = self._new_run(evaluator)
        else:
            evaluator.serve()
        return mpi.from_root(lambda: result)()

    def _new_run(self, evaluator: Evaluator) -> tuple[Evidence, Array]:
        d = len(self.posterior.sampled)
        if d > MOST_DIMENSIONS:
            self._refuse(f"{d} sampled parameters are too many dimensions, above {MOST_DIMENSIONS}")
        samples, evaluations = self._checked_samples(evaluator)
        if not samples.weights.any():
            points = self.posterior.priors.from_normal(self.random_state.standard_normal((25, d)))
            problem = f"none of {evaluations} points from the prior has a likelihood"
            self._refuse(problem, self.posterior.why_rejected(points))
        evidence = Evidence(
            effective_samples=effective_size(samples.weights),
            evaluations=evaluations,
            problem=samples.problem and f"after {evaluations} evaluations, {samples.problem}",
        )
        table = chain_table(self.posterior, samples, self.collection.columns)
        self._files.write(evidence, table)

        typical = samples.rows[resample(samples.weights, 2000, self.random_state), :d]
        with self._keeping_samples("normalise the external priors"):
            prior = self._external_prior_integral()
            evidence = replace(
                evidence,
                logZ=float(samples.log_evidence - prior.log_evidence),
                logZstd=math.hypot(samples.log_evidence_error, prior.log_evidence_error),
                log_prior_integral=float(prior.log_evidence),
            )
        size = _REJECTION_DRAWS // (8 if self.posterior.point_by_point() else 1)
        if not samples.problem and evaluations + size <= self.max_evaluations:
            with self._keeping_samples("find the share of the prior that is rejected"):
                share = self._rejected_share(evaluator, size)
                evidence = replace(evidence, rejected_prior=share, evaluations=evaluations + size)
        self._files.write(evidence)
        for component in self._ours if not samples.problem else ():
            if component.has_checks():
                with self._keeping_samples(f"check the posterior for {component}"):
                    component.review(values_given_to(component, self.model, typical))
        return evidence, table

    @contextmanager
    def _keeping_samples(self, task: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # A user's code may fail in any way.
            self.log.warning("Could not %s: %r. The samples are kept.", task, error)

    def _checked_samples(self, evaluator: Evaluator) -> tuple[Samples, int]:
        tempering = self._tempering(evaluator)
        try:
            samples = sample(tempering, self.effective_samples)
            evaluator.check(samples.rows, np.arange(len(samples.rows)), 16)
        except Disagreement:
            self.log.warning("Batched values disagree with model.logposterior. Starting again.")
            return self._checked_samples(evaluator)
        evaluator.announce()
        return samples, tempering.evaluations

    def _tempering(self, evaluate: Evaluate) -> Tempering:
        priors, d = self.posterior.priors, len(self.posterior.sampled)
        size = max(3000, 500 * d)
        if any(0 < (part.speed or 0) <= _SLOW for part in self.model.components):
            size = int(np.clip(self.effective_samples / 4, 200 + 150 * d, size))
        is_bounded = np.isfinite(priors.high - priors.low)
        return Tempering(evaluate, is_bounded, size, self.max_evaluations, self.random_state)

    def _rejected_share(self, evaluator: Evaluator, size: int) -> float:
        priors = self.posterior.priors
        normal = ndtri(qmc.Sobol(priors.size, seed=self.random_state).random(size))
        weights = relative(self.posterior.log_external_priors(priors.from_normal(normal)))
        is_rejected = evaluator(normal)[0] == -np.inf
        return float(weights @ is_rejected / weights.sum()) if weights.any() else math.nan

    def _external_prior_integral(self) -> Samples:
        """The external priors' mean over the others. Dividing by it normalises the whole prior."""
        posterior, nothing = self.posterior, np.empty(0)
        if not self.model.prior.external:
            return Samples(nothing, nothing, 0.0, 0.0)

        def evaluate(normal: Array) -> tuple[Array, Array]:
            points = posterior.priors.from_normal(normal)
            return posterior.log_external_priors(points), points

        logp, _ = evaluate(
            self.random_state.standard_normal((_PRIOR_DRAWS, len(posterior.sampled)))
        )
        size = effective_size(relative(logp)) if logp.max() > -np.inf else 0
        if size > _PRIOR_DRAWS / 4:
            log_mean = logp.max() + math.log(relative(logp).mean())
            return Samples(nothing, nothing, log_mean, max(1 / size - 1 / _PRIOR_DRAWS, 0) ** 0.5)
        found = sample(self._tempering(evaluate), self.effective_samples)
        return Samples(nothing, nothing) if found.problem else found

    def _refuse(self, problem: str, cause: str | None = None) -> None:
        self._files.write(Evidence(problem=problem))
        ending = f", because {cause}" if cause else ". Use the sampler mcmc"
        raise InputError(f"Cannot sample: {problem}{ending}.")

    def _report(self, evidence: Evidence) -> None:
        if evidence.problem:
            self.mpi_warning("%s", f"This run {evidence.warning()}")
            return
        self.mpi_info(
            "Converged: %.0f effective samples from %d evaluations.",
            evidence.effective_samples,
            evidence.evaluations,
        )
        (self.mpi_warning if math.isnan(evidence.logZ) else self.mpi_info)("%s", evidence.line())

    def samples(
        self, combined: bool = False, skip_samples: float = 0, to_getdist: bool = False
    ) -> Any:
        """The weighted samples, as Cobaya's SampleCollection or GetDist's MCSamples.

        Every process has them all, and they have no burn-in, so the first two options do nothing.
        """
        if not to_getdist:
            return self.collection
        samples = self.collection.to_getdist()
        samples.setSampler("uncorrelated")
        return samples

    def products(self, **options: Any) -> dict[str, Any]:
        """`sample`, as from `samples`, with `logZ`, `logZstd`, `converged` and the run's counts."""
        return {
            "sample": self.samples(**options),
            **(self.evidence.as_dict() if self.evidence else {}),
        }

    @classmethod
    def output_files_regexps(
        cls, output: Any, info: Any = None, minimal: bool = False
    ) -> list[Any]:
        """What --force deletes; with `minimal`, what shows that a run exists."""
        record = re.compile(re.escape(evidence_path(f"./{output.prefix}").name) + "$")
        return [(output.collection_regexp(name=None), None)] + [(record, None)] * (not minimal)
