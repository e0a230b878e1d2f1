"""Joining the parts into one table, and recording where each of its columns came from.

Files with the same columns, for other periods or places, are stacked. The stacks are set side by side.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.dataset.dating import dated_sheets
from gwcore.dataset.parts import Part, axes_of, variables_of
from gwcore.files.long_table import PERIOD, PLACE, doubled_rows, key_columns, periods_of
from gwcore.files.measures import is_relative
from gwcore.messages import Message


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a column came from: its file or stack of files, its heading there, and their periods."""

    parts: list[Part]
    heading: str
    periods: tuple[str, ...]
    # Whether the same figures serve every period of the dataset.
    lasting: bool


class Joined(NamedTuple):
    """The joined table, and the origin of each of its variables."""

    frame: pd.DataFrame
    origins: dict[str, Origin]


@dataclass(eq=False)
class _Stack:
    """Parts with the same columns, one under another. `periods` and `lasting` are as in `Origin`."""

    parts: list[Part]
    frame: pd.DataFrame
    periods: tuple[str, ...] = ()
    lasting: bool = False


def join(parts: list[Part], notes: list[Message]) -> Joined:
    """Join parts that have been shaped, and append to `notes` what was changed or assumed."""
    stacks = _stack_alike(parts)
    for stack in stacks:
        stack.frame = pd.concat(_on_one_scale(stack.parts, notes), ignore_index=True)
        stack.periods = tuple(periods_of(stack.frame))
    _mark_lasting(stacks, notes)

    # The stacks with periods of their own come first, so that the others can be repeated for those periods.
    origins: dict[str, Origin] = {}
    frames = []
    for stack in sorted(stacks, key=lambda stack: stack.lasting):
        frame = _with_distinct_headings(stack, origins, notes)
        if stack.lasting and len(stacks) > 1:
            frame = frame.drop(columns=PERIOD, errors="ignore")
        frames.append(frame)
    joined = frames[0]
    for frame in frames[1:]:
        joined = _side_by_side(joined, frame)

    all_periods = {period for stack in stacks for period in stack.periods}
    if len(all_periods) == 1:
        joined = joined.assign(**{PERIOD: all_periods.pop()})
    return Joined(joined, origins)


def _frame_of(part: Part) -> pd.DataFrame:
    assert part.frame is not None
    return part.frame


def _stack_alike(parts: list[Part]) -> list[_Stack]:
    stacks: list[_Stack] = []
    for part in parts:
        if not any(_add_if_it_fits(stack, part) for stack in stacks):
            stacks.append(_Stack([part], _frame_of(part)))
    return stacks


def _add_if_it_fits(stack: _Stack, part: Part) -> bool:
    """Add a part that has the stack's columns and none of its rows. Returns whether it was added."""
    if part.labels != stack.parts[0].labels:
        # Lists of two diseases give columns with the same headings.
        return False
    if _is_another_periods_sheet(stack, part):
        # From year to year an office adds a column, or types a heading in capitals.
        headings = {column.lower(): column for column in stack.frame}
        respelled = {
            column: headings[column.lower()]
            for column in _frame_of(part)
            if column.lower() in headings and headings[column.lower()] not in _frame_of(part)
        }
        part.frame = _frame_of(part).rename(columns=respelled)
    elif set(stack.frame) != set(_frame_of(part)):
        return False
    together = pd.concat([stack.frame, _frame_of(part)])
    if not doubled_rows(together).empty:
        return False
    stack.parts.append(part)
    stack.frame = together
    return True


def _is_another_periods_sheet(stack: _Stack, part: Part) -> bool:
    """Whether a part and the stack's first are sheets of one workbook that are named for periods."""
    first = stack.parts[0]
    if first.table is None or part.table is None or part.source.reading.early_rules:
        return False
    is_dated = PERIOD in stack.frame and PERIOD in _frame_of(part)
    return (
        is_dated
        and first.source.content == part.source.content
        and part.table.sheet in dated_sheets(first.table)
    )


def _on_one_scale(parts: list[Part], notes: list[Message]) -> list[pd.DataFrame]:
    """The frames of a stack's parts. One year's file may hold as 0.11 what the next holds as 11."""
    frames = {part: _frame_of(part) for part in parts}
    if len(parts) == 1:
        return list(frames.values())
    for column in variables_of(frames[parts[0]]):
        if not all(column in frame for frame in frames.values()):
            continue
        unmarked_parts = [part for part in parts if part.units.get(column) != "%"]
        is_percentage = len(unmarked_parts) < len(parts) or is_relative(column)
        if not is_percentage or not all(is_numeric_dtype(frame[column]) for frame in frames.values()):
            continue
        largest_mean = max(frame[column].abs().mean() for frame in frames.values())
        for part in unmarked_parts:
            values = frames[part][column]
            if _are_fractions_beside(values, largest_mean):
                frames[part] = frames[part].assign(**{column: (values * 100.0).round(12)})
                notes.append(Message("shape.scale_of_stack", column=column, file=part.name))
    return list(frames.values())


def _are_fractions_beside(values: pd.Series, largest_mean: float) -> bool:
    """Whether the values are at most 1, and far smaller than another file's, which can be percentages."""
    sizes = values.abs()
    return sizes.max() <= 1 and 0 < 25 * sizes.mean() <= largest_mean <= 100


def _mark_lasting(stacks: list[_Stack], notes: list[Message]) -> None:
    """Decide which stacks serve every period, and note it where that mixes figures of different times."""
    panel_periods = {period for stack in stacks if len(stack.periods) > 1 for period in stack.periods}
    periods_differ = len({stack.periods for stack in stacks if stack.periods}) > 1
    for stack in stacks:
        stack.lasting = _is_lasting(stack, panel_periods)
        if not stack.lasting:
            continue
        file = stack.parts[0].source.name
        period = stack.periods[0] if stack.periods else "–"
        if panel_periods:
            notes.append(Message("shape.serves_all", file=file, period=period))
        elif stack.periods and periods_differ:
            notes.append(Message("shape.own_period", file=file, period=period))


def _is_lasting(stack: _Stack, panel_periods: set[str]) -> bool:
    if not panel_periods or not stack.periods:
        return True
    if len(stack.periods) > 1:
        return False
    users_choice = stack.parts[0].source.every_period
    if users_choice is not None:
        return users_choice
    return stack.periods[0] not in panel_periods


def _with_distinct_headings(stack: _Stack, origins: dict[str, Origin], notes: list[Message]) -> pd.DataFrame:
    """The stack's frame, with its file's name after headings that are taken. Adds them to `origins`."""
    source = stack.parts[0].source
    suffix = f" ({source.reading.sheet or Path(source.name).stem})"
    new_names = {}
    for column in variables_of(stack.frame):
        name = column
        if name in origins:
            while name in origins or name in stack.frame:
                name += suffix
            new_names[column] = name
            notes.append(Message("shape.same_column", column=column, name=name))
        origins[name] = Origin(stack.parts, column, stack.periods, stack.lasting)
    return stack.frame.rename(columns=new_names)


def _side_by_side(left: pd.DataFrame, right: pd.DataFrame) -> pd.DataFrame:
    right = right.drop(columns=[axis for axis in axes_of(right) if axis in left])
    if PERIOD in left and PERIOD not in right:
        right = _repeated_for_periods(right, panel=left)
    keys = [key for key in key_columns(left) if key in right]
    return left.merge(right, on=keys, how="outer")


def _repeated_for_periods(frame: pd.DataFrame, panel: pd.DataFrame) -> pd.DataFrame:
    """A row for each period of the panel. A place that the panel has gains no periods that it lacked."""
    repeated = frame.merge(panel[[PERIOD]].drop_duplicates(), how="cross")
    is_new_place = ~repeated[PLACE].isin(panel[PLACE])
    rows = pd.MultiIndex.from_frame(repeated[[PLACE, PERIOD]])
    panel_rows = pd.MultiIndex.from_frame(panel[[PLACE, PERIOD]])
    return repeated[is_new_place | rows.isin(panel_rows)]
