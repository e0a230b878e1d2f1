"""Take every province of a real national table along the short way, to its maps and its deck.

python -m benchmarks.provinces 2021.csv --outcome poverty_pct --factors mean_schooling sanitation_pct
"""

from __future__ import annotations

import argparse
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from gwcore.analysis.analysis import Analysis
from gwcore.analysis.study import Question
from gwcore.exports.downloads import DOCUMENTS
from gwcore.exports.story import Story
from gwcore.findings import groups, together, verdicts


def walk(nation: Analysis, province: str, lang: str) -> dict[str, Any]:
    """What one province gets."""
    work = nation.copy()
    work.set_recipe(replace(work.recipe, provinces=(province,)))
    start = time.process_time()
    fit = work.fit()
    fitted = time.process_time()
    DOCUMENTS["pptx"](Story(work, lang))
    result = work.result(lang)
    assert result is not None
    return {
        "Province": province,
        "Places": len(fit.coef),
        "Model": fit.settings.name,
        "All local": len(fit.local_terms) == len(fit.terms),
        "Has groups": not groups.grouping(result).is_blank(),
        "Has a firm factor": any(link.is_firm for link in verdicts.verdicts(result)),
        "Firm as a set": bool(together.overlapping_factors(result)),
        "Checks and fit, CPU s": round(fitted - start, 2),
        "Deck, CPU s": round(time.process_time() - fitted, 1),
    }


def main() -> None:
    """Print a line for each province, and the counts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("--outcome", required=True)
    parser.add_argument("--factors", nargs="+", required=True)
    parser.add_argument("--lang", default="id", choices=["en", "id"])
    options = parser.parse_args()
    nation = Analysis(question=Question(options.outcome, "measure", tuple(options.factors)))
    nation.add_file(options.table.name, options.table.read_bytes())
    table = pd.DataFrame([walk(nation, province, options.lang) for province in nation.assembly.provinces])
    print(table.to_string(index=False))
    print(table.select_dtypes(bool).sum().to_string())


if __name__ == "__main__":
    main()
