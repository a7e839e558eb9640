"""Frontiers of least variance: exact, with a proven bound, or by the two stages of de Faria et al. (2022, 2.3).

Stage 1 (Model II) allows fractional units anywhere in reach of one box of hubs, and so bounds the variance
from below. Stage 2 solves Model I on the sites that the chosen boxes reach.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from offshore.common.geo import unbroken_longitudes
from offshore.common.units import HOURS_PER_YEAR, Floats
from offshore.portfolio.layout import Layout
from offshore.portfolio.points import Point, Status
from offshore.portfolio.siting import CAP_TOLERANCE, Discs, Siting, TechnologyUnits
from offshore.portfolio.spec import FrontierSettings, PortfolioSpec
from offshore.portfolio.variance.covariance import Covariance, DenseCovariance, covariance_of
from offshore.portfolio.variance.relaxation import DUST_UNITS
from offshore.portfolio.variance.search import ROUNDING_VARIANCE, SMALLEST_GAP, VarianceSearch

# A site that never produces is perfectly steady, so the steady end needs some limit on its LCOE.
HIGHEST_LCOE_RATIO = 20.0

# Each stage may use half of the gap, so that a point whose stages agree is proven within the whole.
_STAGE_GAP_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Answer:
    """What a method found at one cap."""

    units: Floats | None
    sigma_bound: float
    shortfall: Status  # the point's status if its gap is open
    extra: dict[str, float | str] = field(default_factory=dict)


def exact_points(
    siting: Siting, spec: PortfolioSpec, settings: FrontierSettings, advance: Callable[[], None]
) -> list[Point]:
    search = VarianceSearch(
        siting, covariance_of([technology.table for technology in siting.technologies], siting.capacity_mw)
    )
    proven = 0.0  # caps fall, so each bound holds for the next
    allowance = settings.gap * search.covariance.missed_share

    def misses(units: Floats) -> bool:
        """Return whether a projected covariance misses more of this layout's sigma than it may."""
        return not within_gap(siting.layout(units).sigma, np.sqrt(search.variance(units)), allowance)

    def to_prove(units: Floats) -> float:
        """Return the variance of the layout's own series, as far as a longer search can make up for the projection."""
        shown = search.variance(units)
        return min(siting.layout(units).sigma ** 2, shown * (1 + allowance) ** 2) if allowance else shown

    def solve(lcoe_cap: float) -> Answer:
        nonlocal proven
        deadline = time.thread_time() + settings.time_limit_s
        while misses(search.layouts[-1]) and search.covariance.sharpen():
            pass
        while True:
            solution = search.solve(lcoe_cap, settings.gap, deadline - time.thread_time(), proven, to_prove)
            assert solution.units is not None  # the cheapest layout meets every cap that is solved
            proven = max(proven, solution.bound)
            closed = within_gap(siting.layout(solution.units).sigma, np.sqrt(proven), settings.gap)
            if closed or not solution.finished or not search.covariance.sharpen():
                return Answer(
                    solution.units, np.sqrt(proven), "feasible" if solution.finished else "time_limit"
                )

    return sweep(siting, spec, settings.gap, solve, advance)


def sweep(
    siting: Siting,
    spec: PortfolioSpec,
    gap: float,
    solve: Callable[[float], Answer],
    advance: Callable[[], None],
) -> list[Point]:
    """Solve from the highest cap down, and return the points from the lowest cap up."""
    cheapest = siting.lowest_lcoe_units.astype(np.float64)
    lowest = siting.lcoe(cheapest)
    answers: list[Answer | None] = []
    if spec.lcoe_caps:
        caps = sorted(set(spec.lcoe_caps), reverse=True)
    elif spec.point_count == 1:
        caps = [lowest]
    else:
        steadiest = solve(HIGHEST_LCOE_RATIO * (lowest or siting.lcoe(siting.room)))
        highest = siting.lcoe(cheapest if steadiest.units is None else steadiest.units)
        caps = list(np.linspace(max(highest, lowest), lowest, spec.point_count))
        answers.append(steadiest)
        advance()
    for cap in caps[len(answers) :]:
        answers.append(solve(cap) if siting.excess_cost(cap) @ cheapest <= 0 else None)
        advance()

    # Any layout found serves every cap that it meets, so sigma never rises with the cap.
    found = [cheapest, *(answer.units for answer in answers if answer and answer.units is not None)]
    layouts = sorted(
        ((siting.layout(units), units) for units in found),
        key=lambda pair: (pair[0].sigma, siting.lcoe(pair[1])),
    )
    points = []
    for cap, answer in zip(caps[::-1], answers[::-1], strict=True):
        allowed = [
            layout for layout, units in layouts if siting.lcoe(units) <= cap * (1 + 1.001 * CAP_TOLERANCE)
        ]
        points.append(_point(siting, cap, lowest, answer, allowed, gap))
    return points


def within_gap(sigma: float, sigma_bound: float, gap: float) -> bool:
    return sigma**2 <= (sigma_bound**2 + 3 * ROUNDING_VARIANCE) * (1 + max(gap, SMALLEST_GAP)) ** 2


def _point(
    siting: Siting, cap: float, lowest: float, answer: Answer | None, allowed: Sequence[Layout], gap: float
) -> Point:
    if siting.priced:
        lcoe_cap, extra = cap, {"lowest_lcoe": lowest}
    else:
        lcoe_cap, extra = np.nan, {"capacity_factor_target": 1 / (cap * HOURS_PER_YEAR)}
    if answer is None:
        return Point("infeasible", lcoe_cap=lcoe_cap, extra=extra)
    layout = allowed[0]
    status = "optimal" if within_gap(layout.sigma, answer.sigma_bound, gap) else answer.shortfall
    return Point(status, layout, lcoe_cap, answer.sigma_bound, extra | answer.extra)


def two_stage_points(
    siting: Siting, spec: PortfolioSpec, settings: FrontierSettings, advance: Callable[[], None]
) -> list[Point]:
    covariance = covariance_of([technology.table for technology in siting.technologies], siting.capacity_mw)
    boxed = Siting(
        [
            _boxed(technology, settings.box_degrees_of(technology.table.technology))
            for technology in siting.technologies
        ]
    )
    stage_one = VarianceSearch(boxed, covariance, whole_units=False)
    gap, time_limit_s = _STAGE_GAP_SHARE * settings.gap, settings.time_limit_s / 2

    def solve(lcoe_cap: float) -> Answer:
        first = stage_one.solve(lcoe_cap, gap, time_limit_s)
        assert first.units is not None  # the cheapest layout meets every cap that is solved
        curves: dict[str, float | str] = {
            "stage1_lcoe": siting.lcoe(first.units) if siting.priced else np.nan,
            "stage1_sigma": np.sqrt(first.variance),
            "stage2_lcoe": np.nan,
            "stage2_sigma": np.nan,
        }
        units, finished = _stage_two(siting, boxed, first.units, covariance, lcoe_cap, gap, time_limit_s)
        if units is not None:
            layout = siting.layout(units)
            curves |= {"stage2_lcoe": layout.lcoe, "stage2_sigma": layout.sigma}
        return Answer(
            units, np.sqrt(first.bound), "feasible" if first.finished and finished else "time_limit", curves
        )

    return sweep(siting, spec, settings.gap, solve, advance)


def _boxed(technology: TechnologyUnits, degrees: float) -> TechnologyUnits:
    """Merge the hubs into boxes that start one degree south and west of the sites, as the authors' code does."""
    table = technology.table
    angles = table.lat, unbroken_longitudes(table.lon)
    cells = [np.floor((angle - angle.min() + 1) / degrees + 1e-9) for angle in angles]
    box_of_site = np.unique(np.stack(cells, axis=1), axis=0, return_inverse=True)[1].ravel()
    return replace(technology, discs=Discs(table.lat, table.lon, technology.discs.radius_km, box_of_site))


def _stage_two(
    siting: Siting,
    boxed: Siting,
    fractional: Floats,
    covariance: Covariance,
    lcoe_cap: float,
    gap: float,
    time_limit_s: float,
) -> tuple[Floats | None, bool]:
    """Return the best whole units in reach of the boxes, if there are any, and whether time was left."""
    technologies, reached = [], []
    for technology, span in zip(boxed.technologies, boxed.spans, strict=True):
        box = technology.discs.hub_reaching_all(np.flatnonzero(fractional[span] > DUST_UNITS))
        assert box is not None  # stage 1 keeps to one box
        table = technology.table.take(box.reach)
        technologies.append(
            TechnologyUnits(table, technology.count, Discs(table.lat, table.lon, technology.discs.radius_km))
        )
        reached.append(box.reach)
    local, kept = Siting(technologies), np.flatnonzero(np.concatenate(reached))
    if not all(technology.fits for technology in technologies):
        return None, True
    if local.excess_cost(lcoe_cap) @ local.lowest_lcoe_units > 0:
        return None, True
    if isinstance(covariance, DenseCovariance):
        covariance = DenseCovariance(covariance.block(kept, kept))
    else:
        covariance = covariance_of([technology.table for technology in technologies], siting.capacity_mw)
    second = VarianceSearch(local, covariance).solve(lcoe_cap, gap, time_limit_s)
    units = np.zeros(len(fractional))
    units[kept] = second.units
    return units, second.finished
