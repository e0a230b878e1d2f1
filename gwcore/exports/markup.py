"""HTML in which every user's word is escaped."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

import pandas as pd

from gwcore.analysis.words import Words
from gwcore.findings.contributions import Breakdown
from gwcore.findings.tables import is_numbers


def html_list(title: str, texts: Iterable[str]) -> str:
    """A heading, and a bullet for each text."""
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return f"<h2>{escape(title)}</h2><ul>{items}</ul>"


def html_table(table: pd.DataFrame) -> str:
    """A worded table, with its numbers marked for aligning."""
    attributes = [' class="number"' if is_numbers(column) else "" for _, column in table.items()]

    def line(tag: str, cells: Iterable[object]) -> str:
        pairs = zip(cells, attributes, strict=True)
        inside = "".join(f"<{tag}{attribute}>{escape(str(cell))}</{tag}>" for cell, attribute in pairs)
        return f"<tr>{inside}</tr>"

    body = "".join(line("td", cells) for cells in table.itertuples(index=False))
    return f"<table><thead>{line('th', table.columns)}</thead><tbody>{body}</tbody></table>"


def html_bars(breakdown: Breakdown, words: Words) -> str:
    """The parts of a place's gap as bars from a common zero. `assets/bars.css` colours and marks them."""
    sizes = [part.size for part in breakdown.parts]
    lowest = min(0.0, *sizes)
    span = max(0.0, *sizes) - lowest or 1.0
    lines = []
    for part in breakdown.parts:
        label = escape(part.label)
        if part.evidence:
            label += f" <small>{escape(words.t(f'gap.evidence_{part.evidence}'))}</small>"
        side = "up" if part.size > 0 else "down"
        start = (min(part.size, 0) - lowest) / span
        style = f"margin-left:{start:.1%};width:{abs(part.size) / span:.1%}"
        bar = f'<i class="{side} {part.evidence or "rest"}" style="{style}"></i>'
        lines.append(f'<span>{label}</span><span style="--zero:{-lowest / span:.1%}">{bar}</span>')
        lines.append(f"<span>{escape(part.text)}</span>")
    return f'<div class="peta-bars">{"".join(lines)}<small>{escape(breakdown.note)}</small></div>'
