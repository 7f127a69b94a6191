"""Catalogue in, product out."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import InputError, require_choice
from ..product.bundled import ALREADY_BINNED
from ..product.gaussian import Product
from .catalogue import NO_CUTS, Catalogue, Cuts
from .covariance import Covariance, LowRankCovariance
from .estimators.flux import assign_bins, bin_means
from .knots import KnotRequest, Support
from .matrix_checks import build_covariance
from .spline import Spline
from .variants import VARIANTS, Variant

METHOD_CITATION = "Wang & Wang 2026, arXiv:2605.19188"


class Compression(NamedTuple):
    product: Product
    catalogue: Catalogue
    """The rows that were used."""
    notes: list[str]


def compress(
    z: ArrayLike,
    magnitude: ArrayLike,
    *,
    error: ArrayLike | None = None,
    z_hel: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    inverse_covariance: ArrayLike | None = None,
    systematic_covariance: ArrayLike | None = None,
    systematic_shifts: ArrayLike | None = None,
    variant: str = "precise",
    knots: KnotRequest = None,
    cuts: Cuts = NO_CUTS,
    trust_matrix: bool = False,
) -> Product:
    """Compress arrays. The keywords mean what the flags of `logrp-compress` mean.

    Give `error`, or one matrix, or both. No argument is modified.
    """
    z, magnitude = np.asarray(z, dtype=float), np.asarray(magnitude, dtype=float)
    error, z_hel = (None if v is None else np.asarray(v, dtype=float) for v in (error, z_hel))
    if z.ndim != 1 or any(v is not None and v.shape != z.shape for v in (magnitude, error, z_hel)):
        raise InputError("z, magnitude, error and z_hel must be 1-D arrays of one length.")
    matrices = {
        "total": covariance,
        "inverse": inverse_covariance,
        "systematic": systematic_covariance,
        "shifts": systematic_shifts,
    }
    given = [(kind, np.asarray(matrix)) for kind, matrix in matrices.items() if matrix is not None]
    built: Covariance
    if len(given) == 1:
        kind, matrix = given[0]
        built = build_covariance(kind, matrix, error, z.size, "matrix", trust_matrix)
    elif not given and error is not None:
        kind, built = "diagonal", LowRankCovariance(error**2, "error")
    else:
        raise InputError("Give the errors, or exactly one matrix, or both.")
    catalogue = Catalogue(z, magnitude, built, z_hel, error, provenance={"covariance": kind})
    compression = compress_catalogue(catalogue, variant, knots, cuts)
    for note in compression.notes:
        warnings.warn(note, stacklevel=2)
    return compression.product


def compress_catalogue(
    catalogue: Catalogue, variant: str = "precise", knots: KnotRequest = None, cuts: Cuts = NO_CUTS
) -> Compression:
    """Compress a catalogue. Each cut that is given replaces the catalogue's default."""
    require_choice("variant", variant, VARIANTS)
    recipe = VARIANTS[variant]
    flux_cuts = catalogue.flux_cuts if recipe.averages_flux else NO_CUTS
    cuts = Cuts(**catalogue.default_cuts.given() | flux_cuts.given() | cuts.given())
    used = catalogue.cut(cuts)
    try:
        _check_variant_applies(used, variant)
        z = used.z[used.in_hubble_flow]
        spline, notes = recipe.knots.place(knots, z, _support(used, recipe))
        estimate = recipe.estimator(used, spline, used.rescaled_magnitudes(recipe.heliocentric))
    except InputError as error:
        if str(error).startswith(used.covariance.label):
            raise
        raise InputError(f"{catalogue.label}: {error}") from None

    product = Product(
        spline.knots,
        estimate.mean,
        estimate.covariance,
        estimate.chi2,
        recipe={
            "source": catalogue.name,
            "variant": variant,
            "spline": str(spline.kind),
            "heliocentric": recipe.heliocentric and used.z_hel is not None,
            "cuts": cuts.given(),
            "rows_read": catalogue.size,
            "rows_used": used.size,
            "degrees_of_freedom": estimate.points - estimate.mean.size,
            **catalogue.provenance,
        },
        inputs=catalogue.inputs,
        citations=[METHOD_CITATION, *catalogue.citations],
    )
    return Compression(product, used, notes)


def _check_variant_applies(catalogue: Catalogue, variant: str) -> None:
    if catalogue.is_calibrator is not None and variant != "precise":
        raise InputError("calibrators need --variant precise.")
    if not VARIANTS[variant].averages_flux:
        return
    if catalogue.is_binned:
        raise InputError(f"{variant} cannot be done: {ALREADY_BINNED}. Use --variant precise.")
    bins = assign_bins(catalogue.z, VARIANTS[variant].knots.default(catalogue.z))
    if bins.max() + 1 > 0.9 * catalogue.size:
        raise InputError(
            f"too few supernovae to average: {catalogue.size} rows fill {bins.max() + 1} flux "
            "bins, as in a table that is already binned. Use --variant precise."
        )


def _support(catalogue: Catalogue, recipe: Variant) -> Support:
    """A supernova with a huge error does not hold a knot in place, so it counts for less."""
    z = catalogue.z[catalogue.in_hubble_flow]
    variances = catalogue.covariance.rough_variances()[catalogue.in_hubble_flow]
    typical = np.median(variances)

    def support(spline: Spline) -> tuple[Array, Array]:
        if not recipe.averages_flux:
            return z, np.minimum(1, 100 * typical / variances)
        bins = assign_bins(z, spline.knots)
        return bin_means(bins, z), np.minimum(1, 100 * typical / bin_means(bins, variances))

    return support
