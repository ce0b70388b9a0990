"""The measures that count every payment's spike: peak PFE, and the daily means behind effective EPE."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..xva.integral import Integral
from .block import Block, DateState
from .collateral import Agreements
from .every_day import EveryDay
from .quantiles import Peak, upper_tails

_SCOUTS = slice(256)  # the paths that pick the worst day
_FEWEST_IN_TAIL = 8
_TRANSFER_ERROR, _PEAK_ERROR = 0.1, 0.06  # the error that `EveryDay` leaves is the lesser of these shares


def _near_quantile(exposure: Floats, quantile: float) -> Floats:
    """[row]: the mean over twice the paths beyond the quantile, which is steadier than the quantile."""
    paths = exposure.shape[1]
    first = max(paths - max(round(2 * (1 - quantile) * paths), _FEWEST_IN_TAIL), 0)
    return np.sort(exposure, axis=1)[:, first:].mean(axis=1)


def _live(block: Block, state: DateState, sets: Ints) -> Ints:
    start = block.netted.dates.ends(sampled=True)[state.date - 1]
    return sets[block.netted.last_day[sets] > start] if state.date else sets[:0]


def spiking_rows(agreements: Agreements, pools: Floats) -> Ints:
    """The positions, among the sets and then the `pools`, of those with any set that has spikes."""
    spikes = agreements.spikes()
    return np.flatnonzero(np.append(spikes, pools[:, spikes].any(axis=1)))


def with_error_floor(spikes: Peak, agreements: Agreements, pools: Floats) -> Peak:
    """Of the `spiking_rows`. Under a minimum transfer, the balance on other days is only estimated."""
    transfer = np.maximum(agreements.mta, agreements.own_mta) * agreements.spikes()
    transfer = np.append(transfer, np.sqrt(pools @ transfer**2))[spiking_rows(agreements, pools)]
    floor = np.minimum(_TRANSFER_ERROR * transfer, _PEAK_ERROR * spikes.value)
    return spikes._replace(error=np.hypot(spikes.error, floor))


class GroupSpikes(NamedTuple):
    """A whole group's positive exposure, for the peak of several groups together."""

    total: Floats  # [period, path], on each path's own day
    rise: Floats  # [period, path]: what the group's worst day adds to that
    scores: Floats  # [day]: how bad each day is; the scores of groups add up
    shares: Floats  # [day]: its mean rise, over that of its period's worst day


def joint_worst_days(groups: Iterable[GroupSpikes], periods: Ints, scores: Floats) -> tuple[Ints, Floats]:
    """Each period's worst day by the groups' summed `scores`, and their exposure [period, path] then.

    Where a group's own worst day is another, that day's rise is scaled to the mean of this one.
    """
    days = np.array([0, *(first + scores[first:end].argmax() for first, end in pairwise(periods.tolist()))])
    exposure = np.zeros(())
    for group in groups:
        exposure = exposure + group.total + group.rise * group.shares[days, None]
    return days, np.maximum(exposure, 0)


class Peaks:
    """The largest exposures on each period's worst day, for the `spiking_rows`."""

    at_default = True

    def __init__(self, block: Block, pools: Floats, quantile: float) -> None:
        self._block, self._quantile = block, quantile
        self._spiking = np.flatnonzero(block.netted.agreements.spikes())
        self._pools = pools[pools[:, self._spiking].any(axis=1)]
        self._parts = block.sampling.parts(block.number)
        periods, rows = len(block.netted.dates.ends(sampled=True)), len(self._spiking) + len(self._pools)
        kept = upper_tails(np.zeros(block.width), self._parts, quantile).size
        self.tails = np.zeros((rows, periods, kept), np.float32)
        self.days = np.zeros((rows, periods), dtype=np.int64)
        total, rise = np.zeros((2, periods, block.width), np.float32)
        scores, shares = np.zeros((2, block.netted.dates.ends(sampled=True)[-1]))
        self.group = GroupSpikes(total, rise, scores, shares)

    def observe(self, state: DateState) -> None:
        date, positive = state.date, state.position.positive
        self.group.total[date] = positive.sum(axis=0)
        if not len(sets := _live(self._block, state, self._spiking)):
            return
        daily = EveryDay(state, sets)
        owner, day, stretch = daily.stretches()
        scouted = daily.exposure(owner, day, _SCOUTS)
        score = _near_quantile(scouted, self._quantile)[stretch]

        places, rows = np.arange(len(sets)), np.searchsorted(self._spiking, sets)
        self.days[rows, date] = daily.first + score.argmax(axis=1)
        worst = daily.exposure(places, self.days[rows, date])
        self.tails[rows, date] = np.maximum(upper_tails(worst, self._parts, self._quantile), 0)

        def rise(members: Ints) -> tuple[int, Floats]:
            """The worst day of these sets together, and what it adds to their exposure."""
            day = daily.first + int(np.maximum(score[members], 0).sum(axis=0, dtype=float).argmax())
            exposure = np.maximum(daily.exposure(members, np.full(len(members), day)), 0)
            return day, exposure.sum(axis=0, dtype=float) - positive[sets[members]].sum(axis=0)

        worst_day, self.group.rise[date] = rise(places)
        span = slice(daily.first, daily.first + daily.days)
        rises = np.maximum(scouted, 0).mean(axis=1, dtype=float)[stretch].sum(axis=0)
        rises -= positive[sets, _SCOUTS].sum(axis=0).mean()
        highest = rises[worst_day - daily.first]
        self.group.scores[span] = np.maximum(score, 0).sum(axis=0, dtype=float)
        self.group.shares[span] = np.clip(rises / highest, -1, 1) if highest > 0 else rises >= highest
        for row, pool in enumerate(self._pools, len(self._spiking)):
            if len(members := np.flatnonzero(pool[sets])):
                self.days[row, date], added = rise(members)
                self.tails[row, date] = upper_tails(
                    positive[pool > 0].sum(axis=0) + added, self._parts, self._quantile
                )


def daily_columns(integral: Integral, until: int) -> Ints:
    """Every day up to `until`, and then the end of each period within the grid."""
    assert integral.periods is not None
    return np.union1d(np.arange(until + 1), np.minimum(integral.periods, integral.ends[-1]))


class DailyMeans:
    """Positive exposure of sets with a margin period, on the `daily_columns`; a period's is its mean."""

    at_default = True

    def __init__(self, block: Block, until: int) -> None:
        self._block, self._until = block, until
        self._days = daily_columns(block.netted.dates.integral, until)
        self.sums = np.zeros((block.sets, len(self._days)))  # over the block's paths, not discounted

    def observe(self, state: DateState) -> None:
        positive, netted = state.position.positive, self._block.netted
        weights = np.broadcast_to(state.weights.undiscounted().overall(np.ones(1)), positive.shape)
        first, last = netted.dates.ends(sampled=True)[[max(state.date - 1, 0), state.date]]
        if not state.date or last > self._until:
            column = min(int(np.searchsorted(self._days, last)), len(self._days) - 1)
            self.sums[:, column] = np.einsum("sp,sp->s", positive, weights)
        sets = _live(self._block, state, np.arange(len(positive)))
        if first > self._until or not len(sets):
            return
        daily = EveryDay(state, sets)
        owner, day, stretch = daily.stretches()
        means = np.einsum("kp,kp->k", np.maximum(daily.exposure(owner, day), 0), weights[sets[owner]])
        days = np.arange(
            max(first, 1), min(first + daily.days, self._until + 1)
        )  # today has no margin period
        self.sums[sets[:, None], days] = means[stretch[:, days - first]]
