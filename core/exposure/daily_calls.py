"""Margin calls between two valuations, which matter where a minimum transfer leaves a move uncalled."""

from collections.abc import Callable

import numpy as np

from ..arrays import Bools, Floats, Ints
from .bridges import Bridge, Interval, Ranked, Skewed, curved
from .collateral import Agreements
from .payments import on_days

# Calls before the valuation, counted back. Earlier ones matter less, so each stands for more days.
_SLOW_CALLS = np.array([1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48, 64, 85, 113, 150, 200, 270, 360])
# Where a day's move is as large as this share of the minimum transfer, the balance soon forgets its past.
_FAST_MOVE, _FAST_CALLS = 0.3, np.array([1, 2, 4, 8, 15])
# An option's balance dates from whenever its value died away, so early calls matter more.
_CURVED_CALLS = np.concatenate([_SLOW_CALLS[:9], np.arange(24, 120, 4), np.arange(120, 370, 12)])
_LARGE_PAYMENT, _MOST_PAYMENT_CALLS = 0.25, 12  # a share of the minimum transfer; between two valuations
# A call that stands for several sees a lower barrier. A random walk overshoots one crossing by 0.58 of a
# step's deviation. With the balance reset at each, this value matches a daily simulation best.
_BARRIER_SHIFT = 0.38
_CALL_EXCESS = 0.85  # of a call over the minimum transfer, in deviations from one call to the next
# What is left of the error in a mean exposure, against daily simulations: a share of the minimum transfer,
# but no more than a share of that exposure.
_TRANSFER_ERROR, _EXPOSURE_ERROR = 0.0012, 0.01
# It is so many times larger with a threshold, unequal transfers or no margin period, and where `curved`.
_UNEVEN, _CURVED = 2.5, 10


class _Calls:
    """The rule for a call that stands for several. Arrays are [set, path], in single precision."""

    def __init__(self, terms: Agreements) -> None:
        self._threshold, self._own_threshold, self._mta, self._own_mta, self._amount = (
            column[:, None].astype(np.float32)
            for column in (
                terms.threshold,
                terms.own_threshold,
                terms.mta,
                terms.own_mta,
                terms.independent_amount,
            )
        )
        self._has_threshold = self._threshold + self._own_threshold > 0
        self._any_threshold = bool(self._has_threshold.any())
        self._lopsided = bool((terms.mta != terms.own_mta).any())
        # A balance below the minimum transfer stays while the target is zero, so no call may make one.
        self._least, self._own_least = (m * self._has_threshold * 1.0001 for m in (self._mta, self._own_mta))

    def make(self, balance: Floats, value: Floats, deviation: Floats, calls: Floats) -> None:
        """Moves `balance` in place, by so many `calls`, over which the value had that `deviation`."""
        value += self._amount
        target = value - np.maximum(np.minimum(value, self._threshold), -self._own_threshold)
        beyond = target != 0  # within the thresholds, a move brings no call nearer
        root = np.sqrt(np.maximum(calls, 1))
        shift = deviation * beyond * (_BARRIER_SHIFT - _BARRIER_SHIFT / root)
        barrier, own_barrier, due = self._mta - shift, self._own_mta - shift, target - balance
        if self._lopsided:
            # On a side where nearly any move is called, the balance keeps the value's extreme in between.
            due += np.minimum(own_barrier, 0) - np.minimum(barrier, 0)
        due *= calls > 0
        gains, losses = due > np.maximum(barrier, 0), due < -np.maximum(own_barrier, 0)
        if not self._any_threshold:
            balance += due * (gains | losses)
            return
        due = np.maximum(due, self._least) * gains + np.minimum(due, -self._own_least) * losses
        returned = np.flatnonzero((due != 0) & ~beyond & (self._has_threshold & (calls >= 3)))
        rests = self._rests(returned, balance, deviation, deviation / root) if len(returned) else 0
        balance += due
        balance.reshape(-1)[returned] += rests

    def _rests(self, cells: Ints, balance: Floats, deviation: Floats, daily: Floats) -> Floats:
        """What stays of a balance that is shed a call at a time, as the value drifts within the threshold."""
        held, row = balance.take(cells), cells // balance.shape[1]
        least = np.where(held > 0, self._own_mta.take(row), self._mta.take(row))
        rest = np.fmod(held, least + _CALL_EXCESS * daily.take(cells) + 1e-6)
        return rest * ((np.abs(rest) < least) & (np.abs(held) < 3 * deviation.take(cells)))


def _call(
    terms: Agreements, balance: Floats, interval: Interval, bridge: Bridge, days: Ints, normals: Floats
) -> Floats:
    """The balance [set, path] after calls on these `days`. Each has its row of `normals`, counted back."""
    (earlier, last), after, rule = interval.days, interval.paid.after, _Calls(terms)
    opening, final = balance.astype(np.float32), on_days(bridge.clock, last - after)
    called, ahead = opening.copy(), (final - on_days(bridge.clock, earlier - after)).astype(np.float32)
    for day, normal in zip(days, normals[::-1], strict=True):
        left = (final - on_days(bridge.clock, day - after)).astype(np.float32)
        kept = left / np.maximum(ahead, np.float32(1e-30))
        deviation, ahead = np.sqrt(ahead - left), left
        value, slope = bridge.step(day, kept, deviation * np.sqrt(kept) * normal)
        # On a path whose earlier valuation is still to come, there are no calls.
        calls, earlier = (day - earlier).astype(np.float32) / int(terms.call_days[0]), day
        rule.make(called, value, slope * deviation, calls)
    return balance + (called - opening)  # a balance that no call moved keeps all its digits


def _call_days(terms: Agreements, interval: Interval, calls: Ints, large: Floats | None) -> Ints:
    """[call, path] in order, or [call, set, path] with a call after each payment that is `large` for its set.

    Without those, two payments that offset could both fall between calls, and never move the balance.
    """
    (first, last), paid, call_days = interval.days, interval.paid, int(terms.call_days[0])
    calls = calls[calls * call_days < (last - first).max()]
    days = np.maximum(last - calls[::-1, None] * call_days, first)
    if large is None:
        return days
    sizes = paid.sizes[interval.owners]
    sizes[sizes <= large[:, None]] = 0
    if not (count := min(np.count_nonzero(sizes, axis=1).max(), _MOST_PAYMENT_CALLS)):
        return days
    largest = np.argsort(-sizes, axis=1, kind="stable")[:, :count]
    # A set with fewer payments has its spare calls at the start, where they do nothing.
    paid_on = (paid.after + largest) * (np.take_along_axis(sizes, largest, axis=1) > 0)
    following = -(-paid_on.T[..., None] // call_days) * call_days
    extra = np.maximum(np.minimum(following, last - call_days), first)
    regular = np.broadcast_to(days[:, None], (len(days), *extra.shape[1:]))
    return np.sort(np.concatenate([regular, extra], dtype=np.int32), axis=0)


def call_between(
    terms: Agreements, balance: Floats, interval: Interval, normals: Callable[[int], Floats]
) -> Bools:
    """Moves `balance` [set, path] in place, by the calls after the earlier valuation and before the later.

    The sets share their `call_days`. `normals` gives the first so many rows of one array [call, path].
    Returns which of the sets are `curved`.
    """
    gap = (interval.days[1] - interval.days[0]) / terms.call_days[0]
    move = np.sqrt(interval.moves.var(axis=1) / gap.mean())  # from one call to the next
    fast = move * np.sqrt(interval.calmest) >= _FAST_MOVE * np.maximum(terms.mta, terms.own_mta)
    large = np.maximum(_LARGE_PAYMENT * np.minimum(terms.mta, terms.own_mta), 2 * move)
    ranked = curved(interval)
    for chosen, bridge, calls in (
        (ranked, Ranked, _CURVED_CALLS),
        (~ranked & fast, Skewed, _FAST_CALLS),
        (~ranked & ~fast, Skewed, _SLOW_CALLS),
    ):
        if len(rows := np.flatnonzero(chosen)):
            part, own = interval[rows], terms[rows]
            days = _call_days(own, part, calls, None if calls is _FAST_CALLS else large[rows])
            balance[rows] = _call(own, balance[rows], part, bridge(part), days, normals(len(days)))
    return ranked


def roughness(terms: Agreements, balance: Floats, after_curved: Bools) -> Floats:
    """[set]: the sum over paths of each balance's error, in units of the usual. A zero balance has none."""
    even = (terms.threshold + terms.own_threshold == 0) & (terms.mta == terms.own_mta)
    factor = np.where(even & (terms.mpor_days > 0), 1, _UNEVEN)
    return _CURVED * after_curved.sum(axis=1) + factor * ((balance != 0) & ~after_curved).sum(axis=1)


def bridge_errors(terms: Agreements, exposure: Floats, rough: Floats) -> Floats:
    """[set, step]: the standard error that these calls leave in a mean `exposure`.

    `rough` is the `roughness` per path.
    """
    transfer = (np.maximum(terms.mta, terms.own_mta) * terms.collateralised)[:, None]
    return rough * np.minimum(_TRANSFER_ERROR * transfer, _EXPOSURE_ERROR * np.abs(exposure))
