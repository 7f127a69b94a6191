"""Files in, catalogue out."""

from .assemble import read_catalogue, read_source

__all__ = ["read_catalogue", "read_source"]
