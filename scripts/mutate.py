"""Plants faults in the gateware one at a time, and checks that the tests catch each.

The checkout is never changed: each fault goes into a copy that comes first on the import path.
Give parts of faults' names to run only those. The exit status is 1 if a fault goes unnoticed.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent

# The tests that are tried on a fault. Running them all each time would take hours.
PICTURES = "tests/e2e/test_pictures.py::test_each_kind_of_chip_is_exact"
TIED = "tests/e2e/test_pictures.py::test_gclk_tied_to_dclk"
SDO = "tests/e2e/test_diagnostics.py"
RECOVERY = "tests/e2e/test_recovery.py"
POWER = "tests/e2e/test_power_up.py"
LATE = f"{POWER}::test_no_led_lights_on_power_on_registers"
RESETS = f"{POWER}::test_a_late_panel_gets_the_resets_and_a_running_one_loses_no_light"
HEADERS = f"{POWER}::test_headers_with_no_frame_leave_every_cycle_exact"
PROOF = "tests/proofs/test_proofs.py::test_the_pins_keep_the_rules"
LINK = "tests/gateware/test_controller.py"
FAULTS = "tests/gateware/link/test_faults.py"
SCANNER = "tests/gateware/protocol/test_scanner.py"
FETCHER = "tests/gateware/picture/test_fetcher.py"
GAMMA = "tests/gateware/picture/test_gamma.py"
WALLS = "tests/gateware/picture/test_locator.py"
PACKETS = "tests/gateware/link/test_packets.py"
UART = "tests/gateware/link/test_uart.py"
CORE = "tests/gateware/test_core.py"
PROGRAM = "tests/gateware/protocol/test_stage.py"
CARD = "tests/gateware/network"
DDP = f"{CARD}/test_ddp.py"
ROWS = f"{CARD}/test_colorlight.py"
REPLIES = f"{CARD}/test_replies.py"
SETTINGS = f"{REPLIES}::test_settings_and_status"
BURST = f"{REPLIES}::test_a_burst_of_questions_is_answered_in_order_or_counted"
LEFT_OUT = f"{DDP}::test_what_is_left_out_stays_and_begins_black"
BAD_FRAMES = f"{CARD}/test_faults.py::test_no_fault_changes_a_pixel_or_goes_uncounted"
FLOOD = f"{CARD}/test_faults.py::test_a_flood_of_pixels_cannot_keep_a_frame_from_the_chips"


class Fault(NamedTuple):
    name: str
    file: str
    right: str
    wrong: str
    tests: str


# fmt: off
PLANTED = [
    # Off by one
    Fault("a line one clock short", "gateware/protocol/scanner.py",
          "0, schedule.start))", "0, schedule.start + 1))", SCANNER),
    Fault("no extra pulse", "spec/schedule.py",
          "high=((dark, dark + high),)", "high=()", PROOF),
    Fault("rows wrap late", "gateware/protocol/scanner.py",
          "Mux(self.row == panel.scan - 1, 0", "Mux(self.row == panel.scan, 0", SCANNER),
    Fault("a cycle one section short", "gateware/protocol/scanner.py",
          "section == panel.mode.sections - 1", "section == panel.mode.sections - 2", SCANNER),
    Fault("commands one clock long", "spec/microcode/routines.py",
          "*[beat] * (command.le - 1)", "*[beat] * command.le", PROOF),
    Fault("writes one clock short", "spec/microcode/routines.py",
          "self.latched(group, command.le)", "self.latched(group, command.le - 1)", PICTURES),
    Fault("a wrong count of words", "gateware/protocol/sequencer.py",
          "instruction.count - 1", "min(instruction.count, 1)", PICTURES),
    Fault("the rotation skips a register", "gateware/protocol/sequencer.py",
          "turn == turns - 1", "turn == max(turns - 2, 0)", PROGRAM),
    Fault("a frame one pixel short", "gateware/picture/store.py",
          "panel.height - 1", "panel.height - 2", LINK),
    Fault("a channel left out", "gateware/picture/fetcher.py",
          "m.If(channel.all())", "m.If(channel == 14)", FETCHER),
    Fault("rows of the store overlap", "gateware/picture/locator.py",
          "self._plan.panel.width + found.x", "(self._plan.panel.width - 1) + found.x", FETCHER),
    Fault("full brightness is 255/256", "gateware/display.py",
          "settings.brightness + settings.brightness[7]", "settings.brightness", LINK),
    Fault("the UART samples late", "gateware/link/uart.py",
          "bit + Fraction(1, 2)", "bit + Fraction(7, 8)", UART),
    Fault("a COBS block ends early", "gateware/link/packets.py",
          "byte != 0xFF", "byte != 0xFE", PACKETS),
    Fault("the player waits a millisecond more", "gateware/link/player.py",
          "elapsed >= self.milliseconds", "elapsed > self.milliseconds", LINK),
    Fault("the chain is counted one over", "gateware/protocol/diagnostics.py",
          "chips[index].eq(words)", "chips[index].eq(words + 1)", SDO),
    Fault("VSYNC late on a tied clock", "spec/schedule.py",
          "_TIED_VSYNC_FROM_END = 5", "_TIED_VSYNC_FROM_END = 3", PROGRAM),
    Fault("the row pulse a clock out of step", "spec/schedule.py",
          "_START_LATENCY = 2", "_START_LATENCY = 1", PROOF),
    # Swapped order
    Fault("registers lowest bit first", "spec/microcode/routines.py",
          "in reversed(range(self.chip.word_bits))", "in range(self.chip.word_bits)", PICTURES),
    Fault("chip and channel swapped", "gateware/picture/fetcher.py",
          "Cat(channel, own_chip)", "Cat(own_chip, channel)", FETCHER),
    Fault("line and lane swapped", "gateware/picture/locator.py",
          "self.line, self.lane", "self.lane, self.line", FETCHER),
    Fault("48-bit words blue first", "gateware/protocol/shifter.py",
          "reversed(panel.order)", "panel.order", PICTURES),
    Fault("DCLK inverted", "gateware/protocol/shifter.py",
          "high_first=False", "high_first=True", PICTURES),
    Fault("the SM5266 loaded from bit 0", "gateware/protocol/rows.py",
          "~phase.bit", "phase.bit", SCANNER),
    Fault("row data and blank swapped", "gateware/protocol/rows.py",
          "blank, phase.data & (row == 0))", "phase.data & (row == 0), blank)", SCANNER),
    Fault("frames written to the front", "gateware/picture/store.py",
          "Cat(write_addr, ~front)", "Cat(write_addr, front)", LINK),
    Fault("green and blue gain swapped", "gateware/controller.py",
          "GAIN_GREEN: settings.gain[1]", "GAIN_GREEN: settings.gain[2]", LINK),
    Fault("SPI replies lowest bit first", "gateware/link/spi.py",
          "bit_select(~bit, 1)", "bit_select(bit, 1)", LINK),
    Fault("red and blue swapped in the core", "gateware/core.py",
          "pixel.red, pixel.green, pixel.blue", "pixel.blue, pixel.green, pixel.red", CORE),
    # Power-up
    Fault("no registers behind the data", "spec/microcode/routines.py",
          "self.steps(sequence.after_data)", "pass", LATE),
    Fault("the start-up is never repeated", "gateware/display.py",
          "due.eq(passes & last == last)", "due.eq(0)", RESETS),
    Fault("no black at first", "gateware/display.py",
          "(possible | blank)", "possible", CORE),
    Fault("an odd number of empty VSYNCs", "spec/microcode/routines.py",
          'self.header()\n        self.resume("headers"', 'self.resume("headers"', HEADERS),
    Fault("the design page is the summary", "gateware/link/reporter.py",
          "index[:half_bits], design)", "index[:half_bits], 0)", LINK),
    # A missing wait or step
    Fault("no pause for the dead time", "gateware/protocol/stage.py",
          "0 if tied else scanner.hold", "0", PROOF),
    Fault("VSYNC does not wait for the scanner", "gateware/protocol/stage.py",
          "| beat.wait_parked & ~scanner.parked", "", PROOF),
    Fault("no tSU2", "spec/schedule.py",
          "setup = max(clocks.count(panel.limits.vsync_setup), 1)\n    if not",
          "setup = 1\n    if not", PROOF),
    Fault("rows move while lit", "spec/schedule.py",
          "clocks, (dark + high, end))", "clocks, (dark - dead, dark))", PROOF),
    Fault("no 50 GCLKs", "spec/microcode/routines.py",
          "self.chip.gclks_before_vsync + 2", "0", PROGRAM),
    Fault("no completing clock", "spec/microcode/routines.py",
          "if self.chip.completing_clock:", "if False:", PROGRAM),
    Fault("a pause before the completing clock", "gateware/protocol/shifter.py",
          " & ~completes_command", "", PROGRAM),
    Fault("no pre-active", "spec/microcode/routines.py",
          "if command.needs_pre_active:\n            self.command(self.find(Action.PRE_ACTIVE))\n"
          "        self.code", "self.code", PICTURES),
    Fault("no wake time", "gateware/protocol/wake.py",
          "self.waking.eq(1)", "self.waking.eq(0)", PICTURES),
    Fault("no flush of the row register", "spec/microcode/routines.py",
          "(RowDriver.SHIFT, RowDriver.SM5266)", "()", PROGRAM),
    Fault("DCLK stops on a steady chip", "gateware/protocol/shifter.py",
          " | panel.chip.steady_dclk", "", PICTURES),
    Fault("no window on a tied clock", "gateware/protocol/stage.py",
          "| beat.wait_window & scanner.hold", "", TIED),
    Fault("no resend", "gateware/display.py",
          "(news | resend)", "news", RECOVERY),
    Fault("a resend cuts the cycle short", "gateware/display.py",
          "novel.eq(news)", "novel.eq(1)", LINK),
    Fault("no checksum", "gateware/link/packets.py",
          "trailer[-1] & checksum_matches", "trailer[-1]", PACKETS),
    Fault("the stores swap during an upload", "gateware/picture/store.py",
          "waiting & ~self.reading", "waiting", FAULTS),
    Fault("a single store is overwritten in use", "gateware/picture/store.py",
          "admit.eq(~write.busy)", "admit.eq(1)", FAULTS),
    Fault("a spoilt store is uploaded", "gateware/display.py",
          " & ~(store.spoilt & wants_picture)", "", FAULTS),
    Fault("reads ignore the writes", "gateware/picture/store.py",
          "self.read_ready.eq(~writing)", "self.read_ready.eq(1)", FAULTS),
    Fault("the flash is not woken", "gateware/link/player.py",
          "(None, _WAKE, None", "(None, 0, None", LINK),
    Fault("SDO is read with no time to settle", "gateware/protocol/stage.py",
          "| beat.wait_settled & ~self.settled", "", PROGRAM),
    Fault("a turned panel keeps its x and y", "gateware/picture/locator.py",
          "Mux(move.swap, own.y, own.x)", "own.x", WALLS),
    Fault("y runs back when x does", "gateware/picture/locator.py",
          "move.y_back.replicate", "move.x_back.replicate", WALLS),
    Fault("a panel that is not there is lit", "gateware/picture/locator.py",
          "move.present & own.present", "own.present", WALLS),
    Fault("a panel's unused slots are lit", "gateware/picture/locator.py",
          "move.present & own.present", "move.present", WALLS),
    Fault("a move comes a cycle early", "gateware/picture/locator.py",
          "index = self._delay(m, index)", "index = self.move", WALLS),
    Fault("a panel one chip long", "gateware/picture/fetcher.py",
          "remainder == divisor - 1", "remainder == divisor", WALLS),
    Fault("panels are counted on every lane", "gateware/picture/fetcher.py",
          "step & last_lane", "step", WALLS),
    Fault("panel 1 is the farthest", "spec/positions.py",
          "chain - place.panel]", "place.panel - 1]", WALLS),
    Fault("words keep bits that the chip lacks", "gateware/picture/gamma.py",
          "product[8:] & self._mask", "product[8:]", GAMMA),
    # Network cards
    Fault("card: no FCS", "gateware/network/receiver.py",
          "matches & long_enough", "long_enough", BAD_FRAMES),
    Fault("card: a giant one byte too long is taken", "gateware/network/receiver.py",
          "count == _LONGEST + 1", "count == _LONGEST + 2", BAD_FRAMES),
    Fault("card: a frame with no room overwrites the oldest", "gateware/network/receiver.py",
          "body & room & (count", "body & (count", BURST),
    Fault("card: a last fragment is taken", "gateware/network/headers.py",
          "at(IP + 6, 2)[:14] == 0", "at(IP + 6, 2)[13] == 0", BAD_FRAMES),
    Fault("card: a group address gets a reply", "gateware/network/headers.py",
          "condition & ~from_a_group", "condition", f"{REPLIES}::test_arp"),
    Fault("card: a row runs on into the next", "gateware/network/unpacker.py",
          "run.origin + (panel.width - 1)", "run.origin + panel.width",
          f"{ROWS}::test_rows_never_show_unasked_and_never_wrap_round"),
    Fault("card: the rest of a pixel overwrites its start", "gateware/network/unpacker.py",
          "(early <= at[colour]) & ", "", LEFT_OUT),
    Fault("card: a second show is a second frame", "gateware/network/interface.py",
          "write.push.valid.eq(unshown)", "write.push.valid.eq(1)",
          f"{DDP}::test_a_push_with_nothing_new_sends_nothing_to_the_chips"),
    Fault("card: a setting overtakes a push", "gateware/network/interface.py",
          "m.If(write.idle)", "m.If(1)", SETTINGS),
    Fault("card: any gain is taken", "gateware/network/interface.py",
          "argument.matches(*codes)", "Const(1)",
          f"{REPLIES}::test_the_gain_can_be_lowered_but_raised_only_if_allowed"),
    Fault("card: a ping's checksum loses its carry", "gateware/network/responder.py",
          "folded(field(self.header, UDP + 2, 2) + _ECHO_TYPE_CHANGE)",
          "field(self.header, UDP + 2, 2) + _ECHO_TYPE_CHANGE",
          f"{REPLIES}::test_ping_of_any_size"),
    Fault("card: a reply overwrites the one being sent", "gateware/network/transmitter.py",
          "self.idle.eq(written == sent_seen)", "self.idle.eq(1)", BURST),
    Fault("card: the draft overwrites the frame on show", "gateware/picture/copies.py",
          "(copy != in_pushed) & (copy != in_shown)", "copy != in_pushed",
          f"{DDP}::test_frames_that_come_too_fast_are_skipped_whole"),
    Fault("card: a push overtakes the last block", "gateware/picture/copies.py",
          "self.changes.valid & ~self.moves.valid", "self.changes.valid",
          f"{CARD}/test_panels.py::test_every_frame_shows_at_the_planned_rate[GCLK tied to DCLK]"),
    Fault("card: unwritten memory is shown", "gateware/picture/blocks.py",
          "Mux(black, 0, port.read_data)", "port.read_data", LEFT_OUT),
    Fault("card: a packet goes on from the wrong pixel", "gateware/picture/blocks.py",
          "pixel.index == latest + 1", "pixel.index > latest",
          f"{DDP}::test_a_packet_may_go_on_from_the_last_or_from_anywhere_near"),
    Fault("card: each short row is written twice", "gateware/picture/blocks.py",
          "pixel.index == latest + 1", "0",
          f"{ROWS}::test_short_rows_that_end_in_mid_block_are_taken_at_the_lines_full_rate"),
    Fault("card: the SDRAM gets no time to recover from a write", "gateware/picture/memories.py",
          "_REST_AFTER_REFRESH = 2, 3, 4", "_REST_AFTER_REFRESH = 2, 2, 4", LEFT_OUT),
    Fault("card: a flood keeps the memory from an upload", "gateware/picture/prefetcher.py",
          "self.read.urgent.eq(clocks == _PATIENCE * paced)", "self.read.urgent.eq(0)", FLOOD),
    Fault("card: uploads are not paced", "gateware/picture/prefetcher.py",
          "(chunks_left == 1) & hold_last", "Cat(0)",
          f"{CARD}/test_panels.py::test_a_frame_takes_as_long_to_show_with_the_next_arriving"),
    Fault("card: a setting that waits is not busy", "gateware/card.py",
          "display.store.fresh | setting_waits", "display.store.fresh", SETTINGS),
]
# fmt: on


def run_tests(tests: list[str], fault: Fault | None) -> subprocess.CompletedProcess[str]:
    with tempfile.TemporaryDirectory() as folder:
        for package in ("gateware", "spec"):
            shutil.copytree(ROOT / package, Path(folder, "spwm", package))
        if fault:
            path = Path(folder, "spwm", fault.file)
            path.write_text(path.read_text().replace(fault.right, fault.wrong))
        options = ["--slow", "--exitfirst", "--quiet", "--tb=no", "-p", "no:cacheprovider"]
        return subprocess.run(
            [sys.executable, "-P", "-m", "pytest", *options, *tests],
            cwd=ROOT,
            env={**os.environ, "PYTHONPATH": folder, "COLUMNS": "250"},
            capture_output=True,
            text=True,
        )


def is_caught(fault: Fault) -> bool:
    result = run_tests([fault.tests], fault)
    failures = [line for line in result.stdout.splitlines() if line.startswith("FAILED")]
    caught = result.returncode == 1 and bool(failures)
    print(
        f"{fault.name}: {failures[0].split('::')[-1][:130] if caught else 'NOT CAUGHT'}", flush=True
    )
    return caught


def main() -> int:
    wanted = sys.argv[1:] or [""]
    faults = [fault for fault in PLANTED if any(part in fault.name for part in wanted)]
    for fault in faults:
        if (ROOT / fault.file).read_text().count(fault.right) != 1:
            sys.exit(f"{fault.name}: {fault.file} has changed; bring the fault up to date")
    sound = run_tests(["--numprocesses=auto", *sorted({fault.tests for fault in faults})], None)
    if sound.returncode:
        sys.exit(f"The tests fail with no fault planted:\n{sound.stdout}")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        caught = sum(pool.map(is_caught, faults))
    print(f"{caught} of {len(faults)} faults caught")
    return int(caught < len(faults))


if __name__ == "__main__":
    sys.exit(main())
