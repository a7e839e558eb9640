import numpy as np
import pandas as pd
import pytest

from offshore.portfolio.frontier import chosen_layouts
from offshore.portfolio.variance import covariance, search
from tests.offshore.portfolio.cases import (
    Case,
    check_against_enumeration,
    coast_case,
    random_case,
    site_table,
)


@pytest.mark.parametrize("seed", range(42))
def test_frontier_agrees_with_enumeration(seed):
    case, gap = random_case(seed), (0.01, 0.0)[seed % 2]
    frontier = case.solve({"gap": gap}, points=4)
    check_against_enumeration(case, frontier, gap)
    sigmas, lcoes = case.measure(case.every_layout())
    assert frontier.points["lcoe"].iloc[0] == pytest.approx(lcoes.min())
    assert frontier.points["sigma"].iloc[-1] <= sigmas.min() * (1 + gap) + 1e-6


@pytest.mark.parametrize("seed", range(100, 121))
def test_caps_that_only_just_hold_or_only_just_fail(seed):
    case = random_case(seed)
    sigmas, lcoes = case.measure(case.every_layout())
    edges = np.array([lcoes.min(), np.quantile(lcoes, 0.2, method="lower"), lcoes[sigmas.argmin()]])
    caps = [*edges, *(edges * (1 - 1e-6))]
    frontier = case.solve(lcoe_caps=caps)
    assert frontier.points["status"].iloc[0] == "infeasible"
    check_against_enumeration(case, frontier, 0.01)


@pytest.mark.parametrize("seed", range(200, 214))
def test_bounds_hold_with_each_sites_own_variance_in_the_cuts(seed, monkeypatch):
    monkeypatch.setattr(search, "OWN_VARIANCE_FROM_REGION", 1)
    case = random_case(seed)
    check_against_enumeration(case, case.solve({"gap": 0}, points=3), 0)


@pytest.mark.parametrize("seed", range(310, 317))
def test_the_projected_covariance_gives_the_same_guarantee(seed, monkeypatch):
    monkeypatch.setattr(covariance, "MAX_DENSE_SITES", 0)
    monkeypatch.setattr(covariance, "FIRST_RANK", 2)
    case = random_case(seed)
    check_against_enumeration(case, case.solve(points=3), 0.01)


def test_a_projection_that_misses_little_is_made_up_for_without_more_directions(monkeypatch):
    case = coast_case(0, noise=0.012)
    monkeypatch.setattr(search, "_THOROUGH_REGIONS", 0)  # so that the search uses all of the gap
    monkeypatch.setattr(covariance, "MAX_DENSE_SITES", 0)
    monkeypatch.setattr(covariance, "FIRST_RANK", 14)
    monkeypatch.setattr(covariance.ProjectedCovariance, "sharpen", lambda _: False)
    frontier = case.solve(points=4)
    check_against_enumeration(case, frontier, 0.01)


@pytest.mark.parametrize("seed", range(400, 414))
def test_two_stages_bracket_the_optimum(seed):
    case = random_case(seed)
    frontier = case.solve({"method": "two-stage", "box_degrees": 0.2}, points=3)
    check_against_enumeration(case, frontier, 0.01, ("optimal", "feasible"))
    points = frontier.points
    assert (points["sigma_bound"] <= points["stage1_sigma"] + 1e-9).all()
    assert not (points["sigma"] > points["stage2_sigma"]).any()


def test_a_point_out_of_time_says_so_and_keeps_a_true_bound():
    rng = np.random.default_rng(0)
    case = Case([site_table(rng.random((14, 200)), max_units=1)], [3])
    frontier = case.solve({"time_limit_s": 1e-9}, lcoe_caps=[1000])
    check_against_enumeration(case, frontier, 0.01, ("time_limit",))
    assert frontier.points["sigma_bound"].item() > 0


def test_many_identical_sites_do_not_multiply_the_search():
    rng = np.random.default_rng(0)
    case = Case([site_table(np.repeat(rng.random((2, 300)), 60, axis=0), max_units=1)], [3])
    point = case.solve({"gap": 0, "time_limit_s": 10}, lcoe_caps=[1000]).points.iloc[0]
    first, second = case.tables[0].output[[0, -1]].astype(float)
    assert point["status"] == "optimal"
    assert point["sigma"] == pytest.approx(min(np.std(n * first + (3 - n) * second) / 3 for n in range(4)))


def two_sites():
    """Variances of 4 and 9 MW squared, no covariance, 20,000 and 25,000 MWh, 2.6 M$ a unit; units of 20 MW."""
    steps = np.arange(400)
    waves = np.array([np.where(steps < 200, 1.0, -1.0), np.where(steps % 2, 1.0, -1.0)])
    output_mw = np.array([[20_000], [25_000]]) / 8760 + np.array([[2], [3]]) * waves
    return Case([site_table(output_mw / 20, unit_mw=20, cost=2.6e6, max_units=10)], [10])


@pytest.mark.parametrize(
    ("cap", "fractional_variance", "units", "variance", "lcoe"),
    [(500, 276.92, [7, 3], 277, 120.93), (115, 336.48, [4, 6], 388, 113.04)],
)
def test_two_sites_summed_by_hand(cap, fractional_variance, units, variance, lcoe):
    for method in ("exact", "two-stage"):
        frontier = two_sites().solve({"gap": 0, "method": method}, lcoe_caps=[cap])
        point = frontier.points.iloc[0]
        assert list(frontier.layouts["units"]) == units
        assert (200 * point["sigma"]) ** 2 == pytest.approx(variance)
        assert point["lcoe"] == pytest.approx(lcoe, abs=0.005)
    assert (200 * point["stage1_sigma"]) ** 2 == pytest.approx(fractional_variance, abs=0.005)


def test_two_sites_are_infeasible_below_104():
    points = two_sites().solve(lcoe_caps=[104, 103.99]).points
    assert list(points["status"]) == ["infeasible", "optimal"]
    assert list(points["role"]) == ["", "low medium high"]
    assert list(points["lowest_lcoe"]) == pytest.approx([104, 104])


@pytest.mark.parametrize(
    ("mw", "lcoe"),
    [
        ((600, 150, 0), 154),
        ((600, 0, 200), 153),
        ((300, 150, 0), 178),
        ((300, 0, 200), 174),
        ((300, 150, 200), 202),
        ((600, 150, 200), 176),
        ((0, 150, 200), 263),
    ],
)
def test_the_cheapest_mix_is_the_energy_weighted_mean_of_the_papers_cheapest_parts(mw, lcoe):
    parts = [("wind", 6, 0.40, 114), ("wave", 1.5, 0.487, 284), ("current", 4, 0.50, 247)]
    tables = [
        site_table(
            [[cf, cf]] * 2,
            technology=name,
            unit_mw=unit,
            max_units=100,
            cost=np.array([1.2, 1]) * price * cf * unit * 8760,
        )
        for name, unit, cf, price in parts
    ]
    case = Case(tables, [round(size / table.unit_mw) for size, table in zip(mw, tables, strict=True)])
    assert case.solve(points=1).points["lcoe"].item() == pytest.approx(lcoe, abs=0.6)


def test_sigma_is_that_of_the_capacity_factor():
    swing = np.sqrt(0.0854883)
    case = Case([site_table([[0.5 - swing, 0.5 + swing]], unit_mw=1.5, max_units=100)], [100])
    point = case.solve(points=1).points.iloc[0]
    assert point["sigma"] == pytest.approx(0.29238, abs=5e-6)
    assert point["sigma"] * point["capacity_mw"] == pytest.approx(43.86, abs=0.005)


def test_the_centre_may_be_an_unused_site_but_not_open_water():
    output, lat = [[0.2, 0.8], [0.3, 0.9], [0.8, 0.2]], np.array([35.0, 35.15, 35.3])
    with_centre = Case([site_table(output, lat=lat, max_units=[2, 0, 2])], [2])
    without = Case([with_centre.tables[0].take(np.array([0, 2]))], [2])
    assert with_centre.solve(points=1).points["sigma"].item() == pytest.approx(0, abs=1e-7)
    assert without.solve(points=1).points["sigma"].item() == pytest.approx(0.3)


def test_a_dead_site_does_not_take_the_frontier_to_an_infinite_lcoe():
    points = Case([site_table([[0, 0], [0.2, 0.8]], max_units=4)], [4]).solve(points=3).points
    assert list(points["capacity_factor"].iloc[[0, -1]]) == pytest.approx([0.5, 0.125])


def test_without_costs_the_frontier_runs_from_most_energy_to_least_variance_and_has_no_lcoe():
    case = Case([site_table([[0.2, 1.0], [0.3, 0.3]], cost=np.nan, max_units=4)], [4])
    points = case.solve(points=3).points
    assert points[["lcoe", "lcoe_cap", "annual_cost"]].isna().all(axis=None)
    assert list(points["capacity_factor"]) == pytest.approx([0.6, 0.45, 0.3])
    assert list(points["role"]) == ["low", "medium", "high"]


def test_results_repeat_and_the_chosen_layouts_come_back_from_the_tables():
    case = random_case(7)
    frontier, again = case.solve(points=6), case.solve(points=6)
    pd.testing.assert_frame_equal(frontier.points, again.points)
    pd.testing.assert_frame_equal(frontier.layouts, again.layouts)
    chosen = chosen_layouts(frontier, case.study().portfolio[0], case.sites)
    points = frontier.points.set_index("point")
    assert [role for role, _, _ in chosen] == ["low", "medium", "high"]
    for _, point, layout in chosen:
        assert (layout.lcoe, layout.sigma) == pytest.approx(tuple(points.loc[point, ["lcoe", "sigma"]]))
    low, medium, high = (layout.lcoe for _, _, layout in chosen)
    assert (low, high) == (points["lcoe"].min(), points["lcoe"].max())
    assert abs(medium - (low + high) / 2) == (points["lcoe"] - (low + high) / 2).abs().min()
