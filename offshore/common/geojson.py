"""Layouts as GeoJSON (RFC 7946), for a GIS."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from offshore.common.files import write_text
from offshore.common.geo import longitude_near

LAYOUTS_GEOJSON = "layouts.geojson"
GEOJSON_START = '{"type": "FeatureCollection", "generator": "offshore-temoa", "features": [\n'
_DECIMALS = 8  # a millimetre; it hides the rounding error of turning 284.9 into -75.1


def write_layouts_geojson(path: Path, layouts: pd.DataFrame, site_summary: pd.DataFrame) -> None:
    """Write a point for each row of `layouts`, with its columns and the `mw` that stand there."""
    features = []
    if len(layouts):
        unit_mw = site_summary.groupby("technology")["unit_mw"].first() if len(site_summary) else {}
        table = layouts.assign(mw=(layouts["units"] * layouts["technology"].map(unit_mw)).round(_DECIMALS))
        known = table.notna() & ~table.isin([np.inf, -np.inf])  # JSON has no NaN or infinity
        features = [_feature(row) for row in table.astype(object).where(known, None).to_dict("records")]
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False, allow_nan=False) for feature in features)
    write_text(path, f"{GEOJSON_START}{lines}\n]}}\n")


def _feature(row: dict[Any, Any]) -> dict[str, object]:
    position = [round(float(longitude_near(row["lon"], 0)), _DECIMALS), row["lat"]]
    return {"type": "Feature", "geometry": {"type": "Point", "coordinates": position}, "properties": row}
