"""The fast path, the plain path and stock Temoa give the same answers."""

import os
import re
from dataclasses import replace
from importlib.resources import files
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest

from temoa_bridge.breakeven.cost_target import find_cost_target
from temoa_bridge.breakeven.plain import plain_bracket
from temoa_bridge.database.connection import current_schema, open_database
from temoa_bridge.database.conversion.schema import TIME_MANUAL_SCHEMA
from temoa_bridge.engine.model import build_model
from temoa_bridge.engine.optima import Policies
from temoa_bridge.engine.stock import run_stock_temoa
from temoa_bridge.engine.unjoined import GROUP_CONSTRAINTS
from tests.temoa_bridge.engine.random_constraints import GROWTH_SCHEMA, SEQUENCINGS, constrained_offer
from tests.temoa_bridge.engine.random_systems import random_offer
from tests.temoa_bridge.engine.stock import solve_stock

SEEDS = range(int(os.environ.get("RANDOM_SYSTEMS", "12")))


# Tables that the random systems leave empty, and why.
NOT_DRAWN = {
    "sector_label": "only names the sectors",
    "myopic_efficiency": "Temoa fills it itself during a myopic run",
}
# Extensions whose tables they leave out, and why.
EXTENSIONS_NOT_DRAWN = {
    "discrete_capacity": "has integer variables, and is refused",
    "economies_of_scale": "has integer variables, and is refused",
    "unit_commitment": "needs a config of its own, and is compared with stock Temoa where configs are tested",
    "template": "an example for Temoa's developers",
}


def test_the_random_systems_draw_on_every_input_table(tmp_path):
    drawn, settings = set(), set()
    for seed in range(12):
        system = constrained_offer(seed, tmp_path / str(seed))[0].system
        settings.add((system.options.time_sequencing, system.options.reserve_margin))
        with open_database(system.database, read_only=True) as db:
            drawn |= {table.name for table in db.tables if table.count}
    temoa = Path(str(files("temoa")))
    extensions = [
        path for path in temoa.glob("extensions/*/tables.sql") if path.parent.name not in EXTENSIONS_NOT_DRAWN
    ]
    scripts = current_schema() + "".join(path.read_text(encoding="utf-8") for path in extensions)
    tables = set(re.findall(r"^CREATE TABLE (?:IF NOT EXISTS )?(\w+)", scripts, re.MULTILINE))
    assert {table for table in tables - drawn if not table.startswith("output_")} == set(NOT_DRAWN)
    assert settings == set(product(SEQUENCINGS, ("static", "dynamic")))


def test_temoa_cannot_build_a_manual_sequence(tmp_path):
    """It reads time_manual before it makes that set. Once this test fails, add "manual" to SEQUENCINGS."""
    system = random_offer(0, tmp_path)[0].system
    with open_database(system.database) as db:
        db.executescript(TIME_MANUAL_SCHEMA)
        for now, then in pairwise([*system.slices, system.slices[0]]):
            db.execute("INSERT INTO time_manual VALUES (?, ?, ?, ?, '')", [*now, *then])
    manual = replace(system, options=replace(system.options, time_sequencing="manual"))
    with pytest.raises(RuntimeError, match="'time_manual' before it has been constructed"):
        solve_stock(manual, None, tmp_path / "stock")


def test_every_limit_on_a_group_is_searched_for_like_plants():
    """A new constraint on groups also needs its place in the template, which the random systems then check."""
    columns = re.findall(r"EXISTS (\w+)\s*\(([^;]*);", current_schema() + GROWTH_SCHEMA)
    on_groups = {table for table, body in columns if re.search(r"tech_or_group|sub_group", body)}
    assert on_groups == set(GROUP_CONSTRAINTS) - {"renewable_portfolio_standard"}


@pytest.mark.parametrize("seed", SEEDS)
def test_three_paths_agree(seed, tmp_path):
    offer, settings = constrained_offer(seed, tmp_path)
    size_mw = offer.candidate.capacity_mw
    model = build_model(offer.system)
    fast = find_cost_target(model, offer, settings)
    if not model.feasible:
        assert seed >= 12, "the seeds that always run must test a break-even"
        assert np.isnan(run_stock_temoa(offer.system, None, tmp_path / "base").objective)
        return
    assert model.objective == pytest.approx(
        solve_stock(offer.system, None, tmp_path / "base").objective, rel=1e-7
    )
    if fast.status == "never_built":
        assert plain_bracket(offer, settings.tolerance) is None
        return
    assert (fast.status, fast.cause) == ("found", "")
    if seed % 3 == 0:
        plain = plain_bracket(offer, settings.tolerance)
        assert plain.low <= fast.bracket_high and fast.bracket_low <= plain.high
    assert fast.bracket_high / fast.bracket_low <= 1 + settings.tolerance
    below = solve_stock(offer.system, offer.technology(fast.bracket_low), tmp_path / "below")
    above = solve_stock(offer.system, offer.technology(fast.bracket_high), tmp_path / "above")
    assert below.built_mw == pytest.approx(size_mw, rel=1e-4)
    assert above.built_mw < size_mw * (1 - 1e-4)
    if offer.has_one_margin:
        assert fast.entry >= fast.average >= fast.multiplier
        assert np.all(np.diff([multiplier for _, multiplier in fast.curve]) <= 1e-9)


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_reductions_change_no_optimum_and_no_threshold(seed, tmp_path):
    offer, settings = constrained_offer(seed, tmp_path)
    reduced, whole = build_model(offer.system), build_model(offer.system, reduce=False)
    assert reduced.program.matrix.shape[1] < 0.9 * whole.program.matrix.shape[1]
    for policies in Policies:
        assert reduced.optima[policies].objective == pytest.approx(whole.optima[policies].objective, rel=1e-9)
    fast, slow = (find_cost_target(model, offer, settings) for model in (reduced, whole))
    assert (fast.entry, fast.average, fast.multiplier) == pytest.approx(
        (slow.entry, slow.average, slow.multiplier), rel=1e-3
    )


def test_a_neighbours_basis_changes_no_optimum(tmp_path):
    first, second = (random_offer(seed, tmp_path / str(seed))[0].system for seed in (0, 1))
    warm = build_model(second, build_model(first).warm_start())
    assert warm.objective == pytest.approx(build_model(second).objective, rel=1e-9)
