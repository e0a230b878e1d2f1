"""Several parts to one table, and where each of its columns came from."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.dataset.parts import Part, X, Y, variables_of
from gwcore.files.long_table import PERIOD, PLACE, periods_of
from gwcore.files.long_table import doubled_rows as doubled
from gwcore.files.measures import is_relative
from gwcore.messages import Message


@dataclass(frozen=True, eq=False)
class Origin:
    """The file, or stacked files, of a column; its heading there; and the periods that they cover."""

    parts: list[Part]
    heading: str
    periods: tuple[str, ...]
    # Whether the figures serve every period.
    lasting: bool


def _stacked(parts: list[Part], notes: list[Message]) -> list[tuple[list[Part], pd.DataFrame]]:
    stacks: list[tuple[list[Part], pd.DataFrame]] = []
    for part in parts:
        assert part.frame is not None
        for i, (members, frame) in enumerate(stacks):
            if set(frame) == set(part.frame) and doubled(both := pd.concat([frame, part.frame]), []).empty:
                stacks[i] = ([*members, part], both)
                break
        else:
            stacks.append(([part], part.frame))
    return [(members, _on_one_scale(members, notes)) for members, _ in stacks]


def _on_one_scale(members: list[Part], notes: list[Message]) -> pd.DataFrame:
    """One year's file may hold as 0.11 what the next holds as 11."""
    frames = [part.frame for part in members if part.frame is not None]
    for column in variables_of(frames[0]) if len(frames) > 1 else ():
        marked = [part.units.get(column) == "%" for part in members]
        if not (any(marked) or is_relative(column)) or not all(is_numeric_dtype(f[column]) for f in frames):
            continue
        usual = max(frame[column].abs().mean() for frame in frames)
        for i, part in enumerate(members):
            own = frames[i][column].abs()
            if not marked[i] and own.max() <= 1 and 0 < 25 * own.mean() <= usual <= 100:
                frames[i] = frames[i].assign(**{column: (frames[i][column] * 100.0).round(12)})
                notes.append(Message("shape.scale_of_stack", column=column, file=part.name))
    return pd.concat(frames, ignore_index=True)


def join(parts: list[Part], notes: list[Message]) -> tuple[pd.DataFrame, dict[str, Origin]]:
    """Files of the same variables for other periods or places are stacked; the rest are set side by side."""
    stacks = _stacked(parts, notes)
    covers = [tuple(periods_of(frame)) for _, frame in stacks]
    panel = {period for periods in covers if len(periods) > 1 for period in periods}
    ready = []
    for (members, frame), periods in zip(stacks, covers, strict=True):
        source = members[0].source
        lasting = len(periods) < 2 and (
            not (set(periods) & panel) if source.every_period is None else source.every_period
        )
        lasting = lasting or not (panel and periods)
        if lasting and (panel or (periods and len(set(covers) - {()}) > 1)):
            key = "shape.serves_all" if panel else "shape.own_period"
            notes.append(Message(key, file=source.name, period=periods[0] if periods else "–"))
        own = frame.drop(columns=PERIOD, errors="ignore") if lasting and len(stacks) > 1 else frame
        ready.append((lasting, members, own, periods))
    result, origins = None, {}
    for lasting, members, frame, periods in sorted(ready, key=lambda stack: stack[0]):
        names = {}
        for column in variables_of(frame):
            name = column
            while name in origins or (name != column and name in frame):
                name = f"{name} ({members[0].source.reading.sheet or Path(members[0].source.name).stem})"
            if name != column:
                notes.append(Message("shape.same_column", column=column, name=name))
            names[column], origins[name] = name, Origin(members, column, periods, lasting)
        result = frame if result is None else _beside(result, frame.rename(columns=names))
    assert result is not None
    shared = {period for periods in covers for period in periods}
    return result.assign(**{PERIOD: shared.pop()}) if len(shared) == 1 else result, origins


def _beside(left: pd.DataFrame, right: pd.DataFrame) -> pd.DataFrame:
    keys = [key for key in (PLACE, PERIOD) if key in left and key in right]
    right = right.drop(columns=[axis for axis in (X, Y) if axis in left and axis in right])
    if PERIOD in left and PERIOD not in right:
        right = right.merge(left[[PERIOD]].drop_duplicates(), how="cross")
        # A place of the panel gains no periods that it lacked.
        right = right[~right[PLACE].isin(left[PLACE]) | _keys(right).isin(_keys(left))]
        keys = [PLACE, PERIOD]
    return left.merge(right, on=keys, how="outer")


def _keys(frame: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(frame[[PLACE, PERIOD]])
