"""DESI DR2 baryon acoustic oscillations (arXiv:2503.14738 and 2503.14739)."""

from collections.abc import Iterable

from ..arrays import Values
from ..product.rescaling import C_KM_S

Tracer = tuple[float, ...]

# z, then D_V/r_d and its error, or D_M/r_d, its error, D_H/r_d, its error and their correlation.
# The tracers are independent of each other.
TRACERS: dict[str, Tracer] = {
    "BGS": (0.295, 7.94168, 0.07609),
    "LRG1": (0.510, 13.58758, 0.16837, 21.86295, 0.42887, -0.45156),
    "LRG2": (0.706, 17.35069, 0.17993, 19.45535, 0.33387, -0.39526),
    "LRG3+ELG1": (0.934, 21.57564, 0.16178, 17.64149, 0.20104, -0.34723),
    "ELG2": (1.321, 27.60086, 0.32456, 14.17602, 0.22455, -0.39834),
    "QSO": (1.484, 30.51190, 0.76356, 12.81700, 0.51801, -0.49355),
    "Lya": (2.330, 38.98897, 0.53168, 8.63155, 0.10106, -0.43064),
}


def bao_chi2(
    tracers: Iterable[Tracer], distances: Iterable[Values], rates: Iterable[Values], rdrag: Values
) -> Values:
    """χ², from each tracer's D_A in Mpc and H in km/s/Mpc."""
    chi2 = 0.0
    for row, distance, rate in zip(tracers, distances, rates):  # noqa: B905 (hot path)
        across, along = (1.0 + row[0]) * distance / rdrag, C_KM_S / (rate * rdrag)
        if len(row) == 3:
            z, DV, DV_error = row
            pull = ((across * across * along * z) ** (1 / 3) - DV) / DV_error
            chi2 += pull * pull
        else:
            _, DM, DM_error, DH, DH_error, correlation = row
            across = (across - DM) / DM_error
            along = (along - DH) / DH_error - correlation * across
            chi2 += across * across + along * along / (1.0 - correlation * correlation)
    return chi2
