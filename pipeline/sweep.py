"""Computing a run's scenarios in waves, so that neither memory nor working files grow with their number."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

import xarray as xr

from .book.book import Book
from .errors import InputError, Problem
from .graph.build import GroupTasks, Outputs, add_groups, add_trade_cube, add_valuation
from .graph.calibration import Calibration
from .graph.calibration_graph import Calibrations, add_calibrations, quote_problems
from .graph.execute import Execution
from .graph.graph import Graph
from .graph.market_inputs import MarketInputs, market_inputs
from .graph.model_doubts import skew_problems
from .graph.plan import Plan
from .options import Options
from .progress import Reporter, Stopwatch
from .results.aggregate import aggregate
from .results.finished import SENSITIVITIES, Finished, result_name
from .results.finite import require_finite
from .results.warnings import result_warnings
from .risk.revaluer import Anchor
from .risk.sensitivities import sensitivities
from .scenarios import Scenario


@dataclass(frozen=True)
class Outcome:
    record: str | None  # None if no market could be calibrated
    warnings: list[str]
    failures: list[tuple[str | None, Problem]]  # each with its counterparty, if it is one's


@dataclass(frozen=True)
class _Shocked:
    book: Book
    inputs: MarketInputs
    tasks: Calibrations


def _exposures(groups: list[GroupTasks]) -> Hashable:
    return tuple((own.netted, own.on_paths) for own in groups)


@dataclass
class Sweep:
    execution: Execution
    book: Book
    plan: Plan
    scenarios: list[Scenario]
    wave: int  # scenarios at a time
    trade_cube: bool
    options: Options
    reporter: Reporter
    watch: Stopwatch

    def __post_init__(self) -> None:
        self._job, self._base = self.execution.job, market_inputs(self.book, self.plan)
        self._base_calibration: Calibration | None = None
        names = [own.name for own in self.scenarios]
        self._stress = names.index(self.options.stress_scenario) if self.options.stress_scenario else None

    def _shocked(self, graph: Graph, slot: int) -> _Shocked:
        book = self.scenarios[slot].apply(self.book) if slot else self.book
        inputs = market_inputs(book, self.plan) if slot else self._base
        return _Shocked(book, inputs, add_calibrations(graph, inputs))

    def _calibration(self, own: _Shocked, calibrated: dict[str, object]) -> Calibration:
        problems = quote_problems(calibrated.values())
        if not problems and not self._job.simulated:
            problems = skew_problems(own.book, calibrated["market"])  # pyright: ignore
        if problems:
            raise InputError(problems)
        if own.inputs is self._base and self._base_calibration:
            return self._base_calibration
        return Calibration.of(
            calibrated, own.book, self.plan, own.inputs, shocked=own.inputs is not self._base
        )

    def calibrate_base(self) -> Calibration:
        """First of all, so that bad quotes stop a run before it writes."""
        own = self._shocked(graph := self.execution.graph(), 0)
        self._base_calibration = self._calibration(own, self.execution.calibrate(graph, [own.tasks])[0])
        return self._base_calibration

    def _survey(self, slots: list[int]) -> tuple[list[list[int]], dict[int, list[str]]]:
        """The families of scenarios that have the same exposures, and the calibrations that each needs."""
        families: dict[Hashable, list[int]] = defaultdict(list)
        needs = {}
        for slot in slots if len(slots) > 1 else ():
            own = self._shocked(graph := Graph(self._job), slot)
            families[_exposures(add_groups(graph, own.tasks, own.book, self.plan))].append(slot)
            needs[slot] = [task.name for task in own.tasks.values()]
        return list(families.values()) or [slots], needs

    def run(self, slots: list[int]) -> Iterator[tuple[int, Outcome]]:
        """Each scenario's results are stored before it is reported."""
        # Base's capital needs that of the stress scenario.
        families, needs = self._survey(sorted(slots, key=lambda slot: slot != self._stress))
        order = [(slot, tuple(family) * self._job.cube) for family in families for slot in family]
        last_use = {name: k for k, (slot, _) in enumerate(order) for name in needs.get(slot, ())}
        for first in range(0, len(order), self.wave):
            wave = dict(order[first : first + self.wave])
            if len(order) > self.wave:
                self.reporter.say(f"Scenarios {first + 1:,} to {first + len(wave):,} of {len(order):,}")
            yield from self._run_wave(wave)
            self.execution.hold_only({name for name, k in last_use.items() if k >= first + self.wave})

    def _run_wave(self, wave: dict[int, tuple[int, ...]]) -> Iterator[tuple[int, Outcome]]:
        """`wave` has each scenario's place, and those of its family in the cube."""
        graph, ready = self.execution.graph(), {}
        shocked = {slot: self._shocked(graph, slot) for slot in wave}
        found = self.execution.calibrate(graph, [own.tasks for own in shocked.values()])
        for (slot, own), calibrated in zip(shocked.items(), found, strict=True):
            try:
                calibration = self._calibration(own, calibrated)
                if calibration.failures and slot == self._stress:
                    raise InputError(calibration.problems)
            except InputError as error:
                if slot == self._stress:
                    raise InputError(self._named(slot, p) for p in error.problems) from None
                yield slot, Outcome(None, [], [(None, self._named(slot, p)) for p in error.problems])
                continue
            groups = add_groups(graph, own.tasks, own.book, self.plan)
            outputs: Outputs = add_valuation(graph, own.tasks, groups, self.plan, wave[slot])
            if self.trade_cube:
                add_trade_cube(graph, own.tasks, self.plan, wave[slot])
            ready[slot] = Anchor(own.book, own.tasks, calibrated, outputs), calibration
        self.watch.lap("calibrate")
        self.execution.discard(but=graph.records)
        self.execution.record(graph)
        self.watch.lap("compute")
        for slot, (anchor, calibration) in ready.items():
            yield slot, self._finish(slot, anchor, calibration)

    def _named(self, slot: int, problem: Problem) -> Problem:
        if not slot:
            return problem
        cause = f"in the scenario {self.scenarios[slot].name!r}, {problem.cause}"
        return replace(problem, cause=cause, remedy="Make the shock milder, or remove the scenario")

    def _with_capital(
        self, slot: int, anchor: Anchor, results: xr.Dataset
    ) -> tuple[xr.Dataset, list[str], list[Problem]]:
        from .regulatory.capital import capital, capital_gaps  # a plain run does without its imports

        stress = "itself" if slot == self._stress else None
        if self._stress and not slot:  # it is a stress of base, and of no other scenario
            own = self.scenarios[self._stress]
            stress = Finished.load(self._job.records, result_name(own.name, own.key)).results
        self.reporter.say(f"Capital{f' of {self.scenarios[slot].name}' * (len(self.scenarios) > 1)}")
        with self.reporter.hushed():
            found, warnings = capital(self.execution, self.plan, anchor, results, stress)
        self.watch.lap("capital")
        return xr.merge([results, found], join="exact", compat="equals"), warnings, capital_gaps(found)

    def _finish(self, slot: int, anchor: Anchor, calibration: Calibration) -> Outcome:
        job, book, scenario = self._job, anchor.book, self.scenarios[slot]
        results = aggregate(job, book, self.plan, calibration, anchor.outputs, scenario.defaulted)
        try:
            require_finite(book, results, with_credit=not calibration.failures)
        except InputError as error:
            problems = [self._named(slot, problem) for problem in error.problems]
            if slot in (0, self._stress):
                raise InputError(problems) from None
            return Outcome(None, [], [(None, problem) for problem in problems])
        warnings = calibration.warnings + result_warnings(
            job, book, self.plan, anchor.calibrated["market"], anchor.outputs, results, not slot
        )
        self.watch.lap("aggregate")
        if self.options.sensitivities and not slot:
            self.reporter.say("Sensitivities")
            found, doubts = sensitivities(self.execution, self.plan, anchor)
            Finished(found).save(job.records, SENSITIVITIES)
            warnings += doubts
            self.watch.lap("sensitivities")
        failures: list[tuple[str | None, Problem]] = [
            (name, self._named(slot, problem)) for name, problem in calibration.failures.items()
        ]
        if self.options.capital and not failures:
            results, doubts, problems = self._with_capital(slot, anchor, results)
            warnings += doubts
            failures += [(None, self._named(slot, problem)) for problem in problems]
            if failures and slot == self._stress:
                raise InputError(problem for _, problem in failures)
        # Under another name, a scenario with failures is never taken for a finished one.
        record = result_name(scenario.name, scenario.key) + "-failed" * bool(failures)
        Finished(results.drop_vars("cva_cut_off"), warnings).save(job.records, record)
        return Outcome(record, warnings, failures)
