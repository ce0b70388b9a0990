"""Each netting set's CVA in other markets, on the run's own paths and without its other figures."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, Self

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.curves.curve import Curve
from ...core.market import Market
from ...core.models.hull_white import HullWhite
from ...tasks import revaluation
from ...tasks.credit import Credit
from ...tasks.job import Group
from ...tasks.shifts import Shift
from ..book.book import Book
from ..errors import Problem
from ..graph.build import GroupTasks, Outputs, groups_of
from ..graph.calibration_graph import Calibrations, add_calibrations, quote_problems
from ..graph.dependence_inputs import group_risks
from ..graph.execute import Execution
from ..graph.graph import Graph, Stored, stage
from ..graph.market_inputs import market_inputs
from ..graph.plan import Plan

Shifted = tuple[Book, Shift]
_MARKETS_AT_ONCE = 64
_STEP = 1e-6  # in a model's parameter


@dataclass(frozen=True)
class Anchor:
    """A scenario that has just been run, and whose records are still there."""

    book: Book
    tasks: Calibrations
    calibrated: dict[str, Any]
    outputs: Outputs


@dataclass(frozen=True)
class Revalued:
    cva: Floats  # by the book's netting sets; NaN where a calibration failed
    hazards: list[Curve | None]  # of the quotes behind each of the plan's names
    problems: list[Problem]


@dataclass
class _Move:
    """The records from which one market's CVA follows. Sets are by their rows in the book."""

    credit: Credit
    exposures: list[tuple[Group, Stored]] = field(default_factory=list)
    near: bool = False  # the plain sets start from the anchor's exposure
    repriced: int | None = None  # its place among the markets that the flows are repriced in
    slopes: list[tuple[float, int, int]] = field(default_factory=list)  # the change, asset and parameter

    @classmethod
    def of(cls, calibrated: dict[str, Any]) -> Self:
        return cls(Credit.join([fit for role, fit in calibrated.items() if stage(role) == "credit"]))


def plain_sets(book: Book) -> Bools:
    """Those whose exposure is the positive part of a sum of flows, whatever their counterparty's credit."""
    terms, sets = book.agreements, book.netting_sets
    optional = sets["netting_set"].isin(book.trades["netting_set"].iloc[book.portfolio.options.trade])
    dependent = sets["counterparty"].isin([n for n, own in book.dependence.items() if own.model or own.jumps])
    secured = terms.collateralised | (terms.margin_held + terms.margin_posted > 0)
    return ~(secured | optional.to_numpy() | dependent.to_numpy())


def _parameters(model: HullWhite) -> Floats:
    return np.array([model.mean_reversion, *model.volatilities])


class Revaluer:
    """With an `anchor`, the books must be small bumps of its own, and plain sets are done to first order.

    Their flows are then repriced and not revalued. With `by_parameter`, a recalibrated model also enters
    to first order, which pays where there are more bumps than it has parameters.
    """

    def __init__(
        self, execution: Execution, plan: Plan, anchor: Anchor | None = None, by_parameter: bool = False
    ) -> None:
        self._execution, self._plan, self._anchor = execution, plan, anchor
        self._by_parameter, self._job = by_parameter, execution.job
        self._plain = (
            plain_sets(anchor.book) if anchor else np.zeros(sum(len(g.rows) for g in plan.groups), bool)
        )
        self._names = np.zeros(len(self._plain), dtype=np.int64)
        for group in plan.groups:
            self._names[group.rows] = group.counterparty

    def expected_exposure(self, book: Book, chosen: Bools, daily_until: int | None) -> tuple[Floats, Floats]:
        """Of the chosen sets, in the anchor's market under the collateral terms of `book`.

        It is not discounted, and is given on the grid and, with `daily_until`, on the `daily_columns`.
        """
        assert self._anchor
        graph, tasks, records = self._execution.graph(), self._anchor.tasks, []
        parts = self._parts(book, chosen)
        for part in parts:
            arguments = (
                tasks["market"],
                GroupTasks.add(graph, tasks, self._plan, part, None).netted,
                daily_until,
            )
            records.append(graph.record("revaluation", revaluation.expected_exposure, *arguments))
        self._execution.record(graph)
        order = np.argsort(np.concatenate([part.rows for part in parts]))
        loaded = [self._job.records.load(record.name) for record in records]
        on_grid = np.concatenate([record["on_grid"] for record in loaded])[order]
        if daily_until is None:
            return on_grid, on_grid[:, :0]
        return on_grid, np.concatenate([record["daily"] for record in loaded])[order]

    def revalue(self, books: Iterable[Book | Shifted]) -> Iterator[Revalued]:
        books = iter(books)
        while some := list(islice(books, _MARKETS_AT_ONCE)):
            with self._execution.passing():
                found = self._revalue(some)
            yield from found

    def _revalue(self, given: list[Book | Shifted]) -> list[Revalued]:
        graph, shifted = (
            self._execution.graph(),
            [own if isinstance(own, tuple) else (own, None) for own in given],
        )
        tasks = [add_calibrations(graph, market_inputs(book, self._plan), shift) for book, shift in shifted]
        calibrated, moves, repriced = self._execution.calibrate(graph, tasks), {}, []
        problems = [quote_problems(own.values()) for own in calibrated]
        for k, (book, _) in enumerate(shifted):
            if not problems[k]:
                moves[k] = self._add(graph, book, tasks[k], calibrated[k], repriced)
        steps = {(asset, k) for move in moves.values() for _, asset, k in move.slopes}
        stepped = {step: self._add_step(graph, *step) for step in sorted(steps)}
        flows = self._add_flows(graph, repriced) if repriced else []
        self._execution.record(graph)

        changes, member = np.zeros((len(repriced), len(self._plain))), self._job.records.member
        for group, record in flows:
            changes[:, group.rows] += member(record.name, "change")
        anchored = self._anchored() if any(move.near for move in moves.values()) else np.zeros(0)
        slopes = {step: (self._exposure(parts) - anchored) / _STEP for step, parts in stepped.items()}
        found = [Revalued(np.full(len(self._plain), np.nan), [], own) for own in problems]
        for k, move in moves.items():
            exposure = self._exposure(move.exposures)
            if move.near:
                near = sum((change * slopes[asset, at] for change, asset, at in move.slopes), anchored)
                exposure[self._plain] = near[self._plain]
            cva = self._job.integral.total(move.credit.loss[self._names], exposure)
            if move.repriced is not None:
                cva[self._plain] += changes[move.repriced, self._plain]
            found[k] = Revalued(cva, move.credit.quoted, [])
        return found

    def _exposure(self, parts: list[tuple[Group, Stored]]) -> Floats:
        exposure = np.zeros((len(self._plain), self._job.integral.steps))
        for group, record in parts:
            exposure[group.rows] = self._job.records.member(record.name, "exposure")
        return exposure

    def _anchored(self) -> Floats:
        assert self._anchor
        exposure = self._exposure([])
        for group, summary in zip(self._plan.groups, self._anchor.outputs.summaries, strict=True):
            exposure[group.rows] = self._job.records.member(summary.name, "step_epe")
        return exposure

    def _parts(self, book: Book, chosen: Bools) -> list[Group]:
        return [g.part(chosen[g.rows]) for g, _ in groups_of(book, self._plan) if chosen[g.rows].any()]

    def _add_exposures(
        self, graph: Graph, book: Book, tasks: Calibrations, chosen: Bools, dependent: bool
    ) -> list[tuple[Group, Stored]]:
        parts = self._parts(book, chosen)
        wrong_way, records = dependent and self._job.adjustments.wrong_way, []
        for part, risk in zip(parts, group_risks(book, parts, self._plan), strict=True):
            own = GroupTasks.add(graph, tasks, self._plan, part, risk if wrong_way else None, profiles=False)
            arguments = (tasks["market"], own.netted, own.fitted)
            records.append((part, graph.record("revaluation", revaluation.revalue_group, *arguments)))
        return records

    def _add(
        self, graph: Graph, book: Book, tasks: Calibrations, calibrated: dict[str, Any], repriced: list[Any]
    ) -> _Move:
        move, anchor = _Move.of(calibrated), self._anchor
        if anchor:
            old, new = anchor.calibrated["market"], calibrated["market"]
            pairs, slopes = list(zip(old.assets, new.assets, strict=True)), self._model_changes(old, new)
            moved = tasks["curves"] != anchor.tasks["curves"] or any(a.spot != b.spot for a, b in pairs)
            if slopes is not None and self._plain.any():
                move.near, move.slopes = True, slopes
                if moved:
                    move.repriced = len(repriced)
                    repriced.append(tasks["market"])
            if slopes == [] and not moved:  # a credit quote, or a swaption that no model is fitted to
                tasks = tasks | {role: anchor.tasks[role] for role in ("market", "pillars")}
        move.exposures = self._add_exposures(graph, book, tasks, ~self._plain, dependent=True)
        if not move.near:
            move.exposures += self._add_exposures(graph, book, tasks, self._plain, dependent=False)
        return move

    def _model_changes(self, old: Market, new: Market) -> list[tuple[float, int, int]] | None:
        """In the parameters of calibrated models; None if the paths change in any other way."""
        assert self._anchor
        changes, given = [], [own.volatility for own in self._anchor.book.rates.values()]
        for asset, (before, after) in enumerate(zip(old.assets, new.assets, strict=True)):
            if before.volatility != after.volatility:
                return None
            if before.model == after.model:
                continue
            fitted = self._by_parameter and given[asset] is None
            if not (fitted and isinstance(before.model, HullWhite) and isinstance(after.model, HullWhite)):
                return None
            change = _parameters(after.model) - _parameters(before.model)
            changes += [(float(change[k]), asset, k) for k in np.flatnonzero(change).tolist()]
        return changes

    def _add_step(self, graph: Graph, asset: int, parameter: int) -> list[tuple[Group, Stored]]:
        assert self._anchor
        anchor = self._anchor
        model = anchor.calibrated["market"].assets[asset].model
        reversion, *volatilities = (
            _parameters(model) + _STEP * np.eye(len(model.volatilities) + 1)[parameter]
        ).tolist()
        stepped = graph.data(replace(model, mean_reversion=reversion, volatilities=tuple(volatilities)))
        market = graph.compute("market", revaluation.with_model, anchor.tasks["market"], asset, stepped)
        records = []
        for group in self._plan.groups:
            if self._plain[group.rows].any():
                # The flows do not depend on the model, so every step shares their netting.
                part = group.part(self._plain[group.rows])
                netted = GroupTasks.add(graph, anchor.tasks, self._plan, part, None, profiles=False).netted
                records.append(
                    (part, graph.record("revaluation", revaluation.revalue_group, market, netted, None))
                )
        return records

    def _add_flows(self, graph: Graph, markets: list[Any]) -> list[tuple[Group, Stored]]:
        assert self._anchor
        tasks, records = self._anchor.tasks, []
        for group, summary in zip(self._plan.groups, self._anchor.outputs.summaries, strict=True):
            graph.skip(summary.name)
            for batch in group.batches if self._plain[group.rows].any() else ():
                arguments = (tasks["market"], tasks["pillars"], graph.data(group), batch, summary, markets)
                records.append((group, graph.record("repricing", revaluation.reprice_flows, *arguments)))
        return records
