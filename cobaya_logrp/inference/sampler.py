"""The Cobaya sampler `logrp.Importance`."""

import math
import os
import re
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from cobaya import mpi
from cobaya.collection import SampleCollection
from cobaya.sampler import Sampler
from cobaya.tools import load_DataFrame

from ..arrays import Array
from ..component import Component
from ..errors import InputError
from ..evidence import Evidence, evidence_path, read_evidence
from ..output import run_file, write_atomically
from ..refusal import input_errors_logged
from .chain_file import chain_bytes, chain_table
from .evaluator import Disagreement, Evaluator
from .importance import Samples, sample
from .posterior import Posterior, own_params
from .rounds import effective_size, relative, resample
from .tempering import Evaluate, Tempering

MOST_DIMENSIONS = 20
_PRIOR_DRAWS = 2**16
# A component that declares no more evaluations a second than this makes rounds costly.
_SLOW = 200


class Importance(Sampler):
    r"""
    Adaptive importance sampling from a tempered mixture of Student's $t$ distributions, which
    gives independent weighted samples and the evidence.
    """

    effective_samples: float
    max_evaluations: float
    _at_resume_prefer_new = ["version", "effective_samples", "max_evaluations", "seed"]  # noqa: RUF012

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

    def run(self) -> None:
        """Sample, and write the chain and the evidence. A finished run is only read."""
        evaluator = Evaluator(self.posterior, self.log, self._rng)
        ours = [c for c in self.model.components if isinstance(c, Component)]
        for component in ours:
            component.hold_warnings()
        result = None
        if mpi.is_main_process():
            with input_errors_logged(self.log), evaluator.leading():
                result = self._finished_run() or self._new_run(evaluator, ours)
        else:
            evaluator.serve()
        self.evidence, table = mpi.from_root(lambda: result)()
        self.collection._data = pd.DataFrame(table, columns=self.collection.columns)
        self._report(self.evidence)

    def _paths(self) -> tuple[Path, Path]:
        root = os.path.join(self.output.folder, self.output.prefix)
        return run_file(root, "1.txt"), evidence_path(root)

    def _finished_run(self) -> tuple[Evidence, Array] | None:
        if not (self.output and self.output.is_resuming()):
            return None
        chain, record = self._paths()
        old = read_evidence(record)
        if not old or old.problem or old.effective_samples < self.effective_samples:
            return None
        self.log.info("This run has finished already.")
        return old, load_DataFrame(str(chain))[self.collection.columns].to_numpy(float)

    def _new_run(self, evaluator: Evaluator, ours: list[Component]) -> tuple[Evidence, Array]:
        d = len(self.posterior.sampled)
        if d > MOST_DIMENSIONS:
            self._refuse(f"{d} sampled parameters are too many dimensions, above {MOST_DIMENSIONS}")
        samples, evaluations = self._checked_samples(evaluator)
        if not samples.weights.any():
            self._refuse(f"none of {evaluations} points from the prior has a likelihood")
        typical = samples.rows[resample(samples.weights, 2000, self._rng), :d]
        for component in ours if not samples.problem else ():
            component.review(own_params(component, self.posterior.inputs(typical)))

        prior = self._external_prior_integral()
        evidence = Evidence(
            logZ=float(samples.log_evidence - prior.log_evidence),
            logZstd=math.hypot(samples.log_evidence_error, prior.log_evidence_error),
            log_prior_integral=float(prior.log_evidence),
            effective_samples=effective_size(samples.weights),
            evaluations=evaluations,
            problem=samples.problem and f"after {evaluations} evaluations, {samples.problem}",
        )
        table = chain_table(self.posterior, samples, self.collection.columns)
        if self.output:
            chain, record = self._paths()
            write_atomically(
                {chain: chain_bytes(self.collection.columns, table), record: evidence.to_bytes()}
            )
        return evidence, table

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
        return Tempering(evaluate, is_bounded, size, self.max_evaluations, self._rng)

    def _external_prior_integral(self) -> Samples:
        """The external priors' mean over the others. Dividing by it normalises the whole prior."""
        posterior, nothing = self.posterior, np.empty(0)
        if not self.model.prior.external:
            return Samples(nothing, nothing, 0.0, 0.0)

        def evaluate(normal: Array) -> tuple[Array, Array]:
            points = posterior.priors.from_normal(normal)
            with np.errstate(all="ignore"):
                logp = np.sum(posterior.log_external_priors(posterior.inputs(points)), axis=0)
            return np.where(np.isfinite(logp), logp, -np.inf), points

        logp, _ = evaluate(self._rng.standard_normal((_PRIOR_DRAWS, len(posterior.sampled))))
        size = effective_size(relative(logp)) if logp.max() > -np.inf else 0
        if size > _PRIOR_DRAWS / 4:
            log_mean = logp.max() + math.log(relative(logp).mean())
            return Samples(nothing, nothing, log_mean, max(1 / size - 1 / _PRIOR_DRAWS, 0) ** 0.5)
        found = sample(self._tempering(evaluate), self.effective_samples)
        return Samples(nothing, nothing) if found.problem else found

    def _refuse(self, problem: str) -> None:
        if self.output:
            write_atomically({self._paths()[1]: Evidence(problem=problem).to_bytes()})
        raise InputError(f"Cannot sample: {problem}. Use the sampler mcmc.")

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
