"""One linear program that stays alive in HiGHS between solves."""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from offshore.common.units import Floats, Ints
from temoa_bridge.engine.program import ModelError

Statuses = NDArray[np.int8]
AT_LOWER, BASIC, AT_UPPER, _FREE = 0, 1, 2, 3
NUMERICAL_TROUBLE = "HiGHS called a feasible model infeasible: its coefficients may be badly scaled"
TIME_LIMIT_KEY = "breakeven.time_limit_s"  # named in the cause of whatever ran out of time
_STATUS_OBJECTS = np.array([highspy.HighsBasisStatus(code) for code in range(5)], dtype=object)
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_DEVEX = 1
_Outcome = highspy.HighsModelStatus


@dataclass(frozen=True, eq=False)
class Basis:
    columns: Statuses
    rows: Statuses


class Solver:
    def __init__(
        self,
        matrix: sparse.csc_array,
        cost: Floats,
        columns: tuple[Floats, Floats],
        rows: tuple[Floats, Floats],
        time_limit_s: float = np.inf,
    ) -> None:
        """Load: minimise cost . x, with x and matrix x each between a lower and an upper array.

        The time limit applies to each solve by itself.
        """
        if not (np.isfinite(cost).all() and np.isfinite(matrix.data).all()):
            raise ModelError("the model has a cost or a coefficient that is not a finite number")
        self._highs = highspy.Highs()
        self._set("output_flag", False)
        self._warm, self._time_limit_s = False, time_limit_s
        self._column_limits, self._row_limits = columns, np.array(rows)
        row_count, column_count = matrix.shape
        status = self._highs.passModel(
            column_count,
            row_count,
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            cost,
            *columns,
            *rows,
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
            np.zeros(column_count, np.int32),
        )
        _check(status, "the model: a coefficient or a limit is too large for it")

    def start_from(self, basis: Basis, *, foreign: bool = False) -> None:
        """Start the next solve from a basis. HiGHS repairs a foreign one, which may be singular."""
        start = highspy.HighsBasis()
        start.col_status = _STATUS_OBJECTS[basis.columns].tolist()
        start.row_status = _STATUS_OBJECTS[basis.rows].tolist()
        start.alien = foreign
        self._warm = self._highs.setBasis(start) != highspy.HighsStatus.kError
        # Exact steepest-edge weights for a given basis take longer than the few steps that follow.
        self._set("simplex_dual_edge_weight_strategy", _DEVEX)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        _check(self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost), "a change of costs")

    def set_row_limits(self, row: int, lower: float, upper: float) -> None:
        self._row_limits[:, row] = lower, upper
        _check(self._highs.changeRowBounds(row, lower, upper), "a change of limits")

    def solve(self, *, only_costs_changed: bool = False) -> bool:
        """Return True at an optimum and False if there is no feasible point. Raise on anything else."""
        # HiGHS's clock adds up all the solves of one instance.
        self._set("time_limit", float(self._highs.getRunTime() + self._time_limit_s))
        outcome = self._run(_PRIMAL_SIMPLEX if only_costs_changed else _DUAL_SIMPLEX)
        if self._warm and outcome not in (_Outcome.kOptimal, _Outcome.kTimeLimit):
            # A warm start can stall on rounding error, so only a cold one may give any other verdict.
            _check(self._highs.clearSolver(), "to start again")
            outcome = self._run(_DUAL_SIMPLEX)
        self._warm = True
        if outcome in (_Outcome.kOptimal, _Outcome.kInfeasible):
            return bool(outcome == _Outcome.kOptimal)
        if outcome == _Outcome.kTimeLimit:
            raise ModelError(
                f"HiGHS did not finish a solve in {self._time_limit_s:g} s; raise {TIME_LIMIT_KEY}"
            )
        raise ModelError(f"HiGHS stopped with the status {self._highs.modelStatusToString(outcome)!r}")

    def rough_values(self, steps: int) -> Floats | None:
        """Return values near an optimum's, after some steps of a first-order method. The solver is spent by it."""
        for option, value in (("solver", "pdlp"), ("presolve", "off"), ("pdlp_iteration_limit", steps)):
            self._set(option, value)
        self._set("time_limit", float(self._time_limit_s))
        failed = self._highs.run() == highspy.HighsStatus.kError
        values = _floats(self._highs.getSolution().col_value)
        return None if failed or len(values) != self._highs.getNumCol() else values

    def _run(self, strategy: int) -> highspy.HighsModelStatus:
        self._set("simplex_strategy", strategy)
        failed = self._highs.run() == highspy.HighsStatus.kError
        return _Outcome.kSolveError if failed else self._highs.getModelStatus()

    def _set(self, option: str, value: float | str) -> None:
        _check(self._highs.setOptionValue(option, value), f"the option {option} = {value}")

    def solve_feasible(self, *, only_costs_changed: bool = False) -> None:
        """Solve a relaxation of a program that is known to be feasible."""
        if not self.solve(only_costs_changed=only_costs_changed):
            raise ModelError(NUMERICAL_TROUBLE)

    def solution(self) -> tuple[Floats, Floats]:
        """Return the columns' values and the rows' duals."""
        solution = self._highs.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            raise ModelError("HiGHS gave no solution with its optimum")
        return _floats(solution.col_value), _floats(solution.row_dual)

    def basis(self) -> Basis:
        """Return the optimal basis. It is read from the solution, since HiGHS's own list is slow to convert."""
        status, basic = self._highs.getBasicVariables()  # type: ignore[attr-defined]  # its stubs lack it
        solution = self._highs.getSolution()
        _check(status, "to give its basis")
        columns = _nearer_limit(_floats(solution.col_value), *self._column_limits)
        rows = _nearer_limit(_floats(solution.row_value), *self._row_limits)
        columns[basic[basic >= 0]] = rows[-1 - basic[basic < 0]] = BASIC
        return Basis(columns, rows)


def _floats(values: list[float]) -> Floats:
    return np.fromiter(values, float, len(values))  # np.array would first go through them to find their type


def _nearer_limit(values: Floats, lower: Floats, upper: Floats) -> Statuses:
    nearer = np.where(upper - values < values - lower, AT_UPPER, AT_LOWER)
    return np.where(np.isinf(lower) & np.isinf(upper), _FREE, nearer).astype(np.int8)


def _check(status: highspy.HighsStatus, what: str) -> None:
    """HiGHS raises nothing. It returns an error, and then goes on with whatever it had before."""
    if status == highspy.HighsStatus.kError:
        raise ModelError(f"HiGHS refused {what}")
