"""The first page: what goes on it so that it prints on one sheet, and what continues after it.

Room is counted in lines of the page's text, as report.css sets it in print on the smaller of A4 and Letter, in
DejaVu Sans, which is the widest of the fonts that it names. The figure shrinks to take up any error of the count.
"""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from temoa_bridge.report import summary
from temoa_bridge.report.basis import cost_sentences, law_sentences
from temoa_bridge.report.blocks import Picture
from temoa_bridge.report.findings import Findings
from temoa_bridge.report.gap_sections import lead
from temoa_bridge.report.wording import one_line

_PAGE_LINES = 60.0
_LINE_LETTERS = 96  # beside a label, or in a box
_CAPTION_LETTERS = 125
_TITLE_LETTERS, _TITLE_HEIGHT = 80, 1.3  # letters across, and the height in lines of text
_ANSWER_LETTERS, _ANSWER_HEIGHT = 66, 1.5
_LINES_ROUND_THE_ANSWER = 3.5  # the byline and the margins
_GAP_LINES, _BOX_LINES = 0.3, 1.0  # round a passage, and round one in a box
_FIGURE_LINES_PER_INCH = 4.6  # at the smallest size at which its labels are still easy to read
_LEAST_LINES = 2  # of a passage that must be on the page
_WARNING_LINES, _BASIS_LINES = 9, 5  # what each may take before the figure is placed
_MOST_TITLE_LINES = 3
CONTINUED = "(continued below the summary)"


@dataclass
class Passage:
    """Sentences under a label. The page shows those that fit in `lines`, and the rest follow it."""

    label: str
    parts: list[str]
    is_boxed: bool = False
    is_list: bool = False  # whether each part begins a line
    lines: int = field(default=0, init=False)

    @property
    def shown(self) -> list[str]:
        """The parts that fit, or else the beginning of the first."""
        if self.lines == 0 or self.lines_of(self.parts) <= self.lines:
            return self.parts * bool(self.lines)
        count = 0
        while self.lines_of([*self.parts[:count], f"{self.parts[count]} {CONTINUED}"]) <= self.lines:
            count += 1
        room = self.lines * _LINE_LETTERS - _width(f"{self.label * self.is_boxed} {CONTINUED}")
        return self.parts[:count] or [_clipped(self.parts[0], room)]

    @property
    def rest(self) -> list[str]:
        """The parts that the page does not show whole."""
        shown = self.shown
        return self.parts[len(shown) :] if shown == self.parts[: len(shown)] else self.parts

    def lines_of(self, parts: Sequence[str]) -> int:
        if self.is_list:
            return sum(map(_lines, parts))
        return _lines(" ".join([self.label * self.is_boxed, *parts]))

    @property
    def height(self) -> float:
        if not self.lines:
            return 0.0
        heading = _lines(self.label) if self.is_list and self.is_boxed else 0
        return (
            heading
            + min(self.lines, self.lines_of(self.parts))
            + (_BOX_LINES if self.is_boxed else _GAP_LINES)
        )


@dataclass(frozen=True)
class SummaryPage:
    title: str
    answer: str
    warnings: Passage | None
    notices: list[Passage]
    case: list[Passage]
    picture: Picture | None
    gap_heading: str
    gap: list[Passage]
    basis: list[Passage]


def summary_page(findings: Findings, picture: Picture | None) -> SummaryPage:
    """Share the page out. The figure and the gap are on it if there is room, and all else at least begins on it."""
    title = _clipped(findings.title, _MOST_TITLE_LINES * _TITLE_LETTERS)
    answer, gap_lead = summary.answer(findings), lead(findings)
    warnings = [
        Passage(summary.warning_count(findings), summary.warning_lines(findings), is_boxed=True, is_list=True)
    ] * bool(findings.warnings)
    notices = [Passage(label, [text], is_boxed=True) for label, text in summary.notices(findings)]
    case = [Passage(label, parts) for label, parts in summary.context(findings).items() if parts]
    gap = [Passage(label, [text]) for label, text in (gap_lead.sentences if gap_lead else [])]
    gap_heading = gap_lead.heading if gap_lead else ""
    basis = [
        Passage("Costs", cost_sentences(findings), is_list=True),
        Passage("Law", law_sentences(findings)),
    ] * bool(findings.targets)

    passages = [*warnings, *notices, *case, *gap, *basis]
    room = _PAGE_LINES - _LINES_ROUND_THE_ANSWER
    room -= _TITLE_HEIGHT * _lines(title, _TITLE_LETTERS) + _ANSWER_HEIGHT * _lines(answer, _ANSWER_LETTERS)

    def free() -> float:
        return room - sum(passage.height for passage in passages)

    def grow(passage: Passage, most: float = _PAGE_LINES) -> None:
        """Give a passage as many lines as it can use. One that is not on the page yet goes on whole or not at all."""
        before, whole = passage.lines, passage.lines_of(passage.parts)
        passage.lines = int(min(whole, max(most, before)))
        while free() < 0 and passage.lines > before:
            passage.lines = passage.lines - 1 if before else 0

    for passage in (*warnings, *notices, *case, *basis):
        passage.lines = _LEAST_LINES
    for passage in notices:
        grow(passage, 2 * _LEAST_LINES)
    for passage in warnings:
        grow(passage, _WARNING_LINES)
    for passage in case:
        grow(passage)
    for passage in reversed(basis):
        grow(passage, _BASIS_LINES)
    figure_lines = (
        picture.height_inches * _FIGURE_LINES_PER_INCH + _lines(picture.caption, _CAPTION_LETTERS)
        if picture
        else 0
    )
    if figure_lines <= free():
        room -= figure_lines
    else:
        picture = None
    if gap:
        room -= (heading_lines := _lines(gap_heading) + _BOX_LINES)
        for passage in gap:  # a later one may refer to an earlier, so none is skipped
            grow(passage)
            if not passage.lines:
                break
        room += heading_lines * (not gap[0].lines)
    for passage in (*basis, *notices, *warnings):
        grow(passage)
    return SummaryPage(
        title, answer, next(iter(warnings), None), notices, case, picture, gap_heading, gap, basis
    )


@lru_cache(maxsize=4096)
def _width(text: str) -> float:
    """Return about how many ordinary letters are as wide as the text."""
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if letter in "WMwm%@" or unicodedata.east_asian_width(letter) in "WF":
        return 2.0
    if letter in " ijlftr.,:;'()/":
        return 0.6
    return 1.3 if letter.isupper() else 1.15


def _lines(text: str, letters: int = _LINE_LETTERS) -> int:
    return math.ceil(_width(text) / letters)


def _clipped(text: str, letters: float) -> str:
    """Cut a text to a width, between words where there are any."""
    if _width(text) <= letters:
        return text
    kept = one_line(text)[: int(2 * letters)]
    while kept and _width(kept) > letters - 2:
        kept = kept[:-1]
    return f"{kept.rpartition(' ')[0] or kept} …"
