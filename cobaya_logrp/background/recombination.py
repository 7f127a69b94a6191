"""z* and z_drag, fitted to CAMB by scripts/calibrate_recombination.py.

Recombination feels the rest of the universe only through H(z). So the fit takes ω_b and the
matter density that would give the same H there, with its slope in ln a. That covers curvature,
the neutrino mass and any dark energy with one formula.
"""

import json
import math
from pathlib import Path

import numpy as np

FIT_FILE = Path(__file__).with_name("recombination_fit.json")

# The effective matter density is read at these two redshifts, either side of recombination.
PROBE_REDSHIFTS = (1200.0, 1000.0)
_PROBE_SPAN = math.log((1 + PROBE_REDSHIFTS[0]) / (1 + PROBE_REDSHIFTS[1]))

MIN_OMBH2, MAX_OMBH2 = 0.005, 0.04
MIN_MATTER, MAX_MATTER = 0.03, 1.0
MIN_SLOPE, MAX_SLOPE = -0.05, 0.15


class OutsideFit(Exception):
    """The point lies outside the range in which the fit was calibrated."""

    def __str__(self) -> str:
        return (
            f"the fit of z* and z_drag holds for {MIN_OMBH2} <= ombh2 <= {MAX_OMBH2} and a "
            f"matter density at recombination of {MIN_MATTER} <= Omega_m h^2 <= {MAX_MATTER}, "
            "with any dark energy there negligible or close to matter-like"
        )


def fit_terms(
    ombh2: float, early_matter: float, late_matter: float
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The baryon terms and the matter terms. The fit is a sum over their products."""
    if not (MIN_OMBH2 <= ombh2 <= MAX_OMBH2 and early_matter > 0 and late_matter > 0):
        raise OutsideFit
    matter = math.sqrt(early_matter * late_matter)
    slope = math.log(late_matter / early_matter) / _PROBE_SPAN
    if not (MIN_MATTER <= matter <= MAX_MATTER and MIN_SLOPE <= slope <= MAX_SLOPE):
        raise OutsideFit
    b, m = math.log(ombh2 / 0.0224), math.log(matter / 0.143)
    b2, m2 = b * b, m * m
    baryon_terms = (1.0, b, b2, b2 * b, b2 * b2, b2 * b2 * b)
    return baryon_terms, (1.0, m, m2, m2 * m, m2 * m2, slope, slope * m, slope * m2, slope * slope)


class RecombinationFit:
    def __init__(self) -> None:
        fit = json.loads(FIT_FILE.read_text())
        self._coefficients = np.vstack([fit["zstar"], fit["zdrag"]])

    def log_redshifts(self, ombh2: float, early_matter: float, late_matter: float) -> list[float]:
        """ln(1 + z*) and ln(1 + z_drag)."""
        baryon_terms, matter_terms = fit_terms(ombh2, early_matter, late_matter)
        return self._coefficients.dot(matter_terms).reshape(2, -1).dot(baryon_terms).tolist()
