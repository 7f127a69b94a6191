"""The Planck 2015 distance priors of Wang & Dai 2016 (arXiv:1509.02198), built in."""

import math
from typing import Any

import numpy as np

from ..product.rescaling import C_KM_S
from .base import FastLikelihood

# l_a = π/θ*, R = √Ω_m H0 D_M(z*)/c, and Ω_b h²
_ACOUSTIC_SCALE, _SHIFT, _OMBH2 = 301.77, 1.7482, 0.02226
_ERRORS = np.array([0.090, 0.0048, 0.00016])
_CORRELATION = np.array([[1, 0.3996, -0.3181], [0.3996, 1, -0.6891], [-0.3181, -0.6891, 1]])
_WHITENING = np.linalg.inv(np.linalg.cholesky(_CORRELATION * np.outer(_ERRORS, _ERRORS))).tolist()

# rstar rather than thetastar, which camb takes as θ* when sampled but derives as 100 θ*.
_PARAMETERS = ("rstar", "DAstar", "omegam", "H0", "ombh2")


class PlanckDistancePrior(FastLikelihood):
    r"""
    Planck 2015 distance priors on $l_a$, $R$ and $\Omega_b h^2$ \cite{Wang:2015tua}.
    """

    def get_requirements(self) -> dict[str, Any]:
        return dict.fromkeys(_PARAMETERS)

    def logp(self, **params: Any) -> float:
        rstar, DAstar, omegam, H0, ombh2 = map(float, self.provider.get_param(_PARAMETERS))
        if not (rstar > 0 and DAstar > 0 and omegam > 0):
            return -math.inf
        distance = 1000 * DAstar
        acoustic_scale = math.pi * distance / rstar - _ACOUSTIC_SCALE
        shift = math.sqrt(omegam) * H0 * distance / C_KM_S - _SHIFT
        baryons = ombh2 - _OMBH2
        chi2 = 0.0
        for a, b, c in _WHITENING:
            pull = a * acoustic_scale + b * shift + c * baryons
            chi2 += pull * pull
        return -0.5 * chi2 if chi2 < math.inf else -math.inf
