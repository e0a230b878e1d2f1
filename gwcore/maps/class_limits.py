"""Where the classes of a map are cut: the schemes, and the values that get a class of their own."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array

# Fisher-Jenks is quadratic, so it sees the values through this many quantiles.
_JENKS_POINTS = 120
# A value gets a class of its own if at least this many places have it, and more than this share of them.
_FEWEST_TIED = 3
_TIED_SHARE = 0.2
# Values that agree in this many binary digits, about twelve decimal ones, differ only by rounding.
_TELLING_BITS = 40


class Run(NamedTuple):
    """Sorted values that are classed together: one value that many places share, or those between such."""

    values: Array
    is_tie: bool


def inner_cuts(values: Array, scheme: str, count: int) -> list[float]:
    """The limits between about `count` classes. A scheme that is not known, or "", gives quantiles."""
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


def mirrored_cuts(values: Array, scheme: str, count: int, centre: float) -> list[float]:
    """Limits that are alike on both sides of the centre, so that equal depth of colour means equal size.

    A centre of 0 is for differences. One of 1 is for ratios, which are mirrored in their logarithms.
    """
    are_ratios = centre != 0
    if are_ratios:
        values = np.log(values)
    sizes = np.array(inner_cuts(np.r_[0, np.abs(values)], scheme, math.ceil(count / 2)))
    cuts = np.r_[-sizes[::-1], 0, sizes]
    if are_ratios:
        cuts = np.exp(cuts)
    return cuts.tolist()


def _natural_cuts(values: Array, count: int) -> Array:
    """Fisher's exact optimum: the classes with the least sum of squares within them."""
    points = np.quantile(values, np.linspace(0, 1, min(len(values), _JENKS_POINTS)), method="nearest")
    if len(np.unique(points)) <= count:
        distinct = np.unique(values)
        points = distinct[:: 1 + len(distinct) // _JENKS_POINTS]
    cost = _class_costs(points)

    # best[j] is the least cost of points[:j] in so many classes, and start[j] is where the last one starts.
    best = cost[0]
    starts = []
    for _ in range(count - 1):
        options = best[:, None] + cost
        best = options.min(axis=0)
        starts.append(options.argmin(axis=0))
    ends = [len(points)]
    for start in reversed(starts):
        ends.append(start[ends[-1]])
    firsts = np.array(ends[1:])
    return (points[firsts - 1] + points[firsts]) / 2


def _class_costs(points: Array) -> Array:
    """cost[i, j] is the sum of squares in a class of the sorted points[i:j]; infinite if it is empty."""
    scaled = (points - points[0]) / np.ptp(points)
    counts = np.arange(len(points) + 1)
    sums = np.r_[0, np.cumsum(scaled)]
    squares = np.r_[0, np.cumsum(scaled**2)]
    length = counts - counts[:, None]
    within = squares - squares[:, None] - (sums - sums[:, None]) ** 2 / np.maximum(length, 1)
    return np.where(length > 0, within, np.inf)


def _round_cuts(low: float, high: float, count: int) -> Array:
    """Multiples of the step of 1, 2 or 5 times a power of ten that comes nearest to `count` classes."""
    wanted = (high - low) / count
    steps = 10.0 ** math.floor(math.log10(wanted)) * np.array([1, 2, 5, 10])
    step = steps[np.abs(np.log(steps / wanted)).argmin()]
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)


def value_starts(ordered: Array) -> Array:
    """The positions in sorted values at which a new value starts: one that differs by more than rounding."""
    is_step = np.diff(ordered) > np.abs(ordered[1:]) * 2.0**-_TELLING_BITS
    return np.r_[0, np.flatnonzero(is_step) + 1]


def split_at_ties(values: Array, count: int) -> list[Run]:
    """The values in order, with those that many places share set apart.

    The commonest value is set apart first. Then the commonest of the rest is judged among the rest, and so
    on, while each run can still have one of the `count` classes.
    """
    ordered = np.sort(values)
    starts = value_starts(ordered)
    sizes = np.diff(np.r_[starts, len(ordered)])
    is_tie = np.zeros(len(starts), bool)
    runs = [Run(ordered, is_tie=False)]
    for commonest in np.argsort(-sizes, kind="stable"):
        if sizes[commonest] < _FEWEST_TIED or sizes[commonest] <= _TIED_SHARE * sizes[~is_tie].sum():
            break
        is_tie[commonest] = True
        # A run starts at each tie, and just after it.
        firsts = np.r_[0, np.flatnonzero(is_tie[1:] | is_tie[:-1]) + 1]
        if is_tie.sum() > 1 and len(firsts) > count:
            break
        parts = np.split(ordered, starts[firsts[1:]])
        runs = [Run(part, bool(is_tie[first])) for part, first in zip(parts, firsts, strict=True)]
    return runs


def share_classes(runs: list[Run], count: int) -> list[int]:
    """How many classes each run gets: one each, and each spare one to the run whose classes are fullest."""
    sizes = np.array([len(run.values) for run in runs])
    most = np.array([len(value_starts(run.values)) for run in runs])
    shares = np.ones(len(runs), int)
    for _ in range(count - len(runs)):
        fullness = np.where(shares < most, sizes / shares, 0)
        if fullness.any():
            shares[fullness.argmax()] += 1
    return shares.tolist()
