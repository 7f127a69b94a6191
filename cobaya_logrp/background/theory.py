"""The Cobaya theory `logrp.Background`."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from cobaya.log import LoggedError
from cobaya.theory import Provider

from ..arrays import Array
from ..component import Component
from ..errors import InputError, require_choice
from ..product.rescaling import C_KM_S
from .dark_energy import CPL, DarkEnergy, DensityKnots, UserDensity
from .expansion import Expansion, History
from .recombination import OutsideFit
from .redshift_pool import RedshiftPool

_COSMOLOGY = ("H0", "ombh2", "omegam", "omch2", "omk")
_RECOMBINATION = ("rdrag", "zdrag", "rstar", "zstar", "thetastar", "DAstar")
_STEPS_BETWEEN_QUADRATURE_CHECKS = 1000
_QUADRATURE_TOLERANCE = 2e-5


class Background(Component):
    r"""
    Expansion history with curvature, radiation and one massive neutrino. The redshifts of
    recombination and baryon drag are calibrated to CAMB \cite{Lewis:1999bs}.
    """

    dark_energy: str
    density_redshifts: list[float] | None
    density_interpolation: str
    mnu: float
    quadrature_refinement: int

    def dark_energy_density(self, z: Array, **params: float) -> Array:
        """Override this to give your own X(z), the dark-energy density over its value today.

        It receives an array of redshifts and the parameters that the class declares in `params`.
        """
        raise NotImplementedError

    def initialize(self) -> None:
        with self.input_errors_logged():
            self._check_numeric_options()
            self._model = self._dark_energy_model()
        self._distance_pool = RedshiftPool("The distance")
        self._hubble_pool = RedshiftPool("Hubble")
        self._needs_recombination = False
        self._warned_outside_fit = False
        self._steps_to_quadrature_check = 1 if isinstance(self._model, UserDensity) else -1

    def _check_numeric_options(self) -> None:
        if not isinstance(self.mnu, Real) or not 0 <= self.mnu < math.inf:
            raise InputError(f"mnu cannot be {self.mnu!r}. Give a mass in eV, 0 or more.")
        if not isinstance(self.quadrature_refinement, int) or self.quadrature_refinement < 1:
            raise InputError(
                f"quadrature_refinement cannot be {self.quadrature_refinement!r}. "
                "Give a whole number, 1 or more."
            )

    def _dark_energy_model(self) -> DarkEnergy:
        require_choice("dark_energy", self.dark_energy, ("cpl", "density_knots"))
        knots = DensityKnots(self.density_redshifts, self.density_interpolation)
        if type(self).dark_energy_density is Background.dark_energy_density:
            return knots if self.dark_energy == "density_knots" else CPL()
        if self.dark_energy != "cpl":
            raise InputError("This class has its own X(z). Remove the option dark_energy.")
        declared = [
            name
            for name, info in (getattr(self, "params", None) or {}).items()
            if not (isinstance(info, Mapping) and info.get("derived") and "value" not in info)
        ]
        return UserDensity(self.dark_energy_density, declared)

    def get_can_support_params(self) -> list[str]:
        return [*_COSMOLOGY, *self._model.parameters]

    def get_can_provide_params(self) -> list[str]:
        return [*_RECOMBINATION, "omegam", "omch2"]

    def initialize_with_params(self) -> None:
        given = set(self.input_params)
        if {"omegam", "omch2"} <= given or not {"omegam", "omch2"} & given:
            raise LoggedError(self.log, "Give exactly one of the parameters omegam and omch2.")
        needed = ["H0"] + (["ombh2"] if "omch2" in given else [])
        if isinstance(self._model, DensityKnots):
            needed += self._model.parameters
        if missing := [name for name in needed if name not in given]:
            raise LoggedError(self.log, "Add %s to params, sampled or fixed.", ", ".join(missing))

    def must_provide(self, **requirements: Any) -> None:
        super().must_provide(**requirements)
        with self.input_errors_logged():
            for name, options in requirements.items():
                if name == "Hubble":
                    self._hubble_pool.add(options["z"])
                elif name in ("angular_diameter_distance", "comoving_radial_distance"):
                    self._distance_pool.add(options["z"])
                elif name in (*_RECOMBINATION, "omch2") and "ombh2" not in self.input_params:
                    raise InputError(f"{name} needs ombh2. Add it to params, sampled or fixed.")
                self._needs_recombination |= name in _RECOMBINATION

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        z = self._distance_pool.z
        self._scale_factors = 1 / (1 + z)
        self._expansion = Expansion(
            self._model, z, self._hubble_pool.z, self.mnu, self.quadrature_refinement
        )

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        # Cobaya passes NumPy scalars, whose arithmetic is several times slower than Python's.
        H0, ombh2 = float(params["H0"]), float(params.get("ombh2", 0.0))
        omk = float(params.get("omk", 0.0))
        h2, expansion = 1e-4 * H0 * H0, self._expansion
        if "omegam" in params:
            omch2 = float(params["omegam"]) * h2 - ombh2 - expansion.omnuh2
        else:
            omch2 = float(params["omch2"])
        if omch2 < 0 or ombh2 < 0:
            return False
        cosmology = (H0, ombh2 + omch2, omk, params, ombh2 if self._needs_recombination else None)
        try:
            history = expansion.solve(*cosmology)
            if history is None:
                return False
            self._steps_to_quadrature_check -= 1
            if self._steps_to_quadrature_check == 0:
                self._check_quadrature(history, expansion.finer.solve(*cosmology))
        except OutsideFit as fit_range:
            if not self._warned_outside_fit:
                self._warned_outside_fit = True
                self.log.warning(
                    "Rejecting %s, and silently any other point outside the calibrated range: "
                    "%s. Use camb if your posterior reaches beyond it.",
                    ", ".join(f"{name}={value:.4g}" for name, value in params.items()),
                    fit_range,
                )
            return False
        except InputError as error:
            raise LoggedError(self.log, "%s", error) from None

        state["radial"], transverse, state["hubble"], derived = history
        state["angular"] = transverse * self._scale_factors
        if "omegam" in params:
            derived["omch2"] = omch2
        else:
            derived["omegam"] = (ombh2 + omch2 + expansion.omnuh2) / h2
        state["derived"] = derived
        return True

    def _check_quadrature(self, history: History, finer: History | None) -> None:
        """A user's X(z) may have features that the fixed nodes do not resolve."""
        if finer and not np.allclose(history.radial, finer.radial, rtol=_QUADRATURE_TOLERANCE):
            self.log.warning(
                "X(z) changes too sharply for the quadrature: a distance is off by more than %g. "
                "Set quadrature_refinement: %d.",
                _QUADRATURE_TOLERANCE,
                4 * self.quadrature_refinement,
            )
        else:
            self._steps_to_quadrature_check = _STEPS_BETWEEN_QUADRATURE_CHECKS

    def _look_up(self, quantity: str, pool: RedshiftPool, z: Any) -> Array:
        try:
            return self.current_state[quantity][pool.find(z)]
        except InputError as error:
            raise LoggedError(self.log, "%s", error) from None

    def get_angular_diameter_distance(self, z: Any) -> Array:
        """D_A in Mpc, at requested redshifts."""
        return self._look_up("angular", self._distance_pool, z)

    def get_comoving_radial_distance(self, z: Any) -> Array:
        """The line-of-sight comoving distance in Mpc, at requested redshifts."""
        return self._look_up("radial", self._distance_pool, z)

    def get_Hubble(self, z: Any, units: str = "km/s/Mpc") -> Array:
        """H at requested redshifts, in "km/s/Mpc" or "1/Mpc"."""
        hubble = self._look_up("hubble", self._hubble_pool, z)
        if units == "km/s/Mpc":
            return hubble
        if units == "1/Mpc":
            return hubble / C_KM_S
        raise LoggedError(self.log, "units cannot be %r. Valid values: km/s/Mpc, 1/Mpc.", units)
