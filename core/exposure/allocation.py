"""Each trade's share of its netting set's CVA (Pykhtin and Rosen, 2010).

A trade's share of exposure is its value on the paths where the set is exposed. Values are linear in
the basis, so paths are summed once per set, and a trade needs only its own flows afterwards.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..arrays import Floats, Ints, sum_by
from ..valuation.pillars import NODES, Pillars
from ..valuation.positions import Floaters, Positions
from ..valuation.strips import charges_of
from ..valuation.weights import Weights
from .collateral import Agreements
from .netting import Netted, Trades
from .revaluation import Revaluation
from .views import ValuationDates, View


def _at_default(netted: Netted) -> list[tuple[View, dict[int, Weights]]]:
    return [
        (view, weights) for view, weights in netted.weights.items() if view.sampled == netted.dates.sampled
    ]


@dataclass(frozen=True)
class Slopes:
    """Of the sets' discounted positive exposure, summed over paths, in their holdings on each date."""

    values: Floats  # one array behind the rest, so that blocks are stored and added in one piece
    pillars: dict[tuple[View, int, int], Floats]  # by view, asset and date: [holder, live pillar]
    coupons: dict[tuple[View, int, int], Floats]  # likewise: [holding in flight]
    # [set, date]: exposure from minimum transfers and fixed margins, which no trade's value explains
    uncalled: Floats
    # For each of `Netted.pathwise`, its option's share of exposure [trade, date], and its own [trade, step].
    options: list[Floats]
    standalone: list[Floats]

    @classmethod
    def empty(cls, netted: Netted) -> Self:
        dates, pillars, coupons = netted.notional.shape[1], {}, {}
        for view, by_asset in _at_default(netted):
            for asset, weights in by_asset.items():
                counts = weights.ledger.counts(weights.timeline).tolist()
                for date in range(1, weights.dates):
                    pillars[view, asset, date] = weights.holdings[date, :, weights.live(date)].shape
                    coupons[view, asset, date] = (counts[date],)
        singles = [(len(own.rows), dates) for own in netted.pathwise]
        alone = [(len(own.rows), netted.dates.integral.steps) for own in netted.pathwise]
        shapes = [*pillars.values(), *coupons.values(), netted.notional.shape, *singles, *alone]
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        values: Any = np.zeros(ends[-1])
        parts: Iterator[Any] = (
            part.reshape(shape) for part, shape in zip(np.split(values, ends[:-1]), shapes, strict=True)
        )
        by_pillar, by_coupon = ({key: next(parts) for key in keys} for keys in (pillars, coupons))
        uncalled, options = next(parts), [next(parts) for _ in singles]
        return cls(values, by_pillar, by_coupon, uncalled, options, list(parts))

    def record(self, netted: Netted, view: View, date: int, found: Revaluation, path_weights: Floats) -> None:
        for asset, valuation in found.assets.items():
            holders = netted.weights[view][asset].holders
            own = path_weights if len(holders) == len(path_weights) else path_weights[holders]
            for total, slopes in zip((self.pillars, self.coupons), valuation.slopes(own), strict=True):
                total[view, asset, date] += slopes
        for number, (trades, values) in found.options.items():
            own = path_weights[netted.pathwise[number].netting_set[trades]]
            self.options[number][trades, date] += np.einsum("tp,tp->t", own, values)


def _charges(weights: Weights, view: View, slopes: Slopes, loss: Floats) -> dict[str, Any]:
    pillars, coupons = np.zeros_like(weights.holdings), np.zeros(len(weights.ledger.pv))
    for date in range(1, len(pillars)):
        pillars[date] = pillars[date - 1]  # a bond is charged for every date up to its last
        if date < weights.dates:
            in_flight, key = weights.in_flight(date), (view, weights.asset, date)
            pillars[date, :, weights.live(date)] += loss[weights.holders, date, None] * slopes.pillars[key]
            coupons[in_flight.holding] += loss[in_flight.owner, date] * slopes.coupons[key]
    charges = {"pillars": pillars, "coupons": coupons, "keys": weights.ledger.keys, "place": weights.place}
    return {f"{name}_{view.name}_{weights.asset}": charge for name, charge in charges.items()}


def unit_charges(netted: Netted, slopes: Slopes, step_loss: Floats, exposure: Floats) -> dict[str, Any]:
    """CVA per unit held of each pillar, coupon and notional, and the figures of the pathwise trades.

    CVA weighs the `exposure` [set, step], which the slopes are of, by `step_loss`.
    """
    integral = netted.dates.integral
    loss = integral.by_date(step_loss, exposure)
    share = np.divide(slopes.uncalled, netted.notional, out=np.zeros_like(loss), where=netted.notional > 0)
    charges: dict[str, Any] = {"notional": np.cumsum(loss * share, axis=1)}
    for view, by_asset in _at_default(netted):
        for weights in by_asset.values():
            charges |= _charges(weights, view, slopes, loss)
    figures: list[Any] = [np.zeros((5, 0))]
    for own, options, standalone in zip(netted.pathwise, slopes.options, slopes.standalone, strict=True):
        npv, weight = np.zeros(len(own.rows)), loss[own.netting_set]
        if own.options:
            npv[own.options.trade] = own.options.npv
        figures.append(
            np.array(
                [
                    own.rows,
                    own.last_day,
                    npv,
                    (options * weight).sum(axis=1),
                    integral.total(step_loss[own.netting_set], standalone),
                ]
            )
        )
    return charges | {"pathwise": np.hstack(figures)}


@dataclass(frozen=True)
class Shares:
    cva: Floats
    option_npv: Floats
    standalone: Floats  # of the pathwise trades, and zero for the rest


def flow_charges(
    flows: Positions,
    netting_set: Ints,
    sets: int,
    pillars: Pillars,
    dates: ValuationDates,
    view: View,
    asset: int,
    charges: Mapping[str, Any],
) -> tuple[Floats, Floats]:
    """CVA per unit of present value of each bond and each floater, from the valuations in one view."""
    if "strip_sets" in charges:
        return charges_of(charges, flows, netting_set, pillars)
    name, timeline = f"{view.name}_{asset}", dates.timeline(view)
    bonds, by_date = flows.bonds, charges[f"pillars_{name}"]
    date = np.maximum(timeline.last_held(bonds), 0)  # nothing is charged for date 0
    holder = date * by_date.shape[1] + charges[f"place_{name}"][netting_set][bonds.owner]
    panel = (holder * by_date.shape[2] + pillars.first[bonds.maturity]) // NODES
    by_panel, unit = by_date.reshape(-1, NODES), np.empty(len(bonds))
    for first in range(0, len(bonds), 8192):  # in pieces that stay in the cache
        piece = slice(first, first + 8192)
        shares = pillars.shares.take(bonds.maturity[piece], axis=0)
        unit[piece] = np.einsum("bn,bn->b", by_panel.take(panel[piece], axis=0), shares)
    keys, by_holding = charges[f"keys_{name}"], charges[f"coupons_{name}"]

    def in_flight(rows: Floaters) -> Floats:
        return by_holding[np.searchsorted(keys, rows.term * sets + netting_set[rows.owner])]

    leaving, departures = timeline.departures(bonds)
    unit[leaving] += in_flight(departures)
    return unit, in_flight(flows.floaters)


def allocate(
    trades: Trades,
    agreements: Agreements,
    pillars: list[Pillars],
    dates: ValuationDates,
    charges: Mapping[str, Any],
) -> Shares:
    count, figures = len(trades.rows), np.zeros((4, len(trades.rows)))
    last_day, option_npv, cva, standalone = figures
    if "pathwise" in charges:  # strips in continuous time charge nothing but flows
        pathwise = charges["pathwise"]
        _, ours, theirs = np.intersect1d(trades.rows, pathwise[0], return_indices=True)
        figures[:, ours] = pathwise[1:, theirs]
        starts = dates.timeline(dates.at_default).first_days
        last_date = np.searchsorted(starts, np.maximum(last_day, trades.last_day())) - 1
        cva += trades.portfolio.notional * charges["notional"][trades.netting_set, np.maximum(last_date, 0)]
    for view, sets in dates.views(agreements, dates.sampled).items():
        member = np.where(np.isin(trades.netting_set, sets), np.arange(count), -1)
        for asset, positions in trades.positions.items():
            flows = positions.regroup(member, count)
            bonds, floaters = flow_charges(
                flows, trades.netting_set, len(agreements), pillars[asset], dates, view, asset, charges
            )
            cva += sum_by(flows.bonds.owner, flows.bonds.pv * bonds, count)
            cva += sum_by(flows.floaters.owner, flows.floaters.pv * floaters, count)
    return Shares(cva, option_npv, standalone)
