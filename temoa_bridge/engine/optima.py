"""A program's optima with all, some and none of its policies, each solved from the nearest one that is known."""

import hashlib
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from offshore.common.units import Floats, Ints, Mask
from temoa_bridge.engine.pricing import PRICING_MARGIN, PRICING_ROUNDS, leave_out, unused_options
from temoa_bridge.engine.program import ModelError, Program, RowKind, Total, positions
from temoa_bridge.engine.solver import AT_LOWER, BASIC, NUMERICAL_TROUBLE, Basis, Solver

_SAME_COST_SHARE = 1e-12  # of all costs together, which rounding may move
_GUESSING_FROM_ROWS = 20_000  # a smaller program is solved as quickly without a guess
_GUESSING_STEPS = 800
_GUESSED_ZERO = 1e-6


class Policies(IntEnum):
    """Which policies are in force. The value split lifts them one after the other."""

    ALL = 0
    CARBON_ONLY = 1
    NONE = 2


@dataclass(frozen=True, eq=False)
class Optimum:
    basis: Basis
    values: Floats
    duals: Floats
    readings: Floats  # the value of each of the program's totals
    objective: float


@dataclass(frozen=True, eq=False)
class WarmStart:
    """A model's optimal bases by name, so that a neighbouring scenario can start from them."""

    bases: dict[Policies, Basis]
    costs: dict[Policies, Floats]  # at which each is optimal
    row_key: Ints
    column_key: Ints
    constraints_hash: str
    options: Mask | None  # the plants that were far from paying, if leaving them out was worthwhile

    @classmethod
    def of(cls, program: Program, optima: dict[Policies, Optimum], options: Mask | None) -> Self:
        return cls(
            {policies: optimum.basis for policies, optimum in optima.items()},
            {policies: under(program, policies)[0] for policies in optima},
            program.row_key,
            program.column_key,
            _constraints_hash(program),
            options,
        )

    def fitted_to(self, program: Program, policies: Policies) -> tuple[Basis, Floats]:
        """Return the basis and its costs, in the order of another program's rows and columns."""
        nearest = max(known for known in self.bases if known <= policies)
        basis = self.bases[nearest]
        columns = positions(program.column_key, self.column_key)
        rows = positions(program.row_key, self.row_key)
        fitted = Basis(
            np.where(columns >= 0, basis.columns[columns], AT_LOWER).astype(np.int8),
            np.where(rows >= 0, basis.rows[rows], BASIC).astype(np.int8),
        )
        return fitted, np.where(columns >= 0, self.costs[nearest][columns], 0.0)


def _constraints_hash(program: Program) -> str:
    digest, matrix = hashlib.sha256(), program.matrix.sorted_indices()
    limits = program.row_lower, program.row_upper, program.column_lower, program.column_upper
    for part in (matrix.indptr, matrix.indices, matrix.data, *limits):
        digest.update(part.astype(float).tobytes())
    return digest.hexdigest()


def under(program: Program, policies: Policies) -> tuple[Floats, Floats, Floats]:
    """Return the costs and the rows' lower and upper limits with only some policies in force."""
    lifted = [(RowKind.POLICY, Total.OTHER_EMISSION_COST), (RowKind.CARBON, Total.CARBON_COST)][:policies]
    free = np.isin(program.row_kind, [kind for kind, _ in lifted])
    cost = program.total(Total.COST) - sum(program.total(total) for _, total in lifted)
    return cost, np.where(free, -np.inf, program.row_lower), np.where(free, np.inf, program.row_upper)


def solve_optima(
    program: Program, start: WarmStart | None, limit_s: float = np.inf
) -> tuple[dict[Policies, Optimum], str]:
    """Return the optima with all, some and none of the policies, and why the last two are missing if they are."""
    first = (
        _from_neighbour(program, Policies.ALL, start, limit_s) if start else _from_nothing(program, limit_s)
    )
    if first is None:
        return {}, ""
    optima = {Policies.ALL: first}
    for policies in (Policies.CARBON_ONLY, Policies.NONE):
        previous = max(optima)
        lifted, before = under(program, policies), under(program, previous)
        if all(map(np.array_equal, lifted, before)):
            continue
        try:
            if start and _is_nearer(start.fitted_to(program, policies)[1], before[0], lifted[0]):
                optima[policies] = known(_from_neighbour(program, policies, start, limit_s))
            else:
                optima[policies] = known(optimum_of(program, policies, optima[previous].basis, limit_s))
        except ModelError as error:  # where only a policy bounds a subsidised plant, for one
            return {Policies.ALL: first}, str(error)
    return optima, ""


def _is_nearer(one: Floats, other: Floats, cost: Floats) -> bool:
    """Return whether the costs `one` are at least as near to `cost` as `other` are."""
    rounding = _SAME_COST_SHARE * np.abs(cost).sum()
    return bool(np.abs(one - cost).sum() <= np.abs(other - cost).sum() + rounding)


def _from_nothing(program: Program, limit_s: float) -> Optimum | None:
    """Guess which options are never built, and start from the optimum without them. A bad guess costs only time."""
    basis = None
    if program.matrix.shape[0] >= _GUESSING_FROM_ROWS:
        rough = _solver_of(program, Policies.ALL, limit_s).rough_values(_GUESSING_STEPS)
        if rough is not None:
            options = unused_options(program, [rough - _GUESSED_ZERO])
            basis = _improved_without(options, program, Policies.ALL, None, limit_s)
    return optimum_of(program, Policies.ALL, basis, limit_s, only_costs_changed=basis is not None)


def _from_neighbour(program: Program, policies: Policies, start: WarmStart, limit_s: float) -> Optimum | None:
    """After a change of costs alone the neighbour's plan is still feasible, which suits the primal simplex method."""
    basis: Basis | None = start.fitted_to(program, policies)[0]
    only_costs_changed = start.constraints_hash == _constraints_hash(program)
    if only_costs_changed and start.options is not None:
        basis = _improved_without(start.options, program, policies, basis, limit_s)
    return optimum_of(program, policies, basis, limit_s, only_costs_changed=only_costs_changed)


def _improved_without(
    options: Mask, program: Program, policies: Policies, basis: Basis | None, limit_s: float
) -> Basis | None:
    """Return a feasible start, found on the smaller program that lacks some options. Those that pay are let back in.

    On the whole program, most steps would go on plants that are never built.
    """
    cost = under(program, policies)[0]
    for _ in range(PRICING_ROUNDS):
        smaller, omitted = leave_out(program, options)
        if not omitted.is_worthwhile:
            break
        try:
            start = basis and omitted.smaller_basis(basis)
            optimum = known(optimum_of(smaller, policies, start, limit_s, only_costs_changed=bool(start)))
        except ModelError:  # the solve of the whole program will tell whether that is a fault
            break
        basis = omitted.whole_basis(program, optimum.basis, cost, optimum.duals)
        if not omitted.wanted(cost, optimum.duals).any():
            break
        options = options & ~omitted.wanted(cost, optimum.duals, PRICING_MARGIN)
    return basis


def known(optimum: Optimum | None) -> Optimum:
    """Return the optimum of a program that is known to be feasible."""
    if optimum is None:
        raise ModelError(NUMERICAL_TROUBLE)
    return optimum


def optimum_of(
    program: Program,
    policies: Policies,
    start: Basis | None,
    limit_s: float,
    *,
    only_costs_changed: bool = False,
) -> Optimum | None:
    """Return the optimum, or None if there is no feasible point."""
    solver = _solver_of(program, policies, limit_s)
    if start:
        solver.start_from(start, foreign=True)
    if not solver.solve(only_costs_changed=only_costs_changed):
        return None
    values, duals = solver.solution()
    objective = float(under(program, policies)[0] @ values + program.total_offset[Total.COST])
    return Optimum(solver.basis(), values, duals, program.totals @ values + program.total_offset, objective)


def _solver_of(program: Program, policies: Policies, limit_s: float) -> Solver:
    cost, lower, upper = under(program, policies)
    return Solver(program.matrix, cost, (program.column_lower, program.column_upper), (lower, upper), limit_s)
