"""The book that a run keeps, so that it can be valued again without the user's files.

`book/book.json` has the settings, and each table's notation and checksum. A table is a Parquet file of
its cells as text, under the schema's column names, with each row's number and whose row it is.
"""

import hashlib
import io
import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.parquet

from ...tasks.store import DamagedError, Store
from ..book.book import Book
from ..book.cells import Cell, Cells, to_cell
from ..book.columns import NUMBERS, Kind, Schema
from ..book.files.options import Options
from ..book.header import match_header
from ..book.notation import Notation
from ..book.schema import SCHEMAS
from ..book.sources import digest
from ..book.spelling import plain

BOOK = "book"
BOOK_FORMAT = 1
INDEX = f"{BOOK}/book.json"
# Beside the cells: the row's number, its counterparty, and its trade's id and netting set as they were read.
ROW, PARTY, ID, SET = "_row", "_counterparty", "_trade_id", "_netting_set"


def _plain(value: Any) -> Any:
    """Settings from Python may hold dates and arrays."""
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable):
        return list(value)
    return value.item() if isinstance(value, np.number | np.bool_) else to_cell(value)


def _texts(cells: Cells, schema: Schema, options: Options) -> tuple[dict[str, list[Any]], Options]:
    """With the notation that the whole table has, which a few of its rows might leave open."""
    positions = match_header(cells, schema, [], []) or {}
    columns = {c: cells.columns[at] for c in schema.columns if (at := positions.get(c.name)) is not None}
    distinct = {column: set(own) for column, own in columns.items() if column.kind in (*NUMBERS, Kind.DATE)}

    def written(*kinds: Kind) -> list[str]:
        chosen = (own for column, own in distinct.items() if column.kind in kinds)
        return [cell.strip() for own in chosen for cell in own if isinstance(cell, str)]

    options = Notation(schema.name, cells, options, written(*NUMBERS), written(Kind.DATE)).settled()
    texts: dict[str, list[Any]] = {}
    for column, own in columns.items():
        if column.kind in NUMBERS:
            numbers = {
                cell: np.format_float_positional(cell, trim="-").replace(".", options.decimal or ".")
                for cell in distinct[column]
                if isinstance(cell, float)
            }
            texts[column.name] = [numbers.get(cell, cell) for cell in own] if numbers else own  # pyright: ignore
        else:
            texts[column.name] = list(map(str, own))
    return texts, options


def _names(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells]


def _credit_factor(*factors: str) -> str:
    parts = (factor.partition(":") for factor in factors)
    return next((name.strip() for kind, _, name in parts if plain(kind.strip()).upper() == "CR"), "")


def _keys(book: Book, table: str, texts: dict[str, list[str]]) -> dict[str, list[str]]:
    if table in ("trades", "notionals"):
        ids, sets = (book.trades[column].tolist() for column in ("trade_id", "netting_set"))
        owners = dict(
            zip(*(book.netting_sets[c].tolist() for c in ("netting_set", "counterparty")), strict=True)
        )
        parties = [owners[name] for name in sets]
        if table == "trades":
            return {PARTY: parties, ID: ids, SET: sets}
        owners = dict(zip(ids, parties, strict=True))
        return {PARTY: [owners[name] for name in _names(texts["trade_id"])]}
    if table == "external_trades":
        owners = dict(zip(book.netting_sets["netting_set"], book.netting_sets["counterparty"], strict=True))
        external = book.external_trades
        return {PARTY: [owners[name] for name in external["netting_set"]], ID: external["trade_id"].tolist()}
    if table == "correlations":
        return {PARTY: list(map(_credit_factor, _names(texts["factor1"]), _names(texts["factor2"])))}
    named = {PARTY: "counterparty", SET: "netting_set"}
    return {key: _names(texts[column]) for key, column in named.items() if column in texts}


def write_book(store: Store, book: Book) -> None:
    inputs, tables = book.inputs, {}
    for schema in SCHEMAS:
        about = tables[schema.name] = {"file": inputs.files[schema.name]}
        if (cells := inputs.tables[schema.name]) is None or not len(cells.rows):
            continue
        texts, options = _texts(cells, schema, inputs.options[schema.name])
        texts |= _keys(book, schema.name, texts)
        table = pa.table(
            {ROW: cells.rows} | {name: pa.array(own, pa.string()) for name, own in texts.items()}
        )
        pyarrow.parquet.write_table(table, buffer := io.BytesIO(), compression="zstd", store_schema=False)
        store.write(f"{BOOK}/{schema.name}.parquet", data := buffer.getvalue())
        about |= {"notation": asdict(options), "sha256": hashlib.sha256(data).hexdigest()}
    # Stated even where the book is silent, since the default is not the same in every release.
    settings = {**(inputs.settings.values or {}), "integration": book.settings.integration}
    index = {
        "format_version": BOOK_FORMAT,
        "settings_file": inputs.settings.file,
        "settings": json.loads(json.dumps(settings, default=_plain)),
        "last_payment": str(np.datetime64(int(book.last_payment.max()), "D")),
        "files": asdict(inputs.options["trades"]),  # as the user set them, for further files of trades
        "tables": tables,
    }
    store.write(INDEX, json.dumps(index | {"sha256": digest(index)}, indent=1).encode() + b"\n")


@dataclass(frozen=True)
class StoredBook:
    index: dict[str, Any]
    tables: dict[str, pa.Table]  # those that have rows

    @classmethod
    def read(cls, store: Store) -> Self:
        """Raises DamagedError unless every file is as it was written."""
        name = INDEX
        try:
            index, tables = json.loads(store.read(name)), {}
            if index.pop("sha256") != digest(index):
                raise ValueError
            for table, about in index["tables"].items() if index["format_version"] <= BOOK_FORMAT else ():
                if "sha256" in about:
                    data = store.read(name := f"{BOOK}/{table}.parquet")
                    if hashlib.sha256(data).hexdigest() != about["sha256"]:
                        raise ValueError
                    tables[table] = pyarrow.parquet.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
        except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
            raise DamagedError(f"{store.path(name)} is missing or has changed") from None
        return cls(index, tables)

    def file(self, table: str) -> str:
        return self.index["tables"].get(table, {}).get("file", table)

    def options(self, table: str) -> Options:
        return Options(**self.index["tables"].get(table, {}).get("notation", {}))

    def rows(self, table: str, key: str, among: Collection[str] | None) -> dict[str, list[Any]]:
        """By column. All the rows if `among` is None, or if the table has no such key."""
        if (own := self.tables.get(table)) is None:
            return {}
        if among is not None and key in own.column_names:
            own = own.filter(pyarrow.compute.is_in(own[key], pa.array(list(among), pa.string())))  # pyright: ignore
        return own.to_pydict()

    def column(self, table: str, column: str) -> list[str]:
        own = self.tables.get(table)
        return own[column].to_pylist() if own is not None and column in own.column_names else []

    def cells(self, schema: Schema, rows: Mapping[str, list[Cell]]) -> Cells:
        """Of some of a table's `rows`."""
        numbers = np.array(rows.get(ROW, []), dtype=np.int64)
        header = [column.name for column in schema.columns if column.name in rows or not len(numbers)]
        return Cells(self.file(schema.name), header, 1, numbers, [rows.get(name, []) for name in header])
