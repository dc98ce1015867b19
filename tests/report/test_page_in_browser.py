import pytest

import bridge
from bridge import Basic, Diagram, Fuzzy, Gate
from tests.report.models import EVERY_SYMBOL, HOSTILE, HOSTILE_MODEL, STEAM

PHONE = {"width": 375, "height": 700}
LONG = "W" * 150
SMALLEST_TEXT = """() => Math.min(...[...document.querySelectorAll('#diagram text')].map(
    text => parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a))"""
HIDDEN_SHEETS = "[...document.querySelectorAll('.sheet')].filter(s => !s.checkVisibility()).length"


def tree():
    gates = {f"G{g}": Gate("and", [f"B{g}.{b}" for b in range(12)]) for g in range(40)}
    leaves = {name: 0.1 for gate in gates.values() for name in gate.inputs}
    return Diagram({**leaves, **gates, "T": Gate("or", list(gates))})


@pytest.fixture(scope="module")
def reports():
    rare = Basic(Fuzzy.triangular(0, 1.23456e-12, 2.34567e-11), label=LONG)
    wordy = Diagram({LONG: rare, "B": (0.1, 0.3), "T": Gate("or", [LONG, "B"])}, name=LONG)
    return {
        "steam": bridge.to_html(STEAM, evidence=["X1", "X2"]),
        "hostile": bridge.to_html(HOSTILE_MODEL, evidence="T"),
        "partial": bridge.to_html(EVERY_SYMBOL),
        "wordy": bridge.to_html(wordy, evidence="T", alpha=[0.5, 1]),
        "tree": bridge.to_html(tree(), "T"),
    }


@pytest.fixture
def visit(browser, reports, tmp_path):
    """Opens a report, and fails on any request, dialog or error that comes of it."""
    pages, surprises = [], []

    def opened(name, **options):
        file = tmp_path / "report.html"
        file.write_text(reports[name], encoding="utf-8")
        page = browser.new_page(viewport=PHONE, **options)
        pages.append(page)
        page.on("request", lambda r: r.url == file.as_uri() or surprises.append(r.url))
        page.on("dialog", lambda dialog: (surprises.append(dialog.message), dialog.dismiss()))
        page.on("pageerror", lambda error: surprises.append(error))
        page.on("console", lambda message: surprises.append(message.text))
        page.goto(file.as_uri())
        return page

    yield opened
    for page in pages:
        page.close()
    assert surprises == []


@pytest.mark.parametrize("name", ["steam", "hostile", "partial", "wordy", "tree"])
def test_a_report_fits_a_phone_and_stays_legible(visit, name):
    page = visit(name)
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    assert 7.9 < page.evaluate(SMALLEST_TEXT) < 20
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(e => '#' + e.id)")
    links = page.evaluate("[...document.querySelectorAll('a')].map(a => a.getAttribute('href'))")
    assert len(set(ids)) == len(ids)
    assert set(links) <= set(ids)


def test_a_name_is_shown_and_not_run(visit):
    assert visit("hostile").locator("h1").inner_text() == HOSTILE[0]


@pytest.mark.parametrize("scripts", [True, False])
def test_a_transfer_opens_its_folded_sheet(visit, scripts):
    page = visit("tree", java_script_enabled=scripts)
    link = page.locator("#diagram .sheet a").last
    sheet = page.locator(link.get_attribute("href"))
    assert not sheet.is_visible()
    link.locator("text").first.click()
    assert sheet.is_visible()
    assert 0 <= sheet.bounding_box()["y"] < PHONE["height"]


def test_print_has_every_sheet(visit):
    page = visit("tree")
    assert page.evaluate(HIDDEN_SHEETS) > 30
    page.emulate_media(media="print")
    assert page.evaluate(HIDDEN_SHEETS) == 0


def test_results_and_diagrams_display_in_a_notebook(browser):
    results = [
        bridge.query(HOSTILE_MODEL, HOSTILE),
        bridge.check(HOSTILE_MODEL, HOSTILE),
        bridge.diagnose(HOSTILE_MODEL, "T"),
        bridge.cut_sets(HOSTILE_MODEL),
        bridge.importance(HOSTILE_MODEL),
    ]
    page = browser.new_page()
    for result in results:
        page.set_content(result._repr_html_())
        assert HOSTILE[0] in " ".join(page.locator("td").all_inner_texts())
        assert page.locator("script").count() == 0
    page.set_content(STEAM._repr_svg_())
    assert page.locator("svg").get_by_text("P63", exact=True).first.is_visible()
    page.close()
