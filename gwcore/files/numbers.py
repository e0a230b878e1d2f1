"""Text to numbers. The same digits can mean two things, so a column is read as a whole."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.memory import remembered_property

# Missing in any column, and further signs that mean so only among numbers.
_MISSING = r"(?i)[-–—−_]+|\.{2,}|…|n/a|n\.a\.?|na|nan|null|#(?:n/a|div/0!|value!|ref!|num!|name\?|null!)|"
_NO_NUMBER = r"(?i)[.x*?]|\*+|none|nd|t\.?a\.?d\.?|(?:data )?tidak (?:ada|tersedia)(?: data)?|kosong|missing"
_SPACED = r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?"
OTHER_MARK = {".": ",", ",": "."}


def _pattern(decimal: str) -> str:
    point, group = re.escape(decimal), re.escape(OTHER_MARK[decimal])
    plain = rf"(?:\d+(?:{point}\d+)?|{point}\d+)(?:[eE][+-]?\d{{1,3}})?"
    return rf"[+-]?(?:{plain}|[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?:{point}\d+)?)"


def _matches(text: pd.Series, pattern: str) -> Array:
    flags, body = ("(?i)", pattern[4:]) if pattern.startswith("(?i)") else ("", pattern)
    return text.str.contains(f"{flags}^(?:{body})$").to_numpy(bool)


def _bare(text: pd.Series) -> pd.Series:
    """Without currency, per cent signs, footnote marks and spaces between thousands; in Latin digits."""
    if (foreign := ~text.map(str.isascii).astype(bool)).any():
        text = text.mask(
            foreign, text[foreign].map(lambda cell: re.sub(r"\d", lambda d: str(int(d[0])), cell))
        )
    dressed = text.str.contains(r"[^0-9.,\-]|-$") & text.str.contains(r"\d")
    if not dressed.any():
        return text
    part = text[dressed].str.replace("^[−–] ?|^- ", "-", regex=True)
    part = part.str.replace(r"^([\d.,]*\d)-$", r"-\1", regex=True)
    part = part.str.replace(r'^="(.*)"$|^\'(.*)$', r"\1\2", regex=True)
    part = part.str.replace(
        r"(?i)^(-?)(?:rp\.?|idr|\$) ?|,-$| ?%$| ?\*+\)?$| ?[¹²³]\)?$| \d\)$", r"\1", regex=True
    )
    part = part.str.replace(r"^\(([\d.,]+)\)$", r"-\1", regex=True)
    part = part.mask(_matches(part, _SPACED), part.str.replace("[ '’]", "", regex=True))
    return text.mask(dressed, part)


@dataclass(eq=False)
class Cells:
    """One column's text, with what it would be under either decimal mark (NaN if nothing)."""

    text: pd.Series
    typed: Array
    per_cent: Array

    def __post_init__(self) -> None:
        bare = _bare(self.text)
        self.readings = {mark: self._read(bare, mark) for mark in OTHER_MARK}
        self.readings[","][self.typed] = self.readings["."][self.typed]
        self.number = ~np.isnan(self.readings["."]) | ~np.isnan(self.readings[","])
        self.blank = _matches(self.text, _MISSING)
        self.missing = self.blank | _matches(self.text, _NO_NUMBER)

    @staticmethod
    def _read(bare: pd.Series, decimal: str) -> Array:
        valid, values = _matches(bare, _pattern(decimal)), np.full(len(bare), np.nan)
        plain = (
            bare[valid].str.replace(OTHER_MARK[decimal], "", regex=False).str.replace(",", ".", regex=False)
        )
        values[valid] = plain.str.lstrip("+").astype("float64[pyarrow]").to_numpy(float)
        return np.where(np.isfinite(values), values, np.nan)

    def part(self, rows: Array) -> Cells:
        other = object.__new__(Cells)
        other.text, other.readings = (
            self.text.iloc[rows],
            {mark: v[rows] for mark, v in self.readings.items()},
        )
        for name in ("typed", "per_cent", "number", "blank", "missing"):
            setattr(other, name, getattr(self, name)[rows])
        return other

    @property
    def word(self) -> Array:
        return ~self.number & ~self.missing

    @remembered_property
    def ambiguous(self) -> Array:
        """Cells such as 1.234, which are a number either way."""
        return np.abs(self.readings["."] - self.readings[","]) > 0

    def only(self, mark: str) -> Array:
        return self.number & np.isnan(self.readings[OTHER_MARK[mark]])

    @property
    def is_numeric(self) -> bool:
        """Mostly numbers, or nothing at all. A few stray words are typing errors."""
        return bool(self.word.sum() <= self.number.sum() / 2)

    def decimal_mark(self, file_mark: str) -> tuple[str, bool]:
        """The mark under which to read ambiguous cells, and whether the column itself proves it."""
        votes = {mark: int(self.only(mark).sum()) for mark in OTHER_MARK}
        mark = file_mark if votes["."] == votes[","] else max(votes, key=votes.__getitem__)
        if not self.ambiguous.any():
            return mark, True
        # Sizes overrule marks when they differ enough: 1.234 among 523 and 987 is a thousand.
        sure = np.abs(np.fmax(*self.readings.values())[self.number & ~self.ambiguous])
        if len(sure := sure[sure > 0]):
            gaps = {
                m: float(
                    np.abs(np.median(np.log10(np.abs(values[self.ambiguous]))) - np.log10(np.median(sure)))
                )
                for m, values in self.readings.items()
            }
            other = OTHER_MARK[mark]
            # Where the column shows its mark, only a few cells that stand alone can be slips.
            lone = self.ambiguous.sum() <= 2 and votes[mark] > 2 and sure.max() < 100
            grouped = np.abs(self.readings[mark][self.ambiguous]).min() >= 1000
            unmarked = not any(votes.values()) and not grouped and np.median(sure) >= 50
            if gaps[other] < gaps[mark] and ((lone and grouped) or unmarked):
                return other, False
        return mark, votes[mark] > 0 and votes[OTHER_MARK[mark]] == 0

    def values(self, mark: str) -> Array:
        return np.where(np.isnan(self.readings[mark]), self.readings[OTHER_MARK[mark]], self.readings[mark])


def per_cent_scale(cells: Cells, values: Array) -> tuple[str, Array]:
    """Whether a column is "fractions" shown as per cent, "per_cent" or neither; and the cells to multiply
    by 100, where it mixes the two."""
    shown = cells.per_cent & cells.number
    signed = cells.number & cells.text.str.endswith("%").to_numpy(bool)
    plain = np.abs(values[cells.number & ~shown & ~signed])
    nothing = np.zeros(len(values), bool)
    if not shown.any():
        return "per_cent" if signed.sum() > len(plain) else "", nothing
    if not signed.any() and (plain <= max(1, np.abs(values[shown]).max())).all():
        # A format that reached only some cells of a column of fractions.
        return "fractions" if np.abs(values[shown]).min() <= 2 or not len(plain) else "per_cent", nothing
    return "per_cent", shown


def lost_thousands(cells: Cells, values: Array) -> Array:
    """Numbers such as 1.033 among whole counts: typed as a thousand, and stored by Excel as a fraction."""
    broken = cells.typed & ~cells.per_cent & cells.number & (values != np.round(values))
    whole, odd = values[cells.number & ~broken], values[broken]
    fits = (
        len(odd)
        and len(whole)
        and (whole == np.round(whole)).all()
        and ((odd > 1) & (odd < 1000)).all()
        and np.allclose(odd * 1000, np.round(odd * 1000), rtol=0, atol=1e-6)
        and whole.max() >= max(100, 5 * np.median(odd))
        # A rate has three decimals by chance, but is seldom whole as often as not.
        and (len(whole) >= len(odd) or np.median(whole) >= max(100, 10 * np.median(odd)))
        and (np.abs(odd * 100 - np.round(odd * 100)).max() > 1e-6 or np.median(whole) >= 50 * odd.max())
    )
    return broken & bool(fits)
