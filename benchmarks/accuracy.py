"""How far the seed and the grid move each netting set's CVA, at 2,048 paths: 1,000 trades in 20 sets."""

import argparse
import math
import statistics
import sys
from functools import partial
from pathlib import Path

from engines import (
    PATHS,
    compare,
    generate_book,
    generate_desk_book,
    ore_cva,
    run_benchmark,
    run_ore,
    run_xvagrid,
    with_settings,
    xvagrid_cva,
)

CONVERGED_PATHS = 65_536
SWAPS_TARGET, DESK_TARGET, GRID_TARGET = 0.06, 0.3, 2.5  # in percent


def percent_errors(cva: dict[str, float], converged: dict[str, float]) -> list[float]:
    if cva.keys() != converged.keys():
        sys.exit(f"the runs disagree on their netting sets: {sorted(cva.keys() ^ converged.keys())}")
    return [100 * (cva[name] / converged[name] - 1) for name in converged]


def rms(errors: list[float]) -> float:
    return math.sqrt(statistics.fmean(error**2 for error in errors))


def show(label: str, errors: list[float]) -> None:
    print(f"  {label:<18}RMS {rms(errors):.3f}%, worst {max(map(abs, errors)):.3f}%", flush=True)


def cva(book: Path, work: Path, seed: int, paths: int = PATHS) -> dict[str, float]:
    run_xvagrid(book, work / "run", paths, "--seed", str(seed), "--cube", "none", "--overwrite")
    return xvagrid_cva(work / "run")


def swaps(work: Path, seeds: int, ore: bool) -> bool:
    book = generate_book(1000, 20)
    # A seed of its own, so that it shares no paths with the runs that it judges.
    converged = cva(book, work, 1_000_000, CONVERGED_PATHS)
    print(f"Swaps: CVA at {PATHS:,} paths, against xvagrid at {CONVERGED_PATHS:,}")
    pooled: list[float] = []
    for seed in range(1, seeds + 1):
        errors = percent_errors(cva(book, work, seed), converged)
        show(f"xvagrid, seed {seed}", errors)
        pooled += errors
    if ore:
        run_ore(book, work / "ore")
        on_grid = with_settings(book, work / "on grid", integration="grid")  # as ORE sums
        errors = percent_errors(ore_cva(work / "ore"), cva(on_grid, work, 1_000_000, 4 * CONVERGED_PATHS))
        show("ORE amc", errors)
        print(f"ORE's RMS error over ours: {rms(errors) / rms(pooled):.1f}x")
    return compare("RMS error over all seeds", rms(pooled), SWAPS_TARGET, "%")


def desk(work: Path, seeds: int) -> bool:
    book = generate_desk_book(1000, 20)
    runs = [cva(book, work, seed) for seed in range(1, seeds + 1)]
    by_set = [[run[name] for run in runs] for name in runs[0]]
    noise = [100 * statistics.stdev(figures) / statistics.fmean(figures) for figures in by_set]
    print(f"Desk book: the standard deviation of CVA over seeds is {max(noise):.3f}% for the worst set")
    fortnightly = cva(with_settings(book, work / "fortnightly", grid="783x2W"), work, seed=1)
    gap = max(map(abs, percent_errors(runs[0], fortnightly)))
    quiet = compare("For the median set", statistics.median(noise), DESK_TARGET, "%")
    return compare("Largest gap between quarterly and fortnightly grids", gap, GRID_TARGET, "%") and quiet


def benchmark(work: Path, seeds: int, ore: bool) -> bool:
    return swaps(work, seeds, ore) & desk(work, seeds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8, help="default: 8")
    parser.add_argument("--ore", action="store_true", help="measure ORE's error too (about 70 s more)")
    arguments = parser.parse_args()
    if arguments.seeds < 2:
        parser.error("--seeds must be at least 2")
    run_benchmark(partial(benchmark, **vars(arguments)))
