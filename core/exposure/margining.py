"""Each netting set's exposure on a block of paths, as its collateral follows its value from date to date."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from .allocation import Slopes
from .netting import Netted, valuation_lags
from .revaluation import Revaluation


@dataclass(frozen=True)
class Position:
    """On one date."""

    exposure: Floats  # [set, path] at close-out, after all collateral
    call: Revaluation  # on which margin was called
    close_outs: dict[int, Revaluation]  # by lag
    called: Floats  # [secured set, path], like the next
    target: Floats
    balance: Floats
    margining: "Margining"
    date: int

    @cached_property
    def positive(self) -> Floats:
        return np.maximum(self.exposure, 0)

    @cached_property
    def negative(self) -> Floats:
        """As an amount that we owe."""
        return self.positive - self.exposure

    @cached_property
    def funded(self) -> Floats:
        """The value less variation margin; initial margin is segregated, and so funds nothing."""
        return self.margining.less_balance(self.call.values.copy(), self.balance, self.date)

    def record(self, slopes: Slopes, date: int, at_risk: Floats) -> None:
        self.margining.record(slopes, date, self, at_risk)


class Margining:
    def __init__(self, netted: Netted, width: int) -> None:
        self._netted, self._lags = netted, valuation_lags(netted.agreements)
        self._secured = np.flatnonzero(netted.agreements.collateralised)
        self._agreements, self._balance = (
            netted.agreements[self._secured],
            np.zeros((len(self._secured), width)),
        )
        self._margined = np.flatnonzero(netted.agreements.margin_held + netted.agreements.margin_posted)
        self._held = netted.agreements.margin_held[self._margined]
        self._posted = netted.agreements.margin_posted[self._margined]

    def less_balance(self, values: Floats, balance: Floats, date: int) -> Floats:
        # Once a set's last payment is made, its collateral goes back.
        live = self._netted.notional[self._secured, date] > 0
        values[self._secured] = (values[self._secured] - balance) * live[:, None]
        return values

    def advance(self, date: int, call: Revaluation, close_outs: dict[int, Revaluation]) -> Position:
        """Calls margin, and closes out. Dates must come in order."""
        called, terms = call.values[self._secured], self._agreements
        terms.call(target := terms.target(called), self._balance)
        if not date:
            opened = ~np.isnan(terms.opening_balance)
            self._balance[opened] = terms.opening_balance[opened, None]
        exposure = close_outs[0].values.copy()
        # Today's row shows today's position, so it has no margin period.
        for lag in filter(None, close_outs) if date else ():
            exposure[self._lags[lag]] = close_outs[lag].values[self._lags[lag]]
        exposure = self.less_balance(exposure, self._balance, date)
        exposure[self._margined] -= np.clip(
            exposure[self._margined], -self._posted[:, None], self._held[:, None]
        )
        return Position(exposure, call, close_outs, called, target, self._balance.copy(), self, date)

    def record(self, slopes: Slopes, date: int, position: Position, at_risk: Floats) -> None:
        """`at_risk` [set, path] weighs the paths on which a set is exposed, and is used up.

        The target is a share of the value on the call date, so exposure is linear but for fixed amounts.
        """
        secured, margined, netted = self._secured, self._margined, self._netted
        secured_risk, owed = at_risk[secured], position.called + self._agreements.independent_amount[:, None]
        share = np.divide(position.target, owed, out=np.zeros_like(owed), where=owed != 0)
        slopes.uncalled[secured, date] = np.einsum(
            "sp,sp->s", secured_risk, share * position.called - position.balance
        )
        slopes.uncalled[margined, date] -= self._held * at_risk[margined].sum(axis=1)
        for lag in filter(None, position.close_outs):
            slopes.record(netted, lag, date, position.close_outs[lag], at_risk)
            at_risk[self._lags[lag]] = 0
        if position.call is not position.close_outs[0]:
            slopes.record(netted, 0, date, position.close_outs[0], at_risk)
            at_risk[:] = 0
        at_risk[secured] -= secured_risk * share
        slopes.record(netted, 0, date, position.call, at_risk)
