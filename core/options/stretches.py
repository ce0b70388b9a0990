"""Options that still wait for a fixing or an exercise, on any day between two tables.

A path reads both tables at its own standardised state, which keeps the mean exact, and weights them by a
clock. An option with an event between the tables has knots of its own, held as departures from that line.
Days count from `as_of`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints
from ..models.hull_white import HullWhite
from .caplets import Caplets
from .knots import Knots
from .mesh import NEGLIGIBLE, NODES, linear, locate, spacing
from .tables import Tables, add_by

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
    departures: Floats  # [knot, node]: from the line between the tables
    weights: Floats  # [knot, day]

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in (self.spacing, self.progress, self.row, self.departures, self.weights))

    def values(self, tables: Tables, day: Ints, states: Floats) -> Floats:
        """[row, path]: present values, for the rows of the first table."""
        offset = day - self.first
        node, share = locate(states, self.spacing[offset])
        progress = self.progress[offset]
        values = linear(tables.on(self.first), node, share)
        values *= 1 - progress
        closing = linear(tables.on(self.last), node, share)
        closing *= progress
        values[: len(closing)] += closing
        if len(self.row):
            departures = linear(self.departures, node, share)
            departures *= self.weights.take(offset, axis=1)
            add_by(self.row, departures, values)
            # Departures cancel the line only to within rounding.
            np.maximum(values, 0, out=values)
            values[len(closing) :] *= day < tables.expiry[len(closing) : len(values), None]
        return values


def waiting_values(span: Sequence[Stretch], tables: Tables, day: Ints, states: Floats) -> Floats:
    """[row, path] in a span of these stretches, for the rows of its first table."""
    if len(span) == 1:
        return span[0].values(tables, day, states)
    values = np.zeros(((tables.expiry > span[0].first).sum(), len(day)), np.float32)
    for stretch in span:
        paths = np.flatnonzero((day >= stretch.first) & (day <= stretch.last))
        part = stretch.values(tables, day[paths], states[paths])
        values[: len(part), paths] = part
    return values


def _hats(times: Floats, claim: Ints, day: Ints) -> Floats:
    """[knot, day]: weights that interpolate each claim between its knots, and vanish at both ends.

    `times` is the clock on each day of a stretch, and `day` counts from the stretch's first.
    """
    same = claim[1:] == claim[:-1]
    previous = np.append(0, np.where(same, day[:-1], 0))[: len(day), None]
    following = np.append(np.where(same, day[1:], len(times) - 1), len(times) - 1)[: len(day), None]
    days = np.arange(len(times))
    peak = day[:, None]
    foot = times[np.where(days < peak, previous, following)]
    inside = (days >= previous) & (days < following)
    return np.divide(times - foot, times[peak] - foot, out=np.zeros(inside.shape), where=inside)


def _stretch(
    model: HullWhite, tables: Tables, row: Ints, caplets: Caplets, knots: Knots, first: int, last: int
) -> Stretch:
    days = np.arange(first, last + 1)
    times = clock(model, days)
    progress = ((times - times[0]) / (times[-1] - times[0])).astype(np.float32)

    knots = knots[np.flatnonzero((knots.day > first) & (knots.day <= last))]
    swaption = row[knots.option]
    closing = tables.on(last)
    survives = swaption < len(closing)
    weight = progress[knots.day - first, None]
    swaptions = knots.values - (1 - weight) * tables.on(first)[swaption]
    swaptions[survives] -= weight[survives] * closing[swaption[survives]]

    # A caplet is one part of its cap's table. It runs to its payoff, and then leaves the table.
    caplets = caplets[np.flatnonzero((caplets.fixing > first) & (caplets.fixing <= last))]
    fixings = np.empty((len(caplets), 2, NODES), np.float32)
    line = caplets.on_meshes(model, np.full(len(caplets), first))
    line *= 1 - progress[caplets.fixing - first, None]
    fixings[:, 0] = caplets.on_meshes(model, caplets.fixing) - line
    fixings[:, 1] = -line

    claim = np.append(swaption, np.repeat(-1 - np.arange(len(caplets)), 2))
    weights = _hats(times, claim, np.append(knots.day, np.repeat(caplets.fixing, 2)) - first)
    used = weights.any(axis=1)
    departures = np.vstack([swaptions, fixings.reshape(-1, NODES)])[used]
    departures[np.abs(departures) < NEGLIGIBLE] = 0
    rows = np.append(swaption, np.repeat(row[caplets.option], 2))[used]
    gaps = spacing(model.variance(days))
    return Stretch(first, last, gaps, progress, rows, departures, weights[used].astype(np.float32))


def stretches(
    model: HullWhite, tables: Tables, caplets: Caplets, knots: Knots, divisions: dict[tuple[int, int], Ints]
) -> dict[tuple[int, int], list[Stretch]]:
    """By the first and last day of each span that is longer than a day."""
    row = np.zeros(tables.option.max(initial=0) + 1, dtype=np.int64)
    row[tables.option] = np.arange(len(tables.option))
    return {
        span: [
            _stretch(model, tables, row, caplets, knots, first, last)
            for first, last in pairwise(days.tolist())
        ]
        for span, days in divisions.items()
        if len(days) > 1
    }
