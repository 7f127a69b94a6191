"""Each kind of data set, by the name of its Cobaya class, and how its rows are found."""

import math
import os
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, require_choice
from ..product.bundled import BUNDLED_VARIANTS, load_bundled
from ..product.file import load_product, product_from
from . import desi, hubble_rate
from .contents import Measured
from .data_set import DataSet, Value
from .early_universe import BBN_PRIOR, CMB_PRIORS, DEFAULT_CMB_PRIOR
from .supernovae import Supernovae

Options = Mapping[str, Any]
_FILE_OPTIONS, _CUTS = ("covariance", "rs_fid", "quantity"), ("z_min", "z_max")


def _path(options: Options, option: str, what: str) -> Path:
    if not isinstance(given := options.get(option), str | os.PathLike) or not given:
        raise InputError(f"Set {option} to {what}.")
    return Path(given).expanduser()


def checked_number(options: Options, option: str, above: float = -math.inf) -> float:
    value = options.get(option)
    if isinstance(value, bool) or not (isinstance(value, Real) and above < float(value) < math.inf):
        limit = f" above {above:g}" if above > -math.inf else ""
        raise InputError(f"{option} cannot be {value!r}. Give a number{limit}.")
    return float(value)


def _uses_Mb(options: Options) -> bool:
    if (given := options.get("use_abs_mag")) not in (True, False, None):
        raise InputError(f"use_abs_mag cannot be {given!r}. Valid values: true, false.")
    return bool(given)


def _bundled(source: str, options: Options) -> DataSet:
    if options.get("data_file") or options.get("inline"):
        raise InputError("This likelihood has its own data. Give data_file to logrp.Compressed.")
    variant = options.get("variant", BUNDLED_VARIANTS[source][0])
    product = load_bundled(source, variant, options.get("low_z") or "keep")
    return Supernovae(product, _uses_Mb(options))


def _product(options: Options) -> DataSet:
    if inline := _inline(options):
        product = product_from(inline, "inline")
    else:
        path = _path(options, "data_file", "a product file written by logrp-compress")
        product = load_product(path)
    data = Supernovae(product, _uses_Mb(options))
    data.reading = data.description()
    return data


def _inline(options: Options) -> Any:
    """The content that stands in the settings themselves, in place of a file."""
    given = [name for name in ("data_file", *_FILE_OPTIONS) if options.get(name)]
    if options.get("inline") and given:
        raise InputError(f"{given[0]} has no effect beside inline. Keep one.")
    return options.get("inline")


def _measurements(options: Options) -> DataSet:
    # The readers are slow to load, and most runs do without.
    from .file import read_measurements
    from .in_memory import measurements_from

    if inline := _inline(options):
        return measurements_from(**inline, is_forecast=bool(options.get("forecast")))
    unit = 1.0 if options.get("rs_fid") is None else checked_number(options, "rs_fid", 0)
    path = _path(options, "data_file", "a table of z, value, error and quantity")
    has_matrix = options.get("covariance") is not None
    matrix = _path(options, "covariance", "a matrix's file") if has_matrix else None
    return read_measurements(path, matrix, unit, options.get("quantity"))


def _value(options: Options) -> DataSet:
    if not isinstance(name := options.get("parameter"), str):
        raise InputError("Set parameter to the name of what was measured.")
    return Value(
        Measured(name, checked_number(options, "mean"), checked_number(options, "error", 0))
    )


def _desi(release: Mapping[str, desi.Tracer], options: Options) -> DataSet:
    given = options.get("tracers")
    names = list(release) if given is None else [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not names:
        raise InputError(f"tracers cannot be {given!r}. List any of: {', '.join(release)}.")
    for name in names:
        require_choice("A name in tracers", name, release)
    return desi.desi_gaussian(release, names)


def _cmb(options: Options) -> DataSet:
    variant = options.get("variant", DEFAULT_CMB_PRIOR)
    require_choice("variant", variant, CMB_PRIORS)
    return CMB_PRIORS[variant]


class Source(NamedTuple):
    name: str
    """What `--data` calls it, if it has a name there."""
    build: Callable[[Options], DataSet]
    options: tuple[str, ...] = ()
    """Those that `--data` takes."""
    type: str = ""
    papers: str = ""
    """Keys of the bibliography. A product adds those that it cites."""


def _supernovae(name: str) -> Source:
    options = ("variant", "low_z", "use_abs_mag", "shift", *_CUTS)
    return Source(name, partial(_bundled, name), options, "SN", "Wang:2026logrp")


_BAO = ("tracers", *_CUTS, "z_gap")
_DR1 = "DESI:2024mwx DESI:2024uvr DESI:2024lzq"
_DR2 = "DESI:2025zgx DESI:2025zpo"
_CMB = "DESI:2025zgx Lemos:2023xhs Planck:2018vyg Wang:2015tua"
SOURCES = {
    "Pantheon": _supernovae("pantheon"),
    "PantheonPlus": _supernovae("pantheonplus"),
    "PantheonPlusShoes": _supernovae("pantheonplusshoes"),
    "DESDovekie": _supernovae("desdovekie"),
    "Union3": _supernovae("union3"),
    "Union31": _supernovae("union31"),
    "DESIDR2": Source("desi", partial(_desi, desi.TRACERS), _BAO, "BAO", _DR2),
    "DESIDR1": Source("desi_dr1", partial(_desi, desi.DR1_TRACERS), _BAO, "BAO", _DR1),
    "CMBPrior": Source("cmb", _cmb, ("variant",), "CMB", _CMB),
    "BBN": Source("bbn", lambda _: BBN_PRIOR, (), "BBN", "Schoneberg:2024ifp"),
    "Chronometers": Source(
        "chronometers",
        lambda _: hubble_rate.chronometers(),
        (*_CUTS, "z_gap"),
        type="Chronometers",
        papers="Moresco:2023zys Moresco:2020fbm",
    ),
    "SH0ES": Source("sh0es", lambda _: hubble_rate.SH0ES, (), "H0", "Riess:2021jrx"),
    "PlanckDistancePrior": Source(
        "", lambda _: CMB_PRIORS["planck2015"], (), "CMB", "Wang:2015tua"
    ),
    "Compressed": Source("", _product, ("use_abs_mag", "shift", *_CUTS), "SN", "Wang:2026logrp"),
    "Measurements": Source("", _measurements, (*_FILE_OPTIONS, *_CUTS, "z_gap")),
    "MeasuredParameter": Source("", _value),
}
