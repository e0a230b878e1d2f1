"""GeoDa's files of neighbours, read and written.

Both begin with a line that holds the number of places. A GAL file then has two lines for each place: its id
with its count of neighbours, and their ids. A GWT file has a line for each link: two ids and a number.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from gwcore.messages import MOST_NAMED_ROWS, InputError

# A word, or several in double quotes.
_WORD = re.compile(r'"([^"]*)"|(\S+)')
# Far more places than any table that can be read.
_MOST_DIGITS = 9


class _Line(NamedTuple):
    number: int
    words: list[str]


class _Link(NamedTuple):
    place: str
    neighbour: str
    weight: float


class WeightsFile(NamedTuple):
    """The links that a file holds."""

    # How many places its first line says there are. A GWT file may leave its islands unlisted.
    stated_count: int
    ids: list[str]
    # (id, id), not standardised.
    matrix: sparse.csr_array

    def among(self, ids: Sequence[str]) -> sparse.csr_array:
        """The links among these places, in their order. One that the file lacks has none."""
        positions = pd.Index(self.ids).get_indexer(ids)
        listed = np.flatnonzero(positions >= 0)
        shape = (len(ids), len(self.ids))
        selection = sparse.csr_array((np.ones(len(listed)), (listed, positions[listed])), shape=shape)
        return selection @ self.matrix @ selection.T


def read(name: str, text: str) -> WeightsFile:
    """The links in the text of a GAL or GWT file. Which it is, is told from the text."""
    lines = [_Line(number, _words(line)) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    if not lines:
        raise InputError("neighbours.not_a_file", file=name)
    header, *body = lines
    count = _stated_count(name, header)
    if body and len(body[0].words) == len(_Link._fields):
        links = [_gwt_link(name, line) for line in body]
        ids = list(dict.fromkeys(place for link in links for place in (link.place, link.neighbour)))
    else:
        lists = _gal_lists(name, iter(body))
        ids = list(lists)
        links = [_Link(place, other, 1.0) for place, others in lists.items() for other in others]
        if body and len(ids) < count:
            raise InputError("neighbours.miscounted", file=name, stated=count, listed=len(ids))
    if len(ids) > count:
        raise InputError("neighbours.miscounted", file=name, stated=count, listed=len(ids))
    return WeightsFile(count, ids, _matrix(name, ids, links))


def gal(ids: Sequence[str], weights: sparse.csr_array, id_column: str) -> str:
    """The text of a GAL file, which says who is a neighbour and not how much each weighs."""
    words = np.array([_quoted(place) for place in ids])
    lines = [_header(len(ids), id_column)]
    for word, neighbours in zip(words, np.split(weights.indices, weights.indptr[1:-1]), strict=True):
        lines.append(f"{word} {len(neighbours)}")
        lines.append(" ".join(words[neighbours]))
    return "\n".join(lines) + "\n"


def gwt(ids: Sequence[str], weights: sparse.csr_array, id_column: str) -> str:
    """The text of a GWT file whose numbers are the weights."""
    words = [_quoted(place) for place in ids]
    links = weights.tocoo()
    lines = [_header(len(ids), id_column)]
    for row, col, weight in zip(links.row.tolist(), links.col.tolist(), links.data.tolist(), strict=True):
        lines.append(f"{words[row]} {words[col]} {weight:.12g}")
    return "\n".join(lines) + "\n"


def _header(count: int, id_column: str) -> str:
    return f"0 {count} peta_lokal {id_column}"


def _quoted(place: str) -> str:
    if place.split() == [place]:
        return place
    return f'"{place}"'


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def _is_count(word: str) -> bool:
    return word.isdecimal() and len(word) <= _MOST_DIGITS


def _stated_count(name: str, header: _Line) -> int:
    """The first line is the count alone, or a 0, the count, the layer and its column of ids."""
    words = header.words
    if len(words) > 1 and words[0] == "0":
        words = words[1:2]
    if len(words) != 1 or not _is_count(words[0]):
        raise InputError("neighbours.not_a_file", file=name)
    return int(words[0])


def _gwt_link(name: str, line: _Line) -> _Link:
    try:
        place, neighbour, number = line.words
        weight = float(number.replace(",", "."))
    except ValueError:
        raise InputError("neighbours.bad_gwt_line", file=name, line=line.number) from None
    if not math.isfinite(weight):
        raise InputError("neighbours.bad_gwt_line", file=name, line=line.number)
    return _Link(place, neighbour, weight)


def _gal_lists(name: str, lines: Iterator[_Line]) -> dict[str, list[str]]:
    """Each place's neighbours. An island's empty line has already been dropped."""
    lists: dict[str, list[str]] = {}
    for line in lines:
        if len(line.words) != 2 or not _is_count(line.words[1]):
            raise InputError("neighbours.bad_gal_line", file=name, line=line.number)
        place, count = line.words
        if place in lists:
            raise InputError("neighbours.listed_twice", file=name, ids=[place])
        lists[place] = []
        if int(count):
            lists[place] = next(lines, _Line(line.number, [])).words
        if len(lists[place]) != int(count):
            raise InputError("neighbours.bad_gal_line", file=name, line=line.number)
    return lists


def _matrix(name: str, ids: list[str], links: list[_Link]) -> sparse.csr_array:
    position_of = {place: position for position, place in enumerate(ids)}
    unlisted = dict.fromkeys(link.neighbour for link in links if link.neighbour not in position_of)
    if unlisted:
        raise InputError("neighbours.unlisted", file=name, ids=list(unlisted)[:MOST_NAMED_ROWS])
    times = Counter((link.place, link.neighbour) for link in links)
    repeated = [f"{place} → {neighbour}" for (place, neighbour), count in times.items() if count > 1]
    if repeated:
        raise InputError("neighbours.listed_twice", file=name, ids=repeated[:MOST_NAMED_ROWS])
    rows = [position_of[link.place] for link in links]
    cols = [position_of[link.neighbour] for link in links]
    weights = [link.weight for link in links]
    if not any(weights):
        raise InputError("neighbours.no_links")
    return sparse.csr_array((weights, (rows, cols)), shape=(len(ids), len(ids)))
