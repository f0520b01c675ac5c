"""NovaStar's .rcfg and .rcfgx."""

from __future__ import annotations

import re
from xml.etree.ElementTree import Element

import numpy as np

from ..chip import RGB, Chip, LineKind
from ..messages import shown
from .module import (
    ChipChoice,
    Module,
    Note,
    addressed_registers,
    choose_chip,
    damaged,
    numbered_registers,
    plain_panel,
)
from .novastar_map import read_map
from .novastar_xml import bytes_of, number_of, text_of, word_of

_CARD_HZ = 125e6
_COLOURS = ("Red", "Green", "Blue")

# Unsupported and plain chips are here too, so that they get their own answers.
_CHIP_CODES = {
    0: "CommonBase",
    5: "MBI5042",
    6: "MBI5050",
    21: "MBI5051",
    22: "MBI5052",
    23: "MBI5053",
    26: "MBI5042B",
    29: "MBI5152",
    31: "MBI5124",
    32: "MBI5151",
    33: "MBI5153",
    49: "MBI5124A",
    51: "MBI5252",
    52: "MBI5043",
    58: "ICN2038",
    61: "SM16159",
    64: "MBI5353",
    74: "ICN2038A",
    77: "MBI5051B",
    81: "ICN2053",
    88: "ICN2038S",
    100: "ICN2038S",
    107: "ICND2055",
    108: "ICN2045",
    113: "LS9929",
    118: "ICN2065",
    122: "SM16259",
    130: "FM6153",
    136: "FM6126",
    137: "LS9930",
    139: "MBI5124",
    145: "ICN2038S",
    147: "SM16359",
    153: "ICND2163",
    158: "ICND2153",
    163: "SM16169S",
    166: "LS9935",
    172: "FM6127",
    182: "FM6353",
    183: "FM6356",
    185: "DP5525",
    188: "MBI5264",
    197: "SM16369",
    199: "FM6565",
    208: "FM6363",
    215: "MBI5268",
    219: "DP3264",
    220: "DP3246",
    221: "SM16389",
    230: "LS9936",
    232: "SM16380",
    240: "SM16388",
    241: "DP3265",
    326: "SM16380SH",
    350: "FM6373",
    386: "ICND1065L",
    406: "FM6373",
}
_MARKINGS = {"DP3265": "DP3265S"}  # the vendor leaves out the S

# Any other decoder's name is taken for its marking.
_ROW_DRIVERS = {
    "StaticNoCode": "binary",
    "Decode138": "binary",
    "DicrectCode": "direct",
    "Decode595": "74HC595",
    "Decode5958": "RT5958",
    "DecodeICN2018_ICN2019": "ICND2018",
}

# The spellings of the first, second and later registers.
_ORDINALS = (
    *(("First",), ("Second",), ("Third",), ("Fourth", "Four", "Special"), ("Fifth", "Five")),
    *(("Sixth", "Six"), ("Seventh", "Seven")),
)


def read_novastar(root: Element, marking: str | None) -> Module:
    properties = root.find("StandardLedModuleProp")
    if properties is None:
        raise damaged("it describes no module")
    choice = _read_chip(properties, marking)
    scan = _read_scan(properties)
    notes = _cabinet_notes(root)
    module = Module("NovaStar", choice, scan, *read_map(properties, scan, notes), notes)

    decoder = text_of(properties, "DecType")
    module.row_driver = _ROW_DRIVERS.get(decoder, decoder.removeprefix("Decode")) or None
    if text_of(root, "IsSM5266Decode").lower() == "true":
        module.row_driver = "SM5266"
    if text_of(properties, "ScreenDriveType") == "Serial":
        text = "The card sends all colours down one chain, which is left out. Expect wrong colours."
        notes.append(Note("layout", text, urgent=True))

    chip = choice.chip
    module.registers = addressed_registers(chip, _addressed_values(root))
    for block in (f"Chip{re.sub(r'[^0-9]', '', chip.name)}Extend", "ChipPropey"):
        module.registers = module.registers or _numbered_words(root, block, chip)
    _read_timing(root, module)
    _read_colour(root, properties, module)
    return module


def _read_chip(properties: Element, marking: str | None) -> ChipChoice:
    name = text_of(properties, "DriverChipType")
    code = int(name) if re.fullmatch("[0-9]{1,9}", name) else None
    if not name:
        code = number_of(properties, "DriverChipType/ChipCode")
    if code is not None:
        named, label = _CHIP_CODES.get(code), f"NovaStar's number {code}"
    else:
        match = re.fullmatch(r"Chip_([A-Za-z0-9]{1,20})(_\S*)?", name)
        named, label = match[1] if match else None, f"NovaStar's {shown(name)}"
    if named == "CommonBase":
        raise plain_panel()
    return choose_chip(named and _MARKINGS.get(named, named), label, marking)


def _read_scan(properties: Element) -> int:
    text = text_of(properties, "ScanType")
    match = re.fullmatch(r"scan_(?:static|([1-9][0-9]{0,2}))", text.lower())
    if match is None:
        raise damaged(f"ScanType = {shown(text)} is not a scan")
    return int(match[1] or 1)


def _cabinet_notes(root: Element) -> list[Note]:
    across, down = (number_of(root, name) or 1 for name in ("ModuleCols", "ModuleRows"))
    if across * down == 1:
        return []
    text = (
        f"This is one module of the file's cabinet, which has {across} across and {down} down. "
        "For more, set chain and parallel as you wire them."
    )
    return [Note("width", text)]


def _addressed_values(root: Element) -> dict[int, RGB]:
    count = number_of(root, "RegGroupCnt") or None
    colours = []
    for colour in _COLOURS:
        lists = (
            root.findall(f"ChipPropey/{block}/{name}/*")
            for block in (f"{colour}Property", f"{colour[0]}Prop")
            for name in ("RegValue", "RegisterArray")
        )
        words = [word_of(item) or 0 for item in next(filter(None, lists), [])]
        # Zeros pad either end of a list. Only one just before register 01 is a write to 00.
        first = next((index for index, word in enumerate(words) if word), len(words))
        if 0 < first < len(words) and words[first] >> 8 == 1:
            first -= 1
        words = words[first:]
        colours.append({w >> 8: w & 0xFF for i, w in enumerate(words[:count]) if w or not i})
    red, green, blue = colours
    if not red.keys() == green.keys() == blue.keys():
        raise damaged("its red, green and blue chips have different lists of registers")
    return {address: (red[address], green[address], blue[address]) for address in red}


def _numbered_words(root: Element, block: str, chip: Chip) -> dict[str, RGB]:
    def word(colour: str, spellings: tuple[str, ...]) -> int | None:
        places = (
            f"{colour}Property/{colour}RegValueConfig",
            f"{colour}Property/Reg",
            f"{colour}RegValueConfig",
        )
        found = (word_of(root, f"{block}/{place}{name}") for place in places for name in spellings)
        return next((value for value in found if value is not None), None)

    words = {}
    for number, spellings in enumerate(_ORDINALS, 1):
        red, green, blue = (word(colour, spellings) for colour in _COLOURS)
        if red is not None and green is not None and blue is not None:
            words[number] = red, green, blue
    return numbered_registers(chip, words)


def _read_timing(root: Element, module: Module) -> None:
    if divider := number_of(root, "DclkUnitCycle"):
        module.dclk_hz = _CARD_HZ / divider
    blank = number_of(root, "BlankUnitNumPerScan") or 0
    if module.choice.chip.line is not LineKind.ROW_PULSE:
        module.pulses = number_of(root, "GclkNumPerScan")
        if divider := number_of(root, "GCLKRate"):
            module.gclk_hz = _CARD_HZ / divider
            module.dead_time_ns = 1e9 * blank / module.gclk_hz
    elif shown_units := number_of(root, "TotalGclkUnitNumPerScan"):
        # GclkNumPerScan counts the chip's inner clock here. These sums give the 84 and the 5 of
        # an FM6373 card's capture, and 84 is also the longest line that meets its refresh rate.
        module.line_dclks = shown_units + blank + 1
        module.address_lead = blank - (number_of(root, "RowChangePoint") or 0) - 1


def _read_colour(root: Element, properties: Element, module: Module) -> None:
    module.depth = number_of(root, "GrayDepth")
    module.gamma = (number_of(root, "GammaValue") or 0) / 10 or None
    table = bytes_of(root, "RedGammaTable")[:512]
    if len(table) == 512 and any(table):
        module.grey_table = np.frombuffer(table, "<u2").tolist()
    code = list(bytes_of(properties, "RGBCode")[:3])
    if sorted(code) == [0, 1, 2]:
        module.order = "".join("RGB"[colour] for colour in code)
    elif any(code):
        module.notes.append(Note("colour", "The file's colour order is left out.", urgent=True))
