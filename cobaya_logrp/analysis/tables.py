"""What goes into the LaTeX tables of `logrp-fit` and `logrp-summary`."""

import math
from collections.abc import Sequence

from ..inference.report import reference
from ..inference.results import FitResult
from ..inference.wording import interval_text, mocks_text, step_of
from .chains import Chain
from .latex import Column, Table, document, estimates_column, label, priors_sentence, text

_ERRORS = r"Means with 68\,\% errors, or limits at the level given."


def comparison_latex(models: Sequence[str], rows: Sequence[Sequence[FitResult | None]]) -> bytes:
    """A table for each combination of data, and a column for each model that finished."""
    tables = []
    for row in filter(any, rows):
        done = [result for result in row if result]
        data, first = text(", ".join(done[0].data)), text(models[0])
        kind = "Best fits, with no sampling." if done[0].logZ is None else _ERRORS
        caption = f"Fits to {data}. {kind} Differences are from {first}. "
        sections = [
            [estimates_column(result.params, result.info["params"]) for result in done],
            [estimates_column(result.derived, result.info["params"]) for result in done],
            [_profiles(result) for result in done],
            [_goodness(result) for result in done],
            [_against(result, reference(row)) for result in done],
        ]
        priors = priors_sentence((result.model, result.info) for result in done)
        tables.append(Table(caption + priors, [result.model for result in done], sections))
    return document(tables)


def _number(value: float | None, style: str = ".2f") -> str:
    return "" if value is None or math.isnan(value) else f"${value:{style}}$"


def _profiles(result: FitResult) -> Column:
    return {
        rf"{label(name, result.info['params'])} profile, {level}\,\%": interval_text(
            ends, step_of(result.params[name], found)
        ).replace("-", "$-$")
        for name, found in result.profile.items()
        for level, ends in found["intervals"].items()
    }


def _goodness(result: FitResult) -> Column:
    parts = {rf"\quad {text(_short(name))}": _number(x) for name, x in result.chi2_by_data.items()}
    if len(parts) < len(result.chi2_by_data):
        parts = {rf"\quad {text(name)}": _number(x) for name, x in result.chi2_by_data.items()}
    return {
        r"$\chi^2_\mathrm{min}$": _number(result.chi2),
        **parts,
        "data": _number(result.n_data, "d"),
        "free parameters": _number(result.n_free, "d"),
        **{name.upper(): _number(getattr(result, name)) for name in ("aic", "bic", "dic")},
    }


def _short(name: str) -> str:
    """The caption has it whole."""
    return name if len(name) <= 30 else f"...{name[-27:]}"


def _against(result: FitResult, first: FitResult | None) -> Column:
    column = {}
    if first and result is not first:
        column[r"$\Delta\chi^2$"] = _number(result.delta_chi2, "+.2f")
        column["significance"] = (
            "not nested" if result.sigma is None else rf"${result.sigma:.1f}\sigma$"
        )
        column["significance"] += " (a guide)" if result.is_sigma_a_guide else ""
        if result.mocks:
            words = mocks_text(result.mocks).replace(" sigma", r"\sigma").replace("+/-", r"\pm")
            column[f"from {result.mocks['count']} mocks"] = f"${words.replace(', ', '$, $')}$"
        column[r"$\ln B$"] = _number(result.lnB, "+.2f")
    if not (result.converged and result.data_hold):
        cause = "not converged" if not result.converged else "data do not hold"
        column[r"\textbf{Do not quote}"] = rf"\textbf{{{cause}}}"
    return column


def chains_latex(chains: Sequence[Chain], chosen: Sequence[Sequence[str]]) -> bytes:
    own, derived, faults = [], [], []
    for chain, names in zip(chains, chosen, strict=True):
        labels = {
            p.name: {"latex": p.label} for p in chain.samples.paramNames.names if p.label != p.name
        }
        estimates = {str(chain.own_name(n)): chain.estimate(n) for n in chain.usable(names)}
        own.append(estimates_column(estimates, labels))
        derived.append(
            estimates_column({n: x for n, x in chain.derived.items() if n not in estimates}, {})
        )
        faults.append(
            {r"\textbf{Do not quote}": r"\textbf{not converged}"}
            if chain.convergence_problem()
            else {}
        )
    priors = priors_sentence((chain.root, chain.info) for chain in chains)
    return document(
        [Table(f"{_ERRORS} {priors}", [c.root for c in chains], [own, derived, faults])]
    )
