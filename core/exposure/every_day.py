"""Exposure on every day of a period, for sets whose payments make spikes inside a margin period.

A path is valued on one day of the period. On the other days it keeps that market. What differs is which
payments have been made by the call and by the close-out, and the calls that those payments bring.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints
from .block import DateState

_ALL = slice(None)
# The rate at which a balance forgets a payment, over a night's variance in units of the two minimum transfers
# together. The market's own moves bring calls at a rate of 4, and this value matches a daily simulation best.
_FORGETTING = 6


class EveryDay:
    """Of these netting sets, which follow their payments, in the period of a `state`."""

    def __init__(self, state: DateState, sets: Ints) -> None:
        position, margining = state.position, state.position.margining
        netted, secured = margining.netted, np.searchsorted(margining.secured, sets)
        self.first, end = netted.dates.ends(sampled=True)[state.date - 1 : state.date + 1].tolist()
        self.days = int(min(end, netted.dates.integral.ends[-1])) - self.first
        self._terms = terms = netted.agreements[sets]
        self._last_day = netted.last_day[sets]
        self._lag = np.where(terms.flows_withheld, 0, terms.mpor_days)
        after = int(self._last_call(self.first, _ALL).min())
        self._paid = paid = margining.revaluer.payments.paid(sets, after, end + int(self._lag.max()))

        # Both as if nothing were paid.
        called = position.called[secured]
        closed = margining.gathered(position.before, "close_out")[sets]
        self._move = np.empty(called.shape, np.float32)  # from the call to the close-out, per root of a night
        kinds = np.column_stack([self._lag, terms.mpor_days, terms.call_days])
        for kind in np.unique(kinds, axis=0):
            rows, (lag, mpor_days, call_days) = np.flatnonzero((kinds == kind).all(axis=1)), kind.tolist()
            age = position.day % call_days
            called[rows] += paid.by(rows, position.day - age)
            moves = closed[rows] + paid.by(rows, position.day + lag) - called[rows]
            # A path that is closed out on the day of its call has no move, and borrows another's.
            moved = np.flatnonzero(age + mpor_days)
            source = np.where(age + mpor_days > 0, np.arange(len(age)), np.resize(moved, len(age)))
            self._move[rows] = moves[:, source] / np.sqrt(np.maximum(age[source] + mpor_days, 1))
        self._called = called.astype(np.float32)
        self._own_day = position.day.astype(np.float32)
        self._balances = [b[secured].astype(np.float32) for b in (position.earlier_balance, position.balance)]
        uncalled = position.target[secured] - position.balance[secured]
        self._uncalled = (uncalled * self._no_call(uncalled, _ALL)).astype(np.float32)
        band = np.maximum(terms.mta + terms.own_mta, 1)
        self._forgetting = (_FORGETTING * self._move.var(axis=1) / band**2).astype(np.float32)

    def _last_call(self, day: Ints | int, owner: Ints | slice) -> Ints:
        return day // self._terms.call_days[owner] * self._terms.call_days[owner]

    def _no_call(self, due: Floats, owner: Ints | slice) -> Bools:
        mta, own_mta = (m[owner, None].astype(due.dtype) for m in (self._terms.mta, self._terms.own_mta))
        return (due < mta) & (due > -own_mta)

    def stretches(self) -> tuple[Ints, Ints, Ints]:
        """The sets and first days of the stretches of equal exposure, and each [set, day]'s stretch."""
        days, pays = self.first + np.arange(self.days), self._paid.pays
        columns = days - self._paid.after
        begins = pays[:, columns] | np.take_along_axis(pays, columns + self._lag[:, None], axis=1)
        begins |= (days <= max(self.first, 1)) | (days == self._last_day[:, None])
        begins |= self._terms.call_days[:, None] > 1  # the last call grows older each day
        owner, day = np.nonzero(begins)
        return owner, self.first + day, (np.cumsum(begins) - 1).reshape(begins.shape)

    def exposure(self, owner: Ints, day: Ints, paths: slice = _ALL) -> Floats:
        """[pair, path]: of the sets at these places, each for a default on its day. It may be negative."""
        terms, call_day = self._terms, self._last_call(day, owner)
        threshold, own_threshold, amount, held, opening = (
            column[owner, None].astype(np.float32)
            for column in (
                terms.threshold,
                terms.own_threshold,
                terms.independent_amount,
                terms.margin_held,
                terms.opening_balance,
            )
        )
        owed = self._called[owner, paths] - self._paid.on(owner, call_day, paths) + amount
        balance = owed - np.maximum(np.minimum(owed, threshold), -own_threshold)
        if len(rows := np.flatnonzero((terms.mta + terms.own_mta)[owner] > 0)):
            balance[rows] -= self._left_uncalled(balance[rows], owner[rows], day[rows], paths)
        opens = np.flatnonzero((call_day == 0) & ~np.isnan(opening[:, 0]))
        balance[opens] = opening[opens]

        exposure = self._called[owner, paths] - self._paid.on(owner, day + self._lag[owner], paths)
        exposure -= balance
        exposure -= held
        nights = day - call_day + terms.mpor_days[owner]
        exposure += self._move[owner, paths] * np.sqrt(nights.astype(np.float32))[:, None]
        exposure[day >= self._last_day[owner]] = 0
        return exposure

    def _left_uncalled(self, target: Floats, owner: Ints, day: Ints, paths: slice) -> Floats:
        """A payment below the minimum transfer leaves the balance where it was, until the market moves it."""
        earlier, balance = (own[owner, paths] for own in self._balances)
        usual, ahead = self._uncalled[owner, paths], day.astype(np.float32)[:, None] - self._own_day[paths]
        stays = np.where(self._no_call(target - balance, owner), target - balance, usual * (ahead < 0))
        # Before the path's own day, its payments may since have brought a call.
        was_earlier = (ahead < 0) & (target - balance != usual) & self._no_call(target - earlier, owner)
        stays = np.where(was_earlier, target - earlier, stays)
        remembered = np.exp(-self._forgetting[owner, None] * np.abs(ahead))
        return usual + remembered * (stays - usual)
