"""Books that are short enough for a daily grid, and their figures on one.

`PYTHONPATH=tests python -m support.daily` writes those figures again, in about a quarter of an hour.
"""

import json

from xvagrid.pipeline import run

from .books import CASES, frames
from .quoted import add_row

FIGURES = ("cva", "dva", "fca", "fba", "cva_bilateral", "dva_bilateral")


def only(book, *prefixes):
    for table in ("trades", "netting_sets"):
        book[table] = book[table][book[table]["netting_set"].str.startswith(prefixes)]
    return book


def products():
    return frames("daily_products")


def wrong_way():
    book = frames("daily_products", first_to_default=True, close_out="substitution")
    add_row(
        book,
        "counterparties",
        counterparty="CP",
        credit_model="black_karasinski",
        mean_reversion=0.2,
        volatility=1,
    )
    add_row(
        book, "counterparties", counterparty="BANK", credit_model="cir++", mean_reversion=0.3, volatility=0.07
    )
    for factor, name, rho in (("FX:USD", "CP", 0.6), ("IR:EUR", "CP", -0.4), ("IR:USD", "BANK", 0.6)):
        add_row(book, "correlations", factor1=factor, factor2=f"CR:{name}", correlation=rho)
    return only(book, "FX_FORWARD", "USD_OIS", "BERMUDAN_OPEN", "FX_OPTION_ZERO")


def jump():
    book = frames("daily_products")
    add_row(book, "default_jumps", counterparty="CP", factor="FX:USD", jump=0.05)
    return only(book, "FX_FORWARD", "XCCY_RESET", "EQUITY_OPTION_OPEN", "FX_OPTION_ZERO")


def _in_model(**settings):
    book = frames("daily_products", rates=None, mean_reversion=None, volatility=None, **settings)
    book = only(book, "FRA", "USD_OIS")
    book["trades"] = (
        book["trades"].assign(currency="EUR").replace({"USD-SOFR": "EUR-EURIBOR-3M", 0.038: 0.023})
    )
    book["curves"] = book["curves"][book["curves"]["curve"].str.startswith("EUR")]
    return {name: table for name, table in book.items() if name not in ("fx", "equities", "correlations")}


def two_factors():
    return _in_model(model="g2", kappa=[0.5, 0.03], sigma=[0.01, 0.008], rho=-0.5)


def square_root():
    return _in_model(model="cir++", kappa=0.3, theta=0.03, sigma=0.07, r0=0.02)


BOOKS = {make.__name__: make for make in (products, wrong_way, jump, two_factors, square_root)}


def on_a_daily_grid(book):
    book["settings"] |= {"grid": "510x1D", "integration": "grid", "paths": 65_536, "seed": 5}
    results = run(book).squeeze("scenario")
    names = [name + part for name in FIGURES if name in results for part in ("", "_error")]
    table = results[[*names, "peak_pfe"]].reset_coords(drop=True).to_dataframe()
    return table.round(2).to_dict("index")


if __name__ == "__main__":
    figures = {name: on_a_daily_grid(make()) for name, make in BOOKS.items()}
    (CASES / "daily_products" / "daily.json").write_text(json.dumps(figures, indent=1) + "\n")
