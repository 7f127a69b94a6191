"""H(z) and distances from one pass over one set of nodes.

The working quantity is the scaled density (H/100)²/(1+z)³, which is Ω_m h² in the matter era.
`solve` is the one-point twin of `solve_many`: on Python floats it is five times faster.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import constants

from ..arrays import Array, Mask, Values
from ..product.rescaling import C_KM_S
from . import radiation
from .dark_energy import DarkEnergy, Params
from .quadrature import CumulativeRule
from .sound_horizon import WINDOW_START, SoundHorizon, distance_per_log

_FINER = 16
# The lowest scaled density, over that of matter. Below the first, H² may touch zero between the
# nodes, and 1/H is too peaked for them. Below the second, the point is rejected.
_NEEDS_FINER, _VANISHING = 0.5, 1e-3
_GYR_PER_MPC = constants.parsec / constants.light_year / 1000


class History(NamedTuple):
    """Distances in Mpc and H in km/s/Mpc, at the redshifts given to `Expansion`."""

    radial: Array
    transverse: Array
    hubble: Array
    derived: dict[str, Values]


class Expansion:
    """Fixes the nodes once; solving then costs a few array operations, and changes nothing.

    With `mnu=None`, the mass is read from the parameters at each point.
    """

    def __init__(
        self,
        dark_energy: DarkEnergy,
        distance_redshifts: Sequence[float] | Array,
        hubble_redshifts: Sequence[float] | Array = (),
        mnu: float | None = radiation.DEFAULT_MNU,
        refinement: int = 1,
        with_age: bool = False,
    ) -> None:
        self._arguments = (dark_energy, distance_redshifts, hubble_redshifts, mnu)
        self._refinement, self._with_age, self._mnu = refinement, with_age, mnu
        self._is_finest = False
        self.omnuh2 = float(radiation.massive_neutrino_today(mnu or 0.0))
        self.sound_horizon = horizon = SoundHorizon()

        # The grid always reaches recombination, so that H² ≤ 0 is seen whatever was asked for.
        limits = np.append(np.log1p(distance_redshifts), WINDOW_START)
        rule = CumulativeRule(limits, dark_energy.kinks, refinement)
        weights = rule.weights() * distance_per_log(np.expm1(rule.nodes))
        self._z = z = np.concatenate(
            [hubble_redshifts, dark_energy.kinks, np.expm1(rule.nodes), horizon.z]
        )
        self._distance_count, self._hubble_count = limits.size - 1, len(hubble_redshifts)
        self._early = slice(z.size - horizon.z.size, z.size)

        # One row per requested distance, then the polynomial for the distance to z*.
        late = slice(self._early.start - rule.nodes.size, self._early.start)
        self._weights = np.zeros((self._distance_count + len(horizon.distance_weights), z.size))
        self._weights[: self._distance_count, late] = weights[:-1]
        self._weights[self._distance_count :, self._early] = horizon.distance_weights
        self._weights[-1, late] = weights[-1]
        to_big_bang = np.concatenate(
            [np.zeros(late.start), weights[-1], horizon.distance_before_window]
        )
        self._age_weights = _GYR_PER_MPC * to_big_bang / (1 + z)

        self._hubble_scale = 100 * (1 + z[: self._hubble_count]) ** 1.5
        self._dark_energy = dark_energy.on_grid(z, refinement)
        self._radiation_today = float(radiation.photons_and_neutrinos(0.0, mnu or 0.0))
        fixed_radiation = 0 * z if mnu is None else radiation.photons_and_neutrinos(z, mnu)
        self._components = np.array([np.ones_like(z), 1 / (1 + z), fixed_radiation])

    @cached_property
    def finer(self) -> "Expansion":
        finer = Expansion(*self._arguments, _FINER * self._refinement, self._with_age)
        finer._is_finest = True
        return finer

    def dark_energy_today(self, H0: Values, omcbh2: Values, omk: Values, params: Params) -> Values:
        """Ω_DE h²."""
        today: Values = self._radiation_today
        if self._mnu is None:
            today = radiation.photons_and_neutrinos(0.0, params["mnu"])
        return 1e-4 * H0 * H0 * (1 - omk) - omcbh2 - today

    def scaled_density(self, H0: Values, omcbh2: Values, omk: Values, params: Params) -> Array:
        today = self.dark_energy_today(H0, omcbh2, omk, params)
        amounts = np.array((omcbh2, 1e-4 * H0 * H0 * omk, 0.0 * H0 + 1.0))
        density = self._dark_energy(params) * (today if amounts.ndim == 1 else today[:, None])
        density += amounts.T.dot(self._components)
        if self._mnu is None:
            density += radiation.photons_and_neutrinos(self._z, params["mnu"])
        return density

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
        if not lowest > _VANISHING:
            return None
        if lowest < _NEEDS_FINER and not self._is_finest:
            return self.finer.solve(H0, omcbh2, omk, params, ombh2)

        root = np.sqrt(density)
        hubble = root[: self._hubble_count] * self._hubble_scale
        slowness = np.reciprocal(root)
        integrals = self._weights.dot(slowness)
        radial = transverse = integrals[: self._distance_count]
        curvature = math.sqrt(abs(omk)) * H0 / C_KM_S
        if curvature:
            transverse = (np.sinh if omk > 0 else np.sin)(radial * curvature) / curvature
        derived = {}
        if ombh2 is not None:
            zstar, zdrag, rstar, rdrag, to_star = self.sound_horizon.solve(
                density[self._early], ombh2, integrals[self._distance_count :].tolist()
            )
            if curvature:
                to_star = (math.sinh if omk > 0 else math.sin)(to_star * curvature) / curvature
            derived = _recombination(zstar, zdrag, rstar, rdrag, to_star)
        if self._with_age:
            derived["age"] = float(slowness.dot(self._age_weights))
        return History(radial, transverse, hubble, derived)

    @np.errstate(all="ignore")
    def solve_many(
        self, H0: Array, omcbh2: Array, omk: Array, params: Params, ombh2: Array | None = None
    ) -> tuple[History, Mask]:
        """The history with a row per point, and which points are physical.

        A point outside the range of the recombination fit has NaN in its derived values.
        """
        density = self.scaled_density(H0, omcbh2, omk, params)
        lowest = density.min(axis=1) / omcbh2
        is_physical = (H0 > 0) & (omcbh2 > 0) & (lowest > _VANISHING)
        # In place, because allocating a block costs as much as a pass over it.
        early, root = density[:, self._early].copy(), np.sqrt(density, out=density)
        hubble = root[:, : self._hubble_count] * self._hubble_scale
        slowness = np.reciprocal(root, out=root)
        integrals = slowness @ self._weights.T
        radial = integrals[:, : self._distance_count]
        derived = {}
        if ombh2 is not None:
            zstar, zdrag, rstar, rdrag, to_star = self.sound_horizon.solve_many(
                early, ombh2, integrals[:, self._distance_count :]
            )
            to_star = _transverse(to_star[:, None], H0, omk)[:, 0]
            derived = _recombination(zstar, zdrag, rstar, rdrag, to_star)
        if self._with_age:
            derived["age"] = slowness @ self._age_weights
        history = History(radial, _transverse(radial, H0, omk), hubble, derived)

        again = np.flatnonzero(is_physical & (lowest < _NEEDS_FINER) & (not self._is_finest))
        # In pieces, which stay as small as a block on the coarse nodes.
        for start in range(0, again.size, 64):
            rows = again[start : start + 64]
            finer, is_physical[rows] = self.finer.solve_many(
                H0[rows],
                omcbh2[rows],
                omk[rows],
                {name: values[rows] for name, values in params.items()},
                None if ombh2 is None else ombh2[rows],
            )
            for whole, part in zip(_arrays(history), _arrays(finer), strict=True):
                whole[rows] = part
        return history, is_physical


def _arrays(history: History) -> list[Array]:
    return [history.radial, history.transverse, history.hubble, *history.derived.values()]


def _transverse(radial: Array, H0: Array, omk: Array) -> Array:
    if not omk.any():
        return radial
    curvature, transverse = (np.sqrt(np.abs(omk)) * H0 / C_KM_S)[:, None], radial.copy()
    for rows, bend in ((omk > 0, np.sinh), (omk < 0, np.sin)):
        transverse[rows] = bend(radial[rows] * curvature[rows]) / curvature[rows]
    return transverse


def _recombination(
    zstar: Values, zdrag: Values, rstar: Values, rdrag: Values, to_star: Values
) -> dict[str, Values]:
    return {
        "zstar": zstar,
        "zdrag": zdrag,
        "rstar": rstar,
        "rdrag": rdrag,
        "thetastar": 100 * rstar / to_star,
        "DAstar": to_star / 1000,
    }
