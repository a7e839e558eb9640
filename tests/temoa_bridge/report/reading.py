"""Reading the outputs back with programs other than those that wrote them."""

import base64
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt


class Page(HTMLParser):
    """The tags, text, table rows, section ids and figures of an HTML page."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.rows, self.sections, self.figures, self.links = set(), [], [], [], []
        self._parts, self._in_cell, self._in_style = [], False, False
        self.feed(html)
        self.text = " ".join("".join(self._parts).split())

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self._in_style = tag == "style"
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True
        elif tag == "section":
            self.sections.append(attributes["id"])
        elif tag == "img":
            self.figures.append(svg_texts(base64.b64decode(attributes["src"].partition(",")[2])))
        elif tag == "a":
            self.links.append(attributes["href"])

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        if not self._in_style:
            self._parts.append(data)
        if self._in_cell:
            self.rows[-1][-1] += data


def page_of(folder):
    return Page((folder / "report.html").read_text(encoding="utf-8"))


def markdown_of(folder):
    text = (folder / "cost_targets.md").read_text(encoding="utf-8")
    return Page(MarkdownIt().enable(["table", "strikethrough"]).render(text))


def svg_texts(content):
    return ["".join(node.itertext()) for node in ElementTree.fromstring(content).iterfind(".//{*}text")]


def figure_texts(folder, stem):
    return svg_texts((folder / "figures" / f"{stem}.svg").read_bytes())


def pdf_text(pdf):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    return subprocess.run(["pdftotext", "-layout", pdf, "-"], capture_output=True, check=True).stdout.decode()


def compiled(tex, scratch):
    """Compile once with pdflatex, check that nothing sticks out of its column or page, and return the text."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    scratch.mkdir(exist_ok=True)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", tex]
    done = subprocess.run(command, cwd=scratch, capture_output=True, timeout=300)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log[-1500:]
    assert "Overfull" not in log, log[log.index("Overfull") :][:500]
    return pdf_text(scratch / f"{tex.stem}.pdf")
