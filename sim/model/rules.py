"""Every rule that the model enforces."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType

from .results import Rule, Severity

_rules: dict[str, Rule] = {}
RULES: Mapping[str, Rule] = MappingProxyType(_rules)


def _error(name: str, unit: str, text: str) -> Rule:
    return _rules.setdefault(name, Rule(name, Severity.ERROR, unit, text))


def _warning(name: str, unit: str, text: str) -> Rule:
    return _rules.setdefault(name, Rule(name, Severity.WARNING, unit, text))


# Edges
SDI_SETUP = _error("sdi_setup", "ns", "SDI must be steady for tSU0 before DCLK rises.")
SDI_HOLD = _error("sdi_hold", "ns", "SDI must be steady for tH0 after DCLK rises.")
SDO_SETUP = _error("sdo_setup", "ns", "Along a chain, a DCLK period must cover tPD0 and tSU0.")
LE_SETUP = _error("le_setup", "ns", "LE must be steady for tSU1 before DCLK rises.")
LE_HOLD = _error("le_hold", "ns", "LE must be steady for tH1 after DCLK rises.")
LE_WIDTH = _error("le_width", "ns", "LE must stay high for tw(LE).")
COMMAND_GAP = _error("command_gap", "ns", "LE must stay low for tCC between commands.")
DCLK_WIDTH = _error("dclk_width", "ns", "DCLK must stay high, and low, for tw(CLK).")
GCLK_WIDTH = _error("gclk_width", "ns", "GCLK must stay high, and low, for tw(CLK).")
DCLK_RATE = _error("dclk_rate", "MHz", "DCLK must not be faster than the chip allows.")
GCLK_RATE = _error("gclk_rate", "MHz", "GCLK must not be faster than the chip allows.")
TIED_RATE = _error("tied_rate", "MHz", "A DCLK that serves as GCLK must keep to GCLK's limit.")
MULTIPLIED_RATE = _error("multiplied_rate", "MHz", "GCLK has a lower limit with the multiplier.")
MULTIPLIER_DUTY = _error(
    "multiplier_duty", "%", "With the multiplier, GCLK's duty must be close to one half."
)
DCLK_STEADY = _error("dclk_steady", "ns", "Working controllers keep this chip's DCLK steady.")

# Commands
UNKNOWN_COMMAND = _error("unknown_command", "DCLKs", "LE must have the length of a command.")
EMPTY_COMMAND = _warning("empty_command", "DCLKs", "An LE pulse should span a rising DCLK edge.")
PRE_ACTIVE = _error("pre_active", "DCLKs", "This command needs a pre-active straight before it.")
COMPLETING_CLOCK = _error(
    "completing_clock", "DCLKs", "Each command needs one more DCLK with LE low."
)
READ_SETUP = _error("read_setup", "ns", "After a read, DCLK must wait for tSU3.")
SHORT_WORD = _error("short_word", "DCLKs", "A latch or write needs a word for every chip.")
LOCKED_WRITE = _error("locked_write", "words", "A register write must follow the opening words.")
GATED_WRITE = _warning("gated_write", "", "This register has no effect until it is enabled.")
DETECT_TIME = _error("detect_time", "ns", "A fault detection needs time before it is ended.")
DETECT_ROW = _error("detect_row", "rows", "One row must be held through a fault detection.")

# Registers
RESERVED_MODE = _error("reserved_mode", "", "The registers must select a documented mode.")
RESERVED_GAIN = _error("reserved_gain", "", "The current gain must not have a reserved code.")
UNCONFIGURED = _error("unconfigured", "", "The mode and scan must be written before a picture.")
MIXED_SETTINGS = _error("mixed_settings", "chips", "All chips must have the same mode and scan.")
SCAN_MISMATCH = _error("scan_mismatch", "lines", "The scan must equal the rows that are wired.")

# Grey data
LATCH_COUNT = _error("latch_count", "latches", "A frame must have 16 latches for each line.")
EARLY_VSYNC = _error("early_vsync", "latches", "After power-on, VSYNC must wait for data.")
SPARE_BITS = _warning("spare_bits", "words", "Bits below the depth should be zero.")
LATCH_IN_DEAD_TIME = _error(
    "latch_in_dead_time", "ns", "No latch or output command may fall in a dead time."
)
CLOCK_RATIO = _error("clock_ratio", "%", "GCLK must run fast enough against DCLK during a latch.")
LATCH_SPACING = _error("latch_spacing", "GCLKs", "The SRAM needs GCLKs between latches.")
GCLKS_BEFORE_VSYNC = _error(
    "gclks_before_vsync", "GCLKs", "The SRAM needs GCLKs between the last latch and VSYNC."
)

# VSYNC and reset
VSYNC_HOLD = _error("vsync_hold", "ns", "GCLK must stop tH2 before a VSYNC.")
VSYNC_SETUP = _error("vsync_setup", "ns", "GCLK must wait for tSU2 after a VSYNC.")
GCLK_IN_VSYNC = _error("gclk_in_vsync", "GCLKs", "GCLK must not run during a VSYNC.")
GCLK_LEVEL = _warning("gclk_level", "", "GCLK should rest low for a VSYNC.")
RESET_HOLD = _warning("reset_hold", "ns", "GCLK should stop tH2 before a reset.")
RESET_SETUP = _warning("reset_setup", "ns", "GCLK should wait for tSU2 after a reset.")
VSYNC_WHILE_LIT = _warning("vsync_while_lit", "GCLKs", "VSYNC should come between two lines.")
TIED_STOP = _error(
    "tied_stop", "GCLKs", "With GCLK tied to DCLK, VSYNC must lie within a line and end it early."
)
WAKE_TIME = _warning("wake_time", "ns", "A chip that leaves power saving needs time before GCLK.")

# Lines and rows
DEAD_HIGH = _warning("dead_high", "ns", "The dead time's pulse should stay high for tdth.")
DEAD_LOW = _warning("dead_low", "ns", "The dead time should stay low for tdtl.")
FROZEN_OUTPUTS = _warning("frozen_outputs", "ns", "GCLK should not stop while outputs are on.")
ROW_CHANGE_LIT = _error("row_change_lit", "GCLKs", "Rows must change only while outputs are dark.")
ADDRESS_CHANGE_LIT = _warning(
    "address_change_lit",
    "GCLKs",
    "The address should hold still while outputs are on; with lines missing, it may be blanking.",
)
ROW_CHANGE_EARLY = _warning(
    "row_change_early", "ns", "The next row should come on in the low part of the dead time."
)
ROW_ORDER = _error("row_order", "", "Each line must be shown on its own row.")
SEVERAL_ROWS = _error("several_rows", "rows", "Only one row may be on at a time.")
ROW_SETUP = _error("row_setup", "ns", "A row driver's data must be steady before its clock.")
ROW_WIDTH = _error("row_width", "ns", "A row driver's clock must stay high, and low, long enough.")
ROW_HOLD = _warning("row_hold", "ns", "A row driver's data should outlast its clock pulse.")
ROW_PULSE_WIDTH = _error("row_pulse_width", "DCLKs", "A row pulse must be narrow or wide.")
FIRST_ROW_PULSE = _warning("first_row_pulse", "DCLKs", "A wide row pulse should begin each cycle.")
LINE_COUNT = _error("line_count", "lines", "A wide row pulse must come after whole passes.")
LINE_LENGTH = _warning("line_length", "clocks", "All lines should be equally long.")
PARTIAL_SECTION = _warning(
    "partial_section", "GCLKs", "A global latch should come after whole sections of the PWM."
)
COUNTER_PHASE = _warning(
    "counter_phase", "GCLKs", "A row should begin with a section, or outputs stay on between rows."
)
