"""Which outlines a study's maps get, and what is stored of them."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import offshore
from offshore.common.diagnostics import InputError
from offshore.common.files import cache_folder
from offshore.resource.outlines import MAX_VERTICES, read_coast
from offshore.resource.spec import ResourceSpec
from offshore.study.map_section import MapOutlines, MapSpec
from tests.offshore.common.test_outputs import study

SQUARE = shapely.box(-75.1, 35, -75, 35.1)


def write_features(path, *features):
    items = [
        {"type": "Feature", "properties": properties, "geometry": shapely.geometry.mapping(shape)}
        for properties, shape in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": items}), encoding="utf-8")


def write_points(path, lon, lat):
    pd.DataFrame({"lon": lon, "lat": lat}).to_csv(path, index=False)


def table(folder, keys=None, technology=None, lat=35.0, lon=-75.0, synthetic=False):
    sites = pd.DataFrame({"lat": [lat], "lon": lon, "synthetic": synthetic})
    found = MapOutlines(MapSpec(**keys or {}), folder).table([ResourceSpec(**technology or {})], sites)
    return found.assign(shape=shapely.from_wkt(found["wkt"].to_numpy(object)))


def test_the_maps_own_coast_comes_first_then_the_technologys_then_the_reliefs(tmp_path):
    write_points(tmp_path / "own.csv", -75.6, [34, 35, 36])
    write_points(tmp_path / "theirs.csv", -75.7, [34, 35, 36])
    header = "ncols 2\nnrows 2\nxllcenter -76\nyllcenter 34.5\ncellsize 1\n"
    (tmp_path / "relief.asc").write_text(header + "10 -40\n10 -40\n")
    both = {"coastline": "theirs.csv", "bathymetry": "relief.asc"}
    for keys, technology, source, lon in (
        ({"coastline": "own.csv", "coastline_credit": "A chart"}, both, "A chart", -75.6),
        ({}, both, "theirs.csv", -75.7),
        ({}, {"bathymetry": "relief.asc"}, "relief.asc", -75.8),
    ):
        (row,) = table(tmp_path, keys, technology).itertuples()
        assert (row.kind, row.source, row.shape.centroid.x) == ("coast", source, approx(lon, abs=1e-3))


def test_the_fetched_coast_is_used_under_real_sites_that_it_covers(tmp_path, monkeypatch, real_data):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert table(tmp_path).empty
    fetched = cache_folder("sample") / "Coastline_NC.csv"
    fetched.parent.mkdir(parents=True)
    fetched.write_bytes(gzip.decompress((real_data / "sample/Coastline_NC.csv.gz").read_bytes()))
    (row,) = table(tmp_path).itertuples()
    assert "de Faria" in row.source
    assert row.shape.distance(shapely.Point(-75.53, 35.22)) < 0.02  # Cape Hatteras
    assert table(tmp_path, synthetic=True).empty
    assert table(tmp_path, lat=38.5, lon=-74.5).empty
    fetched.write_text("X,Y\n-75,35\n-75,36\n")
    assert table(tmp_path).empty


def test_areas_are_named_by_their_properties_and_stored_once(tmp_path):
    others = [shapely.transform(SQUARE, lambda points, n=n: points + n / 5) for n in (1, 2, 50)]
    properties = [
        {"LEASE_NUMBER": "OCS 1", "Project_Name_1": " Kite\n Hawk"},
        {"LEASE_NUMBER": 7, "name": None},
    ]
    write_features(tmp_path / "a.json", *zip([*properties, None, {}], [SQUARE, *others], strict=True))
    found = table(tmp_path, {"lease": "a.json"}, {"lease": "a.json"})
    assert found["name"].tolist() == ["Kite Hawk", "7", ""]
    assert table(tmp_path, {"lease": "a.json", "label": "lease_number"})["name"].tolist() == [
        "OCS 1",
        "7",
        "",
    ]
    assert set(table(tmp_path, {}, {"exclude": "a.json"})["kind"]) == {"excluded"}


def test_an_island_that_is_cut_at_180_degrees_has_no_coast_along_the_cut(tmp_path):
    halves = shapely.box(179.5, -17, 180, -16), shapely.box(-180, -17, -179.5, -16)
    write_features(tmp_path / "land.json", *(({}, half) for half in halves))
    for lon in (179.9, -179.9, 180.1):
        (shape,) = table(tmp_path, {"coastline": "land.json"}, lat=-17.5, lon=lon)["shape"]
        assert (shape.length, shape.is_closed) == (approx(4), True)


def test_a_tables_points_are_joined_only_along_the_coast(tmp_path):
    path, north = tmp_path / "coast.csv", np.linspace(34, 35, 101)
    island = [(-75.98, 35), (-75.97, 35), (-75.97, 35.01), (-75.98, 35)]
    write_points(
        path, [*(x for x, _ in island), *[-76] * 101, *[-75] * 101], [*(y for _, y in island), *north, *north]
    )
    assert shapely.length(read_coast(path).geoms) == approx([0.02 + 0.01 * 2**0.5, 1, 1])
    write_points(path, -76, np.random.default_rng(0).permutation(north))
    assert read_coast(path).geom_type == "MultiPoint"


def test_a_detailed_coast_is_cut_and_simplified(tmp_path):
    lat = np.linspace(30, 40, 100_000)
    line = shapely.LineString(np.column_stack([-76 + 0.001 * (-1) ** np.arange(len(lat)), lat]))
    write_features(tmp_path / "coast.json", ({}, line))
    (shape,) = table(tmp_path, {"coastline": "coast.json"})["shape"]
    assert shapely.get_num_coordinates(shape) <= MAX_VERTICES
    assert shape.bounds == approx((-76, 31, -76, 39), abs=0.002)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lease": "absent.json"}, "map.lease = 'absent.json' matches no file"),
        ({"lease": "line.json"}, "holds no polygon"),
        ({"lease": "metres.json"}, "WGS 84"),
        ({"lease": "swapped.json"}, "map.lease lies .* km from the nearest site"),
        ({"lease": "areas.shp"}, "shapefile.*Export it as GeoJSON"),
        ({"coastline": "areas.shp"}, "shapefile.*Export it as GeoJSON"),
        ({"lease": "good.json", "label": "nmae"}, "map.label = 'nmae' is no property.*name"),
        ({"leases": "good.json"}, "lease"),
    ],
)
def test_a_bad_map_is_refused_before_anything_is_written(tmp_path, monkeypatch, keys, message):
    monkeypatch.chdir(tmp_path)
    write_features(tmp_path / "good.json", ({"name": "A"}, SQUARE))
    write_features(tmp_path / "line.json", ({}, SQUARE.boundary))
    write_features(tmp_path / "metres.json", ({}, shapely.box(4e5, 39e5, 5e5, 40e5)))
    write_features(tmp_path / "swapped.json", ({}, shapely.box(35, -75.1, 35.1, -75)))
    (tmp_path / "areas.shp").write_bytes((9994).to_bytes(4) + bytes(96))
    with pytest.raises(InputError, match=message):
        offshore.solve_frontiers(study("tidal") | {"map": keys}, "out")
    assert not (tmp_path / "out").exists()
