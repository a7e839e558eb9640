"""Solving several portfolios' frontiers on a pool of workers.

A job is one whole frontier. Its points share layouts and bounds in a fixed order, and portfolios share only
what follows from the site tables. So no answer depends on the number of workers or on the order of the jobs.
"""

import logging
import queue
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from logging.handlers import QueueHandler
from pathlib import Path
from threading import get_ident

from threadpoolctl import threadpool_limits

from offshore.common.diagnostics import InputWarning, collected_warnings
from offshore.common.pool import InProcess, Pool, completed, worth_using
from offshore.common.progress import task
from offshore.portfolio.frontier import solve_portfolio
from offshore.portfolio.points import Frontier
from offshore.portfolio.spec import PortfolioSections, PortfolioSpec
from offshore.sites.table import SiteTable

_SECONDS_PER_SITE_AND_POINT = 2e-4  # of each technology; a rough guess, which only orders and places the jobs


@dataclass(frozen=True, eq=False)
class SolvedPortfolio:
    spec: PortfolioSpec
    frontier: Frontier
    warnings: list[InputWarning]


def solve_portfolios(
    pool: Pool,
    study: PortfolioSections,
    specs: Sequence[PortfolioSpec],
    sites: Mapping[str, SiteTable],
    folder: Path,
) -> Iterator[SolvedPortfolio]:
    """Yield each frontier as it ends. The caller is to pass on its warnings."""
    # The portfolios of Li et al. read a device file, which a worker on another machine lacks.
    movable = sorted((spec for spec in specs if not spec.li), key=lambda spec: -_seconds(spec, sites))
    pool = worth_using(pool, [_seconds(spec, sites) for spec in movable])
    if type(pool) is InProcess:
        movable = []
    for spec in specs:
        if spec not in movable:
            yield _solved(study, spec, sites, folder)
    if not movable:
        return
    sent = pool.send_once(sites)
    jobs = {f"The frontier of {spec.name!r}": (_solved_in_worker, study, spec, sent) for spec in movable}
    with task("Frontiers", len(jobs)) as advance:
        for solved, messages in completed(pool, jobs):
            for logger_name, level, message in messages:
                logging.getLogger(logger_name).log(level, "%s", message)
            advance()
            yield solved


def _seconds(spec: PortfolioSpec, sites: Mapping[str, SiteTable]) -> float:
    site_count = sum(len(sites[name]) for name in spec.technologies)
    return _SECONDS_PER_SITE_AND_POINT * site_count * len(spec.technologies) * spec.point_count


def _solved(
    study: PortfolioSections, spec: PortfolioSpec, sites: Mapping[str, SiteTable], folder: Path
) -> SolvedPortfolio:
    with collected_warnings() as found:
        return SolvedPortfolio(spec, solve_portfolio(study, spec, sites, folder), found)


def _solved_in_worker(
    study: PortfolioSections, spec: PortfolioSpec, sites: Mapping[str, SiteTable]
) -> tuple[SolvedPortfolio, list[tuple[str, int, str]]]:
    """Return the frontier, and what its solve logged. A Dask worker may run other jobs in other threads."""
    threadpool_limits(1, "blas")  # for good, or the first job to end would lift the limit of the others
    records: queue.Queue[logging.LogRecord] = queue.Queue()
    handler, logger, own_thread = QueueHandler(records), logging.getLogger("offshore"), get_ident()
    handler.addFilter(lambda record: record.thread == own_thread)
    logger.addHandler(handler)
    try:
        solved = _solved(study, spec, sites, Path())
    finally:
        logger.removeHandler(handler)
    return solved, [(record.name, record.levelno, record.getMessage()) for record in records.queue]
