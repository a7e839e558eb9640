"""A smaller program in which plants that are never built cannot run, and the proof that nothing is lost by it.

An option is capacity that the system could build and does not. A gate is a row that keeps its flows at 0 as long as
no option is built: `flows <= capacity` in which all the capacity is options, or the balance of a fuel that only such
flows use. The smaller program lacks the gates and their flows.

After each solve, the duals of the remaining rows say what each missing flow would earn. The best earnings behind
a gate are the gate's dual, and so what its capacity would earn: its rent. If no option's rent covers its reduced
cost, the solution is optimal for the whole program too. Otherwise the solve is repeated on the whole program.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from offshore.common.units import Floats, Ints, Mask
from temoa_bridge.engine.program import NO_BLOCK, Program, RowKind, count_by, entries
from temoa_bridge.engine.reductions import redundant_rows
from temoa_bridge.engine.solver import AT_LOWER, AT_UPPER, BASIC, Basis

PRICING_ROUNDS = 12
PRICING_MARGIN = 0.03  # options this close to paying stay in, since a candidate moves prices a little
_WORTHWHILE_SHARE = 0.9  # of the rows, which a smaller program may keep
_DUAL_TOLERANCE = 1e-7  # HiGHS's own


class OptionWanted(Exception):
    """An option that was left out might pay, so the solve has to be made on the whole program."""


@dataclass(frozen=True, eq=False)
class Gates:
    """Gates that close at the same step, each with the sign that makes it `flows <= 0`."""

    rows: Ints
    matrix: sparse.csc_array  # (column, gate)
    least_dual: Floats  # 0, or -inf for an equation that shares none of its flows with another gate
    flows: Ints  # the columns that they close, each with its gate and its coefficient there
    flow_gate: Ints
    flow_coefficient: Floats

    def earnings(self, reduced_cost: Floats) -> Floats:
        return -reduced_cost[self.flows] / self.flow_coefficient

    def duals(self, reduced_cost: Floats) -> Floats:
        """Return the least duals at which none of the flows pays."""
        duals = self.least_dual.copy()
        np.maximum.at(duals, self.flow_gate, self.earnings(reduced_cost))
        return duals


@dataclass(frozen=True, eq=False)
class Omitted:
    """What is needed to tell whether anything that a smaller program lacks would pay."""

    options: Mask
    rows: Mask  # true for the rows that are kept
    columns: Mask  # and for the columns
    by_kept_row: sparse.csr_array  # the whole program's columns on the kept rows, transposed
    steps: list[Gates]  # the last to close comes first, since its duals enter the earnings of earlier flows

    @property
    def is_worthwhile(self) -> bool:
        return bool(self.rows.mean() <= _WORTHWHILE_SHARE)

    def rents(self, reduced_cost: Floats) -> Floats:
        """Return what a unit of each option would earn from the flows that it lets through."""
        with_gates = reduced_cost
        for gates in self.steps:
            with_gates = with_gates + gates.matrix @ gates.duals(with_gates)
        return np.where(self.options, reduced_cost - with_gates, 0.0)

    def wanted(self, cost: Floats, duals: Floats, margin: float = 0.0) -> Mask:
        """Return the options whose rent, raised by `margin`, would cover their reduced cost."""
        reduced = cost - self.by_kept_row @ duals
        rent = self.rents(reduced)
        return (rent > 0) & (rent * (1 + margin) > reduced + _DUAL_TOLERANCE)

    def smaller_basis(self, whole: Basis) -> Basis:
        return Basis(whole.columns[self.columns], whole.rows[self.rows])

    def whole_basis(self, program: Program, smaller: Basis, cost: Floats, duals: Floats) -> Basis:
        """Extend an optimal basis to the whole program, where it is optimal too unless an option is wanted.

        Each gate that has a dual is tight, and the flow that would earn the most behind it is basic.
        """
        columns, rows = np.full(len(self.columns), AT_LOWER, np.int8), np.full(len(self.rows), BASIC, np.int8)
        columns[self.columns], rows[self.rows] = smaller.columns, smaller.rows
        reduced = cost - self.by_kept_row @ duals
        for gates in self.steps:
            gate_duals = gates.duals(reduced)
            best = np.flatnonzero(gates.earnings(reduced) == gate_duals[gates.flow_gate])
            tight, first = np.unique(gates.flow_gate[best], return_index=True)
            columns[gates.flows[best[first]]] = BASIC
            rows[gates.rows[tight]] = np.where(program.row_upper[gates.rows[tight]] == 0, AT_UPPER, AT_LOWER)
            reduced = reduced + gates.matrix @ gate_duals
        return Basis(columns, rows)


def unused_options(program: Program, solutions: list[Floats]) -> Mask:
    is_capacity = program.column_is_capacity | (program.column_block == NO_BLOCK)
    return is_capacity & (program.column_lower == 0) & np.all([values <= 0 for values in solutions], axis=0)


def leave_out(program: Program, options: Mask) -> tuple[Program, Omitted]:
    """Return the program without the flows that only `options` allow. The options themselves stay."""
    row_count, column_count = program.matrix.shape
    kept_columns, steps = np.ones(column_count, bool), []
    while gates := _closing_gates(program, options, kept_columns):
        kept_columns[gates.flows] = False
        steps.append(gates)
    kept_rows = ~redundant_rows(program.keeping(np.arange(row_count), kept_columns))
    by_kept_row = sparse.csr_array(program.matrix.tocsr()[kept_rows].T)
    omitted = Omitted(options, kept_rows, kept_columns, by_kept_row, steps[::-1])
    return program.keeping(kept_rows, kept_columns), omitted


def _closing_gates(program: Program, options: Mask, is_open: Mask) -> Gates | None:
    """Return the gates that close further flows, once those that are not open are gone."""
    rows, columns, values = entries(program.matrix)
    stays = is_open[columns]
    rows, columns, values = rows[stays], columns[stays], values[stays]
    row_count = program.matrix.shape[0]
    is_flow = (program.column_lower == 0) & ~program.column_is_capacity & (program.column_block != NO_BLOCK)
    signs = np.zeros(row_count)
    for sign, limit, other in (
        (1, program.row_upper, program.row_lower),
        (-1, program.row_lower, program.row_upper),
    ):
        # Without its flows, a row with a capacity in it must hold however much is built, so it has no other limit.
        supplies = options[columns] & np.isinf(other[rows])
        misfit = np.where(sign * values > 0, ~is_flow[columns], ~supplies)
        fits = (limit == 0) & (sign * other <= 0) & (count_by(rows, misfit, row_count) == 0)
        signs[fits & (program.row_kind == RowKind.ORDINARY)] = sign
    values = values * signs[rows]
    closed = np.flatnonzero(values > 0)
    if not len(closed):
        return None
    flows, first = np.unique(columns[closed], return_index=True)
    gate_rows, flow_gate = np.unique(rows[closed[first]], return_inverse=True)
    has_all_its_flows = np.bincount(flow_gate) == count_by(rows, values > 0, row_count)[gate_rows]
    is_equation = (program.row_lower == program.row_upper)[gate_rows]
    return Gates(
        rows=gate_rows,
        matrix=sparse.csc_array(program.matrix.tocsr()[gate_rows].T @ sparse.diags_array(signs[gate_rows])),
        least_dual=np.where(is_equation & has_all_its_flows, -np.inf, 0.0),
        flows=flows,
        flow_gate=flow_gate,
        flow_coefficient=values[closed[first]],
    )
