"""The Cobaya theory `logrp.Background`."""

import math
from collections.abc import Collection, Mapping, Set
from numbers import Real
from typing import Any

import numpy as np
from cobaya.model import Model
from cobaya.theory import Provider

from ...arrays import Array, Mask, Values
from ...background.dark_energy import DarkEnergy
from ...background.expansion import MATTER_SEEN, Expansion, History
from ...background.hooked import COSMOLOGICAL, HOOKS, UserDensity, UserModel, cosmological_values
from ...background.radiation import DEFAULT_MNU, massive_neutrino_today
from ...background.recombination import OutsideFit
from ...background.rejections import why_rejected
from ...errors import InputError
from ...models.choice import chosen_hook, hooked_model
from ...models.forms import CPL, built_in_model
from ...models.published import Published
from ...product.rescaling import C_KM_S
from .. import private
from ..component import Component
from ..refusal import logged
from ..run_checks import input_values, typical_inputs, values_given_to
from . import derived as derived_values
from . import leftovers, parameters, setup_checks
from .fixed import assumed_values, fixed_phrases
from .range_watch import RangeWatch
from .redshift_pool import RedshiftPool
from .review import Findings, needs_review, reviewed, typical_points
from .subclass import DerivedMethods, derived_methods, named_by_functions

_COSMOLOGY = ("H0", "ombh2", "omegam", "omch2", "omk")
_AS_SEEN = ("omch2_cmb", "omegam_cmb")
RECOMBINATION = ("rdrag", "zdrag", "rstar", "zstar", "thetastar", "DAstar", "hrdrag", *_AS_SEEN)
NEEDS_OMBH2 = (*RECOMBINATION, "omch2", "omegab")
_ON_REQUEST = ("omegab", "omegal", "omegamh2", "hrdrag")
DERIVED = (*RECOMBINATION, *_ON_REQUEST, "omegam", "omch2", "age")
_MATTER = ("omegam", "omch2", "omegamh2", "omegal")
# For a model with no Ω_m, in whose history it cancels.
_ANY_OMCH2 = 0.12
_QUADRATURE_TOLERANCE = 2e-5
_REJECTIONS_AT_START = 30
_BOLTZMANN_OPTION = "an option of camb or classy"


class Background(Component):
    r"""
    Expansion history with curvature, radiation and one massive neutrino. The redshifts of
    recombination and baryon drag are calibrated to CAMB \cite{Lewis:1999bs}.
    """

    dark_energy: str
    formula: str | None
    density_redshifts: list[float] | None
    density_interpolation: str
    w_redshifts: list[float] | None
    mnu: float
    quadrature_refinement: int
    # Here, because an instance that release 1.1 pickled has none of these.
    _followed: Set[str] = frozenset()
    _is_unassigned = _is_reviewed = False
    _gives_seen, _rejections = True, 0
    _derived_by_method: DerivedMethods = {}

    def dark_energy_density(self, z: Array, **params: Values) -> Array:
        """Override this to give your own X(z), the dark-energy density over its value today.

        It receives redshifts, sorted and from 0, or scale factors if its first argument is called
        `a`. It also receives the parameters that it names: those of the class's `params`, and any
        of omegam, H0, ombh2, omch2, omk and mnu. They are numbers, or columns of shape (points, 1)
        if it works on those.
        """
        raise NotImplementedError

    def equation_of_state(self, z: Array, **params: Values) -> Array:
        """Override this instead to give your own w(z). It is called in the same way."""
        raise NotImplementedError

    def expansion_squared(self, z: Array, **params: Values) -> Array:
        """Or this, to give (H/H0)²: 1 today, with the neutrino in Ω_m, and with no radiation.

        Unless it names `omk`, the model is flat.
        """
        raise NotImplementedError

    @classmethod
    def get_modified_defaults(cls, defaults: dict[str, Any], input_options: Any = None) -> Any:
        # Chains record the default, so it must stay 0.06. Identity tells it from a user's 0.06.
        return defaults | {"mnu": DEFAULT_MNU} if defaults["mnu"] == DEFAULT_MNU else defaults

    @classmethod
    def get_annotations(cls) -> dict[str, Any]:
        # Cobaya would stop at these, before we could list them with the other leftovers.
        return (
            dict.fromkeys(leftovers.BOLTZMANN_OPTIONS, _BOLTZMANN_OPTION)
            | super().get_annotations()
        )

    def set_instance_defaults(self) -> None:
        super().set_instance_defaults()
        self._boltzmann_options: dict[str, Any] = {}
        self._is_unassigned = True
        self.findings = Findings()

    def validate_info(self, name: str, value: Any, annotations: dict[str, Any]) -> None:
        super().validate_info(name, value, annotations)
        if annotations.get(name) is _BOLTZMANN_OPTION and name not in self.get_defaults():
            self._boltzmann_options[name] = value

    def initialize(self) -> None:
        with self.input_errors_logged():
            self._check_numeric_options()
            self.dark_energy_model = self._choose_dark_energy()
            self._refuse_misspelt_hooks(HOOKS)
            self._derived_by_method = derived_methods(
                self, self._declared_params(), self._foreign_methods()
            )
            self._refuse_idle_parameters()
        self._set_aside_lambdas()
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
        own = {name: getattr(self, name) for name in HOOKS if self._use_hook(name, Background)}
        chosen = chosen_hook(vars(self), own)
        form = built_in_model(vars(self) | ({"dark_energy": "cpl"} if chosen else {}))
        if not chosen:
            return form
        name, function = chosen
        if not own:
            self._set_hook(function, getattr(self, "formula", None) or self.dark_energy)
        assert self.hook
        return hooked_model(name, self.hook, self._declared_params(), self.mnu)

    def _refuse_idle_parameters(self) -> None:
        used = {*COSMOLOGICAL, *DERIVED, *parameters.ASSUMED, *self.dark_energy_model.parameters}
        used.update(named_by_functions(self, self._derived_by_method))
        idle = [name for name in self._declared_params() if name not in used]
        if idle and not self._may_read_any_parameter():
            raise InputError(
                f"{', '.join(idle)} would change nothing, because no hook takes it. Name it in the "
                f"signature of one of {', '.join(HOOKS)}."
            )

    def _cosmology(self) -> list[str]:
        has_matter = self.dark_energy_model.has_matter
        return [name for name in _COSMOLOGY if has_matter or name not in _MATTER]

    def get_can_support_params(self) -> list[str]:
        # The last are claimed so that our message comes before Cobaya's.
        further = self._supported(["mnu", *parameters.ASSUMED, *parameters.ANGLES])
        return [*self._cosmology(), *self.dark_energy_model.parameters, *further]

    def get_can_provide_params(self) -> list[str]:
        # H0 is claimed so that a yaml that derives it from an angle gets our advice.
        return [*DERIVED, "H0", *self._derived_by_method]

    def get_requirements(self) -> Any:
        # Cobaya's first call after it has built every component, and before it assigns parameters.
        if self._is_unassigned and (model := private.model_being_built()):
            self._is_unassigned = False
            with self.input_errors_logged():
                self._refuse_leftovers(model)
        return super().get_requirements()

    def _refuse_leftovers(self, model: Model) -> None:
        given = self._with_requirements(model.input_params)
        taken = self._modelled(given)
        mnu = input_values(model).get("mnu") if "mnu" in taken else self.mnu
        problems = setup_checks.ignored(model, taken, self._declared_params(), mnu)
        if "H0" not in given:
            # An angle is listed for deletion, and what is lacking says what takes its place.
            problems = {name: problems[name] for name in problems if name not in parameters.ANGLES}
        problems |= {
            text: text for text in self._lacking({*given, *parameters.translated(problems)})
        }
        accepted = self._with_requirements([*taken, *parameters.ASSUMED])
        setup_checks.refuse_leftovers(model, self._boltzmann_options, accepted, problems, mnu)

    def _with_requirements(self, names: Collection[str]) -> set[str]:
        return {*names, *leftovers.requirements(self), *self._declared_params()}

    def _modelled(self, given: Collection[str]) -> list[str]:
        names = [
            *self._cosmology(),
            "mnu",
            *self.dark_energy_model.parameters,
            *self._declared_params(),
        ]
        return [name for name in names if name in given]

    def _lacking(self, given: Collection[str]) -> list[str]:
        model = self.dark_energy_model
        needed = [] if isinstance(model, CPL) else [*model.parameters]
        if not {"ombh2", "omch2"}.isdisjoint(model.named):
            needed.append("ombh2")
        return list(setup_checks.missing(given, needed, model.has_matter))

    def initialize_with_params(self) -> None:
        with self.input_errors_logged():
            if lacking := self._lacking(self._with_requirements(self.input_params)):
                raise InputError(" ".join(lacking))

    def must_provide(self, **requirements: Any) -> None:
        super().must_provide(**requirements)
        with self.input_errors_logged():
            for name, options in requirements.items():
                if name == "Hubble":
                    self._hubble_pool.add(options["z"])
                elif name in ("angular_diameter_distance", "comoving_radial_distance"):
                    self._distance_pool.add(options["z"])
                self._requested.add(name)

    def initialize_with_provider(self, provider: Provider) -> None:
        is_first_call = self.provider is None
        super().initialize_with_provider(provider)
        with self.input_errors_logged():
            mnu = self._checked_neutrino_mass(provider.model)
            self._followed, computed = derived_values.plan(
                self, provider.model, self._requested, self._declared_params()
            )
            # Cobaya then passes them to us, even if they are dropped, and keys its cache on them.
            self.input_params_extra.update(self._followed)
            # Without an Ω_m of its own, a model has only the matter that the CMB sees.
            early = {*RECOMBINATION, *(() if self.dark_energy_model.has_matter else _MATTER)}
            needy = sorted(computed & {*NEEDS_OMBH2, *early})
            self._needs_recombination = not computed.isdisjoint(early)
            self._prepare_hook(provider.model, is_first_call)
            if needy and "ombh2" not in self._inputs():
                raise InputError(f"{needy[0]} needs ombh2. Add it to params, sampled or fixed.")
        self.fixed = assumed_values(
            self.dark_energy_model, self._inputs(), mnu, self._needs_recombination
        ) | {name: x for name, x in input_values(provider.model).items() if x is not None}
        if is_first_call and self.fixed:
            self.mpi_info("Fixed in this run: %s.", "; ".join(fixed_phrases(self.fixed)))
        z = self._distance_pool.z
        self._scale_factors = 1 / (1 + z)
        self._mnu_varies = mnu is None
        self._has_further = bool(self._followed or self._requested.intersection(_ON_REQUEST))
        self._gives_seen = bool(self.hook or self._requested.intersection(_AS_SEEN))
        self._expansion = Expansion(
            self.dark_energy_model,
            z,
            self._hubble_pool.z,
            mnu,
            self.quadrature_refinement,
            with_age="age" in self._requested,
            is_late_only=not (self._needs_recombination or "age" in self._requested),
        )

    def _prepare_hook(self, model: Model, is_first_call: bool) -> None:
        own = self.dark_energy_model
        omk = input_values(model).get("omk", None if "omk" in self._inputs() else 0)
        if own.is_whole and "omk" not in own.named and omk != 0:
            raise InputError(
                "This model gives the whole expansion of a flat universe, so it cannot have omk. "
                "Leave out the curvature, or write an expansion_squared or E2= that names omk."
            )
        owner = getattr(self.hook and self.hook.function, "__self__", None)
        if isinstance(own, UserModel) and not getattr(owner, "is_smooth", False):
            own.find_jumps(dict.fromkeys(self._inputs(), 0.5) | typical_inputs(model))
        if isinstance(own, UserDensity) and not isinstance(owner, Published):
            is_early = self._needs_recombination
            uses = is_early or bool(self._distance_pool.z.size), is_early
            warnings = setup_checks.lookalike_warnings(model, own, self._inputs(), *uses)
            for warning in warnings if is_first_call else ():
                self.mpi_warning("%s", warning)

    def _checked_neutrino_mass(self, model: Any) -> float | None:
        """The mass, or None if it varies. It also refuses the parameters that would be ignored."""
        taken = self._modelled(self._inputs())
        mnu = input_values(model).get("mnu") if "mnu" in taken else self.mnu
        if self._has_mnu_option and mnu != self.mnu:
            state = "varies" if mnu is None else f"is {mnu:g}"
            raise InputError(f"mnu is {self.mnu:g} as an option, and {state} in params. Keep one.")
        if mnu is not None and mnu < 0:
            raise InputError(f"mnu cannot be {mnu:g}. Give a mass in eV, 0 or more.")
        if problems := setup_checks.ignored(model, taken, self._declared_params(), mnu):
            raise InputError(" ".join(problems.values()))
        return mnu

    def _matter(self, H0: Values, ombh2: Values, params: Mapping[str, Values]) -> tuple[Any, Any]:
        """ω_c and ω_ν."""
        omnuh2 = self._expansion.omnuh2
        if self._mnu_varies:
            # NaN rejects a negative mass, which would otherwise pass for a positive one.
            omnuh2 = massive_neutrino_today(params["mnu"]) + np.where(params["mnu"] < 0, np.nan, 0)
        if not self.dark_energy_model.has_matter:
            return _ANY_OMCH2 + 0.0 * (H0 + omnuh2), omnuh2
        if "omegam" in params:
            return params["omegam"] * (1e-4 * H0 * H0) - (ombh2 + omnuh2), omnuh2
        return params["omch2"] + 0.0 * omnuh2, omnuh2

    def _state(
        self, history: History, params: Mapping[str, Values], H0: Values, *matter: Values
    ) -> dict[str, Any]:
        radial, transverse, hubble, derived = history
        ombh2, omch2, omnuh2 = matter
        h2 = 1e-4 * H0 * H0
        if self._gives_seen and self._needs_recombination:
            seen = derived.pop(MATTER_SEEN, ombh2 + omch2)
            derived |= {"omch2_cmb": seen - ombh2, "omegam_cmb": (seen + omnuh2) / h2}
            if not self.dark_energy_model.has_matter:
                omch2 = derived["omch2"] = seen - ombh2
        omegamh2 = ombh2 + omch2 + omnuh2
        if "omegam" in params:
            derived["omch2"] = omch2
        else:
            derived["omegam"] = omegamh2 / h2
        for name, (method, (own, named)) in self._derived_by_method.items():
            given = {key: params[key] if key in params else derived[key] for key in own}
            value = method(None, given | cosmological_values(params, named, self.mnu))
            derived[name] = value + 0.0 * H0
        if self._has_further:
            omk = params.get("omk", 0.0)
            dark_energy = self._expansion.dark_energy_today(H0, ombh2 + omch2, omk, params)
            derived |= {"omegab": ombh2 / h2, "omegal": dark_energy / h2, "omegamh2": omegamh2}
            derived_values.complete(derived, {name: params[name] for name in self._followed}, H0)
        angular = transverse * self._scale_factors
        return {"radial": radial, "angular": angular, "hubble": hubble, "derived": derived}

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        if self._watched_point:
            self._note_watched_point(self._watched_point)
        # Cobaya passes NumPy scalars, whose arithmetic is several times slower than Python's.
        H0, ombh2 = float(params["H0"]), float(params.get("ombh2", 0.0))
        omch2, omnuh2 = self._matter(H0, ombh2, params)
        omch2 = float(omch2)
        if not (omch2 >= 0 and ombh2 >= 0):
            return self._reject(params)
        omk, early = float(params.get("omk", 0.0)), ombh2 if self._needs_recombination else None
        try:
            # Far out in a prior a density may overflow, and that point is simply rejected.
            with np.errstate(all="ignore"):
                history = self._expansion.solve(H0, ombh2 + omch2, omk, params, early)
            if history is None:
                return self._reject(params)
            if self._steps_to_audit:
                self._count_step(params)
            state.update(self._state(history, params, H0, ombh2, omch2, omnuh2))
        except OutsideFit:
            self._watch.reject(self._point(params))
            return self._reject(params)
        except Exception as error:
            raise self._fault(error, params) from error
        self._watch.inside_count += 1
        if self._watch.is_watching:
            self._watched_point = self._point(params)
        return True

    def _reject(self, params: Mapping[str, float]) -> bool:
        """Reject a point. If all so far were rejected, say why, as Cobaya's samplers cannot."""
        self._rejections += 1
        is_stuck = self._rejections == _REJECTIONS_AT_START and not self._watch.inside_count
        if is_stuck and not self._is_reviewed:
            self.log.warning("Every point so far is rejected: %s.", self.why_rejected(params))
        return False

    def why_rejected(self, params: Mapping[str, float]) -> str | None:
        H0, matter, omk, _ = self._point_of(params)
        return why_rejected(self._expansion, H0, matter, omk, params, self._needs_recombination)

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
        return [params[name] for name in self._inputs()]

    def _inputs(self) -> list[str]:
        return [*self.input_params, *sorted(self.input_params_extra)]

    def _note_watched_point(self, point: list[float]) -> None:
        """Its likelihoods have been computed since we saw it."""
        likelihoods = self.provider.model.likelihood.values()
        states = filter(None, map(private.last_state, likelihoods))
        self._watch.accept(point, sum(np.sum(state["logp"]) for state in states))
        self._watched_point = None

    def close(self, *args: Any) -> None:
        self._watch.conclude()
        collection = getattr(private.running_sampler(), "collection", None)
        # Other samplers do not tell a theory what they found.
        if collection is not None and not self._is_reviewed and needs_review(self):
            try:
                if len(points := typical_points(collection)):
                    self._review_physics(values_given_to(self, self.provider.model, points))
            except Exception as error:  # A user's code may fail in any way.
                self.log.warning("Could not check the posterior: %r. The samples are kept.", error)

    def _point_of(self, params: Mapping[str, Values]) -> tuple[Any, ...]:
        """The arguments of `Expansion.solve`."""
        H0 = params["H0"]
        ombh2, omk = (params.get(name, 0.0 * H0) for name in ("ombh2", "omk"))
        return H0, ombh2 + self._matter(H0, ombh2, params)[0], omk, params

    def _review_physics(self, params: Mapping[str, Array]) -> None:
        self.findings = reviewed(self, self._expansion.mnu, *self._point_of(params))

    def hold_warnings(self) -> None:
        super().hold_warnings()
        self._is_reviewed = True
        self._watch.is_on = False
        self._watch.outside.clear()

    def has_checks(self) -> bool:
        return True

    def review(self, params: Mapping[str, Array]) -> None:
        super().review(params)
        self._watch.compare(np.transpose(self._point(params)))
        self._review_physics(params)

    def _audit(self, params: Mapping[str, float]) -> bool:
        """A user's X(z) may have features that the fixed nodes do not resolve."""
        point = self._point_of(params)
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
