"""`--tolerance`: the choice of paths, and the run that it leaves."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from pydantic import ValidationError
from support.books import CASES, command, frames

from xvagrid.pipeline import InputError, open_run, path_search, run, what_if
from xvagrid.pipeline.book.settings import Settings
from xvagrid.pipeline.graph import budget
from xvagrid.pipeline.path_search import MOST_PATHS, PathSearch, next_round
from xvagrid.pipeline.tolerance import Precision, parse_tolerance

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BOOK = frames("ore_netted_book", paths=64, grid="2x6M")
STRESS = {"scenario": [{"name": "up", "rates_bp": 50}]}


def errors(results):
    return (results.cva_error / results.cva).isel(scenario=0).to_series()


def rounds(results):
    return [(entry["paths"], entry["trial"]) for entry in results.attrs["tolerance"]["rounds"]]


def files(folder):
    timed = ("manifest.json", "report.html")
    kept = (file for file in folder.rglob("*") if file.is_file() and file.name not in timed)
    return {file.relative_to(folder): file.read_bytes() for file in kept}


@pytest.fixture(scope="module")
def start(client):
    return run(BOOK, client=client)


@pytest.fixture(scope="module")
def tolerance(start):
    """One that takes about a block."""
    return errors(start).max() / 3


@pytest.mark.parametrize("given", ["0.1%", "10bp", " 10 bps", "0.001", 0.001, np.float64(1e-3)])
def test_spellings(given):
    assert parse_tolerance(given) == 0.001


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": "tight"}, "'tight' is not a number. Give the standard error"),
        ({"tolerance": float("nan")}, "not a number"),
        ({"tolerance": True}, "not a number"),
        ({"tolerance": 0}, "not above zero"),
        ({"tolerance": "-1%"}, "not above zero"),
        ({"tolerance": 0.1}, "would be 10% of CVA, and may be in percent. Write its unit, like 0.1%"),
        ({"tolerance": "150%"}, "as large as the CVA"),
        ({"tolerance": "1%", "method": "strip"}, "no sampling error. Remove it"),
    ],
)
def test_refusals(tmp_path, options, message):
    with pytest.raises(InputError, match=f"--tolerance: .*{message}"):
        run(BOOK, tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("paths", "multiples", "most_paths", "expected"),
    [
        (4096, [0.5, 1], MOST_PATHS, None),
        (4096, [0.5, 2], MOST_PATHS, (24_576, True)),
        (4096, [1.001], MOST_PATHS, (7168, True)),
        (4096, [10], MOST_PATHS, (32_768, False)),  # too far to trust the square root
        (4096, [2, 100, np.inf, np.nan], MOST_PATHS, (24_576, True)),
        (4096, [100, np.inf, np.nan], MOST_PATHS, None),
        (4096, [2], 20_480, (20_480, True)),
        (4096, [2], 15_360, None),
        (MOST_PATHS, [1.001], MOST_PATHS, None),
        (64, [3], MOST_PATHS, (1024, True)),
        (64, [1000], MOST_PATHS, (1024, False)),
    ],
)
def test_the_next_round(paths, multiples, most_paths, expected):
    """`multiples` are the sets' errors over the tolerance."""
    names = list("abcd")[: len(multiples)]
    precision = Precision(2**-10, paths, names, np.full(len(names), 1024.0), np.array(multiples))
    assert next_round(precision, most_paths) == expected


def test_the_search_stops_at_the_limit_of_the_setting():
    Settings(as_of="2026-06-30", currency="EUR", paths=MOST_PATHS)
    with pytest.raises(ValidationError):
        Settings(as_of="2026-06-30", currency="EUR", paths=MOST_PATHS + 1)


def test_paths_that_are_enough_are_valued_once(start, client):
    results = run(BOOK, tolerance="50%", client=client)
    assert rounds(results) == [(64, False)] and results.attrs["tolerance"]["met"]
    xr.testing.assert_equal(results, start)


def test_the_stored_run_is_a_plain_one_and_is_not_made_twice(tmp_path, tolerance, client):
    results = run(BOOK, tmp_path / "run", tolerance=tolerance, client=client)
    paths, search = results.attrs["settings"]["paths"], results.attrs["tolerance"]
    assert paths % 1024 == 0 and errors(results).max() <= tolerance
    assert (search["relative_error"], search["met"], search["missed"]) == (tolerance, True, {})
    assert rounds(results)[0] == (64, False) and rounds(results)[-1] == (paths, False)
    plain = run(BOOK, tmp_path / "plain", paths=paths, client=client)
    assert files(tmp_path / "run") == files(tmp_path / "plain")
    assert results.attrs["warnings"] == plain.attrs["warnings"]

    assert run(BOOK, tmp_path / "run", tolerance=tolerance, client=client).attrs == results.attrs
    for changes, difference in [
        ({"tolerance": tolerance / 2}, "tolerance"),
        ({"tolerance": None}, "tolerance"),
        ({"seed": 7}, "seed"),
        ({"paths": 128}, "the paths to start from"),
    ]:
        with pytest.raises(InputError, match=rf"it differs in {difference}\. "):
            run(BOOK, tmp_path / "run", **{"tolerance": tolerance} | changes, client=client)
    unwound = what_if(tmp_path / "run", BOOK["trades"][["trade_id"]].assign(action="unwind"))
    np.testing.assert_allclose(unwound.cva_before, results.cva[0], rtol=1e-6)


def test_trials_come_before_scenarios_and_an_interrupted_search_resumes(
    tmp_path, tolerance, client, monkeypatch
):
    review, reviewed = PathSearch.review, []

    def interrupted(search, base, connection):
        reviewed.append((search.blueprint.paths, search.trial))
        assert (tmp_path / "cube.zarr").exists() != search.trial
        if len(reviewed) == 2:
            raise KeyboardInterrupt
        return review(search, base, connection)

    monkeypatch.setattr(PathSearch, "review", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run(BOOK, tmp_path, tolerance=tolerance, scenarios=STRESS, client=client)
    assert open_run(tmp_path, allow_incomplete=True).attrs["status"] == "failed"
    results = run(BOOK, tmp_path, tolerance=tolerance, scenarios=STRESS, client=client)
    paths = results.attrs["settings"]["paths"]
    assert reviewed[:3] == [(64, True), (1024, True), (1024, True)]
    assert rounds(results) == [reviewed[0], *reviewed[2:]]
    assert rounds(results)[-2:] == [(paths, True), (paths, False)]
    assert not (tmp_path / "work").exists()
    plain = run(BOOK, paths=paths, scenarios=STRESS, client=client)
    xr.testing.assert_equal(results.cva, plain.cva)


def test_sets_beyond_the_budget_and_without_cva_are_named(client, monkeypatch):
    book = frames("ore_netted_book", paths=1024, grid="2x6M")
    book["netting_sets"] = book["netting_sets"].assign(initial_margin_held=[None, 1e12])
    missed, zero = book["netting_sets"]["netting_set"]
    shortfalls = budget.shortfalls

    def two_blocks(estimate, job, workers):
        return shortfalls(replace(estimate, tasks=100_000 * job.sampling.blocks), job, workers)

    monkeypatch.setattr(path_search, "shortfalls", two_blocks)
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        results = run(book, tolerance=1e-7, client=client)
    search, error = results.attrs["tolerance"], errors(results)[missed]
    assert rounds(results) == [(1024, False)]
    assert (search["met"], search["missed"], search["zero_cva"]) == (False, {missed: error}, [zero])
    beyond, without = results.attrs["warnings"][-2:]
    assert f"1 of 2 netting sets: '{missed}' ({100 * error:.3g}%)" in beyond
    assert "more than the 2,048 paths that fit; beyond that, the run has 300,000 tasks" in beyond
    assert f"zero on all 1,024 paths for '{zero}'" in without
    assert {beyond, without} <= {str(warning.message) for warning in shown}


def test_the_command(tmp_path):
    options = "--paths", 64, "--tolerance", "2000bp", "--workers", 1
    done = command("run", CASES / "ore_single_swap", "--out", tmp_path, *options)
    assert done.returncode == 0, done.stderr
    assert "The tolerance of 20% is met on 64 paths." in done.stdout
    assert json.loads((tmp_path / "manifest.json").read_text())["tolerance"]["relative_error"] == 0.2
