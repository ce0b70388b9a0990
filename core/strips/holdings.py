"""What each row holds.

Rows are put in the order of their days here. An owner's rows on one node make a chain, whose last row, the
head, has the fewest flows. Each of the others holds one day's payments more than the row after it, and only
that increment is listed, so the work grows with the number of flows and not with its square.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Columns, Floats, Ints, ragged
from ..valuation.positions import Bonds, Terms
from ..valuation.weights import Ledger
from .pieces import Pieces


@dataclass(frozen=True)
class Rows:
    days: Ints  # [node], of all lattices together
    bounds: Ints  # [node + 1]: each node's first row
    node: Ints  # [row]
    owner: Ints
    rank: Ints  # so many rows of its chain come after it
    by_piece: Ints  # each row's number among the pieces
    place: Ints  # the inverse of that

    @classmethod
    def of(cls, pieces: Pieces) -> Self:
        piece, position = pieces.rows
        day = pieces.nodes.days[position]
        counts = np.bincount(day)
        days = np.flatnonzero(counts)
        order = np.argsort(day.astype(np.uint16), kind="stable")  # short integers sort by radix
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        rank = piece[pieces.head(piece, position)] - piece
        bounds = np.append(0, np.cumsum(counts[days]))
        node = np.repeat(np.arange(len(days)), counts[days])
        return cls(days, bounds, node, pieces.owner[piece[order]], rank[order], order, place)

    def heads(self, nodes: slice) -> Iterator[tuple[Ints, Ints]]:
        """Node by node from the last: the heads, counted from these nodes' first row, and their owners."""
        for node in reversed(range(nodes.start, nodes.stop)):
            first, stop = self.bounds[node : node + 2]
            heads = first + np.flatnonzero(self.rank[first:stop] == 0)
            yield heads - self.bounds[nodes.start], self.owner[heads]


@dataclass(frozen=True)
class Entries(Columns):
    """Flows in the increments of rows, in the order of the rows' nodes."""

    node: Ints
    row: Ints
    flow: Ints

    @classmethod
    def of(cls, rows: Rows, by_piece: Ints, flow: Ints) -> Self:
        row = rows.place[by_piece]
        node = rows.node[row].astype(np.uint16)
        order = np.argsort(node, kind="stable")
        return cls(node[order].astype(np.int64), row[order], flow[order])

    def on(self, nodes: slice) -> Self:
        return self[slice(*np.searchsorted(self.node, [nodes.start, nodes.stop]))]


@dataclass(frozen=True)
class BondHoldings:
    """A bond that enters a head is held by the owner's heads on all earlier nodes too."""

    maturity: Ints
    pv: Floats
    entries: Entries

    @classmethod
    def of(cls, pieces: Pieces, rows: Rows, bonds: Bonds, piece: Ints) -> Self:
        """Each bond is paid at the end of its `piece`, or stands for a coupon that is."""
        shared = pieces.shared[piece]
        stop = pieces.stop[piece]
        fixes = np.flatnonzero(~bonds.settles)
        stop[fixes] = np.minimum(
            stop[fixes], pieces.nodes.up_to(bonds.owner[fixes], bonds.until[fixes] - 1) + 1
        )
        position = np.minimum(shared, stop) - 1
        joins = np.flatnonzero(position >= pieces.nodes.latest[pieces.nodes.level, 0][bonds.owner])
        chained = np.flatnonzero(stop > shared)
        link, later = ragged(stop[chained] - shared[chained])
        chained = chained[link]
        by_piece = np.append(
            pieces.head(piece[joins], position[joins]),
            pieces.origin[piece[chained]] + shared[chained] + later,
        )
        return cls(bonds.maturity, bonds.pv, Entries.of(rows, by_piece, np.append(joins, chained)))


@dataclass(frozen=True)
class Coupons:
    """A ledger's holdings one by one."""

    terms: Terms
    term: Ints  # position in those
    owner: Ints
    pv: Floats

    @classmethod
    def of(cls, ledger: Ledger) -> Self:
        codes, owner = np.divmod(ledger.keys, max(ledger.owners, 1))
        new = np.diff(codes, prepend=-1) != 0
        return cls(Terms.decode(codes[new]), np.cumsum(new) - 1, owner, ledger.pv)

    def before_fixing(self) -> tuple[Bonds, Ints, Floats]:
        """The bonds that stand for the coupons until they fix, with the coupon and the sign of each.

        Positions list the same bonds, but do not say which payment each belongs to.
        """
        terms = self.terms
        ahead = np.flatnonzero((terms.fixing > 0)[self.term])
        late = ahead[(terms.pay > terms.end)[self.term[ahead]]]
        coupon = np.concatenate([ahead, late, late])
        sign = np.repeat([1.0, -1.0], [len(ahead) + len(late), len(late)])
        maturity = np.concatenate(
            [terms.start[self.term[ahead]], terms.pay[self.term[late]], terms.end[self.term[late]]]
        )
        until = terms.fixing[self.term[coupon]]
        settles = np.zeros(len(coupon), dtype=bool)
        return Bonds(self.owner[coupon], maturity, until, sign * self.pv[coupon], settles), coupon, sign

    def in_flight(self, pieces: Pieces, rows: Rows, piece: Ints) -> Entries:
        """Each coupon is paid at the end of its `piece`. It is listed anew on each node from its fixing."""
        fixing = self.terms.fixing[self.term]
        first = pieces.nodes.up_to(self.owner, fixing)
        first += pieces.nodes.days[first] < fixing
        coupon, later = ragged(np.maximum(pieces.stop[piece] - first, 0))
        return Entries.of(rows, pieces.row(piece[coupon], first[coupon] + later), coupon)
