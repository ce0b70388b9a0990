"""Options on simulated paths, with their underlyings valued holding by holding."""

import numpy as np

from xvagrid.core.simulation.paths import PathDays, join_days
from xvagrid.core.simulation.simulate import simulate
from xvagrid.core.valuation.positions import Terms


def underlying_values(book, market, paths, day, grace):
    total = np.zeros((book.owners, paths[0].states.shape[-1]))
    for asset, positions in book.underlyings.items():
        own, currency = paths[asset], market.assets[asset]
        scale = own.price(day) / market.discount(market.as_of + day)

        def bond(maturity, on=day, own=own, model=currency.model):
            level, slope = model.bond(on, np.maximum(maturity, on))
            return np.exp(level[:, None] + slope * own.states[own.row(on), 0])

        def add(owner, pv, pay, values, scale=scale, curve=currency.discount):
            held = np.zeros((book.owners, len(owner)))
            held[owner, np.arange(len(owner))] = pv * curve(market.as_of + np.maximum(pay, day))
            total[:] += (held / curve(market.as_of + pay)) @ values * scale

        bonds, terms = positions.bonds, Terms.decode(positions.floaters.term)
        bonds = bonds[bonds.until + grace * bonds.settles > day]
        maturities, row = np.unique(bonds.maturity, return_inverse=True)
        add(bonds.owner, bonds.pv, bonds.maturity, bond(maturities)[row])
        flying = (terms.fixing <= day) & (terms.pay + grace > day)
        floaters, terms = positions.floaters[flying], terms[flying]
        growth = bond(terms.start, terms.fixing) / bond(terms.end, terms.fixing)
        compounded = own.deflator(terms.start) / own.deflator(np.minimum(terms.end, day)) / bond(terms.end)
        growth[terms.overnight] = compounded[terms.overnight]
        add(floaters.owner, floaters.pv, terms.pay, growth * bond(terms.pay))
    return np.arange(book.owners), total


def wanted_days(book, days):
    """By asset: what the options need, and what their underlyings need on these days."""
    linear = {}
    for asset, positions in book.underlyings.items():
        terms = Terms.decode(positions.floaters.term)
        every = np.unique(np.concatenate([days, terms.fixing, terms.start, terms.end]))
        linear[asset] = PathDays(every, every, np.unique(days))
    return join_days([linear, book.path_days()])


def values_on_paths(book, market, sampling, views):
    """Values [view, option, path], and discount factors [view, path]."""
    days = np.array([day for day, _ in views])
    wanted = wanted_days(book, days)
    values, discounts = np.zeros((len(views), len(book.trade), sampling.paths)), []
    for block in range(sampling.blocks):
        paths = simulate(market, sampling, block, np.union1d(0, days), wanted)
        options = book.on(paths)
        for view, (day, grace) in enumerate(views):
            live, own = options.values(day, grace, underlying_values(book, market, paths, day, grace))
            values[view, live, sampling.block(block)] = own
        discounts.append(paths[0].deflator(days) * market.discount(market.as_of + days)[:, None])
    return values, np.hstack(discounts)
