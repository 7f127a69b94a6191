"""Whether a compressed CMB and BBN hold for a posterior. Both assume a standard early universe."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...arrays import Array
from ...background.dark_energy import DarkEnergy
from ...background.expansion import MATTER_SEEN, Expansion
from ...models.forms import CPL

# A prior no longer holds if this much of the posterior moves it by this much of its error.
_SHARE, _SHIFT = 0.16, 1 / 3
_BBN_REDSHIFT = 4e8
# Deuterium goes as H^1.9 ω_b^−1.6 there, so a faster expansion passes for this many more baryons.
_BARYONS_PER_RATE = 1.2
# The relative error of the CMB's ω_b + ω_c.
_MATTER_ERROR = 0.0086


class _Constant(CPL):
    """A cosmological constant, whatever w and wa the parameters hold."""

    def _values(self, params: Mapping[str, Any]) -> list[float]:
        return [-1.0, 0.0]


class EarlyChecks:
    """`point` is H0, ω_b + ω_c, Ω_k and all the parameters, each for many posterior samples."""

    def __init__(self, model: DarkEnergy, mnu: float | None, ombh2: Array, *point: Any) -> None:
        self._model, self._mnu, self._ombh2, self._point = model, mnu, ombh2, point
        self._seen = point[1]

    def _rstar(self, model: DarkEnergy) -> Array:
        H0, matter, omk, params = self._point
        if model is not self._model:
            matter = self._seen
        history, _ = Expansion(model, [], (), self._mnu).solve_many(
            H0, matter, omk, params, self._ombh2
        )
        self._seen = history.derived.get(MATTER_SEEN, self._seen)
        return history.derived["rstar"]

    def _shifts(self, like: Any) -> Array:
        """Of the likelihood's most sensitive row, in its errors."""
        rows = zip(like.gaussian.rows, like.gaussian.errors, strict=True)
        errors = {row.quantity: error / row.value for row, error in rows}
        if angle_error := errors.get("theta", errors.get("l_a")):
            return np.log(self._rstar(self._model) / self._rstar(_Constant())) / angle_error
        own, standard = (
            Expansion(model, [], [_BBN_REDSHIFT], self._mnu).scaled_density(*self._point)[:, 0]
            for model in (self._model, _Constant())
        )
        return _BARYONS_PER_RATE * np.log(own / standard) / 2 / errors["ombh2"]

    def broken(self, priors: Mapping[str, Any]) -> Iterator[str]:
        """A warning for each of these likelihoods that does not hold."""
        for name, like in priors.items():
            with np.errstate(all="ignore"):
                shifts = np.nan_to_num(np.abs(self._shifts(like)), nan=1e9, posinf=1e9)
            if (shift := np.quantile(shifts, 1 - _SHARE)) > _SHIFT:
                size = f"{shift:.2g} times" if shift < 100 else "many times"
                yield (
                    f"{name} does not hold for this model: before recombination its H(z) departs "
                    f"from that of matter and radiation, enough to move that prior by {size} its "
                    "error. Do not quote this result. Leave those data out, or use a full "
                    "likelihood with a Boltzmann or BBN code."
                )

    def matter_note(self) -> str | None:
        """Call it after `broken`, which finds the matter at recombination."""
        excess = self._seen / self._point[1] - 1
        if (
            not self._model.has_matter
            or np.quantile(np.abs(excess), 1 - _SHARE) < _SHIFT * _MATTER_ERROR
        ):
            return None
        return (
            "The matter that the CMB sees differs from today's by "
            f"{100 * excess.mean():+.1f} +/- {100 * excess.std():.1f} %. The CMB is compared with "
            "what it sees, all of which we assume to cluster."
        )
