"""Exposure profiles, packed for exposure.js to draw."""

import base64

import numpy as np

from ..results.manifest import integration
from ..results.peaks import peak_pfe
from .markup import Section, embedded, note, panel, tag
from .tables import Column, ranked, table
from .totals import pfe_title
from .view import Run

_POINTS = 3_300_000  # 8.8 MB in the page, which is 2,000 counterparties on 400 dates
_BETWEEN_DATES = "The chart has the reporting dates. Peak PFE may fall between them, and so be higher."


def _profiles(run: Run) -> tuple[dict[str, object], int]:
    series = {
        "pfe": pfe_title(run),
        "ee": "EE",
        "epe_discounted": "Discounted EPE",
        "ene_discounted": "Discounted ENE",
    }
    room = max(_POINTS // (len(series) * run.size("date")) - 1, 0)
    rows = ranked(run["counterparty_cva"])[:room]
    values = np.stack(
        [np.vstack([run[f"portfolio_{name}"], run[f"counterparty_{name}"][rows]]) for name in series], axis=1
    )
    # As a share of its own peak, a profile keeps three figures in half precision, and NaN stays NaN.
    peaks = np.abs(values).max(axis=2, where=np.isfinite(values), initial=0)
    shares = (values / np.where(peaks > 0, peaks, 1)[..., None]).astype("<f2")
    return {
        "names": run["counterparty"][rows].tolist(),
        "series": list(series.values()),
        "dates": run["date"].astype("datetime64[D]").astype(int).tolist(),
        "peaks": peaks.astype(float).tolist(),
        "shares": base64.b64encode(shares.tobytes()).decode(),
    }, len(rows)


def exposure(run: Run) -> Section | None:
    if "portfolio_ee" not in run:
        return None
    (profiles, kept), count = _profiles(run), run.size("counterparty")
    cut = (
        f"Only the {kept:,} largest of {count:,} counterparties by CVA have a profile here. "
        "All are in exposure_counterparty.csv."
    )
    chart = panel(
        "Profile after collateral",
        tag(
            "div",
            tag("select", id="profile-owner", aria_label="Counterparty"),
            tag(
                "input", id="profile-find", type="search", placeholder="Find a name", aria_label="Find a name"
            ),
            class_="controls",
        ),
        tag("div", id="profile-legend"),
        tag("div", id="profile-chart"),
        tag("noscript", note("The charts need JavaScript.")),
        note(_BETWEEN_DATES if integration(run.manifest) == "continuous" else None),
        note(cut if kept < count else None),
        embedded("profile-data", profiles),
        half=True,
    )
    cva = run["counterparty_cva"]
    top = ranked(cva)[:12]
    peak, peak_date = peak_pfe(run.results, "counterparty_")
    largest = table(
        [
            Column("Counterparty", run["counterparty"][top], "text"),
            Column("CVA", cva[top], bar=True),
            Column("Peak PFE", peak[top]),
            Column("Peak PFE on", peak_date[top], "text"),
        ]
    )
    return Section("Exposure", [chart, panel("Largest CVA", tag("div", largest, class_="picks"), half=True)])
