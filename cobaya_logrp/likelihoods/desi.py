"""DESI DR2 baryon acoustic oscillations (arXiv:2503.14738), built in."""

import math
from typing import Any

import numpy as np
from cobaya.theory import Provider

from ..product.rescaling import C_KM_S
from .base import FastLikelihood

# z, D_V/r_d, error
_ISOTROPIC = (0.295, 7.94168, 0.07609)
# z, D_M/r_d, error, D_H/r_d, error, correlation. The redshifts are independent of each other.
_ANISOTROPIC = (
    (0.510, 13.58758, 0.16837, 21.86295, 0.42887, -0.45156),
    (0.706, 17.35069, 0.17993, 19.45535, 0.33387, -0.39526),
    (0.934, 21.57564, 0.16178, 17.64149, 0.20104, -0.34723),
    (1.321, 27.60086, 0.32456, 14.17602, 0.22455, -0.39834),
    (1.484, 30.51190, 0.76356, 12.81700, 0.51801, -0.49355),
    (2.330, 38.98897, 0.53168, 8.63155, 0.10106, -0.43064),
)
_REDSHIFTS = np.array([row[0] for row in (*_ANISOTROPIC, _ISOTROPIC)])


class DESIDR2(FastLikelihood):
    r"""
    Baryon acoustic oscillations from all tracers of DESI DR2 \cite{DESI:2025zgx}.
    """

    def get_requirements(self) -> dict[str, Any]:
        return {
            "angular_diameter_distance": {"z": _REDSHIFTS},
            "Hubble": {"z": _REDSHIFTS},
            "rdrag": None,
        }

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        self._get_distances = provider.get_angular_diameter_distance
        self._get_hubble = provider.get_Hubble

    def logp(self, **params: Any) -> float:
        # Thirteen numbers: Python floats are faster than arrays.
        distances = self._get_distances(_REDSHIFTS).tolist()
        rates = self._get_hubble(_REDSHIFTS).tolist()
        rdrag = self.provider.get_param("rdrag")
        if not (min(distances) > 0 and min(rates) > 0 and rdrag > 0):
            return -math.inf
        z, DV, DV_error = _ISOTROPIC
        transverse = (1 + z) * distances[-1]
        volume = transverse * transverse * z * C_KM_S / rates[-1]
        pull = (volume ** (1 / 3) / rdrag - DV) / DV_error
        chi2 = pull * pull
        for row, distance, rate in zip(_ANISOTROPIC, distances, rates):  # noqa: B905 (hot path)
            z, DM, DM_error, DH, DH_error, correlation = row
            across = ((1.0 + z) * distance / rdrag - DM) / DM_error
            along = (C_KM_S / (rate * rdrag) - DH) / DH_error - correlation * across
            chi2 += across * across + along * along / (1.0 - correlation * correlation)
        return -0.5 * chi2 if chi2 < math.inf else -math.inf
