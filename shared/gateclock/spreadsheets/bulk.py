"""Split a large, regular text table with Arrow, several times faster than row by row."""

import numpy as np

from gateclock.domain.book import Ints
from gateclock.spreadsheets.header import Cell

Coded = dict[str, tuple[Ints, list[Cell]]]

# Below this, importing Arrow takes longer than it saves.
LEAST_CHARACTERS = 2_000_000


def split_regular(body: str, separator: str, width: int, places: dict[str, int]) -> Coded | None:
    """The wanted columns split by Arrow, or None unless each line is a filled row of `width` cells.

    Only then does it agree with splitting row by row.
    """
    import pyarrow as pa
    from pyarrow import csv

    if not places or not separator.isascii() or body.count('"') % 2 or ' "' in body:
        return None
    names = [str(place) for place in range(width)]
    wanted = [names[place] for place in places.values()]
    try:
        # Without threads, as the process may fork later.
        table = csv.read_csv(
            pa.BufferReader(body.encode()),
            csv.ReadOptions(column_names=names, use_threads=False),
            csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != body.count("\n") + 1:
        return None
    coded: Coded = {}
    filled = False
    for column, cells in zip(places, table.columns, strict=True):
        encoded = cells.combine_chunks().dictionary_encode()
        distinct = encoded.dictionary.to_pylist()
        filled = filled or all(map(str.strip, distinct))
        coded[column] = encoded.indices.to_numpy().astype(np.int64), distinct
    return coded if filled else None
