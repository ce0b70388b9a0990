"""One currency's caps, floors and swaptions on paths. Days count from `as_of`."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..curves.curve import Curve
from ..models.hull_white import HullWhite
from ..simulation.moments import Moment, Span
from ..simulation.paths import PathDays, Paths
from .caplets import Caplets
from .mesh import NODES, bonds_on_paths, cubic, locate, spacing
from .stretches import Stretch, waiting_values
from .tables import Tables, add_by
from .underlyings import Exercises

NEVER = np.iinfo(np.int32).max


@dataclass(frozen=True)
class RatesOptions:
    asset: int
    model: HullWhite
    discount: Curve
    tables: Tables
    stretches: dict[tuple[int, int], list[Stretch]]  # by a span's first and last day, while options wait
    days: Ints  # viewed while any of the options has a value
    caplets: Caplets  # those that may be seen fixed and unpaid, or being paid
    exercises: Exercises  # those that paths will reach
    gains: Floats  # [exercise, node]: from exercising rather than waiting
    proceeds: Floats | None  # [exercise, node]: what exercise gives, if cash may be seen unpaid or being paid
    # Owners among the book's underlyings, by exercise; -1 where none is needed.
    swap: Ints  # the option's whole swap, if it is delivered
    piece: Ints  # the exercise's own piece, if it may be seen unpaid after the next exercise

    @property
    def nbytes(self) -> int:
        parts = [
            self.tables,
            *(stretch for span in self.stretches.values() for stretch in span),
            *self.caplets.arrays().values(),
            *self.exercises.arrays().values(),
            self.gains,
            self.proceeds,
            self.swap,
            self.piece,
        ]
        return sum(part.nbytes for part in parts if part is not None)

    def path_days(self) -> PathDays:
        state = np.unique(np.concatenate([self.days, self.caplets.fixing, self.exercises.day]))
        return PathDays(state=state, price=self.days if self.asset else self.days[:0])

    def forward(self, days: Ints | int) -> Floats:
        return self.discount(self.discount.as_of + days)

    def waiting(self, span: Span, day: Ints, states: Floats) -> tuple[Ints, Floats]:
        """Options and the present values [option, path] of their caplets and exercises still to come."""
        if (span.first, span.last) not in self.stretches:
            return self.tables.at(span.first, states)
        values = waiting_values(self.stretches[span.first, span.last], self.tables, day, states)
        return self.tables.option[: len(values)], values


@dataclass(frozen=True)
class RatesPaths:
    options: RatesOptions
    paths: Paths
    first: Ints  # by swaption: its first exercise
    chosen: Ints  # [swaption, path]: the exercise taken
    exercised: Ints  # [swaption, path]: its day, or NEVER
    cash: Floats  # [swaption, path]: the swap's value then, in its currency at today's spot, if it is needed

    @classmethod
    def of(cls, options: RatesOptions, paths: Paths) -> Self:
        exercises, gains, width = options.exercises, options.gains, paths.states.shape[-1]
        first = np.flatnonzero(np.diff(exercises.option, prepend=-1))
        rows, gaps = paths.row(exercises.day), spacing(options.model.variance(exercises.day))
        chosen = np.zeros((len(first), width), dtype=np.int32)
        exercised = np.full((len(first), width), NEVER, dtype=np.int32)
        counts = np.diff(first, append=len(exercises))
        for turn in reversed(range(counts.max(initial=0))):
            own = np.flatnonzero(counts > turn)
            k = first[own] + turn
            node, share = locate(paths.states[rows[k], 0], gaps[k, None])
            node += NODES * k[:, None]
            taken = gains.take(node) * (1 - share) + gains.take(node + 1) * share > 0
            chosen[own] = np.where(taken, k[:, None], chosen[own])
            exercised[own] = np.where(taken, exercises.day[k, None], exercised[own])
        cash = np.zeros((len(first), width))
        if options.proceeds is not None:
            for node, weight in cubic(paths.states[rows[chosen], 0, np.arange(width)], gaps[chosen]):
                cash += options.proceeds[chosen, node] * weight
            cash = np.maximum(cash, 0) / options.forward(exercises.day)[chosen]
        return cls(options, paths, first, chosen, exercised, cash)

    def fill(
        self, span: Span, moment: Moment, underlying: tuple[Ints, Floats], row: Ints, out: Floats
    ) -> None:
        """Writes the holders' values to out[row[option]], leaving out what the moment has settled."""
        options = self.options
        if options.asset not in moment.states or options.asset not in moment.prices:
            return  # a view after the currency's last option
        scale = moment.prices[options.asset] / moment.discount
        live, waiting = options.waiting(span, moment.day, moment.states[options.asset][0])
        waiting *= scale.astype(np.float32)
        out[row[live]] = waiting
        self._add_fixed_caplets(span, moment, scale, row, out)
        self._replace_exercised(span, moment, scale, underlying, row, out)

    def _payoffs(self, caplets: Caplets) -> Floats:
        return caplets.payoffs(self.paths.states[self.paths.row(caplets.fixing), 0])

    def _add_fixed_caplets(self, span: Span, moment: Moment, scale: Floats, row: Ints, out: Floats) -> None:
        options = self.options
        caplets = options.caplets
        fixed = np.flatnonzero(
            (caplets.fixing <= span.last) & (caplets.pay > max(span.first - span.grace, 0))
        )
        if not len(fixed):
            return
        caplets = caplets[fixed]
        model = options.model
        days = np.arange(span.first, span.last + 1)
        offset = moment.day - span.first
        pay = caplets.pay[:, None]
        loading = model.loading(np.maximum(pay - days, 0)).take(offset, axis=1)
        values = bonds_on_paths(loading, model.variance(days)[offset], moment.states[options.asset][0])
        values *= self._payoffs(caplets)
        values *= scale
        values *= (caplets.fixing[:, None] <= moment.day) & (pay > moment.settled)
        overdue = np.flatnonzero(caplets.pay < span.last)
        if len(overdue):  # and earning no interest
            late = options.forward(np.maximum(pay[overdue], days)) / options.forward(pay[overdue])
            values[overdue] *= late.take(offset, axis=1)
        add_by(row[caplets.option], values, out)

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
        swap = options.swap[self.first[begun]]
        received = _lookup(underlying, swap, out.shape[1])
        cash = np.flatnonzero(swap < 0)
        if len(cash) and options.proceeds is not None:
            unpaid = self.cash[begun[cash]] * (exercised[cash] > moment.settled)
            received[cash] = unpaid * (options.forward(moment.day) * scale)
        # Exercise comes before the previous period is paid, and gives no right to that payment.
        overlaps = np.flatnonzero(
            (options.piece[:-1] >= 0)
            & (exercises.day[1:] <= span.last)
            & (exercises.paid[:-1] > max(span.first - span.grace, 0))
        )
        if len(overlaps):
            swaption = np.searchsorted(self.first, overlaps, side="right") - 1
            forgone = _lookup(underlying, options.piece[overlaps], out.shape[1])
            forgone *= self.chosen[swaption] > overlaps[:, None]
            add_by(np.searchsorted(begun, swaption), -forgone, received)
        out[rows[begun]] = np.where(exercised <= moment.day, received, out[rows[begun]])

    def payments(self, after: int, until: int, moment: Moment, discount: Curve) -> tuple[Ints, Ints, Floats]:
        """Options, days and the holders' amounts [payment, path]. `discount` is the reporting currency's."""
        options = self.options
        exercises = options.exercises
        caplets = options.caplets[(options.caplets.pay > after) & (options.caplets.pay <= until)]
        due = np.flatnonzero((options.swap < 0) & (exercises.day > after) & (exercises.day <= until))
        swaption = np.searchsorted(self.first, due, side="right") - 1
        cash = self.cash[swaption] * (self.exercised[swaption] == exercises.day[due, None])
        day = np.append(caplets.pay, exercises.day[due])
        amounts = np.vstack([self._payoffs(caplets), cash * options.forward(exercises.day[due, None])])
        amounts *= moment.prices[options.asset]
        amounts /= discount(discount.as_of + day)[:, None]
        return np.append(caplets.option, exercises.option[due]), day, amounts

    def delivered(self) -> tuple[Ints, Ints]:
        """The whole swaps' owners, and the days [owner, path] after which their payments are the holder's."""
        exercises = self.options.exercises
        # The period before an exercise is paid after it, and not to the holder.
        since = np.maximum(exercises.day, np.roll(exercises.paid, 1))
        since[self.first] = exercises.day[self.first]
        swap = self.options.swap[self.first]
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
