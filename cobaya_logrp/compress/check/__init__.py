"""A product against the uncompressed likelihood of its rows."""

from .comparison import LARGE_CHI2_ERROR, Comparison, check_product

__all__ = ["LARGE_CHI2_ERROR", "Comparison", "check_product"]
