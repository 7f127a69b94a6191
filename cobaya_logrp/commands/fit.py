"""The command `logrp-fit`."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..arithmetic import number
from ..cobaya_door import cobaya_door
from ..errors import InputError
from ..faults import fault_text
from ..output import check_writable, is_under_mpi, plot_format, write_atomically
from .console import run_command
from .flags import Parser, by_name

_OUTPUTS = {
    "latex": "write a table for a paper",
    "plot": "draw contours and bands, as PDF, SVG or PNG",
    "triangle": "draw GetDist's triangle plot of all the parameters",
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
        "interacting, running_vacuum, dgp, ft, fq, holographic, quintessence, w_gp, X_gp, "
        "or module.Class, "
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
    add("--best-fit", action="store_true", help="give only chi2 and sigma, with no sampling")
    add("--mocks", type=_count, metavar="N", help="find the significance from N mock data sets")
    add(
        "--profile",
        nargs="+",
        action="extend",
        metavar="PARAM",
        help="give its profile likelihood, and draw that in --plot; may be repeated",
    )
    add("--tension", action="store_true", help="say whether each pair of --data agree")
    add("--leave-out", action="store_true", help="refit without each part of the data in turn")
    add(
        "--forecast",
        metavar="MODEL[:PARAM=VALUE...]",
        help="give all the data the values of this model; --data may then name planned surveys",
    )
    add(
        "--history",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="give the bands of w, X, Om, q, H or any quantity, and draw them in --plot",
    )
    add("-o", "--output", type=Path, metavar="FOLDER", help="keep yamls, chains and results.json")
    for kind, purpose in _OUTPUTS.items():
        add(f"--{kind}", type=Path, action="append", default=[], metavar="FILE", help=purpose)
    add(
        "--label",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "TEXT"),
        help="what figures and LaTeX call a model, a data set or a parameter; may be repeated",
    )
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
    for kind in ("plot", "triangle") if arguments.best_fit else ():
        if getattr(arguments, kind) and not (kind == "plot" and arguments.leave_out):
            raise InputError(
                f"--{kind} draws a posterior, and --best-fit has none. Use --residuals."
            )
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
    # Cobaya logs each error that it raises for a user's class, and we print those ourselves.
    handler = logging.StreamHandler()
    handler.addFilter(lambda record: record.levelno < logging.ERROR)
    logging.basicConfig(format="warning: %(name)s: %(message)s", handlers=[handler])
    comm = _launchers_processes()
    if comm is not None and comm.rank:
        # The first process speaks for all.
        sys.stderr = sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    from ..api.folder import Folder
    from ..api.results import Results
    from ..inference.report import Report
    from ..studies.comparison import DEFAULT_MODELS, Comparison

    labels = by_name("--label", arguments.label)
    choices = priors, arguments.seed, fixed, arguments.mocks, arguments.profile, arguments.best_fit
    studies = arguments.tension, arguments.leave_out, arguments.forecast, arguments.history
    comparison = Comparison(
        arguments.data, arguments.models or DEFAULT_MODELS, *choices, labels, *studies
    )
    destination = Folder(folder, arguments.force) if folder else None
    if destination:
        destination.check(comparison.problems)
    # Only on Linux is it safe to fork.
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" and comm is None else 1
    done = comparison.run(cores, comm, _load_matplotlib if arguments.plot else None)
    results, failures = Results(done, comparison.models), comparison.failures
    if comm is not None and comm.rank:
        return
    report = Report(*results._table())
    if results:
        print(report.text(), flush=True)
    if destination and results:
        try:
            destination.write(results, cores)
            print(f"Wrote {folder}")
        except InputError as error:
            failures.append(str(error))
    for warning in report.warnings():
        print(warning, file=sys.stderr)
    for kind, path in outputs if results else ():
        try:
            if kind == "latex":
                write_atomically({path: results.latex().encode()})
            else:
                getattr(results, "plot" if kind == "plot" else f"plot_{kind}")(path)
            print(f"Wrote {path}")
        except InputError as error:
            failures.append(str(error))
        except Exception as error:  # It calls a user's code, and sets a user's labels.
            failures.append(f"{path}: cannot draw it. {fault_text(error, {})}")
    if failures:
        raise InputError("\n".join(failures))
    if comparison.is_interrupted:
        raise KeyboardInterrupt


def _load_matplotlib() -> None:
    """That and its first formula take a second, which can pass while the models are sampled."""
    from matplotlib.figure import Figure

    Figure().text(0, 0, "$z$").get_window_extent()


def _launchers_processes() -> Any:
    """The MPI communicator, under a launcher. Each run then keeps to one of its processes."""
    if not is_under_mpi():
        # Cobaya would start MPI for a user's class, which is slow and makes it unsafe to fork.
        os.environ["COBAYA_NOMPI"] = "1"
        return None
    comm = cobaya_door().communicator(is_exclusive=True)
    if not comm and int(os.environ.get("PMI_SIZE", os.environ.get("OMPI_COMM_WORLD_SIZE", 1))) > 1:
        raise InputError(
            "Under mpirun this needs mpi4py. Install the extra [mpi], or run it alone."
        )
    return comm
