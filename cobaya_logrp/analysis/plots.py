"""The triangle plot and the X(z) band of `logrp-summary`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from getdist import plots
from matplotlib.figure import Figure

from ..models.forms import DensityKnots
from ..quiet_getdist import quiet_getdist
from .chains import Chain
from .drawing import LCDM_STYLE, add_legend, colour, draw_band, finish_band, lcdm_value


def triangle_figure(chains: Sequence[Chain], names: list[str]) -> Figure:
    markers = {name: lcdm_value(name) for name in names if lcdm_value(name) is not None}
    plotter = plots.get_subplot_plotter(width_inch=max(4.5, 1.5 * len(names)))
    colours = [colour(index) for index in range(len(chains))]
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
            marker_args=LCDM_STYLE,
        )
    # Beside the first panel, where names of any length cover nothing.
    beside = {"bbox_to_anchor": (1.03, 1), "bbox_transform": plotter.subplots[0, 0].transAxes}
    style = {"loc": "upper left", "fontsize": 7 + len(names), **beside}
    add_legend(plotter.fig, _names(chains), colours, bool(markers), **style)
    return plotter.fig


def density_model(chain: Chain) -> DensityKnots | None:
    """The X(z) model of a chain, from the options that Cobaya recorded."""
    for options in (chain.info.get("theory") or {}).values():
        if (options or {}).get("dark_energy") == "density_knots":
            return DensityKnots(options.get("density_redshifts"), options["density_interpolation"])
    return None


def density_figure(chains: Sequence[Chain]) -> Figure | None:
    """The 68 % and 95 % bands of X(z), for the chains that have one."""
    drawn = [(i, chain, model) for i, chain in enumerate(chains) if (model := density_model(chain))]
    if not drawn:
        return None
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    for index, chain, model in drawn:
        z = np.union1d(np.linspace(0, model.knots[-1], 100), model.knots)
        params = {
            name: chain.values([name])[:, 0]
            if name in chain.names
            else np.full(chain.samples.numrows, chain.info["params"][name].get("value"))
            for name in model.parameters
        }
        knots = {"marker": "o", "ms": 4, "markevery": np.isin(z, model.knots[1:]).tolist()}
        draw_band(axes, z, model.density(z, params), chain.samples.weights, colour(index), **knots)
    finish_band(axes, "X")
    colours = [colour(index) for index, _, _ in drawn]
    add_legend(axes, _names([chain for _, chain, _ in drawn]), colours, True, loc="lower left")
    return figure


def _names(chains: Sequence[Chain]) -> list[str]:
    names = [Path(chain.root).name for chain in chains]
    return names if len(set(names)) == len(names) else [chain.root for chain in chains]
