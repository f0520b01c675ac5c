"""Decodes logic-analyser captures and simulations' waveforms with the panel model.

`inspection` takes the steps in order: `readers`, `pins`, `measure`, `conclude`.
"""

from .conclude.comparison import Difference, compare
from .inspection import Inspection, inspect_capture

__all__ = ["Difference", "Inspection", "compare", "inspect_capture"]
