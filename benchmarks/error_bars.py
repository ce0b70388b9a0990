"""How often 95% intervals cover the true CVA and DVA: a lone swap's strip, or a daily simulation."""

import argparse
import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
from distributed import Client

from xvagrid.cluster.local import local_cluster
from xvagrid.pipeline import run

CASES = Path(__file__).parents[1] / "tests" / "cases"
CASE = CASES / "ore_netted_book"


def lone_swaps(client: Client, paths: int, seed: int) -> list[float]:
    """Each trade's miss, in standard errors, when it is a netting set of its own."""
    tables = {file.stem: pd.read_csv(file) for file in CASE.glob("*.csv")}
    trades = tables["trades"].merge(tables["netting_sets"][["netting_set", "counterparty"]])
    trades["netting_set"] = trades["trade_id"]
    book = tables | {
        "settings": tomllib.loads((CASE / "book.toml").read_text()),
        "trades": trades.drop(columns="counterparty"),
        "netting_sets": trades[["netting_set", "counterparty"]],
    }
    results = run(book, paths=paths, seed=seed, client=client).squeeze("scenario")
    return ((results["cva"].values - results["cva_standalone"].values) / results["cva_error"].values).tolist()


def daily_books(client: Client, paths: int, seed: int) -> list[float]:
    """The same for sets with and without a CSA. The daily simulation has an error of its own."""
    scores = []
    for case in (CASES / "daily_five_years", CASES / "daily_twelve_years"):
        results = run(case, paths=paths, seed=seed, client=client).squeeze("scenario")
        for name, truth in json.loads((case / "continuous.json").read_text())["netting_sets"].items():
            ours = results.sel(netting_set=name)
            for figure in filter(truth.get, ("cva", "dva")):
                error = np.hypot(ours[f"{figure}_error"].item(), truth[f"{figure}_error"])
                scores.append((ours[figure].item() - truth[figure]) / error)
    return scores


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=60)
    parser.add_argument("--paths", type=int, default=2048)
    options = parser.parse_args()
    with local_cluster(2, "xvagrid.tasks.preload") as cluster:
        for label, scores in (("Lone swaps", lone_swaps), ("Daily books", daily_books)):
            misses = np.abs([scores(cluster.client, options.paths, seed) for seed in range(options.seeds)])
            print(
                f"{label}: {np.mean(misses < 1.96):.1%} of {misses.size:,} intervals cover; the target is 95%"
            )
