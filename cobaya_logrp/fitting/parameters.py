"""Each parameter's default prior, and what the user has said in its place."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

from cobaya.parameterization import expand_info_param

from ..errors import InputError

Range = tuple[float, float]
Params = dict[str, dict[str, Any]]
"""Cobaya's params block."""

# The range and the label. Down to wa, the ranges are DESI's.
_PARAMETERS = {
    "omegam": ((0.01, 0.99), r"\Omega_\mathrm{m}"),
    "H0": ((20, 100), "H_0"),
    "ombh2": ((0.005, 0.1), r"\Omega_\mathrm{b} h^2"),
    "hrdrag": ((10, 1000), r"h r_\mathrm{d}"),
    "omk": ((-0.3, 0.3), r"\Omega_k"),
    "w": ((-3, 1), "w_0"),
    "wa": ((-3, 2), "w_a"),
    r"w_(\d+)": ((-3, 1), r"w_{\1}"),
    r"X_(\d+)": ((-2, 4), r"X_{\1}"),
    "mnu": ((0, 5), r"m_\nu"),
}


def uniform(limits: Range) -> dict[str, Any]:
    return {"prior": {"min": limits[0], "max": limits[1]}}


def default(name: str) -> dict[str, Any]:
    for pattern, (limits, label) in _PARAMETERS.items():
        if found := re.fullmatch(pattern, name):
            return uniform(limits) | {"latex": found.expand(label) if found.groups() else label}
    return {}


def declared_by(cls: Any) -> Params:
    """The inputs in a component's own `params`, with our default where one has no prior."""
    params = {}
    for name, given in (cls.get_defaults().get("params") or {}).items():
        info = dict(expand_info_param(given, default_derived=False))
        if not info.pop("derived", None) or "value" in info:
            params[name] = info if "prior" in info or "value" in info else default(name) | info
    return params


class Choices(NamedTuple):
    """The ranges of `--prior` and the values of `--fix`."""

    priors: Mapping[str, Range] = {}
    fixed: Mapping[str, float] = {}

    @classmethod
    def checked(
        cls, priors: Mapping[str, Any] | None, fixed: Mapping[str, Any] | None
    ) -> "Choices":
        priors, fixed = priors or {}, fixed or {}
        for name, value in fixed.items():
            if not (isinstance(value, Real) and math.isfinite(value)):
                raise InputError(f"{name} cannot be fixed at {value!r}. Give a finite number.")
            if name in priors:
                raise InputError(f"{name} is both fixed and given a prior. Keep one.")
        ranges = {name: _checked_range(name, given) for name, given in priors.items()}
        return cls(ranges, {name: float(value) for name, value in fixed.items()})

    def __contains__(self, name: object) -> bool:
        return name in self.priors or name in self.fixed

    def applied(self, params: Params) -> Params:
        """These parameters, each of which must end with a prior or a value."""
        chosen = {name: dict(info) for name, info in params.items()}
        for name, info in params.items():
            kept = {key: info[key] for key in ("latex", "drop") if key in info}
            if name in self.fixed:
                chosen[name] = {"value": self.fixed[name]} | kept
            elif name in self.priors:
                chosen[name] = uniform(self.priors[name]) | kept
            elif not {"prior", "value"} & info.keys():
                raise InputError(
                    f"{name} has no prior. Unless it is misspelt, pass --prior {name}=MIN,MAX, or "
                    "give it one in a class's params."
                )
        return chosen


def _checked_range(name: str, given: Any) -> Range:
    try:
        low, high = map(float, given)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf or (name == "mnu" and low < 0):
        raise InputError(
            f"The prior of {name} cannot be {given!r}. Give MIN,MAX, finite and in that order"
            + (", from 0 up." if name == "mnu" else ".")
        )
    return low, high
