"""What a run will need, and whether it can have it. The factors are measured, and err on the high side."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from distributed.system import MEMORY_LIMIT

from ...core.arrays import Bools, Ints
from ...core.exposure.analytic import lattice_size
from ...tasks.chunks import chunk_paths
from ...tasks.job import Group, Job
from ..book.book import Book
from ..errors import Problem
from ..results.folder import nearest_existing
from .plan import Plan, owners_per_task

MAX_TASKS = 200_000
_MB = 2**20
_WAVE_SCENARIOS, _WAVE_TASKS, _WAVE_BYTES = 50, 20_000, 4e9
_COARSER = "give `grid` fewer dates"


def size_text(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{max(size / 1e6, 1):.0f} MB"


@dataclass(frozen=True)
class Budget:
    """Sizes are in bytes."""

    worker: float  # for each thread
    client: float
    cube: float
    other_files: float
    tasks: int  # of one scenario
    scenarios: int
    wave: int  # scenarios that are computed together
    width: int  # tasks that could run at once

    def __str__(self) -> str:
        return (
            f"Estimated memory: {size_text(self.worker)} per worker, {size_text(self.client)} in the client. "
            f"Estimated disk: {size_text(self.cube + self.other_files)}"
        )


@dataclass(frozen=True)
class _Sizes:
    """The arrays are by trade."""

    life: Ints
    pathwise: Bools
    option: Bools
    pillars: float


def _group(job: Job, book: Book, plan: Plan, group: Group, sizes: _Sizes) -> tuple[float, float]:
    """A worker's peak for this group, and the size of one block's record."""
    dates, sets, paths = len(job.grid), len(group.rows), chunk_paths(job.sampling.paths)
    batches = [plan.batches[batch].rows for batch in group.batches]
    rows, assets = np.concatenate(batches), len(book.assets)
    coupons = max(float(sizes.life[batch].sum()) for batch in batches) / 182
    valued = job.dates()
    # Valuations on each date of the grid; a period holds about twice the coupons that a date does.
    lagged = sum(
        len(members) * (1.5 * len(valued.ends(sampled)) / dates if sampled else 1)
        for sampled in valued.kinds
        for members in valued.views(group.agreements, sampled).values()
    )
    live = np.searchsorted(job.grid, sizes.life[rows])
    holdings = 8 * dates * lagged * sizes.pillars * min(assets, 1 + len(rows) / sets, 6)
    in_flight = 8 * min(float(live.sum()), 220 * assets * dates * sets) * lagged / sets
    tails = 4 * dates * sets * min(paths, paths * (1 - job.quantile) + 200) * 2.5
    pathwise = int(sizes.pathwise[rows].sum())
    singles = (
        8 * sizes.pillars * float(live @ sizes.pathwise[rows])
        + 2500 * float(live @ sizes.option[rows]) * lagged / sets
    )
    record = holdings * 0.6 + in_flight + tails + 8 * dates * (paths + 24 * sets + 2 * pathwise)
    states = 8 * paths * min(job.horizon, len(batches) * coupons + 4 * dates) * min(2 * assets - 1, 12)
    block = (
        states + 4 * dates * sets * paths * job.cube + 32 * (dates + min(pathwise, 5000)) * paths + 2 * record
    )
    block += (
        8 * dates * sets * paths * job.adjustments.substitution
        + 400 * sets * paths * job.adjustments.wrong_way
    )
    if not job.simulated:
        block = 8 * lattice_size(job.quantile) * (2 * dates + 5 * sets + 1000)
    return 3 * (holdings + 2 * in_flight) + 2 * singles + max(block, 700 * coupons), record


def estimate(job: Job, book: Book, plan: Plan, trade_cube: bool, scenarios: int, capital: bool) -> Budget:
    dates, sets, trades, blocks = len(job.grid), len(book.netting_sets), len(book.trades), job.sampling.blocks
    given = book.settings.kappa or book.settings.mean_reversion
    reversion = float(np.max(given)) if isinstance(given, float | list) else 1.0
    sizes = _Sizes(
        life=np.maximum(book.last_payment - job.as_of, 0),
        pathwise=book.portfolio.sole_currency() < 0,
        option=np.isin(np.arange(trades), book.portfolio.options.trade),
        pillars=12 * (1 + job.horizon * max(1 / 1800, reversion / 700)),
    )
    peaks, records = zip(*(_group(job, book, plan, group, sizes) for group in plan.groups), strict=True)
    cells = (sets + plan.counterparties) * dates
    owners = job.cube * (sets + 1) + trade_cube * trades
    slices = trade_cube * sum(-(-len(batch.rows) // owners_per_task(dates)) for batch in plan.batches)
    sliced = min(owners_per_task(dates), trades) * dates * (6 * chunk_paths(job.sampling.paths) + 1000)
    tasks, work = (
        (len(plan.groups) + slices) * blocks + 2 * len(plan.batches),
        (blocks + 1) * sum(records) + 8 * trades * dates,
    )
    wave = max(min(scenarios, _WAVE_SCENARIOS, _WAVE_TASKS // tasks, int(_WAVE_BYTES // work)), 1)
    return Budget(
        worker=200 * _MB + max(peaks) + trade_cube * sliced,
        client=300 * _MB + 2000 * trades + cells * (300 + 60 * job.sampling.replicates),
        cube=4 * scenarios * owners * dates * blocks * chunk_paths(job.sampling.paths),
        other_files=wave * work
        + scenarios * ((400 + 250 * capital) * cells + (400 + 900 * capital) * trades),
        tasks=tasks,
        scenarios=scenarios,
        wave=wave,
        width=wave * (tasks - len(plan.batches)),
    )


def _used(folder: Path) -> int:
    return sum(os.lstat(Path(top, f)).st_size for top, _, files in os.walk(folder) for f in files)


def shortfalls(budget: Budget, job: Job, workers: int) -> list[Problem]:
    """`workers` counts those on this machine."""
    found = []
    if budget.tasks > MAX_TASKS:
        cause = f"the run has {budget.tasks:,} tasks, and the limit is {MAX_TASKS:,}"
        found.append(("--paths", cause, "Use fewer paths, or a smaller --cube"))
    if job.store.local:
        needed, free = budget.cube + budget.other_files, shutil.disk_usage(nearest_existing(job.store)).free
        # What an earlier attempt left is either kept or replaced.
        if needed > free and needed > free + _used(Path(job.store.url)):
            cause = f"the run needs about {size_text(needed)} of disk, and {size_text(free)} is free"
            smaller = f"Use --cube none or a smaller cube (it takes {size_text(budget.cube)}), " * job.cube
            fewer = "fewer scenarios, " * (budget.scenarios > 1)
            found.append(("--out", cause, f"{smaller or 'Use '}{fewer}fewer --paths, or another disk"))
    needed = budget.client + workers * budget.worker
    if needed > MEMORY_LIMIT:
        cause = f"the run needs about {size_text(needed)} of memory, and has {size_text(MEMORY_LIMIT)}"
        if workers and (fit := int((MEMORY_LIMIT - budget.client) // budget.worker)) > 0:
            found.append(("--workers", cause, f"Use at most {fit} workers"))
        else:
            found.append(("book.toml", cause, f"Split the book by counterparty, or {_COARSER}"))
    return [Problem(where, None, None, cause, remedy) for where, cause, remedy in found]


def small_workers(budget: Budget, workers: dict[str, dict[str, Any]]) -> list[Problem]:
    """Of a cluster that we did not size."""
    for address, worker in workers.items():
        needed, limit = 200 * _MB + (budget.worker - 200 * _MB) * worker["nthreads"], worker["memory_limit"]
        if limit and needed > limit:
            cause = f"it needs about {size_text(needed)} for this run, and its limit is {size_text(limit)}"
            remedy = f"Give workers more memory or fewer threads, or {_COARSER}"
            return [Problem(f"worker {address}", None, None, cause, remedy)]
    return []
