"""A Pyomo model's constraints and objective as arrays.

Pyomo's own compiler takes two thirds longer, since it walks every expression in the most general way. Nearly all of
Temoa's are plain sums, so this module reads those directly and leaves any other to Pyomo.
"""

from typing import Any

import numpy as np
from pyomo.core.base.var import VarData
from pyomo.core.expr import LinearExpression, MonomialTermExpression, NegationExpression, SumExpression
from pyomo.environ import Constraint, Var, value
from pyomo.repn import generate_standard_repn
from scipy import sparse

from offshore.common.units import Floats
from temoa_bridge.engine.program import Label, ModelError, positions

_SUMS = (LinearExpression, SumExpression)


class _Rows:
    """Linear expressions, one after another: each term's variable and coefficient, and each row's constant."""

    def __init__(self) -> None:
        self.variable_ids: list[int] = []
        self.coefficients: list[float] = []
        self.starts, self.constants = [0], list[float]()

    def add(self, expression: Any) -> None:
        self.constants.append(self._add_terms((expression,), 1.0))
        self.starts.append(len(self.coefficients))

    def _add_terms(self, terms: Any, factor: float) -> float:
        """Return the constant part."""
        constant, ids, coefficients = 0.0, self.variable_ids, self.coefficients
        for term in terms:
            kind = type(term)
            if kind is MonomialTermExpression:
                coefficient, variable = term.args
                ids.append(id(variable))
                coefficients.append(
                    factor * (coefficient if type(coefficient) is float else value(coefficient))
                )
            elif kind is VarData:
                ids.append(id(term))
                coefficients.append(factor)
            elif kind in _SUMS:
                constant += self._add_terms(term.args, factor)
            elif kind is NegationExpression:
                constant += self._add_terms(term.args, -factor)
            elif kind is float or kind is int:
                constant += factor * term
            else:
                linear = generate_standard_repn(term, quadratic=False)
                if not linear.is_linear():
                    raise ModelError("the model is not linear, so its break-even need not be unique")
                ids.extend(map(id, linear.linear_vars))
                coefficients.extend(factor * each for each in linear.linear_coefs)
                constant += factor * linear.constant
        return constant


class LinearForm:
    """Its columns are the variables that are not fixed and that stand in a constraint or in the objective."""

    def __init__(self, instance: Any) -> None:
        labels, variables = _members(instance, Var)
        self._ids = np.array(list(map(id, variables)))
        self._is_fixed = np.array([variable.fixed for variable in variables])
        self._fixed_values = np.array(
            [variable.value if variable.fixed else 0.0 for variable in variables], float
        )

        row_labels, constraints = _members(instance, Constraint)
        bodies, limits = _Rows(), []
        for constraint in constraints:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            bodies.add(body)
            limits.append((-np.inf if lower is None else lower, np.inf if upper is None else upper))
        matrix, constants = self._on_all_variables(bodies)
        lower, upper = np.array(limits, float).reshape(-1, 2).T - constants
        # A row without variables stays if it cannot hold, so that the solver finds the system infeasible.
        binds = (np.diff(matrix.indptr) > 0) & (np.isfinite(lower) | np.isfinite(upper))
        kept = np.flatnonzero(binds | (lower > 0) | (upper < 0))
        self.rows = [row_labels[row] for row in kept.tolist()]
        self.row_lower, self.row_upper, matrix = lower[kept], upper[kept], matrix[kept]

        cost, self.constant_cost = self._linear(instance.total_cost.expr)
        is_used = (cost != 0) | (np.bincount(matrix.indices, minlength=len(variables)) > 0)
        self._is_column = is_used & ~self._is_fixed
        columns = np.flatnonzero(self._is_column).tolist()
        self.columns, self.variables = [labels[j] for j in columns], [variables[j] for j in columns]
        self.matrix, self.cost = sparse.csc_array(matrix)[:, columns], cost[columns]

    def cost_of(self, objective: Any) -> tuple[Floats, float]:
        """Return the cost of each column in another objective, and its constant part."""
        cost, constant = self._linear(objective)
        if cost[~self._is_column & ~self._is_fixed].any():
            raise ModelError("these costs fall on a variable that the built model lacks")
        return cost[self._is_column], constant

    def _linear(self, expression: Any) -> tuple[Floats, float]:
        rows = _Rows()
        rows.add(expression)
        matrix, constants = self._on_all_variables(rows)
        return matrix.toarray()[0], float(constants[0])

    def _on_all_variables(self, rows: _Rows) -> tuple[sparse.csr_array, Floats]:
        """Return the rows' coefficients, and their constants with the fixed variables in them."""
        columns = positions(np.array(rows.variable_ids, np.int64), self._ids)
        shape = len(rows.constants), len(self._ids)
        matrix = sparse.csr_array((np.array(rows.coefficients, float), columns, rows.starts), shape=shape)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix, rows.constants + matrix @ self._fixed_values


def _members(instance: Any, kind: type) -> tuple[list[Label], list[Any]]:
    """Return the labels of a model's variables or of its active constraints, and those themselves."""
    labels, members = [], []
    for component in instance.component_objects(kind, active=True):
        name = component.local_name
        for index, member in component.items():
            if member.active:
                labels.append((name, index if type(index) is tuple else (index,)))
                members.append(member)
    return labels, members
