"""Gaussian priors from the early universe, each one row of data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .contents import (
    BBN,
    CMB,
    FLAT,
    NEUTRINO,
    STANDARD_BBN,
    STANDARD_RECOMBINATION,
    Contents,
    Measured,
    Sample,
)
from .gaussian import Gaussian, Row

# Planck 2018 with lensing, in flat ΛCDM: arXiv:1807.06209, table 2.
_PLANCKS_RESULTS = [
    Measured("thetastar", 1.04110, 0.00031),
    Measured("rdrag", 147.09, 0.26),
    Measured("rstar", 144.43, 0.26),
    Measured("ombh2", 0.02237, 0.00015),
    Measured("omch2", 0.1200, 0.0012),
    Measured("omegamh2", 0.1430, 0.0011),
    Measured("omegam", 0.3153, 0.0073),
    Measured("H0", 67.36, 0.54),
    Measured("age", 13.797, 0.023),
]


class GaussianPrior(Gaussian):
    def __init__(
        self,
        quantities: Sequence[str],
        mean: Sequence[float],
        covariance: Any,
        assumes: Sequence[str] = (),
    ) -> None:
        super().__init__(map(Row, quantities, mean), covariance)
        self.quantities, self.mean, self.assumes = quantities, mean, assumes

    def contents(self) -> Contents:
        rows = super().contents().rows
        if "DAstar" not in self.parameters:
            return Contents([Sample(BBN)], rows, assumes=self.assumes)
        # The angle alone tells nothing of the rest.
        implied = _PLANCKS_RESULTS if len(rows) > 1 else _PLANCKS_RESULTS[:1]
        return Contents([Sample(CMB)], rows, implied, [STANDARD_RECOMBINATION, *self.assumes])


_ERRORS_2015 = np.array([0.090, 0.0048, 0.00016])
_CORRELATION_2015 = [[1, 0.3996, -0.3181], [0.3996, 1, -0.6891], [-0.3181, -0.6891, 1]]

DEFAULT_CMB_PRIOR = "desi_dr2"
CMB_PRIORS = {
    # DESI DR2, arXiv:2503.14738. The last mean holds the neutrino, and is compared without it.
    "desi_dr2": GaussianPrior(
        ("theta", "ombh2", "ombch2"),
        (0.01041027, 0.02223208, 0.14207901),
        [
            [6.62099420e-12, 1.24442058e-10, -1.19287532e-09],
            [1.24442058e-10, 2.13441666e-08, -9.40008323e-08],
            [-1.19287532e-09, -9.40008323e-08, 1.48841714e-06],
        ],
        [NEUTRINO],
    ),
    # Lemos & Lewis 2023, arXiv:2302.12911.
    "lemos_lewis": GaussianPrior(
        ("theta", "ombh2", "omch2"),
        (0.010410274, 0.022232079, 0.11920179),
        [
            [6.62099420e-12, 1.24442058e-10, -1.31731741e-09],
            [1.24442058e-10, 2.13441666e-08, -1.15345007e-07],
            [-1.31731741e-09, -1.15345007e-07, 1.69776300e-06],
        ],
        [NEUTRINO],
    ),
    # The Planck 2018 shift parameters, with CAMB's definitions, as DESI's Cobaya code has them.
    "planck2018": GaussianPrior(
        ("R", "l_a", "ombh2"),
        (1.75044145, 301.758927, 0.0223714354),
        [
            [1.56398206e-05, 1.46122171e-04, -3.65381050e-07],
            [1.46122171e-04, 7.64994349e-03, -3.72384417e-06],
            [-3.65381050e-07, -3.72384417e-06, 2.09989601e-08],
        ],
        [FLAT, NEUTRINO],
    ),
    # Wang & Dai 2016, arXiv:1509.02198.
    "planck2015": GaussianPrior(
        ("l_a", "R", "ombh2"),
        (301.77, 1.7482, 0.02226),
        np.outer(_ERRORS_2015, _ERRORS_2015) * _CORRELATION_2015,
        [FLAT, NEUTRINO],
    ),
    # Planck 2018's angle, with the wider error that DESI DR2 gives it.
    "thetastar": GaussianPrior(("theta",), (0.0104110,), 0.0000053**2),
}
# Schöneberg 2024, arXiv:2401.15054.
BBN_PRIOR = GaussianPrior(("ombh2",), (0.02218,), 0.00055**2, [STANDARD_BBN])
