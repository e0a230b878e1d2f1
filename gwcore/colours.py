"""Palettes that readers with any common colour blindness can tell apart."""

from __future__ import annotations

from functools import cache
from itertools import product

import numpy as np

from gwcore.arrays import Array

# Text, lesser text, titles, thin lines, and the ground of a table's heading.
INK = "#1B2A30"
SOFT_INK = "#55666D"
ACCENT = "#0F6674"
RULE = "#D5DEE1"
TINT = "#F1F5F6"
# A place with no figure, one where nothing stands out, and one whose local fit failed.
NO_DATA = "#FFFFFF"
NOTHING = "#DDE1E3"
FAILED = "#3D3D3D"
# From ColorBrewer's YlGnBu, Oranges and Blues. Orange always means positive, and blue negative.
AMOUNT = ("#F3F9C4", "#B5E2B6", "#5FC1C0", "#2390BF", "#23449C")
POSITIVE = ("#FDD9B4", "#FDAE6B", "#F67B2C", "#D34601", "#8C2D04")
NEGATIVE = ("#CFE1F2", "#9AC8E0", "#5BA3D0", "#2676B8", "#084488")
# Okabe and Ito's set.
_DISTINCT = ("#E69F00", "#56B4E9", "#009E73", "#F0E442", "#0072B2", "#D55E00", "#CC79A7")
# Machado, Oliveira and Fernandes (2009): normal sight, protanopia and deuteranopia, on linear RGB.
_SIGHTS = np.array(
    [
        np.eye(3),
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    ]
)


def _rgb(colours: tuple[str, ...] | list[str]) -> Array:
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours], float)


def _hex(rgb: Array) -> str:
    return "#" + bytes(rgb.round().astype(np.uint8)).hex().upper()


def ramp(stops: tuple[str, ...], count: int) -> list[str]:
    """`count` colours along these stops. Few classes keep away from the ends."""
    margin = {1: 0.5, 2: 0.2, 3: 0.08}.get(count, 0.0)
    positions = np.linspace(margin, 1 - margin, count)
    knots = np.linspace(0, 1, len(stops))
    channels = [np.interp(positions, knots, channel) for channel in _rgb(stops).T]
    return [_hex(colour) for colour in np.column_stack(channels)]


@cache
def is_dark(colour: str) -> bool:
    """Whether white is easier to read on it than black, by its lightness in grey print."""
    lightness = _rgb([colour])[0] @ [0.299, 0.587, 0.114]
    return bool(lightness < 125)


def _as_seen(colours: list[str]) -> Array:
    """(sight, colour, channel), on a scale on which equal steps look about equal."""
    linear = (_rgb(colours) / 255) ** 2.2
    return np.cbrt((linear @ _SIGHTS.transpose(0, 2, 1)).clip(0))


def gaps(first: list[str], second: list[str]) -> Array:
    """(first, second): about how different each pair looks to whoever sees least difference, from 0 to 1."""
    differences = _as_seen(first)[:, :, None] - _as_seen(second)[:, None]
    return np.sqrt((differences**2).mean(axis=3)).min(axis=0)


@cache
def distinct(count: int) -> list[str]:
    """Colours for categories. Past the first seven, each is the one farthest from all before it."""
    chosen = list(_DISTINCT[:count])
    if count <= len(_DISTINCT):
        return chosen
    candidates = [_hex(np.array(rgb)) for rgb in product(range(35, 256, 40), repeat=3)]
    while len(chosen) < count:
        nearest = gaps(candidates, [*chosen, NO_DATA, NOTHING, FAILED]).min(axis=1)
        chosen.append(candidates[int(nearest.argmax())])
    return chosen
