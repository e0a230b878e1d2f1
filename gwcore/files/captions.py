"""What the lines above a table say: its title, its district and its year."""

from __future__ import annotations

import re
from collections.abc import Sequence

from gwcore.places import gazetteer as gaz
from gwcore.spatial.periods import parse_period

_LABEL = (
    r"(?i)(kab(?:upaten)?\.? ?/ ?kota|kabupaten|kota|provinsi|kecamatan|puskesmas"
    r"|tahun|bulan|periode)\b ?:? ?"
)


def is_caption(cells: Sequence[str]) -> bool:
    """A line such as KABUPATEN/KOTA | BELITUNG or TAHUN | : | 2022, as against a row of headings."""
    line = " ".join(filter(None, cells))
    if not (found := re.match(_LABEL, line)):
        return False
    value = line[found.end() :]
    if found[1].lower() in ("tahun", "bulan", "periode"):
        return ":" in found[0] or parse_period(value) is not None
    return ":" in found[0] or (gaz.is_known_place(value) and not re.search(r"\d", value))


def title_of(lines: Sequence[str]) -> str:
    """The first line that says more than the table's number."""
    wordy = (line for line in lines if not re.fullmatch(r"(?i)(?:tabel|table|lampiran)\W*[\w.]{0,6}", line))
    return next(wordy, lines[0] if lines else "")


def stated_year(lines: Sequence[str]) -> str:
    years = {year for line in lines for year in re.findall(r"(?<![\d.])(?:19|20)\d\d(?!\d)", line)}
    said = any(re.search(r"(?i)(?:tahun|year|,)\W*(?:19|20)\d\d\W*$", line) for line in lines)
    return years.pop() if len(years) == 1 and said else ""


def stated_district(lines: Sequence[str]) -> str:
    """The BPS code of the one district that the lines name as a kabupaten or kota."""
    found = set()
    for line in lines:
        for marker in re.finditer(r"(?i)\b(?:kab(?:upaten)?\.? ?/ ?kota|(kabupaten|kab|kota))\b", line):
            words = re.findall(r"[^\W\d_]+", line[marker.end() :])[:5]
            names = (
                gaz.parse_name(" ".join([marker[1] or "", *words[:n]])) for n in range(len(words), 0, -1)
            )
            for name in names:
                bearers = [*gaz.current_names().get(name.key, []), *gaz.other_names().get(name.key, [])]
                if bearers := [code for code in bearers if name.kind in (None, gaz.facts()[code]["kind"])]:
                    found.add(tuple(bearers))
                    break
    sure = {codes[0] for codes in found if len(codes) == 1}
    return sure.pop() if len(sure) == 1 else ""
