"""Terms of a user's model that act as curvature, radiation or baryons, which we treat ourselves.

They are found by their behaviour. Long before dark energy matters, (H/H0)² is a sum of powers of
1 + z, and a term is really there if two ranges of redshift give it the same coefficient.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

import numpy as np

from ..arrays import Array, Mask
from .hooked import UserDensity, cosmological_values
from .radiation import PHOTONS

_POWERS = (4, 3, 2, 1)
_STRETCHES = np.array([[1000.0], [8000.0]]) * 2.0 ** np.arange(len(_POWERS))
_H0, _AGREEMENT, _EXACT = 70.0, 0.03, 1e-3
_H2 = (_H0 / 100) ** 2
# As shares of today's density. More "radiation" than this is a series in z, which has every power.
_LEAST_CURVATURE, _MOST_RADIATION, _MOST_BARYONS = 1e-4, 0.01, 0.12
_BARYON_NAME = re.compile(r"(?i)(o|om|omg|omega|w|rho|f)_?0?_?b(_?0|_?h2)?|.*baryon.*")
_STEP = 1e-3


class Lookalikes:
    """`points` are a few sets of parameters. A term counts if most of them show it."""

    def __init__(self, model: UserDensity, points: Sequence[Mapping[str, float]]) -> None:
        self._model, self._names = model, [*model.parameters, "omegam"]
        self._points = points
        found = [self._terms_at({**point, "H0": _H0, "omk": 0.0}) for point in points]
        early, earlier = np.swapaxes(found, 0, 1)
        with np.errstate(all="ignore"):
            gaps = np.abs(early / earlier - 1)
        gaps[earlier[:, 0, 0] > _MOST_RADIATION] = np.inf
        terms = np.where(gaps < _AGREEMENT, earlier, np.nan)
        self._radiation, self._matter, self._curvature, _ = terms.T
        self._is_curvature_exact = gaps.T[_POWERS.index(2)] < _EXACT

    @np.errstate(all="ignore")
    def _terms_at(self, point: dict[str, float]) -> Array:
        """For each range, the coefficients of the powers: in (H/H0)², then in its derivatives."""
        terms = np.full((len(_STRETCHES), 1 + len(self._names), len(_POWERS)), np.nan)
        # A model need not be valid so early, and may fail there in any way.
        with suppress(Exception):
            if self._model.has_matter:
                point |= cosmological_values(point, ["omegam"], self._model.mnu)
            moved = [point | {name: point.get(name, 0) + _STEP} for name in self._names]
            z = _STRETCHES.ravel() - 1
            curves = np.array([self._model.expansion_squared(z, p) for p in (point, *moved)])
            curves[1:] = (curves[1:] - curves[0]) / _STEP
            terms[:] = [
                np.linalg.solve((x[:, None] / x[0]) ** _POWERS, part.T).T / x[0] ** _POWERS
                for x, part in zip(_STRETCHES, np.hsplit(curves, 2), strict=True)
            ]
        return terms

    def _setting(self, is_seen: Mask) -> list[str]:
        return [n for n, row in zip(self._names, is_seen[1:], strict=True) if _is_usual(row)]

    def curvature(self) -> str | None:
        # Holographic dark energy tends to (1+z)² too, but slowly, and no parameter is its amount.
        sizes = np.abs(self._curvature)
        is_seen = (sizes > _LEAST_CURVATURE) & self._is_curvature_exact
        is_seen[1:] |= _is_amount(sizes[1:], _AGREEMENT)
        names = self._setting(is_seen)
        if not (names or _is_usual(is_seen[0])):
            return None
        fix = (
            "write that term as omk * (1 + z)**2, and for a class add +omk to its name"
            if self._model.is_whole
            else "remove that term, and add +omk to the name of a class, or :+omk to a formula"
        )
        return (
            f"The model has a term in (1+z)^2{_set_by(names)}, which expands the universe as "
            "curvature does. But only the parameter omk bends the distances, so they treat it as "
            f"a fluid. If it is curvature, the result is wrong: {fix}. In a yaml, give omk a prior."
        )

    def radiation(self) -> str | None:
        if not _is_usual(self._radiation[0] * _H2 > 0.8 * PHOTONS):
            return None
        return (
            "The model has a term in (1+z)^4 as large as that of the photons. Photons and "
            "neutrinos are added to every model, so radiation is counted twice. Remove them from "
            "your model, and keep only what is there beyond them."
        )

    @property
    def is_radiation_constant(self) -> bool:
        """If not, a parameter may make it the small extra amount that it should be."""
        return bool(np.ptp(self._radiation[0]) < _AGREEMENT * self._radiation[0, 0])

    def baryons(self, tied: Collection[str]) -> str | None:
        """For a run that has `ombh2`. The parameters in `tied` follow it."""
        own = [name for name in self._model.parameters if name not in tied]
        densities = self._setting(_is_amount(self._matter, _EXACT))
        names = [
            name
            for name in self._setting(np.abs(self._matter) > 1e-3)
            if name in own
            and (
                _BARYON_NAME.fullmatch(name)
                or (
                    name in densities and max(point[name] for point in self._points) < _MOST_BARYONS
                )
            )
        ]
        if not names and len(densities) > 1 and not {*densities} & {*tied}:
            names = [name for name in densities if name in own]
        if not names or "ombh2" in self._model.named:
            return None
        return (
            f"The model has matter{_set_by(names)}, and it is not tied to ombh2. BBN, the CMB "
            "and the sound horizon see only ombh2. If that matter is the baryons, write "
            "ombh2 / (H0 / 100)**2 for their share of today's density."
        )


def _is_amount(derivatives: Array, tolerance: float) -> Mask:
    """Whether the parameter is the term's own density, as Ω or as Ω h²."""
    return np.asarray(np.isclose(derivatives[..., None], [1, 1 / _H2], tolerance).any(axis=-1))


def _is_usual(is_seen: Mask) -> bool:
    return bool(is_seen.mean() > 0.5)


def _set_by(names: Sequence[str]) -> str:
    return f" that {' or '.join(names)} sets" if names else ""
