"""The Cobaya likelihoods of H0 and H(z)."""

from .base import AtRedshifts, FastLikelihood


class SH0ES(FastLikelihood):
    r"""
    The Hubble constant from the Cepheid distance ladder \cite{Riess:2021jrx}.

    It has no options. H0 is in km/s/Mpc.

    Example:
        >>> round(logrp.SH0ES().logp(H0=72.0), 3)
        -0.5
    """

    _source = "SH0ES"


class Chronometers(AtRedshifts):
    r"""
    32 values of $H(z)$ from cosmic chronometers \cite{Moresco:2023zys}, with their correlated
    systematics \cite{Moresco:2020fbm}.

    Options:
        z_min, z_max: keep only the rows with z_min < z ≤ z_max.
        z_gap: drop the rows from one redshift to another.

    Example:
        >>> logrp.Chronometers({"z_min": 1}).get_requirements()["Hubble"]["z"].size
        8
    """

    _source = "Chronometers"
