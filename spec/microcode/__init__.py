"""What the sequencer plays: the chip's commands, registers and grey words, beat by beat.

It is part of the plan, as the scanner's schedule is, so the plan knows how long an upload takes.
"""

from .assembler import Beat as Beat
from .assembler import Condition as Condition
from .assembler import Microcode as Microcode
from .assembler import Word as Word
from .routines import assemble as assemble
from .routines import chain_search_limit as chain_search_limit
from .routines import load_beats as load_beats
