"""The office's name, logo and date, as a document's first page shows them."""

from __future__ import annotations

import datetime as dt
import io
from dataclasses import dataclass

from PIL import Image, ImageOps

from gwcore.analysis.choices import Cover
from gwcore.files.limits import MB
from gwcore.messages import InputError, translate

_LOGO_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "WEBP")
MOST_LOGO_BYTES = 10 * MB
_MOST_PIXELS = 25_000_000
# In pixels. On the cover this is still over 200 to the inch.
_LONGEST_SIDE = 600


@dataclass(frozen=True)
class Logo:
    """A PNG file, and its size in pixels."""

    png: bytes
    width: int
    height: int


def read_logo(name: str, content: bytes) -> Logo:
    """An uploaded picture as a small PNG that holds its pixels and nothing else."""
    too_large = InputError(
        "report.logo_too_large", file=name, size=MOST_LOGO_BYTES // MB, pixels=_MOST_PIXELS // 10**6
    )
    if len(content) > MOST_LOGO_BYTES:
        raise too_large
    try:
        # Opening reads only the header, so the size is known before any memory is spent.
        with Image.open(io.BytesIO(content), formats=_LOGO_FORMATS) as uploaded:
            if uploaded.width * uploaded.height > _MOST_PIXELS:
                raise Image.DecompressionBombError
            picture = ImageOps.exif_transpose(uploaded).convert("RGBA")
    except Image.DecompressionBombError as error:
        raise too_large from error
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError("report.logo_unreadable", file=name) from error
    picture.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE), Image.Resampling.LANCZOS)
    # A photograph's metadata may say who took it, and where.
    picture.info = {}
    buffer = io.BytesIO()
    picture.save(buffer, "PNG")
    return Logo(buffer.getvalue(), picture.width, picture.height)


def chosen_day(cover: Cover) -> dt.date | None:
    """The date that the user chose, if any."""
    try:
        return dt.date.fromisoformat(cover.date)
    except ValueError:
        return None


def byline(cover: Cover, lang: str) -> list[str]:
    """The office's name if there is one, and the date in words: the chosen one, or else today's."""
    day = chosen_day(cover) or dt.date.today()
    month = translate("report.months", lang).split()[day.month - 1]
    date = f"{day.day} {month} {day.year}"
    if cover.office:
        return [cover.office, date]
    return [date]
