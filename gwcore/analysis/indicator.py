"""The outcome by itself, with no model."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from gwcore.analysis.headings import NEITHER, WORSE
from gwcore.analysis.study_view import StudyView
from gwcore.memory import remembered_property
from gwcore.messages import LANGUAGES
from gwcore.spatial.seasons import same_season

PER_CENT = 100
# A poverty rate is of the whole population, and so gives a number of people.
_POVERTY = re.compile(r"penduduk miskin|kemiskinan|poverty|\bp0\b")
_NOT_OF_EVERYONE = re.compile(r"kedalaman|keparahan|gap|sever|anak|child|rumah")
_UNIT_OF_A_RATE = re.compile(r"%|per |/")


class Counted(NamedTuple):
    """The figures behind a rate, by row: it is `cases` for every `per` of `base`."""

    cases: pd.Series
    base: pd.Series
    per: float

    @property
    def is_share(self) -> bool:
        """Whether the rate is a percentage."""
        return self.per == PER_CENT


@dataclass(frozen=True, eq=False)
class Indicator(StudyView):
    """The outcome alone, in every place and period that has a figure of its own."""

    @property
    def is_numeric(self) -> bool:
        """Whether the outcome comes as numbers, and not as classes."""
        return self.kind != "category"

    @remembered_property
    def sign(self) -> int:
        """1 if higher is worse, −1 if lower is. With nothing to go by, higher is taken as worse."""
        return self.direction(self.outcome).sign or WORSE

    @property
    def is_sign_assumed(self) -> bool:
        """Whether neither the user nor a known name has said which end is worse."""
        direction = self.direction(self.outcome)
        return self.is_numeric and (direction.is_guess or direction.sign == NEITHER)

    @property
    def bad_end(self) -> str:
        """The end that is taken as worse: "high" or "low"."""
        return "high" if self.sign == WORSE else "low"

    @remembered_property
    def counted(self) -> Counted | None:
        """The figures behind the outcome, if it is a rate whose count is known."""
        frame = self.study.frame
        exposure = self.study.question.exposure
        if exposure:
            return Counted(frame[self.outcome], frame[exposure], self.per)
        rate = self.study.dataset.rates.get(self.outcome)
        if rate and self.is_numeric:
            return Counted(frame[rate.count], frame[rate.base], rate.per)
        return None

    @property
    def cases_column(self) -> str:
        """The column that counts cases; "" if there is none."""
        rate = self.study.dataset.rates.get(self.outcome)
        if rate:
            return rate.count
        if self.kind in ("count", "proportion"):
            return self.outcome
        return ""

    @remembered_property
    def population(self) -> pd.Series | None:
        """The built-in population of each row's place, if every place has one."""
        everywhere = self.study.dataset.population
        if everywhere is None:
            return None
        population = everywhere[self.study.frame.index]
        if population.isna().any():
            return None
        return population

    @property
    def is_share_of_people(self) -> bool:
        """Whether the outcome is a poverty rate that can be turned into a number of poor people."""
        if self.outcome_unit != "%" or self.counted:
            return False
        # "Poor people who have insurance" and "fall in poverty" mention poverty too.
        if self.sign != WORSE:
            return False
        labels = [self.study.dataset.label(self.outcome, lang) for lang in LANGUAGES]
        names = " ".join([self.outcome, *labels]).lower().replace("_", " ")
        return bool(_POVERTY.search(names)) and not _NOT_OF_EVERYONE.search(names)

    @remembered_property
    def weights(self) -> pd.Series | None:
        """What a mean over places is weighted by. An index or an amount is averaged as it stands."""
        if self.counted:
            return self.counted.base
        if _UNIT_OF_A_RATE.match(self.outcome_unit):
            return self.population
        return None

    @property
    def since(self) -> str | None:
        """The period that change is measured from; None if there is no change to measure."""
        earlier = self.study.periods[:-1]
        if not earlier or not self.is_numeric:
            return None
        if self.view.since in earlier:
            return self.view.since
        if len(self.comparable_periods) > 1:
            return self.comparable_periods[-2]
        return earlier[-1]

    @remembered_property
    def comparable_periods(self) -> list[str]:
        """The last period and those at its time of year. With years, these are all the periods."""
        periods = list(self.study.periods)
        if len(periods) < 2 or not self.view.by_season:
            return periods
        return same_season(periods)

    @property
    def spans_seasons(self) -> bool:
        """Whether change is measured from another time of year, so that it may be only the season."""
        return self.since is not None and self.since not in self.comparable_periods
