"""The Cobaya likelihoods of DESI's BAO."""

from ...errors import InputError, require_choice
from ...measurements.desi import DR1_TRACERS, TRACERS, Tracer, desi_gaussian
from ...measurements.gaussian import Gaussian
from .gaussian import GaussianLikelihood


class DESI(GaussianLikelihood):
    tracers: list[str] | str | None
    _release: dict[str, Tracer]

    def _load(self) -> Gaussian:
        given, known = getattr(self, "tracers", None), self._release
        names = list(known) if given is None else [given] if isinstance(given, str) else given
        if not isinstance(names, list | tuple) or not names:
            raise InputError(f"tracers cannot be {given!r}. List any of: {', '.join(known)}.")
        for name in names:
            require_choice("A name in tracers", name, known)
        return desi_gaussian(known, names)


class DESIDR1(DESI):
    r"""
    Baryon acoustic oscillations from DESI DR1 \cite{DESI:2024mwx,DESI:2024uvr,DESI:2024lzq}.
    """

    _release = DR1_TRACERS


class DESIDR2(DESI):
    r"""
    Baryon acoustic oscillations from DESI DR2 \cite{DESI:2025zgx,DESI:2025zpo}.
    """

    _release = TRACERS
