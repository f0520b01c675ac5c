"""Vendor-neutral Amaranth components, generated from a `Plan`."""

from .card import Card
from .controller import Controller
from .core import Core
from .picture.store import PixelMemory

__all__ = ["Card", "Controller", "Core", "PixelMemory"]
