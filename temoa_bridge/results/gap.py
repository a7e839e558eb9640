"""What closes the gap between a candidate's cost and its target, and what that costs.

docs/concepts/gap.md has the equations. Money is in the run's currency and dollar year.
"""

import math
import re
from dataclasses import replace

from offshore.common.money import capital_recovery_factor
from offshore.common.units import KW_PER_MW, MW_PER_GW, MWH_PER_GWH
from temoa_bridge.breakeven.cost_target import CostTarget, Status
from temoa_bridge.breakeven.credit_needed import (
    creditable_share,
    has_credit,
)
from temoa_bridge.breakeven.offer import Offer
from temoa_bridge.policy.credits import MAX_INVESTMENT_SHARE, MAX_PRODUCTION_PER_MWH
from temoa_bridge.results.columns import TargetRow

_LEAST_CO2_T_PER_MWH = 1e-4  # less is within the solver's noise, as where a cap binds
_NO_TARGET = {
    Status.NEVER_BUILT: "it is never built in full, even when free",
    Status.INFEASIBLE: "the case is infeasible",
    Status.FAILED: "the case failed",
}

type _Filled = tuple[TargetRow, list[str]]  # a row, and why each value that it lacks is empty


def with_gap(row: TargetRow, offer: Offer | None, target: CostTarget, demand_gwh: float) -> TargetRow:
    """Fill the columns from `gap_per_mwh` to `gap_cause` of a row that has its target."""
    if offer is None or target.status in _NO_TARGET:
        return replace(row, gap_cause=f"no gap: {_NO_TARGET[target.status]}")
    if not offer.candidate.costs:
        return replace(row, gap_cause="no gap: its costs are not known")
    gap_per_mwh = 0.0 if row.status == Status.ALREADY_ECONOMIC else max(row.lcoe - row.breakeven_lcoe, 0.0)
    row = replace(row, gap_per_mwh=gap_per_mwh, support_per_year=gap_per_mwh * offer.candidate.annual_mwh)
    row, of_costs = _with_net_cost(row, offer, demand_gwh)
    row, of_credits = _with_credits(row, offer, target)
    row, of_learning = _with_learning(row, offer)
    return replace(row, gap_cause="; ".join(of_costs + of_credits + of_learning))


def gap_causes(row: TargetRow) -> list[tuple[str, str]]:
    """Return the parts of a row's `gap_cause`: what it lacks, such as "no parity", and why."""
    return re.findall(r"(no [^:]+): (.*?)(?:; (?=no [^:;]+: )|$)", row.gap_cause, re.DOTALL)


def _with_net_cost(row: TargetRow, offer: Offer, demand_gwh: float) -> _Filled:
    if math.isnan(row.average_lcoe):
        why = (
            "more than one myopic window sees the offer"
            if offer.system.options.myopic
            else "it saves nothing"
        )
        return row, [f"no net cost, bill impact or abatement cost: there is no average LCOE, as {why}"]
    net_per_mwh, causes = row.lcoe - row.average_lcoe, []
    row = replace(row, net_cost_per_year=net_per_mwh * offer.candidate.annual_mwh)
    if demand_gwh > 0:
        row = replace(row, bill_impact_per_mwh=row.net_cost_per_year / (demand_gwh * MWH_PER_GWH))
    else:
        causes.append(f"no bill impact: the system's electricity demand in {row.year} is not known")
    if row.co2_avoided_t_per_mwh >= _LEAST_CO2_T_PER_MWH:
        row = replace(row, abatement_cost_per_t=net_per_mwh / row.co2_avoided_t_per_mwh)
    else:
        causes.append(f"no abatement cost: {_why_no_abatement(row, offer)}")
    return row, causes


def _why_no_abatement(row: TargetRow, offer: Offer) -> str:
    if not offer.system.co2:
        return "the database has no CO2"
    if math.isnan(row.co2_avoided_t_per_mwh):
        return "the solve for the CO2 avoided failed"
    return "it raises CO2" if row.co2_avoided_t_per_mwh <= -_LEAST_CO2_T_PER_MWH else "it avoids no CO2"


def _with_credits(row: TargetRow, offer: Offer, target: CostTarget) -> _Filled:
    row = replace(row, credit_granted=has_credit(offer))
    investment, production, causes = target.itc_needed, target.ptc_needed_per_mwh, []
    if production <= 0:  # it is built without any credit, whether or not its capital cost is known
        investment = 0.0
    failed = f"its search failed: {target.credit_cause}"
    if investment <= MAX_INVESTMENT_SHARE:
        row = replace(row, itc_needed=max(investment, 0.0))
    elif not creditable_share(offer):
        causes.append("no investment credit: its capital cost is not known")
    else:
        too_much = f"even {100 * MAX_INVESTMENT_SHARE:g} % of its capital cost is not enough"
        causes.append(f"no investment credit: {failed if math.isnan(investment) else too_much}")
    if production <= MAX_PRODUCTION_PER_MWH:
        row = replace(row, ptc_needed_per_mwh=max(production, 0.0))
    else:
        too_much = f"even {MAX_PRODUCTION_PER_MWH:,g} per MWh, the most that a scenario grants, is not enough"
        causes.append(f"no production credit: {failed if math.isnan(production) else too_much}")
    return row, causes


def _with_learning(row: TargetRow, offer: Offer) -> _Filled:
    curve = offer.candidate.learning
    if math.isnan(curve.rate):
        return row, [f"no parity: {curve.missing}"] if curve.missing else []
    row = replace(row, learning_rate=curve.rate, installed_gw=curve.installed_gw)
    parity_gw = curve.parity_gw(row.multiplier)
    investment = curve.excess_gw(row.multiplier) * MW_PER_GW * KW_PER_MW * lifetime_cost_per_kw(offer)
    if not math.isfinite(parity_gw + investment):
        return row, ["no parity: at this learning rate, no capacity is enough"]
    return replace(row, parity_gw=parity_gw, learning_investment=investment), []


def lifetime_cost_per_kw(offer: Offer) -> float:
    """Return the costs that the multiplier scales, over a plant's life, as one sum paid when it is built.

    They are capitalised at the plant's own charge rate, so that its capital counts as exactly its capital cost.
    Where that is not known, the database's discount rate serves.
    """
    costs, candidate = offer.scaled, offer.candidate
    per_kw_year = (offer.lcoe(1.0) - offer.lcoe(0.0)) * candidate.mwh_per_kw_year
    if costs.capital_per_kw_year and candidate.costs and candidate.costs.capex_per_kw > 0:
        return per_kw_year * candidate.costs.capex_per_kw / costs.capital_per_kw_year
    return per_kw_year / capital_recovery_factor(offer.system.discount_rate, candidate.life_years)
