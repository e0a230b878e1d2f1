"""Which end of a column is the bad one."""

from __future__ import annotations

import re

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
