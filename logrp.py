"""The names that Cobaya resolves, such as `logrp.PantheonPlus`."""

from cobaya_logrp.background.theory import Background
from cobaya_logrp.likelihoods.desi import DESIDR2
from cobaya_logrp.likelihoods.planck import PlanckDistancePrior
from cobaya_logrp.likelihoods.supernovae import (
    Compressed,
    DESDovekie,
    Pantheon,
    PantheonPlus,
    PantheonPlusShoes,
    Union3,
)

__all__ = [
    "DESIDR2",
    "Background",
    "Compressed",
    "DESDovekie",
    "Pantheon",
    "PantheonPlus",
    "PantheonPlusShoes",
    "PlanckDistancePrior",
    "Union3",
]
