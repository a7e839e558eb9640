"""Warnings that only a solve can give: a price that suggests wrong units, and a candidate in the wrong place."""

import numpy as np

from offshore.common.diagnostics import WarningKind
from offshore.common.units import Floats, Mask
from temoa_bridge.breakeven.model_with_offer import Forced
from temoa_bridge.breakeven.offer import Offer
from temoa_bridge.engine.model import Model
from temoa_bridge.engine.optima import Policies
from temoa_bridge.engine.prices import plausible_per_mwh
from temoa_bridge.engine.program import Program, positions
from temoa_bridge.engine.unjoined import UnjoinedLimits
from temoa_bridge.system.currency import symbol_of

PRICE_IMPLAUSIBLE = WarningKind(
    "price-implausible",
    meaning="The system price is far outside what electricity costs, so the database's units may have been misread.",
    remedy="Set `system.money_unit`, `system.capacity_unit` and `system.activity_unit`.",
)
LIMIT_NOT_JOINED = WarningKind(
    "limit-not-joined",
    meaning="A portfolio standard or a limit binds plants like the candidate, and the candidate is outside it.",
    remedy="List the groups that the candidate joins in `system.groups`, or set it to `[]`. Where the standard "
    "works through a commodity, set `system.commodity` to that one.",
)
COMMODITY_UPSTREAM = WarningKind(
    "commodity-upstream",
    meaning="The candidate delivers the fuel of other plants, or a commodity that is meant for one kind of plant.",
    remedy="Set `system.commodity` to what the grid takes. To keep it, state `system.groups`, even as `[]`.",
)
# A warning goes away once the study states all of its keys of [system].
SETTLED_BY = {
    PRICE_IMPLAUSIBLE.code: {"money_unit", "capacity_unit", "activity_unit"},
    LIMIT_NOT_JOINED.code: {"groups"},
    COMMODITY_UPSTREAM.code: {"groups"},
}

_DUAL_TOLERANCE = 1e-7  # HiGHS's own
_KEEP = "If it is right as it is, set system.groups = []."


def warn_of_system(model: Model, offer: Offer) -> None:
    system, units = offer.system, offer.system.units
    if not np.isnan(model.implausible_price):
        low, high = plausible_per_mwh(system)
        price = np.format_float_positional(model.implausible_price, 3, fractional=False, trim="-")
        PRICE_IMPLAUSIBLE.warn(
            "system",
            f"The price of {system.commodity} comes to {price} {symbol_of(system.currency)}/MWh, where electricity "
            f"costs {low:g} to {high:,.0f}. Money was read in units of {units.money_dollars:,.0f}, capacity in "
            f"units of {units.capacity_mw:g} MW and activity in units of {units.activity_mwh:g} MWh. Check them, "
            "and set system.money_unit, system.capacity_unit and system.activity_unit.",
        )
    if len(model.unjoined.fuel_of):
        COMMODITY_UPSTREAM.warn(
            f"commodity {system.commodity}",
            f"The candidate delivers {system.commodity}, which only power plants take in "
            f"({', '.join(model.unjoined.fuel_of[:3])}), so it is valued as their fuel. Set system.commodity to "
            f"what they deliver. {_KEEP}",
        )


def warn_of_unjoined_limits(model: Model, offer: Offer, forced: Forced | None) -> None:
    """Warn of each that binds while the candidate runs, with it or without it, or that has no room for it."""
    limits = model.unjoined
    if not len(limits.row_key):
        return
    base = model.optima[Policies.ALL]
    binds = _binding(limits, model.program, base.values, base.duals, offer)
    if forced:
        binds |= _binding(limits, (model.restricted or model).program, forced.values, forced.duals, offer)
    running = np.array(offer.system.periods)[offer.service.any(axis=0)]
    applies = np.where(
        limits.by_vintage, np.isin(limits.year, offer.vintages), np.isin(limits.year, [0, *running])
    )
    for entry in np.flatnonzero(binds & applies):
        _warn(offer, *(str(part[entry]) for part in (limits.route, limits.name, limits.table, limits.plants)))


def _binding(limits: UnjoinedLimits, program: Program, values: Floats, duals: Floats, offer: Offer) -> Mask:
    rows = positions(limits.row_key, program.row_key)
    level = (program.matrix @ values)[rows]
    room = np.minimum(level - program.row_lower[rows], program.row_upper[rows] - level)
    size = offer.candidate.capacity_mw / offer.system.units.capacity_mw
    output = size * offer.candidate.capacity_factor * offer.system.units.capacity_to_activity
    periods = np.where(limits.year == 0, offer.service.sum(axis=1).max(), 1.0)
    needed = np.select(
        [limits.measure == "capacity", limits.measure == "activity"], [size, output * periods], -np.inf
    )
    return (rows >= 0) & ((np.abs(duals[rows]) > _DUAL_TOLERANCE) | (room < needed))


def _warn(offer: Offer, route: str, name: str, table: str, plants: str) -> None:
    limit = "portfolio standard" if table == "renewable_portfolio_standard" else f"limit in {table}"
    if route == "group":
        LIMIT_NOT_JOINED.warn(
            f"group {name}",
            f"A {limit} binds the group {name} ({plants}), and the candidate is not in it. If it would count "
            f'there, add "{name}" to system.groups. {_KEEP}',
        )
    elif route == "emission":
        LIMIT_NOT_JOINED.warn(
            f"emission {name}",
            f"A binding limit on the emission {name} counts the output of {plants}, and not the candidate's. "
            f"To have it count, state the limit on a group, and list that in system.groups. {_KEEP}",
        )
    elif route == "commodity":
        LIMIT_NOT_JOINED.warn(
            f"commodity {name}",
            f"A {limit} sets a minimum on {name}, which comes from {plants}, and it binds. The candidate delivers "
            f"{offer.system.commodity}, and so does not count toward it. If it should, set "
            f'system.commodity = "{name}". {_KEEP}',
        )
    else:
        COMMODITY_UPSTREAM.warn(
            f"commodity {name}",
            f"The candidate delivers {name}, and so earns from a binding {limit} that is meant for {plants} "
            f"alone, within a wider standard. Set system.commodity to the wider standard's commodity. {_KEEP}",
        )
