"""One scenario's capital: exposure by SA-CCR and by the internal model, then BA-CVA and SA-CVA."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arrays import Bools, Floats, sum_by
from ...core.exposure.collateral import Agreements
from ...core.exposure.peaks import daily_columns
from ...core.regulatory.parameters.imm import MATURITY_CAP
from ...core.xva.integral import Integral
from ..book.book import Book
from ..errors import Problem
from ..graph.execute import Execution
from ..graph.plan import Plan
from ..risk.revaluer import Anchor, Revaluer
from .ba_cva_tables import ba_cva_tables
from .cva_sensitivities import cva_sensitivities
from .imm import effective_exposure, first_year, lives, with_margin_periods
from .inputs import parties
from .layout import to_variables, variable_name
from .mapping import book_saccr
from .sa_cva_tables import sa_cva_tables
from .saccr_book import cva_mpor_floors, mpor_floors

Figures = dict[str, Any]
_IMM = ("eepe", "imm_ead", "imm_maturity", "imm_ead_before_collateral")
_BY_COUNTERPARTY = ("saccr_ead", "imm_ead", "stressed_imm_ead", "ead", "rwa", "regulatory_cva")
_IN_TOTAL = ("rc", "pfe", "eepe", *_BY_COUNTERPARTY)


def _columns(table: pd.DataFrame) -> Figures:
    return {str(name): own.to_numpy() for name, own in table.items()}


def _margined_exposure(
    revaluer: Revaluer, book: Book, sets: Bools, daily_until: int | None
) -> tuple[Floats, Floats]:
    """The expected exposure of these sets on the grid, and day by day."""
    profiles = revaluer.expected_exposure(book, sets, daily_until)
    # A close-out after a set's last payment sees nothing, and in a short life that may be every close-out.
    if (short := sets & (lives(book) <= 1)).any():
        unpaid = replace(book, agreements=replace(book.agreements, flows_withheld=short))
        for paid, withheld in zip(
            profiles, revaluer.expected_exposure(unpaid, short, daily_until), strict=True
        ):
            paid[short[sets]] = np.maximum(paid[short[sets]], withheld)
    return profiles


def _internal_model(
    revaluer: Revaluer, anchor: Anchor, integral: Integral, results: xr.Dataset
) -> tuple[Figures, Figures]:
    """By netting set, and by netting set and date."""
    book, alpha = anchor.book, anchor.book.settings.imm_alpha
    terms, discount = book.agreements, anchor.calibrated["market"].discount
    grid, ee, everyone = book.grid - book.grid[0], results["ee"].values.copy(), slice(None)

    floored = with_margin_periods(book, mpor_floors(book, book.settings.regime))
    until = None if integral.periods is None else first_year(book)
    margined, daily = terms.collateralised.copy(), np.zeros(0)
    if until is None:
        margined &= (floored.agreements.mpor_days != terms.mpor_days) | (lives(book) <= 1)
    if margined.any():
        ee[margined], daily = _margined_exposure(revaluer, floored, margined, until)
    found = effective_exposure(book, ee, grid, discount, everyone)
    if until is not None and margined.any():
        # Under a CSA, a payment's spike counts on the days that it lasts, wherever the grid's dates fall.
        days = daily_columns(integral, until)
        exact = effective_exposure(book, daily, days, discount, margined)
        highest = exact.effective_ee[:, np.searchsorted(days, grid, side="right") - 1]
        found.effective_ee[margined] = np.maximum(found.effective_ee[margined], highest)
        for name in ("epe", "effective_epe", "maturity"):
            getattr(found, name)[margined] = getattr(exact, name)

    gross = np.full(len(terms), np.nan)
    if book.settings.ead_method == "imm":  # only its disclosure needs this
        unsecured, secured = results["ee"].values.copy(), terms.collateralised | (terms.margin_held > 0)
        if secured.any():
            bare = replace(book, agreements=Agreements.none(len(terms)))
            unsecured[secured], _ = revaluer.expected_exposure(bare, secured, None)
        gross = alpha * effective_exposure(book, unsecured, grid, discount, everyone).effective_epe
    figures = {
        "current_exposure": ee[:, 0],
        "epe": found.epe,
        "eepe": found.effective_epe,
        "imm_ead": alpha * found.effective_epe,
        "imm_maturity": found.maturity,
        "imm_maturity_capped": np.minimum(found.maturity, MATURITY_CAP),
        "imm_ead_before_collateral": gross,
    }
    return figures, {"ee": ee, "effective_ee": found.effective_ee}


def _chosen(book: Book, sets: Figures, weight: Floats, maturity: Floats) -> tuple[Figures, bool]:
    """The exposure that capital is held against, and whether it is the stressed one."""
    if book.settings.ead_method == "saccr":
        return {"ead": sets["saccr_ead"], "maturity": maturity}, False
    # The two calibrations are compared in total, and never set by set.
    stressed = bool(sets["stressed_imm_ead"] @ weight > sets["imm_ead"] @ weight)
    prefix = "stressed_" * stressed
    return {"ead": sets[f"{prefix}imm_ead"], "maturity": sets[f"{prefix}imm_maturity"]}, stressed


def _warnings(book: Book, sets: Figures) -> list[str]:
    warnings, names = [], book.netting_sets["netting_set"].to_numpy()
    if book.settings.ead_method == "imm" and (blank := np.isnan(sets["maturity"]) & (sets["ead"] == 0)).any():
        warnings.append(
            f"{', '.join(names[blank][:5])} had no exposure in the first year, and so no effective maturity "
            "and no BA-CVA, although there is exposure later."
        )
    if len(book.external_trades):
        warnings.append(
            f"The {book.files['external_trades']} trades are in SA-CCR and BA-CVA, and not in the internal "
            "model or SA-CVA, which need their paths."
        )
    return warnings


def capital(
    execution: Execution, plan: Plan, anchor: Anchor, results: xr.Dataset, stress: xr.Dataset | str | None
) -> tuple[xr.Dataset, list[str]]:
    """With its warnings. `stress` is the stress scenario's results in base, and "itself" in that scenario."""
    book, settings, revaluer = anchor.book, anchor.book.settings, Revaluer(execution, plan, anchor)
    known, names = parties(book), plan.names[: plan.counterparties]
    party = pd.Index(names).get_indexer(pd.Index(book.netting_sets["counterparty"]))
    weight = known["risk_weight"].loc[names].to_numpy()

    saccr, maturity = book_saccr(
        book, anchor.calibrated["market"], results["trade_npv"].values, settings.regime
    )
    table = saccr.netting_sets.drop(columns="netting_set")
    table = table.rename(columns={name: f"saccr_{name}" for name in table if str(name).startswith("ead")})
    sets: Figures = {
        str(name): own.to_numpy(bool) if own.dtype == bool else own.to_numpy(float) + 0.0
        for name, own in table.items()
    }
    figures, profiles = _internal_model(revaluer, anchor, execution.job.integral, results)
    for name in _IMM:
        own = figures[name] if stress is not None else np.full(len(party), np.nan)
        stored = variable_name("netting_sets", name)
        figures[f"stressed_{name}"] = stress[stored].values if isinstance(stress, xr.Dataset) else own
    sets |= figures
    chosen, binds = _chosen(book, sets, weight[party], maturity)
    sets |= chosen | {"rwa": chosen["ead"] * weight[party]}

    imm = settings.ead_method == "imm"
    basic = ba_cva_tables(book, sets["ead"], np.where(sets["ead"] == 0, 1.0, sets["maturity"]), imm)
    floored = with_margin_periods(book, cva_mpor_floors(book))
    crif, sets["regulatory_cva"] = cva_sensitivities(execution.job, plan, revaluer, anchor, floored, known)
    standard = sa_cva_tables(crif, book.assets[0], settings.regime, settings.sa_cva_multiplier)
    sets |= _columns(basic.netting_sets.drop(columns="netting_set"))

    by_name: Figures = {"risk_weight": weight, "qualifying_ccp": known["ccp"].loc[names].to_numpy()}
    by_name |= {name: sum_by(party, sets[name], len(names)) for name in _BY_COUNTERPARTY}
    by_name |= _columns(basic.counterparties.set_index("counterparty").loc[names])
    totals: Figures = {name: np.sum(sets[name]) for name in _IN_TOTAL} | {"stress_binds": binds}
    totals |= {f"ba_cva_{name}": float(figure) for name, figure in basic.total.items()}
    tables = {
        "trades": saccr.trades,
        "hedging_sets": saccr.hedging_sets,
        "netting_sets": sets,
        "imm_exposure": profiles,
        "counterparties": by_name,
        "hedges": basic.hedges,
        "crif": crif,
        "sa_cva_buckets": standard.buckets,
        "sa_cva_classes": standard.classes,
        "totals": totals | {"sa_cva_capital": float(standard.total)},
    }
    return to_variables(tables), _warnings(book, sets)


def capital_gaps(found: xr.Dataset) -> list[Problem]:
    """A bumped market can fail to calibrate where the book's own did not."""
    blank = np.isnan(found[variable_name("crif", "amount")].values)
    if not blank.any():
        return []
    names = (found[variable_name("crif", column)].values[blank][0] for column in ("risk_type", "qualifier"))
    cause = f"SA-CVA's market for {' '.join(names)} cannot be calibrated"
    remedy = "Check the credit quotes that are near their bounds, or set floor_hazard_rates = true"
    return [Problem("--capital", None, None, cause, remedy)]
