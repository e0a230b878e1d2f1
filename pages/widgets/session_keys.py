"""All that a browser tab remembers between runs of a page, apart from the widgets' own values.

Choices that belong in a saved project are part of the `Analysis`, and not listed here.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

from pages.widgets.session_entries import entries

if TYPE_CHECKING:
    from collections.abc import Mapping

    from gwcore.analysis.analysis import Analysis
    from gwcore.analysis.choices import Scenario
    from gwcore.analysis.keeper import Keeper
    from gwcore.messages import Message
    from gwcore.models.settings import Settings
    from pages.widgets.deferred import Attempts

Value = TypeVar("Value")


@dataclass(frozen=True)
class SessionKey(Generic[Value]):
    """One typed entry of Streamlit's session state. All tabs share the default, so it must be immutable."""

    name: str
    default: Value

    def get(self) -> Value:
        """The value, or the default if none is set."""
        return entries().get(self.name, self.default)

    def set(self, value: Value) -> None:
        """Store a value. This also serves as a widget's callback."""
        entries()[self.name] = value

    def clear(self) -> None:
        """Go back to the default."""
        self.set(self.default)


# The work, and the work that it replaced.
ANALYSIS: SessionKey[Analysis | None] = SessionKey("analysis", None)
EARLIER_ANALYSIS: SessionKey[Analysis | None] = SessionKey("earlier", None)

# What surrounds every page.
LANGUAGE: SessionKey[str] = SessionKey("lang", "")
LANGUAGE_WAS_SWITCHED: SessionKey[bool] = SessionKey("switched", False)
# Messages that wait to be shown, each with its level.
NOTICES: SessionKey[tuple[tuple[str, Message], ...]] = SessionKey("notices", ())
# What identifies the work that the user stopped.
STOPPED_WORK: SessionKey[object] = SessionKey("stopped", None)
DOWNLOAD_ATTEMPTS: SessionKey[Attempts | None] = SessionKey("download_attempts", None)

# Autosave.
COOKIE: SessionKey[str] = SessionKey("cookie", "")
KEEPER: SessionKey[Keeper | None] = SessionKey("keeper", None)

# The Data page.
UPLOAD_COUNT: SessionKey[int] = SessionKey("uploads", 0)
TEMPLATE_PROVINCE: SessionKey[str] = SessionKey("template", "")
PREVIEW_COLUMN: SessionKey[str] = SessionKey("preview", "")
PREVIEW_PERIOD: SessionKey[str] = SessionKey("preview_period", "")
RATE_COUNT: SessionKey[str] = SessionKey("rate-count", "")
RATE_BASE: SessionKey[str] = SessionKey("rate-base", "")
CHARTS_ARE_LOADED: SessionKey[bool] = SessionKey("charts_ahead", False)


def name_to_overrule(file_position: int) -> SessionKey[str | None]:
    """The place name of one file whose match the user is changing."""
    return SessionKey(f"name-to-overrule-{file_position}", None)


@dataclass(frozen=True)
class ShareDraft:
    """A share of a list of persons, as far as the user has described it."""

    column: str = ""
    values: tuple[str, ...] = ()
    limit: str = ""


def share_being_made(file_position: int) -> SessionKey[ShareDraft]:
    """What is filled in of the form for a new share of one list."""
    return SessionKey(f"share-{file_position}", ShareDraft())


# The Diagnostics page.
CHECK_PERIOD: SessionKey[str] = SessionKey("check_period", "")
OUTCOME_BEING_CLASSED: SessionKey[str] = SessionKey("cutting", "")
# An outcome, and a column that was chosen as its denominator but may not be one.
DOUBTED_EXPOSURE: SessionKey[tuple[str, str]] = SessionKey("doubted", ("", ""))

# The Model page. A mixed model's split is first to "suggest", and then "suggested".
MIXED_MODEL_STAGE: SessionKey[str] = SessionKey("wants_mixed", "")
# A study's key, and the terms that were suggested as global for it.
SUGGESTED_GLOBAL_TERMS: SessionKey[tuple[str, tuple[str, ...]]] = SessionKey("suggested", ("", ()))
COMPARISON_COMES_FIRST: SessionKey[bool] = SessionKey("comparison_first", False)
# The slider's position, with the preview and the typed bandwidth for which it was set.
BANDWIDTH_SLIDER: SessionKey[tuple[object, float] | None] = SessionKey("kernel-slider", None)
# A model taken from the slider, and the searched model that it came from.
TAKEN_BANDWIDTH: SessionKey[tuple[Settings, Settings] | None] = SessionKey("kernel-taken", None)
# For a large table: the model whose search the user has asked for.
WANTED_SEARCH: SessionKey[Settings | None] = SessionKey("kernel-search", None)
PREVIEWED_TERM: SessionKey[str] = SessionKey("kernel-term", "")
PREVIEWED_LOGIT: SessionKey[object] = SessionKey("kernel-logit", None)
PREVIEWED_PERIOD: SessionKey[str] = SessionKey("kernel-period", "")

# The Maps page. The open section is kept with the fit for which it was opened.
SECTION: SessionKey[tuple[object, str]] = SessionKey("section", (None, ""))
CLICKED_PLACE: SessionKey[str] = SessionKey("place", "")
SHOWS_BASE_MAP: SessionKey[bool] = SessionKey("base_map", False)
TRIAL_SCENARIO: SessionKey[Scenario | None] = SessionKey("trying", None)

# The Report page. By download: what its file was made from, and the file.
MADE_FILES: SessionKey[Mapping[str, tuple[object, bytes]]] = SessionKey("made", {})

# The presentation.
SLIDE_POSITION: SessionKey[int] = SessionKey("slide", 0)
SHOWS_PROFILE: SessionKey[bool] = SessionKey("profile", False)

# These mean nothing for another analysis.
ABOUT_ONE_ANALYSIS = (
    CLICKED_PLACE,
    SLIDE_POSITION,
    MIXED_MODEL_STAGE,
    STOPPED_WORK,
    SECTION,
    MADE_FILES,
    TRIAL_SCENARIO,
)
