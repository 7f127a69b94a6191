"""Photons and neutrinos with CAMB's defaults, as physical densities Ω h²."""

import math

import numpy as np
from numpy.polynomial.laguerre import laggauss
from scipy import constants

from ..arrays import Array

T_CMB = 2.7255
N_EFF = 3.044

_CRITICAL_DENSITY = 3 * (1e5 / (1e6 * constants.parsec)) ** 2 / (8 * math.pi * constants.G)
PHOTONS = 4 * constants.sigma * T_CMB**4 / constants.c**3 / _CRITICAL_DENSITY

# Each of the three species takes a third of N_eff, through a slightly raised temperature.
_TEMPERATURE_RATIO = (4 / 11) ** (1 / 3) * (N_EFF / 3) ** (1 / 4)
_NEUTRINO_TEMPERATURE_EV = _TEMPERATURE_RATIO * T_CMB * constants.k / constants.e
_ONE_MASSLESS_NEUTRINO = 7 / 8 * _TEMPERATURE_RATIO**4 * PHOTONS
ALL_MASSLESS = PHOTONS + 3 * _ONE_MASSLESS_NEUTRINO

_MOMENTA, _LAGUERRE_WEIGHTS = laggauss(40)
_FERMI_DIRAC_WEIGHTS = _LAGUERRE_WEIGHTS * _MOMENTA**2 / (1 + np.exp(-_MOMENTA))


def photons_and_neutrinos(z: Array, mnu: float) -> Array:
    """Their density over (1+z)³, when one neutrino has the mass `mnu` in eV."""
    mass = mnu / _NEUTRINO_TEMPERATURE_EV / (1 + z)
    energy = np.hypot(mass[:, None], _MOMENTA) @ _FERMI_DIRAC_WEIGHTS
    gain = energy / (_MOMENTA @ _FERMI_DIRAC_WEIGHTS)
    return (ALL_MASSLESS + _ONE_MASSLESS_NEUTRINO * (gain - 1)) * (1 + z)


def massive_neutrino_today(mnu: float) -> float:
    """Ω_ν h², which Ω_m includes."""
    if mnu == 0:
        return 0.0
    total = float(photons_and_neutrinos(np.zeros(1), mnu)[0])
    return total - (ALL_MASSLESS - _ONE_MASSLESS_NEUTRINO)
