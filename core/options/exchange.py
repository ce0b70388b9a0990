"""FX and equity options: the right to exchange two assets' bonds, whose ratio is lognormal.

This is Garman and Kohlhagen (1983) with Gaussian interest rates. Days count from `as_of`.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..dates.days import DAYS_PER_YEAR
from ..instruments.portfolio import Options
from ..market import Market, rates_factor
from ..models.hull_white import HullWhite
from ..simulation.moments import Moment, Span
from ..simulation.paths import PathDays, Paths
from .black import black
from .mesh import bonds_on_paths


def hull_white(market: Market, asset: int) -> HullWhite:
    model = market.assets[asset].model
    if not isinstance(model, HullWhite):
        raise ValueError(
            f"options need the Hull-White model, which {market.assets[asset].name} does not have"
        )
    return model


def _variances(market: Market, asset: int, other: int, expiry: int) -> Floats:
    """Of the log of the bonds' ratio at expiry, seen from each day up to that one."""
    nights, prices = np.arange(expiry), market.price_loadings(asset) - market.price_loadings(other)
    factors = [rates_factor(asset), rates_factor(other)]
    # Volatilities are constant overnight, and a bond's loading is taken at midnight.
    first, second = (
        sign * model.volatility(nights) * model.loading(expiry - nights - 0.5)
        for sign, model in ((-1, hull_white(market, asset)), (1, hull_white(market, other)))
    )
    with_prices = market.correlation @ prices
    rate = prices @ with_prices + first**2 + second**2
    rate += 2 * (with_prices[factors[0]] * first + with_prices[factors[1]] * second)
    rate += 2 * market.correlation[factors[0], factors[1]] * first * second
    return np.append(np.cumsum(np.maximum(rate, 0)[::-1])[::-1], 0) / DAYS_PER_YEAR


@dataclass(frozen=True)
class ExchangeOptions:
    option: Ints
    expiry: Ints
    assets: Ints  # [received or paid, option]
    pv: Floats  # [received or paid, option], in the reporting currency
    discount: Floats  # to expiry, in the reporting currency
    days: Ints  # on which they may be valued, with today first
    deviations: Floats  # a run for each pair of assets and expiry: on the days before expiry, and then zero
    runs: Ints  # [first or last entry, option]: of its run
    models: dict[int, HullWhite]

    @classmethod
    def of(cls, options: Options, option: Ints, market: Market, days: Ints) -> Self:
        """Of the options at these positions, none of which has expired."""
        chosen = options[option]
        expiry = chosen.expiry - market.as_of
        assets = np.stack([chosen.asset, chosen.other_asset])
        pv = np.stack([chosen.amount, chosen.other_amount]).astype(float)
        models = {asset: hull_white(market, asset) for asset in np.unique(assets).tolist()}
        for asset in models:
            underlying = market.assets[asset]
            pv *= np.where(assets == asset, underlying.spot * underlying.discount(chosen.expiry), 1)
        days = days[days < expiry.max(initial=0)]
        terms, alike = np.unique(np.vstack([assets, expiry]).T, axis=0, return_inverse=True)
        variances = [
            _variances(market, asset, other, last)[np.append(days[days < last], last)]
            for asset, other, last in terms.tolist()
        ]
        edges = np.cumsum([0, *map(len, variances)])
        runs = np.stack([edges[:-1], edges[1:] - 1])[:, alike.ravel()]
        deviations = np.sqrt(np.concatenate([np.zeros(0), *variances]))
        return cls(option, expiry, assets, pv, market.discount(chosen.expiry), days, deviations, runs, models)

    @property
    def npv(self) -> Floats:
        received, paid = self.pv
        start, _ = self.runs
        return black(received, paid, self.deviations[start])

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in vars(self).values() if isinstance(a, np.ndarray))

    def path_days(self, viewed: Ints, overdue: Ints) -> dict[int, PathDays]:
        """For views on these days. `overdue` are the options that may be seen unpaid, or being paid."""
        wanted = {}
        for asset, model in self.models.items():
            involved = (self.assets == asset).any(axis=0)
            days = viewed[viewed < self.expiry[involved].max()]
            price = np.union1d(days, self.expiry[involved & np.isin(self.option, overdue)])
            state = days if any(model.volatilities) else days[:0]
            wanted[asset] = PathDays(state=state, price=price if asset else price[:0])
        return wanted

    def fill(self, paths: dict[int, Paths], span: Span, moment: Moment, row: Ints, out: Floats) -> None:
        """Writes the holders' values to out[row[option]], leaving out what the moment has settled."""
        live = np.flatnonzero(self.expiry > span.first)
        if len(live):
            out[row[self.option[live]]] = self._before_expiry(live, moment)
        expiring = (self.expiry <= span.last) & (self.expiry > span.first - span.grace)
        for k in np.flatnonzero(expiring).tolist():
            expiry = self.expiry[k]
            received, paid = (self.pv[s, k] * paths[self.assets[s, k]].price(expiry) for s in (0, 1))
            unpaid = np.maximum(received - paid, 0) / self.discount[k] * (expiry > moment.settled)
            np.copyto(out[row[self.option[k]]], unpaid, where=expiry <= moment.day)

    def _before_expiry(self, live: Ints, moment: Moment) -> Floats:
        """[live option, path]; meaningless on a path whose day is not before the option's expiry."""
        day = moment.day
        bonds = np.empty((2, len(live), len(moment.prices[0])))
        for asset in np.unique(self.assets[:, live]).tolist():
            side, k = np.nonzero(self.assets[:, live] == asset)
            model = self.models[asset]
            value = self.pv[side, live[k], None] * (moment.prices[asset] / moment.discount)
            if any(model.volatilities):
                # B(expiry - day), with no exponential for each option and path.
                loading = (model.loading(self.expiry[live[k], None]) - model.loading(day)) / model.decay(day)
                value *= bonds_on_paths(loading, model.variance(day), moment.states[asset][0])
            bonds[side, k] = value
        start, end = self.runs[:, live, None]
        received, paid = bonds
        entry = np.minimum(start + np.searchsorted(self.days, day), end)
        return black(received, paid, self.deviations[entry])

    def payments(self, paths: dict[int, Paths], after: int, until: int) -> tuple[Ints, Ints, Floats]:
        """Options, days and the holders' amounts [payment, path]."""
        due = np.flatnonzero((self.expiry > after) & (self.expiry <= until))
        amounts = np.empty((len(due), paths[0].states.shape[-1]))
        for n, k in enumerate(due.tolist()):
            received, paid = (self.pv[s, k] * paths[self.assets[s, k]].fixing(self.expiry[k]) for s in (0, 1))
            amounts[n] = np.maximum(received - paid, 0) / self.discount[k]
        return self.option[due], self.expiry[due], amounts
