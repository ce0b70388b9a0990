"""What a checked book says of dependent defaults, close-out and funding, as tasks take it."""

import numpy as np

from ...core.exposure.defaults import Adjustments
from ...tasks.dependence import GroupRisk, NameRisk
from ...tasks.job import Group
from ..book.book import Book
from .plan import Plan


def adjustments(book: Book) -> Adjustments:
    settings, names = book.settings, book.dependence.values()
    borrowing, lending = settings.borrowing_spread, settings.lending_spread
    return Adjustments(
        wrong_way=any(own.model or own.jumps for own in names),
        model_risk=any(own.uncertainty for own in names),
        first_to_default=settings.first_to_default,
        substitution=settings.close_out == "substitution",
        funding=None if borrowing is None else (borrowing, borrowing if lending is None else lending),
    )


def group_risks(book: Book, groups: list[Group], plan: Plan) -> list[GroupRisk | None]:
    """None for each if the run needs none."""
    if adjustments(book) == Adjustments():
        return [None] * len(groups)
    risks: dict[int, NameRisk] = {}
    copula = np.full(len(plan.names), book.settings.default_correlation or 0.0)
    for position, name in enumerate(plan.names):
        if own := book.dependence.get(name):
            process = own.model, own.mean_reversion, own.volatility, own.jump_rate, own.jump_size
            doubt = own.uncertain_factor, own.correlation_range if own.uncertainty else None
            risks[position] = NameRisk(name, *process, own.correlations, *doubt, own.jumps)
            copula[position] = (
                copula[position] if np.isnan(own.default_correlation) else own.default_correlation
            )
    bank = plan.own
    first_equity = len(book.rates) if book.settings.equity_option_cva != "simulation" else None
    return [
        GroupRisk(
            {k: risks[k] for k in (*group.counterparty.tolist(), bank) if k is not None and k in risks},
            copula[group.counterparty],
            bank,
            first_equity,
        )
        for group in groups
    ]
