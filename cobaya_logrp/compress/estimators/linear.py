"""Generalised least squares for the knot values, the offset and the calibrators' magnitude."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..catalogue import Catalogue
from ..spline import Spline

# Beyond this, rounding in the stored covariance would show in χ².
_WORST_CONDITION = 1e11


class Estimate(NamedTuple):
    """y_1…y_K, then the offset, then the calibrators' absolute magnitude if there are any."""

    mean: Array
    covariance: Array
    chi2: float
    points: int
    """How many supernovae or bins the χ² sums over."""


def fit_linear(catalogue: Catalogue, spline: Spline, values: Array) -> Estimate:
    flow, calibrators = catalogue.in_hubble_flow, catalogue.is_calibrator
    # Fitting around the mean keeps 40 mag of offset out of the sums of squares.
    levels = [values[flow].mean()] + ([] if calibrators is None else [values[calibrators].mean()])
    centred = values - np.where(flow, levels[0], levels[-1])

    def columns(rows: slice) -> Array:
        design = spline.design(catalogue.z[rows])
        if calibrators is None:
            return np.column_stack([design, centred[rows]])
        return np.column_stack([design * flow[rows, None], calibrators[rows], centred[rows]])

    gram = catalogue.covariance.gram(columns)
    covariance = invert_information(gram[:-1, :-1])
    mean = covariance @ gram[:-1, -1]
    chi2 = max(float(gram[-1, -1] - mean @ gram[:-1, -1]), 0.0)
    mean[-len(levels) :] += levels
    return Estimate(mean, covariance, chi2 if catalogue.size > mean.size else 0.0, catalogue.size)


def invert_information(information: Array) -> Array:
    """The covariance of a fit, refused if it is ill-conditioned."""
    scale = np.sqrt(np.outer(information.diagonal(), information.diagonal()))
    values, vectors = np.linalg.eigh(information / scale)
    if not values[0] * _WORST_CONDITION > values[-1]:
        raise InputError(
            "the fit is ill-conditioned: the covariance leaves some knots undetermined. "
            "Check the matrix, or ask for fewer --knots."
        )
    root = vectors / np.sqrt(values)
    return root @ root.T / scale
