"""The state of one name while it is matched to a place, at any level."""

from __future__ import annotations

from dataclasses import dataclass, field

# How alike a name and the name of its code must be, from 0 to 100, for the code to decide.
SIMILAR_ENOUGH = 70
# The reasons which mean that the text was not the place's own name, in any style of writing it.
_CORRECTIONS = {"alias", "typo", "kind", "code_over_name", "facility"}


@dataclass(eq=False, kw_only=True)
class Match:
    """The places that a name may still be, and what has been decided about it."""

    # The codes of those places.
    options: list[str] = field(default_factory=list)
    # "exact", "corrected", "ambiguous", "aggregate" or "unknown"; "" while it is undecided.
    status: str = ""
    # Why it was not a plain match, such as "typo" or "twins". The page words this for the user.
    reason: str = ""

    @property
    def is_open(self) -> bool:
        """Whether nothing has been decided yet."""
        return not self.status

    @property
    def place(self) -> str | None:
        """The code of the place, once the name is matched."""
        if self.status in ("exact", "corrected"):
            return self.options[0]
        return None

    def settle(self, code: str, reason: str = "") -> None:
        """Decide on a place. Without a `reason`, the one noted earlier stands."""
        self.options = [code]
        self.reason = reason or self.reason
        self.status = "corrected" if self.reason in _CORRECTIONS else "exact"

    def leave_to_user(self, reason: str, options: list[str]) -> None:
        """Decide that the user must choose among these places."""
        self.status = "ambiguous"
        self.reason = reason
        self.options = options
