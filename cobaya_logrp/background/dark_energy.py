"""Dark-energy models: X(z), the density over its value today."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from ..arrays import Array
from ..errors import InputError, require_choice

Params = Mapping[str, float]
ScaledDensity = Callable[[Params], Array]

PAPER_DENSITY_REDSHIFTS = (1 / 3, 2 / 3, 1.0, 4 / 3, 2.33)


class DarkEnergy(Protocol):
    parameters: Sequence[str]
    kinks: Sequence[float]
    """Redshifts where X is not smooth. No quadrature panel crosses one."""

    def on_grid(self, z: Array) -> ScaledDensity:
        """A fast function from parameters to X(z)/(1+z)³ at these fixed redshifts."""


class CPL:
    """w(a) = w + wa (1 − a), a cosmological constant by default."""

    parameters: Sequence[str] = ("w", "wa")
    kinks: Sequence[float] = ()

    def on_grid(self, z: Array) -> ScaledDensity:
        log_terms = 3 * np.column_stack([np.log1p(z), np.log1p(z) - z / (1 + z)])
        return lambda params: np.exp(log_terms.dot((params.get("w", -1.0), params.get("wa", 0.0))))


class DensityKnots:
    """X_1…X_n at given redshifts, interpolated from X(0) = 1 and constant above the last."""

    def __init__(self, redshifts: Any, interpolation: str) -> None:
        require_choice("density_interpolation", interpolation, ("cubic", "linear"))
        redshifts = PAPER_DENSITY_REDSHIFTS if redshifts is None else redshifts
        try:
            self.knots = np.append(0.0, np.array(redshifts, dtype=float))
        except (TypeError, ValueError):
            self.knots = np.zeros(1)
        if self.knots.size < 2 or not (np.diff(self.knots, append=np.inf) > 0).all():
            raise InputError(
                f"density_redshifts cannot be {redshifts!r}. Give a list of increasing "
                "redshifts above 0; X(0) = 1 is implied."
            )
        self.interpolation = interpolation
        self.kinks: Sequence[float] = self.knots[1:].tolist()
        self.parameters: Sequence[str] = [f"X_{k}" for k in range(1, self.knots.size)]

    def basis(self, z: Array) -> Array:
        """The matrix that turns (1, X_1, …, X_n) into X(z)."""
        from scipy.interpolate import CubicSpline, make_interp_spline

        unit = np.eye(self.knots.size)
        if self.interpolation == "cubic":
            spline = CubicSpline(self.knots, unit, bc_type="natural")
        else:
            spline = make_interp_spline(self.knots, unit, k=1)
        return spline(np.minimum(z, self.knots[-1]))

    def on_grid(self, z: Array) -> ScaledDensity:
        basis, names = self.basis(z) / (1 + z[:, None]) ** 3, self.parameters
        return lambda params: basis.dot([1.0, *[params[name] for name in names]])


class UserDensity:
    """A user's own function X(z, **parameters)."""

    kinks: Sequence[float] = ()

    def __init__(self, function: Callable[..., Any], parameters: Sequence[str]) -> None:
        self.function = function
        self.parameters = parameters

    def on_grid(self, z: Array) -> ScaledDensity:
        with_today, volume = np.append(z, 0.0), (1 + z) ** 3

        def scaled_density(params: Params) -> Array:
            # A copy, because the user's code may work in place.
            given = self.function(with_today.copy(), **{p: params[p] for p in self.parameters})
            density = np.broadcast_to(given, with_today.shape)
            if abs(density[-1] - 1) > 1e-9:
                raise InputError(
                    f"dark_energy_density gives X(0) = {density[-1]:.10g}, so H(0) would not be "
                    "H0. Divide it by its value at z = 0."
                )
            return density[:-1] / volume

        return scaled_density
