"""A group's netting sets revalued on one block of paths, date by date."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Floats, Ints, add_by
from ..market import Market
from ..simulation.moments import Moment
from ..simulation.paths import Paths
from ..valuation.valuer import Valuation, valuations
from .netting import Netted, Pathwise
from .payments import Payments
from .views import View


@dataclass(frozen=True)
class Revaluation:
    """In one view on one date. Only the sets that are valued in that view have their values."""

    values: Floats  # [set, path]
    day: Ints  # [path or 1]
    assets: dict[int, Valuation]  # those that are still held
    options: dict[int, tuple[Ints, Floats]]  # by position in `Netted.pathwise`: live trades and values

    def single_values(self, number: int, pathwise: Pathwise, date: int) -> tuple[Ints, Floats]:
        """Of those trades that are live on the date, with their options."""
        assert pathwise.linear
        trades, values = pathwise.linear.values(date, self.assets, self.values.shape[1])
        if number not in self.options:
            return trades, values
        optional, worth = self.options[number]
        place = np.searchsorted(trades, optional)
        both = np.append(trades, -1)[place] == optional
        values[place[both]] += worth[both]
        return np.append(trades, optional[~both]), np.vstack([values, worth[~both]])


class Revaluer:
    """Options are exercised once, for all views."""

    def __init__(self, netted: Netted, market: Market, paths: dict[int, Paths]) -> None:
        self.netted, self.market, self.paths = netted, market, paths
        self.width = paths[0].states.shape[-1]
        self._books = {
            k: trades.options.on(paths) for k, trades in enumerate(netted.pathwise) if trades.options
        }
        self.payments = Payments(netted, market, paths, self._books)
        self._moments: dict[View, tuple[int, Moment]] = {}

    def moment(self, view: View, date: int) -> Moment:
        """With the assets that are read then. On the grid, only the view of the date itself has one."""
        if view not in self._moments or self._moments[view][0] != date:
            self._moments[view] = date, (self._sampled(view, date) if view.sampled else self._on_grid(date))
        return self._moments[view][1]

    def _on_grid(self, date: int) -> Moment:
        day = self.netted.dates.grid[date : date + 1]
        read = {a: p for a, p in self.paths.items() if all(day in days for days in p.days.whole())}
        return Moment(
            day,
            day,
            self.market.discount(self.market.as_of + day),
            {asset: paths.states[paths.row(day[0])] for asset, paths in read.items()},
            {asset: paths.deflator(day[0]) for asset, paths in read.items()},
            {asset: paths.price(day[0]) for asset, paths in read.items()},
        )

    def _sampled(self, view: View, date: int) -> Moment:
        states, deflators, prices = {}, {}, {}
        for asset, paths in self.paths.items():
            if paths.samples and date < len(paths.days.periods):
                at = np.searchsorted(paths.days.offsets, view.offset.code), date
                states[asset] = paths.samples.states[at]
                deflators[asset] = np.exp(-paths.samples.accounts[at])
                logs = np.zeros(self.width) if paths.samples.prices is None else paths.samples.prices[at]
                prices[asset] = np.exp(logs) * paths.jump
        day = view.offset.days(self._times(date))
        # At the moment of default, the next day's payments are unpaid even where its state is the nearer.
        settled = day - view.grace if view.offset.call_days else self.default_days(True, date)
        return Moment(day, settled, self.market.discount(self.market.as_of + day), states, deflators, prices)

    def _times(self, date: int) -> Floats:
        assert self.paths[0].samples
        return self.paths[0].samples.times[date]

    def default_days(self, sampled: bool, date: int) -> Ints:
        """[path or 1]: the day that each path's default follows."""
        return self._times(date).astype(np.int64) if sampled else self.netted.dates.grid[date : date + 1]

    def shares(self, date: int) -> Floats:
        """[path]: how far through its period each path's default comes."""
        start, end = self.netted.dates.ends(sampled=True)[date - 1 : date + 1]
        return (self._times(date) - start) / (end - start)

    def discount(self, view: View, date: int) -> Floats:
        """[path]: the path's discount factor, in a view with no lag."""
        if view.sampled:
            moment = self.moment(view, date)
            return moment.discount * moment.deflators[0]
        return self.paths[0].deflators[date] * self.market.discount(
            self.market.as_of + self.netted.dates.grid[date]
        )

    def dates(self, sampled: bool) -> Iterator[dict[View, Revaluation]]:
        """By view, for each date of the grid, or for each period while any set is live."""
        netted = self.netted
        views = {view: self._view(view) for view in netted.weights if view.sampled == sampled}
        starts = netted.dates.timeline(View(sampled)).first_days
        for _ in starts[starts < netted.last_day.max()] if sampled else starts:
            yield {view: next(revaluations) for view, revaluations in views.items()}

    def _view(self, view: View) -> Iterator[Revaluation]:
        netted, shape = self.netted, (len(self.netted.agreements), self.width)
        weights, timeline = netted.weights[view], netted.dates.timeline(view)
        moments = partial(self.moment, view) if view.sampled else None
        valuers = {asset: valuations(own, self.market, self.paths, moments) for asset, own in weights.items()}
        for date, span in enumerate(netted.dates.spans(view)):
            assets = {asset: valued for asset, valuer in valuers.items() if (valued := next(valuer, None))}
            values, options = None, {}
            for asset, valuation in assets.items():
                holders = weights[asset].holders
                if values is None and len(holders) == shape[0]:
                    values = valuation.values
                else:
                    values = np.zeros(shape) if values is None else values
                    values[slice(None) if len(holders) == shape[0] else holders] += valuation.values
            values = np.zeros(shape) if values is None else values
            for number, book in self._books.items():
                trades = netted.pathwise[number]
                if view not in trades.underlyings:
                    continue
                underlying = trades.underlyings[view].values(date, assets, shape[1])
                if moments:
                    live, worth = book.values_at(span, moments(date), underlying)
                else:
                    live, worth = book.values(span.last, view.grace, underlying)
                options[number] = book.book.trade[live], worth
                add_by(trades.netting_set[book.book.trade[live]], worth, values)
            day = moments(date).day if moments else timeline.days[date : date + 1]
            yield Revaluation(values, day, assets, options)
