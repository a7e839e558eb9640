"""Two ways to make a linear program smaller without changing its optimum: merging vintages, and presolve.

Merging. A block is one vintage of a technology in one period, and its private rows are those that hold no other
block's columns. They say that its operation lies in capacity x P, for one convex set P. Two blocks may have the
same P, and the same coefficients in every shared row and total. Then k1 P + k2 P = (k1 + k2) P, so one block with
the summed capacity can do all that both could. Blocks that differ in any coefficient stay apart.

Presolve. HiGHS presolves only when it starts from nothing, and every probe starts from a basis. So we simplify the
program ourselves, by rules that hold whatever candidate is added and whichever policies are lifted.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from offshore.common.units import Floats, Ints, Mask
from temoa_bridge.engine.program import NO_BLOCK, Program, RowKind, count_by, entries, product

_MAX_FILL = 400  # entries that one substitution may add


def row_owners(program: Program) -> Ints:
    """Return the block that each row is private to, or NO_BLOCK."""
    rows, columns, _ = entries(program.matrix)
    row_count = program.matrix.shape[0]
    least, most = np.full(row_count, np.iinfo(np.int64).max), np.full(row_count, NO_BLOCK)
    np.minimum.at(least, rows, program.column_block[columns])
    np.maximum.at(most, rows, program.column_block[columns])
    scales_with_capacity = np.all(
        [(limit == 0) | np.isinf(limit) for limit in (program.row_lower, program.row_upper)], axis=0
    )
    operates = count_by(rows, ~program.column_is_capacity[columns], row_count) > 0
    private = (least == most) & scales_with_capacity & operates & (program.row_kind == RowKind.ORDINARY)
    return np.where(private, most, NO_BLOCK)


def merge_vintages(program: Program) -> Program:
    """Return an equivalent program. Its blocks' columns must be contiguous, as Temoa's model is built."""
    owners = row_owners(program)
    by_owner = np.argsort(owners, kind="stable")
    first_private = np.searchsorted(owners[by_owner], owners)
    rank = np.empty_like(by_owner)
    rank[by_owner] = np.arange(len(owners))
    # Private rows are named by their place in their block, so that blocks can be compared.
    local_row = np.where(owners == NO_BLOCK, np.arange(len(owners)), first_private - rank - 1)

    row_target = np.arange(len(owners))
    keep_column = np.ones(len(program.column_block), bool)
    survivors: dict[tuple[bytes, ...], Ints] = {}
    blocks, starts, sizes = np.unique(program.column_block, return_index=True, return_counts=True)
    row_starts = np.searchsorted(owners[by_owner], [blocks, blocks + 1])
    for block, start, size, row_start, row_stop in zip(blocks, starts, sizes, *row_starts, strict=True):
        if block == NO_BLOCK:
            continue
        private = by_owner[row_start:row_stop]
        operation = slice(start + int(program.column_is_capacity[start]), start + size)
        signature = _signature(program, local_row, private, start, operation)
        if signature is None:
            continue
        if signature in survivors:
            row_target[private] = survivors[signature]
            keep_column[operation] = False
        else:
            survivors[signature] = private

    rows, columns, values = entries(program.matrix)
    summed = sparse.csc_array((values, (row_target[rows], columns)), shape=program.matrix.shape)
    return replace(program, matrix=summed).keeping(row_target == np.arange(len(owners)), keep_column)


def _signature(
    program: Program, local_row: Ints, private: Ints, start: int, operation: slice
) -> tuple[bytes, ...] | None:
    """Return all that must be equal in two blocks for them to merge, or None if this one cannot."""
    if np.any(program.column_lower[start : operation.stop] != 0) or np.any(
        np.isfinite(program.column_upper[operation])
    ):
        return None

    def span(matrix: sparse.csc_array, first: int, stop: int) -> tuple[Ints, Ints, np.ndarray]:
        pointers = matrix.indptr[first : stop + 1]
        stored = slice(pointers[0], pointers[-1])
        return np.diff(pointers), matrix.indices[stored], matrix.data[stored]

    counts, rows, values = span(program.matrix, operation.start, operation.stop)
    _, capacity_rows, capacity_values = span(program.matrix, start, operation.start)
    is_private = local_row[capacity_rows] < 0
    shape = capacity_values[is_private]
    private_entries = np.add.reduceat(np.append(local_row[rows] < 0, False), np.cumsum(counts) - counts)
    one_row_each = (
        np.all(private_entries <= 1) and np.all(values[local_row[rows] < 0] > 0) and np.all(shape < 0)
    )
    parts = [
        counts,
        local_row[rows],
        values,
        program.row_lower[private],
        program.row_upper[private],
        *span(program.totals, operation.start, operation.stop),
    ]
    # Where each row only caps flows of its own, the caps add up even if the capacity factors differ.
    if not one_row_each:
        parts += [local_row[capacity_rows][is_private], shape]
    return tuple(part.tobytes() for part in parts)


def presolve(program: Program) -> Program:
    """Apply the rules until none changes anything."""
    while True:
        shape = program.matrix.shape
        for rule in (_rows_to_bounds, _drop_fixed_columns, _drop_free_relief, _substitute_implied_columns):
            program = rule(program)
        if program.matrix.shape == shape:
            return program


def _rows_to_bounds(program: Program) -> Program:
    """Turn rows with one entry into bounds, and drop those that the bounds already satisfy."""
    rows, columns, values = entries(program.matrix)
    row_count = program.matrix.shape[0]
    ordinary = program.row_kind == RowKind.ORDINARY
    single = ordinary & (np.bincount(rows, minlength=row_count) == 1)
    at = single[rows]
    ends = np.sort(
        [program.row_lower[rows[at]] / values[at], program.row_upper[rows[at]] / values[at]], axis=0
    )
    lower, upper = program.column_lower.copy(), program.column_upper.copy()
    np.maximum.at(lower, columns[at], ends[0])
    np.minimum.at(upper, columns[at], ends[1])
    # Bounds that cross by rounding alone meet; a real conflict is left for the solver to report.
    upper = np.where((lower > upper) & np.isclose(lower, upper, rtol=1e-10, atol=1e-12), lower, upper)

    least, most = _activity_range(rows, values, lower[columns], upper[columns], row_count)
    at_least = ordinary & ~single & (least == program.row_upper) & np.isfinite(least)
    at_most = ordinary & ~single & (most == program.row_lower) & np.isfinite(most)
    to_lower = columns[np.where(values > 0, at_least[rows], at_most[rows])]
    to_upper = columns[np.where(values > 0, at_most[rows], at_least[rows])]
    upper[to_lower], lower[to_upper] = (
        np.minimum(lower, upper)[to_lower],
        np.maximum(lower, upper)[to_upper],
    )
    bounded = replace(program, column_lower=lower, column_upper=upper)
    return bounded.keeping(~(single | redundant_rows(bounded)), np.arange(len(lower)))


def redundant_rows(program: Program) -> Mask:
    """Return the ordinary rows that the columns' bounds already satisfy."""
    rows, columns, values = entries(program.matrix)
    lower, upper = program.column_lower[columns], program.column_upper[columns]
    least, most = _activity_range(rows, values, lower, upper, program.matrix.shape[0])
    return (program.row_kind == RowKind.ORDINARY) & (least >= program.row_lower) & (most <= program.row_upper)


def _activity_range(
    rows: Ints, values: Floats, lower: Floats, upper: Floats, size: int
) -> tuple[Floats, Floats]:
    least = np.bincount(rows, values * np.where(values > 0, lower, upper), size)
    most = np.bincount(rows, values * np.where(values > 0, upper, lower), size)
    return least.astype(float), most.astype(float)


def _drop_fixed_columns(program: Program) -> Program:
    fixed = program.column_lower == program.column_upper
    return _shifted(program, np.where(fixed, program.column_lower, 0.0)).keeping(_all_rows(program), ~fixed)


def _shifted(program: Program, by: Floats) -> Program:
    """Move the constant part `by` of the columns into the rows' limits and the totals' offsets."""
    moved = program.matrix @ by
    return replace(
        program,
        row_lower=program.row_lower - moved,
        row_upper=program.row_upper - moved,
        total_offset=program.total_offset + program.totals @ by,
    )


def _all_rows(program: Program) -> Ints:
    return np.arange(program.matrix.shape[0])


def _drop_free_relief(program: Program) -> Program:
    """Remove unbounded columns that are in no total and only relieve their rows: free capacity, or curtailment."""
    rows, columns, values = entries(program.matrix)
    column_count = program.matrix.shape[1]
    free = (
        (np.diff(program.totals.indptr) == 0) & np.isinf(program.column_upper) & (program.column_lower == 0)
    )
    free &= count_by(columns, program.row_kind[rows] != RowKind.ORDINARY, column_count) == 0
    presses = np.isfinite(np.where(values > 0, program.row_upper[rows], program.row_lower[rows]))
    removable = free & (
        (count_by(columns, presses, column_count) == 0) | (np.diff(program.matrix.indptr) == 1)
    )
    lower, upper = program.row_lower.copy(), program.row_upper.copy()
    lower[rows[removable[columns] & (values > 0)]] = -np.inf
    upper[rows[removable[columns] & (values < 0)]] = np.inf
    relieved = replace(program, row_lower=lower, row_upper=upper)
    return relieved.keeping(np.isfinite(lower) | np.isfinite(upper), ~removable)


def _substitute_implied_columns(program: Program) -> Program:
    """Replace a column by the equation that defines it, where that equation also keeps it within its bounds."""
    rows, columns, values = entries(program.matrix)
    pivots = _independent(program, _pivot_entries(program))
    if not len(pivots):
        return program
    row_count, column_count = program.matrix.shape
    pivot_of_row = np.full(row_count, -1)
    pivot_of_row[rows[pivots]] = pivots
    eliminated = np.zeros(column_count, bool)
    eliminated[columns[pivots]] = True

    # x = constant + expansion @ x, where the right side has no eliminated column.
    terms = (pivot_of_row[rows] >= 0) & ~eliminated[columns]
    pivot = pivot_of_row[rows[terms]]
    expansion = sparse.csc_array(
        (-values[terms] / values[pivot], (columns[pivot], columns[terms])), shape=(column_count, column_count)
    ) + sparse.diags_array((~eliminated).astype(float), format="csc")
    constant = np.zeros(column_count)
    constant[columns[pivots]] = program.row_lower[rows[pivots]] / values[pivots]
    substituted = replace(
        _shifted(program, constant),
        matrix=product(program.matrix, expansion),
        totals=product(program.totals, expansion),
    )
    return substituted.keeping(pivot_of_row < 0, ~eliminated)


def _pivot_entries(program: Program) -> Ints:
    """Return the entries that could be pivots, those that add the fewest entries first."""
    rows, columns, values = entries(program.matrix)
    row_count = program.matrix.shape[0]
    equation = (program.row_kind == RowKind.ORDINARY) & (program.row_lower == program.row_upper)
    equation &= count_by(rows, program.column_lower[columns] < 0, row_count) == 0
    positive, negative = count_by(rows, values > 0, row_count), count_by(rows, values < 0, row_count)
    alone_on_its_side = np.where(values > 0, positive[rows], negative[rows]) == 1
    usable: Mask = (
        equation[rows]
        & alone_on_its_side
        & (program.row_lower[rows] * np.sign(values) >= 0)
        & (program.column_lower[columns] == 0)
        & np.isinf(program.column_upper[columns])
    )
    row_length, column_length = (positive + negative)[rows], np.diff(program.matrix.indptr)[columns]
    fill = (row_length - 1) * (column_length - 1) - row_length - column_length + 1
    found = np.flatnonzero(usable & (fill <= _MAX_FILL) & ((column_length <= 3) | (fill <= 0)))
    return found[np.lexsort((column_length[found], fill[found]))]


def _independent(program: Program, candidates: Ints) -> Ints:
    """Choose pivots greedily, so that no pivot's column stands in another pivot's row."""
    rows, columns, _ = entries(program.matrix)
    by_row = program.matrix.tocsr()
    pointers, members = by_row.indptr.tolist(), by_row.indices.tolist()
    eliminated: set[int] = set()
    needed: set[int] = set()
    chosen = []
    for entry, row, column in zip(
        *(a.tolist() for a in (candidates, rows[candidates], columns[candidates])), strict=True
    ):
        others = members[pointers[row] : pointers[row + 1]]
        if column not in needed and eliminated.isdisjoint(others):
            eliminated.add(column)
            needed.update(others)
            chosen.append(entry)
    return np.array(chosen, np.int64)
