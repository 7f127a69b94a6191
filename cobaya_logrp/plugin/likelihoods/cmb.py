"""The Cobaya likelihoods of the compressed CMB and of BBN."""

from ...errors import require_choice
from ...measurements.early_universe import BBN_PRIOR, CMB_PRIORS
from ...measurements.gaussian import Gaussian
from .gaussian import GaussianLikelihood


class EarlyUniverse(GaussianLikelihood):
    _prior: Gaussian

    def _load(self) -> Gaussian:
        return self._prior


class CMBPrior(EarlyUniverse):
    r"""
    The CMB, compressed into a Gaussian on its acoustic scale and the early densities
    \cite{DESI:2025zgx,Lemos:2023xhs,Planck:2018vyg,Wang:2015tua}.
    """

    variant: str

    def _load(self) -> Gaussian:
        require_choice("variant", self.variant, CMB_PRIORS)
        return CMB_PRIORS[self.variant]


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
