"""A list of persons on the Data and Report pages."""

from gwcore.analysis.analysis import Analysis
from gwcore.dataset.persons.tally import PERSONS
from tests import person_lists
from tests.pages.test_pages import opened, press, put, sound


def test_a_share_is_added_in_one_click_and_small_counts_are_masked_beside_the_downloads():
    listed = person_lists.nutrition(1500)
    work = Analysis()
    work.add_file("eppgbm.csv", listed.csv())
    app = press(opened("data", work), "Add: Stunting prevalence")
    assert work.dataset.label(work.subject.outcome, "en") == "Stunting prevalence"
    shown = " ".join(box.value for box in (*app.markdown, *app.caption, *app.warning)).replace("\\", "")
    assert "for each person, only: Prov" in shown
    assert not [secret for secret in listed.secrets if secret in shown]

    app = sound(app.switch_page("pages/report.py").run())
    assert any("1 to 4 persons" in box.value for box in app.warning)
    put(app, "checkbox", "Mask counts", True)
    assert work.recipe.mask and not work.dataset.frame[PERSONS].between(1, 4).any()
