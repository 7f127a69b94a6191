"""The Cobaya likelihoods of DESI's BAO."""

from .base import AtRedshifts


class DESI(AtRedshifts):
    tracers: list[str] | str | None


class DESIDR1(DESI):
    r"""
    Baryon acoustic oscillations from DESI DR1 \cite{DESI:2024mwx,DESI:2024uvr,DESI:2024lzq}.
    """

    _source = "DESIDR1"


class DESIDR2(DESI):
    r"""
    Baryon acoustic oscillations from DESI DR2 \cite{DESI:2025zgx,DESI:2025zpo}.
    """

    _source = "DESIDR2"
