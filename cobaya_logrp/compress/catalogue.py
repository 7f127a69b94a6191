"""A Hubble diagram with its covariance, its cuts, and the checks on its values."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ..arrays import Array, Indices, Mask
from ..errors import InputError
from ..product.rescaling import MAG_PER_LOG, nu
from .covariance import Covariance

# A cubic needs four points.
LEAST_REDSHIFTS = 4
_HIGHEST_REDSHIFT = 20
_SENTINELS = (-9999, -999, -99.99, -99, -9.99, -9, 99, 99.99, 999, 9999)
_WILDEST_RESIDUAL_MAG = 5


@dataclass(frozen=True)
class Cuts:
    """Keep z_min < z ≤ z_max and error < max_error. Calibrators ignore the redshift cuts."""

    z_min: float | None = None
    z_max: float | None = None
    max_error: float | None = None

    def given(self) -> dict[str, float]:
        return {name: float(value) for name, value in vars(self).items() if value is not None}


NO_CUTS = Cuts()


@dataclass(frozen=True, eq=False)
class Catalogue:
    z: Array
    magnitude: Array
    covariance: Covariance
    z_hel: Array | None = None
    error: Array | None = None
    is_calibrator: Mask | None = None
    calibrator_modulus: Array | None = None
    lines: Indices | None = None
    """Each row's line in the file, for messages."""
    label: str = "catalogue"
    """What messages call it: usually its path."""
    name: str = "catalogue"
    is_binned: bool = False
    default_cuts: Cuts = NO_CUTS
    flux_cuts: Cuts = NO_CUTS
    """Further default cuts for the flux-averaged variants."""
    provenance: dict[str, Any] = field(default_factory=dict)
    inputs: list[dict[str, str]] = field(default_factory=list)
    citations: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        return self.z.size

    @property
    def in_hubble_flow(self) -> Mask:
        return np.ones(self.size, bool) if self.is_calibrator is None else ~self.is_calibrator

    def rescaled_magnitudes(self, heliocentric: bool) -> Array:
        """offset + MAG_PER_LOG · y for each supernova; a calibrator's absolute magnitude."""
        values = self.magnitude - nu(self.z)
        if heliocentric and self.z_hel is not None:
            values -= MAG_PER_LOG * (np.log1p(self.z_hel) - np.log1p(self.z))
        if self.calibrator_modulus is not None:
            return np.where(self.in_hubble_flow, values, self.magnitude - self.calibrator_modulus)
        return values

    def cut(self, cuts: Cuts) -> "Catalogue":
        """The rows that pass. A bad value in any of them is an error."""
        # No cut excuses a redshift that is missing: it cannot tell which side the row is on.
        self._refuse(~((self.z > -1) & (self.z < _HIGHEST_REDSHIFT)), "z")
        keep = np.ones(self.size, bool)
        if cuts.z_min is not None:
            keep &= self.z > cuts.z_min
        if cuts.z_max is not None:
            keep &= self.z <= cuts.z_max
        keep |= ~self.in_hubble_flow
        if cuts.max_error is not None:
            errors = np.sqrt(self.covariance.variances()) if self.error is None else self.error
            keep &= ~(errors >= cuts.max_error)

        self._refuse(keep & (self.z <= 0), "z", "is not above 0")
        distinct = np.unique(self.z[keep & self.in_hubble_flow]).size
        self._check_values(keep)
        if distinct < LEAST_REDSHIFTS:
            raise InputError(
                f"{self.label}: too few supernovae: {keep.sum()} of {self.size} rows are left, "
                f"at {distinct} distinct redshifts. At least {LEAST_REDSHIFTS} are needed; add "
                "rows or loosen the cuts."
            )
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        kept: dict[str, Any] = {
            name: v[keep] for name, v in values.items() if isinstance(v, np.ndarray)
        }
        if self.is_calibrator is not None and not kept["is_calibrator"].any():
            kept |= {"is_calibrator": None, "calibrator_modulus": None}
        return replace(self, covariance=self.covariance.select(keep), **kept)

    def _check_values(self, keep: Mask) -> None:
        self._refuse(keep & _is_missing(self.magnitude), "magnitude")
        if self.error is not None:
            self._refuse(keep & _is_missing(self.error), "error")
            self._refuse(keep & (self.error <= 0), "error", "is not above 0")
        if self.z_hel is not None:
            self._refuse(keep & _is_missing(self.z_hel), "z_hel")
            self._refuse(keep & (self.z_hel <= 0), "z_hel", "is not above 0")
            is_far = np.abs(self.z_hel - self.z) > 0.1 * (1 + self.z)
            self._refuse(keep & is_far, "z_hel", "is far from its redshift")
        if self.calibrator_modulus is not None:
            is_bad = _is_missing(self.calibrator_modulus) | (self.calibrator_modulus <= 0)
            self._refuse(keep & ~self.in_hubble_flow & is_bad, "calibrator_modulus")

        # This catches the placeholders that are on no list, and shifted columns.
        if (flow := keep & self.in_hubble_flow).sum() >= LEAST_REDSHIFTS:
            rescaled = self.magnitude[flow] - nu(self.z[flow])
            noise = 6 * np.sqrt(self.covariance.rough_variances()[flow])
            is_wild = np.zeros(self.size, bool)
            is_wild[flow] = np.abs(rescaled - np.median(rescaled)) > _WILDEST_RESIDUAL_MAG + noise
            self._refuse(
                is_wild,
                "magnitude",
                f"is over {_WILDEST_RESIDUAL_MAG} mag off the Hubble line at its redshift",
            )

    def _refuse(self, is_bad: Mask, column: str, cause: str = "is not a measurement") -> None:
        if not is_bad.any():
            return
        index = int(is_bad.argmax())
        line = "" if self.lines is None else f" (line {self.lines[index]})"
        header = self.provenance.get("columns", {}).get(column, column)
        others = f", like {is_bad.sum() - 1} more" if is_bad.sum() > 1 else ""
        raise InputError(
            f"{self.label}: row {index + 1}{line}: {header} = {getattr(self, column)[index]:g} "
            f"{cause}{others}. Correct it, or remove the row from the table and its matrix."
        )


def _is_missing(values: Array) -> Mask:
    return ~np.isfinite(values) | np.isin(values, _SENTINELS)
