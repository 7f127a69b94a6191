"""Running one chain of the paper's analysis, from the shipped yamls."""

import logging
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from cobaya import get_model, run
from cobaya.yaml import yaml_load_file

from cobaya_logrp.analysis import Chain, load_chain

YAMLS = Path(__file__).resolve().parents[1] / "yamls"
_FILES = {"lcdm": "lcdm_sn.yaml", "wowa": "wowa_desi_planck.yaml", "xz": "xz_desi_planck.yaml"}
_REWEIGHTED_SAMPLES = 2000


class Job(NamedTuple):
    model: str
    likelihood: str
    variant: str
    """A product's variant, or "full" for Cobaya's own uncompressed likelihood."""

    @property
    def component(self) -> str:
        is_full = self.variant == "full"
        return f"sn.{self.likelihood.lower()}" if is_full else f"logrp.{self.likelihood}"

    def root(self, folder: Path) -> Path:
        return folder / "_".join(self).lower()

    def chain(self, folder: Path) -> Chain:
        return load_chain(self.root(folder))

    def info(self) -> dict[str, Any]:
        info = yaml_load_file(str(YAMLS / _FILES[self.model]))
        del info["likelihood"]["logrp.PantheonPlus"], info["output"]
        options = None if self.variant == "full" else {"variant": self.variant}
        info["likelihood"][self.component] = options
        return info | {"sampler": {"logrp.Importance": None}, "debug": logging.ERROR}


def sample(job: Job, folder: Path) -> None:
    """Run a chain, unless it has finished."""
    root = job.root(folder)
    if Path(f"{root}.checkpoint").exists():
        # A Markov chain from release 1.0 goes on with its own settings.
        run(str(root), debug=logging.ERROR)
    else:
        has_finished = Path(f"{root}.logZ").exists()
        run(job.info(), output=str(root), resume=has_finished, force=not has_finished)


def reweight(job: Job, folder: Path) -> tuple[np.ndarray, float]:
    """The shift of each mean in σ, and the w0–wa figure-of-merit ratio: `job` against full.

    Both posteriors are weights on the same samples, so the sampling noise cancels.
    """
    chain = job.chain(folder)
    rows = slice(None, None, max(1, chain.samples.numrows // _REWEIGHTED_SAMPLES))
    points, weights = chain.values(chain.sampled)[rows], chain.samples.weights[rows]
    ours, full = (
        np.array([model.logpost(dict(zip(chain.sampled, point, strict=True))) for point in points])
        for model in (get_model(job.info()), get_model(job._replace(variant="full").info()))
    )
    full_weights = weights * np.exp(full - ours - (full - ours).mean())
    means = [np.average(points, axis=0, weights=w) for w in (weights, full_weights)]
    plane = points[:, [chain.sampled.index("w"), chain.sampled.index("wa")]]
    areas = [np.linalg.det(np.cov(plane.T, aweights=w)) ** 0.5 for w in (weights, full_weights)]
    return (means[0] - means[1]) / [chain.error(n) for n in chain.sampled], areas[1] / areas[0]
