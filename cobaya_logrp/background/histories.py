"""The functions of redshift that need no distance: w, X, Om and q. Radiation is left out."""

import numpy as np

from ..arrays import Array, as_column
from ..errors import InputError
from .dark_energy import DarkEnergy, Params

DIAGNOSTICS = ("w", "X", "Om", "q")
# In ln(1+z).
_STEP = 1e-4
# A slope of the dark energy's density below this share of H² may be a solver's rounding.
_LEAST_SLOPE = 1e-4


@np.errstate(all="ignore")
def diagnostic(model: DarkEnergy, name: str, z: Array, params: Params) -> Array:
    """X is the density over its value today, Om = (E² − 1)/((1+z)³ − 1), and q = −ä a/ȧ².

    If the model does not give w, it is the effective one, −1 + (d ln X / d ln(1+z))/3. That has a
    pole where X = 0. In a model with no Ω_m, it is that of all the universe's contents.
    """
    if name == "X":
        if not model.has_matter:
            raise InputError(
                "This model has no omegam, so it defines no X(z). Use E, which is H/H0."
            )
        return model.density(z, params)
    if name == "w" and (w := model.equation_of_state(z, params)) is not None:
        return w
    x = np.maximum(np.log1p(z), _STEP)
    if name == "Om":
        return (model.expansion_squared(np.expm1(x), params) - 1) / np.expm1(3 * x)
    ends = np.expm1(np.append(x - _STEP, x + _STEP))
    values = model.expansion_squared(ends, params)
    if name == "w":
        values = (
            model.density(ends, params) if model.has_matter else _dark(model, ends, values, params)
        )
    below, above = np.split(values, 2, axis=-1)
    slope = (above - below) / (above + below) / _STEP
    return slope / (3 if name == "w" else 2) - 1


def _dark(model: DarkEnergy, z: Array, squared: Array, params: Params) -> Array:
    """The part of E² that is neither matter nor curvature."""
    omegam = as_column(params["omegam"]) if model.has_matter else 0
    return squared - omegam * (1 + z) ** 3 - as_column(params.get("omk", 0.0)) * (1 + z) ** 2


def last_crossing(model: DarkEnergy, z: Array, squared: Array, params: Params) -> Array:
    """For each row of E² at these redshifts, the lowest at which w passes through −1, or NaN.

    That is where X has a peak or a trough. A pole, at which w jumps past −1, is no crossing.
    """
    x = np.log1p(z)
    slopes = np.diff(_dark(model, z, squared, params)) / np.diff(x)
    signs = np.sign(slopes) * (np.abs(slopes) > _LEAST_SLOPE * np.abs(squared[:, 1:]))
    rows, middles = np.arange(len(signs)), (x[1:] + x[:-1]) / 2
    is_opposite = signs * signs[rows, (signs != 0).argmax(axis=1), None] < 0
    after = np.maximum(is_opposite.argmax(axis=1), 1)
    share = slopes[rows, after - 1] / (slopes[rows, after - 1] - slopes[rows, after])
    place = middles[after - 1] + np.clip(share, -1, 1) * (middles[after] - middles[after - 1])
    return np.where(is_opposite.any(axis=1), np.expm1(place), np.nan)
