"""One run, from its inputs to a complete folder."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import asdict

import xarray as xr

from ..cluster.connection import Connection
from ..tasks.store import DamagedError, Store
from .blueprint import Blueprint
from .book.reader import Source
from .errors import InputError
from .graph.budget import shortfalls, small_workers
from .graph.execute import Execution
from .graph.inputs import save_trades
from .graph.plan import make_plan
from .graph.preflight import check_cluster
from .options import Location, Options
from .path_search import PathSearch
from .progress import Reporter, Stopwatch
from .report import REPORT, render_report
from .request import read_request
from .results.aggregate import shared_coords
from .results.arrays import create_cube
from .results.claim import Claim
from .results.finished import SENSITIVITIES, Finished, result_name
from .results.folder import clear_results, clear_run, clear_work, inspect_folder
from .results.manifest import Manifest, now, scenario_ids, write_manifest
from .results.publish import publish
from .results.reuse import asks_the_same, finished_scenarios, put_back, take_over
from .results.stacking import Stack, scenario_coords
from .results.stored import read_results, verify
from .results.stored_book import write_book
from .results.warnings import scenario_warnings
from .risk.revaluer import Revaluer
from .risk.reverse import reverse_stress
from .secrets import redact
from .sweep import Outcome, Sweep

_FAILURES_SHOWN = 50


def run_book(
    source: Source, out: Location | None, options: Options, reporter: Reporter
) -> tuple[xr.Dataset, Manifest]:
    watch = Stopwatch()
    book, scenarios = read_request(source, out, options)
    watch.lap("read")
    with tempfile.TemporaryDirectory(prefix="xvagrid-") if out is None else nullcontext(out) as folder:
        blueprint = Blueprint(book, scenarios, make_plan(book), options, Store.at(folder), out is not None)
        run = _Run(blueprint, reporter, watch)
        return run.carry_out(), run.manifest


class _Run:
    def __init__(self, blueprint: Blueprint, reporter: Reporter, watch: Stopwatch) -> None:
        self.scenarios = blueprint.scenarios
        self.plan = blueprint.plan
        self.options = blueprint.options
        self.store = blueprint.store
        self.keep = blueprint.keep
        self.reporter = reporter
        self.watch = watch
        self.claim = Claim(self.store)
        self.path_search = None if self.options.tolerance is None else PathSearch(blueprint, reporter)
        self._started = now()
        self._said: set[str] = set()  # warnings, which a later round of the search would repeat
        self._lay_out(self.path_search.blueprint if self.path_search else blueprint)

    def _lay_out(self, blueprint: Blueprint) -> None:
        """Sets all that depends on the number of paths."""
        self.book = blueprint.book
        self.cube = blueprint.cube
        self.job = blueprint.job
        self.budget = blueprint.budget
        self.manifest = blueprint.new_manifest()
        self.manifest["started"] = self._started
        if self.path_search:
            self.manifest["tolerance"] = self.path_search.entry()

    def carry_out(self) -> xr.Dataset:
        book, options, say = self.book, self.options, self.reporter.say
        method = f"paths: {book.settings.paths:,}" if self.job.simulated else "by swaption strips"
        scenarios = f", scenarios: {self.budget.scenarios:,}" if self.budget.scenarios > 1 else ""
        say(
            f"Trades: {len(book.trades):,}, netting sets: {len(book.netting_sets):,}, "
            f"dates: {len(book.grid):,}, {method}{scenarios}\n{self.budget}"
        )
        if book.settings.integration == "grid":
            say("Defaults and margin calls fall on grid dates alone. The error bars leave out that bias.")
        inspect_folder(self.store, self.manifest, options.overwrite)
        width = self.path_search.width if self.path_search else self.budget.width
        workers = options.local_workers(width)
        if problems := shortfalls(self.budget, self.job, workers):
            raise InputError(problems)
        with self.claim.held(say):
            # Another run may have finished here between the first look and the claim.
            earlier = inspect_folder(self.store, self.manifest, options.overwrite)
            if earlier and "finished" in earlier and options.overwrite:
                earlier = None
            if (
                earlier
                and earlier["status"] == "complete"
                and asks_the_same(earlier, self.manifest, self.scenarios)
            ):
                if self._reuse(earlier):
                    return read_results(self.store)
                earlier = None
            self._warn(self.manifest["warnings"])
            self.watch.lap("plan")
            with options.connect(width) as connection:
                if not workers:
                    self._vet(connection)
                check_cluster(connection, self.store, self.claim.name)
                self.watch.lap("connect")
                while (results := self._round(connection, earlier)) is None:
                    earlier = None
                return results

    def _round(self, connection: Connection, earlier: Manifest | None) -> xr.Dataset | None:
        """The run's results, or None if the tolerance calls for another round."""
        search = self.path_search
        if not search:
            return self._compute(connection, earlier)
        if search.trial:
            self.reporter.say(f"Trying {search.blueprint.paths:,} paths")
            search.run_trial(connection, self._running())
            self.watch.lap("trials")
        elif (results := self._compute(connection, earlier)) is not None:
            return results
        self._lay_out(search.blueprint)
        if not search.trial:
            self.reporter.say(f"Running {search.blueprint.paths:,} paths. {self.budget}")
        return None

    def _reuse(self, earlier: Manifest) -> bool:
        try:
            verify(self.store, earlier)
        except DamagedError as error:
            self.reporter.warn(f"{error}, so the run is computed again.")
            return False
        self.reporter.say("This run is already complete. Pass --overwrite to compute it again.")
        for warning in earlier["warnings"]:
            self.reporter.warn(warning)
        clear_work(self.store)
        self.manifest = earlier
        return True

    def _vet(self, connection: Connection) -> None:
        if not connection.workers():
            self.reporter.say(f"Waiting up to {connection.patience:g} s for a worker")
        if problems := small_workers(self.budget, connection.wait_for_worker()):
            raise InputError(problems)

    def _compute(self, connection: Connection, earlier: Manifest | None) -> xr.Dataset | None:
        """None if the paths prove too few for the tolerance."""
        scheduler_cpu, members = connection.scheduler_cpu(), self.scenarios.members
        with closing(Execution(self.job, connection, self.reporter)) as execution:
            wanted = self.budget.wave, self.cube == "trades", self.options
            sweep = Sweep(execution, self.book, self.plan, members, *wanted, self.reporter, self.watch)
            calibration = sweep.calibrate_base()
            if calibration.failures and not self.options.keep_going:
                raise InputError(calibration.problems)
            self._warn(calibration.warnings)
            self.watch.lap("calibrate")
            self.claim.confirm()
            shared, warn = shared_coords(self.book, self.plan).coords, self.reporter.warn
            resumed = earlier is not None and take_over(
                self.job.records, earlier, self.manifest, shared, warn
            )
            with self._running():
                outcomes = self._prepare(resumed)
                kept, pending = len(outcomes), [k for k in range(len(members)) if k not in outcomes]
                outcomes |= dict(sweep.run(pending))
                doubts = self._check_tolerance(outcomes[0], connection)
                if doubts is None:
                    return None
                self._note([outcomes[k] for k in range(len(members))])
                self._warn(doubts)
                self._search(Revaluer(execution, self.plan), earlier)
                scheduler_cpu = connection.scheduler_cpu() - scheduler_cpu
                self.manifest["tasks"] = {
                    "total": execution.recorded,
                    "reused": execution.reused,
                    "scenarios_reused": kept,
                    "computed": dict(execution.computed),
                }
                results = self._publish([outcomes[k].record for k in range(len(members))])
                cpu = {f"worker_cpu_{name}": cpu for name, cpu in execution.cpu_seconds.items()}
                timings = self.watch.laps | cpu | {"scheduler_cpu": scheduler_cpu}
                self.manifest["timings"] = {name: round(value, 3) for name, value in timings.items()}
                self.manifest.update(
                    status="failed" if self.manifest["failures"] else "complete", finished=now()
                )
                if self.keep:
                    self.store.write(REPORT, render_report(results, self.manifest))
        return results

    def _check_tolerance(self, base: Outcome, connection: Connection) -> list[str] | None:
        """Warnings of the netting sets that more paths cannot help, or None if more would."""
        if not self.path_search:
            return []
        assert base.record
        warnings = self.path_search.review(Finished.load(self.job.records, base.record).results, connection)
        if warnings is not None:
            self.manifest["tolerance"] = self.path_search.entry()
        return warnings

    def _prepare(self, resumed: bool) -> dict[int, Outcome]:
        """Returns the scenarios that are already finished."""
        job, manifest = self.job, self.manifest
        (clear_results if resumed else clear_run)(self.store)
        put_back(self.store, manifest)
        save_trades(self.book, self.plan, job.records)
        if job.cube:
            create_cube(job, self.book, scenario_coords(self.scenarios), self.cube == "trades")
        job.records.begin()
        names, finished = scenario_ids(manifest), finished_scenarios(job.records, manifest)
        if finished:
            self.reporter.say(f"Resuming: {len(finished):,} of {len(names):,} scenarios are already done")
        return {k: Outcome(result_name(*names[k]), warnings, []) for k, warnings in finished.items()}

    def _warn(self, warnings: list[str]) -> None:
        for warning in warnings:
            if warning not in self.manifest["warnings"]:
                self.manifest["warnings"].append(warning)
            if warning not in self._said:
                self._said.add(warning)
                self.reporter.warn(warning)

    def _note(self, outcomes: list[Outcome]) -> None:
        base, failed = outcomes[0].warnings, {}
        for entry, outcome in zip(self.manifest["scenarios"], outcomes, strict=True):
            entry["warnings"] = [w for w in outcome.warnings if outcome is outcomes[0] or w not in base]
            for party, problem in outcome.failures:
                self.manifest["failures"].append(
                    {"scenario": entry["name"], "counterparty": party} | asdict(problem)
                )
                failed[problem] = None
        self._warn(base + scenario_warnings(self.manifest["scenarios"][1:]))
        for problem in list(failed)[:_FAILURES_SHOWN]:
            self.reporter.warn(str(problem))

    def _search(self, revaluer: Revaluer, earlier: Manifest | None) -> None:
        known = {(own["name"], own["key"]): own for own in (earlier or {}).get("reverse_stress", [])}
        for search in self.scenarios.searches:
            self.reporter.say(f"Reverse stress test: {search.name}")
            with self.reporter.hushed():
                found = known.get((search.name, search.key)) or reverse_stress(revaluer, self.book, search)
            self.manifest.setdefault("reverse_stress", []).append(found)
            self._warn(found["warnings"])
            self.watch.lap("reverse_stress")

    def _publish(self, records: list[str | None]) -> xr.Dataset:
        self.claim.confirm()
        coords = shared_coords(self.book, self.plan).assign_coords(scenario_coords(self.scenarios))
        studies = (
            Finished.load(self.job.records, SENSITIVITIES).results
            if self.options.sensitivities
            else xr.Dataset()
        )
        results = publish(
            self.store, Stack(self.job.records, records, coords), studies, self.manifest, self.keep
        )
        if self.keep:
            write_book(self.store, self.book)
        self.watch.lap("write")
        return results

    @contextmanager
    def _running(self) -> Iterator[None]:
        """The manifest says "complete" only once everything else has been written."""
        self.claim.confirm()
        write_manifest(self.store, self.manifest)
        try:
            yield
            write_manifest(self.store, self.manifest)
        except BaseException as error:
            self.manifest.pop("finished", None)
            failure = {"status": "failed", "error": redact(f"{type(error).__name__}: {error}")}
            with suppress(OSError):
                self.claim.confirm()
                clear_results(self.store)  # some of the tables could pass for all of them
                write_manifest(self.store, self.manifest | failure)
            if self.keep:
                error.add_note("Finished tasks are kept, and the same command resumes the run.")
            raise
        clear_work(self.store)
