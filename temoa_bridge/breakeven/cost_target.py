"""One cell of the table: the cost target of one offer in one model, and what lies behind it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

import numpy as np

from offshore.common.diagnostics import collected_warnings
from offshore.common.units import KW_PER_MW, Floats
from temoa_bridge.breakeven.doubts import warn_of_system, warn_of_unjoined_limits
from temoa_bridge.breakeven.explanation import Explanation, explain
from temoa_bridge.breakeven.model_with_offer import Forced, ModelWithOffer
from temoa_bridge.breakeven.offer import BreakevenSettings, Offer
from temoa_bridge.breakeven.thresholds import Probe, Threshold, ThresholdSearch
from temoa_bridge.engine.model import Model
from temoa_bridge.engine.optima import Policies
from temoa_bridge.engine.program import Measure, ModelError
from temoa_bridge.engine.solver import TIME_LIMIT_KEY

FIRST_MW = 1.0
_NEGLIGIBLE_SHARE = 1e-4  # of the candidate's energy, below which a displacement is not listed


class Status(StrEnum):
    FOUND = "found"
    ALREADY_ECONOMIC = "already_economic"
    NEVER_BUILT = "never_built"
    INFEASIBLE = "infeasible"
    FAILED = "failed"


@dataclass(frozen=True)
class ValueSplit:
    """Parts of the break-even LCOE, in $/MWh."""

    energy: float = np.nan
    capacity: float = np.nan
    carbon: float = np.nan
    policy: float = np.nan


@dataclass(frozen=True)
class CostTarget:
    """Thresholds are multipliers, and NaN where there is none. `status_of` gives the status to report."""

    status: Status
    cause: str = ""
    multiplier: float = np.nan
    bracket_low: float = np.nan
    bracket_high: float = np.nan
    entry: float = np.nan
    average: float = np.nan
    monotone: str = ""  # "proven", "observed" or "no"
    value: ValueSplit = ValueSplit()
    counted_credit: float = np.nan  # the firm share of its capacity where a dynamic margin binds
    curtailed_share: float = np.nan
    co2_avoided_t_per_mwh: float = np.nan
    displaced_gwh_per_year: dict[str, float] = field(default_factory=dict)
    curve: tuple[tuple[float, float], ...] = ()  # (MW, the largest multiplier that builds them)
    probes: tuple[Probe, ...] = ()
    by_weather_year: tuple[
        float, ...
    ] = ()  # the multiplier if every year had that year's weather; 0 if never built
    warnings: tuple[tuple[str, str, str], ...] = ()  # the code, topic and text of each that the solve gave
    # The tax credits that bring the multiplier to 1, in place of the scenario's. They are infinite if none does.
    itc_needed: float = np.nan
    ptc_needed_per_mwh: float = np.nan
    credit_cause: str = ""  # why their search failed
    explanation: Explanation = field(default_factory=Explanation)

    @property
    def is_final(self) -> bool:
        """Whether it may be stored as finished. The next run tries the others again."""
        return self.status != Status.FAILED and TIME_LIMIT_KEY not in self.cause + self.credit_cause

    def status_of(self, offer: Offer) -> Status:
        """Return the status for one of the offers that share this result. Only a priced one can be economic."""
        if self.status not in (Status.FOUND, Status.ALREADY_ECONOMIC):
            return self.status
        economic = offer.candidate.costs and self.multiplier >= 1 - 1e-9
        return Status.ALREADY_ECONOMIC if economic else Status.FOUND

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "CostTarget":
        """Undo `dataclasses.asdict` and a passage through JSON."""
        nested: dict[str, Any] = {
            "status": Status(record["status"]),
            "value": ValueSplit(**record["value"]),
            "explanation": Explanation.from_record(record["explanation"]),
            "by_weather_year": tuple(record["by_weather_year"]),
            "curve": tuple(map(tuple, record["curve"])),
            "probes": tuple(Probe(**probe) for probe in record["probes"]),
            "warnings": tuple(map(tuple, record["warnings"])),
        }
        return cls(**record | nested)


def with_warnings(solve: Callable[[], CostTarget]) -> CostTarget:
    """Run a solve, and keep the warnings that it gives in its result, so that they are stored and sent with it."""
    with collected_warnings() as found:
        target = solve()
    given = [(warning.code, warning.topic, warning.text) for warning in found]
    return replace(target, warnings=tuple(dict.fromkeys([*target.warnings, *given])))


def find_cost_target(model: Model, offer: Offer, settings: BreakevenSettings) -> CostTarget:
    """Every call starts from the model's own optimum, so a result never depends on the cells before it."""
    if not model.feasible:
        return CostTarget(Status.INFEASIBLE, "the system has no feasible plan without the candidate")

    def solve() -> CostTarget:
        warn_of_system(model, offer)
        try:
            return model.on_restricted(lambda chosen: _cost_target(chosen, offer, settings))
        except ModelError as error:
            return CostTarget(Status.FAILED, str(error))

    return with_warnings(solve)


def _cost_target(model: Model, offer: Offer, settings: BreakevenSettings) -> CostTarget:
    size_mw = offer.candidate.capacity_mw
    search = ThresholdSearch(ModelWithOffer(model, offer), settings.tolerance)
    steps_mw = size_mw * np.arange(1, settings.curve_points) / settings.curve_points
    curve = [
        search.threshold(float(mw), probed=False)
        for mw in (FIRST_MW, *steps_mw[steps_mw > FIRST_MW])
        if mw < size_mw
    ]
    whole = search.threshold(size_mw, probed=True)
    monotone = "proven"
    if not offer.has_one_margin:
        whole, steady = search.rescan(whole, [*curve, whole][0])
        monotone = "observed" if steady else "no"
    curve.append(whole)
    warn_of_unjoined_limits(model, offer, whole.forced)
    entry, average = curve[0].multiplier, search.average(whole)
    if abs(average - np.clip(average, whole.multiplier, entry)) <= 1e-5 * average:  # equal but for rounding
        average = float(np.clip(average, whole.multiplier, entry))
    common: dict[str, Any] = {
        "entry": entry,
        "average": average,
        "monotone": monotone,
        "curve": tuple((point.size_mw, point.multiplier) for point in curve),
        "probes": tuple(search.probes),
    }
    if whole.bracket is None or whole.forced is None:
        why = (
            "a limit of the system leaves no room for it"
            if whole.forced is None
            else "the last of it saves nothing"
        )
        return CostTarget(Status.NEVER_BUILT, why, **common)

    target = CostTarget(
        Status.FOUND,
        multiplier=whole.multiplier,
        bracket_low=whole.bracket.low,
        bracket_high=whole.bracket.high,
        counted_credit=_counted_credit(offer, whole.forced),
        by_weather_year=tuple(
            _in_weather(model, offer, profile, settings) for profile in offer.candidate.weather_profiles
        ),
        **common,
    )
    # The break-even stands whatever becomes of the further solves that explain it.
    missing = []
    try:
        target = _with_effects(target, model, search.with_offer, whole, whole.forced)
    except ModelError as error:
        missing.append(f"no curtailment or displacement: {error}")
    try:
        if settings.value_split:
            target = replace(target, value=_value_split(model, search.with_offer, whole, whole.forced))
    except ModelError as error:
        missing.append(f"no value split: with the policies lifted, {error}")
    if settings.explain:
        explanation, failures = explain(model, search, whole, whole.forced)
        target, missing = replace(target, explanation=explanation), missing + failures
    return replace(target, cause="; ".join(missing))


def _counted_credit(offer: Offer, forced: Forced) -> float:
    """Return the firm share of the capacity in the slices where a dynamic margin binds, weighted by its duals."""
    if offer.system.options.reserve_margin != "dynamic" or forced.firm_capacity_value <= 1e-9:
        return np.nan
    return round(forced.marginal_reserve_value / forced.firm_capacity_value, 6)


def _with_effects(
    target: CostTarget, model: Model, with_offer: ModelWithOffer, whole: Threshold, forced: Forced
) -> CostTarget:
    """Add what is curtailed and what is displaced, in the least-cost plan that curtails the candidate least."""
    offer, units = with_offer.offer, with_offer.offer.system.units
    forced_mw = float(forced.capacity.sum()) * units.capacity_mw

    def years_and_mwh(plan: Forced) -> tuple[float, float]:
        years = float(plan.capacity @ offer.service @ offer.system.period_years / plan.capacity.sum())
        return years, forced_mw * KW_PER_MW * offer.candidate.mwh_per_kw_year * years

    if with_offer.delivered_mwh(forced) < (1 - 1e-7) * years_and_mwh(forced)[1]:
        forced = with_offer.force_with_least_curtailment(forced_mw, whole.priced_at) or forced
    years_in_service, available_mwh = years_and_mwh(forced)
    co2_tonnes = sum(_avoided(model, offer, forced, Measure.CO2).values()) * units.emission_tonnes
    avoided = _avoided(model, offer, forced, Measure.GENERATION)
    displaced_mwh = {name: activity * units.activity_mwh for name, activity in avoided.items()}
    return replace(
        target,
        curtailed_share=round(max(1 - with_offer.delivered_mwh(forced) / available_mwh, 0.0), 6),
        co2_avoided_t_per_mwh=round(co2_tonnes / available_mwh, 6) + 0.0 if offer.system.co2 else np.nan,
        displaced_gwh_per_year={
            name: mwh / years_in_service / 1e3
            for name, mwh in displaced_mwh.items()
            if abs(mwh) > _NEGLIGIBLE_SHARE * available_mwh
        },
    )


def _in_weather(model: Model, offer: Offer, profile: Floats, settings: BreakevenSettings) -> float:
    if not profile.any():
        return 0.0
    candidate = replace(
        offer.candidate, profile=profile, capacity_factor=float(profile @ offer.system.slice_weights)
    )
    search = ThresholdSearch(ModelWithOffer(model, replace(offer, candidate=candidate)), settings.tolerance)
    return float(np.nan_to_num(search.threshold(candidate.capacity_mw, probed=False).multiplier))


def _avoided(model: Model, offer: Offer, forced: Forced, measure: Measure) -> dict[str, float]:
    """Return how much of a yearly amount the offer saves over the whole horizon, by technology."""
    years = dict(zip(offer.system.periods, offer.system.period_years.tolist(), strict=True))
    avoided: dict[str, float] = {}
    for measured, tech, _, period, change in model.program.labelled(forced.avoided):
        if measured == measure:
            avoided[tech] = avoided.get(tech, 0.0) + change * years[period]
    return avoided


def _value_split(model: Model, with_offer: ModelWithOffer, whole: Threshold, forced: Forced) -> ValueSplit:
    """Capacity is what the reserve margin pays. Lifting other policies, then carbon, takes away their parts."""
    if model.no_split:
        raise ModelError(model.no_split)
    offer = with_offer.offer
    money_per_mwh = with_offer.discounted_mwh(forced) * offer.money_per_dollar
    size = forced.capacity.sum()

    def beside_reserve(solution: Forced) -> float:
        return (solution.marginal_saving - solution.marginal_reserve_value) * size / money_per_mwh

    values = [beside_reserve(forced)]
    for policies in (Policies.CARBON_ONLY, Policies.NONE):
        if policies not in model.optima:
            values.append(values[-1])
            continue
        lifted = ModelWithOffer(model, offer, policies).force(
            size * offer.system.units.capacity_mw, whole.priced_at
        )
        if lifted is None:
            raise ModelError("HiGHS found no room for the candidate")
        values.append(beside_reserve(lifted))
    credits = with_offer.own_cost(forced, whole.multiplier, credited=False) - with_offer.own_cost(
        forced, whole.multiplier
    )
    capacity, carbon, policy = (
        round(part, 6) + 0.0
        for part in (
            forced.marginal_reserve_value * size / money_per_mwh,
            values[1] - values[2],
            values[0] - values[1] + credits / money_per_mwh,
        )
    )
    return ValueSplit(offer.lcoe(whole.multiplier) - capacity - carbon - policy, capacity, carbon, policy)
