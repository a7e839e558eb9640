"""The needed credits: by hand, and fed back as scenarios. The candidate is 100 MW at a flat 0.5 unless changed."""

import math

import numpy as np
import pytest
from pytest import approx

import temoa_bridge
from temoa_bridge.breakeven import credit_needed
from temoa_bridge.breakeven.credit_needed import smallest_credit
from temoa_bridge.engine.program import ModelError
from tests.temoa_bridge.engine.random_systems import random_system
from tests.temoa_bridge.results.portfolio_study import write_portfolio_study
from tests.temoa_bridge.systems import SmallSystem, one_plant, run_study, toml_keys, write_study

CRF_30_YEARS, CRF_10_YEARS = 0.0650514, 0.1295046  # at 5 %, from annuity tables
# 80 $/MWh of capital and 20 of upkeep.
COSTS = {"capex_per_kw": 80 * 4.38 * 30, "loan_rate": 0.0, "fixed_om_per_kw_year": 20 * 4.38}


def scenario(name, technologies=("wind",), levers="", **credit):
    table = "[[scenario.tax_credit]]\n" + toml_keys({"technologies": list(technologies)} | credit)
    return f"[[scenario]]\nname = '{name}'\n{levers}\n" + table * bool(credit)


def targets(folder, system, more="", **options):
    return run_study(folder, system, more, **options).cost_targets.set_index("scenario")


def fed_back(row, technologies=("wind",), levers=""):
    """A scenario for each credit that the row gives."""
    credits = {"investment_share": row.itc_needed, "production_per_mwh": row.ptc_needed_per_mwh}
    return "".join(
        scenario(key, technologies, levers, **{key: float(value)})
        for key, value in credits.items()
        if value > 0
    )


def test_by_hand_whatever_credit_the_scenario_grants(tmp_path):
    granted = (
        scenario("none") + scenario("some", investment_share=0.3) + scenario("paid", production_per_mwh=30)
    )
    granted += scenario("more than enough", investment_share=0.9) + scenario(
        "far more", production_per_mwh=200
    )
    table = targets(tmp_path, one_plant(), granted, candidate=COSTS)
    assert table.status.tolist() == ["found"] * 3 + ["already_economic"] * 2
    assert table.credit_granted.tolist() == [False, True, True, True, True]
    assert table.itc_needed.tolist() == approx([64 / 80] * 5, rel=1e-5)
    assert table.ptc_needed_per_mwh.tolist() == approx([64 * CRF_10_YEARS / CRF_30_YEARS] * 5, rel=1e-5)
    assert table.gap_per_mwh.tolist() == approx([64, 100 - 3600 / 76, 64 - 30 * 0.50231, 0, 0], rel=1e-5)


def test_what_is_economic_without_a_credit_needs_none(tmp_path):
    both = scenario("none") + scenario("paid", production_per_mwh=30)
    table = targets(tmp_path, one_plant(), both, candidate={"fixed_om_per_kw_year": 100})
    assert table.itc_needed.tolist() == table.ptc_needed_per_mwh.tolist() == [0, 0]
    assert "credit" not in "".join(table.gap_cause)


def test_a_production_credit_is_paid_only_on_what_is_delivered(tmp_path):
    # The last megawatt is curtailed at night, and saves 36 $/MWh on the half of its output that is taken.
    system = SmallSystem().demand(1.0, [1.96, 0.04] * 2).plant("GAS", 36, 3)
    levers = scenario("base") + scenario("dearer", levers="candidate_cost_factor = 1.1")
    table = targets(tmp_path, system, levers, candidate=COSTS)
    assert table.breakeven_lcoe.tolist() == approx([18, 18])
    levelised = table.ptc_needed_per_mwh * CRF_30_YEARS / CRF_10_YEARS
    assert levelised.tolist() == approx([82 / 0.5, 92 / 0.5], abs=0.06)
    assert table.itc_needed.tolist() == approx([math.nan] * 2, nan_ok=True)
    assert "no investment credit: even 99 % of its capital cost is not enough" in table.gap_cause["base"]
    again = temoa_bridge.dry_run(tmp_path / "study.toml", tmp_path / "out")
    assert again.to_do.sum() == 0


def test_a_production_credit_makes_it_run_at_a_loss(tmp_path):
    # At night it would displace a plant that is paid 10 $/MWh to run. It does so only with the credit.
    system = SmallSystem().demand(1.0, [1.5, 0.5] * 2).plant("PAID", -10, 1).plant("GAS", 36, 3)
    row = targets(tmp_path, system, candidate=COSTS).iloc[0]
    assert (row.breakeven_lcoe, row.curtailed_share) == approx((18, 0.5))
    assert row.ptc_needed_per_mwh * CRF_30_YEARS / CRF_10_YEARS == approx(100 - (36 - 10) / 2, abs=0.06)


def test_credits_that_do_not_exist(tmp_path):
    row = targets(
        tmp_path, one_plant(), candidate={"fixed_om_per_kw_year": 2500, "unusual_values": True}
    ).iloc[0]
    assert math.isnan(row.itc_needed) and math.isnan(row.ptc_needed_per_mwh)
    assert "no investment credit: its capital cost is not known" in row.gap_cause
    assert "no production credit: even 1,000 per MWh" in row.gap_cause


def test_a_failed_search_leaves_the_target(tmp_path, monkeypatch):
    def fail(*_):
        raise ModelError("HiGHS gave up")

    monkeypatch.setattr(credit_needed, "smallest_credit", fail)
    row = targets(tmp_path, one_plant(), candidate=COSTS | {"variable_om_per_mwh": 5}).iloc[0]
    assert (row.status, row.breakeven_lcoe) == ("found", approx(36))
    assert math.isnan(row.itc_needed) and "its search failed: HiGHS gave up" in row.gap_cause


@pytest.mark.slow
def test_the_credit_is_in_the_dollars_of_the_results(tmp_path):
    def run(more):
        study = write_study(tmp_path / str(len(more)), one_plant(), more, **options)
        study.write_text("dollar_year = 2024\n" + study.read_text())
        return temoa_bridge.run(study, study.parent / "out", report=False).cost_targets

    options = {"candidate": COSTS, "settings": {"dollar_year": 2010}}
    row = run("").iloc[0]
    assert row.breakeven_lcoe == approx(36 * 313.689 / 218.056)  # CPI-U
    assert run(fed_back(row)).multiplier.tolist() == approx([1, 1], rel=1e-6)


def test_a_portfolio_takes_the_credit_on_all_its_parts(tmp_path):
    def run(more):
        study = write_portfolio_study(tmp_path, more)
        table = temoa_bridge.run(study, tmp_path / "out", report=False).cost_targets
        return table[table.candidate == "mix (low)"]

    row = run(scenario("base", ["sea"], investment_share=0.3)).iloc[0]
    assert run(fed_back(row, ["sea", "tide"])).multiplier.tolist() == approx([1, 1], rel=1e-6)


@pytest.mark.parametrize("view_depth", [1, 2])
def test_myopic_runs(tmp_path, view_depth):
    system = SmallSystem().demand(1.0, [1.96, 0.04] * 2).plant("GAS", 100, 3)
    for period in system.periods:  # a myopic window cannot inherit a line of unlimited capacity
        system.process("R", "LINE", period, "ELC", "DEMAND", life=5)
    config = tmp_path / "config.toml"
    config.write_text(f"scenario_mode = 'myopic'\n[myopic]\nview_depth = {view_depth}\nstep_size = 1\n")
    options = {"candidate": COSTS, "settings": {"config": str(config)}, "breakeven": {"years": [2035]}}
    row = targets(tmp_path, system, **options).iloc[0]
    assert row.itc_needed == approx(50 / 80, abs=0.001)
    assert row.ptc_needed_per_mwh * CRF_30_YEARS / CRF_10_YEARS == approx(50 / 0.5, abs=0.06)
    assert row.support_per_year == approx(50 * 438_000, rel=0.002)
    assert math.isnan(row.net_cost_per_year) == (view_depth == 2)
    assert ("more than one myopic window sees the offer" in row.gap_cause) == (view_depth == 2)


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 16))]
)
def test_on_random_systems_each_credit_brings_the_multiplier_to_one(tmp_path, seed):
    rng, system = np.random.default_rng([seed, 2]), random_system(seed)
    options = {
        "profile": rng.uniform(0.1, 0.9, len(system.slices)).tolist(),
        "settings": {"reserve_margin": ("static", "dynamic")[seed // 2 % 2], "groups": ["CLEAN"]},
        "candidate": {
            "capacity_mw": rng.uniform(200, 1800),
            "capex_per_kw": rng.uniform(5000, 8000),
            "fixed_om_per_kw_year": rng.uniform(2, 10),
            "variable_om_per_mwh": 4.0 * (seed % 3 == 1),
            "loan_rate": 0.08,
            "life_years": int(rng.choice([8, 22, 30])),
            "capacity_credit": rng.uniform(0, 0.6),
        },
        "breakeven": {
            "years": [int(rng.choice(system.periods))],
            "vintages": "all" if seed % 4 == 3 else "year",
            "scale": "capital" if seed % 5 == 1 else "all",
            "value_split": False,
            "explain": False,
            "curve_points": 1,
        },
    }
    granted = [{}, {}, {"production_per_mwh": 25}, {"investment_share": 0.2, "last_vintage": 2035}][seed % 4]
    row = targets(tmp_path / "first", system, scenario("base", **granted), **options).iloc[0]
    assert row.status == "found" and row.ptc_needed_per_mwh > 0
    multipliers = targets(tmp_path / "second", system, fed_back(row), **options).multiplier
    assert multipliers.tolist() == approx([1] * len(multipliers), rel=0.001)


@pytest.mark.parametrize("guess", [0, 3, 41.7, 41.9, 100])
@pytest.mark.parametrize(
    ("least", "expected"), [(-1, 0), (0.001, 0.001), (41.7, 41.7), (100, 100), (101, math.inf)]
)
def test_the_search_finds_the_least_credit_from_any_guess(guess, least, expected):
    found = smallest_credit(lambda credit: credit >= least, guess, 0.01, 100)
    assert found == approx(expected, abs=0.0101)
