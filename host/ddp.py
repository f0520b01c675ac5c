"""DDP's header, for the bridge that receives it and for the link that sends it to a card."""

import struct

HEADER = struct.Struct(">BBBBIH")  # flags, sequence, data type, ID, offset, length
VERSION_MASK, VERSION = 0xC0, 0x40
TIMECODE, STORAGE, REPLY, QUERY, PUSH = 0x10, 0x08, 0x04, 0x02, 0x01
DISPLAY_ID, STATUS_ID, ALL_ID = 1, 251, 255
RGB8_TYPE = 0x0B
SEQUENCES = range(1, 16)
