"""Type Ia supernovae compressed into a small Gaussian on log r_p(z) (Wang & Wang 2026)."""

from .bundled import load_bundled
from .errors import InputError
from .product import Product
from .product_file import load_product, save_product

__all__ = ["InputError", "Product", "load_bundled", "load_product", "save_product"]
