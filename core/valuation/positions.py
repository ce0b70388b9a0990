"""Cash flows as holdings of two things that a model can price: bonds, and coupons in flight.

Days count from `as_of`, and amounts are present values in the reporting currency, so today's curves and
spots are used here once and for all. An owner is a trade or a netting set.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints, sum_by

_TERM_SIZES = (36_700, 32, 800, 800, 2, 64)
_DEPARTURE_SIZES = (40_000, 2, 2048)
FIRST_DEPARTURE = math.prod(_TERM_SIZES)  # the codes below it are those of terms


@dataclass(frozen=True)
class Terms(Columns):
    """What decides a floating coupon's value on a path."""

    fixing: Ints
    start: Ints
    end: Ints
    pay: Ints
    overnight: Bools  # compounds from start to end, instead of fixing once
    linked: Ints  # the currency that its notional is converted from on the fixing, or -1

    def codes(self) -> Ints:
        """One integer for each, in the order of the fixings."""
        gaps = (self.fixing, self.start - self.fixing, self.end - self.start, self.pay - self.end)
        return np.asarray(np.ravel_multi_index((*gaps, self.overnight, self.linked + 1), _TERM_SIZES))

    @classmethod
    def decode(cls, codes: Ints) -> Self:
        *gaps, overnight, linked = np.unravel_index(codes, _TERM_SIZES)
        fixing, start, end, pay = np.cumsum(gaps, axis=0)
        return cls(fixing, start, end, pay, overnight > 0, linked - 1)


@dataclass(frozen=True)
class Departures(Columns):
    """Bonds that leave within a span of days, so that only some paths still hold them."""

    until: Ints
    settles: Bools
    maturity: Ints

    def codes(self) -> Ints:
        """One integer for each, in the order of their leaving."""
        parts = self.until, self.settles, self.maturity - self.until
        return FIRST_DEPARTURE + np.asarray(np.ravel_multi_index(parts, _DEPARTURE_SIZES))

    @classmethod
    def decode(cls, codes: Ints) -> Self:
        until, settles, gap = np.unravel_index(codes - FIRST_DEPARTURE, _DEPARTURE_SIZES)
        return cls(until, settles > 0, until + gap)


@dataclass(frozen=True)
class Bonds(Columns):
    """Zero-coupon bonds, each held on the days before `until`."""

    owner: Ints
    maturity: Ints
    until: Ints
    pv: Floats
    settles: Bools  # it leaves by being paid, and not by fixing


@dataclass(frozen=True)
class Floaters(Columns):
    """The index's growth over a period, held from its fixing until it is paid."""

    owner: Ints
    term: Ints  # see Terms.codes
    pv: Floats


@dataclass(frozen=True)
class Positions:
    """In one asset."""

    owners: int
    bonds: Bonds
    floaters: Floaters

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(
            parts[0].owners, Bonds.join([p.bonds for p in parts]), Floaters.join([p.floaters for p in parts])
        )

    def npv(self) -> Floats:
        return sum_by(self.bonds.owner, self.bonds.pv, self.owners)

    def last_day(self) -> Ints:
        """The day of each owner's last payment, or 0 if none is left."""
        last = np.zeros(self.owners, dtype=np.int64)
        np.maximum.at(last, self.bonds.owner, self.bonds.until)
        if (linked := self.floaters.term % _TERM_SIZES[-1] > 0).any():  # the others come with a bond
            np.maximum.at(last, self.floaters.owner[linked], Terms.decode(self.floaters.term[linked]).pay)
        return last

    def holders(self) -> Ints:
        held = np.zeros(self.owners, dtype=bool)
        held[self.bonds.owner] = held[self.floaters.owner] = True
        return np.flatnonzero(held)

    def regroup(self, new_owner: Ints, owners: int) -> Self:
        """The same holdings under other owners. Those whose new owner is negative are left out."""
        bonds = replace(self.bonds, owner=new_owner[self.bonds.owner])
        floaters = replace(self.floaters, owner=new_owner[self.floaters.owner])
        if (new_owner < 0).any():
            bonds, floaters = bonds[bonds.owner >= 0], floaters[floaters.owner >= 0]
        return type(self)(owners, bonds, floaters)

    def select(self, owners: Ints) -> Self:
        """Only these owners, numbered afresh."""
        number = np.full(self.owners, -1)
        number[owners] = np.arange(len(owners))
        return self.regroup(number, len(owners))
