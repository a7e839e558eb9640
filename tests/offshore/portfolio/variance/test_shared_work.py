"""The search's short cuts: each agrees with the plain way, and stands aside where it does not hold."""

from dataclasses import replace

import numpy as np
import pytest

from offshore.common.geo import great_circle_km
from offshore.portfolio import siting as siting_module
from offshore.portfolio.frontier import siting_of
from offshore.portfolio.siting import fill_bounds
from offshore.portfolio.variance import pieced
from offshore.portfolio.variance.covariance import covariance_of
from offshore.portfolio.variance.hub_moves import Choice, HubMoves
from offshore.portfolio.variance.hubs import hubs_in
from offshore.portfolio.variance.pieced import HubCuts, KnownParts
from offshore.portfolio.variance.region import Region
from offshore.portfolio.variance.relaxation import Iterate, Relaxation
from tests.offshore.portfolio.cases import Case, check_against_enumeration, coast_case, site_table

THREE = {"sites": (9, 8, 7), "counts": (2, 2, 2)}


def set_up(case):
    study = case.study()
    siting = siting_of(study, study.portfolio[0], case.sites)
    return siting, covariance_of(case.tables, siting.capacity_mw)


def roots(siting):
    return [technology.discs.root for technology in siting.technologies]


def iterate(units, price=0.0):
    units = np.array(units, float)
    return Iterate(np.flatnonzero(units), units[units > 0], price)


@pytest.fixture
def short_lists(monkeypatch):
    """Make the cuts of small cases look at the cheapest sites only, as those of large ones do."""
    monkeypatch.setattr(siting_module, "_ROOM_PRICED", 1)
    monkeypatch.setattr(siting_module, "_SITES_PRICED", 2)


@pytest.mark.parametrize("seed", range(8))
def test_frontiers_with_many_hubs_agree_with_enumeration(seed, short_lists, monkeypatch):
    monkeypatch.setattr(pieced, "_MAX_KEPT_SITES", 50)
    case, gap = coast_case(seed, **(THREE if seed % 2 else {})), (0.01, 0.0)[seed // 4]
    check_against_enumeration(case, case.solve({"gap": gap}, points=4), gap)


def test_known_parts_save_solves_and_change_no_answer(monkeypatch):
    case, solves, solve = coast_case(1, sites=(24, 24, 24), counts=(4, 4, 4)), [], Relaxation.solve
    monkeypatch.setattr(Relaxation, "solve", lambda *args, **keys: solves.append(1) or solve(*args, **keys))
    shared = case.solve({"gap": 0.002}, points=3).points
    with_parts = len(solves)
    monkeypatch.setattr(KnownParts, "remember", lambda *_: None)
    plain = case.solve({"gap": 0.002}, lcoe_caps=list(shared["lcoe_cap"])).points
    assert with_parts < 0.8 * (len(solves) - with_parts)
    assert set(shared["status"]) == set(plain["status"]) == {"optimal"}
    assert (shared["sigma_bound"] <= plain["sigma"]).all() and (plain["sigma_bound"] <= shared["sigma"]).all()


@pytest.mark.parametrize("seed", range(3))
def test_wrong_guesses_cost_time_but_never_the_proof(seed, monkeypatch):
    rng, guess = np.random.default_rng(seed), KnownParts.guess

    def misleading(*arguments):
        honest = guess(*arguments)
        units = honest.iterate.units * rng.uniform(0.7, 1.3, len(honest.iterate.units))
        wrong = Iterate(honest.iterate.sites, units, honest.iterate.cap_price * rng.uniform(0, 3))
        return replace(honest, iterate=wrong, is_layout=rng.random() < 0.5)

    monkeypatch.setattr(KnownParts, "guess", misleading)
    case = coast_case(seed)
    check_against_enumeration(case, case.solve({"gap": 0}, points=3), 0)


@pytest.mark.parametrize("seed", range(4))
def test_a_cut_on_hubs_is_the_relaxations_and_below_every_layout_of_each_cluster(seed, short_lists):
    case, rng = coast_case(seed), np.random.default_rng(seed)
    siting, covariance = set_up(case)
    layouts = case.every_layout()
    sigmas, lcoes = case.measure(layouts)
    cap, hubs = np.median(lcoes), hubs_in(roots(siting))
    start = iterate(layouts[sigmas.argmin()] + 0.1 * rng.random(layouts.shape[1]), 1e-8 * rng.random())
    variance, bounds = HubCuts(siting, covariance).at(start, hubs, siting.excess_cost(cap))
    assert variance == pytest.approx(case.measure(start.units)[0] ** 2)

    plain = Relaxation(Region.around(siting, hubs), covariance, siting.excess_cost(cap))
    plain.solve(start, enough=-np.inf, precision=0)
    for index, (table, span) in enumerate(zip(case.tables, siting.spans, strict=True)):
        assert bounds[index] == pytest.approx(plain.cluster_bounds[index], rel=1e-9)
        near = great_circle_km(table.lat[:, None], table.lon[:, None], table.lat, table.lon) <= case.radius_km
        for cluster, bound in zip(hubs[index], bounds[index], strict=True):
            inside = ((layouts[:, span] > 0) @ ~near[cluster.hubs].T == 0).any(axis=1)
            assert bound <= (sigmas[inside & (lcoes <= cap)] ** 2).min(initial=np.inf)


def test_a_fill_from_the_cheapest_sites_summed_by_hand(short_lists):
    cost, room = np.array([7.0, 1, 9, 2, 3, 8, 4, 6]), np.ones(8, np.int64)
    reach = np.array([cost > 0, cost % 2 == 0, cost > 3, cost > 8]).T
    # The four cheapest sites are priced. The third column truly costs 4 + 6, and the last holds no two units.
    assert fill_bounds(reach, cost, room, 2).tolist() == [1 + 2, 2 + 4, 4 + 4, 4 + 4]
    # Six units need every site priced, so the costs are exact.
    assert fill_bounds(reach, cost, room, 6).tolist() == [1 + 2 + 3 + 4 + 6 + 7, np.inf, np.inf, np.inf]


@pytest.fixture
def two_discs():
    """Two sites in each of two discs, 111 km apart. A unit makes 4,380 MWh, at 100, 200, 100 and 100 $/MWh."""
    output = [[0.2, 0.8], [0.6, 0.4], [0.1, 0.9], [0.9, 0.1]]
    table = site_table(
        output, cost=4380 * np.array([100, 200, 100, 100]), lat=[35, 35.01, 36, 36.01], max_units=4
    )
    return set_up(Case([table], [4]))


def test_a_guess_lies_between_the_parts_that_miss_and_meet_the_cap(two_discs):
    siting, _ = two_discs
    parts, hubs = KnownParts(siting), hubs_in(roots(siting))
    parts.remember(hubs, iterate([1, 3, 0, 0], price=0), {})  # 175 $/MWh
    parts.remember(hubs, iterate([3, 1, 0, 0], price=8), {})  # 125 $/MWh
    for cap, units, price, is_layout in [
        (180, [1, 3], 0, True),
        (137.5, [2.5, 1.5], 6, True),
        (120, [3, 1], 8, False),
    ]:
        guess = parts.guess(hubs, cap, iterate([4, 0, 0, 0]))
        assert [*guess.iterate.units, guess.iterate.cap_price] == pytest.approx([*units, price])
        assert guess.is_layout == is_layout


def test_a_part_serves_the_half_that_reaches_it_and_not_the_other(two_discs):
    siting, _ = two_discs
    parts, (root,) = KnownParts(siting), roots(siting)
    parts.remember(hubs_in([root]), iterate([1, 3, 0, 0]), {})
    guesses = {
        bool(half.reach[0]): parts.guess(hubs_in([half]), 500, iterate([0, 0, 4, 0])) for half in root.halves
    }
    assert (guesses[True].is_layout, guesses[True].iterate.sites.tolist()) == (True, [0, 1])
    assert (guesses[False].is_layout, guesses[False].iterate.sites.tolist()) == (False, [2])


@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_is_found_without_moving_hubs(seed, monkeypatch):
    monkeypatch.setattr(HubMoves, "propose", lambda _: None)
    case = coast_case(seed)
    check_against_enumeration(case, case.solve({"gap": 0}, points=3), 0)


@pytest.mark.parametrize(("third_site", "slid_to"), [([0.8, 0.2], 1), ([0.1, 0.9], None)])
def test_a_hub_slides_only_toward_a_site_that_can_steady_the_output(third_site, slid_to):
    table = site_table([[0.2, 0.8], [0.2, 0.8], third_site], lat=[35, 35.15, 35.3])
    siting, covariance = set_up(Case([table], [2]))
    discs = siting.technologies[0].discs
    moves = HubMoves(HubCuts(siting, covariance), siting.excess_cost(1000), None)
    moves.record(Choice((discs.hub(0),), iterate([1, 1, 0])), 0.3**2)
    proposed = moves.propose()
    assert (proposed and proposed.hubs[0].hubs.item()) == slid_to


def test_the_better_half_of_a_worse_choice_is_swapped_in():
    swings = np.array([[-1, 1, -1, 1], [-1, -1, 1, 1]])
    tables = [
        site_table(0.5 + np.outer(sizes, swing), technology=name, lat=[35, 36])
        for name, sizes, swing in zip("ab", ([0.1, 0.4], [0.2, 0.1]), swings, strict=True)
    ]
    siting, covariance = set_up(Case(tables, [1, 1]))
    a, b = (technology.discs for technology in siting.technologies)
    moves = HubMoves(HubCuts(siting, covariance), siting.excess_cost(1000), None)
    moves.record(Choice((a.hub(0), b.hub(0)), iterate([1, 0, 1, 0])), (0.1**2 + 0.2**2) / 4)
    moves.record(Choice((a.hub(1), b.hub(1)), iterate([0, 1, 0, 1])), (0.4**2 + 0.1**2) / 4)
    swap = moves.propose()
    assert (swap.hubs, swap.iterate.sites.tolist()) == ((a.hub(0), b.hub(1)), [0, 3])
