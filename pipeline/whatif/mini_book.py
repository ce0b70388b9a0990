"""The affected counterparties as a small book, built and checked by the reader of any other."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from ...core.arrays import Bools
from ...core.dates.days import to_date, to_day
from ..book.book import Book
from ..book.cells import Cell, to_cell
from ..book.columns import NUMBERS, Kind
from ..book.grid import build_grid
from ..book.issuer_schema import ISSUER_TABLES
from ..book.reader import build_book
from ..book.schema import SCHEMAS
from ..book.settings_file import RawSettings
from ..book.sources import Inputs
from ..book.strip_checks import strip_problems
from ..book.trade_schema import TRADES
from ..errors import InputError, Problem
from ..regulatory.imm import with_first_year
from ..results.manifest import integration
from ..results.stored_book import PARTY, ROW
from .proposal import Proposal
from .session import Session

Rows = dict[str, list[Any]]  # by column
# These feed only figures that what-if leaves out, and the reader would refuse them where no name uses them.
_UNUSED = ("equity_option_cva", "correlation_uncertainty", "uncertain_factor", "model_risk_limit")


@dataclass(frozen=True)
class Change:
    """`book` has every trade of the affected counterparties, new or old, on the run's grid."""

    book: Book
    before: Bools  # of each trade
    after: Bools

    def holding(self, trades: Bools) -> Book:
        book, rows = self.book, np.flatnonzero(trades)
        return replace(
            book,
            trades=book.trades.iloc[rows],
            portfolio=book.portfolio.take(rows),
            notional_asset=book.notional_asset[rows],
            last_payment=book.last_payment[rows],
        )


def _joined(first: Rows, second: Rows) -> Rows:
    lengths = [len(rows.get(ROW, ())) for rows in (first, second)]
    return {c: first.get(c, [""] * lengths[0]) + second.get(c, [""] * lengths[1]) for c in first | second}


def _cells(rows: Rows, column: str) -> list[str]:
    return [cell.strip() for cell in rows.get(column, [""] * len(rows.get(ROW, ())))]


def _tables(session: Session, proposal: Proposal) -> tuple[dict[str, Any], dict[str, Rows]]:
    """The settings and the rows that bear on the proposal's counterparties."""
    stored = session.book
    settings = {name: value for name, value in stored.index["settings"].items() if name not in _UNUSED}
    settings["integration"] = integration(session.manifest)
    own_name = session.manifest["settings"]["own_name"]
    names = proposal.parties | {own_name or "", ""}
    tables = {schema.name: stored.rows(schema.name, PARTY, names) for schema in SCHEMAS}
    parties = tables["counterparties"]
    linked = set(compress(parties.get(PARTY, ()), _cells(parties, "default_correlation")))
    if linked >= proposal.parties:
        settings.pop("default_correlation", None)
    if lenders := set(_cells(parties, "proxy")) - names:
        # A proxy lends only its curve, which depends on its own row if its intensity is estimated.
        own = stored.rows("counterparties", PARTY, lenders)
        estimated = [not volatility for volatility in _cells(own, "volatility")]
        columns = (ROW, PARTY, "counterparty", "credit_model", "estimation", "half_life_days")
        parties = _joined(parties, {c: list(compress(own[c], estimated)) for c in columns if c in own})
        curves = ("credit", "credit_history", *ISSUER_TABLES)
        tables |= {name: stored.rows(name, PARTY, names | lenders) for name in curves}
    tables["counterparties"] = {name: cells for name, cells in parties.items() if name not in _UNUSED}
    sets = proposal.new_sets
    new = {ROW: [0] * len(sets), "netting_set": list(sets), "counterparty": list(sets.values())}
    tables["netting_sets"] = _joined(tables["netting_sets"], new)
    return settings, tables


def _new_rows(proposal: Proposal) -> Rows:
    """As cells that mean the same in any notation, so that they can join the stored ones."""
    table, added = proposal.table, proposal.added

    def cell(kind: Kind, value: Any) -> Cell:
        if kind is Kind.FREQUENCY:
            return f"{value:.0f}M"
        if kind in NUMBERS:
            return to_cell(float(value))  # the reader would take a bare 0.0 for a blank
        return str(to_date(int(value)) if kind is Kind.DATE else value)

    return {ROW: table.rows[added].tolist()} | {
        column.name: [
            cell(column.kind, value) if given else ""
            for value, given in zip(table[column.name][added], table.given[column.name][added], strict=True)
        ]
        for column in TRADES.columns
        if column.name in table.present or column.name == "netting_set"
    }


def _build(session: Session, settings: dict[str, Any], tables: dict[str, Rows], trades_file: str) -> Book:
    stored, used = session.book, session.manifest["settings"]
    inputs = Inputs(RawSettings(stored.index["settings_file"], settings), {})
    for schema in SCHEMAS:
        cells = stored.cells(schema, tables[schema.name])
        cells = replace(cells, file=trades_file, header_row=0) if schema is TRADES else cells
        inputs.files[schema.name], inputs.tables[schema.name] = cells.file, cells
        inputs.options[schema.name] = stored.options(schema.name)
    return build_book(inputs, [], paths=used["paths"], seed=used["seed"])


def _review(
    session: Session, settings: dict[str, Any], tables: dict[str, Rows], proposal: Proposal
) -> list[str]:
    """Reads the new trades alone, so that every problem and warning is theirs."""
    file, again = proposal.cells.file, " in the book, and run it again"
    try:
        book = _build(session, settings, tables | {"trades": _new_rows(proposal), "notionals": {}}, file)
    except InputError as error:
        raise InputError(
            p if p.file == file else replace(p, remedy=p.remedy.rstrip(".") + again) for p in error.problems
        ) from None
    if problems := _beyond_strips(session, book):
        raise InputError(replace(p, remedy="Ask a run that was made by simulation") for p in problems)
    # Those of single cells were given when the file was read.
    return [text for text in book.warnings if text.startswith(f"{file}: ")]


def _beyond_strips(session: Session, book: Book) -> list[Problem]:
    return strip_problems(book) if session.manifest["settings"]["method"] == "strip" else []


def read_change(session: Session, proposal: Proposal, warnings: list[str]) -> Change:
    settings, tables = _tables(session, proposal)
    trades, file = _joined(tables["trades"], _new_rows(proposal)), session.book.file("trades")
    try:
        book = _build(session, settings, tables | {"trades": trades}, file)
    except InputError:
        if proposal.added.any():
            _review(session, settings, tables, proposal)
        raise
    doubted = any(text.startswith(f"{file}: ") for text in book.warnings) or _beyond_strips(session, book)
    if doubted and proposal.added.any():
        warnings += _review(session, settings, tables, proposal)
    last = max(session.last_payment, int(book.last_payment.max()))
    grid = build_grid(book.settings.grid, to_day(book.settings.as_of), last)
    stored = np.arange(len(book.trades)) < len(book.trades) - proposal.added.sum()
    unwound = book.trades["trade_id"].isin(proposal.table["trade_id"][~proposal.added]).to_numpy()
    book = replace(book, grid=grid)
    return Change(with_first_year(book) if session.capital else book, stored, ~unwound)
