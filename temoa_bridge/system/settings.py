"""The `[system]` table of a study, and the tables within it."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from offshore.common.money import DollarYear
from offshore.common.settings import Settings, suggestion
from offshore.common.units import HOURS_PER_YEAR, MWH_PER_MMBTU
from temoa_bridge.system.currency import Currency
from temoa_bridge.system.system import Fuel

Spread = Annotated[float, Field(ge=0, le=1)]

CAPACITY_MW = {"kW": 1e-3, "MW": 1.0, "GW": 1e3, "TW": 1e6}
ACTIVITY_MWH = {
    "kWh": 1e-3,
    "MWh": 1.0,
    "GWh": 1e3,
    "TWh": 1e6,
    "GJ": 1 / 3.6,
    "TJ": 1e3 / 3.6,
    "PJ": 1e6 / 3.6,
    "EJ": 1e9 / 3.6,
    "MMBtu": MWH_PER_MMBTU,
    "TBtu": 1e6 * MWH_PER_MMBTU,
    "toe": 11.63,
    "ktoe": 11.63e3,
    "Mtoe": 11.63e6,
    "MWyr": HOURS_PER_YEAR,
    "GWyr": 1e3 * HOURS_PER_YEAR,
}
MONEY_DOLLARS = {"$": 1.0, "k$": 1e3, "M$": 1e6, "G$": 1e9}
TONNES = {"kg": 1e-3, "t": 1.0, "kt": 1e3, "Mt": 1e6, "lb": 0.45359237e-3, "short ton": 0.90718474}

ActivityUnit = Literal[
    "kWh", "MWh", "GWh", "TWh", "GJ", "TJ", "PJ", "EJ", "MMBtu", "TBtu", "toe", "ktoe", "Mtoe", "MWyr", "GWyr"
]
MonthOrDays = Annotated[Annotated[int, Field(ge=1, le=12)] | str, Field(union_mode="left_to_right")]
CapacityCredit = Annotated[float, Field(ge=0, le=1)] | Literal["elcc"]


class LoadSettings(Settings):
    files: str | tuple[str, ...] = ()
    """Tables of hourly load: paths or patterns. Files of the same hours are added up."""
    time_column: str = "time"
    """The header of the times, if it is unusual."""
    load_column: str = "load_mw"
    """The header of the load, if it is unusual."""
    hour_ending: bool = False
    """Whether a row's time is the end of its hour. If it is not stated, the file decides."""
    utc_offset: float | None = Field(default=None, ge=-12, le=14)
    """Hours from UTC of times that state no zone."""
    data_year: int | None = Field(default=None, ge=1800, le=2200)
    """The year of rows that state none."""
    representative: bool = False
    """Says that a short or broken record stands for a whole year."""
    spread: Spread | dict[str, Spread] | None = None
    """Without files, the sigma of a day's log load, or one for each season. Results are then synthetic."""


class ReliabilitySettings(Settings):
    fleet: str | None = None
    """A table of `capacity_mw`, `outage_rate` and, optionally, `count`. By default, the database's plants."""
    unit_mw: float = Field(default=400, gt=0)
    """The size of unit that the database's plants are cut into."""
    outage_rate: float = Field(default=0.05, ge=0, lt=1)
    """The forced outage rate of those units."""
    lole_hours_per_year: float = Field(default=2.4, gt=0, le=500)
    """The reliability target, as a loss-of-load expectation."""
    load_uncertainty: float = Field(default=0.02, ge=0.001, le=0.5)
    """The sigma of the error in load, as a share of the fleet."""


class DaySettings(Settings):
    count: int = Field(ge=4, le=365)
    """The number of representative days, from 4 to 365."""
    solar: str | None = None
    """The technology or candidate whose weather the system's solar takes. By default, its season's mean day."""
    land_wind: str | None = None
    """The same for its land-based wind."""
    offshore_wind: str | None = None
    """The same for its offshore wind."""


def _one_or_more(names: Any) -> Any:
    return [names] if isinstance(names, str) else names


Names = Annotated[tuple[str, ...], BeforeValidator(_one_or_more)]


class LeverMapping(Settings):
    """The `[system.mapping]` table."""

    regions: Names = ()
    """Where levers apply. By default, everywhere."""
    co2: Names = ()
    """The emissions that are capped and priced. By default, `system.co2`."""
    demand: Names = ()
    """The demands that grow, where there are several."""
    fuels: dict[str, Names] = Field(default_factory=dict)
    """For each fuel, the technologies whose variable cost is its price."""
    technologies: dict[str, Names] = Field(default_factory=dict)
    """Your own words for sets of technologies."""
    clean: Names = ()
    """The generators that count toward `clean_energy_share`."""
    offshore: Names = ()
    """The generators that count toward `offshore_floor_mw`."""


class MyopicSettings(Settings):
    """The `[system.myopic]` table. The user's Temoa config may give any of it."""

    view_depth: int | None = Field(default=None, ge=1)
    """The periods that each window sees."""
    step_size: int | None = Field(default=None, ge=1)
    """The periods that each window commits."""
    evolving: bool = False
    """Temoa's setting. An `evolution_script` is refused."""
    capacity_threshold: float = Field(default=1e-3, ge=0)
    """Capacity below this, in the database's unit, is forgotten between windows."""
    output_threshold_capacity: float = Field(default=1e-3, ge=0)
    """Temoa's second threshold, with the same effect."""


class TemoaSettings(Settings):
    """The keys that `[system]` shares with Temoa's config."""

    reserve_margin: Literal["static", "dynamic"] = "static"
    """Temoa's setting."""
    time_sequencing: Literal[
        "seasonal_timeslices", "representative_periods", "consecutive_days", "manual"
    ] = "seasonal_timeslices"
    """Temoa's setting. Temoa 4.1 cannot build `"manual"`."""
    days_per_period: int | None = Field(default=None, ge=1)
    """Temoa's setting. By default the database's, or else 365."""
    source_trace: bool = False
    """Temoa's setting."""
    extensions: Names | None = None
    """Temoa's setting. By default, the linear ones whose tables have rows."""


class SystemSettings(TemoaSettings):
    database: str
    """A Temoa database, or `"nc"`, `"carolinas"` or `"nc-reference"`, which bring their own settings."""
    region: str | None = None
    """Where the candidate is built, if there are several regions."""
    commodity: str | None = None
    """What the candidate delivers. `inspect` lists the likely ones."""
    config: str | None = None
    """Your own Temoa config. A key here overrides the same setting there."""
    myopic: MyopicSettings | bool = False
    storage: Literal["nominal", "legacy"] = "nominal"
    """`"legacy"` gives storage the energy that Temoa gave it before September 2019."""
    default_capacity_credit: float | None = Field(default=None, ge=0, le=1)
    """For a v1 or v2 database's reserve plants that state none."""
    default_life_years: float | None = Field(default=None, gt=0, le=1000)
    """For a v1 or v2 database's technologies that state none."""
    seasonal_activity_per: Literal["day", "season"] | None = None
    """What a fork's seasonal activity limits cover. By default, one day."""
    accepted_losses: Names = ()
    """Tables of the source whose losses in the import are notes, not warnings."""
    utc_offset: float | None = Field(default=None, ge=-12, le=14)
    """Hours from UTC to the database's clock. Needed to slice a time series."""
    seasons: dict[str, tuple[MonthOrDays, ...]] | None = None
    """The months, or days such as `"01-15/01-17"`, of each season. Needed to slice a time series."""
    day_starts_at: float = Field(default=0, ge=0, lt=24)
    """The local hour at which the first time of day begins."""
    capacity_credit: CapacityCredit | None = None
    """For candidates that state none: a fraction, or `"elcc"`. By default 0, with a note."""
    groups: Names = ()
    """The technology groups that the candidate joins, with every limit on them."""
    co2: Names | None = None
    """The emission commodities that are CO2. By default, found by name."""
    dollar_year: DollarYear | None = None
    """Of the database's money. By default, as labelled."""
    capacity_unit: Literal["kW", "MW", "GW", "TW"] | None = None
    """Overrides the inferred unit."""
    activity_unit: ActivityUnit | None = None
    """Overrides the inferred unit."""
    money_unit: Literal["$", "k$", "M$", "G$"] | None = None
    """Overrides the inferred unit."""
    emission_unit: Literal["kg", "t", "kt", "Mt", "lb", "short ton"] | None = None
    """Overrides the inferred unit."""
    currency: Currency | None = None
    """The code of the database's currency. By default as labelled, or `"USD"`."""
    currency_per_usd: float | None = Field(default=None, gt=0)
    """What a US dollar is worth in that currency, for built-in costs."""
    guessed: Names = ()
    """The keys that `init` guessed. A run warns of each until you delete it here."""
    load: LoadSettings = LoadSettings()
    reliability: ReliabilitySettings = ReliabilitySettings()
    days: DaySettings | None = None
    mapping: LeverMapping = LeverMapping()
    plant_fuels: dict[str, Fuel] = Field(default_factory=dict)
    """The fuel to report a plant under, as `{ E21 = "nuclear" }`. It changes no number."""

    @field_validator("guessed")
    @classmethod
    def _names_keys(cls, keys: tuple[str, ...]) -> tuple[str, ...]:
        for key in keys:
            if key not in cls.model_fields:
                raise ValueError(f"{key!r} is no key of [system]. {suggestion(key, list(cls.model_fields))}")
        return keys
