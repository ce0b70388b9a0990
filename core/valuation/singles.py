"""Many owners' values on paths, one by one, from the bases that their netting sets were valued on."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from .pillars import Pillars
from .positions import Positions
from .valuer import Valuation, combine
from .weights import Timeline, pillar_holdings


@dataclass(frozen=True)
class _Held:
    """Of one asset on one date, by its live holders alone."""

    asset: int
    rows: Ints  # among the date's live owners
    bonds: Floats  # [holder, live pillar], up to the last pillar in use
    holder: Ints  # of each coupon in flight
    term: Ints
    pv: Floats

    def values(self, valuation: Valuation) -> Floats:
        basis, codes = valuation.basis, valuation.in_flight.codes
        bonds, coupons = basis[: self.bonds.shape[1]], basis[len(basis) - len(codes) :]
        return combine(self.bonds, self.holder, np.searchsorted(codes, self.term), self.pv, bonds, coupons)


@dataclass(frozen=True)
class Singles:
    owners: list[Ints]  # the live ones, by date
    held: list[list[_Held]]

    @classmethod
    def of(
        cls,
        positions: Mapping[int, Positions],
        pillars: list[Pillars],
        timeline: Timeline,
        since: Ints | int = 0,
    ) -> Self:
        """An owner counts as live on the dates that reach its day `since`."""
        last = {asset: own.last_day() for asset, own in positions.items()}
        ends, dues = (
            np.max(list(last.values()) or [np.zeros(0)], axis=0),
            np.maximum(timeline.first_days - timeline.grace, 0),
        )
        begun = [since <= day for day in timeline.days.tolist()]
        owners: list[Ints] = [
            np.flatnonzero((ends > due) & now) for due, now in zip(dues, begun, strict=True)
        ]
        held: list[list[_Held]] = [[] for _ in owners]
        for asset, own in positions.items():
            ledger = timeline.ledger(own)
            for date, holdings in pillar_holdings(own, pillars[asset], timeline):
                if len(holders := np.flatnonzero((last[asset] > dues[date]) & begun[date])):
                    bonds, coupons = (
                        holdings[holders, timeline.live(pillars[asset], date)],
                        ledger.in_flight(timeline, date),
                    )
                    chosen = np.flatnonzero(np.isin(coupons.owner, holders, kind="table"))
                    bonds = bonds[:, : np.flatnonzero(bonds.any(axis=0)).max(initial=-1) + 1].copy()
                    rows, holder = (
                        np.searchsorted(owners[date], holders),
                        np.searchsorted(holders, coupons.owner[chosen]),
                    )
                    if bonds.size or len(holder):
                        held[date].append(
                            _Held(
                                asset,
                                rows,
                                bonds,
                                holder,
                                coupons.codes[coupons.row[chosen]],
                                coupons.pv[chosen],
                            )
                        )
        return cls(owners, held)

    def values(self, date: int, valuations: Mapping[int, Valuation], width: int) -> tuple[Ints, Floats]:
        """The live owners, and their values [owner, path]. `valuations` must have all their terms."""
        total = np.zeros((len(self.owners[date]), width))
        for held in self.held[date]:
            values = held.values(valuations[held.asset])
            total[slice(None) if len(values) == len(total) else held.rows] += values
        return self.owners[date], total
