import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from offshore.devices.catalog import load_device
from offshore.devices.kite import power
from offshore.devices.kite.design import (
    SPAR_WIDTHS,
    DesignAssumptions,
    bending_wall_m,
    compared_designs,
    lightest_structure,
    required_inertia_m4,
    shear_wall_m,
    wing_section,
)
from offshore.devices.kite.power import Geometry, best_flight

KITE = Geometry(span_m=11, aspect_ratio=3, fuselage_length_m=7, fuselage_diameter_m=0.4)
LIFT_N = 226_575


def offshore(*arguments):
    return subprocess.run([sys.executable, "-m", "offshore", *arguments], capture_output=True, text=True)


@pytest.fixture(scope="module")
def designs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kite")
    assert offshore("kite", "--out", str(folder)).returncode == 0
    assert (folder / "kite_designs.svg").stat().st_size > 1000
    return pd.read_csv(folder / "kite_designs.csv")


def test_coefficients_and_power_at_50_m():
    tether_m = 50 / np.sin(np.radians(18.2))
    lift, drag = KITE.polar
    drag = drag + power.tether_drag(KITE, tether_m)
    best = (lift**3 / drag**2).argmax()
    assert power.ATTACK_DEGREES[best] == 8.5
    assert (lift[best], drag[best]) == pytest.approx((0.68239, 0.073406), rel=1e-5)
    assert power.glide_merit(KITE, tether_m) == pytest.approx(58.972, abs=0.001)
    assert power.kw_at_1_m_s(KITE, tether_m, 18.2) == pytest.approx(151.05, abs=0.005)
    assert power.kw_at_1_m_s(KITE, tether_m, 18.2) * 1.5**3 == pytest.approx(509.78, abs=0.005)


def test_best_flight_by_depth_matches_the_authors_design_table():
    flight = best_flight(KITE, [power.SHALLOWEST_FLIGHT_M, 50, 100, 150, 200])
    assert flight.kw_at_1_m_s == pytest.approx([221.77, 151.05, 117.69, 99.82, 87.88], abs=0.006)
    assert flight.kw_at_1_m_s[1:] == pytest.approx([151.04, 117.69, 99.79, 87.87], rel=5e-4)
    assert flight.elevation_degrees == pytest.approx([15, 18.2, 20.0, 20.5, 21.8], abs=0.06)
    assert flight.tether_m[:2] == pytest.approx([40, 160.1], abs=0.1)


@pytest.mark.parametrize("depth_m", [11, 13, 30, 75, 300, 900, 1500])
def test_best_flight_agrees_with_trying_every_elevation(depth_m):
    elevation = np.linspace(15, 50, 3501)
    tether_m = depth_m / np.sin(np.radians(elevation))
    allowed = (tether_m >= 40) & (tether_m <= 2000)
    flight = best_flight(KITE, depth_m)
    assert 40 <= flight.tether_m <= 2000
    assert flight.kw_at_1_m_s == pytest.approx(
        power.kw_at_1_m_s(KITE, tether_m, elevation)[allowed].max(), rel=1e-3
    )


def test_structural_requirements():
    assert power.half_wing_lift_n(151.05, 1.0) == pytest.approx(226.6e3, abs=50)
    assert required_inertia_m4(KITE, LIFT_N) == pytest.approx(2.483e-4, abs=5e-8)
    assert 1000 * shear_wall_m(KITE, LIFT_N) == pytest.approx(0.458, abs=0.0005)
    # 22.66 kN on the tail, 4.2 m from the tether: 8 x 95.16 kN m / (pi x 0.16 m2 x 270 MPa)
    assert 1000 * bending_wall_m(KITE, LIFT_N) == pytest.approx(5.61, abs=0.005)


def test_a_solid_section_has_the_textbook_area_and_inertia():
    area, inertia = wing_section(shell=0.5, spar_width=0, spars=1)
    assert area == pytest.approx(0.685 * 0.12, rel=0.002)
    assert inertia == pytest.approx(0.0394 * 0.12**3, rel=0.002)


@pytest.mark.parametrize("load", [1, 4, 8])
def test_the_sized_wing_is_stiff_enough_and_no_lighter_one_is(load):
    sized, chord_m = lightest_structure(KITE, load * LIFT_N, 400), KITE.chord_m
    needed = required_inertia_m4(KITE, load * LIFT_N) / chord_m**4
    area, inertia = wing_section(sized.shell_m / chord_m, sized.spar_width_m / chord_m, int(sized.spars))
    assert inertia >= needed * (1 - 1e-4)
    for spars in (1, 2, 3):
        for width in SPAR_WIDTHS:
            areas, inertias = wing_section(np.linspace(1e-4, 0.01, 50), width, spars)
            assert (areas[inertias >= needed] >= area * (1 - 1e-4)).all()


def test_an_impossible_load_has_infinite_mass():
    assert lightest_structure(KITE, 1000 * LIFT_N, 400).mass_kg == np.inf


def test_the_command_sets_our_designs_beside_table_2(designs):
    assert designs["rated_speed_m_s"].tolist() == [0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 2.75]
    published_kw = [53.7, 147.5, 312.6, 570.8, 931.9, 1431.6, 2041.2, 1987.7, 1872.0, 1814.4]
    assert designs["published_power_kw"].tolist() == published_kw
    assert (designs["mass_share"] <= 0.5).all()
    # Until the structure binds, the optimum is the geometry of the authors' public design table.
    free = designs[~designs["structure_binds"]]
    assert free["rated_speed_m_s"].tolist() == [0.5, 0.75, 1, 1.25, 1.5]  # a regression value
    assert (free["power_kw"] / free["rated_speed_m_s"] ** 3).to_numpy() == pytest.approx(151.04, abs=0.01)


def test_the_device_files_hold_what_the_search_finds(designs):
    for design in designs.itertuples():
        kite = load_device(f"kite-{design.rated_speed_m_s}")
        assert 1000 * kite.unit_mw == pytest.approx(design.power_kw, abs=0.006)
        assert kite.mass_kg == pytest.approx(design.mass_kg, abs=0.5)
        for key in ("span_m", "aspect_ratio", "fuselage_length_m", "fuselage_diameter_m"):
            assert getattr(kite, key) == getattr(design, key)


def test_the_published_geometries_make_less_power_in_this_model(designs):
    shapes = Geometry(
        designs["published_span_m"].to_numpy(), designs["published_aspect_ratio"].to_numpy(), 7, 0.4
    )
    cubes = designs["rated_speed_m_s"].to_numpy() ** 3
    ratio = best_flight(shapes, 50).kw_at_1_m_s * cubes / designs["published_power_kw"].to_numpy()
    assert ratio == pytest.approx([0.33, 0.41, 0.47, 0.51, 0.55, 0.57, 0.59, 0.66, 0.69, 0.75], abs=0.006)
    untethered_kw = [40, 134, 309, 604, 1002, 1591, 2375, 2739, 2936, 3300]
    assert power.kw_at_1_m_s(shapes, 0, 0) * cubes == pytest.approx(untethered_kw, abs=0.6, rel=1e-3)


def test_a_kite_that_cannot_float_is_a_status_and_no_number():
    table = compared_designs(DesignAssumptions(buoyancy_share=0.01))
    assert set(table["status"]) == {"infeasible"}
    assert table["power_kw"].isna().all() and table["published_power_kw"].notna().all()


def test_a_bad_assumption_is_named(tmp_path):
    result = offshore("kite", "--out", str(tmp_path / "out"), "--buoyancy-share", "50")
    assert result.returncode == 2 and "buoyancy_share = 50" in result.stderr
    assert not (tmp_path / "out").exists()
