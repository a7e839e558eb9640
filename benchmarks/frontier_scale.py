"""How a frontier's time and memory grow with the number of sites, and how they compare with the release's.

    python benchmarks/frontier_scale.py [--sizes 1 3 10] [--mix 0/0/200] [--points 3] [--study]
    python benchmarks/frontier_scale.py --against-release [study] [sites]

Each size is one mix (300/150/200 MW by default) on the synthetic coast with that many times the paper's sites, in a
process of its own. --study also times the whole of `offshore frontier de-faria-2022`.

--against-release runs nothing but two comparisons, or the one named. `study` is that whole command, which should take
a third of the release's wall time on two cores. `sites` is the mix at the largest of the sizes, where every point
should be within 1 % in 4 GB. It exits with status 1 if a bound of one version is above a layout of the other.
"""

import argparse
import tempfile
import time
import tomllib
from pathlib import Path

import pandas as pd
import tomlkit
from measure import CHECKOUT, RELEASE, Usage, measured, released_code, run_command

from offshore.portfolio.frontier import solve_portfolio
from offshore.sites.technology import build_site_tables
from offshore.study.study import load_offshore_study

STUDY = "de-faria-2022"
TECHNOLOGIES = ("wind", "wave", "current")
TARGET_GAP, TARGET_WALL_RATIO, TARGET_GB = 0.01, 1 / 3, 4.0


def size_overrides(size: float) -> list[str]:
    return [f"technology.{name}.size={size}" for name in TECHNOLOGIES]


def gaps(points: pd.DataFrame) -> pd.Series:
    return points["sigma"] / points["sigma_bound"] - 1


def solve_one(size: float, mix: str, points: int) -> None:
    study, file = load_offshore_study(STUDY, size_overrides(size))
    spec = next(spec for spec in study.portfolio if spec.name == mix)
    sites = build_site_tables({name: study.technology[name] for name in spec.technologies}, file.folder)
    start = time.process_time()
    table = solve_portfolio(study, spec.model_copy(update={"points": points}), sites).points
    print(
        f"size {size:g}: {sum(map(len, sites.values())):,} sites after the screens, frontier in "
        f"{time.process_time() - start:.0f} s, gaps {gaps(table).round(4).tolist()}, {', '.join(table['status'])}",
        flush=True,
    )


def study_of_one_mix(path: Path, size: float, mix: str, points: int) -> Path:
    """Write the paper's study with one mix, in keys that the release knows too."""
    paper = tomllib.loads((CHECKOUT / "scenarios" / f"{STUDY}.toml").read_text())
    (portfolio,) = (each | {"points": points} for each in paper["portfolio"] if each["name"] == mix)
    technologies = {name: paper["technology"][name] | {"size": size} for name in portfolio["mw"]}
    path.write_text(tomlkit.dumps({"technology": technologies, "portfolio": [portfolio]}))
    return path


def run_frontiers(label: str, arguments: list[object], code: Path) -> tuple[Usage, pd.DataFrame]:
    """Run `offshore frontier` with an empty cache."""
    print(label, flush=True)
    with tempfile.TemporaryDirectory() as name:
        usage = run_command(
            "offshore", ["frontier", *arguments, "--out", Path(name, "out")], Path(name), code
        )
        points = pd.read_csv(Path(name, "out", "frontier.csv"))
    statuses = ", ".join(f"{count} {status}" for status, count in points["status"].value_counts().items())
    print(f"  worst gap {100 * gaps(points).max():.3f} %; {statuses}", flush=True)
    return usage, points


def compare(title: str, arguments: list[object], release: Path) -> tuple[float, float, bool]:
    """Return this checkout's share of the release's wall time, its peak GB, and whether it proved every point."""
    old, old_points = run_frontiers(f"{title}, release {RELEASE}", arguments, release)
    new, new_points = run_frontiers(f"{title}, this checkout", arguments, CHECKOUT)
    print(
        f"  ratio to the release: wall {new.wall_s / old.wall_s:.3f}, CPU {new.cpu_s / old.cpu_s:.3f}, "
        f"memory {new.peak_gb / old.peak_gb:.2f}, worst gap {gaps(new_points).max() / gaps(old_points).max():.2f}"
    )
    for proofs, layouts in ((old_points, new_points), (new_points, old_points)):
        pairs = proofs.merge(layouts, on="portfolio", suffixes=("", "_other"))
        if ((pairs["lcoe_other"] <= pairs["lcoe_cap"]) & (pairs["sigma_other"] < pairs["sigma_bound"])).any():
            raise SystemExit("One version's bound is above the other's layout.")
    proven = (new_points["status"] == "optimal").all() and gaps(new_points).max() <= TARGET_GAP
    return new.wall_s / old.wall_s, new.peak_gb, bool(proven)


def against_release(comparisons: list[str], size: float, mix: str, points: int) -> None:
    verdicts = {}
    with released_code() as release, tempfile.TemporaryDirectory() as name:
        if "study" in comparisons:
            ratio, _, proven = compare("The paper's study", [STUDY], release)
            verdicts["Every point within 1 %, in a third of the wall time"] = (
                proven and ratio <= TARGET_WALL_RATIO
            )
        if "sites" in comparisons:
            study = study_of_one_mix(Path(name, "study.toml"), size, mix, points)
            _, peak_gb, proven = compare(f"{mix} at size {size:g}", [study, "--no-figures"], release)
            verdicts[f"Every point within 1 % at size {size:g}, in 4 GB"] = proven and peak_gb <= TARGET_GB
    for target, met in verdicts.items():
        print(f"{target}: {'met' if met else 'MISSED'}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--sizes", type=float, nargs="*", default=[1, 3, 10])
    parser.add_argument("--mix", default="300/150/200")
    parser.add_argument("--points", type=int, default=3)
    parser.add_argument("--study", action="store_true")
    parser.add_argument("--against-release", nargs="*", choices=["study", "sites"])
    parser.add_argument("--one", type=float, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.one:
        solve_one(arguments.one, arguments.mix, arguments.points)
        return
    if arguments.against_release is not None:
        comparisons = arguments.against_release or ["study", "sites"]
        against_release(comparisons, max(arguments.sizes, default=10), arguments.mix, arguments.points)
        return
    with tempfile.TemporaryDirectory() as name:
        folder, first = Path(name), None
        for size in arguments.sizes:
            usage = measured(
                [__file__, "--one", size, "--mix", arguments.mix, "--points", arguments.points], folder
            )
            first = first or usage
            print(f"  {usage.cpu_s / first.cpu_s:.1f} times the CPU of size {arguments.sizes[0]:g}")
        if arguments.study:
            measured(["-m", "offshore", "frontier", STUDY, "--out", folder / "out"], folder)


if __name__ == "__main__":
    main()
