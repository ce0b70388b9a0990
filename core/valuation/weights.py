"""Each owner's holding of one asset's shared basis, date by date: pillar bonds, then coupons in flight."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats, Ints, ragged, sum_by
from ..simulation.paths import PathDays, join_days
from .pillars import NODES, Pillars
from .positions import FIRST_DEPARTURE, Bonds, Departures, Floaters, Positions, Terms


@dataclass(frozen=True)
class Timeline:
    """Valuation days. On each, whatever fell due in the last `grace` days counts as still unpaid.

    With `spans`, each path has its own day, from the previous date's up to this date's.
    """

    days: Ints
    grace: int = 0
    spans: bool = False

    @cached_property
    def first_days(self) -> Ints:
        return np.append(self.days[0], self.days[:-1]) if self.spans else self.days

    def until(self, bonds: Bonds | Departures) -> Ints:
        """The first day on which each bond is no longer held."""
        return bonds.until + self.grace * bonds.settles if self.grace else bonds.until

    def last_held(self, bonds: Bonds) -> Ints:
        """The position of the last date on which every path holds each bond, or -1."""
        until = self.until(bonds)
        return (np.searchsorted(self.days, np.arange(until.max(initial=0) + 1)) - 1)[until]

    def departures(self, bonds: Bonds) -> tuple[Ints, Floaters]:
        """The positions of the bonds that leave within a span, and those bonds as rows of the basis."""
        until = self.until(bonds)
        rows = np.flatnonzero((until > self.days[0]) & (until <= self.days[-1]) & self.spans)
        bonds = bonds if len(rows) == len(bonds) else bonds[rows]
        return rows, Floaters(
            bonds.owner, Departures(bonds.until, bonds.settles, bonds.maturity).codes(), bonds.pv
        )

    def ledger(self, positions: Positions) -> "Ledger":
        rows = Floaters.join([positions.floaters, self.departures(positions.bonds)[1]])
        return Ledger.of(rows, positions.owners)

    def live(self, pillars: Pillars, date: int) -> slice:
        return pillars.live(max(int(self.first_days[date]) - self.grace, 0))


def pillar_holdings(
    positions: Positions, pillars: Pillars, timeline: Timeline
) -> Iterator[tuple[int, Floats]]:
    """Holdings [owner, pillar] from the last date to the first, updated in place.

    Going backwards only ever adds flows, so an owner holds exactly nothing once its last one is paid.
    """
    bonds, dates = positions.bonds, len(timeline.days)
    date = timeline.last_held(bonds).astype(np.int16)  # short integers sort by radix
    order = np.argsort(date, kind="stable")
    bounds = np.searchsorted(date[order], np.arange(dates + 1))
    maturity, pv = bonds.maturity[order], bonds.pv[order]
    slot = bonds.owner[order] * len(pillars) + pillars.first[maturity]
    holdings = np.zeros((positions.owners, len(pillars)))
    for j in reversed(range(dates)):
        for first in range(bounds[j], bounds[j + 1], 20_000):
            new = slice(first, min(first + 20_000, bounds[j + 1]))
            shares = pillars.shares.take(maturity[new], axis=0) * pv[new, None]
            np.add.at(holdings.reshape(-1), (slot[new, None] + np.arange(NODES)).ravel(), shares.ravel())
        yield j, holdings


@dataclass(frozen=True)
class InFlight:
    """The coupons that have fixed but not paid on one date, on any path, and then its departures."""

    terms: Terms  # one basis row each
    holding: Ints  # position in the ledger of each holding of them
    owner: Ints
    row: Ints
    pv: Floats
    departures: Departures = field(default_factory=Departures.empty)  # further rows

    @cached_property
    def codes(self) -> Ints:
        """Of each row."""
        return np.append(self.terms.codes(), self.departures.codes())


@dataclass(frozen=True)
class Ledger:
    """Floaters summed by term and owner, and sorted in that order."""

    owners: int
    keys: Ints
    pv: Floats

    @classmethod
    def of(cls, floaters: Floaters, owners: int) -> Self:
        return cls.summed(owners, floaters.term * owners + floaters.owner, floaters.pv)

    @classmethod
    def summed(cls, owners: int, keys: Ints, pv: Floats) -> Self:
        keys, slot = np.unique(keys, return_inverse=True)
        return cls(owners, keys, sum_by(slot, pv, len(keys)))

    def __add__(self, other: Self) -> Self:
        return self.summed(self.owners, np.append(self.keys, other.keys), np.append(self.pv, other.pv))

    @cached_property
    def _index(self) -> tuple[Terms, Departures, Ints, Ints]:
        """The rows, where each one's holdings start, and the holdings' owners."""
        codes, owner = np.divmod(self.keys, max(self.owners, 1))
        starts = np.flatnonzero(np.diff(codes, prepend=-1))
        terms, departures = np.split(codes[starts], [np.searchsorted(codes[starts], FIRST_DEPARTURE)])
        return Terms.decode(terms), Departures.decode(departures), np.append(starts, len(codes)), owner

    @property
    def terms(self) -> Terms:
        return self._index[0]

    def in_flight(self, timeline: Timeline, date: int) -> InFlight:
        terms, departures, starts, owner = self._index
        first, last = timeline.first_days[date], timeline.days[date]
        flying = np.flatnonzero((terms.fixing <= last) & (terms.pay > first - timeline.grace))
        until = timeline.until(departures)
        leaving = np.flatnonzero((until > first) & (until <= last))
        rows = np.append(flying, len(terms) + leaving)
        row, position = ragged(starts[rows + 1] - starts[rows])
        holding = starts[rows][row] + position
        return InFlight(terms[flying], holding, owner[holding], row, self.pv[holding], departures[leaving])

    def counts(self, timeline: Timeline) -> Ints:
        """How many holdings are in flight on each date."""
        (terms, departures, starts, _), dates = self._index, len(timeline.days)
        until = timeline.until(departures)
        first = np.searchsorted(timeline.days, np.append(terms.fixing, until))
        paid = np.searchsorted(timeline.first_days, np.append(terms.pay + timeline.grace, until))
        begun, ended = (
            sum_by(date, np.diff(starts).astype(float), dates + 1)
            for date in (first, np.maximum(first, paid))
        )
        return np.cumsum(begun - ended)[:dates].astype(np.int64)


@dataclass(frozen=True)
class Weights:
    """The holdings of a few hundred owners on all their valuation days, ready for any paths."""

    asset: int
    timeline: Timeline
    pillars: Pillars
    holders: Ints  # the owners that hold any of the asset
    holdings: Floats  # [date, holder, pillar]
    ledger: Ledger
    dates: int  # after so many, nothing is held

    @classmethod
    def of(cls, asset: int, positions: Positions, pillars: Pillars, timeline: Timeline) -> Self:
        holders = positions.holders()
        holdings = np.empty((len(timeline.days), len(holders), len(pillars)))
        for date, held in pillar_holdings(positions, pillars, timeline):
            holdings[date] = held[holders]
        dates = int(
            np.searchsorted(timeline.first_days, positions.last_day().max(initial=0) + timeline.grace)
        )
        return cls(
            asset,
            timeline,
            pillars,
            holders,
            holdings,
            timeline.ledger(positions),
            dates,
        )

    def __add__(self, other: Self) -> Self:
        holders = np.union1d(self.holders, other.holders)
        holdings = np.zeros((len(self.holdings), len(holders), len(self.pillars)))
        for part in (self, other):
            holdings[:, np.searchsorted(holders, part.holders)] += part.holdings
        return type(self)(
            self.asset,
            self.timeline,
            self.pillars,
            holders,
            holdings,
            self.ledger + other.ledger,
            max(self.dates, other.dates),
        )

    @cached_property
    def place(self) -> Ints:
        """Each owner's position among the holders."""
        return np.searchsorted(self.holders, np.arange(self.ledger.owners))

    def live(self, date: int) -> slice:
        return self.timeline.live(self.pillars, date)

    def in_flight(self, date: int) -> InFlight:
        return self.ledger.in_flight(self.timeline, date)

    def path_days(self) -> dict[int, PathDays]:
        """The whole days that are read. Where each path has its own, the caller asks for those."""
        terms, timeline = self.ledger.terms, self.timeline
        days = timeline.days[: self.dates]
        paid = np.searchsorted(timeline.first_days[: self.dates], terms.pay + timeline.grace)
        seen = np.searchsorted(days, terms.fixing) < paid
        overnight, linked = terms[seen & terms.overnight], terms[seen & (terms.linked >= 0)]
        ended = terms.end[terms.overnight & (np.searchsorted(days, terms.end) < paid)]
        days = days[:0] if timeline.spans else days
        account = np.unique(np.concatenate([days, overnight.start, ended])) if len(overnight) else ended
        own = PathDays(
            np.union1d(days, terms.fixing[seen & ~terms.overnight]), account, np.union1d(days, linked.fixing)
        )
        converted = {
            a: PathDays(price=np.unique(linked.fixing[linked.linked == a]))
            for a in set(linked.linked.tolist())
        }
        return join_days([{self.asset: own}, converted])
