"""Asking which end is worse, driven without a browser."""

import pytest

from tests.analyses import from_table
from tests.pages.test_pages import opened, press


def asks(app):
    return any("Which is worse?" in part.value for part in app.markdown)


@pytest.mark.parametrize("page", ["diagnostics", "maps"])
def test_a_guess_is_asked_about_once(east_java, page):
    work = from_table(east_java[["district"]].assign(zz=east_java.literacy))
    app = opened(page, work)
    assert asks(app)
    assert not asks(press(app, "Lower is worse"))
    indicator = work.snapshot("en").indicator
    assert (indicator.sign, indicator.is_sign_assumed) == (-1, False)


def test_a_known_indicator_is_not_asked_about(east_java):
    assert not asks(opened("diagnostics", from_table(east_java[["district", "poverty_pct"]])))
