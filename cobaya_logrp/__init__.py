"""Type Ia supernovae compressed into a small Gaussian on log r_p(z) (Wang & Wang 2026)."""

from typing import TYPE_CHECKING, Any

from . import moved
from .errors import InputError
from .product import Product
from .product.bundled import load_bundled
from .product.file import load_product, save_product

if TYPE_CHECKING:
    from .inference.comparison import FitResult, fit

__all__ = [
    "FitResult",
    "InputError",
    "Product",
    "fit",
    "load_bundled",
    "load_product",
    "save_product",
]

moved.install()


def __getattr__(name: str) -> Any:
    # These load Cobaya, which reading and writing products does not need.
    if name in ("fit", "FitResult"):
        from .inference import comparison

        return getattr(comparison, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
