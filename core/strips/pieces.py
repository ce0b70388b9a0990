"""Each owner's time, cut at its payments and where volatility jumps.

Within a piece the flows left are fixed, so exposure is smooth. A row is the swaption on one piece's flows
that expires on one node. A piece has a row on each node from its start to its end. If there are fewer than
two of those, it has rows on the nodes beside it as well.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats, Ints, ragged, sum_by
from ..models.rates import RatesModel
from ..valuation.positions import Bonds
from .nodes import Nodes

_DAY_BITS = 16


def _keys(owner: Ints, day: Ints) -> Ints:
    return owner.astype(np.int64) << _DAY_BITS | day


def _distinct(keys: Ints) -> Ints:
    keys = np.sort(keys, kind="stable")  # which is quick on the few sorted runs that flows come in
    return keys[np.diff(keys, prepend=-1) > 0]


def _life(payments: Bonds, last: Ints) -> Floats:
    """[owner]: the days to its `last` payment, or fewer if most of its flows are paid early."""
    owners = len(last)
    size = np.abs(payments.pv)
    total = sum_by(payments.owner, size, owners)
    mean = sum_by(payments.owner, np.abs(payments.pv * payments.until), owners) / np.where(
        total > 0, total, 1
    )
    return np.minimum(last, 2 * mean)


@dataclass(frozen=True)
class Pieces:
    """By owner and then in the order of time. Rows are numbered by piece and then by node."""

    owners: int
    nodes: Nodes
    owner: Ints
    start: Ints
    end: Ints  # what is paid on this day is still at risk in the piece
    first: Ints  # the position of its first node
    count: Ints  # of its nodes

    @classmethod
    def of(cls, model: RatesModel, owners: int, payments: Bonds, others: Bonds) -> Self:
        """Cut at `payments` and at `others`, which have no say in the spacing of nodes."""
        last = np.zeros(owners, dtype=np.int64)
        for bonds in payments, others:
            np.maximum.at(last, bonds.owner, bonds.until)
        keys = _distinct(_keys(payments.owner, payments.until))
        gap = last / np.maximum(np.bincount(keys >> _DAY_BITS, minlength=owners), 1)
        nodes = Nodes.of(model, _life(payments, last), gap, int(last.max(initial=0)))
        live, jump = ragged(np.searchsorted(nodes.jumps, last))
        keys = _distinct(
            np.concatenate([keys, _keys(others.owner, others.until), _keys(live, nodes.jumps[jump])])
        )
        owner = keys >> _DAY_BITS
        end = keys - (owner << _DAY_BITS)
        start = np.where(np.diff(owner, prepend=-1) > 0, 0, np.roll(end, 1))
        before = nodes.up_to(owner, start)
        first = before + (nodes.days[before] < start)
        inside = nodes.up_to(owner, end) + 1 - first
        # A single node is joined by its neighbour on the side where more of the piece lies.
        first -= (inside == 0) | ((inside == 1) & (2 * nodes.days[first] > start + end))
        return cls(owners, nodes, owner, start, end, first, np.maximum(inside, 2))

    def ending(self, owner: Ints, pay: Ints) -> Ints:
        """The piece that ends with each of these payments."""
        return np.searchsorted(_keys(self.owner, self.end), _keys(owner, pay))

    @cached_property
    def stop(self) -> Ints:
        """The position after each piece's last node."""
        return self.first + self.count

    @cached_property
    def shared(self) -> Ints:
        """The position from which the owner's next piece has rows too."""
        return np.where(np.diff(self.owner, append=-1) == 0, np.roll(self.first, -1), self.stop)

    @cached_property
    def origin(self) -> Ints:
        """What to add to the position of one of a piece's nodes to get its row."""
        return np.cumsum(self.count) - self.stop

    @cached_property
    def rows(self) -> tuple[Ints, Ints]:
        """The piece and the position of each row."""
        piece, place = ragged(self.count)
        return piece, self.first[piece] + place

    @cached_property
    def _heads(self) -> tuple[Ints, Ints]:
        piece, position = self.rows
        heads = np.flatnonzero(position < self.shared[piece])
        origin = np.zeros(self.owners, dtype=np.int64)
        origin[self.owner[piece[heads]]] = np.arange(len(heads)) - position[heads]
        return heads, origin[self.owner]

    def head(self, piece: Ints, position: Ints) -> Ints:
        """The row of the latest piece that the owner of each `piece` has on that node."""
        heads, origin = self._heads
        return heads[origin[piece] + position]

    def row(self, piece: Ints, position: Ints) -> Ints:
        """The latest row on that node that holds what is paid at the end of the `piece`."""
        return np.where(
            position < self.first[piece], self.head(piece, position), self.origin[piece] + position
        )
