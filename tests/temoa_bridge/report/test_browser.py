"""The page in real Chromium."""

import shutil

import pytest

from temoa_bridge.report.outputs import write_outputs
from tests.release.commands import blank_figures
from tests.temoa_bridge.report.made_up import many_warnings, overloaded
from tests.temoa_bridge.report.reading import pdf_text

DESKTOP, PHONE = 1280, 360
PRINTED = 680  # CSS pixels between the margins of an A4 page
PAGE_OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
SCROLLING_PARTS = (
    "[...document.querySelectorAll('.scroll')].filter(e => e.scrollWidth > e.clientWidth + 1).length"
)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=chromium, timeout=120_000)
        yield launched
        launched.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Open a copy of a page, far from its folder and offline. Any request or complaint fails the test."""
    context = browser.new_context(offline=True)
    context.set_default_timeout(120_000)
    alone, requests, complaints = tmp_path / "alone.html", [], []

    def open_page(folder, width):
        shutil.copy(folder / "report.html", alone)
        page = context.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(alone.as_uri())
        return page

    yield open_page
    context.close()
    assert {url for url in requests if not url.startswith("data:")} == {alone.as_uri()}
    assert not complaints


@pytest.mark.parametrize("run", ["awkward_run", "statuses", "crowd"])
def test_the_page_fits_a_desktop_a_phone_and_paper(opened, request, run):
    page = opened(request.getfixturevalue(run), DESKTOP)
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    assert page.evaluate(
        "document.images.length > 0 && [...document.images].every(image => image.naturalWidth > 0)"
    )
    assert page.evaluate(SCROLLING_PARTS) == 0
    for media, width in (("screen", DESKTOP), ("screen", PHONE), ("print", PRINTED)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(PAGE_OVERFLOW) == 0, (media, width)
        assert page.locator("#answer").bounding_box()["y"] < 300
    assert page.evaluate(SCROLLING_PARTS) == 0  # paper cannot scroll


def test_a_figure_grows_when_tapped_on_a_phone(opened, statuses):
    page = opened(statuses, PHONE)
    figure = page.locator("figure img").first
    assert figure.bounding_box()["width"] < PHONE
    figure.click()
    assert figure.bounding_box()["width"] > 2 * PHONE
    assert page.evaluate(PAGE_OVERFLOW) == 0


def printed_pages(page, pdf, paper, **options):
    page.pdf(path=pdf, format=paper, **options)
    return [" ".join(text.split()) for text in pdf_text(pdf).split("\f")]


def test_the_printed_page_begins_with_the_answer(opened, statuses, tmp_path):
    first, second, *later = printed_pages(opened(statuses, DESKTOP), tmp_path / "report.pdf", "A4")
    assert first.startswith("A made-up run The power system builds all 300 MW of “wind (low)” in 2030")
    assert "LCOE today and the cost targets" in first
    assert second.startswith("1 Today's LCOE against the targets")
    assert "Provenance" in " ".join(later)


@pytest.fixture(scope="module")
def overload(tmp_path_factory):
    folder = tmp_path_factory.mktemp("overload")
    with blank_figures():
        write_outputs(overloaded(), folder)
    return folder


@pytest.mark.parametrize("paper", ["A4", "Letter"])
@pytest.mark.parametrize(
    ("run", "phrases"),
    [
        ("crowd", ["11 of the 33 candidates are shown"]),
        ("awkward_run", ["LCOE today and the cost targets"]),
        (
            "overload",
            ["23 warnings", "table_0", "Synthetic data.", "Unfinished.", "Failed.", "Not monotone."],
        ),
    ],
)
def test_the_summary_prints_on_one_sheet(opened, request, tmp_path, run, phrases, paper):
    page = opened(request.getfixturevalue(run), PRINTED)
    page.emulate_media(media="print")
    assert (
        page.evaluate("(header => header.scrollHeight - header.clientHeight)(document.body.children[0])") == 0
    )
    first, second, *_ = printed_pages(page, tmp_path / "report.pdf", paper, page_ranges="1-2")
    assert [phrase for phrase in ("builds all", *phrases, "Costs ", "Law ") if phrase not in first] == []
    assert second.startswith(("Further to the summary", "1 Today's LCOE"))


def test_the_first_screen_counts_many_warnings_and_shows_import_losses_and_notices(opened, tmp_path):
    write_outputs(many_warnings(), tmp_path)
    page = opened(tmp_path, DESKTOP)
    for phrase in (
        "23 warnings, 3 of them from the import",
        "table_0",
        "table_2",
        "Synthetic data.",
        "Failed.",
    ):
        box = page.get_by_text(phrase).first.bounding_box()
        assert box["y"] + box["height"] < page.viewport_size["height"], phrase
    assert [item.is_visible() for item in page.locator(".warnings li").all()] == [True] * 23
