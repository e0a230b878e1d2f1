"""The search for a bandwidth, and for the space-time parameters with it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise, product

import numpy as np

from gwcore.progress import stage, steps
from gwcore.solver.criteria import criteria
from gwcore.solver.estimates import Estimate
from gwcore.solver.model import Model, Trial
from gwcore.spatial.quick import is_quick
from gwcore.spatial.space import GTWR, IGTWR, Space, Time

EXHAUSTIVE_ROWS = 200
# From this size on, wide candidates cost enough to be skipped when they cannot win.
_PRUNE_FROM = 1000
# The most that refining a sketch is likely to gain.
_CATCH_UP = 8
# Kernels with a step or a kink give a more jagged curve.
_ROUGHER = {"boxcar": 8, "inverse_distance": 2}


@dataclass(eq=False)
class Curve:
    """The scores of the bandwidths tried in one space."""

    model: Model
    space: Space
    criterion: str
    tried: dict[float, Trial] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.adaptive = self.model.kernel.adaptive
        # A quick scan's time goes by its passes, more than by the counts in each.
        self._generous = self.model.direct and is_quick(self.space, self.model.kernel)
        if self.adaptive:
            self.low, self.high = 2.0, float(self.space.count)
        else:
            near, far = self.space.span()
            # At ten times the greatest distance a local model is the global one in all but name.
            self.low, self.high = near / 4, far * 10

    @property
    def best(self) -> float:
        """Of equal scores, the widest bandwidth."""
        return min(self.tried, key=lambda bandwidth: (self.tried[bandwidth].score, -bandwidth))

    @property
    def score(self) -> float:
        return min(trial.score for trial in self.tried.values())

    @property
    def _unit(self) -> float:
        """About what one point of an information criterion is in this one."""
        return self.score / self.space.n if self.criterion in ("cv", "gcv") else 1.0

    def add(self, bandwidths: Iterable[float]) -> None:
        wanted = {float(round(b) if self.adaptive else b) for b in bandwidths if self.low <= b <= self.high}
        if new := sorted(wanted - self.tried.keys()):
            self.tried.update(zip(new, self.model.trials(self.space, new, self.criterion), strict=True))

    def settle(self) -> Estimate:
        """The full estimate at the best bandwidth. With nothing admissible that is the widest candidate,
        whose failure tells the cause."""
        quick = self.model.direct and math.isfinite(self.score) and self._break_ties()
        self.model.forget_scan()
        while True:
            estimate = self.model.estimate(self.space, self.best)
            if quick and estimate.sound:
                self.tried[self.best] = self.model.trial(criteria(estimate), self.criterion, self.space.n)
            if estimate.sound or math.isinf(self.score):
                return estimate
            # It passed the search's rougher test of convergence, and not the final one.
            self.tried[self.best] = Trial(math.inf)

    def _break_ties(self) -> bool:
        """Whether the scan was a quick one. Scores too close for its precision are taken again."""
        scan = self.model.scan(self.space)
        limit = self.score + 1e-3 * self._unit
        close = sorted(bandwidth for bandwidth, trial in self.tried.items() if trial.score < limit)
        if scan.is_quick and len(close) > 1:
            for bandwidth, scores in zip(close, scan.scores(close, self.criterion, exact=True), strict=True):
                self.tried[bandwidth] = self.model.trial(scores, self.criterion, self.space.n)
        scan.hand_over(self.best)
        return scan.is_quick

    def fix(self, bandwidth: float) -> None:
        self.low = self.high = float(bandwidth)

    def sketch(self, points: int, rounds: int, rival: float = math.inf) -> None:
        """A rough look, enough to compare one space with another. Far behind `rival`, it is not refined."""
        low = max(self.low, min(2 * self.model.design.x.shape[1], self.high)) if self.adaptive else self.low
        grid = np.geomspace(low, self.high, points).clip(self.low, self.high)
        # Narrow robust fits settle slowly, so each waits until the next wider one has proved near the best.
        first = points // 2 if self.model.robust else 0
        self.add(grid[first:])
        for bandwidth in grid[:first][::-1]:
            if self.tried[min(self.tried)].score > self.score + self._unit * _CATCH_UP:
                break
            self.add([bandwidth])
        for done in range(rounds):
            if self.score - rival > self._unit * _CATCH_UP / 2**done:
                break
            self.add(self._midpoints(valleys=1, extra=0))

    def search(self) -> None:
        n, direct = self.space.count, self.model.direct
        if self.adaptive and n <= EXHAUSTIVE_ROWS:
            self._try_all(n)
            return
        if self.adaptive:
            self._search_counts()
            return
        with stage(0, 0.4):
            ratio = 1.12 if direct and n <= EXHAUSTIVE_ROWS else 1.3 if direct or n <= 60 else 1.7
            self._scan_grid(self.low, ratio)
            if direct and n <= 60 and self.model.kernel.name == "boxcar":
                # The score steps at each distance between two rows, so all can be tried.
                self.add(np.sqrt(np.unique(self.space.patch(0).squared)) * (1 + 1e-9))
        valleys, extra = (3, 6) if direct and n <= _PRUNE_FROM else (2, 0)
        rounds, spare = 14, 3 if extra else 1
        for done in range(rounds):
            spare -= not self._midpoints(valleys=1, extra=0)
            if spare < 0:
                break
            with stage(0.4 + 0.6 * done / rounds, 0.4 + 0.6 * (done + 1) / rounds):
                self.add(self._midpoints(valleys, extra))

    def _try_all(self, n: int) -> None:
        model = self.model
        if not ((model.firth and model.design.held) or (model.robust and self.space.time)):
            self.add(range(2, n + 1))
            return
        # These fits are slow, the narrow ones most, so the descent stops once it is hopeless.
        size = max(3, n // 12)
        for top in steps(range(n, 1, -size)):
            self.add(counts := range(max(top - size + 1, 2), top + 1))
            least = min(self.tried[k].score if k in self.tried else -math.inf for k in counts)
            if top < self.best and least > self.score + 2 * _CATCH_UP * self._unit:
                break

    def _search_counts(self) -> None:
        start = min((2.0 if self.model.direct else 3.0) * self.model.design.x.shape[1], self.high)
        with stage(0, 0.5):
            self._scan_grid(start, 1.5 if self.model.direct else 1.7)
            if self.best < 2 * start:
                self.add(range(2, int(start)))
        done = 0
        while candidates := self._hopeful_counts():
            with stage(1 - 0.5 * 0.75**done, 1 - 0.5 * 0.75 ** (done + 1)):
                self.add(candidates)
            done += 1

    def _hopeful_counts(self) -> list[float]:
        """Counts that divide each gap in which one could beat the best so far.

        Each neighbour added moves the score at random, so between two counts it can dip by about the
        square root of their relative distance. The factors were set on curves where every count was tried.
        """
        if math.isinf(best := self.score):
            return []
        points, n = sorted(self.tried), self.space.n
        scores = np.array([self.tried[b].score for b in points])
        excess = (n * np.log(scores / best) if self.criterion in ("cv", "gcv") else scores - best).tolist()
        padded = [math.inf, *excess, math.inf]
        valley = [padded[i] >= own <= padded[i + 2] for i, own in enumerate(excess)]
        roughness = (2 if self.model.direct and n <= _PRUNE_FROM else 1.5) * _ROUGHER.get(
            self.model.kernel.name, 1
        )
        found = []
        for i, (a, b) in enumerate(pairwise(points)):
            if b - a <= 1:
                continue
            (low, high), width = sorted(excess[i : i + 2]), (b - a) / b
            dip = (low + 0.3 * (high - low) if math.isfinite(high) else low) - roughness * math.sqrt(width)
            deep = any(valley[i : i + 2]) and width > 0.04 and low < 30 * width
            if deep or dip < -0.08:
                found += _inside(a, b, 2 if not self._generous else 4 if b - a > 12 else int(b - a))
        return found

    def _scan_grid(self, start: float, ratio: float) -> None:
        points = math.ceil(math.log(self.high / start) / math.log(ratio)) + 1
        grid = np.geomspace(start, self.high, points).clip(start, self.high)
        # The narrow ones share a pass over the data; each wider one must still have a chance.
        narrow = grid <= (min(self.high / 3, 1200) if self.adaptive else self.high / 200)
        narrow |= self.space.n <= _PRUNE_FROM
        first = grid[narrow].tolist()
        if self._generous:
            first += [k for a, b in pairwise(map(round, first)) if b - a > 16 for k in _inside(a, b, 3)]
        waves = [first, *grid[~narrow, None]]
        for done, wave in enumerate(waves):
            with stage(done / len(waves), (done + 1) / len(waves)):
                self.add(wave)
            if self.tried and self.tried[max(self.tried)].floor > self.score:
                break

    def _midpoints(self, valleys: int, extra: int) -> list[float]:
        """Halve the gaps beside the deepest local minima, and the `extra` most promising others."""
        points = sorted(self.tried)
        scores = [math.inf, *(self.tried[b].score for b in points), math.inf]
        minima = [
            (scores[i + 1], -b)
            for i, b in enumerate(points)
            if math.isfinite(scores[i + 1]) and scores[i + 1] <= min(scores[i], scores[i + 2])
        ]
        deepest = {-b for _, b in sorted(minima)[:valleys]}
        closed = 1e-4 if self.model.direct and self.space.n <= _PRUNE_FROM else 2e-3
        gaps = [(a, b) for a, b in pairwise(points) if b - a > (1 if self.adaptive else closed * b)]
        gaps.sort(key=lambda gap: min(self.tried[end].score for end in gap))
        chosen = [gap for gap in gaps if deepest & set(gap)]
        chosen += [gap for gap in gaps if minima and gap not in chosen][:extra]
        return [(a + b) / 2 for a, b in chosen]


def _inside(low: float, high: float, parts: int) -> list[float]:
    """The counts that cut a gap into so many parts."""
    return [low + (high - low) * part // parts for part in range(1, parts)]


def search(model: Model, time: Time | None, bandwidth: float | None, criterion: str) -> Curve:
    """The curve of the best space. A typed bandwidth, τ, λ or ξ stays as it is."""

    def curve(chosen: Time | None) -> Curve:
        made = Curve(model, model.design.space.with_time(chosen), criterion)
        if bandwidth is not None:
            made.fix(bandwidth)
        return made

    if is_open(time):
        assert time is not None
        with stage(0, 0.6):
            found = _TimeSearch(model, time, curve).run()
    else:
        found = curve(time)
    with stage(0.6 if is_open(time) else 0, 1), found.space.remembering():
        found.search()
    return found


def is_open(time: Time | None) -> bool:
    return isinstance(time, GTWR | IGTWR) and None in vars(time).values()


class _TimeSearch:
    """Searches the pace (how far one period is, in doublings of the distance between neighbours) and ξ."""

    def __init__(self, model: Model, time: Time, curve: Callable[[Time], Curve]) -> None:
        self.model, self.time, self.curve = model, time, curve
        self.near, far = model.design.space.span()
        periods = model.design.space.periods
        assert periods is not None
        self.near /= float(np.diff(np.unique(periods)).min())
        self.top = math.log2(4 * far / self.near)
        self.scores: dict[Time, float] = {}
        self.places: dict[Time, tuple[float, float]] = {}
        self.leader: Curve | None = None

    def _time(self, pace: float, angle: float) -> Time:
        step = self.near * 2**pace
        if isinstance(self.time, GTWR):
            return replace(self.time, tau=step**2)
        assert isinstance(self.time, IGTWR)
        lam, xi = self.time.lam, self.time.xi
        return replace(self.time, lam=1 / (1 + step) if lam is None else lam, xi=angle if xi is None else xi)

    def _try(self, places: Iterable[tuple[float, float]], start: float, end: float) -> tuple[float, float]:
        wanted = list(places)
        for done, (pace, angle) in enumerate(wanted):
            time = self._time(pace, angle := min(max(angle, 0), math.pi))
            if time in self.scores:
                continue
            curve, share = self.curve(time), (end - start) / len(wanted)
            with stage(start + share * done, start + share * (done + 1)):
                if self.model.direct:
                    curve.sketch(12, 3)
                elif self.model.robust:
                    curve.sketch(7, 2, self.leader.score if self.leader else math.inf)
                else:
                    curve.sketch(4, 1)
            self.scores[time], self.places[time] = curve.score, (pace, angle)
            if self.leader is None or curve.score < self.leader.score:
                self.leader = curve
        assert self.leader is not None and self.leader.space.time is not None
        return self.places[self.leader.space.time]

    def run(self) -> Curve:
        design = self.model.design
        # λ and ξ trade off along a ridge, so the whole grid is tried wherever that is affordable.
        wide = self.model.direct or (self.model.robust and not design.held and design.n <= EXHAUSTIVE_ROWS)
        paces = np.linspace(-3, max(self.top, 0), 8 if wide else 5).tolist()
        # The first pace stands for "time does not matter".
        stride, paces = paces[1] - paces[0], [-20.0, *paces]
        angles = np.linspace(0, math.pi, 5).tolist()
        pace, angle = self._try(product(paces, angles if wide else [math.pi / 2]), 0, 0.5)
        pace, angle = self._try(product([pace], angles), 0.5, 0.6)
        rounds, turn = 4 if wide else 2, math.pi / 4
        for done in range(rounds):
            stride, turn = stride / 2, turn / 2
            around = [
                (pace - stride, angle),
                (pace + stride, angle),
                (pace, angle - turn),
                (pace, angle + turn),
            ]
            pace, angle = self._try(around, 0.6 + 0.4 * done / rounds, 0.6 + 0.4 * (done + 1) / rounds)
        assert self.leader is not None
        return self.leader
