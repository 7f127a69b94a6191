"""The compressed Gaussian, its file, the bundled ones, and the rescaling that defines them."""

from .gaussian import Product

__all__ = ["Product"]
