"""The portfolio's figures, with their errors."""

import numpy as np

from ..results.manifest import integration
from ..results.peaks import peak_pfe
from .markup import Markup, Section, note, tag
from .tables import INCOMPLETE, amount, decimals
from .view import Run

_GRID_BIAS = (
    "This run lets defaults and margin calls fall on the grid's dates alone. No error bar includes that "
    "bias, which can be large for short trades and under a CSA."
)
_ADJUSTMENTS = {
    "cva": "CVA",
    "dva": "DVA",
    "cva_bilateral": "Bilateral CVA",
    "dva_bilateral": "Bilateral DVA",
    "fca": "Funding cost",
    "fba": "Funding benefit",
}


def tile(title: str, value: float, remark: str) -> Markup:
    known = np.isfinite(value)
    figure = tag("b", amount(value)) if known else tag("b", INCOMPLETE, class_=INCOMPLETE)
    return tag("div", tag("span", title), figure, tag("small", remark if known else ""), class_="tile")


def tiles(*children: Markup) -> Markup:
    return tag("div", *children, class_="tiles")


def estimate_tile(run: Run, title: str, name: str) -> Markup:
    value, error = float(run[f"portfolio_{name}"]), float(run[f"portfolio_{name}_error"])
    remark = "no sampling error"
    if name.startswith("dva") and not run.setting("own_name"):
        remark = "the book has no own_name"
    elif run.simulated:
        remark = f"± {amount(error, decimals(abs(value)))}"
        remark += f" ({error / abs(value):.2%})" if value and np.isfinite(error) else ""
    return tile(title, value, remark)


def _peak_pfe_tile(run: Run) -> Markup:
    peak, date = (figure.item() for figure in peak_pfe(run.results, "portfolio_"))
    remarks = [f"on {date}"] if date else []
    if run.simulated and "portfolio_peak_pfe_error" in run:
        remarks.insert(0, f"± {amount(float(run['portfolio_peak_pfe_error']), decimals(peak))}")
    return tile(f"Peak {pfe_title(run)}", peak, " ".join(remarks))


def totals(run: Run) -> Section | None:
    if "portfolio_cva" not in run:
        return None
    shown = [estimate_tile(run, title, n) for n, title in _ADJUSTMENTS.items() if f"portfolio_{n}" in run]
    shown.append(tile("NPV", float(run["portfolio_npv"]), "before collateral and credit"))
    day = run["date"][run["portfolio_ee"].argmax()].astype("datetime64[D]")
    shown.append(tile("Peak EE", run["portfolio_ee"].max(), f"on {day}"))
    shown.append(_peak_pfe_tile(run))
    errors = "± is one standard error of the simulation; 1.96 of them either way is a 95% interval."
    bias = None if integration(run.manifest) == "continuous" else note(_GRID_BIAS)
    return Section("Totals", [tiles(*shown), note(errors) if run.simulated else None, bias])


def pfe_title(run: Run) -> str:
    return f"PFE {100 * run.setting('pfe_quantile'):g}%"
