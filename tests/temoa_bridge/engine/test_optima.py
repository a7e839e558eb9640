"""Solves that start from a neighbour, or on a smaller program, against those that start from nothing."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from temoa_bridge.engine import optima
from temoa_bridge.engine.model import build_model
from temoa_bridge.engine.optima import Policies, optimum_of, solve_optima, under
from temoa_bridge.engine.pricing import leave_out, unused_options
from temoa_bridge.engine.program import Measure
from temoa_bridge.engine.solver import Solver
from temoa_bridge.suite.checks import checked_study
from tests.temoa_bridge.engine.random_constraints import constrained_offer
from tests.temoa_bridge.engine.random_systems import random_offer
from tests.temoa_bridge.systems import SmallSystem, one_plant, write_study


@pytest.fixture
def solves(monkeypatch):
    """For each solve: its rows, whether it used the primal method, and its steps."""
    found, solve = [], Solver.solve

    def recorded(solver, *, only_costs_changed=False):
        feasible = solve(solver, only_costs_changed=only_costs_changed)
        highs = solver._highs
        found.append((highs.getNumRow(), only_costs_changed, highs.getInfo().simplex_iteration_count))
        return feasible

    monkeypatch.setattr(Solver, "solve", recorded)
    return found


def with_running_costs_times(program, factor, tech):
    part = (program.total_measures == Measure.RUNNING_COST) & (program.total_labels == tech)
    mixing = np.eye(len(part))
    mixing[0, part] = factor - 1
    return replace(program, totals=type(program.totals)(mixing @ program.totals))


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_a_change_of_costs_is_solved_on_the_smaller_program_and_gives_the_same_optima(seed, tmp_path, solves):
    model = build_model(random_offer(seed, tmp_path)[0].system)
    program, options = model.program, model.restricted.options
    for tech in ("GAS", "COAL", "PEAKER"):
        program = with_running_costs_times(program, 8, tech)
    solves.clear()
    warm, _ = solve_optima(program, model.warm_start())
    assert solves[0][0] < program.matrix.shape[0] and solves[0][1]
    assert warm[Policies.ALL].values[options].any(), "an option that was left out must have to come back"
    cold, _ = solve_optima(program, None)
    assert {key: each.objective for key, each in warm.items()} == approx(
        {key: each.objective for key, each in cold.items()}, rel=1e-9
    )


def test_the_smaller_programs_optimum_needs_no_further_step_on_the_whole(tmp_path, solves):
    model = build_model(random_offer(0, tmp_path)[0].system)
    smaller, cost = model.restricted.optima[Policies.ALL], under(model.program, Policies.ALL)[0]
    start = model.restricted.omitted.whole_basis(model.program, smaller.basis, cost, smaller.duals)
    whole = optimum_of(model.program, Policies.ALL, start, np.inf, only_costs_changed=True)
    assert solves[-1][2] == 0 and whole.objective == approx(model.objective, rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_guess_at_the_unbuilt_options_changes_no_optimum(seed, tmp_path, solves, monkeypatch):
    model = build_model(constrained_offer(seed, tmp_path)[0].system)
    rows = model.program.matrix.shape[0]
    assert solves[0][:2] == (rows, False), "a small program is solved as it is"
    monkeypatch.setattr(optima, "_GUESSING_FROM_ROWS", 0)
    solves.clear()
    guessed, _ = solve_optima(model.program, None)
    assert solves[0][0] < rows
    assert guessed[Policies.ALL].objective == approx(model.objective, rel=1e-9)


@pytest.mark.parametrize("guess", [0.0, 1.0, None], ids=["nothing is built", "all is built", "no guess"])
def test_a_useless_guess_leads_to_a_plain_solve(guess, tmp_path, solves, monkeypatch):
    system = (
        SmallSystem().demand(1.0).plant("GAS", 36, new_per_kw_year=50).plant("SPARE", 90, new_per_kw_year=90)
    )
    with checked_study(write_study(tmp_path, system)) as checked:
        model = build_model(checked.scenarios[0].system)
    rows, columns = model.program.matrix.shape
    monkeypatch.setattr(optima, "_GUESSING_FROM_ROWS", 0)
    monkeypatch.setattr(Solver, "rough_values", lambda *_: None if guess is None else np.full(columns, guess))
    solves.clear()
    guessed, _ = solve_optima(model.program, None)
    assert next(solve for solve in solves if solve[0] == rows)[1] is False
    assert guessed[Policies.ALL].objective == approx(model.objective, rel=1e-9)


def test_an_infeasible_system_stays_so_after_a_guess(tmp_path, monkeypatch):
    monkeypatch.setattr(optima, "_GUESSING_FROM_ROWS", 0)
    with checked_study(write_study(tmp_path, one_plant().co2_cap(1))) as checked:
        assert not build_model(checked.scenarios[0].system).feasible


def test_a_change_of_limits_takes_the_dual_method_on_the_whole_program(tmp_path, solves, monkeypatch):
    model = build_model(random_offer(0, tmp_path)[0].system)
    program = replace(
        model.program, row_upper=1.05 * model.program.row_upper, row_lower=1.05 * model.program.row_lower
    )
    monkeypatch.setattr(optima, "_improved_without", None)
    solves.clear()
    warm, _ = solve_optima(program, model.warm_start())
    assert {solve[:2] for solve in solves} == {(program.matrix.shape[0], False)}
    assert warm[Policies.ALL].objective == approx(solve_optima(program, None)[0][Policies.ALL].objective)


@pytest.mark.parametrize(("per_kw_year", "pays"), [(130, True), (133, False)])
def test_an_options_rent_counts_the_cheapest_of_the_fuels_that_only_it_would_use(tmp_path, per_kw_year, pays):
    """It saves gas at 36 $/MWh, and runs for 1 on pellets at 20 or 30. So a kilowatt earns 15 x 8.76 = 131.4 a year."""
    system = one_plant().add("commodity", name="PELLETS", flag="p")
    system.plant("BOILER", 1, new_per_kw_year=per_kw_year, fuel="PELLETS")
    for tech, per_mwh in (("MILL", 20), ("IMPORT", 30)):
        system.add("technology", tech=tech, flag="p", unlim_cap=1).process("R", tech, 2030, "FUEL", "PELLETS")
        for period in system.periods:
            system.add(
                "cost_variable", region="R", period=period, tech=tech, vintage=2030, cost=per_mwh / 3.6
            )
    with checked_study(write_study(tmp_path, system)) as checked:
        program = build_model(checked.scenarios[0].system, reduce=False).program
    is_boiler = (program.total_measures == Measure.CAPACITY) & (program.total_labels == "BOILER")
    options = unused_options(program, [1 - is_boiler.astype(float) @ program.totals])
    smaller, omitted = leave_out(program, options)
    assert len(omitted.steps) == 2
    cost, optimum = under(program, Policies.ALL)[0], optimum_of(smaller, Policies.ALL, None, np.inf)
    start = omitted.whole_basis(program, optimum.basis, cost, optimum.duals)
    whole = optimum_of(program, Policies.ALL, start, np.inf, only_costs_changed=True)
    assert (whole.objective < optimum.objective * (1 - 1e-9)) == pays
    rents = omitted.rents(cost - omitted.by_kept_row @ optimum.duals)
    assert rents[options] == approx(cost[options] * 131.4 / per_kw_year)
