"""A checked book's trades and settings, as the plain data that tasks take."""

from dataclasses import replace

import numpy as np

from ...core.dates.days import add_months, to_day
from ...core.instruments.legs import Role
from ...core.simulation.sampling import Sampling
from ...core.xva.integral import Integral
from ...tasks.build import build_id
from ...tasks.job import Job
from ...tasks.records import Records
from ...tasks.trades import save_batch
from ..book.book import Book
from .dependence_inputs import adjustments
from .plan import Plan


def _integral(book: Book, as_of: int, last_payment: int) -> Integral:
    if book.settings.integration == "continuous":
        return Integral.continuous(as_of, int(book.grid[-1]) - as_of, last_payment - as_of)
    beyond = add_months(book.grid[-1], 3 * np.arange(1, (last_payment - book.grid[-1]) // 89 + 2))
    return Integral.on_grid(book.grid - as_of, beyond[beyond < last_payment] - as_of)


def make_job(
    book: Book, records: Records, cube: bool = False, simulated: bool = True, risky_rates: bool = False
) -> Job:
    settings, as_of = book.settings, to_day(book.settings.as_of)
    last = max(int(book.last_payment.max()), as_of)
    continuous = settings.integration == "continuous"
    # A FRA is paid long before the bond that it moves with matures.
    fras = book.portfolio.legs.maturity[book.portfolio.legs.role == Role.FRA]
    return Job(
        records=records,
        build=build_id(),
        as_of=as_of,
        grid=book.grid - as_of,
        integral=_integral(book, as_of, last),
        horizon=max(last, int(fras.max(initial=as_of - 9)) + 10) - as_of,
        sampling=Sampling(settings.paths, settings.seed, continuous) if simulated else Sampling(1, 0),
        quantile=settings.pfe_quantile,
        cube=cube,
        simulated=simulated,
        risky_rates=risky_rates,
        adjustments=adjustments(book),
    )


def save_trades(book: Book, plan: Plan, records: Records) -> None:
    asset = book.notional_asset
    portfolio = replace(book.portfolio, notional=book.portfolio.notional / book.prices.spot[asset])
    for number, batch in enumerate(plan.batches):
        rows = batch.rows
        save_batch(records, number, portfolio.take(rows), asset[rows], batch.netting_set, rows)
