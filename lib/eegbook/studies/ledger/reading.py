"""Reading estimates out of the tables that chapters keep."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

from eegbook.evaluation import contrast
from eegbook.evaluation.intervals import Z
from eegbook.studies.ledger.rules import Claim, Estimate, Findings

Measure = Callable[[pd.DataFrame], Estimate | None]


def where(table: pd.DataFrame, **wanted: object) -> pd.DataFrame:
    """The rows that have each value, or one of each list of values."""
    for column, value in wanted.items():
        values = table[column] if column in table else pd.Series(None, table.index)
        table = table[values.isin(value if isinstance(value, list) else [value])]
    return table


def stalled(rows: pd.DataFrame) -> pd.Series:
    """Which rows rest on a stalled fit. Where a table does not say, those at chance may."""
    at_chance = rows["baseline"].between(rows["low"], rows["high"])
    known = rows.get("stalled", pd.Series(np.nan, rows.index)).astype(float)
    return (known > 0) | (known.isna() & at_chance)


def scored(rows: pd.DataFrame, *cell: str) -> Estimate | None:
    """The mean of rows of ``evaluation.score``, whose ``cell`` columns name them."""
    if rows.empty:
        return None
    cells = rows.assign(stalled=stalled(rows))
    cells = cells.set_index(list(cell)) if cell else cells.reset_index(drop=True)
    mean = contrast(rows)
    return Estimate(mean["value"], mean["high"] - mean["value"], cells["stalled"].any(), cells)


def difference(winners: pd.DataFrame, others: pd.DataFrame) -> Estimate | None:
    """One mean less the other, paired where the tables allow."""
    if winners.empty or others.empty:
        return None
    gap, both = contrast(winners, others), pd.concat([winners, others], ignore_index=True)
    return Estimate(gap["value"], gap["high"] - gap["value"], stalled(both).any())


def lead(column: str, winners: object, others: object) -> Measure:
    """The difference between the rows with these values of a column."""
    return lambda rows: difference(
        where(rows, **{column: winners}), where(rows, **{column: others})
    )


def above(rows: pd.DataFrame, level: float | None = None, sign: int = 1) -> Estimate | None:
    """The height above a level; by default, above the constant answer."""
    if (found := scored(rows)) is None:
        return None
    level = rows["baseline"].mean() if level is None else level
    return Estimate(sign * (found.value - level), found.margin, found.stalled)


def learnable(rows: pd.DataFrame) -> bool:
    """Whether any of these scores beats a constant answer, allowing for how many were tried."""
    fair = where(rows, metric=["balanced_accuracy", "rmse"])
    rows = where(rows, metric="accuracy") if fair.empty else fair
    gain = (rows["value"] - rows["baseline"]) * np.where(rows["metric"] == "rmse", -1, 1)
    margins = (rows["high"] - rows["low"]) / 2 * norm.isf(0.025 / max(len(rows), 1)) / Z
    return bool(((gain > margins + 1e-9) & ~stalled(rows)).any())


def tested_in(chapter: str, table: str, *own: str, **shared: Any) -> Callable[..., Claim]:
    """Makes claims from their text, kind, published value and ``find``."""

    def claim(text: str, kind: str, published: Any, find: Any, **rest: Any) -> Claim:
        return Claim(text, kind, published, chapter, table, find, own, **shared | rest)

    return claim


def _on_paper(kind: str, text: str, chapter: str, holds: bool, remark: str) -> Claim:
    found = Findings(Estimate(float(holds)))
    return Claim(text, kind, np.nan, chapter, None, lambda *_: found, remark=remark)


#: A sum that needs no data; and a statement that the paper's own tables bear out, or do not.
arithmetic, reading = partial(_on_paper, "arithmetic"), partial(_on_paper, "reading")
