"""Measures the time and memory that pictures and video take: python scripts/picture_costs.py"""

from __future__ import annotations

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import av
import numpy as np
import pillow_heif
from PIL import Image

from spwm.host import load_frames

PANEL = 128, 64
VIDEOS = {"1080p": (1920, 1080), "4K": (3840, 2160)}
PICTURES: dict[str, tuple[str, tuple[int, int], dict[str, Any]]] = {
    "JPEG": ("jpg", (4000, 3000), {}),
    "Large JPEG": ("jpg", (16_320, 12_240), {}),
    "Progressive JPEG": ("jpg", (16_320, 12_240), {"progressive": True}),
    "PNG with alpha": ("png", (12_000, 10_000), {"compress_level": 1}),
    "Animated PNG": ("png", (12_000, 10_000), {"compress_level": 1, "save_all": True}),
    "WebP": ("webp", (12_000, 10_000), {"method": 0}),
    "HEIC": ("heic", (8064, 6048), {"enc_params": {"preset": "ultrafast"}, "tile_size": 512}),
}


def pictures() -> Iterator[tuple[str, str]]:
    """Processor time to read a file for a 128x64 panel, and the peak memory of the process."""
    with tempfile.TemporaryDirectory() as folder:
        for name, size in VIDEOS.items():
            apart(save_video, path := Path(folder, "a.mp4"), size)
            seconds, frames, megabytes = apart(read, path)
            yield f"H.264, {name}", f"{frames / seconds:.0f} frames/s, {megabytes:,.0f} MB"
        for name, (suffix, size, options) in PICTURES.items():
            apart(save_picture, path := Path(folder, f"a.{suffix}"), size, options)
            seconds, frames, megabytes = apart(read, path)
            what = f"{name}, {size[0] * size[1] / 1e6:.0f} million pixels"
            yield what, f"{seconds / frames:.1f} s, {megabytes:,.0f} MB"


def apart(function: Callable[..., Any], *arguments: object) -> Any:
    """In a new process, so that the peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def read(path: Path) -> tuple[float, int, float]:
    began = time.process_time()
    frames = sum(1 for _ in load_frames(path, *PANEL))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (
        time.process_time() - began,
        frames,
        peak * (1 if sys.platform == "darwin" else 1024) / 1e6,
    )


def scene(size: tuple[int, int]) -> Image.Image:
    blots = np.random.default_rng(0).integers(0, 256, (90, 160, 3), np.uint8)
    return Image.fromarray(blots).resize(size, Image.Resampling.BILINEAR)


def save_picture(path: Path, size: tuple[int, int], options: dict[str, Any]) -> None:
    pillow_heif.register_heif_opener()
    image = scene(size)
    if path.suffix == ".png":
        image.putalpha(200)
    if options.get("save_all"):
        options["append_images"] = [image.rotate(180)]
    image.save(path, **options)


def save_video(path: Path, size: tuple[int, int]) -> None:
    pixels = np.asarray(scene(size))
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", 30, {"preset": "superfast"})
        stream.width, stream.height = size
        for step in range(90):
            frame = av.VideoFrame.from_ndarray(np.roll(pixels, 4 * step, axis=1), "rgb24")
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


if __name__ == "__main__":
    for row in pictures():
        print("|", " | ".join(row), "|", flush=True)
