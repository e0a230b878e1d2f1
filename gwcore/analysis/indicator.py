"""The outcome by itself, with no model."""

from __future__ import annotations

import re
from dataclasses import dataclass

import pandas as pd

from gwcore.analysis.direction import all_names, polarity
from gwcore.analysis.study_view import StudyView
from gwcore.memory import remembered_property

# A poverty rate is of the whole population, and so gives a number of people.
_OF_EVERYONE = re.compile(
    r"^(?!.*(kedalaman|keparahan|gap|sever|anak|child|rumah)).*(penduduk miskin|kemiskinan|poverty|\bp0\b)"
)


@dataclass(frozen=True, eq=False)
class Indicator(StudyView):
    """The outcome alone, in every place and period that has a figure of its own."""

    @property
    def is_numeric(self) -> bool:
        return self.kind != "category"

    @remembered_property
    def sign(self) -> int:
        """1 if higher is worse, −1 if lower is."""
        if self.view.worse:
            return 1 if self.view.worse == "high" else -1
        return polarity(self.study.dataset, self.outcome) or 1

    @property
    def is_sign_assumed(self) -> bool:
        """Neither its name nor she has said which end is worse."""
        return self.is_numeric and not (self.view.worse or polarity(self.study.dataset, self.outcome))

    @remembered_property
    def counted(self) -> tuple[pd.Series, pd.Series, float] | None:
        """If it is a rate: the cases, what they are out of, and per how many it is shown."""
        frame, exposure = self.study.frame, self.study.question.exposure
        if exposure:
            return frame[self.outcome], frame[exposure], self.per
        rate = self.study.dataset.rates.get(self.outcome)
        return (frame[rate.count], frame[rate.base], rate.per) if rate and self.is_numeric else None

    @property
    def cases_column(self) -> str:
        """The column that counts cases, if there is one."""
        if rate := self.study.dataset.rates.get(self.outcome):
            return rate.count
        return self.outcome if self.kind in ("count", "proportion") else ""

    @remembered_property
    def population(self) -> pd.Series | None:
        known = self.study.dataset.population
        own = None if known is None else known[self.study.frame.index]
        return own if own is not None and own.notna().all() else None

    @property
    def is_share_of_people(self) -> bool:
        of_everyone = _OF_EVERYONE.search(all_names(self.study.dataset, self.outcome))
        return self.outcome_unit == "%" and not self.counted and bool(of_everyone)

    @remembered_property
    def weights(self) -> pd.Series | None:
        """What a mean over places is weighted by. An index or an amount is averaged as it stands."""
        if self.counted:
            return self.counted[1]
        return self.population if re.match(r"%|per |/", self.outcome_unit) else None

    @property
    def since(self) -> str | None:
        """The period that change is measured from."""
        earlier = self.study.periods[:-1]
        if not earlier or not self.is_numeric:
            return None
        return self.view.since if self.view.since in earlier else earlier[-1]
