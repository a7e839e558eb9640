"""Warnings that a solve finds: where they arise, where they do not, and that they are kept."""

import pandas as pd
import pytest

import temoa_bridge
from temoa_bridge.engine import cache
from tests.temoa_bridge.suite.commands import temoa_bridge_command
from tests.temoa_bridge.systems import PJ_PER_GW_YEAR, SmallSystem, one_plant, run_study, write_study

pytestmark = pytest.mark.filterwarnings("ignore::temoa_bridge.InputWarning")
ONE_PERIOD = {"periods": (2030,), "end": 2035}
SOLVE_CODES = ["price-implausible", "limit-not-joined", "commodity-upstream"]


def outcome(folder, system, more="", **settings):
    results = run_study(folder, system, more, settings=settings)
    found = results.warnings[results.warnings.code.isin(SOLVE_CODES)]
    return pytest.approx(results.cost_targets.breakeven_lcoe[0], rel=1e-5), sorted(found.topic)


def with_land_wind(per_mwh=80):
    system = one_plant(**ONE_PERIOD).plant("LAND", new_per_kw_year=4.38 * per_mwh, profile=[0.5] * 4)
    return system.add("tech_group", group_name="G").add("tech_group_member", group_name="G", tech="LAND")


def with_standard(share=0.3, per_mwh=80):
    return with_land_wind(per_mwh).add(
        "rps_requirement", region="R", period=2030, tech_group="G", requirement=share
    )


def test_a_binding_standard_is_a_warning_until_the_groups_are_stated(tmp_path):
    """A member displaces wind at 80, and an outsider displaces gas at 36."""
    assert outcome(tmp_path, with_standard()) == (36, ["group G"])
    assert outcome(tmp_path, with_standard(), groups=[]) == (36, [])
    assert outcome(tmp_path, with_standard(), groups=["G"]) == (80, [])


def test_a_standard_that_is_met_anyway_is_no_warning(tmp_path):
    assert outcome(tmp_path, with_standard(per_mwh=20)) == (20, [])


@pytest.mark.parametrize(
    ("table", "row", "per_mwh", "warns"),
    [
        ("limit_capacity", {"period": 2030, "capacity": 0.5}, 20, True),
        (
            "limit_new_capacity",
            {"vintage": 2030, "new_cap": 0.05},
            80,
            True,
        ),  # idle, but too small for 100 MW
        ("limit_new_capacity", {"vintage": 2030, "new_cap": 0.5}, 80, False),
        ("limit_resource", {"cum_act": 5}, 20, True),
    ],
)
def test_a_cap_on_like_plants(tmp_path, table, row, per_mwh, warns):
    system = with_land_wind(per_mwh).add(table, region="R", tech_or_group="G", operator="le", **row)
    assert outcome(tmp_path, system) == (36, ["group G"] * warns)


def test_a_cap_on_unlike_plants_is_no_warning(tmp_path):
    system = one_plant(**ONE_PERIOD).plant("COAL", 20, 2, co2_t_per_mwh=1)
    system.add("tech_group", group_name="G").add("tech_group_member", group_name="G", tech="COAL")
    system.add("limit_activity", region="R", period=2030, tech_or_group="G", operator="le", activity=5)
    assert outcome(tmp_path, system) == (36, [])


def with_standards_by_commodity():
    """Wind at 80 delivers GREEN, of which 30 % is required. Solar at 120 must give 10 % through SOLAR."""
    system = one_plant(**ONE_PERIOD)
    for name in ("GREEN", "SOLAR", "SUNLIGHT"):
        system.add("commodity", name=name, flag="p")
    for tech, per_mwh, fuel, output in (("LAND", 80, "FUEL", "GREEN"), ("PANEL", 120, "SUNLIGHT", "SOLAR")):
        system.plant(tech, new_per_kw_year=4.38 * per_mwh, profile=[0.5] * 4, fuel=fuel)
        system.tables["efficiency"][-1]["output_comm"] = output
    lines = ("RPS", "GREEN", "ELC", 0.3), ("CARVE", "SOLAR", "GREEN", 0.1), ("SKY", "FUEL", "SUNLIGHT", 0)
    for tech, source, output, share in lines:
        system.add("technology", tech=tech, flag="p", unlim_cap=1).process("R", tech, 2030, source, output)
        floor = {"tech_or_group": tech, "operator": "ge", "activity": share * PJ_PER_GW_YEAR}
        system.add("limit_activity", region="R", period=2030, **floor)
    return system


def test_a_standard_that_works_through_a_commodity(tmp_path):
    system = with_standards_by_commodity()
    assert outcome(tmp_path, system, commodity="GREEN") == (80, [])
    assert outcome(tmp_path, system) == (36, ["commodity GREEN", "commodity SOLAR"])
    assert outcome(tmp_path, system, commodity="SOLAR") == (120, ["commodity SOLAR"])


def test_a_standard_that_is_a_split_of_inputs(tmp_path):
    system = with_standards_by_commodity().process("R", "LINE", 2030, "GREEN", "DEMAND", life=200)
    del system.tables["limit_activity"]
    split = {"input_comm": "GREEN", "tech": "LINE", "operator": "ge", "proportion": 0.3}
    system.add("limit_tech_input_split_annual", region="R", period=2030, **split)
    assert outcome(tmp_path, system) == (36, ["commodity GREEN"])


def test_a_standard_that_is_written_as_an_emission(tmp_path):
    system = with_land_wind().add("commodity", name="credits", flag="e")
    flow = {"input_comm": "FUEL", "tech": "LAND", "vintage": 2030, "output_comm": "ELC"}
    system.add("emission_activity", region="R", emis_comm="credits", **flow, activity=1)
    system.add("limit_emission", region="R", period=2030, emis_comm="credits", operator="ge", value=9)
    assert outcome(tmp_path, system) == (36, ["emission credits"])


def test_a_candidate_that_delivers_a_fuel(tmp_path):
    system = SmallSystem(**ONE_PERIOD).demand(1.0).plant("CCGT", 0, 2, fuel="METHANE", efficiency=0.5)
    system.add("commodity", name="METHANE", flag="p").add("technology", tech="WELL", flag="p", unlim_cap=1)
    system.process("R", "WELL", 2030, "FUEL", "METHANE")
    system.add("cost_variable", region="R", period=2030, tech="WELL", vintage=2030, cost=5)
    assert outcome(tmp_path, system, commodity="METHANE") == (18, ["commodity METHANE"])
    assert outcome(tmp_path, system) == (36, [])


@pytest.mark.parametrize(("money_unit", "per_mwh"), [("G$", 36_000), ("k$", 0.036)])
def test_a_price_far_from_electricitys_is_a_warning_until_the_units_are_stated(tmp_path, money_unit, per_mwh):
    system = one_plant(**ONE_PERIOD)
    assert outcome(tmp_path, system, money_unit=money_unit) == (per_mwh, ["system"])
    all_stated = {"money_unit": money_unit, "capacity_unit": "GW", "activity_unit": "PJ"}
    assert outcome(tmp_path, system, **all_stated) == (per_mwh, [])


@pytest.mark.parametrize(
    "system",
    [
        SmallSystem(**ONE_PERIOD).demand(1.0).plant("FREE", 0, 2),
        one_plant(**ONE_PERIOD).plant("NEARLY_FREE", 0.5, 2),
        one_plant(**ONE_PERIOD).plant("SHED", 9000, 2).co2_cap(100),
        SmallSystem(**ONE_PERIOD).demand(1.0).plant("GAS", 36, 0.93).plant("SHED", 9000, 2),
    ],
    ids=["free", "surplus", "capped", "short"],
)
def test_an_extreme_price_with_a_cause_is_no_warning(tmp_path, system):
    assert outcome(tmp_path, system)[1] == []


def test_a_solves_warning_survives_a_resume_and_a_cached_model(tmp_path, monkeypatch):
    study = write_study(tmp_path, with_standard(), '[[scenario]]\nname = "a"\n[[scenario]]\nname = "b"\n')
    first = temoa_bridge.run(study, tmp_path / "first", report=False).warnings
    assert first.text.str.endswith("Found in scenario 'a', 'b'.").tolist() == [True]
    monkeypatch.setattr(cache, "build_model", None)
    for out in ("first", "second"):
        pd.testing.assert_frame_equal(temoa_bridge.run(study, tmp_path / out, report=False).warnings, first)
    with pytest.raises(temoa_bridge.InputError, match="limit-not-joined"):
        temoa_bridge.dry_run(study, tmp_path / "first", strict=True)


def test_strict_exits_2_once_a_workers_results_are_written(tmp_path):
    study, out = write_study(tmp_path, with_standard()), tmp_path / "out"
    finished = temoa_bridge_command("run", study, "--out", out, "--workers", 2, "--no-report", "--strict")
    assert finished.returncode == 2 and "limit-not-joined" in finished.stderr
    assert pd.read_csv(out / "cost_targets.csv").breakeven_lcoe.tolist() == pytest.approx([36])
    assert pd.read_csv(out / "warnings.csv").code.tolist() == ["limit-not-joined"]
