"""The Cobaya likelihoods of the compressed CMB and of BBN."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import require_choice
from ...measurements.early_universe import BBN_PRIOR, CMB_PRIORS, GaussianPrior
from .base import FastLikelihood


class EarlyUniverse(FastLikelihood):
    _prior: GaussianPrior

    def get_requirements(self) -> dict[str, Any]:
        return dict.fromkeys(self._prior.parameters)

    def logp(self, **params: Any) -> float:
        values, get_param = {}, self.provider.get_param
        for name in self._prior.parameters:
            values[name] = value = float(params[name] if name in params else get_param(name))
            if not value > 0:
                return -math.inf
        chi2 = self._prior.chi2(values)
        return -0.5 * chi2 if chi2 < math.inf else -math.inf

    def chi2_many(self, provider: Any, params: Mapping[str, Array]) -> Array:
        values = {name: provider.get_param(name) for name in self._prior.parameters}
        is_physical = np.min(list(values.values()), axis=0) > 0
        return np.where(is_physical, self._prior.chi2(values), np.nan)


class CMBPrior(EarlyUniverse):
    r"""
    The CMB, compressed into a Gaussian on its acoustic scale and the early densities
    \cite{DESI:2025zgx,Lemos:2023xhs,Planck:2018vyg,Wang:2015tua}.
    """

    variant: str

    def initialize(self) -> None:
        with self.input_errors_logged():
            require_choice("variant", self.variant, CMB_PRIORS)
        self._prior = CMB_PRIORS[self.variant]


class PlanckDistancePrior(EarlyUniverse):
    r"""
    Planck 2015 distance priors on $l_a$, $R$ and $\Omega_b h^2$ \cite{Wang:2015tua}.
    """

    _prior = CMB_PRIORS["planck2015"]


class BBN(EarlyUniverse):
    r"""
    The baryon density $\Omega_b h^2$ from big-bang nucleosynthesis \cite{Schoneberg:2024ifp}.
    """

    _prior = BBN_PRIOR
