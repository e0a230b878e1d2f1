"""Palettes that readers with any common colour blindness can tell apart."""

from __future__ import annotations

from functools import cache
from itertools import product

import numpy as np

from gwcore.arrays import Array

INK, SOFT_INK, ACCENT, RULE, TINT = "#1B2A30", "#55666D", "#0F6674", "#D5DEE1", "#F1F5F6"
NO_DATA, NOTHING, FAILED = "#FFFFFF", "#DDE1E3", "#3D3D3D"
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
    """From light to dark. Few classes keep away from the ends."""
    margin = {1: 0.5, 2: 0.2, 3: 0.08}.get(count, 0.0)
    places, knots = np.linspace(margin, 1 - margin, count), np.linspace(0, 1, len(stops))
    channels = [np.interp(places, knots, channel) for channel in _rgb(stops).T]
    return [_hex(colour) for colour in np.column_stack(channels)]


def deepened(shades: list[str]) -> list[str]:
    """Shades of the two signed ramps without their pale ends, which grey print would lose."""
    warm = [bool(red > blue) for red, _, blue in _rgb(shades).reshape(-1, 3)]
    count = sum(warm)
    return [*reversed(ramp(NEGATIVE[1:], len(shades) - count)), *ramp(POSITIVE[1:], count)]


def is_dark(colour: str) -> bool:
    return bool(_rgb([colour])[0] @ [0.299, 0.587, 0.114] < 125)


def gaps(first: list[str], second: list[str]) -> Array:
    """About how different each pair looks to whoever sees least difference, from 0 to 1."""
    a, b = (np.cbrt(((_rgb(c) / 255) ** 2.2 @ _SIGHTS.transpose(0, 2, 1)).clip(0)) for c in (first, second))
    return np.sqrt(((a[:, :, None] - b[:, None]) ** 2).mean(axis=3)).min(axis=0)


@cache
def distinct(count: int) -> list[str]:
    """Past the first seven, each colour is the one farthest from all before it."""
    chosen = list(_DISTINCT[:count])
    grid = [_hex(np.array(rgb)) for rgb in product(range(35, 256, 40), repeat=3)] if count > 7 else []
    while len(chosen) < count:
        chosen.append(grid[int(gaps(grid, [*chosen, NO_DATA, NOTHING, FAILED]).min(axis=1).argmax())])
    return chosen
