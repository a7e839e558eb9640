"""The section on grids of two or more levers: their maps, and in how many scenarios a candidate breaks even."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, pairwise, product

from temoa_bridge.policy.levers import lever_noun
from temoa_bridge.report.blocks import MAX_CANDIDATES, Block, Gallery, Notes, Picture, drawn_years, left_out
from temoa_bridge.report.findings import Findings, MaybeTarget, has_answer, is_economic, is_priced, status_of
from temoa_bridge.report.grid_chart import MapAxis, MapCell, MapRows, break_even_line, has_text, lever_map
from temoa_bridge.report.grids import LEVER_MAP_STEMS, Combination, Grid, is_numeric
from temoa_bridge.report.lever_settings import Setting
from temoa_bridge.report.wording import (
    UNSTEADY_MARK,
    ReportColumn,
    ReportRow,
    ReportTable,
    capitalised,
    listed,
    one_line,
    percent,
    price,
    unique,
)

_FILE = "cost_targets.csv"
_MAX_GRIDS = 6
_NOTABLE_STEP = 0.02  # between neighbouring targets


def axis_title(findings: Findings, axis: Sequence[Setting]) -> str:
    """Return a lever with its unit, such as "carbon price (2022 $/t CO2)"."""
    unit = axis[0].unit
    years = {value.other_money.partition(" ")[0] or findings.dollar_year for value in axis}
    if unit.startswith(f"{findings.symbol}/") and len(years) == 1:
        unit = f"{years.pop()} {unit}".strip()
    return lever_noun(axis[0].key) + f" ({unit})" * bool(unit)


def tick_labels(axis: Sequence[Setting]) -> list[str]:
    """Return the values of a lever. Each states its own money if they are not all in the same."""
    mixed = len({value.other_money for value in axis}) > 1
    return [value.figure + f" ({value.other_money})" * bool(mixed and value.other_money) for value in axis]


def grid_sentence(findings: Findings, grid: Grid, candidate: str) -> str:
    """Say for each year in how many of a grid's scenarios a candidate is built with no reduction."""
    by_year = {year: _targets(findings, grid, candidate, year) for year in drawn_years(findings)}
    opening = f"A grid varies {len(grid.axes)} levers: {_levers(grid)}."
    if any(_lacks_cost(row) for rows in by_year.values() for row in rows):
        return f"{opening} This candidate has no known cost, so it cannot be said where it breaks even."
    sentences = [opening]
    for year, rows in by_year.items():
        is_known = any(_is_built(row) is not None for row in rows)
        subject = "it breaks even" if len(sentences) > 1 else "this candidate breaks even"
        sentences.append(f"In {year}, {f'{subject} in ' * is_known}{_outcome(rows)}.")
    return " ".join(sentences)


def _lacks_cost(target: MaybeTarget) -> bool:
    return has_answer(target) and not is_priced(target)


def _targets(findings: Findings, grid: Grid, candidate: str, year: int) -> list[MaybeTarget]:
    return [findings.target(scenario, candidate, year) for scenario in grid.cells]


def _levers(grid: Grid) -> str:
    return listed([f"the {lever_noun(axis[0].key)}" for axis in grid.axes])


def _is_built(target: MaybeTarget) -> bool | None:
    """Return whether a case is built with no reduction, or None where the run cannot tell."""
    if has_answer(target) and is_priced(target):
        return is_economic(target)
    return False if target is not None and target.status == "never_built" else None


def _outcome(targets: Sequence[MaybeTarget]) -> str:
    """Return words such as "3 of the 24 scenarios with an answer (1 failed)"."""
    known = [built for built in map(_is_built, targets) if built is not None]
    unknown = Counter(status_of(row) for row in targets if _is_built(row) is None)
    others = f" ({listed([f'{count} {status}' for status, count in unknown.items()])})" if unknown else ""
    if not known:
        return f"no scenario has an answer{others}"
    share = "all" if all(known) else f"{sum(known)} of the" if any(known) else "none of the"
    text = (
        f"{share} {len(known)} scenario{'s' * (len(known) > 1)}" + " with an answer" * bool(unknown) + others
    )
    reductions = [row.reduction_pct for row in targets if has_answer(row) and is_priced(row)]
    if reductions and not any(known):
        text += f"; at best it needs a reduction of {percent(min(reductions))}"
    return text


def _views(findings: Findings) -> list[tuple[Grid, str, Combination]]:
    """Return each map that could be drawn: its grid, its candidate, and the values of any further levers."""
    candidates = unique([findings.leader, *findings.representatives]) if findings.targets else []
    return [
        (grid, candidate, held)
        for candidate in candidates
        for grid in findings.grids
        if any(
            has_answer(row) for year in findings.years for row in _targets(findings, grid, candidate, year)
        )
        for held in product(*_arranged(grid)[2:])
    ]


def are_all_maps_drawn(findings: Findings) -> bool:
    return len(_views(findings)) <= len(LEVER_MAP_STEMS)


def lever_maps(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    views = _views(findings)
    for stem, view in zip(LEVER_MAP_STEMS, views, strict=False):
        yield _map(findings, gallery, stem, *view)
    if len(views) > len(LEVER_MAP_STEMS):
        yield Notes(
            [f"{len(LEVER_MAP_STEMS)} of the {len(views):,} maps are drawn; {_FILE} has every target."]
        )
    if len(findings.candidates) > 1 or len(views) > 1:
        for grid in islice(findings.grids, _MAX_GRIDS):
            yield from _count_table(findings, grid)


def _arranged(grid: Grid) -> list[list[Setting]]:
    """Return the axis that runs across, the one that runs up, and then those that each map holds at one value."""
    ranked = sorted(grid.axes, key=lambda axis: (not is_numeric(axis), -len(axis)))
    first, second = (axis for axis in grid.axes if axis in ranked[:2])
    # Values in words have more room beside the map than under it.
    return [*([first, second] if not is_numeric(second) else [second, first]), *ranked[2:]]


def _map(
    findings: Findings, gallery: Gallery, stem: str, grid: Grid, candidate: str, held: Combination
) -> Picture:
    xs, ys, *_ = _arranged(grid)
    across, up = (
        MapAxis(one_line(capitalised(axis_title(findings, axis))), tick_labels(axis)) for axis in (xs, ys)
    )

    targets = {
        year: [[findings.target(grid.scenario_at(x, y, *held), candidate, year) for x in xs] for y in ys]
        for year in drawn_years(findings)
    }
    years = {year: [list(map(_cell, row)) for row in rows] for year, rows in targets.items()}
    with_text = has_text(across, up, len(years))
    cells = [each for rows in years.values() for row in rows for each in row]
    is_costed = any(not math.isnan(each.multiplier) for each in cells)
    name = findings.candidate_labels[candidate]
    title = f"Where “{name}” breaks even" if is_costed else f"The targets of “{name}”"
    title += f", on the grid “{grid.name}”" * bool(grid.name and len(findings.grids) > 1)
    title += f", with {listed([value.words for value in held])}" if held else ""
    if is_costed and with_text:
        cases = (target for rows in targets.values() for row in rows for target in row)
        lcoes = unique(str(price(row.lcoe)) for row in cases if has_answer(row))
        title += f": its targets in {findings.per_mwh}" + f", against an LCOE of {lcoes[0]}" * (
            len(lcoes) == 1
        )
    figure = lever_map(findings.titled(title, findings.is_synthetic([candidate])), across, up, years)

    caption = _key(findings, years, with_text)
    caption += "".join(_turn_remark(year, rows, xs, ys) for year, rows in targets.items())
    caption += " The assumptions give each value in full." * (not (is_numeric(xs) and is_numeric(ys)))
    return gallery.add(stem, figure, caption + left_out(list(years), findings.years, "years", _FILE))


def _key(findings: Findings, years: Mapping[int, MapRows], with_text: bool) -> str:
    """Say how to read a map."""
    cells = [each for rows in years.values() for row in rows for each in row]
    caption = f"The cells are too small for their figures, which are in {_FILE}."
    if with_text:
        caption = f"Each cell is a scenario, with its target in {findings.per_mwh}"
        caption += " and the reduction needed." if any(each.is_built is False for each in cells) else "."
    if any(not math.isnan(each.multiplier) for each in cells):
        caption += "".join(_line_remark(year, rows) for year, rows in years.items())
    else:
        caption += " No cost is known, so there is no break-even line. Darker cells have higher targets."
    if any(map(break_even_line, years.values())):
        caption += " The break-even lies between the cells that the line parts."
    return caption + f" {UNSTEADY_MARK} Not monotone." * any(UNSTEADY_MARK in each.text for each in cells)


def _turn_remark(year: int, rows: list[list[MaybeTarget]], xs: list[Setting], ys: list[Setting]) -> str:
    """A reader expects a target to move one way along a lever, and is told where it does not."""
    lines = [*rows * is_numeric(xs), *[list(column) for column in zip(*rows, strict=True)] * is_numeric(ys)]
    turned = [last for line in lines if (last := _after_a_turn(line))]
    if not turned:
        return ""
    set_by = f"; past the turn, it is set by {turned[-1].set_by}" * bool(turned[-1].set_by)
    return f" In {year} the target both rises and falls along a lever{set_by}."


def _after_a_turn(line: Sequence[MaybeTarget]) -> MaybeTarget:
    """Return the last target along a lever, if the targets both rise and fall on the way to it."""
    answers = list(filter(has_answer, line))
    rising = {
        later.breakeven_lcoe > earlier.breakeven_lcoe
        for earlier, later in pairwise(answers)
        if not math.isclose(earlier.breakeven_lcoe, later.breakeven_lcoe, rel_tol=_NOTABLE_STEP)
    }
    return answers[-1] if len(rising) > 1 else None


def _line_remark(year: int, rows: MapRows) -> str:
    """Say why a year's panel has no line, if it is built in all of its scenarios or in none."""
    outcomes = {cell.is_built for row in rows for cell in row}
    if len(outcomes - {None}) != 1:
        return ""
    where = "everywhere" if True in outcomes else "nowhere"
    return f" In {year} it breaks even {where} on this map{', as far as there are answers' * (None in outcomes)}."


def _cell(target: MaybeTarget) -> MapCell:
    if not has_answer(target):
        return MapCell(status_of(target).replace(" ", "\n"), is_built=_is_built(target))
    text = f"{price(target.breakeven_lcoe)}{UNSTEADY_MARK * (target.monotone == 'no')}"
    if is_priced(target):
        text += "\nbuilt" if is_economic(target) else f"\n({percent(target.reduction_pct)})"
    return MapCell(text, target.multiplier, target.breakeven_lcoe, _is_built(target))


def _count_table(findings: Findings, grid: Grid) -> Iterator[Block]:
    names, years = findings.at_most(MAX_CANDIDATES), drawn_years(findings)

    def count(name: str, year: int) -> str:
        targets = _targets(findings, grid, name, year)
        return "no cost is known" if any(map(_lacks_cost, targets)) else _outcome(targets)

    rows = [
        ReportRow(
            [findings.label(name, findings.is_synthetic([name])), *(count(name, year) for year in years)]
        )
        for name in names
    ]
    columns = [ReportColumn(heading, is_text=True) for heading in ("Candidate", *map(str, years))]
    title = f"Where each candidate breaks even, on the grid of {_levers(grid)}"
    title += f" (“{grid.name}”)" * bool(grid.name and len(findings.grids) > 1)
    yield ReportTable(findings.titled(title, findings.all_synthetic), columns, rows)
    if cut := left_out(names, list(findings.candidates), "candidates", _FILE):
        yield Notes([cut.strip()])
