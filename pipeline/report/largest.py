"""Where the CVA comes from: counterparties and trades."""

import numpy as np

from ..results.peaks import peak_pfe
from .markup import Section, note, panel, tag
from .tables import Column, share_of, table
from .view import Run


def counterparties(run: Run) -> Section | None:
    if "counterparty_cva" not in run:
        return None
    cva = run["counterparty_cva"]
    peak, peak_date = peak_pfe(run.results, "counterparty_")
    columns = [
        run.column("Counterparty", "counterparty", "text"),
        *run.estimate("CVA", "counterparty_cva"),
        share_of(cva, run["portfolio_cva"]),
        *(run.estimate("DVA", "counterparty_dva") if run.setting("own_name") else ()),
        run.column("NPV", "counterparty_npv"),
        Column("Peak EE", run["counterparty_ee"].max(axis=1)),
        Column("Peak PFE", peak),
        Column("Peak PFE on", peak_date, "text"),
    ]
    rows = tag("div", table(columns, by=cva, limit=5000, source="xva_counterparty.csv"), class_="picks")
    return Section("Counterparties", [panel("By CVA", rows, note("Click a name for its exposure profile."))])


def trades(run: Run) -> Section | None:
    if "cva_allocated" not in run:
        return None
    owner = dict(zip(run["netting_set"].tolist(), run["counterparty_of"].tolist(), strict=True))
    columns = [
        run.column("Trade", "trade_id", "text"),
        Column("Counterparty", [owner[name] for name in run["netting_set_of"].tolist()], "text"),
        run.column("Netting set", "netting_set_of", "text"),
        run.column("Allocated CVA", "cva_allocated", bar=True),
        run.column("Standalone CVA", "cva_standalone"),
        run.column("NPV", "trade_npv"),
    ]
    rows = table(columns, by=np.abs(run["cva_allocated"]), limit=200, source="trades.csv")
    meaning = "Allocated CVA sums to the netting set's, and a hedge's is negative."
    return Section("Trades", [panel("By size of allocated CVA", rows, note(meaning))])
