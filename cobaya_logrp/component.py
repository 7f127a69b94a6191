"""What every Cobaya component of this package shares."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from typing import Any

from cobaya.log import LoggedError
from cobaya.theory import Provider, Theory
from cobaya.typing import unset_params

from .arrays import Array, Values
from .refusal import input_errors_logged
from .run_checks import check_run
from .vectorised import Vectorised

# A subclass that replaces one of these has code that `calculate_many` would go around.
_ONE_POINT_METHODS = {
    "calculate",
    "check_cache_and_compute",
    "get_Hubble",
    "get_angular_diameter_distance",
    "get_comoving_radial_distance",
    "get_param",
    "logp",
}
_STEPS_BETWEEN_AUDITS = 1000


class Component(Theory):
    def set_instance_defaults(self) -> None:
        super().set_instance_defaults()
        self.hook: Vectorised | None = None
        """The subclass's own function of redshift, if it has one."""
        self._steps_to_audit = 0
        self._skips_cache = False

    def input_errors_logged(self) -> AbstractContextManager[None]:
        return input_errors_logged(self.log)

    def initialize_with_provider(self, provider: Provider) -> None:
        is_first_call = self.provider is None
        super().initialize_with_provider(provider)
        self._skips_cache = self.takes_many_points() and not self.hook
        # One component speaks for all, so that a run warns once.
        ours = [c for c in provider.model.components if isinstance(c, Component)]
        if is_first_call and self is ours[0]:
            with self.input_errors_logged():
                for warning in check_run(provider.model):
                    self.mpi_warning("%s", warning)

    def check_cache_and_compute(
        self,
        params_values_dict: dict[str, float],
        dependency_params: Any = None,
        want_derived: bool = False,
        cached: bool = True,
    ) -> bool:
        # Searching Cobaya's cache costs as much as computing. It still times us and handles errors.
        if self._skips_cache and not self.timer:
            try:
                if state := self._fresh_state(params_values_dict):
                    state["params"], self._current_state = params_values_dict, state
                return bool(state)
            except LoggedError:
                raise
            except Exception:
                self._skips_cache = False
        return super().check_cache_and_compute(
            params_values_dict, dependency_params, want_derived, cached
        )

    def _fresh_state(self, params: dict[str, float]) -> dict[str, Any] | None:
        """What `calculate` puts in the state, or None for a rejected point."""
        raise NotImplementedError

    def _supported(self, names: Iterable[str]) -> list[str]:
        """Cobaya refuses a name beyond the `input_params` that an updated yaml lists."""
        return [n for n in names if self.input_params is unset_params or n in self.input_params]

    def _declared_params(self) -> list[str]:
        """The inputs that a subclass declares in `params`."""
        return [
            name
            for name, info in (getattr(self, "params", None) or {}).items()
            if not (isinstance(info, Mapping) and info.get("derived") and "value" not in info)
        ]

    def _use_hook(self, name: str, base: type) -> bool:
        """Take up the method `name` if a subclass has overridden it."""
        if getattr(type(self), name) is getattr(base, name):
            return False
        self.hook = Vectorised(getattr(self, name), f"{name} of {self.get_name()}")
        self._steps_to_audit = 1
        return True

    def _count_step(self, params: Mapping[str, float]) -> None:
        """Audit the hook at the first step and every thousandth, until it fails."""
        self._steps_to_audit -= 1
        if self._steps_to_audit == 0 and self._audit(params):
            self._steps_to_audit = _STEPS_BETWEEN_AUDITS

    def _audit(self, params: Mapping[str, float]) -> bool:
        """Whether our nodes resolve the hook at this point. If not, it warns."""
        return True

    def takes_many_points(self) -> bool:
        subclasses = [c for c in type(self).__mro__ if c not in Theory.__mro__]
        foreign = [
            c for c in subclasses if not c.__module__.startswith(("cobaya_logrp.", "cobaya."))
        ]
        return not any(_ONE_POINT_METHODS.intersection(vars(c)) for c in (self, *foreign))

    def calculate_many(self, provider: Any, params: Mapping[str, Array]) -> Values:
        """`calculate` for a column of each parameter, with a provider of arrays."""
        raise NotImplementedError

    def hold_warnings(self) -> None:
        """For a sampler that roams the whole prior, and then calls `review`."""
        self._steps_to_audit = 0

    def review(self, params: Mapping[str, Array]) -> None:
        """Give the warnings that apply to these equally weighted posterior samples."""
        if self.hook:
            rows = zip(*(values[:10].tolist() for values in params.values()), strict=True)
            all(self._audit(dict(zip(params, row, strict=True))) for row in rows)
