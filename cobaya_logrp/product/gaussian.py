"""The compressed Gaussian."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .rescaling import MAG_PER_LOG, hubble_modulus, log_rp


@dataclass(frozen=True, eq=False)
class Product:
    """A Gaussian on y_k = log r_p(z_k) − log r_p(z_0), for k = 1…K.

    `joint_mean` holds the K values of y, then the magnitude offset if it was kept, then the
    calibrators' absolute magnitude if there are calibrators.
    """

    knots: Array
    joint_mean: Array
    joint_covariance: Array
    chi2_residual: float
    recipe: dict[str, Any] = field(default_factory=dict)
    inputs: list[dict[str, str]] = field(default_factory=list)
    citations: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for name in ("knots", "joint_mean", "joint_covariance"):
            values = np.array(getattr(self, name), dtype=float)
            if not np.isfinite(values).all():
                raise InputError(f"{name.removeprefix('joint_')} has a value that is not finite")
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        if not math.isfinite(self.chi2_residual) or self.chi2_residual < 0:
            raise InputError("chi2_residual must be finite and not negative")
        knots, size = self.knots, self.joint_mean.size
        if knots.ndim != 1 or knots.size < 2 or knots[0] < 0 or (np.diff(knots) <= 0).any():
            raise InputError("knots must be two or more increasing redshifts, none negative")
        if self.joint_mean.ndim != 1 or not 0 <= size - self.size <= 2:
            raise InputError(f"a mean of {size} values does not fit {knots.size} knots")
        if self.joint_covariance.shape != (size, size):
            raise InputError(f"covariance must be {size} by {size}")
        _check_symmetric_positive_definite(self.joint_covariance)

    @property
    def size(self) -> int:
        """K, the number of compressed values."""
        return self.knots.size - 1

    @property
    def mean(self) -> Array:
        return self.joint_mean[: self.size]

    @property
    def covariance(self) -> Array:
        return self.joint_covariance[: self.size, : self.size]

    @property
    def offset(self) -> float | None:
        """The fitted m(z_0) − ν(z_0)."""
        return float(self.joint_mean[self.size]) if self.joint_mean.size > self.size else None

    @property
    def has_calibrator(self) -> bool:
        return self.joint_mean.size == self.size + 2

    @property
    def redshifts(self) -> Array:
        """The knots at which a distance is needed: all but an anchor at z = 0."""
        return self.knots[self.knots > 0]

    def at_knots(self) -> tuple[Array, Array]:
        """m − ν at all K + 1 knots, in magnitudes, and its covariance."""
        if self.offset is None:
            raise InputError("This product has no offset. Write it again with logrp-compress.")
        size = self.size + 1
        to_magnitudes = MAG_PER_LOG * np.eye(size, self.joint_mean.size, k=-1)
        to_magnitudes[:, self.size] = 1
        covariance = to_magnitudes @ self.joint_covariance @ to_magnitudes.T
        return to_magnitudes @ self.joint_mean, (covariance + covariance.T) / 2

    def fingerprint(self) -> str:
        """A short hash of every number that enters the likelihood."""
        numbers = np.concatenate([self.knots, self.joint_mean, self.joint_covariance.ravel()])
        return hashlib.sha256(numbers.astype("<f8").tobytes()).hexdigest()[:16]

    def whitening(self, use_abs_mag: bool = False) -> Array:
        """The matrix A with χ² = |A v|², for v = (ln D_M at `redshifts`, ln H0, Mb, 1).

        Every prediction is linear in v, so a likelihood call is one logarithm and one product.
        """
        if use_abs_mag and (self.recipe.get("variant") != "precise" or self.offset is None):
            raise InputError(
                "use_abs_mag needs the variant 'precise', and this product's is "
                f"{self.recipe.get('variant')!r}. Use variant: precise."
            )
        z, size = self.redshifts, self.size
        ln_H0, Mb, one = np.eye(z.size + 3)[-3:]
        at_knots = np.zeros((size + 1, z.size + 3))
        at_knots[-z.size :] = np.eye(z.size, z.size + 3) + ln_H0 + np.outer(log_rp(z, 1, 1), one)
        offset = Mb + hubble_modulus(1) * one + MAG_PER_LOG * (at_knots[0] - ln_H0)
        predicted = np.vstack([at_knots[1:] - at_knots[0], offset, Mb])[: self.joint_mean.size]

        kept = np.eye(self.joint_mean.size)
        if not use_abs_mag:
            # Marginalising Mb leaves the combinations that do not hold it.
            calibrated = [kept[-2] - kept[-1]] if self.has_calibrator else []
            kept = np.vstack([kept[:size], *calibrated])
        factor = np.linalg.cholesky(kept @ self.joint_covariance @ kept.T)
        return np.linalg.solve(factor, kept @ (predicted - np.outer(self.joint_mean, one)))

    def chi2(self, distance: Callable[[Array], Array], H0: float, Mb: float | None = None) -> float:
        """χ² of a model, given its transverse comoving distance D_M(z) in Mpc.

        Mb is marginalised unless it is given. Add `chi2_residual` for the catalogue's full χ².
        """
        whitening = self.whitening(use_abs_mag=Mb is not None)
        scales = np.append(distance(self.redshifts), H0)
        if not (np.isfinite(scales) & (scales > 0)).all() or not math.isfinite(Mb or 0):
            return math.inf
        residual = whitening @ np.append(np.log(scales), [Mb or 0, 1])
        return float(residual @ residual)


def _check_symmetric_positive_definite(covariance: Array) -> None:
    scale = np.sqrt(np.abs(np.diag(covariance)))
    if (np.abs(covariance - covariance.T) > 1e-9 * np.outer(scale, scale)).any():
        raise InputError("covariance is not symmetric")
    try:
        np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        raise InputError("covariance is not positive definite") from None
