"""One currency's caps, floors and swaptions, tabulated by state on each day that is viewed.

Values are those of the holder, as present values in the reporting currency. Days count from `as_of`.
"""

from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..models.hull_white import HullWhite
from .caplets import Caplets
from .knots import Knots
from .mesh import MAX_BOND_DEVIATION, NEGLIGIBLE, NODES, Mesh, linear, locate
from .transitions import transitions
from .underlyings import Exercises


def expiries(model: HullWhite, count: int, caplets: Caplets, exercises: Exercises) -> Ints:
    """By option of a book of `count`: its last fixing or exercise. Refuses one that the mesh cannot cover."""
    option = np.append(caplets.option, exercises.option)
    expiry = np.zeros(count, dtype=np.int64)
    paid = np.zeros(count, dtype=np.int64)
    np.maximum.at(expiry, option, np.append(caplets.fixing, exercises.day))
    np.maximum.at(paid, option, np.append(caplets.pay, exercises.paid))
    days = expiry[expiry > 0, None] * np.linspace(0, 1, 17)
    deviation = (model.loading(paid[expiry > 0, None] - days) * np.sqrt(model.variance(days))).max(initial=0)
    if not deviation <= MAX_BOND_DEVIATION:
        raise ArithmeticError(
            f"the log price of a bond under an option has a standard deviation of {deviation:.3g}, and "
            f"options are accurate only up to {MAX_BOND_DEVIATION:g}; check the volatility and mean reversion"
        )
    return expiry


@dataclass(frozen=True)
class Tables:
    option: Ints  # by row: the latest expiry comes first, so that each day's table holds the first rows
    expiry: Ints  # by row
    meshes: dict[int, Mesh]  # by day
    waiting: dict[int, Floats]  # [node, row] by day: the caplets yet to fix, or the exercises yet to come

    @classmethod
    def of(
        cls, model: HullWhite, expiry: Ints, npv: Floats, caplets: Caplets, seeds: Knots, days: Ints
    ) -> Self:
        """Today and on these later days. `seeds` are the swaptions on the last day before each exercise.

        `expiry` and `npv` are by option of the whole book, and the latter leaves out caplets that have fixed.
        """
        option = np.argsort(-expiry, kind="stable")
        row = np.argsort(option)
        tables = [np.zeros((NODES, (expiry > day).sum()), np.float32) for day in days]
        seed_date = np.searchsorted(days, seeds.day)
        # A caplet joins its cap in closed form on the last day before it fixes.
        caplets = caplets[np.searchsorted(days, caplets.fixing) > 0]
        caplet_date = np.searchsorted(days, caplets.fixing) - 1
        order = np.argsort(-caplet_date, kind="stable")
        joining = zip(
            row[caplets.option[order]], caplets[order].on_meshes(model, days[caplet_date[order]]), strict=True
        )
        counts = np.bincount(caplet_date, minlength=len(days))
        steps = transitions(model, days[:0:-1], days[-2::-1])
        for date in reversed(range(len(days))):
            table = tables[date]
            if date + 1 < len(days):
                later = tables[date + 1]
                table[:, : later.shape[1]] = next(steps).roll_many(later)
                table[table < NEGLIGIBLE] = 0
            seeded = np.flatnonzero(seed_date == date)
            table[:, row[seeds.option[seeded]]] = seeds.values[seeded].T
            for cap, values in islice(joining, counts[date]):
                table[:, cap] += values
        option = option[: (expiry > 0).sum()]
        tables.append(np.repeat(npv[None, option].astype(np.float32), NODES, axis=0))
        meshes = {mesh.day: mesh for mesh in Mesh.on(model, np.append(days, 0))}
        return cls(option, expiry[option], meshes, dict(zip(meshes, tables, strict=True)))

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in (self.option, self.expiry, *self.waiting.values()))

    def on(self, day: int) -> Floats:
        """[node, row]. There are no rows from the last expiry on."""
        if not len(self.expiry) or day >= self.expiry[0]:
            return np.zeros((NODES, 0), np.float32)
        return self.waiting[day]

    def at(self, day: int, states: Floats) -> tuple[Ints, Floats]:
        """Options and their values [option, path]. Linear interpolation cannot turn them negative."""
        table = self.on(day)
        if not table.size:
            return self.option[:0], np.zeros((0, len(states)), np.float32)
        node, share = locate(states, self.meshes[day].spacing)
        return self.option[: table.shape[1]], linear(table, node, 1 - share, share).T
