"""Beside every download: the warning about counts of 1 to 4 persons, and the choice to mask them."""

from __future__ import annotations

import streamlit as st

from gwcore.analysis import masking
from pages.widgets import controls, state
from pages.widgets.text import md, tm


def _set_mask(mask: bool) -> None:
    """The model is fitted again, since the old one was made from other figures."""
    work = state.analysis()
    settings = work.fitted_settings
    masking.set_mask(work, mask)
    if settings is not None and work.study is not None:
        work.fit(settings)


def choice(name: str) -> None:
    """The checkbox alone. `name` tells two copies on one page apart."""
    controls.check("person.mask", state.analysis().recipe.mask, _set_mask, name, help=tm("person.mask_help"))


def show(name: str, with_project: bool = False) -> None:
    """The warning and the checkbox, if there are such counts or they are masked."""
    work = state.analysis()
    warning = masking.small_count_warning(work)
    if warning is not None:
        st.warning(md(warning))
    if warning is not None or work.recipe.mask:
        choice(name)
    if with_project and work.recipe.mask:
        st.caption(tm("person.project_unmasked"))
