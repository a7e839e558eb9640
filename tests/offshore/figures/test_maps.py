"""Maps, judged by what stands on their axes."""

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.patches import PathPatch
from pytest import approx

from offshore.common.geo import great_circle_km
from offshore.figures import layout_map
from offshore.figures.basemap import Basemap
from offshore.figures.fused import case_figure
from offshore.resource.outlines import OUTLINE_COLUMNS


def outlines(coast=None, **leases):
    rows = [("coast", "", "a chart", coast.wkt)] if coast else []
    rows += [("lease", name, "an agency", area.wkt) for name, area in leases.items()]
    return pd.DataFrame(rows, columns=OUTLINE_COLUMNS)


def drawn(places, chosen=(("low medium high", 0),), shown=None, synthetic=False):
    """Map 53 units on one of the (lat, lon) `places` for each role of `chosen`."""
    sites = pd.DataFrame(places, columns=["lat", "lon"]).assign(technology="wind", unit_mw=15)
    sites["site"] = sites.index.astype(str)
    points = pd.DataFrame({"role": [role for role, _ in chosen], "point": range(len(chosen))})
    points = points.assign(portfolio="ours", lcoe=80.0, sigma=0.3, synthetic=synthetic)
    layouts = sites.iloc[[row for _, row in chosen]].assign(point=range(len(chosen)), units=53)
    return layout_map(sites, points, layouts, outlines=shown)


def footnote(figure):
    return " ".join(figure.texts[-1].get_text().split())


@pytest.mark.parametrize(("lat", "lon"), [(58, 2), (-38.3, 147.9), (-17, -179.9), (41, 289.5)])
def test_a_lone_site_is_shown_with_its_shore_at_true_scale(lat, lon):
    signed = (lon + 180) % 360 - 180
    shore = shapely.LineString([(signed - 0.6, lat - 3), (signed - 0.6, lat + 3)])
    figure = drawn([(lat, lon)], shown=outlines(shore))
    figure.draw_without_rendering()
    (axes,) = figure.axes
    ((x, y),) = axes.collections[-1].get_offsets()
    assert ((x - lon) % 360, y) == approx((0, lat))
    (land,) = (patch for patch in axes.get_children() if isinstance(patch, PathPatch))
    assert land.get_path().contains_point((x - 0.61, y))
    assert not land.get_path().contains_point((x - 0.59, y))
    assert np.ptp(axes.get_xlim()) < 1.5

    def dots_per_km(east, north):
        start, end = axes.transData.transform([(x, y), (x + east, y + north)])
        return np.hypot(*(end - start)) / great_circle_km(y, x, y + north, x + east)

    (bar,), (label,) = axes.lines, axes.texts
    bar_dots = np.ptp(bar.get_transform().transform(bar.get_xydata())[:, 0])
    by_bar = bar_dots / float(label.get_text().removesuffix(" km"))
    assert [dots_per_km(0.1, 0), dots_per_km(0, 0.1)] == approx([by_bar, by_bar], rel=0.002)


def test_equal_layouts_share_a_panel():
    places = [(58, 2), (58.2, 2)]
    (only,) = drawn(places, [("low", 0), ("medium", 0), ("high", 0)]).axes
    assert only.get_title() == "LCOE 80 $/MWh, sigma 0.300\n795 MW: 53 units on 1 site"
    two = drawn(places, [("low", 0), ("medium", 1), ("high", 1)]).axes
    assert [axes.get_title().partition(":")[0] for axes in two] == ["Low", "Medium, high"]
    (years,) = drawn(places, [("2030", 1), ("2050", 1)]).axes
    assert years.get_title().startswith("2030, 2050:")


def test_land_is_what_lies_across_the_coast_from_the_sites():
    mainland = shapely.LineString([(1.5, 50), (1.5, 60)])
    island, lake = shapely.box(1.7, 55.1, 1.9, 55.3), shapely.box(1.75, 55.15, 1.8, 55.2)
    coast = shapely.MultiLineString([mainland, island.exterior.coords, lake.exterior.coords])
    # The first site is ashore by a rounding of the chart, and is outvoted.
    land = Basemap.around([55, 54.8, 55.5], [1.49, 2, 2], outlines(coast)).land
    places = {(1.4, 55): True, (1.6, 55): False, (1.85, 55.25): True, (1.77, 55.17): False}
    assert {place: land.contains(shapely.Point(place)) for place in places} == places


def test_no_land_is_guessed_where_the_coast_breaks_off():
    assert Basemap.around([55], [2], outlines(shapely.LineString([(1.5, 50), (1.5, 55.05)]))).land.is_empty


def test_the_sketch_continues_a_real_coast_and_is_never_drawn_beside_it():
    real = shapely.LineString([(-75.47, 35.59), (-75.63, 35.96), (-75.76, 36.18)])
    basemap = Basemap.around([35.3, 36.6], [-75, -75], outlines(real))
    assert not basemap.sketch.intersects(shapely.box(-77, 35.65, -74, 36.1))
    assert all(basemap.land.contains(shapely.Point(-75.95, lat)) for lat in (35.4, 35.9, 36.5))
    assert [key.get_label() for key in basemap.legend_keys()] == ["Coast", "Coast (sketch)"]


def test_leases_are_named_without_hiding_each_other_or_the_site():
    leases = {f"$x^$ {n}": shapely.box(2 + n / 100, 58, 2.01 + n / 100, 58.01) for n in range(3)}
    figure = drawn([(58, 2)], shown=outlines(far=shapely.box(5, 58, 5.1, 58.1), **leases))
    figure.draw_without_rendering()
    (axes,) = figure.axes
    names = [text for text in axes.texts if not text.get_text().endswith(" km")]
    assert {text.get_text() for text in names} == set(leases)
    boxes = [shapely.box(*text.get_window_extent().extents) for text in names]
    assert shapely.union_all(boxes).area == approx(sum(box.area for box in boxes))
    assert not shapely.intersects_xy(boxes, *axes.transData.transform((2, 58))).any()


def test_the_footnote_credits_what_is_drawn_and_owns_up_to_what_is_not():
    shown = outlines(shapely.LineString([(1.5, 50), (1.5, 60)]), A=shapely.box(2, 58, 2.1, 58.1))
    assert footnote(drawn([(58, 2)], shown=shown)) == "Coast: a chart. Lease areas: an agency."
    assert "synthetic" in footnote(drawn([(58, 2)], shown=shown, synthetic=True))
    assert footnote(drawn([(58, 2)])).startswith("No coast is drawn")


def test_a_fused_case_of_one_point_has_one_map_and_a_bar():
    point = {"case": "one", "point": 1, "synthetic": False, "technology": "wind"}
    line = {"line_mw": 10, "line": "HVAC", "hub_lat": -17, "hub_lon": 179.99, "hub_shore_km": 20}
    figure = case_figure(
        pd.DataFrame([{**point, **line, "lcoe": 90.0, "delivered_mw": 4}]),
        pd.DataFrame([{**point, "site": "a", "lat": -17, "lon": -179.95, "units": 2}]),
        pd.DataFrame([{**point, "generated_mw": 5}]),
        radius_km=15,
    )
    balance, on_map = figure.axes
    assert [bar.get_height() for bar in balance.patches] == [5]
    assert on_map.get_xlim()[0] < on_map.collections[-1].get_offsets()[0, 0] < on_map.get_xlim()[1]
    assert np.ptp(on_map.get_xlim()) < 1
