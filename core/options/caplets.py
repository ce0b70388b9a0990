"""Caps and floors as strips of caplets, each in closed form under Hull-White. Days count from `as_of`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Columns, Floats, Ints, sum_by
from ..instruments.legs import NONE, expand_legs
from ..instruments.portfolio import Payoff, Portfolio
from ..market import Market
from ..models.hull_white import HullWhite
from ..valuation.projection import coupon_growth
from .black import black
from .mesh import NEGLIGIBLE, exponentials, spacing
from .underlyings import keys, underlying_legs

_CERTAIN = 10.0  # deviations from the strike, beyond which time value is lost in rounding
_BATCH = 24  # caplets valued at once on their meshes, so that the temporaries stay in cache


@dataclass(frozen=True)
class Caplets(Columns):
    """Each pays the positive part of `growth * exp(level + slope * u) - strike`, for u at its fixing.

    Amounts are present values in the reporting currency, and both are negative for a floorlet.
    """

    option: Ints  # in order
    fixing: Ints  # 0 once it is known
    pay: Ints
    growth: Floats
    strike: Floats
    level: Floats
    slope: Floats

    @classmethod
    def of(cls, portfolio: Portfolio, market: Market, caps: Ints, asset: int, model: HullWhite) -> Self:
        """Of these options, which are all in one currency."""
        options, as_of, currency = portfolio.options, market.as_of, market.assets[asset]
        legs = underlying_legs(portfolio, caps)
        overnight = [code for code, index in enumerate(market.conventions.indices) if index.overnight]
        if len(legs) != len(caps) or np.isin(legs.index, [NONE, *overnight]).any():
            raise ValueError("a cap or floor needs one underlying leg, on a term index such as Euribor")
        legs = replace(legs, rate=legs.rate - options.strike[np.searchsorted(options.trade, legs.trade)])
        flows = expand_legs(legs, portfolio.steps, len(portfolio), market.conventions, as_of)
        coupons, margins = flows.coupons, flows.payments
        coupons = coupons[np.lexsort((coupons.pay, coupons.trade))]
        coupon = np.searchsorted(keys(coupons.trade, coupons.pay), keys(margins.trade, margins.pay))
        option = np.searchsorted(options.trade, coupons.trade)
        side = np.where(options.payoff[option] == Payoff.CAP, 1.0, -1.0)
        unit = side * currency.spot * currency.discount(coupons.pay)
        fixing = np.maximum(coupons.fixing - as_of, 0)
        start, end = (
            model.loading(day - coupons.fixing) * (fixing > 0) for day in (coupons.start, coupons.end)
        )
        return cls(
            option,
            fixing,
            coupons.pay - as_of,
            growth=unit * coupons.notional * coupon_growth(coupons, market),
            strike=unit * (coupons.notional - sum_by(coupon, margins.amount, len(coupons))),
            level=0.5 * (end**2 - start**2) * model.variance(fixing),
            slope=end - start,
        )

    def _law(self, model: HullWhite, day: Ints | int) -> tuple[Floats, Floats, Floats]:
        """The log forward growth on a day up to the fixing: its level, slope and deviation still to come."""
        variance = model.variance(day)
        gap = self.fixing - day
        decay = model.decay(gap)
        ahead = np.maximum(model.variance(self.fixing) - decay**2 * variance, 0)
        # The mean of the state at the fixing, under the payment's forward measure, if it is zero now.
        mean = decay * model.loading(gap) * variance - model.loading(self.pay - self.fixing) * ahead
        level = self.level + self.slope * (mean + 0.5 * self.slope * ahead)
        return level, self.slope * decay, self.slope * np.sqrt(ahead)

    def npv(self, model: HullWhite) -> Floats:
        level, _, deviation = self._law(model, 0)
        return black(self.growth * np.exp(level), self.strike, deviation)

    def on_meshes(self, model: HullWhite, days: Ints) -> Iterator[Floats]:
        """Each caplet's present values by node, on the mesh of a day that is no later than its fixing."""
        level, slope, deviation = self._law(model, days)
        variance = model.variance(days)
        gaps = spacing(variance)
        loading = model.loading(self.pay - days)
        width = np.abs(self.strike) * np.expm1(deviation * (_CERTAIN + deviation / 2))
        for start in range(0, len(self), _BATCH):
            batch = slice(start, start + _BATCH)
            forward = exponentials(level[batch], slope[batch] * gaps[batch])
            forward *= self.growth[batch, None]
            values = forward - self.strike[batch, None]
            # Shortly before a fixing, only the nodes near the strike have any time value.
            near = np.abs(values) < width[batch, None]
            caplet = start + np.repeat(np.arange(len(near)), near.sum(axis=1))
            np.maximum(values, 0, out=values)
            values[near] = black(forward[near], self.strike[caplet], deviation[caplet])
            values *= exponentials(
                -0.5 * loading[batch] ** 2 * variance[batch], -loading[batch] * gaps[batch]
            )
            values[values < NEGLIGIBLE] = 0
            yield from values.astype(np.float32)

    def payoffs(self, states: Floats) -> Floats:
        """[caplet, path], from each one's states at its fixing."""
        payoffs = self.slope[:, None] * states
        payoffs += self.level[:, None]
        np.exp(payoffs, out=payoffs)
        payoffs *= self.growth[:, None]
        payoffs -= self.strike[:, None]
        return np.maximum(payoffs, 0, out=payoffs)
