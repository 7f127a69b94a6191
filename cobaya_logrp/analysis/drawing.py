"""What the plots share: colours, the mark of ΛCDM, bands and legends."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import Patch

from ..arrays import Array
from ..output import render_figure

LCDM_STYLE: dict[str, Any] = {"color": "0.3", "ls": "--", "lw": 0.9}
_LCDM_VALUES = {r"w|w0_fld|w_\d+": -1.0, "wa|wa_fld|omk|Omega_k": 0.0, r"X_\d+": 1.0}
_COLOURS = ("#1f6fb4", "#d9531e", "#2a9247", "#8a56ac", "#8c6239", "#c9488f", "#17a2b0")
# The label of each kind of band, and its value in ΛCDM.
_BANDS = {
    "w": ("$w(z)$", -1),
    "X": (r"$X(z) = \rho_{\rm DE}(z) / \rho_{\rm DE}(0)$", 1),
    "E": ("$H(z) / H_0 / (1 + z)$", None),
}
_LEVELS = (0.025, 0.16, 0.5, 0.84, 0.975)


class Picture(Figure):
    """A figure that shows itself in a notebook, even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return render_figure(self, Path("picture.png"))


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def lcdm_value(name: str) -> float | None:
    return next((v for pattern, v in _LCDM_VALUES.items() if re.fullmatch(pattern, name)), None)


def draw_band(axes: Any, z: Array, curves: Array, weights: Array, shade: str, **line: Any) -> None:
    """The median, 68 % and 95 % of weighted curves, a row each."""
    quantiles = []
    for values in curves.T:
        order = np.argsort(values)
        below = np.cumsum(weights[order]) - weights[order] / 2
        quantiles.append(np.interp(_LEVELS, below / weights.sum(), values[order]))
    lowest, low, median, high, highest = np.transpose(quantiles)
    axes.fill_between(z, lowest, highest, color=shade, alpha=0.14, lw=0)
    axes.fill_between(z, low, high, color=shade, alpha=0.3, lw=0)
    axes.plot(z, median, color=shade, **line)


def finish_band(axes: Any, kind: str) -> None:
    label, lcdm = _BANDS[kind]
    if lcdm is not None:
        axes.axhline(lcdm, **LCDM_STYLE)
    axes.set(xlabel="redshift $z$", ylabel=label)
    axes.set_title("median, 68 % and 95 %", fontsize="medium")
    axes.margins(x=0.01)


def add_legend(
    owner: Any, names: Sequence[str], colours: Sequence[str], marks_lcdm: bool, **style: Any
) -> None:
    handles: list[Artist] = [Patch(color=shade) for shade in colours]
    handles += [Line2D([], [], **LCDM_STYLE)] if marks_lcdm else []
    plain_legend(owner, handles, [*names, "ΛCDM"], **style)


def plain_legend(owner: Any, handles: Sequence[Artist], names: Sequence[str], **style: Any) -> None:
    legend = owner.legend(handles, ["x"] * len(handles), frameon=False, **style)
    # Set afterwards, so that an underscore or a dollar sign in a name stays plain text.
    for text, name in zip(legend.get_texts(), names, strict=False):
        text.set(text=name, parse_math=False, usetex=False)


def shortened(name: str, most: int = 40) -> str:
    """Both ends of a long path or formula."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def is_math(latex: str) -> bool:
    """Whether Matplotlib can set it as a formula."""
    try:
        MathTextParser("path").parse(f"${latex}$")
    except ValueError:
        return False
    return True
