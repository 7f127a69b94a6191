"""A data set from the options of its likelihood. `--data` and a yaml both come through here."""

import copy
from collections.abc import Mapping
from numbers import Real
from typing import Any

from ..background.cosmology import DERIVED
from ..bibliography import entries, keys_of
from ..errors import InputError
from ..labels import symbol
from ..measurements.data_set import DataSet
from ..measurements.sources import SOURCES
from ..measurements.supernovae import Supernovae
from ..models.formula import Formula
from ..models.parameters import default
from ..vectorised import Vectorised
from .cuts import cut


def data_set(class_name: str, options: Mapping[str, Any]) -> DataSet:
    """The data set of the likelihood `logrp.<class_name>` with these options."""
    source = SOURCES[class_name]
    whole = source.build(options)
    data = copy.copy(cut(whole, source.name, options))
    if options.get("shift") is not None:
        _add_shift(data, options["shift"])
    cited = keys_of(data.product.citations) if isinstance(data, Supernovae) else []
    data.bibtex = list(whole.bibtex) or entries([*cited, *source.papers.split()])
    data.types, data.key, data.options = source.type.split(), f"logrp.{class_name}", options
    return data


def _add_shift(data: DataSet, text: Any) -> None:
    if not isinstance(data, Supernovae):
        raise InputError("shift adds to the magnitudes of supernovae. Leave it out here.")
    if isinstance(text, bool) or not isinstance(text, str | Real):
        raise InputError(f"shift cannot be {text!r}. Give a formula in z, such as m*z/(1+z).")
    formula = Formula.of_redshift(str(text))
    for name in formula.names:
        if default(name) or name in (*DERIVED, *data.nuisances, "Mb"):
            raise InputError(
                f"The shift cannot have a parameter named {name}, which has a meaning of its own. "
                "Rename it."
            )
    data.hook, data.shift_params = Vectorised(formula, f"shift={text}", True), formula.names
    labels = {name: {"latex": symbol(name)} if symbol(name) else {} for name in formula.names}
    data.nuisances = {**data.nuisances, **labels}
