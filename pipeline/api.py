"""The Python interface."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import xarray as xr
from distributed import Client

from ..tasks.chunks import CUBE
from ..tasks.records import Records
from ..tasks.store import Store
from .book.grid import cut_off_warning
from .book.reader import Source
from .errors import InputError, Problem
from .graph.calibration import Calibration
from .graph.calibration_graph import calibrate_here
from .graph.inputs import make_job
from .graph.market_inputs import market_inputs
from .graph.plan import make_plan
from .options import Cube, Location, Method, Options, credential_problems
from .progress import Reporter
from .request import read_request
from .results.manifest import FORMAT_VERSION, Manifest, incompleteness, read_manifest
from .results.stacking import unstacked
from .results.stored import read_cube, read_results
from .runner import run_book


def _labelled(results: xr.Dataset, manifest: Manifest, store: Store | None) -> xr.Dataset:
    if store is not None and manifest["settings"]["cube"] != "none":
        results = xr.merge(
            [results, read_cube(store, gaps=bool(manifest["failures"]))], join="exact", compat="equals"
        )
    results = results.assign_attrs(manifest)
    if store is not None:
        results.encoding["source"] = store.url
    return results


def run(
    book: Source,
    out: Location | None = None,
    *,
    paths: int | None = None,
    seed: int | None = None,
    tolerance: float | str | None = None,
    cube: Cube | None = None,
    method: Method = "simulation",
    risky_rates: bool = False,
    scenarios: Location | Mapping[str, Any] | None = None,
    sensitivities: bool = False,
    capital: bool = False,
    stress_scenario: str | None = None,
    overwrite: bool = False,
    keep_going: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: Location | None = None,
    client: Client | None = None,
    worker_timeout: float | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Runs a book, or resumes its run in `out`, and returns what `open_run` would.

    `book` is a folder or URL, or a mapping of "settings" to a dict and of each table's name to a
    DataFrame. Without `out`, nothing is kept and there is no cube. `client` is any Dask client, and
    the other options are those of `xvagrid run`. Raises InputError, listing every problem, before
    anything is written; for a scenario that cannot be calibrated, after the others are stored.
    """
    options = Options(
        paths=paths,
        seed=seed,
        tolerance=tolerance,
        cube=cube,
        method=method,
        risky_rates=risky_rates,
        scenarios=scenarios,
        sensitivities=sensitivities,
        capital=capital,
        stress_scenario=stress_scenario,
        overwrite=overwrite,
        keep_going=keep_going,
        workers=workers,
        scheduler=scheduler,
        cluster=cluster,
        client=client,
        worker_timeout=worker_timeout,
    )
    results, manifest = run_book(book, out, options, Reporter(progress))
    if manifest["failures"] and not keep_going:
        raise InputError(Problem(*(own[f.name] for f in fields(Problem))) for own in manifest["failures"])
    return _labelled(results, manifest, None if out is None else Store.at(out))


def open_run(path: Location, *, allow_incomplete: bool = False, unstack: bool = False) -> xr.Dataset:
    """A stored run's results, with its cube loaded lazily and its manifest in `attrs`.

    An incomplete run is refused unless it is allowed; whatever it lacks is then NaN or absent.
    A chunk that is missing or corrupt raises OSError when it is read. With `unstack`,
    the axes of the scenario grid take the place of `scenario`.
    """
    if exposed := credential_problems(path=path):
        raise InputError(exposed)
    store = Store.at(path)
    manifest = read_manifest(store)
    if manifest is None:
        cause, remedy = "this is not a run", "Name the folder that was given to --out"
    elif manifest["format_version"] not in range(1, FORMAT_VERSION + 1):
        cause, remedy = f"its format, {manifest['format_version']}, is newer than this xvagrid", "Upgrade it"
    elif manifest["status"] != "complete" and not allow_incomplete:
        cause = f"the run is incomplete: its status is {manifest['status']!r}"
        remedy = "Run the same command to finish it, or pass allow_incomplete=True to see what it has"
        if manifest["failures"]:
            cause = f"the run is incomplete: {incompleteness(manifest)} failed to calibrate"
            remedy = "Correct the inputs and run it again, or pass allow_incomplete=True"
    elif unstack and not manifest.get("axes"):
        cause, remedy = "the run has no grid of scenarios", "Open it without `unstack`"
    elif manifest["status"] == "complete" or "finished" in manifest:
        results = _labelled(read_results(store), manifest, store)
        return unstacked(results) if unstack else results
    else:
        begun = store.exists(f"{CUBE}/zarr.json")
        results = (read_cube(store, gaps=True) if begun else xr.Dataset()).assign_attrs(manifest)
        return unstacked(results) if unstack and begun else results
    raise InputError([Problem(store.url, None, None, cause, remedy)])


def check(
    book: Source, *, scenarios: Location | Mapping[str, Any] | None = None, capital: bool = False
) -> list[str]:
    """Raises InputError if the book would not run, and otherwise returns its warnings."""
    checked, shocks = read_request(book, None, Options(scenarios=scenarios, capital=capital))
    job, plan = make_job(checked, Records(Store(""), ""), cube=False), make_plan(checked)
    inputs = market_inputs(checked, plan)
    calibration = Calibration.of(calibrate_here(job, inputs), checked, plan, inputs)
    if calibration.failures:
        raise InputError(calibration.problems)
    return [
        *checked.warnings,
        *shocks.warnings,
        *calibration.warnings,
        *filter(None, [cut_off_warning(checked)]),
    ]
