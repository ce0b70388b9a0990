"""What trades pay on each day, path by path. Collateral follows these payments between valuations."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..arrays import Columns, Floats, Ints, sum_by
from ..dates.days import DAYS_PER_YEAR
from ..market import Market
from ..simulation.paths import PathDays, Paths
from ..valuation.positions import Positions, Terms
from ..valuation.valuer import coupon_growth_on_paths

_LONGEST_BOND = 2048  # days from a payment to the maturity of the bond that it moves with


@dataclass(frozen=True)
class Dues(Columns):
    """Payments, in the order of their days."""

    day: Ints
    owner: Ints
    asset: Ints
    # A coupon's, or else the day less the maturity of the bond that it moves with: 0 for a known amount.
    term: Ints
    pv: Floats

    @classmethod
    def of(cls, positions: Mapping[int, Positions]) -> Self:
        parts = [cls.empty()]
        for asset, flows in positions.items():
            paid, floaters = flows.bonds[flows.bonds.settles], flows.floaters
            days = Terms.decode(floaters.term).pay
            parts.append(
                cls(paid.until, paid.owner, np.full(len(paid), asset), paid.until - paid.maturity, paid.pv)
            )
            parts.append(cls(days, floaters.owner, np.full(len(days), asset), floaters.term, floaters.pv))
        return cls.join(parts)._sorted()

    def _sorted(self) -> Self:
        return self[np.argsort(self.day.astype(np.uint16), kind="stable")]  # short integers sort by radix

    def __add__(self, other: Self) -> Self:
        return self.join([self, other])._sorted()

    def within(self, after: int, until: int) -> Self:
        return self[slice(*np.searchsorted(self.day, [after, until], side="right"))]

    def nightly_variances(self, row: Ints, rows: int, days: int, market: Market) -> Floats:
        """[row, day]: roughly, of the move in the value of those with each `row` over the night after a day.

        It takes durations for bonds' loadings and leaves out correlations, so only its shape is of use.
        """
        variances, nights = np.zeros((rows, days)), np.arange(days)
        for asset in np.unique(self.asset[row >= 0]).tolist():
            chosen = (self.asset == asset) & (row >= 0)
            dues, owner = self[chosen], row[chosen]
            coupons = Terms.decode(dues.term[floating := dues.term > 0])
            pv, holder, overnight = dues.pv[floating], owner[floating], coupons.overnight
            # Each is a bond until it is paid. A coupon is one to its start until it fixes, and an overnight
            # coupon is cash from then on.
            later = np.where(overnight, 0, pv)
            holders = np.concatenate([owner[~floating], holder, holder, holder])
            until = np.concatenate([dues.day[~floating], coupons.pay, coupons.fixing, coupons.fixing])
            maturity = np.concatenate(
                [(dues.day - dues.term)[~floating], coupons.pay, coupons.pay, coupons.start]
            )
            bonds = np.concatenate([dues.pv[~floating], later, -later, pv])
            duration = _held(holders, until, bonds * maturity, rows, days) - nights * _held(
                holders, until, bonds, rows, days
            )
            variances += market.assets[asset].model.covariance(1).sum() * (duration / DAYS_PER_YEAR) ** 2
            if asset:
                loadings = market.price_loadings(asset)
                amount = _held(owner, dues.day, dues.pv, rows, days)
                variances += loadings @ market.correlation @ loadings / DAYS_PER_YEAR * amount**2
        return variances

    def path_days(self, until: int) -> dict[int, PathDays]:
        """Those that the `amounts` up to that day read, beyond what valuing the flows does."""
        dues, days = self.within(0, until), {}
        for asset in np.unique(dues.asset).tolist():
            day, term = dues.day[dues.asset == asset], dues.term[dues.asset == asset]
            days[asset] = PathDays(state=np.unique(day[term < 0]), price=np.unique(day if asset else day[:0]))
        return days

    def amounts(self, row: Ints, rows: int, market: Market, paths: dict[int, Paths]) -> Floats:
        """[row, path]: the sums of those with each `row`, in the reporting currency and not discounted."""
        from scipy.sparse import coo_array

        # A known amount in the reporting currency is the same on any day.
        dated = (self.term < 0) | (self.asset > 0)
        codes = np.where(self.term > 0, self.term, (self.term - _LONGEST_BOND * self.day) * dated)
        units, column = [np.zeros((0, paths[0].states.shape[-1]), np.float32)], np.zeros(len(self), np.int64)
        for asset in np.unique(self.asset).tolist():
            chosen = self.asset == asset
            distinct, place = np.unique(codes[chosen], return_inverse=True)
            column[chosen] = place + sum(map(len, units))
            units.append(_growth(distinct, asset, market, paths))
        sizes = self.pv / market.discount(market.as_of + self.day)
        basis = np.vstack(units)
        matrix: Any = coo_array((sizes, (row, column)), shape=(rows, len(basis)))
        return matrix @ basis


def _held(owner: Ints, until: Ints, amounts: Floats, owners: int, days: int) -> Floats:
    """[owner, day]: the sum of the amounts that are held on the days before `until`."""
    leaving = sum_by(owner * (days + 1) + np.minimum(until, days), amounts, owners * (days + 1))
    return np.cumsum(leaving.reshape(owners, -1)[:, :0:-1], axis=1)[:, ::-1]


def _growth(codes: Ints, asset: int, market: Market, paths: dict[int, Paths]) -> Floats:
    """[code, path]: each payment over its forward."""
    model, bonds = market.assets[asset].model, int(np.searchsorted(codes, 0, side="right"))
    asset_paths, terms = paths[asset], Terms.decode(codes[bonds:])
    growth = np.ones((len(codes), asset_paths.states.shape[-1]))
    day, life = np.divmod(-codes[:bonds], _LONGEST_BOND)
    early = np.flatnonzero(life)
    level, slope = model.bond(day[early], (day + life)[early])
    states = asset_paths.states[asset_paths.row(day[early])]
    growth[early] = np.exp(level[:, None] + np.einsum("bf,bfp->bp", slope, states))
    coupon_growth_on_paths(model, terms, asset, paths, out=growth[bonds:])
    growth[bonds + np.flatnonzero(terms.overnight)] /= asset_paths.deflator(terms.end[terms.overnight])
    if asset:
        days, place = np.unique(np.append(day, terms.pay), return_inverse=True)
        growth *= asset_paths.fixing(days)[place]
    return growth
