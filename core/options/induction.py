"""Backward induction over each swaption's exercise dates. A European has just one."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Ints, sum_by
from ..models.hull_white import HullWhite
from ..valuation.positions import Bonds, Floaters, Positions, Terms
from .knots import Knots, leading_days
from .mesh import NODES, Mesh, positive_part
from .transitions import transitions
from .underlyings import Exercises


@dataclass(frozen=True)
class Pieces:
    """Holdings in the order of their owners, each of which is the piece that one exercise adds."""

    bonds: Bonds
    floaters: Floaters
    terms: Terms

    @classmethod
    def of(cls, positions: Positions) -> Self:
        bonds = positions.bonds[np.argsort(positions.bonds.owner, kind="stable")]
        floaters = positions.floaters[np.argsort(positions.floaters.owner, kind="stable")]
        return cls(bonds, floaters, Terms.decode(floaters.term))

    def value(self, first: int, stop: int, mesh: Mesh) -> Floats:
        """[node]: the present value of these pieces on the mesh's day."""
        model, bonds, terms = mesh.model, self.bonds, self.terms
        own = slice(*bonds.owner.searchsorted((first, stop)))
        held = bonds.until[own] >= mesh.day
        maturities, bond = np.unique(bonds.maturity[own][held], return_inverse=True)
        pv, loading = sum_by(bond, bonds.pv[own][held], len(maturities)), model.loading(maturities - mesh.day)
        if not held.all():
            # With short notice a coupon has just fixed. It counts at its mean, given the state at exercise.
            low, high = self.floaters.owner.searchsorted((first, stop))
            early = low + np.flatnonzero(terms.fixing[low:high] < mesh.day)
            fixed = terms[early]
            covariance = model.decay(mesh.day - fixed.fixing) * model.variance(fixed.fixing)
            slope = model.loading(fixed.end - fixed.fixing) - model.loading(fixed.start - fixed.fixing)
            pv = np.append(pv, self.floaters.pv[early])
            loading = np.append(
                loading, model.loading(fixed.pay - mesh.day) - slope * covariance / (mesh.variance or 1)
            )
        return mesh.bonds(pv, loading)


@dataclass(frozen=True)
class Induction:
    """One currency's swaptions, as present values by node.

    A swaption rolls over its own dates alone, so that no view can move its value or its exercise.
    """

    npv: Floats  # by exercise: the option's value today at its first exercise, and zero at the others
    gains: Floats  # [decided exercise, node]: from exercising rather than waiting
    swaps: Floats  # [decided exercise, node]: what exercise gives
    seeds: Knots  # on the last tabulated day before each exercise
    knots: Knots  # around each exercise

    @classmethod
    def of(
        cls,
        model: HullWhite,
        exercises: Exercises,
        pieces: Pieces | None,
        days: Ints,
        horizon: int,
        spanned: int,
    ) -> Self:
        """For tables on `days`, exercises decided up to `horizon`, and knots up to the day `spanned`."""
        option = exercises.option
        day = exercises.day
        first = np.diff(option, prepend=-1) != 0
        last = np.diff(option, append=-1) != 0
        previous = np.where(first, 0, np.roll(day, 1))
        # Each exercise rolls back to the one before it, to a table, and to its leading knots.
        table_day = np.append(0, days)[np.searchsorted(days, day)]
        targets = np.column_stack([previous, table_day, leading_days(day)])
        wanted = np.column_stack(
            [
                ~first,
                table_day >= np.maximum(previous, 1),
                (targets[:, 2:] > previous[:, None]) & (targets[:, 2:] <= spanned),
            ]
        )
        source, _ = np.nonzero(wanted)
        steps = transitions(model, day[source][::-1], targets[wanted][::-1])

        decided = day <= horizon
        slot = np.cumsum(decided) - 1
        gains = np.zeros((decided.sum(), NODES), np.float32)
        swaps = np.zeros_like(gains)
        npv = np.zeros(len(exercises))
        seeds = []
        knots = []
        stop = len(exercises)
        waiting = np.zeros(NODES)
        for k, mesh in reversed(list(enumerate(Mesh.on(model, day)))):
            assert pieces is not None
            if last[k]:
                stop = k + 1
                waiting = np.zeros(NODES)
            swap = pieces.value(k, stop, mesh)
            gain = swap - waiting
            value = waiting + positive_part(gain)
            if decided[k]:
                gains[slot[k]] = gain
                swaps[slot[k]] = swap
            if mesh.day <= spanned:
                knots.append((option[k], mesh.day, waiting.astype(np.float32)))
                knots.append((option[k], mesh.day, value.astype(np.float32)))
            for lead in reversed(targets[k, 2:][wanted[k, 2:]]):
                knots.append((option[k], lead, next(steps).roll_one(value).astype(np.float32)))
            if wanted[k, 1]:
                seeds.append((option[k], table_day[k], next(steps).roll_one(value).astype(np.float32)))
            if first[k]:
                npv[k] = mesh.today(value)
            else:
                waiting = next(steps).roll_one(value)
        return cls(npv, gains, swaps, Knots.of(seeds[::-1]), Knots.of(knots[::-1]))
