"""A portfolio's options, prepared once and then valued on any block of paths. Days count from `as_of`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..curves.curve import Curve
from ..instruments.legs import Role
from ..instruments.portfolio import Payoff, Portfolio
from ..market import Market
from ..simulation.moments import Moment, Span
from ..simulation.paths import PathDays, Paths
from ..valuation.positions import Positions
from ..valuation.projection import to_positions
from .caplets import Caplets
from .exchange import ExchangeOptions, hull_white
from .induction import Pieces
from .quoted import market_values
from .rates import RatesOptions, Settlements
from .rates_paths import RatesPaths
from .underlyings import Exercises, split_swaps
from .views import Occasions

__all__ = ["OptionBook", "PathOptions", "market_values"]


def _currencies(portfolio: Portfolio) -> Ints:
    """By option: that of its underlying legs, or -1 for an exchange option."""
    legs, options = portfolio.legs[portfolio.legs.role == Role.UNDERLYING], portfolio.options
    asset, exchange = np.full(len(portfolio), -1), options.payoff == Payoff.EXCHANGE
    asset[legs.trade] = legs.asset
    if (asset[options.trade[~exchange]] < 0).any():
        raise ValueError("a cap, floor or swaption has no underlying leg")
    return np.where(exchange, -1, asset[options.trade])


def _owners(portfolio: Portfolio, exercises: Exercises, occasions: Occasions) -> tuple[Ints, Ints, int]:
    """By exercise, the owners of its option's whole swap and of its own piece, or -1; and their count."""
    option, day = exercises.option, exercises.day
    physical = portfolio.options.physical[option]
    delivered = np.unique(option[physical & (day <= occasions.horizon)])
    swap = np.where(np.isin(option, delivered), np.searchsorted(delivered, option), -1)
    overlaps = np.flatnonzero(
        physical[1:] & (option[1:] == option[:-1]) & occasions.seen.see(day[1:], exercises.paid[:-1])
    )
    piece = np.full(len(exercises), -1)
    piece[overlaps] = len(delivered) + np.arange(len(overlaps))
    return swap, piece, len(delivered) + len(overlaps)


@dataclass(frozen=True)
class OptionBook:
    trade: Ints
    position: Floats
    npv: Floats  # signed, in the reporting currency
    last_day: Ints  # on which each could pay, or 0 if it has expired
    last_risk: Ints  # after which its value no longer moves: that day, or a cap's last fixing
    owners: int
    underlyings: dict[int, Positions]  # by asset: what physical settlement needs valued on paths
    needed_from: Ints  # by owner: the first exercise day at which its value can matter
    deliveries: tuple[Ints, Ints]  # the owners that are whole swaps, and the option that delivers each
    occasions: Occasions
    discount: Curve
    rates: tuple[RatesOptions, ...]
    exchanges: ExchangeOptions

    @classmethod
    def of(
        cls,
        portfolio: Portfolio,
        market: Market,
        views: Sequence[tuple[int, int]],
        spans: Sequence[Span] = (),
        payments: bool = False,
    ) -> Self:
        """A view is a day and a grace: the number of days for which payments then count as unpaid.

        In a span, each path is valued on a day of its own. With `payments`, paths also list what is paid.
        """
        options = portfolio.options[np.argsort(portfolio.options.trade)]
        portfolio = replace(portfolio, options=options)
        occasions = Occasions.of(views, spans, payments)
        currency = _currencies(portfolio)
        capped = np.isin(options.payoff, (Payoff.CAP, Payoff.FLOOR))
        npv = np.zeros(len(options))
        last_day = np.zeros(len(options), dtype=np.int64)

        live = np.flatnonzero((currency < 0) & (options.expiry > market.as_of))
        exchanges = ExchangeOptions.of(options, live, market, occasions.days)
        npv[live] = exchanges.npv
        last_day[live] = exchanges.expiry

        exercises, flows = split_swaps(portfolio, market, np.flatnonzero((currency >= 0) & ~capped))
        pieces = to_positions(flows, market) if len(exercises) else {}
        swap, piece, owners = _owners(portfolio, exercises, occasions)
        physical = options.physical[exercises.option]
        np.maximum.at(last_day, exercises.option, np.where(physical, exercises.paid, exercises.day))

        settlements = Settlements(physical, swap, piece)

        last_risk = last_day.copy()
        rates = []
        underlyings = {}
        for asset in np.unique(currency[currency >= 0]).tolist():
            local = currency[exercises.option] == asset
            caps = np.flatnonzero((currency == asset) & capped)
            caplets = Caplets.of(portfolio, market, caps, asset, hull_white(market, asset))
            np.maximum.at(last_day, caplets.option, caplets.pay)
            np.maximum.at(last_risk, caplets.option, caplets.fixing)
            swaps = None
            if local.any():
                swaps = Pieces.of(pieces[asset].regroup(np.cumsum(local) - 1, int(local.sum())))
            if (swap[local] >= 0).any():
                underlyings[asset] = Positions.join(
                    [pieces[asset].regroup(new, owners) for new in (swap, piece)]
                )
            end = int(last_day[currency == asset].max())
            rates.append(
                RatesOptions.of(
                    market,
                    asset,
                    len(options),
                    caplets,
                    exercises[local],
                    settlements[local],
                    swaps,
                    end,
                    occasions,
                )
            )
            npv += rates[-1].npv
        npv *= options.position
        delivered, first = np.unique(swap[swap >= 0], return_index=True)
        # A piece is forgone by whoever exercises after it.
        needed_from = np.append(
            exercises.day[swap >= 0][first], exercises.day[np.flatnonzero(piece >= 0) + 1]
        )
        return cls(
            options.trade,
            options.position,
            npv,
            last_day,
            last_risk,
            owners,
            underlyings,
            needed_from,
            (delivered, exercises.option[swap >= 0][first]),
            occasions,
            market.discount,
            tuple(rates),
            exchanges,
        )

    @property
    def nbytes(self) -> int:
        holdings = [table for swaps in self.underlyings.values() for table in (swaps.bonds, swaps.floaters)]
        columns = [
            self.trade,
            self.position,
            self.npv,
            self.last_day,
            self.last_risk,
            *self.deliveries,
            *(column for table in holdings for column in table.arrays().values()),
        ]
        return sum(part.nbytes for part in (*columns, *self.rates, self.exchanges))

    def path_days(self) -> dict[int, PathDays]:
        """By asset, the days that the options read. Their underlyings need others too."""
        exchanges = self.exchanges
        overdue = self.occasions.need(exchanges.expiry, exchanges.expiry)
        days = exchanges.path_days(self.occasions.views.future, exchanges.option[overdue])
        for rates in self.rates:
            days[rates.asset] = days.get(rates.asset, PathDays()) | rates.path_days(self.occasions.payments)
        return days

    def on(self, paths: dict[int, Paths]) -> "PathOptions":
        """Decides exercise along each path."""
        wanted = self.path_days()
        for asset, days in wanted.items():
            have = paths[asset].days
            if not (np.isin(days.state, have.state).all() and np.isin(days.price, have.price).all()):
                raise LookupError("the paths lack days that the options need")
        return PathOptions(self, paths, wanted, tuple(RatesPaths.of(r, paths[r.asset]) for r in self.rates))


@dataclass(frozen=True)
class PathOptions:
    book: OptionBook
    paths: dict[int, Paths]
    days: dict[int, PathDays]  # those that the options read
    rates: tuple[RatesPaths, ...]

    def values(self, day: int, grace: int, underlying: tuple[Ints, Floats]) -> tuple[Ints, Floats]:
        """The options that may have a value, in order, and those values [option, path].

        `underlying` holds the live owners of the book's underlyings and their values in the same view.
        All values are in the reporting currency, and not discounted.
        """
        book = self.book
        views = book.occasions.views
        if not ((views.day == day) & (views.grace == grace)).any():
            raise LookupError(f"the options were not prepared for day {day} with {grace} days of grace")
        states = {}
        prices = {0: self.paths[0].price(day)}
        for asset, days in self.days.items():
            if day in days.state:
                states[asset] = self.paths[asset].states[self.paths[asset].row(day)]
            if day in days.price:
                prices[asset] = self.paths[asset].price(day)
        shared = np.array([day])  # one day stands for every path's, and broadcasts
        moment = Moment(
            shared, shared - grace, book.discount(book.discount.as_of + shared), states, {}, prices
        )
        return self._values(Span(day, day, grace), moment, underlying)

    def values_at(self, span: Span, moment: Moment, underlying: tuple[Ints, Floats]) -> tuple[Ints, Floats]:
        """Like `values`, with each path on its own day. `underlying` is valued at the same moment."""
        if span not in self.book.occasions.spans:
            raise LookupError(f"the options were not prepared for {span}")
        if moment.day.min() < span.first or moment.day.max() > span.last:
            raise ValueError(f"a path's day lies outside {span}")
        return self._values(span, moment, underlying)

    def _values(self, span: Span, moment: Moment, underlying: tuple[Ints, Floats]) -> tuple[Ints, Floats]:
        book = self.book
        live = np.flatnonzero(book.last_day > max(span.first - span.grace, 0))
        values = np.zeros((len(live), self.paths[0].states.shape[-1]))
        if span.last > 0 and len(live):
            row = np.full(len(book.trade), -1)
            row[live] = np.arange(len(live))
            for rates in self.rates:
                rates.fill(span, moment, underlying, row, values)
            if len(book.exchanges.option):
                book.exchanges.fill(self.paths, span, moment, row, values)
            values *= book.position[live, None]
        if span.first == 0:
            np.copyto(values, book.npv[live, None], where=moment.day == 0)
        return live, values

    def payments(self, after: int, until: int) -> tuple[Ints, Ints, Floats]:
        """What the options themselves pay in (after, until]: options, days and amounts [payment, path].

        Amounts are signed, in the reporting currency, and not discounted. For the payments of delivered
        swaps, see `delivered`.
        """
        book = self.book
        if not book.occasions.payments or min(until, book.last_day.max(initial=0)) > book.occasions.horizon:
            raise LookupError(f"the options were not prepared for payments up to day {until}")
        parts = [rates.payments(after, until, book.discount) for rates in self.rates]
        parts.append(book.exchanges.payments(self.paths, after, until))
        option, day, amounts = (np.concatenate(column) for column in zip(*parts, strict=True))
        amounts *= book.position[option, None]
        return option, day, amounts

    def delivered(self) -> tuple[Ints, Ints]:
        """The owners in `deliveries`, and the days [owner, path] after which their payments are the holder's.

        Where the option is not exercised, that day is later than any payment.
        """
        owners, _ = self.book.deliveries
        since = np.empty((len(owners), self.paths[0].states.shape[-1]), dtype=np.int64)
        for rates in self.rates:
            swaps, days = rates.delivered()
            since[swaps] = days
        return owners, since
