"""What any candidate adds to a built model, so that one build serves every candidate, year and life.

Temoa builds the model with a stand-in for the candidate, the template: a technology with one vintage per period,
and with a capacity factor, a capacity credit and a fixed cost of 1. Its coefficients are then taken out of the
matrix and kept. A real candidate's coefficients are sums of them, scaled by its profile, credit and life.

Most constraints treat all vintages alike, so each of the template's lives for one period and stands for them all.
A limit on the annual capacity factor tells vintages apart. Where the candidate is under one, they live to the end.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from offshore.common.units import Floats, Ints, Mask
from temoa_bridge.database.candidate_rows import TECH, Technology
from temoa_bridge.database.connection import first_column, open_database
from temoa_bridge.engine.program import Label, ModelError, Program, RowKind, Total
from temoa_bridge.system.system import System

ANY_VINTAGE = -1
_SLICED_ROWS = ("capacity_constraint", "reserve_margin_constraint")
_BALANCE_ROWS = ("commodity_balance_constraint", "annual_commodity_balance_constraint", "demand_constraint")
_FLOWS = ("v_flow_out", "v_flow_out_annual")
# The template may enter the system's rows through these variables only. Any other would be left out in silence.
_VARIABLES = (*_FLOWS, "v_capacity", "v_capacity_available_by_period_and_tech", "v_new_capacity")


@dataclass(frozen=True, eq=False)
class CandidateTemplate:
    """The template's coefficients in the rows that it shares with the system, and in its own.

    A block is one vintage in one period. Periods are positions in the system's list, and vintages are years.
    """

    block_period: Ints
    block_vintage: Ints  # or ANY_VINTAGE
    capacity: sparse.csc_array  # (row, block): one unit of capacity in service
    new_capacity: sparse.csc_array  # (row, period): one unit built
    operation: sparse.csc_array  # (row, flow)
    flow_block: Ints
    flow_slice: Ints  # or -1 for a yearly sum of the others
    row_key: Ints
    row_is_own: Mask
    row_is_reserve: Mask
    row_is_balance: Mask  # of the candidate's commodity, so that its dual is the system price
    row_refusal: np.ndarray  # why an offer that enters this row has no break-even, or ""
    row_block: Ints  # of an own row
    row_slice: Ints  # of a row that scales with the profile or the credit, else -1
    row_lower: Floats  # these two of an own row, else 0
    row_upper: Floats
    period_weights: Floats  # what Temoa's objective makes of 1 a year throughout each period

    @property
    def flow_period(self) -> Ints:
        return self.block_period[self.flow_block]

    @property
    def flow_is_output(self) -> Mask:
        return self.flow_slice >= 0


def template_technology(system: System) -> Technology:
    with open_database(system.database, read_only=True) as db:
        limited = first_column(db, "SELECT tech_or_group FROM limit_annual_capacity_factor")
    starts = system.periods
    by_vintage = not set(limited).isdisjoint(system.candidate_groups)
    ends = [system.horizon_end] * len(starts) if by_vintage else [*starts[1:], system.horizon_end]
    lives = dict(zip(starts, ends, strict=True))
    ones = np.ones(len(system.slices))
    return Technology(
        description="template",
        life_years={vintage: end - vintage for vintage, end in lives.items()},
        profile=ones,
        capacity_credit=1.0,
        derate=ones,
        fixed_cost={
            (p, vintage): 1.0 for vintage, end in lives.items() for p in starts if vintage <= p < end
        },
    )


def cut_out_template(
    program: Program, rows: list[Label], columns: list[Label], system: System
) -> tuple[Program, CandidateTemplate]:
    """Return the system without the template, and the template's coefficients."""
    own_column = np.array([TECH in index for _, index in columns])
    own_row = np.array([TECH in index for _, index in rows])
    by_variable: dict[str, list[int]] = {}
    for column in np.flatnonzero(own_column):
        by_variable.setdefault(columns[column][0], []).append(int(column))
    if not by_variable:
        raise ModelError(f"Temoa pruned the candidate: nothing leads from {system.commodity} to a demand")

    def touched_by(chosen: list[int]) -> Mask:
        return np.bincount(program.matrix[:, chosen].indices, minlength=len(rows)) > 0

    for name, chosen in by_variable.items():
        if name not in _VARIABLES and np.any(touched_by(chosen) & ~own_row):
            raise ModelError(f"a constraint of the model uses the candidate's {name}, which is not supported")
    flows = [column for name in _FLOWS for column in by_variable.get(name, [])]
    shared = touched_by(np.flatnonzero(own_column).tolist()) & ~own_row
    used = np.flatnonzero(shared | touched_by(flows))
    refusals = _refusals(program, rows, columns, np.flatnonzero(shared), ~own_column, system)
    template = _template(program, rows, columns, by_variable, used, refusals, system)
    kinds = np.where(shared & (program.row_kind == RowKind.ORDINARY), RowKind.DELIVERY, program.row_kind)
    kept_rows = ~own_row
    kept_rows[list(refusals)] = False
    return replace(program, row_kind=kinds.astype(np.int8)).keeping(kept_rows, ~own_column), template


def _template(
    program: Program,
    rows: list[Label],
    columns: list[Label],
    by_variable: dict[str, list[int]],
    used: Ints,
    refusals: dict[int, str],
    system: System,
) -> CandidateTemplate:
    """`used` lists the rows in which a candidate's capacity or flows will stand."""
    by_row = program.matrix[used, :]
    flows = [column for name in _FLOWS for column in by_variable.get(name, [])]
    block_of = {_period_and_vintage(columns[j]): b for b, j in enumerate(by_variable["v_capacity"])}
    block_period = np.array([system.periods.index(period) for period, _ in block_of])
    by_vintage = any(period != vintage for period, vintage in block_of)
    slice_of = {time_slice: position for position, time_slice in enumerate(system.slices)}

    def by_period(variable: str, place: int) -> sparse.csc_array:
        chosen = by_variable[variable]
        periods = [system.periods.index(columns[j][1][place]) for j in chosen]
        return sparse.csc_array(by_row[:, chosen] @ np.eye(len(system.periods))[periods])

    period_weights = np.zeros(len(system.periods))
    period_weights[block_period] = program.total(Total.COST)[by_variable["v_capacity"]]
    of_all_vintages = by_period("v_capacity_available_by_period_and_tech", 1)[:, block_period]
    labels = [rows[i] for i in used]
    is_own = np.array([TECH in index for _, index in labels])
    return CandidateTemplate(
        block_period=block_period,
        block_vintage=np.array([vintage if by_vintage else ANY_VINTAGE for _, vintage in block_of]),
        capacity=sparse.csc_array(by_row[:, by_variable["v_capacity"]] + of_all_vintages),
        new_capacity=by_period("v_new_capacity", 2),
        operation=sparse.csc_array(by_row[:, flows]),
        flow_block=np.array([block_of[_period_and_vintage(columns[j])] for j in flows]),
        flow_slice=np.array(
            [slice_of[columns[j][1][2:4]] if columns[j][0] == _FLOWS[0] else -1 for j in flows]
        ),
        row_key=program.row_key[used],
        row_is_own=is_own,
        row_is_reserve=program.row_kind[used] == RowKind.RESERVE,
        row_is_balance=np.array([name in _BALANCE_ROWS for name, _ in labels]),
        row_refusal=np.array([refusals.get(i, "") for i in used.tolist()]),
        row_block=np.array([block_of[_period_and_vintage(row)] if TECH in row[1] else -1 for row in labels]),
        row_slice=np.array([slice_of[index[2:4]] if name in _SLICED_ROWS else -1 for name, index in labels]),
        row_lower=np.where(is_own, program.row_lower[used], 0.0),
        row_upper=np.where(is_own, program.row_upper[used], 0.0),
        period_weights=period_weights,
    )


def _period_and_vintage(label: Label) -> tuple[int, int]:
    index = label[1]
    return index[1], index[index.index(TECH) + 1]


def _refusals(
    program: Program, rows: list[Label], columns: list[Label], shared: Ints, of_system: Mask, system: System
) -> dict[int, str]:
    """Return the rows that Temoa makes only for the candidate's sake, and that bind even if none of it is built.

    Without the candidate Temoa skips them, so they are no part of the system. Merely offering it would change the
    plan, or force it in at any cost, and then no multiplier makes it just pay.
    """
    by_row = sparse.csr_array(program.matrix[shared, :])
    refusals = {}
    for row, start, stop in zip(shared.tolist(), by_row.indptr[:-1], by_row.indptr[1:], strict=True):
        name, index = rows[row]
        others = by_row.indices[start:stop]
        others = others[of_system[others]]
        if not len(others):
            is_candidates_alone = (
                name not in _BALANCE_ROWS and not program.row_lower[row] <= 0 <= program.row_upper[row]
            )
        elif name == "limit_annual_capacity_factor_constraint":
            is_candidates_alone = index[-1] != "le" and not any(columns[j][0] in _FLOWS for j in others)
        elif name == "reserve_margin_constraint":
            is_candidates_alone = not any(columns[j][1][0] == system.region for j in others)
        else:
            continue
        if is_candidates_alone:
            refusals[row] = (
                f"Temoa applies {name.removesuffix('_constraint')} ({', '.join(map(str, index))}) only once the "
                "candidate is offered, since no other plant can meet it. Add such a plant, or remove the limit "
                "or its group in system.groups"
            )
    return refusals
