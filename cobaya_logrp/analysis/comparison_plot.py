"""The picture of `logrp-fit`: a row for each model, with its contours and its dark energy."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from cobaya.parameterization import get_literal_param_range
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from ..arrays import Array
from ..background.dark_energy import DarkEnergy, Params
from ..errors import InputError
from .density import smoothed
from .drawing import LCDM_STYLE, add_legend, colour, draw_band, finish_band, lcdm_value

if TYPE_CHECKING:
    from ..fitting.results import FitResult

_BAND_REDSHIFTS = np.linspace(0, 2.5, 101)
_BAND_SAMPLES = 5000

_Coloured = Sequence[tuple[int, "FitResult"]]


def comparison_figure(results: Sequence["FitResult"]) -> Figure:
    by_model: dict[str, list[FitResult]] = {}
    for result in results:
        if result.params:
            by_model.setdefault(result.model, []).append(result)
    if not by_model:
        raise InputError("Every parameter is fixed, so there is nothing to draw. Leave out --plot.")
    # Flat ΛCDM is the mark on the others, and has a row only when it is alone.
    rows = [runs for runs in by_model.values() if _extra(runs[0]) or _has_band(runs[0])] or list(
        by_model.values()
    )
    has_bands = any(_has_band(runs[0]) for runs in rows)
    figure = Figure(figsize=(10.5 if has_bands else 5.5, 0.5 + 4 * len(rows)), layout="constrained")
    grid = figure.subplots(len(rows), 1 + has_bands, squeeze=False)
    # A combination of data has one colour, even if some model failed on it.
    data = list(dict.fromkeys(" ".join(run.data) for runs in rows for run in runs))
    for axes, runs in zip(grid, rows, strict=True):
        drawn = [(data.index(" ".join(run.data)), run) for run in runs if run.converged]
        _draw_contours(axes[0], runs, drawn)
        if _has_band(runs[0]):
            _draw_bands(axes[1], runs[0].dark_energy, drawn)
        elif has_bands:
            axes[1].set_axis_off()
    unconverged = {" ".join(run.data) for runs in rows for run in runs if not run.converged}
    names = [f"{name} (not converged)" if name in unconverged else name for name in data]
    style = {"loc": "outside upper center", "ncols": 3 if has_bands else 1}
    add_legend(
        figure, names, list(map(colour, range(len(names)))), bool(_extra(rows[0][0])), **style
    )
    return figure


def _dark_energy(result: "FitResult") -> list[str]:
    return [name for name in result.params if name in result.dark_energy.parameters]


def _has_band(result: "FitResult") -> bool:
    return bool(_dark_energy(result)) or result.dark_energy.may_hold_matter


def _extra(result: "FitResult") -> list[str]:
    return [name for name in (*_dark_energy(result), "omk") if name in result.params]


def _draw_contours(axes: Any, runs: Sequence["FitResult"], drawn: _Coloured) -> None:
    shared = [name for name in runs[0].params if all(name in run.params for run in runs)]
    extra = _extra(runs[0])
    names = extra[:2] if len(extra) > 1 else [*shared[:1], *(extra or shared[1:2])]
    title = runs[0].model + ": 68 % and 95 %" * (len(names) > 1)
    axes.set_title(title, fontsize="medium", parse_math=False)
    for index, run in drawn:
        table = run.samples.data
        limits = [get_literal_param_range(run.info["params"][name]) for name in names]
        centres, density, (inner, outer) = smoothed(
            table[names].to_numpy(), table["weight"].to_numpy(), limits
        )
        if len(names) == 1:
            axes.plot(centres[0], density, color=colour(index))
            continue
        grid = *centres, density.T
        for level in (outer, inner):
            axes.contourf(*grid, [level, np.inf], colors=[colour(index)], alpha=0.22)
        axes.contour(*grid, [outer, inner], colors=[colour(index)], linewidths=1)
    _frame(axes)
    marks = (axes.axvline, axes.axhline)
    for name, mark, label in zip(names, marks, (axes.set_xlabel, axes.set_ylabel), strict=False):
        label(_label(name, runs[0].info["params"].get(name, {}).get("latex")))
        if (value := lcdm_value(name)) is not None:
            mark(value, **LCDM_STYLE)
    axes.autoscale_view()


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
    try:
        MathTextParser("path").parse(f"${latex}$")
    except ValueError:
        return name
    return f"${latex}$" if latex else name


def _draw_bands(axes: Any, model: DarkEnergy, drawn: _Coloured) -> None:
    z = np.sort(np.concatenate([_BAND_REDSHIFTS, model.kinks, np.nextafter(model.kinks, 0)]))
    kind = "X"
    for index, run in drawn:
        # The samples are independent, so the first few thousand stand for them all.
        table = run.samples.data[:_BAND_SAMPLES]
        fixed = {name: info.get("value") for name, info in run.info["params"].items()}
        params = {n: np.full(len(table), v) for n, v in fixed.items() if isinstance(v, int | float)}
        params |= {n: table[n].to_numpy() for n in (*run.params, *model.parameters) if n in table}
        with np.errstate(all="ignore"):
            curves, kind = _curves(model, z, params)
        curves = np.broadcast_to(curves, (len(table), z.size))
        draw_band(axes, z, curves, table["weight"].to_numpy(), colour(index))
    finish_band(axes, kind)


def _curves(model: DarkEnergy, z: Array, params: Params) -> tuple[Array, str]:
    if (w := model.equation_of_state(z, params)) is not None:
        return w, "w"
    if model.has_matter:
        return model.density(z, params), "X"
    return model.expansion_squared(z, params) ** 0.5 / (1 + z), "E"
