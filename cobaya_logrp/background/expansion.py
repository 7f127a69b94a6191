"""H(z) and distances from one pass over one set of nodes.

The working quantity is the scaled density (H/100)²/(1+z)³, which is Ω_m h² in the matter era.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..product.rescaling import C_KM_S
from . import radiation
from .dark_energy import DarkEnergy, Params
from .quadrature import cumulative_rule
from .sound_horizon import WINDOW_START, SoundHorizon, distance_per_log

# Panel widths in ln(1+z): narrow where dark energy matters, wide in the matter era.
_NARROW_UNTIL, _NARROW, _WIDE = 1.5, 0.25, 0.9
_FINER = 16


class History(NamedTuple):
    """Distances in Mpc and H in km/s/Mpc, at the redshifts given to `Expansion`."""

    radial: Array
    transverse: Array
    hubble: Array
    derived: dict[str, float]


class Expansion:
    """Fixes the nodes once; `solve` then costs a few small array operations."""

    def __init__(
        self,
        dark_energy: DarkEnergy,
        distance_redshifts: Sequence[float] | Array,
        hubble_redshifts: Sequence[float] | Array = (),
        mnu: float = 0.06,
        refinement: int = 1,
    ) -> None:
        self._arguments = (dark_energy, distance_redshifts, hubble_redshifts, mnu)
        self._refinement = refinement
        self._is_finest = False
        self.omnuh2 = radiation.massive_neutrino_today(mnu)
        self.sound_horizon = SoundHorizon()

        # The grid always reaches recombination, so that H² ≤ 0 is seen whatever was asked for.
        limits = np.append(np.log1p(distance_redshifts), WINDOW_START)
        edges = _panel_edges(limits.max(), dark_energy.kinks, refinement)
        nodes, weights = cumulative_rule(edges, limits)
        weights *= distance_per_log(np.expm1(nodes))
        z = np.concatenate(
            [hubble_redshifts, dark_energy.kinks, np.expm1(nodes), self.sound_horizon.z]
        )
        self._distance_count, self._hubble_count = limits.size - 1, len(hubble_redshifts)
        self._early = slice(z.size - self.sound_horizon.z.size, z.size)

        # One row per requested distance, then the polynomial for the distance to z*.
        window = self.sound_horizon.distance_weights
        late = slice(self._early.start - nodes.size, self._early.start)
        self._weights = np.zeros((self._distance_count + len(window), z.size))
        self._weights[: self._distance_count, late] = weights[:-1]
        self._weights[self._distance_count :, self._early] = window
        self._weights[-1, late] = weights[-1]

        self._hubble_scale = 100 * (1 + z[: self._hubble_count]) ** 1.5
        self._radiation_today = float(radiation.photons_and_neutrinos(np.zeros(1), mnu)[0])
        self._dark_energy = dark_energy.on_grid(z)
        self._components = np.array(
            [np.ones_like(z), 1 / (1 + z), radiation.photons_and_neutrinos(z, mnu), z]
        )

    @cached_property
    def finer(self) -> "Expansion":
        finer = Expansion(*self._arguments, refinement=_FINER * self._refinement)
        finer._is_finest = True
        return finer

    def scaled_density(self, H0: float, omcbh2: float, omk: float, params: Params) -> Array:
        h2 = 1e-4 * H0 * H0
        dark_energy_today = h2 * (1 - omk) - omcbh2 - self._radiation_today
        self._components[3] = self._dark_energy(params)
        return np.dot((omcbh2, omk * h2, 1.0, dark_energy_today), self._components)

    def solve(
        self, H0: float, omcbh2: float, omk: float, params: Params, ombh2: float | None = None
    ) -> History | None:
        """The history for baryons plus cold dark matter `omcbh2`, or None if it is unphysical.

        Given `ombh2` it also finds the sound horizon, and may raise `OutsideFit`.
        """
        if not (H0 > 0 and omcbh2 > 0):
            return None
        density = self.scaled_density(H0, omcbh2, omk, params)
        # argmin is the fastest reduction, and it finds a NaN too.
        lowest = density.item(density.argmin()) / omcbh2
        if not lowest > 1e-3:
            return None
        if lowest < 0.5 and not self._is_finest:
            # H² may touch zero between these nodes, and 1/H is too peaked for them.
            return self.finer.solve(H0, omcbh2, omk, params, ombh2)

        root = np.sqrt(density)
        hubble = root[: self._hubble_count] * self._hubble_scale
        integrals = self._weights.dot(np.reciprocal(root))
        radial = transverse = integrals[: self._distance_count]
        curvature = math.sqrt(abs(omk)) * H0 / C_KM_S
        if curvature:
            transverse = (np.sinh if omk > 0 else np.sin)(radial * curvature) / curvature
        if ombh2 is None:
            return History(radial, transverse, hubble, {})

        zstar, zdrag, rstar, rdrag, to_star = self.sound_horizon.solve(
            density[self._early], ombh2, integrals[self._distance_count :].tolist()
        )
        if curvature:
            to_star = (math.sinh if omk > 0 else math.sin)(to_star * curvature) / curvature
        derived = {
            "zstar": zstar,
            "zdrag": zdrag,
            "rstar": rstar,
            "rdrag": rdrag,
            "thetastar": 100 * rstar / to_star,
            "DAstar": to_star / 1000,
        }
        return History(radial, transverse, hubble, derived)


def _panel_edges(end: float, kinks: Sequence[float], refinement: int) -> Array:
    narrow = np.arange(0, _NARROW_UNTIL, _NARROW)
    wide = np.arange(_NARROW_UNTIL, end + _WIDE, _WIDE)
    edges = np.union1d(np.append(narrow, wide), np.log1p(kinks))
    steps = np.arange((edges.size - 1) * refinement + 1) / refinement
    return np.interp(steps, np.arange(edges.size), edges)
