"""The rows' swaptions, priced a few nodes at a time from the last node to the first."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, sum_by
from ..models.rates import RatesModel
from ..valuation.conditional import Readings, Unexplained, precision_of
from ..valuation.pillars import NODES, Pillars
from ..valuation.positions import Bonds, Positions
from ..valuation.positive_part import positive_part
from ..valuation.weights import Ledger
from .chains import Chains, ranked_covariances
from .curves import Curves, Plane, gradients, plane_for
from .holdings import BondHoldings, Coupons, Entries, Rows
from .nodes import LONGEST_GAP
from .pieces import Pieces

_ROWS_IN_BLOCK = 6000  # enough to hide the cost of a call, and few enough for the cache


@dataclass(frozen=True)
class Block:
    """Nodes that are priced together."""

    nodes: slice
    rows: slice
    live: slice  # of the pillars
    plane: Plane


class Swaptions:
    """All the rows of some owners. Time is cut at the payments of `others` too."""

    def __init__(self, positions: Positions, model: RatesModel, pillars: Pillars, others: Bonds) -> None:
        self.model = model
        self.pillars = pillars
        payments = positions.bonds[positions.bonds.settles]
        self.pieces = Pieces.of(model, positions.owners, payments, others)
        self.rows = Rows.of(self.pieces)
        self.ledger = Ledger.of(positions.floaters, positions.owners)
        self.coupons = Coupons.of(self.ledger)
        coupon_piece = self.pieces.ending(self.coupons.owner, self.coupons.terms.pay[self.coupons.term])
        self.in_flight = self.coupons.in_flight(self.pieces, self.rows, coupon_piece)
        unfixed, coupon, _ = self.coupons.before_fixing()
        piece = np.append(self.pieces.ending(payments.owner, payments.until), coupon_piece[coupon])
        self.bonds = BondHoldings.of(self.pieces, self.rows, Bonds.join([payments, unfixed]), piece)

        days = self.rows.days
        self.covariances = model.covariance(np.arange(days.max(initial=0) + 1))
        self.precisions = precision_of(self.covariances[days])
        self.slopes = model.bond(days[:, None], pillars.maturities)[1]  # [node, pillar, factor]

    def holdings_of(self, payments: Bonds) -> BondHoldings:
        piece = self.pieces.ending(payments.owner, payments.until)
        return BondHoldings.of(self.pieces, self.rows, payments, piece)

    def blocks(self) -> list[Block]:
        """From the last to the first."""
        blocks: list[Block] = []
        bounds = self.rows.bounds.tolist()
        for node, day in reversed(list(enumerate(self.rows.days.tolist()))):
            # A row may hold what was paid since the node before.
            live = self.pillars.live(max(day - LONGEST_GAP, 0))
            plane = plane_for(self.model, self.covariances[day], self.slopes[node, live])
            stop = node + 1
            if blocks and (blocks[-1].live, blocks[-1].plane) == (live, plane):
                joined = blocks[-1].nodes.stop
                if bounds[joined] - bounds[node] <= _ROWS_IN_BLOCK:
                    stop = blocks.pop().nodes.stop
            blocks.append(Block(slice(node, stop), slice(bounds[node], bounds[stop]), live, plane))
        return blocks

    def increments(self, bonds: BondHoldings, blocks: list[Block]) -> Iterator[Floats]:
        """[row, live pillar] in each block: a head's whole holdings, and what each other row adds."""
        from scipy.sparse import coo_array

        pillars = self.pillars
        running = np.zeros((self.pieces.owners, 0))
        for block in blocks:
            width = block.live.stop - block.live.start
            if width > running.shape[1]:
                running = np.pad(running, [(0, 0), (width - running.shape[1], 0)])
            entries = bonds.entries.on(block.nodes)
            maturity = bonds.maturity[entries.flow]
            slot = (entries.row - block.rows.start) * width + pillars.first[maturity] - block.live.start
            shape = (block.rows.stop - block.rows.start) * width // NODES, len(pillars.shares)
            flows: Any = coo_array((bonds.pv[entries.flow], (slot // NODES, maturity)), shape=shape)
            increments = (flows @ pillars.shares).reshape(-1, width)
            for heads, owners in self.rows.heads(block.nodes):
                total = running.take(owners, axis=0)
                total += increments.take(heads, axis=0)
                running[owners] = total
                increments[heads] = total
            yield increments

    def prices(self) -> Floats:
        """[row, numbered by piece]"""
        prices = np.zeros(len(self.rows.node))
        blocks = self.blocks()
        for block, bonds in zip(blocks, self.increments(self.bonds, blocks), strict=True):
            outlooks = Outlooks(self, block, bonds)
            for part in outlooks.slices():
                prices[block.rows][part.axis.rows] += (
                    part.weight * outlooks.positive_part(part, part.values)[0]
                )
        return prices[self.rows.place]


@dataclass(frozen=True)
class Axis:
    """The whole chains of a block that take the mesh along one normal."""

    rows: Ints | slice
    chains: Chains
    node: Ints  # of each row, from the block's first
    bounds: list[int]  # each node's first row

    def times(self, by_row: Floats, matrices: Floats) -> Floats:
        """Each row's vector times the matrix of its node."""
        products = np.empty((len(by_row), matrices.shape[-1]))
        for first, stop, matrix in zip(self.bounds, self.bounds[1:], matrices, strict=False):
            np.matmul(by_row[first:stop], matrix, out=products[first:stop])
        return products


@dataclass(frozen=True)
class Slice:
    """An axis's rows along one curve."""

    axis: Axis
    weight: float
    bonds: Floats  # [node, live pillar, z]
    coupons: Floats  # [term on a node, z]
    noise: Floats  # [node, z]
    values: Floats  # [row, z]


class Outlooks:
    """A block's rows as functions of the state on their nodes. Rows and nodes count from its first."""

    def __init__(self, swaptions: Swaptions, block: Block, increments: Floats) -> None:
        from scipy.sparse import coo_array

        model = swaptions.model
        coupons = swaptions.coupons
        days = swaptions.rows.days[block.nodes]
        self._block = block
        self._increments = increments
        self._node = swaptions.rows.node[block.rows] - block.nodes.start
        self.chains = Chains(swaptions.rows.rank[block.rows])

        # The entries on a node come in the order of their terms.
        entries = swaptions.in_flight.on(block.nodes)
        self.in_flight = Entries(
            entries.node - block.nodes.start, entries.row - block.rows.start, entries.flow
        )
        term = coupons.term[entries.flow]
        new = np.diff(entries.node * len(coupons.terms) + term, prepend=-1) != 0
        self.column = np.cumsum(new) - 1
        node = self.in_flight.node[new]
        precision = swaptions.precisions[block.nodes][node]
        readings = Readings.of(model, swaptions.covariances, precision, days[node], coupons.terms[term[new]])

        row = self.in_flight.row
        self.pv = coupons.pv[entries.flow]
        self._coupons: Any = coo_array((self.pv, (row, self.column)), shape=(len(increments), len(node)))
        rank = self.chains.rank[row]
        self.unexplained = Unexplained.of(readings, self.column, row + rank)
        self.covariance = ranked_covariances(self.unexplained, rank, self.pv, 0.5)
        variance = self.chains.totals(sum_by(row, 2 * self.pv * self.covariance, len(increments)))
        self.residual = np.sqrt(np.maximum(variance, 0))

        factors, curves, points, _ = block.plane.normals.shape
        width = increments.shape[1]
        self._bond_prices = np.empty((factors, curves, len(days), width, points))
        self._coupon_prices = np.empty((factors, curves, len(node), points))
        self._noise = np.empty((factors, curves, len(days), points))
        bounds = np.searchsorted(node, np.arange(len(days) + 1)).tolist()
        for k, day in enumerate(days.tolist()):
            terms = slice(bounds[k], bounds[k + 1])
            slopes = np.concatenate(
                [swaptions.slopes[block.nodes.start + k, block.live], readings.slope[terms]]
            )
            bends = model.bend_slopes(day, readings.days[terms], readings.slopes[terms]).sum(axis=1)
            prices = Curves(model, day, block.plane, slopes, bends)
            self._bond_prices[:, :, k] = prices.basis[:, :, :width]
            self._coupon_prices[:, :, terms] = prices.basis[:, :, width:]
            self._noise[:, :, k] = model.shock_size(day, prices.states)

    def _axis(self, rows: Ints | slice) -> Axis:
        chains = self.chains if isinstance(rows, slice) else Chains(self.chains.rank[rows])
        bounds = np.searchsorted(self._node[rows], np.arange(self._noise.shape[2] + 1))
        return Axis(rows, chains, self._node[rows], bounds.tolist())

    def _axes(self) -> list[Axis]:
        """Each chain takes the mesh along the normal that moves it more."""
        whole = self._axis(slice(None))
        factors, curves, nodes, width, points = self._bond_prices.shape
        if factors == 1:
            return [whole]
        plane = self._block.plane
        bonds = gradients(plane, self._bond_prices.reshape(factors, curves, -1, points))
        slopes = whole.times(self._increments, bonds.reshape(nodes, width, factors))
        slopes += self._coupons @ gradients(plane, self._coupon_prices)
        sizes = self.chains.slopes(np.abs(self.chains.totals(slopes)))
        steeper = sizes.argmax(axis=1)[np.arange(len(sizes)) + self.chains.rank]
        return [self._axis(np.flatnonzero(steeper == axis)) for axis in range(factors)]

    def slices(self) -> Iterator[Slice]:
        for number, axis in enumerate(self._axes()):
            if not len(axis.node):
                continue
            increments = self._increments[axis.rows]
            coupons = self._coupons if isinstance(axis.rows, slice) else self._coupons.tocsr()[axis.rows]
            for curve, weight in enumerate(self._block.plane.weights.tolist()):
                at = number, curve
                values = axis.times(increments, self._bond_prices[at])
                values += coupons @ self._coupon_prices[at]
                axis.chains.totals(values)
                yield Slice(
                    axis, weight, self._bond_prices[at], self._coupon_prices[at], self._noise[at], values
                )

    def positive_part(self, part: Slice, values: Floats, as_slopes: bool = False) -> tuple[Floats, Floats]:
        residual = self.residual[part.axis.rows]
        return positive_part(values, self._block.plane.mesh, residual, part.noise, part.axis.node, as_slopes)
