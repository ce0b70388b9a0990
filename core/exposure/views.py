"""When netting sets are valued: on the grid's dates, and around each path's own default in each period."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Ints
from ..simulation.default_days import Offset
from ..simulation.moments import Span
from ..valuation.weights import Timeline
from ..xva.integral import Integral
from .collateral import Agreements


class View(NamedTuple):
    """One valuation for each date. A date is a date of the grid, or a period if the view is `sampled`."""

    sampled: bool
    offset: Offset = Offset()
    withheld: bool = False  # flows stay unpaid over the offset's lag

    @property
    def grace(self) -> int:
        return self.offset.lag if self.withheld else 0

    @property
    def name(self) -> str:
        return "_".join(str(int(part)) for part in (self.sampled, *self.offset, self.withheld))


class Roles(NamedTuple):
    """The views that give a netting set's figures."""

    value: View  # on the day of the default
    call: View  # on which margin was last called
    close_out: View

    @classmethod
    def of(cls, sampled: bool, lag: int, withheld: bool, call_days: int) -> Self:
        """`call_days` is 0 without a CSA."""
        # On the grid, a date's own call is the date itself.
        daily = int(sampled and call_days > 0)
        value = View(sampled, Offset(0, daily))
        call = View(sampled, Offset(0, call_days)) if call_days > 1 else value
        return cls(value, call, View(sampled, Offset(lag, daily), withheld and lag > 0))


@dataclass(frozen=True)
class ValuationDates:
    grid: Ints
    integral: Integral
    profiles: bool = True  # whether exposure is wanted on the grid, and not only at default
    simulated: bool = True  # or else priced by strips

    @classmethod
    def on(cls, grid: Ints) -> Self:
        return cls(grid, Integral.on_grid(grid))

    @property
    def sampled(self) -> bool:
        """Whether the exposure at default comes from each path's own default days, and not from the grid."""
        return self.integral.periods is not None and self.simulated

    @property
    def kinds(self) -> tuple[bool, ...]:
        """The values of `View.sampled` that are needed."""
        if not self.sampled:
            return (False,)
        return (False, True) if self.profiles else (True,)

    @property
    def at_default(self) -> View:
        """That of a set with no collateral."""
        return View(self.sampled)

    def ends(self, sampled: bool) -> Ints:
        return self.integral.periods if sampled and self.integral.periods is not None else self.grid

    def timeline(self, view: View) -> Timeline:
        return Timeline(view.offset.days(self.ends(view.sampled)), view.grace, view.sampled)

    def spans(self, view: View) -> list[Span]:
        """By date. At the moment of default, the state may be a day ahead of the payments."""
        timeline = self.timeline(view)
        grace = view.grace if view.offset.call_days else 1
        days = zip(timeline.first_days.tolist(), timeline.days.tolist(), strict=True)
        return [Span(first, last, grace) for first, last in days]

    def roles(self, agreements: Agreements, sampled: bool) -> dict[Roles, Ints]:
        """The sets that have each."""
        call_days = agreements.call_days if self.sampled else 1
        terms = np.column_stack(
            np.broadcast_arrays(agreements.mpor_days, agreements.flows_withheld, call_days)
        )
        distinct, kind = np.unique(terms * agreements.collateralised[:, None], axis=0, return_inverse=True)
        roles: dict[Roles, Ints] = {}
        for number, (lag, withheld, days) in enumerate(distinct.tolist()):
            key, sets = Roles.of(sampled, lag, bool(withheld), days), np.flatnonzero(kind.ravel() == number)
            roles[key] = np.union1d(roles.get(key, sets), sets)
        return roles

    def views(self, agreements: Agreements, sampled: bool) -> dict[View, Ints]:
        """The sets to value in each, with the view of the default itself first."""
        views: dict[View, Ints] = {View(sampled): np.zeros(0, dtype=np.int64)}
        for roles, sets in self.roles(agreements, sampled).items():
            views |= {view: np.union1d(views.get(view, sets), sets) for view in roles}
        return views
