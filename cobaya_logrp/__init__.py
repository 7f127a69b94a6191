"""Type Ia supernovae compressed into a small Gaussian on log r_p(z) (Wang & Wang 2026)."""

import importlib
from typing import TYPE_CHECKING, Any

from . import moved
from .errors import InputError

if TYPE_CHECKING:
    from .background.solvers import find_root, solve_ode
    from .fitting.comparison import FitResult, fit
    from .product import Product
    from .product.bundled import load_bundled
    from .product.file import load_product, save_product

__all__ = [
    "FitResult",
    "InputError",
    "Product",
    "find_root",
    "fit",
    "load_bundled",
    "load_product",
    "save_product",
    "solve_ode",
]
# Loaded on first use: products need no Cobaya, and a command sets its threads before NumPy loads.
_MODULES = {
    "FitResult": ".fitting.results",
    "Product": ".product",
    "find_root": ".background.solvers",
    "solve_ode": ".background.solvers",
    "fit": ".fitting.comparison",
    "load_bundled": ".product.bundled",
    "load_product": ".product.file",
    "save_product": ".product.file",
}

moved.install()


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
