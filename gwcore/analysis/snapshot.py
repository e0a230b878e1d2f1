"""All that the six questions are answered from: the indicator, the fit if there is one, and the choices."""

from __future__ import annotations

import re
from dataclasses import dataclass

import pandas as pd

from gwcore.analysis.choices import Rule, Scenario
from gwcore.analysis.result import Result
from gwcore.analysis.study_view import StudyView
from gwcore.analysis.words import Words
from gwcore.dataset.dataset import Dataset
from gwcore.diagnostics.spatial import Neighbours
from gwcore.memory import remembered_property
from gwcore.messages import LANGUAGES

# Indicators of which more is better, unless the name also says that something is lacking or has gone wrong.
_GOOD = re.compile(
    r"\b(ipm|hdi|uhh|ahh|rls|hls|ap[mks]|tpak|pdrb|grdp|asi|k[146]|idl|uci)\b|pembangunan manusia|human dev"
    r"|harapan|expectancy|melek|literacy|sanita|layak|water|air minum|cakupan|coverage|imunisasi|immuni"
    r"|vaksin|vaccin|lama sekolah|schooling|pengeluaran|expenditure|pendapatan|income|produk|attend"
    r"|pertumbuhan ekonomi|economic growth"
    r"|antenatal|larva.free|bebas jentik|partisipasi|participation|kesembuhan|keberhasilan|akses|access"
)
_BAD = re.compile(
    r"\b(tidak|tanpa|belum|kurang|no|not|without|lack\w*|tpt|p[012]|bblr|dbd|tbc?|ak[ib])\b|illiter|buta"
    r"|kematian|death|mortal|kasus|cases|kejahatan|penderita|kesakitan|prevalen|pendek|kurus|inciden|miskin|poverty|poor|pengangguran|unemploy|stunt|wasting"
    r"|buruk|komplikasi|complication|kriminal|crime|lantai tanah|(dirt|earth) floor|gini"
)
# A poverty rate is of the whole population, and so gives a number of people.
_OF_EVERYONE = re.compile(
    r"^(?!.*(kedalaman|keparahan|gap|sever|anak|child|rumah)).*(penduduk miskin|kemiskinan|poverty|\bp0\b)"
)


def _names(dataset: Dataset, column: str) -> str:
    return " ".join([column, *(dataset.label(column, lang) for lang in LANGUAGES)]).lower().replace("_", " ")


def polarity(dataset: Dataset, column: str) -> int:
    """By its name: 1 if more of it is worse, −1 if better, and 0 if the name does not tell."""
    names = _names(dataset, column)
    return 1 if _BAD.search(names) else -1 if _GOOD.search(names) else 0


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
        of_everyone = _OF_EVERYONE.search(_names(self.study.dataset, self.outcome))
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


@dataclass(frozen=True, eq=False)
class Snapshot:
    indicator: Indicator
    result: Result | None
    rule: Rule
    # None: the usual one for the fit.
    scenarios: tuple[Scenario, ...] | None
    neighbours: Neighbours

    @property
    def words(self) -> Words:
        return self.indicator.words
