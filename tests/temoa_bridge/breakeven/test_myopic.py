"""Myopic break-evens against hand sums, and against stock Temoa's own myopic run."""

import os
from dataclasses import replace

import pandas as pd
import pytest

import temoa_bridge
from offshore import InputError
from temoa_bridge.breakeven.myopic import WindowChain, find_myopic_target
from temoa_bridge.breakeven.thresholds import all_built
from temoa_bridge.engine import myopic_run, temoa_model
from temoa_bridge.engine.myopic_run import open_myopic_run
from temoa_bridge.suite import stock_checks
from temoa_bridge.system.system import Myopia
from tests.temoa_bridge.engine.random_systems import random_offer
from tests.temoa_bridge.engine.stock import solve_stock
from tests.temoa_bridge.systems import PJ_PER_GW_YEAR, SmallSystem, one_plant, run_study, write_study

D = 1.05**-5  # what a period weighs beside the one before it
SEEDS = range(int(os.environ.get("RANDOM_MYOPIC_SYSTEMS", "3")))


@pytest.fixture(autouse=True)
def stock_temoa_in_this_process(monkeypatch):
    monkeypatch.setattr(stock_checks, "run_stock_temoa", solve_stock)


def gas_at(*per_mwh):
    """1 GW of flat demand, met by an old gas plant whose cost differs by period."""
    system = SmallSystem().demand(1.0).plant("GAS", existing_gw=2)
    for period, cost in zip(system.periods, per_mwh, strict=True):
        system.add("cost_variable", region="R", period=period, tech="GAS", vintage=2025, cost=cost / 3.6)
        system.process("R", "LINE", period, "ELC", "DEMAND", life=5)
    return system


def with_early_plant():
    """Gas costs 36 and then 108. A plant at 60 $/MWh, all of it fixed, can be built in 2030 alone."""
    system = gas_at(36, 108, 108).add("technology", tech="FIRM", flag="p")
    system.add("capacity_to_activity", region="R", tech="FIRM", c2a=PJ_PER_GW_YEAR)
    for period in system.periods:
        system.add("cost_fixed", region="R", period=period, tech="FIRM", vintage=2030, cost=60 * 8.76)
    return system.process("R", "FIRM", 2030, "FUEL", "ELC")


def myopic(view, step):
    return {"myopic": {"view_depth": view, "step_size": step}}


def confirmed(folder):
    checks = temoa_bridge.verify(folder / "study.toml", folder / "out")
    return checks.agrees.all() and set(checks.side) == {"below", "above"}


def test_a_window_that_commits_all_it_sees(tmp_path):
    results = run_study(
        tmp_path, gas_at(36, 72, 108), settings=myopic(2, 2), breakeven={"years": [2030, 2035, 2040]}
    )
    targets = results.cost_targets
    assert targets.breakeven_lcoe.tolist() == pytest.approx([(36 + 72 * D) / (1 + D), 72, 108])
    assert targets.entry_lcoe.tolist() == pytest.approx(targets.breakeven_lcoe.tolist())
    assert set(targets.monotone) == {"proven"}
    assert targets.energy_value.isna().all()
    assert confirmed(tmp_path)


def test_the_objective_is_the_discounted_cost_of_the_committed_periods(tmp_path):
    """Seeing one period, the run never builds the early plant, which perfect foresight would."""
    results = run_study(tmp_path, with_early_plant(), settings=myopic(1, 1))
    five_years = (1 - D) / 0.05
    assert results.scenarios.objective[0] == pytest.approx(8.76 * five_years * (36 + 108 * D + 108 * D**2))


def test_an_earlier_window_that_sees_the_offer_leaves_room_for_it(tmp_path):
    """Without the offer, the early plant takes the whole market in 2030, and wind in 2035 would be worthless."""
    options = {"breakeven": {"years": [2035]}}
    target = run_study(tmp_path, with_early_plant(), settings=myopic(2, 1), **options).cost_targets.iloc[0]
    assert target.bracket_low_lcoe <= 60 + 24 / D <= target.bracket_high_lcoe <= 1.001 * target.breakeven_lcoe
    assert target.monotone == "observed"
    assert pd.isna(target.entry_lcoe) and pd.isna(target.average_lcoe)
    assert confirmed(tmp_path)
    foreseen = run_study(tmp_path / "perfect", with_early_plant(), **options).cost_targets.iloc[0]
    assert foreseen.breakeven_lcoe == pytest.approx(60 + 24 / (D + D**2))
    assert foreseen.foresight == "perfect"


def test_a_window_that_cannot_see_the_offer_takes_its_market(tmp_path):
    results = run_study(tmp_path, with_early_plant(), settings=myopic(2, 2), breakeven={"years": [2040]})
    assert results.cost_targets.status.tolist() == ["never_built"]
    assert temoa_bridge.verify(tmp_path / "study.toml", tmp_path / "out").agrees.tolist() == [True]


def test_every_vintage_on_offer_is_built_in_the_best_window(tmp_path):
    breakeven = {"years": [2040], "vintages": "all", "tolerance": 0.01}
    results = run_study(tmp_path, gas_at(36, 90, 54), settings=myopic(1, 1), breakeven=breakeven)
    target = results.cost_targets.iloc[0]
    assert target.bracket_low_lcoe <= 90 <= target.bracket_high_lcoe
    assert confirmed(tmp_path)


def test_each_weather_year_has_a_myopic_target(tmp_path):
    """Half the output makes half the saving, so the cost must fall to half."""
    with stock_checks.checked_study(
        write_study(tmp_path, gas_at(36, 72, 108), settings=myopic(2, 1), breakeven={"years": [2035]})
    ) as checked:
        offer = checked.offer(checked.scenarios[0], checked.candidates[0], 2035)
        weather = replace(offer.candidate, weather_profiles=(offer.candidate.profile / 2,))
        target = find_myopic_target(
            open_myopic_run(offer.system), replace(offer, candidate=weather), checked.study.breakeven
        )
    assert 100 * target.multiplier == pytest.approx((72 + 108 * D) / (1 + D), rel=1e-3)
    assert target.by_weather_year == pytest.approx([target.multiplier / 2], rel=1e-3)


def test_the_scan_finds_a_higher_cost_at_which_all_is_built(tmp_path, monkeypatch):
    """A made-up response, which builds all below 0.3 and again from 0.36 to 0.4."""
    monkeypatch.setattr(WindowChain, "_built_mw", lambda _, m: 100.0 * (m <= 0.3 or 0.36 <= m <= 0.4))
    results = run_study(tmp_path, gas_at(36, 72, 108), settings=myopic(2, 1), breakeven={"years": [2035]})
    target = results.cost_targets.iloc[0]
    assert (target.multiplier, target.monotone) == (pytest.approx(0.4, rel=1e-3), "no")


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_random_systems_agree_with_stock_temoa(seed, tmp_path):
    offer, settings = random_offer(seed, tmp_path)
    view, step = ((1, 1), (2, 1), (2, 2))[seed % 3]
    options = replace(offer.system.options, myopic=Myopia(view, step, False, 1e-3, 1e-3))
    offer = replace(offer, system=replace(offer.system, options=options))
    run = open_myopic_run(offer.system)
    assert run.objective == pytest.approx(
        solve_stock(offer.system, None, tmp_path / "base").objective, rel=1e-6
    )
    target = find_myopic_target(run, offer, settings)
    sides = {target.bracket_low: True, target.bracket_high: False}
    for multiplier, built in (
        sides.items() if target.status == "found" else [(target.probes[-1].multiplier, False)]
    ):
        stock = solve_stock(offer.system, offer.technology(multiplier), tmp_path / str(built))
        assert all_built(stock.built_mw, offer.candidate.capacity_mw) == built


def test_windows_are_built_once_for_all_candidates_and_runs(tmp_path, monkeypatch):
    built, build = [], temoa_model.window_instance
    monkeypatch.setattr(
        temoa_model,
        "window_instance",
        lambda path, window: built.append(window.periods) or build(path, window),
    )
    second = '[[candidate]]\nname = "more"\nprofile = "profile.csv"\ncapacity_mw = 200\n'
    options = {"settings": myopic(1, 1), "breakeven": {"years": [2040]}}
    run_study(tmp_path, gas_at(35, 70, 105), second, **options)
    assert built == [(2030,), (2035,), (2040,), (2040,)]  # the last has a place for any candidate

    other = run_study(tmp_path / "other", gas_at(35, 70, 105), profile=0.4, **options)
    assert len(built) == 4
    assert other.cost_targets.breakeven_lcoe[0] == pytest.approx(105)
    assert temoa_bridge.dry_run(tmp_path / "study.toml", tmp_path / "out").to_do.sum() == 0

    for path in myopic_run.cache_folder("models").glob("*.myopic"):
        path.write_text(path.read_text().replace("2040", "2041"))
    again = run_study(tmp_path / "damaged", gas_at(35, 70, 105), **options)
    assert len(built) == 7
    assert again.cost_targets.breakeven_lcoe[0] == pytest.approx(105)


def test_a_window_without_a_plan_is_named(tmp_path):
    system = gas_at(36, 36, 36).demand([1.0, 3.0, 1.0])
    results = run_study(tmp_path, system, settings=myopic(1, 1))
    assert results.scenarios.status.tolist() == results.cost_targets.status.tolist() == ["infeasible"]
    assert "window from 2035" in results.cost_targets.cause[0]


def test_a_run_on_which_stock_temoa_fails_has_the_cause(tmp_path):
    target = run_study(tmp_path, one_plant(), settings=myopic(1, 1)).cost_targets.iloc[0]
    assert target.status == "failed" and "inherits LINE of vintage 2030" in target.cause
    with (
        stock_checks.checked_study(tmp_path / "study.toml") as checked,
        pytest.raises(RuntimeError, match="not valid for indexed component 'efficiency'"),
    ):
        solve_stock(checked.system, None, tmp_path / "stock")


@pytest.mark.slow
def test_every_output_says_that_the_run_is_myopic(tmp_path):
    study = write_study(
        tmp_path, gas_at(36, 72, 108), settings=myopic(2, 1), breakeven={"years": [2030, 2035]}
    )
    results, label = temoa_bridge.run(study, tmp_path / "out"), "myopic (view 2, step 1)"
    assert {*results.cost_targets.foresight, *results.scenarios.foresight} == {label}
    assert results.fact("system", "foresight") == label
    for name in ("cost_targets.csv", "scenarios.csv", "cost_targets.md", "cost_targets.tex", "report.html"):
        assert label in (tmp_path / "out" / name).read_text(encoding="utf-8")


@pytest.mark.slow
def test_workers_and_temoa_in_processes_of_their_own(tmp_path, monkeypatch):
    monkeypatch.undo()
    study = write_study(tmp_path, with_early_plant(), settings=myopic(2, 1), breakeven={"years": [2035]})
    results = temoa_bridge.run(study, tmp_path / "out", workers=2, report=False)
    assert results.cost_targets.breakeven_lcoe[0] == pytest.approx(60 + 24 / D, rel=1e-3)
    assert confirmed(tmp_path)


@pytest.mark.parametrize(
    ("settings", "candidate", "message"),
    [
        (myopic(10, 5), {}, "counts periods, not years"),
        (myopic(1, 2), {}, "step_size = 2 is more than view_depth = 1"),
        ({"myopic": True}, {}, "needs view_depth and step_size"),
        (myopic(1, 1), {"capacity_mw": 0.5}, "forgets any plant under 1 MW"),
    ],
)
def test_what_a_myopic_run_cannot_do_is_refused(settings, candidate, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run_study(tmp_path, gas_at(36, 36, 36), settings=settings, candidate=candidate)


def test_best_value_is_refused(tmp_path):
    portfolio = (
        '[technology.sea]\ndevice = "wind-6mw"\nresource = "synthetic-nc"\nsize = "small"\n'
        '[[portfolio]]\nname = "sea"\nmw = { sea = 60 }\nbest_value = true\n'
    )
    with pytest.raises(InputError, match="best_value = true, whose search needs perfect foresight"):
        run_study(tmp_path, gas_at(36, 36, 36), portfolio, settings=myopic(1, 1))
