"""Between 8-bit values and the light that an LED gives for them."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spwm.spec.errors import InputError
from spwm.spec.panel import Panel

Gamma = float | tuple[int, ...]  # as a panel file's `gamma`, or its `curve`
Light = NDArray[np.float32]  # 0 is black and 1 is full

DEFAULT_GAMMA = Panel.gamma
# Keeps values apart where a curve is flat, so that a plain area comes back with its own value.
_LEAST_SLOPE = 1e-4


class Response(NamedTuple):
    light: Light  # for each 8-bit value
    halfway: Light  # between each and the next

    def values(self, light: Light) -> NDArray[np.uint8]:
        """The values that come nearest to this light."""
        return np.searchsorted(self.halfway, light).astype(np.uint8)


def gamma_of(panel: Panel) -> Gamma:
    return panel.curve or panel.gamma


@functools.lru_cache(maxsize=16)
def response(gamma: Gamma) -> Response:
    ramp = np.linspace(0, 1, 256)
    if isinstance(gamma, tuple) and len(gamma) == 256 and list(gamma) == sorted(gamma):
        light = (np.array(gamma) - gamma[0]) / max(gamma[-1] - gamma[0], 1) + _LEAST_SLOPE * ramp
    elif not isinstance(gamma, tuple) and 0.1 <= gamma <= 10:
        light = ramp**gamma
    else:
        raise InputError(
            "the gamma is out of range", "give 0.1 to 10, or a curve of 256 values that never fall."
        )
    return Response(light.astype(np.float32), ((light[1:] + light[:-1]) / 2).astype(np.float32))
