"""Counts of 1 to 4 persons, by which someone in a small place could be recognised.

A masked figure is emptied before the dataset is made. No map, total, rate or model is then computed from it,
and so none can give it back.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import combinations

import pandas as pd

from gwcore.dataset.parts import Part, variables_of
from gwcore.dataset.rollup import find_ratio, nearest_first
from gwcore.files.long_table import PLACE
from gwcore.files.measures import is_at_risk, is_counted, is_event, is_relative, is_whole, plain_words
from gwcore.messages import Message

_LARGEST_SMALL_COUNT = 4
# Rates of events whose headings name no event.
_EVENT_RATE = re.compile(r"\b(?:ir|cfr|cnr|aki|akb|insiden\w*|incidence|prevalen\w*|kesakitan)\b")
# A heading that leaves it to the table's title to say what is counted.
_BARE_COUNT = re.compile(r"(?:(?:jumlah|jml|total|l|p|lk|pr|laki laki|perempuan) ?)+")
# The search for a rate's count tries every pair of columns.
_MOST_COLUMNS_TRIED = 40


def is_small(counts: pd.Series) -> pd.Series:
    """The rows whose count is from 1 to 4."""
    return counts.between(1, _LARGEST_SMALL_COUNT)


def gives_small_count(counts: Sequence[pd.Series], base: pd.Series) -> pd.Series:
    """The rows in which these counts among the same `base` show a small one, or give one by subtraction."""
    derived = [*counts, base, base - sum(counts), *(base - count for count in counts)]
    derived += [(first - second).abs() for first, second in combinations(counts, 2)]
    return pd.concat(map(is_small, derived), axis=1).any(axis=1)


def in_table(part: Part) -> pd.DataFrame:
    """For a file that came as figures, the cells of its frame that show a small count or would give it back.

    Where one count of cases is small, the row's others go too, since men and women add up to the total.
    """
    assert part.frame is not None
    frame = part.frame
    whole = [name for name in variables_of(frame) if not is_relative(name) and is_whole(frame[name])]
    events = _counts_of_events(part, frame[whole])
    if not events:
        return pd.DataFrame(index=frame.index)
    has_small_count = frame[events].apply(is_small).any(axis=1)
    if not has_small_count.any():
        return pd.DataFrame(index=frame.index)
    numeric = frame[variables_of(frame)].select_dtypes("number").columns.tolist()
    rates = [name for name in numeric if name not in events and _is_rate_of(name, events, whole, frame)]
    return pd.DataFrame(dict.fromkeys([*events, *rates], has_small_count))


def _counts_of_events(part: Part, counts: pd.DataFrame) -> list[str]:
    """The columns of cases, deaths and the like, with those that are their parts or their sums."""
    assert part.table is not None
    is_about_events = is_event(f"{part.table.title} {part.source.name}")
    events = [
        name
        for name in counts
        if is_event(name) or (is_about_events and _BARE_COUNT.fullmatch(plain_words(name)))
    ]
    if not events:
        return []
    # Such sums stand side by side, as L, P and L + P do.
    for first, second, total in zip(counts.columns, counts.columns[1:], counts.columns[2:], strict=False):
        is_sum = counts[total].any() and (counts[first] + counts[second] - counts[total]).abs().max() == 0
        if is_sum and not is_at_risk(total) and {first, second, total} & set(events):
            events += [first, second, total]
    return list(dict.fromkeys(events))


def _is_rate_of(column: str, events: list[str], whole: list[str], frame: pd.DataFrame) -> bool:
    if column in whole and is_counted(column):
        return False
    if is_event(column) or _EVENT_RATE.search(plain_words(column)):
        return True
    candidates = nearest_first([name for name in whole if name != column], column, list(frame))
    ratio = find_ratio(frame[column], frame[candidates[:_MOST_COLUMNS_TRIED]])
    return ratio is not None and (ratio.count in events or ratio.base in events)


def settle(part: Part, cells: pd.DataFrame, mask: bool) -> None:
    """Record the places of these cells of a part's frame, and empty the cells if the user wants that."""
    assert part.frame is not None
    has_small_count = cells.any(axis=1).astype(bool)
    part.small_counts = part.frame.loc[has_small_count, PLACE].unique().tolist()
    if mask and part.small_counts:
        masked = {column: part.frame[column].mask(cells[column]) for column in cells}
        part.frame = part.frame.assign(**masked)
        part.warnings.append(Message("person.masked"))
