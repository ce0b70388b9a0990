"""CVA alone, in markets near one that has been run."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.arrays import sum_by
from ..core.exposure.allocation import flow_charges
from ..core.exposure.analytic import discounted_exposure
from ..core.exposure.block import Block, observe
from ..core.exposure.netting import Netted
from ..core.exposure.peaks import DailyMeans
from ..core.exposure.profiles import MEANS, Means
from ..core.market import Market
from ..core.models.rates import RatesModel
from ..core.valuation.pillars import Pillars
from ..core.valuation.projection import to_positions
from ..core.xva.integrands import Integrands
from .dependence import GroupDefaults
from .job import Group, Job
from .records import Record
from .shared_paths import paths_of
from .trades import load_terms


def _blocks(job: Job, market: Market, netted: Netted) -> Iterator[Block]:
    for number in range(job.sampling.blocks):
        yield Block(netted, market, paths_of(job, market, number, netted.path_days()), job.sampling, number)


def revalue_group(job: Job, market: Market, netted: Netted, fitted: GroupDefaults | None) -> Record:
    """[set, step]: the discounted exposure that the counterparty's default meets."""
    if not job.simulated:
        return {"exposure": discounted_exposure(netted, market)}
    defaults = fitted.defaults if fitted else None
    total = np.zeros((len(netted.agreements), job.integral.steps))
    for block in _blocks(job, market, netted):
        integrands = Integrands(block, ("positive",), defaults)
        observe(block, [integrands], defaults)
        total += integrands.sums[0].sum(axis=-1)
    return {"exposure": total / job.sampling.paths}


def expected_exposure(job: Job, market: Market, netted: Netted, daily_until: int | None) -> Record:
    """Not discounted: [set, date] on the grid, and with `daily_until` also on the `daily_columns`."""
    on_grid, daily = np.zeros(()), np.zeros(())
    for block in _blocks(job, market, netted):
        means = Means(block)
        days = [] if daily_until is None else [DailyMeans(block, daily_until)]
        observe(block, [means, *days])
        on_grid = on_grid + means.sums[MEANS.index("ee")].sum(axis=-1)
        daily = daily + sum(measure.sums for measure in days)
    sums = {"on_grid": on_grid, "daily": daily}
    return {name: np.maximum(total, 0) / job.sampling.paths for name, total in sums.items()}


def with_model(job: Job, market: Market, asset: int, model: RatesModel) -> Market:
    assets = list(market.assets)
    assets[asset] = replace(assets[asset], model=model)
    return replace(market, assets=tuple(assets))


def reprice_flows(
    job: Job,
    market: Market,
    pillars: list[Pillars],
    group: Group,
    batch: int,
    summary: str,
    moved: list[Market],
) -> Record:
    """[market, set]: the first-order change in the CVA of uncollateralised sets without options.

    Paths are relative to today's curves and spots, so those move nothing but the flows' present values,
    and the `summary` has the CVA per unit of each.
    """
    portfolio, netting_set, _ = load_terms(job, market, batch)
    sets = len(group.rows)
    change = np.zeros((len(moved), sets))
    # Sets under a CSA are valued on other days, and have no charges at the default itself.
    if not len(unsecured := np.flatnonzero(~group.agreements.collateralised[netting_set])):
        return {"change": change}
    flows = portfolio.take(unsecured).flows(market.conventions, market.as_of)
    netting_set = netting_set[unsecured]
    held, dates = to_positions(flows, market), job.dates()
    with job.records.open(summary) as charges:
        units = {
            asset: flow_charges(
                own, netting_set, sets, pillars[asset], dates, dates.at_default, asset, charges
            )
            for asset, own in held.items()
        }
    for row, other in zip(change, moved, strict=True):
        for asset, after in to_positions(flows, other).items():
            pairs = (held[asset].bonds, after.bonds), (held[asset].floaters, after.floaters)
            for (old, new), unit in zip(pairs, units[asset], strict=True):
                row += sum_by(netting_set[old.owner], (new.pv - old.pv) * unit, sets)
    return {"change": change}
