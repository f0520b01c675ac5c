"""`inspect_capture`: from a capture file to what it does, and the files that say so."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spwm.sim.model import PanelModel
from spwm.sim.report.page import write_report
from spwm.sim.report.pictures import contact_sheet
from spwm.sim.report.scope import Scope
from spwm.spec.aliases import Json, Progress
from spwm.spec.chip import Chip
from spwm.spec.chips import find_chip
from spwm.spec.errors import InputError
from spwm.spec.files import remove, replacing, together, write_whole
from spwm.spec.panel import Panel
from spwm.spec.units import FREQUENCY

from .conclude.comparison import compare, in_words
from .conclude.edits import place_for_panel_file
from .conclude.findings import diagnose, explain
from .conclude.panel_file import write_panel_file
from .conclude.pictures import MAX_ON_SHEET, Picture, recover
from .conclude.rule_advice import advise
from .conclude.summary import describe, summarise, summarise_undecoded
from .conclude.unknowns import describe_unknowns
from .measure.decode import Decoding, decode
from .measure.obstacles import Undecoded
from .pins.by_name import parse_pins
from .pins.capture import open_capture
from .readers.source import printable

_CANDIDATES_SHOWN = 8


class Inspection:
    """What a capture does. `inspect_capture` makes one.

    `report` is the content of report.json, and `facts` its gist in words. `frames` has the words of
    each whole frame, with the shape (planes, scan lines, slots), and `places` the lane and colour
    of each plane. `pictures` are the frames that differ from the one before, 64 at most, and
    `picture` is the last that is lit. `panel_file` is TOML text. Either may be None.

    `chip` and `model` are None if the signal can't be read as any S-PWM chip's. `advice` has each
    finding's statement, and what to do about it.
    """

    def __init__(self, name: str, result: Decoding | Undecoded, layout: Panel | None) -> None:
        self.name = name
        self.chip: Chip | None = None
        self.model: PanelModel | None = None
        self.frames: Sequence[NDArray[np.uint16]] = []
        self.places: Sequence[tuple[int, int]] = []
        self.panel_file: str | None = None
        self.pictures: list[Picture] = []
        self.picture: Picture | None = None
        self._scope: Scope | None = None

        if isinstance(result, Undecoded):
            findings, summary = [explain(result)], summarise_undecoded(result)
        else:
            self._take(result, layout)
            findings, summary = diagnose(result), summarise(result)
        self.findings: tuple[str, ...] = tuple(map(str, findings))
        self.advice = tuple((finding.statement, finding.fix) for finding in findings)
        self.notes: tuple[str, ...] = tuple(result.notes)
        self.report: Json = {
            "capture": name,
            "findings": [finding.to_json() for finding in findings],
            "notes": list(self.notes),
            **summary,
        }
        self.facts: dict[str, str] = describe(self.report)

    def _take(self, decoding: Decoding, layout: Panel | None) -> None:
        self.chip, self.model, self._scope = decoding.chip, decoding.model, decoding.scope
        self.frames, self.places = decoding.frames, decoding.places
        decoding.notes += describe_unknowns(decoding)
        written = write_panel_file(decoding, self.name)
        self.panel_file = written.text if written else None
        if panel := layout or (written and written.panel):
            self._recover_pictures(decoding, panel, whole_map=layout is not None)
        if not self.places:
            decoding.notes.append("No data pin was found, so there are no words. See --pins.")

    def _recover_pictures(self, decoding: Decoding, panel: Panel, whole_map: bool) -> None:
        frames = decoding.frames
        if not frames and decoding.fullest:
            frames = [decoding.fullest.words]
            decoding.notes.append("No frame is whole, so the picture is that of a part of one.")
        # A frame that repeats the one before is the same array.
        changed = [now for i, now in enumerate(frames) if not i or now is not frames[i - 1]]
        self.pictures = [
            recover(words, self.places, panel, whole_map) for words in changed[:MAX_ON_SHEET]
        ]
        if changed:
            last_lit = next((words for words in reversed(changed) if words.any()), changed[-1])
            self.picture = recover(last_lit, self.places, panel, whole_map)

    @property
    def words(self) -> NDArray[np.uint16]:
        """The content of words.npy: `frames` as one array."""
        return np.stack(self.frames) if self.frames else np.empty(self._shape, np.uint16)

    @property
    def _shape(self) -> tuple[int, ...]:
        if self.model is None:
            return 0, 0, 0, 0
        one = self.frames[0].shape if self.frames else self.model.hardware.shape
        return len(self.frames), len(self.places), *one[1:]

    def report_against(self, other: Inspection | None) -> Json:
        """`report` with the differences from `other`, if there is one."""
        if other is None:
            return self.report
        differences = [vars(difference) for difference in compare(self, other)]
        return {**self.report, "compared_with": other.name, "differences": differences}

    @together()
    def write(
        self, out: Path | str, against: Inspection | None = None, *, keep: Iterable[Path] = ()
    ) -> list[Path]:
        """Writes the files of `spwm inspect`, all or none, and gives their paths.

        It replaces no panel file that was edited, or that is in `keep`.
        """
        folder, report = Path(out), self.report_against(against)
        tables = {}
        if against:
            rows = [in_words(**entry) for entry in report["differences"]] or [["none", "", ""]]
            tables["Differences"] = [["", self.name, against.name], *rows]
        if report["candidates"]:
            tables["Chips that fit"] = [["Chip", "Score", "Against it"]] + [
                [one["chip"], f"{one['score']:.2f}", "; ".join(one["doubts"][:3]) or "nothing"]
                for one in report["candidates"][:_CANDIDATES_SHOWN]
            ]
        sheet = contact_sheet(self.pictures) if len(self.pictures) > 1 else None
        shown = {"The last lit frame": self.picture, "Each new frame, in order": sheet}

        paths = [folder / "report.html", folder / "report.json", folder / "words.npy"]
        write_report(
            paths[0],
            self._scope,
            title=self.name,
            pictures={caption: pixels for caption, pixels in shown.items() if pixels is not None},
            facts=self.facts,
            findings=self.advice,
            fixes={v.rule.name: advise(v).fix for v in self.model.violations} if self.model else {},
            notes=self.notes,
            tables=tables,
            listings={"Panel file": self.panel_file} if self.panel_file else {},
            command="inspect",
        )
        write_whole(paths[1], json.dumps(report, indent=2) + "\n")
        with replacing(paths[2]) as scratch, scratch.open("wb") as file:
            header = {"descr": "<u2", "fortran_order": False, "shape": self._shape}
            np.lib.format.write_array_header_1_0(file, header)
            file.writelines(words.astype("<u2").tobytes() for words in self.frames)
        for name, pixels in (("recovered.png", self.picture), ("recovered-frames.png", sheet)):
            if pixels is None:  # that of an earlier capture would mislead
                remove(folder / name)
            else:
                with replacing(folder / name) as scratch:
                    Image.fromarray(pixels).save(scratch)
                paths.append(folder / name)
        place = place_for_panel_file(folder, keep)
        if self.panel_file:
            write_whole(place, self.panel_file)
            paths.append(place)
        else:  # that of an earlier capture would mislead
            remove(place)
        return paths


def inspect_capture(
    path: str | os.PathLike[str],
    *,
    chip: str | Chip | None = None,
    pins: str | Mapping[str, str] | None = None,
    panel: Panel | None = None,
    rate: str | float | None = None,
    chips_per_chain: int | None = None,
    scan: int | None = None,
    read_delay: int | None = None,
    progress: Progress | None = None,
) -> Inspection:
    """Decodes a capture file. Each hint that is left out is worked out from the capture.

    `pins` names the channel of each pin, `rate` is the sample rate, and `read_delay` the samples
    after DCLK's rise at which LE and data are read. `panel` gives the chip, supply, chain, rows,
    pixel map and grey curve.
    """
    rate_hz = None if rate is None else FREQUENCY.parse(rate)
    if rate is not None and not (rate_hz and 1e3 <= rate_hz <= 1e11):
        raise InputError(
            f"--rate {printable(str(rate))} is not a sample rate from 1 kHz to 100 GHz",
            "write it like --rate 24MHz.",
        )
    for option, value, low, high in (
        ("chips-per-chain", chips_per_chain, 1, 1024),
        ("scan", scan, 1, 64),
        ("read-delay", read_delay, -1, 1),
    ):
        if value is not None and not low <= value <= high:
            raise InputError(f"--{option} {value} is out of range", f"use {low} to {high}.")
    chip = find_chip(chip) if isinstance(chip, str) else chip
    if panel:
        if chip and chip.name != panel.chip.name:
            raise InputError(
                f"--chip is the {chip.name}, but the panel has the {panel.chip.name}",
                "give only one of them.",
            )
        chip, scan = panel.chip, scan or panel.scan
        chips_per_chain = chips_per_chain or panel.chips_per_chain
    given = parse_pins(pins) if isinstance(pins, str) else pins or {}
    progress = progress or (lambda what, fraction: None)
    with open_capture(Path(path), given, rate_hz, progress) as capture:
        result = decode(capture, chip, panel, chips_per_chain, scan, read_delay, progress)
        return Inspection(printable(Path(path).name), result, panel)
