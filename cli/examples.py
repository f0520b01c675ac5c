"""The examples that end each command's help."""

from __future__ import annotations

import textwrap

_WIDTH = 78

# What each does, and its command line.
EXAMPLES = {
    "demo": {
        "See the whole way from a panel to a bitstream, with no hardware": "spwm demo",
        "The same for another board": "spwm demo --board ulx3s --out demo",
    },
    "list": {
        "Everything that spwm knows": "spwm list",
        "The ready panel files, for a script": "spwm list presets --json",
    },
    "init": {
        "Write panel.toml for the chip marked on your panel": "spwm init MBI5153",
        "Start from a preset, under another name": "spwm init dmg1083 tile.toml",
    },
    "import": {
        "Write panel.toml from a NovaStar file": "spwm import module.rcfgx",
        "Print a Colorlight file's panel": "spwm import module.rcvbp -",
    },
    "identify": {
        "Work out the panel that is plugged into an iCEBreaker": "spwm identify",
        "Practise on a simulated panel": "spwm identify --virtual dmg1083",
    },
    "plan": {
        "Check a panel file, and see its refresh rate": "spwm plan panel.toml",
        "A preset on another board": "spwm plan mbi5153 --board ulx3s",
    },
    "sim": {
        "Draw a photo as the panel would show it": "spwm sim panel.toml --image photo.jpg",
        "See what a wrong panel file looks like": (
            "spwm sim panel.toml --wired guess.toml --pattern corner"
        ),
        "Play a sender's recorded traffic into a network card": (
            "spwm sim wall.toml --board colorlight-5a-75b-v8 --pcap show.pcap"
        ),
    },
    "build": {
        "Make out/top.bin, with an animation in it": "spwm build panel.toml --image cat.gif",
        "For another board": "spwm build panel.toml --board ulx3s --fpga 85F",
    },
    "flash": {
        "Program an iCEBreaker with a test pattern": "spwm flash panel.toml --pattern corner",
        "Print the command that would program a Colorlight card": (
            "spwm flash panel.toml --board colorlight-5a-75b-v8 --dry-run"
        ),
    },
    "stream": {
        "Play an animation until Ctrl-C": "spwm stream panel.toml cat.gif --loop",
        "Try a picture and some words on this screen, with no board": (
            'spwm stream panel.toml logo.png --text "Open until 9" --hold 3 --port preview'
        ),
        "Send a video to a network card": "spwm stream wall.toml clip.mp4 --port udp://192.0.2.50",
    },
    "bridge": {
        "Show what xLights, FPP, LedFx or WLED sends": "spwm bridge panel.toml",
        "Two boards side by side": (
            "spwm bridge panel.toml --port /dev/ttyUSB1 --port /dev/ttyUSB3 --columns 2"
        ),
    },
    "status": {
        "Ask the board that is plugged in": "spwm status panel.toml",
        "One of several, for a script": "spwm status panel.toml --port /dev/ttyUSB1 --json",
    },
    "emulate": {
        "Run a board, and give the port that it prints to `spwm stream`": "spwm emulate mbi5153",
        "With a dead LED": "spwm emulate panel.toml --fault open:3,5,red",
    },
    "inspect": {
        "Find the chip and its settings, and write out/panel.toml": "spwm inspect capture.sr",
        "Compare a controller that works with the simulation": (
            "spwm inspect vendor-card.sr --compare out/pins.vcd --out comparison"
        ),
    },
    "export": {
        "Write out/spwm_core.v for your design's clock": "spwm export panel.toml --clock 50MHz",
    },
}


def format_examples(command: str) -> str:
    """The last section of a command's help. A command line is never broken, so it can be pasted."""
    lines = ["examples:"]
    for purpose, line in EXAMPLES[command].items():
        lines += textwrap.wrap(f"{purpose}:", _WIDTH, initial_indent="  ", subsequent_indent="  ")
        lines.append(f"    {line}")
    return "\n".join(lines) + "\n"
