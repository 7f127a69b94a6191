"""Each parameter's default prior, and what the user has said in its place."""

import math
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

from ..errors import InputError, wrong_type
from ..labels import symbol
from ..sampling.priors import UNIT_NORMAL, Range, uniform

Params = dict[str, dict[str, Any]]
"""Cobaya's params block."""

# Down to wa, the ranges are DESI's.
_RANGES = {
    "omegam": (0.01, 0.99),
    "H0": (20, 100),
    "ombh2": (0.005, 0.1),
    "hrdrag": (10, 1000),
    "omk": (-0.3, 0.3),
    "w": (-3, 1),
    "wa": (-3, 2),
    r"w_\d+": (-3, 1),
    r"X_\d+": (-2, 4),
    "mnu": (0, 5),
}
_CHAIN_COLUMNS = ("weight", "minuslogpost", "minuslogprior", "chi2")
_COBAYAS_ARGUMENTS = ("state", "want_derived")


def refuse_reserved_names(columns: Iterable[str], inputs: Iterable[str]) -> None:
    """Refuse a parameter whose name Cobaya uses itself, in its chains or in its calls."""
    taken = [name for name in columns if name in _CHAIN_COLUMNS]
    if taken := taken + [name for name in inputs if name in _COBAYAS_ARGUMENTS]:
        raise InputError(
            f"A parameter cannot be named {taken[0]}, which Cobaya keeps for its own use. Rename "
            f"it, such as to {taken[0]}_0."
        )


def default(name: str) -> dict[str, Any]:
    if found := re.fullmatch(r"[wX]_mode_(\d+)", name):
        return {"prior": dict(UNIT_NORMAL), "latex": f"c_{{{found[1]}}}"}
    for pattern, limits in _RANGES.items():
        if re.fullmatch(pattern, name):
            return uniform(limits) | {"latex": symbol(name)}
    return {}


class Choices(NamedTuple):
    """The ranges of `--prior` and the values of `--fix`."""

    priors: Mapping[str, Range] = {}
    fixed: Mapping[str, float] = {}

    @classmethod
    def checked(
        cls, priors: Mapping[str, Any] | None, fixed: Mapping[str, Any] | None
    ) -> "Choices":
        if not isinstance(priors := {} if priors is None else priors, Mapping):
            raise wrong_type("priors", priors, "a dict of ranges, such as {'w': (-2, 0)}")
        if not isinstance(fixed := {} if fixed is None else fixed, Mapping):
            raise wrong_type("fixed", fixed, "a dict of values, such as {'mnu': 0.1}")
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
                    f"in Python priors={{'{name}': (MIN, MAX)}}, or set one in a class's params."
                )
        return chosen


def _checked_range(name: str, given: Any) -> Range:
    try:
        low, high = map(float, () if isinstance(given, str) else given)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf or (name == "mnu" and low < 0):
        raise InputError(
            f"The prior of {name} cannot be {given!r}. Give MIN,MAX, finite and in that order"
            + (", from 0 up." if name == "mnu" else ".")
        )
    return low, high
