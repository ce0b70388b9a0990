"""Options valued on every day of their paths, as the reference for values on each path's own day."""

from dataclasses import dataclass

import numpy as np
from support.markets import AS_OF

from xvagrid.core.market import Market
from xvagrid.core.options.book import OptionBook, PathOptions
from xvagrid.core.simulation.moments import Moment
from xvagrid.core.simulation.paths import PathDays, Paths, join_days
from xvagrid.core.simulation.simulate import simulate

from .option_paths import underlying_values, wanted_days


@dataclass
class Daily:
    market: Market
    paths: dict[int, Paths]
    spanned: PathOptions  # prepared for the spans, with no view
    prices: dict[int, np.ndarray]  # [day, path]
    values: dict[int, np.ndarray]  # by grace: [day, option, path] in daily views
    swaps: dict[int, np.ndarray]  # by grace: [day, owner, path] of the spanned book's underlyings

    @classmethod
    def of(cls, portfolio, market, sampling, spans, graces=(0,)):
        days = np.arange(max(span.last for span in spans) + 1)
        viewed = OptionBook.of(portfolio, market, [(day, grace) for day in days.tolist() for grace in graces])
        spanned = OptionBook.of(portfolio, market, [(0, 0)], spans, payments=True)
        every = {asset: PathDays(days, days, days if asset else days[:0]) for asset in spanned.path_days()}
        wanted = join_days([every, wanted_days(viewed, days), wanted_days(spanned, days)])
        paths = simulate(market, sampling, 0, days, wanted)
        options = viewed.on(paths)
        values = {grace: np.zeros((len(days), len(viewed.trade), sampling.paths)) for grace in graces}
        swaps = {grace: np.zeros((len(days), spanned.owners, sampling.paths)) for grace in graces}
        alike = spanned.owners == viewed.owners
        for grace in graces:
            for day in days.tolist():
                underlying = underlying_values(viewed, market, paths, day, grace)
                live, worth = options.values(day, grace, underlying)
                values[grace][day, live] = worth
                _, swaps[grace][day] = (
                    underlying if alike else underlying_values(spanned, market, paths, day, grace)
                )
        prices = {asset: path.price(days) for asset, path in paths.items()}
        return cls(market, paths, spanned.on(paths), prices, values, swaps)

    def moment(self, day, grace: np.ndarray | int = 0):
        each = np.arange(len(day))
        states = {asset: path.states[path.row(day), :, each].T for asset, path in self.paths.items()}
        prices = {asset: price[day, each] for asset, price in self.prices.items()}
        return Moment(day, day - grace, self.market.discount(AS_OF + day), states, {}, prices)

    def exact(self, day, grace: np.ndarray | int = 0):
        """[option, path] from the daily views, with a day and a grace for each path."""
        return _on_days(self.values, day, grace)

    def in_span(self, span, day, grace: np.ndarray | int = 0):
        """The same, from the span."""
        swaps = _on_days(self.swaps, day, grace)
        live, worth = self.spanned.values_at(span, self.moment(day, grace), (np.arange(len(swaps)), swaps))
        last_day = self.spanned.book.last_day
        assert np.array_equal(live, np.flatnonzero(last_day > max(span.first - span.grace, 0)))
        values = np.zeros((len(last_day), len(day)))
        values[live] = worth
        return values


def _on_days(by_grace, day, grace):
    each = np.arange(len(day))
    return np.sum([values[day, :, each].T * (grace == key) for key, values in by_grace.items()], axis=0)
