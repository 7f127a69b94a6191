"""Reading chains with GetDist."""

from .chains import Chain, load_chain

__all__ = ["Chain", "load_chain"]
