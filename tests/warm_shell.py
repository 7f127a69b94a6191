"""A command in a process of its own, forked from one that has imported the libraries.

Importing them takes longer than most of our commands do.
"""

import multiprocessing
import os
import runpy
import shlex
import sys
import tempfile
from importlib.metadata import entry_points
from pathlib import Path

import pytest
from support import use_few_samples

_LIBRARIES = [
    "pytest",
    "logrp",
    "cobaya.run",
    "getdist.plots",
    "scipy.interpolate",
    "matplotlib.figure",
]


def _run(words, folder, log):
    os.chdir(folder)
    use_few_samples(pytest.MonkeyPatch())
    with open(log, "w") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    if words[0] == "python":
        sys.argv = words[1:]
        runpy.run_path(words[1], run_name="__main__")
    else:
        sys.argv = words
        (script,) = entry_points(group="console_scripts", name=words[0])
        sys.exit(script.load()())


def warm_shell(line):
    """What `python FILE` or an installed script prints. It must succeed, and draws few samples."""
    context = multiprocessing.get_context("forkserver" if os.name == "posix" else "spawn")
    context.set_forkserver_preload(_LIBRARIES)
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "log")
        words = shlex.split(line, comments=True)
        process = context.Process(target=_run, args=(words, os.getcwd(), log))
        process.start()
        process.join()
        assert process.exitcode == 0, log.read_text()
        return log.read_text()
