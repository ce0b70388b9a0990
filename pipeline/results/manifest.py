"""What a run was made from, and how far it got."""

import datetime as dt
import hashlib
import json
import platform
from importlib.metadata import version
from typing import Any

from ...tasks.build import build_id
from ...tasks.store import Store
from ..book.book import Book
from ..book.settings_file import MODEL_KEYS
from ..scenarios import Scenarios

MANIFEST = "manifest.json"
FORMAT_VERSION = 1
Manifest = dict[str, Any]

_LIBRARIES = ("dask", "distributed", "numpy", "pandas", "QuantLib", "scipy", "xarray", "zarr")


def now() -> str:
    return dt.datetime.now(dt.UTC).isoformat(timespec="seconds")


def new_manifest(book: Book, scenarios: Scenarios, options: dict[str, Any]) -> Manifest:
    """`options` are those that change the results."""
    return {
        "format_version": FORMAT_VERSION,
        "status": "running",
        "started": now(),
        "input_hashes": dict(book.hashes),
        "settings": book.settings.model_dump(mode="json")
        | {
            "rates": {
                code: own.model_dump(mode="json", include=set(MODEL_KEYS)) for code, own in book.rates.items()
            }
        }
        | options,
        "seed": book.settings.seed,
        "axes": scenarios.axes,
        "scenarios": [
            {key: getattr(own, key) for key in ("name", "key", "description", "point", "on_grid")}
            for own in scenarios.members
        ],
        "versions": {"xvagrid": build_id(), "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        "warnings": [*book.warnings, *scenarios.warnings],
        "failures": [],
        "timings": {},
    }


def fingerprint(manifest: Manifest) -> str:
    identity = [manifest["input_hashes"], manifest["settings"], manifest["versions"]["xvagrid"]]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]


def integration(manifest: Manifest) -> str:
    """How the run integrated over the time of default. One that does not say summed over its grid."""
    return manifest["settings"].get("integration", "grid")


def scenario_ids(manifest: Manifest) -> list[tuple[str, str]]:
    """In the order of the stored dimension."""
    return [(own["name"], own["key"]) for own in manifest.get("scenarios", [])]


def failed_scenarios(manifest: Manifest) -> list[str]:
    return list(dict.fromkeys(failure.get("scenario", "base") for failure in manifest["failures"]))


def incompleteness(manifest: Manifest) -> str:
    """What failed to calibrate, in a few words."""
    names = [
        own["counterparty"] or "a bumped market"
        for own in manifest["failures"]
        if own.get("scenario", "base") == "base"
    ]
    names += [f"the scenario {name!r}" for name in failed_scenarios(manifest) if name != "base"]
    return ", ".join(names[:10]) + f" and {len(names) - 10:,} more" * (len(names) > 10)


def differences(old: Manifest, new: Manifest) -> list[str]:
    """The inputs and settings that make these different runs. Further scenarios do not."""
    changed = [
        name
        for part in ("input_hashes", "settings")
        for name in old[part] | new[part]
        if old[part].get(name) != new[part].get(name)
    ]
    asked, asking = (manifest.get("tolerance", {}) for manifest in (old, new))
    if asked.get("relative_error") != asking.get("relative_error"):
        changed.append("tolerance")
    elif asked.get("starting_paths") != asking.get("starting_paths"):
        changed.append("the paths to start from")
    if old["versions"]["xvagrid"] != new["versions"]["xvagrid"]:
        changed.append("the version of xvagrid")
    if asked and "paths" in changed and len(changed) > 1:
        changed.remove("paths")  # a search chose them, so they are not what the user changed
    kept, failed = set(scenario_ids(new)), failed_scenarios(old)
    if lost := [name for name, key in scenario_ids(old) if (name, key) not in kept and name not in failed]:
        changed.append(f"its scenario {lost[0]!r}" + f" and {len(lost) - 1:,} more" * (len(lost) > 1))
    return changed


def write_manifest(store: Store, manifest: Manifest) -> None:
    store.write(MANIFEST, json.dumps(manifest, indent=2, ensure_ascii=False).encode() + b"\n")


def read_manifest(store: Store) -> Manifest | None:
    """None if there is no file of that name, or it is not ours."""
    try:
        manifest = json.loads(store.read(MANIFEST))
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        return None
    parts = ("format_version", "status", "input_hashes", "settings", "versions")
    return manifest if isinstance(manifest, dict) and all(part in manifest for part in parts) else None
