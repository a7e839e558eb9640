"""HVAC and HVDC export lines: their cables, cost and losses, and the cheapest (Maceda et al., section 2.2.3).

Maceda et al. eqs 27-37, which restate the model behind de Faria et al. 2022. The sources date from
2008-2017, and are taken as dollars of 2014.

Where the sources disagree:

- The authors' code divides the DC cable loss by the square of the circuits, and their equation divides once. We
  follow the equation, unless `as_run` is set.
- The AC cable losses in their stored results are exactly twice those of their equation, which we follow.
- The paper gives no AC terminal efficiency. The 2022 work has 0.994, and we take the code's 0.997.
- The 2022 AC cost line pays to compensate one of its two circuits. We pay for both.

No DC cable is above 150 kV, so a large line takes many pairs. Resistances are DC values at 20 C, and so are low.
"""

import cmath
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import pandas as pd

from offshore.common.diagnostics import InputError, warnings_table
from offshore.common.display import record_html, record_repr
from offshore.common.settings import read_toml
from offshore.common.units import DOLLARS_PER_MILLION, HOURS_PER_YEAR

GRID_RADIANS_PER_S = 2 * math.pi * 60
_DATA = Path(__file__).parent / "data"

ROUTE_KM_PER_SHORE_KM = 1.2
FIXED_CHARGE_RATE = 0.113
FIXED_OM_PER_CAPEX = 0.025

AC_TERMINAL_EFFICIENCY = 0.997
DC_TERMINAL_EFFICIENCY = 0.982
DESIGN_LOAD = 0.5  # losses are taken at this share of the rating
LOSS_DOLLARS_PER_MWH = 83.0  # as the authors ran it; the paper prints 83.3


@dataclass(frozen=True)
class AcCable:
    """One three-core cable, which is one circuit. `kv` is line to line."""

    name: str
    kv: float
    amps: float
    ohm_per_km: float
    microfarad_per_km: float
    millihenry_per_km: float
    dollars_per_m: float

    @property
    def rating_mva(self) -> float:
        return _three_phase_mva(self.kv, self.amps)

    def charging_mvar(self, length_km: float) -> float:
        """Return the reactive power that the cable makes, from the long-line equivalent circuit."""
        shunt = 1j * GRID_RADIANS_PER_S * self.microfarad_per_km * 1e-6
        series = self.ohm_per_km + 1j * GRID_RADIANS_PER_S * self.millihenry_per_km * 1e-3
        half_angle = cmath.sqrt(series * shunt) * length_km / 2
        correction = cmath.tanh(half_angle) / half_angle if length_km else 1.0
        return self.kv**2 * (shunt * length_km * correction).imag

    def capacity_mw(self, length_km: float) -> float:
        """Return the real power left when each end compensates half of the charging; zero if none is."""
        # Charging grows with length until it fills the cable. Far beyond that the formula turns back.
        if self.kv**2 * GRID_RADIANS_PER_S * self.microfarad_per_km * 1e-6 * length_km > 4 * self.rating_mva:
            return 0.0
        return math.sqrt(max(self.rating_mva**2 - (self.charging_mvar(length_km) / 2) ** 2, 0.0))

    def loss_mw(self, sent_mw: float, length_km: float) -> float:
        return self.ohm_per_km * length_km * (sent_mw / self.kv) ** 2


@dataclass(frozen=True)
class DcCable:
    """One pair of poles, which is one circuit. `kv` is pole to ground."""

    name: str
    kv: float
    amps: float
    ohm_per_km: float
    dollars_per_m: float

    def capacity_mw(self, length_km: float) -> float:
        return 2 * self.kv * self.amps / 1000

    def loss_mw(self, sent_mw: float, length_km: float) -> float:
        return 2 * self.ohm_per_km * length_km * (sent_mw / (2 * self.kv)) ** 2


@cache
def ac_catalogue() -> tuple[AcCable, ...]:
    table = read_toml(_DATA / "ac_cables.toml")

    def dollars_per_m(kv: str, amps: float) -> float:
        curve = table["price"][kv]
        return (
            curve["scale"] * math.exp(curve["growth"] * _three_phase_mva(float(kv), amps)) - curve["offset"]
        )

    return tuple(
        AcCable(
            name=f"{kv} kV {metal} {size['mm2']} mm2",
            kv=float(kv),
            amps=amps,
            ohm_per_km=size["ohm_per_km"][metal],
            microfarad_per_km=microfarad_per_km,
            millihenry_per_km=size["millihenry_per_km"][kv],
            dollars_per_m=dollars_per_m(kv, amps),
        )
        for size in table["size"]
        for kv, microfarad_per_km in size["microfarad_per_km"].items()
        for metal, amps in size["amps"].items()
    )


@cache
def dc_catalogue() -> tuple[DcCable, ...]:
    return tuple(
        DcCable(f"{kv} kV {size['mm2']} mm2", float(kv), size["amps"], size["ohm_per_km"], dollars_per_m)
        for size in read_toml(_DATA / "dc_cables.toml")["size"]
        for kv, dollars_per_m in size["dollars_per_m"].items()
    )


def _three_phase_mva(kv: float, amps: float) -> float:
    return math.sqrt(3) * kv * amps / 1000


@dataclass(frozen=True)
class ExportLine:
    """Parallel circuits of one cable between an offshore terminal and one on shore."""

    cable: AcCable | DcCable
    circuits: int
    shore_km: float
    terminal_mva: float
    terminal_efficiency: float  # of each end
    as_run: bool = False  # divide the DC cable loss by the circuits twice, as the authors' code does

    @property
    def kind(self) -> str:
        return "HVAC" if isinstance(self.cable, AcCable) else "HVDC"

    @property
    def name(self) -> str:
        return f"{self.kind} {self.circuits} x {self.cable.name}"

    @property
    def length_km(self) -> float:
        return ROUTE_KM_PER_SHORE_KM * self.shore_km

    @property
    def capex(self) -> float:
        """Return the capital cost in dollars. The coefficients are in millions."""
        mva = self.terminal_mva
        if isinstance(self.cable, AcCable):
            offshore_plant = 6.55 + 0.0472 * mva
            onshore_plant = 0.03434 * mva**0.7513
            compensation = 0.0262 * self.circuits * self.cable.charging_mvar(self.length_km)
        else:
            offshore_plant = 32.75 + 0.07205 * mva
            onshore_plant = 0.1067 * mva
            compensation = 0.0
        cable_supply = self.circuits * self.cable.dollars_per_m / 1000 * self.length_km
        laying = 0.221 * self.shore_km + 0.004245 * mva + 0.629
        return DOLLARS_PER_MILLION * (offshore_plant + onshore_plant + compensation + cable_supply + laying)

    @property
    def fixed_om(self) -> float:
        return FIXED_OM_PER_CAPEX * self.capex

    @property
    def annual_cost(self) -> float:
        return (FIXED_CHARGE_RATE + FIXED_OM_PER_CAPEX) * self.capex

    def efficiency(self, injected_mw: float) -> float:
        """Return the share of `injected_mw` that reaches the grid. The circuits carry equal shares."""
        sent_mw = self.terminal_efficiency * injected_mw
        lost_mw = self.circuits * self.cable.loss_mw(sent_mw / self.circuits, self.length_km)
        if self.as_run and isinstance(self.cable, DcCable):
            lost_mw /= self.circuits
        return self.terminal_efficiency * (sent_mw - lost_mw) / injected_mw


@dataclass(frozen=True, repr=False)
class LineDesign:
    """An export line, judged at the design load of the rating that it was sized for."""

    line: ExportLine
    line_mw: float

    def __repr__(self) -> str:
        return record_repr(
            self, self.line.name, f"{self.line_mw:g} MW", f"{self.line.shore_km:g} km from shore"
        )

    def _repr_html_(self) -> str:
        figures = {
            "Capital cost ($)": round(self.line.capex),
            "Annual cost ($ a year)": round(self.line.annual_cost),
            "Efficiency at half load": round(self.efficiency, 4),
            "Cost with losses ($/MWh)": round(self.lcoe, 2),
        }
        return record_html(self, pd.DataFrame([figures]), warnings_table([]), {})

    @property
    def efficiency(self) -> float:
        return self.line.efficiency(DESIGN_LOAD * self.line_mw)

    @property
    def lcoe(self) -> float:
        """Return the line's cost, with its losses priced in, for each MWh that enters it."""
        annual_mwh = DESIGN_LOAD * self.line_mw * HOURS_PER_YEAR
        return self.line.annual_cost / annual_mwh + LOSS_DOLLARS_PER_MWH * (1 - self.efficiency)


def ac_designs(line_mw: float, shore_km: float) -> Iterator[LineDesign]:
    """Yield each usable AC cable with the fewest circuits, and one more. Terminals match the cables."""
    for cable in ac_catalogue():
        for circuits in _circuit_counts(line_mw, cable.capacity_mw(ROUTE_KM_PER_SHORE_KM * shore_km)):
            line = ExportLine(cable, circuits, shore_km, circuits * cable.rating_mva, AC_TERMINAL_EFFICIENCY)
            yield LineDesign(line, line_mw)


def dc_designs(line_mw: float, shore_km: float, *, as_run: bool = False) -> Iterator[LineDesign]:
    """Yield each DC pair with the fewest circuits, and one more. Terminals match the rating."""
    for cable in dc_catalogue():
        for circuits in _circuit_counts(line_mw, cable.capacity_mw(ROUTE_KM_PER_SHORE_KM * shore_km)):
            line = ExportLine(cable, circuits, shore_km, line_mw, DC_TERMINAL_EFFICIENCY, as_run)
            yield LineDesign(line, line_mw)


@lru_cache(maxsize=20_000)
def cheapest_line(line_mw: float, shore_km: float, *, as_run: bool = False) -> LineDesign:
    """Return the HVAC or HVDC design with the least annual cost, losses included.

    The model is that of Maceda et al., eqs 27-37. Its costs are taken as dollars of 2014.

    Parameters
    ----------
    line_mw : float
        The rating of the line [MW].
    shore_km : float
        The distance to shore [km]. The cable is 1.2 times as long.
    as_run : bool, default False
        Whether to repeat the authors' understated DC losses, to compare with their results.

    Returns
    -------
    LineDesign
        Its `efficiency` at half of the rating [share], and its `lcoe` [$/MWh] with the losses priced in. Its
        `line` has a `kind`, a `name`, the `capex` [$] and the `annual_cost` [$ a year].

    Raises
    ------
    InputError
        If the rating is not positive, or the distance is negative.

    Examples
    --------
    >>> import offshore
    >>> offshore.cheapest_line(300, 20)
    <LineDesign: HVAC ..., 300 MW, 20 km from shore>
    >>> offshore.cheapest_line(1000, 150).line.kind
    'HVDC'
    """
    if not (0 < line_mw < math.inf and 0 <= shore_km < math.inf):
        raise InputError(
            f"No line has a rating of {line_mw} MW and a distance of {shore_km} km. Give positive numbers."
        )
    designs = [*ac_designs(line_mw, shore_km), *dc_designs(line_mw, shore_km, as_run=as_run)]
    return min(designs, key=lambda design: design.lcoe)


def line_table(ratings_mw: Iterable[float], distances_km: Iterable[float]) -> pd.DataFrame:
    """Return the best design of each kind for each rating and distance. HVAC drops out where none works."""
    rows = []
    distances = list(distances_km)
    for line_mw in ratings_mw:
        for shore_km in distances:
            for designs in (ac_designs(line_mw, shore_km), dc_designs(line_mw, shore_km)):
                if (best := min(designs, key=lambda design: design.lcoe, default=None)) is not None:
                    rows.append(
                        {
                            "line_mw": line_mw,
                            "shore_km": shore_km,
                            "kind": best.line.kind,
                            "design": best.line.name,
                            "capex": best.line.capex,
                            "annual_cost": best.line.annual_cost,
                            "efficiency": best.efficiency,
                            "lcoe": best.lcoe,
                        }
                    )
    table = pd.DataFrame(rows)
    return table.assign(cheapest=table.lcoe == table.groupby(["line_mw", "shore_km"]).lcoe.transform("min"))


def _circuit_counts(line_mw: float, circuit_mw: float) -> tuple[int, ...]:
    if circuit_mw <= 0:
        return ()
    fewest = math.ceil(line_mw / circuit_mw)
    return fewest, fewest + 1
