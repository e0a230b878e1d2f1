"""What to call the figures that are counted from a list."""

from __future__ import annotations

import re
from pathlib import Path

from gwcore.dataset.dataset import Text
from gwcore.dataset.glossary import known_wording
from gwcore.dataset.parts import Part
from gwcore.dataset.persons.columns import is_low_birth_weight, is_stunting
from gwcore.dataset.persons.tally import PERSONS, Share, Tally, mean_column
from gwcore.files.measures import plain_words
from gwcore.messages import Message

# From words in a list's title or file name to the glossary's name for the number of its persons.
_SUBJECTS = {
    r"e? ?ppgbm|gizi|stunting|penimbangan|posyandu": "jumlah balita",
    r"kematian ibu|maternal deaths?": "kematian ibu",
    r"kematian bayi|infant deaths?": "kematian bayi",
    r"(?:kematian|meninggal) (?:akibat )?(?:dbd|dengue)": "kematian dbd",
    r"dbd|dengue|demam berdarah": "kasus dbd",
    r"tbc?|tb ?0?3|sitb|tuberkulosis|tuberculosis": "kasus tbc",
    r"malaria": "kasus malaria",
    r"diare|diarrho?ea": "kasus diare",
    r"kelahiran|persalinan|births": "bayi lahir",
}
# A list of these is no list of cases.
_NOT_CASES = re.compile(
    r"\b(?:terduga|suspek|suspect\w*|skrining|screening|kontak|contacts?|survei|survey)\b"
)


def subject_of(part: Part) -> str:
    """What a list's persons are, by its sheet, title or file name; "" if they do not say."""
    assert part.table is not None
    for text in (str(part.source.reading.sheet or ""), part.table.title, Path(part.source.name).stem):
        words = plain_words(re.sub(r"(?<=[a-zA-Z])(?=\d{4})", " ", text))
        if _NOT_CASES.search(words):
            return ""
        for pattern, subject in _SUBJECTS.items():
            if re.search(rf"\b(?:{pattern})\b", words):
                return subject
    return ""


def labels_of(subject: str, tally: Tally) -> dict[str, Text]:
    """A label for each column that the tally makes."""
    labels: dict[str, Text] = {PERSONS: known_wording(subject, "label") or Message("person.label_persons")}
    for column in tally.means:
        labels[mean_column(column)] = Message("person.label_mean", what=column)
    for share in tally.shares:
        indicator = _known_indicator(share)
        words = {"what": share.column, "which": share.description}
        labels[share.base_column] = Message("person.label_base", what=share.column)
        labels[share.count_column] = known_wording(indicator, "label") or Message(
            "person.label_count", **words
        )
        labels[share.share_column] = known_wording(indicator, "share") or Message(
            "person.label_share", **words
        )
    return labels


def _known_indicator(share: Share) -> str:
    if is_stunting(share):
        return "balita stunting"
    if is_low_birth_weight(share):
        return "bblr"
    return ""
