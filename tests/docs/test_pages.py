"""The links of the plain files lead somewhere, as GitHub reads them. `make docs` checks those of the site."""

import re

import pytest

from tests.docs.examples import PAGES, ROOT, page_name


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors_of(linked), f"{target}#{anchor}"


def test_the_pages_that_the_code_names_exist():
    folders = "offshore", "temoa_bridge", "scenarios", "databases", "benchmarks"
    files = [
        path for folder in folders for kind in ("py", "toml") for path in (ROOT / folder).rglob(f"*.{kind}")
    ]
    named = {
        page: path for path in files for page in re.findall(r"\bdocs/[\w/-]+\.md", path.read_text("utf-8"))
    }
    assert named and not {page: path for page, path in named.items() if not (ROOT / page).exists()}
