"""Our reading of a Pyomo model against that of Pyomo's own compiler."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from temoa_bridge.engine.linear_form import LinearForm
from temoa_bridge.engine.program import ModelError
from temoa_bridge.engine.temoa_model import build_instance_of
from tests.temoa_bridge.engine.random_constraints import constrained_offer
from tests.temoa_bridge.systems import one_plant, run_study


def label(member):
    index = member.index()
    return member.parent_component().local_name, index if isinstance(index, tuple) else (index,)


def assert_as_pyomo_has_it(instance):
    ours, theirs = LinearForm(instance), LinearStandardFormCompiler().write(instance, mixed_form=True)
    row_of, column_of = ({each: at for at, each in enumerate(labels)} for labels in (ours.rows, ours.columns))
    rows, columns = (
        [row_of[label(row)] for row, _ in theirs.rows],
        [column_of[label(each)] for each in theirs.columns],
    )
    assert (len(set(rows)), len(columns)) == ours.matrix.shape
    assert (abs(ours.matrix[rows][:, columns] - theirs.A) - 1e-12 * abs(theirs.A)).max() <= 0
    lower, upper = np.full(len(row_of), -np.inf), np.full(len(row_of), np.inf)
    for row, (_, side), limit in zip(rows, theirs.rows, theirs.rhs, strict=True):
        lower[row], upper[row] = limit if side <= 0 else lower[row], limit if side >= 0 else upper[row]
    np.testing.assert_allclose([ours.row_lower, ours.row_upper], [lower, upper], rtol=1e-12)
    np.testing.assert_allclose(ours.cost[columns], theirs.c.toarray()[0], rtol=1e-12)
    assert ours.constant_cost == pytest.approx(theirs.c_offset[0], rel=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_temoas_models_are_read_as_pyomo_reads_them(seed, tmp_path):
    system = constrained_offer(seed, tmp_path)[0].system
    assert_as_pyomo_has_it(build_instance_of(system.database, system))


def small_model():
    model = pyo.ConcreteModel()
    model.x, model.alone, model.price = pyo.Var(range(5)), pyo.Var(), pyo.Param(initialize=3, mutable=True)
    model.x[3].fix(2)
    model.total_cost = pyo.Objective(expr=model.price * model.x[0] + 4 * model.x[3] + 1)
    return model


def test_expressions_that_are_no_plain_sums_are_read_too():
    model = small_model()
    x = model.x
    model.named = pyo.Expression(expr=x[1] - model.alone / 4)
    model.nested = pyo.Constraint(expr=2 * (x[0] - (model.named + 5)) / model.price <= x[3] + x[2] + x[0])
    model.ranged = pyo.Constraint(expr=(1, x[0] + x[0] + x[4] - x[4] + x[3], model.price))
    model.constant = pyo.Constraint(expr=x[3] <= 2)
    model.empty = pyo.Constraint(expr=0 * x[2] <= 2)
    model.inactive = pyo.Constraint([0, 1], rule=lambda _, row: x[row] >= 0)
    model.inactive[1].deactivate()
    assert_as_pyomo_has_it(model)


def test_a_product_of_variables_is_refused():
    model = small_model()
    model.limit = pyo.Constraint(expr=model.x[0] * model.x[1] <= 1)
    with pytest.raises(ModelError, match="not linear"):
        LinearForm(model)


def test_a_limit_that_a_fixed_flow_breaks_makes_the_system_infeasible(tmp_path):
    """Temoa fixes the flows of a demand's only supplier, so this row has no variable that is free."""
    system = one_plant().add(
        "limit_activity", region="R", period=2030, tech_or_group="LINE", operator="le", activity=1
    )
    assert run_study(tmp_path, system).cost_targets.status.tolist() == ["infeasible"]


def test_other_costs_may_not_fall_on_a_variable_that_is_no_column():
    model = small_model()
    form = LinearForm(model)
    assert form.cost_of(7 * model.x[0] + model.x[3]) == ([7], 2)
    with pytest.raises(ModelError, match="lacks"):
        form.cost_of(model.x[1])
