"""A chain without its burn-in, and its statistics."""

import logging
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import getdist
import numpy as np

from ..arrays import Array
from ..errors import InputError

BURN_IN = 0.3
_PARTS_OF_ONE_CHAIN = 4
_CONVERGED_R_MINUS_1 = 0.05
_CHAIN_FILE = re.compile(r"\.(\d+\.txt|(updated|input)\.yaml|checkpoint|progress|covmat)$")


@dataclass(frozen=True, eq=False)
class Chain:
    root: str
    samples: getdist.MCSamples
    burn_in: float

    @property
    def names(self) -> list[str]:
        return self.samples.getParamNames().list()

    @property
    def sampled(self) -> list[str]:
        return self.samples.getParamNames().getRunningNames()

    @property
    def info(self) -> dict[str, Any]:
        """The run's settings, as Cobaya recorded them."""
        return getattr(self.samples.paramNames, "info_dict", None) or {}

    @property
    def is_markov(self) -> bool:
        """False for a nested sampler's output, which has no burn-in and no R−1."""
        return self.samples.sampler == "mcmc"

    def values(self, names: Sequence[str]) -> Array:
        return self.samples.samples[:, [self.names.index(name) for name in names]]

    def covariance(self, names: Sequence[str]) -> Array:
        return self.samples.cov([self.names.index(name) for name in names])

    def mean(self, name: str) -> float:
        return float(self.samples.mean(name))

    def error(self, name: str) -> float:
        return float(self.samples.std(name))

    def figure_of_merit(self, names: Sequence[str]) -> float:
        """1/√det C, or NaN if one of the parameters is a function of the others."""
        covariance = self.covariance(names)
        scale = np.sqrt(covariance.diagonal())
        if not np.linalg.eigvalsh(covariance / np.outer(scale, scale))[0] > 1e-10:
            return np.nan
        return float(np.linalg.det(covariance) ** -0.5)

    def r_minus_1(self) -> float:
        """Gelman and Rubin's R−1 in the worst direction; a lone chain is cut into parts."""
        if self.samples.chain_offsets is not None and len(self.samples.chain_offsets) > 2:
            parts = self.samples.getSeparateChains()
        else:
            rows = np.array_split(np.arange(self.samples.numrows), _PARTS_OF_ONE_CHAIN)
            parts = [
                getdist.WeightedSamples(
                    samples=self.samples.samples[part], weights=self.samples.weights[part]
                )
                for part in rows
            ]
        with quiet_getdist():
            spreads = self.samples.getGelmanRubinEigenvalues(len(self.sampled), parts)
        return np.inf if spreads is None else float(spreads.max())

    def convergence_problem(self) -> str | None:
        if self.is_markov and (r_minus_1 := self.r_minus_1()) > _CONVERGED_R_MINUS_1:
            return f"R-1 = {r_minus_1:.2g} is above {_CONVERGED_R_MINUS_1}"
        checkpoint = Path(f"{self.root}.checkpoint")
        if checkpoint.is_file() and b"converged: false" in checkpoint.read_bytes():
            return "Cobaya has not reached the run's own stopping criterion"
        return None


def load_chain(root: str | os.PathLike[str], burn_in: float = BURN_IN) -> Chain:
    """Load a chain by its root, or by the name of any of its files."""
    if not 0 <= burn_in < 1:
        raise InputError(f"--burn-in cannot be {burn_in}. Give a fraction from 0 to below 1.")
    root = _CHAIN_FILE.sub("", os.fspath(root))
    try:
        with quiet_getdist():
            samples = getdist.loadMCSamples(
                os.path.abspath(root), no_cache=True, settings={"ignore_rows": burn_in}
            )
    except OSError:
        raise InputError(
            f"{root}: no chain found. Give the run's `output` prefix, so that {root}.1.txt and "
            f"{root}.updated.yaml exist."
        ) from None
    except Exception as error:  # GetDist raises many kinds for a damaged chain.
        cause = " ".join(str(error).split())[:150]
        raise InputError(
            f"{root}: the chain is empty or damaged ({cause}). If it is running, try again later; "
            "if it was killed, remove its last, partial line."
        ) from None
    if samples.sampler != "mcmc" and samples.ignore_frac and burn_in:
        return load_chain(root, burn_in=0)
    if samples.numrows < 3 * _PARTS_OF_ONE_CHAIN:
        raise InputError(f"{root}: the chain has too few samples. Run it for longer.")
    if samples.properties.hasKey("temperature"):
        samples.cool()
    # GetDist removes none from a chain that was post-processed without its burn-in.
    return Chain(root, samples, samples.ignore_frac)


@contextmanager
def quiet_getdist() -> Iterator[None]:
    """GetDist reports on every load, and its warnings repeat ours."""
    was_printing, getdist.chains.print_load_details = getdist.chains.print_load_details, False
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(logging.NOTSET)
        getdist.chains.print_load_details = was_printing
