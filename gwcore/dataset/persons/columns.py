"""What can be made of a list's columns: which are categories or measurements, and which shares are usual."""

from __future__ import annotations

import re

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.dataset.persons.tally import Share
from gwcore.files.headings import CODE_HEADING, is_serial, small_place_role
from gwcore.files.measures import plain_words
from gwcore.files.period_columns import period_label
from gwcore.files.persons.person_list import BIRTH_WEIGHT
from gwcore.files.reader import Table
from gwcore.memory import remembered

_MOST_CATEGORIES = 40
# Numbers are categories too if they are as few as the codes of a questionnaire.
_MOST_NUMBERED_CATEGORIES = 6
# A cell that says that the person was not measured or examined.
_NOT_RECORDED = re.compile(
    r"(?:tidak|belum|tdk|blm) (?:di)?(?:ukur|timbang|periksa|ketahui|tahu|isi|ada data)"
    r"|not (?:measured|known|tested|done)|outlier|unknown|missing|kosong|"
)
_STUNTED = re.compile(r"(?:sangat |severely )?(?:pendek|stunted|stunting)")
# The values that offices report together, the most asked for first.
_USUAL_GROUPS = (
    _STUNTED,
    re.compile(r"gizi (?:buruk|kurang)|(?:sangat )?kurus|(?:severely )?wasted"),
    re.compile(r"(?:berat badan |bb )?(?:sangat )?kurang|(?:severely )?underweight"),
    re.compile(r"meninggal(?: dunia)?|mati|died|dead|death"),
    re.compile(r"positi(?:f|ve)"),
)
_LOW_BIRTH_WEIGHT_GRAMS = 2500
_HEIGHT_SCORE = re.compile(r"(?:zs|z ?score|z skor) (?:tb|pb) u|haz")
_STUNTING_SCORE = -2


def _usable_columns(table: Table) -> list[str]:
    assert table.persons is not None
    taken = {*table.persons.roles.columns, *table.persons.dates}
    return [
        name
        for name in table.frame
        if name not in taken and not is_serial(name) and not small_place_role(name)
    ]


@remembered
def categories(table: Table) -> dict[str, list[str]]:
    """The columns with a few values that persons share, each with those values, the commonest first."""
    values_by_column = {}
    for column in _usable_columns(table):
        most = _MOST_NUMBERED_CATEGORIES if is_numeric_dtype(table.frame[column]) else _MOST_CATEGORIES
        # Before spellings are made alike, a column may have several times its true number of values.
        if table.frame[column].nunique() > 4 * most:
            continue
        counts = category_values(table, column).value_counts()
        if 0 < len(counts) <= min(most, max(2, counts.sum() / 2)):
            values_by_column[column] = counts.index.tolist()
    return values_by_column


@remembered
def measurements(table: Table) -> list[str]:
    """The columns of numbers that can be averaged."""
    columns = [name for name in _usable_columns(table) if not CODE_HEADING.search(name)]
    return [
        name for name in columns if is_numeric_dtype(table.frame[name]) and table.frame[name].notna().any()
    ]


@remembered
def category_values(table: Table, column: str) -> pd.Series:
    """A column as text, each value in its commonest spelling. One such as "tidak diukur" is missing."""
    spellings: dict[str, str] = {}
    usual_spelling = {}
    for value in table.frame[column].value_counts().index:
        text = period_label(value)
        if not _NOT_RECORDED.fullmatch(plain_words(text)) or text == "+":
            usual_spelling[value] = spellings.setdefault(value_key(text), text)
    return table.frame[column].map(usual_spelling).astype(object)


def value_key(text: str) -> str:
    """What two spellings of one value have in common."""
    return " ".join(text.casefold().replace("_", " ").split())


def usual_shares(table: Table) -> list[Share]:
    """The shares that an office reports from such columns: the stunted, the dead, the low in weight."""
    shares = []
    for group in _USUAL_GROUPS:
        for column, values in categories(table).items():
            chosen = tuple(sorted(value for value in values if group.fullmatch(plain_words(value))))
            if chosen:
                shares.append(Share(column, chosen))
    for column in measurements(table):
        words = plain_words(column)
        if BIRTH_WEIGHT.search(words) and table.frame[column].median() > 1:
            is_in_grams = table.frame[column].median() > 100
            limit = _LOW_BIRTH_WEIGHT_GRAMS if is_in_grams else _LOW_BIRTH_WEIGHT_GRAMS / 1000
            shares.append(Share(column, below=limit))
        elif _HEIGHT_SCORE.fullmatch(words) and not any(map(is_stunting, shares)):
            shares.append(Share(column, below=_STUNTING_SCORE))
    return shares


def is_stunting(share: Share) -> bool:
    """Whether a share is of the short and the very short together."""
    if share.below is not None:
        return share.below == _STUNTING_SCORE and bool(_HEIGHT_SCORE.fullmatch(plain_words(share.column)))
    return len(share.values) > 1 and all(_STUNTED.fullmatch(plain_words(value)) for value in share.values)


def is_low_birth_weight(share: Share) -> bool:
    """Whether a share is of the babies born under 2,500 grams."""
    is_usual_limit = share.below in (_LOW_BIRTH_WEIGHT_GRAMS, _LOW_BIRTH_WEIGHT_GRAMS / 1000)
    return is_usual_limit and bool(BIRTH_WEIGHT.search(plain_words(share.column)))
