"""The command line. Commands import what they need when they run, so that --help answers at once."""

import argparse
import gc
import os
import shlex
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .errors import InputError
from .secrets import redact


@contextmanager
def _importing() -> Iterator[None]:
    """Imports make no garbage, yet searching for it takes a fifth of their time."""
    gc.disable()
    yield
    gc.freeze()
    gc.enable()


class _WithoutDaskArray:
    """xarray loads dask.array, and half of SciPy with it, only to test types. No command uses it."""

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> None:
        if fullname == "dask.array":
            raise ModuleNotFoundError("the command line does without dask.array", name=fullname)


def _warn(text: str) -> None:
    print(f"Warning: {text}", file=sys.stderr)


def _run(book: str, out: str, **options: Any) -> int:
    with _importing():
        from .options import Options
        from .progress import Reporter
        from .results.manifest import incompleteness
        from .runner import run_book
        from .summary import print_summary

    results, manifest = run_book(book, out, Options(**options), Reporter(shown=True, warn=_warn))
    print_summary(results, manifest, out)
    if not manifest["failures"]:
        return 0
    print(f"The run is incomplete. These failed to calibrate: {incompleteness(manifest)}", file=sys.stderr)
    return 1 if options["keep_going"] else 2


def _what_if(run: str, trades: str) -> int:
    with _importing():
        from .whatif.interface import answer, as_csv

    results = answer(run, trades)
    for warning in results.attrs["warnings"]:
        _warn(warning)
    sys.stdout.buffer.write(as_csv(results).encode())
    return 0


def _check(book: str, **options: Any) -> int:
    with _importing():
        from .api import check

    for warning in check(book, **options):
        _warn(warning)
    print(f"{book} is ready to run.")
    return 0


def _report(run: str) -> int:
    with _importing():
        from ..tasks.store import Store
        from .api import open_run
        from .report import REPORT, render_report

    results, store = open_run(run, allow_incomplete=True), Store.at(run)
    store.write(REPORT, render_report(results, results.attrs))
    if results.attrs["status"] != "complete":
        _warn("The run is incomplete, and its report says so.")
    print(f"Wrote {store.path(REPORT)}")
    return 0


def _sa_cva(sensitivities: str, currency: str, regime: str, multiplier: float) -> int:
    with _importing():
        from .regulatory.sa_cva_command import sa_cva_csv

    warnings: list[str] = []
    text = sa_cva_csv(sensitivities, currency, regime, multiplier, warnings)
    for warning in warnings:
        _warn(warning)
    sys.stdout.buffer.write(text.encode())
    return 0


def _price(file: str) -> int:
    with _importing():
        import json

        from .price import price_instruments

    prices = price_instruments(file)
    for name, figures in prices.items():
        for warning in figures.get("warnings", ()):
            _warn(f"{name}: {warning}")
    print(json.dumps(prices, indent=2, allow_nan=False))
    return 0


def _saccr(trades: str, netting_sets: str, regime: str, level: str | None) -> int:
    with _importing():
        from .regulatory.saccr_command import saccr_csv

    warnings: list[str] = []
    text = saccr_csv(trades, netting_sets, regime, level, warnings)
    for warning in warnings:
        _warn(warning)
    sys.stdout.buffer.write(text.encode())
    return 0


def _example(book: str, trades: int, counterparties: int, seed: int) -> int:
    with _importing():
        from .example import write_example

    write_example(book, trades=trades, counterparties=counterparties, seed=seed)
    print(f"Wrote {book}. Run it with: xvagrid run {shlex.quote(book)} --out RUN")
    return 0


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"xvagrid {version('xvagrid')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="xvagrid",
        description="Counterparty exposure, CVA and DVA for a book of derivatives.",
        epilog="Exit status: 0 done, 2 bad input or usage, 1 anything else.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="show the version"
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str, function: object, purpose: str, given: str, argument: str = "book"
    ) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when a later option shares it.
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        added.set_defaults(command=function)
        added.add_argument(argument, metavar=argument.upper(), help=given)
        return added

    book = "folder or URL with book.toml and the tables"
    add = command("run", _run, "write a book's exposures, CVA and DVA", book).add_argument
    add("--out", required=True, metavar="RUN", help="folder or URL for the results")
    add(
        "--method",
        choices=["simulation", "strip"],
        default="simulation",
        help="strip is free of noise, for books without collateral",
    )
    add(
        "--risky-rates", action="store_true", help="add each swap's CVA as a spread, as the strip method does"
    )
    add("--scenarios", metavar="FILE", help="stress tests to run beside the book as it is")
    add("--sensitivities", action="store_true", help="add CVA's deltas and vegas, and its CDS hedges")
    add(
        "--capital",
        action="store_true",
        help="add SA-CCR, internal-model EAD, BA-CVA and SA-CVA, and their feed",
    )
    add(
        "--stress-scenario",
        metavar="NAME",
        help="the scenario that is the internal model's stressed calibration",
    )
    add("--paths", type=int, metavar="N", help="instead of the book's number of paths")
    add("--seed", type=int, metavar="N", help="instead of the book's seed")
    add(
        "--tolerance",
        metavar="SHARE",
        help="add paths until each netting set's standard error is at most this share of its CVA, like 0.1%%",
    )
    add(
        "--cube",
        choices=["none", "netting_sets", "trades"],
        help="whose values to store (default: netting_sets)",
    )
    add("--overwrite", action="store_true", help="replace a run that is already in RUN")
    add("--keep-going", action="store_true", help="finish the rest if a counterparty fails to calibrate")
    add("--workers", type=int, metavar="N", help="local worker processes (default: one per core)")
    add("--scheduler", metavar="ADDRESS", help="join an existing Dask scheduler")
    add("--cluster", metavar="FILE", help="start workers on SLURM, PBS, LSF or SGE")
    add(
        "--worker-timeout",
        type=float,
        metavar="SECONDS",
        help="how long to go without any worker (default: 600)",
    )

    purpose = "print what new or unwound trades would change in a run, as CSV"
    add = command("what-if", _what_if, purpose, "folder or URL of a finished run", "run").add_argument
    add("trades", metavar="TRADES", help="CSV, Excel or Parquet file of trades to add or unwind")

    purpose = "print the SA-CVA capital of sensitivities taken elsewhere, as CSV"
    given = "CRIF-style CSV, Excel or Parquet file"
    add = command("sa-cva", _sa_cva, purpose, given, "sensitivities").add_argument
    add("--currency", required=True, metavar="CODE", help="the reporting currency, which the amounts are in")
    add("--regime", choices=["basel", "eu", "us"], default="basel", help="whose rules (default: basel)")
    add("--multiplier", type=float, default=1.0, metavar="M", help="the supervisor's factor (default: 1)")

    command("report", _report, "write a stored run's report.html again", "folder or URL of a run", "run")
    add = command("check", _check, "list every problem in a book, without simulating", book).add_argument
    add("--scenarios", metavar="FILE", help="check these scenarios too, without calibrating them")
    add("--capital", action="store_true", help="check what capital needs too")
    command(
        "price", _price, "price single instruments, and print JSON", "TOML with [[instrument]] tables", "file"
    )

    purpose = "print the SA-CCR exposure of trades valued elsewhere, as CSV"
    add = command("saccr", _saccr, purpose, "CSV, Excel or Parquet file of trades", "trades").add_argument
    add("netting_sets", metavar="NETTING_SETS", help="the same, of netting sets and their collateral")
    add("--regime", choices=["basel", "eu", "us"], default="basel", help="whose rules (default: basel)")
    add("--level", choices=["trades", "hedging_sets", "netting_sets"], help="print all the working there")

    add = command("example", _example, "write a generated book", "a new or empty folder").add_argument
    add("--trades", type=int, default=200, metavar="N", help="default: 200")
    add("--counterparties", type=int, default=20, metavar="N", help="default: 20")
    add("--seed", type=int, default=1, metavar="N", help="another seed gives another book")
    return parser


def _explained(message: str, error: BaseException) -> str:
    return "\n".join([redact(message), *getattr(error, "__notes__", ())])


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


def main(arguments: Sequence[str] | None = None) -> None:
    options = vars(_parser().parse_args(arguments))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads spin, and the workers need the cores
    sys.meta_path.insert(0, _WithoutDaskArray())
    # A queue or a closing terminal ends a run as Ctrl-C does, so that its jobs are cancelled.
    for ending in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if signal.getsignal(ending) is signal.SIG_DFL:
            signal.signal(ending, _interrupt)
    try:
        sys.exit(options.pop("command")(**options))
    except InputError as error:
        count = len(error.problems)
        print(f"{error}\n{count:,} problem{'s' * (count > 1)} found. Nothing was written.", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt as error:
        sys.exit(_explained("Interrupted.", error))
    except Exception as error:
        from ..cluster.connection import ClusterError

        if not isinstance(error, OSError | ClusterError | MemoryError) and type(error) is not ArithmeticError:
            raise
        sys.exit(_explained(f"Error: {error}", error))
