"""One problem solved: its posterior and its best fit, or the best fit alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..caveats import Caveat
from ..errors import InputError
from ..evidence import Evidence
from .best_fit import Minimum, best_fit
from .chain import chain_columns
from .drawing import Drawing
from .evaluation import Columns, Posterior
from .review import reviewed
from .search import points_near_minima
from .symmetries import idle_parameters


@dataclass
class Solution:
    """It contains only numbers and text, so that it can pass between processes."""

    points: Array
    """The posterior's samples, or points near the minima if it was not sampled."""
    heights: Array
    """Their log posteriors."""
    best: Minimum
    caveats: list[Caveat]
    chain: Columns = field(default_factory=dict)
    evidence: Evidence | None = None
    has_given_up: bool = False
    """Whether a user's code turned out to give wrong values on blocks of points."""


def solve(posterior: Posterior, seed: int | None, is_sampled: bool) -> Solution:
    rng = np.random.default_rng(seed)
    chain: Columns = {}
    points: Array
    heights: Array
    evidence, caveats = None, []
    if not posterior.sampled:
        points, heights = np.empty((1, 0)), np.zeros(1)
        best = Minimum(points[0], float(posterior.chi2(points)[0]), [])
        if best.chi2 == np.inf:
            cause = posterior.why_rejected(points)
            ending = f", because {cause}" if cause else ". Choose others"
            raise InputError(f"the fixed values have no likelihood{ending}.")
        if is_sampled:  # With every parameter fixed, the evidence is the likelihood.
            chain = chain_columns(posterior, posterior.evaluate(points), np.ones(1))
            evidence = Evidence(-best.chi2 / 2, 0.0, evaluations=1)
    elif is_sampled:
        # Cobaya seeds its sampler in this way, so a yaml gives the very same samples.
        drawing = Drawing(
            posterior, np.random.default_rng(np.random.SeedSequence(seed).spawn(1)[0])
        )
        drawing.run()
        chain, evidence = drawing.chain, drawing.evidence
        caveats = [caveat for caveat in drawing.caveats if caveat.kind != "slow"]
        points = np.column_stack([chain[name] for name in posterior.sampled])
        heights = -chain["minuslogpost"]
    else:
        points, heights = points_near_minima(posterior, rng)
    if posterior.sampled:
        best = minimum(posterior, points, heights, [], rng)
    if not (is_sampled and posterior.sampled):
        inputs = posterior.inputs(best.point[None])
        caveats += reviewed(posterior.cosmology, posterior.data, inputs)
    return Solution(points, heights, best, caveats, chain, evidence, posterior.has_given_up)


def minimum(
    posterior: Posterior,
    points: Array,
    heights: Array,
    further_starts: Sequence[Array],
    rng: np.random.Generator,
) -> Minimum:
    """The best fit, with the parameters that are idle there."""
    best = best_fit(posterior, points, heights, further_starts, rng)
    idle = idle_parameters(posterior, points)
    return best._replace(idle=idle, edges=[name for name in best.edges if name not in idle])
