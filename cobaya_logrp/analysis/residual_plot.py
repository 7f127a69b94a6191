"""The picture of `logrp-fit --residuals`: which points drive a preference."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from ..errors import InputError
from ..inference.results import FitResult
from .drawing import LCDM_STYLE, Picture, colour, plain_legend, shortened
from .residuals import Panel, panels

_COLUMNS = 3
_DASHES = ("-", "-.", ":")


def residual_figure(combinations: Sequence[Sequence[FitResult]]) -> Picture:
    """A block of panels for each combination of data."""
    blocks = [(results, own) for results in combinations if (own := panels(results))]
    if not blocks:
        raise InputError("None of these likelihoods has residuals to draw. Leave out --residuals.")
    heights = [
        2.9 * math.ceil(len(own) / _COLUMNS) + 0.4 + 0.25 * math.ceil(len(r) / 4)
        for r, own in blocks
    ]
    figure = Picture(figsize=(13, sum(heights)), layout="constrained")
    parts = figure.subfigures(len(blocks), 1, squeeze=False, height_ratios=heights)[:, 0]
    for part, (results, own) in zip(parts, blocks, strict=True):
        styles = [LCDM_STYLE] + [
            {"color": colour(i), "ls": _DASHES[i // 7 % 3], "lw": 1.4}
            for i in range(len(results) - 1)
        ]
        grid = part.subplots(math.ceil(len(own) / _COLUMNS), _COLUMNS, squeeze=False).ravel()
        for axes, panel in zip(grid, own, strict=False):
            _draw(axes, panel, styles)
        for axes in grid[len(own) :]:
            axes.set_axis_off()
        first = results[0]
        data = shortened(" ".join(first.data), 90)
        title = f"{data}: against the best fit of {shortened(first.model)}"
        part.suptitle(title, parse_math=False)
        names = [f"{shortened(r.model, 24)}, Δχ² = {r.chi2 - first.chi2:+.1f}" for r in results[1:]]
        handles = [Line2D([], [], **style) for style in styles]
        plain_legend(
            part, handles, [shortened(first.model), *names], loc="outside lower center", ncols=4
        )
    return figure


def _draw(axes: Any, panel: Panel, styles: Sequence[dict[str, Any]]) -> None:
    is_named = isinstance(panel.x[0], str)
    x = np.arange(len(panel.x)) if is_named else np.asarray(panel.x)
    for curve, style in zip(panel.curves, styles, strict=True):
        if is_named:
            axes.hlines(curve, x - 0.35, x + 0.35, **style)
        else:
            axes.plot(panel.along, curve, **style)
    if panel.values is not None and panel.errors is not None:
        axes.errorbar(x, panel.values, panel.errors, fmt="o", ms=3.5, color="k", lw=0.9, zorder=3)
        # A few very wide errors, or a model that is far off, must not flatten the rest.
        typical = np.median(panel.errors)
        reach = (np.abs(panel.values) + panel.errors)[panel.errors <= 4 * typical].max()
        reach = max(reach, min(np.abs(panel.curves).max(), 1.5 * reach))
        axes.set_ylim(-1.1 * reach, 1.1 * reach)
    if is_named:
        axes.set_xticks(x, panel.x, parse_math=False)
    else:
        axes.set_xlabel("redshift $z$")
        # Even in ln z above a tenth, where supernovae crowd at low redshift.
        axes.set_xscale(
            "function", functions=(lambda z: np.arcsinh(5 * z), lambda u: np.sinh(u) / 5)
        )
        axes.set_xlim(0, panel.along[-1] * 1.02)
        axes.set_xticks(
            [z for z in (0, 0.1, 0.3, 0.5, 1, 2, 3, 5, 10, 100, 1000) if z <= panel.along[-1]]
        )
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set_title(shortened(panel.title, 52), fontsize="medium", parse_math=False)
    axes.set_ylabel(panel.label, parse_math=False)
