"""Paths as a study or a device file writes them, on any system."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

# In TOML's double quotes, the backslash and the first letter of "data\tidal.csv" become one character.
_LOST_LETTERS = str.maketrans({"\t": "\\t", "\n": "\\n", "\r": "\\r", "\b": "\\b", "\f": "\\f"})
_RESOURCE_KEYS = ("resource", "daily_shape", "points", "lease", "exclude", "bathymetry", "coastline")
_PATH_KEYS = (
    *(
        "system.database",
        "system.config",
        "system.load.files",
        "system.reliability.fleet",
        "candidate.profile",
        "map.coastline",
        "map.lease",
    ),
    *(f"technology.*.{key}" for key in ("device", "sites", "output", "site_table", "settings.power_table")),
    *(f"technology.*.{key}" for key in _RESOURCE_KEYS),
)


def portable_path(text: str, folder: Path) -> str:
    """Return a path from `folder` that was perhaps written on Windows, as this system needs it."""
    restored = text.translate(_LOST_LETTERS)
    if "\\" not in restored or os.path.exists(os.path.join(folder, text)):  # noqa: PTH110, PTH118 (never raises)
        return text
    return restored.replace("\\", os.sep)


def with_paths_changed(study: dict[str, Any], change: Callable[[str], str | list[str]]) -> dict[str, Any]:
    """Return a study's tables with `change` applied to every path in them. It may turn one path into several."""

    def mended(value: Any, way: list[str]) -> Any:
        if isinstance(value, list):
            items = [mended(item, way) for item in value]
            parts = (
                new if isinstance(old, str) and isinstance(new, list) else [new]
                for old, new in zip(value, items, strict=True)
            )
            return [item for part in parts for item in part]
        if isinstance(value, dict) and way:
            return {
                key: mended(item, way[1:]) if way[0] in (key, "*") else item for key, item in value.items()
            }
        return change(value) if isinstance(value, str) and not way else value

    for key in _PATH_KEYS:
        study = mended(study, key.split("."))
    return study
