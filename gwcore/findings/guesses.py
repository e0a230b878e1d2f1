"""The words that mark a direction as our guess, until the user has said which end is worse.

The functions that give sentences give an empty list where there is nothing to mark.
"""

from __future__ import annotations

from gwcore.analysis.indicator import Indicator
from gwcore.analysis.study_view import StudyView
from gwcore.analysis.words import sentence


def of_outcome(indicator: Indicator) -> list[str]:
    """The sentence that says which end of the outcome is assumed to be worse."""
    if not indicator.is_sign_assumed:
        return []
    return [_assumption(indicator, indicator.subject, indicator.bad_end)]


def of_factor(view: StudyView, term: str) -> list[str]:
    """The sentence that says which end of a factor is assumed to be worse."""
    direction = view.direction(term)
    if not direction.is_guess:
        return []
    return [_assumption(view, view.scale(term).inline, direction.bad_end)]


def behind_expectation(view: StudyView, term: str) -> list[str]:
    """The guesses behind saying that a factor's link runs against expectation, or with it."""
    sentences = []
    for column in (term, view.outcome):
        if view.direction(column).sign:
            sentences += of_factor(view, column)
    return sentences


def marked_title(indicator: Indicator, title: str) -> str:
    """A title that depends on the outcome's direction, with the assumption if there is one."""
    if not indicator.is_sign_assumed:
        return title
    return indicator.words.t(f"answer.assuming_{indicator.bad_end}", title=title)


def marked_name(view: StudyView, term: str) -> str:
    """A factor's name inside a sentence that depends on its direction."""
    name = view.scale(term).inline
    if not view.direction(term).is_guess:
        return name
    return view.words.t("answer.assumed_name", term=name)


def _assumption(view: StudyView, subject: str, bad_end: str) -> str:
    return sentence(view.words.t(f"answer.assumed_{bad_end}", subject=subject))
