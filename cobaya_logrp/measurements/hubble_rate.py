"""Measurements of the expansion rate itself, in km/s/Mpc."""

import numpy as np

from .contents import LADDER
from .gaussian import Gaussian, Row

# Riess et al. 2022, arXiv:2112.04510.
SH0ES = Gaussian([Row("H0", 73.04)], 1.04**2).coming_from(LADDER)

# z, H and its error, as compiled by Moresco 2023, arXiv:2307.09501. Other tables of these 32
# points circulate, with other digits.
_CHRONOMETERS = (
    (0.07, 69, 19.6), (0.09, 69, 12), (0.12, 68.6, 26.2), (0.17, 83, 8),
    (0.179, 75, 4), (0.199, 75, 5), (0.2, 72.9, 29.6), (0.27, 77, 14),
    (0.28, 88.8, 36.6), (0.352, 83, 14), (0.38, 83, 13.5), (0.4, 95, 17),
    (0.4004, 77, 10.2), (0.425, 87.1, 11.2), (0.445, 92.8, 12.9), (0.47, 89, 49.6),
    (0.4783, 80.9, 9), (0.48, 97, 62), (0.593, 104, 13), (0.68, 92, 8),
    (0.781, 105, 12), (0.875, 125, 17), (0.88, 90, 40), (0.9, 117, 23),
    (1.037, 154, 20), (1.26, 135, 65), (1.3, 168, 17), (1.363, 160, 33.6),
    (1.43, 177, 18), (1.53, 140, 14), (1.75, 202, 40), (1.965, 186.5, 50.4),
)  # fmt: skip
# In per cent of H, from Moresco et al. 2020, arXiv:2003.07362: the initial mass function, and the
# stellar population models with the odd one left out.
_SYSTEMATIC_REDSHIFTS = np.linspace(0.075, 1.475, 29)
_MASS_FUNCTION = (
    0.47, 0.47, 0.47, 0.47, 0.47, 0.47, 0.47, 0.47, 0.46, 0.23, 0.28, 0.47, 0.47, 0.47, 0.45,
    0.47, 0.47, 0.44, 0.40, 0.27, 0.20, 0.20, 0.19, 0.19, 0.19, 0.20, 0.19, 0.19, 0.20,
)  # fmt: skip
_POPULATIONS = (
    9.91, 6.98, 5.40, 5.40, 5.40, 5.40, 5.40, 6.20, 5.86, 6.51, 6.12, 6.21, 5.71, 5.16, 5.05,
    5.05, 2.79, 3.70, 3.65, 3.37, 3.49, 2.33, 2.33, 2.33, 2.33, 2.34, 2.34, 2.33, 2.34,
)  # fmt: skip


def chronometers() -> Gaussian:
    """Each systematic is fully correlated, and keeps its last value beyond its table."""
    z, rates, errors = np.transpose(_CHRONOMETERS)
    covariance = np.diag(errors**2)
    for per_cent in (_MASS_FUNCTION, _POPULATIONS):
        shift = rates * np.interp(z, _SYSTEMATIC_REDSHIFTS, per_cent) / 100
        covariance += np.outer(shift, shift)
    return Gaussian([Row("H", rate, at) for at, rate, _ in _CHRONOMETERS], covariance)
