"""Who published the figures: the line of sources that is printed on every map."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from gwcore.dataset.dataset import Text
from gwcore.dataset.joining import Origin
from gwcore.dataset.parts import Part
from gwcore.files.measures import plain_words
from gwcore.messages import Message
from gwcore.places import gazetteer

_WEB_ADDRESS = re.compile(r"https?://(?:www\.)?(?P<host>[^/\s]+)")
# A portal in the words of a file's name, such as "opendata jabar" or "satu data".
_PORTAL = re.compile(r"\b(?P<brand>open|satu) ?data(?: (?P<next_word>\w+))?")
_LONGEST_CREDIT = 80


def file_credit(part: Part) -> str:
    """Who published a file, if the file or its name says so; else ""."""
    if part.table is not None and part.table.source:
        return _from_source_line(part.table.source)
    return _from_file_name(part.source.name)


def _from_source_line(source: str) -> str:
    address = _WEB_ADDRESS.match(source)
    if address is None:
        return source[:_LONGEST_CREDIT]
    if address["host"].endswith("bps.go.id"):
        return "BPS"
    return address["host"]


def _from_file_name(name: str) -> str:
    words = plain_words(Path(name).stem)
    portal = _PORTAL.search(words)
    if portal:
        credit = f"{portal['brand'].title()} Data"
        if portal["next_word"] in gazetteer.province_names():
            credit += f" {portal['next_word'].title()}"
        return credit
    if "bps" in words.split():
        return "BPS"
    return ""


def data_credits(origins: Mapping[str, Origin], labels: Mapping[str, Text]) -> list[Message]:
    """The line that lists each source with the columns that it gave; none if no source is known.

    A file of unknown origin is listed by its name, so that its figures are not credited to another.
    """
    labels_by_source: dict[str, list[Text]] = {}
    any_source_known = False
    for column, label in labels.items():
        if column not in origins:
            continue
        for part in origins[column].parts:
            credit = part.source.credit or file_credit(part)
            if credit:
                any_source_known = True
            given = labels_by_source.setdefault(credit or part.source.name, [])
            if label not in given:
                given.append(label)

    if not any_source_known:
        return []
    if len(labels_by_source) == 1:
        return [Message("place.data_credit", source=next(iter(labels_by_source)))]
    sources = [
        Message("place.source_of", source=source, names=given) for source, given in labels_by_source.items()
    ]
    return [Message("place.data_credit", source=sources)]
