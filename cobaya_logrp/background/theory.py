"""The Cobaya theory `logrp.Background`."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from cobaya.theory import Provider

from ..arrays import Array, Mask, Values
from ..component import Component
from ..errors import InputError
from ..product.rescaling import C_KM_S
from ..refusal import logged
from ..run_checks import input_values, is_tied_to
from . import parameters
from .dark_energy import CPL, DarkEnergy, UserDensity, UserEquationOfState, built_in_model
from .expansion import Expansion, History
from .radiation import DEFAULT_MNU, massive_neutrino_today
from .range_watch import RangeWatch
from .recombination import OutsideFit
from .redshift_pool import RedshiftPool

_COSMOLOGY = ("H0", "ombh2", "omegam", "omch2", "omk")
_RECOMBINATION = ("rdrag", "zdrag", "rstar", "zstar", "thetastar", "DAstar", "hrdrag")
_NEEDS_OMBH2 = (*_RECOMBINATION, "omch2", "omegab")
_ON_REQUEST = ("omegab", "omegal", "omegamh2", "hrdrag")
_QUADRATURE_TOLERANCE = 2e-5


class Background(Component):
    r"""
    Expansion history with curvature, radiation and one massive neutrino. The redshifts of
    recombination and baryon drag are calibrated to CAMB \cite{Lewis:1999bs}.
    """

    dark_energy: str
    density_redshifts: list[float] | None
    density_interpolation: str
    w_redshifts: list[float] | None
    mnu: float
    quadrature_refinement: int

    def dark_energy_density(self, z: Array, **params: Values) -> Array:
        """Override this to give your own X(z), the dark-energy density over its value today.

        It receives an array of redshifts and the parameters that the class declares in `params`:
        numbers, or columns of shape (points, 1) if it works on those.
        """
        raise NotImplementedError

    def equation_of_state(self, z: Array, **params: Values) -> Array:
        """Override this instead to give your own w(z). It is called in the same way."""
        raise NotImplementedError

    @classmethod
    def get_modified_defaults(cls, defaults: dict[str, Any], input_options: Any = None) -> Any:
        # Chains record the default, so it must stay 0.06. Identity tells it from a user's 0.06.
        return defaults | {"mnu": DEFAULT_MNU} if defaults["mnu"] == DEFAULT_MNU else defaults

    def initialize(self) -> None:
        with self.input_errors_logged():
            self._check_numeric_options()
            self.dark_energy_model = self._choose_dark_energy()
        is_recorded = "mnu" in self.input_params and self.mnu == DEFAULT_MNU
        self._has_mnu_option = self.mnu is not DEFAULT_MNU and not is_recorded
        self._distance_pool = RedshiftPool("The distance")
        self._hubble_pool = RedshiftPool("Hubble")
        self._requested: set[str] = set()
        self._watch = RangeWatch(self.log)
        self._watched_point: list[float] | None = None

    def _check_numeric_options(self) -> None:
        if not isinstance(self.mnu, Real) or not 0 <= self.mnu < math.inf:
            raise InputError(f"mnu cannot be {self.mnu!r}. Give a mass in eV, 0 or more.")
        if not isinstance(self.quadrature_refinement, int) or self.quadrature_refinement < 1:
            raise InputError(
                f"quadrature_refinement cannot be {self.quadrature_refinement!r}. "
                "Give a whole number, 1 or more."
            )

    def _choose_dark_energy(self) -> DarkEnergy:
        built_in = built_in_model(vars(self))
        hooks = {"dark_energy_density": UserDensity, "equation_of_state": UserEquationOfState}
        own = [model for name, model in hooks.items() if self._use_hook(name, Background)]
        if not self.hook:
            return built_in
        if len(own) > 1:
            raise InputError(
                "This class has both dark_energy_density and equation_of_state. Keep one."
            )
        if self.dark_energy != "cpl":
            raise InputError("This class has its own X(z). Remove the option dark_energy.")
        return own[0](self.hook, self._declared_params())

    def get_can_support_params(self) -> list[str]:
        # The last are claimed so that our message comes before Cobaya's.
        further = self._supported(["mnu", *parameters.ASSUMED, *parameters.ANGLES])
        return [*_COSMOLOGY, *self.dark_energy_model.parameters, *further]

    def get_can_provide_params(self) -> list[str]:
        # H0 is claimed so that a yaml that derives it from an angle gets our advice.
        return [*_RECOMBINATION, *_ON_REQUEST, "omegam", "omch2", "age", "H0"]

    def initialize_with_params(self) -> None:
        given = set(self.input_params)
        needed = ["H0"] + (["ombh2"] if "omch2" in given else [])
        if not isinstance(self.dark_energy_model, CPL) and not self.hook:
            needed += self.dark_energy_model.parameters
        with self.input_errors_logged():
            if "H0" not in given and (angles := [n for n in parameters.ANGLES if n in given]):
                raise parameters.angle_error(angles[0])
            if {"omegam", "omch2"} <= given or not {"omegam", "omch2"} & given:
                raise InputError("Give exactly one of the parameters omegam and omch2.")
            if missing := [name for name in needed if name not in given]:
                raise InputError(f"Add {', '.join(missing)} to params, sampled or fixed.")

    def must_provide(self, **requirements: Any) -> None:
        super().must_provide(**requirements)
        with self.input_errors_logged():
            for name, options in requirements.items():
                if name == "Hubble":
                    self._hubble_pool.add(options["z"])
                elif name in ("angular_diameter_distance", "comoving_radial_distance"):
                    self._distance_pool.add(options["z"])
                elif name in _NEEDS_OMBH2 and "ombh2" not in self.input_params:
                    raise InputError(f"{name} needs ombh2. Add it to params, sampled or fixed.")
                self._requested.add(name)

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        with self.input_errors_logged():
            mnu = self._checked_neutrino_mass(provider.model)
        # A step in a nuisance alone is worth finding in the cache.
        self._skips_cache &= all(
            self in users for users in provider.model.sampled_dependence.values()
        )
        z = self._distance_pool.z
        self._scale_factors = 1 / (1 + z)
        self._mnu_varies = mnu is None
        self._needs_recombination = not self._requested.isdisjoint(_RECOMBINATION)
        self._has_further = not self._requested.isdisjoint(_ON_REQUEST)
        self._expansion = Expansion(
            self.dark_energy_model,
            z,
            self._hubble_pool.z,
            mnu,
            self.quadrature_refinement,
            with_age="age" in self._requested,
        )

    def _checked_neutrino_mass(self, model: Any) -> float | None:
        """The mass, or None if it varies. It also refuses the parameters that would be ignored."""
        values = input_values(model)
        taken = [*_COSMOLOGY, "mnu", *self.dark_energy_model.parameters, *self._declared_params()]
        taken = [name for name in taken if name in (*self.input_params, *self.input_params_extra)]
        mnu = values.get("mnu") if "mnu" in taken else self.mnu
        if self._has_mnu_option and mnu != self.mnu:
            state = "varies" if mnu is None else f"is {mnu:g}"
            raise InputError(f"mnu is {self.mnu:g} as an option, and {state} in params. Keep one.")
        if mnu is not None and mnu < 0:
            raise InputError(f"mnu cannot be {mnu:g}. Give a mass in eV, 0 or more.")
        # Another component may have a numbered parameter of its own, such as X_1.
        own = {n for part in model.components for n in part.input_params if re.match(r"[wX]_\d", n)}
        others = {name: value for name, value in values.items() if name not in {*taken, *own}}
        parameters.refuse_ignored(others, mnu, lambda name: is_tied_to(model, name, taken))
        return mnu

    def _matter(self, H0: Values, ombh2: Values, params: Mapping[str, Values]) -> tuple[Any, Any]:
        """ω_c and ω_ν."""
        omnuh2 = self._expansion.omnuh2
        if self._mnu_varies:
            # NaN rejects a negative mass, which would otherwise pass for a positive one.
            omnuh2 = massive_neutrino_today(params["mnu"]) + np.where(params["mnu"] < 0, np.nan, 0)
        if "omegam" in params:
            return params["omegam"] * (1e-4 * H0 * H0) - (ombh2 + omnuh2), omnuh2
        return params["omch2"] + 0.0 * omnuh2, omnuh2

    def _state(
        self, history: History, params: Mapping[str, Values], H0: Values, *matter: Values
    ) -> dict[str, Any]:
        radial, transverse, hubble, derived = history
        ombh2, omch2, omnuh2 = matter
        h2, omegamh2 = 1e-4 * H0 * H0, ombh2 + omch2 + omnuh2
        if "omegam" in params:
            derived["omch2"] = omch2
        else:
            derived["omegam"] = omegamh2 / h2
        if self._has_further:
            omk = params.get("omk", 0.0)
            dark_energy = self._expansion.dark_energy_today(H0, ombh2 + omch2, omk, params)
            derived |= {"omegab": ombh2 / h2, "omegal": dark_energy / h2, "omegamh2": omegamh2}
            if "rdrag" in derived:
                derived["hrdrag"] = derived["rdrag"] * H0 / 100
        angular = transverse * self._scale_factors
        return {"radial": radial, "angular": angular, "hubble": hubble, "derived": derived}

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        state.update(fresh := self._fresh_state(params) or {})
        return bool(fresh)

    def _fresh_state(self, params: dict[str, float]) -> dict[str, Any] | None:
        if self._watched_point:
            self._note_watched_point(self._watched_point)
        # Cobaya passes NumPy scalars, whose arithmetic is several times slower than Python's.
        H0, ombh2 = float(params["H0"]), float(params.get("ombh2", 0.0))
        omch2, omnuh2 = self._matter(H0, ombh2, params)
        omch2 = float(omch2)
        if not (omch2 >= 0 and ombh2 >= 0):
            return None
        omk, early = float(params.get("omk", 0.0)), ombh2 if self._needs_recombination else None
        try:
            history = self._expansion.solve(H0, ombh2 + omch2, omk, params, early)
            if history is None:
                return None
            if self._steps_to_audit:
                self._count_step(params)
        except OutsideFit:
            self._watch.reject(self._point(params))
            return None
        except InputError as error:
            raise logged(self.log, error) from None
        self._watch.inside_count += 1
        if self._watch.is_watching:
            self._watched_point = self._point(params)
        return self._state(history, params, H0, ombh2, omch2, omnuh2)

    def calculate_many(self, provider: Any, params: Mapping[str, Array]) -> tuple[dict, Mask]:
        """The state, with a row per point, and which points are not rejected."""
        H0 = params["H0"]
        zero = np.zeros_like(H0)
        ombh2 = params.get("ombh2", zero)
        omch2, omnuh2 = self._matter(H0, ombh2, params)
        omk, early = params.get("omk", zero), ombh2 if self._needs_recombination else None
        with self.input_errors_logged():
            history, is_valid = self._expansion.solve_many(H0, ombh2 + omch2, omk, params, early)
        is_valid &= (omch2 >= 0) & (ombh2 >= 0)
        if self._needs_recombination:
            is_outside = is_valid & np.isnan(history.derived["zstar"])
            if is_outside.any():
                self._watch.outside.extend(np.transpose(self._point(params))[is_outside].tolist())
            is_valid &= ~is_outside
        return self._state(history, params, H0, ombh2, omch2, omnuh2), is_valid

    def _point(self, params: Mapping[str, Values]) -> list[Values]:
        return [params[name] for name in self.input_params]

    def _note_watched_point(self, point: list[float]) -> None:
        """Its likelihoods have been computed since we saw it."""
        likelihoods = self.provider.model.likelihood.values()
        states = filter(None, (vars(like).get("_current_state") for like in likelihoods))
        self._watch.accept(point, sum(np.sum(state["logp"]) for state in states))
        self._watched_point = None

    def close(self, *args: Any) -> None:
        self._watch.conclude()

    def hold_warnings(self) -> None:
        super().hold_warnings()
        self._watch.is_on = False
        self._watch.outside.clear()

    def review(self, params: Mapping[str, Array]) -> None:
        super().review(params)
        self._watch.compare(np.transpose(self._point(params)))

    def _audit(self, params: Mapping[str, float]) -> bool:
        """A user's X(z) may have features that the fixed nodes do not resolve."""
        H0, ombh2 = params["H0"], params.get("ombh2", 0.0)
        point = (H0, ombh2 + self._matter(H0, ombh2, params)[0], params.get("omk", 0.0), params)
        coarse, fine = self._expansion.solve(*point), self._expansion.finer.solve(*point)
        if coarse and fine and not np.allclose(coarse.radial, fine.radial, _QUADRATURE_TOLERANCE):
            self.log.warning(
                "X(z) changes too sharply for the quadrature: a distance is off by more than %g. "
                "Set quadrature_refinement: %d.",
                _QUADRATURE_TOLERANCE,
                4 * self.quadrature_refinement,
            )
            return False
        return True

    def _look_up(self, quantity: str, pool: RedshiftPool, z: Any) -> Array:
        try:
            return self.current_state[quantity].take(pool.find(z), -1)
        except InputError as error:
            raise logged(self.log, error) from None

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
        with self.input_errors_logged():
            raise InputError(f"units cannot be {units!r}. Valid values: km/s/Mpc, 1/Mpc.")
