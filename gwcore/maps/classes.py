"""Numbers into the classes of a legend. Classes are cut at their limits as printed, so a legend is exact."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gwcore import colours
from gwcore.analysis.choices import MapChoice
from gwcore.arrays import Array
from gwcore.maps import class_limits
from gwcore.maps.class_limits import Run
from gwcore.messages import format_number, translate

HDI_CUTS = (60.0, 70.0, 80.0)
_HDI_NAMES = ("low", "medium", "high", "very_high")
# Beyond these, a limit is printed with an exponent.
_MOST_DECIMALS = 7
_LARGEST_PLAIN = 1e12
# A single value that needs more decimals than this is printed as an approximate one.
_MOST_EXACT_DECIMALS = 4
# On a signed map, values whose range is under this share of their distance from the centre are one class.
_HAIRS_BREADTH = 0.02


@dataclass(frozen=True)
class Classes:
    """A legend's classes in rising order, with one cut fewer than labels and colours."""

    # A class holds its lower limit and not its upper one.
    cuts: list[float]
    labels: list[str]
    colours: list[str]

    def of(self, values: Array) -> Array:
        """The number of each value's class, from 0."""
        return np.searchsorted(self.cuts, values, side="right")


class _Class(NamedTuple):
    """A class that has no colour yet."""

    low: float
    high: float
    label: str
    is_single: bool = False


def classify(
    values: Array, choice: MapChoice, lang: str, centre: float | None = None, warm: int = 1
) -> Classes:
    """Class the finite values as the user chose. A value that many places share is a class of its own.

    With a `centre`, 0 or for ratios 1, the colours tell its two sides apart. `warm` is the side that is
    orange: 1 for above, and −1 for below.
    """
    if choice.scheme == "hdi":
        return _hdi_classes(lang)
    if choice.scheme == "custom" and choice.cuts:
        spans = list(pairwise([-math.inf, *choice.cuts, math.inf]))
        return fixed_classes(choice.cuts, lang, _shades(spans, centre, warm))
    values = values[np.isfinite(values)]
    if not len(values):
        return Classes([], [], [])

    low = float(values.min())
    high = float(values.max())
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        classes = [_Class(low, high, format_number(low, lang))]
    elif centre is not None and high - low < _HAIRS_BREADTH * min(abs(low - centre), abs(high - centre)):
        # From pale to dark over a hair's breadth would show a pattern that is not there.
        classes = [_Class(low, high, _approximately((low + high) / 2, lang))]
    else:
        classes = _classes_from_data(values, choice, lang, centre)
    return Classes(
        cuts=[_cut_between(lower, upper) for lower, upper in pairwise(classes)],
        labels=[limits.label for limits in classes],
        colours=_shades([(limits.low, limits.high) for limits in classes], centre, warm),
    )


def fixed_classes(cuts: tuple[float, ...], lang: str, palette: list[str]) -> Classes:
    """Classes at given limits, open at both ends. `palette` has one colour more than there are cuts."""
    texts = [format_number(cut, lang, ",.10g") for cut in cuts]
    ranges = [translate("map.range", lang, low=low, high=high) for low, high in pairwise(texts)]
    return Classes(list(cuts), [f"< {texts[0]}", *ranges, f"≥ {texts[-1]}"], palette)


def _hdi_classes(lang: str) -> Classes:
    """BPS's four named classes of the Human Development Index."""
    plain = fixed_classes(HDI_CUTS, lang, colours.ramp(colours.AMOUNT, len(_HDI_NAMES)))
    names = [translate(f"map.hdi_{name}", lang) for name in _HDI_NAMES]
    labels = [f"{name} ({limits})" for name, limits in zip(names, plain.labels, strict=True)]
    return Classes(plain.cuts, labels, plain.colours)


def _classes_from_data(values: Array, choice: MapChoice, lang: str, centre: float | None) -> list[_Class]:
    """Each tie as a class, and the runs between ties cut by the chosen scheme."""
    runs = class_limits.split_at_ties(values, choice.classes)
    classes: list[_Class] = []
    for position, cuts in enumerate(_cuts_by_run(runs, choice, centre)):
        run = runs[position]
        singles = _as_single_values(run, len(cuts) + 1, lang)
        if singles and len(runs) > 1:
            classes += singles
            continue
        tie_below = -math.inf
        tie_above = math.inf
        if position > 0:
            tie_below = runs[position - 1].values[-1]
        if position + 1 < len(runs):
            tie_above = runs[position + 1].values[0]
        classes += _ranges(run.values, cuts, lang, tie_below, tie_above)
    return classes


def _as_single_values(run: Run, most: int, lang: str) -> list[_Class]:
    """A class for each value of a run, if they are few and plain enough to read better than ranges."""
    starts = class_limits.value_starts(run.values)
    if len(starts) > most:
        return []
    if len(starts) > 1 and any(_exact_decimals(value) is None for value in run.values[starts]):
        return []
    return [_single_value(group, lang) for group in np.split(run.values, starts[1:])]


def _cut_between(lower: _Class, upper: _Class) -> float:
    """A class of one value holds no other, even among values that had no part in the classing."""
    if lower.is_single and not upper.is_single:
        return math.nextafter(lower.high, math.inf)
    return upper.low


def _cuts_by_run(runs: list[Run], choice: MapChoice, centre: float | None) -> list[list[float]]:
    """The cuts inside each run. Values on both sides of a centre share one mirrored set of them."""
    untied = [run.values for run in runs if not run.is_tie]
    if centre is not None and untied and untied[0][0] < centre < untied[-1][-1]:
        ties = len(runs) - len(untied)
        cuts = class_limits.mirrored_cuts(
            np.concatenate(untied), choice.scheme, choice.classes - ties, centre
        )
        return [[cut for cut in cuts if run.values[0] < cut < run.values[-1]] for run in runs]
    if len(runs) == 1:
        return [class_limits.inner_cuts(runs[0].values, choice.scheme, choice.classes)]
    shares = class_limits.share_classes(runs, choice.classes)
    return [
        class_limits.inner_cuts(run.values, choice.scheme, share)
        for run, share in zip(runs, shares, strict=True)
    ]


# Limits and labels.


def _exact_decimals(value: float) -> int | None:
    """The fewest decimals that print a value in full; None if it needs many."""
    for decimals in range(_MOST_EXACT_DECIMALS + 1):
        if math.isclose(round(value, decimals), value, rel_tol=1e-11):
            return decimals
    return None


def _approximately(value: float, lang: str) -> str:
    digits = 4
    if abs(value) >= 10**digits:
        return "≈ " + _printed(value, 0, lang)
    return "≈ " + format_number(value, lang, f".{digits}g")


def _single_value(group: Array, lang: str) -> _Class:
    """The class of sorted values that differ only by rounding."""
    low = float(group[0])
    decimals = _exact_decimals(low)
    label = _approximately(low, lang) if decimals is None else _printed(low, decimals, lang)
    return _Class(low, float(group[-1]), label, is_single=True)


def _ranges(values: Array, cuts: list[float], lang: str, tie_below: float, tie_above: float) -> list[_Class]:
    """The classes of sorted values, with the cuts rounded for print. No label takes in a tie."""
    low = float(values[0])
    high = float(values[-1])
    decimals = _decimals(low, cuts, high)
    if (values == values.round()).all():
        decimals = [min(places, 0) for places in decimals]
        cuts = [float(math.ceil(cut)) for cut in cuts]
    rounded = {round(cut, places): places for cut, places in zip(cuts, decimals[1:-1], strict=True)}
    inner = {cut: places for cut, places in rounded.items() if low < cut <= high}

    texts = [
        _printed_end(low, decimals[0], tie_below, lang),
        *(_printed(cut, places, lang) for cut, places in inner.items()),
        _printed_end(high, decimals[-1], tie_above, lang),
    ]
    labels = [_range_label(first, last, lang) for first, last in pairwise(texts)]
    spans = pairwise([low, *inner, high])
    return [_Class(start, end, label) for (start, end), label in zip(spans, labels, strict=True)]


def _decimals(low: float, cuts: list[float], high: float) -> list[int]:
    """For both ends and each cut, the decimals at which rounding stays small beside the classes around it."""
    if len(cuts) > 1:
        # An end class that is barely wider than nothing must not force many decimals on the rest.
        low = min(low, 2 * cuts[0] - cuts[1])
        high = max(high, 2 * cuts[-1] - cuts[-2])
    widths = np.diff([low, *cuts, high])
    narrowest = np.minimum(np.r_[np.inf, widths], np.r_[widths, np.inf])
    needed = [math.ceil(-math.log10(max(width, 1e-300) / 2.5)) for width in narrowest]
    if max(needed) - min(needed) <= 2:
        return [max(needed)] * len(needed)
    return needed


def _printed_end(value: float, decimals: int, barrier: float, lang: str) -> str:
    """An end of a run, rounded outwards, with enough decimals to stop short of the `barrier` beyond it."""
    outwards = 1 if barrier > value else -1
    while True:
        scale = 10.0**decimals
        edge = outwards * math.ceil(outwards * value * scale - 1e-9) / scale
        gap = outwards * (barrier - edge)
        if gap > 1e-9 / scale or decimals > _MOST_DECIMALS:
            return _printed(edge, decimals, lang)
        decimals += 1


def _printed(value: float, decimals: int, lang: str) -> str:
    if decimals > _MOST_DECIMALS or abs(value) >= _LARGEST_PLAIN:
        return format_number(value, lang)
    return format_number(round(value, decimals), lang, f",.{max(decimals, 0)}f")


def _range_label(first: str, last: str, lang: str) -> str:
    if first == last:
        return first
    return translate("map.range", lang, low=first, high=last)


# Colours.


def _shades(spans: list[tuple[float, float]], centre: float | None, warm: int) -> list[str]:
    """A colour for each class's span. On a signed map, a class of the centre alone is grey."""
    if centre is None:
        return colours.ramp(colours.AMOUNT, len(spans))
    at_centre = [colours.NOTHING for span in spans if np.allclose(span, centre, rtol=1e-11, atol=0)]
    below = sum(high <= centre and not math.isclose(low, centre, rel_tol=1e-11) for low, high in spans)
    above = len(spans) - below - len(at_centre)
    cool_stops: tuple[str, ...] = colours.NEGATIVE
    warm_stops: tuple[str, ...] = colours.POSITIVE
    if at_centre:
        # The palest shades are too like the grey.
        cool_stops = cool_stops[1:]
        warm_stops = warm_stops[1:]
    depth = max(below, above)
    cool = colours.ramp(cool_stops, depth)
    hot = colours.ramp(warm_stops, depth)
    if warm < 0:
        return [*reversed(hot[:below]), *at_centre, *cool[:above]]
    return [*reversed(cool[:below]), *at_centre, *hot[:above]]
