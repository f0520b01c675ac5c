"""The picture of `spwm demo`: dusk over a lake, with the smooth dark shades that S-PWM is for."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

WIDTH, HEIGHT = 64, 32

_FINE = 6  # samples across a pixel
_HORIZON = 22
_SUN_X, _SUN_Y, _SUN_RADIUS = 45.5, 16.5, 6.5
_SKY = {
    0: (14, 16, 84),
    7: (70, 28, 150),
    13: (205, 48, 140),
    18: (255, 110, 70),
    22: (255, 190, 70),
}
_SUN = {10: (255, 252, 200), 22: (255, 196, 40)}
_FAR_RIDGE = {0: 17, 6: 14, 12: 17.5, 20: 13, 28: 18, 33: 17, 41: 22, 52: 22, 59: 16, 64: 18}
_NEAR_RIDGE = {0: 16, 5: 19, 11: 18, 19: 21, 27: 22, 56: 22, 64: 19}
_STARS = ((31, 2), (37, 5), (43, 1), (52, 4), (58, 1), (61, 7), (28, 8))
_NAME = (
    ".###.###..#...#.####.",
    "#....#..#.#...#.#.#.#",
    ".##..#..#.#.#.#.#.#.#",
    "...#.#..#.#.#.#.#.#.#",
    "###..###...#.#..#.#.#",
    ".....#...............",
    ".....#...............",
)


def demo_picture() -> NDArray[np.uint8]:
    """HEIGHT x WIDTH x RGB."""
    y, x = (np.indices((HEIGHT * _FINE, WIDTH * _FINE)) + 0.5) / _FINE
    depth = np.maximum(y - _HORIZON, 0)
    ripple = np.sin(2.3 * np.floor(y)) * np.sqrt(depth) * 0.9
    scene = _land_and_sky(x + ripple, np.minimum(y, _HORIZON) - 1.3 * depth)
    water = scene * (0.9 - 0.04 * depth[..., None]) + (0, 24, 56) * (1 - scene[..., :1] / 255)
    scene = np.where(depth[..., None] > 0, water, scene)

    picture = scene.reshape(HEIGHT, _FINE, WIDTH, _FINE, 3).mean(axis=(1, 3))
    for star_x, star_y in _STARS:
        picture[star_y, star_x] = (190, 200, 255)
    letters = np.array([list(row) for row in _NAME]) == "#"
    picture[3 : 3 + letters.shape[0], 3 : 3 + letters.shape[1]][letters] = (235, 255, 255)
    return np.rint(picture).clip(0, 255).astype(np.uint8)


def _land_and_sky(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float64]:
    from_sun = np.hypot(x - _SUN_X, y - _SUN_Y)
    halo = np.exp(-((from_sun / 13) ** 2))[..., None] * (70, 50, 0)
    scene = np.minimum(_gradient(y, _SKY) + halo, 255)
    scene[from_sun < _SUN_RADIUS] = _gradient(y, _SUN)[from_sun < _SUN_RADIUS]
    for ridge, colour in ((_FAR_RIDGE, (62, 22, 104)), (_NEAR_RIDGE, (16, 10, 48))):
        scene[y > np.interp(x, list(ridge), list(ridge.values()))] = colour
    return scene


def _gradient(
    y: NDArray[np.float64], stops: dict[int, tuple[int, int, int]]
) -> NDArray[np.float64]:
    channels = zip(*stops.values(), strict=True)
    return np.stack([np.interp(y, list(stops), channel) for channel in channels], axis=-1)
