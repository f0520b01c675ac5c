"""A sketch of a controller, as a logic analyser would sample it, and files of each format.

Command lengths and pulse counts are typed in from the chips' documents.
"""

import io
import struct
import zipfile

import numpy as np

NAMES = ("CLK", "LAT", "OE", "A", "B", "C", "D", "E", "R1", "G1", "B1")
CLK, LAT, OE, ADDRESS, DATA = 0, 1, 2, 3, 8  # their first bits
RATE = 24_000_000


class Controller:
    """One lane. A DCLK is two samples low and two high, and a GCLK one high and one low."""

    def __init__(self, chips=2, surplus=0):
        self.chips, self.surplus = chips, surplus
        self.row = 0
        self._parts = []
        self.wait(8)

    def _add(self, samples):
        self._parts.append(np.asarray(samples, np.uint16) | self.row << ADDRESS)

    def wait(self, samples):
        self._add(np.zeros(samples))

    def command(self, le, words=None):
        """`words` has a row for each colour and a column for each chip, farthest first."""
        levels = np.zeros(le, np.uint16)
        if words is not None:
            words = np.broadcast_to(words, (3, self.chips)).astype(np.uint16)
            bits = (words[..., None] >> np.arange(16)[::-1] & 1).reshape(3, -1)
            levels = (bits << DATA + np.arange(3)[:, None]).sum(axis=0)
            levels = np.concatenate((np.zeros(self.surplus, int), levels))
        levels[len(levels) - le :] |= 1 << LAT
        self._add(levels.repeat(4) | np.tile([0, 0, 1, 1], len(levels)))
        self.wait(4)

    def write(self, le, word, pre_active=14):
        if pre_active:
            self.command(pre_active)
        self.command(le, np.reshape(word, (-1, 1)))

    def row_pulse(self, clocks):
        """It takes 12 clocks, however wide it is."""
        self._add((np.arange(12) < clocks).repeat(4) << OE | np.tile([0, 0, 1, 1], 12))

    def upload(self, frame):
        for line in range(frame.shape[1]):
            for latch in range(16):
                self.command(1, frame[:, line, latch::16])

    def scan(self, lines, pulses=138, passes=2):
        for _ in range(passes * lines):
            self._add(np.tile([1 << OE, 0], pulses))
            self.wait(10)
            self.row = (self.row + 1) % lines
            self.wait(10)

    @property
    def samples(self):
        return np.concatenate(self._parts)


def random_frame(lines=4, chips=2, seed=1):
    return np.random.default_rng(seed).integers(0, 65536, (3, lines, 16 * chips), np.uint16)


def icn2053(
    frames, *, pulses=138, vsync=3, pre_active=14, scan=None, reg2=0x7DDB, surplus=0, enable=12
):
    """The registers once, then each frame with its VSYNC and two passes over the rows."""
    lines = frames[0].shape[1]
    controller = Controller(frames[0].shape[2] // 16, surplus)
    controller.command(14)
    controller.command(enable)
    reg1 = ((scan or lines) - 1) << 8 | 0x70
    for le, word in ((4, reg1), (6, reg2), (8, 0x4047), (10, 0x0E40), (2, 0x0008)):
        controller.write(le, word, pre_active)
    for frame in frames:
        controller.upload(frame)
        if vsync:
            controller.command(vsync)
        controller.scan(lines, pulses)
    return controller.samples


def only(samples, *kept, names=NAMES):
    """The samples of some channels."""
    bits = [samples >> names.index(name) & 1 for name in kept]
    return sum(bit << place for place, bit in enumerate(bits))


def changes(samples):
    """The index of the first sample, of each that differs from the one before, and of the last."""
    differs = np.diff(samples.astype(int), prepend=-1) != 0
    differs[-1] = True
    return np.flatnonzero(differs)


def write_sr(path, samples, names=NAMES, rate="24 MHz", unit=2, parts=3):
    probes = "".join(f"probe{n + 1}={name}\n" for n, name in enumerate(names) if name)
    probes = f"total probes={len(names)}\n{probes}"
    rate = f"samplerate={rate}\n" if rate else ""
    raw = samples.astype("<u8").view(np.uint8).reshape(-1, 8)[:, :unit].ravel()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", "2")
        archive.writestr(
            "metadata", f"[device 1]\ncapturefile=logic-1\n{rate}{probes}unitsize={unit}\n"
        )
        for number, part in reversed([*enumerate(np.array_split(raw, parts), 1)]):
            archive.writestr(f"logic-1-{number}", part.tobytes())
    return path


def vcd_text(samples, names=NAMES, header=""):
    """With times rounded to nanoseconds, as an analyser exports it."""
    lines = [header, "$timescale 1 ns $end", "$scope module logic $end"]
    lines += [f"$var wire 1 {chr(33 + n)} {name} $end" for n, name in enumerate(names)]
    lines += ["$upscope $end", "$enddefinitions $end"]
    before = ~int(samples[0])
    for index in changes(samples).tolist():
        level = int(samples[index])
        lines.append(f"#{round(index * 1e9 / RATE)}")
        lines += [
            f"{level >> n & 1}{chr(33 + n)}" for n in range(len(names)) if (level ^ before) >> n & 1
        ]
        before = level
    return "\n".join(lines) + "\n"


def csv_rows(samples, time=None, delimiter=",", every_sample=False, channels=None):
    """`time` spells the first cell from the number of a sample."""
    lines = []
    for index in range(len(samples)) if every_sample else changes(samples).tolist():
        level = int(samples[index])
        cells = [str(level >> n & 1) for n in range(channels or len(NAMES))]
        lines.append(delimiter.join([time(index), *cells] if time else cells) + "\n")
    return "".join(lines)


def fm6373(words, *, lines=4, latches=None, pause=0):
    """A frame for each register word, with a row pulse at every latch."""
    controller = Controller()
    for word in words:
        for le in (3, 11, 14):
            controller.command(le)
        for part in (0x00AA, 0x01AA, word, 0x0055, 0x0155):
            controller.write(5, part, pre_active=None)
        for latch in range(latches or 16 * lines):
            controller.row = latch % lines
            controller.wait(pause)
            controller.row_pulse(4 if latch else 12)
            controller.command(1, np.full((3, 2), 0x1FFF))
    return controller.samples


def resampled(samples, step):
    """As an analyser would record it that takes a sample every `step` of these."""
    return samples[np.arange(0, len(samples) - 1, step).astype(int)]


def _edges(samples, channel):
    return np.flatnonzero(np.diff(samples.astype(int) >> channel & 1)) + 1


def kvdat_bytes(samples, names=NAMES):
    """The analyser's first channel is off."""
    labels = "".join(f"<chnShowName{n}>{s}</chnShowName{n}>" for n, s in enumerate(("off", *names)))
    data = f'<?xml version="1.0"?>\r\n<settings><global>{labels}</global></settings>\r\n'.encode()
    data += b"kvdat\0\0\0" + struct.pack("<4Q", len(samples), RATE, 0, 16)
    for channel in range(len(names)):
        numbers = [*_edges(samples, channel).tolist(), len(samples)]
        data += struct.pack(
            "<4sBBHQ", b"##D", channel + 1, samples[0] >> channel & 1, 0, len(numbers)
        )
        data += b"".join(number.to_bytes(5, "little") for number in numbers)
    return data


def dsl_members(samples, names=NAMES, blocks=3):
    """The analyser's first channel is off."""
    header = "[version]\nversion = 3\n[header]\ndevice mode = 0\ncapturefile = data\n"
    header += f"total samples = {len(samples)}\ntotal blocks = {blocks}\nsamplerate = 24 MHz\n"
    header += "".join(f"probe{number} = {name}\n" for number, name in enumerate(names, 1))
    members = {"header": header.encode()}
    for channel in range(len(names)):
        octets = np.packbits(samples >> channel & 1, bitorder="little")
        for block, part in enumerate(np.array_split(octets, blocks)):
            members[f"L-{channel + 1}/{block}"] = part.tobytes()
    return members


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in reversed(members.items()):
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def saleae_files(samples, version=0):
    """Times count from a trigger at sample 100."""
    files = {}
    for channel in range(len(NAMES)):
        edges, level = (_edges(samples, channel) - 100) / RATE, samples[0] >> channel & 1
        data = struct.pack("<8sii", b"<SALEAE>", version, 0)
        data += struct.pack("<QId", 1, level, RATE) if version else struct.pack("<I", level)
        data += struct.pack("<ddQ", -100 / RATE, (len(samples) - 100) / RATE, len(edges))
        files[f"digital_{channel}.bin"] = data + edges.astype("<f8").tobytes()
    return files
