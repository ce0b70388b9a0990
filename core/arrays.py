"""Array types, and tables held as one array per column."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


@dataclass(frozen=True)
class Columns:
    """A dataclass whose fields are arrays of one length."""

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(**{name: column[rows] for name, column in self.arrays().items()})

    @classmethod
    def empty(cls) -> Self:
        return cls(
            **{f.name: np.zeros(0, {Floats: float, Bools: bool}.get(f.type, np.int64)) for f in fields(cls)}
        )  # pyright: ignore

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        parts = [part for part in parts if len(part)] or parts[:1]
        if len(parts) == 1:
            return parts[0]
        return cls(**{f.name: np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)})


def ragged(counts: Ints) -> tuple[Ints, Ints]:
    """Row and position in the row of each item, for rows of the given lengths."""
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) - (np.cumsum(counts) - counts)[row]


def sum_by(index: Ints, amounts: Floats, size: int) -> Floats:
    # bincount answers in integers when it is given nothing to add.
    return np.bincount(index, amounts, size).astype(np.float64, copy=False)


def add_by(row: Ints, values: Floats, out: Floats) -> None:
    """Adds each row of values to its row of `out`. Rows are long, so a loop beats any scatter."""
    for k, addition in zip(row.tolist(), values, strict=True):
        out[k] += addition
