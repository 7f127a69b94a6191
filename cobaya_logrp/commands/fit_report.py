"""What `logrp-fit` prints."""

import math
import shutil
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from ..analysis.wording import estimate_text, interval_text, is_limit, mocks_text, prior_text
from ..evidence import NOTICEABLE_REJECTION
from ..fitting.results import FitResult
from ..fitting.runs import CUT, CUT_NAME
from ..models.forms import CPL
from ..plugin.theory.fixed import fixed_phrases

_WIDTH = 90
_WIDTH_OF_A_FILE, _MOST_COLUMNS = 120, 8

Row = Sequence[FitResult | None]


def report(
    models: Sequence[str], groups: Sequence[Row], fixed: Mapping[str, float] | None = None
) -> str:
    """A table for each combination of data: a column for each model if they fit, or else a row."""
    groups = [group for group in groups if _done(group)]
    titles = [" ".join(_done(group)[0].data) for group in groups]
    blocks = [_rows(group) for group in groups]
    header, *aligned = _aligned([["", *models], *(row for rows in blocks for row in rows)])
    room = shutil.get_terminal_size((_WIDTH_OF_A_FILE, 0)).columns
    is_wide = len(models) > _MOST_COLUMNS or (
        len(models) > 2 and max(map(len, [header, *aligned])) > room
    )
    lines = [] if is_wide else [header]
    for title, group, rows in zip(titles, groups, blocks, strict=True):
        own, aligned = aligned[: len(rows)], aligned[len(rows) :]
        if is_wide:
            title, own = f"{title}: against {models[0]}, ranked by ln B", _ranked(models, group)
        lines += [title, *own]
    results = [result for group in groups for result in _done(group)]
    read = {name: line for result in results for name, line in result.read.items()}
    lines += ["", *(f"Read {name}: {line}" for name, line in read.items())]
    lines += [*_notes(results), *_guide(groups), *_assumed(results, fixed or {})]
    return "\n".join([*lines, *_priors(results, fixed or {})])


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _ranked(models: Sequence[str], group: Row) -> list[str]:
    """Each model's own parameters go on further lines if they are many."""
    first, done = group[0], _done(group)
    shared = {name for name in done[0].params if all(name in result.params for result in done)}
    rows = [["", "best chi2", "delta", "significance", "ln B", "rejected", ""]]
    for result in sorted(done, key=lambda r: math.inf if math.isnan(r.logZ) else -r.logZ):
        own = [_equation(n, result) for n in result.params if n not in shared]
        own += [f"{label}: {text}" for label, text in _profiles(result).items()]
        own += [f"from mocks: {_by_mocks(result)}"] if result.mocks else []
        remarks = [*([] if result.converged and result.data_hold else ["DO NOT QUOTE"]), *own] or [
            ""
        ]
        against = ["", "", ""]
        if first and result is not first:
            lnB = "none" if math.isnan(result.lnB) else f"{result.lnB:+.2f}"
            against = [f"{result.delta_chi2:+.2f}", _significance(result), lnB]
        rows.append([result.model, f"{result.chi2:.2f}", *against, _rejected(result), remarks[0]])
        rows += [[""] * 6 + [remark] for remark in remarks[1:]]
    failed = [model for model, result in zip(models, group, strict=True) if not result]
    return _aligned(rows + [[model, "failed"] + [""] * 5 for model in failed])


def _done(group: Row) -> list[FitResult]:
    return [result for result in group if result]


def _rows(group: Row) -> list[list[str]]:
    first, done = group[0], _done(group)

    def row(label: str, cell: Callable[[FitResult], str], failed: str = "") -> list[str]:
        return [label, *(cell(result) if result else failed for result in group)]

    def against_first(label: str, cell: Callable[[FitResult], str]) -> list[str]:
        return row(label, lambda result: "" if result is first else cell(result))

    names = dict.fromkeys(name for result in done for name in result.params)
    names |= dict.fromkeys(name for result in done for name in _own_derived(result))
    rows = [row(name, partial(_estimate, name)) for name in names]
    for label in dict.fromkeys(label for result in done for label in _profiles(result)):
        rows.append([label, *(_profiles(r).get(label, "") if r else "" for r in group)])
    rows.append(row("best chi2", lambda r: f"{r.chi2:.2f}{' (edge)' if r.edges else ''}", "failed"))
    if first and len(done) > 1:
        error = first.logZ_error
        rows += [
            against_first("delta chi2", lambda r: f"{r.delta_chi2:+.2f}"),
            against_first("significance", _significance),
            *([against_first("from mocks", _by_mocks)] if any(r.mocks for r in done) else []),
            against_first("ln B", lambda r: _evidence(r.lnB, math.hypot(r.logZ_error, error))),
        ]
    else:
        rows.append(row("ln Z", lambda r: _evidence(r.logZ, r.logZ_error)))
    if any(result.rejected_prior >= NOTICEABLE_REJECTION for result in done):
        rows.append(row("prior rejected", _rejected))
    if not all(result.data_hold for result in done):
        rows.append(row("data hold", lambda r: "yes" if r.data_hold else "NO: do not quote"))
    if not all(result.converged for result in done):
        rows.append(row("converged", lambda r: "yes" if r.converged else "NO: do not quote"))
    return rows


def _estimate(name: str, result: FitResult) -> str:
    found = (result.derived | result.params).get(name)
    return estimate_text(found) if found else ""


def _own_derived(result: FitResult) -> list[str]:
    """Those that a user's class declares. The general ones would make the table long."""
    return [name for name in result.derived if name in result.samples.columns and name != "rdrag"]


def _equation(name: str, result: FitResult) -> str:
    estimate = result.params[name]
    if estimate["shape"] == "constrained":
        return f"{name} = {estimate_text(estimate)}"
    return f"{name}{'' if is_limit(estimate) else ':'} {estimate_text(estimate)}"


def _rejected(result: FitResult) -> str:
    return "" if math.isnan(result.rejected_prior) else f"{100 * result.rejected_prior:.0f} %"


def _significance(result: FitResult) -> str:
    if result.sigma is None:
        return "not nested"
    return f"{result.sigma:.1f} sigma{' (guide)' if result.is_sigma_a_guide else ''}"


def _by_mocks(result: FitResult) -> str:
    return mocks_text(result.mocks) if result.mocks else ""


def _profiles(result: FitResult) -> dict[str, str]:
    return {
        f"{name} profile {level} %": interval_text(ends, result.params[name]["error"])
        for name, found in result.profile.items()
        for level, ends in found["intervals"].items()
    }


def _evidence(value: float, error: float) -> str:
    return "none" if math.isnan(value) else f"{value:+.2f} +/- {max(error, 0.01):.2f}"


def _notes(results: Sequence[FitResult]) -> list[str]:
    notes = [f"{result.label}: {note}" for result in results for note in result.notes]
    if any(
        found.get("from_prior") and found["shape"] != "unconstrained"
        for r in results
        for found in r.params.values()
    ):
        notes.append("(prior): that error comes mostly from the parameter's prior.")
    return notes + [
        f"The best fit of {result.label} is on a prior's edge, at "
        + ", ".join(f"{name} = {result.params[name]['best']:.4g}" for name in result.edges)
        + "."
        for result in results
        if result.edges
    ]


def _guide(groups: Sequence[Row]) -> list[str]:
    compared = [result for group in groups if group[0] for result in _done(group)[1:]]
    if not any((r.is_sigma_a_guide or r.sigma is None) and not r.mocks for r in compared):
        return []
    return [
        "A significance is only a guide on an edge, or if a parameter is undefined in the smaller",
        "model, and there is none for models that are not nested. --mocks N gives one that holds.",
    ]


def _priors(results: Sequence[FitResult], fixed: Mapping[str, float]) -> list[str]:
    ranges: dict[tuple[str, str], list[str]] = {}
    for result in results:
        for name in result.params:
            info = result.info["params"].get(name, {})
            text = prior_text(info.get("prior")) + ", periodic" * bool(info.get("periodic"))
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
    return _sentence("Priors, on which ln B depends:", parts or ["none, as nothing is sampled"])


def _assumed(results: Sequence[FitResult], chosen: Mapping[str, float]) -> list[str]:
    """The fixed values that the user has not typed, and that a model's name does not imply."""
    having: dict[str, list[FitResult]] = {}
    for result in results:
        implied = ("w", "wa") if isinstance(result.dark_energy, CPL) else ()
        values = {n: x for n, x in result.fixed.items() if n not in (*chosen, *implied)}
        for phrase in fixed_phrases(values):
            having.setdefault(phrase, []).append(result)
    parts = [phrase + _where(some, results) for phrase, some in having.items()]
    return _sentence("Fixed in these fits:", parts) if parts else []


def _where(some: Sequence[FitResult], results: Sequence[FitResult]) -> str:
    """Words such as " in lcdm with desi", if only some of the models or data are meant."""
    text = ""
    for word, name in (("in", lambda r: r.model), ("with", lambda r: " ".join(r.data))):
        if len(own := dict.fromkeys(map(name, some))) < len({*map(name, results)}):
            text += f" {word} {', '.join(own)}"
    return text


def _sentence(start: str, parts: Sequence[str]) -> list[str]:
    lines = [start]
    for part in [*(f"{part};" for part in parts[:-1]), f"{parts[-1]}."]:
        if len(lines[-1]) + len(part) < _WIDTH:
            lines[-1] += f" {part}"
        else:
            lines.append(part)
    return lines
