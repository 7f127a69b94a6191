"""The lean call path that the likelihoods share."""

from typing import Any

from cobaya.likelihood import Likelihood

from ..component import Component


class FastLikelihood(Component, Likelihood):
    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> None:
        # Cobaya's version copies and logs on every step, which costs as much as the likelihood.
        state["logp"] = self.logp(_derived=state["derived"], **params)
