"""The parts of the page, the saving of its figures, and the limits on what it draws."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from offshore.figures import save_figure
from temoa_bridge.report.findings import Findings, has_answer, status_of
from temoa_bridge.report.wording import ReportColumn, ReportRow, ReportTable, TableValue
from temoa_bridge.results.columns import TargetRow

MAX_YEARS = 3
MAX_CANDIDATES = 40  # rows of a table or of the first figure
MAX_ALIKE_CANDIDATES = 20  # rows of a table in which a portfolio's points differ little
MAX_SCENARIOS = 40
MAX_HEAT_MAP_COLUMNS = 12
MAX_BARS = 20
MAX_CURVES = 7  # one for each colour
MAX_TECHNOLOGIES = 6
MAX_MAPS = 4
MAX_FRONTIERS = 12


@dataclass(frozen=True)
class Picture:
    stem: str
    title: str
    caption: str
    svg_base64: str
    width_inches: float
    height_inches: float


class Gallery:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def add(self, stem: str, figure: Figure, caption: str) -> Picture:
        # SVG text stays text: it can be edited, and a browser has letters that matplotlib's font lacks.
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            svg, _ = save_figure(figure, self._folder, stem)
        title = " ".join(figure.get_suptitle().split())
        content = base64.b64encode(svg.read_bytes()).decode()
        return Picture(stem, title, caption, content, figure.get_figwidth(), figure.get_figheight())


@dataclass(frozen=True)
class Notes:
    items: Sequence[str]
    heading: str = ""


@dataclass(frozen=True)
class Folded:
    """Blocks that the reader opens on screen. They are printed only if open."""

    summary: str
    blocks: Sequence["Block"]


Block = str | Picture | ReportTable | Notes | Folded  # text is a paragraph
Measures = dict[str, Callable[[TargetRow], TableValue]]  # by heading, how to show one value of a target


def drawn_years(findings: Findings) -> list[int]:
    years = findings.years
    return years if len(years) <= MAX_YEARS else [years[0], years[len(years) // 2], years[-1]]


def drawn_scenarios(findings: Findings, limit: int, among: Sequence[str] = ()) -> list[str]:
    """Return the first scenarios, by default of all, and among them the reference."""
    first = list(among or findings.scenarios)[:limit]
    return first if findings.reference in first else [*first[:-1], findings.reference]


def left_out(shown: Sequence[object], everything: Sequence[object], plural: str, file: str) -> str:
    """Return a sentence, to follow another, if a limit cut anything."""
    if len(shown) == len(everything):
        return ""
    return f" {len(shown)} of the {len(everything):,} {plural} are shown; {file} has them all."


def in_scenario(findings: Findings, scenario: str) -> str:
    return f", scenario “{scenario}”" if len(findings.scenarios) > 1 else ""


def by_year_table(
    findings: Findings,
    title: str,
    scenario: str,
    candidates: Sequence[str],
    measures: Measures,
) -> ReportTable:
    """Return a row for each candidate with the measures of each year, or the status where it has no target."""
    years = drawn_years(findings)
    rows = []
    for name in candidates:
        cells: list[TableValue] = [findings.label(name, findings.is_synthetic([name]))]
        for year in years:
            target = findings.target(scenario, name, year)
            if has_answer(target):
                cells += [measure(target) for measure in measures.values()]
            else:
                cells += [status_of(target), *[""] * (len(measures) - 1)]
        rows.append(ReportRow(cells))
    columns = [
        ReportColumn("Candidate", is_text=True),
        *(ReportColumn(name, str(year)) for year in years for name in measures),
    ]
    return ReportTable(
        findings.titled(title + in_scenario(findings, scenario), findings.all_synthetic), columns, rows
    ).without_empty_columns()
