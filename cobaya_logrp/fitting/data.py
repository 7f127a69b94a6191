"""From what `--data` names to Cobaya's likelihood block."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from cobaya.component import get_component_class
from cobaya.likelihood import Likelihood

from ..arithmetic import number
from ..errors import InputError
from ..plugin.likelihoods.supernovae import Bundled
from ..tables.astropy_formats import astropy_format
from ..tables.files import first_text
from .names import check_options, imported, location, name_of, split_options

# The likelihood, and the options that it takes.
_SUPERNOVAE = ("variant", "low_z", "use_abs_mag")
DATA = {
    "pantheon": ("Pantheon", _SUPERNOVAE),
    "pantheonplus": ("PantheonPlus", _SUPERNOVAE),
    "pantheonplusshoes": ("PantheonPlusShoes", _SUPERNOVAE),
    "desdovekie": ("DESDovekie", _SUPERNOVAE),
    "union3": ("Union3", _SUPERNOVAE),
    "union31": ("Union31", _SUPERNOVAE),
    "desi": ("DESIDR2", ("tracers",)),
    "desi_dr1": ("DESIDR1", ("tracers",)),
    "cmb": ("CMBPrior", ("variant",)),
    "bbn": ("BBN", ()),
    "chronometers": ("Chronometers", ()),
    "sh0es": ("SH0ES", ()),
}
_MEASURED = re.compile(r"(\w+)\s*=(.*?)(?:\+-|\+/-|±)(.*)")


class _Entry(NamedTuple):
    """A likelihood's class, its options, and a name for it if its class's says too little."""

    class_name: str
    options: dict[str, Any]
    key: str | None = None


def likelihood_block(data: Iterable[Any]) -> dict[str, dict[str, Any]]:
    """An entry for each of the data, in their order."""
    block: dict[str, dict[str, Any]] = {}
    for given in data:
        class_name, options, key = _entry(given)
        key = key or class_name
        while key in block:
            key = re.sub(r"\W", "_", key) + "_again"
        is_named = key == class_name or "external" in options
        block[key] = options if is_named else {"class": class_name} | options
    return block


def _entry(given: Any) -> _Entry:
    text = name_of(given)
    if isinstance(given, type):
        return _own_class(text, given, {})
    is_file = os.path.isfile(text) and text not in DATA
    name, options = (text, {}) if is_file else split_options(text)
    if name in DATA:
        likelihood, valid = DATA[name]
        check_options(text, options, valid)
        default = {"variant": "precise"} if valid is _SUPERNOVAE else {}
        return _Entry(f"logrp.{likelihood}", default | options)
    if os.path.isfile(path := Path(os.path.expanduser(name))):
        return _file(text, path, options)
    if re.match(r"\w+\s*=", text):
        return _measured(text)
    cause = ""
    if re.fullmatch(r"[^\W\d]\w*(\.\w+)+", name):
        try:
            return _own_class(name, imported(name), options)
        except InputError as error:
            with suppress(Exception):  # Cobaya raises several kinds for a name that it lacks.
                get_component_class(name, kind="likelihood")
                return _Entry(name, options)
            cause = f" As a class, {error}"
    raise InputError(
        f"There are no data named {name!r}, and no such file. Valid names: {', '.join(DATA)}, a "
        f"file, PARAM=MEAN+-SIGMA or module.Class. Write an option as NAME:OPTION=VALUE.{cause}"
    )


def _file(text: str, path: Path, options: dict[str, Any]) -> _Entry:
    located = {"data_file": str(path.absolute())} | options
    is_json = not astropy_format(path) and first_text(path).lstrip().startswith("{")
    if is_json or path.suffix.lower() == ".json":
        check_options(text, options, ["use_abs_mag"])
        return _Entry("logrp.Compressed", located)
    check_options(text, options, ["covariance", "rs_fid", "quantity"])
    key = "file_" + re.sub(r"[^A-Za-z0-9]+", "_", path.stem).strip("_")
    return _Entry("logrp.Measurements", located, key)


def _measured(text: str) -> _Entry:
    with suppress(ValueError):
        if found := _MEASURED.fullmatch(text.replace("−", "-")):
            options = {"parameter": found[1], "mean": number(found[2]), "error": number(found[3])}
            return _Entry("logrp.MeasuredParameter", options, f"measured_{found[1]}")
    raise InputError(f"{text}: cannot read it. Write PARAM=MEAN+-SIGMA, as in H0=73.0+-1.0.")


def _own_class(name: str, cls: Any, options: dict[str, Any]) -> _Entry:
    if not (isinstance(cls, type) and issubclass(cls, Likelihood)):
        raise InputError(f"{name} is not a subclass of Cobaya's Likelihood. Make it one.")
    if issubclass(cls, Bundled) and not hasattr(cls, "variant"):
        is_inherited = cls.get_defaults()["variant"] == "paper"
        options = ({"variant": "precise"} if is_inherited else {}) | options
    return _Entry(name, options | location(cls))
