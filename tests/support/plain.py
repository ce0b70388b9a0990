"""The slow and obvious valuer: every flow of every trade on every path."""

from functools import cache

import numpy as np


def plain_values(flows, market, paths, day, grace=0):
    """[trade, path] on a day counted from as_of. `paths`, by asset, must hold it and all fixing days."""
    as_of, now = market.as_of, market.as_of + day

    def read(asset, what, on):
        own = paths[asset]
        return getattr(own, f"{what}s")[np.flatnonzero(getattr(own.days, what) == on - as_of).item()]

    def deflator(asset, on):
        own = paths[asset]
        return own.daily_deflators[np.flatnonzero(own.days.account == on - as_of).item()]

    @cache
    def relative(asset, on, maturity):
        level, slope = market.assets[asset].model.bond(on - as_of, maturity - as_of)
        return np.exp(level + slope @ read(asset, "state", on))

    def bond(asset, curve, on, maturity):
        return curve(maturity) / curve(on) * relative(asset, on, maturity)

    def spot(asset, on):
        own = market.assets[asset]
        return (
            own.spot * own.discount(on) / market.discount(on) * np.exp(read(asset, "price", on))
            if asset
            else 1.0
        )

    @cache
    def unit(asset, pay):
        return spot(asset, now) * bond(asset, market.assets[asset].discount, now, pay)

    def compounded(asset, index, start, end):
        curve, growth = market.projection[index.name], 1.0
        while start < min(as_of, end):
            following = int(index.calendar.advance(start, 1))
            accrual = index.day_count.fraction(np.array(start), np.array(following))
            growth, start = (
                growth * (1 + market.fixings[index.name].on(np.array([start]))[0] * accrual),
                following,
            )
        if start == end:
            return growth
        if start > now:
            return growth * bond(asset, curve, now, start) / bond(asset, curve, now, end)
        reached = min(end, now)
        growth = growth * deflator(asset, start) / deflator(asset, reached) * curve(start) / curve(reached)
        return growth / bond(asset, curve, now, end) if end > now else growth

    def grown(asset, code, fixing, start, end):
        if code < 0:
            return 1.0
        index = market.conventions.indices[code]
        if index.overnight:
            return compounded(asset, index, start, end)
        if fixing <= as_of:
            return 1 + market.fixings[index.name].on(np.array([fixing]))[0] * (end - start) / 360
        seen, curve = min(fixing, now), market.projection[index.name]
        return bond(asset, curve, seen, start) / bond(asset, curve, seen, end)

    def unpaid(table):
        return zip(
            *(column.tolist() for column in table[table.pay > now - grace].arrays().values()), strict=True
        )

    values = np.zeros((flows.trades, paths[0].states.shape[-1]))
    for trade, asset, pay, amount in unpaid(flows.payments):
        values[trade] += amount * unit(asset, pay)
    for trade, asset, code, fixing, start, end, pay, notional in unpaid(flows.coupons):
        values[trade] += notional * (grown(asset, code, fixing, start, end) - 1) * unit(asset, pay)
    for trade, asset, code, fixing, start, end, pay, notional in unpaid(flows.fras):
        fixing = max(fixing, now) if fixing > as_of else fixing  # by convention, it floats until it is paid
        values[trade] += notional / grown(asset, code, fixing, start, end) * unit(asset, pay)
    for trade, asset, code, fixing, start, end, pay, notional, linked in unpaid(flows.resets):
        if fixing <= now:
            rate = spot(linked, fixing) / spot(asset, fixing)
            values[trade] += notional * rate * grown(asset, code, fixing, start, end) * unit(asset, pay)
        else:  # by convention, what follows the conversion is at today's forward rates
            curve, own = (
                market.projection[market.conventions.indices[code].name],
                market.assets[asset].discount,
            )
            values[trade] += (
                notional * curve(start) / curve(end) * own(pay) / own(fixing) * unit(linked, fixing)
            )
    return values
