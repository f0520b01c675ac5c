"""The sizes that every S-PWM chip's signal keeps to, by which both pins and chips are told."""

OUTPUTS = 16  # of a chip: the latches in a line, and the clocks in the shortest word
LONGEST_COMMAND = 20  # clocks under LE
LEAST_LATCHES = 8  # that show a rhythm
LEAST_LINE = 16  # pulses of GCLK, or DCLKs between row pulses
