from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from offshore.common.geo import great_circle_km
from offshore.transmission.export_lines import (
    AcCable,
    DcCable,
    ExportLine,
    ac_catalogue,
    ac_designs,
    cheapest_line,
    dc_catalogue,
    dc_designs,
    line_table,
)
from offshore.transmission.fixed_lines import FIXED_LINES

# The cables of de Faria et al. 2022 (Tables I-II of the note on current turbines).
AC_300 = AcCable("300", 132, 530, 0.079, 0.16, 0.42, 427)
AC_400 = AcCable("400", 132, 590, 0.065, 0.18, 0.40, 524)
AC_500 = AcCable("500", 132, 655, 0.049, 0.20, 0.38, 631)
AC_1000 = AcCable("1000", 132, 825, 0.027, 0.25, 0.35, 942)
DC_300 = DcCable("300", 150, 662, 0.0601, 232)


def ac_line_2022(shore_km):
    return ExportLine(AC_300, 2, shore_km, terminal_mva=200, terminal_efficiency=0.994)


def dc_line_2022(shore_km):
    return ExportLine(DC_300, 1, shore_km, terminal_mva=200, terminal_efficiency=0.982)


def test_the_2022_ac_line_pays_for_compensating_only_one_of_its_two_circuits():
    charging_mvar = AC_300.charging_mvar(60)
    assert charging_mvar == pytest.approx(63.24, abs=0.005)
    assert ac_line_2022(0).capex / 1e6 == pytest.approx(19.31, abs=0.005)
    assert ac_line_2022(50).capex / 1e6 == pytest.approx(84.91, abs=0.005)
    assert ac_line_2022(50).capex / 1e6 - 0.0262 * charging_mvar == pytest.approx(83.25, abs=0.01)
    assert FIXED_LINES["current-200mw"].capex(50) / 1e6 == pytest.approx(83.31)


@pytest.mark.parametrize(("capacity_factor", "lcoe"), [(0.5, 16.9), (0.6, 14.1)])
def test_the_2022_line_at_its_switch_costs_less_than_the_published_18_89(capacity_factor, lcoe):
    published, just_before_the_switch_km = FIXED_LINES["current-200mw"], 66 - 1e-9
    annual_cost = 0.138 * published.capex(just_before_the_switch_km)
    delivered_mwh = 200 * capacity_factor * 8766 * published.efficiency(just_before_the_switch_km)
    assert annual_cost / 1e6 == pytest.approx(14.32, abs=0.005)
    assert annual_cost / delivered_mwh == pytest.approx(lcoe, abs=0.05)


def test_the_2022_dc_line_and_the_losses_of_both():
    for shore_km in (0, 100):
        assert dc_line_2022(shore_km).capex / 1e6 == pytest.approx(69.978 + 0.4994 * shore_km)
    assert dc_line_2022(0).efficiency(100) == pytest.approx(0.96432, abs=5e-6)
    assert dc_line_2022(100).efficiency(100) == pytest.approx(0.94915, abs=5e-6)
    assert ac_line_2022(50).efficiency(100) == pytest.approx(0.97468, abs=5e-6)


@pytest.mark.parametrize(("cable", "longest_km"), [(AC_400, 150.3), (AC_500, 165.7), (AC_1000, 187.8)])
def test_charging_limits_the_length_of_two_circuits_carrying_200_mw(cable, longest_km):
    assert brentq(lambda km: 2 * cable.capacity_mw(km) - 200, 1, 250) == pytest.approx(longest_km, abs=0.2)


def test_capacity_never_comes_back_with_length():
    for cable in ac_catalogue():
        capacities = [cable.capacity_mw(km) for km in range(0, 6000, 25)]
        assert capacities == sorted(capacities, reverse=True) and capacities[-1] == 0


def test_catalogues():
    prices = {cable.name: cable.dollars_per_m for cable in ac_catalogue()}
    assert (len(prices), len(dc_catalogue())) == (76, 8)
    assert prices["66 kV Cu 500 mm2"] == pytest.approx(469.40, abs=0.01)
    assert prices["132 kV Cu 500 mm2"] == pytest.approx(791.14, abs=0.01)
    assert prices["220 kV Cu 1000 mm2"] == pytest.approx(1256.63, abs=0.01)
    assert max(cable.capacity_mw(0) for cable in dc_catalogue()) == 253.5


@pytest.mark.parametrize(
    ("line_mw", "shore_km", "name", "capex_million", "efficiency", "lcoe"),
    [
        (300, 30, "HVAC 1 x 220 kV Cu 1000 mm2", 81.077, 0.99211, 9.17),
        (300, 100, "HVDC 2 x 150 kV 185 mm2", 160.073, 0.95494, 20.55),
        (600, 50, "HVAC 3 x 220 kV Al 630 mm2", 235.604, 0.98825, 13.35),
        (1200, 50, "HVDC 6 x 150 kV 240 mm2", 348.456, 0.96275, 12.24),
    ],
)
def test_cheapest_designs_as_the_authors_ran_them(line_mw, shore_km, name, capex_million, efficiency, lcoe):
    design = cheapest_line(line_mw, shore_km, as_run=True)
    assert design.line.name == name
    assert design.line.capex / 1e6 == pytest.approx(capex_million, abs=0.002)
    assert design.efficiency == pytest.approx(efficiency, abs=5e-6)
    assert design.lcoe == pytest.approx(lcoe, abs=0.005)


def test_charging_and_annual_cost_of_the_300_mw_line():
    line = cheapest_line(300, 30).line
    assert line.cable.charging_mvar(line.length_km) == pytest.approx(124.94, abs=0.005)
    assert line.annual_cost / 1e6 == pytest.approx(11.189, abs=0.0005)


def test_two_dc_pairs_halve_the_cable_loss_and_the_authors_quarter_it():
    one = dc_line_2022(100)
    loss = [0.982**2 - line.efficiency(100) for line in (one, replace(one, circuits=2))]
    assert loss[1] == pytest.approx(loss[0] / 2)
    assert 0.982**2 - replace(one, circuits=2, as_run=True).efficiency(100) == pytest.approx(loss[0] / 4)


@pytest.mark.parametrize(
    ("line_mw", "as_run_km", "our_km"), [(300, 62, 66), (600, 52, 56), (1000, 53, 57), (1200, 49, 53)]
)
def test_crossover(line_mw, as_run_km, our_km):
    assert crossover_km(line_mw, as_run=True) == as_run_km
    assert crossover_km(line_mw) == our_km  # a regression value


def test_the_table_marks_one_cheapest_design_and_drops_hvac_far_out():
    table = line_table([300], [30, 100, 900])
    assert table.loc[table["cheapest"], "kind"].tolist() == ["HVAC", "HVDC", "HVDC"]
    assert table.loc[table["shore_km"] == 900, "kind"].tolist() == ["HVDC"]


@pytest.mark.parametrize(("line_mw", "shore_km"), [(0, 10), (300, -1), (300, np.nan)])
def test_impossible_lines_are_refused(line_mw, shore_km):
    with pytest.raises(ValueError, match="No line has"):
        cheapest_line(line_mw, shore_km)


@pytest.mark.parametrize(("line_mw", "same_choice"), [(100, 0.92), (300, 0.83), (600, 0.94)])
def test_against_the_authors_stored_grids(real_data, line_mw, same_choice):
    """Their files have twice the AC cable loss of the published equation, so some choices differ."""
    stored = np.load(real_data / "reference" / f"Transmission_{line_mw}MW.npz")
    shore = pd.read_csv(real_data / "geo" / "Coastline_NC.csv")
    agree = []
    for place, cost, efficiency in zip(
        stored["LatLong"], stored["S_BestACost"], stored["S_Efficiency"], strict=True
    ):
        shore_km = (
            great_circle_km(*place, shore["Y"], shore["X"]).min() * 6367 / 6371.0088
        )  # their Earth radius
        designs = [*ac_designs(line_mw, shore_km), *dc_designs(line_mw, shore_km, as_run=True)]
        theirs = min(designs, key=lambda design: abs(design.line.annual_cost / 1e6 - cost))
        assert theirs.line.annual_cost / 1e6 == pytest.approx(cost, rel=1e-5)
        lossless = theirs.line.terminal_efficiency**2
        loss_ratio = (lossless - efficiency) / (lossless - theirs.efficiency)
        assert loss_ratio == pytest.approx(2 if theirs.line.kind == "HVAC" else 1, rel=1e-4)
        agree.append(theirs == min(designs, key=lambda design: design.lcoe))
    assert np.mean(agree) > same_choice


def crossover_km(line_mw, as_run=False):
    """The first whole distance to shore at which HVDC is the cheaper."""
    return next(km for km in range(1, 200) if cheapest_line(line_mw, km, as_run=as_run).line.kind == "HVDC")
