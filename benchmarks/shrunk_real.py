"""The shrunk model's error on a left-out district, in studies drawn from real national tables.

python -m benchmarks.shrunk_real --table 2021.csv --panel panel.csv [--years 2007 2010 2013] [--seed 100]

Both files have BPS's district `code`, and the columns named below. A study is one province, one outcome and
three to five factors. Its score is the root mean square error on left-out districts, over that of the global
model. Each district is left out by fitting again without it; `--quick` takes each fit's own `cv` instead.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gwcore
from gwcore.paths import ASSETS

_TABLE_OUTCOMES = ("poverty_pct", "life_expectancy", "unemployment_pct", "hdi")
_TABLE_FACTORS = ("mean_schooling", "expenditure_pc", "sanitation_pct", "water_pct", "lfpr_pct", "grdp")
_PANEL_OUTCOMES = ("poverty_pct", "attended_births_pct", "immunisation_pct", "morbidity_pct", "ner_senior")
_PANEL_FACTORS = (
    "sanitation_pct",
    "water_pct",
    "electricity_pct",
    "literacy_pct",
    "expenditure_pc",
    "ner_junior",
)
# Of the panel: the cases, and the options of their model.
_PANEL_CASES = {
    "counts": ("unemployed", {"family": "negative_binomial", "exposure": "labour_force"}),
    "proportions": ("poor", {"family": "binomial", "trials": "population"}),
}
_FEWEST_DISTRICTS = 8
_LARGER = 15
_COMPARED = ["GWR", "Shrunk", "With context"]


@dataclass(frozen=True, eq=False)
class Study:
    """One province's rows, and those of all the others."""

    kind: str
    rows: pd.DataFrame
    others: pd.DataFrame
    outcome: str
    factors: list[str]
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def models(self) -> dict[str, dict[str, Any]]:
        """The options of each model that is compared."""
        models: dict[str, dict[str, Any]] = {
            "Global": {"global_terms": ["Intercept", *self.factors]},
            "Shrunk": {"shrink": True},
            "With context": {"shrink": True, "parent": "province", "context": self.others},
        }
        if len(self.rows) >= _LARGER:
            models["GWR"] = {}
        return models

    def error(self, model: Mapping[str, Any], quick: bool) -> float:
        """The root mean square error on left-out districts; of counts, per head of the exposure."""
        options = {**self.options, **model}
        if quick:
            squares = gwcore.fit(self.rows, self.outcome, self.factors, **options).stats["cv"]
            return float(np.sqrt(squares / len(self.rows)))
        predictions = []
        for label in self.rows.index:
            fit = gwcore.fit(self.rows.drop(label), self.outcome, self.factors, **options)
            predictions.append(fit.predict_with_notes(self.rows.loc[[label]])[0].iloc[0])
        observed = self.rows[self.outcome]
        if "trials" in options:
            observed = observed / self.rows[options["trials"]]
        errors = observed - np.array(predictions)
        if "exposure" in options:
            errors /= self.rows[options["exposure"]]
        return float(np.sqrt(np.mean(errors**2)))


def _located(path: Path) -> pd.DataFrame:
    districts = pd.read_csv(ASSETS / "boundaries" / "districts.csv").rename(columns={"bps_code": "code"})
    table = pd.read_csv(path).drop(columns="province", errors="ignore")
    return table.merge(districts[["code", "province", "lon", "lat"]])


def _studies(
    table: pd.DataFrame,
    outcomes: tuple[str, ...],
    factors: tuple[str, ...],
    rng: np.random.Generator,
    kind: str,
) -> Iterator[Study]:
    """One for each province that has districts enough, with its outcome and factors drawn by lot."""
    options: Mapping[str, Any] = {}
    sizes = []
    if kind in _PANEL_CASES:
        options = _PANEL_CASES[kind][1]
        sizes = [options.get("exposure") or options["trials"]]
    for province in sorted(table["province"].unique()):
        outcome = str(rng.choice(outcomes))
        chosen = rng.choice(factors, rng.integers(3, 6), replace=False).tolist()
        complete = table.dropna(subset=[outcome, *chosen, *sizes])
        if sizes:
            complete = complete.round(dict.fromkeys([outcome, *sizes], 0))
            complete = complete[complete[outcome] < complete[sizes[0]]]
        is_here = complete["province"] == province
        # The global model must stand without any one district.
        if is_here.sum() >= max(_FEWEST_DISTRICTS, len(chosen) + 5):
            yield Study(kind, complete[is_here], complete[~is_here], outcome, chosen, options)


def all_studies(arguments: argparse.Namespace) -> Iterator[Study]:
    """Each outcome of the table; a measure from each year of the panel, and cases from its last year."""
    rng = np.random.default_rng(arguments.seed)
    if arguments.table:
        table = _located(arguments.table)
        for outcome in _TABLE_OUTCOMES:
            yield from _studies(table, (outcome,), _TABLE_FACTORS, rng, "measures, table")
    if not arguments.panel:
        return
    years = [_located(arguments.panel).query(f"year == {year}") for year in arguments.years]
    for year in years:
        yield from _studies(year, _PANEL_OUTCOMES, _PANEL_FACTORS, rng, "measures, panel")
    for kind, (cases, _) in _PANEL_CASES.items():
        yield from _studies(years[-1], (cases,), _PANEL_FACTORS, rng, kind)


def scores(study: Study, quick: bool) -> dict[str, Any]:
    """Each model's error over the global one's. A model that is refused has none."""
    errors = {}
    for name, model in study.models.items():
        try:
            errors[name] = study.error(model, quick)
        except gwcore.InputError:
            errors[name] = np.nan
    baseline = errors.pop("Global")
    size = "15 or more" if len(study.rows) >= _LARGER else "8 to 14"
    labels = {"Outcomes": study.kind, "Districts": size, "Factors": len(study.factors)}
    return labels | {name: error / baseline for name, error in errors.items()}


def main() -> None:
    """Print the mean score, and the median, for each kind of outcome and size of province."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", type=Path, help="a CSV file of all districts in one year")
    parser.add_argument("--panel", type=Path, help="a CSV file of all districts by `year`")
    parser.add_argument("--years", type=int, nargs="+", default=[2007, 2010, 2013])
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    if not arguments.table and not arguments.panel:
        parser.error("give --table, --panel or both")
    table = pd.DataFrame([scores(study, arguments.quick) for study in all_studies(arguments)])
    groups = table.dropna(subset="Shrunk").groupby(["Outcomes", "Districts"])
    print(groups[_COMPARED].agg(["mean", "median", "count"]).round(3).to_string())
    measures = table[table["Outcomes"].str.startswith("measures")]
    print(measures.groupby(["Districts", "Factors"])[_COMPARED].mean().round(3).to_string())
    print(measures.groupby("Districts")[_COMPARED].mean().round(3).to_string())


if __name__ == "__main__":
    main()
