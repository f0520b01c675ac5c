import json

from spwm.cli.main import main

PANEL = """
chip = "mbi5050gp"
width = 32
height = 8
scan = "1/4"
[driver]
rext = "700 ohm"
[timing]
gclk = "10mhz"
dead_time = "1µs"
"""


def write_panel(folder, text=PANEL):
    (folder / "panel.toml").write_text(text, encoding="utf-8")
    return str(folder / "panel.toml")


def test_json_has_the_fixed_keys(tmp_path, capsys):
    assert main(["plan", write_panel(tmp_path), "--board", "icebreaker", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert round(facts["refresh_hz"]) == 2418
    assert (facts["gclk_hz"], facts["dclk_hz"], facts["gclk_per_line"]) == (10e6, 15e6, 1025)
    assert facts["cascade_limit"] == 15_000_000 // (256 * 4 * 60)
    assert facts["pins"]["dclk"]["fpga"] == "32"


def test_text_gives_timing_registers_and_current(tmp_path, capsys):
    assert main(["plan", write_panel(tmp_path)]) == 0
    text = capsys.readouterr().out
    # The datasheet's default word, and its formula: 0.61 V x 25 x 1.015 / 700 ohm.
    for expected in ("2418 Hz", "1025 GCLKs", "032B", "22.1 mA (limit 45 mA)"):
        assert expected in text


def test_a_refusal_is_a_message_and_status_2(tmp_path, capsys):
    assert main(["plan", write_panel(tmp_path, PANEL.replace("10mhz", "40mhz")), "--json"]) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "timing.gclk" in printed.err
    assert "33 MHz" in printed.err


def test_text_gives_the_frame_rate_and_its_bound(capsys):
    # 12,288 bytes of ten bits at 12 Mbaud; over SPI, an upload in three passes of 864.9 Hz.
    assert main(["plan", "mbi5158", "--board", "icebreaker"]) == 0
    assert "up to 97 Hz, bound by the UART; over SPI 288 Hz" in capsys.readouterr().out


def test_text_describes_a_card(tmp_path, capsys):
    card = PANEL + '[network]\nip = "192.0.2.50"\n[colour]\nbrightness = "40%"\n'
    assert main(["plan", write_panel(tmp_path, card), "--board", "colorlight-5a-75e-v7"]) == 0
    text = capsys.readouterr().out
    for expected in ("192.0.2.50, MAC 02:00:c0:00:02:32", "block RAM", "40% at power-on"):
        assert expected in text
    assert "Mbaud" not in text


def test_the_line_that_plan_names_gives_what_it_says(tmp_path, capsys):
    square = 'chip = "MBI5158"\nwidth = 64\nheight = 64\nscan = 32\n[timing]\n'
    assert main(["plan", write_panel(tmp_path, square), "--board", "icebreaker"]) == 0
    line = 'refresh = "2966 Hz"'  # 32 lines of 128 GCLKs at 15 MHz and 2 us
    assert f"2966 Hz and 13 bits with no faster clock: put {line}" in capsys.readouterr().out
    path = write_panel(tmp_path, square + line)
    assert main(["plan", path, "--board", "icebreaker", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (int(facts["refresh_hz"]), facts["depth_at_frame_rate"]) == (2966, 13)
    assert (facts["gclk_hz"], facts["free_gain"]) == (15e6, None)


def test_what_is_free_replaces_the_files_own_line(tmp_path, capsys):
    slow = 'chip = "MBI5153"\nwidth = 32\nheight = 16\nscan = 8\n[timing]\nrefresh = 100\n'
    assert main(["plan", write_panel(tmp_path, slow)]) == 0
    assert 'Hz" in place of yours' in capsys.readouterr().out


def test_the_refresh_that_is_printed_can_be_asked_for(tmp_path, capsys):
    square = 'chip = "MBI5158"\nwidth = 64\nheight = 64\nscan = 32\n[timing]\nrefresh = '

    def plan(refresh):
        status = main(["plan", write_panel(tmp_path, square + refresh), "--board", "icebreaker"])
        return status, "".join(capsys.readouterr())

    # 32 lines of 128 GCLKs at 16.5 MHz and 2 us make 3202.6 Hz.
    assert "3202 Hz, the most" in plan('"max"')[1]
    assert "3202 Hz, for at least 3202 Hz" in plan("3202")[1]
    status, text = plan("3203")
    assert status == 2
    assert "on the icebreaker: the most is 3202 Hz" in text
