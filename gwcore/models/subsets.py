"""The design of a global model with only some of another design's terms."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from gwcore.models.design import Design


def with_terms(design: Design, terms: Collection[str]) -> Design:
    """The same rows, periods and fixed effects, with the intercept and these terms alone."""
    kept = [k for k, term in enumerate(design.terms) if k == 0 or term in terms]
    return replace(
        design,
        columns=design.columns[:, kept],
        terms=tuple(design.terms[k] for k in kept),
        sources=tuple(design.sources[k] for k in kept),
        held=frozenset(),
        profiled=False,
    )
