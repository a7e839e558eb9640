"""report.html: one page that holds its own styles and figures."""

import warnings
from dataclasses import replace
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from temoa_bridge.report import (
    gap_sections,
    grid_sections,
    lever_sections,
    plan_sections,
    portfolio_sections,
    provenance_sections,
    system_sections,
    target_sections,
)
from temoa_bridge.report.blocks import MAX_CANDIDATES, Block, Gallery, Picture
from temoa_bridge.report.charts import ROW_INCHES
from temoa_bridge.report.findings import Findings
from temoa_bridge.report.grids import LEVER_MAP_STEMS
from temoa_bridge.report.summary_page import CONTINUED, SummaryPage, summary_page

_SUMMARY_CANDIDATES = 12
_SECTIONS = (
    ("targets", "Today's LCOE against the targets", target_sections.against_today),
    ("lever-maps", "Maps of two levers", grid_sections.lever_maps),
    ("set-by", "A whole life, and what sets each target", plan_sections.what_sets_the_targets),
    ("gap", "Closing the gap", gap_sections.closing_the_gap),
    ("implied-costs", "Capital cost and pace of decline", target_sections.implied_costs),
    ("uncertainty", "Uncertainty", target_sections.uncertainty),
    ("scenarios", "The targets in each scenario", target_sections.across_scenarios),
    ("levers", "Which levers matter most", target_sections.levers),
    ("tipping-points", "Tipping points", lever_sections.tipping_points),
    ("sensitivity", "Sensitivity", lever_sections.sensitivity),
    ("frontiers", "Frontiers", portfolio_sections.frontiers),
    ("layouts", "Layout maps", portfolio_sections.layouts),
    ("system", "The system behind the targets", plan_sections.power_system),
    ("variance", "The variance that Temoa sees", system_sections.variance),
    ("deployment", "Deployment curves", system_sections.deployment),
    ("value", "The value split", system_sections.value_split),
    ("displaced", "Displaced generation and CO2", system_sections.displacement),
    ("assumptions", "Assumptions", provenance_sections.assumptions),
    ("provenance", "Provenance", provenance_sections.provenance),
)


def draw_page(findings: Findings, folder: Path, generator: str) -> str:
    """Save the figures in `folder`, and return the page. A section with nothing to show is left out."""
    gallery = Gallery(folder)
    with warnings.catch_warnings():
        # Such a letter is a box in the PNG alone.
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing from|Matplotlib currently does not support")
        built = [(anchor, heading, list(build(findings, gallery))) for anchor, heading, build in _SECTIONS]
        summary = _summary(findings, gallery, [block for *_, blocks in built for block in blocks])
    sections = [
        (anchor, heading, rest)
        for anchor, heading, blocks in built
        if (rest := [block for block in blocks if block is not summary.picture])
    ]
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["kind"] = lambda block: type(block).__name__
    return templates.get_template("report.html").render(
        findings=findings,
        generator=generator,
        summary=summary,
        continued=CONTINUED,
        sections=sections,
    )


def _summary(findings: Findings, gallery: Gallery, blocks: list[Block]) -> SummaryPage:
    """Return the first page, with the most telling figure that fits on it."""
    pictures = {block.stem: block for block in blocks if isinstance(block, Picture)}
    for stem in (LEVER_MAP_STEMS[0], target_sections.TARGETS_STEM):
        if stem in pictures and (page := summary_page(findings, pictures[stem])).picture:
            return page
    if (full := pictures.get(target_sections.TARGETS_STEM)) and len(
        findings.candidates
    ) > _SUMMARY_CANDIDATES:
        # Drawn only if it will fit, so that no figure is saved which the page does not show.
        rows_left_out = len(findings.at_most(MAX_CANDIDATES)) - len(findings.at_most(_SUMMARY_CANDIDATES))
        height_inches = full.height_inches - ROW_INCHES * rows_left_out
        if summary_page(findings, replace(full, height_inches=height_inches + ROW_INCHES)).picture:
            fewer = target_sections.targets_picture(findings, gallery, "targets-summary", _SUMMARY_CANDIDATES)
            return summary_page(findings, fewer)
    return summary_page(findings, None)
