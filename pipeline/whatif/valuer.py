"""Versions of a mini-book's netting sets, valued side by side on the run's paths."""

import operator
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from functools import reduce
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints, sum_by
from ...core.exposure.analytic import discounted_exposure, integrands, profile
from ...core.exposure.block import Block, observe
from ...core.exposure.defaults import Defaults
from ...core.exposure.netting import Netted, Trades
from ...core.exposure.peaks import Peaks, spiking_rows
from ...core.exposure.profiles import MEANS, Means, Tails
from ...core.exposure.quantiles import Peak, Quantiles, quantile_of_tails
from ...core.instruments.legs import Role
from ...core.instruments.portfolio import Portfolio
from ...core.xva.integrands import Integrands
from ...tasks.credit import Credit, credit_batches, expected_losses
from ...tasks.dependence import fit_defaults
from ...tasks.job import Group
from ...tasks.records import Records
from ...tasks.summaries import adjusted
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


class Pfe(NamedTuple):
    profile: Floats
    peak: float


@dataclass(frozen=True)
class Valued:
    npv: float
    figures: dict[str, Floats]  # CVA and the like, by replicate
    error_floors: dict[str, float]  # of the same figures: the errors that more paths leave
    means: Floats  # [mean, date]
    pfe: Pfe


class _Exposures(NamedTuple):
    at_default: Floats  # [integrand, version, step, replicate]
    rough: Floats  # see `bridge_errors`
    means: Floats  # [mean, version, date]
    pfe: Quantiles  # of the versions and then the pools
    peak: Peak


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
        self.pooled: dict[tuple[Version, ...], Pfe] = {}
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
                own := Netted.of(trades, group.agreements, self._market, self._pillars, self.job.dates())
            )
            for positions in trades.positions.values():
                npv[part] += positions.npv()
            for single in own.pathwise:
                if single.options:
                    npv[single.rows[single.options.trade]] += single.options.npv
        self.trade_npv[rows[spreads == 0]] = npv[spreads == 0]
        return reduce(operator.add, netted), sum_by(owners, npv, len(versions))

    def _by_strips(self, netted: Netted, pools: Floats) -> _Exposures:
        job = self.job
        exact = profile(netted, self._market, job.grid, pools, job.quantile)
        exposure = discounted_exposure(netted, self._market) if netted.flows else exact.means[0]
        pfe = Quantiles.exact(exact.pfe)
        at_default = integrands(netted, exposure, exact.means, len(job.adjustments.integrands()))
        return _Exposures(at_default, np.zeros(()), exact.means, pfe, pfe.peak(job.grid))

    def _on_paths(self, netted: Netted, pools: Floats, defaults: Defaults | None) -> _Exposures:
        job, market, names = self.job, self._market, self.job.adjustments.integrands()
        # Intensities and control weights go block by block, as in the run.
        by_block = job.sampling.controlled or (defaults and (defaults.tilts or defaults.own_tilts))
        sampling = Joined(*astuple(job.sampling), joined=1 if by_block else _JOINED_BLOCKS)
        sums = np.zeros((len(names), len(netted.agreements), job.integral.steps, sampling.replicates))
        rough = np.zeros(sums.shape[1:3])
        overall = np.zeros((len(MEANS), len(netted.agreements), len(job.grid)))
        spiking = spiking_rows(netted.agreements, pools) if netted.dates.sampled else np.zeros(0, np.int64)
        tails, peaks, days = [], [], netted.path_days()
        for number in range(sampling.blocks):
            block = Block(
                netted, market, self._paths.paths(market, sampling, number, job.grid, days), sampling, number
            )
            means, largest = Means(block), Tails(block, pools, job.quantile)
            at_default = Integrands(block, names, defaults)
            worst = [Peaks(block, pools, job.quantile)] if len(spiking) else []
            observe(block, [means, largest, at_default, *worst], defaults)
            sums[..., np.unique(sampling.replicate_of(number))] += at_default.sums
            rough += at_default.rough / sampling.paths
            overall += means.sums.sum(axis=-1) / sampling.paths
            tails.append(largest.tails)
            peaks += [(measure.tails, measure.days) for measure in worst]
        pfe = quantile_of_tails(tails, sampling, job.quantile)
        peak = pfe.peak(job.grid)
        if peaks:
            spikes = quantile_of_tails([tail for tail, _ in peaks], sampling, job.quantile)
            peak = peak.raised(spiking, spikes.peak(peaks[0][1]))
        return _Exposures(sums / np.diff(sampling.edges), rough, np.maximum(overall, 0), pfe, peak)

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
        defaults = fitted.defaults if fitted else None
        valued = self._on_paths(netted, marks, defaults) if job.simulated else self._by_strips(netted, marks)
        pfe = [Pfe(*pair) for pair in zip(valued.pfe.value, valued.peak.value.tolist(), strict=True)]
        losses = expected_losses(job, group, self.plan.own, credit)
        record = adjusted(job, netted, losses, fitted, valued.at_default, valued.rough)
        names = record["figure_names"].tolist()
        for k, version in enumerate(versions):
            figures = dict(zip(names, record["figures"][:, k], strict=True))
            floors = dict(zip(names, record["error_floors"][:, k].tolist(), strict=True))
            self.valued[version] = Valued(npv[k], figures, floors, valued.means[:, k], pfe[k])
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
