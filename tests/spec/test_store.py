"""A card's frame store, against counts worked out by hand."""

import pytest

from spwm.spec import InputError, make_plan
from tests.spec.helpers import panel


def store_of(chip="MBI5158", **settings):
    card = panel(chip, network={"ip": "192.0.2.50"}, **settings)
    return make_plan(card, "colorlight-5a-75e-v8").store


def test_block_ram_holds_a_picture_only_if_three_copies_fit():
    # Thirty blocks of 512 words have room for three times 5,120 pixels.
    assert not store_of(width=128, height=32, scan=16).in_sdram
    assert store_of(width=96, height=64, scan=32).in_sdram


def test_the_banks_alternate_from_lane_to_lane():
    # A row is four blocks, so the two lanes are 128 blocks apart. Only a step into the next
    # block, one read in four, can stay in a bank, and then takes five clocks for three.
    store = store_of(width=128, height=64, scan=32)
    assert store.bank_mask & 128
    assert 3 * 8192 < store.read_clocks * 890 / 900 < 3.5 * 8192
    assert store.write_clocks == 256 * 38 * 900 // 890


def test_a_dclk_that_runs_on_needs_a_whole_latch_read_ahead():
    wall = {"width": 128, "height": 64, "scan": 32, "chain": 4, "parallel": 8}
    assert (store_of(**wall).chunk, store_of(**wall).queue) == (16, 512)
    steady = store_of("FM6373", **wall)
    assert (steady.chunk, steady.queue) == (16 * 32, 1024)
    with pytest.raises(InputError, match="more than the card can read ahead") as caught:
        store_of("FM6373", width=128, height=2, scan=1, chain=64, parallel=16)
    assert "shorten the chain" in caught.value.fix
