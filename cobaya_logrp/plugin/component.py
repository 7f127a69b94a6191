"""What every Cobaya component of this package shares."""

import difflib
import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Set
from contextlib import AbstractContextManager
from typing import Any

from cobaya.log import LoggedError
from cobaya.theory import Provider, Theory
from cobaya.typing import unset_params

from .. import bibliography
from ..arrays import Array, Values
from ..background.hooked import COSMOLOGICAL
from ..errors import InputError
from ..faults import fault_text
from ..vectorised import Vectorised
from . import private
from .refusal import input_errors_logged, logged
from .run_checks import checked_run

# A subclass that replaces one of these has code that `calculate_many` would go around.
_ONE_POINT_METHODS = {
    "calculate",
    "check_cache_and_compute",
    "current_derived",
    "current_logp",
    "get_Hubble",
    "get_angular_diameter_distance",
    "get_comoving_radial_distance",
    "get_param",
    "get_provider",
    "logp",
}
_STEPS_BETWEEN_AUDITS = 1000


class Component(Theory):
    def set_instance_defaults(self) -> None:
        super().set_instance_defaults()
        self.hook: Vectorised | None = None
        """The subclass's own function of redshift, if it has one."""
        self._steps_to_audit = 0

    @classmethod
    def get_annotations(cls) -> dict[str, Any]:
        # Cobaya 3.5 looks for them in a class's __dict__, which Python 3.14 no longer fills.
        bases = reversed(cls.__mro__)
        return {name: kind for c in bases for name, kind in inspect.get_annotations(c).items()}

    @classmethod
    def get_bibtex(cls) -> str:
        """A subclass's own file, or else what our docstrings cite. No entry is given twice."""
        for base in (c for c in cls.__mro__ if issubclass(c, Component)):
            file = vars(base).get("bibtex_file") or f"{base.get_file_base_name()}.bibtex"
            if own := base.get_text_file_content(file):
                return own
        cited = bibliography.cited_in(" ".join(c.__doc__ or "" for c in cls.__mro__))
        given = bibliography.keys_in(private.bibtex_so_far())
        if new := [key for key in cited if key not in given]:
            return bibliography.bibtex(new)
        return "% Its papers are listed for another component." if cited else ""

    def input_errors_logged(self) -> AbstractContextManager[None]:
        return input_errors_logged(self.log)

    def initialize_with_provider(self, provider: Provider) -> None:
        is_first_call = self.provider is None
        super().initialize_with_provider(provider)
        # One component speaks for all, so that a run warns once.
        ours = [c for c in provider.model.components if isinstance(c, Component)]
        if is_first_call and self is ours[0]:
            with self.input_errors_logged():
                run = checked_run(provider.model)
            for warning in run.warnings():
                self.mpi_warning("%s", warning)
            for note in run.notes():
                self.mpi_info("%s", note)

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

    def _set_aside_lambdas(self) -> None:
        """Cobaya has copied `params` to the run, and would take its derived lambdas for inputs."""
        params = getattr(self, "params", None) or {}
        self.own_derived = [name for name in params if name not in self._declared_params()]
        if any(params[name]["derived"] is not True for name in self.own_derived):
            self.params = {
                name: info
                for name, info in params.items()
                if name not in self.own_derived or info["derived"] is True
            }

    def _use_hook(self, name: str, base: type) -> bool:
        """Take up the method `name` if a subclass has overridden it."""
        if getattr(type(self), name) is getattr(base, name):
            return False
        self._set_hook(getattr(self, name), f"{name} of {self.get_name()}")
        assert self.hook
        first, label = self.hook.first_argument, self.hook.label
        if first in ("", *self._declared_params(), *COSMOLOGICAL):
            raise InputError(
                f"{label} must take z or a first, and then its parameters. Write it as "
                f"{name}(self, z{', ' * bool(first)}{first}, ...)."
            )
        if not self.hook.variable:
            self.mpi_warning(
                "%s calls its first argument %s, and is given the redshift. Call it z if that is "
                "right, a for the scale factor, or ln_a for its logarithm.",
                label,
                first,
            )
        return True

    def _set_hook(self, function: Callable[..., Any], label: str) -> None:
        self.hook = Vectorised(function, label)
        self._steps_to_audit = 1

    def _refuse_misspelt_hooks(self, hooks: Collection[str]) -> None:
        # Beside a real hook, a helper may well have a name like it.
        cutoff = 0.9 if self.hook else 0.75
        for name in sorted(self._foreign_methods() - {*hooks}):
            close = difflib.get_close_matches(name.lower(), hooks, 1, cutoff)
            if close and not (self.hook and name.startswith("_")):
                raise InputError(
                    f"{type(self).__name__}.{name} is no hook, so nothing would call it. Did you "
                    f"mean {close[0]}? The hooks are {', '.join(hooks)}."
                )

    def _foreign_methods(self) -> set[str]:
        members = (item for owner in self._foreign_classes() for item in vars(owner).items())
        return {name for name, member in members if inspect.isroutine(member)}

    def _may_read_any_parameter(self) -> bool:
        """Whether a subclass has overridden one of Cobaya's methods or ours, other than a hook."""
        return self.overrides(
            _ONE_POINT_METHODS | {"calculate_many", "chi2_many", "residuals_many"}
        )

    def _fault(self, error: Exception, params: Mapping[str, Values]) -> Exception:
        """For an exception in a hook: one line, unless Cobaya is to skip the point."""
        if isinstance(error, InputError):
            return logged(self.log, error)
        if isinstance(error, LoggedError) or not (self.hook and self.stop_at_error):
            return error
        return logged(self.log, InputError(fault_text(error, params)))

    def _count_step(self, params: Mapping[str, float]) -> None:
        """Audit the hook at the first step and every thousandth, until it fails."""
        self._steps_to_audit -= 1
        if self._steps_to_audit == 0 and self._audit(params):
            self._steps_to_audit = _STEPS_BETWEEN_AUDITS

    def _audit(self, params: Mapping[str, float]) -> bool:
        """Whether our nodes resolve the hook at this point. If not, it warns."""
        return True

    def _foreign_classes(self) -> list[type]:
        subclasses = [c for c in type(self).__mro__ if c not in Theory.__mro__]
        return [c for c in subclasses if not c.__module__.startswith(("cobaya_logrp.", "cobaya."))]

    def overrides(self, methods: Set[str]) -> bool:
        """Whether a user's subclass, or this instance, has replaced any of these."""
        return any(methods & vars(owner).keys() for owner in (self, *self._foreign_classes()))

    def takes_many_points(self) -> bool:
        return not self.overrides(_ONE_POINT_METHODS)

    def calculate_many(self, provider: Any, params: Mapping[str, Array]) -> Values:
        """`calculate` for a column of each parameter, with a provider of arrays."""
        raise NotImplementedError

    def hold_warnings(self) -> None:
        """For a sampler that roams the whole prior, and then calls `review`."""
        self._steps_to_audit = 0

    def why_rejected(self, params: Mapping[str, float]) -> str | None:
        """The cause and the fix, if it rejects this point and knows why."""
        return None

    def has_checks(self) -> bool:
        """Whether `review` has anything to do."""
        return bool(self.hook)

    def review(self, params: Mapping[str, Array]) -> None:
        """Give the warnings that apply to these equally weighted posterior samples."""
        if self.hook:
            rows = zip(*(values[:10].tolist() for values in params.values()), strict=True)
            all(self._audit(dict(zip(params, row, strict=True))) for row in rows)
