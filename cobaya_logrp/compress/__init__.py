"""From a supernova catalogue to a product: readers → catalogue → knots → estimator."""

from .catalogue import Catalogue, Cuts
from .check.comparison import check_product
from .pipeline import CatalogueWarning, compress, compress_catalogue
from .readers import read_catalogue, read_source

__all__ = [
    "Catalogue",
    "CatalogueWarning",
    "Cuts",
    "check_product",
    "compress",
    "compress_catalogue",
    "read_catalogue",
    "read_source",
]
