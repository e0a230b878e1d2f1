"""An analysis to a project file, and back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any, TypeVar

from gwcore.analysis import archive
from gwcore.analysis.analysis import Analysis, Kept
from gwcore.analysis.archive import Members
from gwcore.analysis.choices import MOVES, WORSE, Cover, MapChoice, Rule, Scenario, View
from gwcore.analysis.study import OUTCOME_KINDS, Question, Study
from gwcore.dataset.recipe import Recipe
from gwcore.diagnostics.comparison import Comparison
from gwcore.diagnostics.spatial import Neighbours
from gwcore.fitting.result import Fit
from gwcore.fitting.tables import Tables
from gwcore.memory import remembered
from gwcore.messages import Message
from gwcore.models.settings import CORRECTIONS, Settings, check_choice
from gwcore.spatial.neighbours import NEIGHBOURS

T = TypeVar("T")
_LOGO = "cover/logo.png"
_ARRAYS = [field.name for field in fields(Tables) if field.name != "stats"]
# Work is saved after every click, and the dataset is the slow part.
_encoded = remembered(archive.encode_dataset)


def save(analysis: Analysis, compress: bool = True) -> bytes:
    members = {f"sources/{i}": source.content for i, source in enumerate(analysis.recipe.sources)}
    comparison = analysis.comparison
    manifest: dict[str, Any] = {
        "recipe": analysis.recipe.to_json(),
        **{
            name: asdict(getattr(analysis, name))
            for name in ("question", "neighbours", "view", "shown", "rule")
        },
        "chosen": analysis.chosen and analysis.chosen.to_json(),
        "slides": analysis.slides and [asdict(slide) for slide in analysis.slides],
        "slides_for": analysis.slides_for,
        "scenarios": analysis.scenarios and [asdict(scenario) for scenario in analysis.scenarios],
        "comparison": comparison and comparison.to_json(),
        "cover": {"office": analysis.cover.office, "date": analysis.cover.date},
        "tried": analysis.tried,
        "dataset": None,
        "fit": None,
    }
    if analysis.cover.logo:
        members[_LOGO] = analysis.cover.logo
    if (dataset := analysis.dataset) is not None:
        manifest["dataset"], tables = _encoded(dataset)
        members |= tables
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


def _frozen(value: Any) -> Any:
    """JSON's lists as tuples, at any depth."""
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _record(kind: type[T], saved: Mapping[str, Any]) -> T:
    return kind(**{name: _frozen(value) for name, value in saved.items()})


def _records(kind: type[T], saved: list[Mapping[str, Any]] | None) -> tuple[T, ...] | None:
    return None if saved is None else tuple(_record(kind, one) for one in saved)


def load(name: str, content: bytes) -> Analysis:
    with archive.unpacked(name, content) as (saved, members):
        contents = [members[f"sources/{i}"] for i in range(len(saved["recipe"]["sources"]))]
        analysis = Analysis(
            recipe=Recipe.from_json(saved["recipe"], contents),
            dataset=saved["dataset"] and archive.decode_dataset(saved["dataset"], members),
            question=_record(Question, saved["question"]),
            neighbours=_record(Neighbours, saved["neighbours"]),
            chosen=saved["chosen"] and Settings.from_json(saved["chosen"]),
            # Before there were verdicts, all maps were those of published studies.
            view=_record(View, {"published": True, **saved["view"]}),
            # Before version 3, every change counted in the priority list.
            rule=_record(Rule, {"clear_changes_only": False, **saved.get("rule", {})}),
            cover=Cover(**saved.get("cover", {}), logo=members.get(_LOGO, b"")),
            tried=_frozen(saved.get("tried", [])),
            scenarios=_records(Scenario, saved.get("scenarios")),
            shown=_record(MapChoice, saved["shown"]),
            slides=_records(MapChoice, saved["slides"]),
            slides_for=tuple(saved["slides_for"]),
        )
        check_choice("kind", analysis.question.kind, OUTCOME_KINDS)
        check_choice("neighbours", analysis.neighbours.kind, NEIGHBOURS)
        check_choice("correction", analysis.view.correction, CORRECTIONS)
        check_choice("worse", analysis.view.worse, WORSE)
        for scenario in analysis.scenarios or ():
            check_choice("move", scenario.move, MOVES)
        if (study := analysis.study) is not None:
            if saved["fit"]:
                asked = Settings.from_json(saved["fit"]["asked"])
                analysis.fitted = Kept(study.key, (asked, _fit(study, saved["fit"], members)))
            if saved["comparison"]:
                analysis.compared = Kept(study.key, Comparison.from_json(saved["comparison"]))
        return analysis


def _fit(study: Study, saved: Mapping[str, Any], members: Members) -> Fit:
    settings, sample = Settings.from_json(saved["settings"]), study.sample
    arrays = {name: archive.read_array(members[f"fit/{name}.npy"]) for name in _ARRAYS}
    tables = Tables(**arrays, stats=dict(saved["stats"]))
    return sample.restore(settings, tables, [Message.from_json(note) for note in saved["notes"]])
