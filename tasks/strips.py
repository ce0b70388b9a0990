"""Swaption strips, of single trades and of whole netting sets."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.calibration.surface import NormalSurface
from ..core.exposure.allocation import Slopes
from ..core.exposure.analytic import charged_exposure, integrands, lattice_quantile, profile
from ..core.exposure.netting import Netted
from ..core.exposure.quantiles import Quantiles
from ..core.instruments.legs import NONE, Role, expand_legs
from ..core.instruments.portfolio import Portfolio
from ..core.market import Market
from ..core.options.book import market_values
from ..core.valuation.pillars import Pillars
from ..core.valuation.positions import Bonds, Floaters, Positions
from ..core.valuation.projection import to_positions
from ..core.valuation.risky_rates import solve_risky_rates
from ..core.valuation.strips import strip_exposure
from ..core.xva.adjustments import Losses
from .blocks import pools
from .dependence import GroupDefaults
from .job import Group, Job
from .records import Record
from .summaries import adjusted, peak_between_dates, pfe_by_level, pfe_record
from .trades import load_batch

RATES = ("par_rate", "cva_spread", "cva_spread_exact", "risky_par_rate_first_order", "risky_par_rate")


def _with_rates(
    job: Job,
    market: Market,
    swaps: Portfolio,
    positions: Positions,
    asset: int,
    pillars: Pillars,
    loss: Floats,
) -> tuple[Floats, Floats]:
    """The strips of trades in one currency, and their `RATES`: NaN for those with no fixed leg."""
    fixed = swaps.legs[(swaps.legs.index == NONE) & (swaps.legs.role == Role.INTEREST)]
    rate, favour = np.full((2, len(swaps)), np.nan)
    rate[fixed.trade], favour[fixed.trade] = fixed.rate, np.sign(fixed.notional)
    flows = expand_legs(
        replace(fixed, rate=np.sign(fixed.notional)),
        swaps.steps,
        len(swaps),
        market.conventions,
        market.as_of,
    )
    annuities = to_positions(flows, market).get(asset, Positions(len(swaps), Bonds.empty(), Floaters.empty()))
    exposure, moves = solve_risky_rates(
        positions, annuities, market.assets[asset].model, pillars, job.integral, loss
    )
    par, risky, exact = (
        rate + favour * m for m in (moves.to_par, moves.to_risky_par, moves.to_risky_par_exact)
    )
    return exposure, np.array([par, moves.spread, moves.spread_exact, risky, exact])


def price_strips(
    job: Job,
    market: Market,
    pillars: list[Pillars],
    surfaces: dict[int, NormalSurface],
    losses: Losses | None,
    batch: int,
) -> Record:
    """Values today but for options, and the strip of each trade that is linear in one currency.

    Only risky rates need the `losses`.
    """
    trades, days = load_batch(job, market, batch), job.integral.days
    portfolio = trades.portfolio
    currency, exposure, rates = (
        portfolio.sole_currency(),
        np.zeros((len(portfolio), len(days))),
        np.full((len(RATES), len(portfolio)), np.nan),
    )
    for asset, positions in trades.positions.items():
        if not len(own := np.flatnonzero(currency == asset)):
            continue
        positions = positions if len(own) == len(currency) else positions.select(own)
        if losses is not None:
            exposure[own], rates[:, own] = _with_rates(
                job,
                market,
                portfolio.take(own),
                positions,
                asset,
                pillars[asset],
                losses.counterparty[trades.netting_set[own]],
            )
        else:
            exposure[own] = strip_exposure(
                positions, market.assets[asset].model, pillars[asset], job.integral
            )
    npv = np.sum([positions.npv() for positions in trades.positions.values()], axis=0)
    quoted = np.full(len(npv), np.nan)
    if surfaces and len(portfolio.options):
        quoted[portfolio.options.trade] = market_values(portfolio, market, surfaces)
    return dict(zip(RATES, rates, strict=True)) | {
        "row": trades.rows,
        "npv": npv,
        "market_value": npv + quoted,
        "exposure": exposure,
    }


def profile_group(job: Job, market: Market, group: Group, netted: Netted) -> Record:
    found = profile(netted, market, job.grid, pools(group), job.quantile)
    return {"means": found.means, "pfe": found.pfe, "total": found.total, "slopes": found.slopes.values}


def summarise_profile(
    job: Job,
    market: Market,
    group: Group,
    netted: Netted,
    losses: Losses,
    fitted: GroupDefaults | None,
    profile: str,
) -> Record:
    """The summary that a simulation would give, as one replicate."""
    found, slopes = job.records.load(profile), Slopes.empty(netted)
    slopes.values[:] = found["slopes"]
    exposure, charges = charged_exposure(netted, market, losses.counterparty, found["means"], slopes)
    at_default = integrands(netted, exposure, found["means"], len(job.adjustments.integrands()))
    pfe = Quantiles.exact(found["pfe"])
    return (
        {"means": found["means"][..., None], "deflators": np.ones(len(job.grid))}
        | {"unseen_peak": peak_between_dates(job, market, netted, pfe.value[: len(group.rows)])}
        | adjusted(job, netted, losses, fitted, at_default, rough=np.zeros(()))
        | pfe_by_level(group, pfe, pfe.peak(job.grid))
        | charges
    )


def joint_pfe(job: Job, profiles: list[str]) -> Record:
    total = sum((job.records.member(profile, "total") for profile in profiles), np.zeros(()))
    pfe = Quantiles.exact(lattice_quantile(total, job.quantile))
    return pfe_record(pfe, pfe.peak(job.grid))
