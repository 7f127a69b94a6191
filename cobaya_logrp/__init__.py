"""Type Ia supernovae compressed into a small Gaussian on log r_p(z) (Wang & Wang 2026)."""

from .errors import InputError
from .product.bundled import load_bundled
from .product.file import load_product, save_product
from .product.gaussian import Product

__all__ = ["InputError", "Product", "load_bundled", "load_product", "save_product"]
