"""The search for a model's bandwidth, and for its space-time parameters with it."""

from __future__ import annotations

from gwcore.progress import stage
from gwcore.solver.bandwidth_search import BandwidthSearch
from gwcore.solver.curve import Curve
from gwcore.solver.model import Model
from gwcore.solver.time_search import TimeSearch
from gwcore.spatial.space_time import GTWR, IGTWR, Time

# The share of the progress bar that the space-time parameters take.
_TIME_SHARE = 0.6


def search(model: Model, time: Time | None, bandwidth: float | None, criterion: str) -> Curve:
    """The curve of the best space. A typed bandwidth, τ, λ or ξ stays as it is."""
    if isinstance(time, GTWR | IGTWR) and is_open(time):
        with stage(0, _TIME_SHARE):
            bandwidths = TimeSearch(model, time, bandwidth, criterion).run()
        done = _TIME_SHARE
    else:
        bandwidths = BandwidthSearch(model, time, bandwidth, criterion)
        done = 0
    with stage(done, 1):
        return bandwidths.run()


def is_open(time: Time | None) -> bool:
    """Whether some space-time parameter is still to be searched."""
    if isinstance(time, GTWR):
        return time.tau is None
    if isinstance(time, IGTWR):
        return time.lam is None or time.xi is None
    return False
