"""The Cobaya likelihoods of H0 and H(z)."""

from .base import AtRedshifts, FastLikelihood


class SH0ES(FastLikelihood):
    r"""
    The Hubble constant from the Cepheid distance ladder \cite{Riess:2021jrx}.
    """

    _source = "SH0ES"


class Chronometers(AtRedshifts):
    r"""
    32 values of $H(z)$ from cosmic chronometers \cite{Moresco:2023zys}, with their correlated
    systematics \cite{Moresco:2020fbm}.
    """

    _source = "Chronometers"
