"""The Cobaya likelihoods of the compressed CMB and of BBN."""

from .base import FastLikelihood


class CMBPrior(FastLikelihood):
    r"""
    The CMB, compressed into a Gaussian on its acoustic scale and the early densities
    \cite{DESI:2025zgx,Lemos:2023xhs,Planck:2018vyg,Wang:2015tua,ACT:2025fju}.
    """

    variant: str
    _source = "CMBPrior"


class PlanckDistancePrior(FastLikelihood):
    r"""
    Planck 2015 distance priors on $l_a$, $R$ and $\Omega_b h^2$ \cite{Wang:2015tua}.
    """

    _source = "PlanckDistancePrior"


class BBN(FastLikelihood):
    r"""
    The baryon density $\Omega_b h^2$ from big-bang nucleosynthesis \cite{Schoneberg:2024ifp}.
    """

    _source = "BBN"
