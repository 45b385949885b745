"""Linear expressions with an item for each cycle and plant, as sparse matrices."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from gateclock.domain.book import Floats, Ints


@dataclass(frozen=True)
class Cells:
    """The matrix has a row for each cell, cycle by cycle, and a column for each variable."""

    matrix: Any
    shape: tuple[int, int]
    # So that NumPy leaves `array * cells` to this class.
    __array_ufunc__ = None

    @classmethod
    def sums(cls, cell: Ints, column: Ints, shape: tuple[int, int], width: int) -> "Cells":
        """Each cell is the sum of the variables that are listed for it."""
        entries = np.ones(len(cell)), (cell, column)
        return cls(sparse.csr_array(entries, shape=(shape[0] * shape[1], width)), shape)

    def __add__(self, other: "Cells") -> "Cells":
        return Cells(self.matrix + other.matrix, self.shape)

    def __sub__(self, other: "Cells") -> "Cells":
        return Cells(self.matrix - other.matrix, self.shape)

    def __rmul__(self, factors: Any) -> "Cells":
        by_cell = np.broadcast_to(factors, self.shape).ravel().astype(float)
        return Cells(sparse.diags_array(by_cell).tocsr() @ self.matrix, self.shape)

    def earlier(self, cycles: int = 1) -> "Cells":
        """Each cell as it was so many cycles before, or 0 beyond the first and the last."""
        count = self.matrix.shape[0]
        offset = int(np.clip(-cycles * self.shape[1], -count, count))
        return Cells(sparse.eye_array(count, k=offset).tocsr() @ self.matrix, self.shape)

    def over(self, least: Any, most: Any) -> "Cells":
        """Each cell's sum from `least` cycles before it, up to but without `most`."""
        cycles, count = self.shape[0], self.matrix.shape[0]
        least, most = (np.broadcast_to(bound, self.shape).ravel() for bound in (least, most))
        most = np.minimum(most, np.arange(cycles).repeat(self.shape[1]) + 1)
        lengths = np.maximum(most - least, 0)
        cell = np.arange(count).repeat(lengths)
        back = least[cell] + np.arange(len(cell)) - (lengths.cumsum() - lengths)[cell]
        window = Cells.sums(cell, cell - back * self.shape[1], self.shape, count)
        return Cells(window.matrix @ self.matrix, self.shape)

    def by_group(self, group: Ints, groups: int) -> "Cells":
        """Each cycle's sums over the plants of each group."""
        cell = (np.arange(self.shape[0])[:, None] * groups + group).ravel()
        sums = Cells.sums(cell, np.arange(len(cell)), (self.shape[0], groups), len(cell))
        return Cells(sums.matrix @ self.matrix, sums.shape)

    def at(self, values: Floats) -> Floats:
        return np.asarray(self.matrix @ values[: self.matrix.shape[1]]).reshape(self.shape)


def shifted(array: Any, cycles: int, otherwise: Any) -> Any:
    """An array by cycle as it was so many cycles before, with `otherwise` beyond its ends."""
    result = np.array(np.broadcast_to(otherwise, array.shape), dtype=array.dtype)
    if 0 < cycles < len(array):
        result[cycles:] = array[:-cycles]
    elif 0 < -cycles < len(array):
        result[:cycles] = array[-cycles:]
    return result if cycles else array
