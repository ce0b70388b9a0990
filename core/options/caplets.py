"""Caps and floors as strips of caplets, each in closed form under Hull-White. Days count from `as_of`."""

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
from .mesh import NODES, mesh_states, relative_bonds
from .underlyings import keys, underlying_legs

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

    def before_fixing(self, model: HullWhite, day: Ints | int, states: Floats) -> Floats:
        """[caplet, state]: present values on a day, or on one for each caplet, no later than its fixing."""
        variance, gap = model.variance(day), self.fixing - day
        decay = model.decay(gap)
        ahead = np.maximum(model.variance(self.fixing) - decay**2 * variance, 0)
        # The mean of the state at the fixing, under the payment's forward measure, if it is zero now.
        mean = decay * model.loading(gap) * variance - model.loading(self.pay - self.fixing) * ahead
        level = self.level + self.slope * (mean + 0.5 * self.slope * ahead)
        forward = self.growth[:, None] * np.exp(level[:, None] + (self.slope * decay)[:, None] * states)
        payoff = black(forward, self.strike[:, None], (self.slope * np.sqrt(ahead))[:, None])
        return payoff * relative_bonds(model.loading(self.pay - day), variance, states)

    def on_meshes(self, model: HullWhite, days: Ints) -> Floats:
        """[caplet, node]: present values, each on the mesh of its own day, no later than its fixing."""
        values = np.empty((len(self), NODES), np.float32)
        for start in range(0, len(self), _BATCH):
            batch = slice(start, start + _BATCH)
            states = mesh_states(model.variance(days[batch]))
            values[batch] = self[batch].before_fixing(model, days[batch], states)
        return values

    def payoffs(self, states: Floats) -> Floats:
        """[caplet, path], from each one's states at its fixing."""
        payoffs = self.slope[:, None] * states
        payoffs += self.level[:, None]
        np.exp(payoffs, out=payoffs)
        payoffs *= self.growth[:, None]
        payoffs -= self.strike[:, None]
        return np.maximum(payoffs, 0, out=payoffs)
