"""The lean call path that the likelihoods share."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from cobaya.likelihood import Likelihood

from ...arrays import Array
from ..component import Component


class FastLikelihood(Component, Likelihood):
    """`logp` serves one point, on Python floats where those are faster, and `chi2_many` serves
    many. Both pass what they fetch to one function that holds the physics.
    """

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> None:
        # Cobaya's version copies and logs on every step, which costs as much as the likelihood.
        state["logp"] = self.logp(_derived=state["derived"], **params)

    def chi2_many(self, provider: Any, params: Mapping[str, Array]) -> Array:
        """χ² of each point, or NaN where what the theory gave is unphysical."""
        raise NotImplementedError

    def calculate_many(self, provider: Any, params: Mapping[str, Array]) -> Array:
        with np.errstate(all="ignore"):
            chi2 = self.chi2_many(provider, params)
        return np.where(chi2 < math.inf, -0.5 * chi2, -math.inf)
