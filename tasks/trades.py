"""Work on one batch of trades. Each task expands the batch afresh, which is quicker than moving flows."""

import numpy as np

from ..core.arrays import Ints
from ..core.exposure.allocation import allocate
from ..core.exposure.collateral import Agreements
from ..core.exposure.netting import Netted, Trades
from ..core.exposure.revaluation import Revaluer
from ..core.exposure.views import ValuationDates, View
from ..core.instruments.portfolio import Portfolio
from ..core.market import Market
from ..core.simulation.simulate import simulate
from ..core.valuation.pillars import Pillars
from ..core.xva.adjustments import Losses
from .chunks import write_paths
from .dependence import GroupDefaults
from .expansion import expand_equity_options
from .job import Group, Job
from .records import Record, Records


def save_batch(
    records: Records, batch: int, portfolio: Portfolio, notional_asset: Ints, netting_set: Ints, rows: Ints
) -> None:
    """Each trade's notional is in units of its asset here, since scenarios differ in their spots."""
    own = {"notional_asset": notional_asset, "netting_set": netting_set, "row": rows}
    records.save(f"trades-{batch}", portfolio.arrays() | own)


def load_terms(
    job: Job, market: Market, batch: int, group: Group | None = None
) -> tuple[Portfolio, Ints, Ints]:
    """The trades, their netting sets and their rows; of a part of a group, only those that are in it."""
    saved = job.records.load(f"trades-{batch}")
    saved["notional"] *= np.array([asset.spot for asset in market.assets])[saved["notional_asset"]]
    portfolio, netting_set, rows = Portfolio.from_arrays(saved), saved["netting_set"], saved["row"]
    if group is None or group.kept is None:
        return portfolio, netting_set, rows
    own = np.flatnonzero(group.kept[netting_set])
    return portfolio.take(own), (np.cumsum(group.kept) - 1)[netting_set[own]], rows[own]


def load_batch(job: Job, market: Market, batch: int, group: Group | None = None) -> Trades:
    return Trades.of(*load_terms(job, market, batch, group), market)


def allocate_cva(
    job: Job,
    market: Market,
    pillars: list[Pillars],
    group: Group,
    losses: Losses,
    fitted: GroupDefaults | None,
    batch: int,
    strips: str,
    summary: str,
) -> Record:
    """All the trades' figures, from their `strips` and their group's `summary`."""
    trades, figures = load_batch(job, market, batch), job.records.load(strips)
    with job.records.open(summary) as charges:
        shares = allocate(trades, group.agreements, pillars, job.dates(), charges)
    if fitted and fitted.risk.first_equity is not None:
        expand_equity_options(job, market, group, fitted, trades, shares)
    loss, exposure = losses.counterparty[trades.netting_set], figures.pop("exposure")
    return figures | {
        "trade_npv": figures["npv"] + shares.option_npv,
        "cva_standalone": job.integral.total(loss, exposure) + shares.standalone,
        "cva_cut_off": job.integral.cut_off(loss, exposure),
        "cva_allocated": shares.cva,
    }


def write_trade_values(
    job: Job,
    market: Market,
    pillars: list[Pillars],
    batch: int,
    part: slice,
    slots: tuple[int, ...],
    block: int,
) -> Record:
    """Each trade is valued as a netting set of its own."""
    portfolio, _, rows = load_terms(job, market, batch)
    rows = rows[part]
    trades = Trades.of(portfolio.take(np.arange(len(portfolio))[part]), np.arange(len(rows)), rows, market)
    netted = Netted.of(trades, Agreements.none(len(rows)), market, pillars, ValuationDates.on(job.grid))
    paths = simulate(market, job.sampling, block, job.grid, netted.path_days())
    cube = np.empty((len(rows), *paths[0].deflators.shape), np.float32)
    for date, found in enumerate(Revaluer(netted, market, paths).dates(sampled=False)):
        cube[:, date] = found[View(sampled=False)].values
    return {"chunks": np.array(write_paths(job, "trade_value", slots, rows, block, cube))}
