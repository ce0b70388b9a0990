"""Values on paths: for each asset and date, one matrix product of weights and basis."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, sum_by
from ..market import Market
from ..models.rates import RatesModel
from ..simulation.moments import Moment
from ..simulation.paths import Paths
from .pillars import NODES, Pillars
from .positions import Terms
from .weights import InFlight, Weights

_DENSE = 0.17  # a matrix that is fuller multiplies faster with its zeros
_MOST_PICKED = 0.04  # the share of a matrix product that is quicker to work out entry by entry


def growth_loadings(model: RatesModel, terms: Terms) -> tuple[Floats, Floats]:
    """Level and slope, in the state at the fixing, of the log of a coupon's growth over its forward."""
    start_level, start_slope = model.bond(terms.fixing, terms.start)
    end_level, end_slope = model.bond(terms.fixing, terms.end)
    return start_level - end_level, start_slope - end_slope


@dataclass(frozen=True)
class Valuation:
    """The holders' values on one date, with what they were made from. Nothing is discounted."""

    values: Floats  # [holder, path]
    basis: Floats  # [live pillar and then row in flight, path]: the value of what is worth 1 today
    in_flight: InFlight
    holder: Ints  # of each holding in flight

    def slopes(self, path_weights: Floats) -> tuple[Floats, Floats]:
        """Slopes of sum(path_weights * values) in the live pillars' holdings and the coupons' in flight."""
        bonds, coupons = np.split(self.basis, [len(self.basis) - len(self.in_flight.codes)])
        if len(self.holder) > _MOST_PICKED * len(path_weights) * len(coupons):
            return path_weights @ bonds.T, (path_weights @ coupons.T)[self.holder, self.in_flight.row]
        weights, rows = list(path_weights), list(coupons)
        held = zip(self.holder.tolist(), self.in_flight.row.tolist(), strict=True)
        return path_weights @ bonds.T, np.array([weights[holder].dot(rows[row]) for holder, row in held])


def coupon_growth_on_paths(
    model: RatesModel, terms: Terms, asset: int, paths: dict[int, Paths], out: Floats
) -> None:
    """Over its forward. An overnight coupon's is left to be divided by the deflator as it accrues."""
    own, overnight = paths[asset], np.flatnonzero(terms.overnight)
    if len(overnight) < len(terms):
        level, slope = growth_loadings(model, terms)
        np.einsum("tfp,tf->tp", own.states.take(own.row(terms.fixing), axis=0, mode="clip"), slope, out=out)
        out += level[:, None]
        np.exp(out, out=out)
    out[overnight] = own.deflator(terms.start[overnight])
    for linked in set(terms.linked.tolist()) - {-1}:
        rows = np.flatnonzero(terms.linked == linked)
        out[rows] *= paths[linked].fixing(terms.fixing[rows]) / own.fixing(terms.fixing[rows])


def _replicated(
    pillars: Pillars, maturities: Ints, live: slice, bonds: Floats, out: Floats | None = None
) -> Floats:
    """[maturity, path], from the nearest of the live pillars' `bonds`."""
    columns = pillars.first[maturities][:, None] - live.start + np.arange(NODES)
    shares = np.zeros((len(maturities), columns.max(initial=-1) + 1))
    np.put_along_axis(shares, columns, pillars.shares[maturities], axis=1)
    return np.matmul(shares, bonds[: shares.shape[1]], out=out)


def _accrue(coupons: Floats, terms: Terms, day: Ints, paths: Paths, rest: Floats) -> None:
    """An overnight coupon has earned the bank account so far, and `rest` discounts it to its end."""
    rows = slice(None) if terms.overnight.all() else np.flatnonzero(terms.overnight)
    ends = terms.end[rows]
    ended = np.flatnonzero(ends <= day.max())
    rest[ended] = np.where(ends[ended, None] <= day, paths.deflator(ends[ended]), rest[ended])
    coupons[rows] /= rest


def _pillar_bonds(
    model: RatesModel, maturities: Floats, day: Ints, states: Floats, scale: Floats, out: Floats
) -> None:
    """Their prices over their forwards, times `scale`, on one `day` or on each path's own."""
    if len(day) == 1:
        level, slope = model.bond(day[0], maturities)
        drivers = np.vstack([states, np.ones_like(scale), np.log(scale)])
        np.exp(np.column_stack([slope, level, np.ones(len(level))]) @ drivers, out=out)
        return
    first = day.min()
    level, slope = model.bond(np.arange(first, day.max() + 1), maturities[:, None])
    level.take(day - first, axis=1, out=out, mode="clip")
    for factor, state in enumerate(states):
        moved = slope[..., factor].take(day - first, axis=1)
        moved *= state
        out += moved
    np.exp(out, out=out)
    out *= scale


def _drop_absent(rows: Floats, in_flight: InFlight, moment: Moment) -> None:
    """Zeroes each row in flight on the paths where it has yet to fix, or is gone."""
    terms, leaving = in_flight.terms, in_flight.departures
    day, settled = moment.day.astype(np.int32), moment.settled.astype(np.int32)
    fixing, pay, until = (days.astype(np.int32)[:, None] for days in (terms.fixing, terms.pay, leaving.until))
    present = np.empty(rows.shape, dtype=bool)
    np.logical_and(fixing <= day, pay > settled, out=present[: len(terms)])
    present[len(terms) :] = until > day
    present[len(terms) + np.flatnonzero(leaving.settles)] = until[leaving.settles] > settled
    rows *= present


def combine(held: Floats, holder: Ints, row: Ints, pv: Floats, bonds: Floats, coupons: Floats) -> Floats:
    """[holder, path], from the holdings of `bonds` and, as one entry for each, of `coupons`."""
    from scipy.sparse import coo_array

    values, shape = held @ bonds, (len(held), len(coupons))
    if len(pv) > _DENSE * math.prod(shape):
        values += sum_by(holder * len(coupons) + row, pv, math.prod(shape)).reshape(shape) @ coupons
    elif len(pv):
        values += coo_array((pv, (holder, row)), shape=shape) @ coupons
    return values


def valuations(
    weights: Weights, market: Market, paths: dict[int, Paths], moments: Callable[[int], Moment] | None = None
) -> Iterator[Valuation]:
    """Date by date while anything is held. A timeline with spans needs the `moments` of its dates.

    Exponentials are dear, so a coupon's growth is kept.
    """
    asset, timeline, pillars = weights.asset, weights.timeline, weights.pillars
    model, own = market.assets[asset].model, paths[asset]
    width = own.states.shape[-1]
    growth, pays = np.empty((0, width)), np.empty(0, dtype=np.int64)
    discounts = market.discount(market.as_of + timeline.days)
    for date, first in enumerate(timeline.first_days[: weights.dates].tolist()):
        live, in_flight = weights.live(date), weights.in_flight(date)
        terms, count = in_flight.terms, live.stop - live.start
        kept, earlier = np.flatnonzero(pays > first - timeline.grace), growth
        growth, pays = np.empty((len(terms), width)), terms.pay
        earlier.take(kept, axis=0, out=growth[: len(kept)], mode="clip")
        coupon_growth_on_paths(model, terms[len(kept) :], asset, paths, out=growth[len(kept) :])

        if moment := moments(date) if moments else None:
            day, states, scale = moment.day, moment.states[asset], moment.prices[asset] / moment.discount
        else:
            day, states, scale = (
                np.array([first]),
                own.states[own.row(first)],
                own.price(first) / discounts[date],
            )
        maturities = np.append(pays, in_flight.departures.maturity)
        basis = np.empty((count + len(maturities), width))
        bonds, rows, coupons = basis[:count], basis[count:], basis[count : count + len(terms)]
        _pillar_bonds(model, pillars.maturities[live], day, states, scale, out=bonds)
        _replicated(pillars, maturities, live, bonds, out=rows)
        coupons *= growth
        if terms.overnight.any():
            ends = np.clip(first + 1, terms.end, terms.pay)[terms.overnight]
            deflator = moment.deflators[asset] if moment else own.deflator(first)
            _accrue(coupons, terms, day, own, _replicated(pillars, ends, live, bonds * (deflator / scale)))
        if moment:
            _drop_absent(rows, in_flight, moment)

        holder = weights.place[in_flight.owner]
        values = combine(weights.holdings[date, :, live], holder, in_flight.row, in_flight.pv, bonds, rows)
        yield Valuation(values, basis, in_flight, holder)
