"""Simulation and valuation of one group of netting sets on one block of paths."""

import operator
from functools import reduce

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.exposure.allocation import Slopes
from ..core.exposure.block import Block, observe
from ..core.exposure.netting import Netted
from ..core.exposure.peaks import Peaks
from ..core.exposure.profiles import Cube, Means, Tails
from ..core.market import Market
from ..core.valuation.pillars import Pillars
from ..core.xva.integrands import Integrands
from .chunks import write_paths
from .dependence import GroupDefaults
from .job import Group, Job
from .records import Record
from .shared_paths import paths_of
from .trades import load_batch


def net_group(job: Job, market: Market, pillars: list[Pillars], group: Group, profiles: bool) -> Netted:
    """Without `profiles`, it can be valued only at default."""
    batches = (load_batch(job, market, batch, group) for batch in group.batches)
    return reduce(
        operator.add,
        (Netted.of(trades, group.agreements, market, pillars, job.dates(profiles)) for trades in batches),
    )


def pooled_names(group: Group) -> Ints:
    """The counterparties with several sets here, whose PFE is not that of any one set."""
    names, sets = np.unique(group.counterparty, return_counts=True)
    return names[sets > 1]


def pools(group: Group) -> Floats:
    """[pooled name, set]"""
    return (pooled_names(group)[:, None] == group.counterparty).astype(float)


def tail_pieces(job: Job, name: str, rows: int) -> dict[str, slice]:
    """Tails are stored in pieces, so that merging them takes the same memory for any number of paths."""
    dates = max(len(job.grid), len(job.integral.bounds))
    step = max(1, 32_768 // (job.sampling.blocks * dates))
    return {f"{name}_{first}": slice(first, first + step) for first in range(0, rows, step)}


def _in_pieces(job: Job, name: str, tails: Floats) -> Record:
    return {piece: tails[rows] for piece, rows in tail_pieces(job, name, len(tails)).items()}


def value_block(
    job: Job,
    market: Market,
    group: Group,
    netted: Netted,
    fitted: GroupDefaults | None,
    slots: tuple[int, ...],
    block: int,
) -> Record:
    paths = paths_of(job, market, block, netted.path_days())
    valued = Block(netted, market, paths, job.sampling, block)
    defaults = fitted.defaults if fitted else None
    slopes = Slopes.empty(netted)
    means = Means(valued)
    tails = Tails(valued, pools(group), job.quantile)
    integrands = Integrands(valued, job.adjustments.integrands(), defaults, slopes)
    cubes = [Cube(valued)] if job.cube else []
    peaks = [Peaks(valued, pools(group), job.quantile)] if netted.dates.sampled else []
    observe(valued, [means, tails, integrands, *cubes, *peaks], defaults)
    chunks = []
    for cube in cubes:
        chunks += write_paths(job, "value", slots, group.rows, block, cube.values)
        if group.number == 0:
            discount = paths[0].deflators * market.discount(job.as_of + job.grid)[:, None]
            chunks += write_paths(job, "discount", slots, None, block, discount)
    record = {
        "chunks": np.array(chunks, dtype=str),
        "means": means.sums,
        "integrands": integrands.sums,
        "rough": integrands.rough,
        "slopes": slopes.values,
        "total": tails.total,
        "deflators": paths[0].deflators.sum(axis=1),
    }
    for peak in peaks:
        record |= {f"spike_{name}": array for name, array in peak.group._asdict().items()}
        record |= {"peak_days": peak.days} | _in_pieces(job, "peaks", peak.tails)
    return record | _in_pieces(job, "tails", tails.tails)
