"""Rebuild assets/fonts: the Latin letters of matplotlib's DejaVu Sans.

python -m tools.subset_fonts

A PDF embeds the letters that it uses, and picking them from the whole font takes longer than drawing the map.
"""

from __future__ import annotations

import shutil
from pathlib import Path

import matplotlib
from fontTools import subset

from gwcore.maps.printing.lettering import COMMON_LETTERS, SMALL_FONTS


def main() -> None:
    """Write the small fonts, and their licence beside them."""
    source = Path(matplotlib.get_data_path(), "fonts", "ttf")
    options = subset.Options(layout_features=[], legacy_kern=True, hinting=False, notdef_outline=True)
    # Tables for advanced typography and mathematics, which maps do not use.
    options.drop_tables += ["GPOS", "GSUB", "GDEF", "MATH", "FFTM"]
    for path in SMALL_FONTS.values():
        font = subset.load_font(source / path.name, options)
        subsetter = subset.Subsetter(options)
        subsetter.populate(text="".join(COMMON_LETTERS))
        subsetter.subset(font)
        subset.save_font(font, path, options)
    shutil.copy(source / "LICENSE_DEJAVU", SMALL_FONTS[False].with_name("LICENSE.txt"))


if __name__ == "__main__":
    main()
