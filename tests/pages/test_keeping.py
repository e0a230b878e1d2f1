"""The recent work on the first screen, and downloads that fail."""

import pytest

from gwcore.analysis.analysis import Analysis
from gwcore.messages import InputError
from tests.analyses import fitted
from tests.pages.test_pages import opened, press


def test_closed_work_is_reopened_from_the_first_screen_until_it_is_deleted():
    app = press(opened("data", fitted("east-java").copy()), "Start anew")
    assert any(caption.value.startswith("with a model") for caption in app.caption)
    press(app, "Poverty in East Java, 2015 · Poverty rate")
    assert app.session_state["analysis"].result("en").fit.bandwidth == 35
    press(app, "Delete my work")
    assert app.session_state["keeper"].folder.newest_first() == []


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (InputError("project.too_large", size=1200, limit=1000), "1200 MB"),
        (MemoryError(), "could not be made"),
    ],
)
def test_a_download_that_fails_outside_the_page_is_reported_on_it(error, words):
    def make():
        raise error

    app = opened("data", Analysis())
    with pytest.raises(type(error)):
        app.session_state["download_attempts"].make(make)
    assert words in app.run().error[0].value
    assert not app.run().error
