"""What a reader must know before trusting the results. These go into every output."""

from __future__ import annotations

from dataclasses import dataclass

from gwcore.analysis.result import Result
from gwcore.analysis.study_view import StudyView
from gwcore.diagnostics import classical_test
from gwcore.diagnostics.steadying import is_small
from gwcore.diagnostics.variables import VIF_LIMIT
from gwcore.findings import small_province
from gwcore.memory import remembered
from gwcore.messages import Message

# The notes that are cautions, each with the name of the few words that stand for it under a map.
_NAME_OF_NOTE = {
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
# Pages show these in other ways: as a badge, and as a finding beside the maps.
_SHOWN_ELSEWHERE = ("simulated", "global_as_good")


@dataclass(frozen=True)
class Caution:
    """One caution, in a few words and in full."""

    name: str
    short: str
    text: str


@remembered
def cautions(result: Result) -> list[Caution]:
    """All that apply to a fit and its data."""
    study = result.study
    named: list[tuple[str, Message | None]] = []
    if study.dataset.simulated:
        named.append(("simulated", Message("common.simulated")))
    named += [(_NAME_OF_NOTE[note.key], note) for note in result.fit.notes if note.key in _NAME_OF_NOTE]
    named += [
        ("few_for_categories", _few_for_categories(result)),
        ("collinear", _collinearity(result)),
        ("repeated", _alike_periods(result)),
        ("no_exposure", study.no_exposure),
        ("left_out", study.left_out),
    ]
    named += [(_name_of_warning(warning), warning) for warning in study.dataset.warnings]
    named.append(("overdispersed", _overdispersion(result)))
    words = result.words
    return [
        Caution(name, words.t(f"finding.short_{name}"), words.say(message))
        for name, message in named
        if message is not None
    ]


def warning_texts(result: Result) -> list[str]:
    """The cautions that a page shows as warnings."""
    return [caution.text for caution in cautions(result) if caution.name not in _SHOWN_ELSEWHERE]


def caution_line(result: Result) -> str:
    """All cautions in one line, for the foot of a map, which already says that data are simulated."""
    shorts = dict.fromkeys(caution.short for caution in cautions(result) if caution.name != "simulated")
    if not shorts:
        return ""
    return result.words.t("finding.caution_line", cautions="; ".join(shorts))


def other_notes(result: Result) -> list[str]:
    """The fit's notes that are not cautions."""
    return [result.words.say(note) for note in result.fit.notes if note.key not in _NAME_OF_NOTE]


def years(study_view: StudyView) -> list[str]:
    """Figures that are from another year than the one they stand under, or that look so."""
    study = study_view.study
    columns = []
    for column in study.question.columns:
        columns += [column, study_view.scale(column).column]
    notes = study.dataset.year_notes(columns, study.periods)
    for note in study.dataset.copy_notes(columns):
        if any(pair.values["period"] in study.periods for pair in note.values["pairs"]):
            notes.append(note)
    return [study_view.words.say(note) for note in notes]


def _name_of_warning(warning: Message) -> str:
    if warning.key.startswith("place.slip_"):
        return "coordinates"
    return _NAME_OF_NOTE.get(warning.key, "left_out")


def _few_for_categories(result: Result) -> Message | None:
    sample = result.study.sample
    if result.kind == "category" and is_small(sample):
        return Message("steady.few_for_categories", count=sample.place_count)
    return None


def _collinearity(result: Result) -> Message | None:
    if not small_province.can_judge(result):
        # So few rows make any factors overlap, and the findings already say that they are too few.
        return None
    is_high = result.fit.collinearity.drop(columns="condition_number") > VIF_LIMIT
    if not is_high.any(axis=None):
        return None
    columns = is_high.columns[is_high.any()]
    if not result.fit.local_diagnostics and result.fit.is_local:
        return Message(
            "check.collinear", columns=columns, vif=result.fit.collinearity[columns].max(axis=None)
        )
    return Message("finding.collinear", columns=columns, count=is_high.any(axis=1).sum(), total=len(is_high))


def _alike_periods(result: Result) -> Message | None:
    if not result.study.is_panel or result.kind == "category" or result.fit.fixed_effects:
        return None
    errors = result.outcome_values(result.with_global_fit[-1].residuals)
    if classical_test.periods_are_alike(errors, result.study.place_ids):
        return Message("finding.repeated")
    return None


def _overdispersion(result: Result) -> Message | None:
    if result.settings.family != "poisson":
        return None
    ratio = classical_test.pearson_ratio(result.fit)
    if ratio > classical_test.OVERDISPERSED:
        return Message("finding.still_overdispersed", ratio=ratio)
    return None
