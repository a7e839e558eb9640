"""All that `temoa_bridge` may use of the sea, beside `offshore.common`, `.tables`, `.figures` and `.cli.shell`.

The other folders are free to change as long as these names keep their meaning. They are not public.
"""

from offshore.devices.catalog import built_in_devices, load_device
from offshore.portfolio.frontier import (
    check_portfolio,
    chosen_layouts,
    frontier_tables,
    further_inputs,
    portfolio_sites,
    siting_of,
)
from offshore.portfolio.layout import Layout, Placement
from offshore.portfolio.points import ROLES, Frontier, shortfalls
from offshore.portfolio.pooled import solve_portfolios
from offshore.portfolio.siting import Siting
from offshore.portfolio.spec import PortfolioSpec
from offshore.portfolio.value import best_units
from offshore.sites.table import SiteTable, site_summary
from offshore.sites.technology import build_site_tables, input_files, own_dollar_year
from offshore.study.shipped_files import fetch_sample
from offshore.study.study import OffshoreStudy, StudyFile, StudyInput, opened_study
from offshore.workflows.study_call import named_files

__all__ = [
    "ROLES",
    "Frontier",
    "Layout",
    "OffshoreStudy",
    "Placement",
    "PortfolioSpec",
    "SiteTable",
    "Siting",
    "StudyFile",
    "StudyInput",
    "best_units",
    "build_site_tables",
    "built_in_devices",
    "check_portfolio",
    "chosen_layouts",
    "fetch_sample",
    "frontier_tables",
    "further_inputs",
    "input_files",
    "load_device",
    "named_files",
    "opened_study",
    "own_dollar_year",
    "portfolio_sites",
    "shortfalls",
    "site_summary",
    "siting_of",
    "solve_portfolios",
]
