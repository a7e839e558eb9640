"""The study's `[[portfolio]]`, `[frontier]` and `[fused]` tables."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from offshore.common.settings import Name, Settings, suggestion
from offshore.sites.spec import TechnologySpec
from offshore.sites.table import SiteTable
from offshore.sites.technology import own_dollar_year

MAX_HUBS = 20_000

Positive = Annotated[float, Field(gt=0)]
CellSide = Annotated[float, Field(gt=0, le=500)]

MAX_POINTS = 500
DEFAULT_POINTS = 10
DEFAULT_BOX_DEGREES = 0.1

Method = Literal["exact", "two-stage"]


class FusedSpec(Settings):
    """One case: the designs that may share a hub, and the line from that hub to the shore."""

    line_mw: float = Field(ge=1, le=20_000)
    """The line's rating at the hub."""
    designs: dict[Name, Annotated[list[Name], Field(min_length=1)]] = Field(min_length=1)
    """Technologies by family. In a plain list, each is its own family."""
    max_designs: dict[Name, Annotated[int, Field(ge=1)]] = {}
    """How many designs of each family a layout may use. No limit by default."""
    radius_km: float = Field(default=30.0, gt=0, le=1000)
    """Every unit lies within this of the hub, whatever its technology's `radius_km`."""
    cost_factor: dict[Name, Positive] = {}
    """Multiplies each family's costs."""
    line_cost_factor: float = Field(default=1.0, ge=0)
    """Multiplies the line's cost."""
    colocated: dict[Name, dict[Name, Annotated[float, Field(ge=0)]]] = {}
    """With `{ kites = { wind = 2 } }`, each wind unit hosts two kites that take no room (SL in eqs 23-24)."""
    cell_km: dict[Name, CellSide | tuple[CellSide, CellSide]] = {}
    """Each family's cell side, or `[north-south, east-west]`. By default the sites' spacing, or 2 km if that
    is over 15.
    """

    @property
    def technologies(self) -> list[str]:
        """Return the `[technology.X]` tables that this case needs."""
        return [technology for family in self.designs.values() for technology in family]

    def family_of(self, technology: str) -> str:
        return next(family for family, members in self.designs.items() if technology in members)

    def costed(self, sites: SiteTable) -> SiteTable:
        """Return a technology's sites with its family's `cost_factor` applied."""
        factor = self.cost_factor.get(self.family_of(sites.technology), 1.0)
        return replace(
            sites,
            annual_cost=factor * sites.annual_cost,
            capex=factor * sites.capex,
            fixed_om=factor * sites.fixed_om,
        )

    @field_validator("designs", mode="before")
    @classmethod
    def _short_forms(cls, designs: Any) -> Any:
        """Read a plain list as families of one design each, and a bare name as a list of one."""
        if isinstance(designs, list) and all(isinstance(name, str) for name in designs):
            return {name: [name] * designs.count(name) for name in designs}
        if isinstance(designs, dict):
            return {family: [names] if isinstance(names, str) else names for family, names in designs.items()}
        return designs

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        for technology in self.technologies:
            if self.technologies.count(technology) > 1:
                raise ValueError(f"designs lists {technology!r} twice. List each technology once.")
        families_named = {
            "max_designs": list(self.max_designs),
            "cost_factor": list(self.cost_factor),
            "cell_km": list(self.cell_km),
            "colocated": [*self.colocated, *(host for hosts in self.colocated.values() for host in hosts)],
        }
        for key, families in families_named.items():
            for family in families:
                if family not in self.designs:
                    remedy = suggestion(family, list(self.designs))
                    raise ValueError(f"{key} names {family!r}, which is not a family of designs. {remedy}")
        for family, hosts in self.colocated.items():
            if family in hosts:
                raise ValueError(f"colocated pairs {family!r} with itself. Name two different families.")
        return self


class HubSpec(Settings):
    """A place where the hub may stand."""

    lat: float = Field(ge=-90, le=90)
    """Degrees north."""
    lon: float = Field(ge=-180, le=360)
    """Degrees east."""
    shore_km: float = Field(ge=0, le=5000)
    """The distance to shore."""


class FusedSettings(Settings):
    """What every fused case of a study shares."""

    hubs: Literal["sites", "synthetic-nc"] = "sites"
    """`"sites"` takes the site nearest the shore in each box; `"synthetic-nc"` is the paper's grid."""
    hub: list[HubSpec] = Field(default=[], max_length=MAX_HUBS)
    """Your own hubs, in place of `hubs`."""
    hub_spacing_degrees: float = Field(default=0.1, ge=0.02, le=10)
    """The side of those boxes."""
    line_losses: bool = True
    """Whether delivered energy is net of the line's losses."""
    max_total_units: int | None = Field(default=None, ge=1)
    """The most units in a layout, of all designs together."""
    gap: float = Field(default=0.01, ge=0)
    """A point is done when its bound is within this share of its delivered power."""
    max_nodes: int = Field(default=20_000, ge=1)
    """The search's limit for each point: a count, so that results do not depend on speed."""

    @field_validator("gap")
    @classmethod
    def _gap_is_a_share(cls, gap: float) -> float:
        if gap >= 1:
            raise ValueError("the gap is a share of the delivered power, below 1. Write 1 % as 0.01.")
        return gap

    @model_validator(mode="after")
    def _one_source_of_hubs(self) -> Self:
        if self.hub and self.hubs != "sites":
            raise ValueError(f"both hubs = {self.hubs!r} and [[fused.hub]] tables are given. Remove one.")
        return self


class FrontierSettings(Settings):
    """`[frontier]`: how every portfolio's frontier is solved."""

    method: Method = "exact"
    """`"two-stage"` is the method of de Faria et al."""
    gap: float = Field(default=0.01, ge=0)
    """A point is done when `sigma` is at most 1 + `gap` times `sigma_bound`. 0 means one part in a million."""
    time_limit_s: Positive = 60.0
    """CPU seconds for each point. Results repeat exactly unless a point reaches it."""
    box_degrees: Positive | dict[str, Positive] = DEFAULT_BOX_DEGREES
    """The two-stage method's boxes: one number, or a table by technology."""

    def box_degrees_of(self, technology: str) -> float:
        if isinstance(self.box_degrees, dict):
            return self.box_degrees.get(technology, DEFAULT_BOX_DEGREES)
        return self.box_degrees

    @field_validator("gap")
    @classmethod
    def _a_fraction(cls, gap: float) -> float:
        if gap >= 1:
            raise ValueError("the gap is a fraction below 1. Write 1 % as 0.01.")
        return gap


class LiSpec(Settings):
    """`[portfolio.li]`: the portfolio of Li et al. (2017), which has capacity-factor targets and no radius."""

    capacity_factors: list[Annotated[float, Field(gt=0, le=1)]] | None = Field(
        default=None, min_length=1, max_length=MAX_POINTS
    )
    """The targets. By default, `points` of them, down from the highest."""
    max_cells: int = Field(default=5, ge=1)
    """The most cells that hold units."""
    array_loss: float = Field(default=0.53, ge=0, lt=1)
    """The share of output that the supply curves, and only they, take off."""


class PortfolioSpec(Settings):
    """`[[portfolio]]`: so many megawatts of each technology, and the frontier points to find."""

    name: Name
    """Unique in the study. Its candidates are named like `NAME (low)`."""
    mw: dict[str, Annotated[float, Field(ge=0)]] = {}
    """Megawatts by technology, each a whole number of units."""
    points: int | None = Field(default=None, ge=1, le=MAX_POINTS)
    """How many LCOE caps, evenly spaced from the cheapest layout to the steadiest. 10 by default."""
    lcoe_caps: list[Positive] | None = Field(default=None, min_length=1, max_length=MAX_POINTS)
    """The caps themselves, in $/MWh, in place of `points`."""
    method: Method | None = None
    """Replaces `frontier.method` for this portfolio."""
    li: LiSpec | None = None
    fused: FusedSpec | None = None
    capacity_credit: Annotated[float, Field(ge=0, le=1)] | Literal["elcc"] | None = None
    """The share of its capacity that counts as firm, or `"elcc"` to compute it."""
    life_years: int | None = Field(default=None, ge=1, le=200)
    """By default, the shortest life of its technologies. A longer one assumes replacement at the same annual cost."""
    best_value: bool = False
    """Adds the layout that needs the smallest reduction, for each scenario and year."""

    @model_validator(mode="after")
    def _one_kind_of_frontier(self) -> Self:
        targets = self.li.capacity_factors if self.li else None
        exclusive: list[dict[str, object]] = [
            {"points": self.points, "lcoe_caps": self.lcoe_caps, "li.capacity_factors": targets},
            {"method": self.method, "li": self.li, "fused": self.fused},
            {"lcoe_caps": self.lcoe_caps, "li": self.li},
            {"best_value": self.best_value or None, "li": self.li, "fused": self.fused},
            {"mw": self.mw or None, "fused": self.fused},
        ]
        for keys in exclusive:
            given = [key for key, value in keys.items() if value is not None]
            if len(given) > 1:
                raise ValueError(f"{self.name!r} has both {given[0]} and {given[1]}. Keep one of them.")
        if self.fused is None and not self.installed_mw:
            raise ValueError(
                f"{self.name!r} installs nothing. Give it a size, such as mw = {{ wind = 300 }}."
            )
        if self.li is not None and len(self.installed_mw) > 1:
            raise ValueError(f"{self.name!r} has a li table, which is for one technology. Keep one in mw.")
        return self

    @property
    def installed_mw(self) -> dict[str, float]:
        """`mw` without the technologies that it sets to zero."""
        return {technology: mw for technology, mw in self.mw.items() if mw > 0}

    @property
    def technologies(self) -> list[str]:
        """The technologies whose site tables this portfolio needs."""
        return list(self.fused.technologies if self.fused else self.installed_mw)

    @property
    def point_count(self) -> int:
        targets = self.lcoe_caps or (self.li.capacity_factors if self.li else None)
        return len(set(targets)) if targets else self.points or DEFAULT_POINTS


class PortfolioSections(Settings):
    """The sections of a study that frontiers are solved from."""

    dollar_year: int | None = Field(default=None, ge=1900, le=2200)
    """The year to which all money is converted. By default, the database's."""
    costs_as_published: bool = False
    """Converts no cost between years, to reproduce a paper that did not."""
    technology: dict[Name, TechnologySpec] = {}
    portfolio: list[PortfolioSpec] = []
    frontier: FrontierSettings = FrontierSettings()
    fused: FusedSettings = FusedSettings()

    @model_validator(mode="after")
    def _portfolios_are_distinct_and_known(self) -> Self:
        problems = [
            f"{count} portfolios are named {name!r}. Give each its own name."
            for name, count in Counter(spec.name for spec in self.portfolio).items()
            if count > 1
        ]
        users = [(f"portfolio {spec.name!r}", [*spec.mw, *spec.technologies]) for spec in self.portfolio]
        if isinstance(self.frontier.box_degrees, dict):
            users.append(("frontier.box_degrees", list(self.frontier.box_degrees)))
        problems += [
            f"{user} names {name!r}, which has no [technology] table. {suggestion(name, list(self.technology))}"
            for user, names in users
            for name in dict.fromkeys(names)
            if name not in self.technology
        ]
        if problems:
            raise ValueError(" ".join(problems))
        return self

    def in_common_dollars(self, folder: Path, system_year: int | None = None) -> Self:
        """Return the study with `dollar_year` set to the year that all its costs are to be put in, or to None.

        That is its own, or else the power system's, or else the latest that a technology states.
        """
        if self.costs_as_published:
            return self.model_copy(update={"dollar_year": None})
        specs = (self.technologies_in_use or self.technology).values()
        own_years = filter(None, (own_dollar_year(spec, folder) for spec in specs))
        return self.model_copy(
            update={"dollar_year": self.dollar_year or system_year or max(own_years, default=None)}
        )

    @property
    def technologies_in_use(self) -> dict[str, TechnologySpec]:
        """The technologies that some portfolio installs."""
        used = {name for spec in self.portfolio for name in spec.technologies}
        return {name: spec for name, spec in self.technology.items() if name in used}
