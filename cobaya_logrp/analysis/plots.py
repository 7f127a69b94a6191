"""The triangle plot and the X(z) band."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from getdist import plots
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..arrays import Array
from ..background.dark_energy import DensityKnots
from .chains import Chain, quiet_getdist

_LCDM_VALUES = {"w": -1.0, "wa": 0.0, "omk": 0.0}
_COLOURS = ("#1f6fb4", "#d9531e", "#2a9247", "#8a56ac", "#8c6239", "#c9488f", "#17a2b0")
_LCDM_STYLE: dict[str, Any] = {"color": "0.3", "ls": "--", "lw": 0.9}
_BANDS = ((0.025, 0.975, 0.2), (0.16, 0.84, 0.4))


def triangle_figure(chains: Sequence[Chain], names: list[str]) -> Figure:
    lcdm = _LCDM_VALUES | {name: 1.0 for name in names if re.fullmatch(r"X_\d+", name)}
    markers = {name: lcdm[name] for name in names if name in lcdm}
    plotter = plots.get_subplot_plotter(width_inch=max(4.5, 1.5 * len(names)))
    colours = [_colour(index) for index in range(len(chains))]
    with quiet_getdist():
        plotter.triangle_plot(
            [chain.samples for chain in chains],
            [
                next(filter(None, (c.samples.paramNames.parWithName(n) for c in chains)))
                for n in names
            ],
            filled=True,
            contour_colors=colours,
            legend_labels=[],
            markers=markers,
            marker_args=_LCDM_STYLE,
        )
    # Beside the first panel, where names of any length cover nothing.
    beside = {"bbox_to_anchor": (1.03, 1), "bbox_transform": plotter.subplots[0, 0].transAxes}
    style = {"loc": "upper left", "fontsize": 7 + len(names), **beside}
    _add_legend(plotter.fig, chains, colours, bool(markers), **style)
    return plotter.fig


def density_model(chain: Chain) -> DensityKnots | None:
    """The X(z) model of a chain, from the options that Cobaya recorded."""
    for options in (chain.info.get("theory") or {}).values():
        if (options or {}).get("dark_energy") == "density_knots":
            return DensityKnots(options.get("density_redshifts"), options["density_interpolation"])
    return None


def density_quantiles(chain: Chain, model: DensityKnots, z: Array, levels: list[float]) -> Array:
    """Weighted quantiles of X at each redshift, one row per level."""
    knot_values = np.ones((chain.samples.numrows, model.knots.size))
    for column, name in enumerate(model.parameters, 1):
        is_fixed = name not in chain.names
        fixed = chain.info["params"][name].get("value") if is_fixed else None
        knot_values[:, column] = fixed if is_fixed else chain.values([name])[:, 0]
    return np.transpose(
        [chain.samples.confidence(knot_values @ row, np.array(levels)) for row in model.basis(z)]
    )


def density_figure(chains: Sequence[Chain]) -> Figure | None:
    """The 68 % and 95 % bands of X(z), for the chains that have one."""
    drawn = [(i, chain, model) for i, chain in enumerate(chains) if (model := density_model(chain))]
    if not drawn:
        return None
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    for index, chain, model in drawn:
        z = np.union1d(np.linspace(0, model.knots[-1], 100), model.knots)
        for low, high, alpha in _BANDS:
            edges = density_quantiles(chain, model, z, [low, high])
            axes.fill_between(z, *edges, color=_colour(index), alpha=alpha, lw=0)
        (median,) = density_quantiles(chain, model, z, [0.5])
        knots = np.isin(z, model.knots[1:]).tolist()
        axes.plot(z, median, "-o", color=_colour(index), markevery=knots, ms=4)
    axes.axhline(1, **_LCDM_STYLE)
    axes.set(xlabel="redshift $z$", ylabel=r"$X(z) = \rho_{\rm DE}(z) / \rho_{\rm DE}(0)$")
    axes.set_title("median, 68 % and 95 %", fontsize="medium")
    axes.margins(x=0.01)
    colours = [_colour(index) for index, _, _ in drawn]
    _add_legend(axes, [chain for _, chain, _ in drawn], colours, True, loc="lower left")
    return figure


def _colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def _add_legend(
    owner: Any, chains: Sequence[Chain], colours: list[str], marks_lcdm: bool, **style: Any
) -> None:
    handles: list[Artist] = [Patch(color=colour) for colour in colours]
    handles += [Line2D([], [], **_LCDM_STYLE)] if marks_lcdm else []
    legend = owner.legend(handles, ["ΛCDM"] * len(handles), frameon=False, **style)
    names = [Path(chain.root).name for chain in chains]
    if len(set(names)) < len(names):
        names = [chain.root for chain in chains]
    # Set afterwards, so that an underscore or a dollar sign in a name stays plain text.
    for text, name in zip(legend.get_texts(), names, strict=False):
        text.set(text=name, parse_math=False, usetex=False)
