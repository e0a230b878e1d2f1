"""What to call a column, its unit and its source, from the heading, the file's title and its name."""

from __future__ import annotations

import re
import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from gwcore.dataset.dataset import in_both
from gwcore.dataset.joining import Origin
from gwcore.dataset.parts import Part
from gwcore.files.measures import plain_words
from gwcore.messages import Message
from gwcore.paths import ASSETS
from gwcore.places import gazetteer as gaz

Text = Message | str
_BY_PLACE = r"(?i)\s+(?:menurut|berdasarkan|per) (?:kabupaten|kab\b|provinsi|kecamatan|jenis kelamin).*"
# Headings that say how something is measured, and not what.
_GENERIC = re.compile(
    r"(?:jumlah|jml|total|nilai|persentase|persen|angka)?(?: ?(?:kasus|meninggal|kematian))?"
)
_NOT_SUBJECT = re.compile(
    r"\b(?:open ?data|satu ?data|data(?:set)?|bps|dinkes|od|v?\d+|tabel|lampiran|rekap\w*|laporan"
    r"|final|fix|rev\w*"
    r"|copy|salinan|baru|export|download|file\d*|sheet\d*|book\d*|tahun|di|per|se|kab|kabupaten(?:kota)?|kota"
    r"|kabkota|kec|kecamatan|puskesmas|desa|prov|provinsi|jml|jumlah|dan)\b"
)


@cache
def _glossary() -> dict[str, Any]:
    return tomllib.loads((ASSETS / "indicators.toml").read_text(encoding="utf-8"))


def _both(pair: Sequence[str]) -> Message:
    return in_both(*pair)


def known(label: Text, what: str) -> Message | None:
    """The glossary's "label", "rate" or "per" for an indicator."""
    entry = _entry(label if isinstance(label, str) else label.text("id"))
    return _both(entry[what]) if what in entry else None


def _entry(label: str) -> dict[str, Any]:
    # An annex ends its headings in "L + P" for both sexes, and in JUMLAH for the count.
    words = re.sub(r"(?: l p| laki laki perempuan)?(?: jumlah)?$", "", plain_words(label), count=1)
    listed = _glossary()["indicators"].items()
    found = (
        e for pattern, e in listed if re.fullmatch(pattern, words) or words == plain_words(e["label"][1])
    )
    return next(found, {})


def short_label(heading: str) -> tuple[str, str]:
    """A label and a unit from a heading such as "Angka X Menurut Kabupaten/Kota (Persen)"."""
    units = r"persen|percent|%|tahun|jiwa|orang|ha|km2?|ton|"
    units += r"(?:ribu|juta|mil[iy]ar|rp|rupiah)\b[^()]*|[^()]*/[^()]*"
    unit = ""
    while found := re.search(rf"(?i)\s*\(({units})\)$", heading):
        unit, heading = found[1], heading[: found.start()] or found[1]
        if heading == unit:
            break
    if not unit and (found := re.search(r"(?i)(?<=\S)[ _](?:%|pct|persen)$", heading)):
        unit, heading = "%", heading[: found.start()]
    return re.sub(_BY_PLACE, "", heading), unit


def _readable(label: str) -> Text:
    """Sentence case for `jumlah_kasus` and KASUS BARU; other headings, and short codes, stay as typed."""
    if not (label.islower() or (label.isupper() and len(label) > 5)) and "_" not in label:
        return label
    if len(label) < 4 and label not in _glossary()["words"]["acronyms"].split():
        return label
    acronyms = _glossary()["words"]["acronyms"].split()
    text = label.replace("_", " ").strip()
    text = re.sub(r"[^\W\d]+", lambda w: w[0].upper() if w[0].lower() in acronyms else w[0].lower(), text)
    text = re.sub(r"^(.+) jumlah$", r"jumlah \1", text)
    # As a message, it is known to be no proper name, and loses its capital inside a sentence.
    return in_both(*[text[:1].upper() + text[1:] or label] * 2)


def _subject(part: Part) -> str:
    """What a file is about: its one kept category, or else its title or name without places and years."""
    if chosen := [values[0] for values in part.source.filters.values() if len(values) == 1]:
        return plain_words(" ".join(chosen))
    title = part.table.title if part.table else ""
    for text in (title, Path(part.source.name).stem):
        words = plain_words(re.sub(_BY_PLACE, "", text.replace("_", " "))).split()
        for size in (3, 2, 1):
            for start in range(len(words) - size + 1):
                if "".join(words[start : start + size]) in gaz.province_names():
                    words[start : start + size] = [""] * size
        if 0 < len(words := _NOT_SUBJECT.sub("", " ".join(words)).split()) <= 8:
            return " ".join(words)
    return ""


def _offered(column: str, origin: Origin | None) -> tuple[Text, Text]:
    label, unit = short_label(origin.heading if origin else column)
    if origin is not None:
        part, words = origin.parts[0], plain_words(label)
        unit = unit or max(own.units.get(origin.heading, "") for own in origin.parts)
        if words and _GENERIC.fullmatch(words) and (subject := _subject(part)):
            own = [word for word in words.replace("jml", "jumlah").split() if word not in subject.split()]
            label = " ".join([*own, subject])
    entry = _entry(label)
    unit = "%" if unit.lower() in ("persen", "percent") else unit or entry.get("unit", "")
    if not unit and re.match(r"(?i)(?:persen(?:tase)?|prosentase|pct|%)(?:[\W_]|$)", label):
        unit = "%"
    # "Stunted under-fives" would be the wrong name for their share, and "Adequate sanitation" for a count.
    if "rate" in entry or "per" in entry:
        pair = entry.get("share" if unit == "%" else "label")
    else:
        pair = None if plain_words(label).endswith("jumlah") else entry.get("label")
    return _both(pair) if pair else _readable(label), _unit(unit)


def _unit(unit: str) -> Text:
    """Such as "Ribu Rupiah/Orang/Tahun" in both languages, if all its parts are known."""
    first, *rest = (part.strip() for part in unit.lower().split("/"))
    listed, single = _glossary()["units"], _glossary()["per"]
    if first not in listed or not set(rest) <= set(single):
        return unit
    return in_both("/".join([listed[first][0], *map(single.get, rest)]), "/".join([listed[first][1], *rest]))


def default_labels(
    columns: list[str], origins: Mapping[str, Origin]
) -> tuple[dict[str, Text], dict[str, Text]]:
    offered = {column: _offered(column, origins.get(column)) for column in columns}
    uses = Counter(str(label) for label, _ in offered.values())
    labels = {column: label if uses[str(label)] == 1 else column for column, (label, _) in offered.items()}
    return labels, {column: unit for column, (_, unit) in offered.items()}


def file_credit(part: Part) -> str:
    """Who published a file, where the file or its name says so."""
    if part.table is not None and part.table.source:
        address = re.match(r"https?://(?:www\.)?([^/\s]+)", part.table.source)
        if address is None:
            return part.table.source[:80]
        return "BPS" if address[1].endswith("bps.go.id") else address[1]
    name = plain_words(Path(part.source.name).stem)
    if found := re.search(r"\b(open|satu) ?data(?: (\w+))?", name):
        region = found[2].title() if found[2] in gaz.province_names() else ""
        return f"{found[1].title()} Data {region}".strip()
    return "BPS" if re.search(r"\bbps\b", name) else ""


def data_credits(origins: Mapping[str, Origin], labels: Mapping[str, Text]) -> list[Message]:
    """Each source with what it gave. A file of unknown origin goes by its name, and never under another's."""
    given: dict[str, list[Text]] = {}
    named = False
    for column in (column for column in labels if column in origins):
        for part in origins[column].parts:
            credit = part.source.credit or file_credit(part)
            named |= bool(credit)
            if labels[column] not in (own := given.setdefault(credit or part.source.name, [])):
                own.append(labels[column])
    if not named:
        return []
    if len(given) == 1:
        return [Message("place.data_credit", source=next(iter(given)))]
    sources = [Message("place.source_of", source=source, names=names) for source, names in given.items()]
    return [Message("place.data_credit", source=sources)]
