"""How many frames a second each way into a board can carry."""

from __future__ import annotations

from .link import SPI_HZ
from .network import DDP_BYTES, PHY_HZ
from .panel import Panel

# The parts of a frame's way, by their keys in a plan.
PARTS = {
    "chips": "the chips",
    "memory": "the card's memory",
    "ethernet": "Ethernet",
    "uart": "the UART",
    "spi": "SPI",
}

_COBS_GROWTH = 255 / 254
_PACKET_BYTES = 20  # round a frame, with the status request that follows it
_UART_BITS = 10
# Preamble, Ethernet, IP, UDP and DDP headers, FCS and the gap.
_DATAGRAM_BYTES = 8 + 14 + 20 + 8 + 10 + 4 + 12


def uart_seconds(panel: Panel, baud: int) -> float:
    return _link_bytes(panel) * _UART_BITS / baud


def spi_seconds(panel: Panel) -> float:
    return _link_bytes(panel) * 8 / SPI_HZ


def ethernet_seconds(panel: Panel) -> float:
    size = 3 * panel.width * panel.height
    return (size + -(-size // DDP_BYTES) * _DATAGRAM_BYTES) / PHY_HZ


def _link_bytes(panel: Panel) -> float:
    return 3 * panel.width * panel.height * _COBS_GROWTH + _PACKET_BYTES
