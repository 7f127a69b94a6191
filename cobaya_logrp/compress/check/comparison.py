"""Does a product lose anything? Its χ² beside that of the uncompressed catalogue."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.interpolate import CubicSpline

from ...arrays import Array
from ...product.gaussian import Product
from ..catalogue import Catalogue
from ..variants import VARIANTS
from .full_likelihood import flux_chi2, linear_chi2, model_curves
from .trial_models import FAMILIES, LCDM, W0WA, FamilyFit

# An error of 0.1 in χ² across the region moves a parameter by about 0.02 σ.
LARGE_CHI2_ERROR = 0.1
_MODELS_PER_FAMILY = 40
_STENCIL_STEP = 0.1


@dataclass
class Comparison:
    """A product against one full likelihood."""

    reference: str
    advice: str
    """What to do if the error is large."""
    chi2_errors: dict[str, float] = field(default_factory=dict)
    """The largest |χ² error| in each family of models."""
    omegam_shift: float = np.nan
    """Product minus full, in flat ΛCDM."""
    omegam_error: float = np.nan
    merit_ratio: float = np.nan
    """The product's w0–wa figure of merit over the full likelihood's."""

    @property
    def largest_error(self) -> float:
        return max(self.chi2_errors.values())


def check_product(product: Product, catalogue: Catalogue) -> list[Comparison]:
    """Compare a product with the rows it was made from: `Compression.catalogue`."""
    references = _references(product, catalogue)
    is_flux = VARIANTS[product.recipe["variant"]].averages_flux
    rng = np.random.default_rng(0)
    for family in FAMILIES:
        fit = FamilyFit(product, family)
        nearby = fit.nearby(_MODELS_PER_FAMILY, rng)
        stencil = _Stencil(fit) if family in (LCDM, W0WA) else None
        points = nearby + (stencil.points if stencil else [])
        curves = model_curves(family, points, catalogue.z[catalogue.in_hubble_flow])
        compressed = np.array([fit.chi2(point) for point in points]) + product.chi2_residual
        for comparison, full_chi2 in references:
            excess = full_chi2(curves) - compressed
            if is_flux:
                # ln det C̄ is in the full likelihood only, so only differences compare.
                excess -= excess[0]
            comparison.chi2_errors[family.name] = float(np.abs(excess[: len(nearby)]).max())
            if stencil:
                _record_parameters(comparison, fit, *stencil.refit(excess[len(nearby) :]))
    return [comparison for comparison, _ in references]


def _references(
    product: Product, catalogue: Catalogue
) -> list[tuple[Comparison, Callable[[CubicSpline], Array]]]:
    variant = product.recipe["variant"]
    recipe = VARIANTS[variant]
    more_knots = f"use more knots, such as --knots {product.knots.size * 3 // 2}"
    rows = f"all {catalogue.size} rows"
    if recipe.averages_flux:
        reference = f"{rows}, flux-averaged afresh for each model (chi2_bin + ln det C)"
        advice = more_knots + "; some error remains, as this likelihood is not exactly Gaussian"
        if variant != "flux_newton":
            advice = f"use --variant flux_newton, or {more_knots}"
        return [(Comparison(reference, advice), partial(flux_chi2, catalogue, knots=product.knots))]

    def linear(heliocentric: bool, advice: str) -> tuple[Comparison, Callable[..., Array]]:
        factor = "with" if heliocentric else "without"
        comparison = Comparison(f"{rows}, {factor} the heliocentric factor", advice)
        return comparison, partial(linear_chi2, catalogue, heliocentric=heliocentric)

    references = [linear(product.recipe["heliocentric"], more_knots)]
    z_hel = catalogue.z_hel
    if not recipe.heliocentric and z_hel is not None and (z_hel != catalogue.z).any():
        references.append(linear(True, "use --variant precise to match official likelihoods"))
    return references


class _Stencil:
    """Points around the best fit, for the gradient and curvature of the χ² difference."""

    def __init__(self, fit: FamilyFit) -> None:
        self._fit = fit
        self._axes = np.linalg.cholesky(fit.covariance)
        size = len(self._axes)
        self._pairs = list(itertools.combinations_with_replacement(range(size), 2))
        unit = np.eye(size)
        steps = [*unit, *((unit[i] + unit[j]) / 2 for i, j in self._pairs if i != j)]
        self._steps = _STENCIL_STEP * np.vstack([np.zeros(size), steps, np.negative(steps)])
        self.points = list(fit.best + self._steps @ self._axes.T)

    def refit(self, excess: Array) -> tuple[Array, Array]:
        """The best fit and covariance once `excess` is added to the product's χ²."""
        steps, size = self._steps, len(self._axes)
        products = [steps[:, i] * steps[:, j] for i, j in self._pairs]
        design = np.column_stack([np.ones(len(steps)), steps, *products])
        terms = np.linalg.lstsq(design, excess, rcond=None)[0]
        curvature = np.zeros((size, size))
        curvature[np.triu_indices(size)] = terms[1 + size :]
        covariance = np.linalg.inv(np.eye(size) + (curvature + curvature.T) / 2)
        best = self._fit.best - self._axes @ covariance @ terms[1 : 1 + size] / 2
        return best, self._axes @ covariance @ self._axes.T


def _record_parameters(
    comparison: Comparison, fit: FamilyFit, full_best: Array, full_covariance: Array
) -> None:
    if fit.family is LCDM:
        (omegam,) = fit.index(["omegam"])
        comparison.omegam_shift = float(fit.best[omegam] - full_best[omegam])
        comparison.omegam_error = float(np.sqrt(fit.covariance[omegam, omegam]))
    else:
        block = np.ix_(*[fit.index(["w", "wa"])] * 2)
        ratio = np.linalg.det(full_covariance[block]) / np.linalg.det(fit.covariance[block])
        comparison.merit_ratio = float(np.sqrt(ratio)) if ratio > 0 else np.nan
