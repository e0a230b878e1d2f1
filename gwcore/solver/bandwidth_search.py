"""Chooses which bandwidths to try in one space.

The curve of a criterion is jagged and can have several valleys, so no golden section is used. A small table
gets every count of neighbours. Otherwise a geometric grid is scored, and its promising gaps are divided.
Scores and their differences are in points of an information criterion.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from gwcore.progress import stage, steps
from gwcore.solver.criteria import SQUARED_ERROR_CRITERIA
from gwcore.solver.curve import Curve
from gwcore.solver.model import Model
from gwcore.solver.scoring import Scorer
from gwcore.spatial.quick import is_quick
from gwcore.spatial.space_time import Time

# Up to this many rows, every count of neighbours is tried.
EXHAUSTIVE_ROWS = 200
# Up to this many rows, even a model that iterates can afford a fine grid.
_FEW_ROWS = 60
# Above this many rows, wide candidates cost enough to be skipped when they cannot win.
_MANY_ROWS = 1000
# Counts above this are wide, however many rows there are.
_WIDE_COUNT = 1200
_FEWEST_NEIGHBOURS = 2

# The ratio of each bandwidth on a grid to the one before it.
_FINEST_RATIO = 1.12
_FINE_RATIO = 1.3
_MEDIUM_RATIO = 1.5
_COARSE_RATIO = 1.7
_MOST_HALVINGS = 14

# The most that refining a sketch is likely to gain.
_CATCH_UP = 8
# A gap between counts is divided if some count in it could gain this much.
_LEAST_GAIN = 0.08
# Kernels with a step or a kink give a curve that is so many times more jagged.
_KERNEL_ROUGHNESS = {"boxcar": 8, "inverse_distance": 2}
# Single precision cannot rank scores that are closer than this.
_TOO_CLOSE = 1e-3


class BandwidthSearch:
    """The search in the space that `time` gives. A typed `bandwidth` is the only candidate."""

    def __init__(self, model: Model, time: Time | None, bandwidth: float | None, criterion: str) -> None:
        self.model = model
        self.space = model.design.space.with_time(time)
        low, high = self._range(bandwidth)
        self.curve = Curve(model, self.space, criterion, low, high)
        self._scorer = Scorer(model, self.space, criterion)
        # A quick scan's time goes by its passes, more than by the counts in each, so it is given more.
        self._is_quick = model.direct and is_quick(self.space, model.kernel)
        self._is_cheap = model.direct and self.space.n <= _MANY_ROWS

    def run(self) -> Curve:
        """The full search."""
        with self.space.remembering():
            if not self.model.kernel.adaptive:
                self._search_distances()
            elif self.space.count <= EXHAUSTIVE_ROWS:
                self._try_all_counts()
            else:
                self._search_counts()
        if self._is_quick and math.isfinite(self.curve.score):
            self.curve.is_rough = True
            self._break_ties()
            self._scorer.scan.share_neighbours(self.curve.best)
        return self.curve

    def sketch(self, points: int, rounds: int, rival: float = math.inf) -> None:
        """A rough look, enough to compare one space with another.

        It scores a grid of so many `points`, and refines it for so many `rounds`, unless it is far behind
        the score `rival`.
        """
        curve = self.curve
        low = curve.low
        if self.model.kernel.adaptive:
            low = max(low, self._neighbours_per_term(2))
        grid = np.geomspace(low, curve.high, points).clip(curve.low, curve.high)
        # Narrow robust fits settle slowly, so each waits until the next wider one has proved near the best.
        waiting = points // 2 if self.model.robust else 0
        self._try(grid[waiting:])
        for bandwidth in reversed(grid[:waiting]):
            narrowest = curve.tried[min(curve.tried)]
            if narrowest.score > curve.score + curve.point * _CATCH_UP:
                break
            self._try([bandwidth])
        for done in range(rounds):
            if curve.score - rival > curve.point * _CATCH_UP / 2**done:
                break
            self._try(self._midpoints(valleys=1, others=0))

    def _range(self, typed: float | None) -> tuple[float, float]:
        """The narrowest and the widest bandwidth."""
        if typed is not None:
            return float(typed), float(typed)
        if self.model.kernel.adaptive:
            return float(_FEWEST_NEIGHBOURS), float(self.space.count)
        span = self.space.span()
        # At ten times the greatest distance a local model is the global one in all but name.
        return span.near / 4, span.far * 10

    def _neighbours_per_term(self, neighbours: float) -> float:
        """The count that gives so many neighbours for each local term, as far as the range allows."""
        return min(neighbours * self.model.design.x.shape[1], self.curve.high)

    def _try(self, bandwidths: Iterable[float]) -> None:
        """Score those that are in range and new. Counts are rounded."""
        curve = self.curve
        wanted = {float(bandwidth) for bandwidth in bandwidths if curve.low <= bandwidth <= curve.high}
        if self.model.kernel.adaptive:
            wanted = {float(round(bandwidth)) for bandwidth in wanted}
        new = sorted(wanted - curve.tried.keys())
        if new:
            curve.tried.update(zip(new, self._scorer.trials(new), strict=True))

    def _try_grid(self, start: float, ratio: float) -> None:
        """Score a geometric grid from `start` upwards, until no wider bandwidth can win."""
        curve = self.curve
        points = math.ceil(math.log(curve.high / start) / math.log(ratio)) + 1
        grid = np.geomspace(start, curve.high, points).clip(start, curve.high)
        # The narrow ones share a pass over the data; each wider one must still have a chance.
        is_narrow = grid <= self._widest_narrow()
        narrow = grid[is_narrow].tolist()
        if self._is_quick:
            narrow += _thirds_of_wide_gaps(narrow)
        passes = [narrow] + [[bandwidth] for bandwidth in grid[~is_narrow]]
        for done, bandwidths in enumerate(passes):
            with stage(done / len(passes), (done + 1) / len(passes)):
                self._try(bandwidths)
            if curve.tried and curve.tried[max(curve.tried)].floor > curve.score:
                break

    def _widest_narrow(self) -> float:
        if self.space.n <= _MANY_ROWS:
            return math.inf
        if self.model.kernel.adaptive:
            return min(self.curve.high / 3, _WIDE_COUNT)
        # A twentieth of the map's width.
        return self.curve.high / 200

    def _break_ties(self) -> None:
        """Take again, in double precision, the best scores that are too close to call."""
        curve = self.curve
        limit = curve.score + _TOO_CLOSE * curve.point
        close = sorted(bandwidth for bandwidth, trial in curve.tried.items() if trial.score < limit)
        if len(close) > 1:
            curve.tried.update(zip(close, self._scorer.scanned_trials(close, exact=True), strict=True))

    # Adaptive bandwidths.

    def _try_all_counts(self) -> None:
        model = self.model
        curve = self.curve
        most = self.space.count
        is_slow = (model.firth and model.design.held) or (model.robust and self.space.time)
        if not is_slow:
            self._try(range(_FEWEST_NEIGHBOURS, most + 1))
            return
        # The narrow fits are the slowest, so it descends in about a dozen batches until it is hopeless.
        batch_size = max(3, most // 12)
        for top in steps(range(most, _FEWEST_NEIGHBOURS - 1, -batch_size)):
            counts = range(max(top - batch_size + 1, _FEWEST_NEIGHBOURS), top + 1)
            self._try(counts)
            if not all(count in curve.tried for count in counts):
                continue
            least = min(curve.tried[count].score for count in counts)
            if top < curve.best and least > curve.score + 2 * _CATCH_UP * curve.point:
                break

    def _search_counts(self) -> None:
        if self.model.direct:
            start = self._neighbours_per_term(2.0)
            ratio = _MEDIUM_RATIO
        else:
            start = self._neighbours_per_term(3.0)
            ratio = _COARSE_RATIO
        with stage(0, 0.5):
            self._try_grid(start, ratio)
            if self.curve.best < 2 * start:
                self._try(range(_FEWEST_NEIGHBOURS, int(start)))
        # The number of rounds is not known, so each takes a quarter of what is left of the progress bar.
        left = 0.5
        while counts := self._hopeful_counts():
            with stage(1 - left, 1 - 0.75 * left):
                self._try(counts)
            left *= 0.75

    def _hopeful_counts(self) -> list[float]:
        """Counts that divide each gap in which a count could beat the best so far."""
        curve = self.curve
        if math.isinf(curve.score):
            return []
        counts = sorted(curve.tried)
        scores = np.array([curve.tried[count].score for count in counts])
        if curve.criterion in SQUARED_ERROR_CRITERIA:
            excess = (self.space.n * np.log(scores / curve.score)).tolist()
        else:
            excess = (scores - curve.score).tolist()
        is_valley = _valleys(excess)
        roughness = 2 if self._is_cheap else 1.5
        roughness *= _KERNEL_ROUGHNESS.get(self.model.kernel.name, 1)

        hopeful = []
        for gap, (low, high) in enumerate(pairwise(counts)):
            if high - low <= 1:
                continue
            ends = slice(gap, gap + 2)
            if _is_hopeful(excess[ends], (high - low) / high, any(is_valley[ends]), roughness):
                hopeful += _cuts(low, high, self._parts(high - low))
        return hopeful

    def _parts(self, gap: float) -> int:
        """Into how many parts a gap of so many counts is cut."""
        if not self._is_quick:
            return 2
        if gap > 12:
            return 4
        return int(gap)

    # Fixed bandwidths.

    def _search_distances(self) -> None:
        with stage(0, 0.4):
            self._try_grid(self.curve.low, self._distance_ratio())
            if self.model.direct and self.space.count <= _FEW_ROWS and self.model.kernel.name == "boxcar":
                # The score steps at each distance between two rows, so all can be tried.
                distances = np.sqrt(np.unique(self.space.patch(0).squared))
                self._try(distances * (1 + 1e-9))
        # Once the deepest valley is narrowed down, the others get some spare rounds to overtake it.
        if self._is_cheap:
            self._refine(valleys=3, others=6, spare_rounds=3)
        else:
            self._refine(valleys=2, others=0, spare_rounds=1)

    def _distance_ratio(self) -> float:
        if self.model.direct and self.space.count <= EXHAUSTIVE_ROWS:
            return _FINEST_RATIO
        if self.model.direct or self.space.count <= _FEW_ROWS:
            return _FINE_RATIO
        return _COARSE_RATIO

    def _refine(self, valleys: int, others: int, spare_rounds: int) -> None:
        for done in range(_MOST_HALVINGS):
            if not self._midpoints(valleys=1, others=0):
                if not spare_rounds:
                    break
                spare_rounds -= 1
            with stage(0.4 + 0.6 * done / _MOST_HALVINGS, 0.4 + 0.6 * (done + 1) / _MOST_HALVINGS):
                self._try(self._midpoints(valleys, others))

    def _midpoints(self, valleys: int, others: int) -> list[float]:
        """The middles of the gaps beside so many of the deepest `valleys`, and of the best few `others`."""
        tried = self.curve.tried
        bandwidths = sorted(tried)
        is_valley = _valleys([tried[bandwidth].score for bandwidth in bandwidths])
        minima = [
            bandwidth
            for bandwidth, is_least in zip(bandwidths, is_valley, strict=True)
            if is_least and math.isfinite(tried[bandwidth].score)
        ]
        if not minima:
            return []
        minima.sort(key=lambda bandwidth: (tried[bandwidth].score, -bandwidth))
        deepest = set(minima[:valleys])

        gaps = [(low, high) for low, high in pairwise(bandwidths) if self._can_divide(low, high)]
        gaps.sort(key=lambda gap: min(tried[end].score for end in gap))
        beside_deepest = [gap for gap in gaps if not deepest.isdisjoint(gap)]
        elsewhere = [gap for gap in gaps if deepest.isdisjoint(gap)]
        return [(low + high) / 2 for low, high in beside_deepest + elsewhere[:others]]

    def _can_divide(self, low: float, high: float) -> bool:
        if self.model.kernel.adaptive:
            return high - low > 1
        precision = 1e-4 if self._is_cheap else 2e-3
        return high - low > precision * high


def _valleys(scores: list[float]) -> list[bool]:
    """For each score, whether neither of its neighbours is lower."""
    padded = [math.inf, *scores, math.inf]
    return [padded[k] >= score <= padded[k + 2] for k, score in enumerate(scores)]


def _is_hopeful(ends: list[float], width: float, beside_valley: bool, roughness: float) -> bool:
    """Whether a count inside a gap could beat the best score.

    `ends` is how far the gap's two ends are above the best, and `width` is its width over its upper count.
    Each neighbour added moves the score at random, so inside a gap it can dip by about the square root of
    the width. The factors were set on curves where every count was tried.
    """
    lower, higher = sorted(ends)
    may_hide_floor_of_valley = beside_valley and width > 0.04 and lower < 30 * width
    if may_hide_floor_of_valley:
        return True
    level = lower
    if math.isfinite(higher):
        level += 0.3 * (higher - lower)
    return level - roughness * math.sqrt(width) < -_LEAST_GAIN


def _thirds_of_wide_gaps(grid: list[float]) -> list[float]:
    """The counts that cut in three each gap of more than 16 counts."""
    counts = []
    for low, high in pairwise(round(count) for count in grid):
        if high - low > 16:
            counts += _cuts(low, high, 3)
    return counts


def _cuts(low: float, high: float, parts: int) -> list[float]:
    """The counts that cut a gap into so many parts."""
    return [low + (high - low) * part // parts for part in range(1, parts)]
