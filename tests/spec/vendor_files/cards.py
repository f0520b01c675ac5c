"""Receiving cards' files of our own making, in the vendors' formats."""

import base64
import io
import struct
import zipfile
import zlib

import numpy as np

COLOURS = ("Red", "Green", "Blue")


def elements(tree):
    """XML from a mapping. Bytes become base64, a list its words, and None nothing."""
    if isinstance(tree, dict):
        return "".join(f"<{k}>{elements(v)}</{k}>\n" for k, v in tree.items() if v is not None)
    if isinstance(tree, list):
        return "".join(f"<unsignedShort>{word}</unsignedShort>" for word in tree)
    return base64.b64encode(tree).decode() if isinstance(tree, bytes) else str(tree)


def rcfg(chip="Chip_MBI5153", size=(32, 16), scan=8, points=None, starts=None, module=(), **top):
    """`chip` is a name or a code, and `points` has (x, y) or None for each output."""
    points = [(x, 0) for x in range(size[0])] if points is None else points
    starts = range(0, size[1], scan) if starts is None else starts
    properties = {
        "ModulePixelCols": size[0],
        "ModulePixelRows": size[1],
        "DriverChipType": {"ChipCode": chip} if isinstance(chip, int) else chip,
        "ScanType": f"Scan_{scan}" if scan > 1 else "Scan_static",
        "DecType": "Decode138",
        "DataGroup": len(starts),
        "TotalPointInTable": len(points),
        "PointTableData": b"".join(bytes(point or (255, 255)) for point in points),
        "StartPositionOfDataGroup": bytes(starts).ljust(8, b"\0"),
    }
    tree = {"GammaValue": 28, "StandardLedModuleProp": properties | dict(module)} | top
    return f'<?xml version="1.0" encoding="utf-8"?>\n{elements({"ScanBoardProperty": tree})}'


def by_colour(block, fields):
    """`fields` maps names to (red, green, blue). {c} in a name is the colour, {i} its initial."""
    return {
        block.format(c=c, i=c[0]): {name.format(c=c): rgb[n] for name, rgb in fields.items()}
        for n, c in enumerate(COLOURS)
    }


def zipped(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def rcfgx(xml):
    return zipped({"card.xml": xml, "card.bin": b"RCCB"})


def rcvbp(
    family=0x2F, member=0, scan=8, line=None, slot=None, words=(), quads=(), packed=False, poke=()
):
    """`line` and `slot` map one data group, and `poke` has bytes by their place in the settings."""
    if line is None:
        line, slot = np.indices((scan, 32))
    height, width = line.shape
    settings = bytearray(764)
    custom = struct.pack(f">{len(words)}H", *words).ljust(18, b"\0")
    fields = {
        0x00: bytes([width % 256, height]),
        0x1C: struct.pack("<f", 2.6),
        0x20: bytes([scan, 8, 0, 14]),
        0x2C: bytes([2, 1, 0]),
        0x36: bytes([family & 255]),
        0x204: bytes([family >> 8, member >> 8]),
        0x6C: custom[:14],
        0xE0: custom[14:],
        0xE9: bytes([member & 255]),
        0xC0: struct.pack("<HH", width, 2 * height),
    }
    for at, value in (fields | dict(poke)).items():
        settings[at : at + len(value)] = value
    entries = b"".join(struct.pack("<BH", *e) for e in zip(line.flat, slot.flat, strict=True))
    records = {
        0x01: settings,
        0x8D: bytes(64),
        0x03: struct.pack("<H", line.size) + entries,
        0x84: b"".join(map(bytes, quads)).ljust(256, b"\0"),
    }
    stream = b"".join(struct.pack("<HBB", len(p) + 4, 10, k) + p for k, p in records.items())
    return packed_rcvbp(stream) if packed else header("cb3a3f21") + stream + b"tail"


def header(signature):
    return bytes.fromhex(signature).ljust(16, b"\x55") + struct.pack("<I", 4)


def packed_rcvbp(stream):
    packed = zlib.compress(stream)
    return header("202019be") + struct.pack("<3I", len(packed), len(stream), 0) + packed


def words_of(panel):
    return {write.register: write.words for write in panel.writes}


def pixel_at(panel, lane, line, slot):
    return int(panel.pixel_map.x[lane, line, slot]), int(panel.pixel_map.y[lane, line, slot])
