"""Margin calls between two valuations, which matter where a minimum transfer leaves a move uncalled."""

from collections.abc import Callable

import numpy as np

from ..arrays import Bools, Floats, Ints
from .bridges import Bridge, Interval, Ranked, Skewed, curved
from .collateral import Agreements

# Calls before the valuation, counted back. Earlier ones matter less, so each stands for more days.
_SLOW_CALLS = np.array([1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48, 64, 85, 113, 150, 200, 270, 360])
# Where a day's move is as large as this share of the minimum transfer, the balance soon forgets its past.
_FAST_MOVE, _FAST_CALLS = 0.3, np.array([1, 2, 4, 8, 15])
# An option's balance dates from whenever its value died away, so early calls matter more.
_CURVED_CALLS = np.concatenate([_SLOW_CALLS[:9], np.arange(24, 120, 4), np.arange(120, 370, 12)])
# A call that stands for several sees a lower barrier. A random walk overshoots one crossing by 0.58 of a
# step's deviation. With the balance reset at each, this value matches a daily simulation best.
_BARRIER_SHIFT = 0.38
# What is left of the error in a mean exposure, against daily simulations: a share of the minimum transfer,
# but no more than a share of that exposure. The second of each is for sets that are `curved`.
_TRANSFER_ERRORS, _EXPOSURE_ERRORS = (0.0012, 0.012), (0.01, 0.1)


def _call(
    terms: Agreements, balance: Floats, interval: Interval, bridge: Bridge, calls: Ints, normals: Floats
) -> Floats:
    """The balance [set, path] after these `calls`. Each has its row of `normals`."""
    (first, last), after, call_days = interval.days, interval.paid.after, int(terms.call_days[0])
    limits = terms.threshold, -terms.own_threshold, terms.mta, terms.own_mta, terms.independent_amount
    threshold, own_threshold, mta, own_mta, amount = (limit[:, None].astype(np.float32) for limit in limits)
    opening = balance.astype(np.float32)
    called, day, final = opening.copy(), first, bridge.clock.take(last - after, axis=1)
    ahead = (final - bridge.clock.take(first - after, axis=1)).astype(np.float32)
    for back, normal in zip(calls[::-1].tolist(), normals[::-1], strict=True):
        earlier, day = day, np.maximum(last - back * call_days, first)
        left = (final - bridge.clock.take(day - after, axis=1)).astype(np.float32)
        kept = left / np.maximum(ahead, np.float32(1e-30))
        deviation, ahead = np.sqrt(ahead - left), left
        value, slope = bridge.step(day, kept, deviation * np.sqrt(kept) * normal)
        value += amount
        due = value - np.maximum(np.minimum(value, threshold), own_threshold)
        slope = slope * (due != 0)  # within the thresholds, a move brings no call nearer
        due -= called
        merged = np.maximum((day - earlier) / call_days, 1)
        shift = slope * deviation * (_BARRIER_SHIFT * (1 - merged**-0.5)).astype(np.float32)
        met = (due >= np.maximum(mta - shift, 0)) | (due <= np.minimum(shift - own_mta, 0))
        met &= day > earlier  # on other paths, the earlier valuation is still to come
        due *= met
        called += due
    return balance + (called - opening)  # a balance that no call moved keeps all its digits


def call_between(
    terms: Agreements, balance: Floats, interval: Interval, normals: Callable[[int], Floats]
) -> Bools:
    """Moves `balance` [set, path] in place, by the calls after the earlier valuation and before the later.

    The sets share their `call_days`. `normals` gives the first so many rows of one array [call, path].
    Returns which of the sets are `curved`.
    """
    gap = (interval.days[1] - interval.days[0]) / terms.call_days[0]
    fast = interval.moves.var(axis=1) / gap.mean() >= (_FAST_MOVE * np.maximum(terms.mta, terms.own_mta)) ** 2
    ranked = curved(interval)
    for chosen, bridge, calls in (
        (ranked, Ranked, _CURVED_CALLS),
        (~ranked & fast, Skewed, _FAST_CALLS),
        (~ranked & ~fast, Skewed, _SLOW_CALLS),
    ):
        if len(rows := np.flatnonzero(chosen)):
            part, calls = interval[rows], calls[calls < gap.max()]
            balance[rows] = _call(terms[rows], balance[rows], part, bridge(part), calls, normals(len(calls)))
    return ranked


def bridge_errors(terms: Agreements, exposure: Floats, rough: Floats) -> Floats:
    """[set, step]: the standard error that these calls leave in a mean `exposure`.

    `rough` is the share of its paths on which the balance comes from a curved bridge.
    """
    transfer = (np.maximum(terms.mta, terms.own_mta) * terms.collateralised)[:, None]
    of_transfer, of_exposure = (
        np.interp(rough, (0, 1), both) for both in (_TRANSFER_ERRORS, _EXPOSURE_ERRORS)
    )
    return np.minimum(of_transfer * transfer, of_exposure * np.abs(exposure))
