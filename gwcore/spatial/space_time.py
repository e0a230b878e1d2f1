"""The three ways in which a model can take time into account.

Each has `squared(space2, elapsed)`, which gives the squared distance that the kernel uses. `space2` is the
squared distance in space, and `elapsed` the periods from the neighbour to the row that is being fitted.
Both are (row, neighbour).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array


@dataclass(frozen=True)
class GTWR:
    """Space and time with d² = ds² + τ·dt². `tau=None` searches it."""

    column: str
    tau: float | None = None

    def squared(self, space2: Array, elapsed: Array) -> Array:
        """The squared distance in space and time."""
        assert self.tau is not None
        return space2 + self.tau * elapsed**2


@dataclass(frozen=True)
class IGTWR:
    """Space and time with d = λ·ds + (1−λ)·dt + 2√(λ(1−λ)·ds·dt)·cos ξ. Later rows get no weight.

    `lam` and `xi` are searched where they are None.
    """

    column: str
    lam: float | None = None
    xi: float | None = None

    def squared(self, space2: Array, elapsed: Array) -> Array:
        """The squared distance in space and time, which is infinite to a later row."""
        assert self.lam is not None and self.xi is not None
        in_space = self.lam * np.sqrt(space2)
        in_time = (1 - self.lam) * np.abs(elapsed)
        distance = in_space + in_time + 2 * math.cos(self.xi) * np.sqrt(in_space * in_time)
        return np.where(elapsed < 0, np.inf, distance**2)


@dataclass(frozen=True)
class Panel:
    """Fixed effects of `place`, or with `effects="both"` of place and period. Distance is in space alone.

    Without `place`, rows with the same coordinates are one place.
    """

    column: str
    place: str | None = None
    effects: str = "place"

    def squared(self, space2: Array, elapsed: Array) -> Array:
        """The squared distance in space, whatever the time."""
        return space2


Time = GTWR | IGTWR | Panel
