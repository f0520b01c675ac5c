"""The only code that knows one FPGA from another: PLL, I/O cells, RAM and the tools' options."""

from spwm.spec.boards.fpga import Family

from .ecp5 import ECP5
from .family import FpgaFamily as FpgaFamily
from .ice40 import ICE40

FAMILIES = {Family.ICE40: ICE40, Family.ECP5: ECP5}
