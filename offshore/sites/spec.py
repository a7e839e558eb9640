"""A study's `[technology.NAME]` table."""

import re
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from offshore.common.money import DollarYear
from offshore.resource.spec import Patterns, ResourceSpec

SYNTHETIC_RESOURCE = "synthetic-nc"
NAMED_SIZES = {"small": 0.05, "full": 1.0}
MAX_SIZE = 20
MAX_UNITS = 10**9

_NEARLY_SYNTHETIC = re.compile(r"synthetic[-_ ]?nc", re.IGNORECASE)
_EVERY_KIND = {"radius_km", "max_units", "dollar_year", "cost_factor", "synthetic"}
_FILE_KEYS = set(ResourceSpec.model_fields)
_OWN_TABLE_KEYS = {"columns", "utc_offset", "stamps", "data_year", "representative"}
_KEYS_OF_KIND = {
    "device": {"device", "settings", "size", "seed", *_FILE_KEYS},
    "sites": {"sites", "output", "unit_mw", "life_years", "unusual_values", *_OWN_TABLE_KEYS},
    "site_table": {"site_table", "life_years"},
}
_NEEDED_BY_KIND = {"device": ["resource"], "sites": ["output", "unit_mw"], "site_table": []}


class TechnologySpec(ResourceSpec):
    """A device on a resource, the user's own sites and output, or a stored site table."""

    device: str | None = None
    """A built-in device, or the path of a device file."""
    settings: dict[str, Any] = Field(default_factory=dict)
    """Replaces keys of the device's file."""
    # These two shape the synthetic coast. Resource files ignore them, so that one key switches to real data.
    size: float = Field(default=1.0, gt=0, le=MAX_SIZE)
    """Scales the synthetic coast's number of sites. `"small"` is 0.05."""
    seed: int = Field(default=0, ge=0)
    """Chooses the synthetic coast's weather."""

    sites: str | None = None
    """Your own table of sites, in place of `device`."""
    output: str | None = None
    """The capacity factors of those sites, by time."""
    unit_mw: float | None = Field(default=None, gt=0)
    """The rating of one unit on those sites."""
    data_year: int | None = Field(default=None, ge=1800, le=2200)
    """The year of `output` rows that state none."""

    site_table: str | None = None
    """A table stored by `offshore sites`, in place of `device`."""

    life_years: float | None = Field(default=None, ge=1, le=200)
    """Of own or stored sites; otherwise 30. A device states its own."""

    radius_km: float = Field(default=20.0, ge=0)
    """A portfolio's units lie within this distance of one site."""
    max_units: int | None = Field(default=None, ge=1, le=MAX_UNITS)
    """The most units on a site, in place of the device's or table's."""
    dollar_year: DollarYear | None = None
    """The year of the technology's dollars."""
    cost_factor: float = Field(default=1.0, gt=0)
    """Multiplies all of its costs."""
    synthetic: bool = False
    """The data are made up, so label the results. `false` removes no label."""

    @field_validator("size", mode="before")
    @classmethod
    def _size_by_name(cls, size: Any) -> Any:
        if isinstance(size, str) and size.lower() not in NAMED_SIZES:
            raise ValueError('use "small", "full", or a number such as 0.25 (1 is the full size).')
        return NAMED_SIZES[size.lower()] if isinstance(size, str) else size

    @field_validator("resource")
    @classmethod
    def _synthetic_is_spelt_out(cls, resource: Patterns | None) -> Patterns | None:
        names = resource if isinstance(resource, list) else [resource or ""]
        if resource != SYNTHETIC_RESOURCE and any(_NEARLY_SYNTHETIC.fullmatch(name) for name in names):
            raise ValueError(f'write it as "{SYNTHETIC_RESOURCE}", alone and not in a list.')
        return resource

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        given = set(self.model_dump(exclude_defaults=True))
        kinds = [kind for kind in _KEYS_OF_KIND if kind in given]
        if len(kinds) != 1:
            raise ValueError(
                "give device and resource; or sites, output and unit_mw; or site_table. "
                + (
                    f"It has both {kinds[0]} and {kinds[1]}."
                    if kinds
                    else "It has no device, sites or site_table."
                )
            )
        kind = kinds[0]
        if missing := [key for key in _NEEDED_BY_KIND[kind] if key not in given]:
            raise ValueError(f"{kind} needs {' and '.join(missing)} beside it. Add what is missing.")
        if kind == "device" and "life_years" in given:
            raise ValueError("a device's life is one of its settings. Write settings = { life_years = ... }.")
        if stray := sorted(given - _KEYS_OF_KIND[kind] - _EVERY_KIND):
            raise ValueError(f"{' and '.join(stray)} would have no effect beside {kind}. Remove it.")
        return self

    @property
    def on_synthetic_coast(self) -> bool:
        return self.resource == SYNTHETIC_RESOURCE
