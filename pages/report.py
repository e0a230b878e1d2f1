"""Step 5: the six answers, the choice of slides, and the downloads."""

import streamlit as st

from gwcore.exports import answers
from gwcore.exports.downloads import DOCUMENTS, zipped_maps
from gwcore.exports.story import Story, slug
from gwcore.exports.word.place_profiles import profiles
from pages.panels import cover_form, downloads, slide_list, small_counts
from pages.shell import chrome
from pages.widgets import controls, state
from pages.widgets.progress_bar import working
from pages.widgets.text import lang, md, t, tm


def show_answers(story: Story) -> None:
    """Each question with its answer, and then the cautions."""
    with working("map.working"):
        in_short = story.in_short
    st.subheader(md(answers.bottom_line(story.snapshot)))
    for question, lines in in_short:
        st.markdown(f"**{md(question)}**  \n{md(' '.join(lines))}")
    if story.result is None:
        chrome.go_button("diagnostics", "app.add_factors", primary=False)
    # That links are not causes is true of every model, so it is small print and no warning.
    not_causes = t("finding.not_causes")
    controls.warnings([caution for caution in story.cautions if caution != not_causes])
    small_print = list(story.years)
    if not_causes in story.cautions:
        small_print.append(not_causes)
    st.caption(md(" ".join(small_print)))


def show_downloads(story: Story) -> None:
    """A button for each file, the most wanted first."""
    stem = story.file_stem
    st.subheader(tm("report.downloads"))
    small_counts.show("-report", with_project=True)
    downloads.offer("pptx", DOCUMENTS["pptx"], f"{stem}.pptx", "primary")
    downloads.offer("docx", DOCUMENTS["docx"], f"{stem}.docx")
    downloads.offer("profiles", profiles, f"{stem}-{slug(t('report.profile'))}.docx")
    for ending, make in DOCUMENTS.items():
        if ending not in ("pptx", "docx", "json"):
            downloads.offer(ending, make, f"{stem}.{ending}")
    downloads.offer("zip", zipped_maps, f"{stem}.zip")
    chrome.save_button("-report")
    st.caption(tm("report.download_hint"))
    downloads.offer("json", DOCUMENTS["json"], f"{stem}.json", "tertiary")


def draw() -> None:
    """The page."""
    chrome.heading("report")
    snapshot = chrome.need_snapshot()
    story = Story(state.analysis(), lang())
    left, right = st.columns([5, 2], gap="large")
    with left:
        show_answers(story)
        controls.folded("report.cover", cover_form.show)
        controls.folded("report.slides", lambda: slide_list.show(snapshot))
    with right:
        show_downloads(story)


chrome.show(draw)
