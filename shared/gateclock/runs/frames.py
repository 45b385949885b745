"""A run folder's tables as DataFrames."""

from decimal import Decimal

import pandas as pd
import pyarrow as pa


def to_frame(table: pa.Table) -> pd.DataFrame:
    """Whole numbers stay whole where some are empty, and a bid's JSON becomes text."""
    frame: pd.DataFrame = table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
    if "bid" in frame:
        texts = [
            body and body.decode(errors="backslashreplace") for body in table["bid"].to_pylist()
        ]
        frame["bid"] = pd.Series(texts, dtype="str")
    return frame


def with_exact_amounts(postings: pd.DataFrame, decimals: int) -> pd.DataFrame:
    """For writing out: each amount as a decimal with the currency's places, at any size."""
    amounts = [Decimal(minor).scaleb(-decimals) for minor in postings["amount_minor"].tolist()]
    exact = pd.Series(amounts, index=postings.index, dtype=object)
    return postings.drop(columns="amount_minor").assign(amount=exact)
