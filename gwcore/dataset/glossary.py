"""The indicators, units and acronyms that the app knows by name, from `assets/indicators.toml`."""

from __future__ import annotations

import re
import tomllib
from functools import cache
from typing import Any

from gwcore.dataset.dataset import Text, in_both
from gwcore.files.measures import plain_words
from gwcore.messages import Message, render
from gwcore.paths import ASSETS

# An annex ends its headings in "L + P" for both sexes, and in "JUMLAH" for the count.
_ANNEX_ENDING = re.compile(r"(?: l p| laki laki perempuan)?(?: jumlah)?$")


@cache
def _glossary() -> dict[str, Any]:
    return tomllib.loads((ASSETS / "indicators.toml").read_text(encoding="utf-8"))


def entry_for(label: Text) -> dict[str, Any]:
    """The glossary's entry for a heading or label; empty if it has none."""
    words = _ANNEX_ENDING.sub("", plain_words(render(label, "id")), count=1)
    for pattern, entry in _glossary()["indicators"].items():
        _, indonesian_label = entry["label"]
        if re.fullmatch(pattern, words) or words == plain_words(indonesian_label):
            return entry
    return {}


def known_wording(label: Text, field: str) -> Message | None:
    """An indicator's "label", "share", "rate" or "per" in both languages, if the glossary has it."""
    entry = entry_for(label)
    if field not in entry:
        return None
    return in_both(*entry[field])


def is_acronym(word: str) -> bool:
    """Whether a word in lower case is one that is written in capitals, such as "dbd"."""
    return word in _glossary()["words"]["acronyms"].split()


def translated_unit(unit: str) -> Text:
    """A unit such as "Ribu Rupiah/Orang/Tahun" in both languages, if all its parts are known."""
    amount, *divisors = (part.strip() for part in unit.lower().split("/"))
    amounts = _glossary()["units"]
    english_divisors = _glossary()["per"]
    if amount not in amounts or any(divisor not in english_divisors for divisor in divisors):
        return unit
    english_amount, indonesian_amount = amounts[amount]
    english = "/".join([english_amount, *(english_divisors[divisor] for divisor in divisors)])
    return in_both(english, "/".join([indonesian_amount, *divisors]))
