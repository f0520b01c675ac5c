"""`spwm list`: the chips, boards and presets, or one chip's registers."""

from __future__ import annotations

import argparse
from typing import Any

from spwm.spec.catalogue import catalogue, describe_chip
from spwm.spec.chips import read_marking
from spwm.spec.files import refuse_vendor_file

from .common import add_json, print_json, print_table, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "what",
        metavar="WHAT",
        nargs="?",
        help="chips, boards or presets; or a chip's marking, for its register fields",
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    lists = catalogue()
    if args.what is not None:
        section = args.what.lower().removesuffix("s") + "s"
        if section not in lists:
            refuse_vendor_file(args.what)  # whose name often has a marking in it
            marking = read_marking(args.what)
            facts = describe_chip(marking.chip) | {"warnings": list(marking.warnings)}
            (print_json if args.json else _print_chip)(facts)
            for warning in marking.warnings:
                warn(warning)
            return 0
        lists = {section: lists[section]}
    if args.json:
        print_json(lists)
        return 0

    for index, (section, entries) in enumerate(lists.items()):
        print("\n" * bool(index) + section.capitalize())
        if section == "chips":
            _print_chips(entries)
            print("  `spwm list MARKING` says what is known of any other marking.")
        else:
            print_table([(entry["name"], entry["description"]) for entry in entries], indent=2)
    return 0


def _print_chips(chips: list[dict[str, Any]]) -> None:
    rows = [
        (
            chip["name"] + "*" * (not chip["pwm_documented"]),
            f"1-{chip['max_scan']}",
            " ".join(map(str, chip["depths"])),
            ", ".join(chip["evidence"]),
        )
        for chip in chips
    ]
    print_table([("Chip", "Scan", "Bits", "Rests on"), *rows], indent=2)
    if not all(chip["pwm_documented"] for chip in chips):
        print("  * Its PWM is not published, so a simulation checks stored words, not lit time.")
    print("  Nothing has been tried on hardware.")


def _print_chip(chip: dict[str, Any]) -> None:
    _print_chips([chip])
    print("\nFields, for [driver.registers]")
    print_table([(f["name"], f["register"], _bits(f), f["doc"]) for f in chip["fields"]], indent=2)
    print("\nWords of the red, green and blue chips, before the scan and mode are set")
    print_table([(name, *words) for name, words in chip["registers"].items()], indent=2)


def _bits(field: dict[str, Any]) -> str:
    top = field["lsb"] + field["width"] - 1
    return f"{top}:{field['lsb']}" if field["width"] > 1 else str(top)
