"""Versions of a mini-book's netting sets, valued side by side on the run's paths."""

import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints, sum_by
from ...core.exposure.analytic import profile
from ...core.exposure.block import Block, observe
from ...core.exposure.netting import Netted, Trades
from ...core.exposure.profiles import MEANS, Means, Tails
from ...core.exposure.quantiles import quantile_of_tails
from ...core.instruments.legs import Role
from ...core.instruments.portfolio import Portfolio
from ...core.xva.adjustments import adjustments
from ...core.xva.integrands import Integrands
from ...tasks.credit import Credit, credit_batches, expected_losses
from ...tasks.dependence import GroupDefaults, fit_defaults
from ...tasks.job import Group
from ...tasks.records import Records
from ..graph.dependence_inputs import group_risks
from ..graph.inputs import make_job
from ..graph.market_inputs import market_inputs
from ..graph.plan import OPTION_WEIGHT, TRADES_PER_BATCH, make_plan
from .mini_book import Change
from .path_cache import Joined
from .session import Session

_VERSIONS_PER_GROUP = 128
_JOINED_BLOCKS = 2


class Version(NamedTuple):
    netting_set: int  # position in the mini-book
    after: bool
    spread: float = 0.0  # by which the running rate of each new trade is moved in our favour


@dataclass(frozen=True)
class Valued:
    npv: float
    figures: dict[str, Floats]  # CVA and the like, by replicate
    means: Floats  # [mean, date]
    pfe: Floats


def running_legs(portfolio: Portfolio) -> Ints:
    """The first leg of each swap: its fixed leg, or else the one that has `spread`."""
    legs = portfolio.legs
    return np.flatnonzero(
        (np.diff(legs.trade, prepend=-1) > 0) & np.isin(legs.role, (Role.INTEREST, Role.EXCHANGE))
    )


class Valuer:
    def __init__(self, session: Session, change: Change) -> None:
        book, simulated = change.book, session.manifest["settings"]["method"] == "simulation"
        job = make_job(book, Records(session.store, ""), simulated=simulated)
        self.job, self.change, self.plan, self._paths = job, change, make_plan(book), session.paths
        self.inputs = market_inputs(book, self.plan)
        self.calibrated, self._pillars = session.calibrate(job, book, self.plan, self.inputs)
        self._market = self.calibrated["market"]
        self._credit = [found for found in self.calibrated.values() if isinstance(found, Credit)]
        self.set_of = pd.Index(book.netting_sets["netting_set"]).get_indexer(
            pd.Index(book.trades["netting_set"])
        )
        self.name_of = pd.Index(self.plan.names).get_indexer(pd.Index(book.netting_sets["counterparty"]))
        self.valued: dict[Version, Valued] = {}
        self.trade_npv = np.full(len(book.trades), np.nan)  # of those valued so far, on their own terms
        self.pooled: dict[tuple[Version, ...], Floats] = {}  # joint PFE
        self.doubts: dict[str, None] = {}

    def value(self, versions: Sequence[Version], pools: Sequence[tuple[Version, ...]] = ()) -> None:
        """Adds to `valued` and `pooled`. Each pool is of one counterparty's versions."""
        wanted = sorted(set(versions) - self.valued.keys(), key=lambda v: (self.name_of[v.netting_set], v))
        for members in self._groups(wanted):
            self._value_group(members, [pool for pool in pools if pool[0] in members])

    def _groups(self, versions: list[Version]) -> Iterator[list[Version]]:
        """Of whole counterparties. One whose default moves prices needs paths of its own."""
        held, dependence = [], self.change.book.dependence
        for name, own in groupby(versions, lambda v: self.plan.names[self.name_of[v.netting_set]]):
            if name in dependence and dependence[name].jumps:
                yield list(own)
            elif len(held := [*held, *own]) >= _VERSIONS_PER_GROUP:
                yield held
                held = []
        yield from filter(None, [held])

    def _net(self, versions: list[Version], group: Group) -> tuple[Netted, Floats]:
        change, whole = self.change, self.change.book.portfolio
        netted, weight = [], np.ones(len(whole))
        weight[whole.options.trade] = OPTION_WEIGHT
        held = [
            np.flatnonzero((self.set_of == v.netting_set) & (change.after if v.after else change.before))
            for v in versions
        ]
        rows, owners = np.concatenate(held), np.repeat(np.arange(len(held)), list(map(len, held)))
        spreads = np.array([v.spread for v in versions])[owners] * ~change.before[rows]
        npv = np.zeros(len(rows))
        for part in np.array_split(np.arange(len(rows)), 1 + int(weight[rows].sum()) // TRADES_PER_BATCH):
            portfolio = _repeated(whole, rows[part])
            legs, running = portfolio.legs, running_legs(portfolio)
            legs.rate[running] += np.sign(legs.notional[running]) * spreads[part][legs.trade[running]]
            trades = Trades.of(portfolio, owners[part], part, self._market)
            netted.append(
                own := Netted.of(trades, group.agreements, self._market, self._pillars, self.job.grid)
            )
            for positions in trades.positions.values():
                npv[part] += positions.npv()
            for single in own.pathwise:
                if single.options:
                    npv[single.rows[single.options.trade]] += single.options.npv
        self.trade_npv[rows[spreads == 0]] = npv[spreads == 0]
        return reduce(operator.add, netted), sum_by(owners, npv, len(versions))

    def _expose(
        self, netted: Netted, pools: Floats, fitted: GroupDefaults | None
    ) -> tuple[Floats, Floats, Floats]:
        """Integrands [name, version, step, replicate], means [mean, version, date], and PFE, with the pools'."""
        job, sampling, market = self.job, self.job.sampling, self._market
        names, defaults = job.adjustments.integrands(), fitted.defaults if fitted else None
        if not job.simulated:
            exact = profile(netted, market, job.grid, pools, job.quantile)
            # With independent defaults and no collateral, each pair of integrands is EPE and ENE.
            return np.tile(exact.means[:2, ..., None], (len(names) // 2, 1, 1, 1)), exact.means, exact.pfe
        sums = np.zeros((len(names), len(netted.agreements), job.integral.steps, sampling.replicates))
        overall = np.zeros((len(MEANS), len(netted.agreements), len(job.grid)))
        # Intensities are drawn block by block, as in the run.
        tilted = fitted and (fitted.defaults.tilts or fitted.defaults.own_tilts)
        sampling = Joined(sampling.paths, sampling.seed, 1 if tilted else _JOINED_BLOCKS)
        tails, sizes, days = [], [], netted.path_days()
        for block in range(sampling.blocks):
            paths, replicate = (
                self._paths.paths(market, sampling, block, job.grid, days),
                sampling.replicate_of(block),
            )
            valued = Block(netted, market, paths, sampling, block)
            means, largest = Means(valued), Tails(valued, pools, job.quantile)
            integrands = Integrands(valued, names, defaults)
            observe(valued, [means, largest, integrands], defaults)
            sums[..., np.unique(replicate)] += integrands.sums
            overall += means.sums.sum(axis=-1) / sampling.paths
            tails.append(largest.tails)
            sizes.append(len(replicate))
        return sums / np.diff(sampling.edges), overall, quantile_of_tails(tails, sizes, job.quantile)

    def _value_group(self, versions: list[Version], pools: list[tuple[Version, ...]]) -> None:
        book, job, sets = self.change.book, self.job, np.array([v.netting_set for v in versions])
        group, fitted = Group(0, sets, book.agreements[sets], self.name_of[sets], ()), None
        credit = [self._credit[number] for number in credit_batches(group, self.plan.own)]
        for risk in filter(None, group_risks(book, [group], self.plan)):
            fits = [found for name, found in self.calibrated.items() if name.startswith("intensity")]
            fitted = fit_defaults(job, self._market, group, risk, credit, fits)
            self.doubts |= dict.fromkeys(fitted.doubts)
        netted, npv = self._net(versions, group)
        marks = np.array([[v in pool for v in versions] for pool in pools], float).reshape(-1, len(sets))
        integrands, overall, pfe = self._expose(netted, marks, fitted)
        losses = expected_losses(job, group, self.plan.own, credit)
        exposures = dict(zip(job.adjustments.integrands(), integrands, strict=True))
        figures = adjustments(job.integral, losses, fitted.defaults if fitted else None, exposures)
        for k, version in enumerate(versions):
            self.valued[version] = Valued(
                npv[k], {name: f[k] for name, f in figures.items()}, overall[:, k], pfe[k]
            )
        self.pooled.update(zip(pools, pfe[len(versions) :], strict=True))


def _repeated(portfolio: Portfolio, rows: Ints) -> Portfolio:
    """As `Portfolio.take`, where a trade may come more than once."""
    tables = {}
    for name in ("legs", "steps", "payments", "options"):
        table = getattr(portfolio, name)
        counts = np.bincount(table.trade, minlength=len(portfolio))
        trade = np.repeat(np.arange(len(rows)), counts[rows])
        within = np.arange(len(trade)) - np.searchsorted(trade, trade)
        places = np.argsort(table.trade, kind="stable")[(np.cumsum(counts) - counts)[rows][trade] + within]
        tables[name] = replace(table[places], trade=trade)
    return Portfolio(portfolio.notional[rows], **tables)
