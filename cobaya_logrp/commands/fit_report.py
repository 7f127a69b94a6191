"""What `logrp-fit` prints."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from ..fitting.results import FitResult
from ..fitting.runs import CUT, CUT_NAME
from .summary_report import rounded

_WIDTH = 90

Row = Sequence[FitResult | None]


def report(
    models: Sequence[str], groups: Sequence[Row], fixed: Mapping[str, float] | None = None
) -> str:
    """A column for each model, and a group of rows for each combination of data."""
    header = ["", *models]
    blocks = [(" ".join(_done(g)[0].data), _rows(g)) for g in groups if _done(g)]
    every_row = [header, *(row for _, rows in blocks for row in rows)]
    widths = [max(map(len, column)) for column in zip(*every_row, strict=True)]

    def line(row: Sequence[str]) -> str:
        return "  " + "   ".join(map(str.ljust, row, widths)).rstrip()

    lines = [line(header)]
    for title, rows in blocks:
        lines += [title, *map(line, rows)]
    results = [result for group in groups for result in _done(group)]
    return "\n".join([*lines, "", *_notes(results), *_priors(results, fixed or {})])


def _done(group: Row) -> list[FitResult]:
    return [result for result in group if result]


def _rows(group: Row) -> list[list[str]]:
    first, done = group[0], _done(group)

    def row(label: str, cell: Callable[[FitResult], str], failed: str = "") -> list[str]:
        return [label, *(cell(result) if result else failed for result in group)]

    def against_first(label: str, cell: Callable[[FitResult], str]) -> list[str]:
        return row(label, lambda result: "" if result is first else cell(result))

    names = dict.fromkeys(name for result in done for name in result.params)
    rows = [row(name, partial(_estimate, name)) for name in names]
    rows.append(row("best chi2", lambda r: f"{r.chi2:.2f}{' (edge)' if r.edges else ''}", "failed"))
    if first and len(done) > 1:
        error = first.logZ_error
        rows += [
            against_first("delta chi2", lambda r: f"{r.delta_chi2:+.2f}"),
            against_first("significance", _significance),
            against_first("ln B", lambda r: _evidence(r.lnB, math.hypot(r.logZ_error, error))),
        ]
    else:
        rows.append(row("ln Z", lambda r: _evidence(r.logZ, r.logZ_error)))
    if not all(result.converged for result in done):
        rows.append(row("converged", lambda r: "yes" if r.converged else "NO: do not quote"))
    return rows


def _estimate(name: str, result: FitResult) -> str:
    found = result.params.get(name)
    return " +/- ".join(rounded(found["mean"], found["error"], 2)) if found else ""


def _significance(result: FitResult) -> str:
    return "not nested" if result.sigma is None else f"{result.sigma:.1f} sigma"


def _evidence(value: float, error: float) -> str:
    return "none" if math.isnan(value) else f"{value:+.2f} +/- {max(error, 0.01):.2f}"


def _notes(results: Sequence[FitResult]) -> list[str]:
    return [
        f"The best fit of {result.label} is on a prior's edge, at "
        + ", ".join(f"{name} = {result.params[name]['best']:.4g}" for name in result.edges)
        + "."
        for result in results
        if result.edges
    ]


def _priors(results: Sequence[FitResult], fixed: Mapping[str, float]) -> list[str]:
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
    parts += [f"{name} fixed at {value:g}" for name, value in fixed.items()]
    if any(CUT_NAME in result.info.get("prior", {}) for result in results):
        parts.append(f"{CUT}, normalised after this cut")
    lines = ["Priors, on which ln B depends:"]
    for part in [*(f"{part};" for part in parts[:-1]), f"{parts[-1]}."]:
        if len(lines[-1]) + len(part) < _WIDTH:
            lines[-1] += f" {part}"
        else:
            lines.append(part)
    return lines
