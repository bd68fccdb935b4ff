"""What a claim is, and how its status follows from the numbers beside it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd
from scipy.stats import t

REPRODUCED, NOT_REPRODUCED = "reproduced", "not reproduced"
HOLDS, UNSUPPORTED = "holds on stand-in data", "not supported on stand-in data"
ADDS_UP, MISCOUNTED = "arithmetic holds", "arithmetic does not hold"
NEEDS_DATA = "needs licensed data"
STATUSES = (REPRODUCED, HOLDS, ADDS_UP, NEEDS_DATA, UNSUPPORTED, NOT_REPRODUCED, MISCOUNTED)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The cells of a table, or one number; a margin is half the width of a 95% interval."""

    values: pd.Series
    margins: pd.Series

    @classmethod
    def of(cls, value: float, margin: float = 0.0) -> "Estimate":
        return cls(pd.Series([value]), pd.Series([margin]))

    @classmethod
    def scored(cls, rows: pd.DataFrame, *cell: str) -> "Estimate":
        """From rows of ``evaluation.score``, whose ``cell`` columns name them."""
        rows = rows.set_index(list(cell)) if cell else rows.reset_index(drop=True)
        return cls(rows["value"], (rows["high"] - rows["low"]) / 2)

    @classmethod
    def mean_of(cls, values: pd.Series) -> "Estimate":
        """For numbers without intervals: their mean, with Student's interval."""
        return cls.of(values.mean(), t.ppf(0.975, len(values) - 1) * values.astype(float).sem())

    @property
    def value(self) -> float:
        return float(self.values.mean())

    @property
    def margin(self) -> float:
        """Cells share their test trials, so averaging them is not taken to narrow the interval."""
        return float(self.margins.mean())

    def __sub__(self, other: "Estimate | float") -> "Estimate":
        if not isinstance(other, Estimate):
            other = Estimate.of(other)
        return Estimate.of(self.value - other.value, math.hypot(self.margin, other.margin))


@dataclass(frozen=True)
class Findings:
    """Ours under the paper's protocol, on unseen trials or people, and with shuffled labels."""

    protocol: Estimate | None = None
    held_out: Estimate | None = None
    control: Estimate | None = None


@dataclass(frozen=True, eq=False)
class Claim:
    """``kind`` says how it is judged; see :func:`status`.

    ``find`` takes the table that ``chapter`` kept under the name ``table``. ``own`` names the
    paper's data set, and is None where the evidence is always a stand-in.
    """

    text: str
    kind: str
    published: float | pd.Series
    chapter: str
    table: str | None
    find: Callable[[pd.DataFrame], Findings]
    own: str | None = None
    slack: float = 0.02


def status(claim: Claim, found: Findings, on_own_data: bool) -> str:
    """The verdict.

    A ``score`` can be judged only on the paper's data, where every cell must lie within our
    interval widened by ``slack``. A ``gain`` must be above zero by more than its margin, and a
    ``tie`` within it: on the paper's data under its protocol, and on a stand-in held out as well.
    A ``count`` must equal ours, and a ``floor`` or ``ceiling`` must not be passed.
    """
    ours = found.protocol
    if ours is None or math.isnan(ours.value):
        return NEEDS_DATA
    published = pd.Series(claim.published)
    if claim.kind in ("count", "floor", "ceiling"):
        gap = published.item() - ours.value
        holds = {"count": gap == 0, "floor": gap >= 0, "ceiling": gap <= 0}[claim.kind]
        return ADDS_UP if holds else MISCOUNTED
    if claim.kind == "score":
        excess = ((ours.values - published).abs() - ours.margins - claim.slack).reindex(
            published.index
        )
        if on_own_data and (excess > 0).any():
            return NOT_REPRODUCED
        return REPRODUCED if on_own_data and excess.notna().all() else NEEDS_DATA

    def agrees(one: Estimate) -> bool:
        return abs(one.value) <= one.margin if claim.kind == "tie" else one.value > one.margin

    if on_own_data:
        return REPRODUCED if agrees(ours) else NOT_REPRODUCED
    tested = [one for one in (ours, found.held_out) if one and not math.isnan(one.value)]
    return HOLDS if all(map(agrees, tested)) else UNSUPPORTED
