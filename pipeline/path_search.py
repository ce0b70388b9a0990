"""Finding the number of paths on which every netting set's CVA meets `--tolerance`.

The search goes in rounds. A round is either the run itself, which is kept if it is exact enough, or a trial,
which values the base scenario alone and stores no cube. The folder's manifest always says which round is
under way, so that the same command carries on from there.
"""

import math
from bisect import bisect_left
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import replace
from typing import Any

import xarray as xr

from ..cluster.connection import Connection
from ..core.simulation.sampling import BLOCK
from ..tasks.records import Records
from .blueprint import Blueprint
from .errors import InputError, Problem
from .graph.budget import shortfalls, small_workers
from .graph.execute import Execution
from .graph.inputs import save_trades
from .options import Options
from .progress import Reporter, Stopwatch
from .results.finished import Finished
from .results.folder import clear_run
from .results.manifest import Manifest, differences, read_manifest
from .sweep import Sweep
from .tolerance import Precision, parse_tolerance, percent

MOST_PATHS = 1_048_576  # the limit of the setting `paths`
_MARGIN = 1.5  # on the paths needed: an error from 16 replicates is itself uncertain by a fifth
_LONGEST_LEAP = 8  # errors often fall faster than predicted, so a longer one would waste paths


def _whole_blocks(paths: float) -> int:
    return BLOCK * math.ceil(paths / BLOCK)


def next_round(precision: Precision, most_paths: int) -> tuple[int, bool] | None:
    """The paths to take next, and whether they are expected to be enough. None if no more would help."""
    needed = precision.paths_needed()
    reachable = needed[needed <= most_paths]
    if not len(reachable):
        # Less than a block says too little to give a netting set up, and a block costs next to nothing.
        return (BLOCK, False) if len(needed) and precision.paths < BLOCK <= most_paths else None
    paths = min(_whole_blocks(_MARGIN * reachable.max()), most_paths)
    halfway = _whole_blocks(min(_LONGEST_LEAP * precision.paths, paths / 4))
    return (halfway, False) if paths > max(_LONGEST_LEAP * precision.paths, halfway) else (paths, True)


class PathSearch:
    """`blueprint` is the run on the paths of the round that is due, and `trial` says if it is only tried."""

    def __init__(self, start: Blueprint, reporter: Reporter) -> None:
        self._tolerance = parse_tolerance(start.options.tolerance)
        self._starting_paths = start.paths
        self._reporter = reporter
        self._rounds: list[dict[str, Any]] = []
        self._verdict: dict[str, Any] = {}
        # A trial costs little beside such a run. Any other is its own trial, and so is not paid for twice.
        self._costly = start.revisits or start.cube == "trades"
        self.blueprint = start
        self.trial = self._costly
        self.width = start.with_paths(MOST_PATHS).budget.width  # one cluster serves every round
        with suppress(OSError):  # a folder that cannot be read is for the run to refuse
            self._pick_up(read_manifest(start.store))

    def entry(self) -> dict[str, Any]:
        """The search so far, as the manifest has it under `tolerance`."""
        request = {"relative_error": self._tolerance, "starting_paths": self._starting_paths}
        return request | {"rounds": list(self._rounds)} | (self._verdict or {"trial": self.trial})

    def _pick_up(self, stored: Manifest | None) -> None:
        """Moves to the round at which the same command left the folder."""
        if not stored or "tolerance" not in stored:
            return
        if "finished" in stored and self.blueprint.options.overwrite:
            return
        reached = self.blueprint.with_paths(stored["settings"]["paths"])
        if differences(stored, reached.new_manifest() | {"tolerance": self.entry()}):
            return
        self.blueprint = reached
        self.trial = stored["tolerance"].get("trial", False)
        rounds = stored["tolerance"]["rounds"]
        self._rounds = rounds[:-1] if "met" in stored["tolerance"] else rounds  # the run is checked again

    def run_trial(self, connection: Connection, running: AbstractContextManager[None]) -> None:
        """Values the trial that is due, and moves on. The folder is written to only within `running`."""
        run = self.blueprint
        # Its records hold no cube, so the run itself must never see them.
        records = Records(run.store, f"{run.job.records.fingerprint}-trial")
        job = replace(run.job, records=records, cube=False, risky_rates=False, revisits=False)
        base = run.scenarios.members[:1]
        with closing(Execution(job, connection, self._reporter)) as execution:
            sweep = Sweep(
                execution, run.book, run.plan, base, 1, False, Options(), self._reporter, Stopwatch()
            )
            calibration = sweep.calibrate_base()
            if calibration.failures and not run.options.keep_going:
                raise InputError(calibration.problems)
            with running:
                if not records.begun():
                    clear_run(run.store)
                save_trades(run.book, run.plan, records)
                records.begin()
                ((_, outcome),) = sweep.run([0])
                assert outcome.record
                self.review(Finished.load(records, outcome.record).results, connection)

    def review(self, base: xr.Dataset, connection: Connection) -> list[str] | None:
        """Judges a round by its base scenario, and returns the warnings to store if the run is to be kept.

        If not, the search moves to the next round, and the result is None.
        """
        netting_sets = self.blueprint.book.netting_sets["netting_set"].tolist()
        precision = Precision.of(base, netting_sets, self.blueprint.paths, self._tolerance)
        missed = precision.missed_errors()
        self._rounds.append({"paths": precision.paths, "trial": self.trial, "sets_missed": len(missed)})
        self._reporter.say(
            f"On {precision.paths:,} paths, {len(missed):,} of {len(netting_sets):,} netting sets miss the "
            f"tolerance of {percent(self._tolerance)}"
        )
        most_paths, limit = self._limit(connection) if missed else (precision.paths, "")
        if following := next_round(precision, most_paths):
            paths, enough = following
            self.blueprint = self.blueprint.with_paths(paths)
            self.trial = self._costly or not enough
            return None
        if self.trial:
            self.trial = False
            return None
        complete = bool(base["cva"].notnull().all())
        self._verdict = {"met": complete and not missed, "missed": missed, "zero_cva": precision.zero_sets()}
        warnings = [precision.missed_warning(limit)] if missed else []
        return [*warnings, precision.zero_warning()] if precision.zero.any() else warnings

    def _limit(self, connection: Connection) -> tuple[int, str]:
        """The most paths, in whole blocks, that the run may take, and that limit in words."""
        local_workers = self.blueprint.options.local_workers(self.width)
        remote_workers = {} if local_workers else connection.workers()

        def problems(paths: int) -> list[Problem]:
            run = self.blueprint.with_paths(paths)
            return shortfalls(run.budget, run.job, local_workers) + small_workers(run.budget, remote_workers)

        if not problems(MOST_PATHS):
            return MOST_PATHS, f"the limit of {MOST_PATHS:,} paths"
        counts = range(_whole_blocks(self.blueprint.paths + 1), MOST_PATHS, BLOCK)
        fitting = bisect_left(counts, True, key=lambda paths: bool(problems(paths)))
        most_paths = counts[fitting - 1] if fitting else self.blueprint.paths
        obstacle = next(iter(problems(min(_whole_blocks(most_paths + 1), MOST_PATHS))), None)
        reason = f"; beyond that, {obstacle.cause}" if obstacle else ""
        return most_paths, f"the {most_paths:,} paths that fit{reason}"
