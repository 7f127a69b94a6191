"""One-dimensional priors, on many points."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from numbers import Real
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import Array

Range = tuple[float, float]
UNIT_NORMAL = {"dist": "norm", "loc": 0, "scale": 1}
"""A unit Gaussian prior, as Cobaya writes it."""
_LATTICE_STEP = 1397


def uniform(limits: Range) -> dict[str, Any]:
    """A parameter with a uniform prior, as Cobaya writes it."""
    return {"prior": {"min": limits[0], "max": limits[1]}}


def range_of(info: Mapping[str, Any]) -> Range | None:
    """The range of such a parameter, or None if its prior is of another kind."""
    prior: Any = info.get("prior")
    if isinstance(prior, Mapping) and prior.keys() == {"min", "max"}:
        prior = prior["min"], prior["max"]
    is_pair = isinstance(prior, list | tuple) and len(prior) == 2
    is_range = is_pair and all(isinstance(end, Real) for end in prior) and prior[0] < prior[1]
    return (prior[0], prior[1]) if is_range and np.isfinite(prior).all() else None


def pdf_of(info: Mapping[str, Any]) -> Any:
    """What `Priors` takes for a parameter, or None if only Cobaya can evaluate its prior."""
    return _UnitNormal() if info.get("prior") == UNIT_NORMAL else range_of(info)


class _UnitNormal:
    """It stands in for SciPy's, which takes longer to load than a fit takes."""

    dist = SimpleNamespace(name="norm")

    def support(self) -> Range:
        return -np.inf, np.inf

    def mean(self) -> float:
        return 0.0

    def std(self) -> float:
        return 1.0

    def logpdf(self, x: Any) -> Any:
        return -(x * x + np.log(2 * np.pi)) / 2


class Priors:
    """Each is a uniform range (min, max), or one of SciPy's distributions.

    It also maps standard normal variables onto them, so that a sampler sees no edge or scale.
    """

    def __init__(self, pdfs: Sequence[Any]) -> None:
        self._pdfs, self.size = pdfs, len(pdfs)
        ranges = [pdf if isinstance(pdf, tuple) else pdf.support() for pdf in pdfs]
        self.low, self.high = np.array(ranges, dtype=float).reshape(-1, 2).T
        is_uniform = np.array(
            [isinstance(p, tuple) or p.dist.name == "uniform" for p in pdfs], bool
        )
        self.non_uniform = np.flatnonzero(~is_uniform).tolist()
        self.normal = [column for column in self.non_uniform if pdfs[column].dist.name == "norm"]
        """The columns whose prior is a Gaussian."""
        self._start = np.where(is_uniform, self.low, 0)
        self._width = np.where(is_uniform, self.high - self.low, 1)

    @cached_property
    def errors(self) -> Array:
        """Their standard deviations."""
        errors = self._width / 12**0.5
        errors[self.non_uniform] = [self._pdfs[column].std() for column in self.non_uniform]
        return errors

    @cached_property
    def _normal_means(self) -> Array:
        return np.array([self._pdfs[column].mean() for column in self.normal])

    def pulls(self, points: Array) -> Array:
        """How many standard deviations each of the `normal` columns lies from its prior's mean."""
        return (points[:, self.normal] - self._normal_means) / self.errors[self.normal]

    def typical(self, share: float = 0.43) -> Array:
        """The point just above this quantile, at which no two parameters are equal by design."""
        shares = share + 0.1 * np.arange(1, self.size + 1) / (self.size + 1)
        return self.from_normal(ndtri(shares)[None])[0]

    def even_draws(self, count: int, rng: np.random.Generator) -> Array:
        """Standard normal points on a Korobov lattice, for a prime `count`.

        They are as even as SciPy's Sobol points, which take longer to load than a run takes.
        """
        strides = [pow(_LATTICE_STEP, column, count) for column in range(self.size)]
        return ndtri((np.outer(np.arange(count), strides) / count + rng.random(self.size)) % 1)

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        return self.from_normal(rng.standard_normal((count, self.size)))

    def from_normal(self, normal: Array) -> Array:
        points = np.minimum(self._start + self._width * ndtr(normal), self.high)
        for column in self.non_uniform:
            pdf, u = self._pdfs[column], normal[:, column]
            if pdf.dist.name == "norm":
                points[:, column] = pdf.mean() + pdf.std() * u
            else:
                # Each tail from its own end, where the probability keeps its digits.
                points[u < 0, column] = pdf.ppf(ndtr(u[u < 0]))
                points[u >= 0, column] = pdf.isf(ndtr(-u[u >= 0]))
        return points

    def logp(self, points: Array) -> Array:
        # NumPy reduces along the long axis many times faster, so the table is turned first.
        is_inside = ((points >= self.low) & (points <= self.high)).T.copy().all(axis=0)
        logp = np.where(is_inside, -np.log(self._width).sum(), -np.inf)
        for column in self.non_uniform:
            logp += self._pdfs[column].logpdf(points[:, column])
        return np.where(np.isfinite(logp), logp, -np.inf)

    @cached_property
    def log_peak(self) -> float:
        """The highest value of `logp`."""
        others = sum(_log_peak(self._pdfs[column]) for column in self.non_uniform)
        return float(others - np.log(self._width).sum())


def _log_peak(pdf: Any) -> float:
    """A density that is infinite at an end counts as high as it is a millionth of its mass away."""
    if pdf.dist.name == "norm":
        return pdf.logpdf(pdf.mean())
    from scipy.optimize import minimize_scalar  # It is slow to load, and few runs need it.

    grid = np.array(
        [pdf.support()[0], *pdf.ppf(np.linspace(1e-6, 1 - 1e-6, 201)), pdf.support()[1]]
    )
    with np.errstate(all="ignore"):
        heights = pdf.logpdf(grid)
    grid, heights = grid[np.isfinite(heights)], heights[np.isfinite(heights)]
    top = heights.argmax()
    bounds = grid[max(top - 1, 0)], grid[min(top + 1, grid.size - 1)]
    refined = minimize_scalar(lambda x: -pdf.logpdf(x), bounds=bounds, method="bounded")
    return max(heights[top], -refined.fun)
