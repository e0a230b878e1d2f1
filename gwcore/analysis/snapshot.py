"""An analysis at one moment and in one language: all that its findings are worded from."""

from __future__ import annotations

from dataclasses import dataclass

from gwcore.analysis.choices import Rule, Scenario
from gwcore.analysis.indicator import Indicator
from gwcore.analysis.result import Result
from gwcore.analysis.words import Words
from gwcore.diagnostics.spatial import Neighbours


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The outcome, any fit of it, and the user's choices about priorities, scenarios and neighbours."""

    indicator: Indicator
    result: Result | None
    rule: Rule
    # None: the usual one for the fit.
    scenarios: tuple[Scenario, ...] | None
    neighbours: Neighbours

    @property
    def words(self) -> Words:
        """The dataset's columns, places and numbers in the snapshot's language."""
        return self.indicator.words
