"""What the numbers of a table show by themselves: their quantity, a wrong unit, or a grid."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..arrays import Array, Values
from ..background.quadrature import CumulativeRule
from ..errors import InputError
from ..product.rescaling import C_KM_S
from ..tables.astropy_formats import astropy_format
from ..tables.files import first_text, to_number
from .gaussian import Gaussian, Row
from .labels import QUANTITY_NAMES
from .quantities import DISTANCE, QUANTITIES, RATE, RULER, ruler_power

HIGHEST_REDSHIFT = 1500
# A universe with which to tell units: flat ΛCDM, with round numbers.
_H0, _MATTER, _RADIATION, _RDRAG = 70.0, 0.3, 8.5e-5, 147.0
# In ln(value / that universe's). Mpc/h is at −0.36, and no cosmology in use is near the limit.
_LARGEST_DEPARTURE, _SIGMAS_ALLOWED = 0.25, 4
_RS_FID_ADVICE = "If it is in units of a fiducial sound horizon, give that as rs_fid, in Mpc"
_LEAST_GRID_ROWS = 20


def _typical_rate(z: Values) -> Values:
    return _H0 * np.sqrt(_MATTER * (1 + z) ** 3 + _RADIATION * (1 + z) ** 4 + 1 - _MATTER)


_LOG_STRETCH = np.linspace(0, math.log1p(HIGHEST_REDSHIFT), 2000)
_RULE = CumulativeRule(_LOG_STRETCH, (), 1)
_DISTANCES = _RULE.integrate(C_KM_S * np.exp(_RULE.nodes) / _typical_rate(np.expm1(_RULE.nodes)))


def typical_value(quantity: str, z: float) -> float:
    """What that universe gives for a quantity at a redshift."""
    distance = np.interp(math.log1p(z), _LOG_STRETCH, _DISTANCES) / (1 + z)
    inputs = {DISTANCE: distance, RATE: _typical_rate(z)}
    inputs |= {RULER: _RDRAG, "H0": _H0}
    (term,) = QUANTITIES[quantity]
    return term.coefficient(z) * math.prod(inputs[n] ** power for n, power in term.powers.items())


@np.errstate(all="ignore")
def guessed_quantity(path: Path, z: Array, values: Array) -> str:
    """H, if the values can be nothing else. The others differ too little to be told apart."""
    z = np.clip(z, 1e-4, HIGHEST_REDSHIFT)
    fitting = [
        name
        for name in QUANTITY_NAMES
        if np.median(np.abs(np.log(values / [typical_value(name, at) for at in z])))
        < _LARGEST_DEPARTURE
    ]
    if fitting != ["H"]:
        likely = (
            f"They could be {' or '.join(fitting)}" if fitting else "They fit none that we know"
        )
        raise InputError(
            f"{path}: there is no column for the quantity, and nothing says what its values are. "
            f"{likely}. Say which with the option quantity, as in "
            f"FILE:quantity={(fitting or ['H'])[0]}, or name their column after it."
        )
    return "H"


def check_redshift(row: Row, place: str) -> None:
    if not (0 < row.z < HIGHEST_REDSHIFT or (row.z == 0 and row.quantity in ("H", "Hz_rs"))):
        raise InputError(
            f"{place}: z = {row.z:g} is not between 0 and {HIGHEST_REDSHIFT}. Correct it."
        )


def check_units(gaussian: Gaussian, name_row: Callable[[int], str]) -> None:
    expected = [typical_value(row.quantity, row.z) for row in gaussian.rows] / gaussian.units
    departures = np.abs(np.log(gaussian.values / expected))
    noise = np.minimum(gaussian.errors / np.maximum(gaussian.values, expected), 0.5)
    if (is_off := departures > _LARGEST_DEPARTURE + _SIGMAS_ALLOWED * noise).any():
        place = int(is_off.argmax())
        quantity, value, z = gaussian.rows[place]
        fix = (
            "Check the quantity. Give H in km/s/Mpc and distances in Mpc, with no h, or name the "
            "unit, as in 'DA (Mpc/h)'"
        )
        if (
            ruler_power(quantity)
            and abs(departures[place] - math.log(_RDRAG)) < 2 * _LARGEST_DEPARTURE
        ):
            fix = "Leave out rs_fid" if gaussian.units[place] != 1 else _RS_FID_ADVICE
        elif gaussian.units[place] != 1:
            fix = "Check the quantity, and give rs_fid in Mpc, with no h"
        raise InputError(
            f"{name_row(place)}: {quantity} = {value:g} at z = {z:g}, "
            f"where about {expected[place]:.3g} is due, so it is in other units. {fix}."
        )


def refuse_grid(path: Path) -> None:
    """A grid has even steps along an axis, and fills a plane or has a peak in its last column."""
    text = "" if astropy_format(path) else first_text(path)
    lines = (line.replace(",", " ").split() for line in text.splitlines()[:-1])
    rows = [row for row in ([*map(to_number, cells)] for cells in lines) if row and None not in row]
    if len(rows) < _LEAST_GRID_ROWS or len({*map(len, rows)}) > 1:
        return
    *axes, heights = np.array(rows).T
    steps = [np.diff(np.unique(axis)) for axis in axes[:2]]
    is_even = all(not step.size or np.ptp(step) < 0.2 * step.mean() for step in steps)
    is_lattice = len(axes) > 1 and min(step.size for step in steps) < len(rows) / 4
    sizes, ends = np.abs(heights), {0, len(rows) - 1}
    is_peaked = sizes.max() > 100 * sizes.min() and {sizes.argmin(), sizes.argmax()} != ends
    if is_even and (is_lattice or (len(axes) < 2 and is_peaked)):
        raise InputError(
            f"{path}: it is a likelihood on a grid, and not a table of measurements with errors. "
            "Use Cobaya's own likelihood for it, as in 'cobaya-install "
            "bao.sdss_dr16_baoplus_lyauto' and then --data bao.sdss_dr16_baoplus_lyauto, or "
            "bao.generic with grid_file in a yaml. Or give the means, errors and correlation that "
            "its paper quotes."
        )
