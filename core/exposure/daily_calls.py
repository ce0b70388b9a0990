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
# What is left of the error in a mean exposure, against daily simulations: a share of the minimum transfer,
# but no more than a share of that exposure.
_TRANSFER_ERROR, _EXPOSURE_ERROR = 0.0012, 0.01
# It is so many times larger with a threshold, unequal transfers or no margin period, and where `curved`.
_UNEVEN, _CURVED = 2.5, 10


def _call(
    terms: Agreements, balance: Floats, interval: Interval, bridge: Bridge, days: Ints, normals: Floats
) -> Floats:
    """The balance [set, path] after calls on these `days`. Each has its row of `normals`, counted back."""
    (first, last), after, call_days = interval.days, interval.paid.after, int(terms.call_days[0])
    limits = terms.threshold, -terms.own_threshold, terms.mta, terms.own_mta, terms.independent_amount
    threshold, own_threshold, mta, own_mta, amount = (limit[:, None].astype(np.float32) for limit in limits)
    lopsided = (mta != own_mta).any()
    # Within a threshold the target stays at zero, so a call for less than the minimum would never go back.
    least, own_least = (m * (threshold > own_threshold) * np.float32(1.0001) for m in (mta, own_mta))
    # By a step's days: the share of its deviation that the calls within it would have seen beyond its end.
    unseen = (1 - np.maximum(np.arange(interval.risk.shape[1] + 1) / call_days, 1) ** -0.5).astype(np.float32)
    opening, final = balance.astype(np.float32), on_days(bridge.clock, last - after)
    called, earlier = opening.copy(), first
    ahead = (final - on_days(bridge.clock, first - after)).astype(np.float32)
    for day, normal in zip(days, normals[::-1], strict=True):
        left = (final - on_days(bridge.clock, day - after)).astype(np.float32)
        kept = left / np.maximum(ahead, np.float32(1e-30))
        deviation, ahead = np.sqrt(ahead - left), left
        value, slope = bridge.step(day, kept, deviation * np.sqrt(kept) * normal)
        value += amount
        due = value - np.maximum(np.minimum(value, threshold), own_threshold)
        slope = slope * (due != 0)  # within the thresholds, a move brings no call nearer
        due -= called
        elapsed, earlier = day - earlier, day
        shift = slope * deviation * (_BARRIER_SHIFT * unseen.take(elapsed))
        barrier, own_barrier = mta - shift, own_mta - shift
        if lopsided:
            # On a side where nearly any move is called, the balance keeps the value's extreme in between.
            due += np.minimum(own_barrier, 0) - np.minimum(barrier, 0)
        gains, losses = due > np.maximum(barrier, 0), due < -np.maximum(own_barrier, 0)
        due = np.maximum(due, least) * gains + np.minimum(due, -own_least) * losses
        due *= elapsed > 0  # on other paths, the earlier valuation is still to come
        called += due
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
