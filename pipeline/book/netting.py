"""Netting sets and their collateral terms, with a set of its own for each trade outside them."""

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Ints
from ...core.exposure.collateral import Agreements
from .checks.references import check_defined, check_unique, refuse_names
from .saccr_schema import FLOOR_TERMS
from .spelling import quote
from .table import Table

_MAKE_A_CSA = ("csa", "threshold", "mta", "mpor_days")
_NEED_A_CSA = (
    "own_threshold",
    "own_mta",
    "independent_amount",
    "opening_balance",
    "mpor_flows",
    "remargin_days",
)


def check_netting(sets: Table, trades: Table, credit: Table, own_name: str | None) -> None:
    check_unique(sets, "netting_set")
    check_defined(trades, "netting_set", sets)
    _check_terms(sets)
    alone, named = ~trades.given["netting_set"], trades.given["counterparty"]
    remedy = "Give its netting set, or its counterparty if it is outside any"
    trades.refuse_all(alone & ~named, "netting_set", "the cell is blank", remedy)
    owners = dict(zip(sets["netting_set"], range(len(sets.rows)), strict=True))
    for position in np.flatnonzero(named & trades.sound["counterparty"] & trades.sound["netting_set"]):
        if alone[position] and (name := trades["trade_id"][position]) and name in owners:
            cause = f"a trade outside any netting set forms one named {quote(name)}, and {sets.file} has that"
            trades.refuse(position, "trade_id", cause, "Rename one of the two")
        at = None if alone[position] else owners.get(trades["netting_set"][position])
        if at is not None and sets["counterparty"][at] not in ("", trades["counterparty"][position]):
            party = quote(sets["counterparty"][at])
            cause = f"its netting set is with {party} ({sets.file}, row {sets.rows[at]})"
            trades.refuse(position, "counterparty", cause, "Correct one of the two, or leave this blank")
    trades.sound["counterparty"] &= alone  # the others are checked in their netting sets
    for table in (sets, trades):
        fault = "is own_name, and cannot be its own counterparty"
        refuse_names(
            table, "counterparty", [own_name or ""], (), fault, "Name the other party, or correct own_name"
        )
        check_defined(table, "counterparty", credit)


def _check_terms(sets: Table) -> None:
    secured = np.any([sets.given[column] for column in _MAKE_A_CSA], axis=0)
    idle = secured & (sets["mpor_flows"] == "withheld") & sets.sound["mpor_days"] & ~(sets["mpor_days"] > 0)
    sets.refuse_all(idle, "mpor_flows", "there is no margin period", "Give mpor_days, or leave it blank")
    check_remargining(sets, secured)
    for column in _NEED_A_CSA:
        remedy = f"Give one of {', '.join(_MAKE_A_CSA)}, or leave it blank"
        sets.refuse_all(
            ~secured & sets.given[column], column, "it is a term of a CSA, and there is none", remedy
        )
    for csa, column, party, sign in (
        ("receive_only", "own_threshold", "we never post", -1),
        ("post_only", "threshold", "the counterparty never posts", 1),
    ):
        one_way, cause = sets["csa"] == csa, f"under a {csa} CSA {party}"
        remedy = "Leave it blank. The counterparty's is threshold, and ours is own_threshold"
        sets.refuse_all(one_way & sets.given[column], column, cause, remedy)
        remedy = "Make it positive if we hold it and negative if we have posted it, or correct csa"
        sets.refuse_all(one_way & (sign * sets["opening_balance"] > 0), "opening_balance", cause, remedy)


def check_remargining(sets: Table, margined: Bools) -> None:
    never = margined & (sets["remargin_days"] == 0)
    sets.refuse_all(never, "remargin_days", "it is 0", "Give 1, or leave it blank, for daily calls")


def floor_terms(sets: Table, count: int) -> pd.DataFrame:
    """Of `count` netting sets, with blanks for those beyond the table."""
    return pd.DataFrame({c.name: sets[c.name] for c in FLOOR_TERMS}).reindex(range(count))


def netting_frames(sets: Table, trades: Table) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The book's netting sets, and its trades."""
    alone = ~trades.given["netting_set"]
    names = np.where(alone, trades["trade_id"], trades["netting_set"])
    netting_sets = {
        "row": np.append(sets.rows, trades.rows[alone]),
        "netting_set": np.append(sets["netting_set"], names[alone]),
        "counterparty": np.append(sets["counterparty"], trades["counterparty"][alone]),
    }
    labels = {
        "row": trades.rows,
        "trade_id": trades["trade_id"],
        "type": trades["type"],
        "netting_set": names,
    }
    return pd.DataFrame(netting_sets), pd.DataFrame(labels)


def calendar_days(business_days: Ints) -> Ints:
    """Between margin calls. Daily calls are made on every day, as the market moves on every day."""
    return np.where(business_days > 1, np.rint(business_days * 7 / 5), 1).astype(np.int64)


def agreements(sets: Table, count: int) -> Agreements:
    """Of `count` netting sets, of which those beyond the table have no collateral."""
    threshold, mta = sets.filled("threshold", 0.0), sets.filled("mta", 0.0)
    terms = Agreements(
        collateralised=np.any([sets.given[column] for column in _MAKE_A_CSA], axis=0),
        threshold=np.where(sets["csa"] == "post_only", np.inf, threshold),
        own_threshold=np.where(
            sets["csa"] == "receive_only", np.inf, sets.filled("own_threshold", threshold)
        ),
        mta=mta,
        own_mta=sets.filled("own_mta", mta),
        independent_amount=sets.filled("independent_amount", 0.0),
        opening_balance=sets["opening_balance"],
        mpor_days=sets.filled("mpor_days", 0).astype(np.int64),
        flows_withheld=sets["mpor_flows"] == "withheld",
        margin_held=sets.filled("initial_margin_held", 0.0),
        margin_posted=sets.filled("initial_margin_posted", 0.0),
        call_days=calendar_days(sets.filled("remargin_days", 1).astype(np.int64)),
    )
    return Agreements.join([terms, Agreements.none(count - len(terms))])
