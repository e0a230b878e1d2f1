"""Projects of format 3, which between them hold each of its new choices and models.

The files in `saved/version-3` are never made again. Those named "simulated" hold invented data.
"""

import json
from dataclasses import asdict
from pathlib import Path

import pytest

from gwcore.analysis import project_file

SAVED = Path(__file__).parent / "saved" / "version-3"
EXPECTED = json.loads((SAVED / "expected.json").read_text())


def opened(name):
    return project_file.load(name, (SAVED / f"{name}.petalokal").read_bytes())


def choices(work):
    """As JSON would give them back."""
    values = {
        "recipe": work.recipe.to_json(),
        "question": asdict(work.question),
        "neighbours": asdict(work.neighbours),
        "view": asdict(work.view),
        "rule": asdict(work.rule),
        "tried": work.tried,
        "cover": [work.cover.office, work.cover.date, len(work.cover.logo)],
    }
    return json.loads(json.dumps(values))


def figures(work):
    """Sums of the data, and what each saved model found."""
    frame = work.dataset.frame.select_dtypes("number")
    values = {f"sum of {column}": float(total) for column, total in frame.sum().items()}
    values["gaps"] = int(frame.isna().sum(axis=None).sum())
    result = work.result("en")
    if result is not None:
        values |= {f"{result.fit.name}: {term}": mean for term, mean in result.fit.coef.mean().items()}
        if result.fit.borrowing:
            values |= {f"borrowed: {term}": share for term, share in result.fit.borrowing.shares.items()}
    if work.comparison:
        values["best cv"] = work.comparison.ranked[0].stats["cv"]
    if work.spatial_models:
        for summary in work.spatial_models.summaries:
            values[f"{summary.model}: last term"] = summary.coefficients[-1].estimate
    return values


def holds(present, saved):
    """Whether all that was saved is present. Later versions may have more keys."""
    if isinstance(saved, dict):
        return all(key in present and holds(present[key], value) for key, value in saved.items())
    if isinstance(saved, list):
        return len(present) == len(saved) and all(map(holds, present, saved))
    return present == saved


@pytest.mark.parametrize("name", EXPECTED)
def test_a_saved_project_keeps_its_choices_and_figures(name):
    work = opened(name)
    assert holds(choices(work), EXPECTED[name]["choices"])
    assert figures(work) == pytest.approx(EXPECTED[name]["figures"], rel=1e-6)


@pytest.mark.parametrize("name", EXPECTED)
def test_its_files_still_give_the_same_table(name):
    work = opened(name)
    saved = work.dataset.frame
    work.set_recipe(work.recipe)
    assert work.dataset.frame.equals(saved)
