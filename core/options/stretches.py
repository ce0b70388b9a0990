"""Options that still wait for a fixing or an exercise, on any day between two tables.

A path reads both tables at its own standardised state, which keeps the mean exact, and weights them by a
clock. An option with an event between the tables has knots of its own, held as departures from that line.
Days count from `as_of`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints, add_by
from ..models.hull_white import HullWhite
from .caplets import Caplets
from .knots import Knots
from .mesh import NODES, linear, locate, spacing
from .tables import Tables

_MAX_GROWTH = 1.15  # of the clock over a stretch, so that a short option has as many tables as a longer one
_TICK = 1e-12  # a day, which keeps the clock going where there is no volatility


def clock(model: HullWhite, days: Ints) -> Floats:
    """The deviation of the state without its mean reversion, to which a swap's deviation is proportional."""
    return np.sqrt(model.variance(days)) / model.decay(days) + _TICK * days


def divide(model: HullWhite, ranges: Sequence[tuple[int, int]], expiry: int) -> dict[tuple[int, int], Ints]:
    """The days that need tables, for each span's first and last day if it starts before the last expiry."""
    divisions = {}
    times = clock(model, np.arange(max((last for _, last in ranges), default=0) + 1))
    for first, last in ranges:
        if first >= expiry:
            continue
        days = [first]
        while days[-1] < last:
            day = days[-1]
            if times[last] <= _MAX_GROWTH * times[day] or day >= expiry or not model.variance(last):
                days.append(last)
            elif day == 0:
                days.append(1)
            else:
                # Equal steps in the log of the clock, of which this is the first.
                growth = times[last] / times[day]
                step = growth ** (1 / np.ceil(np.log(growth) / np.log(_MAX_GROWTH)))
                days.append(day + 1 + int(np.searchsorted(times[day + 1 : last], times[day] * step)))
        divisions[first, last] = np.array(days)
    return divisions


@dataclass(frozen=True)
class Stretch:
    """The days from one table to another. Arrays by day include both ends."""

    first: int
    last: int
    spacing: Floats  # by day: of its mesh
    progress: Floats  # by day: the weight of the last table
    row: Ints  # by knot: its option's row in the tables
    departures: Floats  # [node, knot]: from the line between the tables
    weights: Floats  # [day, knot]

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in (self.spacing, self.progress, self.row, self.departures, self.weights))

    def values(self, tables: Tables, day: Ints, states: Floats) -> Floats:
        """[row, path]: present values, for the rows of the first table."""
        offset = day - self.first
        node, share = locate(states, self.spacing[offset])
        progress = self.progress[offset]
        line = linear(tables.on(self.first), node, (1 - share) * (1 - progress), share * (1 - progress))
        closing = linear(tables.on(self.last), node, (1 - share) * progress, share * progress)
        lasting = closing.shape[1]
        line[:, :lasting] += closing
        values = line.T.copy()
        if len(self.row):
            departures = linear(self.departures, node, 1 - share, share)
            departures *= self.weights.take(offset, axis=0)
            add_by(self.row, departures.T, values)
            # Departures cancel the line only to within rounding.
            values[values < 0] = 0
            values[lasting:] *= day < tables.expiry[lasting : len(values), None]
        return values


def waiting_values(span: Sequence[Stretch], tables: Tables, day: Ints, states: Floats) -> Floats:
    """[row, path] in a span of these stretches, for the rows of its first table."""
    if len(span) == 1:
        return span[0].values(tables, day, states)
    values = np.zeros((len(day), (tables.expiry > span[0].first).sum()), np.float32)
    for stretch in span:
        paths = np.flatnonzero((day >= stretch.first) & (day <= stretch.last))
        part = stretch.values(tables, day[paths], states[paths])
        values[paths, : len(part)] = part.T
    return values.T


def _hats(times: Floats, previous: Ints, day: Ints, following: Ints) -> Floats:
    """[day, knot]: weights that rise from the previous knot's day, and fall to the following one's.

    `times` is the clock on each day of a stretch, and days count from the stretch's first.
    """
    days = np.arange(len(times))[:, None]
    foot = np.where(days < day, times[previous], times[following])
    inside = (days >= previous) & (days < following)
    return np.divide(times[:, None] - foot, times[day] - foot, out=np.zeros(inside.shape), where=inside)


def _within(day: Ints, first: Ints, last: Ints) -> list[Ints]:
    """For each stretch, the positions of the days in (first, last], in order."""
    order = np.argsort(day, kind="stable")
    starts = np.searchsorted(day[order], first, side="right")
    stops = np.searchsorted(day[order], last, side="right")
    return [np.sort(order[start:stop]) for start, stop in zip(starts, stops, strict=True)]


def stretches(
    model: HullWhite, tables: Tables, caplets: Caplets, knots: Knots, divisions: dict[tuple[int, int], Ints]
) -> dict[tuple[int, int], list[Stretch]]:
    """By the first and last day of each span that is longer than a day."""
    ends = sorted({pair for days in divisions.values() for pair in pairwise(days.tolist())})
    if not ends:
        return {}
    firsts, lasts = np.array(ends).T
    row = np.zeros(tables.option.max() + 1, dtype=np.int64)
    row[tables.option] = np.arange(len(tables.option))
    every_day = np.arange(lasts.max() + 1)
    clocks = clock(model, every_day)
    gaps = spacing(model.variance(every_day))

    # A caplet is one part of its cap's table. It runs from its value at the start to its payoff, and leaves.
    fixings = _within(caplets.fixing, firsts, lasts)
    fixing = caplets[np.concatenate(fixings)]
    starts = fixing.on_meshes(model, np.repeat(firsts, [len(caplet) for caplet in fixings]))
    payoffs = fixing.on_meshes(model, fixing.fixing)

    built = {}
    for (first, last), knot, caplet in zip(ends, _within(knots.day, firsts, lasts), fixings, strict=True):
        times = clocks[first : last + 1]
        progress = (times - times[0]) / (times[-1] - times[0])
        rows = np.concatenate([row[knots.option[knot]], np.repeat(row[caplets.option[caplet]], 2)])
        day = np.concatenate([knots.day[knot], np.repeat(caplets.fixing[caplet], 2)]) - first
        weight = progress[day].astype(np.float32)
        opening = tables.on(first)
        closing = tables.on(last)
        departures = np.empty((len(day), NODES), np.float32)
        for k, swaption in enumerate(rows[: len(knot)].tolist()):
            departures[k] = knots.values[knot[k]] - (1 - weight[k]) * opening[:, swaption]
            if swaption < closing.shape[1]:
                departures[k] -= weight[k] * closing[:, swaption]
        for k in range(len(knot), len(day), 2):
            departures[k + 1] = (weight[k] - 1) * next(starts)
            departures[k] = departures[k + 1] + next(payoffs)

        claim = np.concatenate([rows[: len(knot)], -1 - np.arange(2 * len(caplet)) // 2])
        continued = np.flatnonzero(claim[1:] == claim[:-1])
        previous = np.zeros_like(day)
        previous[continued + 1] = day[continued]
        following = np.full_like(day, last - first)
        following[continued] = day[continued + 1]
        weights = _hats(times, previous, day, following).astype(np.float32)
        built[first, last] = Stretch(
            first, last, gaps[first : last + 1], progress, rows, departures.T.copy(), weights
        )
    return {
        span: [built[pair] for pair in pairwise(days.tolist())]
        for span, days in divisions.items()
        if len(days) > 1
    }
