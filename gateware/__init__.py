"""Vendor-neutral Amaranth components, generated from a `Plan`."""

from .controller import Controller
from .core import Core
from .picture.store import PixelMemory

__all__ = ["Controller", "Core", "PixelMemory"]
