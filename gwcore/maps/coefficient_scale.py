"""The scale of a coefficient map: many equal steps that start at no effect.

Since it is anchored there, a gradient shows as one, and a steady slope looks steady.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gwcore import colours
from gwcore.arrays import Array
from gwcore.maps.classes import Classes
from gwcore.messages import format_number, translate

_MOST_STEPS = 24
_MOST_TICKS = 5
_ROUND_SIZES = (1, 2, 2.5, 4, 5, 10)
# Among many places, the scale ends where this share of them lie beyond it, or a few would bleach the rest.
_MANY_PLACES = 100
_SHARE_BEYOND = 0.01
_WARM = ("#FFF5EB", *colours.POSITIVE)
_COOL = ("#EEF5FC", *colours.NEGATIVE)


@dataclass(frozen=True)
class SteppedClasses(Classes):
    """Classes too many to list, whose legend is a bar."""

    # Each label with its position along the bar, from 0 to 1.
    ticks: list[tuple[float, str]]


def _round_step(reach: float) -> float:
    """The smallest round step of which `_MOST_STEPS` cover the reach."""
    least = reach / _MOST_STEPS
    power = 10.0 ** math.floor(math.log10(least))
    return next(size * power for size in _ROUND_SIZES if size * power >= least * (1 - 1e-9))


def _tick_steps(first: int, last: int) -> list[int]:
    """The limits to label, counted in steps from zero, which is always among them."""
    for stride in (1, 2, 5, 10, 20):
        ticks = [position for position in range(first, last + 1) if position % stride == 0]
        if len(ticks) <= _MOST_TICKS:
            break
    # The bar's ends are labelled too, where that crowds no other label.
    room = (last - first) / 6
    ends = [end for end in (first, last) if min(abs(end - tick) for tick in ticks) > room]
    return sorted([*ticks, *ends])


def _shades(first: int, last: int, strength: float) -> list[str]:
    """Equal depth of colour means equal size, on both sides of zero."""
    depth = math.ceil(max(-first, last) / strength)
    below = colours.ramp(_COOL, depth)[:-first]
    above = colours.ramp(_WARM, depth)[:last]
    return [*reversed(below), *above]


def stepped_classes(values: Array, lang: str, centre: float = 0.0, strength: float = 1.0) -> Classes:
    """Steps from `centre` to the farthest value. Ratios, whose centre is 1, step by equal factors.

    `strength` is how dark the farthest step is, as a share of the darkest colour.
    """
    is_ratio = centre == 1
    with np.errstate(divide="ignore"):
        sizes = np.log(values) if is_ratio else values
    sizes = sizes[np.isfinite(sizes)]
    if not sizes.any():
        return Classes([], [format_number(centre, lang)], [_WARM[0]])
    reach = float(np.abs(sizes).max())
    if len(sizes) > _MANY_PLACES:
        reach = float(np.quantile(np.abs(sizes), 1 - _SHARE_BEYOND)) or reach
    step = _round_step(reach)
    first = math.floor(max(min(sizes.min(), 0), -reach) / step)
    last = math.ceil(min(max(sizes.max(), 0), reach) / step)

    def limit(position: int) -> float:
        return math.exp(position * step) if is_ratio else position * step

    def text(position: int) -> str:
        if not is_ratio:
            return format_number(limit(position), lang)
        decimals = max(1, -math.floor(math.log10(step)))
        return format_number(limit(position), lang, f".{decimals}f" if 0.1 < limit(position) < 10 else "")

    positions = range(first, last)
    return SteppedClasses(
        cuts=[limit(position) for position in positions[1:]],
        labels=[translate("map.range", lang, low=text(start), high=text(start + 1)) for start in positions],
        colours=_shades(first, last, strength),
        ticks=[((tick - first) / (last - first), text(tick)) for tick in _tick_steps(first, last)],
    )
