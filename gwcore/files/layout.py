"""Which lines of a sheet are titles, headers, data and footnotes."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from gwcore.arrays import Array
from gwcore.files.captions import is_caption
from gwcore.files.grid import Grid, without_markup
from gwcore.files.numbers import Cells
from gwcore.messages import InputError, Message
from gwcore.spatial.periods import parse_period

_NOTE = r"(?i)^\W*(?:sumber|source|catatan|notes?|keterangan|ket\.|access time|diunduh|exported|generated)\b"
_PLACE_HEADING = re.compile(
    r"(?i)(nama|wilayah|daerah|provinsi$|kabupaten ?/|kab\w*\.? ?/|kecamatan$|district$|region)"
)
_UNIT = re.compile(r"(?i)-|\(.*\)|\[.*\]|%|persen|jiwa|orang|tahun|rp|rupiah|km2?|m2?|ha|ton|kg|unit")
# Headings that mean nothing without the one above them.
_PARTIAL = re.compile(
    r"(?i)(?:(?:[lp]|lk|pr|laki\W*laki|perempuan|jumlah|jml|total|abs|n|%|persen|(?<=.)\+|(?<=.)dan)\W*)+"
)
_COLUMN_NUMBER = re.compile(r"[(\[-]?(\d{1,3})[a-z]?[)\].]?(?: ?[=(].*)?")
_NAME_HEADING = re.compile(r"(?i)(?:nama )?(?:kecamatan|puskesmas|desa(?:\W*kel\w*)?|kab\w*\W*kota)")
_TOP = 80


@dataclass
class Layout:
    names: list[str]
    columns: list[Cells]
    # The first and last header line, counted from 1; (0, 0) if there is none.
    header: tuple[int, int]
    # The lines above the header.
    titles: list[str]
    source: str
    notes: list[Message]


def find_layout(
    name: str, grid: Grid, header: tuple[int, int] | None, is_place: Callable[[str], bool]
) -> Layout:
    sheet = _Sheet(grid)
    if sheet.filled.any(axis=1).sum() < 2:
        raise InputError("read.empty", file=name)
    if header is None:
        heads, start = sheet.find_header()
    else:
        heads = [
            row for row in range(max(header[0], 1) - 1, min(header[1], len(sheet.filled))) if sheet.count[row]
        ]
        start = header[1]
    body, footer = sheet.find_body(start, heads, is_place)
    if not len(body):
        raise InputError("read.no_rows", file=name)
    notes = sheet.check_widths(name, heads, body)
    titles = [sheet.line(row) for row in range(heads[0] if heads else start) if sheet.count[row]]
    footnotes = [sheet.line(row) for row in footer[:20]]
    if titles:
        notes.append(Message("read.titles", lines=[text[:120] for text in titles]))
    if len(heads) > 1:
        notes.append(Message("read.header_joined", first=heads[0] + 1, last=heads[-1] + 1))
    if not heads:
        notes.append(Message("read.no_header"))
    if footer:
        notes.append(Message("read.footnotes", count=len(footer), lines=[text[:80] for text in footnotes]))
    if empty := int((sheet.count[body[0] :] == 0).sum()):
        notes.append(Message("read.empty_rows", count=empty))
    headings = sheet.headings(heads)
    used = [c for c, heading in enumerate(headings) if heading or sheet.filled[body, c].any()]
    credits = (re.match(r"(?i)\W*(?:sumber|source)[^:]*:\s*(.+)", text) for text in (*footnotes, *titles))
    source = min((found[1] for found in credits if found), key=lambda text: "://" in text, default="")
    return Layout(
        _distinct([headings[c] or f"Kolom {c + 1}" for c in used], notes),
        [sheet.columns[c].part(body) for c in used],
        (heads[0] + 1, heads[-1] + 1) if heads else (0, 0),
        titles,
        source,
        notes,
    )


def _distinct(names: list[str], notes: list[Message]) -> list[str]:
    result: list[str] = []
    for name in names:
        unique, copy = name, 1
        while unique in result or (copy > 1 and unique in names):
            copy += 1
            unique = f"{name} ({copy})"
        if copy > 1:
            notes.append(Message("read.renamed", column=name, name=unique))
        result.append(unique)
    return result


def _clear_zero_names(grid: Grid) -> None:
    """A formula that copies a name from an empty cell shows 0."""
    for column, texts in list(grid.cells.items())[:6]:
        if texts.head(_TOP).map(_NAME_HEADING.fullmatch).notna().any():
            zero, words = texts == "0", texts.str.contains(r"[A-Za-z]{3}")
            if zero.any() and words.sum() > 2 + 2 * texts.str.fullmatch(r"[1-9][\d.,]*").sum():
                grid.cells[column] = texts.mask(zero, "")


class _Sheet:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        _clear_zero_names(grid)
        shown = np.zeros_like(grid.typed) if grid.per_cent is None else grid.per_cent
        self.columns = [
            Cells(text, grid.typed[:, c], shown[:, c]) for c, (_, text) in enumerate(grid.cells.items())
        ]
        self.filled = (grid.cells != "").to_numpy(bool)
        self.count = self.filled.sum(axis=1)
        if not self.columns:
            return
        self.number = np.column_stack([column.number for column in self.columns])
        self.word = np.column_stack([column.word for column in self.columns])
        wide = self.count > 1
        self.width = float(np.median(self.count[wide])) if wide.any() else 1.0
        top = np.flatnonzero(wide)[:_TOP].tolist()
        self.numbering = [row for row in top if self._is_numbering(row)]
        narrow = takewhile(lambda row: self.count[row] < min(self.width, 4), top[:8])
        self.captions = [row for row in narrow if is_caption(self.texts(row))]
        # All that stands above a line of column numbers is heading.
        wide[: self.numbering[0] + 1 if self.numbering else 0] = False
        wide[[*self.numbering, *self.captions]] = False
        # Headings are words too, so the first few words of a column do not count against it.
        numbers, words = self.number[wide].sum(axis=0), self.word[wide].sum(axis=0)
        self.numeric = (numbers > 0) & (numbers >= words - 2)

    def texts(self, row: int) -> list[str]:
        return [without_markup(text) for text in self.grid.cells.iloc[row]]

    def line(self, row: int) -> str:
        return " ".join(text for text in self.texts(row) if text)

    def _is_numbering(self, row: int) -> bool:
        """The (1) (2) (3) that printed tables put under their headings, with their skips and formulas."""
        columns = np.flatnonzero(self.filled[row])
        texts = [text for text in self.texts(row) if text]
        found = [_COLUMN_NUMBER.fullmatch(text) for text in texts]
        numbers = [int(own[1]) for own in found if own]
        if len(numbers) < max(2, len(texts)) or numbers[0] > 2:
            return False
        steps = np.diff(numbers)
        below = self.word[row + 1 : row + 9, columns].sum(axis=0) > self.number[
            row + 1 : row + 9, columns
        ].sum(axis=0)
        if numbers[0] == 1 and (steps == 1).all():
            return bool(below.any() or not texts[0].isdigit())
        return bool(below.any() and len(numbers) > 3 and (steps == 1).mean() >= 0.6)

    def _is_years(self, row: int, headed: bool) -> bool:
        """Years as headings, as against figures that happen to look like years."""
        texts, cells = self.texts(row), np.flatnonzero(self.number[row])
        if not all(parse_period(texts[c]) for c in cells):
            return False
        for c in cells:
            below = self.columns[c].text.iloc[row + 1 : row + 12][self.number[row + 1 : row + 12, c]]
            if len(below) and all(map(parse_period, below)):
                return False
        labels = [text for text, numeric in zip(texts, self.numeric, strict=True) if text and not numeric]
        return not headed or not labels or bool(_PLACE_HEADING.match(labels[0]))

    def find_header(self) -> tuple[list[int], int]:
        """The header's rows, and the row after them."""
        above: list[int] = []
        for row in np.flatnonzero(self.count)[:_TOP].tolist():
            if row in self.captions:
                continue
            if self._is_data(row, headed=any(self.count[r] > 1 for r in above)):
                break
            above.append(row)
        else:
            first = int(np.argmax(self.count >= self.width))
            return [first], first + 1
        # Lines with a label alone, just above the figures, are already rows of the table.
        spanning = [
            row
            for row in above
            if self.filled[row, 1:][self.numeric[1:]].any() or self.count[row] >= self.width
        ]
        if not spanning:
            return [], above[-1] + 1 if above else 0
        start = spanning[-1] + 1
        candidates = [row for row in above if row < start and row not in self.numbering]
        heads = candidates[-1:]
        # Units alone name nothing, so they are joined to the headings above them.
        if candidates[1:] and self._is_units(heads[0]):
            heads = candidates[-2:]
        while heads and len(heads) < 7 and (more := self._more(heads, candidates)):
            heads = [*more, *heads]
        return heads, start

    def _more(self, heads: list[int], candidates: list[int]) -> list[int]:
        """The rows above that belong to the header too. Cells merged downwards leave empty rows in it."""
        near = [row for row in candidates if heads[0] - 5 <= row < heads[0]]
        if not near:
            return []
        first = int(self._used(heads).argmax())
        if not self.filled[heads, first].any():
            tops = [row for row in near if self.filled[row, first] and self.count[row] > 1]
            if tops:
                return near[near.index(tops[-1]) :]
        partial = any(map(_PARTIAL.fullmatch, self.headings(heads))) and self.count[near[-1]] > 1
        return near[-1:] if (near[-1] == heads[0] - 1 or partial) and self._needs(heads, near[-1]) else []

    def _used(self, heads: list[int]) -> Array:
        return self.filled[heads[-1] + 1 :].sum(axis=0) > 0.3 * (self.count[heads[-1] + 1 :] > 1).sum()

    def _is_units(self, row: int) -> bool:
        return not self.number[row].any() and all(map(_UNIT.fullmatch, filter(None, self.texts(row))))

    def _is_data(self, row: int, headed: bool) -> bool:
        # Before any heading, a lone "x" or "-" is a column's name and not a missing figure.
        figures = ((self.filled[row] & ~self.word[row] if headed else self.number[row]) & self.numeric).sum()
        if headed and self._is_units(row):
            return False
        if not figures or self.count[row] < (2 if self.width > 1 else 1) or row in self.numbering:
            return False
        if not headed and self.count[row] < 0.6 * self.width:
            return False
        if self.number[row].any() and self._is_years(row, headed):
            return False
        return bool(figures >= (self.word[row] & self.numeric).sum() + (not headed))

    def _needs(self, heads: list[int], above: int) -> bool:
        """Whether the headings so far leave something unsaid that the row above can say."""
        names, offered = self.headings(heads), self.filled[above]
        used = self._used(heads)
        lone_title = self.count[above] == 1 and offered[used.argmax()]
        if lone_title and self.numeric[used.argmax()]:
            return False
        if any(not name and use and offer for name, use, offer in zip(names, used, offered, strict=True)):
            return True
        named = [name for name, use in zip(names, used, strict=True) if use and name]
        unsaid = len(set(named)) < len(named) or any(map(parse_period, named)) or len(named) < used.sum() - 1
        unsaid |= sum(bool(_PARTIAL.fullmatch(name)) for name in named) > 1
        return unsaid and not lone_title

    def headings(self, heads: list[int]) -> list[str]:
        lines = [self.texts(row) for row in heads]
        fence = [False] * len(self.columns)
        for level, line in enumerate(lines[:-1]):
            # A merged heading is stored in its first cell only.
            own = [bool(text) for text in line]
            for c in range(1, len(line)):
                below = any(other[c] for other in lines[level + 1 :])
                if (
                    not own[c]
                    and not fence[c]
                    and below
                    and (self.numeric[c - 1] or self.filled[heads[-1], c - 1])
                ):
                    line[c] = line[c - 1]
            fence = [a or b for a, b in zip(fence, own, strict=True)]
        names = []
        for c in range(len(self.columns)):
            parts = dict.fromkeys(
                line[c] for i, line in enumerate(lines) if line[c] and (line[c] != "-" or not i)
            )
            names.append(" ".join(sorted(parts, key=lambda part: parse_period(part) is not None)))
        return names

    def find_body(
        self, start: int, heads: list[int], is_place: Callable[[str], bool]
    ) -> tuple[Array, list[int]]:
        rows = np.flatnonzero(self.count)
        rows = rows[rows >= start]
        cells = self.grid.cells
        noted = np.zeros(len(cells), bool)
        sparse = rows[self.count[rows] <= 2]
        for c in range(min(2, cells.shape[1])):
            noted[sparse] |= cells.iloc[sparse, c].str.contains(_NOTE).to_numpy(bool)
        figures = (
            (self.filled & ~self.word)[:, self.numeric].any(axis=1) if self.numeric.any() else self.count > 0
        )
        solid = rows[(figures & (self.count >= min(2, self.width)) & ~noted)[rows]]
        if not len(solid):
            return solid, []
        end = int(solid[-1]) + 1
        # A last district whose figures are all blank is still a district.
        while end < len(cells) and self.count[end] and not noted[end] and any(map(is_place, self.texts(end))):
            end += 1
        repeated = np.zeros(len(cells), bool)
        repeated[self.captions] = True
        for head in (*heads, *self.numbering):
            repeated |= (cells == cells.iloc[head]).all(axis=1).to_numpy(bool)
        body = rows[(rows < end) & ~noted[rows] & ~repeated[rows]]
        return body, np.setdiff1d(rows, body).tolist()

    def check_widths(self, name: str, heads: list[int], body: Array) -> list[Message]:
        """In delimited text, a stray or lost separator moves every later value into the wrong column."""
        widths = self.grid.widths
        if widths is None or not heads:
            return []
        expected = int(widths[heads].max())
        if (long := self.filled[body, expected:].any(axis=1)).any():
            line = int(body[long][0])
            raise InputError(
                "read.too_many_fields", file=name, line=line + 1, found=widths[line], expected=expected
            )
        named = int(np.flatnonzero(self.filled[heads].any(axis=0))[-1]) + 1
        short = body[(widths[body] < named) & (self.count[body] > 1)]
        return [Message("read.short_lines", lines=short[:200] + 1)] if len(short) else []
