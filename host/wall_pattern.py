"""The pattern that shows each panel's port, number and way up.

The link's eight pattern numbers are all taken, and lettering would cost logic cells. So this one
is drawn here, and reaches a board as a picture.
"""

from __future__ import annotations

import numpy as np

from spwm.spec.panel import Panel, Place

from .imaging.fitting import Picture

WALL_PATTERN = "wall"

# It may be the first thing that a large wall shows, so it is easy on the supply.
_PORT, _NUMBER, _ARROW = (200, 160, 0), (200, 200, 200), (0, 200, 0)
_EDGE, _RING = (128, 0, 0), (0, 60, 200)
_LEAST_RING_STEP = 6
_MARGIN = 2  # the edge, and a dark pixel inside it
_GLYPHS = {
    "0": "### #.# #.# #.# ###",
    "1": ".#. ##. .#. .#. ###",
    "2": "### ..# ### #.. ###",
    "3": "### ..# .## ..# ###",
    "4": "#.# #.# ### ..# ..#",
    "5": "### #.. ### ..# ##.",
    "6": "### #.. ### #.# ###",
    "7": "### ..# .#. .#. .#.",
    "8": "### #.# ### #.# ###",
    "9": "### #.# ### ..# ###",
    ":": ". # . # .",
    "^": "..#.. .###. #.#.# ..#.. ..#..",
}


def draw_wall_pattern(panel: Panel) -> Picture:
    """Each panel has an edge, its port:number, and an arrow to its own top. Rings span them all.

    On a wall that hangs as its file says, the numbers are upright and the rings join up.
    """
    y, x = np.indices((panel.height, panel.width))
    radius = np.hypot(x - (panel.width - 1) / 2, y - (panel.height - 1) / 2)
    step = max(min(panel.places[0].width, panel.places[0].height) // 4, _LEAST_RING_STEP)
    picture = np.zeros((panel.height, panel.width, 3), np.uint8)
    picture[(radius.astype(int) % step == step - 1) & panel.pixel_map.covered] = _RING
    for place in panel.places:
        face = picture[place.area]
        face[[0, -1]] = face[:, [0, -1]] = _EDGE
        sign = _sign(place)[: place.height, : place.width]
        height, width, _ = sign.shape
        face[(place.height - height) // 2 :, (place.width - width) // 2 :][:height, :width] = sign
    return picture


def _sign(place: Place) -> Picture:
    """The label and arrow, in whichever arrangement can be drawn largest."""
    port = [_glyph(character, _PORT) for character in f"{place.port}:"]
    number = [_glyph(character, _NUMBER) for character in str(place.panel)]
    arrow = np.rot90(_glyph("^", _ARROW), -place.rotate // 90)
    signs = [
        _join([arrow, _join([*port, *number], 1)], 0),
        _join([*port, *number, arrow], 1),
        _join([arrow, _join(port, 1), _join(number, 1)], 0),
    ]

    def room(sign: Picture, margin: int) -> float:
        height, width, _ = sign.shape
        return float(min((place.height - 2 * margin) / height, (place.width - 2 * margin) / width))

    sign = max(signs, key=lambda sign: room(sign, 0))
    scale = max(int(0.7 * room(sign, _MARGIN)), 1)
    sign = sign.repeat(scale, 0).repeat(scale, 1)
    return np.pad(sign, ((1, 1), (1, 1), (0, 0))) if room(sign, _MARGIN) >= 1 else sign


def _glyph(character: str, colour: tuple[int, int, int]) -> Picture:
    lit = np.array([[dot == "#" for dot in row] for row in _GLYPHS[character].split()])
    return (lit[..., None] * colour).astype(np.uint8)


def _join(parts: list[Picture], axis: int) -> Picture:
    """One below the other (axis 0) or beside it (1), centred and a pixel apart."""
    breadth = max(part.shape[1 - axis] for part in parts)
    padded = []
    for index, part in enumerate(parts):
        spare = breadth - part.shape[1 - axis]
        pads = [(0, 0)] * 3
        pads[axis], pads[1 - axis] = (min(index, 1), 0), (spare // 2, spare - spare // 2)
        padded.append(np.pad(part, pads))
    return np.concatenate(padded, axis)
