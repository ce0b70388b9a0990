"""Running xvagrid and ORE on generated books, and printing figures beside their targets."""

import csv
import json
import os
import platform
import shutil
import sys
import sysconfig
from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import MeasureError, Usage, measure

PATHS = 2048
_BOOK_SEED = 7
_BOOKS = Path(__file__).parents[1] / "build" / "books"  # kept, as large ones take minutes to generate
_ORE = [sys.executable, Path(__file__).parent / "ore" / "ore_peer.py"]
_DESK = [sys.executable, Path(__file__).parent / "ore" / "desk_book.py"]
XVAGRID = Path(sysconfig.get_path("scripts")) / "xvagrid"


def generate_book(trades: int, counterparties: int) -> Path:
    """Swaps on a grid of 120 quarterly dates, with one uncollateralised netting set per counterparty."""
    book = _BOOKS / f"book-{trades}-{counterparties}"
    if not book.exists():
        partial = book.with_suffix(".partial")
        measure([*_ORE, partial, "--generate", str(trades), str(counterparties), str(_BOOK_SEED)])
        partial.rename(book)
    return book


def generate_desk_book(trades: int, counterparties: int) -> Path:
    """Three currencies and a tenth options, on the same grid. Half of the netting sets have a CSA."""
    book = _BOOKS / f"desk-{trades}-{counterparties}"
    if not book.exists():
        partial = book.with_suffix(".partial")
        measure([*_DESK, partial, str(trades), str(counterparties), str(_BOOK_SEED)])
        partial.rename(book)
    return book


def with_settings(book: Path, copy: Path, **settings: str) -> Path:
    """A copy of a generated book, with these settings in place of its own."""
    shutil.copytree(book, copy)
    lines = (book / "book.toml").read_text().splitlines()
    kept = [line for line in lines if line.partition("=")[0].strip() not in settings]
    changed = [f'{name} = "{value}"' for name, value in settings.items()]
    (copy / "book.toml").write_text("\n".join([*changed, *kept, ""]))
    return copy


def run_xvagrid(book: Path, out: Path, paths: int, *options: str) -> Usage:
    return measure([XVAGRID, "run", book, "--out", out, "--paths", str(paths), *options])


def median_run(book: Path, out: Path, *options: str) -> Usage:
    """Of three, by CPU time: a run of a few seconds varies by a fifth on a shared machine."""
    runs = []
    for _ in range(3):
        shutil.rmtree(out, ignore_errors=True)
        runs.append(measure([XVAGRID, "run", book, "--out", out, *options]))
    return sorted(runs, key=lambda usage: usage.cpu_s)[1]


def run_ore(book: Path, out: Path, paths: int = PATHS) -> Usage:
    """ORE's fastest engine on these books."""
    return measure([*_ORE, book, "--engine", "amc", "--paths", str(paths), "--out", out])


def xvagrid_cva(run: Path) -> dict[str, float]:
    with (run / "xva.csv").open(newline="", encoding="utf-8-sig") as file:
        return {row["netting_set"]: float(row["cva"]) for row in csv.DictReader(file)}


def ore_cva(out: Path) -> dict[str, float]:
    netting_sets = json.loads((out / "results.json").read_text())["netting_sets"]
    return {name: figures["cva"] for name, figures in netting_sets.items()}


def compare(label: str, figure: float, target: float, unit: str, *, at_least: bool = False) -> bool:
    met = figure >= target if at_least else figure <= target
    goal = f"target {'at least' if at_least else 'at most'} {target:g}{unit}"
    print(f"{label}: {figure:.4g}{unit}; {goal}; ratio {figure / target:.2f}; {'met' if met else 'MISSED'}")
    return met


def run_benchmark(benchmark: Callable[[Path], bool]) -> None:
    """Calls the benchmark with a scratch folder. The exit status is 1 if it missed a target."""
    try:
        versions = f"xvagrid {version('xvagrid')}, ORE {version('open-source-risk-engine')}"
    except PackageNotFoundError as error:
        sys.exit(f"{error.name} is not installed; `make bench` installs it")
    print(f"{versions}, Python {platform.python_version()}, {os.cpu_count()} {platform.machine()} cores")
    try:
        with TemporaryDirectory(prefix="xvagrid-benchmark-") as work:
            sys.exit(0 if benchmark(Path(work)) else 1)
    except (MeasureError, FileNotFoundError) as error:
        sys.exit(str(error))
