"""The `[network]` table of a panel file. See docs/network.md."""

from __future__ import annotations

import re
from ipaddress import IPv4Interface

from ..errors import InputError
from ..panel import Network
from .table import KEYS, ORDERS, Table

_IP_EXAMPLE = 'ip = "192.168.1.50"'
_USUAL_PREFIX = 24
_GROUP_BIT = 1
_LOCAL_PREFIX = b"\x02\x00"


def read_network(table: Table) -> Network:
    table.allow(*KEYS["network"])
    address = _read_address(table)
    return Network(
        ip=address.ip,
        broadcast=address.network.broadcast_address,
        mac=_read_mac(table) or _LOCAL_PREFIX + address.ip.packed,
        phy=table.integer("phy", 0, 1, Network.phy),
        allow_gain=bool(table.flag("allow_gain")),
        offset=table.integer("offset", 0, 2**31 - 1, Network.offset),
        x=table.integer("x", 0, 2**15 - 1, Network.x),
        y=table.integer("y", 0, 2**15 - 1, Network.y),
        number=table.integer("number", 0, 255, Network.number),
        order=table.choice("order", ORDERS, Network.order),
    )


def _read_address(table: Table) -> IPv4Interface:
    fix = f"give the card a free address of your network, like {_IP_EXAMPLE}."
    if "ip" not in table:
        raise InputError("[network] has no `ip`", fix)
    text = re.sub(r"\s*/\s*", "/", (table.word("ip") or "")[:80])
    if text in ("dhcp", "auto"):
        raise table.error("ip", "the card has no DHCP client", fix)
    try:
        address = IPv4Interface(text if "/" in text else f"{text}/{_USUAL_PREFIX}")
    except ValueError:
        raise _not_an_address(table, text, fix) from None
    ip, subnet = address.ip, address.network
    if ip.is_multicast or ip.is_reserved or ip.packed[0] == 0:
        raise table.error("ip", "is not the address of one host", fix)
    if subnet.prefixlen > 30:
        raise table.error("ip", "leaves no room for a sender", "end it in /30 or less.")
    if ip in (subnet.network_address, subnet.broadcast_address):
        fix = f"choose one from {subnet[1]} to {subnet[-2]}."
        if "/" not in text:
            fix += f' If your subnet is larger, give its size like "{ip}/16".'
        raise table.error("ip", f"stands for the whole of {subnet}", fix)
    return address


def _not_an_address(table: Table, text: str, fix: str) -> InputError:
    found = re.fullmatch(r"(\w+://)?(\d{1,3}(?:\.\d{1,3}){3})(:\d+)?", text)
    numbers = [int(number) for number in found[2].split(".")] if found else []
    if not found or max(numbers) > 255:
        return table.error("ip", "is not an IPv4 address", fix)
    # Some programs read a number with a leading zero as octal, so it is not guessed at.
    problem = "is more than an address" if found[1] or found[3] else "has leading zeros"
    return table.error("ip", problem, f'write ip = "{".".join(map(str, numbers))}".')


def _read_mac(table: Table) -> bytes | None:
    if "mac" not in table:
        return None
    fix = 'leave it out, or write it like "02:00:c0:a8:01:32".'
    digits = re.sub(r"[\s:.-]", "", table.word("mac") or "")
    if not re.fullmatch(r"[0-9a-f]{12}", digits):
        raise table.error("mac", "is not six bytes in hexadecimal", fix)
    mac = bytes.fromhex(digits)
    if mac[0] & _GROUP_BIT or not any(mac):
        raise table.error("mac", "is not the address of one card", fix)
    return mac
