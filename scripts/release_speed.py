"""The speed of `sim`, `build` and `emulate`, beside that of the first release."""

from __future__ import annotations

import filecmp
import io
import os
import re
import resource
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spwm.host import connect

RELEASE = "5d0ac36"
PACKAGES = ("cli", "gateware", "host", "platforms", "sim", "spec")
FRAMES = 20


class Seconds(NamedTuple):
    wall: float
    cpu: float


class Version:
    """One version of spwm, with a cache of its own. Its bytecode is kept, as after an install."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(exist_ok=True)
        self._environment = os.environ | {
            "PYTHONPATH": str(folder),  # with no spwm in it, the installed one runs
            "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
            "PYTHONDONTWRITEBYTECODE": "",
            "SPWM_CACHE": str(folder / "cache"),
        }

    def start(self, *arguments: str) -> subprocess.Popen[str]:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "spwm.cli", *arguments, "--out", arguments[0]],
            cwd=self.folder,
            env=self._environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def run(self, *arguments: str) -> Seconds:
        began = Seconds(time.perf_counter(), _children_cpu())
        with self.start(*arguments) as process:
            printed, _ = process.communicate()
        if process.returncode:
            sys.exit(f"The measurement is void: {arguments[0]} failed.\n{printed}")
        return Seconds(time.perf_counter() - began.wall, _children_cpu() - began.cpu)

    def frame(self) -> Seconds:
        """For each of the frames that a host sends as fast as the emulator takes them."""
        pictures = np.random.default_rng(0).integers(0, 256, (1 + FRAMES, 32, 64, 3), np.uint8)
        with self.start("emulate", "mbi5153", "--view", "none") as emulator:
            try:
                assert emulator.stdout
                port = emulator.stdout.readline().removeprefix("port:").strip()
                while not (self.folder / "emulate/shown.png").exists() and emulator.poll() is None:
                    time.sleep(0.05)
                # The release's design can't say which panel file it was made from.
                with warnings.catch_warnings(action="ignore"), connect("mbi5153", port) as link:
                    link.show(pictures[0])
                    link.flush()
                    began = Seconds(time.perf_counter(), _cpu_of(emulator.pid))
                    for picture in pictures[1:]:
                        link.show(picture)
                    link.flush()
                    wall, cpu = time.perf_counter() - began.wall, _cpu_of(emulator.pid) - began.cpu
            finally:
                emulator.terminate()
            printed, _ = emulator.communicate()
        if not re.search(rf"after {1 + len(pictures)} pictures", printed):
            sys.exit(f"The measurement is void: not every frame was shown.\n{printed}")
        return Seconds(wall / FRAMES, cpu / FRAMES)


def release() -> Iterator[tuple[str, str] | tuple[str, str, str, bool]]:
    """Medians of runs that take turns with commit 5d0ac36, with warm caches. It needs two cores."""
    command = ["git", "archive", "--prefix=spwm/", RELEASE, *PACKAGES]
    archive = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True)
    if archive.returncode or sys.platform != "linux":
        yield "Not measured", "it needs Linux, and a clone with its history"
        return
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(Path(folder, "old"), filter="data")
        old, new = Version(Path(folder, "old")), Version(Path(folder, "new"))

        def compare(
            what: str, measure: Callable[[Version], Seconds], runs: int, target: int
        ) -> tuple[str, str, str, bool]:
            turns = [(measure(old), measure(new)) for _ in range(runs)]
            then, now = (
                Seconds(*map(statistics.median, zip(*each, strict=True)))
                for each in zip(*turns, strict=True)
            )
            figure = (
                f"{now.wall:.3f} s against {then.wall:.3f} s, {then.wall / now.wall:.2f} times as "
                f"fast; CPU {now.cpu:.3f} s against {then.cpu:.3f} s"
            )
            return what, figure, f"{target} times", then.wall >= target * now.wall

        sim, build = ("sim", "mbi5153", "--sweeps", "320"), ("build", "mbi5158")
        for version in (old, new):
            version.run(*sim)
            version.run(*build)
        yield compare(f"`spwm {' '.join(sim)}`", lambda version: version.run(*sim), 11, 2)
        names = ["panel.png", "pins.vcd", "shown.png"]
        same, _, _ = filecmp.cmpfiles(old.folder / "sim", new.folder / "sim", names, shallow=False)
        yield "Its pictures and waveform that are the same", ", ".join(same) or "none"
        yield compare("An unchanged `build mbi5158`", lambda version: version.run(*build), 9, 3)
        yield compare("A frame in `emulate mbi5153`, 64x32", Version.frame, 3, 3)


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _cpu_of(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
