import json
import re
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from support.books import frames

from xvagrid.core.exposure.collateral import Agreements
from xvagrid.core.simulation.sampling import Sampling
from xvagrid.pipeline import InputError, open_run, run
from xvagrid.pipeline.price import price_instruments, stored_losses
from xvagrid.pipeline.price.continuous_losses import ContinuousLosses
from xvagrid.pipeline.price.stored_losses import StoredScenario

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PAGE = (Path(__file__).parents[3] / "docs" / "default_loss.md").read_text()
EXAMPLES = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
GAUSSIAN, SHOCKS = {"model": "gaussian", "correlation": 0.5}, {"model": "marshall_olkin", "common_share": 0.5}
BY_SPREAD = {"model": "gaussian_by_spread", "spreads": [0.005, 0.03], "correlations": [1, 0.1]}
LOSS = {"kind": "default_loss", "run": "run", "copula": GAUSSIAN, "draws": 50_000, "levels": [0.9, 0.99]}
NAMES = [{"count": 20, "hazard_rate": 0.02, "recovery": 0.4}]
TRANCHE = {"kind": "copula_tranche", "attachment": 0, "detachment": 1, "years": 5, "rate": 0.03}
TRANCHE |= {"names": NAMES, "copula": GAUSSIAN}
BASKET = {"kind": "last_to_default", "years": 5, "rate": 0.03, "names": NAMES, "copula": GAUSSIAN}
MAPPING = {"kind": "base_correlation_mapping", "years": 5, "index": NAMES, "bespoke": NAMES}
MAPPING |= {"detachments": [0.05, 0.1], "correlations": [0.2, 0.3]}
TERMS = {"csa": "two_way", "threshold": 3e5, "own_threshold": 1e5, "mta": 1e5, "independent_amount": 2e4}
SCENARIOS = [
    {"name": "csa", **TERMS, "opening_balance": -5e4, "initial_margin_held": 1e4},
    {"name": "margined", "csa": "two_way", "mpor_days": 14},
    {"name": "lagged", **TERMS, "mpor_days": 14, "initial_margin_held": 1e4},
    {"name": "default", "default": ["CP_A"], "recovery": 0.1, "rates_bp": 100},
]


def toml(value):
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{name} = {toml(own)}' for name, own in value.items())} }}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


def priced(folder, table, **changes):
    (folder / "price.toml").write_text(f"instrument = [{toml({'id': 'a'} | table | changes)}]")
    return price_instruments(folder / "price.toml")["a"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, client):
    folder, book = tmp_path_factory.mktemp("loss"), frames("ore_netted_book", paths=512, integration="grid")
    book["netting_sets"] = book["netting_sets"][::-1]  # so that sets and names are in different orders
    run(book, folder / "run", scenarios={"scenario": SCENARIOS}, client=client)
    return folder


@pytest.fixture(scope="module")
def results(folder):
    return open_run(folder / "run")


@pytest.mark.parametrize("copula", [GAUSSIAN, BY_SPREAD, SHOCKS])
@pytest.mark.parametrize("scenario", ["base", "csa", "lagged", "default"])
def test_expected_loss_is_the_cva(folder, results, scenario, copula):
    found, own = priced(folder, LOSS, scenario=scenario, copula=copula), results.sel(scenario=scenario)
    assert found["expected_loss"] == pytest.approx(own.portfolio_cva.item(), rel=1e-6)
    assert found["expected_loss_error"] == pytest.approx(
        own.portfolio_cva_error.item(), rel=0.5 if scenario == "lagged" else 1e-3
    )
    assert abs(found["mean_drawn_loss"] - found["expected_loss"]) < 4 * found["mean_drawn_loss_error"]
    warnings = " ".join(found.get("warnings", []))
    assert ("margin period" in warnings, "'CP_A' default today" in warnings) == (
        scenario == "lagged",
        scenario == "default",
    )


def test_the_tail_against_a_plain_simulation(folder, results):
    base, rng = results.sel(scenario="base", name=results.counterparty_of.values), np.random.default_rng(1)
    days = (base.date - base.date[0]).dt.days.values
    normals = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], size=1_000_000)
    path, loss = rng.integers(512, size=len(normals)), np.zeros(len(normals))
    for k, recovery in enumerate([0.35, 0.4]):
        day = np.interp(-stats.norm.logsf(normals[:, k]), -np.log(base.survival[k].values), days)
        hit = day <= 4.1 * 365
        loss[hit] += (1 - recovery) * base.value[k].values[np.searchsorted(days, day[hit]), path[hit]].clip(0)
    found = priced(folder, LOSS, horizon=4.1, discounted=False, draws=400_000, levels=[0.95, 0.995])
    assert found["expected_loss"] == pytest.approx(loss.mean(), abs=4e-3 * loss.std())
    assert found["loss_probability"] == pytest.approx((loss > 0).mean(), rel=0.025)
    for k, level in enumerate(found["levels"]):
        assert found["quantiles"][k] == pytest.approx(np.quantile(loss, level), rel=0.03)
        tail = np.sort(loss)[round(level * len(loss)) :]
        assert found["shortfalls"][k] == pytest.approx(tail.mean(), rel=0.025)


def test_losses_too_rare_to_be_drawn_give_a_warning(folder):
    found = priced(folder, LOSS, horizon=0.001)
    assert found["expected_loss"] > 0 and "draws have a loss" in found["warnings"][0]


def test_a_named_default_is_in_every_draw(folder, results):
    today = results.sel(scenario="default").counterparty_cva.sel(counterparty="CP_A").item()
    found = priced(folder, LOSS, scenario="default", horizon=0.1, levels=[0.001, 0.9], copula=SHOCKS)
    assert today > 0 and found["quantiles"] == pytest.approx([today, today], rel=1e-6)


def test_spreads_set_the_correlations_and_the_seed_moves_the_draws(folder, results):
    spreads = StoredScenario(results.sel(scenario="base")).spreads()
    assert spreads[0] == pytest.approx(0.6 * (0.01 + 2 * 0.015 + 2 * 0.02) / 5, rel=1e-3)
    by_spread = BY_SPREAD | {"spreads": spreads.tolist(), "correlations": [1, 0.25]}
    apart, flat, sloped = (
        priced(folder, LOSS, copula=copula, seed=seed)["loss_probability"]
        for copula, seed in ((GAUSSIAN | {"correlation": 0}, 1), (GAUSSIAN, 1), (by_spread, 2))
    )
    assert apart - 0.02 > flat == pytest.approx(sloped, abs=0.01)
    assert flat != priced(folder, LOSS, seed=2)["loss_probability"]


def pfe_error(own, exact, level):
    """The largest, over counterparties, of the mean error over dates as a share of the mean PFE."""
    losses = [loss for _, loss in StoredScenario(own).losses(own.sizes["date"], discounted=False)]
    pfe = np.quantile(losses, level, axis=2) / (1 - own.recovery_rate.values[:2, None])
    return (abs(exact.counterparty_pfe - pfe).sum("date") / exact.counterparty_pfe.sum("date")).max().item()


@pytest.mark.parametrize(("scenario", "error"), [("csa", 1e-5), ("margined", 0.02), ("lagged", 0.02)])
def test_rebuilt_exposures_have_the_runs_pfe(results, scenario, error):
    own = results.sel(scenario=scenario)
    assert pfe_error(own, own, 0.95) < error


def test_margin_periods_at_a_quantile_that_was_not_fitted(results, client):
    book = frames("ore_netted_book", paths=512, pfe_quantile=0.99, integration="grid")
    exact = run(book, scenarios={"scenario": SCENARIOS[1:3]}, client=client)
    full, partial = (
        pfe_error(results.sel(scenario=name), exact.sel(scenario=name), 0.99)
        for name in ("margined", "lagged")
    )
    print(claim := f"up to {full:.0%} without thresholds and {partial:.0%} with them")
    assert claim in PAGE


def short_book(**settings):
    """Each set has its own counterparty. Payments, and every set's end, fall between quarterly dates."""
    book = frames("ore_netted_book", paths=1024, **settings)
    sets = [
        ("open", None, None, None),
        ("brief", None, None, None),  # it ends before the first date
        ("threshold", 2e4, 0, 0),
        ("margined", 0, 0, 14),
        ("transfers", 0, 2e4, 14),
    ]
    book["netting_sets"] = pd.DataFrame(sets, columns=["netting_set", "threshold", "mta", "mpor_days"])
    book["netting_sets"]["counterparty"] = names = book["netting_sets"]["netting_set"]
    credit = {"counterparty": [*names, "BANK"], "tenor": "1Y", "hazard_rate": 0.2, "recovery": 0.4}
    swaps = [("2026-02-10", "2027-08-10", "receiver", 0.023), ("2026-11-06", "2027-05-06", "payer", 0.021)]
    trades = [("swap", name, *swap) for name in names if name != "brief" for swap in swaps]
    trades.append(("fra", "brief", "2026-08-20", "2027-02-20", "payer", 0.022))
    trades = pd.DataFrame(
        trades, columns=["type", "netting_set", "start", "maturity", "direction", "fixed_rate"]
    ).assign(currency="EUR", notional=5e7, index="EUR-EURIBOR-6M")
    return book | {"credit": pd.DataFrame(credit), "trades": trades.assign(trade_id=trades.index.astype(str))}


@pytest.fixture(scope="module")
def any_day(tmp_path_factory, client):
    """A folder with a continuous run on a quarterly grid, and the same book summed over a daily one."""
    folder = tmp_path_factory.mktemp("any_day")
    scenarios = [SCENARIOS[0], {"name": "default", "default": ["open"], "rates_bp": -100}]
    run(short_book(grid="5x3M"), folder / "run", scenarios={"scenario": scenarios}, client=client)
    run(short_book(grid="410x1D", integration="grid"), folder / "daily", client=client)
    return folder


@pytest.mark.parametrize("scenario", ["base", "csa", "default"])
def test_expected_loss_on_any_day_is_the_cva(any_day, scenario):
    losses, results = (
        priced(any_day, LOSS, scenario=scenario),
        open_run(any_day / "run").sel(scenario=scenario),
    )
    assert losses["expected_loss"] == pytest.approx(results.portfolio_cva.item(), rel=1e-6)
    assert losses["expected_loss_error"] == results.portfolio_cva_error.item()
    assert abs(losses["mean_drawn_loss"] - losses["expected_loss"]) < 4 * losses["mean_drawn_loss_error"]


def shortfall(loss, chances, tail):
    """The mean of the worst losses [date, path] that together have the probability `tail`."""
    order = np.argsort(-loss, axis=None)
    mass = np.repeat(chances / loss.shape[1], loss.shape[1])[order]
    return loss.ravel()[order] @ np.clip(tail - (mass.cumsum() - mass), 0, mass) / tail


def test_each_sets_tail_on_any_day_against_a_daily_grid(any_day):
    quarterly, daily = (StoredScenario.open(str(any_day / name), "base") for name in ("run", "daily"))
    end = quarterly.grid[-1]
    estimates = ContinuousLosses(quarterly, end, True, Sampling(1024, 1, controlled=True))
    references = daily.losses(len(daily.grid), discounted=True)
    allowed = {"open": 0.03, "threshold": 0.03, "brief": 0.1, "margined": 0.15, "transfers": 0.15}
    for (name, estimate), (_, reference) in zip(estimates.sets(), references, strict=True):
        party = quarterly.results.counterparty.values[name]
        tails = []
        for stored, loss in ((quarterly, estimate), (daily, reference)):
            chances = np.diff(1 - stored.results.survival.sel(name=party).values, prepend=0)
            tails.append([shortfall(loss, chances, tail) for tail in (0.02, 0.002)])
        assert tails[0] == pytest.approx(tails[1], rel=allowed[party]), party
    margined, coarse = estimates.warnings()
    assert "estimated for 'margined', 'transfers'. " in margined
    assert "too little of the exposure of 'brief'. " in coarse


@pytest.mark.parametrize(("horizon", "discounted", "gap"), [(0.45, True, 0.03), (1, False, 0.02)])
def test_a_horizon_on_any_day_against_a_daily_grid(any_day, horizon, discounted, gap):
    losses, daily = (
        priced(any_day, LOSS, run=name, horizon=horizon, discounted=discounted) for name in ("run", "daily")
    )
    assert losses["expected_loss"] == pytest.approx(daily["expected_loss"], rel=gap)
    assert losses["shortfalls"] == pytest.approx(daily["shortfalls"], rel=0.05)
    assert 0 < losses["expected_loss_error"] < gap * losses["expected_loss"]
    assert ("between the run's dates, 92 and 183" in " ".join(losses["warnings"])) == (horizon < 1)


@pytest.mark.parametrize("integration", ["grid", "continuous"])
def test_wrong_way_risk_is_left_out_aloud(tmp_path, client, integration):
    book = frames("wrong_way", paths=64, grid="10x1Y", integration=integration)
    own = run(book, tmp_path / "run", client=client)
    found = priced(tmp_path, LOSS, draws=1000)
    assert found["expected_loss"] == pytest.approx(own.portfolio_cva_independent.item(), rel=1e-6)
    warnings = " ".join(found["warnings"])
    assert f"CVA is {own.portfolio_cva.item():,.0f} with them" in warnings
    assert "Only 10 draws" in warnings and "The run itself gave" in warnings


def test_memory_does_not_grow_with_the_sets(monkeypatch):
    monkeypatch.setattr(stored_losses, "CELLS", 2**16)
    sets, shape = np.arange(2000).astype(str), (2000, 20, 256)
    terms = Agreements.none(2000).arrays() | {"life_days": np.full(2000, 99)}
    cube = xr.Dataset(
        {
            "value": (("netting_set", "date", "path"), np.broadcast_to(np.float32(2), shape)),
            "discount": (("date", "path"), np.ones(shape[1:])),
            "epe_discounted": (("netting_set", "date"), np.ones(shape[:2])),
            "pfe": (("netting_set", "date"), np.ones(shape[:2])),
            "recovery_rate": ("name", [0.5]),
            "collateral_terms": (("netting_set", "collateral_term"), np.column_stack(list(terms.values()))),
        },
        {"netting_set": sets, "date": pd.date_range("2026", periods=20), "collateral_term": list(terms)}
        | {"name": ["A"], "counterparty": ["A"], "counterparty_of": ("netting_set", ["A"] * 2000)},
        {"settings": {"pfe_quantile": 0.95}},
    )
    tracemalloc.start()
    total = sum(loss.mean() for _, loss in StoredScenario(cube).losses(20, discounted=True))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == 2000 and peak < cube.value.nbytes / 10


def test_a_run_that_states_no_integration_keeps_its_losses(tmp_path):
    stored = Path(__file__).parents[2] / "runs" / "format_1_studies"
    losses, results = priced(tmp_path, LOSS, run=str(stored)), open_run(stored).isel(scenario=0)
    assert losses["expected_loss"] == pytest.approx(results.portfolio_cva.item(), rel=1e-6)
    assert losses["shortfalls"] == pytest.approx([375_071.148, 977_018.339])  # as its own release gave them


def test_runs_that_cannot_serve(tmp_path, client):
    shutil.copytree(Path(__file__).parents[2] / "runs" / "format_1", tmp_path / "old")
    run(frames("ore_single_swap"), tmp_path / "strips", method="strip", client=client)
    for name, cause in {"old": "earlier version", "strips": "has no cube", "nothing": "not a run"}.items():
        with pytest.raises(InputError, match=f"setting run: .*{cause}"):
            priced(tmp_path, LOSS, run=name)


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        (LOSS, {"scenario": "laged"}, "setting scenario: .*Did you mean 'lagged'"),
        (LOSS, {"horizon": 30}, "setting horizon: .*20.013 years away"),
        (LOSS, {"levels": [99]}, "setting levels: .*too large"),
        (LOSS, {"copula": {"model": "t"}}, "gaussian, gaussian_by_spread, marshall_olkin"),
        (LOSS, {"copula": BY_SPREAD | {"correlations": [0.3]}}, "1 correlations for 2 spreads"),
        (LOSS, {"copula": BY_SPREAD | {"spreads": [0.3, 0.1]}}, "copula.spreads: .*does not increase"),
        (TRANCHE, {"attachment": 1}, "not above the attachment"),
        (TRANCHE, {"names": [{"hazard": 0.1, "recovery": 0}]}, "fields are count, hazard_rate"),
        (TRANCHE, {"names": NAMES * 51}, "1,020 names"),
        (BASKET, {"start": 5}, "setting start: .*not before maturity"),
        (BASKET, {"names": [*NAMES, NAMES[0] | {"recovery": 0}]}, "recoveries differ"),
        (BASKET, {"names": [NAMES[0] | {"notional": 2}]}, "no notionals"),
        (MAPPING, {"bespoke_correlations": [0.1]}, "1 correlations for 2 detachments"),
        (MAPPING, {"index": [NAMES[0] | {"recovery": 1}]}, "can lose nothing"),
    ],
)
def test_bad_input(folder, table, changes, message):
    with pytest.raises(InputError, match=message):
        priced(folder, table, **changes)


@pytest.mark.parametrize(
    ("table", "start"),
    [
        (TRANCHE, 0),
        (BASKET | {"copula": GAUSSIAN | {"correlation": 1}, "start": 1.9}, 1.9),
        (BASKET | {"copula": SHOCKS | {"common_share": 1}, "start": 3}, 3),
    ],
)
def test_the_whole_pool_and_names_that_default_together_are_a_cds(tmp_path, table, start):
    found = priced(tmp_path, table, frequency=12, notional=100, spread=0.01)
    annuity = 100 * (np.exp(-0.05 * start) - np.exp(-0.05 * 5)) / 0.05
    assert found["protection"] == pytest.approx(0.012 * annuity, rel=1e-5)
    assert found["annuity"] == pytest.approx(annuity * (1 - 0.03 / 24), rel=5e-5)  # it is paid in arrears
    assert found["npv"] == pytest.approx((found["par_spread"] - 0.01) * found["annuity"])


def test_base_correlation_is_the_difference_of_two_equity_tranches(tmp_path):
    lower, upper = (
        point
        * priced(tmp_path, TRANCHE, detachment=point, copula=GAUSSIAN | {"correlation": rho})["protection"]
        for point, rho in ((0.05, 0.2), (0.1, 0.3))
    )
    copula = {"model": "base_correlation", "attachment": 0.2, "detachment": 0.3}
    found = priced(tmp_path, TRANCHE, attachment=0.05, detachment=0.1, copula=copula)
    assert found["protection"] == pytest.approx((upper - lower) / 0.05) and "warnings" not in found
    mapped = priced(tmp_path, MAPPING, bespoke_correlations=[0.2, 0.35])
    assert "dispersion is left out" in mapped["warnings"][0] and len(mapped["methods"]) == 4
    for method in mapped["methods"].values():
        assert method["tranche_losses"][1] == pytest.approx(found["expected_loss"])
        assert method["correlation_errors"] == pytest.approx([0, -0.05])
    steep = priced(tmp_path, TRANCHE, attachment=0.05, detachment=0.1, copula=copula | {"detachment": 0.95})
    assert steep["protection"] < 0 and "arbitrage" in steep["warnings"][0]
    wild = priced(tmp_path, MAPPING, correlations=[0.2, 0.95], bespoke_detachments=[0.05, 0.1, 0.2])
    assert all(words in " ".join(wild["warnings"]) for words in ("held there", "arbitrage"))


def test_the_documented_examples(folder):
    (folder / "examples.toml").write_text("\n".join(EXAMPLES))
    found = price_instruments(folder / "examples.toml")
    assert 0 < found["one year"]["expected_loss"] < found["whole life"]["expected_loss"]
    assert not any("warnings" in own for own in found.values())
    assert len(found["mapping"]["methods"]) == 5
    names = [{"hazard_rate": rate, "recovery": 0.4} for rate in (0.03, 0.2)]
    for copula, field in ((GAUSSIAN, "correlation"), (SHOCKS, "common_share")):
        row = (
            priced(folder, BASKET, start=3, names=names, copula=copula | {field: x}) for x in (0, 0.5, 0.9, 1)
        )
        print(cells := " | ".join(f"{own['probability']:.2%}" for own in row))
        assert f"| `{copula['model']}` | {cells} |" in PAGE
