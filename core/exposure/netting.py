"""Trades summed into their netting sets, before any path is drawn."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats, Ints, sum_by
from ..instruments.portfolio import Portfolio
from ..market import Market
from ..options.book import OptionBook
from ..simulation.paths import PathDays, join_days
from ..valuation.pillars import Pillars
from ..valuation.positions import Positions
from ..valuation.projection import to_positions
from ..valuation.singles import Singles
from ..valuation.weights import Weights
from .collateral import Agreements
from .dues import Dues
from .unseen_peaks import payments_by_day
from .views import Roles, ValuationDates, View

_CONTROLLED_ASSETS = 3  # the number of control variates grows as its square


@dataclass(frozen=True)
class Trades:
    """A batch of trades, each with its netting set's position in the group."""

    portfolio: Portfolio
    positions: dict[int, Positions]  # by asset, without the options
    netting_set: Ints
    rows: Ints  # in the book

    @classmethod
    def of(cls, portfolio: Portfolio, netting_set: Ints, rows: Ints, market: Market) -> Self:
        return cls(
            portfolio,
            to_positions(portfolio.flows(market.conventions, market.as_of), market),
            netting_set,
            rows,
        )

    def last_day(self) -> Ints:
        return np.max([positions.last_day() for positions in self.positions.values()], axis=0)


def _placeholders(
    positions: Mapping[int, Positions], holder: int, sets: int
) -> Iterator[tuple[int, Positions]]:
    """The same flows, held by one set in amounts of zero, so that its basis covers them."""
    for asset, flows in positions.items():
        flows = flows.regroup(np.full(flows.owners, holder), sets)
        bonds = replace(flows.bonds, pv=0 * flows.bonds.pv)
        yield asset, Positions(sets, bonds, replace(flows.floaters, pv=0 * flows.floaters.pv))


@dataclass(frozen=True)
class Pathwise:
    """Trades that are also valued one by one on paths: options, and those in several assets.

    They belong to one batch, and their sets are valued in the same views.
    """

    rows: Ints  # in the book
    netting_set: Ints
    last_day: Ints
    linear: Singles | None  # at default, where their stand-alone CVA is wanted
    options: OptionBook | None
    underlyings: dict[View, Singles]
    deliveries: Dues  # of the swaps that the options deliver, where their sets follow payments

    @classmethod
    def of(
        cls,
        trades: Trades,
        chosen: Ints,
        views: set[View],
        payments: bool,
        market: Market,
        pillars: list[Pillars],
        dates: ValuationDates,
    ) -> Self:
        portfolio, last_day = trades.portfolio.take(chosen), trades.last_day()[chosen]
        linear, options, underlyings, deliveries = None, None, {}, Dues.empty()
        if dates.profiles:
            positions = {asset: flows.select(chosen) for asset, flows in trades.positions.items()}
            linear = Singles.of(positions, pillars, dates.timeline(dates.at_default))
        if len(portfolio.options):
            timelines = {view: dates.timeline(view) for view in sorted(views)}
            days = {(day, v.grace) for v in views if not v.sampled for day in timelines[v].days.tolist()}
            spans = {span for view in views if view.sampled for span in dates.spans(view)}
            options = OptionBook.of(portfolio, market, sorted(days), sorted(spans), payments)
            last_day[options.trade] = np.maximum(last_day[options.trade], options.last_day)
            underlyings = {
                v: Singles.of(options.underlyings, pillars, line, options.needed_from)
                for v, line in timelines.items()
            }
            if payments:
                deliveries = Dues.of(
                    {a: p.select(options.deliveries[0]) for a, p in options.underlyings.items()}
                )
        netting_set = trades.netting_set[chosen]
        return cls(trades.rows[chosen], netting_set, last_day, linear, options, underlyings, deliveries)


def _lives(trades: Trades, last_day: Ints, sets: int, assets: int) -> Ints:
    """[set, asset]: the last day of the trades that involve each. All involve the reporting currency."""
    lives, portfolio = np.zeros((sets, assets), dtype=np.int64), trades.portfolio
    np.maximum.at(lives[:, 0], trades.netting_set, last_day)
    involved = [
        (table.trade, table.asset) for table in (portfolio.legs, portfolio.payments, portfolio.options)
    ]
    for trade, asset in (*involved, (portfolio.options.trade, portfolio.options.other_asset)):
        np.maximum.at(lives, (trades.netting_set[trade], asset), last_day[trade])
    return lives


@dataclass(frozen=True)
class Netted:
    """A group of netting sets."""

    agreements: Agreements
    dates: ValuationDates
    weights: dict[View, dict[int, Weights]]  # by asset
    pathwise: list[Pathwise]
    dues: Dues  # of the sets that follow payments from day to day
    flows: Positions | None  # in the reporting currency, for strips in continuous time
    schedule: Floats  # see `payments_by_day`; empty unless there are profiles in continuous time
    lives: Ints  # [set, asset]: the day of the last payment
    notional: Floats  # [set, date at default] of the trades that still have a payment to come

    @classmethod
    def of(
        cls,
        trades: Trades,
        agreements: Agreements,
        market: Market,
        pillars: list[Pillars],
        dates: ValuationDates,
    ) -> Self:
        sets, last_day = len(agreements), trades.last_day()
        follows = agreements.follows_payments() & dates.sampled
        members = {v: rows for kind in dates.kinds for v, rows in dates.views(agreements, kind).items()}
        parts: dict[View, dict[int, list[Positions]]] = {}
        for view, rows in members.items():
            owner = np.where(np.isin(trades.netting_set, rows), trades.netting_set, -1)
            parts[view] = {asset: [flows.regroup(owner, sets)] for asset, flows in trades.positions.items()}

        pathwise = []
        for roles, rows in dates.roles(agreements, dates.sampled).items():
            chosen = np.flatnonzero(
                (trades.portfolio.sole_currency() < 0) & np.isin(trades.netting_set, rows)
            )
            if not len(chosen):
                continue
            views = {view for view, valued in members.items() if rows[0] in valued}
            views |= {dates.at_default} if dates.profiles else set()
            single = Pathwise.of(trades, chosen, views, bool(follows[rows].any()), market, pillars, dates)
            pathwise.append(single)
            last_day[chosen] = single.last_day
            covered = [(view, single.options.underlyings) for view in views if single.options]
            if single.linear and dates.at_default not in roles:
                covered.append((dates.at_default, {a: p.select(chosen) for a, p in trades.positions.items()}))
            for view, positions in covered:
                for asset, placeholder in _placeholders(positions, single.netting_set[0], sets):
                    parts[view].setdefault(asset, []).append(placeholder)

        weights = {
            view: {
                asset: Weights.of(asset, Positions.join(flows), pillars[asset], dates.timeline(view))
                for asset, flows in sorted(by_asset.items())
            }
            for view, by_asset in parts.items()
        }
        owner = np.where(follows[trades.netting_set], trades.netting_set, -1)
        dues = Dues.of({a: p.regroup(owner, sets) for a, p in trades.positions.items() if follows.any()})
        starts = dates.timeline(dates.at_default).first_days
        ending = trades.netting_set * (len(starts) + 1) + np.searchsorted(starts, last_day)
        notional = sum_by(ending, trades.portfolio.notional, sets * (len(starts) + 1)).reshape(sets, -1)
        lives = _lives(trades, last_day, sets, len(market.assets))
        notional = np.cumsum(notional[:, :0:-1], axis=1)[:, ::-1]
        by_strips = dates.integral.periods is not None and not dates.sampled
        flows = trades.positions[0].regroup(trades.netting_set, sets) if by_strips else None
        schedule = np.zeros((sets, 0), np.float32)
        if dates.profiles and dates.integral.periods is not None:
            schedule = payments_by_day(trades.positions, trades.netting_set, sets, int(dates.grid[-1]))
        return cls(agreements, dates, weights, pathwise, dues, flows, schedule, lives, notional)

    def __add__(self, other: Self) -> Self:
        return replace(
            self,
            weights={view: _summed(by_asset, other.weights[view]) for view, by_asset in self.weights.items()},
            pathwise=self.pathwise + other.pathwise,
            dues=self.dues + other.dues,
            flows=self.flows and other.flows and Positions.join([self.flows, other.flows]),
            schedule=self.schedule + other.schedule,
            lives=np.maximum(self.lives, other.lives),
            notional=self.notional + other.notional,
        )

    @property
    def last_day(self) -> Ints:
        """Of each set. It has no exposure from then on."""
        return self.lives[:, 0]

    def roles(self, sampled: bool) -> dict[Roles, Ints]:
        return self.dates.roles(self.agreements, sampled)

    @cached_property
    def controlled_assets(self) -> list[tuple[int, ...]]:
        """For each set, those whose known means its paths are weighted to match. No other set has a say."""
        chosen = []
        for lives in self.lives[:, 1:]:
            longest = np.argsort(-lives, kind="stable")[: _CONTROLLED_ASSETS - 1]
            # Where the market is small, sets with any other asset share one kind of weights.
            needed = (
                lives[longest] > 0 if len(lives) >= _CONTROLLED_ASSETS else np.full(len(lives), lives.any())
            )
            chosen.append((0, *sorted((longest[needed] + 1).tolist())))
        return chosen

    def path_days(self) -> dict[int, PathDays]:
        linear = [weights.path_days() for by_asset in self.weights.values() for weights in by_asset.values()]
        options = [trades.options.path_days() for trades in self.pathwise if trades.options]
        until = int(self.dates.ends(sampled=True)[-1] + self.agreements.mpor_days.max())
        dues = [dues.path_days(until) for dues in (self.dues, *(t.deliveries for t in self.pathwise))]
        return join_days([*linear, *options, *dues, self._moment_days()])

    def _moment_days(self) -> dict[int, PathDays]:
        """Each asset is read at every moment of its life, and on one more date for its last payments."""
        if not self.dates.sampled:
            return {}
        lives = self.lives.copy()
        for row, assets in zip(lives, self.controlled_assets, strict=True):
            row[list(assets)] = row[0]
        offsets = np.unique([view.offset.code for view in self.weights if view.sampled])
        days = {}
        for asset, life in enumerate(lives.max(axis=0).tolist()):
            if life or not asset:
                end = life + self.agreements.call_days.max()
                grid, periods = (
                    ends[: np.searchsorted(ends, end) + 2] for ends in map(self.dates.ends, (False, True))
                )
                grid = grid if self.dates.profiles else grid[:1]
                days[asset] = PathDays(grid, grid, grid, periods, offsets)
        return days


def _summed(first: Mapping[int, Weights], second: Mapping[int, Weights]) -> dict[int, Weights]:
    both = {asset: first[asset] + second[asset] for asset in first if asset in second}
    return dict(sorted({**first, **second, **both}.items()))
