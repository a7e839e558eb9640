"""The levers on the candidates' own costs: hand sums, and agreement with a study that states those costs."""

import pandas as pd
import pytest
from pytest import approx

import temoa_bridge
from offshore.common.diagnostics import InputError
from temoa_bridge.suite import jobs, ledger
from tests.temoa_bridge.candidates.builders import SLICING, hours, site_portfolio
from tests.temoa_bridge.systems import SmallSystem, one_plant, run_study, toml_keys, write_study

WIND = {"capex_per_kw": 3000, "fixed_om_per_kw_year": 100, "loan_rate": 0.08, "life_years": 20}
LEVERS = "candidate_loan_rate = 0.03\ncandidate_cost_factor = 0.8\n"
AS_STATED = {"capex_per_kw": 2400, "fixed_om_per_kw_year": 80, "loan_rate": 0.03}
CREDIT = '[[scenario.tax_credit]]\ntechnologies = ["wind"]\n'
UNCERTAINTY = "[uncertainty]\ncost = [0.8, 1.3]\ndraws = 100\n"


def counting(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: calls.append(1) or function(*arguments))
    return calls


def test_they_change_the_lcoe_by_hand_and_need_no_further_model_or_solve(tmp_path, monkeypatch):
    models = counting(monkeypatch, jobs, "solved_model")
    cells = counting(monkeypatch, ledger, "find_cost_target")
    grid = "[[grid]]\ncandidate_loan_rate = [0, 0.1]\ncandidate_cost_factor = [0.5, 2]\n"
    results = run_study(tmp_path, one_plant(), grid, candidate=WIND)
    targets = results.cost_targets
    by_hand = [factor * (3000 * charge + 100) / 4.38 for charge in (0.05, 0.1174596) for factor in (0.5, 2)]
    assert targets.lcoe.tolist() == approx(by_hand)
    assert targets.breakeven_lcoe.tolist() == approx([36] * 4)
    assert targets.multiplier.tolist() == approx([36 / lcoe for lcoe in by_hand])
    assert targets.status.tolist() == ["already_economic", "found", "found", "found"]
    assert (len(models), len(cells), len(results.scenarios)) == (1, 1, 4)
    assert temoa_bridge.dry_run(tmp_path / "study.toml", tmp_path / "out").to_do.sum() == 0


@pytest.mark.parametrize(
    ("credit", "breakeven", "variable"),
    [
        ("", {}, 0),
        ("", {}, 10),
        ("", {"scale": "capital"}, 10),
        ("", {"vintages": "all", "years": [2035]}, 0),
        (CREDIT + "investment_share = 0.3\n", {}, 0),
        (CREDIT + "production_per_mwh = 20\n", {}, 0),
    ],
)
def test_every_column_equals_that_of_a_candidate_with_those_costs(tmp_path, credit, breakeven, variable):
    system = SmallSystem().demand(1.0).plant("COAL", 45, 0.97, co2_t_per_mwh=1).plant("PEAKER", 120, 1)

    def run(folder, levers, candidate):
        more = f'{UNCERTAINTY}[[scenario]]\nname = "s"\n{levers}{credit}'
        settings = breakeven | {"tolerance": 1e-5}
        return run_study(tmp_path / folder, system, more, candidate=WIND | candidate, breakeven=settings)

    moved = run("moved", LEVERS, {"variable_om_per_mwh": variable})
    stated = run("stated", "", AS_STATED | {"variable_om_per_mwh": 0.8 * variable})
    for table in ("cost_targets", "deployment", "displaced", "probes"):
        pd.testing.assert_frame_equal(getattr(moved, table), getattr(stated, table), rtol=1e-4, atol=1e-4)


def test_a_portfolio_repays_each_technology_over_its_own_life(tmp_path):
    pd.DataFrame({"time (UTC)": hours(), "a": 0.5}).to_csv(tmp_path / "output.csv", index=False)
    more = ""
    for name, capex, life in (("short", 200e6, 10), ("long", 600e6, 40)):
        site = {"site": "a", "lat": 35, "lon": -75, "max_units": 1, "capex": capex, "fixed_om": 4.4e6}
        site["annual_cost"] = capex * 0.07 / (1 - 1.07**-life) + 4.4e6
        pd.DataFrame([site]).to_csv(tmp_path / f"{name}.csv", index=False)
        keys = {"unit_mw": 100, "sites": f"{name}.csv", "output": "output.csv", "radius_km": 50}
        more += f"[technology.{name}]\n" + toml_keys(keys | {"life_years": life})
    more += '[[portfolio]]\nname = "p"\nmw = { short = 100, long = 100 }\npoints = 3\n'
    more += '[[scenario]]\nname = "own"\n[[grid]]\ncandidate_loan_rate = [0.07, 0]\n'
    targets = run_study(tmp_path, one_plant(), more, candidate=WIND, settings=SLICING).cost_targets
    own, same, free = targets[targets.point == "low"].lcoe
    assert same == approx(own)
    assert free == approx((200e6 / 10 + 600e6 / 40 + 8.8e6) / (200 * 4380))


def test_a_best_value_layout_is_kept_and_claims_no_bound_at_other_costs(tmp_path):
    outputs = pd.DataFrame({"a": 0.5, "b": 0.4}, index=hours())
    more = site_portfolio(tmp_path, outputs, [43.8e6, 40e6], units=1, best_value=True)
    more += '[[scenario]]\nname = "own"\n[[scenario]]\nname = "half"\ncandidate_cost_factor = 0.5\n'
    targets = run_study(tmp_path, one_plant(), more, settings=SLICING).cost_targets
    best = targets[targets.point == "best_value"]
    assert best.multiplier.tolist() == approx([0.36, 0.72], rel=1e-4)
    assert best.reduction_bound_pct.isna().tolist() == [False, True]


@pytest.mark.slow
def test_a_repriced_case_can_be_verified(tmp_path):
    run_study(tmp_path, one_plant(), f'[[scenario]]\nname = "s"\n{LEVERS}', candidate=WIND)
    checks = temoa_bridge.verify(tmp_path / "study.toml", tmp_path / "out")
    assert checks.agrees.tolist() == [True, True]
    assert checks.lcoe.tolist() == approx([36, 36], rel=1e-3)


@pytest.mark.parametrize(
    ("lever", "message"),
    [
        ("candidate_loan_rate = 0.05", "wind: candidate_loan_rate needs its capital cost"),
        ("candidate_loan_rate = 5", "3 % is 0.03"),
        ("candidate_cost_factor = 0", "from 0.001 to 20"),
        ("candidate_cost_factor = true", "candidate_cost_factor"),
    ],
)
def test_bad_values_are_refused(tmp_path, lever, message):
    study = write_study(tmp_path, one_plant(), f'[[scenario]]\nname = "s"\n{lever}\n')
    with pytest.raises(InputError, match=message):
        temoa_bridge.dry_run(study, tmp_path / "out")
