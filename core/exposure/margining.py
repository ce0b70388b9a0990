"""Each netting set's exposure on a block of paths, as its collateral follows its value from date to date."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..arrays import Floats, Ints
from .allocation import Slopes
from .bridges import Interval
from .daily_calls import call_between
from .revaluation import Revaluation, Revaluer
from .views import View

Revaluations = Mapping[View, Revaluation]


@dataclass(frozen=True)
class Position:
    """On one date. Arrays are [set, path], or [secured set, path] from `called` on."""

    margining: "Margining"
    date: int
    day: Ints  # [path or 1] of the default
    before: Revaluations  # on which margin was called
    after: Revaluations  # on which the sets are closed out; other ones if prices jump at default
    exposure: Floats  # at close-out, after all collateral
    called: Floats  # the value at the last call
    target: Floats
    balance: Floats
    earlier_balance: Floats  # that of the date before

    @property
    def at_default(self) -> Revaluation:
        """That of the sets without a CSA, and on the grid of all."""
        return self.before[View(self.margining.sampled)]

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
        values = self.margining.gathered(self.before, "value")
        return self.margining.less_balance(values, self.balance, self.day)

    def record(self, slopes: Slopes, at_risk: Floats) -> None:
        """`at_risk` [set, path] weighs the paths on which a set is exposed.

        The target is a share of the value at the last call, so exposure is linear but for fixed amounts.
        """
        margining, netted = self.margining, self.margining.netted
        secured, margined = margining.secured, margining.margined
        owed = self.called + margining.terms.independent_amount[:, None]
        share = np.divide(self.target, owed, out=np.zeros_like(owed), where=owed != 0)
        uncalled = share * self.called - self.balance
        slopes.uncalled[secured, self.date] = np.einsum("sp,sp->s", at_risk[secured], uncalled)
        held = netted.agreements.margin_held[margined]
        slopes.uncalled[margined, self.date] -= held * at_risk[margined].sum(axis=1)
        if not len(secured):
            slopes.record(
                netted, View(margining.sampled), self.date, self.after[View(margining.sampled)], at_risk
            )
            return

        weights: dict[tuple[View, bool], Floats] = defaultdict(lambda: np.zeros_like(at_risk))
        for roles, sets in margining.roles.items():
            weights[roles.close_out, self.after is not self.before][sets] += at_risk[sets]
            calling = np.flatnonzero(np.isin(secured, sets))
            weights[roles.call, False][secured[calling]] -= at_risk[secured[calling]] * share[calling]
        for (view, jumped), path_weights in weights.items():
            slopes.record(
                netted, view, self.date, (self.after if jumped else self.before)[view], path_weights
            )


class Margining:
    """On the grid's dates, or on the `sampled` ones. `normals` gives a date's for the calls in between."""

    def __init__(self, revaluer: Revaluer, sampled: bool, normals: Callable[[int, int], Floats]) -> None:
        self.revaluer, self.netted, self.sampled = revaluer, revaluer.netted, sampled
        agreements = self.netted.agreements
        self.roles = self.netted.roles(sampled)
        self.secured = np.flatnonzero(agreements.collateralised)
        self.margined = np.flatnonzero(agreements.margin_held + agreements.margin_posted)
        self.terms = agreements[self.secured]
        # [secured set, path]: whether the latest balance dates from a curved bridge, and so bears its error.
        self.after_curved = np.zeros((len(self.secured), revaluer.width), dtype=bool)
        self._normals = normals
        # Not the last position, which points back here: that cycle would keep a block's paths in memory.
        self._earlier: Revaluations = {}
        self._balance: Floats = np.zeros(self.after_curved.shape)

    def gathered(self, revaluations: Revaluations, role: str) -> Floats:
        """[set, path]: a copy of each set's values in the view that has this role for it."""
        (first, _), *others = self.roles.items()
        values = revaluations[getattr(first, role)].values.copy()
        for roles, sets in others:
            if getattr(roles, role) != getattr(first, role):
                values[sets] = revaluations[getattr(roles, role)].values[sets]
        return values

    def less_balance(self, values: Floats, balance: Floats, day: Ints) -> Floats:
        """In place. Once a set's last payment is made, its collateral goes back."""
        live = self.netted.last_day[self.secured, None] > day
        values[self.secured] = (values[self.secured] - balance) * live
        return values

    def advance(self, date: int, before: Revaluations, after: Revaluations) -> Position:
        """Calls margin, and closes out. Dates must come in order."""
        called = np.empty((len(self.secured), self.revaluer.width))
        earlier = self._balance
        balance = earlier.copy()
        opening, curved = np.zeros(called.shape, dtype=bool), np.zeros(len(called), dtype=bool)
        for roles, sets in self.roles.items():
            rows, call = np.flatnonzero(np.isin(self.secured, sets)), before[roles.call]
            called[rows] = call.values[self.secured[rows]]
            if call.day.min() == 0:
                opening[rows] = ~np.isnan(self.terms.opening_balance[rows, None]) & (call.day == 0)
            if self.netted.dates.sampled:
                curved[self._call_between(date, rows, roles.call, call, balance)] = True
        target = self.terms.target(called)
        self.terms.call(target, balance)
        np.copyto(balance, self.terms.opening_balance[:, None], where=opening)
        self.after_curved = curved[:, None] | (self.after_curved & (balance == earlier))

        day = self.revaluer.default_days(self.sampled, date)
        # Today's row shows today's position, so it has no margin period.
        exposure = self.less_balance(self.gathered(after, "close_out" if date else "value"), balance, day)
        initial = self.netted.agreements[self.margined]
        exposure[self.margined] -= np.clip(
            exposure[self.margined], -initial.margin_posted[:, None], initial.margin_held[:, None]
        )
        position = Position(self, date, day, before, after, exposure, called, target, balance, earlier)
        self._earlier, self._balance = before, balance
        return position

    def _call_between(self, date: int, rows: Ints, view: View, call: Revaluation, balance: Floats) -> Ints:
        """Moves the `balance` of these `rows` that have a minimum transfer, and returns the curved ones."""
        if not self._earlier:
            return rows[:0]
        earlier, terms = self._earlier[view], self.terms[rows]
        rows = rows[
            (terms.mta + terms.own_mta > 0) & (self.netted.last_day[self.secured[rows]] > earlier.day.min())
        ]
        if not len(rows) or (call.day - earlier.day).max() <= terms.call_days.max():
            return rows[:0]
        sets, moved = self.secured[rows], balance[rows]
        after, until = int(earlier.day.min()), int(call.day.max())
        interval = Interval.of(
            (earlier.day, call.day),
            (earlier.values[sets], call.values[sets]),
            self.revaluer.payments.paid(sets, after, until),
            *self.revaluer.payments.risk(sets, after, until),
        )
        curved = call_between(self.terms[rows], moved, interval, partial(self._normals, date))
        balance[rows] = moved
        return rows[curved]
