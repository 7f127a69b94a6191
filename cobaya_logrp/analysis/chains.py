"""A chain without its burn-in, and its statistics."""

import logging
import os
import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import getdist
import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..evidence import UNCONVERGED_ADVICE
from ..inference.rounds import effective_size
from .origin import Origin, find_origin

BURN_IN = 0.3
_PARTS_OF_ONE_CHAIN = 4
_CONVERGED_R_MINUS_1 = 0.05
# Weights are poor if they leave this few samples, or this share of the rows.
_LEAST_EFFECTIVE, _LEAST_SHARE = 100, 0.1
_CHAIN_FILE = re.compile(
    r"\.(\d+\.txt|(minimize\.)?(updated|input)\.yaml|(minimum|bestfit)(\.txt)?"
    r"|checkpoint|progress|covmat|logZ)$"
)
_SAMPLE_DIRECTLY = "The reweighted posterior is too far from the sampled one: sample it directly."
_CLASSY_NAMES = {"w0_fld": "w", "wa_fld": "wa"}


@dataclass(frozen=True, eq=False)
class Chain:
    """A chain without its burn-in. `samples` is GetDist's, and `burn_in` the fraction dropped."""

    root: str
    samples: getdist.MCSamples
    burn_in: float
    recorded_origin: Origin | None = None

    @property
    def origin(self) -> Origin:
        """The run that drew the samples, and what `cobaya post` has done to them."""
        return self.recorded_origin or Origin(self.root)

    def own_name(self, name: str) -> str | None:
        """What this chain calls a parameter, such as classy's `w0_fld` for `w`, if it has it."""
        return own_name(name, self.names)

    @property
    def names(self) -> list[str]:
        """Every parameter that varies, sampled or derived."""
        return self.samples.getParamNames().list()

    @property
    def sampled(self) -> list[str]:
        """The sampled parameters."""
        return self.samples.getParamNames().getRunningNames()

    @property
    def info(self) -> dict[str, Any]:
        """The run's settings, as Cobaya recorded them."""
        return getattr(self.samples.paramNames, "info_dict", None) or {}

    @property
    def is_markov(self) -> bool:
        """False for independent or nested samples, which have no burn-in and no R−1."""
        return self.samples.sampler == "mcmc"

    def _columns(self, names: Sequence[str]) -> list[int]:
        return [self.names.index(self.own_name(name) or name) for name in names]

    def values(self, names: Sequence[str]) -> Array:
        """The samples, of shape (rows, names). Their weights are `samples.weights`."""
        return self.samples.samples[:, self._columns(names)]

    def covariance(self, names: Sequence[str]) -> Array:
        """The posterior covariance, of shape (names, names)."""
        return self.samples.cov(self._columns(names))

    def mean(self, name: str) -> float:
        """The posterior mean."""
        return float(self.samples.mean(self.own_name(name) or name))

    def error(self, name: str) -> float:
        """The posterior standard deviation."""
        return float(self.samples.std(self.own_name(name) or name))

    def effective_samples(self) -> float:
        """How many independent, equally weighted samples it is worth, for its worst parameter."""
        if not self.is_markov:
            return effective_size(self.samples.weights)
        with quiet_getdist():
            sizes = [self.samples.getEffectiveSamples(name) for name in self.sampled]
        return float(np.nanmin([*sizes, effective_size(self.samples.weights)]))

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
        """The first reason not to trust the chain, or None."""
        return next((cause for cause, _ in self.problems()), None)

    def problems(self) -> Iterator[tuple[str, str]]:
        """Each reason not to trust the chain, with what to do about it."""
        origin, evidence = self.origin, self.origin.evidence()
        whose = f"for {origin.run}, which it comes from, " if origin.is_post else ""
        resume = "Continue it with cobaya-run --resume"
        if origin.is_post:
            parent = origin.run or "the run"
            resume = f"Continue {parent} with cobaya-run --resume, and post-process it again,"
        resume += " before you quote these numbers."

        size, weights = effective_size(self.samples.weights), self.samples.weights
        is_reweighted = origin.is_post or (self.is_markov and (weights % 1).any())
        least_share = _LEAST_SHARE if self.samples.sampler != "nested" else 0
        is_few = size < _LEAST_EFFECTIVE and (size < 0.3 * weights.size or not self.is_markov)
        is_poor = is_reweighted and (is_few or size < least_share * weights.size)
        if is_poor:
            yield _poor_weights(weights), _SAMPLE_DIRECTLY
        elif self.is_markov and (r_minus_1 := self.r_minus_1()) > _CONVERGED_R_MINUS_1:
            is_finished = origin.is_post and origin.run and not origin.has_stopped_early()
            advice = "Sample this posterior directly." if is_finished else resume
            yield f"R-1 = {r_minus_1:.2g} is above {_CONVERGED_R_MINUS_1}", advice
            if not origin.is_post:
                return
        if evidence and evidence.problem:
            yield whose + evidence.problem, UNCONVERGED_ADVICE
        elif origin.has_stopped_early():
            yield f"{whose}Cobaya has not reached the run's own stopping criterion", resume


def own_name(name: str, names: Collection[str]) -> str | None:
    same = [name, *(other for pair in _CLASSY_NAMES.items() if name in pair for other in pair)]
    return next((other for other in same if other in names), None)


def chain_root(name: str | os.PathLike[str]) -> str:
    return _CHAIN_FILE.sub("", os.fspath(name))


def load_chain(root: str | os.PathLike[str], burn_in: float | None = None) -> Chain:
    """Load a chain by its root, or by the name of any of its files.

    `burn_in` is the fraction of a Markov chain to drop: by default 0.3, or none if `cobaya post`
    has skipped some already. Other kinds of samples are kept whole.
    """
    if burn_in is not None and not 0 <= burn_in < 1:
        raise InputError(f"--burn-in cannot be {burn_in}. Give a fraction from 0 to below 1.")
    root = chain_root(root)
    origin = find_origin(root)
    if origin.sampler_type != "mcmc":
        burn_in = 0
    elif burn_in is None:
        burn_in = 0 if origin.has_skipped else BURN_IN
    try:
        with quiet_getdist():
            samples = getdist.loadMCSamples(
                os.path.join(os.getcwd(), root), no_cache=True, settings={"ignore_rows": burn_in}
            )
    except OSError:
        raise _unreadable(
            root,
            origin,
            f"no chain found. Give the run's `output` prefix, so that {root}.1.txt and "
            f"{root}.updated.yaml exist.",
        ) from None
    except Exception as error:  # GetDist raises many kinds for a damaged chain.
        cause = " ".join(str(error).split())[:150]
        raise _unreadable(
            root,
            origin,
            f"the chain is empty or damaged ({cause}). If it is running, try again later; if it "
            "was killed, remove its last, partial line.",
        ) from None
    if samples.sampler != "mcmc" and samples.ignore_frac and burn_in:
        return load_chain(root, burn_in=0)
    if origin.sampler_type != "mcmc":
        samples.setSampler(origin.sampler_type)
    if samples.numrows < 3 * _PARTS_OF_ONE_CHAIN:
        raise _unreadable(root, origin, "the chain has too few samples. Run it for longer.")
    samples.updateRenames(
        {
            a: b
            for pair in _CLASSY_NAMES.items()
            for a, b in (pair, pair[::-1])
            if b not in samples.getParamNames().list()
        }
    )
    if samples.properties.hasKey("temperature"):
        samples.cool()
    return Chain(root, samples, samples.ignore_frac, origin)


def _unreadable(root: str, origin: Origin, otherwise: str) -> InputError:
    """GetDist also fails on a sound file whose weight lies in one sample."""
    if (evidence := origin.evidence()) and evidence.problem:
        return InputError(f"{root} {evidence.warning()}")
    with suppress(OSError, ValueError), quiet_getdist():
        weights = np.loadtxt(f"{root}.1.txt", ndmin=2)[:, 0]
        if origin.is_post and weights.size and effective_size(weights) < _LEAST_EFFECTIVE:
            return InputError(f"{root}: {_poor_weights(weights)}. {_SAMPLE_DIRECTLY}")
    return InputError(f"{root}: {otherwise}")


def _poor_weights(weights: Array) -> str:
    return f"its weights leave {effective_size(weights):.0f} effective samples of {weights.size}"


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
