"""The `temoa-bridge` command and its subcommands."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from offshore.cli.shell import (
    EXIT_FAILED_CASES,
    OutOption,
    SetOption,
    StrictOption,
    StudyArgument,
    WorkersOption,
    new_app,
    print_table,
    print_warnings,
)
from offshore.common.diagnostics import collected_warnings

if TYPE_CHECKING:  # pandas is slow to import
    from temoa_bridge.results.tables import Results

app = new_app("Find the cost at which a Temoa power system builds an offshore portfolio.")

_MAX_PRINTED_ROWS = 200
_SHOWN = ["scenario", "candidate", "year", "lcoe", "breakeven_lcoe", "reduction_pct", "status"]

Source = Annotated[Path, typer.Argument(help="A Temoa database: SQLite or an SQL script, gzipped or not.")]
ConfigOption = Annotated[
    Path | None, typer.Option(help="The config file with which Temoa runs the database.")
]

fetch = new_app("Download a public Temoa database, or the sample of real data.")
app.add_typer(fetch, name="fetch")


@app.command()
def run(
    study: StudyArgument,
    out: OutOption,
    overrides: SetOption = None,
    workers: WorkersOption = None,
    scheduler: Annotated[str | None, typer.Option(help="The address of a Dask scheduler to run on.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check everything and list the work.")] = False,
    report: Annotated[bool, typer.Option(help="Draw report.html and its figures.")] = True,
    strict: StrictOption = False,
) -> None:
    """Find a study's portfolios and their break-even LCOEs. The same command resumes an interrupted run."""
    from offshore.common.pool import default_workers
    from temoa_bridge.results.tables import heading
    from temoa_bridge.suite import runner

    if dry_run:
        work = runner.dry_run(study, out, overrides=overrides or (), strict=strict)
        print_table(work.rename(columns=lambda name: name.replace("_", " ").capitalize()))
        print_warnings()
        print("The study is sound. Nothing was solved or written.")
        return
    results = runner.run(
        study,
        out,
        overrides=overrides or (),
        workers=workers or default_workers(),
        scheduler=scheduler,
        report=report,
        strict=strict,
    )
    targets = results.cost_targets
    columns = _SHOWN + (["allowed_cost_per_kw_year"] if targets.lcoe.isna().any() else [])
    shown = targets[columns].round(1).dropna(axis="columns", how="all")
    if targets.synthetic.any():
        shown["data"] = targets.synthetic.map({True: "synthetic", False: ""})
    dollar_year = results.fact("run", "dollar_year")
    headings = {
        name: heading(name, dollar_year=dollar_year, currency=results.currency) for name in columns
    } | {"data": "Data"}
    print_table(shown.head(_MAX_PRINTED_ROWS).rename(columns=headings))
    if len(shown) > _MAX_PRINTED_ROWS:
        print(f"... and {len(shown) - _MAX_PRINTED_ROWS} more rows.")
    for (scenario, cause), _ in targets[targets.status == "failed"].groupby(
        ["scenario", "cause"], sort=False
    ):
        print(f"Failed in scenario {scenario!r}: {cause}")
    _print_lever_analyses(results)
    print_warnings()
    notes = "at the end of report.html" if report else "in the table `notes` of results.sqlite"
    print(f"The results are in {out}. What they assume is {notes}.")
    if results.failed:
        raise typer.Exit(EXIT_FAILED_CASES)


def _print_lever_analyses(results: "Results") -> None:
    """Print the tipping points, and the cases of the sensitivity that failed."""
    from temoa_bridge.report.lever_wording import tipping_table

    if not results.tipping_points.empty:
        print("\nTipping points")
        print_table(tipping_table(results).head(_MAX_PRINTED_ROWS))
        if len(results.tipping_points) > _MAX_PRINTED_ROWS:
            print(f"... and {len(results.tipping_points) - _MAX_PRINTED_ROWS} more rows.")
    failed = results.sensitivity[results.sensitivity.status == "failed"]
    for (lever, value, cause), _ in failed.groupby(["lever", "value", "cause"], sort=False):
        print(f"Failed in the sensitivity, at {lever} = {value:g}: {cause}")


@app.command()
def init(
    study: Annotated[Path, typer.Argument(help="The study file to write.")] = Path("study.toml"),
    database: Annotated[
        str, typer.Option(help="A Temoa database to fit it to, or the name of a built-in one.")
    ] = "nc",
    config: ConfigOption = None,
    profile: Annotated[
        Path | None,
        typer.Option(help="Your project's capacity factors, to offer in place of a synthetic example."),
    ] = None,
) -> None:
    """Write a commented study, fitted to a database."""
    from temoa_bridge.study.template import write_study_template

    write_study_template(study, database, config, profile)
    print(f"Wrote {study}. Check what it marks as a guess, fill in what it marks as needed, then run:")
    print(f"temoa-bridge run {shlex.quote(str(study))} --out results")


@app.command("import")
def import_(
    source: Source,
    dest: Annotated[Path, typer.Argument(help="The SQLite file to write.")],
    storage: Annotated[
        Literal["nominal", "legacy"],
        typer.Option(help="With legacy, storage has the energy that Temoa gave it before September 2019."),
    ] = "nominal",
) -> None:
    """Convert a Temoa database of any generation to the current schema, and report each judgement made."""
    from temoa_bridge.database.importer import import_database, report_file_of

    with collected_warnings():  # the summary lists them
        print(import_database(source, dest, storage=storage, save_report=True).summary())
    print(f"\nWrote {dest}. The whole report is in {report_file_of(dest)}.")
    if dest.suffix != ".sqlite":
        print("`temoa run` needs the name to end in .sqlite.")


@app.command()
def inspect(
    database: Annotated[
        Path, typer.Argument(help="A Temoa database, or the name of a built-in one, such as nc.")
    ],
    config: ConfigOption = None,
) -> None:
    """Check a database before a study: its periods, slices and units, what would be lost, and the keys to set."""
    from temoa_bridge.database.inspection import inspect_database

    print(inspect_database(database, config).text(), end="")


@fetch.command("nc-reference")
def nc_reference(
    base_url: Annotated[
        str | None, typer.Option(help="A folder on a mirror. TEMOA_BRIDGE_DATA_URL sets it too.")
    ] = None,
) -> None:
    """NCreference, the North Carolina model of de Faria et al. (2022), checked by its hash and cached."""
    from temoa_bridge.database.built_in import fetch_nc_reference

    print(fetch_nc_reference(base_url))
    print('A study uses it with database = "nc-reference".')


@fetch.command()
def sample(
    base_url: Annotated[str | None, typer.Option(help="The scheme and host of a mirror.")] = None,
) -> None:
    """Real wind, waves and load for North Carolina, and the paper's database: 42 MB, checked by hash and cached."""
    from offshore.workflows.interface import fetch_sample

    print(f"The sample is in {fetch_sample(base_url)}. To use it, run:")
    print("temoa-bridge run hatteras --out out/hatteras")


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of a run.")]) -> None:
    """Write a run's tables, figures and report.html again from its results.sqlite, without solving."""
    from temoa_bridge.report.outputs import REPORT_FILE, write_report
    from temoa_bridge.report.target_tables import UNFINISHED

    if not write_report(folder).complete:
        print(UNFINISHED)
    print(f"The report is {folder / REPORT_FILE}.")


@app.command()
def compare(
    first: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of a run.")],
    second: Annotated[Path, typer.Argument(metavar="DIR", help="That of the run to set against it.")],
) -> None:
    """Say what differs between two runs' inputs, and how far each target moved."""
    from temoa_bridge.report.comparison_text import comparison_text
    from temoa_bridge.results import comparison

    print(comparison_text(comparison.compare(first, second)))
    print_warnings()


@app.command()
def export(
    study: StudyArgument,
    out: OutOption,
    candidate: Annotated[
        str | None, typer.Option(help='Its name, or a portfolio\'s point as "NAME (low)".')
    ] = None,
    year: Annotated[int | None, typer.Option(help="The year that it is offered for.")] = None,
    scenario: Annotated[str | None, typer.Option(help="The scenario to apply.")] = None,
    multiplier: Annotated[float, typer.Option(help="What to scale its costs by.")] = 1.0,
    overrides: SetOption = None,
    strict: StrictOption = False,
) -> None:
    """Write the database with a candidate in it, and a config that unmodified Temoa runs."""
    from temoa_bridge.suite import stock_checks

    config = stock_checks.export(
        study,
        out,
        candidate=candidate,
        year=year,
        scenario=scenario,
        multiplier=multiplier,
        strict=strict,
        overrides=overrides or (),
    )
    print(f"To solve it: cd {shlex.quote(str(config.parent))} && temoa run {config.name}")


@app.command()
def verify(
    study: StudyArgument,
    out: OutOption,
    candidate: Annotated[list[str] | None, typer.Option(help="Only this candidate. Repeatable.")] = None,
    year: Annotated[list[int] | None, typer.Option(help="Only this year. Repeatable.")] = None,
    scenario: Annotated[list[str] | None, typer.Option(help="Only this scenario. Repeatable.")] = None,
    overrides: SetOption = None,
) -> None:
    """Solve cells of the run in --out again with unmodified Temoa, on both sides of each bracket."""
    from temoa_bridge.suite import stock_checks

    table = stock_checks.verify(
        study,
        out,
        candidates=candidate or (),
        years=year or (),
        scenarios=scenario or (),
        overrides=overrides or (),
    )
    print_table(table.drop(columns="cause").round(3))
    for cause in table.cause[~table.agrees & (table.cause != "")].unique():
        print(cause)
    print(f"Unmodified Temoa agrees in {table.agrees.sum()} of {len(table)} solves.")
    print(stock_checks.NOT_CHECKED)
    if not table.agrees.all():
        raise typer.Exit(EXIT_FAILED_CASES)
