"""Values on one future date as functions of the state, whose law is known, so that nothing is simulated.

Values are taken along curves through the state. An owner takes the mesh along the normal that moves it more.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..models.rates import RatesModel
from ..strips.curves import Curves, gradients, plane_for
from .conditional import coupons_given_state
from .pillars import Pillars
from .positive_part import positive_part
from .weights import InFlight

Rows = Ints | slice


@dataclass(frozen=True)
class Slice:
    """Some owners along one curve."""

    rows: Rows
    weight: float
    basis: Floats  # [live pillar and then term, z]
    values: Floats  # [row, z]
    noise: Floats  # [z]


class Outlook:
    """Of the owners that are `alive`. A value is holdings times prices over their forward."""

    def __init__(
        self,
        model: RatesModel,
        covariances: Floats,
        pillars: Pillars,
        day: int,
        holdings: Floats,
        in_flight: InFlight,
        alive: Bools,
    ) -> None:
        from scipy.sparse import coo_array

        self.model, self.day, self.in_flight = model, day, in_flight
        self.owners, self.live = np.flatnonzero(alive), pillars.live(day)
        self.holder = (np.cumsum(alive) - 1)[in_flight.owner]
        self.bonds = holdings[self.owners, self.live]
        shape = len(self.owners), len(in_flight.terms)
        self._coupons: Any = coo_array((in_flight.pv, (self.holder, in_flight.row)), shape=shape)
        self.conditional = coupons_given_state(
            model, covariances, day, in_flight, self.holder, len(self.owners)
        )
        self._slopes = np.vstack([model.bond(day, pillars.maturities[self.live])[1], self.conditional.slope])
        self.factors = self._slopes.shape[1]
        self._plane = plane_for(model, covariances[day], self._slopes)
        self._curves = Curves(model, day, self._plane, self._slopes, self.conditional.bend)

    def basis(self, states: Floats) -> Floats:
        """[..., pillar and then term, point] at `states` [..., point, factor]."""
        return self._curves.at(states)

    def values(self, basis: Floats, rows: Rows = slice(None)) -> Floats:
        pillars, coupons = self.bonds.shape[1], self._coupons
        if not isinstance(rows, slice):
            self._coupons = coupons.tocsr()
            coupons = self._coupons[rows]
        values = self.bonds[rows] @ basis[:pillars]
        values += coupons @ basis[pillars:]
        return values

    def mean(self) -> Floats:
        return self.values(np.ones((len(self._slopes), 1)))[:, 0]

    def slices(self, forward: bool = True) -> Iterator[Slice]:
        states = self._curves.states if forward else self.model.states(self.day, self._plane.normals, forward)
        bases = self._curves.basis if forward else self.basis(states)
        chosen: list[Rows] = [slice(None)]
        if self.factors > 1:
            steeper = np.abs(self.values(gradients(self._plane, bases))).argmax(axis=1)
            chosen = [np.flatnonzero(steeper == axis) for axis in range(self.factors)]
        for rows, plane, curves in zip(chosen, states, bases, strict=True):
            noises = self.model.shock_size(self.day, plane)
            for weight, basis, noise in zip(self._plane.weights.tolist(), curves, noises, strict=True):
                if isinstance(rows, slice) or len(rows):
                    yield Slice(rows, weight, basis, self.values(basis, rows), noise)

    def positive_part(self, part: Slice, values: Floats | None = None) -> tuple[Floats, Floats]:
        values = part.values if values is None else values
        residual = self.conditional.residual[part.rows]
        date = np.zeros(len(values), dtype=np.int64)
        return positive_part(values, self._plane.mesh, residual, part.noise[None], date)

    def exposure(self, forward: bool = True) -> Floats:
        exposure = np.zeros(len(self.owners))
        for part in self.slices(forward):
            exposure[part.rows] += part.weight * self.positive_part(part)[0]
        return exposure
