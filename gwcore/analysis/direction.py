"""Which end of a column is the bad one."""

from __future__ import annotations

import re
from dataclasses import dataclass

from gwcore.analysis.choices import View
from gwcore.dataset.dataset import Dataset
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


def all_names(dataset: Dataset, column: str) -> str:
    return " ".join([column, *(dataset.label(column, lang) for lang in LANGUAGES)]).lower().replace("_", " ")


def polarity(dataset: Dataset, column: str) -> int:
    """By its name: 1 if more of it is worse, −1 if better, and 0 if the name does not tell."""
    names = all_names(dataset, column)
    return 1 if _BAD.search(names) else -1 if _GOOD.search(names) else 0


@dataclass(frozen=True)
class Direction:
    """Which end of a column is the bad one, and whether that is only a guess."""

    # 1 if more is worse, −1 if more is better, and 0 if it is neither or unknown.
    sign: int
    is_guess: bool


SIGNS = {"high": 1, "low": -1, "neither": 0}


def direction_of(dataset: Dataset, view: View, column: str, *, is_outcome: bool = False) -> Direction:
    """The user's answer if there is one, and otherwise what the column's name says."""
    answer = dict(view.directions).get(column, "")
    if is_outcome and view.worse:
        answer = view.worse
    if answer in SIGNS:
        return Direction(SIGNS[answer], is_guess=False)
    sign = polarity(dataset, column)
    return Direction(sign, is_guess=sign == 0)
