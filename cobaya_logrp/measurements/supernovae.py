"""A product's whitened residuals, as a function of arrays."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.interpolate import CubicSpline

from .. import moved
from ..arrays import Array, Values
from ..product import Product
from ..product.rescaling import MAG_PER_LOG


class SupernovaForm:
    """`Product.whitening` split by what it multiplies."""

    def __init__(self, product: Product, use_abs_mag: bool) -> None:
        z = product.redshifts
        columns = product.whitening(use_abs_mag).T
        by_log_distance = columns[: z.size]
        *by_nuisance, by_log_H0, by_Mb, constant = columns[z.size :].copy()
        self._by_parameter = list(zip(product.nuisances, by_nuisance, strict=True))
        self._by_parameter += [("Mb", by_Mb)] * use_abs_mag
        # Providers give D_A, and ln D_M = ln D_A + ln(1+z).
        constant += np.log1p(z) @ by_log_distance
        self._by_log_scale = np.vstack([by_log_distance, by_log_H0, constant])
        # H0 cancels from ratios of distances, unless the anchor is z = 0.
        self.needs_H0 = bool(product.knots[0] == 0)

        # A shift stretches the distances. What it is at z = 0, where an anchor or the calibrators
        # sit, is a change of Mb instead.
        self.shift_redshifts, self._by_shift = z, by_log_distance / MAG_PER_LOG
        if self.needs_H0 or product.has_calibrator:
            self.shift_redshifts = np.append(z, 0.0)
            self._by_shift = np.vstack([self._by_shift, by_Mb - self._by_shift.sum(axis=0)])

    @property
    def size(self) -> int:
        return self._by_log_scale.shape[1]

    def residual(self, scales: Values, params: Mapping[str, Values], shift: Array | None) -> Array:
        """`scales` is D_A in Mpc at the redshifts, H0, and e, whose logarithm picks the constant.

        `shift` is in magnitudes, at `shift_redshifts`. With a row per point, each parameter is a
        column.
        """
        residual = np.log(scales).dot(self._by_log_scale)
        for name, response in self._by_parameter:
            residual += params[name] * response
        if shift is not None:
            residual += shift.dot(self._by_shift)
        return residual


def unresolved_chi2(product: Product, shift: Callable[[Array], Array]) -> float:
    """Roughly the χ² of the part of a shift that a spline through the knots misses."""
    if product.recipe.get("rows_used") == product.knots.size:
        return 0.0
    x = np.log1p(product.knots)
    between = x[:-1] + np.outer([0.25, 0.5, 0.75], np.diff(x))
    at_knots = shift(product.knots)
    if not np.isfinite(at_knots).all():
        return 0.0
    missed = shift(np.expm1(between.ravel())).reshape(3, -1) - CubicSpline(x, at_knots)(between)
    # The knot above each interval stands for the weight of its supernovae.
    weights = np.linalg.inv(product.covariance).diagonal() / MAG_PER_LOG**2
    return float((missed**2).mean(axis=0) @ weights)


__getattr__ = moved.names({"product.ranges": "nuisance_range"})
