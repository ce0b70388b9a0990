"""The slopes of a weighted sum of the rows' swaptions in the present value of each flow."""

import numpy as np

from ..arrays import Floats, sum_by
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


def _block_slopes(outlooks: Outlooks, row_weights: Floats, width: int) -> tuple[Floats, Floats]:
    """In each row's increment [row, live pillar], and in each coupon in flight."""
    row = outlooks.in_flight.row
    bonds = np.zeros((len(row_weights), width))
    coupons = np.zeros(len(row))
    prices, explained = np.zeros((2, len(row_weights)))
    for part in outlooks.slices():
        axis = part.axis
        mean, weights = outlooks.positive_part(part, part.values)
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
    return bonds, coupons + _residual_slopes(outlooks, row_weights * share)


def flow_slopes(swaptions: Swaptions, row_weights: Floats) -> tuple[Floats, Floats]:
    """In each of the swaptions' payments and coupons. `row_weights` are numbered by piece."""
    rows = swaptions.rows
    pillars = swaptions.pillars
    holdings = swaptions.bonds
    row_weights = row_weights[rows.by_piece]
    blocks = swaptions.blocks()
    in_bond_entries = []
    in_coupon_entries = []
    # A bond that enters a head counts on every node but the later ones, which are summed here on the way.
    later = np.zeros((swaptions.pieces.owners, len(pillars)))
    for block, increments in zip(blocks, swaptions.increments(holdings, blocks), strict=True):
        outlooks = Outlooks(swaptions, block, increments)
        bonds, coupons = _block_slopes(outlooks, row_weights[block.rows], increments.shape[1])
        for heads, owners in rows.heads(block.nodes):
            before = later[owners, block.live]
            later[owners, block.live] += bonds[heads]
            bonds[heads] = -before
        entries = holdings.entries.on(block.nodes)
        maturity = holdings.maturity[entries.flow]
        panel = (pillars.first[maturity] - block.live.start) // NODES
        panels = bonds.reshape(len(bonds), -1, NODES)[entries.row - block.rows.start, panel]
        in_bond_entries.append(np.einsum("bn,bn->b", panels, pillars.shares[maturity]))
        in_coupon_entries.append(coupons)

    entries = holdings.entries
    in_entries = np.concatenate([np.zeros(0), *in_bond_entries[::-1]])
    joins = np.flatnonzero(rows.rank[entries.row] == 0)
    maturity = holdings.maturity[entries.flow[joins]]
    panel = (rows.owner[entries.row[joins]] * len(pillars) + pillars.first[maturity]) // NODES
    in_entries[joins] += np.einsum("bn,bn->b", later.reshape(-1, NODES)[panel], pillars.shares[maturity])

    _, coupon, sign = swaptions.coupons.before_fixing()
    in_bonds = sum_by(entries.flow, in_entries, len(holdings.pv))
    in_payments, in_unfixed = np.split(in_bonds, [len(in_bonds) - len(coupon)])
    count = len(swaptions.coupons.pv)
    in_flight = sum_by(
        swaptions.in_flight.flow, np.concatenate([np.zeros(0), *in_coupon_entries[::-1]]), count
    )
    return in_payments, in_flight + sum_by(coupon, sign * in_unfixed, count)
