"""One currency's caps, floors and swaptions on a block of paths. Days count from `as_of`."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Ints, add_by
from ..curves.curve import Curve
from ..simulation.moments import Moment, Span
from ..simulation.paths import Paths
from .mesh import NODES, bonds_on_paths, cubic, locate, spacing
from .rates import RatesOptions

NEVER = np.iinfo(np.int32).max
_BATCH = 32  # caplets fixed at once, so that the temporaries stay in cache


@dataclass(frozen=True)
class RatesPaths:
    options: RatesOptions
    paths: Paths
    first: Ints  # by swaption: its first exercise
    expiry: Ints  # by swaption: the day of its last exercise, which paths may not reach
    chosen: Ints  # [swaption, path]: the exercise taken
    exercised: Ints  # [swaption, path]: its day, or NEVER
    cash: Floats  # [swaption, path]: the swap's value then, in its currency at today's spot, if it is needed
    payoffs: Floats  # [caplet, path]: present values, in single precision like the tables

    @classmethod
    def of(cls, options: RatesOptions, paths: Paths) -> Self:
        exercises = options.exercises
        gains = options.gains
        width = paths.states.shape[-1]
        first = np.flatnonzero(np.diff(exercises.option, prepend=-1))
        rows = paths.row(exercises.day)
        gaps = spacing(options.model.variance(exercises.day))
        chosen = np.zeros((len(first), width), dtype=np.int32)
        exercised = np.full((len(first), width), NEVER, dtype=np.int32)
        counts = np.diff(first, append=len(exercises))
        for turn in reversed(range(counts.max(initial=0))):
            offered = np.flatnonzero(counts > turn)
            k = first[offered] + turn
            node, share = locate(paths.states[rows[k], 0], gaps[k, None])
            node += NODES * k[:, None]
            taken = gains.take(node) * (1 - share) + gains.take(node + 1) * share > 0
            chosen[offered] = np.where(taken, k[:, None], chosen[offered])
            exercised[offered] = np.where(taken, exercises.day[k, None], exercised[offered])
        cash = np.zeros((len(first), width))
        if options.proceeds is not None:
            for node, weight in cubic(paths.states[rows[chosen], 0, np.arange(width)], gaps[chosen]):
                cash += options.proceeds[chosen, node] * weight
            cash = np.maximum(cash, 0) / options.forward(exercises.day)[chosen]
        payoffs = np.empty((len(options.caplets), width), np.float32)
        for start in range(0, len(payoffs), _BATCH):
            batch = slice(start, start + _BATCH)
            caplets = options.caplets[batch]
            payoffs[batch] = caplets.payoffs(paths.states[paths.row(caplets.fixing), 0])
        order = np.argsort(options.tables.option)
        rows = order[np.searchsorted(options.tables.option, exercises.option[first], sorter=order)]
        return cls(options, paths, first, options.tables.expiry[rows], chosen, exercised, cash, payoffs)

    def fill(
        self, span: Span, moment: Moment, underlying: tuple[Ints, Floats], row: Ints, out: Floats
    ) -> None:
        """Writes the holders' values to out[row[option]], leaving out what the moment has settled."""
        options = self.options
        if span.first - span.grace >= options.last_day:
            return
        scale = moment.prices[options.asset] / moment.discount
        live, waiting = options.waiting(span, moment.day, moment.states[options.asset][0])
        waiting *= scale.astype(np.float32)
        out[row[live]] = waiting
        self._add_fixed_caplets(span, moment, scale, row, out)
        self._replace_exercised(span, moment, scale, underlying, row, out)

    def _add_fixed_caplets(self, span: Span, moment: Moment, scale: Floats, row: Ints, out: Floats) -> None:
        options = self.options
        caplets = options.caplets
        settled = max(span.first - span.grace, 0)
        fixed = np.flatnonzero((caplets.fixing <= span.last) & (caplets.pay > settled))
        if not len(fixed):
            return
        model = options.model
        pay = caplets.pay[fixed]
        fixing = caplets.fixing[fixed]
        days = np.arange(span.first, span.last + 1)
        offset = moment.day - span.first
        # B(pay - day), with no exponential for each caplet and path.
        opening = model.loading(pay - span.first).astype(np.float32)
        loading = opening[:, None] - model.loading(days - span.first).astype(np.float32)[offset]
        loading /= model.decay(days - span.first).astype(np.float32)[offset]
        variance = model.variance(days).astype(np.float32)[offset]
        values = bonds_on_paths(loading, variance, moment.states[options.asset][0].astype(np.float32))
        values *= self.payoffs[fixed]
        values *= scale.astype(np.float32)
        if span.first < span.last:
            values *= fixing.astype(np.int32)[:, None] <= moment.day.astype(np.int32)
        due = np.flatnonzero(pay <= span.last)
        if len(due):
            values[due] *= pay[due, None].astype(np.int32) > moment.day.astype(np.int32)
            self._add_overdue(fixed[due], moment, scale, row, out)
        add_by(row[caplets.option[fixed]], values, out)

    def _add_overdue(self, due: Ints, moment: Moment, scale: Floats, row: Ints, out: Floats) -> None:
        """Of these caplets, what fell due by the moment and is unpaid. It earns no interest."""
        options = self.options
        if not (moment.settled < moment.day).any():
            return
        pay = options.caplets.pay[due, None]
        values = self.payoffs[due] / options.forward(pay)
        values *= options.forward(moment.day) * scale
        values *= (pay <= moment.day) & (pay > moment.settled)
        add_by(row[options.caplets.option[due]], values, out)

    def _replace_exercised(
        self,
        span: Span,
        moment: Moment,
        scale: Floats,
        underlying: tuple[Ints, Floats],
        row: Ints,
        out: Floats,
    ) -> None:
        options = self.options
        exercises = options.exercises
        rows = row[exercises.option[self.first]]
        begun = np.flatnonzero((exercises.day[self.first] <= span.last) & (rows >= 0))
        if not len(begun):
            return
        exercised = self.exercised[begun]
        swap = options.settlements.swap[self.first[begun]]
        received = _lookup(underlying, swap, out.shape[1])
        cash = np.flatnonzero(swap < 0)
        if len(cash) and options.proceeds is not None:
            unpaid = self.cash[begun[cash]] * (exercised[cash] > moment.settled)
            received[cash] = unpaid * (options.forward(moment.day) * scale)
        # Exercise comes before the previous period is paid, and gives no right to that payment.
        overlaps = np.flatnonzero(
            (options.settlements.piece[:-1] >= 0)
            & (exercises.day[1:] <= span.last)
            & (exercises.paid[:-1] > max(span.first - span.grace, 0))
        )
        if len(overlaps):
            swaption = np.searchsorted(self.first, overlaps, side="right") - 1
            forgone = _lookup(underlying, options.settlements.piece[overlaps], out.shape[1])
            forgone *= self.chosen[swaption] > overlaps[:, None]
            add_by(np.searchsorted(begun, swaption), -forgone, received)
        taken = exercised <= moment.day.astype(np.int32)
        received *= taken
        # Products are much faster than a choice between two arrays, and most swaptions no longer wait.
        waits = np.flatnonzero(self.expiry[begun] > span.first)
        received[waits] += out[rows[begun[waits]]] * ~taken[waits]
        out[rows[begun]] = received

    def payments(self, after: int, until: int, discount: Curve) -> tuple[Ints, Ints, Floats]:
        """Options, days and the holders' amounts [payment, path]. `discount` is the reporting currency's."""
        options = self.options
        exercises = options.exercises
        caplets = options.caplets
        paid = np.flatnonzero((caplets.pay > after) & (caplets.pay <= until))
        due = np.flatnonzero(
            ~options.settlements.physical & (exercises.day > after) & (exercises.day <= until)
        )
        swaption = np.searchsorted(self.first, due, side="right") - 1
        cash = self.cash[swaption] * (self.exercised[swaption] == exercises.day[due, None])
        day = np.append(caplets.pay[paid], exercises.day[due])
        amounts = np.vstack([self.payoffs[paid], cash * options.forward(exercises.day[due, None])])
        amounts *= self.paths.fixing(day)
        amounts /= discount(discount.as_of + day)[:, None]
        return np.append(caplets.option[paid], exercises.option[due]), day, amounts

    def delivered(self) -> tuple[Ints, Ints]:
        """The whole swaps' owners, and the days [owner, path] after which their payments are the holder's."""
        exercises = self.options.exercises
        # The period before an exercise is paid after it, and not to the holder.
        since = np.maximum(exercises.day, np.roll(exercises.paid, 1))
        since[self.first] = exercises.day[self.first]
        swap = self.options.settlements.swap[self.first]
        physical = swap >= 0
        return swap[physical], np.where(self.exercised[physical] < NEVER, since[self.chosen[physical]], NEVER)


def _lookup(underlying: tuple[Ints, Floats], wanted: Ints, width: int) -> Floats:
    """[wanted owner, path]; nothing for one that is not live."""
    owners, values = underlying
    if not len(owners):
        return np.zeros((len(wanted), width))
    order = np.argsort(owners)
    place = order.take(np.searchsorted(owners, wanted, sorter=order), mode="clip")
    rows = values[place].astype(np.float64, copy=False)
    rows[owners[place] != wanted] = 0
    return rows
