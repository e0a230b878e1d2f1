"""What a reader must know before trusting the results. These go into every output."""

from __future__ import annotations

from dataclasses import dataclass

from gwcore.analysis.result import Result
from gwcore.analysis.study_view import StudyView
from gwcore.diagnostics.variables import VIF_LIMIT
from gwcore.memory import remembered
from gwcore.messages import Message

# A fit's notes that are cautions, and the few words that stand for each under a map.
_SHORT = {
    "fit.firth": "separation",
    "fit.firth_counts": "separation",
    "fit.not_converged": "not_converged",
    "fit.overfit": "overfit",
    "fit.exact": "exact",
    "fit.global_as_good": "global_as_good",
    "fit.panel_cv": "overfit",
    "fit.origin_matters": "origin",
    "fit.weighed_down": "weighed_down",
    "place.outside": "coordinates",
    "place.at_sea": "coordinates",
}


@dataclass(frozen=True)
class Caution:
    name: str
    short: str
    text: str


@remembered
def cautions(result: Result) -> list[Caution]:
    study, words = result.study, result.words
    found = [("simulated", Message("common.simulated"))] * study.dataset.simulated
    found += [(_SHORT[note.key], note) for note in result.fit.notes if note.key in _SHORT]
    found += [("collinear", note) for note in _collinearity(result)]
    found += [("repeated", Message("finding.repeated"))] * _periods_repeat(result)
    found += [("no_exposure", study.no_exposure)] if study.no_exposure else []
    found += [("left_out", study.left_out)] if study.left_out else []
    for warning in study.dataset.warnings:
        otherwise = "coordinates" if warning.key.startswith("place.slip_") else "left_out"
        found.append((_SHORT.get(warning.key, otherwise), warning))
    if result.settings.family == "poisson" and (ratio := _pearson_ratio(result)) > 2:
        found.append(("overdispersed", Message("finding.still_overdispersed", ratio=ratio)))
    return [Caution(name, words.t(f"finding.short_{name}"), words.say(message)) for name, message in found]


def years(study_view: StudyView) -> list[str]:
    """Figures that are from another year than the one they stand under, or that look so."""
    study = study_view.study
    columns = dict.fromkeys(
        own for name in study.question.columns for own in (name, study_view.scale(name).column)
    )
    notes = study.dataset.year_notes(columns, study.periods)
    notes += [
        note
        for note in study.dataset.copy_notes(columns)
        if any(pair.values["period"] in study.periods for pair in note.values["pairs"])
    ]
    return [*map(study_view.words.say, notes)]


def other_notes(result: Result) -> list[str]:
    return [result.words.say(note) for note in result.fit.notes if note.key not in _SHORT]


def caution_line(result: Result) -> str:
    """For the foot of a map, which already says that data are simulated."""
    shorts = dict.fromkeys(c.short for c in cautions(result) if c.name != "simulated")
    return result.words.t("finding.caution_line", cautions="; ".join(shorts)) if shorts else ""


def _collinearity(result: Result) -> list[Message]:
    high = result.fit.collinearity.iloc[:, :-1] > VIF_LIMIT
    if not high.any(axis=None):
        return []
    values = {"columns": high.columns[high.any()], "count": high.any(axis=1).sum(), "total": len(high)}
    return [Message("finding.collinear", **values)]


def _periods_repeat(result: Result) -> bool:
    """Whether a place errs alike in all its periods, which the model counts as independent evidence."""
    if not result.study.is_panel or result.kind == "category" or result.has_fixed_effects:
        return False
    errors = result.outcome_values(result.fit.global_fit.residuals)
    return bool(errors.groupby(result.study.place_ids).var().mean() < 0.5 * errors.var())


def _pearson_ratio(result: Result) -> float:
    fit = result.fit
    return float((fit.residuals**2 / fit.fitted).sum() / (fit.stats["n"] - fit.stats["trace_s"]))
