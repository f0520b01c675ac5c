"""The numbers of a card's network protocols, shared by the gateware and the host.

A card's settings and status travel as DDP packets to `LINK_ID`. See docs/link.md.
"""

from __future__ import annotations

from .current import COLOURS, gains_of, highest_gains
from .link import DESIGN_PARTS, SUMMARY_FIELDS, design_digests, summary_constants
from .panel import Panel

PHY_HZ = 125_000_000  # a byte each clock
DDP_PORT = 4048
DDP_BYTES = 1440  # of pixels in a packet, by custom
LINK_ID = 200  # one of DDP's custom IDs

# After this long with no push, a sender is taken to be one that sends none.
PUSH_SECONDS = 1.0
# How long such a sender may rest in mid-frame before what it has sent is shown.
QUIET_SECONDS = 0.25
# A Colorlight brightness packet waits this long for a show packet, whose brightness overrules it.
BRIGHTNESS_SECONDS = 0.1

# Every Ethernet frame that reaches the card adds one to exactly one of these.
COUNTERS = {
    "pixel_packets": "brought pixels of the picture",
    "other_packets": "brought a push, a setting or a question",
    "damaged": "had a wrong FCS, or were too short or too long",
    "overrun": "came while the card had no room",
    "foreign": "were for another host, or of another protocol",
    "unsupported": "had a VLAN tag or IP options, were fragments, or were malformed",
    "outside": "had only pixels outside the picture",
}

# The body of the reply to a packet for LINK_ID, with sizes. Numbers are little-endian.
REPLY_FIELDS = (
    *SUMMARY_FIELDS,
    ("design", 4 * len(DESIGN_PARTS)),
    ("offset", 4),  # DDP's, of the first pixel
    ("refused", 1),  # 1 if the setting that this answers was not made
    *((name, 4) for name in COUNTERS),
)


def reply_constants(panel: Panel) -> dict[str, int]:
    """The reply's fields that are fixed when the bitstream is built."""
    assert panel.network is not None
    return {
        **summary_constants(panel),
        "design": int.from_bytes(design_digests(panel), "little"),
        "offset": panel.network.offset,
    }


def allowed_gain_codes(panel: Panel) -> list[list[int]]:
    """For red, green and blue, the codes that a card takes from the network."""
    assert panel.network is not None
    gain = panel.chip.gain
    limits = highest_gains(panel) if panel.network.allow_gain else gains_of(panel)
    if gain is None or limits is None:
        return [[] for _ in COLOURS]
    codes = range(gain.lowest_code, len(gain.curve))
    return [[code for code in codes if gain.curve[code] <= limit] for limit in limits]
