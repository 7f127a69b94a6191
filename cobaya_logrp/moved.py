"""Keeps released module paths and names importable, for old programs, yamls and pickles."""

import importlib
import sys
from collections.abc import Callable
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "analysis.cli": "commands.summary",
    "analysis.report": "commands.summary_report",
    "background.parameters": "plugin.theory.parameters",
    "background.range_watch": "plugin.theory.range_watch",
    "background.redshift_pool": "plugin.theory.redshift_pool",
    "background.theory": "plugin.theory.background",
    "bundled": "product.bundled",
    "component": "plugin.component",
    "compress.arguments": "commands.compress_arguments",
    "compress.cli": "commands.compress",
    "compress.export": "adapters.dataset",
    "compress.fit_checks": "compress.guards.fit",
    "compress.flux": "compress.estimators.flux",
    "compress.full_likelihood": "compress.check.full_likelihood",
    "compress.linear": "compress.estimators.linear",
    "compress.matrix_checks": "compress.guards.matrix",
    "compress.order_check": "compress.guards.order",
    "compress.progress": "progress",
    "compress.readers.astropy_formats": "tables.astropy_formats",
    "compress.readers.files": "tables.files",
    "compress.readers.header": "tables.header",
    "compress.readers.limits": "tables.limits",
    "compress.readers.matrix": "tables.matrix",
    "compress.readers.matrix_text": "tables.matrix_text",
    "compress.report": "commands.compress_report",
    "compress.trial_models": "compress.check.trial_models",
    "compress.value_checks": "compress.guards.values",
    "console": "commands.console",
    "inference.best_fit": "fitting.best_fit",
    "inference.chain_file": "plugin.sampler.chain_file",
    "inference.climb": "sampling.climb",
    "inference.comparison": "fitting.comparison",
    "inference.evaluator": "plugin.sampler.evaluator",
    "inference.importance": "sampling.importance",
    "inference.mixture": "sampling.mixture",
    "inference.one_run": "fitting.one_run",
    "inference.posterior": "plugin.sampler.posterior",
    "inference.priors": "sampling.priors",
    "inference.results": "fitting.results",
    "inference.rounds": "sampling.rounds",
    "inference.runs": "fitting.runs",
    "inference.sampler": "plugin.sampler.importance",
    "inference.searches": "sampling.searches",
    "inference.tempering": "sampling.tempering",
    "likelihoods.base": "plugin.likelihoods.base",
    "likelihoods.cmb": "plugin.likelihoods.cmb",
    "likelihoods.cmb_data": "measurements.early_universe",
    "likelihoods.desi": "plugin.likelihoods.desi",
    "likelihoods.desi_data": "measurements.desi",
    "likelihoods.planck": "plugin.likelihoods.cmb",
    "likelihoods.supernova_form": "measurements.supernovae",
    "likelihoods.supernovae": "plugin.likelihoods.supernovae",
    "overlaps": "plugin.overlaps",
    "product_file": "product.file",
    "refusal": "plugin.refusal",
    "rescaling": "product.rescaling",
    "run_checks": "plugin.run_checks",
}
_EMPTIED_PACKAGES = ("inference", "likelihoods")
_PREFIX = "cobaya_logrp."


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        own = name.removeprefix(_PREFIX) if name.startswith(_PREFIX) else None
        is_package = own in _EMPTIED_PACKAGES
        return ModuleSpec(name, self, is_package=is_package) if is_package or own in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        if new := MOVED.get(module.__name__.removeprefix(_PREFIX)):
            sys.modules[module.__name__] = importlib.import_module(_PREFIX + new)


def install() -> None:
    # First, since an old checkout may have left the emptied packages' folders behind.
    sys.meta_path.insert(0, _Forwarder())


def names(homes: dict[str, str]) -> Callable[[str], Any]:
    """A module's `__getattr__`. `homes` has each new module, with the names that went there."""

    def find(name: str) -> Any:
        for module, moved in homes.items():
            if name in moved.split():
                return getattr(importlib.import_module(_PREFIX + module), name)
        raise AttributeError(f"This module has no attribute {name!r}")

    return find
