"""One currency's caps, floors and swaptions, prepared for any paths. Days count from `as_of`."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints, sum_by
from ..curves.curve import Curve
from ..market import Market
from ..models.hull_white import HullWhite
from ..simulation.moments import Span
from ..simulation.paths import PathDays
from .caplets import Caplets
from .exchange import hull_white
from .induction import Induction, Pieces
from .stretches import Stretch, divide, stretches, waiting_values
from .tables import Tables, expiries
from .underlyings import Exercises
from .views import Occasions


@dataclass(frozen=True)
class Settlements(Columns):
    """By exercise. Owners are among the book's underlyings, and are -1 where none is needed."""

    physical: Bools
    swap: Ints  # the owner of the option's whole swap, if it is delivered
    piece: Ints  # that of the exercise's own piece, if it may be seen unpaid after the next exercise


@dataclass(frozen=True)
class RatesOptions:
    asset: int
    model: HullWhite
    discount: Curve
    npv: Floats  # the holder's, by option of the whole book
    last_day: int  # on which any of them could pay
    days: Ints  # viewed while any of the options has a value
    tables: Tables
    stretches: dict[tuple[int, int], list[Stretch]]  # by a span's first and last day, while options wait
    caplets: Caplets  # those that may be seen fixed and unpaid, or being paid
    exercises: Exercises  # those that paths will reach
    settlements: Settlements
    gains: Floats  # [exercise, node]: from exercising rather than waiting
    proceeds: Floats | None  # [exercise, node]: what exercise gives, if cash may be seen unpaid or being paid

    @classmethod
    def of(
        cls,
        market: Market,
        asset: int,
        count: int,
        caplets: Caplets,
        exercises: Exercises,
        settlements: Settlements,
        pieces: Pieces | None,
        last_day: int,
        occasions: Occasions,
    ) -> Self:
        """For a book of `count` options, in which this currency has these caplets and exercises."""
        model = hull_white(market, asset)
        expiry = expiries(model, count, caplets, exercises)
        views = occasions.views
        viewed = np.unique(views.day[(views.day > 0) & (views.day - views.grace < last_day)])
        divisions = divide(model, occasions.ranges, int(expiry.max()))
        tabulated = np.unique(np.concatenate([viewed, *divisions.values()]))
        tabulated = tabulated[(tabulated > 0) & (tabulated < expiry.max())]
        spanned = max((last for first, last in divisions if first < last), default=0)
        induction = Induction.of(model, exercises, pieces, tabulated, occasions.horizon, spanned)

        caplet_npv = caplets.npv(model)
        swaption_npv = sum_by(exercises.option, induction.npv, count)
        waiting = swaption_npv + sum_by(caplets.option, caplet_npv * (caplets.fixing > 0), count)
        tables = Tables.of(model, expiry, waiting, caplets, induction.seeds, tabulated)
        decided = exercises.day <= occasions.horizon
        cash_due = ~settlements.physical & occasions.need(exercises.day, exercises.day)
        return cls(
            asset,
            model,
            market.assets[asset].discount,
            swaption_npv + sum_by(caplets.option, caplet_npv, count),
            last_day,
            viewed,
            tables,
            stretches(model, tables, caplets, induction.knots, divisions),
            caplets[occasions.need(np.maximum(caplets.fixing, 1), caplets.pay)],
            exercises[decided],
            settlements[decided],
            induction.gains,
            induction.swaps if cash_due.any() else None,
        )

    @property
    def nbytes(self) -> int:
        records = self.caplets, self.exercises, self.settlements
        distinct = {id(stretch): stretch for span in self.stretches.values() for stretch in span}
        parts = [
            self.npv,
            self.tables,
            *distinct.values(),
            *(column for record in records for column in record.arrays().values()),
            self.gains,
            self.proceeds,
        ]
        return sum(part.nbytes for part in parts if part is not None)

    def path_days(self, payments: bool) -> PathDays:
        state = np.unique(np.concatenate([self.days, self.caplets.fixing, self.exercises.day]))
        paid = np.append(self.caplets.pay, self.exercises.day[~self.settlements.physical])
        price = np.union1d(self.days, paid) if payments else self.days
        return PathDays(state=state, price=price if self.asset else price[:0])

    def forward(self, days: Ints | int) -> Floats:
        return self.discount(self.discount.as_of + days)

    def waiting(self, span: Span, day: Ints, states: Floats) -> tuple[Ints, Floats]:
        """Options and the present values [option, path] of their caplets and exercises still to come."""
        if (span.first, span.last) not in self.stretches:
            return self.tables.at(span.first, states)
        values = waiting_values(self.stretches[span.first, span.last], self.tables, day, states)
        return self.tables.option[: len(values)], values
