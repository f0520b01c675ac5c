"""Random walls, and what each of their outputs must show, worked out with none of spwm's maps."""

import numpy as np
from PIL import Image

SQUARE = {"chip": "MBI5158", "width": 64, "height": 64, "scan": 32}
# Three panels that are 32x16, one on its side, with a gap in the corner that they leave.
ELL = {
    "chip": "MBI5158",
    "width": 32,
    "height": 16,
    "scan": 8,
    "chain": 3,
    "driver": {"depth": 13},
    "pins": {"sdo": "PMOD2.1"},
    "wall": {
        "panels": [
            {"panel": 1, "x": 20, "y": 0},
            {"panel": 2, "x": 0, "y": 0, "rotate": 270},
            {"panel": 3, "x": 20, "y": 18, "rotate": 180},
        ]
    },
}


def draw_wall(draw):
    """A panel file's settings, and one panel's (lane, line, slot) by [y, x] before it is turned."""
    scan, lanes = draw.randint(1, 3), draw.choice([1, 2, 2, 3])
    kind = draw.choice(["straight", "straight", "skip", "stripe", "table"])
    width = draw.choice([8, 16, 24] if kind == "stripe" else [5, 16, 16, 32, 48])
    height = scan * lanes * (2 if kind == "stripe" else 1)
    y, x = np.indices((height, width))
    lane, line, slot, layout = y // scan, y % scan, x, {"pattern": "straight"}
    if kind == "skip":
        layout["skip"] = draw.sample(range(width + -width % 16 + 16), -width % 16 + 16)
        slot = np.setdiff1d(np.arange(width + len(layout["skip"])), layout["skip"])[x]
    elif kind == "stripe":
        layout = {"pattern": "stripe"}
        lane, slot = y // (2 * scan), x + width * (y // scan % 2 == 0)
    elif kind == "table":
        order = draw.sample(range(width * height), width * height)
        lane, line, slot = (axis.ravel()[order].reshape(x.shape) for axis in (lane, line, slot))
        layout = {"table": np.stack([x, y, lane, line, slot], -1).reshape(-1, 5).tolist()}
    if draw.random() < 0.3:
        layout["lanes"] = draw.sample(range(lanes), lanes)
        lane = np.array(layout["lanes"])[lane]
    layout |= {"rotate": draw.choice([0, 0, 90, 180, 270]), "mirror": draw.random() < 0.3}

    chain, parallel = draw.randint(1, 4), draw.choice([1, 1, 2, 3])
    lengths = [chain, *(draw.choice([chain, draw.randint(0, chain)]) for _ in range(parallel - 1))]
    draw.shuffle(lengths)
    panels, taken = [], []
    for port, length in enumerate(lengths, 1):
        for panel in range(1, length + 1):
            rotate = draw.choice([0, 90, 180, 270])
            wide, high = (height, width) if (rotate + layout["rotate"]) % 180 else (width, height)
            reach = 4
            while True:
                left, top = draw.randrange(reach), draw.randrange(reach)
                box = left, top, left + wide, top + high
                if not any(
                    a < box[2] and left < c and b < box[3] and top < d for a, b, c, d in taken
                ):
                    break
                reach += 1
            taken.append(box)
            panels.append({"port": port, "panel": panel, "x": left, "y": top, "rotate": rotate})
    draw.shuffle(panels)
    settings = {"width": width, "height": height, "scan": scan, "chain": chain}
    settings |= {"parallel": parallel, "layout": layout}
    return settings | {"wall": {"panels": panels, "chains": lengths}}, (lane, line, slot)


def on_outputs(settings, wiring, picture):
    """The picture's pixels by lane, line and slot; black where there is no LED."""
    lane, line, slot = wiring
    layout, panels = settings["layout"], settings["wall"]["panels"]
    lanes = lane.max() + 1
    stride = lanes + lanes % 2
    slots = 16 * (max([slot.max(), *layout.get("skip", ())]) // 16 + 1)
    shape = stride * (settings["parallel"] - 1) + lanes, settings["scan"], slots * settings["chain"]
    outputs = np.zeros((*shape, 3), np.uint8)
    left, top = (min(entry[axis] for entry in panels) for axis in "xy")
    for entry in panels:
        size = settings["width"], settings["height"]
        wide, high = size[::-1] if (entry["rotate"] + layout["rotate"]) % 180 else size
        x, y = entry["x"] - left, entry["y"] - top
        # Take the panel off the wall and set it upright. Pillow turns anticlockwise.
        face = Image.fromarray(picture[y : y + high, x : x + wide])
        face = face.rotate(entry["rotate"], expand=True)
        if layout["mirror"]:
            face = face.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
        face = face.rotate(-layout["rotate"], expand=True)
        farther = settings["chain"] - entry["panel"]
        outputs[lane + stride * (entry["port"] - 1), line, slot + slots * farther] = face
    return outputs
