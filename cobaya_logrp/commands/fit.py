"""The command `logrp-fit`."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..arithmetic import number
from ..errors import InputError
from ..faults import fault_text
from ..output import check_writable, plot_format, render_figure, write_atomically
from .console import run_command
from .flags import Parser, by_name

_OUTPUTS = {
    "latex": "write a table for a paper",
    "plot": "draw contours and bands, as PNG or PDF",
    "residuals": "draw the data against the best fits",
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(
        prog="logrp-fit",
        description="Posteriors, best fits and evidences of dark-energy models. Each model is "
        "compared with the first.",
    )
    add = parser.add_argument
    add(
        "--data",
        nargs="+",
        action="append",
        required=True,
        metavar="NAME",
        help="one combination; may be repeated. pantheon, pantheonplus, pantheonplusshoes, "
        "desdovekie, union3, union31, desi, desi_dr1, cmb, bbn, chronometers, sh0es; a product "
        "file; a file of measurements, with the options covariance, quantity and rs_fid; "
        "PARAM=MEAN+-SIGMA; or module.Class. NAME:OPTION=VALUE sets an option",
    )
    add(
        "--models",
        nargs="+",
        action="extend",
        metavar="MODEL",
        help="lcdm, wcdm, w0wa, jbp, ba, log, w_bins, xz, thawing, mirage, pede, gede, lscdm, "
        "interacting, running_vacuum, dgp, ft, fq, holographic, quintessence, or module.Class, "
        "with +omk for curvature; all; or a formula such as 'w=-1+A*z', 'X=...' or 'E2=...', with "
        ":+omk for curvature; may be repeated (default: lcdm w0wa)",
    )
    add(
        "--prior",
        type=_prior,
        nargs="+",
        action="extend",
        default=[],
        metavar="PARAM=MIN,MAX",
        help="change a range, or free mnu; may be repeated",
    )
    add(
        "--fix",
        type=_fixed,
        nargs="+",
        action="extend",
        default=[],
        metavar="PARAM=VALUE",
        help="hold a parameter at a value, in every model that has it; may be repeated",
    )
    add("--mocks", type=_count, metavar="N", help="find the significance from N mock data sets")
    add(
        "--profile",
        nargs="+",
        action="extend",
        metavar="PARAM",
        help="give its profile likelihood, and draw that in --plot; may be repeated",
    )
    add("-o", "--output", type=Path, metavar="FOLDER", help="keep yamls, chains and results.json")
    for kind, purpose in _OUTPUTS.items():
        add(f"--{kind}", type=Path, action="append", default=[], metavar="FILE", help=purpose)
    add("--seed", type=int, metavar="N", help="make the numbers repeatable")
    add("--force", action="store_true", help="replace existing outputs")
    arguments = parser.parse_args(argv)
    return run_command(parser.prog, lambda: _run(arguments))


def _prior(text: str) -> tuple[str, tuple[float, float]]:
    name, _, limits = text.partition("=")
    try:
        low, high = map(number, limits.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not PARAM=MIN,MAX, as in w=-2,0") from None
    return name.strip(), (low, high)


def _count(text: str) -> float:
    """1e5 is as good as 100000."""
    return int(text) if text.lstrip("-").isdecimal() else float(text)


def _fixed(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), number(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not PARAM=VALUE, as in mnu=0.1") from None


def _run(arguments: argparse.Namespace) -> None:
    folder = arguments.output
    outputs = [(kind, path) for kind in _OUTPUTS for path in getattr(arguments, kind)]
    priors, fixed = by_name("--prior", arguments.prior), by_name("--fix", arguments.fix)
    seen = {os.path.realpath(folder)} if folder else set()
    for kind, path in outputs:
        if kind != "latex":
            plot_format(path)
        check_writable(path, arguments.force, [folder] if folder else [])
        if os.path.realpath(path) in seen:
            raise InputError(f"{path}: two outputs have this name. Give each its own.")
        seen.add(os.path.realpath(path))

    # One run to a core. This must come before NumPy loads.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    comm = _launchers_processes()
    if comm is not None and comm.rank:
        # The first process speaks for all.
        sys.stderr = sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    from ..fitting.comparison import Comparison, shared_seed
    from .fit_report import report

    seed = arguments.seed if comm is None else shared_seed(arguments.seed, comm)
    choices = priors, seed, fixed, arguments.mocks, arguments.profile
    comparison = Comparison(arguments.data, arguments.models or ["lcdm", "w0wa"], *choices)
    if folder:
        comparison.check_output(folder, arguments.force)
    # Only on Linux is it safe to fork.
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1
    results, rows, files, failures = comparison.run(folder, cores, comm)
    if comm is not None and comm.rank:
        return
    try:
        # Before anything is printed, since the reader of a pipe may have left.
        write_atomically(files)
    except InputError as error:
        failures.append(str(error))
        files = {}
    if results:
        print(report(comparison.models, rows, fixed), flush=True)
    if files:
        print(f"Wrote {folder}")
    for result in results:
        for warning in result.warnings:
            print(f"warning: {result.label}: {warning}", file=sys.stderr)
    for kind, path in outputs if results else ():
        try:
            write_atomically({path: _content(kind, path, comparison.models, rows)})
            print(f"Wrote {path}")
        except InputError as error:
            failures.append(str(error))
        except Exception as error:  # It calls a user's code, and sets a user's labels.
            failures.append(f"{path}: cannot draw it. {fault_text(error, {})}")
    if failures:
        raise InputError("\n".join(failures))


def _launchers_processes() -> Any:
    """Cobaya's MPI communicator, under a launcher. Each run then keeps to one of its processes."""
    # Cobaya takes a second to load, which --help and a wrong flag need not wait for.
    from cobaya import mpi

    # Starting MPI without a launcher is slow, and makes it unsafe to fork.
    is_launched = any(
        name in os.environ for name in ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
    )
    comm = mpi.get_mpi_comm() if is_launched and mpi.more_than_one_process() else None
    if (
        comm is None
        and int(os.environ.get("PMI_SIZE", os.environ.get("OMPI_COMM_WORLD_SIZE", 1))) > 1
    ):
        raise InputError(
            "Under mpirun this needs mpi4py. Install the extra [mpi], or run it alone."
        )
    mpi.set_mpi_disabled()
    return comm


def _content(kind: str, path: Path, models: Sequence[str], rows: Sequence[Any]) -> bytes:
    """Matplotlib is loaded only here, since that takes a while."""
    if kind == "latex":
        from ..analysis.tables import comparison_latex

        return comparison_latex(models, rows)
    if kind == "residuals":
        from ..analysis.residual_plot import residual_figure

        return render_figure(
            residual_figure([[r for r in row if r] for row in rows if any(row)]), path
        )
    from ..analysis.comparison_plot import comparison_figure

    return render_figure(comparison_figure([r for row in rows for r in row if r]), path)
