"""What the manifest says: whether the run finished, its warnings, and what it was made from."""

from collections.abc import Iterator
from typing import Any

from ..results.manifest import integration
from ..tolerance import percent
from .markup import Markup, Section, counted, panel, tag
from .tables import Column, table
from .view import Run

_LONGEST = 1000  # characters; a message may list every counterparty


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}… (the rest is in manifest.json)"


def status(run: Run) -> Markup | None:
    manifest = run.manifest
    failures, warned = manifest.get("failures"), manifest.get("warnings")
    if manifest["status"] == "complete" and not failures:
        link = tag("a", counted(len(warned or ()), "warning"), href="#warnings")
        return tag("p", "This run gave ", link, ".", class_="banner") if warned else None
    parts: list[str] = [tag("b", "This run is incomplete. ")]
    if failures:
        parts += ["It had ", tag("a", counted(len(failures), "failure"), href="#warnings"), ". "]
    if manifest.get("error"):
        parts.append(f"It stopped with: {_shortened(manifest['error']).rstrip('.: ')}. ")
    elif manifest["status"] == "running":
        parts.append("It is still running, or was killed. ")
    parts.append(
        "A figure that depends on what is missing reads “incomplete”."
        if "portfolio_cva" in run
        else "It has no figures yet. The same command resumes it."
    )
    return tag("p", *parts, class_="banner failed", role="alert")


def _failures(failures: list[dict[str, Any]]) -> Markup:
    columns = [
        Column(key.capitalize(), [_shortened(str(failure.get(key) or "")) for failure in failures], "text")
        for key in ("scenario", "counterparty", "file", "row", "column", "cause", "remedy")
        if any(failure.get(key) for failure in failures)
    ]
    return panel("Failures", table(columns, source="manifest.json"))


def warnings(run: Run) -> Section:
    failures, warned = run.manifest.get("failures"), run.manifest.get("warnings") or []
    rows = table([Column("Warning", list(map(_shortened, warned)), "text")], source="manifest.json")
    title = counted(len(warned), "warning")
    return Section(
        "Warnings",
        [_failures(failures) if failures else None, panel(title, rows) if warned else panel("No warnings")],
    )


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, str(value).lower() if isinstance(value, bool) else _shortened(str(value))


def _pairs(title: str, headings: tuple[str, str], values: dict[str, Any], half: bool) -> Markup:
    pairs = list(_flat(values))
    columns = [Column(heading, [pair[n] for pair in pairs], "text") for n, heading in enumerate(headings)]
    return panel(title, table(columns, source="manifest.json"), half=half)


def provenance(run: Run) -> Section:
    manifest = run.manifest
    facts = {key: manifest.get(key) for key in ("status", "started", "finished")} | manifest["versions"]
    settings = manifest["settings"] | {"integration": integration(manifest)}
    if search := manifest.get("tolerance"):
        settings["tolerance"] = percent(search["relative_error"])
    return Section(
        "Provenance",
        [
            _pairs("Run and versions", ("Item", "Value"), facts, half=True),
            _pairs("Settings", ("Setting", "Value"), settings, half=True),
            _pairs("Inputs", ("File", "SHA-256"), manifest["input_hashes"], half=False),
        ],
    )
