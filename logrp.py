"""The names that Cobaya resolves, such as `logrp.PantheonPlus`."""

import difflib as _difflib

from cobaya_logrp import InputError as _InputError
from cobaya_logrp.plugin import private as _private
from cobaya_logrp.plugin import refusal as _refusal
from cobaya_logrp.plugin.likelihoods.cmb import BBN, CMBPrior, PlanckDistancePrior
from cobaya_logrp.plugin.likelihoods.desi import DESIDR1, DESIDR2
from cobaya_logrp.plugin.likelihoods.hubble_rate import SH0ES, Chronometers
from cobaya_logrp.plugin.likelihoods.own_data import MeasuredParameter, Measurements
from cobaya_logrp.plugin.likelihoods.supernovae import (
    Compressed,
    DESDovekie,
    Pantheon,
    PantheonPlus,
    PantheonPlusShoes,
    Union3,
    Union31,
)
from cobaya_logrp.plugin.sampler.importance import Importance
from cobaya_logrp.plugin.theory.background import Background

__all__ = [
    "BBN",
    "DESIDR1",
    "DESIDR2",
    "SH0ES",
    "Background",
    "CMBPrior",
    "Chronometers",
    "Compressed",
    "DESDovekie",
    "Importance",
    "MeasuredParameter",
    "Measurements",
    "Pantheon",
    "PantheonPlus",
    "PantheonPlusShoes",
    "PlanckDistancePrior",
    "Union3",
    "Union31",
]


def __getattr__(name: str) -> None:
    by_lower_case = {valid.lower(): valid for valid in __all__}
    close = _difflib.get_close_matches(name.lower().replace("_", ""), by_lower_case, cutoff=0.5)
    nearest = ", ".join(f"logrp.{by_lower_case[key]}" for key in close or by_lower_case)
    message = f"There is no logrp.{name}. The nearest valid names: {nearest}."
    # Cobaya takes an AttributeError as a hint to look for a submodule, and loses its message.
    if _private.is_looking_for_a_class():
        _refusal.hide_traceback()
        raise _InputError(message)
    raise AttributeError(message)
