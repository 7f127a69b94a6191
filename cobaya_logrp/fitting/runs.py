"""From the names of data and models to the Cobaya settings of a run."""

import importlib
import os
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from cobaya.parameterization import expand_info_param
from cobaya.tools import PythonPath

from ..errors import InputError
from ..models.forms import CPL
from ..plugin.theory.background import Background
from ..product.bundled import load_bundled
from ..product.file import load_product
from ..product.ranges import magnitude_range, nuisance_range

Range = tuple[float, float]

# The likelihood, and the options that it takes.
_SUPERNOVAE = ("variant", "low_z", "use_abs_mag")
DATA = {
    "pantheon": ("Pantheon", _SUPERNOVAE),
    "pantheonplus": ("PantheonPlus", _SUPERNOVAE),
    "pantheonplusshoes": ("PantheonPlusShoes", _SUPERNOVAE),
    "desdovekie": ("DESDovekie", _SUPERNOVAE),
    "union3": ("Union3", _SUPERNOVAE),
    "desi": ("DESIDR2", ("tracers",)),
    "cmb": ("CMBPrior", ("variant",)),
    "bbn": ("BBN", ()),
}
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
CUT_NAME, CUT = "matter_era", "w + wa < 0"
_FIXED_H0 = 70


def measures_H0(data: Sequence[str]) -> bool:
    return "prior" in run_info(data, "lcdm", {})["params"]["H0"]


def run_info(data: Sequence[str], model: str | type, priors: Mapping[str, Range]) -> dict[str, Any]:
    """Only what the data constrain is sampled."""
    likelihoods, products = {}, []
    for text in data:
        name, options, product = _likelihood(text)
        if name in likelihoods:
            raise InputError(f"{' '.join(data)}: {name} would count twice. Keep one.")
        likelihoods[name] = options
        products += [(product, options)] if product else []
    has_bao, has_cmb, has_bbn = (
        f"logrp.{DATA[n][0]}" in likelihoods for n in ("desi", "cmb", "bbn")
    )
    if not (products or has_bao or has_cmb):
        raise InputError(f"The data {list(data)} measure no distance. Add supernovae, desi or cmb.")

    has_ruler = has_cmb or (has_bao and has_bbn)
    has_H0 = has_ruler or any(product.has_calibrator for product, _ in products)
    wanted = {"omegam": True, "H0": has_H0, "ombh2": has_cmb or has_bbn}
    wanted |= {"hrdrag": has_bao and not has_ruler, "mnu": "mnu" in priors}
    params = {name: _default(name) for name, is_wanted in wanted.items() if is_wanted}
    theory, own_params, has_cut = _theory(model)
    params |= own_params
    for product, options in products:
        params |= {n: _uniform(nuisance_range(product, n)) for n in product.nuisances}
        if options.get("use_abs_mag"):
            params["Mb"] = _uniform(magnitude_range(product)) | {"latex": "M_b"}
    for name in params.keys() & priors.keys():
        labelled = {k: v for k, v in params[name].items() if k == "latex"}
        params[name] = _uniform(priors[name]) | labelled
    for name, info in own_params.items():
        if name not in priors and not {"prior", "value"} & info.keys():
            raise InputError(
                f"{model_name(model)}: {name} has no prior. Give it one in the class's params, "
                f"or pass --prior {name}=MIN,MAX."
            )
    if "H0" not in params:
        params["H0"] = {"value": _FIXED_H0}
    if "hrdrag" in params:
        params["hrdrag"]["drop"] = True
        params["rdrag"] = {"value": "lambda hrdrag, H0: 100 * hrdrag / H0", "derived": False}
    elif has_ruler:
        params["rdrag"] = {"latex": r"r_\mathrm{d}"}
    info = {"theory": theory, "likelihood": likelihoods, "params": params}
    if has_cut:
        info["prior"] = {CUT_NAME: f"lambda w, wa: np.where({CUT}, 0.0, -np.inf)[()]"}
    return info


def model_name(model: str | type) -> str:
    return model if isinstance(model, str) else f"{model.__module__}.{model.__name__}"


def _uniform(limits: Range) -> dict[str, Any]:
    return {"prior": {"min": limits[0], "max": limits[1]}}


def _default(name: str) -> dict[str, Any]:
    for pattern, (limits, label) in _PARAMETERS.items():
        if found := re.fullmatch(pattern, name):
            return _uniform(limits) | {"latex": found.expand(label) if found.groups() else label}
    return {}


def _split(text: str) -> tuple[str, dict[str, Any]]:
    """NAME:OPTION=VALUE, with any number of options. Commas in a value make a list."""
    name, *settings = re.split(r"[:,](?=\w+=)", text)
    options = {}
    for setting in settings:
        option, _, value = setting.partition("=")
        try:
            options[option] = yaml.safe_load(f"[{value.strip('[]')}]" if "," in value else value)
        except yaml.YAMLError:
            raise InputError(
                f"{text}: cannot read {value!r}. Write OPTION=VALUE or =A,B."
            ) from None
    return name, options


def _check_options(text: str, options: Mapping[str, Any], valid: Sequence[str]) -> None:
    if unknown := [option for option in options if option not in valid]:
        raise InputError(
            f"{text}: there is no option {unknown[0]}. Valid options: {', '.join(valid) or 'none'}."
        )


def _likelihood(text: str) -> tuple[str, dict[str, Any], Any]:
    name, options = (text, {}) if os.path.isfile(text) and text not in DATA else _split(text)
    if name in DATA:
        likelihood, valid = DATA[name]
        _check_options(text, options, valid)
        product = None
        if valid is _SUPERNOVAE:
            options = {"variant": "precise"} | options
            product = load_bundled(name, options["variant"], options.get("low_z") or "keep")
        return f"logrp.{likelihood}", options, product
    path = Path(name).expanduser()
    if not os.path.isfile(path):
        raise InputError(
            f"There are no data named {name!r}, and no such file. Valid names: {', '.join(DATA)}, "
            "or a product file. Write an option as NAME:OPTION=VALUE."
        )
    _check_options(text, options, ["use_abs_mag"])
    return "logrp.Compressed", {"data_file": str(path.absolute())} | options, load_product(path)


def _theory(model: str | type) -> tuple[dict[str, Any], dict[str, Any], bool]:
    """The theory block, the model's own parameters, and whether DESI's cut applies to them."""
    text = model_name(model)
    name, options = _split(text.replace("+omk", ""))
    _check_options(text, options, _MODEL_OPTIONS)
    free: Sequence[str] = ()
    cls, key, where = Background, "logrp.Background", {}
    if name in MODELS:
        options["dark_energy"], free = MODELS[name]
    else:
        cls, key = _subclass(model if isinstance(model, type) else name), name
        where = _location(cls)
    dark_energy = cls(options).dark_energy_model
    if not isinstance(dark_energy, CPL):
        free = dark_energy.parameters
    params = {name: _default(name) for name in [*free, *["omk"] * ("+omk" in text)]}
    for parameter, given in (cls.get_defaults().get("params") or {}).items():
        info = expand_info_param(given, default_derived=False)
        if not info.get("derived") or "value" in info:
            has_own = "prior" in info or "value" in info
            info.pop("derived", None)
            params[parameter] = dict(info) if has_own else _default(parameter) | info
    return {key: options | where}, params, name in MODELS and "wa" in free


def _subclass(given: str | type) -> type[Background]:
    found: Any = given
    if isinstance(given, str):
        module, _, name = given.rpartition(".")
        if not module:
            raise InputError(
                f"There is no model {given!r}. Valid names: {', '.join(MODELS)}, any of them with "
                "+omk, or module.Class for a subclass of logrp.Background."
            )
        try:
            with PythonPath(os.getcwd()):
                found = getattr(importlib.import_module(module), name)
        except Exception as error:  # A user's module may fail in any way.
            raise InputError(
                f"{given}: cannot import it ({type(error).__name__}: {error}). Give module.Class, "
                "with module.py in this folder or on Python's path."
            ) from None
    if not (isinstance(found, type) and issubclass(found, Background)):
        raise InputError(f"{given} is not a subclass of logrp.Background. Make it one.")
    return found


def _location(cls: type) -> dict[str, Any]:
    """How Cobaya finds the class from any folder."""
    module = sys.modules.get(cls.__module__)
    file = getattr(module, "__file__", None)
    if not file or cls.__module__ == "__main__" or getattr(module, cls.__name__, None) is not cls:
        return {"external": cls}
    depth = cls.__module__.count(".") + (Path(file).stem == "__init__")
    return {"python_path": str(Path(file).absolute().parents[depth])}
