"""The examples' maps, the unfolded checks and the bandwidth slider, at the size of a laptop."""

import re

from playwright.sync_api import expect

from tests.browser.steps import click, coloured, go, open_example, settle


def map_named(page, name):
    frame = page.locator(f".st-key-frame-{name} iframe").content_frame
    expect(frame.locator("path.peta-area").first).to_be_attached()
    return frame


def test_from_the_cards_to_a_bandwidth_of_ones_own(server, visit):
    page = visit(server)
    expect(page.get_by_role("img", name=re.compile("^Map: "))).to_have_count(4)
    open_example(page, "east-java")
    go(page, "Diagnostics")
    for language, button in (("Indonesia", "Jalankan dan lihat hasilnya"), ("English", "Fit it and show")):
        page.get_by_role("radio", name=language).click()
        settle(page)
        expect(page.get_by_role("button", name=button)).to_be_in_viewport(ratio=1)
        for part in ("chart-moran", "frame-clusters", "chart-heterogeneity"):
            expect(page.locator(f".st-key-{part}")).to_be_in_viewport(ratio=0.7)

    go(page, "Model")
    weights, estimates = map_named(page, "weights"), map_named(page, "estimates")
    weights.locator("path.peta-dot").first.click()
    expect(weights.locator(".peta-legend")).to_contain_text("Weight in the equation of Kota")
    searched, legend = coloured(estimates), estimates.locator(".peta-legend").inner_text()
    estimates.locator("body").evaluate("() => window.loadedOnce = true")

    page.get_by_role("slider").press("PageDown")
    expect(page.get_by_text("at the searched bandwidth; lower is better")).to_be_visible()
    settle(page)
    assert coloured(estimates) != searched
    assert estimates.locator(".peta-legend").inner_text() == legend
    assert estimates.locator("body").evaluate("() => window.loadedOnce")

    click(page, "Use this bandwidth")
    expect(page.get_by_role("heading", name=re.compile(r"bandwidth (?!35)\d+ neighbours"))).to_be_attached()
    click(page, "Back to the searched one")
    expect(page.get_by_role("heading", name="bandwidth 35 neighbours")).to_be_attached()
    settle(page)
    assert coloured(estimates) == searched
