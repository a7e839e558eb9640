import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from offshore.common.geojson import write_layouts_geojson
from tests.offshore.common.test_outputs import CALLS
from tests.release.commands import blank_figures

NAME = '=风 "é" \\ </script>'
SUMMARY = pd.DataFrame({"technology": ["wind"], "unit_mw": [15.0]})
LAYOUTS = pd.DataFrame(
    {"portfolio": NAME, "technology": ["wind", "gone"], "site": ["007", "b"], "lat": [36.3, -17.0]}
).assign(lon=[284.8, 179.5], units=[53, 1], share=[np.nan, np.inf], synthetic=[True, False])


def features(path):
    return json.loads(path.read_bytes().decode("utf-8"), parse_constant=pytest.fail)["features"]


def test_each_site_is_a_point_with_its_columns_and_megawatts(tmp_path):
    write_layouts_geojson(tmp_path / "a.geojson", LAYOUTS, SUMMARY)
    first, second = features(tmp_path / "a.geojson")
    assert first["geometry"] == {"type": "Point", "coordinates": [-75.2, 36.3]}
    assert first["properties"] == LAYOUTS.iloc[0].to_dict() | {"share": None, "mw": 795}
    assert first["properties"]["synthetic"] is True
    assert (second["properties"]["share"], second["properties"]["mw"]) == (None, None)
    write_layouts_geojson(tmp_path / "none.geojson", LAYOUTS.iloc[:0], SUMMARY.iloc[:0])
    assert features(tmp_path / "none.geojson") == []


@pytest.mark.skipif(not shutil.which("ogrinfo"), reason="GDAL's ogrinfo is not installed")
def test_gdal_opens_it(tmp_path):
    write_layouts_geojson(tmp_path / "a.geojson", LAYOUTS, SUMMARY)
    seen = subprocess.check_output(["ogrinfo", "-al", tmp_path / "a.geojson"], encoding="utf-8")
    assert all(text in seen for text in ("POINT (-75.2 36.3)", NAME, "site (String) = 007", "WGS 84"))


@pytest.mark.parametrize(("command", "mw"), [("frontier", 4), ("fused", 8)])
def test_a_command_writes_it_beside_layouts_csv(tmp_path, command, mw):
    with blank_figures():
        CALLS[command](tmp_path)
    rows = pd.DataFrame(feature["properties"] for feature in features(tmp_path / "layouts.geojson"))
    pd.testing.assert_frame_equal(rows.drop(columns="mw"), pd.read_csv(tmp_path / "layouts.csv"))
    assert rows["mw"].sum() == mw
