"""From the names of data and models to the Cobaya settings of a run."""

import copy
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .. import moved
from ..errors import InputError
from ..models.forms import CPL
from ..models.formula import is_formula
from ..models.published import PUBLISHED
from ..plugin.theory.background import DERIVED, Background
from .combination import Combination
from .names import check_options, imported, location, split_options
from .names import name_of as model_name
from .parameters import Choices, Params, Range, declared_by, default, uniform

# The option `dark_energy`, and which of w and wa are free.
MODELS = {
    "lcdm": ("cpl", ()),
    "wcdm": ("cpl", ("w",)),
    "w0wa": ("cpl", ("w", "wa")),
    "jbp": ("jbp", ("w", "wa")),
    "ba": ("ba", ("w", "wa")),
    "log": ("log", ("w", "wa")),
    "w_bins": ("w_bins", ()),
    "xz": ("density_knots", ()),
    **{name: (name, ()) for name in PUBLISHED},
}
_MODEL_OPTIONS = (
    "w_redshifts",
    "density_redshifts",
    "density_interpolation",
    "quadrature_refinement",
)
CUT_NAME, CUT = "matter_era", "w + wa < 0"
# A measured value must lie within this many errors of its parameter's prior.
_FARTHEST_MEASUREMENT = 5


def run_info(
    data: Combination | Sequence[str], model: str | type, priors: Mapping[str, Range] | None = None
) -> dict[str, Any]:
    """The settings of one run, in which only what the data constrain is sampled."""
    if not isinstance(data, Combination):
        data = Combination(data, Choices.checked(priors, None))
    theory, own_params, constants, has_matter = _theory(model)
    params = data.params(own_params, has_matter)
    for name, row in data.measured.items():
        if row.quantity in constants.keys() - params.keys():
            params[row.quantity] = {"value": constants[row.quantity]}
        _check_measured(row.quantity, data.likelihoods[name], params)
    info = {"theory": theory, "likelihood": copy.deepcopy(data.likelihoods), "params": params}
    is_built_in = isinstance(model, str) and _parsed(model)[0] in MODELS
    if is_built_in and "wa" in own_params and any("prior" in params[n] for n in ("w", "wa")):
        info["prior"] = {CUT_NAME: f"lambda w, wa: np.where({CUT}, 0.0, -np.inf)[()]"}
    return info


def _check_measured(name: str, options: Mapping[str, Any], params: Params) -> None:
    if name not in params and name not in DERIVED:
        valid = ", ".join(dict.fromkeys([*params, *DERIVED]))
        raise InputError(f"there is no parameter {name} to measure. Valid names: {valid}.")
    prior = params.get(name, {}).get("prior")
    if isinstance(prior, dict) and prior.keys() == {"min", "max"}:
        mean, reach = options["mean"], _FARTHEST_MEASUREMENT * options["error"]
        if not prior["min"] - reach < mean < prior["max"] + reach:
            raise InputError(
                f"{name} = {mean:g} lies far outside its prior, {prior['min']:g} to "
                f"{prior['max']:g}. Check its units, or pass --prior {name}=MIN,MAX."
            )


def _parsed(text: str) -> tuple[str, dict[str, Any], bool]:
    """A model's name or formula, its options, and whether it asks for curvature."""
    if not is_formula(text):
        return *split_options(text.replace("+omk", "")), "+omk" in text
    formula, options = split_options(text.replace(":+omk", ""))
    if re.search(r"\+\s*omk\s*$", formula):
        raise InputError(
            "a formula that ends in +omk could mean a sum or a curved universe. For curvature "
            "write FORMULA:+omk, and for the sum +(omk)."
        )
    return formula, options, ":+omk" in text


class _Theory(NamedTuple):
    block: dict[str, Any]
    params: Params
    constants: dict[str, float]
    """The values of the parameters that it holds still."""
    has_matter: bool


def _theory(model: str | type) -> _Theory:
    text = model_name(model)
    name, options, is_curved = _parsed(text)
    check_options(text, options, _MODEL_OPTIONS)
    free: list[str] = []
    cls, key, where = Background, "logrp.Background", {}
    if is_formula(text):
        options["formula"] = name
    elif name in MODELS:
        options["dark_energy"], free = MODELS[name][0], list(MODELS[name][1])
    else:
        cls, key = _subclass(model if isinstance(model, type) else name), name
        where = location(cls)
    theory = cls(options)
    dark_energy, constants = theory.dark_energy_model, {"omk": 0.0, "mnu": theory.mnu}
    if isinstance(dark_energy, CPL):
        constants |= {"w": -1.0, "wa": 0.0}
    else:
        # What a hook names may matter to it, even where the data alone would not measure it.
        named = ["ombh2" if n == "omch2" else n for n in dark_energy.named]
        free = [*(n for n in named if n in ("H0", "ombh2")), *dark_energy.parameters]
    if is_curved or (is_formula(text) and "omk" in dark_energy.named):
        free.append("omk")
    params = {name: default(name) for name in free}
    published = PUBLISHED.get(options.get("dark_energy") or theory.dark_energy)
    params |= {
        n: uniform(i["prior"]) | {"latex": i["latex"]}
        for n, i in getattr(published, "params", {}).items()
    }
    return _Theory(
        {key: options | where}, params | declared_by(cls), constants, dark_energy.has_matter
    )


def _subclass(given: str | type) -> type[Background]:
    if isinstance(given, str) and "." not in given:
        raise InputError(
            f"There is no model {given!r}. Valid names: {', '.join(MODELS)}, any of them with "
            "+omk; all; a formula such as 'w=-1+A*z'; or module.Class for a subclass of "
            "logrp.Background."
        )
    found = imported(given) if isinstance(given, str) else given
    if not (isinstance(found, type) and issubclass(found, Background)):
        raise InputError(f"{given} is not a subclass of logrp.Background. Make it one.")
    return found


__getattr__ = moved.names({"fitting.data": "DATA"})
