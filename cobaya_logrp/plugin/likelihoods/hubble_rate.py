"""The Cobaya likelihoods of H0 and H(z)."""

from ...measurements import hubble_rate
from ...measurements.gaussian import Gaussian
from .gaussian import GaussianLikelihood


class SH0ES(GaussianLikelihood):
    r"""
    The Hubble constant from the Cepheid distance ladder \cite{Riess:2021jrx}.
    """

    def _load(self) -> Gaussian:
        return hubble_rate.SH0ES


class Chronometers(GaussianLikelihood):
    r"""
    32 values of $H(z)$ from cosmic chronometers \cite{Moresco:2023zys}, with their correlated
    systematics \cite{Moresco:2020fbm}.
    """

    def _load(self) -> Gaussian:
        return hubble_rate.chronometers()
