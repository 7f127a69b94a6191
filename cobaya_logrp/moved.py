"""Keeps the module paths of release 1.0 importable, for old programs, pickles and scripts."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "analysis.cli": "commands.summary",
    "analysis.report": "commands.summary_report",
    "bundled": "product.bundled",
    "compress.arguments": "commands.compress_arguments",
    "compress.cli": "commands.compress",
    "compress.export": "adapters.dataset",
    "compress.flux": "compress.estimators.flux",
    "compress.full_likelihood": "compress.check.full_likelihood",
    "compress.linear": "compress.estimators.linear",
    "compress.progress": "progress",
    "compress.report": "commands.compress_report",
    "compress.trial_models": "compress.check.trial_models",
    "console": "commands.console",
    "likelihoods.planck": "likelihoods.cmb",
    "product_file": "product.file",
    "rescaling": "product.rescaling",
}
_PREFIX = "cobaya_logrp."


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        is_moved = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MOVED
        return ModuleSpec(name, self) if is_moved else None

    def exec_module(self, module: ModuleType) -> None:
        new_name = _PREFIX + MOVED[module.__name__.removeprefix(_PREFIX)]
        sys.modules[module.__name__] = importlib.import_module(new_name)


def install() -> None:
    sys.meta_path.append(_Forwarder())
