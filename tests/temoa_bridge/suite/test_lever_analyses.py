"""Sensitivity and tipping points in whole runs: hand sums, the same scenarios run alone, resuming and bad input."""

import base64
import pickle
import re

import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

import offshore
import temoa_bridge
from offshore.common.diagnostics import InputError
from offshore.common.pool import InProcess
from temoa_bridge.cli.commands import app
from temoa_bridge.engine.program import ModelError
from temoa_bridge.engine.shared_builds import built_by_temoa
from temoa_bridge.suite import variations
from temoa_bridge.suite.jobs import solved_model
from tests.temoa_bridge.candidates.builders import SLICING, hours, site_portfolio
from tests.temoa_bridge.engine.random_systems import random_system
from tests.temoa_bridge.suite.test_cluster import dask  # noqa: F401  (a fixture)
from tests.temoa_bridge.systems import SmallSystem, one_plant, run_study, write_study

# 3,000 $/kW over 20 years at no interest, and 288 $/kW-year: 100 $/MWh.
WIND = {"capex_per_kw": 3000, "fixed_om_per_kw_year": 288, "loan_rate": 0, "life_years": 20}
MEASURES = ["lcoe", "breakeven_lcoe", "reduction_pct", "status"]


def tipping(lever, low, high):
    return f'[[tipping_point]]\nlever = "{lever}"\nbetween = [{low}, {high}]\n'


def scenarios_of(rows, base=""):
    """Return a scenario for each row's lever and value, named by its place."""
    return "".join(
        f'[[scenario]]\nname = "s{place}"\n{row.lever} = {row.value!r}\n{base}'
        for place, row in enumerate(rows.itertuples())
    )


@pytest.fixture
def jobs(monkeypatch):
    """Every job of a run, after the passage through pickle that a worker's would have."""
    sent, submit = [], InProcess.submit

    def recorded(pool, *job):
        sent.append(job)
        assert b"pathlib" not in pickle.dumps(job)
        return submit(pool, *pickle.loads(pickle.dumps(job)))

    monkeypatch.setattr(InProcess, "submit", recorded)
    return sent


def models(jobs):
    return [job for job in jobs if job[1] is solved_model]


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    """Gas costs 36 $/MWh and emits 0.5 t/MWh. The second candidate has no costs."""
    folder = tmp_path_factory.mktemp("by-hand")
    more = '[[candidate]]\nname = "idea"\nprofile = "profile.csv"\ncapacity_mw = 50\ncapacity_credit = 0\n'
    more += "[sensitivity]\ncarbon_price_per_tonne = [125, 250]\ncandidate_cost_factor = [0.8, 1.3]\n"
    more += "co2_cap_mt = [1, 10]\n"
    more += tipping("carbon_price_per_tonne", 0, 500) + tipping("candidate_cost_factor", 0.1, 1)
    more += tipping("candidate_loan_rate", 0, 0.1)
    study = write_study(
        folder, one_plant(), more, candidate=WIND | {"synthetic": True}, breakeven={"years": [2030, 2040]}
    )
    printed = CliRunner().invoke(app, ["run", str(study), "--out", str(folder / "out"), "--workers", "1"])
    assert printed.exit_code == 0, printed.output
    return study, folder / "out", printed.output


def test_tipping_points_equal_hand_sums(by_hand):
    points = pd.read_csv(by_hand[1] / "tipping_points.csv")
    assert list(points)[:6] == ["scenario", "candidate", "year", "lever", "value", "status"]
    wind = points[points.candidate == "wind"]
    assert wind.status.tolist() == ["found"] * 4 + ["none_in_range"] * 2
    assert wind.value.tolist() == approx([128, 128, 0.36, 0.36] + [float("nan")] * 2, rel=1e-3, nan_ok=True)
    assert wind.economic_when.tolist()[1:3] == ["above", "below"]
    assert wind.synthetic.all()
    assert set(points.status[points.candidate == "idea"]) == {"no_costs"}


def test_the_sensitivity_equals_hand_sums_and_stays_out_of_the_cost_targets(by_hand):
    results = temoa_bridge.read_results(by_hand[1])
    wind = results.sensitivity.query("candidate == 'wind' and year == 2030")
    assert wind.value.tolist() == [125, 250, 0.8, 1.3, 1, 10]
    assert wind.lcoe.tolist() == approx([100, 100, 80, 130, 100, 100])
    assert wind.breakeven_lcoe.tolist() == approx([98.5, 161, 36, 36, float("nan"), 36], nan_ok=True)
    assert wind.status.tolist() == ["found", "already_economic", "found", "found", "infeasible", "found"]
    idea = results.sensitivity.query("candidate == 'idea' and value == 250")
    assert idea.breakeven_lcoe.tolist() == approx([161, 161])
    assert idea[["lcoe", "reduction_pct", "multiplier"]].isna().all(axis=None)
    assert (len(results.cost_targets), len(results.scenarios)) == (4, 1)


def test_the_terminal_and_the_report_state_them(by_hand):
    assert re.search(r"wind +2030 +Carbon price +128 \$/t CO2 or above +synthetic", by_hand[2])
    page = (by_hand[1] / "report.html").read_text(encoding="utf-8").replace("\N{NO-BREAK SPACE}", " ")
    assert (
        "On synthetic data, “wind” breaks even in 2030 if the carbon price is 128 $/t CO2 or above." in page
    )
    assert "does not break even in 2030 at any loan rate of candidates tried, from 0% to 10% a year." in page
    chart = re.search(r'alt="How each lever moves[^"]*synthetic data\)" src="[^,]*,([^"]*)"', page)
    drawn = base64.b64decode(chart[1]).decode()
    assert all(words in drawn for words in ("Cost factor of candidates", "0.8 to 1.3", "infeasible"))


def test_a_second_run_solves_nothing(by_hand, jobs):
    study, out, _ = by_hand
    first = temoa_bridge.read_results(out)
    assert temoa_bridge.dry_run(study, out).to_do.sum() == 0
    for _ in range(2):  # the end of a run deletes the work that it did not use
        again = temoa_bridge.run(study, out, report=False)
    assert jobs == []
    pd.testing.assert_frame_equal(again.tipping_points, first.tipping_points)
    pd.testing.assert_frame_equal(again.sensitivity, first.sensitivity)


def test_a_dry_run_counts_their_rows(by_hand, tmp_path, jobs):
    work = temoa_bridge.dry_run(by_hand[0], tmp_path).set_index(["work", "name"])
    assert work.loc["sensitivity", "co2_cap_mt"].tolist() == [8, 8]
    assert work.loc["tipping points", "carbon_price_per_tonne"].tolist() == [4, 2]
    assert jobs == []


def test_levers_on_the_candidate_need_no_further_job(tmp_path, jobs):
    more = "[sensitivity]\ncandidate_loan_rate = [0.05, 0.09]\n" + tipping("candidate_loan_rate", 0, 0.2)
    candidate = WIND | {"capex_per_kw": 1000, "fixed_om_per_kw_year": 36 * 4.38 - 117.4596}
    results = run_study(tmp_path, one_plant(), more, candidate=candidate)
    assert results.tipping_points.value.tolist() == approx([0.1], rel=2e-3)  # its annuity is 0.1174596
    assert len(jobs) == 2


def test_years_share_their_models_and_temoa_builds_only_one_along_a_price(tmp_path, jobs, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    more = tipping("carbon_price_per_tonne", 100, 200)
    run_study(tmp_path, one_plant(), more, breakeven={"years": [2030, 2035, 2040]})
    starts = [start is not None for *_, start, _ in models(jobs)]
    assert starts == [False, False] + [True] * 6  # the scenario, which is read again, then the scan and 128
    assert [predicted is not None for *_, predicted in models(jobs)] == [False] * 2 + [True] * 6
    assert sum(job[1] is built_by_temoa for job in jobs) == 1


@pytest.mark.slow
def test_the_lever_replaces_each_scenarios_own_and_keeps_its_dollar_year(tmp_path):
    more = '[[scenario]]\nname = "priced"\ncarbon_price_per_tonne = 20\ndollar_year = 2010\n'
    more += '[[scenario]]\nname = "cheap"\ncandidate_cost_factor = 0.5\n'
    more += tipping("carbon_price_per_tonne", 0, 500)
    points = run_study(tmp_path, one_plant(), more, settings={"dollar_year": 2020}).tipping_points
    assert points.value.tolist() == approx([128 * 218.056 / 258.811, 28], rel=1e-3)  # CPI-U
    assert points.value_dollar_year.tolist() == [2010, 2020]


def test_a_year_is_whole(tmp_path):
    """A retirement in 2032 leaves 0.4 of the cheap plant's 2 GW, and so 0.2 GW to the peaker, in the first period."""
    system = SmallSystem(periods=(2030,), end=2035).demand(1.0).plant("COAL", 20, 2).plant("PEAKER", 150, 2)
    [point] = run_study(tmp_path, system, tipping("retire_by.COAL", 2031, 2040)).tipping_points.itertuples()
    assert (point.value, point.economic_when, point.multiplier) == (2032, "below", approx(1.5))


@pytest.mark.parametrize(  # seeds in which the carbon price moves the target
    ("seed", "candidate"),
    [
        (4, {}),
        pytest.param(2, {}, marks=pytest.mark.slow),
        pytest.param(3, {"variable_om_per_mwh": 8}, marks=pytest.mark.slow),
    ],
)
def test_on_random_systems_each_answer_holds_as_a_scenario(tmp_path, seed, candidate):
    system = random_system(seed)
    options = {
        "profile": [0.3 + 0.05 * ((seed + 5 * place) % 9) for place in range(len(system.slices))],
        "candidate": WIND
        | {"capacity_mw": 300, "capacity_credit": 0.2, "fixed_om_per_kw_year": 450}
        | candidate,
        "settings": {"groups": ["CLEAN"], "reserve_margin": "static"},
        "breakeven": {"years": [2035]},
    }
    more = "[sensitivity]\ncarbon_price_per_tonne = [0, 400]\ncandidate_loan_rate = [0.02, 0.1]\n"
    rows = run_study(tmp_path / "moved", system, more, **options).sensitivity
    alone = run_study(tmp_path / "alone", system, scenarios_of(rows), **options).cost_targets
    pd.testing.assert_frame_equal(alone[MEASURES], rows[MEASURES], rtol=1e-3)

    low, high = rows.multiplier[:2]
    assert high > 1.02 * low
    base = f"candidate_cost_factor = {0.3 * low + 0.7 * high}\n"  # so that the range holds a crossing
    more = f'[[scenario]]\nname = "s"\n{base}' + tipping("carbon_price_per_tonne", 0, 400)
    points = run_study(tmp_path / "searched", system, more, **options).tipping_points
    assert points.status.tolist() == ["found"]
    fed_back = run_study(tmp_path / "fed", system, scenarios_of(points, base), **options).cost_targets
    assert fed_back.multiplier.tolist() == approx([1], abs=1e-3)


@pytest.mark.slow
def test_a_myopic_run_has_them_too(tmp_path):
    more = "[sensitivity]\ncarbon_price_per_tonne = [0, 100]\n" + tipping("carbon_price_per_tonne", 0, 400)
    settings = {"myopic": {"view_depth": 1, "step_size": 1}}
    system = one_plant(periods=(2030, 2035), end=2040)
    for period in system.periods:  # Temoa's myopic mode cannot inherit a line of unlimited capacity
        system.process("R", "LINE", period, "ELC", "DEMAND", life=5)
    results = run_study(tmp_path, system, more, settings=settings)
    assert results.sensitivity.breakeven_lcoe.tolist() == approx([36, 86], rel=1e-3)
    assert results.tipping_points.value.tolist() == approx([128], rel=2e-3)


def test_a_portfolio_has_them_unless_it_seeks_the_best_value(tmp_path):
    outputs = pd.DataFrame({"a": 0.5}, index=hours())
    levers = "[sensitivity]\ncandidate_cost_factor = [0.5, 2]\n" + tipping("candidate_cost_factor", 0.1, 1)
    more = site_portfolio(tmp_path, outputs, [21.9e6], units=1) + levers
    results = run_study(tmp_path, one_plant(), more, settings=SLICING)
    assert results.tipping_points.value.tolist() == approx([0.36, 0.72, 0.72, 0.72], rel=1e-3)
    assert results.sensitivity.query("candidate == 'p (low)'").lcoe.tolist() == approx([25, 100])
    assert len(offshore.solve_frontiers(tmp_path / "study.toml", tmp_path / "sea").frontier)
    more = site_portfolio(tmp_path, outputs, [21.9e6], units=1, best_value=True) + levers
    with pytest.raises(InputError, match="portfolio 'p' has best_value = true"):
        run_study(tmp_path, one_plant(), more, settings=SLICING)


@pytest.mark.slow
@pytest.mark.parametrize("on_dask", [False, True])
def test_workers_give_the_same_answers(by_hand, tmp_path, request, on_dask):
    pool = {"scheduler": request.getfixturevalue("dask").scheduler_address} if on_dask else {"workers": 2}
    results, alone = (
        temoa_bridge.run(by_hand[0], tmp_path, report=False, **pool),
        temoa_bridge.read_results(by_hand[1]),
    )
    pd.testing.assert_frame_equal(results.tipping_points, alone.tipping_points)
    pd.testing.assert_frame_equal(results.sensitivity, alone.sensitivity)


def test_a_failure_is_no_number_and_is_tried_again(tmp_path, monkeypatch):
    def failing(*arguments):
        raise ModelError("HiGHS gave up")

    more = "[sensitivity]\ncarbon_price_per_tonne = [125, 250]\n" + tipping("carbon_price_per_tonne", 0, 500)
    study = write_study(tmp_path, one_plant(), more)
    with monkeypatch.context() as patch:
        patch.setattr(variations, "find_cost_target", failing)
        results = temoa_bridge.run(study, tmp_path / "out", report=False)
    assert results.failed
    assert {*results.sensitivity.status, *results.tipping_points.status} == {"failed"}
    assert results.sensitivity.breakeven_lcoe.isna().all()
    assert results.tipping_points.value.isna().all()
    assert "HiGHS gave up" in results.tipping_points.cause[0]
    assert temoa_bridge.run(study, tmp_path / "out", report=False).tipping_points.value[0] == approx(128)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (tipping("carbon_price", 0, 1), "Did you mean 'carbon_price_per_tonne'"),
        (tipping("tax_credit", 0, 1), "not a lever that takes one number"),
        (tipping("fuel_price_factor", 0, 1), "say which fuel"),
        (tipping("discount_rate.gas", 0, 0.1), "takes no name"),
        (tipping("capital_cost_factor.GAZ", 1, 2), r"\[\[tipping_point\]\].*Did you mean 'GAS'"),
        (tipping("carbon_price_per_tonne", 500, 0), "lower value first"),
        (tipping("carbon_price_per_tonne", 5, 5), "both ends"),
        (tipping("carbon_price_per_tonne", -1, 5), "-1 is not a price"),
        (tipping("carbon_price_per_tonne", 0, "inf"), "write a number"),
        (tipping("carbon_price_per_tonne", 0, '"5"'), "is no range"),
        (tipping("retire_by.GAS", 2031.5, 2040), "retire_by.GAS"),
        (tipping("retire_by.GAS", 2000, 2040), "before it runs at all"),
        (tipping("discount_rate", 0, 0.1) * 2, "listed twice"),
        ('[[tipping_point]]\nlever = "discount_rate"\n', "between is missing"),
        ("[sensitivity]\ndiscount_rate = [3, 7]\n", "3 % is 0.03"),
        ("[sensitivity]\ndiscount_rate = 0.03\n", "is no range"),
        ("[sensitivity]\ndiscount_rate = [0.01, 0.03, 0.05]\n", "is no range"),
        ("[sensitivity]\ncandidate_loan_rate = [0.03, 0.05]\n", r"\[sensitivity\].*needs its capital cost"),
        (
            f"[[grid]]\ncandidate_cost_factor = [1, 2]\n{tipping('discount_rate', 0, 0.1)}",
            "limits are 1 and",
        ),
    ],
)
def test_bad_input_is_refused_before_any_solve(tmp_path, jobs, monkeypatch, more, message):
    monkeypatch.setattr("temoa_bridge.suite.lever_analyses.MAX_SCENARIOS", 1)
    with pytest.raises(InputError, match=message):
        run_study(tmp_path, one_plant(), more)
    assert jobs == []
    assert not (tmp_path / "out").exists()
