"""The search for GTWR's τ, or for IGTWR's λ and ξ: a grid, and then ever smaller steps around its best."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gwcore.progress import stage
from gwcore.solver.bandwidth_search import EXHAUSTIVE_ROWS, BandwidthSearch
from gwcore.solver.model import Model
from gwcore.spatial.space_time import GTWR, IGTWR

# At this pace, a period is next to no distance at all.
_TIMELESS_PACE = -20.0
# The grid of paces goes from an eighth of the distance between neighbours to four times the map's width.
_SLOWEST_PACE = -3
_MAP_WIDTHS = 4
_ANGLES = np.linspace(0, math.pi, 5).tolist()


class _Position(NamedTuple):
    """The space-time parameters, on scales where equal steps matter about equally."""

    # How far one period is, in doublings of the distance between neighbours.
    pace: float
    # ξ, which GTWR does not have.
    angle: float


class _Leader(NamedTuple):
    position: _Position
    search: BandwidthSearch


class TimeSearch:
    """Compares space-time parameters by a rough bandwidth search at each. Typed ones stay as they are."""

    def __init__(self, model: Model, time: GTWR | IGTWR, bandwidth: float | None, criterion: str) -> None:
        self.model = model
        self.time = time
        self.bandwidth = bandwidth
        self.criterion = criterion
        space = model.design.space
        assert space.periods is not None
        span = space.span()
        shortest_period = float(np.diff(np.unique(space.periods)).min())
        # The distance that a unit of time stands for at pace 0.
        self._unit_distance = span.near / shortest_period
        self._fastest_pace = max(math.log2(_MAP_WIDTHS * span.far / self._unit_distance), 0)
        self._tried: set[GTWR | IGTWR] = set()
        self._leader: _Leader | None = None

    def run(self) -> BandwidthSearch:
        """The bandwidth search of the best parameters, which has so far only been sketched."""
        model = self.model
        is_small_robust = model.robust and not model.design.held and model.design.n <= EXHAUSTIVE_ROWS
        if model.direct or is_small_robust:
            # λ and ξ trade off along a ridge, so the whole grid is tried wherever that is affordable.
            return self._search(points=8, first_angles=_ANGLES, rounds=4)
        return self._search(points=5, first_angles=[math.pi / 2], rounds=2)

    def _search(self, points: int, first_angles: list[float], rounds: int) -> BandwidthSearch:
        paces = np.linspace(_SLOWEST_PACE, self._fastest_pace, points).tolist()
        grid = [_Position(pace, angle) for pace in [_TIMELESS_PACE, *paces] for angle in first_angles]
        with stage(0, 0.5):
            leader = self._try(grid)
        with stage(0.5, 0.6):
            leader = self._try([_Position(leader.position.pace, angle) for angle in _ANGLES])

        pace_step = paces[1] - paces[0]
        angle_step = _ANGLES[1] - _ANGLES[0]
        for done in range(rounds):
            pace_step /= 2
            angle_step /= 2
            pace, angle = leader.position
            around = [
                _Position(pace - pace_step, angle),
                _Position(pace + pace_step, angle),
                _Position(pace, max(angle - angle_step, 0)),
                _Position(pace, min(angle + angle_step, math.pi)),
            ]
            with stage(0.6 + 0.4 * done / rounds, 0.6 + 0.4 * (done + 1) / rounds):
                leader = self._try(around)
        return leader.search

    def _try(self, positions: Sequence[_Position]) -> _Leader:
        """Sketch each position that is new, and give the best of all so far."""
        for done, position in enumerate(positions):
            time = self._time_at(position)
            if time in self._tried:
                continue
            self._tried.add(time)
            with stage(done / len(positions), (done + 1) / len(positions)):
                search = self._sketch(time)
            if self._leader is None or search.curve.score < self._best_score:
                self._leader = _Leader(position, search)
        assert self._leader is not None
        return self._leader

    @property
    def _best_score(self) -> float:
        if self._leader is None:
            return math.inf
        return self._leader.search.curve.score

    def _sketch(self, time: GTWR | IGTWR) -> BandwidthSearch:
        search = BandwidthSearch(self.model, time, self.bandwidth, self.criterion)
        if self.model.direct:
            search.sketch(points=12, rounds=3)
        elif self.model.robust:
            search.sketch(points=7, rounds=2, rival=self._best_score)
        else:
            search.sketch(points=4, rounds=1)
        return search

    def _time_at(self, position: _Position) -> GTWR | IGTWR:
        distance_per_period = self._unit_distance * 2**position.pace
        time = self.time
        if isinstance(time, GTWR):
            return replace(time, tau=distance_per_period**2)
        if time.lam is None:
            time = replace(time, lam=1 / (1 + distance_per_period))
        if time.xi is None:
            time = replace(time, xi=position.angle)
        return time
