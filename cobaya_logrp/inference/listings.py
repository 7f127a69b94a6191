"""The further tables of a study, as cells of text that serve a terminal, a notebook and LaTeX."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..labels import Labels

if TYPE_CHECKING:
    from .results import FitResult

_TENSION_ROWS = {
    "Q": ("Q", "$Q$", "{:.2f}"),
    "dof": ("degrees of freedom", "degrees of freedom", "{}"),
    "sigma_Q": ("sigma from Q", r"$\sigma$ from $Q$", "{:.2f}"),
    "lnR": ("ln R", r"$\ln R$", "{:+.2f}"),
    "lnS": ("ln S", r"$\ln S$", "{:+.2f}"),
    "dimensions": ("dimensions", "dimensions", "{:.2f}"),
    "sigma_S": ("sigma from S", r"$\sigma$ from $S$", "{:.2f}"),
}


class Listing(NamedTuple):
    title: str
    rows: list[list[str]]
    """The first has the headings, and each starts with its own label."""


class Names(Labels):
    """For a terminal, where everything has the name that the user types."""

    def model(self, name: str) -> str:
        return name

    def data(self, *names: str) -> str:
        return " ".join(names)

    def part(self, name: str, data: Sequence[str]) -> str:
        return name

    def parameter(self, name: str, *_: Any, **__: Any) -> str:
        return name

    def either(self, words: str, label: str) -> str:
        return words


def listings(results: Sequence[FitResult], labels: Labels) -> Iterator[Listing]:
    """For the results on one combination of data."""
    if tense := [result for result in results if result.tension]:
        yield _tension(tense, labels)
    left = [result for result in results if result.leave_out]
    has_first = any(result.delta_chi2 == 0 for result in left[:1])
    for result in left[has_first:] or left:
        yield _leave_out(result, left[0] if has_first and len(left) > 1 else None, labels)


def _cell(value: float | None, style: str) -> str:
    return "" if value is None else style.format(value)


def _tension(results: Sequence[FitResult], labels: Labels) -> Listing:
    tensions, data = [result.tension or {} for result in results], results[0].data
    split = next(n for n in range(len(data)) if " ".join(data[:n]) == tensions[0]["between"][0])
    rows = [
        [labels.either(words, label), *(_cell(tension[key], style) for tension in tensions)]
        for key, (words, label, style) in _TENSION_ROWS.items()
    ]
    title = f"Tension between {labels.data(*data[:split])} and {labels.data(*data[split:])}"
    headings = ["", *(labels.model(result.model) for result in results)]
    return Listing(title, [headings, *(row for row in rows if any(row[1:]))])


def _leave_out(result: FitResult, first: FitResult | None, labels: Labels) -> Listing:
    whole = {key: getattr(result, key) for key in ("chi2", "delta_chi2", "sigma", "best")}
    parts = {labels.part(name, result.data): own for name, own in result.leave_out.items()}
    parts = {"nothing": whole} | parts
    modes = getattr(result.dark_energy, "modes", ())
    names = dict.fromkeys(n for own in parts.values() for n in own["best"] if n not in modes)
    columns = {"chi2": (labels.either("chi2", r"$\chi^2$"), "{:.2f}")}
    if first:
        columns["delta_chi2"] = labels.either("delta chi2", r"$\Delta\chi^2$"), "{:+.2f}"
    if first and result.sigma is not None:
        columns["sigma"] = labels.either("sigma", r"$\sigma$"), "{:.1f}"
    rows = [["without", *(heading for heading, _ in columns.values())]]
    rows[0] += [labels.parameter(name, result.info["params"]) for name in names]
    for part, own in parts.items():
        rows.append([part, *(_cell(own[key], style) for key, (_, style) in columns.items())])
        rows[-1] += [_cell(own["best"].get(name), "{:#.4g}") for name in names]
    title = f"Best fits of {labels.model(result.model)} to {labels.data(*result.data)}"
    title += ", with one part left out"
    if first:
        title += f". Differences are from {labels.model(first.model)}"
    if first and result.sigma is not None and result.disfavoured:
        title += f", and the significance is against {labels.model(result.disfavoured)}"
        title += " (a guide)" * result.is_sigma_a_guide
    return Listing(title, rows)
