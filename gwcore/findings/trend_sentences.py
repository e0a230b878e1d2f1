"""The trend in words: the whole region's course, and the places that moved most."""

from __future__ import annotations

import pandas as pd

from gwcore.analysis.indicator import Indicator
from gwcore.analysis.words import Words, sentence, short_unit, with_unit
from gwcore.findings import guesses, standings
from gwcore.findings.finding import Finding
from gwcore.findings.trend import (
    change_of_region,
    changes,
    course,
    has_trend,
    is_clear,
    judgement,
    title_kind,
    whole,
)
from gwcore.memory import remembered

_NAMED_MOVERS = 3
# A ratio is called a doubling or a tripling from a little below it to somewhat above.
_MULTIPLES = {"doubled": (1.95, 2.25), "tripled": (2.95, 3.25)}


# The region.


def pair(words: Words, before: float, after: float, unit: str = "") -> dict[str, str]:
    """Two values, `before` and `after`, with digits enough to tell them apart. A long unit is given once."""
    write = words.brief
    if write(before) == write(after):
        write = words.figure
    return {"before": with_unit(write(before), short_unit(unit)), "after": with_unit(write(after), unit)}


@remembered
def direction(indicator: Indicator) -> Finding:
    """The region's trend; or why there is none to tell."""
    words = indicator.words
    periods = indicator.study.periods
    if not indicator.is_numeric:
        return Finding(words.t("answer.needs_numbers"), [])
    if indicator.since is None:
        return Finding(words.t("answer.no_trend"), [])
    if not has_trend(indicator):
        return Finding(words.t("answer.no_common", since=indicator.since, last=periods[-1]), [])

    main_move, *other_moves = _moves(indicator, indicator.since)
    lines = [f"{move}." for move in other_moves]
    if indicator.spans_seasons:
        headline = words.t("season.trend", move=main_move)
        lines.append(season_line(indicator))
    else:
        headline = words.t(f"answer.trend_{title_kind(indicator)}", move=main_move)
        lines += _lines_of_comparison(indicator)
    if len(periods) > 2:
        lines.append(_peak_line(indicator))
    lines += _notes_on_figures(indicator)
    return Finding(sentence(headline), [sentence(line) for line in lines])


def season_line(indicator: Indicator) -> str:
    """Why a change between two times of year is not judged."""
    *earlier, last = indicator.comparable_periods
    if earlier:
        return indicator.words.t("season.other_chosen", since=indicator.since, last=last, like=earlier[-1])
    return indicator.words.t("season.no_year_before", last=last)


def _lines_of_comparison(indicator: Indicator) -> list[str]:
    """How sure the change is, what it is measured from, and the change over all the years."""
    words = indicator.words
    first = indicator.comparable_periods[0]
    lines = []
    if changes(indicator)["change"].any():
        lines.append(_swing_line(indicator))
    if len(indicator.comparable_periods) < len(indicator.study.periods):
        lines.append(words.t("season.same_time"))
    if indicator.since != first and len(changes(indicator, first)):
        lines.append(words.t("answer.long_run", move=_moves(indicator, first)[0]))
    return lines


def _moves(indicator: Indicator, since: str) -> list[str]:
    """The region's move in words: in cases first, if they moved the same way as the rate."""
    words = indicator.words
    table = changes(indicator, since)
    first_rows = pd.Index(table["earlier"])
    unit = indicator.outcome_unit

    def move(subject: str, verb: str, ends: dict[str, str]) -> str:
        last = indicator.study.periods[-1]
        return words.t("answer.move", subject=subject, verb=verb, first=since, last=last, **ends)

    before = whole(indicator, first_rows)
    after = whole(indicator, table.index)
    if standings.is_raw_count(indicator):
        return [move(indicator.subject, _verb_with_size(words, before, after), pair(words, before, after))]
    moves = [move(indicator.subject, _verb(words, before, after), pair(words, before, after, unit))]
    if indicator.counted and unit != "%":
        cases_before = float(indicator.counted.cases[first_rows].sum())
        cases_after = float(indicator.counted.cases[table.index].sum())
        if (cases_after - cases_before) * (after - before) > 0:
            verb = _verb_with_size(words, cases_before, cases_after)
            ends = pair(words, cases_before, cases_after)
            moves.insert(0, move(words.inline(indicator.cases_column), verb, ends))
    return moves


def _verb(words: Words, before: float, after: float) -> str:
    if after > before:
        return words.t("answer.rose")
    if after < before:
        return words.t("answer.fell")
    return words.t("answer.went")


def _verb_with_size(words: Words, before: float, after: float) -> str:
    """Such as "doubled" or "fell by 12%"."""
    if before <= 0 or after < 0 or after == before:
        return _verb(words, before, after)
    ratio = after / before
    for name, (lowest, highest) in _MULTIPLES.items():
        if lowest <= ratio < highest:
            return words.t(f"answer.{name}")
    if ratio > 2:
        return words.t("answer.rose_times", times=ratio)
    key = "answer.rose_by" if ratio > 1 else "answer.fell_by"
    return words.t(key, percent=words.together(100 * abs(ratio - 1))[0])


def _tally(indicator: Indicator) -> str:
    """Such as "it rose in 12 of 27 districts and fell in 15"."""
    words = indicator.words
    change = changes(indicator)["change"]
    up = int((change > 0).sum())
    down = int((change < 0).sum())
    if up and down:
        key = "answer.tally_both"
    elif up:
        key = "answer.tally_up"
    else:
        key = "answer.tally_down"
    return words.t(key, up=up, down=down, total=len(change), places=words.places)


def _swing_line(indicator: Indicator) -> str:
    """Why the change is called clear, or is not."""
    if judgement(indicator) != "no clear change":
        key = "answer.swing_beyond"
    elif change_of_region(indicator).p < indicator.view.alpha:
        key = "answer.swing_opposed"
    else:
        key = "answer.swing_within"
    return indicator.words.t(key, tally=_tally(indicator), place=indicator.words.place)


def _peak_line(indicator: Indicator) -> str:
    words = indicator.words
    periods = indicator.study.periods
    table = course(indicator)
    peak = table.loc[(indicator.sign * table["figure"]).idxmax()]
    if peak["period"] == periods[-1]:
        return words.t("answer.peak_now", period=peak["period"], first=periods[0])
    value = words.valued(peak["figure"], indicator.outcome_unit)
    return words.t("answer.peak", period=peak["period"], value=value)


def _notes_on_figures(indicator: Indicator) -> list[str]:
    """Why the figures may differ from the chart's, or from the official ones."""
    words = indicator.words
    places_by_period = course(indicator)["count"]
    compared = len(changes(indicator))
    notes = []
    if places_by_period.nunique() > 1 or compared < places_by_period.max():
        notes.append(words.t("answer.same_places", count=compared, places=words.places))
    if not indicator.counted and not standings.is_raw_count(indicator):
        notes.append(words.t("answer.figures_are", name=standings.overall_name(indicator)))
    return notes


# The places.


@remembered
def movers(indicator: Indicator) -> Finding:
    """The places that clearly got worse or better; on a side that has none, the largest changes."""
    words = indicator.words
    worsening = indicator.sign * changes(indicator)["change"]
    if not worsening.any():
        headline = words.t(
            "answer.moved_none", total=len(worsening), places=words.places, since=indicator.since
        )
        return Finding(headline, [])

    # Each side's rows, the largest change first. The side with more clear changes is told first.
    moved = {"worse": worsening.index[worsening > 0], "better": worsening.index[worsening < 0][::-1]}
    clear = {side: rows[is_clear(indicator)[rows]] for side, rows in moved.items()}
    sides = sorted(moved, key=lambda side: (len(clear[side]), len(moved[side])), reverse=True)

    lines: list[str] = []
    for side in sides:
        if len(moved[side]):
            lines.append(_side_line(indicator, side, moved[side], clear[side], gives_unit=not lines))
    if indicator.spans_seasons:
        lines.append(season_line(indicator))
    if standings.is_smoothed(indicator):
        lines.append(words.t("answer.smoothed", places=words.places))
    return Finding(_movers_headline(indicator, sides[0], clear[sides[0]]), lines)


def _movers_headline(indicator: Indicator, side: str, clear_rows: pd.Index) -> str:
    words = indicator.words
    if indicator.spans_seasons:
        return words.t("season.moved", since=indicator.since, tally=_tally(indicator))
    if clear_rows.empty:
        return words.t("answer.moved_unclear", since=indicator.since, tally=_tally(indicator))
    extent = "all" if len(clear_rows) == len(changes(indicator)) else "some"
    headline = words.t(
        f"answer.moved_{side}_{extent}",
        count=len(clear_rows),
        name=words.names(indicator.study.place_ids[clear_rows])[0],
        since=indicator.since,
        total=len(changes(indicator)),
        places=words.places,
    )
    return guesses.marked_title(indicator, headline)


def _side_line(
    indicator: Indicator, side: str, rows: pd.Index, clear_rows: pd.Index, gives_unit: bool
) -> str:
    """The first few places that moved one way, with their figures."""
    words = indicator.words
    table = changes(indicator)
    area = "season" if indicator.spans_seasons else "answer"
    if len(clear_rows):
        key = f"answer.most_{side}"
        rows = clear_rows
    elif table["change"][rows[0]] > 0:
        key = f"{area}.largest_rises"
    else:
        key = f"{area}.largest_falls"
    moves = []
    for row in rows[:_NAMED_MOVERS]:
        unit = indicator.outcome_unit
        if row != rows[0] or not gives_unit:
            unit = short_unit(unit)
        ends = pair(words, table["before"][row], table["after"][row], unit)
        moves.append(words.t("answer.place_move", name=words.located(indicator.study.place_ids[row]), **ends))
    return words.t(key, moves="; ".join(moves))


def place_line(indicator: Indicator, row: int) -> str:
    """One place's change as a sentence, for its row in the last period; "" if it has no change to tell."""
    if not has_trend(indicator) or row not in changes(indicator).index:
        return ""
    move = changes(indicator).loc[row]
    ends = pair(indicator.words, move["before"], move["after"], indicator.outcome_unit)
    if move["change"] == 0:
        kind = "same"
    elif indicator.spans_seasons:
        return indicator.words.t("season.profile", since=indicator.since, **ends)
    elif not is_clear(indicator)[row]:
        kind = "swing"
    elif indicator.is_sign_assumed:
        kind = "moved"
    elif indicator.sign * move["change"] > 0:
        kind = "worse"
    else:
        kind = "better"
    return indicator.words.t(f"answer.profile_{kind}", since=indicator.since, **ends)
