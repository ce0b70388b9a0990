"""Margin calls between two valuations, which matter where a minimum transfer leaves part of a move uncalled.

Each set's value plus its payments so far is a Brownian bridge between the two, with the volatility that
its moves show over all paths. Payments fall on their own days.
"""

import numpy as np

from ..arrays import Floats, Ints
from .collateral import Agreements
from .dues import Paid

# Calls before the valuation, counted back. Earlier ones matter less, so each stands for more days.
_SLOW_CALLS = np.array([360, 270, 200, 150, 113, 85, 64, 48, 36, 27, 20, 15, 11, 8, 6, 4, 3, 2, 1])
# Where a day's move is as large as this share of the minimum transfer, the balance soon forgets its past.
_FAST_MOVE, _FAST_CALLS = 0.3, np.array([15, 8, 4, 2, 1])
# A call that stands for several sees a lower barrier, after Broadie, Glasserman and Kou (1997). Their 0.58
# is for one crossing. With the balance reset at each, this value matches a daily simulation best.
_BARRIER_SHIFT = 0.38
NORMALS = len(_SLOW_CALLS)


def call_between(
    terms: Agreements,
    balance: Floats,
    values: tuple[Floats, Floats],
    days: tuple[Ints, Ints],
    paid: Paid,
    normals: Floats,
) -> None:
    """Moves `balance` [set, path] in place, by the calls after the first of the `days` and before the second.

    `values` are those on the two days, each [path or 1]. The sets share their `call_days`, and `normals`
    are [NORMALS, path].
    """
    call_days, sets = int(terms.call_days[0]), np.arange(len(terms))
    gap = (days[1] - days[0]) // call_days
    start, end = (value + paid.by(sets, day) for value, day in zip(values, days, strict=True))
    move = end - start
    count = np.broadcast_to(gap, move.shape[1:]).sum()
    surprise = move - np.outer(move.sum(axis=1) / count, gap)
    volatility = np.sqrt(np.einsum("sp,sp->s", surprise, surprise) / count)
    fast = volatility >= _FAST_MOVE * np.maximum(terms.mta, terms.own_mta)

    for rows, calls in ((sets[fast], _FAST_CALLS), (sets[~fast], _SLOW_CALLS)):
        if not len(rows):
            continue
        chosen, deviation = terms[rows], volatility[rows, None].astype(np.float32)
        owed = (end[rows] + chosen.independent_amount[:, None]).astype(np.float32)
        drift, held = move[rows].astype(np.float32), balance[rows].astype(np.float32)
        opening = held.copy()
        limits = (chosen.threshold, -chosen.own_threshold, chosen.mta, chosen.own_mta)
        threshold, own_threshold, mta, own_mta = (limit[:, None].astype(np.float32) for limit in limits)
        left, bridge = gap, np.zeros(move.shape[1])
        for back in calls[calls < gap.max()].tolist():
            since = np.maximum(left - back, 0)
            kept = 1 - since / np.maximum(left, 1)
            left = left - since
            bridge = kept * bridge + np.sqrt(kept * since) * normals[np.flatnonzero(back == _SLOW_CALLS)[0]]
            value = deviation * bridge.astype(np.float32)
            value += owed
            value -= drift * (left / np.maximum(gap, 1)).astype(np.float32)
            value -= paid.by(rows, days[1] - left * call_days)
            due = value - np.maximum(np.minimum(value, threshold), own_threshold)
            due -= held
            shift = deviation * (_BARRIER_SHIFT * (np.sqrt(np.maximum(since, 1)) - 1)).astype(np.float32)
            called = (due >= np.maximum(mta - shift, 0)) | (due <= np.minimum(shift - own_mta, 0))
            called &= since > 0  # on a path whose earlier valuation is still to come
            due *= called
            held += due
        balance[rows] += held - opening  # a balance that no call moved keeps all its digits
