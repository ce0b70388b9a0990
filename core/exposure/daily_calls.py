"""Margin calls between two valuations, which matter where a minimum transfer leaves part of a move uncalled.

Each set's value plus its payments so far is a Brownian bridge between the two. Its variance is what the
set's moves show over all paths, spread over the days as its risk runs off, and follows its value as those
moves do. Payments fall on their own days.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from .collateral import Agreements
from .dues import Paid

# Calls before the valuation, counted back. Earlier ones matter less, so each stands for more days.
_SLOW_CALLS = np.array([360, 270, 200, 150, 113, 85, 64, 48, 36, 27, 20, 15, 11, 8, 6, 4, 3, 2, 1])
# Where a day's move is as large as this share of the minimum transfer, the balance soon forgets its past.
_FAST_MOVE, _FAST_CALLS = 0.3, np.array([15, 8, 4, 2, 1])
# A call that stands for several sees a lower barrier. A random walk overshoots one crossing by 0.58 of a
# step's deviation. With the balance reset at each, this value matches a daily simulation best.
_BARRIER_SHIFT = 0.38
_MOST_SKEW, _LEAST_LEVEL = 0.7, 0.25  # in volatility over its mean: for a deviation of the value, and in all
NORMALS = len(_SLOW_CALLS)
# The error that is left in CVA against a daily simulation: 0.2% in root mean square, and 0.4% at worst.
BRIDGE_ERROR = 0.003


@dataclass(frozen=True)
class Interval:
    """Some netting sets from one valuation to the next. Pairs are of the earlier and the later."""

    days: tuple[Ints, Ints]  # each [path or 1]
    values: tuple[Floats, Floats]  # each [set, path]
    paid: Paid
    risk: Floats  # [set, day from `paid.after`]: roughly, the variance of each night's move without options
    optional: Bools  # of each set: whether options add to that


def _clock(interval: Interval, variance: Floats) -> Floats:
    """[set, day]: the variance so far, such that its mean rise between the valuations is `variance`."""
    first, last = (day - interval.paid.after for day in interval.days)
    linear = np.cumsum(np.pad(interval.risk, [(0, 0), (1, 0)]), axis=1)
    expected = (linear[:, last] - linear[:, first]).mean(axis=1)
    explained = np.where(interval.optional, np.minimum(variance, expected), variance * (expected > 0))
    scale = np.divide(explained, expected, out=np.zeros_like(expected), where=expected > 0)
    # The clock must never stand still, or no move could be spread over it.
    even = np.maximum(variance - explained, 1e-4 * variance + 1e-12) / (last - first).mean()
    return scale[:, None] * linear + np.outer(even, np.arange(linear.shape[1]))


def _skew(value: Floats, surprise: Floats, variance: Floats) -> Floats:
    """[set]: the relative rise in volatility for each unit of the earlier `value`, by regression.

    Where volatility rises with the value, less time is spent above the balance than below it.
    """
    centred = value - value.mean(axis=1, keepdims=True)
    spread = centred.var(axis=1) + variance  # the move's own part damps a slope that nothing supports
    slope = np.einsum("sp,sp->s", centred, surprise**2) / value.shape[1]
    skew = np.divide(slope, 2 * variance * spread, out=np.zeros_like(slope), where=variance > 0)
    return skew / np.maximum(np.abs(skew) * np.sqrt(spread) / _MOST_SKEW, 1)


def call_between(terms: Agreements, balance: Floats, interval: Interval, normals: Floats) -> None:
    """Moves `balance` [set, path] in place, by the calls after the earlier valuation and before the later.

    The sets share their `call_days`, and `normals` are [NORMALS, path].
    """
    (first, last), paid = interval.days, interval.paid
    call_days, sets, gap = int(terms.call_days[0]), np.arange(len(terms)), last - first
    start, end = (
        value + paid.by(sets, day) for value, day in zip(interval.values, interval.days, strict=True)
    )
    carry = (end - start).mean(axis=1) / gap.mean()  # a day
    surprise = end - start - np.outer(carry, gap)
    variance = np.einsum("sp,sp->s", surprise, surprise) / surprise.shape[1]
    clock = _clock(interval, variance)
    skew = _skew(interval.values[0], surprise, variance)
    later = interval.values[0] + surprise
    level = np.maximum(1 + skew[:, None] * (later - later.mean(axis=1, keepdims=True)), _LEAST_LEVEL)
    fast = variance * call_days / gap.mean() >= (_FAST_MOVE * np.maximum(terms.mta, terms.own_mta)) ** 2

    for rows, calls in ((sets[fast], _FAST_CALLS), (sets[~fast], _SLOW_CALLS)):
        if not len(rows):
            continue
        chosen, ticks = terms[rows], clock[rows]
        limits = (
            chosen.threshold,
            -chosen.own_threshold,
            chosen.mta,
            chosen.own_mta,
            carry[rows],
            skew[rows] / 2,
        )
        threshold, own_threshold, mta, own_mta, rate, bend = (
            limit[:, None].astype(np.float32) for limit in limits
        )
        owed = (end[rows] + chosen.independent_amount[:, None]).astype(np.float32)
        scale = level[rows].astype(np.float32)
        # The bridge runs to zero in units of the mean volatility, and `bent` keeps its start in place.
        bridge = -surprise[rows].astype(np.float32) / scale
        bent = bridge**2
        opening = balance[rows].astype(np.float32)
        called, day, final = opening.copy(), first, ticks.take(last - paid.after, axis=1)
        ahead = (final - ticks.take(first - paid.after, axis=1)).astype(np.float32)
        for back in calls[calls * call_days < gap.max()].tolist():
            earlier, day = day, np.maximum(last - back * call_days, first)
            left = (final - ticks.take(day - paid.after, axis=1)).astype(np.float32)
            kept = left / np.maximum(ahead, np.float32(1e-30))
            deviation, ahead = np.sqrt(ahead - left), left
            bent *= kept
            bridge *= kept
            bridge += deviation * np.sqrt(kept) * normals[np.flatnonzero(back == _SLOW_CALLS)[0]]
            value = owed + scale * (bridge + bend * (bridge**2 - bent))
            value -= rate * (last - day).astype(np.float32)
            value -= paid.by(rows, day)
            due = value - np.maximum(np.minimum(value, threshold), own_threshold)
            due -= called
            merged = np.maximum((day - earlier) / call_days, 1)
            shift = scale * deviation * (_BARRIER_SHIFT * (1 - merged**-0.5)).astype(np.float32)
            met = (due >= np.maximum(mta - shift, 0)) | (due <= np.minimum(shift - own_mta, 0))
            met &= day > earlier  # on other paths, the earlier valuation is still to come
            due *= met
            called += due
        balance[rows] += called - opening  # a balance that no call moved keeps all its digits
