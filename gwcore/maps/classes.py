"""Numbers into the classes of a legend."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gwcore import colours
from gwcore.analysis.choices import MapChoice
from gwcore.arrays import Array
from gwcore.messages import format_number, translate

HDI_CUTS = (60.0, 70.0, 80.0)
_HDI_NAMES = ("low", "medium", "high", "very_high")
# Fisher-Jenks is quadratic, so it sees the values through this many quantiles.
_JENKS_POINTS = 120


@dataclass(frozen=True)
class Classes:
    # A class holds its lower limit and not its upper one.
    cuts: list[float]
    labels: list[str]
    colours: list[str]

    def of(self, values: Array) -> Array:
        return np.searchsorted(self.cuts, values, side="right")


def _natural_cuts(values: Array, count: int) -> Array:
    """Fisher's exact optimum: the classes with the least sum of squares within them."""
    distinct = np.unique(values)
    seen = np.quantile(values, np.linspace(0, 1, min(len(values), _JENKS_POINTS)), method="nearest")
    seen = seen if len(np.unique(seen)) > count else distinct[:: 1 + len(distinct) // _JENKS_POINTS]
    scaled = (seen - seen[0]) / np.ptp(seen)
    size, total, square = (np.r_[0, np.cumsum(scaled**power)] for power in range(3))
    # cost[i, j] is that of one class of seen[i:j].
    length = size - size[:, None]
    within = square - square[:, None] - (total - total[:, None]) ** 2 / np.maximum(length, 1)
    cost = np.where(length > 0, within, np.inf)
    best, starts = cost[0], []
    for _ in range(count - 1):
        options = best[:, None] + cost
        best = options.min(axis=0)
        starts.append(options.argmin(axis=0))
    ends = [len(seen)]
    for start in reversed(starts):
        ends.append(start[ends[-1]])
    first = np.array(ends[1:])
    return (seen[first - 1] + seen[first]) / 2


def _round_cuts(low: float, high: float, count: int) -> Array:
    wanted = (high - low) / count
    steps = 10.0 ** math.floor(math.log10(wanted)) * np.array([1, 2, 5, 10])
    step = steps[np.abs(np.log(steps / wanted)).argmin()]
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)


def _inner_cuts(values: Array, scheme: str, count: int) -> list[float]:
    distinct = np.unique(values)
    if count < 2:
        return []
    if len(distinct) <= count:
        return ((distinct[1:] + distinct[:-1]) / 2).tolist()
    if scheme == "natural":
        cuts = _natural_cuts(values, count)
    elif scheme == "round":
        cuts = _round_cuts(distinct[0], distinct[-1], count)
    elif scheme == "equal":
        cuts = np.linspace(distinct[0], distinct[-1], count + 1)
    else:
        cuts = np.quantile(values, np.linspace(0, 1, count + 1))
    return [float(cut) for cut in np.unique(cuts) if distinct[0] < cut < distinct[-1]]


def _decimals(edges: list[float]) -> list[int]:
    """For each limit, the decimals at which rounding stays small beside the classes around it."""
    widths = np.diff(edges)
    narrowest = np.minimum(np.r_[np.inf, widths], np.r_[widths, np.inf])
    own = [math.ceil(-math.log10(max(width, 1e-300) / 2.5)) for width in narrowest]
    return [max(own)] * len(own) if max(own) - min(own) <= 2 else own


def _label(value: float, decimals: int, lang: str) -> str:
    if decimals > 7 or abs(value) >= 1e12:
        return format_number(value, lang)
    return format_number(round(value, decimals), lang, f",.{max(decimals, 0)}f")


def fixed_classes(cuts: tuple[float, ...], lang: str, palette: list[str]) -> Classes:
    texts = [format_number(cut, lang, ",.10g") for cut in cuts]
    ranges = [translate("map.range", lang, low=a, high=b) for a, b in pairwise(texts)]
    return Classes(list(cuts), [f"< {texts[0]}", *ranges, f"≥ {texts[-1]}"], palette)


def _shades(edges: list[float], centre: float | None, warm: int) -> list[str]:
    count = len(edges) - 1
    if centre is None:
        return colours.ramp(colours.AMOUNT, count)
    below = sum(high <= centre for high in edges[1:])
    depth = max(below, count - below)
    negative, positive = (
        colours.ramp(stops, depth) for stops in (colours.NEGATIVE, colours.POSITIVE)[::warm]
    )
    return [*reversed(negative[:below]), *positive[: count - below]]


def classify(
    values: Array, choice: MapChoice, lang: str, centre: float | None = None, warm: int = 1
) -> Classes:
    """With a `centre`, 0 or for ratios 1, the colours tell the two sides apart; `warm` is the orange one."""
    if choice.scheme == "hdi":
        plain = fixed_classes(HDI_CUTS, lang, colours.ramp(colours.AMOUNT, 4))
        named = zip(_HDI_NAMES, plain.labels, strict=True)
        labels = [f"{translate(f'map.hdi_{name}', lang)} ({limits})" for name, limits in named]
        return Classes(plain.cuts, labels, plain.colours)
    if choice.scheme == "custom" and choice.cuts:
        return fixed_classes(choice.cuts, lang, _shades([-math.inf, *choice.cuts, math.inf], centre, warm))
    values = values[np.isfinite(values)]
    if not len(values):
        return Classes([], [], [])
    low, high = float(values.min()), float(values.max())
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        return Classes([], [format_number(low, lang)], _shades([low, high], centre, warm))
    if centre is not None and high - low < 0.02 * min(abs(low - centre), abs(high - centre)):
        # From pale to dark over a hair's breadth would show a pattern that is not there.
        return Classes(
            [], ["≈ " + format_number((low + high) / 2, lang, ".4g")], _shades([low, high], centre, warm)
        )
    if centre is not None and low < centre < high:
        # Mirrored limits, so that equal depth of colour means equal size on both sides.
        sizes = np.abs(np.log(values) if centre else values)
        steps = np.array(_inner_cuts(np.r_[0, sizes], choice.scheme, math.ceil(choice.classes / 2)))
        mirrored = np.r_[-steps[::-1], 0, steps]
        cuts = [float(cut) for cut in (np.exp(mirrored) if centre else mirrored) if low < cut < high]
    else:
        cuts = _inner_cuts(values, choice.scheme, choice.classes)
    # An end class that is barely wider than nothing must not force many decimals on the rest.
    ends = [min(low, 2 * cuts[0] - cuts[1]), max(high, 2 * cuts[-1] - cuts[-2])] if cuts[1:] else [low, high]
    decimals = _decimals([ends[0], *cuts, ends[1]])
    if (values == values.round()).all():
        decimals, cuts = [min(d, 0) for d in decimals], [float(math.ceil(cut)) for cut in cuts]
    # Classes are cut at the limits as printed, so that the legend is exact.
    rounded = {round(cut, d): d for cut, d in zip(cuts, decimals[1:-1], strict=True)}
    rounded = {cut: d for cut, d in rounded.items() if low < cut <= high}
    first, last = 10.0 ** decimals[0], 10.0 ** decimals[-1]
    edges = [math.floor(low * first + 1e-9) / first, *rounded, math.ceil(high * last - 1e-9) / last]
    places = [decimals[0], *rounded.values(), decimals[-1]]
    texts = [_label(edge, d, lang) for edge, d in zip(edges, places, strict=True)]
    labels = [a if a == b else translate("map.range", lang, low=a, high=b) for a, b in pairwise(texts)]
    return Classes(list(rounded), labels, _shades([low, *rounded, high], centre, warm))
