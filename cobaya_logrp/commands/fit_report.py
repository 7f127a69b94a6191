"""What `logrp-fit` prints."""

import math
import textwrap
from collections.abc import Callable, Sequence

from ..inference.results import FitResult
from ..inference.runs import CUT, CUT_NAME
from .summary_report import rounded

_WIDTH = 90


def report(results: Sequence[FitResult], model_count: int) -> str:
    """A column for each model, and a group of rows for each combination of data."""
    groups = [results[i : i + model_count] for i in range(0, len(results), model_count)]
    header = ["", *(result.model for result in groups[0])]
    blocks = [_rows(group) for group in groups]
    every_row = [header, *(row for rows in blocks for row in rows)]
    widths = [max(map(len, column)) for column in zip(*every_row, strict=True)]

    def line(row: Sequence[str]) -> str:
        return "  " + "   ".join(map(str.ljust, row, widths)).rstrip()

    lines = [line(header)]
    for group, rows in zip(groups, blocks, strict=True):
        lines += [" ".join(group[0].data), *map(line, rows)]
    return "\n".join([*lines, "", *_notes(results), *_priors(results)])


def _rows(group: Sequence[FitResult]) -> list[list[str]]:
    def row(label: str, cell: Callable[[FitResult], str], skip_first: bool = False) -> list[str]:
        return [label, *("" if skip_first and r is group[0] else cell(r) for r in group)]

    def estimate(name: str) -> list[str]:
        found = [result.params.get(name) for result in group]
        return [
            name,
            *(" +/- ".join(rounded(p["mean"], p["error"], 2)) if p else "" for p in found),
        ]

    rows = list(map(estimate, dict.fromkeys(name for result in group for name in result.params)))
    rows.append(row("best chi2", lambda r: f"{r.chi2:.2f}" + " (edge)" * bool(r.edges)))
    if len(group) > 1:
        rows += [
            row("delta chi2", lambda r: f"{r.delta_chi2:+.2f}", True),
            row(
                "significance",
                lambda r: "not nested" if r.sigma is None else f"{r.sigma:.1f} sigma",
                True,
            ),
            row(
                "ln B",
                lambda r: _evidence(r.lnB, math.hypot(r.logZ_error, group[0].logZ_error)),
                True,
            ),
        ]
    else:
        rows.append(row("ln Z", lambda r: _evidence(r.logZ, r.logZ_error)))
    if not all(result.converged for result in group):
        rows.append(row("converged", lambda r: "yes" if r.converged else "NO: do not quote"))
    return rows


def _evidence(value: float, error: float) -> str:
    return "none" if math.isnan(value) else f"{value:+.2f} +/- {max(error, 0.01):.2f}"


def _notes(results: Sequence[FitResult]) -> list[str]:
    return [
        f"The best fit of {result.model} with {' '.join(result.data)} is on a prior's edge, at "
        + ", ".join(f"{name} = {result.params[name]['best']:.4g}" for name in result.edges)
        + "."
        for result in results
        if result.edges
    ]


def _priors(results: Sequence[FitResult]) -> list[str]:
    ranges: dict[tuple[str, str], list[str]] = {}
    for result in results:
        for name in result.params:
            prior = result.info["params"].get(name, {}).get("prior")
            if isinstance(prior, dict) and prior.keys() == {"min", "max"}:
                prior = prior["min"], prior["max"]
            text = "[{:g}, {:g}]".format(*prior) if isinstance(prior, list | tuple) else str(prior)
            ranges.setdefault((name, text), []).append(result.model)
    names = [name for name, _ in ranges]
    parts = [
        f"{name} {text}"
        + (f" in {', '.join(dict.fromkeys(models))}" if names.count(name) > 1 else "")
        for (name, text), models in ranges.items()
    ]
    if any(CUT_NAME in result.info.get("prior", {}) for result in results):
        parts.append(f"{CUT}, normalised after this cut")
    # A prior is never split over two lines.
    text = "Priors, on which ln B depends: " + "; ".join(p.replace(" ", "\0") for p in parts) + "."
    return [line.replace("\0", " ") for line in textwrap.wrap(text, _WIDTH, break_on_hyphens=False)]
