import numpy as np
import pandas as pd
import pytest
from support.books import CASES, command, frames, reference

from xvagrid.pipeline import InputError, check, run
from xvagrid.pipeline.graph import plan

NO_HULL_WHITE = {"mean_reversion": None, "volatility": None}
MODELS = {
    "hull_white": {},
    "g2": NO_HULL_WHITE | {"model": "g2", "kappa": [0.04, 0.5], "sigma": [0.01, 0.012], "rho": -0.7},
    "cir++": NO_HULL_WHITE
    | {"model": "cir++", "kappa": 0.2592, "theta": 0.0063, "sigma": 0.084, "r0": 0.0165},
    "cir2++": NO_HULL_WHITE
    | {
        "model": "cir2++",
        "kappa": [0.08, 0.5],
        "theta": [0.02, 0.01],
        "sigma": [0.05, 0.1],
        "r0": [0.015, 0.005],
    },
}


@pytest.mark.parametrize("case", ["ore_single_swap", "ore_netted_book"])
def test_matches_the_exact_simulation(case, client):
    exact = reference(case)
    results = run(frames(case, integration="grid"), method="strip", client=client).squeeze("scenario")
    for name, expected in exact["netting_sets"].items():
        ours = results.sel(netting_set=name).isel(date=slice(1, None))
        for figure in ("cva", "dva"):
            assert ours[figure] == pytest.approx(expected[figure], rel=0.005)
            assert ours[f"{figure}_error"] == 0
        for figure, key, share in [
            *((f, f, 0.005) for f in ("epe_discounted", "ene_discounted")),
            ("pfe", "pfe95", 0.01),
        ]:
            np.testing.assert_allclose(ours[figure], expected[key], atol=share * max(expected[key]), rtol=0)
    allocated = results.cva_allocated.groupby("netting_set_of").sum()
    np.testing.assert_allclose(allocated, results.cva, rtol=1e-9)


@pytest.mark.filterwarnings("ignore:The grid ends", "ignore:.*not used")
@pytest.mark.parametrize("model", MODELS)
def test_agrees_with_the_simulation_in_every_model(model, client):
    book = frames("ore_netted_book", grid="12x7M", **MODELS[model])
    book["netting_sets"]["counterparty"] = "CP_B"
    book["trades"] = book["trades"].query("maturity < '2037'")
    strip = run(book, method="strip", client=client)
    simulated = run(book, paths=8192, client=client)
    for figure in ("cva", "dva"):
        assert (
            abs(strip[figure] - simulated[figure])
            < 3 * simulated[f"{figure}_error"] + 0.002 * strip[figure] + 0.01
        ).all()
    shares = {"ee": 0.01, "cva_allocated": 0.01, "pfe": 0.03, "counterparty_pfe": 0.03, "portfolio_pfe": 0.03}
    for figure, share in shares.items():
        assert abs(strip[figure] - simulated[figure]).max() < share * abs(strip[figure]).max(), figure


def test_the_division_into_tasks_changes_nothing(client, monkeypatch):
    book = frames("ore_netted_book", grid="30x1Y")
    whole = run(book, method="strip", client=client)
    monkeypatch.setattr(plan, "TRADES_PER_BATCH", 2)
    monkeypatch.setattr(plan, "TRADES_PER_GROUP", 2)
    divided = run(book, method="strip", client=client)
    for figure in ("cva", "portfolio_pfe", "cva_allocated", "cva_standalone", "risky_par_rate"):
        np.testing.assert_allclose(divided[figure], whole[figure], rtol=1e-6)


@pytest.mark.parametrize("hazard", [0.01, 0.6])
def test_risky_rates_do_what_they_say(hazard, client):
    book = frames("ore_netted_book", grid="30x1Y")
    book["credit"]["hazard_rate"] = f"{hazard:.0%}"
    trades, favour = book["trades"], np.where(book["trades"]["direction"] == "payer", -1, 1)

    def at(rates):
        moved = book | {"trades": trades.assign(fixed_rate=np.asarray(rates))}
        return run(moved, method="strip", client=client).squeeze("scenario")

    given = at(trades["fixed_rate"])
    par, risky = at(given.par_rate), at(given.risky_par_rate)
    charged = at(trades["fixed_rate"] + favour * given.cva_spread_exact.values)
    annuity = (charged.trade_npv - given.trade_npv) / given.cva_spread_exact
    for rate in [
        par.trade_npv / annuity,
        (risky.trade_npv - risky.cva_standalone) / annuity,
        charged.cva_standalone / annuity - given.cva_spread_exact,
        given.cva_standalone / annuity - given.cva_spread,
        given.par_rate + favour * par.cva_standalone / annuity - given.risky_par_rate_first_order,
    ]:
        assert abs(rate).max() < 1e-8
    assert (given.cva_spread_exact > given.cva_spread).all()


def test_the_command_writes_the_usual_tables_and_a_simulation_can_add_the_rates(tmp_path, client):
    done = command("run", CASES / "ore_single_swap", "--out", tmp_path / "strip", "--method", "strip")
    assert done.returncode == 0, done.stderr
    run(CASES / "ore_single_swap", tmp_path / "paths", paths=16, risky_rates=True, client=client)
    for table in (tmp_path / "paths").glob("*.csv"):
        assert list(pd.read_csv(tmp_path / "strip" / table.name)) == list(pd.read_csv(table))
    rates = [
        pd.read_csv(tmp_path / folder / "trades.csv")["risky_par_rate"].item()
        for folder in ("strip", "paths")
    ]
    assert rates[0] == rates[1]
    with pytest.raises(InputError, match="differs in method"):
        run(CASES / "ore_single_swap", tmp_path / "strip", cube="none", risky_rates=True, client=client)


def test_what_a_strip_cannot_do_is_refused_by_name(client):
    with pytest.raises(InputError) as caught:
        run(CASES / "ore_csa", method="strip", paths=64, client=client)
    paths, *sets = map(str, caught.value.problems)
    assert paths.startswith("--paths")
    assert "'NS_A' has a CSA" in sets[0]


@pytest.mark.parametrize(
    ("model", "change", "said"),
    [
        ("cir++", {"kappa": -0.1}, "setting kappa: -0.1 is outside the model's admissible region"),
        ("cir++", {"theta": 0}, "setting theta: 0 is outside"),
        ("cir++", {"r0": -0.001}, "setting r0: -0.001 is outside"),
        ("cir++", {"sigma": None}, "setting sigma: it is missing"),
        ("cir++", {"volatility": 0.01}, "setting volatility: it is not a setting of the model cir++"),
        ("cir++", {"model": "cir"}, 'Use "cir++"'),
        ("g2", {"rho": 1.2}, "setting rho: 1.2 is outside"),
        ("g2", {"sigma": 0.01}, "setting sigma: it has 1 value"),
        ("hull_white", {"rho": 0.5}, "not a setting of the model hull_white"),
    ],
)
def test_a_bad_parameter_is_named(model, change, said):
    with pytest.raises(InputError) as caught:
        check(frames("ore_single_swap", **MODELS[model] | change))
    (problem,) = caught.value.problems
    assert said in str(problem)


@pytest.mark.parametrize(
    ("model", "change", "said"),
    [
        ("hull_white", {"volatility": 0.08}, "volatility of 800bp"),
        ("hull_white", {"mean_reversion": -0.2, "volatility": 0.025}, "standard deviation of"),
        ("cir++", {"theta": 0.45}, "reverts to 45%"),
        ("cir++", {"sigma": 0.2}, "off by several percent"),
    ],
)
def test_an_implausible_model_gets_a_warning(model, change, said):
    (warning,) = check(frames("ore_single_swap", grid=None, **MODELS[model] | change))
    assert said in warning


def test_a_cir_rate_too_skewed_for_strips_is_refused(client):
    with pytest.raises(InputError, match="no strip is accurate"):
        run(frames("ore_single_swap", **MODELS["cir++"] | {"sigma": 0.5}), method="strip", client=client)
