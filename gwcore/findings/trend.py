"""Whether it is getting better or worse: the whole region's course, and the places that moved most."""

from __future__ import annotations

import math

import pandas as pd

from gwcore.analysis.indicator import Indicator
from gwcore.analysis.words import Words, sentence
from gwcore.findings import situation
from gwcore.findings.finding import Finding
from gwcore.memory import remembered

# A relative change under this is called none.
_STEADY = 0.005


def whole(indicator: Indicator, rows: pd.Index) -> float:
    """Raw counts add up; anything else is averaged."""
    return situation.overall(indicator, rows) * (len(rows) if situation.is_raw_count(indicator) else 1)


@remembered
def course(indicator: Indicator) -> pd.DataFrame:
    """By period: the region's `figure`, the `count` of places behind it, and any `cases`."""
    study, counts = indicator.study, situation.cases(indicator)
    parts = {period: study.rows_in(period) for period in study.periods}
    table = pd.DataFrame(
        [{"period": p, "figure": whole(indicator, rows), "count": len(rows)} for p, rows in parts.items()]
    )
    if counts is not None and indicator.counted:
        table["cases"] = [counts[rows].sum() for rows in parts.values()]
    return table


@remembered
def changes(indicator: Indicator, since: str = "") -> pd.DataFrame:
    """By last-period row, the most worsened first: `before`, `after`, `change` and the `earlier` row."""
    study, shown = indicator.study, situation.levels(indicator)["shown"]
    first, last = study.rows_in(since or indicator.since or ""), study.rows_in(study.periods[-1])
    earlier = (
        study.place_ids[last].map(pd.Series(first, study.place_ids[first].to_numpy())).dropna().astype(int)
    )
    table = pd.DataFrame(
        {"earlier": earlier, "before": shown[earlier].to_numpy(), "after": shown[earlier.index]}
    )
    table["change"] = table["after"] - table["before"]
    return table.sort_values("change", ascending=indicator.sign < 0, kind="stable")


def has_trend(indicator: Indicator) -> bool:
    return indicator.since is not None and len(changes(indicator)) > 0


def _verb(words: Words, before: float, after: float, relative: bool) -> str:
    if not relative or before <= 0 or after < 0 or after == before:
        return words.t(
            "answer.rose" if after > before else "answer.fell" if after < before else "answer.went"
        )
    ratio = after / before
    for times, name in ((2, "doubled"), (3, "tripled")):
        if times - 0.05 <= ratio < times + 0.25:
            return words.t(f"answer.{name}")
    if ratio > 2:
        return words.t("answer.rose_times", times=ratio)
    return words.t(
        "answer.rose_by" if ratio > 1 else "answer.fell_by", percent=words.together(100 * abs(ratio - 1))[0]
    )


def pair(words: Words, before: float, after: float, unit: str = "") -> dict[str, str]:
    """Two values, with digits enough to tell them apart."""
    texts = [words.brief(before), words.brief(after)]
    if texts[0] == texts[1]:
        texts = [words.figure(before), words.figure(after)]
    return {
        "before": texts[0] + "%" * (unit == "%"),
        "after": texts[1] + (unit if unit in ("", "%") else f" {unit}"),
    }


def _between(indicator: Indicator, since: str) -> tuple[str, list[str]]:
    """Better, worse or steady; and the move in words, by cases if there are any, then by rate."""
    words, table, counts = indicator.words, changes(indicator, since), situation.cases(indicator)
    ends = (pd.Index(table["earlier"]), table.index)
    before, after = (whole(indicator, rows) for rows in ends)
    steady, when = (
        abs(after - before) <= _STEADY * abs(before),
        {"first": since, "last": indicator.study.periods[-1]},
    )
    unit, raw = indicator.outcome_unit, situation.is_raw_count(indicator)
    moves = [(indicator.subject, before, after, "" if raw else unit, raw)]
    if counts is not None:
        then, now = (float(counts[rows].sum()) for rows in ends)
        # Two totals differ by about the root of their sum through chance alone.
        expected = now * before / after if after else then
        steady |= abs(now - expected) < 2 * math.sqrt(max(now + then, 0)) and unit != "%"
        if indicator.counted and unit != "%" and (now - then) * (after - before) > 0:
            moves.insert(0, (words.inline(indicator.cases_column), then, now, "", True))
    verdict = "steady" if steady else "worse" if indicator.sign * (after - before) > 0 else "better"
    return verdict, [
        words.t(
            "answer.move", subject=name, verb=_verb(words, a, b, relative), **pair(words, a, b, own), **when
        )
        for name, a, b, own, relative in moves
    ]


def way(indicator: Indicator) -> str:
    """One of better, worse and steady; or just "level", if nobody has said which way is better."""
    found = _between(indicator, indicator.since or "")[0]
    return "level" if indicator.is_sign_assumed and found != "steady" else found


@remembered
def direction(indicator: Indicator) -> Finding:
    words, periods = indicator.words, indicator.study.periods
    if not has_trend(indicator):
        why = "needs_numbers" if not indicator.is_numeric else "no_common" if indicator.since else "no_trend"
        return Finding(words.t(f"answer.{why}", since=indicator.since, last=periods[-1]), [])
    since, table = indicator.since or "", course(indicator)
    first, *rest = _between(indicator, since)[1]
    lines = [f"{line}." for line in rest]
    if since != periods[0] and len(changes(indicator, periods[0])):
        lines.append(words.t("answer.long_run", move=_between(indicator, periods[0])[1][0]))
    if len(periods) > 2:
        peak = table.loc[(indicator.sign * table["figure"]).idxmax()]
        key = "answer.peak_now" if peak["period"] == periods[-1] else "answer.peak"
        value = words.valued(peak["figure"], indicator.outcome_unit)
        lines.append(words.t(key, period=peak["period"], first=periods[0], value=value))
    if table["count"].nunique() > 1 or len(changes(indicator)) < table["count"].max():
        lines.append(words.t("answer.same_places", count=len(changes(indicator)), places=words.places))
    if not indicator.counted and not situation.is_raw_count(indicator):
        lines.append(words.t("answer.figures_are", name=situation.overall_name(indicator)))
    return Finding(sentence(words.t(f"answer.trend_{way(indicator)}", move=first)), [*map(sentence, lines)])


@remembered
def movers(indicator: Indicator) -> Finding:
    words, table, ids = indicator.words, changes(indicator), indicator.study.place_ids
    worse = table[indicator.sign * table["change"] > 0]
    better = table[indicator.sign * table["change"] < 0][::-1]
    sides = sorted({"worse": worse, "better": better}.items(), key=lambda side: -len(side[1]))
    way, main = sides[0]
    values = {"total": len(table), "places": words.places, "since": indicator.since}
    if main.empty:
        return Finding(words.t("answer.moved_none", **values), [])
    share = "all" if len(main) == len(table) else "some"
    headline = words.t(
        f"answer.moved_{way}_{share}", count=len(main), name=words.names(ids[main.index])[0], **values
    )

    unit = indicator.outcome_unit

    def move(row: int) -> str:
        ends = pair(
            words,
            table["before"][row],
            table["after"][row],
            unit if row == main.index[0] else "%" * (unit == "%"),
        )
        return words.t("answer.place_move", name=words.located(ids[row]), **ends)

    lines = [
        words.t(f"answer.most_{way}", moves="; ".join(map(move, own.index[:3])))
        for way, own in sides
        if len(own)
    ]
    return Finding(
        headline, lines + [words.t("answer.smoothed", places=words.places)] * situation.is_smoothed(indicator)
    )


def change_table(indicator: Indicator) -> pd.DataFrame:
    table = changes(indicator)
    names = indicator.study.place_ids[table.index].map(indicator.words.located)
    return table.drop(columns="earlier").assign(place=names)[["place", "before", "after", "change"]]
