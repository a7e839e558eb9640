"""What is read from a solution of Temoa's model: its costs, CO2 and demand, and each plant's capacity and output."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from pyomo.environ import value
from scipy import sparse
from temoa.components.costs import fixed_or_variable_cost

from offshore.common.units import Floats, Ints
from temoa_bridge.database.candidate_rows import TECH
from temoa_bridge.database.conversion.helpers import is_added
from temoa_bridge.engine.labels import CodedLabels
from temoa_bridge.engine.program import Measure, Total
from temoa_bridge.system.system import System

# The variables that cost money, each with the place of the technology in its index.
_COSTS = {
    "v_new_capacity": (Measure.CAPACITY_COST, 1),
    "v_capacity": (Measure.CAPACITY_COST, 2),
    "v_flow_out": (Measure.RUNNING_COST, 5),
    "v_flow_out_annual": (Measure.RUNNING_COST, 3),
}


class TotalLabel(NamedTuple):
    measure: Measure
    tech: str = ""
    region: str = ""
    period: int = 0


type _Term = tuple[Total | TotalLabel, float]  # a total, and what one unit of a variable adds to it
type _Parts = dict[Total | TotalLabel, list[tuple[Ints, Floats]]]  # each total's columns, with their rates


class Totals(NamedTuple):
    """The costs come first, as `Total` lists them. The rest are sorted, since Temoa's order changes between runs."""

    matrix: sparse.csc_array  # on the program's columns and one more, which holds the constant parts
    labels: list[TotalLabel]


def stacked(sets: Sequence[_Parts]) -> Totals:
    """Return several sets of totals one below the other, each with the labels of all."""
    labels = sorted({total for each in sets for total in each if isinstance(total, TotalLabel)})
    by_total = [each.get(total, []) for each in sets for total in (*Total, *labels)]
    rows = np.repeat(
        np.arange(len(by_total)), [sum(len(places) for places, _ in parts) for parts in by_total]
    )
    places, rates = map(np.concatenate, zip(*chain.from_iterable(by_total), strict=True))
    matrix = sparse.csc_array((rates, (rows, places)), dtype=float, shape=(len(by_total), places.max() + 1))
    matrix.eliminate_zeros()
    return Totals(matrix, [TotalLabel(Measure.MONEY)] * len(Total) + labels)


class TotalsReader:
    """Reads the totals of a built model, at whatever costs it has just now."""

    def __init__(self, instance: Any, system: System, variables: Sequence[Any], labels: CodedLabels) -> None:
        self._terms = _Terms(instance, system)
        self._position = {id(variable): column for column, variable in enumerate(variables)}
        self._constant = len(variables)
        flows: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
        for key, flow in self._terms.flows():
            flows[key].append(flow)
        self._flows = {key: self._columns(members) for key, members in flows.items()}
        self._costly: dict[TotalLabel, list[Ints]] = defaultdict(list)
        for name, (measure, position) in _COSTS.items():
            places = labels.named(name)
            techs = labels.codes[places, 1 + position] if len(places) else places
            for code in np.unique(techs).tolist():
                if (tech := labels.values[code]) != TECH:
                    self._costly[TotalLabel(measure, tech)].append(places[techs == code])

    def read(self, cost: Floats, constant_cost: float) -> _Parts:
        terms, constant = self._terms, np.array([self._constant])
        entries: _Parts = defaultdict(list)
        entries[Total.COST].append((np.arange(self._constant + 1), np.append(cost, constant_cost)))
        for label, parts in self._costly.items():
            if cost[places := np.concatenate(parts)].any():
                entries[label].append((places, cost[places]))
        for label, amount in terms.stated_demands():
            entries[label].append((constant, np.array([amount])))
        others = chain(
            terms.of_discarding(), terms.of_capacity(), terms.of_building_and_retiring(), terms.of_starts()
        )
        for (places, amounts), added in chain(
            ((columns, terms.of_flow(key)) for key, columns in self._flows.items()),
            ((self._columns([variable]), added) for variable, added in others),
        ):
            for total, rate in added if len(places) else ():
                entries[total].append((places, rate * amounts))
        return entries

    def _columns(self, variables: list[Any]) -> tuple[Ints, Floats]:
        """Return the variables' columns with a 1 for each. A fixed one stands in the constant, with its value."""
        kept = [each for each in variables if each.fixed or id(each) in self._position]
        places = [self._constant if each.fixed else self._position[id(each)] for each in kept]
        return np.array(places, np.int64), np.array([each.value if each.fixed else 1.0 for each in kept])


class _Terms:
    """What each variable adds to the totals. The terms for CO2 follow Temoa's limit on emissions."""

    def __init__(self, instance: Any, system: System) -> None:
        self._instance, self._system = instance, system
        self._plants = {plant.name for plant in system.plants}
        self._discounted_to = value(instance.myopic_discounting_year) or system.periods[0]
        self._annual = set(instance.tech_annual)
        self._unpriced = self._annual & set(
            instance.tech_flex
        )  # Temoa's objective leaves out their emissions
        self._emissions: dict[tuple[Any, ...], list[tuple[str, float]]] = defaultdict(list)
        for (region, commodity, *process), rate in instance.emission_activity.sparse_items():
            self._emissions[region, *process].append((commodity, value(rate)))

    def stated_demands(self) -> Iterator[tuple[TotalLabel, float]]:
        for (_, period, commodity), amount in sorted(self._instance.demand.sparse_items()):
            if commodity in self._system.demands and period in self._system.periods:
                yield TotalLabel(Measure.DEMAND, period=period), value(amount)

    def flows(self) -> Iterator[tuple[tuple[Any, ...], Any]]:
        """Yield each flow with its index less the time slice, on which alone its terms depend."""
        for index, flow in self._instance.v_flow_out.items():
            yield index[:2] + index[4:], flow
        for index, flow in self._instance.v_flow_out_annual.items():
            if index[3] in self._annual:
                yield index, flow

    def of_flow(self, key: tuple[Any, ...]) -> list[_Term]:
        region, period, *process = key
        terms = self._generating(key, 1.0) + self._consuming(key)
        for commodity, rate in self._emissions.get((region, *process), ()):
            terms += self._emitting(region, period, commodity, rate, process[1] not in self._unpriced)
        return terms

    def of_discarding(self) -> Iterator[tuple[Any, list[_Term]]]:
        """Temoa reports a flexible plant's output net of what it discards."""
        for index, discarded in chain(self._instance.v_flex.items(), self._instance.v_flex_annual.items()):
            yield discarded, self._generating(index[:2] + index[-4:], -1.0)

    def _generating(self, flow: tuple[Any, ...], rate: float) -> list[_Term]:
        region, period, _, tech, _, output = flow
        generates = tech in self._system.generators
        if output not in self._system.grid or not (generates or tech in self._plants):
            return []
        return [
            (TotalLabel(Measure.GENERATION if generates else Measure.DISCHARGE, tech, region, period), rate)
        ]

    def _consuming(self, flow: tuple[Any, ...]) -> list[_Term]:
        """Count the electricity that is turned into something else, such as heat, travel or hydrogen."""
        region, period, taken, tech, vintage, output = flow
        system = self._system
        if taken not in system.grid or output in system.grid or output in system.demands or is_added(tech):
            return []
        efficiency = value(self._instance.efficiency[region, taken, tech, vintage, output])
        return [(TotalLabel(Measure.DEMAND, period=period), 1 / efficiency)]

    def of_capacity(self) -> Iterator[tuple[Any, list[_Term]]]:
        for (region, period, tech, _), capacity in self._instance.v_capacity.items():
            if tech in self._plants:
                yield capacity, [(TotalLabel(Measure.CAPACITY, tech, region, period), 1.0)]
        for (region, tech, vintage), built in self._instance.v_new_capacity.items():
            if tech in self._plants and vintage in self._system.periods:
                yield built, [(TotalLabel(Measure.NEW_CAPACITY, tech, region, vintage), 1.0)]

    def of_building_and_retiring(self) -> Iterator[tuple[Any, list[_Term]]]:
        instance = self._instance
        for (region, commodity, tech, vintage), mass in instance.emission_embodied.sparse_items():
            if (region, tech, vintage) in instance.v_new_capacity:
                yearly = value(mass) / value(instance.period_length[vintage])
                built = instance.v_new_capacity[region, tech, vintage]
                yield built, self._emitting(region, vintage, commodity, yearly)
        for (region, commodity, tech, vintage), mass in instance.emission_end_of_life.sparse_items():
            for period in instance.retirement_periods.get((region, tech, vintage), ()):
                retired = instance.v_annual_retirement[region, period, tech, vintage]
                yield retired, self._emitting(region, period, commodity, value(mass))

    def of_starts(self) -> Iterator[tuple[Any, list[_Term]]]:
        instance = self._instance
        if "unit_commitment" not in self._system.options.extensions:
            return
        for (region, commodity, tech), mass in instance.uc_startup_emissions.sparse_items():
            per_start = value(mass) * value(instance.uc_unit_capacity[region, tech])
            for (place, period, _, _, started, _), starts in instance.v_uc_started.items():
                if (place, started) == (region, tech):
                    yield starts, self._emitting(region, period, commodity, per_start)

    def _emitting(
        self, region: str, period: int, commodity: str, rate: float, priced: bool = True
    ) -> list[_Term]:
        instance, is_co2 = self._instance, commodity in self._system.co2
        terms: list[_Term] = [(TotalLabel(Measure.CO2, period=period), rate)] if is_co2 else []
        if priced and (region, period, commodity) in instance.cost_emission:
            price = value(instance.cost_emission[region, period, commodity])
            years = value(instance.period_length[period])
            cost = fixed_or_variable_cost(
                rate, price, years, self._system.discount_rate, self._discounted_to, period
            )
            terms.append((Total.CARBON_COST if is_co2 else Total.OTHER_EMISSION_COST, float(cost)))
        return terms
