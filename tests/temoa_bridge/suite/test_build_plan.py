"""Predicted models against Temoa's own builds, how many builds a grid takes, and where nothing may be predicted."""

import shutil
from dataclasses import replace
from itertools import product

import pytest
from pytest import approx

from offshore.common.pool import InProcess
from temoa_bridge import run
from temoa_bridge.breakeven.cost_target import find_cost_target
from temoa_bridge.database.connection import open_database
from temoa_bridge.engine import inputs, temoa_model
from temoa_bridge.engine.inputs import model_inputs
from temoa_bridge.engine.model import build_model
from temoa_bridge.suite.build_plan import BuildPlanner
from temoa_bridge.suite.jobs import ModelJob
from temoa_bridge.suite.workers import dispatch
from tests.temoa_bridge.engine.random_constraints import constrained_offer
from tests.temoa_bridge.engine.random_systems import random_offer
from tests.temoa_bridge.systems import SmallSystem, one_plant, run_study, write_study

FAST_SEEDS, SLOW_SEEDS = (0, 5), (1, 2, 3, 4, 6, 7, 8, 9, 10, 11)


@pytest.fixture
def builds(monkeypatch, tmp_path):
    """An empty cache, and a list that grows with each of Temoa's builds."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    built, build = [], temoa_model.build_instance
    monkeypatch.setattr(
        temoa_model, "build_instance", lambda *given, **keys: built.append(1) or build(*given, **keys)
    )
    return built


def edited(system, folder, edits):
    """Return a copy of the system for each list of statements."""
    systems = []
    for number, statements in enumerate(edits):
        path = shutil.copy(system.database, folder / f"{number}.sqlite")
        with open_database(path) as db:
            for statement in statements:
                db.execute(statement)
        systems.append(replace(system, database=path))
    return systems


def planned(systems):
    models = [None] * len(systems)
    jobs = []
    for place, system in enumerate(systems):
        first = jobs[0] if jobs else None
        jobs.append(
            ModelJob(
                system, model_inputs(system), first, lambda model, at=place: models.__setitem__(at, model)
            )
        )
    BuildPlanner().plan(jobs)
    return jobs, models


def solved(systems):
    jobs, models = planned(systems)
    dispatch(InProcess(), jobs)
    return models


def costs_at(step):
    """Every cost table changes, by vintage too, and rows come that the first system lacks."""
    return [
        f"UPDATE cost_variable SET cost = cost * {1 + step} + {step} * (vintage - 2020) / 100",
        f"UPDATE cost_invest SET cost = cost * {1 - 0.2 * step}",
        f"UPDATE cost_fixed SET cost = cost + {3 * step}",
        f"REPLACE INTO cost_emission SELECT 'R', 2030, 'co2', {0.02 * step}, NULL, NULL WHERE {step}",
    ]


def limits_at(step):
    looser = f"iif(operator = 'le', {1 + step}, iif(operator = 'ge', {1 - step}, 1))"
    return [
        f"UPDATE {table} SET {column} = {column} * {1 + step / 10 if table == 'demand' else looser}"
        for table, column in inputs._LIMIT_TABLES.items()
    ]


@pytest.mark.parametrize(
    "seed", [*FAST_SEEDS, *(pytest.param(seed, marks=pytest.mark.slow) for seed in SLOW_SEEDS)]
)
def test_a_predicted_model_gives_what_temoas_own_gives(seed, tmp_path, builds):
    offer, settings = constrained_offer(seed, tmp_path)
    steps = list(product((0, 0.05, 0.15, 0.3), (0, 0.4, 0.9, 2)))
    systems = edited(offer.system, tmp_path, [limits_at(limits) + costs_at(costs) for limits, costs in steps])
    models = solved(systems)
    assert len(builds) == 3  # the two ends of the limits, and the check between them
    for place in (5, 6, 7, 13):
        plain = build_model(systems[place], reduce=False)
        assert plain.feasible and models[place].optima.keys() == plain.optima.keys()
        for policies, optimum in plain.optima.items():
            assert models[place].optima[policies].objective == approx(optimum.objective, rel=1e-9)
        ours, theirs = (
            find_cost_target(model, replace(offer, system=systems[place]), settings)
            for model in (models[place], plain)
        )
        assert ours.status == theirs.status
        assert ours.multiplier == approx(theirs.multiplier, rel=settings.tolerance, nan_ok=True)


def test_one_build_serves_a_grid_of_prices_in_any_order_and_on_any_workers(tmp_path, builds):
    """Gas costs 36 $/MWh and emits half a tonne, and the wind saves both."""
    system = SmallSystem().demand(1.0).add("commodity", name="METHANE", flag="p")
    system.plant("GAS", existing_gw=2, co2_t_per_mwh=0.5, fuel="METHANE")
    system.add("technology", tech="WELL", flag="p", unlim_cap=1).process("R", "WELL", 2030, "FUEL", "METHANE")
    for period in system.periods:
        system.add("cost_variable", region="R", period=period, tech="WELL", vintage=2030, cost=36 / 3.6)
    prices = {"one": [0, 10, 40, 100], "two": [40, 100, 0, 10]}
    for workers, (name, carbon) in enumerate(prices.items(), start=1):
        grid = f"[[grid]]\ncarbon_price_per_tonne = {carbon}\nfuel_price_factor.WELL = [1, 2, 1.5]\n"
        study = write_study(tmp_path / name, system, grid)
        shutil.rmtree(tmp_path / "cache", ignore_errors=True)
        results = run(study, tmp_path / name / "out", workers=workers, report=False)
        levers = results.levers.pivot(index="scenario", columns="lever", values="value").astype(float)
        by_hand = 36 * levers["fuel_price_factor.WELL"] + 0.5 * levers["carbon_price_per_tonne"]
        assert results.cost_targets.set_index("scenario").breakeven_lcoe.to_dict() == approx(
            by_hand.to_dict()
        )
        assert len(by_hand) == 12 and len(builds) == 1  # the workers' builds are not counted


def test_a_second_study_finds_the_predicted_models_in_the_cache(tmp_path, builds):
    grid = "[[grid]]\ncarbon_price_per_tonne = [0, 10, 40]\n"
    for name in ("first", "second"):
        assert run_study(tmp_path / name, one_plant(), grid).cost_targets.breakeven_lcoe.tolist() == approx(
            [36, 41, 56]
        )
    assert len(builds) == 1


def test_each_model_starts_from_the_nearest_that_is_solved_before_it(tmp_path, builds):
    steps = [1, 4, 0, 2, 3.5]
    jobs, _ = planned(edited(random_offer(0, tmp_path)[0].system, tmp_path, map(costs_at, steps)))
    starts = {
        steps[place]: job.neighbour and steps[jobs.index(job.neighbour)] for place, job in enumerate(jobs)
    }
    assert starts == {1: None, 0: 1, 2: 1, 3.5: 2, 4: 3.5}


@pytest.mark.parametrize(
    "more",
    [
        "UPDATE metadata_real SET value = value + 0.01",
        "UPDATE efficiency SET efficiency = 0.9 WHERE tech = 'GAS'",
        "DELETE FROM cost_invest WHERE rowid = 1",
        "UPDATE limit_emission SET value = 0",
        "UPDATE cost_variable SET cost = NULL WHERE rowid = 1",
    ],
)
def test_a_model_that_differs_in_more_than_costs_and_limits_is_not_predicted(tmp_path, builds, more):
    edits = [costs_at(0), costs_at(1), [*costs_at(0.5), more]]
    jobs, _ = planned(edited(random_offer(0, tmp_path)[0].system, tmp_path, edits))
    assert [job.predicted_from is not None for job in jobs] == [True, True, False]


def objectives_agree(systems):
    return [model.objective for model in solved(systems)] == approx(
        [build_model(each).objective for each in systems]
    )


def test_temoa_builds_every_model_if_its_objective_is_not_linear(tmp_path, builds, monkeypatch):
    load = temoa_model._loaded

    def with_squared_costs(database, system):
        loaded = load(database, system)
        return loaded | {"cost_variable": {key: cost**2 for key, cost in loaded["cost_variable"].items()}}

    monkeypatch.setattr(temoa_model, "_loaded", with_squared_costs)
    assert objectives_agree(
        edited(random_offer(0, tmp_path)[0].system, tmp_path, map(costs_at, (0, 1, 2, 3)))
    )
    assert len(builds) == 1 + 4 + 4


@pytest.mark.parametrize("kind", ["coefficient", "curve"])
def test_temoa_builds_every_model_if_a_limit_is_no_linear_bound(tmp_path, builds, monkeypatch, kind):
    load = temoa_model._loaded

    def with_odd_demand(database, system):
        loaded = load(database, system)
        if kind == "curve":
            return loaded | {"demand": {key: amount**0.99 for key, amount in loaded["demand"].items()}}
        margins = dict.fromkeys(loaded["planning_reserve_margin"], max(loaded["demand"].values()) / 500)
        return loaded | {"planning_reserve_margin": margins}

    monkeypatch.setattr(temoa_model, "_loaded", with_odd_demand)
    assert objectives_agree(
        edited(random_offer(0, tmp_path)[0].system, tmp_path, map(limits_at, (0, 0.1, 0.2, 0.4)))
    )
    assert len(builds) == 4 + 4


def test_a_cost_that_temoa_refuses_fails_its_own_scenario_alone(tmp_path, builds):
    refused = "INSERT INTO cost_variable VALUES ('R', 2030, 'GAS', 2045, 1, NULL, NULL)"
    edits = [costs_at(0), [refused], costs_at(1)]
    first, failure, last = solved(edited(random_offer(0, tmp_path)[0].system, tmp_path, edits))
    assert "Temoa could not build" in failure.cause and first.objective < last.objective


@pytest.mark.parametrize(
    ("lever", "between", "tipping_points"),
    [("carbon_price_per_tonne", [0, 200], [128, 88]), ("co2_cap_mt", [3, 7], [4.161, 3.942])],
)
def test_a_search_goes_on_where_its_first_values_were_in_the_cache(
    tmp_path, builds, lever, between, tipping_points
):
    """Gas costs 36 $/MWh and emits 4.38 Mt, less 0.219 for each 100 MW of wind. Under a lower cap, power costs 200."""
    system = one_plant().plant("CLEAN", 200, existing_gw=2)
    more = f'[[tipping_point]]\nlever = "{lever}"\nbetween = {between}\n'
    candidates = {"first": {}, "second": {"fixed_om_per_kw_year": 80 * 4.38, "capacity_mw": 200}}
    found = [run_study(tmp_path / name, system, more, candidate=keys) for name, keys in candidates.items()]
    assert [results.tipping_points.value[0] for results in found] == approx(tipping_points, rel=5e-3)
