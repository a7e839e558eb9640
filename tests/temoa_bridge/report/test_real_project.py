"""One real project: 795 MW on a WIND Toolkit site off Kitty Hawk, under a small grid of gas and carbon prices."""

import json
import re
import shutil
import subprocess

import pandas as pd
import pytest

import temoa_bridge
from tests.temoa_bridge.report.reading import figure_texts, page_of

TIMES = "\N{MULTIPLICATION SIGN}"


@pytest.fixture(scope="module")
def out(real_data, tmp_path_factory):
    wind = {
        "device": "wind-15mw",
        "resource": str(real_data / "wind" / "Offshore_2012_36.29392625_-75.21333333.csv.gz"),
        "bathymetry": str(real_data / "geo" / "mabsab_all.asc.gz"),
        "coastline": str(real_data / "geo" / "Coastline_NC.csv"),
        "max_units": 53,
        "radius_km": 0,
    }
    study = {
        "title": "Kitty Hawk",
        "dollar_year": 2022,
        "system": {"database": "nc"},
        "breakeven": {"years": [2030], "value_split": False, "explain": False, "curve_points": 1},
        "technology": {"wind": wind},
        "portfolio": [{"name": "Kitty Hawk", "mw": {"wind": 795}, "points": 1}],
        "map": {"lease": str(real_data / "carolinas" / "gis" / "boem_leases_planning_nc.geojson")},
        "grid": [{"fuel_price_factor": {"gas": [1, 2]}, "carbon_price_per_tonne": [0, 200]}],
    }
    folder = tmp_path_factory.mktemp("kitty-hawk")
    temoa_bridge.run(study, folder, strict=True)
    return folder


def test_the_one_layout_is_shown_once_and_no_key_is(out):
    page = page_of(out)
    assert "builds all 795 MW of “Kitty Hawk” in 2030" in page.text
    assert not {"frontiers", "scenarios", "levers"} & set(page.sections)
    published = [(out / f"cost_targets.{kind}").read_text(encoding="utf-8") for kind in ("md", "tex")]
    for text in (page.text, str(page.figures), *published):
        assert not re.search(r"\((low|medium|high)\)|fuel\\?_price|carbon\\?_price|synthetic", text)
    assert f"gas price {TIMES} 2, carbon price 200 $/t CO2" in page.text
    assert pd.read_csv(out / "cost_targets.csv").point.tolist() == ["low", "medium", "high"] * 4


def test_the_map_shows_the_stored_targets_and_is_built_at_the_high_carbon_price(out):
    stored = pd.read_csv(out / "cost_targets.csv").query("point == 'low'")
    assert stored.status.tolist() == ["found", "already_economic"] * 2
    texts = figure_texts(out, "lever-map")
    assert {f"{target:.0f}" for target in stored.breakeven_lcoe} <= set(texts)
    assert texts.count("built") == 2 and "Breaks even" in texts


def test_the_summary_names_the_sources_of_the_costs_and_the_law(out):
    summary = (out / "report.html").read_text(encoding="utf-8").partition("</header>")[0]
    for phrase in (
        "NREL ATB 2023",
        "Annual Technology Baseline 2024",
        "Annual Energy Outlook 2025",
        "CO2 is capped at 0 million tonnes a year in 2050",
        "Senate Bill 266",
        "breaks even in 2 of the 4 scenarios",
    ):
        assert phrase in summary


def test_the_layout_map_has_the_coast_and_the_lease_areas(out):
    [stem] = [path.stem for path in out.glob("figures/layouts-*.pdf")]
    texts = " ".join(figure_texts(out, stem))
    assert all(words in texts for words in ("Coast", "Lease area", "Kitty Hawk North", "53 units on 1 site"))


def test_a_gis_opens_the_layout(out):
    [site] = json.loads((out / "layouts.geojson").read_text(encoding="utf-8"))["features"]
    assert site["geometry"]["coordinates"] == pytest.approx(
        [-75.2185, 36.2960], abs=1e-4
    )  # the file's header
    if not shutil.which("ogrinfo"):
        pytest.skip("ogrinfo is not installed")
    info = subprocess.run(
        ["ogrinfo", "-al", out / "layouts.geojson"], capture_output=True, text=True, check=True
    )
    assert all(words in info.stdout for words in ("Feature Count: 1", "WGS 84", "mw (Real) = 795"))
