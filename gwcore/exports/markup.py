"""HTML in which every user's word is escaped."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import Any

import pandas as pd

from gwcore.findings.tables import is_numbers


def html_list(title: str, texts: Iterable[str]) -> str:
    return f"<h2>{escape(title)}</h2><ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>"


def html_table(table: pd.DataFrame) -> str:
    looks = [' class="number"' if is_numbers(column) else "" for _, column in table.items()]

    def line(tag: str, cells: Any) -> str:
        own = (f"<{tag}{look}>{escape(str(cell))}</{tag}>" for cell, look in zip(cells, looks, strict=True))
        return f"<tr>{''.join(own)}</tr>"

    body = "".join(line("td", cells) for cells in table.itertuples(index=False))
    return f"<table><thead>{line('th', table.columns)}</thead><tbody>{body}</tbody></table>"
