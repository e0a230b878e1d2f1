"""An analysis to a project file, and back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any, TypeVar

from gwcore.analysis import archive
from gwcore.analysis.analysis import Analysis, Kept
from gwcore.analysis.archive import Members
from gwcore.analysis.choices import MOVES, WORSE, Cover, MapChoice, Rule, Scenario, View
from gwcore.analysis.migrations import Manifest, upgraded
from gwcore.analysis.study import OUTCOME_KINDS, Question, Study
from gwcore.dataset.persons.keeping import contents_to_save
from gwcore.dataset.recipe import Recipe
from gwcore.diagnostics.comparison import Comparison
from gwcore.diagnostics.spatial import Neighbours
from gwcore.diagnostics.spatial_models import SpatialModels
from gwcore.fitting.result import Fit
from gwcore.fitting.tables import Tables
from gwcore.memory import remembered
from gwcore.messages import Message
from gwcore.models.settings import CORRECTIONS, Settings, check_choice
from gwcore.spatial.neighbour_rules import FILE_NOTES, NEIGHBOURS

T = TypeVar("T")
_LOGO = "cover/logo.png"
_ARRAYS = [field.name for field in fields(Tables) if field.name != "stats"]
# Work is saved after every click, and the dataset is the slow part.
_encoded = remembered(archive.encode_dataset)


def save(analysis: Analysis, compress: bool = True) -> bytes:
    """The bytes of a project file."""
    manifest = _choices(analysis)
    members = {f"sources/{i}": content for i, content in enumerate(contents_to_save(analysis.assembly))}
    if analysis.cover.logo:
        members[_LOGO] = analysis.cover.logo
    if analysis.dataset is not None:
        manifest["dataset"], tables = _encoded(analysis.dataset)
        members |= tables
    if analysis.comparison is not None:
        manifest["comparison"] = analysis.comparison.to_json()
    if analysis.spatial_models is not None:
        manifest["spatial_models"] = analysis.spatial_models.to_json()
    if analysis.fitted is not None and analysis.fitted_settings is not None:
        asked, fit = analysis.fitted.value
        manifest["fit"] = {
            "asked": asked.to_json(),
            "settings": fit.settings.to_json(),
            "stats": dict(fit.stats),
            "notes": [note.to_json() for note in fit.notes],
        }
        members |= {f"fit/{name}.npy": archive.array_bytes(getattr(fit.tables, name)) for name in _ARRAYS}
    return archive.pack(manifest, members, compress)


def _choices(analysis: Analysis) -> Manifest:
    """A manifest with all that the user chose, and no results yet."""
    return {
        "recipe": analysis.recipe.to_json(),
        "question": asdict(analysis.question),
        "neighbours": asdict(analysis.neighbours),
        "view": asdict(analysis.view),
        "shown": asdict(analysis.shown),
        "rule": asdict(analysis.rule),
        "chosen": analysis.chosen and analysis.chosen.to_json(),
        "slides": analysis.slides and [asdict(slide) for slide in analysis.slides],
        "slides_for": analysis.slides_for,
        "scenarios": analysis.scenarios and [asdict(scenario) for scenario in analysis.scenarios],
        "cover": {"office": analysis.cover.office, "date": analysis.cover.date},
        "tried": analysis.tried,
        "comparison": None,
        "dataset": None,
        "fit": None,
    }


def load(name: str, content: bytes) -> Analysis:
    """The analysis in a project file of this or any earlier version."""
    with archive.unpacked(name, content) as (manifest, members):
        saved = upgraded(manifest)
        analysis = _without_results(saved, members)
        _check_choices(analysis)
        study = analysis.study
        if study is not None and saved["fit"]:
            asked = Settings.from_json(saved["fit"]["asked"])
            analysis.fitted = Kept(study.key, (asked, _fit(study, saved["fit"], members)))
        if study is not None and saved["comparison"]:
            analysis.compared = Kept(study.key, Comparison.from_json(saved["comparison"]))
        if study is not None and saved.get("spatial_models"):
            models = SpatialModels.from_json(saved["spatial_models"], analysis.neighbours)
            analysis.spatially_compared = Kept(study.key, models)
        return analysis


def _without_results(saved: Manifest, members: Members) -> Analysis:
    contents = [members[f"sources/{i}"] for i in range(len(saved["recipe"]["sources"]))]
    return Analysis(
        recipe=Recipe.from_json(saved["recipe"], contents),
        dataset=saved["dataset"] and archive.decode_dataset(saved["dataset"], members),
        question=_record(Question, saved["question"]),
        neighbours=_record(Neighbours, saved["neighbours"]),
        chosen=saved["chosen"] and Settings.from_json(saved["chosen"]),
        view=_record(View, saved["view"]),
        rule=_record(Rule, saved["rule"]),
        cover=Cover(**saved["cover"], logo=members.get(_LOGO, b"")),
        tried=_frozen(saved["tried"]),
        scenarios=_records(Scenario, saved["scenarios"]),
        shown=_record(MapChoice, saved["shown"]),
        slides=_records(MapChoice, saved["slides"]),
        slides_for=tuple(saved["slides_for"]),
    )


def _check_choices(analysis: Analysis) -> None:
    check_choice("kind", analysis.question.kind, OUTCOME_KINDS)
    check_choice("neighbours", analysis.neighbours.kind, NEIGHBOURS)
    for note, _name in analysis.neighbours.file_notes:
        check_choice("file_notes", note, FILE_NOTES)
    check_choice("correction", analysis.view.correction, CORRECTIONS)
    check_choice("worse", analysis.view.worse, WORSE)
    for _column, bad_end in analysis.view.directions:
        check_choice("worse", bad_end, ("high", "low", "neither"))
    for scenario in analysis.scenarios or ():
        check_choice("move", scenario.move, MOVES)


def _frozen(value: Any) -> Any:
    """JSON's lists as tuples, at any depth."""
    if isinstance(value, list):
        return tuple(map(_frozen, value))
    return value


def _record(kind: type[T], saved: Mapping[str, Any]) -> T:
    return kind(**{name: _frozen(value) for name, value in saved.items()})


def _records(kind: type[T], saved: list[Mapping[str, Any]] | None) -> tuple[T, ...] | None:
    if saved is None:
        return None
    return tuple(_record(kind, values) for values in saved)


def _fit(study: Study, saved: Mapping[str, Any], members: Members) -> Fit:
    settings = Settings.from_json(saved["settings"])
    arrays = {name: archive.read_array(members[f"fit/{name}.npy"]) for name in _ARRAYS}
    tables = Tables(**arrays, stats=dict(saved["stats"]))
    notes = [Message.from_json(note) for note in saved["notes"]]
    return study.sample.restore(settings, tables, notes)
