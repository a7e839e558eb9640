"""Devices that users describe in a file."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.interpolate import RegularGridInterpolator

from offshore.common.diagnostics import InputError
from offshore.devices.catalog import built_in_devices, device_files, load_device
from tests.offshore.devices.builders import costs_at, one_site

TURBINE = 'model = "power-curve"\nmedium = "wind"\nunit_mw = 2\nmax_units = 3\nhub_height_m = 90\n'
CURVE = "speed_m_s = [4, 12, 25]\npower_kw = [100, 2000, 2000]\n"
COSTS = "capex_per_kw = 3000\nfixed_om_per_kw_year = 100\nloan_rate = 0.1\nlife_years = 30\n"
CONVERTER = 'model = "power-matrix"\nunit_mw = 0.4\nmax_units = 9\nperiod = "energy"\n'
MATRIX = "hs_m = [1, 2]\nperiod_s = [6, 8, 10]\npower_kw = [[40, 80, 0], [200, 400, 120]]\n"
TABLE = 'power_table = "power.csv"\n'


@pytest.fixture
def device(tmp_path):
    def load(text, table="", **settings):
        (tmp_path / "mine.toml").write_text(text)
        (tmp_path / "power.csv").write_text(table)
        return load_device("mine.toml", tmp_path, settings)

    return load


def in_seas(converter, *seas):
    hs_m, period_s = np.transpose(seas)
    return converter.capacity_factor(
        one_site(hs_m=hs_m, energy_period_s=period_s, peak_period_s=period_s + 2)
    )[0]


@pytest.mark.parametrize("name", built_in_devices())
def test_every_built_in_device_loads_and_names_its_source(name):
    assert len(load_device(name).source) > 10


def test_a_wind_turbine_with_plain_costs(device):
    turbine = device(TURBINE + CURVE + COSTS + "losses = { wake = 0.1, downtime = 0.5 }")
    output = turbine.capacity_factor(one_site(90, wind_speed_m_s=[3.9, 4, 8, 25, 25.1]))
    assert output.dtype == np.float32
    assert output[0] == approx(0.45 * np.array([0, 0.05, 0.525, 1, 0]))
    assert costs_at(turbine, 30, 30) == approx((0.106079 * 6e6 + 2e5, 6e6, 2e5), rel=1e-5)


def test_a_tidal_turbine_reads_the_current_at_its_depth(device):
    tidal = TURBINE.replace('"wind"', '"current"').replace("hub_height_m = 90", "hub_depth_m = 20")
    turbine = device(tidal + "speed_m_s = [1, 3]\nper_unit = [0, 1]")
    assert turbine.levels_m() == (20,)
    assert turbine.capacity_factor(one_site(20, current_speed_m_s=[1.5]))[0] == approx([0.25])


def test_a_current_turbine_cuts_in_and_out():
    turbine = load_device("current-4mw", settings={"cut_in_m_s": 0.6, "cut_out_m_s": 2})
    assert turbine.output_at(np.array([0.5, 1, 2, 2.1], np.float32)) == approx([0, 0.35918, 1, 0], abs=1e-5)


@pytest.mark.parametrize("lookup", ["nearest", "interpolate"])
def test_an_unknown_speed_or_sea_never_becomes_output(device, lookup):
    unknown = np.array([np.nan], np.float32)
    assert np.isnan(device(TURBINE + CURVE, lookup=lookup).output_at(unknown)).all()
    assert np.isnan(device(CONVERTER + MATRIX, lookup=lookup).output_at(unknown, np.float32([8]))).all()


def test_a_device_without_costs_has_nan_costs(device):
    assert np.isnan(costs_at(device(TURBINE + CURVE), 30, 30)).all()


@pytest.mark.parametrize(
    "table",
    [
        "speed_m_s,power_kw\n4,100\n12,2000\n25,2000\n",
        "My turbine\nPower_kW;Speed_m_s\n2000;25\n100;4,0\n2000;12\n",
    ],
)
def test_a_curve_in_a_table_is_the_same_curve(device, table):
    assert device(TURBINE + TABLE, table) == device(TURBINE + CURVE)


@pytest.mark.parametrize(
    "table",
    [
        "hs_m,6,8,10\n1,40,80,0\n2,200,400,120\n",
        "Hs_m;10 s;6,0 s;8 s\n2;120;200;400\n1;;40;80\n",
        "hs_m,period_s,power_kw\n1,6,40\n1,8,80\n2,6,200\n2,8,400\n2,10,120\n",
    ],
)
def test_a_matrix_in_a_table_is_the_same_matrix(device, table):
    assert device(CONVERTER + TABLE, table) == device(CONVERTER + MATRIX)


def test_a_matrix_reaches_half_a_bin_beyond_its_edge(device):
    seas = (1.5, 7), (2.4, 8), (2.6, 8), (2, 11.1), (0.4, 8)
    assert in_seas(device(CONVERTER + MATRIX), *seas) == approx([0.45, 1, 0, 0, 0])
    assert in_seas(device(CONVERTER + MATRIX, beyond_table="edge"), *seas) == approx([0.45, 1, 1, 0.3, 0.2])


def test_peak_and_energy_periods_are_kept_apart(device):
    assert in_seas(device(CONVERTER + MATRIX), (2, 8)) == approx([1])
    assert in_seas(device(CONVERTER + MATRIX, period="peak"), (2, 8)) == approx([0.3])
    assert in_seas(device(CONVERTER + MATRIX, period="peak", period_factor=0.6), (2, 8)) == approx([0.5])


@given(st.floats(0.36, 4.19), st.floats(4, 19))
def test_matrix_interpolation_agrees_with_scipy(hs_m, period_s):
    converter = load_device("wave-1.5mw", settings={"lookup": "interpolate"})
    expected_kw = RegularGridInterpolator((converter.hs_m, converter.period_s), converter.power_kw)
    ours = converter.output_at(np.float32([hs_m]), np.float32([period_s]))
    assert ours * 1500 == approx(expected_kw([hs_m, period_s]), abs=0.01)


def test_a_study_can_put_its_own_costs_and_curve_on_a_built_in_device(tmp_path):
    (tmp_path / "power.csv").write_text("speed_m_s,power_kw\n0,0\n10,6000\n")
    settings = {"capex_per_kw": 1000, "fixed_om_per_kw_year": 10, "loan_rate": 0, "life_years": 20}
    settings["power_table"] = "power.csv"
    turbine = load_device("wind-6mw", tmp_path, settings)
    assert costs_at(turbine, 500, 100) == approx((60 * 6000, 6e6, 6e4))
    assert turbine.output_at(np.float32([5])) == approx([0.5])
    assert "replace the device's own cost model" in " ".join(turbine.notes())
    assert device_files("wind-6mw", tmp_path, settings)[1:] == [tmp_path / "power.csv"]


def test_a_table_is_found_beside_its_device_file(tmp_path):
    (tmp_path / "devices").mkdir()
    (tmp_path / "devices/mine.toml").write_text(TURBINE + TABLE)
    (tmp_path / "devices/power.csv").write_text("speed_m_s,per_unit\n0,0%\n10,100%\n")
    assert load_device("devices/mine.toml", tmp_path).per_unit == (0, 1)


@pytest.mark.parametrize(
    ("text", "table", "message"),
    [
        (TURBINE.replace("power-curve", "powercurve") + CURVE, "", "Did you mean 'power-curve'"),
        ("unit_mw = 2", "", "model is missing"),
        ("format = 2\n" + TURBINE + CURVE, "", "reads format 1"),
        (TURBINE + CURVE + "capex_per_kW = 1", "", "Did you mean 'capex_per_kw'"),
        (TURBINE + CURVE + "losses = 15.8", "", "Write 15 % as 0.15"),
        (TURBINE + CURVE + "capex_per_kw = 1", "", "go together"),
        (TURBINE + CURVE + "capex_per_kw = 1\nfixed_om_per_kw_year = 1", "", "Add fixed_charge_rate"),
        (TURBINE + CURVE + COSTS.replace("0.1", "10"), "", "loan_rate = 10"),
        (TURBINE + CURVE + 'array_costs = "rm4"\nfixed_charge_rate = 0.1', "", "prices units of 4 MW"),
        (TURBINE.replace("hub_height_m", "hub_depth_m") + CURVE, "", "needs hub_height_m"),
        (TURBINE + "speed_m_s = [4, 12]\npower_kw = [0.1, 2]", "", "peaks at 2 kW"),
        (TURBINE + "speed_m_s = [4, 12]\npower_kw = [1e5, 2e6]", "", "rating of 2,000 kW"),
        (TURBINE + "speed_m_s = [4, 12, 25]\npower_kw = [1, 2000]", "", "3 speeds and 2 powers"),
        (TURBINE + TABLE, "speed_m_s,power_kw\n4,0\n4,2000\n", "4 after 4"),
        (TURBINE + TABLE, "speed_m_s,watts\n4,0\n5,2000\n", "no column power_kw"),
        (TURBINE + TABLE + CURVE, "", "Keep one"),
        (TURBINE + 'power_table = "absent.csv"', "", "absent.csv"),
        (CONVERTER + MATRIX.replace(", 120", ""), "", "2 rows.*3 values"),
        (CONVERTER.replace('period = "energy"', "") + MATRIX, "", "period is missing"),
        (CONVERTER + TABLE, "hs_m,short,long\n1,40,80\n2,200,400\n", "period in seconds"),
        (CONVERTER + TABLE, "hs_m,6,,10\n1,40,80,0\n2,200,400,0\n", "period in seconds"),
        (CONVERTER + TABLE, "hs_m,period_s,power_kw\n1,6,40\n1,6,400\n", "listed twice"),
    ],
)
def test_mistakes_are_named(device, text, table, message):
    with pytest.raises(InputError, match=message):
        device(text, table)


def test_a_misspelt_built_in_device_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'wind-6mw'"):
        load_device("wind6MW")
