"""The `[network]` table, and the brightness at power-on."""

import pytest

from spwm.spec import InputError, format_panel, make_plan, parse_panel
from spwm.spec.boards import BOARDS
from tests.spec.helpers import panel, refusal

CARD = "colorlight-5a-75b-v8"
IP = {"ip": "192.0.2.50"}


def test_an_address_is_enough():
    network = panel(network=IP).network
    assert (str(network.ip), str(network.broadcast)) == ("192.0.2.50", "192.0.2.255")
    assert network.mac.hex(":") == "02:00:c0:00:02:32"
    assert (network.order, network.allow_gain) == ((2, 1, 0), False)


@pytest.mark.parametrize(
    ("text", "broadcast"),
    [
        (" 10.0.3.50 ", "10.0.3.255"),
        ("10.0.3.50/16", "10.0.255.255"),
        ("10.0.3.50 / 255.255.252.0", "10.0.3.255"),
        ("10.0.3.255/16", "10.0.255.255"),
    ],
)
def test_subnets(text, broadcast):
    assert str(panel(network={"ip": text}).network.broadcast) == broadcast


@pytest.mark.parametrize("text", ["02:AB:00:00:00:01", "02-ab-00-00-00-01", "02ab.0000.0001"])
def test_a_mac_as_systems_print_it(text):
    assert panel(network=IP | {"mac": text}).network.mac == bytes([2, 0xAB, 0, 0, 0, 1])


@pytest.mark.parametrize(
    ("network", "cause", "fix"),
    [
        ({}, "has no `ip`", "free address"),
        ({"ip": "DHCP"}, "no DHCP client", "free address"),
        ({"ip": "wall.local"}, "not an IPv4 address", "192.168.1.50"),
        ({"ip": "192.168.1.256"}, "not an IPv4 address", "192.168.1.50"),
        ({"ip": "192.168.1.5 0"}, "not an IPv4 address", "192.168.1.50"),
        ({"ip": "fe80::1"}, "not an IPv4 address", "192.168.1.50"),
        ({"ip": 50}, "not an IPv4 address", "192.168.1.50"),
        ({"ip": "192.168.001.050"}, "leading zeros", 'ip = "192.168.1.50"'),
        ({"ip": "udp://10.0.0.7:4048"}, "more than an address", 'ip = "10.0.0.7"'),
        ({"ip": "10.0.0.7:4048"}, "more than an address", 'ip = "10.0.0.7"'),
        ({"ip": "239.255.0.1"}, "one host", "free address"),
        ({"ip": "255.255.255.255"}, "one host", "free address"),
        ({"ip": "0.0.0.0"}, "one host", "free address"),
        ({"ip": "10.0.0.7/32"}, "no room for a sender", "/30"),
        ({"ip": "10.0.3.255"}, "whole of 10.0.3.0/24", '"10.0.3.255/16"'),
        ({"ip": "10.0.255.255/16"}, "whole of 10.0.0.0/16", "10.0.0.1 to 10.0.255.254."),
        (IP | {"mac": "02:00:00:00:01"}, "six bytes", "leave it out"),
        (IP | {"mac": 5}, "six bytes", "leave it out"),
        (IP | {"mac": "11:22:33:44:55:66"}, "one card", "leave it out"),
        (IP | {"mac": "00:00:00:00:00:00"}, "one card", "leave it out"),
        (IP | {"phy": 2}, "network.phy", "0 to 1"),
        (IP | {"offset": -1}, "network.offset", "from 0"),
        (IP | {"order": "RGBW"}, "network.order", "BGR"),
        (IP | {"allow_gain": "maybe"}, "network.allow_gain", "true or false"),
        (IP | {"gateway": "192.0.2.1"}, "network.gateway", "ip, mac"),
    ],
)
def test_bad_settings_get_a_cause_and_a_fix(network, cause, fix):
    with pytest.raises(InputError) as caught:
        panel(network=network)
    assert cause in caught.value.cause
    assert fix in caught.value.fix


@pytest.mark.parametrize("board", [name for name in BOARDS if "colorlight" not in name])
def test_a_board_with_no_ethernet_is_refused(board):
    with pytest.raises(InputError, match=f"{board} has no Ethernet") as caught:
        make_plan(panel(network=IP), board)
    assert CARD in caught.value.fix


def test_a_card_has_no_uart():
    with pytest.raises(InputError, match=r"pins\.sdo can't be used with \[network\]"):
        make_plan(panel(network=IP, pins={"sdo": "J2.1"}), CARD)
    plan = make_plan(panel(network=IP, link={"baud": 1_000_000}), CARD)
    assert plan.baud is None
    assert "link.baud has no effect" in plan.warnings[0]


def test_a_large_picture_needs_the_network_and_has_a_limit():
    wall = {"width": 128, "height": 64, "scan": 32, "parallel": 8}
    with pytest.raises(InputError, match="32,768") as caught:
        make_plan(panel(**wall), CARD)
    assert "add a [network]" in caught.value.fix
    assert make_plan(panel(**wall, chain=4, network=IP), CARD).store.in_sdram
    with pytest.raises(InputError, match="262,144"):
        make_plan(panel(**wall, chain=5, network=IP), CARD)


def test_a_file_written_back_keeps_its_keys():
    network = {"ip": "10.0.3.50/16", "mac": "02:00:00:00:00:07", "phy": 1, "allow_gain": True}
    network |= {"offset": 3000, "x": 128, "y": 64, "number": 2, "order": "GRB"}
    settings = {"chip": "MBI5158", "width": 32, "height": 16, "scan": 8}
    again = parse_panel(
        format_panel(settings | {"network": network, "colour": {"brightness": 0.4}})
    )
    assert again.brightness == 102
    assert again.network == panel(network=network).network
    assert list(vars(again.network).values())[3:] == [1, True, 3000, 128, 64, 2, (1, 0, 2)]


@pytest.mark.parametrize(
    ("level", "code"), [("40%", 102), (" 40 % ", 102), (0.4, 102), ("0,4", 102), (1, 255), (0, 0)]
)
def test_brightness(level, code):
    assert panel(colour={"brightness": level}).brightness == code


@pytest.mark.parametrize("level", [40, "140%", "-1%", "%", "dim", True, float("nan"), [0.4]])
def test_a_bad_brightness(level):
    assert "colour.brightness" in refusal(colour={"brightness": level})


def test_a_brightness_that_leaves_the_panel_dark_is_warned_of():
    assert "dark" in panel(colour={"brightness": "0.1%"}).warnings[0]
    assert panel(colour={"brightness": "1%"}).warnings == ()
