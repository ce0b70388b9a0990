"""Netting sets' values on the days between two valuations, as functions of a Brownian bridge.

A value plus its payments so far runs from the one valuation to the other. The bridge's variance is what the
set's moves show over all paths, and is spread over the days as the set's risk runs off. Payments fall on
their own days.
"""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..normal import cdf
from .payments import Paid

_MOST_SKEW, _LEAST_LEVEL = 0.7, 0.25  # in volatility over its mean: for a deviation of the value, and in all
_SCORES = np.linspace(-2.5, 2.5, 11)
_STILL = 0.01  # a move below this share of the usual one is that of a path with no risk left
# A set is curved if fewer of its paths move, or if its slopes between these knots are so unlike.
_MOVING_PATHS, _THIRDS, _FLAT = 0.95, [1, 4, 6, 9], 0.55


@dataclass(frozen=True)
class Interval:
    """Some netting sets from one valuation to the next. Pairs are of the earlier and the later."""

    days: tuple[Ints, Ints]  # each [path or 1]
    values: tuple[Floats, Floats]  # each [set, path]
    moves: Floats  # [set, path]: of the values, with what was paid meanwhile
    paid: Paid
    owners: Ints  # each set's in `paid`
    risk: Floats  # [set, day from `paid.after`]: roughly, the variance of each night's move without options
    last_option: Ints  # of each set: the day up to which options add to that

    @classmethod
    def of(
        cls,
        days: tuple[Ints, Ints],
        values: tuple[Floats, Floats],
        paid: Paid,
        risk: Floats,
        last_option: Ints,
    ) -> Self:
        owners = np.arange(len(last_option))
        moves = values[1] - values[0] + (paid.by(owners, days[1]) - paid.by(owners, days[0]))
        return cls(days, values, moves, paid, owners, risk, last_option)

    def __getitem__(self, rows: Ints) -> Self:
        by_set = {name: getattr(self, name)[rows] for name in ("moves", "owners", "risk", "last_option")}
        return replace(self, values=(self.values[0][rows], self.values[1][rows]), **by_set)

    @property
    def optional(self) -> Bools:
        return self.last_option > self.paid.after

    @property
    def calmest(self) -> Floats:
        """Of each set: the variance of its calmest night, over the mean. Options are taken as steady."""
        least, mean = self.risk.min(axis=1), self.risk.mean(axis=1)
        return np.divide(least, mean, out=np.ones(len(mean)), where=(mean > 0) & ~self.optional)

    def paid_by(self, day: Ints) -> Floats:
        return self.paid.by(self.owners, day)

    def clock(self, variance: Floats) -> Floats:
        """[set, day]: the variance so far, such that its mean rise between the valuations is `variance`."""
        first, last = (day - self.paid.after for day in self.days)
        days = np.arange(self.risk.shape[1] + 1)

        def per_unit(clock: Floats) -> tuple[Floats, Floats]:
            rise = (clock[:, last] - clock[:, first]).mean(axis=1)
            return np.divide(clock, rise[:, None], out=np.zeros(clock.shape), where=rise[:, None] > 0), rise

        linear, expected = per_unit(np.cumsum(np.pad(self.risk, [(0, 0), (1, 0)]), axis=1))
        options, _ = per_unit(np.minimum(days, self.last_option[:, None] - self.paid.after))
        explained = np.where(self.optional, np.minimum(variance, expected), variance * (expected > 0))
        rest = variance - explained
        # The clock must never stand still, or no move could be spread over it.
        even = np.maximum(rest * ~self.optional, 1e-4 * variance + 1e-12) / (last - first).mean()
        return explained[:, None] * linear + (rest * self.optional)[:, None] * options + np.outer(even, days)


class Bridge(Protocol):
    """Arrays are [set, path], in single precision."""

    @property
    def clock(self) -> Floats:
        """[set, day from `paid.after`]"""
        ...

    def step(self, day: Ints, kept: Floats, shock: Floats) -> tuple[Floats, Floats]:
        """The values on a later day, and their slopes in the bridge.

        The bridge keeps that share of its distance from its end, and takes the `shock`.
        """
        ...


def _mean_square(moves: Floats) -> Floats:
    return np.einsum("sp,sp->s", moves, moves) / moves.shape[1]


def _skew(value: Floats, surprise: Floats, variance: Floats) -> Floats:
    """[set]: the relative rise in volatility for each unit of the earlier `value`, by regression.

    Where volatility rises with the value, less time is spent above the balance than below it.
    """
    centred = value - value.mean(axis=1, keepdims=True)
    spread = centred.var(axis=1) + variance  # the move's own part damps a slope that nothing supports
    slope = np.einsum("sp,sp->s", centred, surprise**2) / value.shape[1]
    skew = np.divide(slope, 2 * variance * spread, out=np.zeros_like(slope), where=variance > 0)
    return skew / np.maximum(np.abs(skew) * np.sqrt(spread) / _MOST_SKEW, 1)


class Skewed:
    """For values whose volatility is nearly the same on all paths, and so can be linear in the value."""

    def __init__(self, interval: Interval) -> None:
        self._interval, (first, last) = interval, interval.days
        moves = interval.moves
        carry = moves.mean(axis=1, keepdims=True) / (last - first).mean()  # a day
        surprise = moves - carry * (last - first)
        variance = _mean_square(surprise)
        self.clock = interval.clock(variance)
        skew = _skew(interval.values[0], surprise, variance)[:, None]
        later = interval.values[0] + surprise
        level = np.maximum(1 + skew * (later - later.mean(axis=1, keepdims=True)), _LEAST_LEVEL)
        self._end, self._level, self._carry, self._bend = (
            part.astype(np.float32)
            for part in (interval.values[1] + interval.paid_by(last), level, carry, skew / 2)
        )
        # The bridge runs to zero in units of the mean volatility, and `_bent` keeps its start in place.
        self._bridge = -surprise.astype(np.float32) / self._level
        self._bent = self._bridge**2

    def step(self, day: Ints, kept: Floats, shock: Floats) -> tuple[Floats, Floats]:
        self._bent *= kept
        self._bridge *= kept
        self._bridge += shock
        value = self._end + self._level * (self._bridge + self._bend * (self._bridge**2 - self._bent))
        value -= self._carry * (self._interval.days[1] - day).astype(np.float32)
        value -= self._interval.paid_by(day)
        return value, self._level


def _moving(moves: Floats) -> Floats:
    """[set, path]: 0 for a path that does not move, rising to 1 for one that does."""
    usual = _STILL * np.sqrt(_mean_square(moves))[:, None]
    return np.divide(np.abs(moves), usual, out=np.ones_like(moves), where=np.abs(moves) < usual)


def _quantiles(values: Floats, counted: Bools) -> Floats:
    """[set, score]: of the paths that are `counted`, of which each set has some. They rise strictly."""
    ordered = np.sort(np.where(counted, values, np.inf), axis=1)
    ranks = np.rint(cdf(_SCORES) * (counted.sum(axis=1, keepdims=True) - 1)).astype(np.int64)
    quantiles = np.take_along_axis(ordered, ranks, axis=1)
    return quantiles + (1e-4 * np.ptp(quantiles, axis=1, keepdims=True) + 1e-6) * np.arange(len(_SCORES))


def curved(interval: Interval) -> Bools:
    """Of each set: whether options leave some of its paths with far less risk than others."""
    chosen = interval.optional.copy()
    moves = interval.moves[chosen]
    moving = _moving(moves) == 1
    knots = _quantiles(interval.values[0][chosen] + moves, moving)[:, _THIRDS]
    slopes = np.diff(knots, axis=1) / np.diff(_THIRDS)
    had_time = np.mean(interval.days[1] > interval.days[0])  # on other paths, both are the same call
    stalled = moving.mean(axis=1) < _MOVING_PATHS * had_time
    chosen[chosen] = stalled | (slopes.min(axis=1) < _FLAT * slopes.max(axis=1))
    return chosen


def _keeps_sign(interval: Interval, sign: int) -> Bools:
    """[set, 1]: on every path, as a set does whose options are all bought, or all sold."""
    return np.min(sign * np.hstack(interval.values), axis=1, keepdims=True) >= 0


class Ranked:
    """For options, whose volatility dies away with their value.

    The bridge is in the value's normal score among all paths. For an option on one factor, that is the
    factor itself, and the value at each score is the option's price there.
    """

    def __init__(self, interval: Interval) -> None:
        self._interval, moves = interval, interval.moves
        moving, start = _moving(moves), interval.values[0]
        knots = _quantiles(start + moves, moving == 1)
        slopes = np.diff(knots, axis=1)  # a score counts in knots

        def score(values: Floats) -> Floats:
            piece = (values[:, None] > knots[:, 1:-1, None]).sum(axis=1)
            low, slope = (np.take_along_axis(table, piece, axis=1) for table in (knots, slopes))
            return piece + (values - low) / slope

        first, last = score(start), score(start + moves)
        secants = np.divide(moves, last - first, out=np.zeros_like(moves), where=last != first)
        secants *= moving  # where a move is only rounding, so is its secant
        # Weighted by slope, as a score means little where the value hardly follows it.
        self._variance = np.maximum(_mean_square(secants), 1e-12)[:, None]
        self.clock = interval.clock(_mean_square(moves)) / self._variance
        self._rows = np.arange(len(knots))[:, None] * slopes.shape[1]
        self._levels, self._slopes, self._end, self._bridge, self._moving = (
            part.astype(np.float32)
            for part in (
                knots[:, :-1] - slopes * np.arange(slopes.shape[1]),
                slopes,
                last,
                first - last,
                moving,
            )
        )
        self._paid_before, self._paid_after = map(interval.paid_by, interval.days)
        # Where a set has ended, that was with its last payment, or else its options lapsed.
        ended = interval.values[1] == 0
        self._ends = ended & (self._paid_after != self._paid_before)
        self._low, self._high = (
            np.where(_keeps_sign(interval, sign) | ended & (sign * start >= 0), 0, -sign * np.inf).astype(
                np.float32
            )
            for sign in (1, -1)
        )

    def step(self, day: Ints, kept: Floats, shock: Floats) -> tuple[Floats, Floats]:
        self._bridge *= kept
        self._bridge += shock * self._moving
        score = self._end + self._bridge
        piece = np.clip(score, 0, self._slopes.shape[1] - 1).astype(np.int64) + self._rows
        slope, paid = self._slopes.take(piece), self._interval.paid_by(day)
        value = self._levels.take(piece) + slope * score
        value -= paid - self._paid_before
        np.clip(value, self._low, self._high, out=value)
        live = ~(self._ends & (paid == self._paid_after))
        return value * live, slope * self._moving * live
