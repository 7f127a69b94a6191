"""The Cobaya likelihoods of the compressed CMB and of BBN."""

from .base import FastLikelihood


class CMBPrior(FastLikelihood):
    r"""
    The CMB, compressed into a Gaussian on its acoustic scale and the early densities
    \cite{DESI:2025zgx,Lemos:2023xhs,Planck:2018vyg,Wang:2015tua,ACT:2025fju}.

    Options:
        variant: desi_dr2, lemos_lewis, planck2018, planck_act, act, planck2015 or thetastar.

    Example:
        >>> sorted(logrp.CMBPrior({"variant": "thetastar"}).get_requirements())
        ['DAstar', 'rstar']
    """

    variant: str
    _source = "CMBPrior"


class PlanckDistancePrior(FastLikelihood):
    r"""
    Planck 2015 distance priors on $l_a$, $R$ and $\Omega_b h^2$ \cite{Wang:2015tua}.

    It has no options.

    Example:
        >>> sorted(logrp.PlanckDistancePrior().get_requirements())
        ['DAstar', 'H0', 'ombh2', 'omegam', 'rstar']
    """

    _source = "PlanckDistancePrior"


class BBN(FastLikelihood):
    r"""
    The baryon density $\Omega_b h^2$ from big-bang nucleosynthesis \cite{Schoneberg:2024ifp}.

    It has no options.

    Example:
        >>> round(logrp.BBN().logp(ombh2=0.02218 + 0.00055), 3)
        -0.5
    """

    _source = "BBN"
