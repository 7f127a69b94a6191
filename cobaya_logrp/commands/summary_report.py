"""What `logrp-summary` prints."""

import math
from collections.abc import Sequence

from ..analysis.chains import Chain
from ..errors import InputError

_DARK_ENERGY = ["w", "wa"]


def chosen_parameters(chains: Sequence[Chain], wanted: Sequence[str] | None) -> list[list[str]]:
    """For each chain, the wanted parameters that it has, or else those that it sampled."""
    if not wanted:
        return [chain.sampled for chain in chains]
    wanted = list(dict.fromkeys(wanted))
    chosen = [[name for name in wanted if name in chain.names] for chain in chains]
    for chain, own in zip(chains, chosen, strict=True):
        unknown = [name for name in wanted if not any(name in names for names in chosen)]
        if unknown or not own:
            raise InputError(
                f"{chain.root}: no varying parameter {', '.join(unknown or wanted)}. "
                f"Choose from: {', '.join(chain.names)}."
            )
    return chosen


def summary(chain: Chain, names: list[str]) -> str:
    width = max(map(len, names))
    lines = [f"{chain.root}: {chain.samples.numrows} samples"]
    if chain.is_markov:
        lines[0] += f" after dropping {chain.burn_in:.0%} as burn-in, R-1 = {chain.r_minus_1():.4f}"
    for name in names:
        digits = max(0, 2 - math.floor(math.log10(chain.error(name))))
        mean, error = f"{chain.mean(name):.{digits}f}", f"{chain.error(name):.{digits}f}"
        lines.append(f"  {name:<{width}} = {mean:>10} +/- {error}")
    for group in _merit_groups(names):
        merit = _merit_text(chain.figure_of_merit(group), ".5g")
        lines.append(f"  figure of merit ({', '.join(group)}) = {merit}")
    return "\n".join(lines)


def comparison(chain: Chain, reference: Chain, names: list[str]) -> str:
    lines = [f"{chain.root} against {reference.root}, in units of the latter's errors:"]
    if not names:
        return f"{chain.root} and {reference.root} share no parameter."
    width = max(map(len, names))
    for name in names:
        shift = (chain.mean(name) - reference.mean(name)) / reference.error(name)
        lines.append(f"  {name:<{width}} shift = {shift:+.2f} sigma")
    for group in _merit_groups(names):
        ratio = _merit_text(chain.figure_of_merit(group) / reference.figure_of_merit(group), ".3f")
        lines.append(f"  figure-of-merit ratio ({', '.join(group)}) = {ratio}")
    return "\n".join(lines)


def _merit_groups(names: list[str]) -> list[list[str]]:
    """All the parameters, and w0–wa apart, which is the figure that papers quote."""
    return [names, _DARK_ENERGY] if set(_DARK_ENERGY) < set(names) else [names]


def _merit_text(value: float, style: str) -> str:
    return "undefined: these are not independent" if math.isnan(value) else format(value, style)
