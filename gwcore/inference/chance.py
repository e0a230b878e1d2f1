"""P-values and thresholds from simulated draws of a statistic."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property

# Past the largest draw, p is taken to fall as this power of the statistic, which is a heavy tail.
_TAIL_POWER = 4


@dataclass(frozen=True, eq=False)
class Chance:
    """Simulated sizes of a statistic when there is no effect."""

    draws: Array

    @remembered_property
    def _ranked(self) -> Array:
        return np.sort(self.draws)

    def p(self, size: float) -> float:
        """The chance of a statistic at least this large."""
        count = len(self.draws)
        largest = self._ranked[-1]
        as_large = np.interp(size, self._ranked, np.arange(count, 0, -1), left=count + 1)
        share = float(as_large) / (count + 1)
        if size > largest:
            return share * (largest / size) ** _TAIL_POWER
        return share

    def limit(self, alpha: float) -> float:
        """The size whose `p` is α."""
        count = len(self.draws)
        rank = alpha * (count + 1)
        size = float(np.interp(rank, np.arange(1, count + 1), self._ranked[::-1]))
        return size / min(rank, 1) ** (1 / _TAIL_POWER)
