"""Run the 21 chains of Wang & Wang 2026 through Cobaya, and print them beside the paper's values.

With Cobaya's supernova data installed, it also reweights the four w0-wa chains of `precise` to
the full sn.* likelihoods. Run it again to resume. It exits with 1 if a result disagrees.
"""

import os

# One chain to a core. These must be set before NumPy and Cobaya load.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", COBAYA_NOMPI="1")

import argparse
import multiprocessing
import signal
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from cobaya.log import LoggedError
from paper_chains import Job, reweight, sample
from published_cosmology import PARAMETERS, PUBLISHED, decimals, discrepancy

from cobaya_logrp import InputError
from cobaya_logrp.commands.console import run_command
from cobaya_logrp.compress.readers.sources import locate

MOST_SHIFT, MOST_H0_SHIFT, MOST_WIDTH_CHANGE = 0.25, 0.45, 0.10
MOST_REWEIGHTED_CHANGE = 1e-3


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |")


def print_header(title: str, *cells: str) -> None:
    print(f"\n{title}\n")
    print_row(*cells)
    print_row(*["---"] * len(cells))


def compare_with_paper(jobs: list[Job], folder: Path) -> list[str]:
    failures = []
    for model in dict.fromkeys(job.model for job in jobs):
        title = f"{model}: shifts and width changes are the largest beyond print precision"
        print_header(title, "Product", "", *PARAMETERS[model], "Shift / σ", "Width")
        for job in (job for job in jobs if job.model == model):
            chain, published = job.chain(folder), PUBLISHED[job]
            if chain.convergence_problem():
                failures.append(f"the unconverged {' '.join(job)}")
            ours, shifts, widths = [], {}, []
            for name, printed in published.items():
                mean, error, digits = chain.mean(name), chain.error(name), decimals(printed) + 1
                ours.append(f"{mean:.{digits}f}±{error:.{digits}f}")
                shifts[name], width = discrepancy(printed, mean, error)
                widths.append(width)
                most = MOST_H0_SHIFT if name == "H0" else MOST_SHIFT
                if shifts[name] > most or width > MOST_WIDTH_CHANGE:
                    failures.append(f"{name} of {' '.join(job)}")
            H0 = f" (H0 {shifts.pop('H0'):.2f})" if "H0" in shifts else ""
            worst = f"{max(shifts.values()):.2f}{H0}", f"{max(widths):.0%}"
            print_row(f"{job.likelihood} {job.variant}", "ours", *ours, *worst)
            print_row("", "paper", *published.values(), "", "")
    return failures


def compare_with_full(reweighted: dict[Job, tuple[np.ndarray, float]]) -> list[str]:
    failures = []
    print_header(
        "precise, reweighted to the full likelihood",
        *("Catalogue", "Largest shift of a mean / σ", "w0-wa figure-of-merit ratio − 1"),
    )
    for job, (shifts, merit_ratio) in reweighted.items():
        changes = np.abs(shifts).max(), merit_ratio - 1
        print_row(job.likelihood, *(f"{value:.0e}" for value in changes))
        if max(np.abs(changes)) > MOST_REWEIGHTED_CHANGE:
            failures.append(f"{job.likelihood} precise")
    return failures


def installed(likelihood: str) -> bool:
    try:
        locate(likelihood.lower(), "")
    except InputError as error:
        print(f"Skipping the full likelihood. {error}", file=sys.stderr)
        return False
    return True


def sample_and_report(job: Job, folder: Path) -> None:
    try:
        sample(job, folder)
    except LoggedError as error:
        raise InputError(f"{job.root(folder)}: {error} Delete this chain to run it anew.") from None
    print(f"Converged: {' '.join(job)}", file=sys.stderr, flush=True)


def reproduce(arguments: argparse.Namespace) -> None:
    start, folder = time.perf_counter(), arguments.output
    paper = [
        job
        for job in map(Job._make, PUBLISHED)
        if job.model in arguments.models and job.likelihood in arguments.catalogues
    ]
    precise = [
        job._replace(variant="precise")
        for job in paper
        if (job.model, job.variant) == ("wowa", "paper") and installed(job.likelihood)
    ]
    slowest_first = paper[::-1] + precise
    # The workers leave Ctrl-C to this process, which ends them all.
    with multiprocessing.get_context("spawn").Pool(
        arguments.cores, signal.signal, (signal.SIGINT, signal.SIG_IGN)
    ) as pool:
        list(pool.imap_unordered(partial(sample_and_report, folder=folder), slowest_first))
        reweighted = pool.map(partial(reweight, folder=folder), precise, chunksize=1)
    failures = compare_with_paper(paper, folder)
    if precise:
        failures += compare_with_full(dict(zip(precise, reweighted, strict=True)))
    print(f"\n{time.perf_counter() - start:.0f} s on {arguments.cores} cores")
    if failures:
        raise InputError(f"these disagree: {', '.join(failures)}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    catalogues = list(dict.fromkeys(likelihood for _, likelihood, _ in PUBLISHED))
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    parser.add_argument("-o", "--output", type=Path, default=Path("chains/paper"), metavar="FOLDER")
    parser.add_argument("--cores", type=int, default=cores, help="default: all")
    parser.add_argument("--models", nargs="+", choices=PARAMETERS, default=list(PARAMETERS))
    parser.add_argument("--catalogues", nargs="+", choices=catalogues, default=catalogues)
    arguments = parser.parse_args()
    if arguments.cores < 1:
        parser.error("--cores must be 1 or more")
    sys.exit(run_command(parser.prog, partial(reproduce, arguments)))
