"""The slopes of a weighted sum of the rows' swaptions in the present value of each flow."""

import numpy as np

from ..arrays import Floats, Ints, sum_by
from ..valuation.pillars import NODES
from .chains import ranked_covariances
from .swaptions import Outlooks, Swaptions


def _residual_slopes(outlooks: Outlooks, in_variance: Floats) -> Floats:
    """[coupon in flight]: `in_variance` times its covariance with a row, summed over the rows with it."""
    row = outlooks.in_flight.row
    rank = outlooks.chains.rank[row]
    # Two coupons are together in the rows that hold the one that is paid first.
    together = outlooks.chains.slopes(in_variance)[row]
    paid_first = ranked_covariances(
        outlooks.unexplained, rank.max(initial=0) - rank, together * outlooks.pv, 0.5
    )
    return together * outlooks.covariance + paid_first


def _block_slopes(outlooks: Outlooks, row_weights: Floats, width: int) -> tuple[Floats, Floats, Floats]:
    """The rows' prices, and the slopes in increments [row, live pillar] and in coupons in flight."""
    row = outlooks.in_flight.row
    bonds = np.zeros((len(row_weights), width))
    coupons = np.zeros(len(row))
    prices, explained = np.zeros((2, len(row_weights)))
    for part in outlooks.slices():
        axis = part.axis
        mean, weights = outlooks.positive_part(part, part.values, as_slopes=True)
        prices[axis.rows] += part.weight * mean
        explained[axis.rows] += part.weight * np.einsum("oz,oz->o", weights, part.values)
        weights *= part.weight * row_weights[axis.rows, None]
        axis.chains.slopes(weights)
        bonds[axis.rows] += axis.times(weights, part.bonds.swapaxes(1, 2))
        place = np.full(len(row_weights), -1)
        place[axis.rows] = np.arange(len(weights))
        on_axis = np.flatnonzero(place[row] >= 0)
        coupons[on_axis] += np.einsum(
            "cz,cz->c",
            weights.take(place[row[on_axis]], axis=0),
            part.coupons.take(outlooks.column[on_axis], axis=0),
        )
    # The rest of a price is owed to what the state leaves unexplained, and is shared by covariance with that.
    rest = prices - explained
    variance = outlooks.residual**2
    share = np.divide(rest, variance, out=0 * rest, where=(variance > 0) & (np.abs(rest) > 1e-12 * prices))
    return prices, bonds, coupons + _residual_slopes(outlooks, row_weights * share)


def flow_slopes(swaptions: Swaptions, row_weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The rows' prices, and the slopes in each payment and each coupon. Rows are numbered by piece."""
    rows = swaptions.rows
    pillars = swaptions.pillars
    holdings = swaptions.bonds
    row_weights = row_weights[rows.by_piece]
    blocks = swaptions.blocks()
    prices = np.zeros(len(row_weights))
    in_bonds = np.zeros(len(holdings.pv))
    in_coupons = np.zeros(len(swaptions.coupons.pv))

    def charge(flow: Ints, holder: Ints, slopes: Floats, live: slice) -> None:
        maturity = holdings.maturity[flow]
        panel = (holder * slopes.shape[1] + pillars.first[maturity] - live.start) // NODES
        shares = pillars.shares.take(maturity, axis=0)
        np.add.at(
            in_bonds, flow, np.einsum("bn,bn->b", slopes.reshape(-1, NODES).take(panel, axis=0), shares)
        )

    # A bond that enters a head counts on all nodes but the later ones, which are summed on the way back.
    later = np.zeros((swaptions.pieces.owners, len(pillars)))
    for block, increments in zip(blocks, swaptions.increments(holdings, blocks), strict=True):
        outlooks = Outlooks(swaptions, block, increments)
        prices[block.rows], bonds, coupons = _block_slopes(
            outlooks, row_weights[block.rows], increments.shape[1]
        )
        np.add.at(in_coupons, outlooks.in_flight.flow, coupons)
        for heads, owners in rows.heads(block.nodes):
            uncounted = later[owners, block.live]
            later[owners, block.live] += bonds[heads]
            bonds[heads] = -uncounted
        entries = holdings.entries.on(block.nodes)
        charge(entries.flow, entries.row - block.rows.start, bonds, block.live)
    for block in blocks:
        entries = holdings.entries.on(block.nodes)
        joins = entries[rows.rank[entries.row] == 0]
        charge(joins.flow, rows.owner[joins.row], later, pillars.live(0))

    _, coupon, sign = swaptions.coupons.before_fixing()
    in_payments, in_unfixed = np.split(in_bonds, [len(in_bonds) - len(coupon)])
    return prices[rows.place], in_payments, in_coupons + sum_by(coupon, sign * in_unfixed, len(in_coupons))
