"""From the names of data and models to the Cobaya settings of a run."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from .. import moved
from ..errors import InputError
from ..models.forms import CPL
from ..plugin.theory.background import DERIVED, Background
from .combination import Combination
from .names import check_options, imported, location, split_options
from .names import name_of as model_name
from .parameters import Choices, Params, Range, declared_by, default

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
    theory, own_params, constants = _theory(model)
    params = data.params(own_params)
    for name, row in data.measured.items():
        if row.quantity in constants.keys() - params.keys():
            params[row.quantity] = {"value": constants[row.quantity]}
        _check_measured(row.quantity, data.likelihoods[name], params)
    info = {"theory": theory, "likelihood": copy.deepcopy(data.likelihoods), "params": params}
    is_released_form = isinstance(model, str) and _base_name(model) in MODELS
    if is_released_form and "wa" in own_params and any("prior" in params[n] for n in ("w", "wa")):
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


def _base_name(text: str) -> str:
    return split_options(text.replace("+omk", ""))[0]


def _theory(model: str | type) -> tuple[dict[str, Any], Params, dict[str, float]]:
    """The theory block, the model's own parameters, and the values of those that it holds still."""
    text = model_name(model)
    name, options = split_options(text.replace("+omk", ""))
    check_options(text, options, _MODEL_OPTIONS)
    free: Sequence[str] = ()
    cls, key, where = Background, "logrp.Background", {}
    if name in MODELS:
        options["dark_energy"], free = MODELS[name]
    else:
        cls, key = _subclass(model if isinstance(model, type) else name), name
        where = location(cls)
    theory = cls(options)
    constants = {"omk": 0.0, "mnu": theory.mnu}
    if isinstance(theory.dark_energy_model, CPL):
        constants |= {"w": -1.0, "wa": 0.0}
    else:
        free = theory.dark_energy_model.parameters
    if "+omk" in text:
        free = [*free, "omk"]
    params = {name: default(name) for name in free} | declared_by(cls)
    return {key: options | where}, params, constants


def _subclass(given: str | type) -> type[Background]:
    if isinstance(given, str) and "." not in given:
        raise InputError(
            f"There is no model {given!r}. Valid names: {', '.join(MODELS)}, any of them with "
            "+omk, or module.Class for a subclass of logrp.Background."
        )
    found = imported(given) if isinstance(given, str) else given
    if not (isinstance(found, type) and issubclass(found, Background)):
        raise InputError(f"{given} is not a subclass of logrp.Background. Make it one.")
    return found


__getattr__ = moved.names({"fitting.data": "DATA"})
