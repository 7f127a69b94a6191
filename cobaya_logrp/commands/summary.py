"""The command `logrp-summary`."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from ..analysis.chains import BURN_IN, Chain, load_chain
from ..errors import InputError
from ..output import check_writable, plot_format, render_figure, write_atomically
from . import summary_report as report
from .console import run_command


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="logrp-summary",
        description="Means, errors, convergence and figures of merit of Cobaya chains. "
        "Further chains are compared with the first.",
    )
    add = parser.add_argument
    add("roots", nargs="+", metavar="CHAIN_ROOT", help="the `output` prefix of a run")
    add("--params", nargs="+", metavar="NAME", help="default: the sampled parameters")
    add(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw the triangle plot, as PNG or PDF; an X(z) band goes beside it, as NAME_xz",
    )
    add(
        "--burn-in",
        type=float,
        default=BURN_IN,
        metavar="FRACTION",
        help="how much of each chain to drop (default: %(default)s)",
    )
    arguments = parser.parse_args(argv)
    return run_command(parser.prog, lambda: _run(arguments))


def _run(arguments: argparse.Namespace) -> None:
    if arguments.plot:
        plot_format(arguments.plot)
        check_writable(arguments.plot, overwrite=True)
    chains = [load_chain(root, arguments.burn_in) for root in arguments.roots]
    wanted = [name for word in arguments.params or [] for name in word.split(",") if name]
    chosen = report.chosen_parameters(chains, wanted)
    for chain, names in zip(chains, chosen, strict=True):
        print(report.summary(chain, names), flush=True)
        if problem := chain.convergence_problem():
            print(
                f"warning: {chain.root} has not converged: {problem}. Continue it with "
                "cobaya-run --resume before you quote these numbers.",
                file=sys.stderr,
            )
    for chain, names in zip(chains[1:], chosen[1:], strict=True):
        print(report.comparison(chain, chains[0], [name for name in chosen[0] if name in names]))
    if arguments.plot:
        _plot(chains, list(dict.fromkeys(n for names in chosen for n in names)), arguments.plot)


def _plot(chains: list[Chain], names: list[str], path: Path) -> None:
    import matplotlib

    matplotlib.use("Agg")
    from ..analysis.plots import density_figure, triangle_figure

    try:
        files = {path: render_figure(triangle_figure(chains, names), path)}
    except ValueError as error:
        cause = " ".join(str(error).split())[:150]
        raise InputError(
            f"{path}: cannot draw the chains ({cause}). Check the parameters' latex labels, or "
            "choose others with --params."
        ) from None
    if band := density_figure(chains):
        band_path = path.with_stem(f"{path.stem}_xz")
        check_writable(band_path, overwrite=True)
        files[band_path] = render_figure(band, band_path)
    write_atomically(files)
    for written in files:
        print(f"Wrote {written}")
