"""The Cobaya likelihoods of DESI's BAO."""

from .base import AtRedshifts


class DESI(AtRedshifts):
    tracers: list[str] | str | None


class DESIDR1(DESI):
    r"""
    Baryon acoustic oscillations from DESI DR1 \cite{DESI:2024mwx,DESI:2024uvr,DESI:2024lzq}.

    Options:
        tracers: any of BGS, LRG1, LRG2, LRG3+ELG1, ELG2, QSO and Lya. By default, all.
        z_min, z_max: keep only the rows with z_min < z ≤ z_max.
        z_gap: drop the rows from one redshift to another.

    Example:
        >>> logrp.DESIDR1({"tracers": ["LRG1"]}).get_requirements()["Hubble"]["z"].tolist()
        [0.51]
    """

    _source = "DESIDR1"


class DESIDR2(DESI):
    r"""
    Baryon acoustic oscillations from DESI DR2 \cite{DESI:2025zgx,DESI:2025zpo}.

    Options:
        tracers: any of BGS, LRG1, LRG2, LRG3+ELG1, ELG2, QSO and Lya. By default, all.
        z_min, z_max: keep only the rows with z_min < z ≤ z_max.
        z_gap: drop the rows from one redshift to another.

    Example:
        >>> logrp.DESIDR2({"tracers": ["LRG1"]}).get_requirements()["Hubble"]["z"].tolist()
        [0.51]
    """

    _source = "DESIDR2"
