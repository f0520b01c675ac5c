"""The options of rpi-rgb-led-matrix, which people type from habit, and what to write instead."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from ..errors import InputError
from ..messages import shown

# As a flag, a Python or C++ member, or a key: --led-rows, options.rows, led_rows.
_PREFIX = re.compile(r"^_*(?:\w+\.)?(?:led_)?(?:no_)?")
_SETTING = re.compile(
    r"(?<![\w.-])(--led-[\w-]+|[\w.-]+(?=\s*[=:]))(?:\s*[=: ]\s*(?!-)([^\s;,]+))?"
)

# The key here, an example of its value, and its table.
_RENAMED = {
    "rows": ("height", "32", ""),
    "cols": ("width", "64", ""),
    "chain": ("chain", "2", ""),
    "chain_length": ("chain", "2", ""),
    "parallel": ("parallel", "2", ""),
    "rgb_sequence": ("order", '"RGB"', "colour"),
}
_ROW_DRIVERS = {"0": "binary", "2": "direct", "3": "shift", "4": "sm5266", "5": "shift"}
_PATTERNS = {
    "0": "straight",
    "1": "stripe",
    "2": "checkered",
    "3": "spiral",
    "4": "z-stripe",
    "5": "zn-mirror-z-stripe",
    "7": "kaler-2-scan",
    "8": "z-stripe-uneven",
    "17": "flipped-stripe",
}
_ADVICE = {
    ("brightness",): 'write it like brightness = "50%" under [colour]',
    ("panel_type",): 'give the column drivers\' marking, like chip = "FM6373"',
    ("pixel_mapper", "pixel_mapper_config"): "use rotate and mirror under [layout], or a [wall]",
    ("hardware_mapping", "gpio_mapping"): "remove it; `board` and [pins] say which pins are used",
    ("gpio_slowdown", "slowdown_gpio"): 'remove it; dclk = "10 MHz" under [timing] slows the data',
    ("pwm_bits",): "remove it; the chip makes the greys, and depth under [driver] picks its bits",
    ("scan_mode",): "remove it; `scan` is another thing, the number of rows that take turns",
    ("limit_refresh", "limit_refresh_rate_hz", "show_refresh", "show_refresh_rate"): (
        "remove it; `spwm plan` shows the refresh rate"
    ),
    (
        *("pwm_lsb_nanoseconds", "pwm_dither_bits", "inverse", "inverse_colors", "daemon"),
        *("hardware_pulse", "disable_hardware_pulsing", "busy_waiting", "disable_busy_waiting"),
        *("drop_privs", "drop_privileges", "drop_priv_user", "drop_priv_group"),
    ): "remove it; there is no such setting here",
}


def is_rpi_option(key: str, value: object) -> bool:
    return bool(_advise_on([(key, value)]))


def refuse_rpi_options(settings: Iterable[tuple[str, object]], problem: str) -> None:
    """If any of these keys is such an option, raises `problem` with what to write for each."""
    found = _advise_on(settings)
    if len(found) == 1:
        ((name, advice),) = found.items()
        raise InputError(f"{problem}: {name} is an option of rpi-rgb-led-matrix", f"{advice}.")
    if found:
        raise InputError(
            f"{problem}: these are options of rpi-rgb-led-matrix",
            "change each in the panel file."
            + "".join(f"\n  {name}: {advice}" for name, advice in list(found.items())[:30]),
        )


def settings_in(text: str) -> list[tuple[str, object]]:
    """The options and their values in a piece of a command line or a program."""
    return [(key, value.strip("\"'")) for key, value in _SETTING.findall(text[:1000])]


def _advise_on(settings: Iterable[tuple[str, object]]) -> dict[str, str]:
    found = {}
    for key, value in settings:
        members: Iterable[tuple[str, object]] = [(key, value)]
        if isinstance(value, Mapping) and re.search("opt|matrix", key, re.IGNORECASE):
            members = value.items()  # TOML makes a table of `options.rows = 32`
        for name, item in members:
            if advice := _advice(_plain(str(name)), item):
                found[shown(name).strip('"')] = advice
    return found


def _plain(key: str) -> str:
    return _PREFIX.sub("", key.strip().lower().replace("-", "_"))


def _advice(option: str, value: object) -> str | None:
    text = shown(value).strip('"')
    if option in _RENAMED:
        key, example, table = _RENAMED[option]
        if example.isdecimal():
            return f"write {key} = {text if text.isdecimal() else example} at the top of the file"
        return f"write {key} = {shown(text) if text.isalpha() else example} under [{table}]"
    if option in ("row_addr_type", "row_address_type"):
        if text in _ROW_DRIVERS:
            return f'write driver = "{_ROW_DRIVERS[text]}" under [rows]'
        return "give the row chips' marking as driver under [rows]"
    if option == "multiplexing":
        if text in _PATTERNS:
            return f'write pattern = "{_PATTERNS[text]}" under [layout]'
        return "give a pattern or a table under [layout], or let `spwm identify` find it"
    return next((advice for options, advice in _ADVICE.items() if option in options), None)
