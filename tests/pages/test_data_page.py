"""The Data page's choices for annexes, counts and years."""

from gwcore.analysis.analysis import Analysis
from gwcore.dataset.recipe import Recipe
from tests.annexes import MEASURED, annex, clinics
from tests.dataset.test_years_and_rates import three_files
from tests.office import as_xlsx
from tests.pages.test_pages import opened, press, put, widget


def test_a_count_becomes_a_rate_and_the_years_are_chosen():
    work = Analysis()
    work.set_recipe(Recipe(tuple(three_files())))
    app = press(opened("data", work), "Make it a rate per 100,000")
    assert work.dataset.label(work.question.outcome, "en") == "Dengue incidence"
    put(app, "radio", "To relate them", "overlap")
    assert work.dataset.model_periods == ("2020", "2021", "2022")


def test_two_sheets_of_an_annex_are_rolled_up_and_a_name_is_settled_once():
    truth, work = clinics(["1906"]), Analysis()
    rows, merged = annex(truth.replace({"subdistrict": {"Damar": "Mengkubang Raya"}}))
    second = [["JUMLAH KK" if cell == MEASURED else cell for cell in row] for row in rows]
    work.add_file("profil.xlsx", as_xlsx(rows, merged, {"80": second}))
    app = press(opened("data", work), "Roll up the rows")
    put(app, "multiselect", "Sheets of", ["Sheet", "80"])
    assert (
        len(work.dataset.frame) == 6 and "80: STATUS GIZI" in widget(app, "multiselect", "Sheets").options[1]
    )
    put(app, "selectbox", "MENGKUBANG RAYA", "19.06.05")
    assert work.dataset.frame[[MEASURED, "JUMLAH KK"]].sum().tolist() == [truth.measured.sum()] * 2
    put(app, "radio", "Map the rows by", "districts")
    assert work.dataset.frame[MEASURED].tolist() == [truth.measured.sum()]
