"""The tasks of one scenario."""

from dataclasses import dataclass, replace
from typing import Self

from ...tasks import blocks, credit, dependence, strips, summaries, trades
from ...tasks.dependence import GroupRisk
from ...tasks.job import Group
from ..book.book import Book
from .calibration_graph import Calibrations
from .dependence_inputs import group_risks
from .graph import Graph, Ref, Stored, stage
from .plan import Plan, owners_per_task


@dataclass(frozen=True)
class GroupTasks:
    """What a group's valuation starts from."""

    sets: Ref
    netted: Ref
    loss: Ref
    fitted: Ref | None
    on_paths: Ref | None  # the same, if exposures depend on it; if not, credit shocks share them

    @classmethod
    def add(
        cls,
        graph: Graph,
        calibrations: Calibrations,
        plan: Plan,
        group: Group,
        risk: GroupRisk | None,
        profiles: bool = True,
    ) -> Self:
        market, sets, fitted = calibrations["market"], graph.data(group), None
        curves = [calibrations[f"credit-{number}"] for number in credit.credit_batches(group, plan.own)]
        loss = graph.compute("loss", credit.expected_losses, sets, plan.own, curves)
        netted = graph.compute("net", blocks.net_group, market, calibrations["pillars"], sets, profiles)
        if risk:
            estimates = [task for role, task in calibrations.items() if stage(role) == "intensity"]
            fitted = graph.compute(
                "defaults", dependence.fit_defaults, market, sets, graph.data(risk), curves, estimates
            )
        wanted = graph.job.adjustments
        return cls(sets, netted, loss, fitted, fitted if wanted.wrong_way or wanted.substitution else None)


@dataclass(frozen=True)
class Outputs:
    """The records that a scenario's results are made from."""

    summaries: list[Stored]  # by group
    trades: list[Stored]  # by batch
    pfe: dict[int | str, Stored]  # of "portfolio", and of each counterparty with several groups


def groups_of(book: Book, plan: Plan) -> list[tuple[Group, GroupRisk | None]]:
    """With this book's terms, which a shock may have changed since the plan was made."""
    groups = [replace(group, agreements=book.agreements[group.rows]) for group in plan.groups]
    return list(zip(groups, group_risks(book, groups, plan), strict=True))


def add_groups(graph: Graph, calibrations: Calibrations, book: Book, plan: Plan) -> list[GroupTasks]:
    return [GroupTasks.add(graph, calibrations, plan, *group) for group in groups_of(book, plan)]


def add_valuation(
    graph: Graph, calibrations: Calibrations, groups: list[GroupTasks], plan: Plan, slots: tuple[int, ...]
) -> Outputs:
    """`slots` are the places in the cube of all the scenarios that have these exposures."""
    job, market, pillars = graph.job, calibrations["market"], calibrations["pillars"]
    outputs, paths, valued = Outputs([], [], {}), range(job.sampling.blocks), []
    for group, own in zip(plan.groups, groups, strict=True):
        if job.simulated:
            arguments = (market, own.sets, own.netted, own.on_paths, slots)
            valued.append([graph.record(f"block-{k}", blocks.value_block, *arguments, k) for k in paths])
            arguments = (market, own.sets, own.netted, own.loss, own.fitted, valued[-1])
            summary = graph.record("summary", summaries.summarise_group, *arguments)
        else:
            profile = graph.record("profile", strips.profile_group, market, own.sets, own.netted)
            summary = graph.record(
                "summary",
                strips.summarise_profile,
                market,
                own.sets,
                own.netted,
                own.loss,
                own.fitted,
                profile,
            )
            valued.append(profile)
        outputs.summaries.append(summary)
        for batch in group.batches:
            loss = own.loss if job.risky_rates else None
            strip = graph.record(
                "strips", strips.price_strips, market, pillars, calibrations["surfaces"], loss, batch
            )
            arguments = (market, pillars, own.sets, own.loss, own.fitted, batch, strip, summary)
            outputs.trades.append(graph.record("allocation", trades.allocate_cva, *arguments))

    joint_pfe = summaries.joint_pfe if job.simulated else strips.joint_pfe
    for name, members in ({"portfolio": range(len(groups))} | plan.split_counterparties()).items():
        outputs.pfe[name] = graph.record("pfe", joint_pfe, [valued[group] for group in members])
    return outputs


def add_trade_cube(graph: Graph, calibrations: Calibrations, plan: Plan, slots: tuple[int, ...]) -> None:
    step, market = owners_per_task(len(graph.job.grid)), (calibrations["market"], calibrations["pillars"])
    for number, batch in enumerate(plan.batches):
        for first in range(0, len(batch.rows), step):
            for block in range(graph.job.sampling.blocks):
                part = slice(first, first + step)
                graph.record("trade_cube", trades.write_trade_values, *market, number, part, slots, block)
