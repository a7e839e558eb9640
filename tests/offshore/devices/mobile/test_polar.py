import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.mobile_polar import WHOLE_POPULATION, evolved_mw
from offshore.devices.mobile.polar import best_heading, polar
from offshore.workflows.devices import ANGLES_DEG, WINDS_M_S
from tests.offshore.devices.mobile import by_hand


@pytest.fixture(scope="module")
def polars(designs):
    return {name: polar(vessel, WINDS_M_S, ANGLES_DEG) for name, vessel in designs.systems.items()}


def at(table, wind, angle):
    return table[(table.wind_m_s == wind) & (table.wind_angle_deg == angle)].iloc[0]


def producing(table):
    rows = table[table.net_mw > 0]
    assert len(rows) > 0.7 * len(table)
    return rows.to_records()


def test_turbine_downwind_against_the_thesis(designs, polars):
    point = at(polars["ufowt"], 11, 180)
    assert point.net_mw == approx(9.1, rel=0.10)
    assert [point.net_mw, point.vessel_m_s] == approx([9.811, 1.811], abs=0.002)  # regression values
    assert at(polars["ufowt"], 13, 180).net_mw == approx(15, abs=1e-3)
    assert polar(designs.ufowt.changed(generator_efficiency=0.934), 11, 180).net_mw[0] == approx(
        9.2, abs=0.05
    )


def test_turbine_at_rest(designs):
    point = polar(designs.ufowt.changed(max_speed_m_s=0), 10, 0).iloc[0]
    assert point.net_mw == approx(6.1, abs=0.05)
    assert point.consumed_mw / point.generated_mw == approx(0.46, abs=0.005)


def test_turbine_does_best_downwind_and_barely_moves_upwind(polars):
    table = polars["ufowt"]
    assert (best_heading(table[table.wind_m_s <= 27]).wind_angle_deg == 180).all()
    assert table[table.wind_angle_deg <= 90].vessel_m_s.max() < 0.3
    assert (table[table.wind_m_s <= 25].net_mw > 0).all()


def test_turbine_outruns_its_cut_out_only_downwind(polars):
    assert at(polars["ufowt"], 26, 180).net_mw == approx(15, abs=1e-3)
    idle = at(polars["ufowt"], 26, 90)
    assert (idle.net_mw, idle.vessel_m_s) == (0, 0)
    assert np.isnan(idle.pitch_deg)


def test_ship_against_the_thesis(polars):
    table = polars["ship"]
    assert 1.3 < table.net_mw.max() < 1.6
    assert table.net_mw.max() == approx(1.474, abs=0.001)  # a regression value
    assert (table[table.wind_angle_deg <= 15].net_mw == 0).all()


@pytest.mark.parametrize("regeneration", [False, True])
def test_turbine_forces_balance_at_every_optimum(designs, polars, regeneration):
    table = polar(designs.ufowt.changed(regeneration=True), WINDS_M_S, ANGLES_DEG) if regeneration else None
    rows = producing(polars["ufowt"] if table is None else table)
    motion = rows.wind_m_s, rows.wind_angle_deg, rows.vessel_m_s
    generated_mw, load_n = by_hand.turbine(*motion, rows.tip_speed_ratio, rows.pitch_deg)
    axis = np.exp(1j * np.radians(rows.propeller_angle_deg))
    thrust_n, consumed_mw = by_hand.propellers(rows.propeller_rpm / 60, rows.vessel_m_s * axis.real)
    np.testing.assert_allclose(thrust_n * axis, load_n, rtol=1e-3 if regeneration else 1e-4, atol=1)
    np.testing.assert_allclose(rows.net_mw, generated_mw - consumed_mw, rtol=1e-4)
    assert (thrust_n < -1).any() == regeneration

    felt_m_s = abs(by_hand.apparent(*motion))
    assert generated_mw.max() <= 15
    assert felt_m_s.max() <= 25 + 1e-9
    assert (rows.tip_speed_ratio * felt_m_s / 120 * 30 / np.pi).max() <= 7.56 + 1e-9


def test_ship_forces_balance_at_every_optimum(polars):
    rows = producing(polars["ship"])
    motion = rows.wind_m_s, rows.wind_angle_deg, rows.vessel_m_s
    surplus_n, consumed_mw = by_hand.ship(*motion, rows.spin_ratio)
    turbine_n = 2 * 1025 * 2 * np.pi * rows.vessel_m_s**2 * rows.induction * (1 - rows.induction)
    generated_mw = 0.75 * turbine_n * rows.vessel_m_s * (1 - rows.induction) / 1e6
    np.testing.assert_allclose(turbine_n, surplus_n, rtol=1e-9)
    np.testing.assert_allclose(rows.net_mw, generated_mw - consumed_mw, rtol=1e-3)
    assert (rows.spin_ratio * abs(by_hand.apparent(*motion))).max() <= 180 * np.pi / 30 * 2.5 + 1e-9


def test_regeneration_gains_about_one_percent_downwind(designs, polars):
    table = polar(designs.ufowt.changed(regeneration=True), 11, [90, 180])
    assert table.net_mw[0] == approx(at(polars["ufowt"], 11, 90).net_mw, rel=1e-5)
    gain = table.net_mw[1] / at(polars["ufowt"], 11, 180).net_mw
    assert gain == approx(1.0096, abs=0.0002)  # a regression value


@pytest.mark.parametrize(("wind", "angle"), [(8, 0), (8, 150), (11, 140), (12, 180), (16, 120), (23, 55)])
def test_turbine_is_no_worse_than_brute_force(polars, wind, angle):
    """The grid allows stall as well, which the model forbids."""
    speed, ratio, pitch = np.meshgrid(
        np.linspace(0, 2.2, 45), np.linspace(2, 10, 33), np.linspace(0, 25, 101)
    )
    generated_mw, load_n = by_hand.turbine(wind, angle, speed, ratio, pitch)
    allowed = (generated_mw <= 15) & (ratio * abs(by_hand.apparent(wind, angle, speed)) <= 95)
    generated_mw, load_n, speed = generated_mw[allowed], load_n[allowed], speed[allowed]
    inflow = speed * np.cos(np.angle(load_n))
    low, high = np.maximum(inflow, 1e-6) / (8 * 1.138), np.full_like(speed, 2)
    for _ in range(16):
        rev_s = (low + high) / 2
        thrust_n, consumed_mw = by_hand.propellers(rev_s, inflow)
        low, high = np.where(thrust_n < abs(load_n), (rev_s, high), (low, rev_s))
    best_mw = (generated_mw - consumed_mw).max()
    assert 0.998 * best_mw <= at(polars["ufowt"], wind, angle).net_mw <= 1.01 * best_mw


@pytest.mark.parametrize(("wind", "angle"), [(10, 25), (10, 90), (10, 175), (11, 180), (20, 60), (25, 150)])
def test_ship_is_no_worse_than_brute_force(polars, wind, angle):
    speed, spin = np.meshgrid(np.linspace(0.02, 14, 700), np.linspace(0, 5, 251))
    surplus_n, consumed_mw = by_hand.ship(wind, angle, speed, spin)
    loading = surplus_n / (0.5 * 1025 * 2 * np.pi * speed**2)
    allowed = (loading >= 0) & (loading <= 1) & (spin * abs(by_hand.apparent(wind, angle, speed)) <= 47.1)
    generated_mw = 0.75 * surplus_n * speed * (1 + np.sqrt(1 - loading.clip(0, 1))) / 2e6
    best_mw = max((generated_mw.clip(max=1.6) - consumed_mw)[allowed].max(), 0)
    assert 0.999 * best_mw <= at(polars["ship"], wind, angle).net_mw <= 1.001 * best_mw


@pytest.mark.parametrize("system", ["ufowt", "ship"])
def test_never_half_a_percent_below_differential_evolution(designs, polars, system):
    options = {**WHOLE_POPULATION, "tol": 1e-5, "maxiter": 200}
    for row in polars[system].sample(25, random_state=1).itertuples():
        theirs_mw = evolved_mw(designs.systems[system], row.wind_m_s, row.wind_angle_deg, options)
        assert row.net_mw >= 0.995 * theirs_mw


@pytest.mark.parametrize("system", ["ufowt", "ship"])
def test_a_point_does_not_depend_on_its_neighbours(designs, polars, system):
    for wind in 6, 14:
        alone = polar(designs.systems[system], wind, 120).iloc[0]
        pd.testing.assert_series_equal(alone, at(polars[system], wind, 120), check_names=False)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("system", ["ufowt", "ship"])
def test_calm_gives_nothing(designs, system):
    assert (polar(designs.systems[system], 0, [0, 90, 180]).net_mw == 0).all()
