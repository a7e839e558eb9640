"""A run's maps and layouts.geojson come from results.sqlite alone."""

import shutil
from pathlib import Path

import pytest
import shapely

import temoa_bridge
from tests.offshore.common.test_geojson import features
from tests.offshore.study.test_map_section import write_features
from tests.release.commands import blank_figures

RELEASE = Path(__file__).parents[2] / "release" / "bdbe638"


@pytest.mark.filterwarnings("ignore::offshore.common.diagnostics.InputWarning")
def test_naming_a_lease_for_the_map_solves_nothing_again_and_stores_it(tmp_path):
    shutil.copytree(RELEASE / "sites", tmp_path / "sites")
    study, out = shutil.copytree(RELEASE / "inputs", tmp_path / "in") / "study.toml", tmp_path / "out"
    site = temoa_bridge.run(study, out, report=False).layouts.iloc[0]
    area = shapely.Point(site.lon, site.lat).buffer(0.05)
    write_features(study.with_name("lease.json"), ({"name": "Block 7"}, area))
    named = ['map.lease="lease.json"']
    assert temoa_bridge.dry_run(study, out, overrides=named).to_do.sum() == 0
    temoa_bridge.run(study, out, overrides=named, report=False)
    (stored,) = temoa_bridge.read_results(out).outlines.itertuples()
    assert (stored.kind, stored.name, stored.source) == ("lease", "Block 7", "lease.json")
    assert shapely.from_wkt(stored.wkt).hausdorff_distance(area) < 0.001


def test_the_results_of_an_earlier_release_give_layouts_geojson(tmp_path):
    shutil.copy(RELEASE / "run" / "results.sqlite", tmp_path)
    with blank_figures():
        results = temoa_bridge.write_report(tmp_path)
    assert results.outlines.empty
    (unit_mw,) = set(results.site_summary.unit_mw)
    found, table = features(tmp_path / "layouts.geojson"), results.layouts
    assert len(found) == len(table) > 0
    assert [each["properties"]["mw"] for each in found] == (unit_mw * table.units).tolist()
    assert [each["geometry"]["coordinates"] for each in found] == table[["lon", "lat"]].to_numpy().tolist()
