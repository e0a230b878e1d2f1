"""Which end of a column is the bad one: by the user's answer, by a known name, or by a guess."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from gwcore.analysis import headings
from gwcore.analysis.choices import View
from gwcore.dataset.dataset import DENSITY, POPULATION, Dataset
from gwcore.memory import remembered
from gwcore.messages import LANGUAGES

# The answers that a user can give about a column's bad end, and the sign of each.
SIGNS = {"high": headings.WORSE, "low": headings.BETTER, "neither": headings.NEITHER}
# A label leaves out all of its heading from these words on, which may be the part that matters.
_CUT_FROM_LABELS = re.compile(r"(?i)\s(?:menurut|berdasarkan|per) (?:kab|provinsi|kecamatan|jenis kelamin)")


@dataclass(frozen=True)
class Direction:
    """Which end of a column is the bad one, and whether that is only a guess."""

    # 1 if more is worse, −1 if more is better, and 0 if it is neither or unknown.
    sign: int
    is_guess: bool

    @property
    def is_neither(self) -> bool:
        """Whether it is known that neither end is the bad one, as with rainfall."""
        return self.sign == headings.NEITHER and not self.is_guess

    @property
    def bad_end(self) -> str:
        """As the user would answer: "high", "low" or "neither"."""
        return next(answer for answer, sign in SIGNS.items() if sign == self.sign)


def direction_of(
    dataset: Dataset, view: View, column: str, *, is_outcome: bool = False, base: str | None = None
) -> Direction:
    """The user's answer if there is one, and otherwise what the column's name says.

    `View.worse` is the answer about the outcome. `base` is the column that a count is divided by.
    """
    answer = dict(view.directions).get(column, "")
    if is_outcome and view.worse:
        answer = view.worse
    if answer in SIGNS:
        return Direction(SIGNS[answer], is_guess=False)
    if column in dataset.rates:
        return _of_rate(dataset, view, column)
    return _out_of(dataset, _by_name(dataset, column), base)


def with_answer(view: View, column: str, bad_end: str) -> View:
    """The view with the user's answer about a column, in place of any earlier one."""
    answers = {**dict(view.directions), column: bad_end}
    return replace(view, directions=tuple(answers.items()))


def _of_rate(dataset: Dataset, view: View, column: str) -> Direction:
    """A rate runs the same way as its count, unless it came with a name that says otherwise."""
    rate = dataset.rates[column]
    of_count = direction_of(dataset, view, rate.count, base=rate.base)
    if of_count.sign == headings.NEITHER:
        # A number of children is neither good nor bad, but their share that was weighed may be.
        of_count = replace(of_count, is_guess=True)
    is_made_here = column.startswith(f"{rate.count} per ")
    if is_made_here:
        return of_count
    by_name = _by_name(dataset, column)
    if by_name.is_guess and by_name.sign in (headings.NEITHER, of_count.sign):
        return of_count
    return by_name


def _out_of(dataset: Dataset, of_count: Direction, base: str | None) -> Direction:
    """Cases out of the cases expected measure how many were found, and more of that is better."""
    if base and of_count.sign == headings.WORSE and headings.names_expected_cases(base):
        return Direction(headings.BETTER, is_guess=True)
    return of_count


@remembered
def _by_name(dataset: Dataset, column: str) -> Direction:
    """Sure if the heading or a label is a known name, and none of the others points the other way."""
    if column in (POPULATION, DENSITY):
        return Direction(headings.NEITHER, is_guess=False)
    # The unit can change the meaning: "Puskesmas (km)" is a distance.
    labels = [f"{dataset.label(column, lang)} {dataset.unit(column, lang)}" for lang in LANGUAGES]
    # A label comes first, since it is the user's own or completes a heading such as "jumlah".
    names = [*labels, column]
    if _CUT_FROM_LABELS.search(column):
        names = [column]
    readings = [_read(name) for name in dict.fromkeys(names)]
    signs = [reading.sign for reading in readings if reading.sign]
    for reading in readings:
        if not reading.is_guess and set(signs) <= {reading.sign}:
            return reading
    return Direction(next(iter(signs), headings.NEITHER), is_guess=True)


def _read(name: str) -> Direction:
    sign = headings.known_sign(name)
    if sign is None:
        return Direction(headings.guessed_sign(name), is_guess=True)
    return Direction(sign, is_guess=False)
