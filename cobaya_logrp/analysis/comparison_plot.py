"""The picture of `logrp-fit`: a row for each model, with its contours and its dark energy."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..background.dark_energy import DarkEnergy
from ..background.hooked import COSMOLOGICAL
from ..errors import InputError
from ..inference.results import FitResult
from .density import smoothed
from .drawing import (
    LCDM_STYLE,
    Picture,
    add_legend,
    colour,
    draw_band,
    finish_band,
    is_math,
    shortened,
)
from .features import band_redshifts, columns_of, curves, lcdm_values, limits_of

_BAND_SAMPLES = 3000
# With more models than this, the picture grows sideways too.
_MOST_IN_A_COLUMN = 3

_Coloured = Sequence[tuple[int, FitResult]]


def comparison_figure(results: Sequence[FitResult]) -> Picture:
    by_model: dict[str, list[FitResult]] = {}
    for result in results:
        if not result.draws:
            raise InputError("A best fit has no posterior to draw. Use plot_residuals.")
        if result.params:
            by_model.setdefault(result.model, []).append(_with_dark_energy(result))
    if not by_model:
        raise InputError("Every parameter is fixed, so there is nothing to draw. Leave out --plot.")
    # Flat ΛCDM is the mark on the others, and has a row only when it is alone.
    rows = [
        runs
        for runs in by_model.values()
        if _extra(runs[0]) or _has_band(runs[0]) or runs[0].profile
    ] or list(by_model.values())
    has_bands = any(_has_band(runs[0]) for runs in rows)
    profiled = list(dict.fromkeys(name for result in results for name in result.profile))
    panels = 1 + has_bands + len(profiled)
    across = 1 if len(rows) <= _MOST_IN_A_COLUMN else 2 if len(rows) <= 8 else 3
    down, (width, height) = math.ceil(len(rows) / across), (5.25, 4) if across == 1 else (3.3, 2.7)
    figure = Picture(
        figsize=(0.25 + width * across * panels, 0.5 + height * down), layout="constrained"
    )
    grid = figure.subplots(down, across * panels, squeeze=False).reshape(-1, panels)
    for unused in grid[len(rows) :].ravel():
        unused.set_axis_off()
    # A combination of data has one colour, even if some model failed on it.
    data = list(dict.fromkeys(" ".join(run.data) for runs in rows for run in runs))
    for axes, runs in zip(grid, rows, strict=False):
        drawn = [(data.index(" ".join(run.data)), run) for run in runs if run.converged]
        _draw_contours(axes[0], runs, drawn, shortened(runs[0].model, 40 if across == 1 else 26))
        if _has_band(runs[0]):
            _draw_bands(axes[1], runs[0].dark_energy, drawn)
            if across > 1:
                title = f"{shortened(runs[0].model, 22)}: median, 68 %, 95 %"
                axes[1].set_title(title, fontsize="medium", parse_math=False)
                axes[1].set_ylabel(axes[1].get_ylabel().split(" = ")[0].rstrip("$") + "$")
        elif has_bands:
            axes[1].set_axis_off()
        for panel, name in zip(axes[1 + has_bands :], profiled, strict=True):
            _draw_profile(
                panel, name, [(index, run) for index, run in drawn if name in run.profile]
            )
    unconverged = {" ".join(run.data) for runs in rows for run in runs if not run.converged}
    names = [f"{name} (not converged)" if name in unconverged else name for name in data]
    style = {"loc": "outside upper center", "ncols": 3 if has_bands else 1}
    add_legend(
        figure,
        names,
        list(map(colour, range(len(names)))),
        has_bands or bool(_extra(rows[0][0])),
        **style,
    )
    return figure


def _with_dark_energy(result: FitResult) -> FitResult:
    """A loaded result of a user's own code gets it back if it can, and otherwise has no band."""
    if result.dark_energy:
        return result
    try:
        return replace(result, dark_energy=result.problem.posterior.dark_energy)
    except InputError:
        unknown = DarkEnergy()
        unknown.parameters = [
            name for name in result.params if name not in (*COSMOLOGICAL, "hrdrag")
        ]
        return replace(result, dark_energy=unknown)


def _dark_energy(result: FitResult) -> list[str]:
    return [name for name in result.params if name in result.dark_energy.parameters]


def _has_band(result: FitResult) -> bool:
    is_known = type(result.dark_energy) is not DarkEnergy
    return is_known and (bool(_dark_energy(result)) or result.dark_energy.may_hold_matter)


def _extra(result: FitResult) -> list[str]:
    return [name for name in (*_dark_energy(result), "omk") if name in result.params]


def _density(run: FitResult, names: Sequence[str]) -> tuple[Any, ...]:
    points, limits = np.transpose([run.draws[n] for n in names]), [limits_of(run, n) for n in names]
    return smoothed(
        points, run.draws["weight"], limits, any("modes" in run.params[n] for n in names)
    )


def _draw_contours(axes: Any, runs: Sequence[FitResult], drawn: _Coloured, title: str) -> None:
    shared = [name for name in runs[0].params if all(name in run.params for run in runs)]
    extra = _extra(runs[0])
    names = extra[:2] if len(extra) > 1 else [*shared[:1], *(extra or shared[1:2])]
    title += ": 68 % and 95 %" if len(names) > 1 else ""
    if not all(run.data_hold for run in runs):
        title += "\nthe data do not hold: do not quote"
    axes.set_title(title, fontsize="medium", parse_math=False)
    for index, run in drawn:
        centres, density, (inner, outer) = _density(run, names)
        if len(names) == 1:
            axes.plot(centres[0], density, color=colour(index))
            continue
        grid = *centres, density.T
        for level in (outer, inner):
            axes.contourf(*grid, [level, np.inf], colors=[colour(index)], alpha=0.22)
        axes.contour(*grid, [outer, inner], colors=[colour(index)], linewidths=1)
    _frame(axes)
    marks, lcdm = (
        (axes.axvline, axes.axhline),
        lcdm_values(runs[0]) if _has_band(runs[0]) else {"omk": 0.0},
    )
    for name, mark, label in zip(names, marks, (axes.set_xlabel, axes.set_ylabel), strict=False):
        label(_label(name, runs[0].info["params"].get(name, {}).get("latex")))
        if name in lcdm:
            mark(round(lcdm[name], 4), **LCDM_STYLE)
    axes.autoscale_view()


def _draw_profile(axes: Any, name: str, drawn: _Coloured) -> None:
    if not drawn:
        axes.set_axis_off()
        return
    for index, run in drawn:
        info, found = run.info["params"][name], run.profile[name]
        (centres,), density, _ = _density(run, [name])
        axes.fill_between(centres, density, color=colour(index), alpha=0.25, lw=0)
        axes.plot(found["values"], np.exp(-np.array(found["delta_chi2"]) / 2), color=colour(index))
    axes.set(ylim=(0, 1.05), xlabel=_label(name, info.get("latex")))
    axes.set_title("posterior (shaded) and profile (line)", fontsize="medium")


def _frame(axes: Any) -> None:
    """Fit the frame to the contours rather than to their grids."""
    paths = [path.vertices for shapes in axes.collections for path in shapes.get_paths()]
    if paths:
        axes.use_sticky_edges = False
        axes.ignore_existing_data_limits = True
        axes.update_datalim(np.vstack(paths))
    else:
        axes.set(ylim=(0, 1.05), yticks=[], ylabel="posterior density")


def _label(name: str, latex: str | None) -> str:
    """A label that Matplotlib cannot set gives way to the name."""
    return f"${latex}$" if latex and is_math(latex) else name


def _draw_bands(axes: Any, model: DarkEnergy, drawn: _Coloured) -> None:
    samples = [columns_of(run, _BAND_SAMPLES) for _, run in drawn]
    grids = [band_redshifts(model, params) for params in samples]
    kind = "X"
    for (index, run), params in zip(drawn, samples, strict=True):
        z = max(grids, key=np.max)
        values, kind = curves(model, z, params)
        draw_band(axes, z, values, run.draws["weight"][:_BAND_SAMPLES], colour(index))
    finish_band(axes, kind)
